"""A study as plain data, from which both the truth and the product's input are built."""

import itertools
import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Part(NamedTuple):
    """A matrix or a number, times a parameter if one is named."""

    base: Any
    name: str | None = None

    def at(self, values):
        return self.base * values[self.name] if self.name else self.base


class Device(NamedTuple):
    dof: int
    to_dof: int | None
    viscosity: Part
    stiffness: Part | None = None
    mass: Part | None = None


@dataclass(frozen=True, eq=False)
class Model:
    """`reference` and `band` are angular frequencies."""

    mass: list[Part]
    damping: list[Part]
    stiffness: list[Part]
    dampers: list[Device] = field(default_factory=list)
    bounds: dict[str, tuple[float, float]] = field(default_factory=dict)
    worst_case: dict[str, list[float]] = field(default_factory=dict)
    ratio: float | None = None
    rayleigh: tuple[float, float] | None = None
    epsilon: float = 0.01
    norm: str = "mass"
    weights: tuple[float, float, float] | None = None
    reference: float | None = None
    band: float = math.inf
    rigid_modes: int = 0
    is_chain: bool = False
    is_uniform: bool = False  # a chain of equal masses and springs, whose modes are known
    mode_leaves_band: bool = False
    structure: Any = None  # the product's own, of which these are the matrices

    @property
    def size(self):
        return self.mass[0].base.shape[0]

    @property
    def middle(self):
        ranges = self.bounds | self.worst_case
        return {name: (min(values) + max(values)) / 2 for name, values in ranges.items()}

    @property
    def cases(self):
        combinations = itertools.product(*self.worst_case.values())
        return [dict(zip(self.worst_case, values, strict=True)) for values in combinations]

    @property
    def corners(self):
        combinations = itertools.product(*self.bounds.values())
        return [dict(zip(self.bounds, values, strict=True)) for values in combinations]

    @property
    def structure_varies(self):
        return any(part.name for part in (*self.mass, *self.stiffness))

    @property
    def has_tuned_mass(self):
        return any(damper.mass for damper in self.dampers)


def total(parts, values):
    return sum(part.at(values) for part in parts)
