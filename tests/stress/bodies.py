"""Families of elastic bodies, with far more DOF than modes in their band, so that bases matter."""

import math
from dataclasses import replace

import numpy as np
import scipy.linalg as sl
import skfem

import fem_models as fem
from fem_models.structures.structure import assembly_of

from .drawing import damped, log_uniform, pick, uncertain, with_dampers
from .expected import undamped_modes
from .models import Device, Model, Part


def solid(rng):
    """Second-order cells of any shape, perhaps curved, slender, soft in parts, or free."""
    sizes = np.array([rng.uniform(1, 6), 1, log_uniform(rng, 0.15, 1.5)])
    kind, cells = pick(rng, [(skfem.MeshTet, (3, 1, 1)), (skfem.MeshHex, (3, 2, 1))])
    is_square = rng.random() < 0.3  # so that frequencies come in pairs
    sizes[2] = 1 if is_square else sizes[2]
    mesh = kind.init_tensor(*(np.linspace(0, s, n + 1) for s, n in zip(sizes, cells, strict=True)))
    is_free, bend = rng.random() < 0.25, pick(rng, [0, 0, 0.1])
    material = fem.Material(young=400, poisson=pick(rng, [0.0, 0.3, 0.3, 0.49]), density=1)
    straight = assembly_of(fem.from_mesh(mesh, material)).space.mesh
    points = straight.points + bend * np.outer(straight.points[:, 0] ** 2, [0, 0, 1]) / sizes[0]
    structure = fem.from_mesh(replace(straight, points=points), material, [{"x": 0}][is_free:])
    if not is_free and rng.random() < 0.4:
        dof = int(rng.integers(structure.size))
        add = pick(rng, [structure.with_spring, structure.with_mass])
        structure = add(float(log_uniform(rng, 0.1, 1e3)), dof=dof)
    M, _, K = (
        sum(t.coefficient * t.matrix.toarray() for t in r) for r in assembly_of(structure).roles
    )
    model = Model([Part(M)], [], [Part(K)], structure=structure, rigid_modes=6 * is_free)
    model = damped(rng, model, ("ratio", "ratio", "rayleigh"))
    if is_free:  # along the edge between two corners, so that it resists no rigid motion
        ends = np.flatnonzero((straight.points[:, 1:] == 0).all(axis=1))[:2]
        if not bend:
            dampers = [Device(*(3 * ends).tolist(), Part(1.0, "c"))]
            model = replace(model, dampers=dampers, bounds={"c": (0, 50)})
    else:
        model = with_dampers(rng, model)
    return replace(model, epsilon=float(log_uniform(rng, 1e-3, 3e-2)))


def _lattice(rng, rows, columns):
    """M and K of masses in a plane, joined by springs along the sides and diagonals."""
    index = np.arange(rows * columns).reshape(rows, columns)
    K = np.zeros((2 * index.size,) * 2)
    for row, column in np.ndindex(rows, columns):
        for up, along in ((0, 1), (1, 0), (1, 1), (1, -1)):
            if row + up < rows and 0 <= column + along < columns:
                stretch = np.zeros((index.size, 2))
                stretch[index[row + up, column + along]] = along, up
                stretch[index[row, column]] = -along, -up
                K += rng.uniform(100, 200) * np.outer(stretch, stretch)
    return np.diag(np.repeat(rng.uniform(0.5, 1.5, index.size), 2)), K


def rubbing(rng):
    """A pad slides on a strip. Either may spin, the pad may have a shim, and friction may fall."""
    length, width = int(rng.integers(12, 20)), int(rng.integers(3, 7))
    bodies = _lattice(rng, 3, length), _lattice(rng, 2, width)
    M, K = (sl.block_diag(*matrices) for matrices in zip(*bodies, strict=True))
    unit, pad = np.eye(len(M)), 6 * length
    below = 2 * (2 * length + int(rng.integers(2, length - width)) + np.arange(width))
    slide, gap = (unit[pad + 2 * np.arange(width) + k] - unit[below + k] for k in (0, 1))
    clamp = unit[(2 * length * np.arange(3)[:, None] + [0, 1]).ravel()]
    back = unit[pad + 2 * width :]
    contact = log_uniform(rng, 20, 1500)
    K += 1e3 * clamp.T @ clamp + log_uniform(rng, 5, 300) * back.T @ back + contact * gap.T @ gap
    omega = math.sqrt(undamped_modes(M, K)[0][3])
    extras = [
        omega * log_uniform(rng, 0.01, 30) * back.T @ back,
        omega * log_uniform(rng, 1e-3, 0.3) * pick(rng, [1, -1]) * slide.T @ slide,
        omega
        * log_uniform(rng, 1e-3, 0.1)
        * np.kron(np.diag(M.diagonal()[::2]), [[0, 1], [-1, 0]]),
    ]
    damping = [Part(matrix) for matrix in extras if rng.random() < 0.5]
    friction = rng.uniform(0.1, 0.9) * contact * slide.T @ gap
    model = Model([Part(M)], damping, [Part(K + friction)], reference=omega)
    if (variation := rng.random()) < 0.6:
        key = (
            {"bounds": {"p": (0, 1.2)}} if variation < 0.4 else {"worst_case": {"p": [0.2, 0.6, 1]}}
        )
        model = replace(model, stiffness=[Part(K), Part(friction, "p")], **key)
    is_steady = not model.structure_varies and undamped_modes(M, K + friction)[0][0] > 0
    model = damped(rng, model, ("rayleigh", "matrix", *["ratio"] * bool(is_steady)))
    return uncertain(rng, with_dampers(rng, model, pick(rng, [0, 1])), euclidean=0)
