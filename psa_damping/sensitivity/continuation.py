"""Following a point of the pseudospectrum to other parameters, with a measure of the error.

At a sample P(z) v = ε p_w W² u. With u held, the chord method solves this for z and v elsewhere,
always with the sample's own P⁻¹. The residual says how far left of z the pseudospectrum may end.

That the iteration is so simple is the point. Its iterates are smooth in the parameters, so they
cannot follow a mode through a narrow encounter with another: from there outwards the residual
is at least their coupling. A few points of a cell thus speak for all of it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from ..linalg.matrices import Array
from ..linalg.metric import Metric
from ..problem.perturbation import Perturbation

_LEAST_STEPS_A_CYCLE = 2  # a floor costs norms, so it is not taken after every step
_SAFETY = 2.0  # on the residual, which sees a coupling in one direction only
_UNTURNED = 0.7  # a cosine, halfway to the right angle by which a real root turns complex
_WIDE = 1.6  # a coefficient that changes by this factor gets a step of its own
_WIDEST = 1e3  # beyond this factor, that step would only amplify rounding
_MOST_WIDE = 3  # each adds a solve to a cycle; the others just leave a larger residual


@dataclass(frozen=True, eq=False)
class Paths:
    """Each column leads from one sampled peak to one other setting of the parameters.

    `images` gives K v, C v and M v at those settings, and `solve` applies the samples' P⁻¹.
    `slope` is P′ v at the sample. `slack` is what P v may hold besides, or less its rounding.
    `ratios` has a row for each coefficient that varies: its values over those at the sample.
    """

    point: Array
    left: Array
    right: Array
    slope: Array
    steepness: Array
    images: Callable[[Array], Array]
    solve: Callable[[Array], Array]
    slack: Array
    ratios: Array


def continued(
    paths: Paths, perturbation: Perturbation, cycles: int
) -> Iterator[tuple[Array, Array, Array]]:
    """Ever later iterates: a floor under the abscissa, z and v. Each holds on its own."""
    metric, z, v = perturbation.metric, paths.point, paths.right
    force, anchor, left = metric.apply(paths.left), metric.apply(v).conj(), paths.left.conj()
    turn = paths.solve(paths.slope)
    turn_share, first_slope = _dots(anchor, turn), _dots(left, paths.slope)
    cycle = _relaxations(paths.ratios)
    for index in range(cycles * len(cycle) + 1):
        with np.errstate(all="ignore"):
            k, c, m = images = paths.images(v)
            length = metric.norms(v)
            constant, linear, quadratic = np.einsum("ij,kij->kj", left, images)
            z = _nearest_root(quadratic, linear, constant - perturbation.level(z) * length, z)
            level = perturbation.level(z)
            residual = (z * m + c) * z + k - level * length * force
            if is_due := index > 0 and index % len(cycle) == 0:
                along = _dots(left, residual).real / length
                size = _SAFETY * dual_norms(metric, residual) / length
                sigma = np.sqrt(np.maximum(level * (level + 2 * along) + size**2, 0))
                slope = (2 * z * quadratic + linear) / (length * first_slope)
                excess = np.maximum(sigma - level + paths.slack, 0)
                floors = z.real - excess / (paths.steepness * np.minimum(abs(slope), 1))
                # The slope turns at critical damping, whose cusp may lie between two settings.
                floors -= np.where(slope.real < _UNTURNED * abs(slope), abs(z - paths.point), 0)
        if is_due:
            yield np.where(np.isfinite(floors), floors, -np.inf), z, v
        with np.errstate(all="ignore"):
            step = paths.solve(np.where(np.isfinite(residual), residual, 0))
            step = step - turn * (_dots(anchor, step) / turn_share)
            v = v - step * cycle[index % len(cycle)]


def _nearest_root(a: Array, b: Array, c: Array, z: Array) -> Array:
    """Of a z² + b z + c."""
    value, slope = (a * z + b) * z + c, 2 * a * z + b
    return z - 2 * value / (slope * (1 + np.sqrt(1 - 4 * a * value / slope**2)))


def _relaxations(ratios: Array) -> list[Array | float]:
    """Where a term dominates P, as a locked damper does, P⁻¹ has changed by 1 / its ratio."""
    distinct = {row.round(9).tobytes(): row for row in ratios[_is_wide(ratios)]}
    steps: list[Array | float] = [1 / row for row in list(distinct.values())[:_MOST_WIDE]]
    return [*steps, *[1.0] * max(_LEAST_STEPS_A_CYCLE - len(steps), 1)]


def _is_wide(ratios: Array) -> Array:
    return (ratios.max(axis=-1) > _WIDE) | (ratios.min(axis=-1) < 1 / _WIDE)


def wide_only(ratios: Array) -> Array:
    """1 in each row along the last axis that needs no step of its own, whatever the others need."""
    return np.where(_is_wide(ratios)[..., None], ratios, 1.0)


def ratios_to(sampled: Array, others: Array) -> Array:
    """Coefficients over their sampled values, a path along the last axis; 1 if near 0 on it."""
    with np.errstate(all="ignore"):
        ratios = others / sampled
    is_usable = ((ratios > 1 / _WIDEST) & (ratios < _WIDEST)).all(axis=-1, keepdims=True)
    return np.where(is_usable, ratios, 1.0)


def dual_norms(metric: Metric, forces: Array) -> Array:
    """Of each column. For a large metric, which may be singular, its diagonal stands in."""
    gram = metric.gram
    if gram is not None and (gram.ndim == 1 or sp.issparse(gram) or metric.is_costly):
        diagonal = abs(gram if gram.ndim == 1 else gram.diagonal())
        forces = forces / np.sqrt(np.where(diagonal > 0, diagonal, diagonal.max()))[:, None]
    else:
        forces = metric.whiten(forces)
    return np.sqrt(_dots(forces.conj(), forces).real)


def lowest_between(floors: Array, dimension: int) -> Array:
    """From floors on a grid, which the last axes span, a floor in each box between its points."""
    axes = range(floors.ndim - dimension, floors.ndim)
    lowest = floors
    with np.errstate(invalid="ignore"):
        for (
            axis
        ) in axes:  # twice the sag of a parabola, which is an eighth of its second difference
            sags = np.fmax(np.diff(floors, 2, axis), 0) / 4
            lowest = lowest - sags.take(np.arange(-1, floors.shape[axis] - 1), axis, mode="clip")
    for axis in axes:
        lowest = lowest.swapaxes(0, axis)
        lowest = np.minimum(lowest[1:], lowest[:-1]).swapaxes(0, axis)
    return lowest


def _dots(rows: Array, columns: Array) -> Array:
    return np.einsum("ij,ij->j", rows, columns)
