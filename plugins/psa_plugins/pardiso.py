"""Intel MKL's PARDISO, through py-mkl-pardiso. Chosen by itself where that is installed."""

from __future__ import annotations

from functools import cache
from importlib import import_module
from typing import Any

import numpy as np
import scipy.sparse as sp

from psa_damping.linalg.factorization import Symmetry
from psa_damping.linalg.matrices import Array, Matrix

_WORTHWHILE_ROWS = 3000
_WORTHWHILE_ROW_LENGTH = 8  # a banded matrix is solved faster by SuperLU
_TYPES = {("f", "symmetric"): -2, ("f", "general"): 11, ("c", "symmetric"): 6, ("c", "general"): 13}
# Positions in PARDISO's iparm.
_ORDERING, _PERTURBATION, _PIVOTING = 1, 9, 20
_NESTED_DISSECTION = 2


@cache
def _library() -> Any:
    try:
        return import_module("pymklpardiso")
    except (ImportError, OSError):
        return None


class Pardiso:
    def __init__(self, matrix: Matrix, symmetry: Symmetry) -> None:
        self._symmetric, self._dtype = symmetry == "symmetric", matrix.dtype
        matrix = sp.csr_array(matrix)
        self._transpose: Pardiso | None = None
        self._untransposed = None if self._symmetric else matrix
        size = matrix.shape[0]
        rows = np.repeat(np.arange(size, dtype=matrix.indices.dtype), np.diff(matrix.indptr))
        kept = np.flatnonzero(matrix.indices >= rows) if self._symmetric else np.arange(matrix.nnz)
        # PARDISO wants sorted rows with every diagonal entry; `source` leads back to the data.
        places = sp.csr_array((kept + 2.0, (rows[kept], matrix.indices[kept])), shape=matrix.shape)
        places = places + sp.eye_array(size, format="csr") / 2
        places.sort_indices()
        self._source = places.data.astype(np.int64) - 2
        self._rows, self._columns = (
            np.repeat(np.arange(size), np.diff(places.indptr)),
            places.indices,
        )
        places.data = self._scaled(matrix)
        settings = {_ORDERING: _NESTED_DISSECTION, _PERTURBATION: 15, _PIVOTING: 1}
        try:
            self._solver = _library().PardisoSolver(
                places, _TYPES[matrix.dtype.kind, symmetry], iparms=settings
            )
        except RuntimeError as error:
            raise _translated(error) from None

    @staticmethod
    def priority(matrix: Matrix) -> float:
        rows = matrix.shape[0]
        worthwhile = rows >= _WORTHWHILE_ROWS and matrix.nnz >= _WORTHWHILE_ROW_LENGTH * rows
        return 2 if worthwhile and _library() else 0

    def _scaled(self, matrix: Matrix) -> Array:
        """With a unit diagonal, because PARDISO judges a pivot against the largest entry."""
        diagonal = np.abs(matrix.diagonal())
        self._scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, diagonal.max() or 1.0))
        values = np.where(self._source >= 0, matrix.data[self._source], 0)
        return values * self._scale[self._rows] * self._scale[self._columns]

    def refactor(self, matrix: Matrix) -> None:
        self._untransposed = None if self._symmetric else matrix
        try:
            self._solver.refactor(self._scaled(matrix))
        except RuntimeError as error:
            raise _translated(error) from None

    def solve(self, rhs: Array) -> Array:
        scale = self._scale if rhs.ndim == 1 else self._scale[:, None]
        return scale * self._solver.solve(np.asfortranarray(scale * rhs, self._dtype))

    def solve_adjoint(self, rhs: Array) -> Array:
        if self._symmetric:
            return self.solve(rhs.conj()).conj()
        # The wrapper drops its factors when asked to transpose, so Aᵀ gets its own.
        if self._untransposed is not None:
            transposed, self._untransposed = self._untransposed.T.tocsr(), None
            if self._transpose is None:
                self._transpose = Pardiso(transposed, "general")
            else:
                self._transpose.refactor(transposed)
        assert self._transpose is not None
        return self._transpose.solve(rhs.conj()).conj()


def _translated(error: RuntimeError) -> Exception:
    out_of_memory = "-2" in str(error) or "memory" in str(error).lower()
    return MemoryError(str(error)) if out_of_memory else np.linalg.LinAlgError(str(error))
