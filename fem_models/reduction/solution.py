"""What a route hands back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

from psa_damping import Check, Problem, Result
from psa_damping.checks.outcome import Findings

from ..results import Reduction
from .coordinates import Coordinates

Solver = Callable[[Problem], Result]


@dataclass(frozen=True, eq=False)
class Solution:
    """`findings` are the checks on the full model; the solver's own are in `result`."""

    result: Result
    problem: Problem
    coordinates: Coordinates
    reduction: Reduction | None = None
    notes: tuple[str, ...] = ()
    converged: bool = True
    findings: Findings = field(default_factory=Findings)

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.findings.doubts, *self.notes)

    @property
    def checks(self) -> tuple[Check, ...]:
        return (*self.result.checks, *self.findings.checks)

    @property
    def is_established(self) -> bool:
        return self.converged and all(check.passed for check in self.checks)
