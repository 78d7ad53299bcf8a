"""What one test of an answer found."""

from __future__ import annotations

from dataclasses import dataclass

NOT_ESTABLISHED = "Not established: "  # starts the warning that says why a check did not pass


@dataclass(frozen=True)
class Check:
    """One test on the full model. `figure` is what it measured: a residual, a count or a margin."""

    name: str
    passed: bool
    figure: float
