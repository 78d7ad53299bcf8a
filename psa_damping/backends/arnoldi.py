"""The eigenvalues of a quadratic polynomial nearest a shift, by block shift-and-invert Arnoldi.

The state is (x, λx / speed), weighted by the square roots of the masses so that the operator is
nearly normal.
"""

from __future__ import annotations

from contextlib import nullcontext
from typing import NamedTuple

import numpy as np
import scipy.linalg as sl

from ..linalg.matrices import Array, adjoint, noise, sparse
from ..linalg.threads import threads_for
from ..polynomial import Polynomial
from .resolvent import SparseResolvent

_CONVERGED = 1e-9
_ORTHOGONAL = 1e-10
_ADJOINT_STEPS = 2
_LONG_VECTORS = 60_000  # their basis is far larger than the cache, and threads read it faster


class Neighbours(NamedTuple):
    """Converged eigenpairs, and the disc about the shift that holds no other eigenvalue."""

    values: Array
    vectors: Array
    radius: float
    next_value: complex  # the nearest estimate that did not converge
    spacing: float  # about how much the radius grows with each further eigenvalue


class Arnoldi:
    """Keeps `resolvent` at the shift while it is in use. `most` bounds the number of vectors."""

    def __init__(
        self,
        polynomial: Polynomial,
        resolvent: SparseResolvent,
        shift: complex,
        width: int,
        most: int,
    ) -> None:
        self._polynomial, self._resolvent, self._shift, self._width = (
            polynomial,
            resolvent,
            shift,
            width,
        )
        size = polynomial.size
        resolvent.move_to(shift)
        masses = abs(sparse(polynomial.bases[2]).diagonal())
        weights = np.sqrt(
            np.maximum(masses, 1e-6 * np.median(masses[masses > 0]) if masses.any() else 1)
        )[:, None]
        velocity = noise(size, width) / weights
        position = -resolvent.solve(polynomial.coefficient_times(2, velocity) + 1e-100 * velocity)
        speed = max(abs(shift), (np.sqrt(size * width) / np.linalg.norm(weights * position)) ** 0.5)
        self._weights = np.vstack([weights, weights / speed])
        self._reciprocals = 1 / self._weights
        self._rows = np.empty((most + width, 2 * size), complex)
        self._hessenberg = np.zeros((most + width, most), complex)
        self._rows[:width] = np.linalg.qr(self._weights * np.vstack([position, shift * position]))[
            0
        ].T
        # A random combination of the basis shows at little cost whether a block is orthogonal.
        self._witness = noise(width) @ self._rows[:width]
        self.count = 0

    def extend(self, count: int) -> None:
        polynomial, size, width = self._polynomial, self._polynomial.size, self._width
        while self.count < min(count, self._hessenberg.shape[1] - width + 1):
            start, end = self.count, self.count + width
            states = np.multiply(self._rows[start:end].T, self._reciprocals, order="C")
            position, velocity = states[:size], states[size:]
            forces = polynomial.coefficient_times(2, velocity + self._shift * position)
            result = -self._resolvent.solve(forces + polynomial.coefficient_times(1, position))
            velocity[:] = position + self._shift * result
            position[:] = result
            block = np.multiply(states, self._weights, out=states).T
            with threads_for(size) if size >= _LONG_VECTORS else nullcontext():
                self._orthogonalize(block, start, end)
            self.count = end

    def _orthogonalize(self, block: Array, start: int, end: int) -> None:
        """Block Gram–Schmidt, repeated only if the first pass cancelled too many digits."""
        basis, triangle = self._rows[:end], np.eye(self._width)
        for _ in range(3):
            overlaps = (basis @ block.conj().T).conj()
            self._hessenberg[:end, start:end] += overlaps @ triangle
            block, factor = _orthonormal_rows(block - overlaps.T @ basis)
            triangle = factor @ triangle
            drift = abs(self._witness @ block.conj().T).max()
            if drift < _ORTHOGONAL:
                break
        self._rows[end : end + self._width] = block
        self._hessenberg[end : end + self._width, start:end] = triangle
        self._witness += noise(self._width, seed=end) @ block

    def neighbours(self) -> Neighbours:
        count, size = self.count, self._polynomial.size
        square = self._hessenberg[:count, :count]
        inverses, rotations = np.linalg.eig(square)
        if abs(square @ rotations - rotations * inverses).max() > 1e-12 * abs(inverses).max():
            # Balancing a Hessenberg matrix can ruin its eigenvectors; a pencil is not balanced.
            inverses, rotations = sl.eig(square, np.eye(count), check_finite=False)
            rotations /= np.linalg.norm(rotations, axis=0)
        residuals = np.linalg.norm(
            self._hessenberg[count : count + self._width, :count] @ rotations, axis=0
        )
        residuals += 1e-15 * abs(inverses).max()
        converged = residuals <= _CONVERGED * abs(inverses)
        reaches = np.where(converged, 1e-7 * abs(inverses).max(), abs(inverses) + residuals)
        nearest = int(np.argmax(reaches))
        inside = converged & (abs(inverses) > reaches[nearest])
        vectors = self._rows[:count, :size].T @ rotations[:, inside] / self._weights[:size]
        next_value = self._shift + (1 / inverses[nearest] if inverses[nearest] else 0)
        fair = max(int(inside.sum()), count // 2)  # so many estimates are about in their places
        spacing = 1 / (fair * np.sort(abs(inverses))[-fair] + 1e-300)
        values = self._shift + 1 / inverses[inside]
        return Neighbours(values, vectors, 1 / reaches[nearest], next_value, spacing)


def _orthonormal_rows(block: Array) -> tuple[Array, Array]:
    """Q with orthonormal rows and R such that blockᵀ = Qᵀ R."""
    if len(block) == 1:
        length = np.sqrt(np.vdot(block, block).real) + 1e-300
        return block * (1 / length), np.array([[length]])
    columns, triangle = np.linalg.qr(block.T)
    return columns.T, triangle


def left_vectors(
    polynomial: Polynomial,
    resolvent: SparseResolvent,
    shift: complex,
    found: Neighbours,
    chosen: Array,
) -> Array:
    """Estimates of some left eigenvectors, by inverse iteration with the adjoint at the shift.

    Each iterate is kept biorthogonal to all right eigenvectors of the disc, so only the
    eigenvalues outside it disturb the result, and those die away.
    """
    values, rights = found.values, found.vectors
    inertia = polynomial.adjoint_times(2, rights)
    guesses = np.vstack([polynomial.adjoint_times(1, rights) + inertia * values.conj(), inertia])
    rows = adjoint(np.vstack([rights, rights * values]))
    overlaps = rows @ guesses
    states, targets = guesses[:, chosen], np.eye(len(values))[:, chosen]
    for _ in range(_ADJOINT_STEPS):
        states = states - guesses @ np.linalg.solve(overlaps, rows @ states - targets)
        first, second = np.vsplit(states, 2)
        lefts = (
            -resolvent.solve_adjoint(first + np.conj(shift) * second)
            * (values[chosen] - shift).conj()
        )
        inertia = polynomial.adjoint_times(2, lefts)
        damping = polynomial.adjoint_times(1, lefts) + np.conj(shift) * inertia
        states = np.vstack([damping + second * (values[chosen] - shift).conj(), inertia])
    return lefts
