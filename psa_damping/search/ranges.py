"""How far each parameter may stray from the optimum, alone, before the objective passes a level."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ..linalg.matrices import Array
from .landscape import Landscape
from .objective import Sample, Spot

_ACCURACY = 0.02  # of the rise from the optimum to the level
_MOST_STEPS = 30  # generous for so rough an accuracy; at the limit the range is left too short
_OFF_THE_ENDS = (0.02, 0.98)  # of a bracket; a Newton step outside these would hardly shrink it
_LONGEST_GUESS = 0.2  # of the cube; at a smooth minimum the slopes predict no end at all

Evaluation = Callable[[Array], Sample]
Probe = Callable[[float], tuple[float, float]]  # the value and its slope, NaN if unknown


def crossing(
    probe: Probe, start: float, lowest: float, end: float, level: float, guess: float
) -> float:
    """Where the value first passes `level` between `start` and `end`; `end` if it never does."""
    inside, outside, x, misfit = start, math.nan, guess, math.inf
    for _ in range(_MOST_STEPS if start != end else 0):
        value, slope = probe(x)
        if abs(value - level) <= _ACCURACY * (level - lowest) or (x == end and value < level):
            return x
        inside, outside = (x, outside) if value < level else (inside, x)
        newton = x + (level - value) / slope if slope * (end - start) > 0 else math.nan
        is_bracketed = math.isfinite(outside)
        far = outside if is_bracketed else start + 4 * (x - start)
        if far == inside:  # the first guess was the start itself, or the bracket has closed
            if is_bracketed:
                break
            far = start + 1e-3 * (end - start)
        share = (newton - inside) / (far - inside)
        # A short step is fine while such steps keep closing in.
        is_closing = abs(value - level) <= misfit / 2 and abs(newton - x) < abs(far - inside) / 2
        misfit = abs(value - level)
        if _OFF_THE_ENDS[0] < share < _OFF_THE_ENDS[1] or (is_closing and 0 < share < 1):
            x = newton
        elif is_bracketed:
            x = (inside + far) / 2
        else:
            x = far
        x = min(x, end) if end > start else max(x, end)
    return inside


def ranges(landscape: Landscape, level: float) -> dict[str, tuple[float, float]]:
    """Empty if `level` cannot be told from the optimum."""
    best, objective = landscape.best, landscape.objective
    if level - best.value <= landscape.tolerance:
        return {}
    end = partial(_end, landscape, best, objective.probes(), level)
    with objective.keeping_best():
        return {
            name: (end(axis, 0.0), end(axis, 1.0)) for axis, name in enumerate(objective.box.free)
        }


def _end(
    landscape: Landscape,
    best: Spot,
    probes: Sequence[Evaluation],
    level: float,
    axis: int,
    side: float,
) -> float:
    at, sign = float(best.position[axis]), 2 * side - 1
    end, budget = side, landscape.budget_from(best.position)
    if side and budget is not None:
        shares, unspent = budget
        if shares[axis] > 0:
            end = min(1.0, at + (unspent if unspent > 1e-9 else 0.0) / shares[axis])
    # The first branch to reach the level, if each kept its slope.
    rises = sign * best.gradients[:, axis]
    strides = (level - best.values)[rises > 0] / rises[rises > 0]
    stride = strides.min(initial=_LONGEST_GUESS)
    x = float(np.clip(at + sign * stride, min(at, end), max(at, end)))
    for evaluate in probes:
        probe = partial(_along, landscape, best.sample.point, axis, evaluate, sign, level)
        x = crossing(probe, at, best.value, end, level, x)
    if x == at:
        return float(best.sample.point[axis])
    return float(landscape.in_box(np.full(landscape.dimension, x))[axis])


def _along(
    landscape: Landscape,
    best: Array,
    axis: int,
    evaluate: Evaluation,
    sign: float,
    level: float,
    x: float,
) -> tuple[float, float]:
    """The value, and the slope that leads to where the first branch would reach the level."""
    point = best.copy()
    point[axis] = landscape.in_box(np.full(landscape.dimension, x))[axis]
    spot = landscape.spot(evaluate(point))
    rises = sign * spot.gradients[:, axis]
    if not (rises[0] > 0 if spot.value > level else rises.max() > 0):
        return spot.value, math.nan
    rising = np.flatnonzero(rises > 0)
    with np.errstate(over="ignore"):
        first = rising[np.argmin((level - spot.values[rising]) / rises[rising])]
    gap = level - spot.values[first]
    # A branch may be straight in the position or in the parameter; the shorter step is safer.
    straight = point.copy()
    straight[axis] += gap / spot.sample.gradients[first, axis]
    steps = [gap / spot.gradients[first, axis], landscape.stretch.position(straight)[axis] - x]
    step = min(steps, key=abs) if 0 < x + steps[1] < 1 else steps[0]
    return spot.value, float((level - spot.value) / step) if step else math.nan
