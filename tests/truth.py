"""Independent answers. Nothing here imports the solver."""

import numpy as np
import scipy.linalg as sl
from scipy.optimize import brentq, minimize_scalar


def excess(M, C, K, epsilon, weights, z):
    """σ_min(P(z)) / (ε p_w(|z|)) − 1: negative inside the pseudospectrum."""
    w_m, w_c, w_k = weights
    level = epsilon * np.sqrt((w_m * abs(z) ** 2) ** 2 + (w_c * abs(z)) ** 2 + w_k**2)
    return sl.svdvals(z * z * M + z * C + K)[-1] / level - 1


def eigenvalues(M, C, K):
    identity = np.eye(len(M))
    values = sl.eigvals(np.block([[-C, -K], [identity, 0 * identity]]), sl.block_diag(M, identity))
    return values[np.isfinite(values)]


def lowest_on_line(M, C, K, epsilon, weights, x, poles, band=np.inf):
    """The least excess on Re z = x, from a grid that is graded towards every eigenvalue."""
    offsets = np.sinh(np.linspace(-5, 5, 41))
    heights = (poles.imag[:, None] + abs(poles.real - x)[:, None] * offsets).ravel()
    heights = np.unique(np.clip(heights, -band, band))
    heights = heights[np.append(True, np.diff(heights) > 1e-12 * abs(heights[1:]))]
    z = (x + 1j * heights)[:, None, None]
    w_m, w_c, w_k = weights
    levels = epsilon * np.sqrt((w_m * abs(z) ** 2) ** 2 + (w_c * abs(z)) ** 2 + w_k**2)
    samples = np.linalg.svd(z * z * M + z * C + K, compute_uv=False)[:, -1] / levels.ravel() - 1
    padded = np.pad(samples, 1, constant_values=np.inf)
    dips = np.flatnonzero((samples <= padded[:-2]) & (samples <= padded[2:]))
    lowest = samples.min()
    for dip in dips[samples[dips] < lowest + 0.1]:
        low, high = heights[max(dip - 1, 0)], heights[min(dip + 1, len(heights) - 1)]
        found = minimize_scalar(
            lambda t, a=low, b=high: excess(M, C, K, epsilon, weights, x + 1j * (a + t * (b - a))),
            bounds=(0, 1),
            options={"xatol": 1e-8},
        )
        lowest = min(lowest, found.fun)
    return lowest


def brackets_abscissa(M, C, K, epsilon, weights, value, margin, band=np.inf):
    """Whether value − margin < α_ε < value + margin, by singular values alone."""
    poles = eigenvalues(M, C, K)
    rightmost = poles[abs(poles.imag) <= band].real.max(initial=-np.inf)

    def reaches(x):
        return rightmost >= x or lowest_on_line(M, C, K, epsilon, weights, x, poles, band) < 0

    return reaches(value - margin) and not reaches(value + margin)


def peer_abscissa(M, C, K, epsilon, weights):
    """The x at which SLICOT's L∞ norm of the shifted transfer function equals 1 / ε."""
    import control

    n, (w_m, w_c, w_k) = len(M), weights
    inverse, identity, zero = np.linalg.inv(M), np.eye(n), np.zeros((n, n))
    top = -inverse @ np.hstack([C, K])
    A = np.vstack([top, np.hstack([identity, zero])])
    B = np.vstack([inverse, zero])
    outputs = np.vstack([w_m * top, sl.block_diag(w_c * identity, w_k * identity)])
    D = np.vstack([w_m * inverse, zero, zero])

    def margin(x):
        return 1 / control.linfnorm(control.ss(A - x * np.eye(2 * n), B, outputs, D))[0] - epsilon

    low = np.linalg.eigvals(A).real.max() + 1e-9
    high = low + 1
    while margin(high) < 0:
        high += high - low
    return brentq(margin, low, high, xtol=1e-11)


def chain_matrices(masses, spring, ratio=0.005):
    """M, C_int and K of the paper's chains, with the matrix square root taken literally."""
    n = len(masses)
    M = np.diag(np.asarray(masses, float))
    K = spring * (2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1))
    return M, internal_damping(M, K, ratio), K


def internal_damping(M, K, ratio):
    root = sl.sqrtm(M).real
    inverse = np.linalg.inv(root)
    return 2 * ratio * root @ sl.sqrtm(inverse @ K @ inverse).real @ root
