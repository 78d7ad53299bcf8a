"""Products with large matrices, on every core."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from .threads import side_by_side, usable_cores

_LARGE_FROM = 300_000  # entries; with fewer, waking a thread costs as much as it saves
_STRIP = 2_000_000  # entries; bounds the copies, and lets an idle core take over work
_LARGE_DENSE = 2e7  # multiplications, likewise
_NARROW = 4  # columns; SciPy takes five times as long for a few as for one


def is_large_sparse(matrix: Any) -> bool:
    return getattr(matrix, "format", None) in ("csr", "csc") and matrix.nnz >= _LARGE_FROM


def sparse_times(
    matrix: Any, x: NDArray[Any], changed: Callable[[NDArray[Any]], NDArray[Any]] | None = None
) -> NDArray[Any]:
    """`matrix @ x`, strip by strip. `changed` maps the entries of each strip first."""
    is_narrow = x.ndim == 2 and 0 < x.shape[1] <= _NARROW
    block = np.asfortranarray(x) if is_narrow else np.ascontiguousarray(x)
    cores, by_rows = usable_cores(), matrix.format == "csr"
    count = cores * (-(-matrix.nnz // (cores * _STRIP)) if by_rows else 1)
    inner = np.searchsorted(matrix.indptr, np.arange(1, count) * matrix.nnz // count)
    ranges = list(pairwise([0, *inner.tolist(), len(matrix.indptr) - 1]))

    def part(ends: tuple[int, int]) -> NDArray[Any]:
        strip = _strip(matrix, *ends)
        if changed is not None:
            strip.data = changed(strip.data)
        own = block if by_rows else block[ends[0] : ends[1]]
        return np.column_stack([strip @ column for column in own.T]) if is_narrow else strip @ own

    parts = side_by_side(part, ranges)
    return np.concatenate(parts) if by_rows else sum(parts[1:], parts[0])


def dense_times(first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]:
    """`first @ second` with a long basis. BLAS's own threads would spin on after it, and hold the
    cores from the sparse products and solves that come next."""
    cores, (rows, inner) = usable_cores(), first.shape
    if cores == 1 or second.ndim != 2 or rows * second.size < _LARGE_DENSE:
        return first @ second
    ends = np.linspace(0, max(rows, inner), cores + 1).astype(int).tolist()
    strips = [slice(*pair) for pair in pairwise(ends)]
    if inner > rows:
        parts = side_by_side(lambda strip: first[:, strip] @ second[strip], strips)
        return sum(parts[1:], parts[0])
    product = np.empty((rows, second.shape[1]), np.result_type(first, second))
    side_by_side(lambda strip: np.matmul(first[strip], second, out=product[strip]), strips)
    return product


def _strip(matrix: Any, start: int, end: int) -> Any:
    """Some rows of a CSR matrix, or columns of a CSC one, as a view. Slicing would copy them."""
    if matrix.format == "csr":
        strip = sp.csr_array((end - start, matrix.shape[1]), dtype=matrix.dtype)
    else:
        strip = sp.csc_array((matrix.shape[0], end - start), dtype=matrix.dtype)
    first, last = matrix.indptr[start], matrix.indptr[end]
    strip.indptr = matrix.indptr[start : end + 1] - first
    strip.indices, strip.data = matrix.indices[first:last], matrix.data[first:last]
    return strip
