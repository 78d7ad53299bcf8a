"""Which branches of earlier samples to follow to a new point of the box."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..algorithms.climb import Peak
from ..algorithms.reducible import Hint
from ..algorithms.starts import resume
from ..linalg.matrices import Array
from ..problem.box import Box
from ..search.objective import Sample

_LOOK_AHEAD = 0.02  # of a parameter: a short step must not lose a branch that the next one needs
_SAME_START = 0.1  # radii; climbs from so close together would reach one peak


def hints_at(
    point: Array, box: Box, samples: Sequence[Sample], seeds: Sequence[Sample], count: int
) -> list[Hint]:
    """About `count` from the nearest sample, and any others from the nearest seed."""
    hints: list[Hint] = []
    if own := nearest(point, box, samples):
        hints += [(peak.case, resume(peak)) for peak in _likeliest(own, point, count)]
    if seed := nearest(point, box, seeds):
        fresh = [peak for peak in seed.branches[:count] if not is_hinted(peak, hints)]
        hints += [(peak.case, resume(peak, keep_vector=False)) for peak in fresh]
    return hints


def nearest(point: Array, box: Box, samples: Sequence[Sample]) -> Sample | None:
    """Of several at one point the last, which knows most."""
    if not samples:
        return None
    offsets = np.array([sample.point for sample in reversed(samples)]) - box.lower
    own = point - box.lower
    relative = (offsets - own) / (offsets + own + 1e-6 * (box.upper - box.lower))
    return samples[-1 - int((relative**2).sum(axis=1).argmin())]


def is_hinted(peak: Peak, hints: Sequence[Hint]) -> bool:
    points = (point for case, (point, _) in hints if case == peak.case)
    return any(abs(peak.point - point) < _SAME_START * peak.radius for point in points)


def _likeliest(sample: Sample[Peak], point: Array, count: int) -> list[Peak]:
    """The highest branches, and one more if it is steep enough to rival them."""
    peaks = sample.branches[:count]
    if len(sample.branches) > count:
        reach = np.maximum(abs(point - sample.point), _LOOK_AHEAD * abs(point))
        highs = (sample.values + abs(sample.gradients) @ reach)[count:]
        if highs.max() > sample.value:
            peaks.append(sample.branches[count + int(highs.argmax())])
    return peaks
