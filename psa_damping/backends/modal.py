"""Diagonal plus low rank: a modally damped structure with a few dampers, in modal coordinates.

Woodbury's identity solves with P(z) in O(n) and needs no factorisation, and the eigenvalues
follow from a secular equation. Only a dense metric (the Euclidean norm of the physical
coordinates) costs O(n²) a product.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ..linalg.lanczos import UNSETTLED, smallest_singular
from ..linalg.matrices import Array, is_diagonal, noise, times
from ..linalg.threads import side_by_side
from ..problem.perturbation import Perturbation
from ..problem.polynomial import Polynomial
from . import Spectrum, Triplet
from .dense import DenseBackend
from .scan import BlockSolve, scan
from .secular import diagonal_roots, powers, secular_eigenvalues

_OFF_EIGENVALUE = 1e-10  # inverse iteration from this far away gives the eigenvector
_SIMPLE = 1e-7  # relative; eigenvalues further apart than this are not mixed by that iteration
_BLOCK_ENTRIES = 2**16  # stays in the processor's cache
_LEADERS = 40  # get exact norms, at O(n²) each: several times as many as are climbed from
_UNDERRATED = 2.0  # the most by which rough norms make a radius too small


class ModalBackend:
    def __init__(self, polynomial: Polynomial, perturbation: Perturbation) -> None:
        self.polynomial, self.perturbation = polynomial, perturbation
        self.caveats: set[str] = set()
        self._left, self._right = polynomial.left.astype(complex), polynomial.right.astype(complex)
        self._left_rows, self._right_rows = self._left.conj().T, self._right.conj().T
        self._bases = np.array(polynomial.bases, complex).T

    @staticmethod
    def priority(polynomial: Polynomial) -> float:
        suits = (
            all(map(is_diagonal, polynomial.bases))
            and polynomial.bases[2].all()
            and not (polynomial.degrees == 2).any()
            and polynomial.rank <= polynomial.size // 4
        )
        return 3 if suits else 0

    @cached_property
    def _products(self) -> Array:
        products = self._right_rows[:, None, :] * self._left.T[None, :, :]
        return products.reshape(-1, self.polynomial.size)

    def _woodbury(self, points: Array) -> tuple[Array, Array]:
        """D⁻¹ (a column a point) and H such that P⁻¹ = D⁻¹ − D⁻¹ L H Rᴴ D⁻¹."""
        diagonal = self._bases @ powers(points)
        for nudge in (1e-12, 1e-9, 1e-7):  # off a pole of the undamped part; a double one is wide
            if diagonal.all():
                break
            is_on = ~diagonal.all(axis=0)
            points = points + is_on * nudge * (
                abs(points) + 1e-3 * self.polynomial.typical_frequency
            )
            diagonal = self._bases @ powers(points)
        inverses = np.reciprocal(diagonal, out=diagonal)
        rank = self.polynomial.rank
        scales = self.polynomial.low_rank_scales(points)[..., None]
        transfer = (self._products @ inverses).T.reshape(len(points), rank, rank)
        identity = np.eye(rank)
        return inverses, np.linalg.solve(
            (1 + 1e-15) * identity + scales * transfer, scales * identity
        )

    def _block_solver(self, points: Array) -> BlockSolve:
        all_inverses, all_cores = self._woodbury(points)

        def solve(active: Array, rhs: Array, transposed: bool) -> Array:
            inverses = all_inverses if len(active) == len(points) else all_inverses[:, active]
            cores, rows, columns = all_cores[active], self._right_rows, self._left
            if transposed:
                inverses, cores = inverses.conj(), cores.conj().swapaxes(1, 2)
                rows, columns = self._left_rows, self._right
            result = inverses * rhs
            if len(rows):
                correction = columns @ np.einsum("pij,jp->ip", cores, rows @ result)
                correction *= inverses
                result -= correction
            return result

        return solve

    def _bound(self, points: Array) -> Array:
        """At least ‖P⁻¹‖, from the two terms of Woodbury's identity apart."""
        metric, (inverses, cores) = self.perturbation.metric, self._woodbury(points)
        sizes = abs(inverses)
        lefts, rights = (metric.product_bounds(f, sizes) for f in (self._left, self._right))
        return metric.diagonal_bounds(sizes) + np.einsum("pab,ap,bp->p", abs(cores), lefts, rights)

    def _point_solver(self, z: complex) -> tuple[Array, Array, Array]:
        """P(z)⁻¹ = diag(first) − second @ third."""
        inverses, cores = self._woodbury(np.array([z], complex))
        return inverses[:, 0], (inverses * self._left) @ cores[0], self._right_rows * inverses.T

    def solve(self, z: complex, rhs: Array) -> Array:
        diagonal, columns, rows = self._point_solver(z)
        return times(diagonal, rhs) - columns @ (rows @ rhs)

    def triplet(self, z: complex, guess: Array | None = None) -> Triplet:
        diagonal, columns, rows = self._point_solver(z)
        conjugate, back_rows, back_columns = diagonal.conj(), columns.conj().T, rows.conj().T
        sigma, left, right, converged = smallest_singular(
            lambda rhs: diagonal * rhs - columns @ (rows @ rhs),
            lambda rhs: conjugate * rhs - back_columns @ (back_rows @ rhs),
            self.perturbation.metric,
            self.polynomial.size,
            guess,
        )
        if not converged:
            self.caveats.add(UNSETTLED)
        slope = np.vdot(left, self.polynomial.slope_times(z, right))
        return Triplet(sigma, left, right, complex(slope))

    @cached_property
    def _eigenvalues(self) -> Array:
        values = secular_eigenvalues(self.polynomial)
        if values is None:
            euclidean = Perturbation(self.perturbation.epsilon, self.perturbation.weights)
            return DenseBackend(self.polynomial, euclidean).spectrum().values
        return values[values.imag >= 0] if self.polynomial.real else values

    def _eigenvectors(self, values: Array, transposed: bool = False, rough: bool = False) -> Array:
        """By two steps of inverse iteration, or one."""
        floor = 1e-6 * np.median(abs(self._eigenvalues)) or self.polynomial.frequency_scale
        solve = self._block_solver(values + _OFF_EIGENVALUE * (abs(values) + floor))
        every = np.arange(len(values))
        vectors = solve(every, self._start, transposed)
        return vectors if rough else solve(every, vectors, transposed)

    @cached_property
    def _start(self) -> Array:
        return noise(self.polynomial.size, 1).real

    def _sensitivities(self, values: Array, rough: bool = False) -> Array:
        metric = self.perturbation.metric
        norms = metric.rough_norms if rough else metric.norms

        def of(block: Array) -> Array:
            rights = self._eigenvectors(block, rough=rough)
            right_norms = norms(rights)
            if self.polynomial.symmetric:
                rows, left_norms = rights, right_norms
            else:
                lefts = self._eigenvectors(block, transposed=True, rough=rough)
                rows, left_norms = lefts.conj(), norms(lefts)
            _, c, m = self.polynomial.bases
            slopes = (m @ (pairs := rows * rights)) * 2 * block + c @ pairs
            inner = (self._left.T @ rows) * (self._right_rows @ rights)
            slopes += (self.polynomial.low_rank_slopes(block).T * inner).sum(axis=0)
            with np.errstate(divide="ignore"):
                return right_norms * left_norms / abs(slopes)

        blocks = np.array_split(values, -(-len(values) * self.polynomial.size // _BLOCK_ENTRIES))
        return np.concatenate([of(blocks[0]), *side_by_side(of, blocks[1:])])

    @cached_property
    def _spectrum(self) -> Spectrum:
        values, metric = self._eigenvalues, self.perturbation.metric
        sensitivities = self._uncoupled_sensitivities()
        if sensitivities is None:
            sensitivities = self._sensitivities(values, rough=metric.is_costly)
            if metric.is_costly:
                self._sharpen(sensitivities)
        return Spectrum(
            values, sensitivities, lambda index: self._eigenvectors(values[index : index + 1])[:, 0]
        )

    def _uncoupled_sensitivities(self) -> Array | None:
        """Without dampers, each simple eigenvalue has a unit vector. None if that is not all."""
        polynomial, values = self.polynomial, self._eigenvalues
        if polynomial.rank:
            return None
        poles = diagonal_roots(*polynomial.bases)
        tree = KDTree(np.column_stack([poles.real, poles.imag]))
        distances, nearest = tree.query(np.column_stack([values.real, values.imag]), 2)
        if not (distances[:, 1] > _SIMPLE * abs(values)).all():
            return None
        modes, (_, c, m) = nearest[:, 0] % polynomial.size, polynomial.bases
        weights = self.perturbation.metric.weights(polynomial.size)
        return weights[modes] / abs(2 * values * m[modes] + c[modes])

    def _sharpen(self, sensitivities: Array) -> None:
        """With exact norms for the leaders, since only their ranking matters."""
        values = self._eigenvalues
        reaches = values.real + 1.5 * self.perturbation.level(values) * sensitivities
        leaders = np.argsort(-reaches)[:_LEADERS]
        sensitivities[leaders] = self._sensitivities(values[leaders])
        if len(rivals := self._crowded_rivals(sensitivities, leaders)):
            sensitivities[rivals] = self._sensitivities(values[rivals])

    def _crowded_rivals(self, sensitivities: Array, leaders: Array) -> Array:
        """Those that may yet lead, and whose peaks lie too close for a scan to tell apart."""
        values = self._eigenvalues
        radii = self.perturbation.level(values) * sensitivities
        places = np.column_stack([values.real, values.imag])
        is_crowded = KDTree(places).query(places, 2)[0][:, 1] < radii
        in_band = abs(values.imag) <= self.perturbation.band
        best = (values.real + radii)[leaders][in_band[leaders]].max(initial=-np.inf)
        is_rival = is_crowded & (values.real + _UNDERRATED * radii >= best)
        if is_rival.any():  # then no overrated one may stand before them either
            is_rival |= values.real + radii >= best
        return np.setdiff1d(np.flatnonzero(is_rival), leaders)

    def spectrum(self) -> Spectrum:
        return self._spectrum

    def vertical_search(self, x: float, known: Sequence[complex]) -> list[complex]:
        return scan(
            x,
            known,
            self._eigenvalues,
            self.polynomial.real,
            self.perturbation,
            self.polynomial.size,
            self._block_solver,
            self.perturbation.metric.apply_roughly,
            self._bound,
        )
