"""What a result carries so that the checker can recheck its point and its proof."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..linalg.matrices import Array
from ..problem import Problem
from .check import Cover, Statement, Witness
from .statement import obstacle, statement_of, to_euclidean


@dataclass(frozen=True, eq=False)
class Evidence:
    """All that `check` needs: the reported point's witness, and the cover if there is a proof."""

    statement: Statement
    parameters: Array
    point: Witness
    cover: Cover | None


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
    return Evidence(
        statement_of(problem), np.array([values[name] for name in box.free]), point, cover
    )
