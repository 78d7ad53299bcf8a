"""M, C and K of a structure over the box of parameters: their sums, and their symmetric parts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

from psa_damping import Term
from psa_damping.linalg.matrices import Matrix, adjoint
from psa_damping.linalg.symmetry import hermitian_part, is_hermitian
from psa_damping.problem.box import Box

from ..coefficients import is_constant, merged, names_in, samples, total, total_at
from ..structures.assembly import Assembly

_ASYMMETRY = 1e-12  # of √|kᵢᵢ kⱼⱼ|: what assembly in another order leaves
_MASS_ASYMMETRY = 1e-8  # no mode is small beside M's entries, so more may be ignored there


class Matrices:
    """`mass`, `damping` and `stiffness` are lists of terms, with the constant ones added up."""

    def __init__(self, assembly: Assembly, box: Box, search: Box) -> None:
        self._box, self._search, self._is_symmetric = box, search, assembly.is_own_solid
        self.mass, self.damping, self.stiffness = (merged(terms, box) for terms in assembly.roles)

    def samples(self, terms: Sequence[Term], inner: int = 2) -> list[dict[str, float]]:
        """Of the study's own box, and of values outside it that are held."""
        names = names_in([term.coefficient for term in terms], self._box)
        held = [self._search.middle] if names and self._search.bounds != self._box.bounds else []
        return [*samples(self._box, names, inner), *held]

    def _is_hermitian(self, terms: Sequence[Term], tolerance: float) -> bool:
        """All over the box. Terms that are not may still add up to a matrix that is."""
        if self._is_symmetric or all(is_hermitian(term.matrix, tolerance) for term in terms):
            return True
        sums = (total_at(terms, self._box, values) for values in self.samples(terms))
        return len(terms) > 1 and all(is_hermitian(matrix, tolerance) for matrix in sums)

    @cached_property
    def has_hermitian_mass(self) -> bool:
        return self._is_hermitian(self.mass, _MASS_ASYMMETRY)

    @cached_property
    def has_hermitian_stiffness(self) -> bool:
        return self._is_hermitian(self.stiffness, _ASYMMETRY)

    @cached_property
    def hermitian_mass(self) -> Matrix:
        """At the middle of the box."""
        matrix = total(self.mass, self._box)
        return matrix if self.has_hermitian_mass else hermitian_part(matrix)

    @cached_property
    def hermitian_stiffness(self) -> Matrix:
        matrix = total(self.stiffness, self._box)
        return matrix if self.has_hermitian_stiffness else hermitian_part(matrix)

    @cached_property
    def structure_varies(self) -> bool:
        terms = (*self.mass, *self.stiffness)
        return not all(is_constant(term.coefficient, self._box) for term in terms)

    def at_corners(self) -> Iterator[tuple[Matrix, Matrix]]:
        """M and K."""
        box = self._box
        for values in self.samples([*self.mass, *self.stiffness], inner=0):
            yield total_at(self.mass, box, values), total_at(self.stiffness, box, values)

    def restraints(self) -> Iterator[Matrix]:
        """What K has anywhere in the box beyond its Hermitian part at the middle."""
        box = self._box
        if not self.has_hermitian_stiffness:
            middle = total(self.stiffness, box)
            yield middle - adjoint(middle)
        varying = [term for term in self.stiffness if not is_constant(term.coefficient, box)]
        for values in self.samples(varying) if varying else ():
            yield total_at(varying, box, values) - total(varying, box)

    def dampings(self) -> Iterator[Matrix]:
        """C, over the box."""
        for values in self.samples(self.damping) if self.damping else ():
            yield total_at(self.damping, self._box, values)
