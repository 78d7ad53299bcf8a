"""Sparse factorisations: the protocol, the choice among them, and two from SciPy."""

from __future__ import annotations

from contextlib import suppress
from typing import Any, Literal, Protocol

import numpy as np
import scipy.sparse as sp
from scipy.linalg import get_lapack_funcs
from scipy.sparse.linalg import splu

from ..registry import registered
from .matrices import Array, Matrix, is_real

Symmetry = Literal["symmetric", "general"]  # symmetric means A = Aᵀ, also for complex A


class Factorization(Protocol):
    """Registered under `psa_damping.factorizations`. Singular input raises LinAlgError.

    It may also offer, for real symmetric matrices: `negative_count()`, of the eigenvalues;
    `fill()`, the entries of the lower factor; `root_solve(rhs)`, which is R⁻¹ rhs for some R with
    A = RᵀR, or None; and a class method `definite(matrix)`, which raises LinAlgError unless it is.
    """

    def __init__(self, matrix: Matrix, symmetry: Symmetry) -> None: ...

    @staticmethod
    def priority(matrix: Matrix) -> float:
        """The highest is used; 0 declines."""

    def refactor(self, matrix: Matrix) -> None:
        """Factorise new values on the same pattern, reusing what can be reused."""

    def solve(self, rhs: Array) -> Array:
        """A⁻¹ rhs, for a vector or a block of the matrix's own type."""

    def solve_adjoint(self, rhs: Array) -> Array:
        """A⁻ᴴ rhs."""


def factorize(matrix: Matrix, symmetry: Symmetry) -> Factorization:
    return _best_for(matrix)(matrix, symmetry)


def factorize_stiffness(matrix: Matrix) -> Factorization:
    """Of a Hermitian matrix that is most likely positive definite."""
    if is_real(matrix) and (definite := getattr(_best_for(matrix), "definite", None)):
        with suppress(np.linalg.LinAlgError):
            return definite(matrix)
    return factorize(matrix, "symmetric" if is_real(matrix) else "general")


def only_superlu_takes(matrix: Matrix) -> bool:
    return _best_for(matrix) is SuperLU


def _best_for(matrix: Matrix) -> Any:
    return max(registered("factorizations"), key=lambda option: option.priority(matrix))


def negative_count(matrix: Matrix, factors: Any = None) -> int | None:
    """Of a sparse Hermitian matrix's eigenvalues, by Sylvester's law; None if it is singular.

    `factors` are the matrix's own, if it has been factorised already.
    """
    try:
        if factors is None and _best_for(matrix) is not SuperLU and is_real(matrix):
            factors = factorize(matrix, "symmetric")
        count = factors.negative_count() if hasattr(factors, "negative_count") else None
        if count is None or not is_real(matrix):
            count = _negative_pivots(superlu(matrix, pivot_threshold=0.0))
    except np.linalg.LinAlgError:
        return None
    return count


def _negative_pivots(factors: Any) -> int | None:
    """Only an LU without row exchanges is an L D Lᴴ."""
    if not np.array_equal(factors.perm_r, factors.perm_c):
        return None
    return int((factors.U.diagonal().real < 0).sum())


class SuperLU:
    """SciPy's SuperLU, set for the symmetric patterns of FE matrices."""

    def __init__(self, matrix: Matrix, symmetry: Symmetry) -> None:
        self.refactor(matrix)

    @staticmethod
    def priority(matrix: Matrix) -> float:
        return 1

    def refactor(self, matrix: Matrix) -> None:
        # Unit diagonal, so that rotations and translations compete fairly for pivots.
        diagonal = np.abs(matrix.diagonal())
        self._scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, diagonal.max() or 1.0))
        scaling = sp.diags_array(self._scale)
        self._factors = superlu(scaling @ matrix @ scaling, pivot_threshold=0.01)

    def solve(self, rhs: Array) -> Array:
        return self._solve(rhs, "N")

    def solve_adjoint(self, rhs: Array) -> Array:
        return self._solve(rhs, "H")

    def negative_count(self) -> int | None:
        return _negative_pivots(self._factors)

    def fill(self) -> int:
        return int(self._factors.nnz) // 2

    def root_solve(self, rhs: Array) -> Array | None:
        factors = self._factors
        if self.negative_count() != 0:
            return None
        forces = (factors.L @ (np.sqrt(factors.U.diagonal())[:, None] * rhs))[factors.perm_r]
        return self._scale[:, None] * factors.solve(forces)

    def _solve(self, rhs: Array, transpose: str) -> Array:
        scale = self._scale if rhs.ndim == 1 else self._scale[:, None]
        return scale * self._factors.solve(scale * rhs, transpose)


class Tridiagonal:
    """LAPACK's, for chains: some twenty times faster than a general sparse LU."""

    def __init__(self, matrix: Matrix, symmetry: Symmetry) -> None:
        self._factor, self._solve = get_lapack_funcs(("gttrf", "gttrs"), dtype=matrix.dtype)
        self.refactor(matrix)

    @staticmethod
    def priority(matrix: Matrix) -> float:
        if matrix.shape[0] < 3 or matrix.nnz > 3 * matrix.shape[0]:
            return 0
        entries = sp.coo_array(matrix)
        return 3 if abs(entries.row - entries.col).max(initial=0) <= 1 else 0

    def refactor(self, matrix: Matrix) -> None:
        *self._factors, info = self._factor(*(matrix.diagonal(k) for k in (-1, 0, 1)))
        if info:
            raise np.linalg.LinAlgError("singular")

    def solve(self, rhs: Array) -> Array:
        return self._solve(*self._factors, rhs)[0]

    def solve_adjoint(self, rhs: Array) -> Array:
        return self._solve(*self._factors, rhs, trans="C")[0]


def superlu(matrix: Matrix, pivot_threshold: float) -> Any:
    try:
        return splu(
            sp.csc_array(matrix),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=pivot_threshold,
            options={"SymmetricMode": True},
        )
    except RuntimeError as error:
        raise np.linalg.LinAlgError(str(error)) from None


def definite_factors(matrix: Matrix) -> Any | None:
    """SuperLU's L D Lᴴ of a Hermitian matrix, or None if it is not positive definite."""
    try:
        factors = superlu(matrix, pivot_threshold=0.0)
    except np.linalg.LinAlgError:
        return None
    return factors if _negative_pivots(factors) == 0 else None
