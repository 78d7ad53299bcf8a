"""Putting an answer back into the matrices as the user gave them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from psa_damping import Problem, Result
from psa_damping.checks.outcome import Findings
from psa_damping.checks.residuals import SMALL_RESIDUAL, backward_errors, reported
from psa_damping.linalg.matrices import Array, adjoint, noise, times
from psa_damping.problem.definition import as_function
from psa_damping.problem.polynomial import Polynomial
from psa_damping.results import workings_of

from ..coefficients import total_at
from ..devices.attachment import Attachment
from ..digits import DOUBLE_ROUNDING, typical_errors
from ..model.model import Model
from .coordinates import Coordinates
from .full_polynomial import FullPolynomial

ROUNDING_CHECK = "rounding in K, beside the deciding mode's stiffness"
_EPSILON = np.finfo(float).eps
_SUMMED_ROUNDING = 1e3 * _EPSILON  # of a product with a basis, relative to its terms' sizes
_SURELY_ROUNDED = 5e-9  # nine digits or more, which nobody types
_MOST_BLUR = 0.1  # of a mode's stiffness; a real wing at ten digits has up to 0.01
_MOST_ROUNDING = 0.01  # of a mode's stiffness; a beam of a thousand elements has 0.001


class FullModel:
    """The structure's own DOF and its dampers, at one setting, seen from `coordinates`."""

    def __init__(
        self,
        model: Model,
        coordinates: Coordinates,
        attachments: Sequence[Attachment],
        values: Mapping[str, float],
    ) -> None:
        assert coordinates.basis is not None
        self._model, self._coordinates, self._values = model, coordinates, values
        self._basis = coordinates.basis
        self.polynomial = FullPolynomial(model, attachments, values)

    def lifted(self, y: Array) -> Array:
        """Columns in the full model's DOF. A free body moves so that it has no momentum."""
        x, rigid, size = self._coordinates.expand(y), self._coordinates.rigid, self._model.size
        if rigid is not None:
            momenta = adjoint(total_at(self._model.mass, self._model.search, self._values) @ rigid)
            x[:size] -= rigid @ np.linalg.solve(momenta @ rigid, momenta @ x[:size])
        return x

    def forces(self, z: Array, y: Array) -> tuple[Array, Array]:
        """The lifted columns, and P(z) times them. C_int is never formed, and acts in the basis."""
        x, coordinates = self.lifted(y), self._coordinates
        forces = self.polynomial.times(z, x)
        if coordinates.internal:
            internal = np.zeros_like(y)
            for term in coordinates.internal:
                factor = as_function(term.coefficient, self._model.search)(self._values)
                internal[: coordinates.size] += factor * times(term.matrix, y[: coordinates.size])
            forces += self.spread(z * internal)
        return x, forces

    def spread(self, modal_forces: Array) -> Array:
        """The forces on the full model that have these parts in the basis, and none beyond."""
        forces, size = self._coordinates.expand(modal_forces), self._model.size
        forces[:size] = times(self._model.finder.mass, forces[:size])
        return forces

    def gathered(self, forces: Array, basis: Array | None = None) -> Array:
        size = self._model.size
        own = times(adjoint(self._basis if basis is None else basis), forces[:size])
        return np.concatenate([own, forces[size:]])

    def check_coordinates(self, small: Polynomial, z: complex) -> Findings:
        """On a random motion, the problem that was solved is the projection of the full one."""
        diagonal = sum(small.magnitude_diagonal(k) * abs(z) ** k for k in range(3))[:, None]  # type: ignore[index]
        y = noise(small.size, 1) / diagonal
        _, forces = self.forces(np.array([z]), y)
        magnitudes = abs(self._basis)
        sizes = self.gathered(self._sizes(z, magnitudes, abs(y)), magnitudes)
        errors = abs(self.gathered(forces) - small.times(z, y)) - _SUMMED_ROUNDING * sizes
        error = (errors.clip(0) / np.sqrt(diagonal)).max() / np.linalg.norm(np.sqrt(diagonal) * y)
        return Findings.of(
            "the solved problem is the projection of the full matrices",
            error <= SMALL_RESIDUAL,
            error,
            f"the modal coordinates reproduce the matrices only to {error:.1g}; the matrices span "
            "too many orders of magnitude, so remove extreme springs or masses.",
        )

    def _sizes(self, z: complex, magnitudes: Array, y: Array) -> Array:
        """|P(z)| |Φ| |y|."""
        size = self._coordinates.size
        x = np.concatenate([magnitudes @ y[:size], y[size:]])
        return self.polynomial.magnitudes_at(abs(z), x)

    def check_rounding(self, result: Result) -> Findings:
        """A stiff spring between two DOF can leave too few digits for the deciding mode."""
        x = self.lifted(result.vector[:, None])[:, 0]
        polynomial, size = self.polynomial, max(abs(result.point), workings_of(result).size)
        own = sum(abs(np.vdot(x, polynomial.coefficient_times(k, x))) * size**k for k in range(3))
        share = _EPSILON * abs(x) @ polynomial.magnitude_times(0, abs(x)) / own
        return self._check_digits(x, own) + Findings.of(
            ROUNDING_CHECK,
            share <= _MOST_ROUNDING,
            share,
            f"rounding in the stiffness matrix is {share:.1g} of the deciding mode's stiffness; "
            "soften the stiffest springs, or eliminate them as constraints.",
        )

    def _check_digits(self, x: Array, stiffness: float) -> Findings:
        """Of an export. Numbers with few digits may as well be exact, and only get a warning."""
        model = self._model
        rounding = model.rigid_mode_test.rounding
        if not DOUBLE_ROUNDING < rounding <= _SURELY_ROUNDED:
            return Findings()
        matrix, motion = model.matrices.hermitian_stiffness, x[: model.size, None]
        share = float(typical_errors(matrix, motion, rounding)[0] / stiffness)
        return Findings.of(
            "the digits of K, beside the deciding mode's stiffness",
            share <= _MOST_BLUR,
            share,
            f"the digits of K leave the deciding mode's stiffness uncertain by {share:.1g} of "
            "itself; export more digits, or soften the stiffest links.",
        )

    def check_residuals(self, small: Polynomial, result: Result) -> Findings:
        """For coordinates that span the model: the point and the modes satisfy its equations."""
        chosen = reported(result.eigenvalues)
        shown = result.eigenvalues[chosen]
        chosen = chosen[(abs(shown) <= self._coordinates.trusted) | (shown.real > 0)]
        z = np.append(result.point, result.eigenvalues[chosen])
        y = np.column_stack([result.vector, *map(result.eigenvector, chosen)]).astype(complex)
        x, residuals = self.forces(z, y)
        residuals[:, :1] -= self.spread(small.times(z[:1], y[:, :1]))  # the perturbation's force
        if (rigid := self._coordinates.rigid) is not None:
            own = residuals[: self._model.size]
            own -= self._model.finder.mass @ rigid @ (adjoint(rigid) @ own)
        sizes = np.maximum(abs(z), workings_of(result).size)
        error = backward_errors(self.polynomial, sizes, x, residuals).max()
        return Findings.of(
            "residuals of the point and the modes on the full matrices",
            error <= SMALL_RESIDUAL,
            error,
            f"the answer leaves a residual of {error:.1g} in the full matrices; they span too many "
            "orders of magnitude, so remove extreme springs or masses.",
        )


def check_on_full_model(
    model: Model,
    coordinates: Coordinates,
    attachments: Sequence[Attachment],
    problem: Problem,
    result: Result,
    spans_it: bool,
) -> Findings:
    """Of every case. In the model's own DOF, the solver's checks were already of these matrices."""
    found = []
    for case in (result.cases or [result]) if coordinates.basis is not None else ():
        values = case.parameters | case.case
        full, small = FullModel(model, coordinates, attachments, values), problem.at(values)
        z = case.point + 1j * workings_of(case).size
        found += [full.check_coordinates(small, z), full.check_rounding(case)]
        found += [full.check_residuals(small, case)] if spans_it else []
    return Findings.total(found)
