"""Cheap lower bounds, for choosing among many problems without solving them all."""

from __future__ import annotations

import math
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from ..algorithms.starts import ranked_starts
from ..backends import backend_for
from ..linalg.matrices import Array, LowRank
from ..objectives.pseudospectral import Abscissa
from ..problem.definition import Problem
from ..problem.perturbation import Perturbation
from ..search import is_global
from ..search.cells import stays_above

_COARSE = 1e-3  # a tolerance: only the side of the ceiling matters
_UNTOUCHED_MODES = 6  # the furthest reaching; any one gives a bound, so more only tighten it
_ROUGH_TICKS = (1 / 6, 1 / 2, 5 / 6)  # of each side; two rank poorly, and four hardly better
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
    if (untouched := _by_untouched_modes(problem, trusted)) and untouched.floor > ceiling:
        return untouched
    if not is_global(len(box.free)):
        return None
    objective = Abscissa(problem, ceiling=ceiling, trusted=trusted)
    # Any point of the pseudospectrum is a lower bound, so the vertical search can wait.
    is_above = len(box.cases) == 1 and objective.from_eigenvalues(box.lower).value > ceiling
    if not is_above and objective(box.lower, math.inf).value <= ceiling:
        return None
    found = stays_above(objective.landscape(_COARSE), ceiling)
    if found is None:
        return None
    floor, lowest = found
    sample = lowest.sample
    return RuledOut(floor, sample.value, sample.branches[0].size, box.values(sample.point))


def rough_minimum(problem: Problem) -> float:
    """The lowest first-order abscissa on a coarse grid. It bounds nothing, but ranks problems."""
    box = problem.box
    if not (box.free and is_global(len(box.free))):
        return math.inf
    objective = Abscissa(problem)
    objective.from_eigenvalues(box.lower)
    landscape = objective.landscape(_COARSE)

    def reach(position: tuple[float, ...]) -> float:
        values = box.values(landscape.point(np.array(position))) | box.cases[0]
        return next((z.real for z, _ in ranked_starts(objective.backend(values))), math.inf)

    return min(map(reach, product(_ROUGH_TICKS, repeat=len(box.free))))


def _by_untouched_modes(problem: Problem, trusted: float) -> RuledOut | None:
    """A vector that no damper feels is a witness for every viscosity at once."""
    varying = [part.matrix for part in problem.parts if problem.varies(part)]
    if len(problem.box.cases) > 1 or not all(isinstance(matrix, LowRank) for matrix in varying):
        return None
    values, metric = problem.box.values(problem.box.lower), problem.perturbation.metric
    backend = backend_for(problem.at(values | problem.box.cases[0]), problem.perturbation)
    ranked = (s for s in ranked_starts(backend) if abs(s[0]) <= trusted)
    starts = list(islice(ranked, _UNTOUCHED_MODES))
    strokes = np.hstack([matrix.right for matrix in varying])
    if not starts:
        return None
    x = np.column_stack([vector for _, vector in starts if vector is not None])
    x = x - strokes @ np.linalg.lstsq(strokes, x)[0]
    x = x / np.maximum(metric.norms(x), 1e-300)
    images = [metric.whiten(backend.polynomial.coefficient_times(k, x)).T for k in range(3)]
    points = np.array([point for point, _ in starts])
    reaches = _witnessed_reach(images, points, problem.perturbation)
    reaches = np.where(metric.norms(x) > 0.5, reaches, -np.inf)
    best = int(np.argmax(reaches))
    floor, z = float(reaches[best]), points[best]
    radius = abs(backend.spectrum().values - z).min()
    return RuledOut(floor, floor, float(max(abs(floor), min(radius, abs(z)))), values)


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
