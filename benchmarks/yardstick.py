"""E: one `scipy.linalg.eigvals` of the 2800 × 2800 companion matrix of the 1400-mass chain."""

import time

import numpy as np
import scipy.linalg as sl

from psa_damping.linalg.matrices import Array


def paper_chain(n: int, spring: float) -> tuple[Array, Array, Array]:
    """M, C_int and K."""
    masses = np.arange(1.0, n + 1)
    stiffness = spring * (2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1))
    roots = np.sqrt(np.outer(masses, masses))
    squares, shapes = sl.eigh(stiffness / roots)
    return np.diag(masses), 0.01 * roots * ((shapes * np.sqrt(squares)) @ shapes.T), stiffness


def with_paper_dampers(n: int, viscosity: float) -> tuple[Array, Array, Array]:
    mass, damping, stiffness = paper_chain(n, 400)
    strokes = np.eye(5, n)[[1, 3]] - np.eye(5, n)[[2, 4]]
    return mass, damping + viscosity * strokes.T @ strokes, stiffness


def yardstick() -> float:
    mass, damping, stiffness = with_paper_dampers(1400, 125)
    companion = np.vstack(
        [-np.hstack([damping, stiffness]) / mass.diagonal()[:, None], np.eye(1400, 2800)]
    )
    started = time.perf_counter()
    sl.eigvals(companion)
    return time.perf_counter() - started
