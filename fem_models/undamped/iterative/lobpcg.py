"""Knyazev's locally optimal block preconditioned conjugate gradients, for K x = ω² M x."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from psa_damping.linalg.conjugate import Operator, inner
from psa_damping.linalg.matrices import Array, Matrix, times

_DEPENDENT = 1e-10  # an eigenvalue of a unit Gram matrix; its direction would be all rounding


class Block(NamedTuple):
    """Columns, and M and K times them."""

    shapes: Array
    inertia: Array
    forces: Array

    @property
    def width(self) -> int:
        return self.shapes.shape[1]


class Lobpcg:
    """`block` holds the Ritz vectors, mass-normalised, and `squares` their ω², ascending."""

    def __init__(self, mass: Matrix, stiffness: Matrix, preconditioner: Operator) -> None:
        self._mass, self._stiffness, self._preconditioner = mass, stiffness, preconditioner
        self.block = Block(*[np.empty((mass.shape[0], 0))] * 3)
        self.squares = self.errors = np.empty(0)
        self._previous: list[Block] = []

    def widen(self, shapes: Array, width: int) -> None:
        self._improve([self._beside_the_block(shapes)], width)
        self._previous, self.errors = [], np.full(len(self.squares), np.inf)

    def estimate_errors(self, chosen: Array) -> Array:
        """Updates `errors`, of ω², and returns the corrections."""
        residuals = self.block.forces[:, chosen]
        residuals -= self.block.inertia[:, chosen] * self.squares[chosen]
        corrections = self._preconditioner(residuals)
        corrections -= self._within_the_block(corrections)
        self.errors[chosen] = abs(inner(residuals, corrections))
        return corrections

    def step(self, chosen: Array, corrections: Array) -> None:
        others = [self._beside_the_block(corrections), *self._previous]
        change = self._improve(others, self.block.width)
        self._previous = [Block(*(part[:, chosen] for part in change))]

    def rest(self) -> None:
        """Frees the memory of the last step."""
        self._previous = []

    def _within_the_block(self, shapes: Array) -> Array:
        return times(self.block.shapes, times(self.block.inertia.T, shapes))

    def _beside_the_block(self, shapes: Array) -> Block:
        shapes = shapes - self._within_the_block(shapes)
        return Block(shapes, times(self._mass, shapes), times(self._stiffness, shapes))

    def _improve(self, others: list[Block], width: int) -> Block:
        """Rayleigh and Ritz's method on the block and the others. Returns what those have added."""
        blocks = [self.block, *others]
        self.squares, rotation = _lowest(_gram(blocks, 1), _gram(blocks, 2), width)
        own, *parts = np.vsplit(rotation, np.cumsum([block.width for block in blocks[:-1]]))
        change = Block(*(times(array, parts[0]) for array in others[0]))
        for other, part in zip(others[1:], parts[1:], strict=True):
            for total, array in zip(change, other, strict=True):
                total += times(array, part)
        self.block = Block(*(times(a, own) + c for a, c in zip(self.block, change, strict=True)))
        return change


def _gram(blocks: list[Block], image: int) -> Array:
    """Of M or of K, by their place in a `Block`."""
    upper = np.block(
        [
            [
                times(a.shapes.T, b[image]) if i <= j else np.zeros((a.width, b.width))
                for j, b in enumerate(blocks)
            ]
            for i, a in enumerate(blocks)
        ]
    )
    return np.triu(upper) + np.triu(upper, 1).T


def _lowest(mass: Array, stiffness: Array, count: int) -> tuple[Array, Array]:
    """From the inverse pencil, in which rough corrections cost the low modes no digits."""
    shift = np.sort(stiffness.diagonal() / (mass.diagonal() + 1e-300))[:count][-1]
    energy = stiffness + shift * mass
    scale = 1 / np.sqrt(abs(energy.diagonal()) + 1e-300)
    strengths, axes = np.linalg.eigh(energy * np.outer(scale, scale))
    kept = strengths > _DEPENDENT
    axes = scale[:, None] * axes[:, kept] / np.sqrt(strengths[kept])
    inverses, rotation = np.linalg.eigh(axes.T @ mass @ axes)
    inverses, rotation = inverses[::-1][:count], rotation[:, ::-1][:, :count]
    return 1 / inverses - shift, axes @ rotation / np.sqrt(inverses)
