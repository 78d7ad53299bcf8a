"""What one plain damper could reach at each of many places, in batches.

Each place adds one coordinate to the shared basis: its own static deflection. The abscissa is
bounded from below by the eigenvectors, on a grid of viscosities that closes in on the minimum.
"""

from __future__ import annotations

import numpy as np

from psa_damping.formula import Formula
from psa_damping.linalg.matrices import Array
from psa_damping.problem import as_function
from psa_damping.screening import eigenvector_bounds

from ..reduction.coordinates import damped_problem
from ..reduction.routes import ReducedRoute
from .layouts import Layout, Layouts

CHUNK = 64
_LARGEST = 45
_DECADES, _GRID, _ZOOMS = 5, 11, 4


def viscosity_parameter(layouts: Layouts, index: int) -> str | None:
    """The one free parameter of a damper that can be surveyed; None if it cannot be."""
    model = layouts.model
    damper = model.study.dampers[index]
    is_plain = (
        damper.mass is None and isinstance(damper.viscosity, str) and not callable(damper.stiffness)
    )
    if not (is_plain and model.is_real and len(model.search.cases) == 1):
        return None
    names = Formula(str(damper.viscosity)).names | Formula(damper.stiffness or 0).names  # type: ignore[arg-type]
    free = [name for name in model.search.free if name in names]
    is_small = (
        layouts.route.coordinates.size <= _LARGEST and layouts.route.coordinates.basis is not None
    )
    return free[0] if is_small and len(free) == 1 else None


def survey(layouts: Layouts, item: tuple[int, list[Layout], dict[str, float]]) -> list[float]:
    """For layouts that place only damper `index` among the moving ones; the rest is at `values`."""
    index, chunk, values = item
    model, route = layouts.model, layouts.route
    damper, name = model.study.dampers[index], str(viscosity_parameter(layouts, index))
    only = [
        Layout(tuple(c if k == index else -1 for k, c in enumerate(x.choices)), x.positions)
        for x in chunk
    ]
    vectors = np.column_stack([layouts.attachments(layout)[0].vector for layout in only])
    problem = damped_problem(model, route.coordinates, layouts.fixed)
    bases, strokes = problem.at(values).dense(), route.coordinates.load(vectors)
    strokes = np.pad(strokes, ((0, problem.size - len(strokes)), (0, 0)))
    if (metric := problem.perturbation.metric).gram is not None:
        whiten = metric.inverse_factor
        bases, strokes = tuple(whiten @ base @ whiten.T for base in bases), whiten @ strokes
    k, c, m = (np.repeat(base[None], len(chunk), axis=0) for base in bases)
    strokes = strokes.T
    if isinstance(route, ReducedRoute):
        squares, loads = route.basis.residual_modes(vectors)
        alpha, beta = model.rayleigh
        rates = 2 * model.ratio * np.sqrt(squares) + alpha + beta * squares
        k, c, m = (np.pad(matrix, ((0, 0), (0, 1), (0, 1))) for matrix in (k, c, m))
        k[:, -1, -1], c[:, -1, -1], m[:, -1, -1] = squares, rates, 1
        strokes = np.column_stack([strokes, loads])
    outer = strokes[:, :, None] * strokes[:, None, :]
    viscosity, stiffness = (
        as_function(x or 0, model.search) for x in (damper.viscosity, damper.stiffness)
    )
    low, high = model.search.bounds[name]
    high = min(
        high, problem.box.holding({n: x for n, x in values.items() if n != name}).largest(name)
    )

    def bounds(exponents: Array) -> Array:
        """At low + (high − low) 10^exponent, one for each place."""
        settings = [values | {name: low + (high - low) * 10.0**e} for e in exponents.tolist()]
        springs, dashpots = (
            np.array(list(map(f, settings)))[:, None, None] for f in (stiffness, viscosity)
        )
        return eigenvector_bounds(
            k + springs * outer, c + dashpots * outer, m, problem.perturbation
        )

    grid = np.linspace(-_DECADES, 0, _GRID)
    table = np.array([bounds(np.full(len(chunk), exponent)) for exponent in grid])
    best, lowest, step = grid[table.argmin(axis=0)], table.min(axis=0), (grid[1] - grid[0]) / 2
    for _ in range(_ZOOMS):
        sides = [np.minimum(best + sign * step, 0) for sign in (-1, 1)]
        for side, found in zip(sides, list(map(bounds, sides)), strict=True):
            best, lowest = np.where(found < lowest, side, best), np.minimum(found, lowest)
        step /= 2
    # Still falling at the foot of the grid: the bounds are far too wide, and nothing is known.
    return np.where(
        (best <= grid[0]) & (table[0] < table[1] - 0.01 * abs(table[1])), -np.inf, lowest
    ).tolist()
