"""The first-order mesh within a second-order one, as a map between their displacements."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from psa_damping.linalg.matrices import Array, Matrix

from .cells import CELL_TYPES
from .mesh import Mesh
from .space import Space

_STRAIGHT = 1e-13  # of the largest coordinate: a node this near its place is off by rounding


def prolongation(space: Space) -> Matrix:
    """From the DOF of the corner nodes to all DOF, each of which is one component of a node."""
    weights, is_corner = _interpolation(space.mesh)
    entries = sp.coo_array(space.nodal)
    nodes, components = np.divmod(entries.row[np.argsort(entries.col)], 6)
    rows = 3 * nodes + components
    by_component = sp.kron(weights, sp.eye_array(3), format="csr")
    return by_component[rows][:, rows[is_corner[nodes]]]


def _interpolation(mesh: Mesh) -> tuple[Matrix, Array]:
    """The weights of the corners at each node, from one cell that has it; and which are corners."""
    count = len(mesh.points)
    is_corner = np.zeros(count, bool)
    for name, cells in mesh.body.items():
        is_corner[cells[:, : len(CELL_TYPES[name].shape.corners)]] = True
    total, is_done = sp.diags_array(is_corner * 1.0, format="csr"), is_corner.copy()
    for name, cells in mesh.body.items():
        kind = CELL_TYPES[name]
        nodes, first = np.unique(cells, return_index=True)
        nodes, (owners, places) = (
            nodes[~is_done[nodes]],
            np.divmod(first[~is_done[nodes]], kind.size),
        )
        is_done[nodes] = True
        corners = cells[owners, : len(kind.shape.corners)]
        weights = CELL_TYPES[kind.shape.linear].functions(kind.nodes)[0][places]
        weights += _for_curvature(mesh.points[corners] - mesh.points[nodes, None], weights, mesh)
        rows = np.repeat(nodes, corners.shape[1])
        total = total + sp.csr_array((weights.ravel(), (rows, corners.ravel())), shape=total.shape)
    total.eliminate_zeros()
    return total, is_corner


def _for_curvature(offsets: Array, weights: Array, mesh: Mesh) -> Array:
    """The least change with which a node off its chord still follows every rigid turn."""
    sags = np.einsum("nc,nca->na", weights, offsets)
    curved = abs(sags).max(axis=1, initial=0) > _STRAIGHT * abs(mesh.points).max()
    changes = np.zeros_like(weights)
    centred = offsets[curved] - offsets[curved].mean(axis=1, keepdims=True)
    changes[curved] = -np.einsum("na,nac->nc", sags[curved], np.linalg.pinv(centred))
    return changes
