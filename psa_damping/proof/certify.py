"""When a proof is attempted, how tight it is, and what a result carries of it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..linalg.matrices import Array
from ..problem import Problem
from ..search.landscape import Landscape
from .check import Cover, Statement, Witness
from .cover import Prover
from .statement import obstacle, statement_of, to_euclidean

# By the number of free parameters. Along a ridge, the cells grow as 1 / √gap.
_FINEST_GAP = {1: 1e-10, 2: 4e-6, 3: 1e-3}
_ALLOWANCE = {1: 1500, 2: 5000, 3: 8000}
_USUAL_TRIES = {1: 120, 2: 1500, 3: 8000}
_LARGEST_UNASKED = 60


@dataclass(frozen=True, eq=False)
class Evidence:
    """All that `check` needs: the reported point's witness, and the cover if there is a proof."""

    statement: Statement
    parameters: Array
    point: Witness
    cover: Cover | None


def prove(
    landscape: Landscape, tolerance: float, asked: bool, spare_tries: int
) -> tuple[Cover | None, list[str]]:
    """The cover, and warnings. Unasked, it may take about as long as the solve did."""
    problem, dimension = landscape.objective.problem, landscape.dimension
    reason = obstacle(problem) or (
        None if dimension in _ALLOWANCE else "it has more than three free parameters"
    )
    if reason:
        return None, [f"The optimum is not certified, because {reason}."] if asked else []
    allowance = _ALLOWANCE[dimension] if asked else spare_tries
    if not asked and (allowance < _USUAL_TRIES[dimension] or problem.size > _LARGEST_UNASKED):
        return None, []
    gap = max(
        max(tolerance, _FINEST_GAP[dimension]) * landscape.objective.scale,
        10 * landscape.best.sample.peaks[0].resolution,
    )
    found = Prover(landscape).cover(gap, allowance, settle_for_less=asked)
    if found is None:
        return None, [
            "The proof ran out of budget before it covered the box, so nothing is certified."
        ] if asked else []
    cover, is_tight = found
    return cover, [] if is_tight else [
        "The proof ran out of budget; the lower bound is the weaker one that it reached."
    ]


def evidence_of(
    problem: Problem,
    values: dict[str, float],
    case: dict[str, float],
    z: complex,
    vector: Array,
    cover: Cover | None,
) -> Evidence | None:
    if obstacle(problem):
        return None
    box = problem.box.holding({} if cover else values)
    problem = problem.replace(box=box)
    index = next(k for k, other in enumerate(box.cases) if other.items() <= (case | values).items())
    point = Witness(index, z, to_euclidean(problem, vector[:, None]).T)
    return Evidence(
        statement_of(problem), np.array([values[name] for name in box.free]), point, cover
    )
