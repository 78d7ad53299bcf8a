"""Growing the basis until the eigenvalues at some setting hold on the full matrices."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence

import numpy as np

from psa_damping import Problem
from psa_damping.backends import Spectrum
from psa_damping.backends.dense import DenseBackend
from psa_damping.linalg.threads import threads_for
from psa_damping.runtime.progress import stage

from ...devices.attachment import Attachment
from ...model.model import Model
from ..coordinates import damped_problem
from ..reduced_route import allowed_error
from .basis import FrictionBasis
from .margin import Margin
from .points import Points, mode_points
from .residuals import Residuals, lacking
from .start import most_vectors

log = logging.getLogger(__name__)

_MOST_ROUNDS = 25  # each gains a digit or two, and less where friction is as stiff as the structure
_MORE_MODES = 2  # times that the modes are doubled, where parameters bring others into the band
_FEW_MODES = 60  # so many cost less than testing the margin part by part
# Of the errors allowed, so that nearby settings need no new vectors. The shown modes are few.
_AIM, _AIM_IF_SHOWN = 0.6, 0.1
_NEARLY = 10  # times the aim: the vectors that such errors add need no further look


class Unsuited(Exception):
    """With the reason why the model's own DOF must take over."""


def spectrum_at(problem: Problem, values: Mapping[str, float]) -> Spectrum:
    with threads_for(2 * problem.size):
        return DenseBackend(problem.at(values), problem.perturbation).spectrum()


class Growth:
    def __init__(self, model: Model, basis: FrictionBasis) -> None:
        self._model, self._basis = model, basis
        self._margin, self._doublings = Margin(model, basis), 0

    def train(
        self, attachments: Sequence[Attachment], values: Mapping[str, float], is_rough: bool = False
    ) -> None:
        """On eigenvalues alone, which cost far less than an answer.

        A rough training is one round, for the modes that would be shown.
        """
        with stage("reducing the model"):
            for _ in range(_MOST_ROUNDS):
                if (points := self._eigenvalues(attachments, values)) is None:
                    return
                if is_rough:
                    points = points._replace(
                        allowed=np.where(points.is_shown, points.allowed, np.inf)
                    )
                if (margin := self.margin(values, points.z.real.max())) is not None:
                    residuals = Residuals(
                        self._model, self._basis, attachments, values, points, margin
                    )
                    if self.take_in(attachments, [residuals]) <= _NEARLY or is_rough:
                        return
        raise Unsuited("the eigenvalues did not settle")

    def _eigenvalues(
        self, attachments: Sequence[Attachment], values: Mapping[str, float]
    ) -> Points | None:
        model = self._model
        problem = damped_problem(model, self._basis.coordinates, attachments)
        spectrum = spectrum_at(problem, values)
        spectrum = spectrum.at(np.flatnonzero(abs(spectrum.values.imag) <= model.band))
        if not len(z := spectrum.values):
            return None
        radii = np.fmin(problem.perturbation.level(z) * spectrum.sensitivities, abs(z))
        level, top = (z.real + radii).max(), (z.real + radii).argmax()
        target = allowed_error(model, max(abs(level), radii[top]))
        points = mode_points(model, self._basis, spectrum, problem.perturbation, level, target)
        # Where no peak has been climbed yet, the eigenvalue beside it stands in.
        allowed = np.where(points.z == z[top], target, points.allowed)
        return points._replace(allowed=np.where(points.is_shown, _AIM_IF_SHOWN, _AIM) * allowed)

    def margin(self, values: Mapping[str, float], x: float) -> float | None:
        """None if the basis has had to take more modes."""
        count = 2 * self._basis.mode_count
        may_double = self._doublings < _MORE_MODES and 2 * count <= most_vectors(self._model)
        is_cheap = may_double and not self._doublings and count <= _FEW_MODES
        if (margin := self._margin.at(values, x, persists=not is_cheap)) is not None:
            return margin
        if not may_double:
            raise Unsuited("the modes left out could take part")
        self._basis.take_modes(count)
        self._margin, self._doublings = Margin(self._model, self._basis), self._doublings + 1
        return None

    def take_in(self, attachments: Sequence[Attachment], residuals: Sequence[Residuals]) -> float:
        """What those that are too large lack. Returns the largest error over what is allowed."""
        excess = float(max(own.excesses.max() for own in residuals))
        log.debug("errors up to %.2g times those allowed", excess)
        if too_large := [own for own in residuals if not own.excesses.max() <= 1]:
            if not excess < np.inf or self._basis.coordinates.size > most_vectors(self._model):
                raise Unsuited("the basis would grow too large")
            vectors = lacking(self._model, self._basis, attachments, too_large)
            if not self._basis.enrich(vectors) and excess > _NEARLY:
                raise Unsuited("rounding keeps the residuals large")
        return excess
