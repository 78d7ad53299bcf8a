"""Structures, dampers and their reduction. Yields problems for `psa_damping`."""

from .analysis import evaluate, modes, optimize, problem
from .basis import from_basis
from .beam import Section, beam
from .continuum import from_mesh
from .dampers import Damper
from .material import Material
from .mesh import Mesh
from .results import Baseline, Mode, PlacedDamper, Reduction, Result, UndampedModes
from .structure import Structure, chain, from_matrices
from .study import InternalDamping, Study, Uncertainty

__all__ = [
    "Baseline",
    "Damper",
    "InternalDamping",
    "Material",
    "Mesh",
    "Mode",
    "PlacedDamper",
    "Reduction",
    "Result",
    "Section",
    "Structure",
    "Study",
    "Uncertainty",
    "UndampedModes",
    "beam",
    "chain",
    "evaluate",
    "from_basis",
    "from_matrices",
    "from_mesh",
    "modes",
    "optimize",
    "problem",
]
