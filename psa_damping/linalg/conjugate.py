"""Preconditioned conjugate gradients: a solver, and a test of definiteness without factors."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import scipy.linalg as sl

from .matrices import Array, noise

Operator = Callable[[Array], Array]

_UNLUCKY_START = 1e-5  # the chance that a test passes a matrix which is not definite


class NotDefinite(np.linalg.LinAlgError):
    """A direction was met in which the matrix, or its preconditioner, is not positive."""


def inner(first: Array, second: Array) -> Array:
    """The real part of xᴴy, column by column."""
    return np.einsum("ij,ij->j", first.conj(), second).real


class ConjugateGradients:
    """One iteration for each column of `rhs`, all in step. Both operators are Hermitian."""

    def __init__(self, matrix: Operator, preconditioner: Operator, rhs: Array) -> None:
        self._matrix, self._preconditioner = matrix, preconditioner
        self.solution, self.residual = np.zeros_like(rhs), rhs.copy()
        self.gains = np.empty((0, rhs.shape[1]))  # of the energy rhsᴴ solution, by step
        self._direction: Array | float = 0.0
        self._weights: list[Array] = []
        self._lengths: list[Array] = []

    def step(self) -> None:
        eased = self._preconditioner(self.residual)
        weight = inner(self.residual, eased)
        kept = _ratio(weight, self._weights[-1]) if self._weights else 0.0
        self._direction = direction = eased + kept * self._direction
        image = self._matrix(direction)
        curvature = inner(direction, image)
        if not ((weight > 0) & (curvature > 0) | (weight == 0)).all():
            raise NotDefinite
        length = _ratio(weight, curvature)
        self.solution += length * direction
        self.residual -= length * image
        self.gains = np.vstack([self.gains, length * weight])
        self._weights.append(weight)
        self._lengths.append(length)

    def extremes(self) -> tuple[float, float]:
        """Of the preconditioned matrix's eigenvalues, from within: CG is the Lanczos method."""
        values: list[float] = []
        for weights, lengths in zip(
            *map(np.transpose, (self._weights, self._lengths)), strict=True
        ):
            weights, lengths = weights[weights > 0], lengths[weights > 0]
            if len(weights):
                kept = weights[1:] / weights[:-1]
                diagonal = 1 / lengths + np.append(0, kept / lengths[:-1])
                values += sl.eigvalsh_tridiagonal(diagonal, np.sqrt(kept) / lengths[:-1]).tolist()
        return min(values, default=1.0), max(values, default=1.0)


def least_if_definite(
    matrix: Operator,
    preconditioner: Operator,
    scale: Array,
    most_steps: int,
    *,
    complex_columns: int = 0,
    within: Operator = lambda forces: forces,
) -> float | None:
    """The least eigenvalue of the preconditioned matrix, if that is shown to be positive.

    While all its steps have positive curvature, CG cannot shrink the part of the residual along
    an eigenvector whose eigenvalue is not positive. In a Gaussian right-hand side that part is
    about 1. So there is no such eigenvector once the whole residual is far below 1.

    `scale` is a column of typical forces, and `within` removes forces that do no work on the
    preconditioner's range. With `complex_columns`, `matrix` may be another for each column.
    """
    start = noise(len(scale), complex_columns or 1, seed=2)
    start = start if complex_columns else start.view(float)
    iteration = ConjugateGradients(
        lambda x: within(matrix(x)), preconditioner, within(scale * start)
    )
    for _ in range(most_steps):
        try:
            iteration.step()
        except NotDefinite:
            return None
        if np.linalg.norm(iteration.residual / scale) ** 2 <= _UNLUCKY_START:
            return iteration.extremes()[0]
    return None


def _ratio(numerators: Array, denominators: Array) -> Array:
    return numerators / np.where(denominators == 0, 1.0, denominators)
