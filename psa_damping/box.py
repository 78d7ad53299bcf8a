"""The parameters: a box of free ones, and values for the held ones."""

from __future__ import annotations

import keyword
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .errors import InputError, suggest
from .formula import RESERVED
from .linalg.matrices import Array

Parameters = Mapping[str, float | Sequence[float]]


class Box:
    """`name: (lower, upper)` is free, and `name: value` is held."""

    def __init__(self, parameters: Parameters | None = None) -> None:
        self.bounds = {name: _bounds(name, given) for name, given in (parameters or {}).items()}
        self.free = tuple(name for name, (low, high) in self.bounds.items() if low < high)
        self.varying = frozenset(self.free)
        self.lower = np.array([self.bounds[name][0] for name in self.free])
        self.upper = np.array([self.bounds[name][1] for name in self.free])

    def values(self, point: Array) -> dict[str, float]:
        """All parameters by name, with the free ones at `point`."""
        values = {name: low for name, (low, _) in self.bounds.items()}
        values.update(zip(self.free, point.tolist(), strict=True))
        return values

    @property
    def middle(self) -> dict[str, float]:
        return self.values((self.lower + self.upper) / 2)

    def holding(self, values: Mapping[str, float]) -> Box:
        for name in values:
            if name not in self.bounds:
                raise InputError(f"There is no parameter '{name}'; {suggest(name, self.bounds)}")
        return Box({**self.bounds, **values})

    def complete(self, values: Mapping[str, float]) -> dict[str, float]:
        """The held parameters together with `values`, which must settle every free one."""
        held = self.holding(values)
        if held.free:
            name = held.free[0]
            raise InputError(
                f"The parameter '{name}' is free; give it a value to evaluate at "
                f"(--set {name}=VALUE on the command line), or optimise it."
            )
        return held.middle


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
