"""Floors under the abscissa on cells, each from the branches of one sample in it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from ..algorithms.climb import Peak
from ..backends import backend_for
from ..linalg.matrices import Array, Matrix, dense, magnitudes, times
from ..problem.definition import Problem
from ..problem.formula import Formula
from ..search.minimax import minimax_step
from ..search.objective import Floor, Patch, Spot
from ..search.stretch import Stretch
from .coefficients import unseen
from .continuation import Paths, continued, dual_norms, lowest_between, ratios_to, wide_only
from .images import Images

_POINTS_A_SIDE = {1: 9, 2: 5, 3: 3}  # 9 to 27 paths a branch; odd, to hold the centre
_LARGEST_DENSE = 80  # up to here, dense products and inverses are the fastest
_ROUNDING = 1e-15  # of |A| |v|: so much of a residual is rounding, and lowers no floor
_BATCH_ENTRIES = 2**13  # of the vectors that are followed together: they stay in the cache
_CYCLES_ALONE, _CYCLES = 2, 4  # a lone branch that needs more is better helped by the others
_MAY_RISE = 3.0  # times what its slope predicts; a branch that stays lower cannot help


@dataclass(eq=False)
class _Cell:
    """`points` are the parameters on its grid, and `chosen` the branches to follow there."""

    half_widths: Array
    spot: Spot
    points: Array
    chosen: list[int] = field(default_factory=list)
    tables: dict[int, tuple[Array, Array, Array]] = field(default_factory=dict)  # by worst case

    def weights(self) -> Array:
        """At a kink no branch is high throughout, but this mean of them is."""
        values, gradients = self.spot.values[self.chosen], self.spot.gradients[self.chosen]
        return minimax_step(values, gradients, None, -self.half_widths, self.half_widths)[1]


class ContinuedFloors:
    """From the first `count` branches of a sample that are no larger than `trusted`."""

    def __init__(self, problem: Problem, stretch: Stretch, count: int, trusted: float) -> None:
        self._problem, self._stretch, self._count, self._trusted = problem, stretch, count, trusted
        self._side = _POINTS_A_SIDE[len(problem.box.free)]
        ticks = np.linspace(-1, 1, self._side)
        self._grid = np.array(list(product(ticks, repeat=len(problem.box.free))))
        self._degrees = np.array([part.degree for part in problem.parts])
        self._varying = [k for k, part in enumerate(problem.parts) if problem.varies(part)]
        self._formulas = [
            k for k in self._varying if isinstance(problem.parts[k].coefficient, Formula)
        ]
        self._matrices = [part.matrix for part in problem.parts]
        self._stack: Array | None = None
        if problem.size <= _LARGEST_DENSE or problem.shape[0] != problem.size:
            self._stack = np.array([dense(matrix) for matrix in self._matrices])
            self._matrices = [self._stack.reshape(-1, problem.size)]
        self._magnitudes = [magnitudes(matrix) for matrix in self._matrices]
        self._images = Images(problem.parts, problem.shape[0], self._stack is not None)

    def on(self, patches: Sequence[Patch], enough: float) -> list[Floor]:
        """One branch clears most cells. The others get all branches that may help."""
        cells = self._cells(patches)
        useful, alone = {}, []
        for cell in cells:
            values, branches = cell.spot.values, cell.spot.sample.branches
            falls = abs(cell.spot.gradients) @ cell.half_widths
            usable = [k for k, p in enumerate(branches) if abs(p.point) <= self._trusted]
            usable = usable[: self._count]
            useful[cell] = usable[:1] + [
                k for k in usable[1:] if values[k] + _MAY_RISE * falls[k] > enough
            ]
            cell.chosen = sorted(usable, key=(falls - values).__getitem__)[:1]
            if cell.chosen and (values - falls)[cell.chosen[0]] > enough:
                alone.append(cell)
        found = self._in_batches(alone, enough, _CYCLES_ALONE)
        found = {cell: floor for cell, floor in found.items() if floor.before_jumps > enough}
        for cell in cells:
            cell.chosen = [] if cell in found else useful[cell]
        found |= self._in_batches([cell for cell in cells if cell.chosen], enough, _CYCLES)
        return [
            found.get(cell) or Floor(-math.inf, -math.inf, int(np.argmax(cell.half_widths)))
            for cell in cells
        ]

    def _cells(self, patches: Sequence[Patch]) -> list[_Cell]:
        if not patches:
            return []
        box = self._problem.box
        positions = np.array([p.centre + p.half_widths * self._grid for p in patches])
        points = self._stretch.point_in_reach(positions)
        if box.costs.any():
            points = np.array([list(map(box.affordable, grid)) for grid in points])
        return [_Cell(p.half_widths, p.spot, grid) for p, grid in zip(patches, points, strict=True)]

    def _in_batches(self, cells: list[_Cell], enough: float, cycles: int) -> dict[_Cell, Floor]:
        entries = self._problem.shape[0] * len(self._grid)
        entries *= max((len(cell.chosen) for cell in cells), default=1)
        size = 1 if self._stack is None else max(_BATCH_ENTRIES // entries, 1)
        found: dict[_Cell, Floor] = {}
        for start in range(0, len(cells), size):
            batch = cells[start : start + size]
            found |= zip(batch, self._followed(batch, enough, cycles), strict=True)
        return found

    def _followed(self, cells: list[_Cell], enough: float, cycles: int) -> list[Floor]:
        """The work stops as soon as all floors are above `enough`."""
        perturbation, dimension = self._problem.perturbation, self._grid.shape[1]
        owned = [(cell, cell.spot.sample.branches[k]) for cell in cells for k in cell.chosen]
        counts = np.array([len(cell.chosen) for cell in cells])
        firsts = np.cumsum(counts) - counts
        edges = np.array([[max(perturbation.band, abs(p.point.imag)) + p.radius] for _, p in owned])

        def highest(rows: Array) -> Array:
            return np.maximum.reduceat(rows, firsts)

        def between(rows: Array) -> Array:
            grids = rows.reshape(len(rows), *[self._side] * dimension)
            return lowest_between(grids, dimension).reshape(len(rows), -1)

        weights, is_weighted = np.zeros((len(owned), 1)), counts == 1
        boxes = banded = np.full((len(cells), (self._side - 1) ** dimension), -np.inf)
        envelopes = np.full((len(cells), len(self._grid)), -np.inf)
        for flat, z, _ in continued(self._paths(owned), perturbation, cycles):
            floors = flat.reshape(len(owned), -1)
            envelopes = np.maximum(envelopes, highest(floors))
            boxes = np.maximum(boxes, highest(between(floors)))
            for k in np.flatnonzero((boxes.min(axis=1) <= enough) & ~is_weighted):
                weights[firsts[k] : firsts[k] + counts[k], 0] = cells[k].weights()
                is_weighted[k] = True
            if weights.any():
                means = np.add.reduceat(weights * np.where(weights > 0, floors, 0), firsts)
                boxes = np.maximum(boxes, np.where(highest(weights) > 0, between(means), -np.inf))
            has_left = abs(z.imag).reshape(floors.shape) > edges
            if has_left.any():
                inside = np.maximum(banded, highest(between(np.where(has_left, -np.inf, floors))))
                banded = np.where(highest(has_left).any(axis=1, keepdims=True), inside, boxes)
            else:
                banded = boxes
            if banded.min() > enough:
                break
        lowest, before_jumps = boxes.min(axis=1).tolist(), banded.min(axis=1).tolist()
        axes = _axes(cells, envelopes.reshape(-1, *[self._side] * dimension), lowest)
        return list(map(Floor, lowest, before_jumps, axes))

    def _paths(self, owned: list[tuple[_Cell, Peak]]) -> Paths:
        """From each peak to each point of its cell."""
        peaks, count = [peak for _, peak in owned], len(self._grid)
        for cell, peak in owned:
            if peak.case not in cell.tables:
                cell.tables[peak.case] = self._table(cell.spot.sample.point, cell.points, peak.case)
        tables = [cell.tables[peak.case] for cell, peak in owned]
        own, others, strays = (np.array(x).swapaxes(0, 1) for x in zip(*tables, strict=True))
        z = np.array([peak.point for peak in peaks])
        right = np.array([peak.right for peak in peaks], complex).T
        powers = z ** self._degrees[:, None]
        slopes = self._degrees[:, None] * z ** np.maximum(self._degrees - 1, 0)[:, None]
        products = self._products(self._matrices, right)
        rounding = _ROUNDING * abs(powers) * self._norms(self._magnitudes, abs(right))
        slack = -np.einsum("pb,pbt->bt", rounding, abs(others))
        if strays.any():
            sizes = abs(powers) * self._norms(self._matrices, right)
            slack += (np.where(sizes > 0, strays, 0) * sizes).sum(axis=0)[:, None]

        def spread(columns: Array) -> Array:
            return np.repeat(columns, count, axis=-1)

        ratios = wide_only(ratios_to(own[self._formulas, :, None], others[self._formulas]))
        return Paths(
            spread(z),
            spread(np.array([peak.left for peak in peaks]).T),
            spread(right),
            spread(np.einsum("pb,pnb->nb", own * slopes, products)),
            spread(np.array([peak.steepness for peak in peaks])),
            self._images.with_coefficients(others.reshape(len(others), -1)),
            self._solver(peaks, owned[0][0].spot.sample.point, own * powers),
            slack.ravel(),
            ratios.reshape(len(ratios), slack.size),
        )

    def _table(self, sampled: Array, points: Array, case: int) -> tuple[Array, Array, Array]:
        """Each coefficient at the sample and at the points, and how far it may stray between."""
        box, parts = self._problem.box, self._problem.parts
        values = box.values(sampled) | box.cases[case]
        own = np.array([part.coefficient(values) for part in parts])
        others, strays = np.repeat(own[:, None], len(points), axis=1), np.zeros(len(parts))
        grid = values | dict(zip(box.free, points.T, strict=True))
        for k in self._varying:
            if isinstance(function := parts[k].coefficient, Formula):
                others[k] = function.on_arrays(grid)
            else:
                others[k] = [function(box.values(point) | box.cases[case]) for point in points]
        ranges = zip(points.min(axis=0).tolist(), points.max(axis=0).tolist(), strict=True)
        bounds = {name: (x, x) for name, x in values.items()}
        bounds.update(zip(box.free, ranges, strict=True))
        for k in self._formulas:
            strays[k] = unseen(parts[k].coefficient, bounds, others[k], self._side - 1)
        return own, others, strays

    def _products(self, matrices: list[Matrix], v: Array) -> Array:
        """A v for each term."""
        whole = np.vstack([times(matrix, v) for matrix in matrices])
        return whole.reshape(len(self._degrees), -1, v.shape[1])

    def _norms(self, matrices: list[Matrix], v: Array) -> Array:
        forces = np.hstack(list(self._products(matrices, v)))
        return dual_norms(self._problem.perturbation.metric, forces).reshape(-1, v.shape[1])

    def _solver(
        self, peaks: list[Peak], sampled: Array, factors: Array
    ) -> Callable[[Array], Array]:
        """Applies each peak's P⁻¹ to its share of the columns. Large ones are all at `sampled`."""
        problem, box = self._problem, self._problem.box
        if self._stack is not None:
            inverses = inverted(np.tensordot(factors, self._stack, (0, 0)))
            return lambda forces: times_each(inverses, forces)
        backends = [
            backend_for(problem.at(box.values(sampled) | box.cases[p.case]), problem.perturbation)
            for p in peaks
        ]

        def solve(forces: Array) -> Array:
            shares = zip(backends, peaks, np.hsplit(forces, len(peaks)), strict=True)
            return np.hstack([backend.solve(peak.point, block) for backend, peak, block in shares])

        return solve


