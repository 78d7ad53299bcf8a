"""Arithmetic on coefficients. Formulas stay formulas, so that they can still be enclosed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from psa_damping import Term
from psa_damping.box import Box
from psa_damping.formula import Formula
from psa_damping.linalg.matrices import LowRank, Matrix
from psa_damping.problem import Function, as_function

Coefficient = float | str | Function


def is_constant(coefficient: Coefficient, box: Box) -> bool:
    function = as_function(coefficient, box)
    return isinstance(function, Formula) and function.names.isdisjoint(box.varying)


def middle_value(coefficient: Coefficient, box: Box) -> float:
    return as_function(coefficient, box)(box.middle)


def combine(template: str, *coefficients: Coefficient) -> Coefficient:
    """For example `combine("sqrt({} * {})", "k", 2)`."""
    if any(map(callable, coefficients)):
        return _Combined(template, coefficients)
    return template.format(*(f"({Formula(c).text})" for c in coefficients))  # type: ignore[arg-type]


@dataclass(frozen=True)
class _Combined:
    template: str
    coefficients: tuple[Any, ...]

    def __call__(self, values: Mapping[str, float]) -> float:
        numbers = [(c if callable(c) else Formula(c))(values) for c in self.coefficients]
        return Formula(self.template.format(*(f"({float(x)!r})" for x in numbers)))({})


def total(terms: Sequence[Term], box: Box) -> Matrix:
    """The sum at the middle of the box. The matrices are dense or sparse."""
    values = [middle_value(term.coefficient, box) for term in terms]
    scaled = [t.matrix if v == 1 else v * t.matrix for v, t in zip(values, terms, strict=True)]
    return sum(scaled[1:], scaled[0])


def merged(terms: Sequence[Term], box: Box) -> list[Term]:
    """The same sum with the constant terms added up."""
    constant = [
        term
        for term in terms
        if is_constant(term.coefficient, box) and not isinstance(term.matrix, LowRank)
    ]
    others = [term for term in terms if term not in constant]
    return [Term(total(constant, box)), *others] if constant else others
