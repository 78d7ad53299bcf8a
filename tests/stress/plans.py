"""The runs that one question gets: each is a disguise, a forcing and a way to ask."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from . import changes
from .calls import METHODS, ask_solver, ask_study, suits_solver
from .changes import Variant
from .drawing import pick
from .forcing import LOWERED_TO
from .truth import Unsure

# Both sides of each size at which the product changes its method. The large ones are costly.
_NEAR_SWITCHES = (24, 25, 40, 41, 60, 61, 70, 71)
_FAR_SWITCHES = (300, 301, 400, 401, 401, 500, 501, 501, 501, 2000, 2001, 3100)
_SHARE_OF_FAR = 0.06


class Run(NamedTuple):
    variant: Variant
    forcing: str = "none"
    ask: Callable = ask_study
    method: str = "auto"

    def __str__(self):
        caller = "fem" if self.ask is ask_study else "psa"
        return (
            f"{caller}.{self.variant.question.verb}({self.method}), "
            f"changes: {', '.join(self.variant.changes) or 'none'}; forcing: {self.forcing}"
        )


def runs_of(seed, question):
    rng, model = np.random.default_rng([seed, 1]), question.model
    is_cheap = question.verb == "evaluate" and model.size < 100
    if question.family == "solid":
        return [Run(Variant(question, model), forcing) for forcing in ("none", "large")]
    if question.family == "rubbing":
        variants = Variant(question, model), _disguised(rng, question, 0, 0.7)
        return [Run(variant, "large") for variant in variants]
    runs = [Run(Variant(question, model)), Run(_disguised(rng, question, 0, 0.7))]
    if model.size > 100:
        return runs[:1] if model.size > 1000 else runs

    forcible = _disguised(rng, question, int(rng.integers(50, 60)), 0.25)
    if forcible.model.size > LOWERED_TO:
        may_be_modal = not (model.damping or model.structure_varies)
        backends = ["dense", "large dense", *["modal"] * may_be_modal]
        forcings = ["large", *backends] if is_cheap else [pick(rng, ["large"] * 4 + backends[1:])]
        runs += [Run(forcible, forcing) for forcing in forcings]
        if suits_solver(question) and (is_cheap or rng.random() < 0.3):
            runs.append(Run(forcible, "sparse", ask_solver))

    if question.verb in METHODS and rng.random() < 0.3:
        variant = _disguised(rng, question, pick(rng, [0, 30]), 0.25)
        ask = ask_solver if suits_solver(question) else ask_study
        methods = METHODS[question.verb if ask is ask_solver else "optimize"]
        runs.append(Run(variant, ask=ask, method=pick(rng, methods[1:])))

    samples_damping = model.ratio and model.structure_varies  # which only a small model can
    if model.size < min(_NEAR_SWITCHES):
        if rng.random() < _SHARE_OF_FAR and question.verb != "threshold" and not samples_damping:
            runs.append(Run(_disguised(rng, question, pick(rng, _FAR_SWITCHES), 0.25)))
        elif rng.random() < 0.2:
            runs.append(Run(_disguised(rng, question, pick(rng, _NEAR_SWITCHES), 0.25)))
    return runs


def _disguised(rng, question, size, chance):
    """Padded to `size`, and with each other change at that chance."""
    model = question.model
    variant = Variant(question, model)
    can_grow = not (model.is_uniform or model.is_chain)
    if question.verb == "optimize" and _optimum_is_inside(question) and rng.random() < chance:
        variant = changes.with_wider_bounds(rng, variant)
    if size > 2000 or (size > 100 and rng.random() < 0.8):
        variant = changes.with_band(variant)
    # Where added rows would decide, the change is left out; the list of changes shows it.
    if can_grow and rng.random() < chance:
        with suppress(Unsure):
            variant = changes.with_penalty_supports(rng, variant)
    if can_grow and size > variant.model.size:
        with suppress(Unsure):
            variant = changes.padded(rng, variant, size)
    if rng.random() < chance:
        variant = changes.in_other_units(rng, variant)
    if rng.random() < (chance if model.is_chain else 0.7):
        variant = changes.permuted(rng, variant)
    return variant


def _optimum_is_inside(question):
    """Otherwise wider bounds send it to a locked damper, where dense truth loses its digits."""
    viscosities = [name for name in question.values if name in "cd"]
    bounds = question.model.bounds
    return viscosities and all(question.values[v] < 0.9 * bounds[v][1] for v in viscosities)
