"""The search and the ranges work on any objective that meets their protocol."""

import math
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

import numpy as np
import pytest

from psa_damping.problem.box import Box
from psa_damping.search import search
from psa_damping.search.landscape import Landscape
from psa_damping.search.objective import Floor, Sample
from psa_damping.search.ranges import ranges
from psa_damping.search.stretch import Stretch


class Line(NamedTuple):
    value: float
    number: int
    size: float = 1.0
    resolution: float = 1e-14
    magnitude: float = 1.0

    def distance_to(self, other):
        return 0.0 if self.number == other.number else math.inf


class LargestResidual:
    """max |sin(3x) + y − 1| and |x − 2.5| / 4, with a false valley in each period of the sine."""

    scale = 1.0

    def __init__(self):
        self.box, self.samples, self.best = Box({"x": (0, 4), "y": (0, 0.5)}), [], None

    def __call__(self, point, cutoff=None, *, rough=False):
        x, y = point
        values = np.array([math.sin(3 * x) + y - 1, (x - 2.5) / 4])
        slopes = np.array([[3 * math.cos(3 * x), 1], [0.25, 0]])
        values, slopes = np.append(values, -values), np.vstack([slopes, -slopes])
        order = np.argsort(-values)
        sample = Sample(point, [Line(values[k], k) for k in order], slopes[order], True)
        self.samples.append(sample)
        self.best = min(self.best or sample, sample, key=lambda s: s.value)
        return sample

    def with_top_of(self, sample, other):
        return sample

    def floors(self, stretch):
        return self

    def on(self, patches, enough):
        return [self.floor(patch.half_widths, patch.spot) for patch in patches]

    def floor(self, half_widths, spot):
        falls = half_widths * [4 * 3, 0.5]  # the ranges times the largest slopes
        least = max(spot.value - falls.sum(), 0)
        return Floor(least, least, int(falls.argmax()))

    def probes(self):
        return [partial(self, cutoff=math.inf)]

    @contextmanager
    def keeping_best(self):
        kept = self.best
        yield
        self.best = kept


def test_the_search_and_the_ranges_need_only_the_protocol():
    objective = LargestResidual()
    box = objective.box
    linear = Stretch(box.lower, box.upper, np.full(2, 1e9), np.full(2, np.inf))
    landscape = Landscape(objective, linear, 1e-10)
    objective(box.lower)
    assert search(landscape)
    assert objective.best.point == pytest.approx([2.5, 1 - math.sin(7.5)], abs=1e-8)
    y = objective.best.point[1]
    assert ranges(landscape, 0.01)["y"] == pytest.approx((y - 0.01, y + 0.01), abs=3e-4)
