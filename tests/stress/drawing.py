"""Random choices that the families share."""

import math
from dataclasses import replace

import numpy as np

from .models import Device, Part, total


def log_uniform(rng, low, high, size=None):
    return np.exp(rng.uniform(math.log(low), math.log(high), size))


def pick(rng, options):
    return options[rng.integers(len(options))]


def damped(rng, model, kinds=("ratio", "rayleigh", "matrix")):
    kind, zeta = pick(rng, kinds), log_uniform(rng, 2e-3, 5e-2)
    if kind == "ratio":
        return replace(model, ratio=zeta)
    if kind == "rayleigh":
        alpha, beta = pick(rng, [(1, 1), (1, 1), (1, 0), (0, 1)])
        return replace(model, rayleigh=(2 * zeta * alpha, 0.3 * zeta * beta))
    masses = total(model.mass, model.middle).diagonal()
    rates = 5 * zeta * rng.uniform(0.2, 2, model.size)
    return replace(model, damping=[*model.damping, Part(np.diag(rates * masses))])


def with_dampers(rng, model, count=None, between=0.4, least=0.0):
    count = pick(rng, [1, 1, 2]) if count is None else count
    dampers, bounds = [], dict(model.bounds)
    for number in range(count):
        dof, other = rng.choice(model.size, 2, replace=False).tolist()
        name = "d" if number and not model.bounds and rng.random() < 0.5 else "c"
        dampers.append(Device(dof, other if rng.random() < between else None, Part(1.0, name)))
        bounds[name] = (least, float(log_uniform(rng, 2, 50)))
    return replace(model, dampers=dampers, bounds=bounds)


def uncertain(rng, model, euclidean=0.25):
    model = replace(model, epsilon=float(log_uniform(rng, 5e-4, 5e-2)))
    if rng.random() < euclidean:
        weights = pick(rng, [None, None, (0, 1, 1), (0, 0, 1), (0.3, 0.5, 2)])
        return replace(model, norm="euclidean", weights=weights, reference=None)
    weights = pick(rng, [None] * 5 + [(0, 0, 1), (0.2, 1, 1), (1, 1, 1), (0, 2, 0.5)])
    given = float(log_uniform(rng, 0.5, 4)) if rng.random() < 0.2 else None
    return replace(model, weights=weights, reference=model.reference or given)
