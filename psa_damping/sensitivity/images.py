"""K v, C v and M v for a block whose every column has coefficients of its own."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ..linalg.matrices import Array, LowRank, dense, is_diagonal, times
from ..problem.definition import Part


class Images:
    """Diagonal terms are summed beforehand, and all low-rank ones share two thin products."""

    def __init__(self, parts: Sequence[Part], rows: int, is_small: bool) -> None:
        diagonal = [k for k, part in enumerate(parts) if is_diagonal(part.matrix)]
        low_rank = [k for k, part in enumerate(parts) if isinstance(part.matrix, LowRank)]
        self._others = [
            (k, part.degree, dense(part.matrix) if is_small else part.matrix)
            for k, part in enumerate(parts)
            if k not in diagonal + low_rank
        ]

        def at_degree(columns: Array, degree: int) -> Array:
            """Below the rows of lower degrees."""
            return np.kron(np.eye(3, 1, -degree), columns)

        none = np.empty((3 * rows, 0), complex)
        self._diagonal = diagonal
        self._diagonals = np.hstack(
            [none, *(at_degree(parts[k].matrix[:, None], parts[k].degree) for k in diagonal)]
        )
        self._owners = [k for k in low_rank for _ in parts[k].matrix.left.T]
        self._lefts = np.hstack(
            [none, *(at_degree(parts[k].matrix.left, parts[k].degree) for k in low_rank)]
        )
        self._rights = np.array([row for k in low_rank for row in parts[k].matrix.right.conj().T])

    def with_coefficients(self, coefficients: Array) -> Callable[[Array], Array]:
        """They have a row for each term. The result has K v, C v and M v on its first axis."""
        shape = (3, -1, coefficients.shape[1])
        diagonals = (self._diagonals @ coefficients[self._diagonal]).reshape(shape)
        scales = coefficients[self._owners]

        def images(v: Array) -> Array:
            found = diagonals * v if self._diagonal else np.zeros_like(diagonals)
            if self._owners:
                found += (self._lefts @ (scales * (self._rights @ v))).reshape(shape)
            for k, degree, matrix in self._others:
                found[degree] += times(matrix, v * coefficients[k])
            return found

        return images
