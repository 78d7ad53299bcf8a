"""Large sparse polynomials: a factorisation at each point, and discs that cover the line.

Each disc comes from one Arnoldi run at its centre. Eigenvalues inside it have converged and are
judged by their first-order reach. The others are at least a radius away, so the norm of the
resolvent at the centre speaks for them.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from ..linalg.factorization import definite_factors
from ..linalg.lanczos import UNSETTLED, bidiagonalize, smallest_singular
from ..linalg.matrices import Array, adjoint, noise, sparse, times
from ..perturbation import Perturbation
from ..polynomial import Polynomial
from . import Spectrum, Triplet
from .arnoldi import Neighbours, neighbours
from .resolvent import SparseResolvent
from .scan import promising_heights

_SPARSE_FROM = 500
_ARNOLDI_STEPS = 40
_MOST_DISCS = 600
_SEEDS = 6
_TRUSTED = 0.85  # of a disc's radius
_OPTIMISM = 1.3
_SUSPECT = 0.3  # first-order estimate of ε p_w ‖P⁻¹‖ from which the true one is computed
_NEARLY_INSIDE = 0.9
_UNCOVERED = (
    f"The spectrum is too crowded to cover with {_MOST_DISCS} factorisations, so a point further "
    "right may have been missed; a frequency limit narrows the search."
)


@dataclass(eq=False)
class _Disc:
    centre: complex
    radius: float
    ratio: float  # ε p_w ‖P⁻¹‖ at the centre
    next_value: complex


class SparseBackend:
    def __init__(self, polynomial: Polynomial, perturbation: Perturbation) -> None:
        self.polynomial, self.perturbation = polynomial, perturbation
        self.caveats: set[str] = set()
        self._resolvent = SparseResolvent(polynomial)
        self._discs: list[_Disc] = []
        self._line: list[_Disc] = []
        self._values: list[complex] = []
        self._sensitivities: list[float] = []
        self._offered: set[complex] = set()

    @staticmethod
    def priority(polynomial: Polynomial) -> float:
        stored_sparsely = all(base.ndim == 1 or sp.issparse(base) for base in polynomial.bases)
        return 2 if stored_sparsely and polynomial.size > _SPARSE_FROM else 0

    def solve(self, z: complex, rhs: Array) -> Array:
        self._resolvent.move_to(z)
        return self._resolvent.solve(rhs)

    def triplet(self, z: complex, guess: Array | None = None) -> Triplet:
        resolvent, metric = self._resolvent, self.perturbation.metric
        resolvent.move_to(z)
        sigma, left, right, converged = smallest_singular(
            resolvent.solve, resolvent.solve_adjoint, metric, self.polynomial.size, guess
        )
        if not converged:
            self.caveats.add(UNSETTLED)
        slope = np.vdot(left, self.polynomial.slope_times(z, right))
        return Triplet(sigma, left, right, complex(slope))

    def spectrum(self) -> Spectrum:
        if not self._discs:
            self._seed()
        values = np.array(self._values, complex)

        def vector(index: int) -> Array:
            z = values[index] * (1 + 1e-11)
            once = self.solve(z, self.polynomial.slope_times(z, noise(self.polynomial.size)))
            return self.solve(z, self.polynomial.slope_times(z, once))

        return Spectrum(values, np.array(self._sensitivities), vector)

    def _seed(self) -> None:
        """A few shifts up the axis, and then closer ones until eigenvalues converge."""
        origin = self._probe(complex(1e-9 * self.polynomial.frequency_scale))
        lowest = min(origin.radius, self._top / 2)
        heights = np.geomspace(lowest, min(self._top, self.polynomial.frequency_scale), _SEEDS)
        for y in heights if self.polynomial.real else [*heights, *-heights]:
            self._probe(complex(1e-9 * y, y))
        highest = max(self._discs, key=lambda disc: disc.ratio)
        rightmost = max(self._discs, key=lambda disc: disc.next_value.real)
        for disc in (origin, highest, rightmost):
            for _ in range(4):
                if any(abs(value - disc.centre) < disc.radius for value in self._values):
                    break
                disc = self._probe(disc.next_value + 0.01 * disc.radius)

    def vertical_search(self, x: float, known: Sequence[complex]) -> list[complex]:
        if beyond := self._cover(x, x, self._line):
            return beyond
        # A part that lies wholly right of the line holds an eigenvalue; look for those too.
        offset = min((disc.radius for disc in self._line), default=self._top)
        while x + offset / 3 < (0 if self._is_passive else 3 * self._largest):
            if beyond := self._cover(x + offset, x, []):
                return beyond
            offset *= 3
        line = sorted(self._line, key=lambda disc: disc.centre.imag)
        heights = np.array([disc.centre.imag for disc in line])
        ratios = np.array([disc.ratio for disc in line])
        # The discs are wider than a scan's samples, so their ratios fall further below a peak.
        points = [complex(x, y) for y in promising_heights(heights, _OPTIMISM * ratios, [])]
        points += [z for z in self._suspects(x, known) if self._ratio(z) >= _NEARLY_INSIDE]
        fresh = [z for z in points if complex(0, z.imag) not in self._offered]
        self._offered.update(complex(0, z.imag) for z in fresh)
        return fresh

    def _suspects(self, x: float, known: Sequence[complex]) -> list[complex]:
        """The points of the line beside eigenvalues that, with their neighbours, may reach it."""
        values = np.array(self._values, complex)
        radii = self.perturbation.level(values) * np.array(self._sensitivities)
        suspects: list[complex] = []
        for value in values.tolist():
            z = self.perturbation.clamp(complex(x, value.imag))
            gap, distances = abs(z - value), abs(z - values)
            near = distances <= 3 * gap
            seen = any(abs(z - other) < 0.1 * gap for other in (*known, *suspects))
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

    def _cover(self, line: float, x: float, record: list[_Disc]) -> list[complex]:
        """Covers Re z = line, coarsely first. Stops at a point that is surely right of x."""
        while gap := self._widest_gap(line, record if line == x else self._discs):
            if len(self._discs) >= _MOST_DISCS:
                self.caveats.add(_UNCOVERED)
                break
            disc = self._probe(complex(line, gap))
            record.append(disc)
            if disc.ratio > 1 + 1e-6:
                return [disc.centre]
            for value in self._values:
                z = value + 1e-12 * abs(value)
                if value.real > x and abs(z.imag) <= self.perturbation.band and self._ratio(z) > 1:
                    return [z]
        return []

    def _widest_gap(self, line: float, discs: list[_Disc]) -> float | None:
        """The middle, on a logarithmic scale, of the longest stretch that no disc covers."""
        top, bottom = self._top, 0.0 if self.polynomial.real else -self._top
        chords = [(top, top)]
        for disc in discs:
            square = (_TRUSTED * disc.radius) ** 2 - (disc.centre.real - line) ** 2
            if square > 0:
                half = math.sqrt(square)
                chords.append((min(disc.centre.imag - half, top), disc.centre.imag + half))
        unit = max(self._discs[0].radius if self._discs else top, abs(line))
        gaps, covered = [], bottom
        for low, high in sorted(chords):
            if low > covered:
                start, end = math.asinh(covered / unit), math.asinh(low / unit)
                gaps.append((end - start, unit * math.sinh((start + end) / 2)))
            covered = max(covered, high)
        return (max(gaps)[1] or 1e-9 * unit) if gaps else None

    def _probe(self, z: complex) -> _Disc:
        polynomial, resolvent = self.polynomial, self._resolvent
        resolvent.move_to(z)
        size = polynomial.size
        found = neighbours(z, resolvent.solve, polynomial.coefficient_times, size, _ARNOLDI_STEPS)
        self._remember(z, found)
        disc = _Disc(z, found.radius, self._ratio(z), found.next_value)
        self._discs.append(disc)
        return disc

    def _remember(self, z: complex, found: Neighbours) -> None:
        polynomial, metric = self.polynomial, self.perturbation.metric
        values, rights = found.values, found.vectors
        if not len(values):
            return
        lefts = rights.conj()
        if not polynomial.symmetric:
            solve, size = self._resolvent.solve_adjoint, polynomial.size
            other = neighbours(z.conjugate(), solve, self._adjoint_times, size, _ARNOLDI_STEPS + 10)
            lefts = rights
            if len(other.values):
                distances = abs(values[:, None] - other.values.conj())
                matched = distances.min(axis=1) <= 1e-5 * abs(values - z)
                lefts = np.where(matched, other.vectors[:, distances.argmin(axis=1)], rights)
        slopes = abs(np.einsum("ij,ij->j", lefts.conj(), polynomial.slope_times(values, rights)))
        sensitivities = metric.norms(rights) * metric.norms(lefts) / np.maximum(slopes, 1e-300)
        for value, sensitivity in zip(values.tolist(), sensitivities.tolist(), strict=True):
            noise_level = 1e-7 * (abs(value - z) + 0.01 * abs(value))
            if polynomial.real:
                value = complex(value.real, abs(value.imag) * (abs(value.imag) > noise_level))
            if not self._values or abs(np.array(self._values) - value).min() > noise_level:
                self._values.append(value)
                self._sensitivities.append(sensitivity)

    def _adjoint_times(self, degree: int, x: Array) -> Array:
        polynomial = self.polynomial
        scales = polynomial.scales * (polynomial.degrees == degree)
        low_rank = polynomial.right @ (scales * (polynomial.left.conj().T @ x))
        return times(adjoint(polynomial.bases[degree]), x) + low_rank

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
