"""The eigenvalues of a quadratic polynomial nearest a shift, by shift-and-invert Arnoldi."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.linalg as sl

from ..linalg.matrices import Array, noise

_CONVERGED = 1e-9


class Neighbours(NamedTuple):
    """Converged eigenpairs, and the disc about the shift that holds no other eigenvalue."""

    values: Array
    vectors: Array
    radius: float
    next_value: complex  # the nearest estimate that did not converge


def neighbours(
    shift: complex,
    solve: Callable[[Array], Array],
    product: Callable[[int, Array], Array],
    size: int,
    steps: int,
) -> Neighbours:
    """`solve` inverts P(shift), and `product(k, x)` multiplies by the coefficient of zᵏ."""

    def apply(position: Array, velocity: Array) -> tuple[Array, Array]:
        result = -solve(product(2, velocity + shift * position) + product(1, position))
        return result, position + shift * result

    position, velocity = apply(np.zeros(size, complex), noise(size))
    speed = max(
        abs(shift), (np.sqrt(size) / np.linalg.norm(position)) ** 0.5
    )  # balances the halves
    basis = np.empty((steps + 1, 2 * size), complex)
    hessenberg = np.zeros((steps + 1, steps), complex)
    basis[0] = np.append(position, velocity / speed)
    basis[0] /= np.linalg.norm(basis[0])
    for step in range(steps):
        position, velocity = apply(basis[step, :size], basis[step, size:] * speed)
        vector = np.append(position, velocity / speed)
        for _ in range(2):
            overlaps = (basis[: step + 1] @ vector.conj()).conj()
            vector -= overlaps @ basis[: step + 1]
            hessenberg[: step + 1, step] += overlaps
        hessenberg[step + 1, step] = length = np.linalg.norm(vector)
        if length <= 1e-14 * abs(hessenberg[:, step]).max():
            steps = step + 1
            break
        basis[step + 1] = vector / length
    # As a pencil, because balancing a Hessenberg matrix can ruin its eigenvectors.
    inverses, rotations = sl.eig(hessenberg[:steps, :steps], np.eye(steps))
    rotations /= np.linalg.norm(rotations, axis=0)
    residuals = abs(hessenberg[steps, steps - 1] * rotations[-1])
    residuals += 1e-15 * abs(inverses).max()
    converged = residuals <= _CONVERGED * abs(inverses)
    reaches = np.where(converged, 1e-7 * abs(inverses).max(), abs(inverses) + residuals)
    nearest = int(np.argmax(reaches))
    inside = converged & (abs(inverses) > reaches[nearest])
    vectors = basis[:steps, :size].T @ rotations[:, inside]
    next_value = shift + 1 / inverses[nearest] if inverses[nearest] else shift
    return Neighbours(shift + 1 / inverses[inside], vectors, 1 / reaches[nearest], next_value)
