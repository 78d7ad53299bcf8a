"""The public verbs: abscissa, evaluate and minimize."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .backends import Backend, Spectrum, backend_for
from .backends.dense import DenseBackend
from .boundedness import check_bounded, check_box_bounded
from .criss_cross import STILL_GROWING, criss_cross
from .errors import InputError, suggest
from .linalg.threads import threads_for
from .objective import Objective, Sample, empty_pseudospectrum, gradients
from .perturbation import checked_positive
from .problem import Problem
from .results import Iteration, Result
from .search import is_global, search
from .search.landscape import Landscape, stretch_from
from .starts import first_peaks
from .subspace_abscissa import subspace_abscissa
from .subspace_minimize import subspace_minimize

INTERRUPTED = "The search was interrupted; this is the best point found so far."
_UNFINISHED = "The search reached its iteration limit; this is the best point found."
_LARGEST_CRISS_CROSS = 2000  # its Hamiltonian matrix has four times as many rows
_LARGEST_DIRECT = 60


def abscissa(
    M: Any,
    C: Any,
    K: Any,
    epsilon: float,
    weights: Sequence[float] = (1, 1, 1),
    method: str = "auto",
) -> Result:
    """The largest Re z with σ_min(z² M + z C + K) ≤ ε √(w_m² |z|⁴ + w_c² |z|² + w_k²).

    `method` is "auto", "criss-cross" (Algorithm 1) or "subspace" (Algorithm 2).
    """
    return evaluate(Problem(M, C, K, epsilon=epsilon, weights=weights), method=method)


def evaluate(
    problem: Problem, parameters: Mapping[str, float] | None = None, *, method: str = "auto"
) -> Result:
    """The abscissa, and its gradient, with every free parameter given a value."""
    _check_method(method, ("auto", "criss-cross", "subspace"))
    values = problem.box.complete(parameters or {})
    if method == "criss-cross" and problem.size > _LARGEST_CRISS_CROSS:
        raise InputError(
            f"The criss-cross method takes at most {_LARGEST_CRISS_CROSS} degrees of freedom and "
            f'this problem has {problem.size}; use method="auto".'
        )
    with threads_for(problem.size):
        choose = DenseBackend if method == "criss-cross" else backend_for
        backend = choose(problem.at(values), problem.perturbation)
        check_bounded(backend, values)
        iterates: list[complex] = []
        if method == "subspace":
            peaks, iterates = subspace_abscissa(problem, values, backend)
        else:
            peaks = criss_cross(backend, first_peaks(backend, count=2))
        if not peaks:
            raise empty_pseudospectrum(backend)
    point = np.array([values[name] for name in problem.box.free])
    sample = Sample(point, peaks, gradients(problem, values, peaks), exact=True)
    history = [Iteration(values, z.real) for z in iterates]
    return _result(problem, values, sample, backend, 1, history, searched_globally=True)


def minimize(problem: Problem, *, method: str = "auto", tolerance: float = 1e-8) -> Result:
    """The parameters with the smallest abscissa.

    The search is global for up to three free parameters. `method` is "auto", "direct" or
    "subspace" (Algorithm 3). `tolerance` is relative to the size of the abscissa, at the lower
    corner of the box or at the optimum. After Ctrl-C the best point so far is returned, with
    `converged` false.
    """
    _check_method(method, ("auto", "direct", "subspace"))
    tolerance = checked_positive(tolerance, "tolerance")
    box = problem.box
    if not box.free:
        return evaluate(problem, method="subspace" if method == "subspace" else "auto")
    if method == "auto":
        method = "direct" if problem.size <= _LARGEST_DIRECT else "subspace"
    objective = Objective(problem)
    history: list[Iteration] = []
    with threads_for(problem.size):
        check_box_bounded(problem)
        landscape = Landscape(objective, stretch_from(objective(box.lower), box), tolerance)
        try:
            if method == "subspace":
                converged = subspace_minimize(landscape, history)
            else:
                converged = search(landscape)
            stop = None if converged else _UNFINISHED
        except KeyboardInterrupt:
            stop = INTERRUPTED
    best, backend = objective.best, objective.best_backend
    assert best is not None and backend is not None  # the lower corner is exact
    history = history or _improvements(objective)
    count, searched_globally = len(objective.samples), is_global(len(box.free))
    return _result(
        problem, box.values(best.point), best, backend, count, history, searched_globally, stop
    )


def _check_method(method: str, known: Sequence[str]) -> None:
    if method not in known:
        raise InputError(f"There is no method '{method}'; {suggest(str(method), known)}")


def _improvements(objective: Objective) -> list[Iteration]:
    history, best = [], math.inf
    for sample in objective.samples:
        if sample.exact and sample.value < best:
            best = sample.value
            history.append(Iteration(objective.problem.box.values(sample.point), best))
    return history


def _result(
    problem: Problem,
    values: dict[str, float],
    sample: Sample,
    backend: Backend,
    evaluations: int,
    history: list[Iteration],
    searched_globally: bool,
    stop: str | None = None,
) -> Result:
    peak = sample.peaks[0]
    on_axis = problem.real and abs(peak.point.imag) < 1e-6 * peak.radius
    warnings = (*([stop] if stop else []), *sorted(backend.caveats))
    return Result(
        value=peak.value,
        point=complex(peak.value) if on_axis else peak.point,
        vector=peak.right,
        parameters=values,
        gradient=dict(zip(problem.box.free, sample.gradients[0].tolist(), strict=True)),
        guarantee="global-search" if searched_globally and not warnings else "local",
        converged=stop is None and STILL_GROWING not in warnings,
        warnings=warnings,
        evaluations=evaluations,
        history=tuple(history),
        _peaks=sample.peaks,
        _spectrum=_rightmost_first(backend),
    )


def _rightmost_first(backend: Backend) -> Spectrum:
    spectrum = backend.spectrum()
    in_band = np.flatnonzero(abs(spectrum.values.imag) <= backend.perturbation.band)
    order = in_band[np.argsort(-spectrum.values.real[in_band], kind="stable")]
    return Spectrum(
        spectrum.values[order], spectrum.sensitivities[order], lambda i: spectrum.vector(order[i])
    )
