"""Global search over up to three parameters, with no curvature bound from the user.

The cube is tiled with cells. A cell is dropped when the branches at its centre, extended
linearly with a safety factor, stay above the best value. In place of EigOpt's γ, the allowance
for curvature is the amount by which neighbouring samples were seen to mispredict the centre.
The other cells are halved, and nonsmooth BFGS finishes each basin that is left.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np

from ..linalg.matrices import Array
from .bfgs import descend
from .landscape import Landscape, Spot
from .minimax import minimax_step

MOST_PARAMETERS = 3
_CELLS_A_SIDE = {1: 16, 2: 8, 3: 5}
_HALVINGS = {1: 3, 2: 2, 3: 2}
_MOST_HALVED = 48  # cells a round; the lowest go first
_SAFETY = 1.5


@dataclass(frozen=True, eq=False)
class _Cell:
    centre: Spot
    half_width: float


def search_cells(landscape: Landscape) -> bool:
    """Leaves the minimiser in `landscape.best`; returns whether the descent to it converged."""
    dimension = landscape.dimension
    half_width = 0.5 / _CELLS_A_SIDE[dimension]
    ticks = np.arange(half_width, 1, 2 * half_width)
    cells = [_Cell(landscape(centre), half_width) for centre in _snake(ticks, dimension)]
    spots = [cell.centre for cell in cells]
    finishes: list[Spot] = []
    unhalved: list[_Cell] = []
    converged = True

    def finish_from(start: Spot) -> None:
        nonlocal converged
        finish, finished = descend(landscape, start, 2 * half_width)
        finishes.append(finish)
        spots.append(finish)
        if finish.value <= landscape.best.value:
            converged = finished

    for halvings in range(_HALVINGS[dimension] + 1):
        if halvings:
            cells.sort(key=lambda cell: cell.centre.value)
            unhalved += cells[_MOST_HALVED:]
            cells, half_width = cells[:_MOST_HALVED], half_width / 2
            offsets = half_width * np.array(list(product((-1, 1), repeat=dimension)))
            centres = [cell.centre.position + offset for cell in cells for offset in offsets]
            cells = [_Cell(landscape(centre), half_width) for centre in centres]
            spots += [cell.centre for cell in cells]
        if not finishes or landscape.best.value < min(spot.value for spot in finishes):
            finish_from(landscape.best)
        threshold = landscape.best.value - landscape.tolerance
        cells = [cell for cell in cells if _may_go_below(cell, threshold, spots)]
    for cell in sorted([*cells, *unhalved], key=lambda cell: cell.centre.value):
        if not any(spot.value < cell.centre.value for spot in _neighbours(cell, spots)):
            finish_from(cell.centre)
    return converged


def _snake(ticks: Array, dimension: int) -> list[Array]:
    """Grid points in an order that moves one step at a time, so that branches track well."""
    points = [np.empty(0)]
    for _ in range(dimension):
        rows = [ticks[:: -1 if row % 2 else 1] for row in range(len(points))]
        points = [np.append(p, tick) for p, row in zip(points, rows, strict=True) for tick in row]
    return points


def _neighbours(cell: _Cell, spots: list[Spot]) -> list[Spot]:
    distances = abs(np.array([spot.position for spot in spots]) - cell.centre.position).max(axis=1)
    return [spots[index] for index in np.flatnonzero(distances <= 2.01 * cell.half_width)]


def _may_go_below(cell: _Cell, threshold: float, spots: list[Spot]) -> bool:
    centre = cell.centre
    allowance = 0.0
    for other in _neighbours(cell, spots):
        move = other.position - centre.position
        if (distance := abs(move).max()) > 0.9 * cell.half_width:
            excess = (centre.values + centre.gradients @ move).max() - other.value
            allowance = max(allowance, excess * (cell.half_width / distance) ** 2)
    room = (centre.value - threshold) / _SAFETY - allowance
    if room >= abs(centre.gradients[0]).sum() * cell.half_width:
        return False
    reach = np.full(len(centre.position), cell.half_width)
    step, _ = minimax_step(centre.values, centre.gradients, None, -reach, reach)
    return bool(centre.value - (centre.values + centre.gradients @ step).max() > room)
