"""The parameters: a box of free ones, values for the held ones, and the cases to be survived."""

from __future__ import annotations

import keyword
import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from .errors import InputError, suggest
from .formula import RESERVED
from .linalg.matrices import Array

Parameters = Mapping[str, float | Sequence[float]]
WorstCase = Mapping[str, Sequence[float]]

_MOST_CASES = 10_000


class Box:
    """`name: (lower, upper)` is free and `name: value` is held.

    `cases` are all combinations of the values in `worst_case`; without any, there is one, empty.
    """

    def __init__(
        self, parameters: Parameters | None = None, worst_case: WorstCase | None = None
    ) -> None:
        self.bounds = {name: _bounds(name, given) for name, given in (parameters or {}).items()}
        self.worst_case = {name: _listed(name, given) for name, given in (worst_case or {}).items()}
        for name in set(self.bounds) & set(self.worst_case):
            raise InputError(f"'{name}' is both a parameter and in the worst case; keep one.")
        if math.prod(map(len, self.worst_case.values())) > _MOST_CASES:
            raise InputError(
                f"The worst case has over {_MOST_CASES} combinations; list fewer values."
            )
        combinations = product(*self.worst_case.values())
        self.cases = [dict(zip(self.worst_case, values, strict=True)) for values in combinations]
        self.free = tuple(name for name, (low, high) in self.bounds.items() if low < high)
        self.varying = frozenset((*self.free, *self.worst_case))
        self.lower = np.array([self.bounds[name][0] for name in self.free])
        self.upper = np.array([self.bounds[name][1] for name in self.free])

    def values(self, point: Array) -> dict[str, float]:
        """The parameters by name, with the free ones at `point`."""
        values = {name: low for name, (low, _) in self.bounds.items()}
        values.update(zip(self.free, point.tolist(), strict=True))
        return values

    @property
    def middle(self) -> dict[str, float]:
        """With each worst-case name at its middle value."""
        typical = {name: sorted(v)[(len(v) - 1) // 2] for name, v in self.worst_case.items()}
        return self.values((self.lower + self.upper) / 2) | typical

    def ranges(self, names: frozenset[str]) -> list[dict[str, tuple[float, float]]]:
        """The boxes, one for each distinct case, on which a formula in `names` is used."""
        cases = {tuple(x for name, x in case.items() if name in names): case for case in self.cases}
        return [self.bounds | {name: (x, x) for name, x in case.items()} for case in cases.values()]

    def holding(self, values: Mapping[str, float]) -> Box:
        known = [*self.bounds, *self.worst_case]
        for name in values:
            if name not in known:
                raise InputError(f"There is no parameter '{name}'; {suggest(name, known)}")
        others = {name: listed for name, listed in self.worst_case.items() if name not in values}
        return Box({**self.bounds, **values}, others)

    def complete(self, values: Mapping[str, float]) -> Box:
        """Like `holding`, but `values` must settle every free parameter."""
        held = self.holding(values)
        for name in held.free:
            raise InputError(
                f"The parameter '{name}' is free; give it a value (--set {name}=VALUE on the "
                "command line)."
            )
        return held


def _bounds(name: str, given: Any) -> tuple[float, float]:
    if not str(name).isidentifier() or keyword.iskeyword(name) or name in RESERVED:
        raise InputError(
            f"'{name}' cannot name a parameter in a formula; use a plain word such as c or c_tip."
        )
    try:
        low, high = map(float, (given, given) if np.ndim(given) == 0 else given)
    except (TypeError, ValueError):
        raise InputError(
            f"The parameter '{name}' is {given!r}; give a number or [lower, upper]."
        ) from None
    if not (math.isfinite(low) and math.isfinite(high)):
        raise InputError(f"The parameter '{name}' is NaN or infinite; give finite numbers.")
    if low > high:
        raise InputError(
            f"The bounds of the parameter '{name}' are reversed; write [{high:g}, {low:g}]."
        )
    return low, high


def _listed(name: str, given: Any) -> tuple[float, ...]:
    if isinstance(given, str) or not np.iterable(given) or not list(given):
        raise InputError(
            f"The worst case of '{name}' is {given!r}; give a list of at least one value."
        )
    return tuple(dict.fromkeys(_bounds(name, (value, value))[0] for value in given))
