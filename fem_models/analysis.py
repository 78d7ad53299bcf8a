"""The public verbs on a study: optimize, evaluate, modes and problem."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

import psa_damping as psa
from psa_damping.box import Box
from psa_damping.linalg.threads import threads_for

from .describe import cautions, damped_modes, mode_shape, placed_damper
from .interrupts import finishing
from .model import Model
from .reduction.coordinates import damped_problem
from .reduction.routes import Solver, choose_route
from .results import Baseline, CaseResult, Result, UndampedModes
from .structure import Structure
from .study import Study

log = logging.getLogger(__name__)


def optimize(study: Study, parameters: Mapping[str, float] | None = None) -> Result:
    """Minimise the abscissa over the free parameters, with `parameters` held.

    After Ctrl-C the best result so far is returned, with `converged` false.
    """
    model = Model(study, parameters)
    model.check_parameters_are_used()
    return _solved(model, lambda p: psa.minimize(p, method=study.method, tolerance=study.tolerance))


def evaluate(study: Study, parameters: Mapping[str, float] | None = None) -> Result:
    """The same result as `optimize` gives, at fixed values of all parameters."""
    Box(study.parameters, study.worst_case).complete(parameters or {})
    return optimize(study, parameters)


def problem(study: Study) -> psa.Problem:
    """The solver's problem, in modal coordinates where those are used.

    For a large model this is the first reduction, which `optimize` goes on to check and enrich.
    """
    model = Model(study)
    attachments = model.attachments()
    return damped_problem(model, choose_route(model, attachments).coordinates, attachments)


def modes(
    source: Study | Structure, count: int = 10, parameters: Mapping[str, float] | None = None
) -> UndampedModes:
    """The lowest `count` elastic modes, without dampers, at the middle of the box."""
    if not isinstance(count, int) or count < 1:
        raise psa.InputError(f"The count is {count!r}; ask for at least one mode.")
    study = source if isinstance(source, Study) else Study(source)
    held = Box(study.parameters, study.worst_case).holding(parameters or {})
    model = Model(replace(study, dampers=(), parameters=held.bounds, worst_case=held.worst_case))
    found = model.finder.lowest(count)
    if negative := int(np.sum(found.squares[found.elastic] < 0)):
        found = model.finder.lowest(count + negative)
    chosen = found.elastic[found.squares[found.elastic] >= 0][:count]
    warnings = []
    if negative:
        warnings.append(
            f"The symmetric part of K is indefinite: {negative} modes with ω² < 0 are not listed."
        )
    if len(chosen) < count:
        warnings.append(f"The structure has only {len(chosen)} elastic modes.")
    return UndampedModes(
        frequencies=tuple((np.sqrt(found.squares[chosen]) / (2 * math.pi)).tolist()),
        rigid_body_modes=int(found.is_rigid.sum()),
        warnings=tuple(warnings),
        shapes=tuple(mode_shape(model.space, found.shapes[:, index]) for index in chosen),
        mesh=model.space.mesh,
        kind=model.space.kind,
    )


def _solved(model: Model, solver: Solver) -> Result:
    started = time.perf_counter()
    attachments = model.attachments()
    log.info("%d degrees of freedom", model.size)
    with threads_for(0):
        route = choose_route(model, attachments)
        solution = bare = route.solve(attachments, solver)
    with threads_for(0), finishing():
        result = solution.result
        listed = bare_modes = damped_modes(model, solution)
        if attachments:
            log.info("the baseline, without dampers")
            bare = route.solve([], lambda undamped: psa.evaluate(undamped, result.parameters))
            bare_modes = damped_modes(model, bare)
    doubts = [
        *solution.warnings,
        *(
            f"Baseline: {w}"
            for w in (*bare.result.warnings, *bare.warnings)
            if w not in (*result.warnings, *solution.warnings)
        ),
    ]
    return Result(
        parameters=result.parameters,
        abscissa=result.value,
        point=result.point,
        spectral_abscissa=result.spectral_abscissa,
        baseline=Baseline(bare.result.value, bare.result.spectral_abscissa, bare_modes),
        guarantee=result.guarantee if solution.converged else "local",
        converged=result.converged and solution.converged,
        dampers=tuple(placed_damper(model, a, result.parameters) for a in attachments),
        modes=listed,
        warnings=(*result.warnings, *doubts, *cautions(model, solution)),
        worst_case=result.case,
        cases=tuple(CaseResult(c.case, c.value, c.spectral_abscissa) for c in result.cases),
        reduction=solution.reduction,
        rigid_body_modes=model.finder.rigid_count if "finder" in vars(model) else 0,
        seconds=time.perf_counter() - started,
        title=model.study.title,
        history=result.history,
        mesh=model.space.mesh,
        kind=model.space.kind,
    )
