"""Which coordinates suit a model, and solving in them until the answer stops moving."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg as sl

from psa_damping import InputError, LowRank, Problem, Result, Term, evaluate
from psa_damping.boundedness import check_box_bounded
from psa_damping.linalg.matrices import Array, adjoint, compact, is_symmetric, sparse, times
from psa_damping.linalg.threads import threads_for

from ..coefficients import is_constant
from ..dampers import Attachment
from ..limits import MOST_DENSE_DOF
from ..model import Model
from ..results import Reduction
from .coordinates import Coordinates, damped_problem, modal_coordinates, physical_coordinates
from .rigid import check_rigid_modes_decouple
from .ritz import RitzBasis

Solver = Callable[[Problem], Result]

_SMALL = 24  # up to here, nothing is gained by any reduction
_ALL_MODES_OF_MATRICES = 400
_ALL_MODES_OF_CHAINS = 2000
_SPARSE_FROM = 500
_RATIO_REACH = 2.0
FINEST_REDUCTION = 1e-6
_MOST_ROUNDS = 12
_C_INT_BEYOND = (
    "C_int is exact on the modes, is 2ξ times the Ritz frequency on the other basis vectors, "
    "and is zero beyond the basis."
)


@dataclass(frozen=True, eq=False)
class Solution:
    result: Result
    problem: Problem
    coordinates: Coordinates
    reduction: Reduction | None = None
    warnings: tuple[str, ...] = ()
    converged: bool = True


class ExactRoute:
    """Coordinates that span the whole model."""

    def __init__(self, model: Model, coordinates: Coordinates) -> None:
        self.model, self.coordinates = model, coordinates

    def including(self, attachments: Sequence[Attachment]) -> ExactRoute:
        if "finder" in vars(self.model) and self.model.finder.rigid_count:
            check_rigid_modes_decouple(self.model, self.model.finder.lowest(1), attachments)
        return self

    def solve(self, attachments: Sequence[Attachment], solver: Solver) -> Solution:
        problem = damped_problem(self.model, self.coordinates, attachments)
        return Solution(solver(problem), problem, self.coordinates, warnings=self.coordinates.notes)


class ReducedRoute:
    """Reduce, solve, check on the full model, enrich, and repeat."""

    def __init__(self, model: Model, attachments: Sequence[Attachment]) -> None:
        self.model, self.basis = model, RitzBasis(model, attachments)
        self._is_deep = False
        self.basis.cover(0.0 if model.ratio or any(model.rayleigh) else math.inf)

    def including(self, attachments: Sequence[Attachment]) -> ReducedRoute:
        """For dampers in new places; this route stays as it is."""
        other = copy.copy(self)
        other.basis = self.basis.including(attachments)
        return other

    @property
    def coordinates(self) -> Coordinates:
        return self.basis.coordinates

    def solve(self, attachments: Sequence[Attachment], solver: Solver) -> Solution:
        coordinates = self.coordinates
        problem = damped_problem(self.model, coordinates, attachments)
        result = solver(problem)
        error, modes = math.inf, self.basis.mode_count
        try:
            for _ in range(_MOST_ROUNDS if result.converged else 0):
                error = self._error(result, attachments)
                if error <= self._target(result):
                    return Solution(
                        result, problem, coordinates, self._report(coordinates, modes, error)
                    )
                larger = damped_problem(self.model, self.coordinates, attachments)
                newer = solver(larger)
                if not newer.converged:
                    break
                result, problem, coordinates, modes = (
                    newer,
                    larger,
                    self.coordinates,
                    self.basis.mode_count,
                )
        except KeyboardInterrupt:
            pass
        warning = "The reduction was stopped before the answer had settled on the full model."
        return Solution(
            result, problem, coordinates, self._report(coordinates, modes, error), (warning,), False
        )

    def _target(self, result: Result) -> float:
        return max(self.model.study.tolerance, FINEST_REDUCTION) * result._peaks[0].size

    def _error(self, result: Result, attachments: Sequence[Attachment]) -> float:
        """How far the abscissa moves at these parameters, as the basis grows until it settles."""
        basis, target, latest = self.basis, self._target(result), result

        def again() -> Result:
            problem = damped_problem(self.model, basis.coordinates, attachments)
            return evaluate(problem, result.parameters)

        estimate = math.inf
        for _ in range(_MOST_ROUNDS):
            before = basis.coordinates
            estimate = (
                math.inf
                if basis.cover(latest.value)
                else self._residual_error(latest, attachments, target / 4)
            )
            if basis.coordinates is before:
                break
            latest = again()
        while attachments and not self._is_deep and basis.deepen(latest, target / 4):
            previous, latest = latest, again()
            self._is_deep = bool(abs(latest.value - previous.value) <= target / 2)
        return abs(latest.value - result.value) + estimate

    def _residual_error(
        self, result: Result, attachments: Sequence[Attachment], target: float
    ) -> float:
        """Of the first case whose error is too large, and for which the basis has grown."""
        errors = [0.0]
        for case in result.cases or [result]:
            slack = result.value - case.value
            errors.append(self.basis.check(case, attachments, target + slack) - slack)
            if errors[-1] > target:
                break
        return max(errors)

    def _report(self, coordinates: Coordinates, modes: int, error: float) -> Reduction:
        treatment = (
            _C_INT_BEYOND if self.model.ratio else "The damping matrix is sparse and is used whole."
        )
        return Reduction(self.model.size, coordinates.size, modes, error, treatment)


Route = ExactRoute | ReducedRoute


def choose_route(model: Model, attachments: Sequence[Attachment]) -> Route:
    if not model.uses_mass_norm:
        return ExactRoute(model, _for_euclidean_norm(model, attachments))
    if not model.has_hermitian_mass:
        raise InputError(
            'The mass norm needs a symmetric mass matrix; correct it, or use norm = "euclidean".'
        )
    _check_high_modes_cannot_decide(model)
    size, is_chain = model.size, model.space.kind == "chain"
    limit = (
        _ALL_MODES_OF_CHAINS
        if is_chain
        else _SMALL
        if model.is_continuum
        else _ALL_MODES_OF_MATRICES
    )
    if size <= limit:
        return ExactRoute(model, _all_modes(model, attachments))
    is_reducible = model.is_passive and _damping_is_modal_or_local(model)
    if is_reducible and (
        math.isfinite(model.band) or model.ratio or model.rayleigh[1] or model.damping
    ):
        return ReducedRoute(model, attachments)
    if math.isfinite(model.band) and size > _SPARSE_FROM:
        return ExactRoute(model, _in_band(model))
    if size <= _ALL_MODES_OF_CHAINS:
        return ExactRoute(model, _all_modes(model, attachments))
    if is_chain:
        return ExactRoute(model, _own_dofs(model, attachments))
    cause = "Nothing damps its high modes" if is_reducible else "Any of its modes may decide"
    raise InputError(
        f"{cause}, so all {size} would have to be searched; set max_frequency to the highest "
        f"frequency that matters{', or give an internal damping ratio' if is_reducible else ''}."
    )


def _damping_is_modal_or_local(model: Model) -> bool:
    """Other damping can bend the modes out of any basis of undamped ones."""
    for term in model.damping:
        if not isinstance(compact(term.matrix, diagonals=False), LowRank):
            shapes = model.finder.lowest(12).shapes[:, :24]
            forces, inertia = times(term.matrix, shapes), model.finder.mass @ shapes
            rest = forces - inertia * np.einsum("ij,ij->j", shapes, forces)
            if np.linalg.norm(rest) > 1e-2 * np.linalg.norm(forces):
                return False
    return True


def _in_band(model: Model) -> Coordinates:
    """The full sparse matrices, with no reduction. C_int acts on the modes near the band."""
    if model.study.structure._rigid_body_modes or (
        model.study.structure._rigid_body_modes is None
        and model.finder.may_be_free
        and model.finder.lowest(1).is_rigid.any()
    ):
        raise InputError(
            "Rigid-body modes cannot be left out of a large model with friction, rotation or "
            "general damping; it needs a support (or set rigid_body_modes = 0 to keep them)."
        )
    if not model.ratio:
        return physical_coordinates(model)
    modes = model.finder.lowest(12)
    while not modes.complete and modes.squares[-1] < (_RATIO_REACH * model.band) ** 2:
        modes = model.finder.lowest(3 * len(modes.elastic) // 2)
    chosen = [k for k in modes.elastic if 0 < modes.squares[k] <= (_RATIO_REACH * model.band) ** 2]
    rates = 2 * model.ratio * np.sqrt(modes.squares[chosen])
    internal = LowRank(model.finder.mass @ modes.shapes[:, chosen] * np.sqrt(rates))
    note = (
        f"C_int is that of the middle of the box, on the {len(chosen)} modes up to twice "
        "max_frequency."
    )
    return replace(physical_coordinates(model, [Term(internal)]), notes=(note,))


def _check_high_modes_cannot_decide(model: Model) -> None:
    """A mass uncertainty moves a mode by ε w_m ω / 2, against a decay of ξ ω."""
    uncertainty = model.study.uncertainty
    growth = uncertainty.epsilon * (0 if uncertainty.weights is None else uncertainty.weights[0])
    if growth >= 1:
        limit = uncertainty.epsilon / growth
        raise InputError(
            f"The pseudospectrum is unbounded, because ε × the mass weight is {growth:g} and can "
            f"cancel the whole mass; take ε below {limit:.6g}, or a mass weight of 0."
        )
    outgrown = model.rayleigh[1] or model.damping or growth / 2 < model.ratio
    if growth and model.is_continuum and math.isinf(model.band) and not outgrown:
        raise InputError(
            f"With ε × the mass weight / 2 = {growth / 2:g} not below the internal damping ratio "
            f"{model.ratio:g}, the mesh's highest mode would decide, which is an artefact; "
            "set max_frequency, or a mass weight of 0."
        )


def _for_euclidean_norm(model: Model, attachments: Sequence[Attachment]) -> Coordinates:
    if not model.has_hermitian_mass:
        if model.ratio:
            raise InputError("A damping `ratio` needs a symmetric mass matrix; use `rayleigh`.")
        return physical_coordinates(model)
    if model.space.kind != "chain" and model.weights[0]:
        # Before the modes, which a large mesh takes long to find.
        check_box_bounded(damped_problem(model, physical_coordinates(model), attachments))
    is_modal = not model.damping and len(model.mass) == len(model.stiffness) == 1
    if model.ratio or (
        is_modal and model.has_hermitian_stiffness and model.size <= _ALL_MODES_OF_CHAINS
    ):
        return _all_modes(model, attachments)
    return _own_dofs(model, attachments)


def _own_dofs(model: Model, attachments: Sequence[Attachment] = ()) -> Coordinates:
    """Unless there are rigid-body modes to leave out."""
    if model.study.structure._rigid_body_modes == 0:
        return physical_coordinates(model)
    try:
        is_free = model.finder.may_be_free and model.finder.lowest(1).is_rigid.any()
    except InputError:  # matrices that have no undamped modes can still have a pseudospectrum
        is_free = False
    return _all_modes(model, attachments) if is_free else physical_coordinates(model)


def _all_modes(model: Model, attachments: Sequence[Attachment]) -> Coordinates:
    if model.size > MOST_DENSE_DOF:
        raise InputError(
            f"Here a damping `ratio` or a free structure needs all {model.size} modes, "
            "and the limit "
            f'is {MOST_DENSE_DOF}; use norm = "mass" with a `ratio`, or `rayleigh` damping '
            "and a support."
        )
    modes = model.finder.all()
    check_rigid_modes_decouple(model, modes, attachments)
    squares, basis = modes.squares[modes.elastic], modes.shapes
    if len(squares) < model.size:
        basis = basis[:, modes.elastic]
    if not modes.massless:
        with threads_for(model.size):
            return modal_coordinates(model, squares, basis, math.inf)
    if not model.uses_mass_norm:
        return _physical_with_ratio(model, squares, basis)
    idle = modes.shapes[:, -modes.massless :]
    idle = idle if model.moves_dampers else _touched(model, attachments, idle)
    all_squares = np.append(squares, np.full(idle.shape[1], modes.squares[-1]))
    return modal_coordinates(
        model, all_squares, np.hstack([basis, idle]), 0.3 * math.sqrt(modes.squares[-1])
    )


def _physical_with_ratio(model: Model, squares: Array, basis: Array) -> Coordinates:
    """The Euclidean norm sees a massless direction as it is, so none may be lent a mass."""
    if not model.ratio:
        return physical_coordinates(model)
    if not all(
        is_constant(term.coefficient, model.box) for term in (*model.mass, *model.stiffness)
    ):
        raise InputError(
            'A `ratio` on a varying structure with massless DOF needs norm = "mass"; use that.'
        )
    forces = model.finder.mass @ basis
    rates = 2 * model.ratio * np.sqrt(np.maximum(squares, 0))
    return physical_coordinates(model, [Term((forces * rates) @ adjoint(forces))])


def _touched(model: Model, attachments: Sequence[Attachment], massless: Array) -> Array:
    """The massless directions that something other than K couples to the rest."""
    couplings = [
        (adjoint(massless) @ a.vector)[:, None] / np.linalg.norm(a.vector) for a in attachments
    ]
    is_plain = len(model.stiffness) == 1 and model.has_hermitian_stiffness
    for term in [*model.damping, *model.mass[1:], *([] if is_plain else model.stiffness)]:
        sides = [term.matrix] if is_symmetric(term.matrix) else [term.matrix, adjoint(term.matrix)]
        largest = abs(sparse(term.matrix)).max() or 1.0
        couplings += [adjoint(times(side, massless)) / largest for side in sides]
    if not couplings:
        return massless[:, :0]
    directions, strengths, _ = sl.svd(np.hstack(couplings), full_matrices=False)
    return massless @ directions[:, strengths > 1e-7 * np.linalg.norm(massless, axis=0).min()]
