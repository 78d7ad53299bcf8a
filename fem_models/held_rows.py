"""The rows of exported matrices that stand for supports."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from psa_damping import Term
from psa_damping.formula import Formula
from psa_damping.linalg.matrices import Array, Matrix, sparse

_PENALTY = 1e30  # no unit makes a real stiffness so large
_GAP = 1e9  # between a penalty and every real stiffness; what it lets through is as small


def held_rows(mass: Sequence[Term], damping: Sequence[Term], stiffness: Sequence[Term]) -> Array:
    """Those that are empty in all matrices, or have a stiffness such as 1e36."""
    matrices = [abs(sparse(term.matrix)) for term in (*mass, *damping, *stiffness)]
    is_used = np.any([matrix.sum(axis=0) + matrix.sum(axis=1) > 0 for matrix in matrices], axis=0)
    return ~is_used | (np.max([abs(t.matrix.diagonal()) for t in stiffness], axis=0) >= _PENALTY)


def penalty_rows(
    mass: Sequence[Term], damping: Sequence[Term], stiffness: Sequence[Term], among: Array
) -> Array:
    """Rows with a spring to the ground that dwarfs every other, also beside their own mass.

    Left in, they would cost the other rows their digits, and ring at a frequency of their own.
    """
    constant = _constant_part(stiffness)
    springs = np.where(among, constant.diagonal().real, 0)
    masses: Array = sum(abs(term.matrix.diagonal()) for term in mass)  # type: ignore[assignment]
    squares = np.divide(abs(springs), masses, out=np.zeros(len(among)), where=masses > 0)
    for measure in (abs(springs), squares):  # the second does not depend on each row's unit
        ranked = np.sort(measure[measure > 0])
        for below in ranked[:-1][ranked[1:] >= _GAP * ranked[:-1]]:
            stiff = measure > below
            is_fast = springs >= 1e-3 * _GAP * squares[~stiff].max() * masses
            if is_fast[stiff].all() and _are_supports(stiff, damping, stiffness, constant):
                return stiff
    return np.zeros(len(among), bool)


def _are_supports(
    stiff: Array, damping: Sequence[Term], stiffness: Sequence[Term], constant: Matrix
) -> bool:
    """Not so in modal coordinates, where such a gap parts rigid-body modes from all others."""
    diagonal = abs(constant.diagonal())
    couplings = abs(constant - sp.diags_array(constant.diagonal()))
    entries = sp.coo_array((couplings + couplings.T)[stiff])
    own = diagonal[stiff][entries.row]
    others = np.where(diagonal > 0, diagonal, diagonal[~stiff].max())[entries.col]
    is_isolated = (entries.data**2 * _GAP <= 4 * own * others).all()
    is_driven = any((sparse(term.matrix).diagonal().real[stiff] < 0).any() for term in damping)
    is_diagonal = all(
        t.matrix.count_nonzero() == np.count_nonzero(t.matrix.diagonal()) for t in stiffness
    )
    is_full = stiff.sum() > 1 and entries.nnz == stiff.sum() * (len(stiff) - 1)
    return bool(is_isolated and not (is_driven or is_diagonal or is_full))


def _constant_part(terms: Sequence[Term]) -> Matrix:
    total = 0 * terms[0].matrix
    for term in terms:
        if not callable(term.coefficient) and not (formula := Formula(term.coefficient)).names:
            total = total + formula({}) * term.matrix
    return total
