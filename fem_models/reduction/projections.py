"""Vᴴ A V for a basis V that only grows, so that each column is multiplied once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from psa_damping.linalg import symmetry
from psa_damping.linalg.matrices import Array, LowRank, Matrix, adjoint, compact, congruence, times


class Projected(NamedTuple):
    """Vᴴ A V, and for the probes Z also Zᴴ A V and Zᴴ Aᴴ V."""

    small: Array
    probed: Array
    probed_adjoint: Array
    is_hermitian: bool


class Projections:
    """Immutable to its user, so that copies of a basis may share it."""

    def __init__(self, columns: Array, probes: Array) -> None:
        self.columns, self._probes = columns, probes
        self._known: dict[int, tuple[Matrix, Projected]] = {}  # holding a matrix keeps its id

    def extended(self, columns: Array) -> Projections:
        larger = Projections(np.hstack([self.columns, columns]), self._probes)
        larger._known = dict(self._known)
        return larger

    def of(self, matrix: Matrix, is_hermitian: bool = False) -> Projected:
        if id(matrix) in self._known:
            known = self._known[id(matrix)][1]
        else:
            unprobed = np.empty((self._probes.shape[1], 0))
            is_hermitian = is_hermitian or symmetry.is_hermitian(matrix)
            known = Projected(np.empty((0, 0)), unprobed, unprobed, is_hermitian)
        is_hermitian = known.is_hermitian
        old, new = np.hsplit(self.columns, [len(known.small)])
        if new.size:
            images = times(matrix, new)
            others = images if is_hermitian else times(adjoint(matrix), new)
            right = times(adjoint(self.columns), images)
            below = adjoint(right[: old.shape[1]]) if is_hermitian else times(adjoint(others), old)
            probed = times(self._probes.T, images)
            known = Projected(
                np.hstack([np.vstack([known.small, below]), right]),
                np.hstack([known.probed, probed]),
                np.hstack(
                    [
                        known.probed_adjoint,
                        probed if is_hermitian else times(self._probes.T, others),
                    ]
                ),
                is_hermitian,
            )
            self._known[id(matrix)] = matrix, known
        return known

    def rotated(self, matrix: Matrix, rotation: Array) -> Matrix:
        """In the coordinates of `columns @ rotation`. Low rank stays low rank."""
        if id(matrix) not in self._known and isinstance(own := compact(matrix, False), LowRank):
            return congruence(congruence(own, self.columns), rotation)
        return congruence(self.of(matrix).small, rotation)
