"""A study, checked and prepared: summed matrices, modes, and the uncertainty in solver terms."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from psa_damping import InputError, Term
from psa_damping.box import Box
from psa_damping.formula import Formula
from psa_damping.linalg.factorization import definite_factors
from psa_damping.linalg.matrices import Array, Matrix, adjoint, is_real, is_symmetric, sparse
from psa_damping.perturbation import checked_weights
from psa_damping.problem import as_function

from .coefficients import Coefficient, combine, is_constant, merged, middle_value, total
from .dampers import Attachment, Damper, attach
from .limits import check_size
from .reduction.modes import ModeFinder, rounding_of
from .study import Study

_ASYMMETRY = 1e-12


@contextmanager
def blaming(where: str) -> Iterator[None]:
    """Puts the name of the culprit before the message of an input error."""
    try:
        yield
    except InputError as error:
        error.args = (f"{where}: {error}",)
        raise


class Model:
    """`box` is the study's own, whose middle fixes the norm and the modes. `search` also holds
    the parameters in `held`, so evaluating at an optimum reproduces its abscissa."""

    def __init__(self, study: Study, held: Mapping[str, float] | None = None) -> None:
        self.study, box = study, Box(study.parameters, study.worst_case)
        self.search = box.holding(held or {})
        self.box = box.holding({k: v for k, v in (held or {}).items() if k not in box.varying})
        structure = study.structure
        self.space, self.size = structure._space, structure.size
        self.is_continuum = structure._is_continuum
        check_size(self.size, self.space.mesh.dimension)
        self.mass, self.damping, self.stiffness = (
            merged(terms, self.box)
            for terms in (structure._mass, structure._damping, structure._stiffness)
        )
        self.ratio = study.internal_damping.ratio or 0.0
        self.rayleigh = study.internal_damping.rayleigh or (0.0, 0.0)
        self.band = 2 * math.pi * (study.uncertainty.max_frequency or math.inf)
        self.uses_mass_norm = study.uncertainty.norm == "mass"
        for number, damper in enumerate(study.dampers, 1):
            with blaming(f"Damper {number}"):
                self._check_device(damper)

    def attachments(self) -> list[Attachment]:
        found = []
        for number, damper in enumerate(self.study.dampers, 1):
            with blaming(f"Damper {number}"):
                if isinstance(damper.position, str):
                    if not is_constant(damper.position, self.search):
                        raise InputError("Its position depends on a free parameter; hold that.")
                    damper = replace(damper, position=middle_value(damper.position, self.search))
                found.append(attach(damper, self.space))
        return found

    def _check_device(self, damper: Damper) -> None:
        for name in ("viscosity", "stiffness", "mass"):
            if (coefficient := getattr(damper, name)) is not None:
                as_function(coefficient, self.search)
        if damper.mass is not None and self._least(damper.mass) <= 0:
            raise InputError("Its mass can be zero or less; keep it positive, or leave it out.")
        if self._least(damper.viscosity) < 0:
            raise InputError("Its viscosity can be negative; keep it at 0 or above.")

    def _least(self, coefficient: Coefficient) -> float:
        """Of the values at the two extreme corners of the box and at its middle."""
        function, box = as_function(coefficient, self.search), self.search
        points = (box.lower, (box.lower + box.upper) / 2, box.upper)
        return min(function(box.values(point) | case) for point in points for case in box.cases)

    def check_parameters_are_used(self) -> None:
        coefficients = [term.coefficient for term in (*self.mass, *self.damping, *self.stiffness)]
        for damper in self.study.dampers:
            given = (damper.viscosity, damper.stiffness, damper.mass, damper.position)
            coefficients += [value for value in given if value is not None]
        if any(map(callable, coefficients)):
            return
        used = {name for c in coefficients if isinstance(c, str) for name in Formula(c).names}
        for name in sorted(self.search.varying - used):
            raise InputError(
                f"The parameter '{name}' appears in no formula; use it, for example as "
                f'viscosity = "{name}", or remove it.'
            )

    @cached_property
    def masses(self) -> Array:
        """The diagonal of M."""
        return self._hermitian_parts[0][0].diagonal()

    @cached_property
    def tuned_masses(self) -> Array:
        """At the middle of the box."""
        return np.array(
            [middle_value(d.mass, self.box) for d in self.study.dampers if d.mass is not None]
        )

    @cached_property
    def _hermitian_parts(self) -> tuple[tuple[Matrix, bool], ...]:
        return tuple(
            _hermitian_part(total(terms, self.box)) for terms in (self.mass, self.stiffness)
        )

    @property
    def has_hermitian_mass(self) -> bool:
        return self._hermitian_parts[0][1]

    @property
    def has_hermitian_stiffness(self) -> bool:
        return self._hermitian_parts[1][1]

    @cached_property
    def is_real(self) -> bool:
        return all(is_real(term.matrix) for term in (*self.mass, *self.damping, *self.stiffness))

    @cached_property
    def is_passive(self) -> bool:
        """Symmetric, with no friction, rotation or negative damper: energy can only leave."""
        if not (self.is_real and self.has_hermitian_mass and self.has_hermitian_stiffness):
            return False
        varying = self.stiffness if len(self.stiffness) > 1 else []
        if not all(is_symmetric(term.matrix) for term in varying):
            return False
        return all(map(self._only_dissipates, self.damping))

    def _only_dissipates(self, term: Term) -> bool:
        matrix = sparse(term.matrix)
        if not (largest := abs(matrix).max()):
            return True
        margin = 1e-9 * largest * sp.eye_array(self.size)
        is_positive = is_symmetric(matrix) and self._least(term.coefficient) >= 0
        return is_positive and definite_factors(matrix + margin) is not None

    @cached_property
    def finder(self) -> ModeFinder:
        """Of the Hermitian parts of M and K at the middle of the box."""
        structure = self.study.structure
        rounding = rounding_of([term.matrix for term in structure._stiffness])
        (mass, _), (stiffness, _) = self._hermitian_parts
        return ModeFinder(mass, stiffness, rounding, structure._rigid_body_modes)

    @cached_property
    def weights(self) -> tuple[float, float, float]:
        """With the mass norm's reference frequency worked in."""
        uncertainty = self.study.uncertainty
        default = (0, 1, 1) if self.uses_mass_norm else (1, 1, 1)
        w_m, w_c, w_k = checked_weights(
            default if uncertainty.weights is None else uncertainty.weights
        )
        omega = self.reference if self.uses_mass_norm else 1.0
        return w_m, w_c * omega, w_k * omega**2

    @cached_property
    def reference(self) -> float:
        """The mass norm's angular frequency."""
        if given := self.study.uncertainty.reference_frequency:
            return 2 * math.pi * given
        modes = self.finder.lowest(8)
        squares = modes.squares[: len(modes.squares) - modes.massless]
        rigid = max(
            int(modes.is_rigid.sum()), self.finder.detected_rigid(modes.squares, modes.shapes)
        )
        elastic = squares[np.argsort(abs(squares))[rigid:]]
        if not (elastic > 0).any():
            raise InputError(
                "The structure has no elastic mode to scale ε by; give reference_frequency."
            )
        return math.sqrt(elastic[elastic > 0].min())

    def rayleigh_terms(self, mass: list[Term], stiffness: list[Term]) -> list[Term]:
        """αM + βK, of terms in any coordinates."""
        return [
            Term(term.matrix, combine("{} * {}", factor, term.coefficient))
            for factor, terms in zip(self.rayleigh, (mass, stiffness), strict=True)
            if factor
            for term in terms
        ]


def _hermitian_part(matrix: Matrix) -> tuple[Matrix, bool]:
    skew = matrix - adjoint(matrix)
    if abs(skew.data).max(initial=0) <= _ASYMMETRY * abs(matrix.data).max(initial=0):
        return matrix, True
    part = matrix - skew / 2
    return (part if part.data.imag.any() else part.real), False
