"""What the tests of an answer found."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

NOT_ESTABLISHED = "Not established: "  # starts the warning that says why a check did not pass


@dataclass(frozen=True)
class Check:
    """One test on the full model. `figure` is what it measured: a residual, a count or a margin."""

    name: str
    passed: bool
    figure: float


@dataclass(frozen=True)
class Findings:
    """Checks, and a warning for each that did not pass."""

    checks: tuple[Check, ...] = ()
    doubts: tuple[str, ...] = ()

    @staticmethod
    def of(name: str, passed: object, figure: float, otherwise: str) -> Findings:
        doubts = () if passed else (NOT_ESTABLISHED + otherwise,)
        return Findings((Check(name, bool(passed), float(figure)),), doubts)

    @staticmethod
    def total(parts: Iterable[Findings]) -> Findings:
        """Of checks with one name, as from several cases, the worst stands for all."""
        worst: dict[str, Check] = {}
        doubts: dict[str, None] = {}
        for part in parts:
            doubts |= dict.fromkeys(part.doubts)
            for check in part.checks:
                rivals = (worst.get(check.name, check), check)
                worst[check.name] = max(rivals, key=lambda c: (not c.passed, c.figure))
        return Findings(tuple(worst.values()), tuple(doubts))

    def __add__(self, other: Findings) -> Findings:
        return Findings.total((self, other))
