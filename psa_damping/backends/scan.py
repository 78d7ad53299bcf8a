"""The vertical search of large problems, by sampling the line.

The resolvent is rational, so along the line it varies no faster than the distance to the nearest
eigenvalue allows. Samples at a fraction of that distance therefore see every peak. All samples
are iterated at once, and one is dropped as soon as its norm is shown to be too small.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.spatial import KDTree

from ..linalg.matrices import Array, noise
from ..problem.perturbation import Perturbation

# Given points, returns a function of (their indices, one column each, adjoint?) that solves.
BlockSolve = Callable[[Array, Array, bool], Array]

_SPACING = 0.7  # times the distance to the spectrum; a peak then exceeds its sample by about 6 %
_RELEVANT = 0.8  # a sample whose ε p_w ‖P⁻¹‖ is below this is not beside the pseudospectrum
_FAR_OUTSIDE = 0.5  # a bound below this stands for its sample: no neighbour of a peak is so low
_CLOSE = 0.88  # 1 less twice those 6 %: between such samples the ratio could reach 1
_WORTH_A_CLIMB = 0.88  # the same margin, since a missed peak costs more than a wasted climb
_UNLUCKY_START = 0.05  # a Gaussian start has less than this along a given vector once in 400
_APPLICATIONS = 20  # solves at most, for a sample that is not ruled out sooner
_BLOCK_ENTRIES = 2**19  # 8 MB a block: wide enough for matrix products, in bounded memory
_INSIDE = 1 + 1e-5  # a sample above this is inside beyond its error, even beside a known peak


def scan(
    x: float,
    known: Sequence[complex],
    eigenvalues: Array,
    real: bool,
    perturbation: Perturbation,
    size: int,
    solver: Callable[[Array], BlockSolve],
    gram: Callable[[Array], Array],
    bound: Callable[[Array], Array] | None = None,
) -> list[complex]:
    """The local maxima of ε p_w ‖P⁻¹‖ on Re z = x that come close to 1, highest first.

    `bound` gives at least ‖P⁻¹‖ at some points, for less than the iteration costs.
    """

    def blocks(heights: Array) -> list[Array]:
        return np.array_split(x + 1j * heights, -(-len(heights) * size // _BLOCK_ENTRIES))

    def sample(heights: Array) -> Array:
        return np.concatenate(
            [_ratios(solver(z), perturbation.level(z), size, gram) for z in blocks(heights)]
        )

    heights = _heights(x, eigenvalues, real, perturbation.band)
    ratios = np.full(len(heights), np.inf)
    if bound:
        ratios = np.concatenate([perturbation.level(z) * bound(z) for z in blocks(heights)])
    if (is_open := ~(ratios < _FAR_OUTSIDE)).any():
        ratios[is_open] = sample(heights[is_open])
    # Where the line nearly touches, a peak can hide on the shoulder of another: look closer.
    close = np.flatnonzero(np.maximum(ratios[:-1], ratios[1:]) >= _CLOSE)
    if len(close):
        between = (heights[close, None] + np.diff(heights)[close, None] * [1 / 3, 2 / 3]).ravel()
        places = np.repeat(close + 1, 2)
        heights = np.insert(heights, places, between)
        ratios = np.insert(ratios, places, sample(between))
    return [complex(x, y) for y in promising_heights(heights, ratios, known)]


def _heights(x: float, eigenvalues: Array, real: bool, band: float) -> Array:
    reach = min(band, 10 * (np.abs(eigenvalues).max() + abs(x)))
    tree = KDTree(np.column_stack([eigenvalues.real, eigenvalues.imag]))
    lows, highs = np.array([0.0 if real else -reach]), np.array([reach])
    heights = [lows, highs]
    while len(lows):
        middles = (lows + highs) / 2
        distances = tree.query(np.column_stack([np.full_like(middles, x), middles]))[0]
        split = highs - lows > np.maximum(
            _SPACING * distances, 1e-13 * abs(middles) + 1e-20 * reach
        )
        heights.append(middles[split])
        lows, highs = (
            np.append(lows[split], middles[split]),
            np.append(middles[split], highs[split]),
        )
    return np.sort(np.concatenate(heights))


def _ratios(solve: BlockSolve, levels: Array, size: int, gram: Callable[[Array], Array]) -> Array:
    """ε p_w ‖P⁻¹‖ from below, by Golub–Kahan; accurate only where it is relevant.

    The k-th Lanczos vector is qₖ(A) w and has length 1. A singular value above t would make
    that at least qₖ(t) |w₁|, so a large qₖ(t) rules it out.
    """
    count = len(levels)
    active = np.arange(count)
    couplings = np.zeros((count, _APPLICATIONS + 1))
    q_before, q = np.zeros(count), np.ones(count)
    duals: Array = np.broadcast_to(noise(size, 1), (size, count))
    before = vectors = np.zeros((1, count))
    for step in range(_APPLICATIONS + 1):
        new = solve(active, duals, step % 2 == 1)
        if step > 1:
            new -= before * (couplings[active, step - 1] / levels[active])
        duals = gram(new)
        lengths = np.sqrt(np.abs(np.einsum("ij,ij->j", new.conj(), duals).real)) + 1e-300
        before, vectors = vectors, new / lengths
        duals = vectors if duals is new else duals / lengths
        if step == 0:  # this solve only brings the start into the metric's range
            continue
        couplings[active, step] = lengths * levels[active]
        rising = (_RELEVANT * q - couplings[active, step - 1] * q_before).clip(0) * (q > 0)
        q_before, q = q, rising / (couplings[active, step] + 1e-100)
        keep = q < np.sqrt(size) / _UNLUCKY_START
        if not keep.all():
            active, q_before, q = active[keep], q_before[keep], q[keep]
            before, vectors, duals = before[:, keep], vectors[:, keep], duals[:, keep]
        if not len(active):
            break
    ratios = couplings.max(axis=1)
    rows = np.arange(_APPLICATIONS)
    tridiagonals = np.zeros((len(active), _APPLICATIONS + 1, _APPLICATIONS + 1))
    tridiagonals[:, rows + 1, rows] = couplings[active, 1:]
    ratios[active] = np.linalg.eigvalsh(tridiagonals)[:, -1]
    return ratios


def promising_heights(heights: Array, ratios: Array, known: Sequence[complex]) -> list[float]:
    """Where samples of ε p_w ‖P⁻¹‖ peak near 1 or above, except at the known points."""
    padded = np.pad(ratios, 1)
    tops = np.flatnonzero((ratios >= _RELEVANT) & (ratios >= padded[:-2]) & (ratios > padded[2:]))
    found = []
    for top in tops:
        near = slice(max(top - 1, 0), top + 2)
        ys, height, ratio = heights[near], heights[top], ratios[top]
        if len(ys) == 3:  # beside a single eigenvalue, 1 / ratio² is a parabola
            span = ys[2] - ys[0]
            a, b, c = np.polyfit((ys - height) / span, np.maximum(ratios[near], 1e-3) ** -2.0, 2)
            if a > 0:
                height -= span * b / (2 * a)
                ratio = max(c - b * b / (4 * a), 1e-6) ** -0.5
        elif len(ys) == 2:
            ratio = max(ratio, _WORTH_A_CLIMB)
        is_known = any(abs(z.imag - height) <= 0.25 * (ys[-1] - ys[0]) for z in known)
        if ratio >= _WORTH_A_CLIMB and (ratios[top] > _INSIDE or not is_known):
            found.append((float(ratio), float(height)))
    return [height for _, height in sorted(found, reverse=True)]
