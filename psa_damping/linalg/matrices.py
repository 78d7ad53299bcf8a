"""The four ways a matrix is stored: diagonal (a 1-D array), dense, sparse, or low rank."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from ..errors import InputError
from .products import dense_times, is_large_sparse, sparse_times

Array = NDArray[Any]
Matrix = Any  # one of the four; SciPy's sparse classes carry no types

_MANY_ROWS, _LONG = 4000, 4  # of a basis; and times its columns
_FEW_ROWS = 12  # a large matrix with no more rows in use than this is kept as low rank


class LowRank:
    """The matrix `left @ right.conj().T`, never formed. One vector b gives a damper's b bᵀ."""

    def __init__(self, left: Any, right: Any = None) -> None:
        self.left = _columns(left)
        self.right = self.left if right is None else _columns(right)
        if self.left.shape[1] != self.right.shape[1]:
            raise InputError(
                f"The factors of a low-rank matrix have {self.left.shape[1]} and "
                f"{self.right.shape[1]} columns; give both the same number."
            )

    def __repr__(self) -> str:
        return f"LowRank(shape={self.shape}, rank={self.left.shape[1]})"

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.left), len(self.right)


def _columns(factor: Any) -> Array:
    array = _numeric(factor.toarray() if sp.issparse(factor) else factor, "low-rank factor")
    return array if array.ndim == 2 else array.reshape(len(array), -1)


def _numeric(given: Any, name: str) -> Array:
    try:
        array = np.atleast_1d(np.asarray(given))
        if array.dtype.kind not in "biufc":
            raise ValueError
    except (TypeError, ValueError):
        raise InputError(
            f"The {name} is not an array of numbers; give rows of equal length."
        ) from None
    if not np.isfinite(array).all():
        raise InputError(f"The {name} holds NaN or infinite entries; correct them at their source.")
    if np.iscomplexobj(array) and array.imag.any():
        return array.astype(complex, copy=False)
    return array.real.astype(float, copy=False)


def checked(given: Any, name: str) -> Matrix:
    """A user's square matrix as float or complex, with NaN and odd shapes refused."""
    matrix = given
    if sp.issparse(given):
        matrix = sp.csr_array(given)
        data = _numeric(matrix.data, name)
        matrix = sp.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)
    elif not isinstance(given, LowRank):
        matrix = _numeric(given, name)
        matrix = matrix.reshape(1, 1) if matrix.size == 1 else matrix
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.shape[0]:
        raise InputError(
            f"The {name} has shape {' × '.join(map(str, matrix.shape))}; give a square matrix."
        )
    return matrix


def compact(matrix: Matrix, diagonals: bool = True) -> Matrix:
    """The cheapest storage that holds a square matrix exactly."""
    if isinstance(matrix, LowRank) or matrix.ndim == 1:
        return matrix
    diagonal = np.array(matrix.diagonal())
    entries = matrix.count_nonzero() if sp.issparse(matrix) else np.count_nonzero(matrix)
    if diagonals and entries == np.count_nonzero(diagonal):
        return diagonal
    size = len(diagonal)
    if size > 4 * _FEW_ROWS and entries <= _FEW_ROWS * size:
        rows = np.unique(matrix.nonzero()[0])
        if 0 < len(rows) <= _FEW_ROWS:
            selector = np.zeros((size, len(rows)))
            selector[rows, np.arange(len(rows))] = 1
            return LowRank(selector, dense(matrix[rows]).conj().T)
    return matrix


def dense(matrix: Matrix) -> Array:
    if isinstance(matrix, LowRank):
        return matrix.left @ matrix.right.conj().T
    if not isinstance(matrix, np.ndarray):
        return matrix.toarray()
    return np.diag(matrix) if matrix.ndim == 1 else matrix


def sparse(matrix: Matrix) -> Matrix:
    if isinstance(matrix, LowRank):
        return sp.csr_array(matrix.left) @ sp.csr_array(matrix.right.conj().T)
    return sp.diags_array(matrix, format="csr") if matrix.ndim == 1 else sp.csr_array(matrix)


