"""Disguises that must not alter the answer. They are applied in the order of this file."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from .drawing import log_uniform, pick
from .expected import oscillators, reference_of
from .models import Model, Part, total
from .questions import Question, band_above_all
from .truth import Oscillators, Unsure


@dataclass(frozen=True, eq=False)
class Variant:
    """`model` is for the product. Its eigenvalues are `speed` times those of the question's
    model and of the `added` rows."""

    question: Question
    model: Model
    changes: tuple[str, ...] = ()
    added: tuple[Oscillators, ...] = ()
    speed: float = 1.0

    def changed(self, change, model, **others):
        return replace(self, model=model, changes=(*self.changes, change), **others)


def with_wider_bounds(rng, variant):
    factor = 10.0 ** rng.integers(3, 10)
    bounds = {
        name: (low, high * factor if name in "cd" else high)
        for name, (low, high) in variant.model.bounds.items()
    }
    return variant.changed(f"bounds×{factor:.0e}", replace(variant.model, bounds=bounds))


def with_band(variant):
    """A large model must have one. It is above all the modes that there were."""
    if math.isfinite(variant.model.band):
        return variant
    return variant.changed("band", replace(variant.model, band=band_above_all(variant.model)))


def _floor(question):
    """A line that added rows must stay left of, with room for an optimum beyond the grid's."""
    rightmost = min(system.spectral_abscissa for system in question.expected.systems)
    room = 1.2 if question.verb == "evaluate" else 3
    return min(room * rightmost, -min(question.expected.size, 0.1))


def _harmless(question, mass, squares, rates):
    """The oscillators, if they cannot decide even in a much wider band."""
    added = oscillators(question.model, mass, squares, rates)
    return None if replace(added, band=100 * added.band).reaches(_floor(question)) else added


def _extended(model, mass, damping, stiffness):
    """With diagonal blocks appended to the first terms, which are constant."""
    empty = sp.csr_array(mass.shape)

    def extended(parts, block):
        blocks = [block, *[empty] * len(parts)]
        return [
            Part(sp.block_diag([sp.csr_array(part.base), corner], format="csr"), part.name)
            for part, corner in zip(parts, blocks, strict=False)
        ]

    dampings = model.damping
    if damping.count_nonzero() and (not dampings or dampings[0].name):
        dampings = [Part(sp.csr_array((model.size, model.size))), *dampings]
    return replace(
        model,
        mass=extended(model.mass, mass),
        damping=extended(dampings, damping),
        stiffness=extended(model.stiffness, stiffness),
        is_chain=False,
    )


def padded(rng, variant, size):
    """With uncoupled, well damped masses, whose modes lie among the model's or above them."""
    question, count = variant.question, size - variant.model.size
    core, mass = question.model, rng.uniform(1, 2)
    top = max(abs(system.eigenvalues.imag).max() for system in question.expected.systems)
    lowest = max(top, 1) * pick(rng, [0.1, 0.5, 1.5, 3] if size < 100 else [0.5, 1.5, 3])
    spread = np.arange(1, count + 1) ** rng.uniform(0.4, 0.7)
    ratio = 0 if not core.damping and rng.random() < 0.6 else rng.uniform(0.05, 0.4)
    for attempt in range(30):
        omegas = lowest * 1.4 ** (attempt % 10) * spread
        rates = 2 * omegas * (ratio if attempt < 10 else 0.3 if attempt < 20 else 0.7)
        if added := _harmless(question, mass, omegas**2, rates):
            break
    else:
        raise Unsure("any padding would decide")
    # Long rows make a sparse factorisation by PARDISO worthwhile.
    turn = _rotations(rng, count, 48 if size > 3000 else pick(rng, [1, 1, 4]))
    blocks = [turn @ sp.diags_array(mass * diagonal) @ turn.T for diagonal in (rates, omegas**2)]
    model = _extended(variant.model, mass * sp.eye_array(count), *((b + b.T) / 2 for b in blocks))
    if core.norm == "mass":
        model = replace(model, reference=reference_of(core))
    return variant.changed(f"padded to {size}", model, added=(*variant.added, added))


