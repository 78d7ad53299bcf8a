"""Global search over up to three parameters, with no curvature bound from the user.

The cube is tiled with cells. A cell is dropped when the branches at its centre, extended
linearly with a safety factor, stay above the best value. In place of EigOpt's γ, the allowance
for curvature is the amount by which neighbouring samples were seen to mispredict the centre.
The other cells are halved, and nonsmooth BFGS finishes each basin that is left.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product

import numpy as np

from ..linalg.matrices import Array
from .bfgs import descend
from .landscape import Landscape, Spot
from .minimax import minimax_step

MOST_PARAMETERS = 3
_CELLS_A_SIDE = {1: 16, 2: 8, 3: 5}
_CELLS_A_SIDE_TO_RULE_OUT = {1: 8, 2: 5, 3: 4}
_HALVINGS = {1: 3, 2: 2, 3: 2}
_MOST_HALVED = 48  # cells a round; the lowest go first
_SAFETY = 1.5


@dataclass(frozen=True, eq=False)
class _Cell:
    """`spot` is at the centre, unless the budget moved it."""

    centre: Array
    half_width: float
    spot: Spot


class _Tiling:
    def __init__(self, landscape: Landscape, cells_a_side: int) -> None:
        self._landscape = landscape
        self.spots: list[Spot] = []
        half_width = 0.5 / cells_a_side
        ticks = np.arange(half_width, 1, 2 * half_width)
        self.cells = self._sampled(_snake(ticks, landscape.dimension), half_width)
        self.set_aside: list[_Cell] = []

    def _sampled(self, centres: Iterable[Array], half_width: float) -> list[_Cell]:
        landscape = self._landscape
        cells = [
            _Cell(c, half_width, landscape(c, rough=True))
            for c in centres
            if landscape.affords(c - half_width)
        ]
        self.spots += [cell.spot for cell in cells]
        return cells

    def halve(self) -> None:
        cells = sorted(self.cells, key=lambda cell: cell.spot.value)
        self.set_aside += cells[_MOST_HALVED:]
        half_width = cells[0].half_width / 2 if cells else 0.0
        offsets = half_width * np.array(list(product((-1, 1), repeat=self._landscape.dimension)))
        centres = [cell.centre + offset for cell in cells[:_MOST_HALVED] for offset in offsets]
        self.cells = self._sampled(centres, half_width)

    def drop_above(self, threshold: float) -> None:
        positions = np.array([spot.position for spot in self.spots])
        self.cells = [cell for cell in self.cells if self._may_go_below(cell, threshold, positions)]

    def neighbours(self, cell: _Cell, positions: Array | None = None) -> list[Spot]:
        if positions is None:
            positions = np.array([spot.position for spot in self.spots])
        distances = abs(positions - cell.spot.position).max(axis=1)
        return [self.spots[index] for index in np.flatnonzero(distances <= 2.01 * cell.half_width)]

    def _may_go_below(self, cell: _Cell, threshold: float, positions: Array) -> bool:
        spot, allowance = cell.spot, 0.0
        for other in self.neighbours(cell, positions):
            move = other.position - spot.position
            if (distance := abs(move).max()) > 0.9 * cell.half_width:
                excess = (spot.values + spot.gradients @ move).max() - other.value
                allowance = max(allowance, excess * (cell.half_width / distance) ** 2)
        room = (spot.value - threshold) / _SAFETY - allowance
        reach = cell.half_width + abs(cell.centre - spot.position)
        if room >= abs(spot.gradients[0]) @ reach:
            return False
        limit = self._landscape.budget_from(spot.position)
        step, _ = minimax_step(spot.values, spot.gradients, None, -reach, reach, limit)
        return bool(spot.value - (spot.values + spot.gradients @ step).max() > room)


def search_cells(landscape: Landscape) -> bool:
    """Leaves the minimiser in `landscape.best`; returns whether the descent to it converged."""
    tiling = _Tiling(landscape, _CELLS_A_SIDE[landscape.dimension])
    radius = 1 / _CELLS_A_SIDE[landscape.dimension]
    finishes: list[Spot] = []
    converged = True

    def finish_from(start: Spot) -> None:
        nonlocal converged
        finish, finished = descend(landscape, start, radius)
        finishes.append(finish)
        tiling.spots.append(finish)
        if finish.value <= landscape.best.value:
            converged = finished

    for halvings in range(_HALVINGS[landscape.dimension] + 1):
        if halvings:
            tiling.halve()
            radius /= 2
        if not finishes or landscape.best.value < min(spot.value for spot in finishes):
            finish_from(landscape.best)
        tiling.drop_above(landscape.best.value - landscape.tolerance)
    for cell in sorted([*tiling.cells, *tiling.set_aside], key=lambda cell: cell.spot.value):
        if not any(spot.value < cell.spot.value for spot in tiling.neighbours(cell)):
            finish_from(landscape(cell.spot.position))
    return converged


def stays_above(landscape: Landscape, ceiling: float) -> float | None:
    """The lowest value seen, if the same test drops every cell at `ceiling`; else None."""
    tiling = _Tiling(landscape, _CELLS_A_SIDE_TO_RULE_OUT[landscape.dimension])
    for _ in range(_HALVINGS[landscape.dimension] + 1):
        if (lowest := min(spot.value for spot in tiling.spots)) <= ceiling:
            return None
        tiling.drop_above(ceiling)
        if not tiling.cells:
            return None if tiling.set_aside else lowest
        tiling.halve()
    return None


def _snake(ticks: Array, dimension: int) -> list[Array]:
    """Grid points in an order that moves one step at a time, so that branches track well."""
    points = [np.empty(0)]
    for _ in range(dimension):
        rows = [ticks[:: -1 if row % 2 else 1] for row in range(len(points))]
        points = [np.append(p, tick) for p, row in zip(points, rows, strict=True) for tick in row]
    return points
