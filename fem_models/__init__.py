"""Structures, dampers and their reduction. Yields problems for `psa_damping`."""

from .analysis import evaluate, modes, optimize, problem
from .basis import from_basis
from .beam import Section, beam
from .brake import brake, mode_coupling
from .continuum import from_mesh
from .dampers import Damper
from .material import Material
from .mesh import Mesh, Origin
from .results import (
    Alternative,
    Baseline,
    CaseResult,
    Mode,
    PlacedDamper,
    PlacementMap,
    Reduction,
    Result,
    UndampedModes,
)
from .structure import Structure, chain, from_matrices
from .study import InternalDamping, Study, Uncertainty
from .sweep import Sweep, SweepPoint, TrackedMode, sweep
from .threshold import Threshold, threshold

__all__ = [
    "Alternative",
    "Baseline",
    "CaseResult",
    "Damper",
    "InternalDamping",
    "Material",
    "Mesh",
    "Mode",
    "Origin",
    "PlacedDamper",
    "PlacementMap",
    "Reduction",
    "Result",
    "Section",
    "Structure",
    "Study",
    "Sweep",
    "SweepPoint",
    "Threshold",
    "TrackedMode",
    "Uncertainty",
    "UndampedModes",
    "beam",
    "brake",
    "chain",
    "evaluate",
    "from_basis",
    "from_matrices",
    "from_mesh",
    "mode_coupling",
    "modes",
    "optimize",
    "problem",
    "sweep",
    "threshold",
]
