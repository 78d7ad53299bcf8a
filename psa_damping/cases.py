"""The global abscissa of each worst case, computed here or by workers."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from .backends import Backend, Spectrum, backend_for
from .climb import Peak
from .criss_cross import criss_cross
from .linalg.matrices import Array
from .parallel import Workers
from .problem import Problem
from .starts import first_peaks

_WORTH_SENDING = 200  # a smaller case takes less time than its message
_VECTORS_SENT = 12


@dataclass(frozen=True, eq=False)
class Case:
    """One searched polynomial: its peaks, rightmost first, and its eigenvalues."""

    peaks: list[Peak]
    spectrum: Spectrum
    backend: Backend


def search_case(backend: Backend, tracked: Sequence[Peak], count: int) -> Case:
    """The global abscissa of one polynomial, with up to `count` further branches."""
    peaks = criss_cross(backend, first_peaks(backend, count, tracked))
    return Case(peaks, backend.spectrum(), backend)


class CaseSearcher:
    def __init__(self, problem: Problem, executor: Executor | None = None) -> None:
        self._problem = problem
        worthwhile = len(problem.box.cases) > 1 and problem.size >= _WORTH_SENDING
        self._workers = Workers(problem, executor) if executor and worthwhile else None

    def __call__(
        self,
        settings: list[dict[str, float]],
        backends: list[Backend],
        tracked: Sequence[Sequence[Peak]],
        count: int,
    ) -> list[Case]:
        if self._workers is None:
            return [
                search_case(b, peaks, count) for b, peaks in zip(backends, tracked, strict=True)
            ]
        items = [(values, peaks, count) for values, peaks in zip(settings, tracked, strict=True)]
        answers = dict(self._workers.map(_search_there, items))
        return [_received(backend, *answers[index]) for index, backend in enumerate(backends)]


def _search_there(
    problem: Problem, item: tuple[dict[str, float], list[Peak], int]
) -> tuple[Any, ...]:
    values, tracked, count = item
    case = search_case(backend_for(problem.at(values), problem.perturbation), tracked, count)
    eigenvalues, sensitivities = case.spectrum.values, case.spectrum.sensitivities
    wanted = np.argsort(-eigenvalues.real)[: _VECTORS_SENT + int((eigenvalues.real > 0).sum())]
    vectors = {int(index): case.spectrum.vector(index) for index in wanted}
    return case.peaks, eigenvalues, sensitivities, vectors, case.backend.caveats


def _received(
    backend: Backend,
    peaks: list[Peak],
    values: Array,
    sensitivities: Array,
    vectors: dict[int, Array],
    caveats: set[str],
) -> Case:
    def vector(index: int) -> Array:
        return (
            vectors[index]
            if index in vectors
            else backend.triplet(values[index] * (1 + 1e-11)).right
        )

    backend.caveats |= caveats
    return Case(peaks, Spectrum(values, sensitivities, vector), backend)
