"""Intel MKL's PARDISO as a factorisation. Chosen by itself where the `mkl` wheel is installed."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from fem_models.limits import machine_memory
from psa_damping.linalg.factorization import SuperLU, Symmetry
from psa_damping.linalg.matrices import Array, Matrix, noise, times

from .mkl import Solver, library

_WORTHWHILE_ROWS = 3000  # below this SuperLU is done before MKL has been loaded
_WORTHWHILE_ROW_LENGTH = 8  # a banded matrix is solved faster by SuperLU
_SOUND = 1e-9  # a residual; sound factors leave 1e-16 to 1e-12, and changed pivots up to 0.3


class Pardiso:
    """PARDISO pivots only within blocks, and where that fails it changes the pivot and goes on.

    So each factorisation solves one known system, and SuperLU takes over if that goes wrong.
    """

    def __init__(self, matrix: Matrix, symmetry: Symmetry, is_definite: bool = False) -> None:
        self._symmetry: Symmetry = symmetry
        self._is_definite = is_definite
        matrix = sp.csr_array(matrix)
        self._dtype = matrix.dtype
        self._lay_out(matrix)
        values = self._scaled(matrix)
        self._solver = Solver(
            self._starts, self._columns, values, "definite" if is_definite else symmetry
        )
        if self._solver.bytes_needed > machine_memory():
            raise MemoryError("The factors do not fit.")
        self._factorize(matrix, values)

    @classmethod
    def definite(cls, matrix: Matrix) -> Pardiso:
        return cls(matrix, "symmetric", is_definite=True)

    @staticmethod
    def priority(matrix: Matrix) -> float:
        rows = matrix.shape[0]
        worthwhile = rows >= _WORTHWHILE_ROWS and matrix.nnz >= _WORTHWHILE_ROW_LENGTH * rows
        return 2 if worthwhile and matrix.nnz < 2**31 - rows and library() else 0

    def refactor(self, matrix: Matrix) -> None:
        self._factorize(matrix, self._scaled(matrix))

    def solve(self, rhs: Array) -> Array:
        return self._fallback.solve(rhs) if self._fallback else self._solve(rhs, False)

    def solve_adjoint(self, rhs: Array) -> Array:
        if self._fallback:
            return self._fallback.solve_adjoint(rhs)
        return self._solve(rhs.conj(), self._symmetry != "symmetric").conj()

    def negative_count(self) -> int | None:
        return (self._fallback or self._solver).negative_count()

    def fill(self) -> int:
        return self._solver.fill

    def root_solve(self, rhs: Array) -> Array | None:
        if self._fallback:
            return self._fallback.root_solve(rhs)
        if not self._is_definite:
            return None
        return np.multiply(self._scale[:, None], self._solver.root_solve(rhs), order="C")

    def _factorize(self, matrix: Matrix, values: Array) -> None:
        self._solver.factorize(values)
        is_sound = self._residual(matrix) <= _SOUND
        self._fallback = None if is_sound else SuperLU(matrix, self._symmetry)

    def _residual(self, matrix: Matrix) -> float:
        """Of one solve whose answer is known to be of order 1 in every scaled row."""
        rhs = times(matrix, self._scale * noise(matrix.shape[0]).real)
        misfit = times(matrix, self._solve(rhs, False)) - rhs
        return float(np.linalg.norm(self._scale * misfit) / np.linalg.norm(self._scale * rhs))

    def _lay_out(self, matrix: Matrix) -> None:
        """PARDISO wants sorted rows with every diagonal entry; `_source` leads back to the data."""
        size, indices = matrix.shape[0], matrix.indices
        kept, starts = np.arange(matrix.nnz), matrix.indptr
        if self._symmetry == "symmetric":
            rows = np.repeat(np.arange(size, dtype=indices.dtype), np.diff(starts))
            kept = np.flatnonzero(indices >= rows)
            starts = np.searchsorted(kept, starts)
        places = sp.csr_array((kept + 2.0, indices[kept], starts), shape=matrix.shape)
        places.sort_indices()
        if not places.diagonal().all():
            places = places + sp.eye_array(size, format="csr") / 2
        self._source = places.data.astype(np.int32) - 2
        self._starts, self._columns = (x.astype(np.int32) for x in (places.indptr, places.indices))
        self._absent = np.flatnonzero(self._source < 0)

    def _scaled(self, matrix: Matrix) -> Array:
        """With a unit diagonal, because PARDISO judges a pivot against the largest entry."""
        diagonal = np.abs(matrix.diagonal())
        self._scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, diagonal.max() or 1.0))
        values = matrix.data[self._source]
        values[self._absent] = 0
        values *= np.repeat(self._scale, np.diff(self._starts))
        values *= self._scale[self._columns]
        return values

    def _solve(self, rhs: Array, transposed: bool) -> Array:
        scale = self._scale if rhs.ndim == 1 else self._scale[:, None]
        scaled = np.multiply(scale, rhs, dtype=self._dtype, order="F")
        return np.multiply(scale, self._solver.solve(scaled, transposed), order="C")
