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
from psa_damping.box import Box, Budget
from psa_damping.formula import Formula
from psa_damping.linalg.factorization import definite_factors
from psa_damping.linalg.matrices import Array, Matrix, adjoint, is_real, is_symmetric, sparse
from psa_damping.perturbation import checked_positive, checked_weights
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
        if study.budget is not None and self.search.free:
            self.search = Box(
                self.search.bounds, self.search.worst_case, self._budget(study.budget)
            )

    def _budget(self, total: float) -> Budget:
        """The sum of the viscosities as costs of the parameters, in which it must be linear."""
        box, checked = self.search, checked_positive(total, "The budget")
        functions = [as_function(damper.viscosity, box) for damper in self.study.dampers]

        def spent(point: Array) -> float:
            return max(sum(f(box.values(point) | case) for f in functions) for case in box.cases)

        spans, least = box.upper - box.lower, spent(box.lower)
        costs = np.array([spent(box.lower + step) - least for step in np.diag(spans)]) / spans
        shares = np.linspace(0.3, 0.8, len(spans))
        if costs.min() < 0 or not np.isclose(
            spent(box.lower + shares * spans), least + costs @ (shares * spans), rtol=1e-9, atol=0
        ):
            raise InputError(
                "A budget needs viscosities that grow linearly with the parameters; write them so."
            )
        if least > checked:
            raise InputError(
                f"The budget {checked:g} is below the {least:g} that the lower bounds "
                "need; raise it."
            )
        return dict(zip(box.free, costs.tolist(), strict=True)), checked - least + float(
            costs @ box.lower
        )

    def attachments(self, values: Mapping[str, float] | None = None) -> list[Attachment]:
        """`values` settle the parameters on which positions depend."""
        found, box = [], Box(self.search.bounds, self.search.worst_case).holding(values or {})
        for number, damper in enumerate(self.study.dampers, 1):
            with blaming(f"Damper {number}"):
                if damper.candidates is not None:
                    raise InputError(
                        "It has `candidates`, among which only `optimize` can choose; give "
                        "it one place."
                    )
                if isinstance(damper.position, str):
                    if not is_constant(damper.position, box):
                        raise InputError(
                            "Its position varies; hold that parameter, and keep it out of "
                            "the worst case."
                        )
                    damper = replace(damper, position=middle_value(damper.position, box))
                found.append(attach(damper, self.space, may_be_still=self.moves_dampers))
        return found

    @cached_property
    def moves_dampers(self) -> bool:
        """Whether places are still to be chosen."""
        positions = [d.position for d in self.study.dampers if isinstance(d.position, str)]
        slides = any(not Formula(text).names.isdisjoint(self.search.free) for text in positions)
        return slides or any(damper.candidates is not None for damper in self.study.dampers)

    def _check_device(self, damper: Damper) -> None:
        for name in ("viscosity", "stiffness", "mass", "position"):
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
        return ModeFinder(
            mass, stiffness, rounding, structure._rigid_body_modes, structure._is_foreign
        )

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
