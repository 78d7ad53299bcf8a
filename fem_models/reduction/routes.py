"""Which coordinates suit a model: the first route of a table whose condition holds."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from psa_damping import InputError
from psa_damping.checks.boundedness import check_box_bounded

from ..devices.attachment import Attachment
from ..model.model import Model
from . import conditions as holds
from .coordinates import damped_problem, physical_coordinates
from .exact_route import BandRoute, ExactRoute, all_modes
from .friction.route import FrictionRoute
from .friction.start import first_basis
from .reduced_route import ReducedRoute

Route = ExactRoute | ReducedRoute | FrictionRoute
Table = Sequence[
    tuple[Callable[[Model], bool], Callable[[Model, Sequence[Attachment]], Route | None]]
]


def _in_all_modes(model: Model, attachments: Sequence[Attachment]) -> Route:
    return ExactRoute(model, all_modes(model, attachments))


def _in_own_dofs(model: Model, attachments: Sequence[Attachment]) -> ExactRoute:
    return ExactRoute(model, physical_coordinates(model))


def _within_the_band(model: Model, attachments: Sequence[Attachment]) -> ExactRoute:
    return BandRoute(model) if model.ratio else _in_own_dofs(model, attachments)


def _reduced_within_the_band(model: Model, attachments: Sequence[Attachment]) -> Route | None:
    if (basis := first_basis(model, attachments)) is None:
        return None
    return FrictionRoute(model, attachments, basis, partial(_within_the_band, model, attachments))


def _in_modes_that_are_diagonal(model: Model, attachments: Sequence[Attachment]) -> Route | None:
    with suppress(InputError):  # matrices without undamped modes can have a pseudospectrum
        if holds.damping_is_modal_or_local(model):
            modal = all_modes(model, attachments)
            if modal.is_diagonal or not model.damping:
                return ExactRoute(model, modal)
    return None


def _in_own_dofs_unless_free(model: Model, attachments: Sequence[Attachment]) -> Route:
    try:
        is_free = holds.is_free(model)
    except InputError:  # likewise
        is_free = False
    return (_in_all_modes if is_free else _in_own_dofs)(model, attachments)


# A route that returns None has found on a closer look that it does not suit.
_IN_THE_MASS_NORM: Table = (
    (holds.is_small, _in_all_modes),
    (holds.low_modes_decide, ReducedRoute),
    (holds.band_can_be_reduced, _reduced_within_the_band),
    (holds.is_banded_and_supported, _within_the_band),
    (holds.all_modes_are_affordable, _in_all_modes),
    (holds.is_an_unbanded_chain, _in_own_dofs_unless_free),
)
_IN_THE_EUCLIDEAN_NORM: Table = (
    (lambda model: not model.matrices.has_hermitian_mass, _in_own_dofs),
    (lambda model: bool(model.ratio), _in_all_modes),
    (holds.has_one_set_of_modes, _in_modes_that_are_diagonal),
    (lambda model: True, _in_own_dofs_unless_free),
)


def choose_route(model: Model, attachments: Sequence[Attachment], is_checked: bool = True) -> Route:
    """Unless answers will be checked, no basis is taken that only the checks make accurate."""
    if model.uses_mass_norm:
        model.physics.check_mass_gives_a_norm()
        holds.check_high_modes_cannot_decide(model)
    else:
        _check_euclidean_norm_suits(model, attachments)
    for condition, make in _IN_THE_MASS_NORM if model.uses_mass_norm else _IN_THE_EUCLIDEAN_NORM:
        is_allowed = is_checked or make is not _reduced_within_the_band
        if is_allowed and condition(model) and (route := make(model, attachments)):
            return route
    raise _no_route(model)


def _check_euclidean_norm_suits(model: Model, attachments: Sequence[Attachment]) -> None:
    if not model.matrices.has_hermitian_mass:
        if model.ratio:
            raise InputError("A damping `ratio` needs a symmetric mass matrix; use `rayleigh`.")
    elif model.space.kind != "chain" and model.weights[0]:
        # Before the modes, which a large mesh takes long to find.
        check_box_bounded(damped_problem(model, physical_coordinates(model), attachments))


def _no_route(model: Model) -> InputError:
    if math.isfinite(model.band):
        return InputError(
            "Rigid-body modes cannot be left out of a large model with friction, rotation or "
            "general damping; it needs a support (or set rigid_body_modes = 0 to keep them)."
        )
    is_reducible = holds.is_reducible(model)
    cause = "Nothing damps its high modes" if is_reducible else "Any of its modes may decide"
    return InputError(
        f"{cause}, so all {model.size} would have to be searched; set max_frequency to the highest "
        f"frequency that matters{', or give an internal damping ratio' if is_reducible else ''}."
    )
