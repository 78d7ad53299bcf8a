"""Undoing, and testing, the tiny mass that modal coordinates lend to massless directions."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import scipy.linalg as sl

from psa_damping import Problem, Result
from psa_damping.backends import backend_for
from psa_damping.checks.outcome import Findings
from psa_damping.checks.residuals import check_eigenpairs
from psa_damping.problem.definition import Part
from psa_damping.problem.formula import Formula
from psa_damping.results import with_workings, workings_of

from .coordinates import Coordinates

_FASTEST = 1e6  # times the lent frequency; a faster growth comes from rounding in the damping


def without_lent_mass(result: Result, problem: Problem, coordinates: Coordinates) -> Result:
    """A lent mass shifts a fast creeping mode noticeably; Newton's method undoes that."""
    if result.cases:
        cases = tuple(without_lent_mass(case, problem, coordinates) for case in result.cases)
        deciding = next(case for case in cases if case.case == result.case)
        return with_workings(replace(result, cases=cases), spectrum=workings_of(deciding).spectrum)
    is_lent = np.zeros(problem.size)
    is_lent[coordinates.size - coordinates.lent : coordinates.size] = 1
    true = problem.replace(parts=[*problem.parts, Part(2, is_lent, Formula(-1))])
    backend = backend_for(true.at(result.parameters | result.case), problem.perturbation)
    values = result.eigenvalues
    kept = np.flatnonzero((abs(values) <= coordinates.trusted) | (values.real > 0))
    refined, _ = check_eigenpairs(
        backend, workings_of(result).spectrum.at(kept), workings_of(result).size
    )
    radii = problem.perturbation.level(refined.values) * refined.sensitivities
    return with_workings(result, spectrum=refined, radii=radii)


def check_none_runs_away(
    result: Result, problem: Problem, coordinates: Coordinates, band: float
) -> Findings:
    """With a little negative damping a massless motion grows at once, but with a lent mass it
    only flutters, beyond the band. Silent if it passes."""
    lent, rate = slice(coordinates.size - coordinates.lent, coordinates.size), -math.inf
    for case in result.cases or [result]:
        k, c, _ = (m[lent, lent] for m in problem.at(case.parameters | case.case).dense())
        with np.errstate(all="ignore"):
            roots = sl.eigvals(k, -c)
        counts = (abs(roots) < _FASTEST * coordinates.trusted) & (abs(roots.imag) <= band)
        # Slower ones are in the result, and more accurate there.
        rate = max(rate, roots.real[counts & (abs(roots) > coordinates.trusted)].max(initial=rate))
    if rate <= max(2 * result.spectral_abscissa, coordinates.trusted):
        return Findings()
    return Findings.of(
        "no massless motion grows",
        False,
        rate,
        f"a motion without mass has negative damping, and grows at a rate of about {rate:.3g}; "
        "give it mass, or remove that damping.",
    )
