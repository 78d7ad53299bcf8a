"""C_int for a large model that is solved in its own DOF: low rank, on the vectors that matter."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from psa_damping import LowRank, Result, Term
from psa_damping.checks.residuals import reported
from psa_damping.linalg.matrices import Array, adjoint
from psa_damping.linalg.metric import Metric
from psa_damping.linalg.orthonormal import new_directions
from psa_damping.results import workings_of

from ..model.model import Model
from ..undamped.dense_modes import dense_modes
from .coordinates import Coordinates, physical_coordinates

RATIO_REACH = 2.0  # times the band: the modes on which it is exact
_MOMENTS = 8  # a Gauss rule of this order has the square root to about five digits
_MOST_SEEDS = 12  # the modes shown, with a bound if many are unstable: each adds to the rank
_BEYOND_THE_MODES = 1e-5  # of a vector's mass norm; its share of the damping is the square of this


def notes_on_the_ratio(model: Model) -> tuple[str, ...]:
    is_frozen = model.ratio and model.matrices.structure_varies
    return ("C_int is that of the middle of the box.",) if is_frozen else ()


class BandDamping:
    """Friction bends a mode out of the low undamped ones, and the rest of it is damped too."""

    def __init__(self, model: Model) -> None:
        self._model, finder, top = model, model.finder, (RATIO_REACH * model.band) ** 2
        modes = finder.lowest(12)
        while not modes.complete and modes.squares[-1] < top:
            modes = finder.lowest(3 * len(modes.elastic) // 2)
        chosen = [k for k in modes.elastic if modes.squares[k] <= top]
        self._squares, self._shapes = modes.squares[chosen], modes.shapes[:, chosen]
        self._extra = np.empty((model.size, 0))
        self.coordinates = self._coordinates()

    def learn(self, result: Result) -> None:
        """Takes in the rest of the deciding vectors and of the modes that the result shows."""
        finder, size = self._model.finder, self._model.size
        top, shown = workings_of(result).peaks[0], reported(result.eigenvalues)[:_MOST_SEEDS]
        block = np.column_stack([top.right, top.left, *map(result.eigenvector, shown)])[:size]
        block = np.hstack([block.real, block.imag]) if self._model.physics.is_real else block
        weights = abs(finder.stiffness.diagonal())[:, None] + 1e-300
        for _ in range(_MOMENTS):
            rest = self._without_modes(block)
            inertias = Metric(finder.mass).norms
            matters = inertias(rest) > _BEYOND_THE_MODES * inertias(block)
            new = new_directions(
                self._extra, weights * self._extra, rest[:, matters], lambda b: weights * b, 1e-4
            )[0]
            if not new.shape[1]:
                break
            self._extra = np.hstack([self._extra, self._without_modes(new)])
            block = finder.solver.deflect(finder.mass @ self._without_modes(new))
        self.coordinates = self._coordinates()

    def _without_modes(self, block: Array) -> Array:
        return block - self._shapes @ (adjoint(self._shapes) @ (self._model.finder.mass @ block))

    def _coordinates(self) -> Coordinates:
        model, finder, squares, shapes = (
            self._model,
            self._model.finder,
            self._squares,
            self._shapes,
        )
        if self._extra.shape[1]:
            small = (
                adjoint(self._extra) @ (m @ self._extra) for m in (finder.mass, finder.stiffness)
            )
            more, rotation, massless = dense_modes(
                next(small), next(small), (RATIO_REACH * model.band) ** 2
            )
            kept = slice(len(more) - massless)
            squares = np.append(squares, more[kept])
            shapes = np.hstack([shapes, self._extra @ rotation[:, kept]])
        rates = 2 * model.ratio * np.sqrt(np.maximum(squares, 0))
        internal = LowRank(finder.mass @ shapes * np.sqrt(rates))
        return replace(
            physical_coordinates(model, [Term(internal)]), notes=notes_on_the_ratio(model)
        )
