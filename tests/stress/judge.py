"""Holds an answer against the truth."""

import numpy as np

from .expected import expected_at, is_lost
from .truth import Unsure

EXACT, REDUCED = 1e-6, 1e-5  # of the abscissa's natural size, or of a mode's |λ|
_THRESHOLD = 1e-5  # of the parameter's range


def faults(variant, answer):
    """One sentence for each thing that is wrong. Raises `Unsure` if the truth cannot tell."""
    question = variant.question
    if question.verb == "threshold":
        return list(_threshold_faults(question, answer))
    tolerance, expected, found = REDUCED if answer.is_reduced else EXACT, question.expected, []
    if question.verb == "optimize":
        found = list(_optimum_faults(variant, answer, tolerance))
        try:
            expected = _expected_at_optimum(variant, answer.parameters)
        except Unsure:
            if found:
                return found
            raise
    return [
        *_value_faults(expected, answer, tolerance),
        *found,
        *_mode_faults(variant, expected, answer, tolerance),
    ]


def _expected_at_optimum(variant, parameters):
    model = variant.question.model
    expected = expected_at(model, {name: parameters[name] for name in model.bounds})
    if any(added.reaches(expected.spectral_abscissa) for added in variant.added):
        raise Unsure("the added rows matter at the reported parameters")
    return expected


def _value_faults(expected, answer, tolerance):
    blur = max(
        system.blur[system.eigenvalues.real + system.blur >= expected.spectral_abscissa].max(
            initial=0
        )
        for system in expected.systems
    )
    for name, rounding in (("abscissa", 0), ("spectral_abscissa", blur)):
        found, true = getattr(answer, name), getattr(expected, name)
        allowed = tolerance * max(expected.size, abs(true)) + rounding
        if not abs(found - true) <= allowed:
            flips = (found < 0) != (true < 0) and abs(true) > allowed
            yield f"{'sign of ' * int(flips)}{name}: found {found:.9g}, true {true:.9g}"


def _optimum_faults(variant, answer, tolerance):
    question = variant.question
    best, size = question.expected.abscissa, question.expected.size
    on_grid = f"{best:.9g} at {_point(question.values)}"
    for name, (low, high) in variant.model.bounds.items():
        if not low <= answer.parameters[name] <= high:
            yield f"bounds: found {name} = {answer.parameters[name]:.9g}, outside [{low}, {high}]"
    if answer.abscissa > best + tolerance * size:
        yield f"optimum: found {answer.abscissa:.9g} at {_point(answer.parameters)}, true {on_grid}"
    bound = answer.lower_bound
    if bound is not None and bound > min(best, answer.abscissa) + tolerance * size:
        yield f"lower_bound: found {bound:.9g}, true {on_grid}"


def _point(values):
    return " ".join(f"{name}={value:.6g}" for name, value in values.items())


def _mode_faults(variant, expected, answer, tolerance):
    system = expected.systems[expected.cases.index(answer.case)]
    values = np.concatenate([part.eigenvalues for part in (system, *variant.added)])
    blur = np.concatenate([part.blur for part in (system, *variant.added)])
    allowed = tolerance * np.maximum(abs(values), expected.size) + blur
    listed = np.array(answer.modes, complex)
    if system.is_real:
        listed = np.append(listed, listed.conj())
    matches = abs(listed[:, None] - values) <= allowed
    for mode in listed[~matches.any(axis=1)][:1]:
        yield f"listed mode: found {mode:.9g}, true {values[np.argmin(abs(values - mode))]:.9g}"
    is_unstable = (values.real > allowed) & (abs(values.imag) <= system.band)
    if answer.lists_all_unstable:
        for mode in values[is_unstable & ~matches.any(axis=0)][:1]:
            yield f"unstable mode: not listed, true {mode:.9g}"


def _threshold_faults(question, answer):
    model = question.model
    margin = _THRESHOLD * np.ptp(model.bounds["p"])
    for kind, true in question.thresholds.items():
        found = answer.thresholds[kind]
        if found is None:
            is_right = true is None
        else:  # a loss before the grid's first is right if it is real: the grid can miss a window
            nearby = found + margin * np.array([0, 0.01, 1])
            is_real = any(is_lost(model, question.values | {"p": p}, kind) for p in nearby)
            is_right = is_real and (true is None or found <= true + margin)
        if not is_right:
            yield f"{kind} threshold: found {found}, true {true}"
