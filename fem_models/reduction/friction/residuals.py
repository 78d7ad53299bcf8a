"""How far reduced eigenvalues and peaks can be from those of the full matrices.

With the residuals r and l of the right and the left vector, a point moves by at most
‖l‖ ‖r‖ / γ times its sensitivity, in the norm of K⁻¹; `margin` gives γ. That norm is the root
mean square of the work on random deflections, which needs no solve and no large product.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from psa_damping import LowRank
from psa_damping.linalg.matrices import Array, Matrix, adjoint, times
from psa_damping.problem.definition import as_function

from ...devices.attachment import Attachment
from ...model.model import Model
from ..coordinates import device_terms, physical_coordinates
from ..full_polynomial import structure_terms
from ..ritz_checks import beside_a_double_root
from .basis import FrictionBasis
from .points import Points

# The first probes only judge. New vectors are fitted to the others, and could fool those.
JUDGES = 48
_UNLUCKY = 2  # the judges see under half of a residual's work once in 700 times
_WORTH_ADDING = 0.4  # of what a residual is allowed, in a direction that the basis then takes
_MOST_GAIN = 1000  # in one round; beyond it, the next residuals lie elsewhere anyway


class Residuals:
    """Of some points at one setting. `bounds` are their errors."""

    def __init__(
        self,
        model: Model,
        basis: FrictionBasis,
        attachments: Sequence[Attachment],
        values: Mapping[str, float],
        points: Points,
        margin: float,
    ) -> None:
        self._model, self._basis, self._attachments = model, basis, attachments
        self.values, self._points = values, points
        self._works = (abs(self._on_probes(slice(JUDGES))) ** 2).mean(axis=0)
        product = np.sqrt(np.prod(np.split(self._works, 2), axis=0))
        first_order = _UNLUCKY * product * points.sensitivities / margin
        self.bounds = beside_a_double_root(first_order, points.sensitivities)
        self.excesses = self.bounds / points.allowed

    def _on_probes(self, rows: slice) -> Array:
        """The columns of the right residuals, and then those of the left."""
        model, basis, (z, rights, lefts, *_) = self._model, self._basis, self._points
        sides, size = ((z, rights), (z.conj(), lefts)), basis.coordinates.size
        total = np.zeros((), complex)
        for matrix, factors in structure_terms(model, self.values):
            total = total + np.hstack(
                [
                    times(probed[rows], y[:size]) * np.polyval(factors[::-1], point)
                    for probed, (point, y) in zip(basis.probed(matrix), sides, strict=True)
                ]
            )
        full = device_terms(physical_coordinates(model), self._attachments)
        for degree, terms in enumerate(device_terms(basis.coordinates, self._attachments)):
            for own, small in zip(full[degree], terms, strict=True):
                if isinstance(small.matrix, LowRank):
                    factor = as_function(small.coefficient, model.search)(self.values)
                    amounts = np.hstack([small.matrix.right.T @ y * p**degree for p, y in sides])
                    total += (
                        factor * basis.probed_loads(own.matrix.left[: model.size])[rows] @ amounts
                    )
        return total

    def _weights(self) -> Array:
        """With these, a residual may do a work of 1. Those well below it count for nothing."""
        excesses = np.tile(np.minimum(self.excesses, _MOST_GAIN), 2)
        return np.sqrt(excesses / (self._works + 1e-300)) * (excesses > _WORTH_ADDING)

    def weighed_on_probes(self) -> Array:
        """Real and imaginary parts side by side, on the probes that do not judge."""
        return (self._on_probes(slice(JUDGES, None)) * self._weights()).view(float)

    def motions(self, mixtures: Array) -> Array:
        """By side and power of z, the reduced motions whose forces are these mixtures of them."""
        z, rights, lefts, *_ = self._points
        shares = self._weights()[:, None] * np.ascontiguousarray(mixtures).view(complex).conj().T
        sides = zip((z, z.conj()), (rights, lefts), np.vsplit(shares, 2), strict=True)
        return np.array([[(y * at**k @ own).real for k in range(3)] for at, y, own in sides])


def lacking(
    model: Model,
    basis: FrictionBasis,
    attachments: Sequence[Attachment],
    residuals: Sequence[Residuals],
) -> Array:
    """The static deflections of the leading directions among residuals that are too large."""
    probed = [own.weighed_on_probes() for own in residuals]
    together = np.hstack(probed)
    squares, axes = np.linalg.eigh(together @ together.T)
    kept = squares > _WORTH_ADDING * len(together)
    kept[-1] = True
    mixtures = [axes[:, kept].T @ part for part in probed]
    motions = [own.motions(part) for own, part in zip(residuals, mixtures, strict=True)]
    forces = np.zeros((model.size, kept.sum()))
    # Each matrix is applied once, to the motions of all settings.
    for matrix, factors in _by_matrix(model, attachments, [own.values for own in residuals]):
        rights, lefts = np.einsum("rk,rskij->sij", factors, motions)
        for side, y in ((matrix, rights), (adjoint(matrix), lefts)):
            x = basis.coordinates.expand(y)[: matrix.shape[0]]
            forces += times(side, x)[: model.size]
    return model.finder.solver.deflect(basis.outside(forces))


def _by_matrix(
    model: Model, attachments: Sequence[Attachment], settings: Sequence[Mapping[str, float]]
) -> Iterator[tuple[Matrix, Array]]:
    """Those of the structure and the dampers, with their factors by setting and power of z."""
    for terms in zip(*(structure_terms(model, values) for values in settings), strict=True):
        yield terms[0][0], np.array([factors for _, factors in terms])
    for degree, devices in enumerate(device_terms(physical_coordinates(model), attachments)):
        for term in devices:
            factors = [as_function(term.coefficient, model.search)(values) for values in settings]
            yield term.matrix, np.outer(factors, np.eye(3)[degree])
