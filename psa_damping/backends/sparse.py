"""Large sparse polynomials: a factorisation at each point, and discs that cover the line.

Each disc comes from one Arnoldi run at its centre. Eigenvalues inside it have converged and are
judged by their first-order reach. The others are at least a radius away, so the norm of the
resolvent at the centre speaks for them.
"""

from __future__ import annotations

import logging
import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from ..linalg.factorization import definite_factors
from ..linalg.lanczos import UNSETTLED, bidiagonalize, smallest_singular
from ..linalg.matrices import Array, noise, sparse
from ..perturbation import Perturbation
from ..polynomial import Polynomial
from . import Spectrum, Triplet
from .discs import Disc, Discs
from .resolvent import SparseResolvent
from .scan import promising_heights

log = logging.getLogger(__name__)

_SPARSE_FROM = 500
_MOST_DISCS = 600
_SEEDS = 5
_RATIOS_AN_ARNOLDI_RUN = 6  # in cost
_STEPS_FAR = 20  # of Arnoldi, to the right of the line where no eigenvalue is expected
_OPTIMISM = 1.3
_SUSPECT = 0.5  # first-order estimate of ε p_w ‖P⁻¹‖ from which the true one is computed
_REFINED_WITHIN = 0.01  # of the distance to the nearest eigenvalue
_NEARLY_INSIDE = 0.9
_UNCOVERED = (
    f"The spectrum is too crowded to cover with {_MOST_DISCS} factorisations, so a point further "
    "right may have been missed; a frequency limit narrows the search."
)


