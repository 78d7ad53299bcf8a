"""The inner kernels, against singular values, differences and closed forms."""

import math

import numpy as np
import pytest

import psa_damping as psa
from psa_damping.backends.dense import DenseBackend
from psa_damping.search.line import minimum_between
from random_problems import KINDS, matrices


def assert_triplet_holds(M, C, K, z):
    def square(z):
        return np.linalg.svd(z * z * M + z * C + K, compute_uv=False)[-1] ** 2

    problem = psa.Problem(M, C, K, epsilon=0.01)
    sigma, left, right, slope, (a, b) = DenseBackend(problem.at({}), problem.perturbation).triplet(
        z
    )
    assert sigma**2 == pytest.approx(square(z), rel=1e-11)
    assert (z * z * M + z * C + K) @ right == pytest.approx(sigma * left, abs=1e-11)
    for step in 1e-4 * np.array([1, 1j, 0.6 + 0.8j]):
        ahead, behind = square(z + step), square(z - step)
        assert (ahead - behind) / 4 == pytest.approx(sigma * (slope * step).real, rel=1e-4)
        bend = a * abs(step) ** 2 + (b * step**2).real
        assert (ahead + behind) / 2 - square(z) == pytest.approx(bend, rel=1e-3)


@pytest.mark.parametrize("size", [1, 2, 9])
@pytest.mark.parametrize("kind", KINDS)
def test_a_dense_triplet_has_the_slope_and_curvature_of_sigma(kind, size):
    assert_triplet_holds(*matrices(kind, size, 4), 0.3 + 2.1j)


def test_a_double_singular_value_has_those_of_each_copy():
    assert_triplet_holds(*(np.kron(np.eye(2), x) for x in matrices("symmetric", 3, 1)), 0.3 + 2.1j)


SHAPES = {
    "smooth": lambda t: math.cosh(4 * t),
    "kink": lambda t: max(t * t - 1.8 * t, math.tanh(t)),
    "cusp": lambda t: -t if t < 0 else math.sqrt(t),
    "jump": lambda t: -t if t < 0 else 1 + t,
}


@pytest.mark.parametrize("start", [-1.0, 0.1, 1.0])
@pytest.mark.parametrize("bottom", [-1.3, -0.97, -0.2, 0.1, 0.456, 1.2])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_line_search_ends_at_the_minimum_or_the_nearer_end(shape, bottom, start):
    def function(x):
        assert -1 <= x <= 1
        return SHAPES[shape](x - bottom)

    found = minimum_between(function, -1, 1, {start: function(start)}, 1e-6)
    assert found == pytest.approx(np.clip(bottom, -1, 1), abs=1e-6)
