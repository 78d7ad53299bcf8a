"""The answer belongs to the structure: not to its basis, its mesh or its units."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg as sl
import scipy.sparse as sp
import skfem
from scipy.optimize import newton

import fem_models as fem
import psa_damping as psa
from fem_models.devices.attachment import attach
from fem_models.reduction import covering, ritz
from fem_models.structures.structure import assembly_of
from models import LIGHT, STEEL, beam, box, damped, matrices
from psa_damping.linalg.factorization import SuperLU, Tridiagonal
from psa_plugins.mkl import library
from psa_plugins.pardiso import Pardiso
from truth import brackets_abscissa, chain_matrices, internal_damping


def unreduced(study, values):
    """The abscissa in the mass norm, from all modes and with no code of the reduction."""
    M, K = matrices(study.structure)
    squares, shapes = sl.eigh(K, M)
    elastic = (
        squares > 1e-11 * squares[-1]
        if assembly_of(study.structure).space.kind == "mesh"
        else squares > 0
    )
    squares, shapes = squares[elastic], shapes[:, elastic]
    C = np.diag(2 * study.internal_damping.ratio * np.sqrt(squares))
    for damper in study.dampers:
        b = attach(damper, assembly_of(study.structure).space).vector @ shapes
        C += values[damper.viscosity] * np.outer(b, b)
    weights = (0, np.sqrt(squares[0]), squares[0])
    return psa.abscissa(
        np.eye(len(C)), C, np.diag(squares), study.uncertainty.epsilon, weights
    ).value


TIP = {"point": [0.4, 0.02, 0.05], "direction": [0, 1, 1]}


def test_the_reduced_optimum_holds_on_the_full_model():
    study = damped(fem.from_mesh(box(cells=(6, 1, 1)), STEEL, [{"x": 0}]), **TIP)
    result = fem.optimize(study)
    assert result.reduction.basis_size < 40 < result.reduction.dofs
    assert result.reduction.error_estimate < 1e-6 * abs(result.abscissa)
    assert result.abscissa == pytest.approx(unreduced(study, result.parameters), rel=1e-6)


def test_internal_damping_converges_beside_stiff_dampers_at_points():
    cube = fem.from_mesh(box((1, 1, 1), (3, 3, 3)), STEEL, [{"x": 0}])
    dampers = [
        fem.Damper(point=[1, 0.5, 0.5], direction="y", viscosity=1e9, stiffness=1e12),
        fem.Damper(point=[1, 1, 1], direction="z", viscosity=1e7),
    ]
    uncertainty = fem.Uncertainty(epsilon=0.005, max_frequency=1500)
    study = fem.Study(cube, dampers, internal_damping=LIGHT, uncertainty=uncertainty)
    found = fem.evaluate(study).modes[0].eigenvalue
    squares, shapes = sl.eigh(*matrices(cube)[::-1])
    strokes = np.array([attach(d, assembly_of(cube).space).vector @ shapes for d in dampers])

    def determinant(z):
        receptance = strokes / (z * z + 0.01 * np.sqrt(squares) * z + squares) @ strokes.T
        return np.linalg.det(np.eye(2) + np.diag([1e9 * z + 1e12, 1e7 * z]) @ receptance)

    true = newton(determinant, found, x1=found + 1e-3)
    assert found.real == pytest.approx(true.real, rel=1e-6)


def test_the_check_repairs_a_basis_without_static_deflections(monkeypatch):
    study = damped(beam(40), 2e4, position=0.2)
    good = fem.optimize(study)
    monkeypatch.setattr(ritz, "_MOMENTS", 0)
    monkeypatch.setattr(covering, "_FIRST_MODES", 2)
    assert psa.minimize(fem.problem(study)).parameters["c"] == pytest.approx(9072, abs=1)
    assert fem.optimize(study).abscissa == pytest.approx(good.abscissa, rel=2e-6)


def test_modes_are_added_until_none_left_out_can_decide(monkeypatch):
    # A damper at mid-span misses every second mode, and the first basis has only the first.
    study = damped(beam(30, ("pinned", "pinned")), 1e3, position=0.5)
    monkeypatch.setattr(covering, "_FIRST_MODES", 1)
    result = fem.optimize(study)
    assert result.abscissa == pytest.approx(unreduced(study, result.parameters), rel=1e-6)


def test_units_do_not_matter():
    def optimum(metre, kilogram):
        material = fem.Material(young=210e9 * kilogram / metre, density=7850 * kilogram / metre**3)
        structure = fem.from_mesh(box(metre * np.array([1, 0.1, 0.05])), material, [{"x": 0}])
        result = fem.optimize(
            damped(
                structure,
                1e6 * kilogram,
                point=metre * np.array(TIP["point"]),
                direction=TIP["direction"],
            )
        )
        return result.abscissa, result.parameters["c"] / kilogram

    assert optimum(1e3, 1e-3) == pytest.approx(optimum(1, 1), rel=1e-6)


def test_the_optimum_converges_under_refinement():
    meshes = [box(cells=(5 * k, k, k), kind=skfem.MeshHex) for k in (1, 2, 4)]
    studies = [
        damped(fem.from_mesh(mesh, STEEL, [{"x": 0}]), radius=0.05, **TIP) for mesh in meshes
    ]
    coarse, middle, fine = (fem.optimize(study).abscissa for study in studies)
    assert abs(fine - middle) < 0.5 * abs(middle - coarse) and fine == pytest.approx(
        middle, rel=0.02
    )


def test_taut_string_reaches_half_the_relative_distance():
    n, place = 199, 6  # a / L = 0.03
    uncertainty = fem.Uncertainty(epsilon=1e-7, max_frequency=0.75)  # the first mode is at 0.5
    string = fem.chain(np.full(n, 1 / (n + 1)), n + 1.0)
    study = fem.Study(
        string, [fem.Damper(dof=place - 1, viscosity="c")], {"c": (0, 20)}, uncertainty=uncertainty
    )
    result = fem.optimize(study)
    assert result.modes[0].damping_ratio == pytest.approx(0.03 / 2, rel=0.04)
    assert result.parameters["c"] == pytest.approx(1 / (np.pi * 0.03), rel=0.05)


@pytest.mark.parametrize("elements", [10, 250])
def test_massless_rotations_equal_their_static_condensation(elements):
    K = matrices(beam(elements))[1]
    masses = np.tile([3.14 / elements, 0], elements)
    moving = masses > 0
    condensed = np.linalg.inv(np.linalg.inv(K)[np.ix_(moving, moving)])
    where = elements // 5 - 1
    singular = damped(fem.from_matrices(np.diag(masses), K), 2e4, dof=2 * where)
    regular = damped(
        fem.from_matrices(np.diag(masses[moving]), (condensed + condensed.T) / 2), 2e4, dof=where
    )
    assert fem.optimize(singular).abscissa == pytest.approx(
        fem.optimize(regular).abscissa, rel=1e-5
    )


def test_a_damper_on_a_massless_dof_is_a_maxwell_element():
    damper = fem.Damper(dof=1, viscosity=0.7)
    study = fem.Study(
        fem.chain([1, 0], [2, 1, 0]), [damper], uncertainty=fem.Uncertainty(epsilon=1e-6)
    )
    roots = np.roots([0.7, 1, 0.7 * 3, 2])  # (z² + 3)(c z + 1) = 1
    assert fem.evaluate(study).spectral_abscissa == pytest.approx(roots.real.max(), rel=1e-6)


def test_free_structures():
    free = fem.from_mesh(box(cells=(6, 1, 1)), STEEL)
    strut = damped(free, 1e8, point=[0.1, 0, 0], to_point=[0.9, 0.02, 0])
    result = fem.optimize(strut)
    assert result.rigid_body_modes == 6
    assert result.abscissa == pytest.approx(unreduced(strut, result.parameters), rel=1e-5)
    with pytest.raises(psa.InputError, match=r"tied to the ground .* needs a support"):
        fem.optimize(damped(free, **TIP))
    assert fem.modes(free.with_rigid_body_modes(7), 1).frequencies[0] == pytest.approx(
        fem.modes(free, 2).frequencies[1]
    )


def test_many_copies_of_a_frequency_are_all_found():
    M, _, K = chain_matrices(np.arange(1, 41), 3)
    copies = fem.from_matrices(sp.block_diag([M] * 11), sp.block_diag([K] * 11))
    exact = np.sqrt(sl.eigvalsh(K, M)[:2]) / (2 * np.pi)
    assert fem.modes(copies, 12).frequencies == pytest.approx(np.repeat(exact, [11, 1]))


def test_the_highest_mode_of_a_mesh_may_not_decide():
    heavy = fem.Uncertainty(epsilon=0.02, weights=(1, 1, 1))
    with pytest.raises(psa.InputError, match=r"highest mode would decide.*max_frequency"):
        fem.optimize(damped(beam(), 2e4, heavy, position=0.2))
    limited = replace(heavy, max_frequency=300)
    coarse, fine = (
        fem.optimize(damped(beam(n), 2e4, limited, position=0.2)).abscissa for n in (20, 40)
    )
    assert coarse == pytest.approx(fine, rel=1e-3)
    with pytest.raises(psa.UnboundedError, match="mass norm"):
        fem.optimize(damped(beam(), 2e4, fem.Uncertainty(norm="euclidean"), position=0.2))


@pytest.mark.parametrize("norm", ["euclidean", "mass"])
@pytest.mark.parametrize("internal", [LIGHT, fem.InternalDamping(rayleigh=(0.01, 0.002))])
def test_both_norms_with_a_varying_spring_and_a_tuned_mass(norm, internal):
    chain = fem.chain([1, "m", 3], [4, "k", 5, 0])
    dampers = [
        fem.Damper(dof=0, to_dof=2, viscosity=0.3, stiffness=0.2),
        fem.Damper(dof=2, mass=0.4, stiffness=0.5, viscosity=0.1),
    ]
    study = fem.Study(
        chain,
        dampers,
        {"k": (2, 6), "m": (1, 3)},
        internal_damping=internal,
        uncertainty=fem.Uncertainty(norm=norm),
    )
    value = psa.evaluate(fem.problem(study), {"k": 5.0, "m": 1.5}).value

    def bare(k, m):
        return np.diag([1, m, 3.0]), np.array([[4 + k, -k, 0], [-k, k + 5, -5], [0, -5, 5.0]])

    M, K = bare(5.0, 1.5)
    C = internal_damping(M, K, 0.005) if internal.ratio else 0.01 * M + 0.002 * K
    first, second = np.outer(*[[1, 0, -1, 0]] * 2), np.outer(*[[0, 0, 1, -1]] * 2)
    full = [
        sl.block_diag(M, 0.4),
        sl.block_diag(C, 0) + 0.3 * first + 0.1 * second,
        sl.block_diag(K, 0) + 0.2 * first + 0.5 * second,
    ]
    weights = (1, 1, 1)
    if norm == "mass":  # W and ω belong to the middle of the box
        square, scale = sl.eigvalsh(*bare(4.0, 2.0)[::-1])[0], np.array([1, 2, 3, 0.4]) ** -0.5
        weights, full = (
            (0, np.sqrt(square), square),
            [np.outer(scale, scale) * matrix for matrix in full],
        )
    assert brackets_abscissa(*full, 0.01, weights, value, 1e-9)


@pytest.mark.parametrize("factorization", [SuperLU, Pardiso, Tridiagonal])
@pytest.mark.parametrize("symmetry", ["symmetric", "general"])
@pytest.mark.parametrize("shift", [1.0, 1 + 2j])
def test_factorizations(factorization, symmetry, shift):
    if factorization is Pardiso and not library():
        pytest.skip("MKL is not installed")
    A = sp.random_array((60, 60), density=0.1, rng=0, format="csr")
    if factorization is Tridiagonal:
        A = sp.eye_array(60, k=1, format="csr") + 0.4 * sp.eye_array(60, k=-1)
    A = shift * (
        (A + A.T if symmetry == "symmetric" else A) + sp.diags_array(np.linspace(-3, 3, 60))
    )
    rhs = shift * np.arange(120.0).reshape(60, 2)
    factors = factorization(3 * A, symmetry)
    factors.refactor(A)
    assert A @ factors.solve(rhs) == pytest.approx(rhs, abs=1e-7)
    assert A.conj().T @ factors.solve_adjoint(rhs[:, 0]) == pytest.approx(rhs[:, 0], abs=1e-7)
