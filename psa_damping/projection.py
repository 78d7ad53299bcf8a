"""Algorithm 3 with a Galerkin projection Vᴴ P V in place of the restriction P V.

For stiff sparse matrices a restriction is empty unless V is all but exact, and each vector costs
a factorisation. With left and right singular vectors in V, a projection has the same Hermite
property and an error of second order. It is no lower bound, so it is tested at several points
of the box, and the search ends only where it agrees with the full problem.
"""

from __future__ import annotations

import dataclasses
import logging
import math
from collections.abc import Sequence
from itertools import islice

import numpy as np

from .linalg.matrices import Array, adjoint, congruence, times
from .linalg.metric import Metric
from .linalg.orthonormal import new_directions
from .objective import Objective, Sample
from .problem import Problem
from .results import Iteration
from .search import search
from .search.landscape import EmptyRestriction, Landscape
from .starts import ranked_starts, resume

log = logging.getLogger(__name__)

_MOST_ITERATIONS = 40
_MOST_STALLS = 2  # without growth, a new sample may still show the small problem where to climb
_TEST_POSITIONS = (0.35, 0.7, 1.0)  # on the box's diagonal
_STIFFEST = 1e10  # times the typical row's stiffness, in the problem's norm
_EIGENVECTORS = 8  # of each case, whenever its spectrum has been searched


class Projection:
    """A growing basis, real for a real problem and orthonormal in its metric."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.basis = self._dual = np.empty((problem.size, 0))
        self._stiffness = problem.at(problem.box.middle).magnitude_diagonal(0)
        gram = problem.perturbation.metric.gram
        weights = (
            np.ones(problem.size)
            if gram is None
            else abs(gram if gram.ndim == 1 else gram.diagonal())
        )
        both = (weights > 0) & (self._stiffness > 0)
        typical = np.median(self._stiffness[both] / weights[both]) if both.any() else np.inf
        self._stiffest = _STIFFEST * typical

    def expand(self, vectors: Sequence[Array], drop: float = 1e-9) -> None:
        block = np.column_stack(vectors)
        if self._problem.real:
            block = block * np.exp(-0.5j * np.angle((block**2).sum(axis=0)))
            lengths = np.linalg.norm(block, axis=0)
            block = np.hstack(
                [block.real, block.imag[:, np.linalg.norm(block.imag, axis=0) > drop * lengths]]
            )
        metric = self._problem.perturbation.metric
        new, dual = new_directions(self.basis, self._dual, block, metric.apply, drop)
        # A direction that is all penalty spring, or has no mass, would swamp the others' digits.
        energies, rotation = np.linalg.eigh(adjoint(new) @ times(self._stiffness, new))
        if len(energies) and energies[-1] > self._stiffest:
            new, dual = (x @ rotation[:, energies <= self._stiffest] for x in (new, dual))
        self.basis, self._dual = np.hstack([self.basis, new]), np.hstack([self._dual, dual])

    def problem(self) -> Problem:
        size = self.basis.shape[1]
        return self._problem.replace(
            parts=[
                p._replace(matrix=congruence(p.matrix, self.basis)) for p in self._problem.parts
            ],
            size=size,
            shape=(size, size),
            perturbation=dataclasses.replace(self._problem.perturbation, metric=Metric()),
        )


def projected_minimize(full: Landscape, history: list[Iteration]) -> bool:
    """Leaves the minimiser in `full.best`; returns whether it converged."""
    objective = full.objective
    subspace = Projection(objective.problem)
    _learn(subspace, objective, objective.samples[0], searched=True)
    for position in _TEST_POSITIONS:
        reduced = Objective(subspace.problem(), seeds=objective.samples)
        guess = reduced(full.point(np.full(full.dimension, position)))
        _learn(subspace, objective, _on_full(objective, subspace, guess), searched=False)
    stalls = 0
    for _ in range(_MOST_ITERATIONS):
        small = full.of(Objective(subspace.problem(), seeds=objective.samples))
        try:
            small.at(min(objective.samples, key=lambda sample: sample.value).point)
            settled = search(small)
            guess = small.best.sample
        except EmptyRestriction:  # every mode of the basis has left the band
            return False
        if objective.best and guess.value >= objective.best.value - full.tolerance:
            return settled
        sample = _on_full(objective, subspace, guess)
        if abs(sample.value - guess.value) <= full.tolerance and not sample.exact:
            hints = [(peak.case, resume(peak)) for peak in sample.peaks]
            sample = objective(guess.point, math.inf, hints)
        values = objective.problem.box.values(guess.point)
        history.append(Iteration(values, sample.value, guess.value, subspace.basis.shape[1]))
        log.info(
            "projection on %d: %.9g, full %.9g", subspace.basis.shape[1], guess.value, sample.value
        )
        if sample.exact and abs(sample.value - guess.value) <= full.tolerance:
            return settled
        size = subspace.basis.shape[1]
        _learn(subspace, objective, sample, sample.exact)
        stalls = stalls + 1 if subspace.basis.shape[1] == size else 0
        if stalls > _MOST_STALLS:
            break
    return False


def _on_full(objective: Objective, subspace: Projection, guess: Sample) -> Sample:
    peaks = guess.peaks[: objective.branches - 1]
    hints = [(p.case, (resume(p)[0], times(subspace.basis, p.right))) for p in peaks]
    return objective(guess.point, -math.inf, hints)


def _learn(subspace: Projection, objective: Objective, sample: Sample, searched: bool) -> None:
    subspace.expand([vector for peak in sample.peaks for vector in (peak.right, peak.left)])
    for case in objective.last_cases if searched else ():
        starts = islice(ranked_starts(case.backend, case.spectrum), _EIGENVECTORS)
        subspace.expand([vector for _, vector in starts if vector is not None], drop=1e-3)
