"""The ε-pseudospectral abscissa of λ²M + λC + K, and its minimisation over parameters."""

from .checks.outcome import Check
from .errors import InputError, UnboundedError
from .linalg.matrices import LowRank
from .linearization import linearize
from .problem import Problem, Term
from .results import Iteration, Result
from .solve import abscissa, evaluate, minimize

__all__ = [
    "Check",
    "InputError",
    "Iteration",
    "LowRank",
    "Problem",
    "Result",
    "Term",
    "UnboundedError",
    "abscissa",
    "evaluate",
    "linearize",
    "minimize",
]