class SparseBackend:
    def __init__(self, polynomial: Polynomial, perturbation: Perturbation) -> None:
        self.polynomial, self.perturbation = polynomial, perturbation
        self.caveats: set[str] = set()
        self._samples: dict[float, float] = {}  # ε p_w ‖P⁻¹‖ on the line, by height
        self._offered: set[float] = set()

    @staticmethod
    def priority(polynomial: Polynomial) -> float:
        stored_sparsely = all(base.ndim == 1 or sp.issparse(base) for base in polynomial.bases)
        return 2 if stored_sparsely and polynomial.size > _SPARSE_FROM else 0

    @cached_property
    def _resolvent(self) -> SparseResolvent:
        return SparseResolvent(self.polynomial)

    @cached_property
    def _discs(self) -> Discs:
        return Discs(self.polynomial, self._resolvent, self.perturbation.metric)

    def solve(self, z: complex, rhs: Array) -> Array:
        self._resolvent.move_to(z)
        return self._resolvent.solve(rhs)

    def triplet(self, z: complex, guess: Array | None = None) -> Triplet:
        resolvent, metric = self._resolvent, self.perturbation.metric
        distance = (
            abs(self._discs.values - z).min(initial=math.inf) if len(self._discs.values) else 0.0
        )
        resolvent.move_to(z, _REFINED_WITHIN * distance)
        sigma, left, right, converged = smallest_singular(
            resolvent.solve, resolvent.solve_adjoint, metric, self.polynomial.size, guess
        )
        if not converged:
            self.caveats.add(UNSETTLED)
        slope = np.vdot(left, self.polynomial.slope_times(z, right))
        return Triplet(sigma, left, right, complex(slope))

    def spectrum(self) -> Spectrum:
        discs = self._discs
        if not discs.all and self.perturbation.band < self._largest:
            self._cover(0.0, math.inf, near=True)
        elif not discs.all:
            self._seed()
        values, stored = discs.values, list(discs.vectors)

        def vector(index: int) -> Array:
            if (known := stored[index]) is not None:
                return known
            z = values[index] * (1 + 1e-11)
            once = self.solve(z, self.polynomial.slope_times(z, noise(self.polynomial.size)))
            return self.solve(z, self.polynomial.slope_times(z, once))

        return Spectrum(values, discs.sensitivities, vector)

    def _seed(self) -> None:
        """Eigenvalues at the origin and where the resolvent is largest, from ever closer shifts."""
        discs, top = self._discs, self._largest / 10
        origin = discs.probe(complex(1e-9 * self.polynomial.frequency_scale))
        heights = np.geomspace(min(max(origin.reach, 1e-4 * top), top / 2), top / 2, _SEEDS)
        points = (1e-2 + 1j) * (heights if self.polynomial.real else np.append(heights, -heights))
        ranked = sorted((self.perturbation.clamp(z) for z in points.tolist()), key=self._ratio)
        for z in {ranked[-1], self.perturbation.clamp(complex(points[_SEEDS - 1]))}:
            disc = discs.probe(z)
            for _ in range(3):
                if not disc.found:
                    disc = discs.probe(disc.next_value + 0.01 * disc.reach)

    def vertical_search(self, x: float, known: Sequence[complex]) -> list[complex]:
        if beyond := self._cover(x, x, near=True):
            return beyond
        # A part that lies wholly right of the line holds an eigenvalue; look for those too.
        offset = min(
            disc.reach for disc in self._discs.all if abs(disc.centre.real - x) < disc.reach
        )
        while x + offset / 4 < (0 if self._is_passive else self._largest / 10):
            if beyond := self._cover(x + offset / 2, x, near=False):
                return beyond
            offset *= 3 if offset < 2 * self._top else 6
        heights, ratios = np.array(sorted(self._samples.items())).reshape(-1, 2).T
        # The discs are wider than a scan's samples, so their ratios fall further below a peak.
        points = [complex(x, y) for y in promising_heights(heights, _OPTIMISM * ratios, [])]
        points += [
            z
            for z in self._suspects(x, known)
            if z.imag not in self._offered and self._ratio(z) >= _NEARLY_INSIDE
        ]
        fresh = [z for z in points if z.imag not in self._offered]
        self._offered.update(z.imag for z in fresh)
        return fresh

    def _suspects(self, x: float, known: Sequence[complex]) -> list[complex]:
        """The points of the line beside eigenvalues that, with their neighbours, may reach it."""
        values = self._discs.values
        radii = self.perturbation.level(values) * self._discs.sensitivities
        suspects: list[complex] = []
        for value in values.tolist():
            z = self.perturbation.clamp(complex(x, value.imag))
            gap, distances = abs(z - value), abs(z - values)
            near = distances <= 3 * gap
            seen = any(abs(z.imag - other.imag) < 0.1 * gap for other in (*known, *suspects))
            if not seen and (radii[near] / distances[near]).sum() >= _SUSPECT:
                suspects.append(z)
        return suspects

    def _ratio(self, z: complex) -> float:
        """ε p_w ‖P⁻¹‖, to a digit or two."""
        resolvent, start = self._resolvent, noise(self.polynomial.size)
        resolvent.move_to(z)
        metric = self.perturbation.metric
        sigma = bidiagonalize(resolvent.solve, resolvent.solve_adjoint, metric, start, 6)[0]
        return float(self.perturbation.level(z) / sigma)

    def _cover(self, line: float, x: float, near: bool) -> list[complex]:
        """Covers Re z = line. Stops early at a point that is surely inside and right of x."""
        discs, bottom = self._discs, 0.0 if self.polynomial.real else -self._top
        while gap := discs.gap(line, bottom, self._top, near):
            if len(discs.all) >= _MOST_DISCS:
                self.caveats.add(_UNCOVERED)
                break
            z, known = complex(line, gap[0]), len(discs.values)
            wanted = 1.03 * gap[1] if near else 0.0
            on_axis = complex(line or 1e-9 * self._top)
            is_low = gap[0] <= 1.01 * gap[1] or gap[0] < line
            if self.polynomial.real and is_low and all(d.centre != on_axis for d in discs.all):
                z, wanted = on_axis, 2 * wanted  # a real shift is much cheaper
            reach = 0.0
            if line == x:
                self._samples[z.imag] = ratio = self._ratio(z)
                if ratio > 1 + 1e-6:
                    return [z]
                # With no eigenvalue right of the axis, one that reaches the line has a radius of
                # at least x, and would raise the ratio here to x over its distance.
                reach = 0.5 * x / ratio if x > 0 and self._is_passive else 0.0
            if reach >= min(gap[1], discs.reach_near(z) / _RATIOS_AN_ARNOLDI_RUN) > 0:
                discs.all.append(Disc(z, reach, z, None))
                log.debug("disc %d, about %s", len(discs.all), f"{z:.3g}")
            elif near:
                discs.probe(z, wanted)
            else:
                discs.probe(z, steps=_STEPS_FAR)
            # The rightmost first: those that are passed over now are not looked at again.
            for value in sorted(discs.values[known:].tolist(), key=lambda value: -value.real):
                z = value + 1e-12 * abs(value)
                if value.real > x and abs(z.imag) <= self.perturbation.band and self._ratio(z) > 1:
                    return [z]
        return []

    @cached_property
    def _largest(self) -> float:
        """A generous estimate of the largest eigenvalue."""
        k, c, m = (abs(sparse(base)).sum(axis=1) for base in self.polynomial.bases)
        heavy = m > 0
        rates = np.maximum(c[heavy] / m[heavy], np.sqrt(k[heavy] / m[heavy]))
        return 10 * max(float(rates.max(initial=0)), self.polynomial.frequency_scale)

    @property
    def _top(self) -> float:
        return min(self.perturbation.band, self._largest)

    @cached_property
    def _is_passive(self) -> bool:
        """Symmetric positive semidefinite M, C and K have no eigenvalue right of the axis."""
        polynomial = self.polynomial
        if not (polynomial.real and polynomial.symmetric and (polynomial.scales >= 0).all()):
            return False
        for base in map(sparse, polynomial.bases):
            diagonal = abs(base.diagonal())
            margin = sp.diags_array(np.where(diagonal > 0, 1e-12 * diagonal, 1e-300))
            if definite_factors(base + margin) is None:
                return False
        return True
