"""Modes plus static deflections, grown until the answer holds on the full sparse model.

Modes alone converge slowly, because a stiff damper bends the structure locally. So the basis
also has each damper's static deflection and its first derivatives in frequency. An answer is
tested by putting its vectors into the full equations: the residual's static deflection both
estimates the error and is the vector that the basis lacks.
"""

from __future__ import annotations

import copy
import logging
import math
from collections.abc import Sequence

import numpy as np

from psa_damping import InputError, LowRank, Result
from psa_damping.linalg.matrices import Array, adjoint, compact, dense, times
from psa_damping.linalg.orthonormal import new_directions

from ..coefficients import middle_value
from ..dampers import Attachment
from ..limits import MOST_DENSE_DOF
from ..model import Model
from .coordinates import Coordinates, damped_problem, modal_coordinates, physical_coordinates
from .dense_modes import dense_modes
from .rigid import check_rigid_modes_decouple

log = logging.getLogger(__name__)

_FIRST_MODES = 12
_MOST_MODES = 1500
_MOMENTS, _MOST_MOMENTS = 4, 64
_BAND_MARGIN = 1.3  # the modes reach this far beyond the highest frequency that counts


class RitzBasis:
    def __init__(self, model: Model, attachments: Sequence[Attachment]) -> None:
        self._model, self._finder = model, model.finder
        self._full = physical_coordinates(model)
        self._modes = self._finder.lowest(_FIRST_MODES)
        check_rigid_modes_decouple(model, self._modes, attachments)
        varying = [*model.damping, *model.mass[1:], *model.stiffness[1:]]
        local = [
            m.left
            for m in (compact(term.matrix, diagonals=False) for term in varying)
            if isinstance(m, LowRank)
        ]
        self._loads = np.column_stack(
            [np.empty((model.size, 0)), *(a.vector for a in attachments), *local]
        )
        self._corrections = np.empty((model.size, 0))
        self._moments = _MOMENTS
        self._take_modes(_FIRST_MODES)

    @property
    def mode_count(self) -> int:
        return len(self._modes.elastic[: self._wanted])

    def _take_modes(self, count: int) -> None:
        self._modes, self._wanted = self._finder.lowest(count), count
        modes = self._modes
        # Cutting through a repeated frequency would favour one of its shapes.
        self._cutoff = abs(modes.squares[modes.elastic[:count]]).max() * (1 + 1e-6)
        true_modes = np.arange(len(modes.squares) - modes.massless)
        self._basis = modes.shapes[:, true_modes[modes.squares[true_modes] <= self._cutoff]]
        self._dual = self._finder.mass @ self._basis
        self._fixed = self._basis.shape[1]
        self._extra = np.empty((self._model.size, 0))
        self._forces = self._loads
        self._add_moments(self._moments)
        self._add(self._corrections)
        self._project()

    def including(self, attachments: Sequence[Attachment]) -> RitzBasis:
        """A copy with the same modes, and the static deflections of these dampers too."""
        check_rigid_modes_decouple(self._model, self._modes, attachments)
        other = copy.copy(self)
        other._loads = np.column_stack([self._loads, *(a.vector for a in attachments)])
        other._take_modes(self._wanted)
        return other

    def residual_modes(self, loads: Array) -> tuple[Array, Array]:
        """For each load, ω² and the modal load of the one vector that the basis lacks most."""
        forces = loads - self._finder.mass @ (self._all @ (adjoint(self._all) @ loads))
        shapes = self._finder.krylov.deflect(forces)
        flexibility = np.maximum(np.einsum("ij,ij->j", forces, shapes), 0)
        inertia = np.einsum("ij,ij->j", shapes, self._finder.mass @ shapes)
        squares = np.clip(
            flexibility / np.maximum(inertia, 1e-300), self._cutoff, 1e6 * self._cutoff
        )
        return squares, np.sqrt(flexibility * squares)

    def _add_moments(self, count: int) -> None:
        for _ in range(count):
            self._forces = self._finder.mass @ self._add(self._deflect(self._forces))

    def deepen(self, result: Result, target: float) -> bool:
        """Doubles the static vectors, unless C_int on all of them is too small to matter.

        The residual cannot test C_int, which is never formed. On these vectors it is a Gauss
        rule for the square root, so its error shows in how far more of them move the answer.
        """
        rates = 2 * self._model.ratio * np.sqrt(abs(self._squares)) * (self._squares > self._cutoff)
        shares = [
            abs(peak.point) * rates @ abs(peak.left * peak.right)[: len(rates)] / peak.steepness
            - (result.value - peak.value)
            for peak in result._peaks
        ]
        if max(shares) <= target or not self._forces.size or self._moments >= _MOST_MOMENTS:
            return False
        self._add_moments(self._moments)
        self._moments *= 2
        self._project()
        return True

    def _deflect(self, forces: Array) -> Array:
        """The static response to the part of the forces that the modes do not take."""
        if not forces.size:
            return forces
        forces = forces - self._dual @ (adjoint(self._basis) @ forces)
        return self._finder.krylov.deflect(forces)

    def _add(self, vectors: Array) -> Array:
        """Returns the new directions. They are kept mass-orthogonal to the modes."""
        if not vectors.size:
            return vectors
        if self._model.is_real and vectors.dtype.kind == "c":
            vectors = np.hstack([vectors.real, vectors.imag])
        scale = np.sqrt(abs(self._finder.stiffness.diagonal()))[:, None]
        scale[scale == 0] = scale.max() or 1.0

        def without_modes(block: Array) -> Array:
            return block - self._basis @ (adjoint(self._dual) @ block)

        cleaned = without_modes(vectors)
        survives = np.linalg.norm(scale * cleaned, axis=0) > 1e-6 * np.linalg.norm(
            scale * vectors, axis=0
        )
        weigh = scale**2
        new = new_directions(
            self._extra, weigh * self._extra, cleaned[:, survives], lambda b: weigh * b, 1e-7
        )[0]
        new = without_modes(new)
        self._extra = np.hstack([self._extra, new])
        return new

    def _project(self) -> None:
        finder = self._finder
        stiff = np.einsum("ij,ij->j", self._extra.conj(), finder.stiffness @ self._extra).real
        span = np.hstack([self._basis, self._extra * np.sqrt(self._cutoff / abs(stiff))])
        small = [adjoint(span) @ (matrix @ span) for matrix in (finder.mass, finder.stiffness)]
        squares, rotation, _ = dense_modes(*small)
        self._all = span @ rotation
        kept = np.sort(np.argsort(abs(squares))[int(self._modes.is_rigid.sum()) :])
        self._squares = squares[kept]
        trusted = math.inf if self._has_all_modes else math.sqrt(self._cutoff) * 1.001
        self.coordinates: Coordinates = modal_coordinates(
            self._model, self._squares, self._all[:, kept], trusted
        )
        log.debug("basis of %d vectors, %d of them modes", len(kept), self.mode_count)

    @property
    def _has_all_modes(self) -> bool:
        return self._modes.complete and self._wanted >= len(self._modes.elastic)

    def cover(self, abscissa: float) -> bool:
        """Adds modes until those left out cannot reach `abscissa`. True if any were needed."""
        count = self.mode_count
        while not self._has_all_modes and self._may_decide_beyond(abscissa):
            if self._wanted >= _MOST_MODES and self._model.size > MOST_DENSE_DOF:
                raise InputError(
                    f"More than {_MOST_MODES} modes could decide the abscissa; set max_frequency "
                    "to the highest frequency that matters, or give more internal damping."
                )
            self._take_modes(max(self._wanted * 3 // 2, self._modes_for(abscissa)))
        return self.mode_count > count

    def _modes_for(self, abscissa: float) -> int:
        """A guess, so that the basis is not rebuilt at every small step."""
        needed = _BAND_MARGIN * self._model.band
        if self._model.ratio:
            needed = min(needed, (self._reach() - abscissa) / self._model.ratio)
        return int(self._wanted * min(3, needed / math.sqrt(self._cutoff)))

    def _reach(self) -> float:
        """How far the uncertainty moves a mode at the cutoff."""
        omega, (w_m, w_c, w_k) = math.sqrt(self._cutoff), self._model.weights
        epsilon = self._model.study.uncertainty.epsilon
        return epsilon * math.hypot(w_m * omega, w_c, w_k / omega) / 2

    def _may_decide_beyond(self, abscissa: float) -> bool:
        """Dampers only add damping, so a mode left out decays at least as the highest ones in."""
        model, omega = self._model, math.sqrt(self._cutoff)
        if omega >= _BAND_MARGIN * model.band:
            return False
        alpha, beta = model.rayleigh
        decay = model.ratio * omega + (alpha + beta * omega**2) / 2
        if model.damping:
            top = self._basis[:, -max(self._fixed // 3, 1) :]
            rates = sum(
                middle_value(term.coefficient, model.box)
                * dense(adjoint(top) @ times(term.matrix, top))
                for term in model.damping
            )
            decay += np.linalg.eigvalsh(rates)[0] / 2
        return bool(self._reach() - min(decay, omega) > abscissa)

    def check(self, result: Result, attachments: Sequence[Attachment], target: float) -> float:
        """The estimated error of the abscissa. Above `target`, the basis is enriched."""
        polynomial = damped_problem(self._model, self._full, attachments).at(
            result.parameters | result.case
        )
        size, coordinates = self._model.size, self.coordinates
        errors, corrections = [], []
        for peak in result._peaks:
            right = coordinates.expand(peak.right)
            residual = polynomial.times(peak.point, right)
            # What lies in the span of M V is the reduced model's own business, C_int included.
            residual = residual[:size]
            residual = residual - self._finder.mass @ times(
                self._all, times(adjoint(self._all), residual)
            )
            correction = self._finder.krylov.deflect(residual[:, None])[:, 0]
            inertia = 1 - min(abs(peak.point) ** 2 / self._cutoff, 0.9)
            error = abs(np.vdot(residual, correction)) / (peak.steepness * inertia)
            errors.append(max(error - (result.value - peak.value), 0))
            if error > 0.1 * target:
                corrections.append(correction)
        if max(errors) > target:
            self.enrich(np.column_stack(corrections))
        return float(max(errors))

    def enrich(self, vectors: Array) -> None:
        self._corrections = np.hstack([self._corrections, self._add(vectors)])
        self._project()
