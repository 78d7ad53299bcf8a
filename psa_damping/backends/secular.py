"""All eigenvalues of a diagonal quadratic plus low rank, in O(n²).

det P(z) = Π dⱼ(z) · det(I + S(z) Rᴴ D(z)⁻¹ L), so Newton's correction for det P costs O(n) at
a point. The Ehrlich–Aberth iteration applies it to all roots at once and keeps them apart.
"""

import numpy as np

from ..linalg.matrices import Array, noise
from ..problem.polynomial import Polynomial

_SWEEPS = 200  # generous: simple roots converge cubically, but multiple ones only linearly
_MIRRORED_SWEEPS = 10  # after these, a pair that is still moving may split into two real roots
_SETTLED = 1e-10  # a step this small leaves an error at the level of rounding
_MOVED_TOGETHER = 256  # roots: enough to spread the overhead, and later ones see where they went
_BLOCK_ENTRIES = 2**14  # stays in the processor's cache


def secular_eigenvalues(polynomial: Polynomial) -> Array | None:
    """The 2n roots, or None if they did not converge."""
    poles = diagonal_roots(*polynomial.bases)
    if not polynomial.rank:
        return poles
    n = polynomial.size
    equation = _Equation(polynomial)
    mirrored = (poles[:n].imag != 0) & polynomial.real
    computed = np.flatnonzero(np.append(np.ones(n, bool), ~mirrored))
    roots, moving = poles.copy(), np.zeros(2 * n, bool)
    sizes = np.maximum(abs(poles), 1e-6 * (np.median(abs(poles)) or polynomial.frequency_scale))
    with np.errstate(all="ignore"):
        shifts = equation.isolated_shifts(poles[computed], computed % n)
        shifts = np.where(np.isfinite(shifts), shifts, 0.1 * sizes[computed])
        moving[computed] = abs(shifts) > 1e-13 * sizes[computed]
        # The jitter parts equal starts, and lets real ones leave the axis.
        roots[computed] += shifts * (1 + 0.01 * noise(len(computed)))
        for sweep in range(_SWEEPS):
            if sweep == _MIRRORED_SWEEPS:
                released = np.flatnonzero(mirrored & moving[:n])
                roots[n + released] = roots[released].conj() * (1 + 0.01 * noise(len(released)))
                mirrored[released], moving[n + released] = False, True
            roots[n:][mirrored] = roots[:n][mirrored].conj()
            active = np.flatnonzero(moving)
            if not len(active):
                return _tidy(roots, polynomial)
            for block in np.array_split(active, -(-len(active) // _MOVED_TOGETHER)):
                steps = 1 / (equation.log_derivative(roots[block]) - _repulsions(roots, block))
                steps[~np.isfinite(steps)] = 0  # landed on a root exactly
                roots[block] -= steps
                moving[block] = abs(steps) > _SETTLED * abs(roots[block])
    return None


def powers(z: Array) -> Array:
    """1, z and z² as rows."""
    return np.array([np.ones_like(z), z, z * z])


def _in_blocks(count: int, width: int) -> list[slice]:
    rows = max(_BLOCK_ENTRIES // width, 1)
    return [slice(start, start + rows) for start in range(0, count, rows)]


def _repulsions(roots: Array, chosen: Array) -> Array:
    """Σ 1 / (z − others), in real arithmetic, which divides several times faster."""
    scale = abs(roots).max()  # so that the squares stay in range
    x, y, sums = roots.real / scale, roots.imag / scale, np.empty(len(chosen), complex)
    for block in _in_blocks(len(chosen), len(roots)):
        own = chosen[block]
        across, along = x[own, None] - x, y[own, None] - y
        weights = across * across
        weights += along * along
        weights[np.arange(len(own)), own] = np.inf
        np.reciprocal(weights, out=weights)
        sums[block] = np.vecdot(across, weights) - 1j * np.vecdot(along, weights)
    return sums / scale


def diagonal_roots(k: Array, c: Array, m: Array) -> Array:
    """The first root of each row, and then the second of each."""
    root = np.sqrt((c * c - 4 * m * k).astype(complex))
    larger = -(c + np.where((c.conj() * root).real >= 0, root, -root)) / 2
    return np.append(larger / m, np.divide(k, larger, out=np.zeros_like(larger), where=larger != 0))


def _tidy(roots: Array, polynomial: Polynomial) -> Array | None:
    """Checks the sum of the roots against −tr(M⁻¹C), which a lost root would spoil."""
    _, c, m = polynomial.bases
    couplings = (polynomial.left * polynomial.right.conj() / m[:, None]).sum(axis=0)
    trace = (c / m).sum() + (polynomial.scales * couplings)[polynomial.degrees == 1].sum()
    if not abs(roots.sum() + trace) <= 1e-8 * abs(roots).max():
        return None
    if polynomial.real:
        roots.imag[abs(roots.imag) <= 1e-9 * abs(roots)] = 0
    return roots


class _Equation:
    def __init__(self, polynomial: Polynomial) -> None:
        self._polynomial = polynomial
        products = polynomial.right.conj()[:, :, None] * polynomial.left[:, None, :]
        self._products = products.reshape(polynomial.size, -1).astype(complex)
        self._bases = np.array(polynomial.bases, complex)
        _, c, m = self._bases[:, :, None]
        # With d′ = c + 2z m, each sum over the modes is a product with one of these.
        self._by_inverses = np.hstack([self._products, c, m])
        self._by_squares = np.hstack([self._products * c, self._products * m])

    def _squares(self, sums: Array) -> Array:
        return sums.reshape(len(sums), self._polynomial.rank, self._polynomial.rank)

    def log_derivative(self, z: Array) -> Array:
        polynomial, rows = self._polynomial, powers(z).T
        firsts, seconds = [], []
        for block in _in_blocks(len(z), polynomial.size):
            inverses = np.reciprocal(rows[block] @ self._bases)
            firsts.append(inverses @ self._by_inverses)
            seconds.append(np.square(inverses, out=inverses) @ self._by_squares)
        first, (with_c, with_m) = np.vstack(firsts), np.hsplit(np.vstack(seconds), 2)
        transfer = self._squares(first[:, :-2])
        transfer_slope = -self._squares(with_c + 2 * z[:, None] * with_m)
        scales, slopes = polynomial.low_rank_scales(z), polynomial.low_rank_slopes(z)
        matrix = np.eye(polynomial.rank) + scales[..., None] * transfer
        slope = slopes[..., None] * transfer + scales[..., None] * transfer_slope
        own = first[:, -2] + 2 * z * first[:, -1]
        return own + np.trace(_solve_each(matrix, slope), axis1=1, axis2=2)

    def isolated_shifts(self, poles: Array, owners: Array) -> Array:
        """How far each pole moves if the response of all other modes is frozen."""
        polynomial = self._polynomial
        k, c, m = polynomial.bases
        rows, least, sums = powers(poles).T, 1e-12 * abs(k), []
        for block in _in_blocks(len(poles), polynomial.size):
            diagonal = rows[block] @ self._bases
            diagonal[np.arange(len(diagonal)), owners[block]] = np.inf
            diagonal[abs(diagonal) <= least] = np.inf  # a repeated pole
            sums.append(np.reciprocal(diagonal, out=diagonal) @ self._products)
        scales = polynomial.low_rank_scales(poles)
        matrix = np.eye(polynomial.rank) + scales[..., None] * self._squares(np.vstack(sums))
        forces = _solve_each(matrix, (scales * polynomial.right[owners].conj())[..., None])
        residuals = (polynomial.left[owners] * forces[..., 0]).sum(axis=1)
        return -residuals / (2 * poles * m[owners] + c[owners])


def _solve_each(matrices: Array, rhs: Array) -> Array:
    try:
        return np.linalg.solve(matrices, rhs)
    except np.linalg.LinAlgError:  # one of them sits on a root exactly
        singular = ~(np.linalg.det(matrices) != 0)
        matrices[singular] = np.nan
        return np.linalg.solve(matrices, rhs)
