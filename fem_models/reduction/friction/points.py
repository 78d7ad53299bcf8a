"""The eigenvalues and peaks of a reduced answer, and how far each of them may be off."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from psa_damping.algorithms.climb import Peak
from psa_damping.backends import Spectrum
from psa_damping.checks.residuals import reported
from psa_damping.linalg.matrices import Array
from psa_damping.problem.perturbation import Perturbation

from ...model.model import Model
from .basis import FrictionBasis
from .margin import line_left_of

_SHOWN_MODES = 1e-5  # the relative error allowed in an eigenvalue that a result may list
_CLEARANCE = 0.5  # of its distance from the axis, the rightmost and the abscissa, in any other
_HEAVY = 0.7  # a damping ratio, beyond which a mode has no resonance
_LEAST = 1e-6  # of |λ|: the sign of a smaller growth rate matters only if it is the largest


class Points(NamedTuple):
    """Columns of reduced vectors, and how far each point may move."""

    z: Array
    rights: Array
    lefts: Array
    sensitivities: Array
    allowed: Array
    is_shown: Array


def peak_points(peaks: Sequence[Peak], level: float, target: float) -> Points:
    return Points(
        np.array([peak.point for peak in peaks]),
        np.column_stack([peak.right for peak in peaks]),
        np.column_stack([peak.left for peak in peaks]),
        np.array([1 / peak.steepness for peak in peaks]),
        np.array([target + _CLEARANCE * abs(level - peak.value) for peak in peaks]),
        np.ones(len(peaks), bool),
    )


def mode_points(
    model: Model,
    basis: FrictionBasis,
    spectrum: Spectrum,
    perturbation: Perturbation,
    level: float,
    target: float,
) -> Points:
    """A mode that is not shown needs only to stay stable, and clear of the abscissa `level`."""
    assert spectrum.left is not None
    z, sensitivities = spectrum.values, spectrum.sensitivities
    rights, lefts = (
        np.array([vector(k) for k in range(len(z))], complex).reshape(len(z), -1).T
        for vector in (spectrum.vector, spectrum.left)
    )
    rights, lefts = (x / perturbation.metric.norms(x) for x in (rights, lefts))
    rightmost, is_listed = z.real.max(), abs(z) <= basis.coordinates.trusted
    # Static vectors creep in endless crowds, but by the margin only left of its line.
    energies, in_modes = basis.energies(z, rights)
    is_mode = is_listed & (2 * in_modes >= energies)
    is_near = z.real >= 2 * line_left_of(model, rightmost)
    is_shown = is_mode & model.tracks_modes
    is_shown[np.flatnonzero(is_listed)[reported(z[is_listed])]] = True
    # In a crowd each is very sensitive, but the crowd is no more so than a lone mode.
    is_crowded = ~is_shown & ~is_near & (z.real < -_HEAVY * abs(z))
    lone = abs(z) / np.sqrt(energies * basis.energies(z, lefts)[0])
    sensitivities = np.where(is_crowded, np.fmin(sensitivities, lone), sensitivities)
    tips = z.real + np.nan_to_num(perturbation.level(z) * sensitivities)
    allowed = np.minimum.reduce(
        [
            _CLEARANCE * np.maximum(level - tips, 0.1 * (level - z.real)),
            np.maximum(_CLEARANCE * abs(z.real), _LEAST * abs(z)),
            _CLEARANCE * (rightmost - z.real) + target,
            np.where(is_shown, _SHOWN_MODES * abs(z), np.inf),
        ]
    )
    every = Points(z, rights, lefts, sensitivities, np.maximum(allowed, target), is_shown)
    return Points(*(x[..., is_shown | is_mode | is_near] for x in every))


def joined(*parts: Points) -> Points:
    return Points(*(np.hstack(arrays) for arrays in zip(*parts, strict=True)))
