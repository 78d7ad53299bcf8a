"""Choosing among equal designs, when a mode that no parameter moves decides the abscissa.

The others are then optimised in its place: those that the parameters must bring level with it,
or all that can be moved if there are no such modes or that does not keep the tie.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import islice

import numpy as np

from .backends import Backend
from .cases import Case, Values
from .climb import Peak
from .following import escaped
from .linalg.matrices import Array, LowRank, times
from .linalg.orthonormal import new_directions
from .objective import Objective, velocities
from .problem import Problem
from .search import search
from .search.landscape import EmptyRestriction, Landscape
from .starts import Start, follow, joined, ranked_starts

_STAYS_PUT = 1e-7  # of the abscissa's size, across the box
_UNTOUCHED = 1e-6  # a mode's stroke, beside that of the mode which a damper moves most
_MOST_CANDIDATES = 300  # eigenvectors that are looked at, rightmost first
_BELONGS = 0.3  # of a mode lies in the span of others; a tuned mass splits one into halves

Counts = Callable[[Array], bool]


def is_tied(landscape: Landscape) -> bool:
    """Whether the deciding point stays put wherever the parameters go."""
    best, problem = landscape.best.sample, landscape.objective.problem
    box, top = problem.box, best.peaks[0]
    tolerance = _STAYS_PUT * top.size + top.resolution
    (velocity,) = velocities(problem, box.values(best.point), [top], box.cases)
    if not abs(velocity) @ (box.upper - box.lower) <= tolerance:
        return False
    # A locked damper moves nothing either, but it has brought the mode there.
    corner = landscape.objective.backend(box.values(box.lower) | box.cases[top.case])
    found = follow(corner, [(top.point, top.right)])
    return bool(found) and abs(found[0].value - top.value) <= 10 * tolerance


def break_tie(landscape: Landscape, tolerance: float) -> float | None:
    """Moves `landscape.best` to the best of the equal designs, and returns what decides there."""
    objective, level = landscape.objective, landscape.best.value
    problem = objective.problem
    moves = _moves(problem)
    lowest = _Chosen(problem, moves, most=_MOST_CANDIDATES, right_of=level)
    lowest(problem.box.lower)
    needy = [peak.right for case in lowest.last_cases for peak in case.peaks if peak.value > level]
    for counts in (*([_within(problem, needy, moves)] if needy else []), moves):
        among = landscape.of(_Chosen(problem, counts))
        try:
            among.at(landscape.best.sample.point)
            search(among)
        except EmptyRestriction:
            continue
        kept = objective.best, objective.best_cases
        sample = objective(among.best.sample.point, math.inf)
        if sample.value <= level + tolerance:
            objective.best, objective.best_cases = sample, objective.last_cases
            return among.best.value
        objective.best, objective.best_cases = kept
    return None


def _moves(problem: Problem) -> Counts:
    """Whether any term with a free parameter acts on a shape."""
    matrices = [part.matrix for part in problem.parts if problem.depends_on_free(part)]
    magnitudes = [
        LowRank(abs(m.left), abs(m.right)) if isinstance(m, LowRank) else abs(m) for m in matrices
    ]
    # In modal coordinates a stroke grows with the frequency, so compare it with a typical one.
    typical = [np.linalg.norm(times(m, np.ones(problem.size))) / problem.size for m in magnitudes]

    def moves(shape: Array) -> bool:
        forces = [np.linalg.norm(times(matrix, shape)) for matrix in matrices]
        return bool(
            (np.array(forces) > _UNTOUCHED * np.linalg.norm(shape) * np.array(typical)).any()
        )

    return moves


def _within(problem: Problem, shapes: Sequence[Array], moves: Counts) -> Counts:
    metric, empty = problem.perturbation.metric, np.empty((problem.size, 0))
    _, dual = new_directions(empty, empty, np.column_stack(shapes), metric.apply, drop=0.1)

    def counts(shape: Array) -> bool:
        share = np.linalg.norm(dual.conj().T @ shape) ** 2 / metric.norms(shape) ** 2
        return bool(share >= _BELONGS) and moves(shape)

    return counts


class _Chosen(Objective):
    """The abscissa of the modes that `counts`, from their eigenvalues alone."""

    def __init__(
        self, problem: Problem, counts: Counts, most: int = 0, right_of: float = -math.inf
    ) -> None:
        super().__init__(problem)
        self._counts, self._most, self._right_of = counts, most or self.branches, right_of
        self.may_be_empty = True

    def _follow(self, backend: Backend, starts: Sequence[Start], rough: bool) -> list[Peak]:
        return [p for p in super()._follow(backend, starts, rough) if self._counts(p.right)]

    def _search(
        self, settings: Sequence[Values], backends: list[Backend], tracked: list[list[Peak]]
    ) -> list[Case]:
        cases = []
        for values, backend, peaks in zip(settings, backends, tracked, strict=True):
            ranked = islice(ranked_starts(backend), _MOST_CANDIDATES)
            starts = (s for s in ranked if s[0].real > self._right_of and self._counts(s[1]))  # type: ignore[arg-type]
            above, _ = escaped(self.problem, values, backend, self._right_of)
            found = [*follow(backend, list(islice(starts, self._most))), *above]
            peaks = joined(peaks, [peak for peak in found if self._counts(peak.right)])
            cases.append(Case(peaks, backend.spectrum(), backend))
        return cases