def is_diagonal(matrix: Matrix) -> bool:
    return isinstance(matrix, np.ndarray) and matrix.ndim == 1


def is_real(matrix: Matrix) -> bool:
    if isinstance(matrix, LowRank):
        return is_real(matrix.left) and is_real(matrix.right)
    return bool(matrix.dtype.kind != "c")


def add(first: Matrix, second: Matrix) -> Matrix:
    """The sum of two matrices that are not low rank, in the tightest common storage."""
    if first.ndim == second.ndim and type(first) is type(second):
        return first + second
    if any(isinstance(matrix, np.ndarray) and matrix.ndim == 2 for matrix in (first, second)):
        return dense(first) + dense(second)
    return sparse(first) + sparse(second)


def common_pattern(matrices: list[Matrix]) -> tuple[Matrix, list[Array]]:
    """A sorted pattern with the diagonal and all their entries, and each one's values on it."""
    size = matrices[0].shape[0]
    pattern = sum(map(abs, matrices), sp.eye_array(size, format="csr"))
    pattern.sort_indices()
    rows = np.repeat(np.arange(size), np.diff(pattern.indptr))
    return pattern, [np.asarray(matrix[rows, pattern.indices]).ravel() for matrix in matrices]


def times(matrix: Matrix, x: Array) -> Array:
    """`matrix @ x` for a vector or a block, without making a real matrix complex."""
    if isinstance(matrix, LowRank):
        return matrix.left @ (matrix.right.conj().T @ x)
    if matrix.ndim == 1:
        return matrix * x if x.ndim == 1 else matrix[:, None] * x
    if matrix.shape[1] < 64 and matrix.shape[0] < _MANY_ROWS:
        return matrix @ x
    multiply: Callable[[Any, Array], Array] = operator.matmul
    if is_large_sparse(matrix):
        multiply = sparse_times
    elif isinstance(matrix, np.ndarray) and max(matrix.shape) > _LONG * min(matrix.shape):
        multiply = dense_times
    if x.dtype.kind != "c" or matrix.dtype.kind == "c":
        return multiply(matrix, x)
    if x.ndim == 1:
        real, imaginary = (multiply(matrix, np.ascontiguousarray(p)) for p in (x.real, x.imag))
        return real + 1j * imaginary
    parts = np.ascontiguousarray(x).view(x.real.dtype)
    product = np.ascontiguousarray(multiply(matrix, parts))
    return product.view(np.result_type(product, 1j))


def magnitude_times(matrix: Matrix, x: Array, power: int = 1) -> Array:
    """With the size of each entry, to a power. A large matrix is never copied whole."""
    if is_large_sparse(matrix) and matrix.format == "csr":
        return sparse_times(matrix, x, lambda entries: abs(entries) ** power)
    return times(magnitudes(matrix) if power == 1 else abs(matrix) ** power, x)


def adjoint(matrix: Matrix) -> Matrix:
    if isinstance(matrix, LowRank):
        return LowRank(matrix.right, matrix.left)
    return matrix.T if is_real(matrix) else matrix.conj().T


def magnitudes(matrix: Matrix) -> Matrix:
    """Entry by entry; of a low-rank matrix, a bound on them."""
    if isinstance(matrix, LowRank):
        return LowRank(abs(matrix.left), abs(matrix.right))
    return abs(matrix)


def congruence(matrix: Matrix, basis: Array) -> Matrix:
    """Vᴴ A V. A low-rank matrix stays low rank."""
    rows = adjoint(basis)
    if isinstance(matrix, LowRank):
        shared = matrix.right is matrix.left
        return LowRank(rows @ matrix.left, None if shared else rows @ matrix.right)
    return rows @ times(matrix, basis)


def noise(*shape: int, seed: int = 0) -> Array:
    """Seeded complex Gaussian entries of variance 1: start vectors that favour no direction."""
    parts = np.random.default_rng(seed).standard_normal((*shape, 2)) * np.sqrt(0.5)
    return parts.view(complex)[..., 0]
