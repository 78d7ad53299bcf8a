"""The iterative route of large solids, on meshes small enough for dense truth."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg as sl
import skfem

import fem_models as fem
from fem_models.geometry.coarse import prolongation
from fem_models.model import model
from fem_models.model.model import Model
from fem_models.structures.structure import assembly_of
from fem_models.undamped.iterative import costs
from fem_models.undamped.iterative.lobpcg import Lobpcg
from models import STEEL, box, damped, matrices
from psa_damping import InputError

CLAMPED, CORNER = [{"x": 0}], {"point": [1, 0, 0.2], "direction": [0, 1, 1]}
BY_ITERATION = "modes missed, by conjugate gradients on K − ω²M"


@pytest.fixture
def iterating(monkeypatch):
    monkeypatch.setattr(model, "_ITERATES_FROM", 0)
    monkeypatch.setattr(costs.Costs, "favour_iteration", lambda *_: True)


def block(kind=skfem.MeshTet, fixed=CLAMPED, sides=(1, 0.3, 0.2), bend=0.0):
    mesh = assembly_of(fem.from_mesh(box(sides, (5, 2, 2), kind), STEEL)).space.mesh
    points = mesh.points + bend * np.outer(mesh.points[:, 0] ** 2, [0, 0, 1])
    return fem.from_mesh(replace(mesh, points=points), STEEL, fixed)


@pytest.mark.parametrize("kind", [skfem.MeshTet, skfem.MeshHex])
def test_the_coarse_mesh_has_every_rigid_motion_of_curved_cells(kind):
    space = assembly_of(block(kind, [], bend=0.3)).space
    weights = prolongation(space).toarray()
    motion = (np.array([1, 2, 3]) + np.cross([0.3, -1, 2], space.mesh.points)).ravel()
    assert weights.shape[1] == 3 * 6 * 3 * 3
    assert weights @ np.linalg.lstsq(weights, motion)[0] == pytest.approx(motion, abs=1e-12)


@pytest.mark.parametrize(
    "structure",
    [
        lambda: block(),
        lambda: block(skfem.MeshHex, sides=(1, 0.2, 0.2)),
        lambda: block(fixed=[], bend=0.2),
        lambda: block().with_mass(500, point=[1, 0, 0]).with_spring(1e12, **CORNER),
    ],
    ids=["tetrahedra", "equal frequencies", "free and curved", "a mass and a stiff spring"],
)
def test_modes_are_those_of_dense_algebra(iterating, structure):
    finder = Model(fem.Study(structure := structure())).finder
    true = sl.eigvalsh(*matrices(structure)[::-1])
    found = finder.lowest(20)
    rigid = int((true < 1e-6 * true[6]).sum())
    assert finder.solver.iterates and found.is_rigid.sum() == rigid
    assert found.squares[rigid:] == pytest.approx(true[rigid : len(found.squares)], rel=1e-7)
    assert finder.count_below((true[30] + true[31]) / 2 + 1) == (true <= true[30] * 1.000001).sum()


@pytest.mark.parametrize(("height", "poisson"), [(0.2, 0.3), (0.02, 0.3), (0.2, 0.495)])
def test_the_quick_bound_on_a_residual_s_work_holds(iterating, height, poisson):
    material = replace(STEEL, poisson=poisson)
    structure = fem.from_mesh(box((1, 0.3, height), (5, 2, 2)), material, CLAMPED)
    (M, K), solver = matrices(structure), Model(fem.Study(structure)).finder.solver
    rough = np.random.default_rng(0).standard_normal((len(K), 5))
    forces = np.hstack([M @ sl.eigh(K, M)[1][:, :40], rough, np.eye(len(K))[:, ::40]])
    true = np.einsum("ij,ij->j", forces, np.linalg.solve(K, forces))
    assert (solver.most_work(forces) >= true).all() and solver.iterates


def test_more_rigid_modes_than_a_first_block_holds(iterating):
    one = assembly_of(fem.from_mesh(box((1, 0.8, 0.6), (2, 2, 1)), STEEL, order=1)).space.mesh
    points = np.vstack([one.points + 2 * k for k in range(3)])
    cells = np.vstack([one.cells["tetra"] + k * len(one.points) for k in range(3)])
    structure = fem.from_mesh(fem.Mesh(points, {"tetra": cells}), STEEL)
    finder = Model(fem.Study(structure)).finder
    found, true = finder.lowest(6), sl.eigvalsh(*matrices(structure)[::-1])
    assert finder.solver.iterates and found.is_rigid.sum() == 18
    assert found.squares[18:24] == pytest.approx(true[18:24], rel=1e-7)


def test_the_optimum_is_the_direct_route_s(request):
    study = damped(block(), 1e7, **CORNER)
    direct = fem.optimize(study)
    request.getfixturevalue("iterating")
    iterated = fem.optimize(study)
    assert BY_ITERATION in {check.name for check in iterated.checks} - {
        c.name for c in direct.checks
    }
    assert iterated.guarantee == direct.guarantee == "certified"
    assert iterated.abscissa == pytest.approx(direct.abscissa, rel=2e-6)
    assert iterated.baseline.abscissa == pytest.approx(direct.baseline.abscissa, rel=2e-6)


def test_a_missed_mode_is_noticed_and_found(iterating, monkeypatch):
    structure = block()
    M, K = matrices(structure)
    true, shapes = sl.eigh(K, M)
    beside = Lobpcg._beside_the_block

    def blind_to_the_third(self, block):
        return beside(self, block - np.outer(shapes[:, 2], shapes[:, 2] @ M @ block))

    monkeypatch.setattr(Lobpcg, "_beside_the_block", blind_to_the_third)
    finder = Model(fem.Study(structure)).finder
    assert finder.lowest(12).squares[:12] == pytest.approx(true[:12], rel=1e-7)
    assert not finder.solver.iterates


def test_a_buckled_solid_is_factorised(iterating):
    structure = block().with_spring("-1e10", **CORNER)
    finder = Model(fem.Study(structure)).finder
    assert finder.lowest(3).buckled == 1 and not finder.solver.iterates


def test_a_thin_solid_is_factorised_or_refused_with_the_reason(monkeypatch):
    monkeypatch.setattr(model, "_ITERATES_FROM", 0)
    study = fem.Study(fem.from_mesh(box((1, 1, 2e-4), (6, 6, 1)), STEEL, CLAMPED))
    finder = Model(study).finder
    assert len(finder.lowest(3).squares) >= 3 and not finder.solver.iterates
    finder = Model(study).finder
    for module in ("limits", "undamped.iterative.costs"):
        monkeypatch.setattr(f"fem_models.{module}.machine_memory", lambda: 1e6)
    with pytest.raises(InputError, match="GB"):
        finder.lowest(3)


def test_a_million_dof_fit_only_by_iteration(monkeypatch):
    monkeypatch.setattr(fem.limits, "machine_memory", lambda: 12e9)
    fem.limits.check_size(1_000_000, 3, may_iterate=True)
    with pytest.raises(InputError, match="1,000,000 DOF"):
        fem.limits.check_size(1_000_000, 3)
