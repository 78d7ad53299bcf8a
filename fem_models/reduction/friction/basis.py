"""The modes of the symmetric part of K, and the static deflections of residuals on both sides."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from psa_damping import Result
from psa_damping.linalg.matrices import Array, Matrix, times
from psa_damping.results import workings_of

from ...devices.attachment import Attachment
from ...model.model import Model
from ..coordinates import Coordinates
from ..ritz import RitzBasis


class FrictionBasis(RitzBasis):
    """`probes` are random deflections with the covariance K⁻¹."""

    follows_the_structure = False

    def __init__(
        self, model: Model, attachments: Sequence[Attachment], mode_count: int, probes: Array
    ) -> None:
        super().__init__(model, attachments, mode_count, probes)
        self._probed: tuple[Coordinates | None, dict[int, Array]] = None, {}

    def probed(self, matrix: Matrix) -> Array:
        """The work on the probes of A V, and of Aᵀ V, without the forces that the basis takes."""
        if self._probed[0] is not self.coordinates:
            self._probed = self.coordinates, {}
        if id(matrix) not in (known := self._probed[1]):
            small, *sides, _ = self.span.of(matrix)
            taken = self._probed_inertia() @ self.rotation.T
            outside = [
                side - taken @ own for side, own in zip(sides, (small, small.T), strict=True)
            ]
            known[id(matrix)] = np.array(outside) @ self.rotation
        return known[id(matrix)]

    def is_symmetric(self, matrix: Matrix) -> bool:
        return self.span.of(matrix).is_hermitian

    def probed_loads(self, loads: Array) -> Array:
        """The same of local forces."""
        rows = np.flatnonzero(loads.any(axis=1))
        taken = self._probed_inertia() @ self.coordinates.load(loads)
        return self.probes[rows].T @ loads[rows] - taken

    def _probed_inertia(self) -> Array:
        return self.span.of(self.finder.mass).probed @ self.rotation

    def energies(self, z: Array, y: Array) -> tuple[Array, Array]:
        """Of each column, and of its part in the undamped modes and any tuned masses."""
        squares = np.pad(abs(self.squares), (0, len(y) - len(self.squares)))[:, None]
        parts = (squares + abs(z) ** 2) * abs(y) ** 2
        return parts.sum(axis=0) + 1e-300, parts[squares[:, 0] <= self.cutoff].sum(axis=0)

    def inverse(self, forces: Array) -> Array:
        """Of the symmetric part of K, on the motions on which the basis does no work."""
        deflections = self.finder.solver.deflect(forces)
        return deflections - self._in_the_basis(self._restoring(deflections))

    def without_reactions(self, forces: Array) -> Array:
        """Takes out the forces that do no work on those motions."""
        return forces - self._restoring(self._in_the_basis(forces))

    def _restoring(self, x: Array) -> Array:
        """On the shift of the factors, without which K may be singular."""
        finder = self.finder
        return times(finder.stiffness, x) + finder.solver.direct.shift * times(finder.mass, x)

    def _in_the_basis(self, forces: Array) -> Array:
        squares = self.squares[:, None] + self.finder.solver.direct.shift
        return times(self.shapes, times(self.shapes.T, forces) / squares)

    def aim_moments_at(self, result: Result) -> None:
        """Friction bends a mode out of the low undamped ones; `deepen` then damps that part too."""
        top, size = workings_of(result).peaks[0], self.coordinates.size
        vectors = np.column_stack([top.right, top.left, result.eigenvector(0)])[:size]
        rest = times(self.shapes, vectors * (self.squares > self.cutoff)[:, None])
        inertia = times(self.finder.mass, np.hstack([rest.real, rest.imag]))
        self.next_loads = np.hstack([self.next_loads[:, : self.loads.shape[1]], inertia])
