"""The step that minimises a maximum of linear functions plus a quadratic, on a box."""

import numpy as np
from scipy.optimize import nnls

from ..linalg.matrices import Array


def minimax_step(
    offsets: Array,
    gradients: Array,
    hessian: Array | None,
    lower: Array,
    upper: Array,
    limit: tuple[Array, float] | None = None,
) -> tuple[Array, Array]:
    """argmin of max(offsets + gradients d) + ½ dᵀ H d, and the weight of each function.

    Without a Hessian this is the linear programme, to about 1e-4 of the largest change.
    It is solved as a least-distance problem through NNLS (Lawson and Hanson, chapter 23).
    """
    count, size = gradients.shape
    offsets = offsets - offsets.max()
    widths = np.maximum(upper - lower, 1e-300)
    slopes = gradients * widths
    top = int(np.argmax(offsets))
    reach = abs(slopes[top]).sum()  # no step gains more than this
    if reach == 0:
        return np.zeros(size), np.eye(count)[top]
    curvature = 1e-4 * np.eye(size)
    if hessian is not None:
        curvature = 1e-4 * curvature + hessian * np.outer(widths, widths) / reach
    bends, axes = np.linalg.eigh(curvature)
    back = axes / np.sqrt(np.maximum(bends, max(1e-13 * bends[-1], 1e-8)))
    # The height t is paid for as (t + T)² / 2T, which makes the problem strictly convex.
    lift = 30.0
    rows = np.zeros((count + 2 * size, size + 2))
    rows[:count, :size] = -slopes @ back / reach
    rows[:count, size] = np.sqrt(lift)
    rows[:count, -1] = offsets / reach + lift
    rows[count:, :size] = np.vstack([back, -back])
    rows[count:, -1] = np.concatenate([lower, -upper]) / np.tile(widths, 2)
    if limit is not None:  # a · d ≤ b
        rows = np.vstack([rows, [*(-(limit[0] * widths) @ back), 0, -max(limit[1], 0)]])
    lengths = np.linalg.norm(rows, axis=1)
    rows /= lengths[:, None]
    target = np.zeros(size + 2)
    target[-1] = 1
    multipliers = nnls(rows.T, target, maxiter=30 * len(rows))[0]
    residual = rows.T @ multipliers - target
    step = widths * (back @ residual[:size]) / -residual[-1]
    weights = (multipliers / lengths)[:count]
    step = np.where(multipliers[count : count + size] > 0, lower, step)
    step = np.where(multipliers[count + size : count + 2 * size] > 0, upper, step)
    return np.clip(step, lower, upper), weights / (weights.sum() or 1.0)
