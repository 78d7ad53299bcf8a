"""Growing an orthonormal basis in any inner product."""

from collections.abc import Callable

import numpy as np
import scipy.linalg as sl

from .matrices import Array, adjoint, times


def new_directions(
    basis: Array, dual: Array, vectors: Array, gram: Callable[[Array], Array], drop: float = 1e-11
) -> tuple[Array, Array]:
    """What `vectors` add to `basis`, orthonormal in xᴴ gram(y), and `gram` of that.

    `dual` is `gram(basis)`. A direction whose new part is below `drop` is left out.
    """
    lengths = np.linalg.norm(vectors, axis=0)
    block = vectors[:, lengths > 0] / lengths[lengths > 0]
    rows = adjoint(dual)
    for _ in range(2):
        block = block - times(basis, times(rows, block))
    if block.shape[1]:
        block, triangle, _ = sl.qr(block, mode="economic", pivoting=True, check_finite=False)
        rank = int(np.sum(np.abs(triangle.diagonal()) > drop))
        block = block[:, : min(rank, len(basis) - basis.shape[1])]
    if not block.shape[1]:
        return block, block
    block = block - times(basis, times(rows, block))
    images = gram(block)
    for _ in range(2):  # the second pass removes what an ill-conditioned Gram matrix left
        squares, rotation = np.linalg.eigh(adjoint(block) @ images)
        keep = squares > 1e-15 * squares.max(initial=0)
        rotation = rotation[:, keep] / np.sqrt(squares[keep])
        block, images = block @ rotation, images @ rotation
    return block, images
