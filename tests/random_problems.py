"""Seeded matrices of each awkward kind."""

import numpy as np

KINDS = ("symmetric", "unsymmetric", "gyroscopic", "complex", "overdamped", "repeated", "undamped")
WEIGHTS = ((1, 1, 1), (0, 1, 1), (0.7, 1, 0), (0, 0, 1), (1, 0, 0), (0, 1, 0), (0.3, 0, 2))


def definite(generator, n, low, high):
    rotation = np.linalg.qr(generator.standard_normal((n, n)))[0]
    return (rotation * np.exp(generator.uniform(np.log(low), np.log(high), n))) @ rotation.T


def matrices(kind, n, seed):
    """M, C and K, with σ_min(M) > 0.5."""
    generator = np.random.default_rng(seed)
    M, K = definite(generator, n, 1, 5), definite(generator, n, 0.5, 200)
    C = definite(generator, n, 0.01, 1)
    first, second, third = generator.standard_normal((3, n, n)) / np.sqrt(n)
    if kind == "unsymmetric":
        M, C, K = M + 0.1 * first, C + 0.3 * second, K + 5 * third
    elif kind == "gyroscopic":
        C = 0.1 * C + 3 * (first - first.T)
    elif kind == "complex":
        M, C, K = M + 0.1j * first, C + 0.3j * second, K * (1 + 0.02j) + 1j * third
    elif kind == "overdamped":
        C = definite(generator, n, 60, 300)
    elif kind == "repeated":
        root = np.linalg.cholesky(M)
        K = (root * generator.choice([4.0, 9.0], n)) @ root.T
        C = 0.02 * M + 0.003 * K
    elif kind == "undamped":
        C = 0 * C
    return M, C, K


def damper_problem(seed, n, dampers):
    """A lightly damped structure with point dampers: M, C, K, their vectors, bounds and ε."""
    generator = np.random.default_rng(seed)
    M, _, K = matrices("symmetric", n, seed)
    C = generator.choice([0, 1e-3, 1e-2]) * (M + 0.1 * K)
    if seed % 3 == 0:  # a little friction
        skew = generator.standard_normal((n, n))
        K = K + 0.2 * (skew - skew.T)
    vectors = generator.standard_normal((dampers, n))
    bounds = {f"c{k}": (0, 10 ** generator.uniform(0, 5)) for k in range(dampers)}
    return M, C, K, vectors, bounds, 10 ** generator.uniform(-4, -1)
