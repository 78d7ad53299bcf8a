"""The lowest value of a parameter at which stability is lost.

The range is walked from its lower end. An interval is passed only when its midpoint shows that
every mode near the axis moves almost linearly, compared with its distance from the axis. Two
modes that cross in frequency fail that test until the crossing is resolved, so a narrow window
of flutter is found even if stability returns beyond it.
"""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq, linear_sum_assignment

from psa_damping import Result
from psa_damping.linalg.matrices import Array

from .evaluator import Evaluator
from .study import Study

log = logging.getLogger(__name__)

_FIRST_INTERVALS = 8
_MOST_HALVINGS = 14
_MOST_EVALUATIONS = 1500
_STRAIGHT = 0.5  # the bend of a mode's path that is allowed, in distances from the axis
_NEUTRAL = 1e-11  # of |λ|: a mode that grows slower than this is undamped, not unstable
_LEAST_DISTANCE = 1e-4  # of |λ|, so that an undamped mode does not ask for endless halving
_WATCHED = 100


@dataclass(frozen=True)
class Threshold:
    """Where the spectral abscissa (`nominal`) and α_ε (`robust`) first reach 0; None if never.

    The frequencies are those of the mode that loses stability.
    """

    parameter: str
    nominal: float | None
    robust: float | None
    nominal_frequency: float | None
    robust_frequency: float | None
    converged: bool
    warnings: tuple[str, ...]
    seconds: float


class _Exhausted(Exception):
    pass


def threshold(
    study: Study, parameter: str, parameters: Mapping[str, float] | None = None
) -> Threshold:
    """`parameters` holds any others that are free. With a worst case, the first of all cases."""
    started = time.perf_counter()
    evaluator = Evaluator(study, [parameter], parameters)
    low, high = evaluator.model.search.bounds[parameter]
    walk = _Walk(evaluator, parameter)
    found: dict[str, float] = {}
    converged = True
    try:
        for name, margin in (("robust", _robust_margin), ("nominal", _nominal_margin)):
            value = walk.first_loss(margin, low, high, found.get("robust", low))
            if value is None:
                break
            found[name] = value
            if value == low:
                walk.warnings[
                    f"{name.capitalize()} stability is already lost at the lower bound."
                ] = None
    except (KeyboardInterrupt, _Exhausted):
        converged = False
        walk.warnings["The search was stopped early, so a threshold may be missing."] = None
    nominal, robust = found.get("nominal"), found.get("robust")
    return Threshold(
        parameter,
        nominal,
        robust,
        None
        if nominal is None
        else _cycles(_fastest_growing(walk.at(nominal + 1e-7 * (high - nominal)))),
        None if robust is None else _cycles(walk.at(robust).point),
        converged,
        tuple(walk.warnings),
        time.perf_counter() - started,
    )


@dataclass(frozen=True, eq=False)
class _State:
    """What the walk keeps of a result: by case, the eigenvalues and their first-order radii."""

    value: float
    point: complex
    slope: float
    spectra: list[tuple[Array, Array]]


def _cycles(z: complex) -> float:
    return abs(z.imag) / (2 * np.pi)


def _fastest_growing(state: _State) -> complex:
    values = np.concatenate([values for values, _ in state.spectra])
    return (
        complex(values[np.argmax(values.real - _NEUTRAL * abs(values))]) if len(values) else -1e300
    )


def _nominal_margin(state: _State) -> float:
    value = _fastest_growing(state)
    return value.real - _NEUTRAL * abs(value)


def _robust_margin(state: _State) -> float:
    return state.value


Margin = Callable[[_State], float]


class _Walk:
    def __init__(self, evaluator: Evaluator, parameter: str) -> None:
        self._evaluator, self._parameter = evaluator, parameter
        self._states: dict[float, _State] = {}
        self.warnings: dict[str, None] = {}

    def at(self, value: float) -> _State:
        if value not in self._states:
            solution = self._evaluator({self._parameter: value})
            result = solution.result
            self.warnings |= dict.fromkeys((*result.warnings, *solution.warnings))
            spectra = [
                self._spectrum(case, solution.coordinates.trusted)
                for case in result.cases or [result]
            ]
            self._states[value] = _State(
                result.value, result.point, result.gradient[self._parameter], spectra
            )
            log.info("%s = %.8g: abscissa %.6g", self._parameter, value, result.value)
        return self._states[value]

    def _spectrum(self, result: Result, trusted: float) -> tuple[Array, Array]:
        values = result.eigenvalues
        kept = (abs(values) <= trusted) | (values.real > 0)
        return values[kept], result._radii[kept]

    def first_loss(self, margin: Margin, low: float, high: float, safe: float) -> float | None:
        """Nothing below `safe` needs a look."""
        if margin(self.at(low)) >= 0:
            return low
        ends = np.linspace(low, high, _FIRST_INTERVALS + 1).tolist()
        pending = [(ends[k], ends[k + 1], 0) for k in reversed(range(_FIRST_INTERVALS))]
        while pending:
            if len(self._states) > _MOST_EVALUATIONS:
                raise _Exhausted
            start, end, depth = pending.pop()
            middle = (start + end) / 2
            if end < safe:
                continue
            states = [self.at(value) for value in (start, middle, end)]
            lost = [margin(state) >= 0 for state in states]
            # A first half that ends unstable may still hide an earlier window: halve a few times.
            is_clear = (
                depth >= 4
                if any(lost)
                else _is_plain(states, end - start, margin is _robust_margin)
            )
            if not is_clear and depth < _MOST_HALVINGS:
                pending += [(middle, end, depth + 1), (start, middle, depth + 1)]
            elif any(lost):
                a, b = (start, middle) if lost[1] else (middle, end)
                return float(
                    brentq(
                        lambda x: margin(self.at(x)),
                        a,
                        b,
                        xtol=1e-10 * (b - a) + 1e-300,
                        rtol=1e-10,
                    )
                )
        return None


def _is_plain(states: list[_State], width: float, robust: bool) -> bool:
    """Whether three stable, evenly spaced samples leave no room for a loss between them."""
    first, middle, last = states
    rises = (first.value + first.slope * width / 3, last.value - last.slope * width / 3)
    if robust and max(*rises, middle.value + abs(middle.slope) * width / 3) >= 0:
        return False
    for before, (values, radii), after in zip(
        first.spectra, middle.spectra, last.spectra, strict=True
    ):
        sides = [_matched(values, other) for other, _ in (before, after)]
        bends = abs(sides[0] + sides[1] - 2 * values) / 2
        distances = np.maximum(-values.real - robust * radii, -0.2 * values.real)
        distances = np.maximum(distances, _LEAST_DISTANCE * abs(values))
        if (bends > _STRAIGHT * distances)[:_WATCHED].any():
            return False
    return True


def _matched(values: Array, others: Array) -> Array:
    """For each value its counterpart; NaN if it has just entered the band."""
    matched = np.full(len(values), complex("nan"))
    rows, columns = linear_sum_assignment(abs(values[:, None] - others) ** 2)
    matched[rows] = others[columns]
    return matched
