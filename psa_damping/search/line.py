"""The minimum of a costly function of one variable, without slopes, be it smooth or a kink.

Brent's method falls back on golden sections at a kink. Here a pair of secants competes with its
parabola (Mifflin and Strodiot, Math. Program., 1993), and the better predictor takes the step.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

_GOLDEN = (3 - math.sqrt(5)) / 2
_OFF_THE_END = 0.1  # of the bracket; where an end is lowest, the minimum is most likely on it
_MOST_STEPS = 200  # generous: golden sections alone would need about thirty


class _Model(NamedTuple):
    """Of the function around its lowest sample."""

    minimiser: float
    value_at: Callable[[float], float]


def minimum_between(
    function: Callable[[float], float],
    low: float,
    high: float,
    known: Mapping[float, float],
    tolerance: float,
) -> float:
    """A local minimiser, with no lower sample and a higher one or an end within `tolerance` on
    each side. `known` has the values found already, at least one."""
    values, moves = dict(known), [math.inf, math.inf]
    is_kink, is_closing = True, False
    for _ in range(_MOST_STEPS):
        xs = sorted(values)
        best = min(values, key=values.__getitem__)
        at = xs.index(best)
        left, right = xs[at - 1] if at else low, xs[at + 1] if at + 1 < len(xs) else high
        far = max(left - best, right - best, key=abs)
        if abs(far) <= tolerance:
            break
        ys = [values[x] for x in xs]
        kink, bowl = _kink(xs, ys, at), _bowl(xs, ys, at)
        model = (kink or bowl) if is_kink else (bowl or kink)
        # Brent's safeguard: the model is believed while its steps keep shrinking.
        is_modelled = False
        if model and abs(step := model.minimiser - best) < moves[-2] / 2:
            is_modelled = True
            moves.append(abs(step))
        else:
            # Models tend to close in from one side, and the minimum is then near that side.
            closeness = min(best - left, right - best) / abs(far) if is_closing else 1.0
            step = far * (_OFF_THE_END if best in (low, high) else _GOLDEN * math.sqrt(closeness))
            moves.append(abs(far))
        least = tolerance / 2
        if is_least := abs(step) < least or not left + least <= best + step <= right - least:
            step = math.copysign(least, far)
        x = best + step
        values[x] = function(x)
        is_closing = is_modelled and values[x] < values[best]
        if is_closing and is_least:  # the model saw no further gain, and was wrong
            moves[-2] = 0.0
        if kink and bowl:
            is_kink = abs(kink.value_at(x) - values[x]) < abs(bowl.value_at(x) - values[x])
    return min(values, key=values.__getitem__)


def _bowl(xs: list[float], ys: list[float], at: int) -> _Model | None:
    """The parabola through the three lowest samples around `at`."""
    near = sorted(range(max(at - 2, 0), min(at + 3, len(xs))), key=ys.__getitem__)[:3]
    if len(near) < 3 or not 0 < at < len(xs) - 1:
        return None
    (a, b, c), (fa, fb, fc) = [xs[k] for k in near], [ys[k] for k in near]
    slope = (fb - fa) / (b - a)
    bend = ((fc - fb) / (c - b) - slope) / (c - a)
    if not (bend > 0 and xs[at - 1] < (bottom := (a + b - slope / bend) / 2) < xs[at + 1]):
        return None
    return _Model(bottom, lambda x: fa + (x - a) * (slope + bend * (x - b)))


def _kink(xs: list[float], ys: list[float], at: int) -> _Model | None:
    """Where a falling and a rising secant meet beside `at`; of two such places, the lower."""
    slopes = (np.diff(ys) / np.diff(xs)).tolist()

    def meeting(gap: int) -> _Model | None:
        if not (0 < gap < len(slopes) - 1 and slopes[gap - 1] < 0 < slopes[gap + 1]):
            return None
        (a, b), (fa, fb) = xs[gap : gap + 2], ys[gap : gap + 2]
        fall, rise = slopes[gap - 1], slopes[gap + 1]
        bottom = a + (b - a) * (rise - slopes[gap]) / (rise - fall)
        model = _Model(bottom, lambda x: max(fa + fall * (x - a), fb + rise * (x - b)))
        return model if a <= bottom <= b else None

    found = [model for gap in (at - 1, at) if (model := meeting(gap))]
    return min(found, key=lambda model: model.value_at(model.minimiser), default=None)
