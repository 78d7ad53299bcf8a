"""What a model's answers must be, by the definitions of docs/uncertainty.md."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg as sl
from scipy.optimize import linear_sum_assignment

from .models import total
from .truth import CERTAIN_TO, Oscillators, System, Unsure, natural_size


def undamped_modes(M, K):
    """ω² of the Hermitian part of K, and M times the modes. Massless rows are condensed."""
    heavy, K = M.any(axis=0), (K + K.conj().T) / 2
    condensed = K[np.ix_(heavy, heavy)]
    if not heavy.all():
        coupling = K[np.ix_(~heavy, heavy)]
        condensed -= coupling.conj().T @ np.linalg.solve(K[np.ix_(~heavy, ~heavy)], coupling)
    squares, shapes = sl.eigh(condensed, M[np.ix_(heavy, heavy)])
    return squares, M[:, heavy] @ shapes


def uniform_squares(model):
    angles = np.pi * np.arange(1, model.size + 1) / (2 * model.size + 2)
    return 2 * model.stiffness[0].base[0, 0] / model.mass[0].base[0, 0] * np.sin(angles) ** 2


def reference_of(model):
    if model.reference:
        return model.reference
    if model.is_uniform:
        return math.sqrt(uniform_squares(model)[0])
    middle = model.middle
    squares, _ = undamped_modes(total(model.mass, middle), total(model.stiffness, middle))
    return math.sqrt(squares[model.rigid_modes])


def weights_of(model):
    if model.norm == "euclidean":
        return model.weights or (1, 1, 1)
    (w_m, w_c, w_k), omega = model.weights or (0, 1, 1), reference_of(model)
    return w_m, w_c * omega, w_k * omega**2


def oscillators(model, mass, squares, rates):
    """Uncoupled equal masses in the model's norm, with its internal damping added to `rates`."""
    alpha, beta = model.rayleigh or (0, 0)
    rates = rates + alpha + beta * squares + 2 * (model.ratio or 0) * np.sqrt(squares)
    epsilon = model.epsilon / (mass if model.norm == "euclidean" else 1)
    return Oscillators(rates, squares, epsilon, weights_of(model), model.band)


def system_at(model, values, damper_share=1.0):
    if model.is_uniform:
        return oscillators(model, model.mass[0].base[0, 0], uniform_squares(model), 0)
    M, K = total(model.mass, values), total(model.stiffness, values)
    alpha, beta = model.rayleigh or (0, 0)
    C = total(model.damping, values) + alpha * M + beta * K
    if model.ratio or model.rigid_modes:
        squares, forces = (part[..., model.rigid_modes :] for part in undamped_modes(M, K))
        C = C + 2 * (model.ratio or 0) * (forces * np.sqrt(squares)) @ forces.conj().T
    gram = total(model.mass, model.middle)
    for damper in model.dampers:
        other = damper.to_dof
        if damper.mass:
            other = len(M)
            M, C, K, gram = (np.pad(matrix, (0, 1)) for matrix in (M, C, K, gram))
            M[other, other], gram[other, other] = map(damper.mass.at, (values, model.middle))
        stroke = np.eye(1, len(M), damper.dof)[0]
        if other is not None:
            stroke[other] = -1
        C = C + damper_share * damper.viscosity.at(values) * np.outer(stroke, stroke)
        if damper.stiffness:
            K = K + damper.stiffness.at(values) * np.outer(stroke, stroke)
    if model.rigid_modes:
        elastic = np.linalg.solve(M, forces)
        M, C, K, gram = (elastic.T @ matrix @ elastic for matrix in (M, C, K, gram))
    W = np.eye(len(M))
    if model.norm == "mass":
        heavy = gram.any(axis=0)
        W = W[:, heavy] @ np.linalg.cholesky(gram[np.ix_(heavy, heavy)])
    band = math.inf if model.mode_leaves_band else model.band
    return System(M, C, K, W, model.epsilon, weights_of(model), band)


