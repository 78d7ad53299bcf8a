"""What the rows share."""

from __future__ import annotations

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import fem_models as fem

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared/studies"
LIGHT = fem.InternalDamping(ratio=0.005)

Measured = tuple[float, str]  # seconds, and a remark on the answer


def timed(job: Callable[[], Any]) -> tuple[float, Any]:
    started = time.perf_counter()
    answer = job()
    return time.perf_counter() - started, answer


def solved(job: Callable[[], fem.Result]) -> Measured:
    seconds, result = timed(job)
    size = (
        f", {result.reduction.dofs} DOF in {result.reduction.basis_size}"
        if result.reduction
        else ""
    )
    return seconds, f"{result.abscissa:.10g} {result.guarantee}{size}"
