"""Eigenvalues of a matrix whose rows differ in size by many orders, as beside a penalty spring."""

from __future__ import annotations

import numpy as np
import scipy.linalg as sl

from .matrices import Array

_GRADED = 1e6  # the largest row over the smallest; below it the order of the rows costs few digits


def eig(matrix: Array) -> tuple[Array, Array]:
    if (found := _largest_first(matrix)) is None:
        return np.linalg.eig(matrix)
    ordered, order, scale = found
    values, vectors = np.linalg.eig(ordered)
    return values, scale[:, None] * vectors[np.argsort(order)]


def eigvals(matrix: Array) -> Array:
    found = _largest_first(matrix)
    return np.linalg.eigvals(matrix if found is None else found[0])


def _largest_first(matrix: Array) -> tuple[Array, Array, Array] | None:
    """The QR algorithm keeps the digits of small eigenvalues if the entries fall downwards."""
    rows = abs(matrix).max(axis=1)
    if rows.max() <= _GRADED * rows.min():
        return None
    with np.errstate(invalid="ignore"):  # SciPy casts the scales to indices that it does not use
        balanced, (scale, _) = sl.matrix_balance(matrix, permute=False, separate=True)
    order = np.argsort(-abs(balanced).max(axis=1), kind="stable")
    return balanced[np.ix_(order, order)], order, scale