@dataclass(frozen=True, eq=False)
class Expected:
    """The truth at one point of the box: a confirmed system for each case."""

    cases: list[dict[str, float]]
    systems: list[System]

    @property
    def abscissa(self):
        return max(system.abscissa for system in self.systems)

    @property
    def spectral_abscissa(self):
        return max(system.spectral_abscissa for system in self.systems)

    @property
    def size(self):
        deciding = max(self.systems, key=lambda system: system.abscissa)
        return natural_size(deciding.abscissa, deciding.spectral_abscissa)


def expected_at(model, values):
    systems = [system_at(model, values | case) for case in model.cases]
    for case, system in zip(model.cases, systems, strict=True):
        system.confirm()
        if model.mode_leaves_band:
            _confirm_counted_mode_decides(model, values | case, system)
        elif model.dampers and math.isfinite(model.band):
            _confirm_no_mode_crosses(model, values | case, system)
    return Expected(model.cases, systems)


def _confirm_no_mode_crosses(model, values, system):
    shares = [0, *np.geomspace(1e-3, 0.7, 10)] if model.size <= 40 else [0, 0.3]
    outside = {
        int((abs(stage.eigenvalues.imag) > edge * model.band).sum())
        for stage in (*(system_at(model, values, share) for share in shares), system)
        for edge in (0.99, 1.01)
    }
    if len(outside) > 1:
        raise Unsure("the dampers move a mode across the edge of the band")


def _confirm_counted_mode_decides(model, values, system):
    """Then the answer without a band is the answer, whichever other modes are counted."""
    followed = system_at(model, values, 0).eigenvalues
    counts = abs(followed.imag) <= model.band
    for share in np.linspace(0, 1, 41)[1:] ** 2:
        moved = system_at(model, values, share).eigenvalues
        followed = moved[linear_sum_assignment(abs(followed[:, None] - moved))[1]]
    counts |= abs(followed.imag) <= 0.99 * model.band
    if not counts[[np.argmin(abs(followed - system.rightmost)), np.argmax(followed.real)]].all():
        raise Unsure("a mode from above the band would decide")


def _axis(low, high, count):
    graded = np.geomspace(max(low, 1e-3 * high), high, count // 2) if low >= 0 else []
    return np.unique(np.append(np.linspace(low, high, count), graded))


def best_on_grid(model):
    """The best point of a grid over the box, which is then refined around it four times."""
    count = 101 if len(model.bounds) == 1 else 11
    axes = [_axis(low, high, count) for low, high in model.bounds.values()]
    best, lowest = None, math.inf
    for _ in range(5):
        points = np.random.default_rng(0).permutation(list(itertools.product(*axes)))
        for point in points:
            values = dict(zip(model.bounds, point.tolist(), strict=True))
            systems = [system_at(model, values | case) for case in model.cases]
            if best is None or not any(system.reaches(lowest) for system in systems):
                best, found = values, Expected(model.cases, systems)
                lowest = found.abscissa - CERTAIN_TO * found.size
        places = [np.argmin(abs(axis - x)) for axis, x in zip(axes, best.values(), strict=True)]
        axes = [
            np.linspace(axis[max(k - 1, 0)], axis[min(k + 1, len(axis) - 1)], 7)
            for axis, k in zip(axes, places, strict=True)
        ]
    return best


def is_lost(model, values, kind):
    """Whether "nominal" or "robust" stability is lost."""
    systems = (system_at(model, values | case) for case in model.cases)
    return any(s.reaches(0) if kind == "robust" else s.spectral_abscissa >= 0 for s in systems)


def first_loss(model, held, name, kind):
    """The first loss of stability that a fine grid over the parameter meets, or None."""
    grid = np.linspace(*model.bounds[name], 400 if kind == "nominal" else 200)
    if is_lost(model, held | {name: grid[0]}, kind):
        return grid[0]
    for safe, lost in itertools.pairwise(grid):
        if is_lost(model, held | {name: lost}, kind):
            for _ in range(25):
                half = (safe + lost) / 2
                is_below = is_lost(model, held | {name: half}, kind)
                safe, lost = (safe, half) if is_below else (half, lost)
            return lost
    return None


def frequencies(model, values):
    """The distinct damped angular frequencies, with no regard to a band."""
    unbanded = replace(model, band=math.inf)
    spectra = [system_at(unbanded, values | case).eigenvalues for case in model.cases]
    return np.unique(abs(np.concatenate(spectra).imag))
