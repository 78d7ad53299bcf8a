"""Cheap lower bounds, for choosing among many problems without solving them all."""

from __future__ import annotations

import math
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..algorithms.starts import ranked_starts
from ..linalg.matrices import Array, LowRank
from ..objectives.pseudospectral import Abscissa
from ..problem.definition import Problem
from ..problem.perturbation import Perturbation
from ..search import is_global
from ..search.cells import stays_above

_COARSE = 1e-3  # a tolerance: only the side of the ceiling matters
_UNTOUCHED_MODES = 6  # the furthest reaching; any one gives a bound, so more only tighten it
_TIP_SHARES = (0.0, 0.9, 0.998)  # of the first-order radius; the furthest that holds is taken


class RuledOut(NamedTuple):
    """No parameters go below `floor`. The lowest value seen is `estimate`, at `parameters`."""

    floor: float
    estimate: float
    size: float  # of the abscissa there, even if that is zero
    parameters: dict[str, float]


def value_above(problem: Problem, ceiling: float, trusted: float = math.inf) -> RuledOut | None:
    """None unless the minimum is seen to exceed `ceiling`, on modes no larger than `trusted`."""
    box = problem.box
    if math.isinf(ceiling) or not box.free:
        return None
    objective = Abscissa(problem, ceiling=ceiling, trusted=trusted)
    # Any point of the pseudospectrum is a lower bound, so the vertical search can wait.
    corner = objective.from_eigenvalues(box.lower)
    if corner.value <= ceiling or len(box.cases) > 1:
        corner = objective(box.lower, math.inf)
    if corner.value <= ceiling:
        return None
    if (bound := _untouched_bound(problem, objective, trusted)) > ceiling:
        return RuledOut(bound, bound, corner.branches[0].size, box.values(box.lower))
    if not is_global(len(box.free)):
        return None
    found = stays_above(objective.landscape(_COARSE), ceiling)
    if found is None:
        return None
    floor, lowest = found
    sample = lowest.sample
    return RuledOut(floor, sample.value, sample.branches[0].size, box.values(sample.point))


def _untouched_bound(problem: Problem, objective: Abscissa, trusted: float) -> float:
    """A vector that no damper feels is a witness for every viscosity at once."""
    varying = [part.matrix for part in problem.parts if problem.varies(part)]
    if len(problem.box.cases) > 1 or not all(isinstance(matrix, LowRank) for matrix in varying):
        return -math.inf
    case, metric = objective.last_cases[0], problem.perturbation.metric
    ranked = (s for s in ranked_starts(case.backend, case.spectrum) if abs(s[0]) <= trusted)
    starts = list(islice(ranked, _UNTOUCHED_MODES))
    strokes = np.hstack([matrix.right for matrix in varying])
    if not starts:
        return -math.inf
    x = np.column_stack([vector for _, vector in starts if vector is not None])
    x = x - strokes @ np.linalg.lstsq(strokes, x)[0]
    x = x / np.maximum(metric.norms(x), 1e-300)
    images = [metric.whiten(case.backend.polynomial.coefficient_times(k, x)).T for k in range(3)]
    points = np.array([point for point, _ in starts])
    reaches = _witnessed_reach(images, points, problem.perturbation)
    return float(np.where(metric.norms(x) > 0.5, reaches, -np.inf).max())


def _witnessed_reach(images: list[Array], z: Array, perturbation: Perturbation) -> Array:
    """For unit vectors x, given K x, C x and M x along the last axis: the real part of a point
    near z at which ‖P x‖ ≤ ε p_w, or −∞ if there is none."""

    k, c, m = images

    def at(z: Array) -> tuple[Array, Array]:
        return (z[..., None] * m + c) * z[..., None] + k, 2 * z[..., None] * m + c

    with np.errstate(all="ignore"):
        for _ in range(2):
            residual, slope = at(z)
            rate = np.linalg.norm(slope, axis=-1) ** 2
            z = z - (slope.conj() * residual).sum(axis=-1) / rate
        spare = perturbation.level(z) ** 2 - np.linalg.norm(at(z)[0], axis=-1) ** 2
        reach = np.full(z.shape, -np.inf)
        for share in _TIP_SHARES:
            tip = z + share * np.sqrt(spare.clip(0) / rate)
            holds = np.linalg.norm(at(tip)[0], axis=-1) <= perturbation.level(tip)
            reach = np.where(holds & (abs(tip.imag) <= perturbation.band), tip.real, reach)
    return reach
