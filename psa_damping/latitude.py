"""How far each parameter may stray from the optimum, alone, before the abscissa passes a level."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from .objective import Sample
from .search.landscape import Landscape
from .starts import resume

_SEARCHED_UP_TO = 300  # DOF × parameters; larger problems only track the known branches
_ACCURACY = 0.02  # of the rise from the optimum to the level
_MOST_STEPS = 30
_HINTS = 2

Probe = Callable[[float], tuple[float, float]]  # the value and its slope, NaN if unknown


def crossing(
    probe: Probe, start: float, lowest: float, end: float, level: float, guess: float
) -> float:
    """Where the value first passes `level` between `start` and `end`; `end` if it never does."""
    inside, outside, x = start, math.nan, guess
    for _ in range(_MOST_STEPS if start != end else 0):
        value, slope = probe(x)
        if abs(value - level) <= _ACCURACY * (level - lowest) or (x == end and value < level):
            return x
        inside, outside = (x, outside) if value < level else (inside, x)
        newton = x + (level - value) / slope if slope * (end - start) > 0 else math.nan
        far = outside if math.isfinite(outside) else start + 4 * (x - start)
        share = (newton - inside) / (far - inside)
        x = newton if 0.02 < share < 0.98 else (inside + far) / 2 if math.isfinite(outside) else far
        x = min(x, end) if end > start else max(x, end)
    return inside


def latitudes(landscape: Landscape, level: float) -> dict[str, tuple[float, float]]:
    best, box = landscape.best, landscape.objective.problem.box
    found = {}
    for axis, name in enumerate(box.free):
        ends = []
        at = float(best.position[axis])
        for end in (0.0, 1.0):
            # The first branch to reach the level, if each kept its slope.
            rises = best.gradients[:, axis] * (2 * end - 1)
            stride = ((level - best.values)[rises > 0] / rises[rises > 0]).min(initial=0.2)
            guess = float(np.clip(at + (2 * end - 1) * stride, 0, 1))
            probe = partial(_probe, landscape, best.sample, axis)
            position = np.where(
                np.arange(landscape.dimension) == axis,
                crossing(probe, at, best.value, end, level, guess),
                best.position,
            )
            ends.append(float(landscape.in_box(position)[axis]))
        found[name] = (ends[0], ends[1])
    return found


def _probe(landscape: Landscape, best: Sample, axis: int, x: float) -> tuple[float, float]:
    objective = landscape.objective
    point = best.point.copy()
    point[axis] = landscape.in_box(np.full(landscape.dimension, x))[axis]
    hints = None
    if objective.problem.size * landscape.dimension > _SEARCHED_UP_TO:
        foreseen = np.argsort(-(best.values + best.gradients @ (point - best.point)))[:_HINTS]
        peaks = [best.peaks[index] for index in foreseen]
        nearest = objective.nearest(objective.samples, point) or best
        # With less damping, the mode that decides at the lower corner comes back.
        for other in (nearest, *objective.samples[: int(point[axis] < best.point[axis])]):
            peaks += [
                p for p in other.peaks[:1] if all(abs(p.point - q.point) > q.radius for q in peaks)
            ]
        hints = [(peak.case, resume(peak)) for peak in peaks]
    kept = objective.best, objective.best_cases  # a probe may overspend the budget
    spot = landscape.spot(objective(point, -math.inf if hints else math.inf, hints))
    objective.best, objective.best_cases = kept
    return spot.value, float(spot.gradients[0, axis])