def inverted(stack: Array) -> Array:
    """Of tall matrices, in the sense of least squares."""
    try:
        if stack.shape[1] == stack.shape[2]:
            return np.linalg.inv(stack)
        rotations, triangles = np.linalg.qr(stack)
        return np.linalg.solve(triangles, rotations.conj().swapaxes(1, 2))
    except np.linalg.LinAlgError:
        return np.linalg.pinv(stack)


def times_each(stack: Array, columns: Array) -> Array:
    """Each matrix times its equal share of the columns."""
    blocks = columns.reshape(len(columns), len(stack), -1).swapaxes(0, 1)
    return (stack @ blocks).swapaxes(0, 1).reshape(stack.shape[1], -1)


def _axes(cells: list[_Cell], envelopes: Array, floors: list[float]) -> list[int]:
    """Along which each floor changes most; the widest if none alone explains much of its fall."""
    centre = (envelopes.shape[1] // 2,) * (envelopes.ndim - 2)
    lines = [envelopes.swapaxes(axis, -1)[:, *centre] for axis in range(1, envelopes.ndim)]
    changes = np.ptp(np.maximum(lines, -1e300), axis=-1).T
    return [
        int(np.argmax(own if own.max() > (cell.spot.value - floor) / 8 else cell.half_widths))
        for cell, own, floor in zip(cells, changes, floors, strict=True)
    ]
