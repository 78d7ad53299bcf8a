"""The linear algebra under Algorithms 1 and 2, for each way that P(z) can be stored."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from ..linalg.matrices import Array
from ..problem.perturbation import Perturbation
from ..problem.polynomial import Polynomial
from ..registry import registered


class Triplet(NamedTuple):
    """σ_min at a point z, with unit vectors such that P(z) right = σ W² left.

    `slope` is leftᴴ P′(z) right. Where `curvature` = (a, b) is known,
    σ²(z + δ) ≈ σ² + 2σ Re(slope δ) + a |δ|² + Re(b δ²).
    """

    sigma: float
    left: Array
    right: Array
    slope: complex
    curvature: tuple[float, complex] | None = None


@dataclass(frozen=True)
class Spectrum:
    """Finite eigenvalues (one of each conjugate pair, for real data).

    `sensitivities` are ‖x‖ ‖y‖ / |yᴴ P′(λ) x|, and `vector(i)` is a right eigenvector.
    `left(i)` is a left one, where the back end has them anyway.
    """

    values: Array
    sensitivities: Array
    vector: Callable[[int], Array]
    left: Callable[[int], Array] | None = None

    def at(self, indices: Array) -> Spectrum:
        left = self.left
        return Spectrum(
            self.values[indices],
            self.sensitivities[indices],
            lambda k: self.vector(indices[k]),
            left and (lambda k: left(indices[k])),
        )


class Backend(Protocol):
    """One polynomial and its pseudospectrum. Registered under `psa_damping.backends`."""

    polynomial: Polynomial
    perturbation: Perturbation
    caveats: set[str]
    """Sentences that say why a search fell short. Any of them makes the result local."""

    def __init__(self, polynomial: Polynomial, perturbation: Perturbation) -> None: ...

    @staticmethod
    def priority(polynomial: Polynomial) -> float:
        """The highest is used; 0 declines."""

    def triplet(self, z: complex, guess: Array | None = None) -> Triplet:
        """The smallest singular triplet; `guess` approximates its right vector."""

    def solve(self, z: complex, rhs: Array) -> Array:
        """P(z)⁻¹ rhs for a block."""

    def spectrum(self) -> Spectrum:
        """The eigenvalues; of a large sparse model, those that the searches have met."""

    def vertical_search(self, x: float, known: Sequence[complex]) -> list[complex]:
        """A point in or beside each part of the pseudospectrum that reaches right of x.

        `known` are the locally rightmost points found so far, which all lie left of x.
        """


def backend_for(polynomial: Polynomial, perturbation: Perturbation) -> Backend:
    best = max(registered("backends"), key=lambda option: option.priority(polynomial))
    return best(polynomial, perturbation)
