"""The abscissa of the modes that the parameters can move, for choosing among equal designs."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from ..algorithms.climb import Peak
from ..algorithms.eigenpair import nearby_eigenpair
from ..algorithms.following import escaped
from ..algorithms.reducible import Hint
from ..algorithms.starts import Start, joined, ranked_starts
from ..backends import Backend
from ..linalg.matrices import Array, adjoint, magnitudes, times
from ..linalg.orthonormal import new_directions
from ..problem.definition import Problem
from ..search.objective import Sample
from .cases import Case, Values
from .pseudospectral import Abscissa

_UNTOUCHED = 1e-6  # a mode's stroke, beside that of the mode which a damper moves most
_FELT = 1e-3  # a device's force, beside the mode's inertia
_MOST_CANDIDATES = 300  # eigenvectors that are looked at, rightmost first
_BELONGS = 0.3  # of a mode lies in the span of others; a tuned mass splits one into halves
_MOSTLY_TUNED = 0.7  # of a mode is in the tuned masses: well over the half of a mode that one split


def span_to_damp(problem: Problem, level: float, margin: float) -> Array | None:
    """The metric times a basis of the modes that need damping, and of any tuned masses."""
    box, metric = problem.box, problem.perturbation.metric
    movable, values = MovableAbscissa(problem, None), box.values(box.lower)
    is_tuned_mass = problem.tuned_rows
    starts = [
        (point, shape)
        for case in box.cases
        for point, shape in movable.starts(movable.backend(values | case))
        if metric.norms(shape * is_tuned_mass) ** 2 < _MOSTLY_TUNED * metric.norms(shape) ** 2
    ]
    if not starts:
        return None
    least = min(level, max(point.real for point, _ in starts)) - margin
    shapes = [shape for point, shape in starts if point.real >= least]
    shapes += [np.eye(1, problem.size, row)[0] for row in np.flatnonzero(is_tuned_mass).tolist()]
    empty = np.empty((problem.size, 0))
    return new_directions(empty, empty, np.column_stack(shapes), metric.apply, drop=0.1)[1]


class MovableAbscissa(Abscissa):
    """The abscissa of the modes that a free parameter acts on, from their eigenvalues alone.

    With a `span`, only of those that lie largely in it.
    """

    def __init__(self, problem: Problem, span: Array | None) -> None:
        super().__init__(problem)
        self.may_be_empty, self._span = True, span
        self._parts = [part for part in problem.parts if problem.depends_on_free(part)]
        self._values = problem.box.middle | problem.box.values(problem.box.lower)
        # In modal coordinates a stroke grows with the frequency, so compare it with a typical one.
        self._typical = [
            np.linalg.norm(times(magnitudes(part.matrix), np.ones(problem.size))) / problem.size
            for part in self._parts
        ]

    def __call__(
        self,
        point: Array,
        cutoff: float | None = None,
        *,
        rough: bool = False,
        hints: Sequence[Hint] | None = None,
    ) -> Sample:
        self._values |= self.problem.box.values(point)
        return super().__call__(point, cutoff, rough=rough, hints=hints)

    def with_top_of(self, sample: Sample[Peak], other: Sample[Peak]) -> Sample[Peak]:
        self._values |= self.problem.box.values(sample.point)
        return super().with_top_of(sample, other)

    def _counts(self, backend: Backend, z: complex, shape: Array) -> bool:
        metric = self.problem.perturbation.metric
        if self._span is not None:
            share = (np.linalg.norm(adjoint(self._span) @ shape) / metric.norms(shape)) ** 2
            if share < _BELONGS:
                return False
        inertia = abs(z) ** 2 * np.linalg.norm(backend.polynomial.coefficient_times(2, shape))
        for (degree, matrix, coefficient), typical in zip(self._parts, self._typical, strict=True):
            stroke = np.linalg.norm(times(matrix, shape))
            # A locked device has no stroke, but its force shows.
            force = abs(coefficient(self._values) * z**degree) * stroke
            if stroke > _UNTOUCHED * typical * np.linalg.norm(shape) or force > _FELT * inertia:
                return True
        return False

    def starts(self, backend: Backend) -> Iterator[tuple[complex, Array]]:
        for point, shape in islice(ranked_starts(backend), _MOST_CANDIDATES):
            if shape is not None and self._counts(backend, point, shape):
                yield point, shape

    def follow_branches(self, backend: Backend, starts: Sequence[Start], rough: bool) -> list[Peak]:
        found = super().follow_branches(backend, starts, rough)
        return [peak for peak in found if self._counts(backend, peak.point, peak.right)]

    def search_cases(
        self,
        settings: Sequence[Values],
        backends: list[Backend],
        tracked: list[list[Peak]],
        cutoff: float,
    ) -> list[Case]:
        cases = []
        for values, backend, peaks in zip(settings, backends, tracked, strict=True):
            for start in islice(self.starts(backend), self.branch_count):
                found = self.follow_branches(backend, [start], rough=False)
                peaks = joined(peaks, found or _tip(backend, *start))
            above, _ = escaped(self.problem, values, backend, -math.inf)
            peaks = joined(peaks, [p for p in above if self._counts(backend, p.point, p.right)])
            cases.append(Case(peaks, backend.spectrum(), backend))
        return cases


def _tip(backend: Backend, point: complex, shape: Array) -> list[Peak]:
    """For a mode whose region lies within another's: the tip of its first-order disc."""
    found = nearby_eigenpair(backend, point, shape, 1e-8)
    if found is None:
        return []
    value, vector = found
    radius = abs(point - value)
    if not radius:
        return []
    _, left, right, slope, _ = backend.triplet(value + 1e-6 * radius, vector)
    return [Peak(point, left, right, abs(slope), radius)] if slope else []
