"""Adding a proof to a minimiser."""

from __future__ import annotations

from dataclasses import replace

from ..algorithms.reducible import Iteration
from ..linalg.threads import threads_for
from ..proof.certify import prove
from ..results import INTERRUPTED, Result, with_workings, workings_of
from .methods import result_at_best

# Cells of a proof that are tried unasked. With one parameter both are quick, and more are allowed.
_TRIES_AN_EVALUATION, _TRIES_WITH_ONE_PARAMETER = 5, 12


def certified(result: Result, tolerance: float, asked: bool, credit: int = 0) -> Result:
    """The result of `minimize` with a proof, and with any better point that the proof met.

    `credit` is earlier work, counted in cells, which an unasked proof may match.
    """
    landscape = workings_of(result).landscape
    if landscape is None or not result.converged or (result.guarantee == "local" and not asked):
        return result
    objective, problem = landscape.objective, landscape.objective.problem
    tries = _TRIES_WITH_ONE_PARAMETER if landscape.dimension == 1 else _TRIES_AN_EVALUATION
    spare_tries = credit + tries * result.evaluations
    with threads_for(problem.dense_size), objective.keeping_best():
        try:
            cover, warnings = prove(landscape, problem, tolerance, asked, spare_tries)
        except KeyboardInterrupt:
            interrupted = (*result.warnings, INTERRUPTED)
            return replace(result, converged=False, guarantee="local", warnings=interrupted)
        best, cases = landscape.best.sample, objective.best_cases
        is_better = best.value < result.value - landscape.tolerance
    if is_better:
        objective.best, objective.best_cases = best, cases
        step = Iteration(problem.box.values(best.point), best.value)
        with threads_for(problem.dense_size):
            result = result_at_best(landscape, [*result.history, step])
    result = replace(result, warnings=(*result.warnings, *warnings))
    if cover is None or result.guarantee == "local":
        return result
    bound = min(witness.z.real for witness in cover.witnesses)
    return with_workings(replace(result, guarantee="certified", lower_bound=bound), cover=cover)
