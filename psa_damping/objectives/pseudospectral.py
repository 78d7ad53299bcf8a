"""α_ε as a function of the parameters: a maximum of smooth branches, with their gradients."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Self

import numpy as np

from ..algorithms.climb import Peak
from ..algorithms.following import follows, tracked_above
from ..algorithms.reducible import Hint
from ..algorithms.starts import Start, first_peaks, follow, joined, ranked_starts, resume
from ..backends import Backend, backend_for
from ..backends.dense import DenseBackend
from ..checks.boundedness import check_bounded, may_become_unbounded
from ..errors import InputError
from ..linalg.matrices import Array
from ..linalg.threads import threads_for
from ..problem.definition import Problem
from ..search.landscape import Landscape
from ..search.objective import Sample
from ..search.stretch import Stretch
from ..sensitivity.floors import ContinuedFloors
from ..sensitivity.gradients import velocities
from ..sensitivity.scales import natural_stretch
from .cases import Case, CaseSearcher, Values
from .tracking import hints_at, is_hinted, nearest

log = logging.getLogger(__name__)

_SEARCHED_UP_TO = 300  # DOF × parameters; on larger problems the known branches lead the way
_RANKED_FROM = 500  # DOF from which an end is confirmed by the eigenvalues, with no vertical search
_PREDICTED = 2  # of the optimum's branches, those that a probe follows
_ROUGH_ERROR = 0.02  # radii: twice what a rough climb may be off, so it cannot misjudge the cutoff


def merged(by_case: Iterable[Sequence[Peak]]) -> list[Peak]:
    tagged = [
        replace(p, case=case) if case else p for case, peaks in enumerate(by_case) for p in peaks
    ]
    return sorted(tagged, key=lambda peak: -peak.value)


class Abscissa:
    """Evaluates a problem, and remembers its samples and the best exact one.

    `seeds` are samples of the full problem, if this one is a small stand-in for it.
    Above `ceiling` a value need not be known exactly, and floors rest on no mode larger than
    `trusted`. `executor` runs the worst cases.
    """

    def __init__(
        self,
        problem: Problem,
        seeds: Sequence[Sample] = (),
        ceiling: float = math.inf,
        executor: Executor | None = None,
        trusted: float = math.inf,
    ) -> None:
        self.problem, self.box, self._trusted = problem, problem.box, trusted
        self.samples: list[Sample] = []
        self.best: Sample | None = None
        self.best_cases: list[Case] = []
        self.last_cases: list[Case] = []
        self.branch_count = len(problem.box.free) + 2
        self.may_be_empty = bool(seeds)
        self._seeds, self._ceiling = seeds, ceiling
        self._found_by_checks: list[Hint] = []  # peaks that only the last check found
        self._searcher = CaseSearcher(problem, executor)
        self._recheck_bounded = not seeds and may_become_unbounded(problem)

    def __call__(
        self,
        point: Array,
        cutoff: float | None = None,
        *,
        rough: bool = False,
        hints: Sequence[Hint] | None = None,
    ) -> Sample:
        """Branches are tracked from nearby samples; if that exceeds `cutoff`, it is enough.

        The default cutoff is the best value so far: a worse point need not be known exactly,
        and with `rough` not even its tracked branches to more than a few digits.
        """
        if cutoff is None:
            cutoff = min(self.best.value if self.best else math.inf, self._ceiling)
        values, cases = self.box.values(point), self.box.cases
        hints = [*(self._tracked(point) if hints is None else hints), *self._found_by_checks]
        backends: dict[int, Backend] = {}
        tracked: list[list[Peak]] = [[] for _ in cases]
        for case in sorted({case for case, _ in hints}):
            backends[case] = self.backend(values | cases[case])
            starts = [start for k, start in hints if k == case]
            tracked[case] = self.follow_branches(backends[case], starts, rough)
        peaks = merged(tracked)
        if rough and peaks and peaks[0].value <= cutoff + _ROUGH_ERROR * peaks[0].radius:
            hints = [(peak.case, (peak.point, peak.right)) for peak in peaks]
            return self(point, cutoff, hints=hints)
        cutoff = cutoff if peaks else math.inf  # with nothing to go by, all is searched
        exact = searched = not peaks or peaks[0].value <= cutoff
        if exact:
            every = [backends.get(k) or self.backend(values | case) for k, case in enumerate(cases)]
            settings = [values | case for case in cases]
            self.last_cases = self.search_cases(settings, every, tracked, cutoff)
            exact = all(case.is_global for case in self.last_cases)
            peaks = merged(case.peaks for case in self.last_cases)
            if not self.may_be_empty and not all(case.peaks for case in self.last_cases):
                raise empty_pseudospectrum(self.last_cases)
        peaks = peaks[: 2 * self.branch_count]
        gradients = velocities(self.problem, values, peaks, cases).real
        sample = Sample(point, peaks, gradients, exact, searched)
        self.samples.append(sample)
        if exact and (self.best is None or sample.value < self.best.value):
            self.best, self.best_cases = sample, self.last_cases
        if not self._seeds and self.best is not None:
            log.debug("%d evaluations, best abscissa %.9g", len(self.samples), self.best.value)
        return sample

    def with_top_of(self, sample: Sample[Peak], other: Sample[Peak]) -> Sample[Peak]:
        top, values, cases = other.branches[0], self.box.values(sample.point), self.box.cases
        found = self.follow_branches(self.backend(values | cases[top.case]), [resume(top)], False)
        new = replace(found[0], case=top.case) if found else None
        if new is None or is_hinted(new, [(p.case, (p.point, None)) for p in sample.branches]):
            return sample
        peaks = sorted([*sample.branches, new], key=lambda peak: -peak.value)
        exact = sample.exact and peaks[0] is sample.branches[0]
        gradients = velocities(self.problem, values, peaks, cases).real
        self.samples.append(Sample(sample.point, peaks, gradients, exact, sample.is_thorough))
        return self.samples[-1]

    def follow_branches(self, backend: Backend, starts: Sequence[Start], rough: bool) -> list[Peak]:
        if not follows(self.problem):
            return follow(backend, starts, rough=rough)
        is_in_band = backend.perturbation.is_in_band
        within = follow(backend, [start for start in starts if is_in_band(start[0])], rough=rough)
        above = [start for start in starts if not is_in_band(start[0])]
        return joined(within, tracked_above(backend, above, rough)) if above else within

    def search_cases(
        self,
        settings: Sequence[Values],
        backends: list[Backend],
        tracked: list[list[Peak]],
        cutoff: float,
    ) -> list[Case]:
        return self._searcher(settings, backends, tracked, self.branch_count, cutoff=cutoff)

    def check_best(self) -> float:
        """Makes the last checks of the best sample, and returns by how much they raised it."""
        assert self.best is not None
        if self.best_cases[0].findings is not None:
            return 0.0
        before, box = self.best, self.box
        values = box.values(before.point)
        self.best_cases = self.last_cases = self._searcher.checked(
            [values | case for case in box.cases], self.best_cases
        )
        peaks = merged(case.peaks for case in self.best_cases)[: 2 * self.branch_count]
        if not peaks:
            raise empty_pseudospectrum(self.best_cases)
        gradients = velocities(self.problem, values, peaks, box.cases).real
        self.best = Sample(before.point, peaks, gradients, True)
        self.samples[self.samples.index(before)] = self.best
        if self.best.value > before.value + peaks[0].resolution:
            self._found_by_checks.append((peaks[0].case, resume(peaks[0])))
        return self.best.value - before.value

    def from_eigenvalues(self, point: Array) -> Sample:
        """Climbs from the eigenvalues of the first case: enough to start a subspace from."""
        values, cases = self.box.values(point), self.box.cases
        backend = self.backend(values | cases[0])
        if isinstance(backend, DenseBackend):
            with threads_for(2 * self.problem.size):
                backend.spectrum()
        tracked = follow(backend, [start for case, start in self._tracked(point) if case == 0])
        peaks = first_peaks(backend, self.branch_count, tracked)
        self.last_cases = [Case(peaks, backend.spectrum(), backend)]
        if not peaks:
            return self(point, math.inf)
        gradients = velocities(self.problem, values, peaks, cases).real
        self.samples.append(Sample(point, peaks, gradients, False, searched=True))
        return self.samples[-1]

    def leading_eigenvectors(self, count: int) -> list[list[Array]]:
        ranked = (islice(ranked_starts(c.backend, c.spectrum), count) for c in self.last_cases)
        return [[vector for _, vector in starts if vector is not None] for starts in ranked]

    def on(self, smaller: Problem) -> Self:
        return type(self)(smaller, seeds=self.samples)

    def landscape(self, tolerance: float) -> Landscape[Abscissa]:
        """Its first sample must be the lower corner."""
        elsewhere = Abscissa(self.problem).from_eigenvalues
        return Landscape(self, natural_stretch(self.problem, self.samples[0], elsewhere), tolerance)

    def floors(self, stretch: Stretch) -> ContinuedFloors:
        return ContinuedFloors(self.problem, stretch, self.branch_count, self._trusted)

    def probes(self) -> list[Callable[[Array], Sample]]:
        problem, best = self.problem, self.best
        is_plain = len(self.box.cases) == 1 and not follows(problem)
        is_ranked = is_plain and problem.size > _RANKED_FROM
        thorough = self.from_eigenvalues if is_ranked else partial(self, cutoff=math.inf)
        if best is None or problem.size * len(self.box.free) <= _SEARCHED_UP_TO:
            return [thorough]
        return [partial(self._predicted, best), thorough]

    def _predicted(self, best: Sample[Peak], point: Array) -> Sample[Peak]:
        """From the branches that are likely to decide there; it may miss another mode."""
        linear = best.values + best.gradients @ (point - best.point)
        peaks = [best.branches[index] for index in np.argsort(-linear)[:_PREDICTED]]
        # With less damping, the mode that decides at the lower corner comes back.
        corner = self.samples[:1] if (point < best.point).any() else []
        for other in (nearest(point, self.box, self.samples) or best, *corner):
            for top in other.branches[:1]:
                if all(abs(top.point - p.point) > p.radius for p in peaks):
                    peaks.append(top)
        return self(point, -math.inf, hints=[(peak.case, resume(peak)) for peak in peaks])

    @contextmanager
    def keeping_best(self) -> Iterator[None]:
        kept = self.best, self.best_cases
        try:
            yield
        finally:
            self.best, self.best_cases = kept

    def adopt(self, sample: Sample[Peak]) -> None:
        """The last exact sample becomes the best, though it may be a little higher."""
        self.best, self.best_cases = sample, self.last_cases

    def backend(self, values: dict[str, float]) -> Backend:
        choose = DenseBackend if self._seeds else backend_for
        backend = choose(self.problem.at(values), self.problem.perturbation)
        if self._recheck_bounded:
            check_bounded(backend, values)
        return backend

    def _tracked(self, point: Array) -> list[Hint]:
        return hints_at(point, self.box, self.samples, self._seeds, self.branch_count)

    @property
    def scale(self) -> float:
        """The size of the abscissa, to which tolerances are relative."""
        samples = [*self._seeds[:1], *self.samples[:1], *([self.best] if self.best else [])]
        return max(sample.branches[0].size for sample in samples if sample.branches)


def empty_pseudospectrum(cases: Sequence[Case]) -> InputError:
    case = next(case for case in cases if not case.peaks)
    backend, doubts = case.backend, case.findings.doubts if case.findings else ()
    if reasons := [*doubts, *sorted(backend.caveats)]:
        return InputError(f"No mode was found. {reasons[0]}")
    if math.isfinite(backend.perturbation.band):
        return InputError("No mode lies below the frequency limit; raise the limit.")
    return InputError("The polynomial has no finite eigenvalue; give it a mass or damping matrix.")
