"""Dense polynomials too large for a Hamiltonian matrix: one eigendecomposition, then scans."""

from collections.abc import Sequence

import numpy as np

from ..linalg.matrices import Array, adjoint
from ..problem.polynomial import Polynomial
from .dense import DenseBackend
from .hamiltonian import Pencil
from .scan import BlockSolve, scan

_SCANNED_FROM = 70  # rows; a balance of cost, as the Hamiltonian matrix has four times as many
_FAR_OUTSIDE = 0.3  # a bound on ε p_w ‖P⁻¹‖; no neighbour of a sample that matters is so low
_WORST_EXPANSION = 1e-6  # relative error of the eigenvector expansion that a scan can bear


class LargeDenseBackend(DenseBackend):
    @staticmethod
    def priority(polynomial: Polynomial) -> float:
        square = polynomial.shape[0] == polynomial.shape[1]
        return 1.5 if square and polynomial.size > _SCANNED_FROM else 0

    def vertical_search(self, x: float, known: Sequence[complex]) -> list[complex]:
        values, rights, lefts = self.eigen
        if isinstance(self.first_order, Pencil) or not known or not self._expansion_holds(known[0]):
            return super().vertical_search(x, known)
        rights_adjoint, lefts_adjoint = adjoint(rights), adjoint(lefts)
        residues = np.linalg.norm(rights, axis=0) * np.linalg.norm(lefts, axis=1)

        def solver(points: Array) -> BlockSolve:
            poles = 1 / (points - values[:, None])
            is_open = ~(self.perturbation.level(points) * (residues @ abs(poles)) < _FAR_OUTSIDE)

            def solve(active: Array, rhs: Array, transposed: bool) -> Array:
                solved, kept = np.zeros(rhs.shape, complex), is_open[active]
                own, rhs = poles[:, active[kept]], rhs[:, kept]
                if transposed:
                    solved[:, kept] = lefts_adjoint @ (own.conj() * (rights_adjoint @ rhs))
                else:
                    solved[:, kept] = rights @ (own * (lefts @ rhs))
                return solved

            return solve

        real, size = self.polynomial.real, self.polynomial.size
        return scan(x, known, values, real, self.perturbation, size, solver, lambda block: block)

    def _expansion_holds(self, z: complex) -> bool:
        """False for a nearly defective spectrum, whose eigenvectors expand nothing well."""
        values, rights, lefts = self.eigen
        solution = rights @ (lefts.sum(axis=1) / (z - values))
        return bool(abs(self.matrix_at(z) @ solution - 1).max() < _WORST_EXPANSION)
