"""Sparse factorisations: the protocol, the choice among them, and SuperLU."""

from __future__ import annotations

from typing import Literal, Protocol

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from ..registry import registered
from .matrices import Array, Matrix

Symmetry = Literal["definite", "symmetric", "general"]


class Factorization(Protocol):
    """Registered under `psa_damping.factorizations`. Singular input raises LinAlgError."""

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
    best = max(registered("factorizations"), key=lambda option: option.priority(matrix))
    return best(matrix, symmetry)


class SuperLU:
    """SciPy's SuperLU, set for the symmetric patterns of FE matrices."""

    def __init__(self, matrix: Matrix, symmetry: Symmetry) -> None:
        self._threshold = 0.0 if symmetry == "definite" else 0.01
        self.refactor(matrix)

    @staticmethod
    def priority(matrix: Matrix) -> float:
        return 1

    def refactor(self, matrix: Matrix) -> None:
        # Unit diagonal, so that rotations and translations compete fairly for pivots.
        diagonal = np.abs(matrix.diagonal())
        self._scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, diagonal.max() or 1.0))
        scaling = sp.diags_array(self._scale)
        try:
            self._factors = splu(
                sp.csc_array(scaling @ matrix @ scaling),
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=self._threshold,
                options={"SymmetricMode": True},
            )
        except RuntimeError as error:
            raise np.linalg.LinAlgError(str(error)) from None

    def solve(self, rhs: Array) -> Array:
        return self._solve(rhs, "N")

    def solve_adjoint(self, rhs: Array) -> Array:
        return self._solve(rhs, "H")

    def _solve(self, rhs: Array, transpose: str) -> Array:
        scale = self._scale if rhs.ndim == 1 else self._scale[:, None]
        return scale * self._factors.solve(scale * rhs, transpose)
