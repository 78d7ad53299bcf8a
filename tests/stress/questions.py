"""From a seed to a question that the truth can answer."""

import math
from dataclasses import dataclass, replace

import numpy as np

from . import families
from .drawing import log_uniform, pick
from .expected import Expected, best_on_grid, expected_at, first_loss, frequencies
from .families import family_of
from .models import Model
from .truth import Unsure

_MOST_DRAWS = 200
_LARGEST_SEARCHED = 12
_WITH_ONSET = (families.friction, families.buckling, families.rotation, families.singular_at_middle)


@dataclass(frozen=True, eq=False)
class Question:
    """`expected` holds at `values`: the point to evaluate, or the best point of the truth's grid.

    A threshold is sought in "p", with the other `values` held.
    """

    family: str
    verb: str
    model: Model
    values: dict[str, float]
    expected: Expected
    thresholds: dict[str, float | None]
    redraws: int


def question_of(seed):
    rng, family = np.random.default_rng([seed, 0]), family_of(seed)
    wish = rng.random()
    for redraws in range(_MOST_DRAWS):
        model = family(rng)
        verb = _verb(family, model, wish)
        try:
            return Question(family.__name__, verb, *_posed(rng, model, verb), redraws)
        except Unsure:
            continue
    raise Unsure(f"no model of seed {seed} is well posed")


def _verb(family, model, wish):
    if family is families.flutter_window:
        return "threshold" if wish < 0.6 else "optimize"
    if family in _WITH_ONSET and "p" in model.bounds and wish > 0.85:
        return "threshold"
    share = 0.4 if model.mode_leaves_band else 0.14 if len(model.bounds) == 1 else 0.07
    is_searchable = model.bounds and model.size <= _LARGEST_SEARCHED
    return "optimize" if is_searchable and wish < share else "evaluate"


def _posed(rng, model, verb):
    values = {
        name: float(log_uniform(rng, max(low, high / 300), high) if name in "cd" else x)
        for name, (low, high) in model.bounds.items()
        for x in [rng.uniform(low, high)]
    }
    model = _banded(rng, model, values, verb)
    if verb == "optimize":
        values = best_on_grid(model)
        for corner in model.corners if model.mode_leaves_band else []:
            expected_at(model, corner)
    thresholds = {}
    if verb == "threshold":
        values["p"] = model.bounds["p"][0]
        thresholds = {kind: first_loss(model, values, "p", kind) for kind in ("nominal", "robust")}
    expected = expected_at(model, values)
    if model.mode_leaves_band and abs(expected.systems[0].rightmost.imag) < 1.02 * model.band:
        raise Unsure("the deciding mode has not left the band")
    return model, values, expected, thresholds


def _banded(rng, model, values, verb):
    """With no band, one above all modes, or one that ends in a gap between two."""
    kind = pick(rng, ["none", "above", "gap"])
    if model.is_uniform or math.isfinite(model.band) or (kind == "none" and model.size < 400):
        return model
    if model.size > 60 or (kind == "gap" and verb == "evaluate" and not model.has_tuned_mass):
        found = frequencies(model, values)
        found = found[found > 0][:40]
        if len(found) > 1:
            gaps = np.argsort(found[:-1] / found[1:])[:3]
            gap = pick(rng, gaps)
            return replace(model, band=float(found[gap] + found[gap + 1]) / 2)
    return replace(model, band=band_above_all(model))


def band_above_all(model):
    return 2 * max(1.0, *(float(frequencies(model, corner)[-1]) for corner in model.corners))
