"""Solves with a sparse P(z), one point at a time, on a pattern that is analysed once."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from ..linalg.factorization import Factorization, factorize
from ..linalg.matrices import Array, sparse
from ..polynomial import Polynomial


class SparseResolvent:
    """Low-rank terms enter through Woodbury's identity, so that they fill nothing in."""

    def __init__(self, polynomial: Polynomial) -> None:
        self._polynomial = polynomial
        bases = [sparse(base) for base in polynomial.bases]
        pattern = sum(map(abs, bases), sp.eye_array(polynomial.size, format="csr"))
        pattern.sort_indices()
        rows = np.repeat(np.arange(polynomial.size), np.diff(pattern.indptr))
        self._pattern = pattern
        self._entries = [np.asarray(base[rows, pattern.indices]).ravel() for base in bases]
        self._factors: Factorization | None = None
        self._point: complex | None = None

    def move_to(self, z: complex) -> None:
        if z == self._point:
            return
        self._point = None
        try:
            self._factorize(z)
        except np.linalg.LinAlgError:  # exactly on an eigenvalue
            self._factorize(z + 1e-11 * (abs(z) or self._polynomial.frequency_scale))
        self._point = z

    def _factorize(self, z: complex) -> None:
        polynomial, pattern = self._polynomial, self._pattern
        k, c, m = self._entries
        data = (complex(z) * m + c) * z + k
        matrix = sp.csr_array((data, pattern.indices, pattern.indptr), shape=pattern.shape)
        if self._factors is None:
            self._factors = factorize(matrix, "symmetric" if polynomial.symmetric else "general")
        else:
            self._factors.refactor(matrix)
        self._backward: Array | None = None
        if polynomial.rank:
            scales = polynomial.low_rank_scales(z)[:, None]
            self._forward = self._factors.solve(polynomial.left.astype(complex))
            identity = np.eye(polynomial.rank)
            transfer = polynomial.right.conj().T @ self._forward
            self._core = np.linalg.solve(identity + scales * transfer, scales * identity)

    def solve(self, rhs: Array) -> Array:
        assert self._factors is not None
        result = self._factors.solve(rhs.astype(complex, copy=False))
        if self._polynomial.rank:
            result -= self._forward @ (self._core @ (self._polynomial.right.conj().T @ result))
        return result

    def solve_adjoint(self, rhs: Array) -> Array:
        assert self._factors is not None
        polynomial = self._polynomial
        if polynomial.symmetric:
            return self.solve(rhs.conj()).conj()
        result = self._factors.solve_adjoint(rhs.astype(complex, copy=False))
        if polynomial.rank:
            if self._backward is None:
                self._backward = self._factors.solve_adjoint(polynomial.right.astype(complex))
            result -= self._backward @ (self._core.conj().T @ (polynomial.left.conj().T @ result))
        return result
