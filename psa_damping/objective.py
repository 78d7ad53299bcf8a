"""α_ε as a function of the parameters: a maximum of smooth branches, with their gradients."""

from __future__ import annotations

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .backends import Backend, backend_for
from .backends.dense import DenseBackend
from .boundedness import check_bounded, may_become_unbounded
from .climb import Peak
from .criss_cross import criss_cross
from .errors import InputError
from .linalg.matrices import Array
from .problem import Problem
from .starts import Start, first_peaks, follow, resume

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Sample:
    """The branches at one point of the box, highest first.

    Every branch is a true point of the pseudospectrum, so `value` is at least a lower bound.
    It is `exact` when a vertical search has shown that nothing lies further right.
    """

    point: Array
    peaks: list[Peak]
    gradients: Array
    exact: bool

    @property
    def value(self) -> float:
        return self.peaks[0].value if self.peaks else -math.inf

    @property
    def values(self) -> Array:
        return np.array([peak.value for peak in self.peaks])


def gradients(problem: Problem, values: dict[str, float], peaks: Sequence[Peak]) -> Array:
    """∂α/∂νⱼ = −μ Re(uᴴ ∂P/∂νⱼ v), a row for each peak: the paper's Theorems 2.6 and 4.1."""
    if not peaks:
        return np.empty((0, len(problem.box.free)))
    rights = np.column_stack([peak.right for peak in peaks])
    lefts = np.column_stack([peak.left / peak.steepness for peak in peaks])
    slopes = problem.parameter_slopes(values, np.array([peak.point for peak in peaks]), rights)
    return -np.einsum("nk,jnk->kj", lefts.conj(), slopes).real


class Objective:
    """Evaluates a problem, and remembers its samples and the best exact one.

    `seeds` are samples of the full problem of which this one is a restriction.
    """

    def __init__(self, problem: Problem, seeds: Sequence[Sample] = ()) -> None:
        self.problem = problem
        self.samples: list[Sample] = []
        self.best: Sample | None = None
        self.best_backend: Backend | None = None
        self._seeds = seeds
        self._branches = len(problem.box.free) + 2
        self._recheck_bounded = not seeds and may_become_unbounded(problem)

    def __call__(self, point: Array, cutoff: float | None = None) -> Sample:
        """Branches are tracked from nearby samples; if that exceeds `cutoff`, it is enough.

        The default cutoff is the best value so far: a worse point need not be known exactly.
        """
        if cutoff is None:
            cutoff = self.best.value if self.best else math.inf
        values = self.problem.box.values(point)
        backend = self.backend(values)
        if self._recheck_bounded:
            check_bounded(backend, values)
        peaks = follow(backend, self._tracked(point))
        exact = not peaks or peaks[0].value <= cutoff
        if exact:
            peaks = criss_cross(backend, first_peaks(backend, self._branches, peaks))
        if not peaks and not self._seeds:
            raise empty_pseudospectrum(backend)
        peaks = peaks[: 2 * self._branches]
        sample = Sample(point, peaks, gradients(self.problem, values, peaks), exact)
        self.samples.append(sample)
        if exact and (self.best is None or sample.value < self.best.value):
            self.best, self.best_backend = sample, backend
        if not self._seeds and self.best is not None:
            log.debug("%d evaluations, best abscissa %.9g", len(self.samples), self.best.value)
        return sample

    def backend(self, values: dict[str, float]) -> Backend:
        choose = DenseBackend if self._seeds else backend_for
        return choose(self.problem.at(values), self.problem.perturbation)

    def _tracked(self, point: Array) -> list[Start]:
        starts: list[Start] = []
        if own := self._nearest(self.samples, point):
            starts += [resume(peak) for peak in own.peaks[: self._branches]]
        if seed := self._nearest(self._seeds, point):
            fresh = [
                peak
                for peak in seed.peaks[: self._branches]
                if not any(abs(peak.point - start) < 0.1 * peak.radius for start, _ in starts)
            ]
            starts += [resume(peak, keep_vector=False) for peak in fresh]
        return starts

    def _nearest(self, samples: Sequence[Sample], point: Array) -> Sample | None:
        if not samples:
            return None
        box = self.problem.box
        offsets = np.array([sample.point for sample in samples]) - box.lower
        own = point - box.lower
        relative = (offsets - own) / (offsets + own + 1e-6 * (box.upper - box.lower))
        return samples[int(np.argmin((relative**2).sum(axis=1)))]

    @property
    def scale(self) -> float:
        """The size of the abscissa, to which tolerances are relative."""
        samples = [*self._seeds[:1], *self.samples[:1], *([self.best] if self.best else [])]
        peaks = [sample.peaks[0] for sample in samples if sample.peaks]
        return max(max(abs(peak.value), min(peak.radius, abs(peak.point))) for peak in peaks)


def empty_pseudospectrum(backend: Backend) -> InputError:
    if math.isfinite(backend.perturbation.band):
        return InputError("No mode lies below the frequency limit; raise the limit.")
    return InputError("The polynomial has no finite eigenvalue; give it a mass or damping matrix.")
