"""What a result carries so that the checker can recheck its point and its proof."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..linalg.matrices import Array, dense
from ..problem import Problem
from .check import Cover, Statement, Witness, check_point
from .statement import obstacle, statement_of, to_euclidean


@dataclass(frozen=True, eq=False)
class Evidence:
    """All that `check` needs: the reported point's witness, and the cover if there is a proof.

    The columns of `basis` are the statement's coordinates in the DOF of the user's own model.
    """

    statement: Statement
    parameters: Array
    point: Witness
    cover: Cover | None
    basis: Array | None = None

    @property
    def has_valid_point(self) -> bool:
        try:
            check_point(self.statement, self.parameters, self.point)
        except ValueError:
            return False
        return True


def evidence_of(
    problem: Problem,
    values: dict[str, float],
    case: dict[str, float],
    z: complex,
    vector: Array,
    cover: Cover | None,
) -> Evidence | None:
    if obstacle(problem):
        return None
    box = problem.box.holding({} if cover else values)
    problem = problem.replace(box=box)
    index = next(k for k, other in enumerate(box.cases) if other.items() <= (case | values).items())
    point = Witness(index, z, to_euclidean(problem, vector[:, None]).T)
    found = Evidence(
        statement_of(problem), np.array([values[name] for name in box.free]), point, cover
    )
    return found if found.has_valid_point else _refined(found, values | box.cases[index])


def _refined(evidence: Evidence, values: dict[str, float]) -> Evidence:
    """By inverse iteration, which keeps the tiny entries that a penalty spring multiplies."""
    statement, point = evidence.statement, evidence.point
    terms = zip(statement.degrees, statement.formulas, statement.matrices, strict=True)
    matrix = np.sum([point.z**d * formula(values) * dense(m) for d, formula, m in terms], axis=0)
    vector = point.vectors[0]
    try:
        for factor in (matrix.conj().T, matrix) * 2:
            vector = np.linalg.solve(factor, vector)
            vector /= np.linalg.norm(vector)
    except np.linalg.LinAlgError:
        return evidence
    return replace(evidence, point=replace(point, vectors=vector[None]))
