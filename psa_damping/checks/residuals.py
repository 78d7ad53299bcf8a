"""How well the point and the modes satisfy the equations, computed afresh from the matrices."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Protocol

import numpy as np

from ..algorithms.climb import Peak
from ..algorithms.eigenpair import likeness, nearby_eigenpair
from ..backends import Backend, Spectrum
from ..backends.dense import DenseBackend
from ..linalg.matrices import Array
from .outcome import Findings

SMALL_RESIDUAL = 1e-6  # rounding leaves 1e-16 to 1e-9, and a wrong assumption far more
GROWING = 1e-11  # of |λ|: an undamped mode is not called unstable for less
_RIGHTMOST = 10  # as many as a result lists
_ACCURATE = 1e-5  # of the abscissa's size: what an ill-conditioned model may lose to rounding
_WORTH_REFINING = 1e-10  # a smaller residual leaves a simple eigenvalue all its printed digits
# The error of a double eigenvalue is the square root of its residual, and each step halves it.
_DOUBLE, _WORTH_REFINING_A_DOUBLE, _STEPS_TO_A_DOUBLE, _REFINED = 1e-3, 1e-14, 30, 3e-8


def reported(values: Array) -> Array:
    """Which eigenvalues a result shows: the rightmost few, and every unstable one."""
    order = np.argsort(-values.real, kind="stable")
    is_unstable = values.real[order] > GROWING * abs(values[order])
    return order[is_unstable | (np.arange(len(order)) < _RIGHTMOST)]


class Magnitudes(Protocol):
    """Of the entries of K, C and M, for degree 0, 1 and 2."""

    def magnitude_times(self, degree: int, x: Array) -> Array: ...

    def magnitude_diagonal(self, degree: int) -> Array: ...


def backward_errors(polynomial: Magnitudes, sizes: Array, x: Array, residuals: Array) -> Array:
    """For each column: its residual against the forces that meet in P(z) x, where |z| = size.

    Rows are scaled by the diagonal, so that a penalty spring or another unit hides nothing.
    """
    forces = sum(polynomial.magnitude_times(k, abs(x)) * sizes**k for k in range(3))
    diagonal = sum(polynomial.magnitude_diagonal(k)[:, None] * sizes**k for k in range(3))
    weights = 1 / np.sqrt(np.where(diagonal > 0, diagonal, np.max(diagonal, axis=0) + 1e-300))
    lengths = np.linalg.norm(weights * forces, axis=0)
    return np.linalg.norm(weights * residuals, axis=0) / (lengths + 1e-300)


def tolerance_of(peak: Peak) -> float:
    return _ACCURATE * peak.size + 100 * peak.resolution


def check_point(backend: Backend, peak: Peak) -> Findings:
    """P(z) v = ε p_w W² u, for unit vectors, puts z on the boundary."""
    perturbation, z = backend.perturbation, peak.point
    sigma, left, right, _, _ = backend.triplet(z, peak.right)
    level = perturbation.level(z)
    force, size = (
        sigma * perturbation.metric.apply(left)[:, None],
        np.array([max(abs(z), peak.size)]),
    )

    def error_of(x: Array) -> float:
        polynomial = backend.polynomial
        return float(backward_errors(polynomial, size, x, polynomial.times(z, x) - force)[0])

    if (error := error_of(right[:, None])) > SMALL_RESIDUAL:  # a penalty spring magnifies rounding
        solved = backend.solve(z, force)
        error = max(error_of(solved), abs(float(perturbation.metric.norms(solved)[0]) - 1))
    shift = abs(sigma - level) / peak.steepness
    return Findings.of(
        "the point is on the boundary",
        error <= SMALL_RESIDUAL and shift <= tolerance_of(peak),
        max(error, shift / peak.size),
        f"rounding leaves the abscissa uncertain by {shift:.1g} (residual {error:.1g}); the "
        "matrices span too many orders of magnitude for this ε, so remove extreme springs.",
    )


def check_eigenvalues_are_inside(spectrum: Spectrum, peak: Peak) -> Findings:
    """A motion that the norm hardly weighs has a region too small to climb. Silent if it passes."""
    values = spectrum.values
    beyond = values[values.real > peak.value + tolerance_of(peak) + GROWING * abs(values)]
    if not len(beyond):
        return Findings()
    rate = beyond.real.max()
    return Findings.of(
        "no eigenvalue right of the abscissa",
        False,
        rate,
        f"a mode has the growth rate {rate:.6g}, so the abscissa is at least that; its region "
        "could not be followed, most likely because it has no mass.",
    )


def check_eigenpairs(
    backend: Backend, spectrum: Spectrum, size: float
) -> tuple[Spectrum, Findings]:
    """Those that a result shows. One that a stiff model has cost digits is refined first."""
    polynomial, values = backend.polynomial, spectrum.values.copy()
    vectors = {index: spectrum.vector(index) for index in reported(values).tolist()}

    def errors() -> list[float]:
        if not vectors:
            return []
        x, z = np.column_stack(list(vectors.values())), values[list(vectors)]
        sizes = np.maximum(abs(z), size)
        return backward_errors(polynomial, sizes, x, polynomial.times(z, x)).tolist()

    for index, error in zip(list(vectors), errors(), strict=True):
        if found := _refined(backend, values, index, vectors, error):
            values[index], vectors[index] = found
        elif error > SMALL_RESIDUAL and _is_a_poor_copy(backend, values, index, vectors[index]):
            others = np.delete(np.arange(len(values)), index)
            return check_eigenpairs(backend, spectrum.at(others), size)
    worst = np.max(errors(), initial=0.0)
    refined = replace(
        spectrum, values=values, vector=lambda k: vectors[k] if k in vectors else spectrum.vector(k)
    )
    return refined, Findings.of(
        "residuals of the eigenpairs",
        worst <= SMALL_RESIDUAL,
        worst,
        f"a reported mode leaves a residual of {worst:.1g} in the equations of motion.",
    )


def _refined(
    backend: Backend, values: Array, index: int, vectors: dict[int, Array], error: float
) -> tuple[complex, Array] | None:
    """None if it is good as it is, or if Newton's method fails or ends on another mode."""
    z, others = complex(values[index]), np.delete(values, index)
    vector, is_double = vectors[index], _may_be_defective(backend, values, index, vectors)
    if error <= (_WORTH_REFINING_A_DOUBLE if is_double else _WORTH_REFINING):
        return None
    found = nearby_eigenpair(backend, z, vector, _REFINED, _STEPS_TO_A_DOUBLE if is_double else 8)
    if found is None:
        return None
    own = (_DOUBLE if is_double else SMALL_RESIDUAL) * abs(z)
    if abs(found[0] - z) >= max(own, abs(others - found[0]).min(initial=math.inf)):
        return None
    is_real = backend.polynomial.real and z.imag == 0
    return complex(found[0].real) if is_real else found[0], found[1]


def _may_be_defective(
    backend: Backend, values: Array, index: int, vectors: dict[int, Array]
) -> bool:
    """A close neighbour is enough where steps are cheap; elsewhere it must have the same shape."""
    z = complex(values[index])
    is_close = abs(values - z) < _DOUBLE * abs(z)
    is_close[index] = False
    if isinstance(backend, DenseBackend):
        return bool(is_close.any() or 0 < 2 * abs(z.imag) < _DOUBLE * abs(z))
    metric, own = backend.perturbation.metric, vectors[index]
    return any(
        is_close[k] and likeness(metric, own, other) > 1 - _DOUBLE for k, other in vectors.items()
    )


def _is_a_poor_copy(backend: Backend, values: Array, index: int, vector: Array) -> bool:
    """Of another known eigenvalue, as a second Arnoldi run on stiff matrices may give."""
    found = nearby_eigenpair(backend, complex(values[index]), vector, _REFINED)
    if found is None or abs(found[0] - values[index]) > _DOUBLE * abs(found[0]):
        return False
    return bool((abs(np.delete(values, index) - found[0]) <= SMALL_RESIDUAL * abs(found[0])).any())