def _rotations(rng, count, width):
    widths = np.diff([*range(0, count, width), count])
    if width == 1:
        return sp.eye_array(count, format="csr")
    blocks = [sp.csr_array(np.linalg.qr(rng.standard_normal((w, w)))[0]) for w in widths]
    return sp.block_diag(blocks, format="csr")


def with_penalty_supports(rng, variant):
    """With rows that are coupled to the model, but held by very stiff springs."""
    question, count, exponent = variant.question, int(rng.integers(1, 4)), rng.integers(12, 26)
    core = question.model
    K = total(core.stiffness, core.middle).real
    squares = abs(K).max() * 10.0**exponent * rng.uniform(1, 2, count)
    for rates in (np.zeros(count), 0.6 * np.sqrt(squares)):
        if added := _harmless(question, 1.0, squares, rates):
            break
    else:
        raise Unsure("a support's own mode would decide")
    model = _extended(variant.model, *map(sp.diags_array, (np.ones(count), rates, squares)))
    coupling = sp.lil_array((model.size, model.size))
    # Columns of K do no work on a rigid motion, so a free body stays free.
    coupling[: core.size, -count:] = -0.3 * K[:, rng.integers(core.size, size=count)]
    held = Part(sp.csr_array(model.stiffness[0].base + coupling + coupling.T))
    model = replace(model, stiffness=[held, *model.stiffness[1:]])
    return variant.changed(f"penalty 1e{exponent}", model, added=(*variant.added, added))


def _transformed(model, T, factors=(1, 1, 1)):
    def parts(old, factor):
        return [Part(sp.csr_array(factor * (T.T @ sp.csr_array(p.base) @ T)), p.name) for p in old]

    roles = map(parts, (model.mass, model.damping, model.stiffness), factors)
    return replace(model, **dict(zip(("mass", "damping", "stiffness"), roles, strict=True)))


def in_other_units(rng, variant):
    """Of mass and time; in the mass norm, of each DOF too."""
    model, mass, speed = variant.model, log_uniform(rng, 1e-6, 1e6), log_uniform(rng, 1e-2, 1e4)
    factors, scales = (mass, mass * speed, mass * speed**2), np.ones(model.size)
    change = f"mass×{mass:.0e} speed×{speed:.0e}"
    if model.norm == "mass" and not model.is_chain and rng.random() < 0.5:
        scales, change = log_uniform(rng, 1e-3, 1e3, model.size), f"{change} DOF scaled"
        # A damper's two ends must share their unit.
        scales[[end for d in model.dampers for end in (d.dof, d.to_dof) if end is not None]] = 1

    def times(part, factor):
        return part and Part(part.base * factor, part.name)

    dampers = [
        d._replace(
            mass=times(d.mass, factors[0]),
            viscosity=times(d.viscosity, factors[1]),
            stiffness=times(d.stiffness, factors[2]),
        )
        for d in model.dampers
    ]
    weights = model.weights
    if model.norm == "euclidean":
        weights = tuple(np.multiply(weights or 1, factors).tolist())
    model = replace(
        _transformed(model, sp.diags_array(scales), factors),
        dampers=dampers,
        weights=weights,
        rayleigh=model.rayleigh and (model.rayleigh[0] * speed, model.rayleigh[1] / speed),
        reference=model.reference and model.reference * speed,
        band=model.band * speed,
    )
    return variant.changed(change, model, speed=variant.speed * speed)


def permuted(rng, variant):
    model = variant.model
    place = rng.permutation(model.size).tolist()
    dampers = [
        d._replace(dof=place[d.dof], to_dof=None if d.to_dof is None else place[d.to_dof])
        for d in model.dampers
    ]
    moved = _transformed(model, sp.eye_array(model.size, format="csr")[place])
    return variant.changed("permuted", replace(moved, dampers=dampers, is_chain=False))
