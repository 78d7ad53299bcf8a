"""How well a vector satisfies the equations, computed afresh from the matrices."""

from __future__ import annotations

import numpy as np

from ..linalg.matrices import Array
from ..polynomial import Polynomial

SMALL_RESIDUAL = 1e-6  # rounding leaves 1e-16 to 1e-9, and a wrong assumption far more
GROWING = 1e-11  # of |λ|: an undamped mode is not called unstable for less
_RIGHTMOST = 10


def reported(values: Array) -> Array:
    """Which eigenvalues a result shows: the rightmost few, and every unstable one."""
    order = np.argsort(-values.real, kind="stable")
    is_unstable = values.real[order] > GROWING * abs(values[order])
    return order[is_unstable | (np.arange(len(order)) < _RIGHTMOST)]


def backward_errors(polynomial: Polynomial, sizes: Array, x: Array, residuals: Array) -> Array:
    """For each column: its residual against the forces that meet in P(z) x, where |z| = size.

    Rows are scaled by the diagonal, so that a penalty spring or another unit hides nothing.
    """
    forces = sum(polynomial.magnitude_times(k, abs(x)) * sizes**k for k in range(3))
    diagonal = sum(polynomial.magnitude_diagonal(k)[:, None] * sizes**k for k in range(3))
    weights = 1 / np.sqrt(np.where(diagonal > 0, diagonal, np.max(diagonal, axis=0) + 1e-300))
    lengths = np.linalg.norm(weights * forces, axis=0)
    return np.linalg.norm(weights * residuals, axis=0) / (lengths + 1e-300)
