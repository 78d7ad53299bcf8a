"""The reduction of models with friction and rotation, against their full matrices."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

import fem_models as fem
import psa_damping as psa
from fem_models.coefficients import total_at
from fem_models.model.model import Model
from fem_models.reduction import conditions
from fem_models.reduction.coordinates import damped_problem, damped_terms, physical_coordinates
from fem_models.reduction.friction import growth, residuals
from fem_models.reduction.friction.points import mode_points
from fem_models.reduction.friction.start import first_basis
from models import EXAMPLES
from psa_plugins import load_study

BRAKE = replace(load_study(EXAMPLES / "brake.toml"), worst_case={})
AT = {"friction": 0.5, "shim": 2e6, "speed": 20}


def in_own_dofs(job):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("fem_models.reduction.routes.first_basis", lambda *_: None)
        return job()


def eigenvalues(result):
    return np.array([mode.eigenvalue for mode in result.modes])


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"internal_damping": fem.InternalDamping(ratio=0.002)},
        {"dampers": [fem.Damper(dof=900, viscosity=300, stiffness=1e8, mass=0.2)]},
    ],
    ids=["rayleigh", "ratio", "tuned mass"],
)
def test_a_brake_has_the_answer_of_its_own_dofs(changes):
    study = replace(BRAKE, parameters=AT, **changes)
    reduced, full = fem.evaluate(study), in_own_dofs(lambda: fem.evaluate(study))
    assert reduced.reduction and not full.reduction and reduced.guarantee == "global-search"
    assert reduced.abscissa == pytest.approx(full.abscissa, rel=1e-5)
    assert reduced.spectral_abscissa == pytest.approx(full.spectral_abscissa, rel=1e-5)
    assert eigenvalues(reduced)[:6] == pytest.approx(eigenvalues(full)[:6], rel=1e-5)


def test_the_problem_that_is_handed_out_is_not_reduced():
    study = replace(BRAKE, parameters=AT)
    assert fem.problem(study).size == study.structure.size


def test_one_factorisation_serves_a_sweep(monkeypatch):
    study = replace(BRAKE, parameters=AT | {"friction": (0, 0.7)})
    sizes, factorize = [], fem.undamped.krylov.factorize_stiffness
    monkeypatch.setattr(psa.backends.resolvent, "factorize", None)
    monkeypatch.setattr(
        fem.undamped.krylov, "factorize_stiffness", lambda a: sizes.append(1) or factorize(a)
    )
    last = fem.sweep(study, points=8).points[-1]
    monkeypatch.undo()
    full = in_own_dofs(lambda: fem.evaluate(study, {"friction": 0.7}))
    assert len(sizes) == 1 and last.abscissa == pytest.approx(full.abscissa, rel=1e-5)


def test_the_probes_see_the_true_residuals():
    study = replace(BRAKE, parameters=AT, dampers=[fem.Damper(dof=900, viscosity=3e3, mass=0.2)])
    model = Model(study)
    attachments, values = model.attachments(), model.search.middle
    basis = first_basis(model, attachments)
    problem = damped_problem(model, basis.coordinates, attachments)
    spectrum = growth.spectrum_at(problem, values)
    points = mode_points(model, basis, spectrum, problem.perturbation, 0.0, 1.0)
    probed = residuals.Residuals(model, basis, attachments, values, points, 1.0)._works
    roles = damped_terms(physical_coordinates(model), attachments)
    K, C, M = (total_at(terms, model.search, values) for terms in roles)
    z, (x, y) = points.z, map(basis.coordinates.expand, (points.rights, points.lefts))
    sides = (
        K @ x + z * (C @ x) + z**2 * (M @ x),
        K.T @ y + z.conj() * (C.T @ y + z.conj() * (M @ y)),
    )
    forces = np.hstack(sides)[: model.size]
    deflections = np.linalg.solve(model.finder.stiffness.toarray(), forces)
    works = np.einsum("ij,ij->j", forces.conj(), deflections).real
    ratios = (probed / (works + 1e-300))[works > 1e-12 * works.max()]
    assert len(ratios) > 20 and ratios.min() > 0.5 and ratios.max() < 2


def chain_beside(mass, damping, stiffness, band=3.0):
    """Some hundred masses with a few modes in the band, and beside them the given matrices."""
    n = 120
    springs = 2e4 * sp.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(n, n))
    own = (sp.eye_array(n), 0.1 * sp.eye_array(n), springs)
    M, C, K = (sp.block_diag([a, b]) for a, b in zip(own, (mass, damping, stiffness), strict=True))
    uncertainty = fem.Uncertainty(epsilon=1e-3, max_frequency=band, reference_frequency=1)
    return fem.Study(fem.from_matrices(M, K, C), uncertainty=uncertainty)


@pytest.fixture
def small_is_large(monkeypatch):
    monkeypatch.setattr(conditions, "_ALL_MODES_OF_MATRICES", 24)
    monkeypatch.setattr(conditions, "_SPARSE_FROM", 24)
    monkeypatch.setattr("psa_damping.backends.sparse._SPARSE_FROM", 24)


@pytest.mark.parametrize(
    ("damping", "stiffness"),
    [
        ([[-3e4, 0], [0, 1]], [[1e8, 1], [0, 1e8]]),
        ([[-0.5, 1e7], [-1e7, -0.5]], [[1e8, 0], [0, 1e8]]),
        ([[1e7, 0], [0, 1]], [[1e5, 1], [0, 1e8]]),
    ],
    ids=["negative damping", "a backward whirl", "creep"],
)
def test_a_stiff_motion_that_decides_is_not_left_out(small_is_large, damping, stiffness):
    """Its undamped frequency is far above the band, and no residual points to it."""
    result = fem.evaluate(chain_beside(np.eye(2), damping, stiffness))
    state = np.block([[-np.array(damping), -np.array(stiffness)], [np.eye(2), np.zeros((2, 2))]])
    true = [z.real for z in np.linalg.eigvals(state) if abs(z.imag) <= 6 * np.pi]
    assert max(true) > -0.05
    assert result.spectral_abscissa == pytest.approx(max(true), rel=1e-4, abs=1e-9)


@pytest.mark.parametrize("is_large", [False, True])
def test_a_massless_motion_with_negative_damping_is_never_stable(request, is_large):
    if is_large:
        request.getfixturevalue("small_is_large")
    study = chain_beside(np.diag([1.0, 0]), np.diag([1, -1e-2]), [[200, -100], [-100, 1e6]])
    result = fem.evaluate(study)
    assert result.abscissa > 0.99e8 or "1e+08" in result.warnings[0]
    assert result.abscissa > 0 or result.guarantee == "local"


def test_a_basis_that_cannot_settle_gives_way(monkeypatch):
    study = replace(BRAKE, parameters=AT)
    right = fem.evaluate(study)
    monkeypatch.setattr(growth, "_MOST_ROUNDS", 1)
    result = fem.evaluate(study)
    assert result.reduction is None and result.abscissa == pytest.approx(right.abscissa, rel=1e-5)
