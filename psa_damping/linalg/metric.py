"""The norm ‖x‖ = ‖W x‖₂ in which perturbations are measured."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import scipy.linalg as sl
import scipy.sparse as sp

from ..errors import InputError
from .factorization import definite_factors
from .matrices import Array, Matrix, dense, is_diagonal, times

_NOT_DEFINITE = (
    "The metric is not positive definite, which this method needs; "
    "remove the degrees of freedom that it gives no weight."
)


class Metric:
    """Holds the Gram matrix Wᴴ W; None stands for the Euclidean norm."""

    def __init__(self, gram: Matrix | None = None) -> None:
        self.gram = gram

    def __reduce__(self) -> tuple[type[Metric], tuple[Matrix]]:
        return Metric, (self.gram,)  # its factors cannot travel

    def apply(self, x: Array) -> Array:
        return x if self.gram is None else times(self.gram, x)

    def norms(self, x: Array) -> Array:
        """Of a vector, or of each column of a block."""
        return np.sqrt(np.abs(np.einsum("i...,i...->...", x.conj(), self.apply(x)).real))

    def whiten(self, forces: Array) -> Array:
        """W⁻ᴴ times a block of forces, whose dual norm thus becomes the Euclidean one."""
        if self.gram is None:
            return forces
        if is_diagonal(self.gram):
            if self.gram.min() <= 0:
                raise InputError(_NOT_DEFINITE)
            return times(1 / np.sqrt(self.gram), forces)
        if sp.issparse(self.gram):
            root, factors = self._sparse_root
            if np.iscomplexobj(forces) and not np.iscomplexobj(root):
                return root @ (factors.solve(forces.real) + 1j * factors.solve(forces.imag))
            return root @ factors.solve(forces)
        return times(self.inverse_factor, forces)

    @cached_property
    def inverse_factor(self) -> Array:
        """W⁻ᴴ as a dense matrix."""
        try:
            factor = sl.cholesky(dense(self.gram), lower=True, check_finite=False)
        except sl.LinAlgError:
            raise InputError(_NOT_DEFINITE) from None
        (invert,) = sl.get_lapack_funcs(("trtri",), (factor,))
        return invert(factor, lower=True, overwrite_c=True)[0]

    @cached_property
    def _sparse_root(self) -> tuple[Matrix, Matrix]:
        """W and the factors of Wᴴ W."""
        factors = definite_factors(self.gram)
        if factors is None:
            raise InputError(_NOT_DEFINITE)
        root = sp.diags_array(1 / np.sqrt(factors.U.diagonal().real)) @ sp.csc_array(factors.U)
        return root[:, factors.perm_c], factors
