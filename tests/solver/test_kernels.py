"""The inner kernels, against singular values, differences and closed forms."""

import math

import numpy as np
import pytest
import scipy.sparse as sp

import psa_damping as psa
from psa_damping.backends.dense import DenseBackend
from psa_damping.backends.modal import ModalBackend
from psa_damping.linalg.matrices import dense
from psa_damping.linalg.metric import Metric
from psa_damping.problem.formula import Formula
from psa_damping.search.line import minimum_between
from psa_damping.sensitivity.images import Images
from random_problems import KINDS, definite, matrices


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


@pytest.mark.parametrize("scale", [1e-20, 1.0, 1e20])
@pytest.mark.parametrize("kind", ["none", "diagonal", "dense", "sparse"])
def test_the_bounds_of_a_metric_hold(kind, scale):
    generator, n = np.random.default_rng(0), 12
    full = scale * definite(generator, n, 1e-3, 1)
    gram = {"none": None, "diagonal": full.diagonal(), "dense": full, "sparse": sp.csr_array(full)}
    metric = Metric(gram[kind])
    root = np.eye(n) if kind == "none" else np.linalg.cholesky(dense(gram[kind])).T
    diagonals = np.exp(generator.normal(0, 4, (n, 30)) + 7j * generator.random((n, 30)))
    diagonals[:, 0] = 1
    factors = generator.standard_normal((n, 2))
    norms = [np.linalg.norm((root * d) @ root.T, 2) for d in diagonals.T]
    assert (metric.diagonal_bounds(abs(diagonals)) >= np.multiply(norms, 1 - 1e-12)).all()
    lengths = np.array([np.linalg.norm(root @ (diagonals * f[:, None]), axis=0) for f in factors.T])
    assert (metric.product_bounds(factors, abs(diagonals)) >= lengths * (1 - 1e-12)).all()


@pytest.mark.parametrize("viscosity", [0.0, 0.7])
def test_modal_sensitivities_are_those_of_the_eigenvectors(viscosity):
    generator, n = np.random.default_rng(1), 9
    M, C, K = (np.diag(generator.uniform(low, 3 * low, n)) for low in (1, 0.1, 5))
    C[0, 0] = 40  # one mode creeps
    stroke, gram = generator.standard_normal(n), definite(generator, n, 0.1, 1)
    damping = [C, psa.Term(psa.LowRank(stroke), viscosity)]
    problem = psa.Problem(M, damping, K, epsilon=0.01, metric=gram)
    spectrum = ModalBackend(problem.at({}), problem.perturbation).spectrum()
    C = C + viscosity * np.outer(stroke, stroke)
    assert len(spectrum.values) == n + 1
    for z, sensitivity in zip(spectrum.values, spectrum.sensitivities, strict=True):
        x = np.linalg.svd(z * z * M + z * C + K)[2][-1].conj()
        assert sensitivity == pytest.approx(abs(x.conj() @ gram @ x / (x @ (2 * z * M + C) @ x)))


@pytest.mark.parametrize("is_small", [False, True])
def test_images_sum_every_kind_of_term(is_small):
    generator, n = np.random.default_rng(2), 5
    M, C, K = matrices("unsymmetric", n, 0)
    low_rank = psa.LowRank(generator.normal(size=(n, 2)), 1j * generator.normal(size=(n, 2)))
    terms = [np.eye(n), M], [low_rank, sp.csr_array(C)], [np.diag(1j * K[0]), psa.LowRank(K[1])]
    parts = psa.Problem(*terms, epsilon=0.01).parts
    coefficients, v = generator.normal(size=(len(parts), 4)), generator.normal(size=(n, 4)) + 1j
    expected = np.zeros((3, n, 4), complex)
    for part, row in zip(parts, coefficients, strict=True):
        expected[part.degree] += dense(part.matrix) @ v * row
    assert Images(parts, n, is_small).with_coefficients(coefficients)(v) == pytest.approx(expected)


def test_a_formula_on_arrays_is_refused_where_it_is_undefined():
    formula, c = Formula("k * sqrt(c) + cos(pi * c)"), np.array([0.0, 1.0, 4.0])
    assert formula.on_arrays({"c": c, "k": 2.0}) == pytest.approx([1, 1, 5])
    with pytest.raises(psa.InputError, match="c = -1"):
        formula.on_arrays({"c": c - 1, "k": 2.0})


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
