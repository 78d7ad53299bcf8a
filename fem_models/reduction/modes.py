"""Undamped modes of a structure of any size, with rigid-body modes told from elastic ones."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from psa_damping import InputError
from psa_damping.linalg.matrices import Array, Matrix, noise
from psa_damping.linalg.threads import threads_for

from ..limits import MOST_DENSE_DOF
from .dense_modes import dense_modes
from .krylov import KrylovModes

_DENSE_UP_TO = 300
_DOUBLE_ROUNDING = 4e-15
_ASSEMBLY_ROUNDING = 1e-11  # what another program's element matrices may be off by
_GAP = 100  # in ω², between the rigid-body modes of a rounded export and its first elastic one


@dataclass(frozen=True, eq=False)
class Modes:
    """ω² ascending and mass-normalised shapes; `is_rigid` marks those left out of the objective.

    If `complete`, there are no others, and the last `massless` only stand in for directions
    without inertia.
    """

    squares: Array
    shapes: Array
    is_rigid: Array
    complete: bool
    massless: int = 0

    @property
    def elastic(self) -> Array:
        """The indices of the true modes that are not rigid."""
        return np.flatnonzero(~self.is_rigid[: len(self.squares) - self.massless])


def rounding_of(matrices: Sequence[Matrix]) -> float:
    """The relative rounding error of exported entries, from how many digits they carry."""
    worst = _DOUBLE_ROUNDING
    for matrix in matrices:
        entries = abs(matrix.data.real[:: 1 + matrix.nnz // 2000])
        entries = entries[(entries > 1e-290) & (entries < 1e290)]
        mantissas = entries / 10.0 ** np.floor(np.log10(entries))
        for digits in range(1, 15):
            scaled = mantissas * 10.0 ** (digits - 1)
            if (abs(scaled - np.rint(scaled)) <= 1e-15 * scaled).all():
                # Fewer than five digits were typed by hand, and are exact.
                worst = max(worst, 0.5 * 10.0 ** (1 - digits) if digits >= 5 else 0)
                break
    return worst


class ModeFinder:
    """M and K are Hermitian and sparse. `rigid` overrides the count of rigid-body modes."""

    def __init__(
        self, mass: Matrix, stiffness: Matrix, rounding: float, rigid: int | None, is_foreign: bool
    ) -> None:
        self.mass, self.stiffness, self.size = mass, stiffness, mass.shape[0]
        self.rounding, self._rigid = rounding, rigid
        self._suspect = max(rounding, _ASSEMBLY_ROUNDING * is_foreign)
        self._known: Modes | None = None
        idle = np.flatnonzero((mass.diagonal() == 0) & (stiffness.diagonal() == 0))
        if len(idle):
            raise InputError(
                f"{len(idle)} degrees of freedom have neither mass nor stiffness (the first is row "
                f"{idle[0] + 1}); remove them from the matrices."
            )

    @cached_property
    def krylov(self) -> KrylovModes:
        return KrylovModes(self.mass, self.stiffness, self.rounding)

    @property
    def rigid_count(self) -> int:
        """Among the modes found so far."""
        return int(self._known.is_rigid.sum()) if self._known else self._rigid or 0

    @property
    def may_be_free(self) -> bool:
        """False only if there is no rigid-body mode: one factorisation, and no eigenvalues."""
        if self._rigid is not None or self._known is not None or self.size <= _DENSE_UP_TO:
            return self._rigid != 0
        x = noise(self.size, 1).real
        for _ in range(3):
            x = self.krylov.deflect(self.mass @ x)
            x /= abs(x).max() or 1.0
        energy, bound = (
            abs(np.vdot(x, self.stiffness @ x)),
            np.vdot(abs(x), abs(self.stiffness) @ abs(x)),
        )
        return bool(energy <= max(1e3 * self.rounding, 1e-10) * bound)

    def all(self) -> Modes:
        if self._known is None or len(self._known.squares) < self.size:
            with threads_for(self.size):
                squares, shapes, massless = dense_modes(self.mass, self.stiffness)
            self._known = Modes(squares, shapes, self._is_rigid(squares, shapes), True, massless)
        return self._known

    def lowest(self, count: int) -> Modes:
        """At least `count` elastic modes, or all that there are."""
        while self._known is None or not (
            self._known.complete or len(self._known.elastic) >= count
        ):
            wanted = count + self.rigid_count
            if self.size <= _DENSE_UP_TO or 4 * wanted > self.size <= MOST_DENSE_DOF:
                return self.all()
            squares, shapes, complete = self.krylov.lowest(wanted)
            self._known = Modes(squares, shapes, self._is_rigid(squares, shapes), complete)
        return self._known

    def _is_rigid(self, squares: Array, shapes: Array) -> Array:
        count = self.detected_rigid(squares, shapes) if self._rigid is None else self._rigid
        is_rigid = np.zeros(len(squares), bool)
        is_rigid[np.argsort(abs(squares), kind="stable")[:count]] = True
        return is_rigid

    def detected_rigid(self, squares: Array, shapes: Array) -> int:
        """A mode is rigid if rounding K's entries could account for its whole strain energy."""
        order = np.argsort(abs(squares), kind="stable")
        suspect = self._suspect
        magnitudes, shares = abs(self.stiffness), np.empty(0)
        for start in range(0, len(order), 8):
            block = shapes[:, order[start : start + 8]]
            energies = abs(np.einsum("ij,ij->j", block.conj(), self.stiffness @ block))
            bounds = np.einsum("ij,ij->j", abs(block), magnitudes @ abs(block))
            # A mass that no spring touches has no energy to compare with.
            loose = energies <= 1e-22 * abs(squares).max()
            shares = np.append(shares, np.where(loose, 0, energies / np.maximum(bounds, 1e-300)))
            if shares[-1] > suspect:
                break
        sizes = np.append(abs(squares[order]), np.inf)
        for count in range(int(np.argmax(np.append(shares, 1) > suspect)), 0, -1):
            gap = _GAP if shares[count - 1] <= self.rounding else _GAP**2
            if shares[count - 1] <= _DOUBLE_ROUNDING or sizes[count] > gap * sizes[count - 1]:
                return count
        return 0
