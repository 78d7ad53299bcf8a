"""What a result carries so that its point and its proof can be rechecked."""

from __future__ import annotations

from psa_damping.proof.evidence import Evidence, evidence_of

from .reduction.routes import Solution

_LARGEST_RESTATED = 400


def evidence(solution: Solution) -> Evidence | None:
    """Restating a large model is costly, and is done only for a proof."""
    result, problem = solution.result, solution.problem
    if result._cover is None and problem.size > _LARGEST_RESTATED:
        return None
    return evidence_of(
        problem, result.parameters, result.case, result.point, result.vector, result._cover
    )
