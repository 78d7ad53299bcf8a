"""Small, well-scaled models of each kind of physics. Each is drawn from a random generator."""

import math
from dataclasses import replace

import numpy as np
import scipy.linalg as sl
import scipy.sparse as sp

from .bodies import rubbing, solid
from .drawing import damped, log_uniform, pick, uncertain, with_dampers
from .expected import reference_of, undamped_modes
from .models import Device, Model, Part


def _link(n, first, second=None):
    stroke = np.eye(1, n, first)[0] - (0 if second is None else np.eye(1, n, second)[0])
    return np.outer(stroke, stroke)


def _random_link(rng, n):
    return _link(n, *rng.choice(n, 2, replace=False))


def _chain(springs):
    stretch = np.diff(np.eye(len(springs) + 1)[:, 1:-1], axis=0)
    return stretch.T @ (springs[:, None] * stretch)


def _network(rng, n=None, grounded=True, lumped=False):
    """M and K of masses in a row, with a few springs across."""
    n = n or int(rng.integers(2, 9))
    springs = log_uniform(rng, 2, 30, n + 1)
    springs[[0, -1]] *= [grounded, grounded and rng.random() < 0.5]
    K = _chain(springs) + sum(rng.uniform(1, 10) * _random_link(rng, n) for _ in range(n // 3))
    M = np.diag(rng.uniform(0.5, 2, n))
    if not lumped and rng.random() < 0.3:
        M += 0.1 * (np.eye(n, k=1) + np.eye(n, k=-1))
    return M, K


def _model(M, K, C=None, **settings):
    return Model([Part(M)], [] if C is None else [Part(C)], [Part(K)], **settings)


def _finished(rng, model, kinds=("ratio", "rayleigh", "matrix"), dampers=None):
    return uncertain(rng, with_dampers(rng, damped(rng, model, kinds), dampers))


def _friction(rng, M, K):
    """A follower force, strong enough to make neighbouring modes meet at a factor near 1."""
    squares, forces = undamped_modes(M, K)
    k = rng.integers(len(squares) - 1)
    meeting = np.outer(forces[:, k], forces[:, k + 1]) * (squares[k + 1] - squares[k]) / 2
    contact = np.zeros_like(K)
    contact[tuple(rng.choice(len(K), 2, replace=False))] = rng.uniform(0.5, 3)
    return meeting - meeting.T + contact * (rng.random() < 0.5)


def _skew(rng, n):
    entries = rng.standard_normal((n, n)) * (rng.random((n, n)) < 3 / n)
    return entries - entries.T


def passive(rng):
    return _finished(rng, _model(*_network(rng)))


def friction(rng):
    M, K = _network(rng)
    follower = _friction(rng, M, K)
    if rng.random() < 0.5:
        loaded = K + pick(rng, [1e-3, 0.3, 1.1, 2]) * follower
        return _finished(rng, _model(M, loaded, reference=1.0))
    model = Model(
        [Part(M)], [], [Part(K), Part(follower, "p")], bounds={"p": (0, 2)}, reference=1.0
    )
    return _finished(rng, model, ("rayleigh", "matrix"), pick(rng, [0, 1]))


def flutter_window(rng):
    """Two modes cross in frequency, and flutter only while they are close."""
    coupling, crossing = log_uniform(rng, 3e-4, 1e-2), rng.uniform(0.1, 0.9)
    K = np.array([[1 - 0.1 * crossing, coupling], [-coupling, 1]])
    return Model(
        [Part(np.eye(2))],
        [Part(coupling * rng.uniform(0.3, 0.8) * np.eye(2))],
        [Part(K), Part(np.diag([0.1, 0]), "p")],
        bounds={"p": (0, 1)},
        epsilon=coupling * log_uniform(rng, 3e-3, 1e-1),
    )


def buckling(rng):
    M, K = _network(rng)
    load = pick(rng, [M, _link(len(M), rng.integers(len(M)))])
    load = load / sl.eigh(load, K, eigvals_only=True)[-1]  # buckles at a factor of 1
    if rng.random() < 0.3:
        bounds = {"p": (0, rng.uniform(1.1, 3))}
        model = Model([Part(M)], [], [Part(K), Part(-load, "p")], bounds=bounds, reference=1.0)
    else:
        factor = pick(rng, [0.99, 1.0001, 1.01, 1.5, 10, 300])
        model = _model(M, K - factor * load, reference=1.0)
    return _finished(rng, model, ("rayleigh", "matrix"), pick(rng, [0, 1]))


def rotation(rng):
    M, K = _network(rng)
    spin = _skew(rng, len(M))
    if rng.random() < 0.4:  # damping that rotates too, which destabilises
        stiffness = [Part(K), Part(0.1 * spin, "p")]
        model = Model([Part(M)], [Part(spin, "p")], stiffness, bounds={"p": (0, 4)})
        return _finished(rng, model, ("rayleigh", "matrix"), pick(rng, [0, 1]))
    if rng.random() < 0.3:  # buckled, but perhaps held up by its spin
        softened = K - 1.1 * undamped_modes(M, K)[0][1] * M
        return _finished(rng, _model(M, softened, 5 * spin, reference=1.0), ("matrix",))
    return _finished(rng, _model(M, K, log_uniform(rng, 0.05, 5) * spin))


def massless(rng):
    M, K = _network(rng, int(rng.integers(4, 9)), lumped=True)
    light = rng.choice(len(M), rng.integers(1, len(M) // 2 + 1), replace=False)
    M[light, light] = 0
    model = _model(M, K)
    if rng.random() < 0.3:
        rubbed = K.copy()
        rubbed[light[0], (light[0] + 1) % len(M)] += rng.uniform(-2, 2)
        model = _model(M, rubbed, reference=1.0)
    if rng.random() < 0.3:
        model = replace(model, damping=[Part(rng.uniform(0.1, 3) * _link(len(M), light[0]))])
    return uncertain(rng, with_dampers(rng, damped(rng, model), least=0.05), euclidean=0)


def uneven_damping(rng):
    """Modal damping, but one of the higher modes has next to none, none, or less than none."""
    M, K = _network(rng, int(rng.integers(4, 24)))
    squares, forces = undamped_modes(M, K)
    ratios = np.full(len(M), rng.uniform(0.02, 0.08))
    ratios[rng.integers(len(M) // 2, len(M))] = pick(rng, [1e-4, 0, 0, -1e-3, -0.05])
    C = 2 * (forces * ratios * np.sqrt(squares)) @ forces.T
    return uncertain(rng, with_dampers(rng, _model(M, K, (C + C.T) / 2), pick(rng, [0, 0, 1])))


def creep(rng):
    M, K = _network(rng)
    C = log_uniform(rng, 30, 3e3) * pick(rng, [_link(len(M), 0), _random_link(rng, len(M))])
    return _finished(rng, _model(M, K, C), dampers=pick(rng, [0, 1]))


def free_body(rng):
    pieces = [_network(rng, int(rng.integers(3, 6)), False) for _ in range(pick(rng, [1, 1, 2]))]
    M, K = (sl.block_diag(*matrices) for matrices in zip(*pieces, strict=True))
    dof, other = rng.choice(len(pieces[0][0]), 2, replace=False).tolist()
    dampers = [Device(dof, other, Part(1.0, "c"))]
    model = _model(M, K, dampers=dampers, bounds={"c": (0, 20)}, rigid_modes=len(pieces))
    return uncertain(rng, damped(rng, model, ("ratio", "rayleigh")), euclidean=0)


def soft_mount(rng):
    """A stiff body on a spring so soft that it looks free, perhaps beside one that is free."""
    pieces = [_network(rng, int(rng.integers(3, 6)), False) for _ in range(pick(rng, [1, 2]))]
    M, K = (sl.block_diag(*matrices) for matrices in zip(*pieces, strict=True))
    mounted, at = rng.integers(len(pieces[0][0]), size=2).tolist()
    stiffness = [Part(log_uniform(rng, 1e2, 1e7) * K), Part(_link(len(M), mounted))]
    dampers = [Device(at, None, Part(1.0, "c"))]
    model = Model([Part(M)], [], stiffness, dampers, {"c": (0, 3)}, rigid_modes=len(pieces) - 1)
    return uncertain(rng, damped(rng, model, ("ratio",)), euclidean=0)


def singular_at_middle(rng):
    """It looks free at the middle of the box, but is held on one side and buckles on the other."""
    if rng.random() < 0.5:
        M, K = _network(rng, grounded=False)
        load, bounds = _link(len(M), rng.integers(len(M))), (-1, 1)
    else:
        M, K = _network(rng)
        load, bounds = -undamped_modes(M, K)[0][0] * M, (0, 2)
    model = Model([Part(M)], [], [Part(K), Part(load, "p")], bounds={"p": bounds}, reference=1.0)
    return _finished(rng, model, ("matrix",), pick(rng, [0, 1]))


def repeated(rng):
    copies = np.eye(pick(rng, [2, 3]))
    M, K = (np.kron(copies, matrix) for matrix in _network(rng, int(rng.integers(2, 4))))
    model = _model(M, 4 * M if rng.random() < 0.2 else K)
    return _finished(rng, model, ("ratio", "rayleigh"), pick(rng, [0, 1]))


def defective(rng):
    n, omega = pick(rng, [2, 2, 3]), rng.uniform(1, 3)
    if rng.random() < 0.3:  # critical damping
        C, K = np.diag(2 * omega * np.arange(1, n + 1)), np.diag((omega * np.arange(1, n + 1)) ** 2)
    else:
        C = log_uniform(rng, 0.02, 0.5) * np.eye(n)
        K = omega**2 * np.eye(n) + log_uniform(rng, 0.01, 1) * np.eye(n, k=1)
    turn = np.linalg.qr(rng.standard_normal((n, n)))[0] if rng.random() < 0.5 else np.eye(n)
    return uncertain(rng, _model(np.eye(n), turn.T @ K @ turn, turn.T @ C @ turn), euclidean=0.5)


def hysteretic(rng):
    M, K = _network(rng)
    loss = log_uniform(rng, 2e-3, 0.1) * pick(rng, [K, 10 * _random_link(rng, len(M))])
    return _finished(rng, _model(M, K + 1j * loss, reference=1.0), ("matrix",))


def tuned_mass(rng):
    model = damped(rng, _model(*_network(rng)))
    mass, omega = rng.uniform(0.05, 0.3), reference_of(model)
    bounds, spring = {"c": (0, 2 * mass * omega)}, Part(mass * omega**2 * rng.uniform(0.8, 1))
    if rng.random() < 0.4:
        bounds["k"], spring = (0.5, 1.5), Part(mass * omega**2, "k")
    absorber = Device(int(rng.integers(model.size)), None, Part(1.0, "c"), spring, Part(mass))
    return uncertain(rng, replace(model, dampers=[absorber], bounds=bounds), euclidean=0.15)


def worst_cases(rng):
    M, K = _network(rng)
    mass, damping, stiffness = [Part(M)], [], [Part(K)]
    terms, matrix = pick(
        rng,
        [
            (mass, _link(len(M), 0)),
            (damping, _skew(rng, len(M))),
            (stiffness, 5 * _random_link(rng, len(M))),
            (stiffness, _friction(rng, M, K)),
        ],
    )
    terms.append(Part(matrix, "w"))
    cases = {"w": [0.1, 0.7, 1.3]}  # evenly spaced, so that their middle has one meaning
    model = Model(mass, damping, stiffness, worst_case=cases, reference=1.0)
    return _finished(rng, model, ("rayleigh", "matrix"), 1)


def varying_structure(rng):
    M, K = _network(rng)
    mass, stiffness = [Part(M)], [Part(K)]
    if rng.random() < 0.5:
        mass.append(Part(_link(len(M), rng.integers(len(M))), "p"))
    if len(mass) == 1 or rng.random() < 0.3:
        stiffness.append(Part(10 * _random_link(rng, len(M)), "p"))
    kinds = ("ratio", "rayleigh", "rayleigh", "matrix", "matrix", "matrix")
    return _finished(
        rng, Model(mass, [], stiffness, bounds={"p": (0, 3)}), kinds, pick(rng, [0, 1])
    )


def mode_leaves_band(rng):
    """A damper near the support stiffens the first mode until it is above the band."""
    n = int(rng.integers(3, 7))
    M, K = np.diag(rng.uniform(0.8, 1.2, n)), _chain(np.append(rng.uniform(8, 12, n), 0))
    omega = math.sqrt(undamped_modes(M, K)[0][0])
    return _model(
        M,
        K,
        dampers=[Device(0, None, Part(1.0, "c"))],
        bounds={"c": (0, 40)},
        rayleigh=(0, rng.uniform(0.03, 0.06)),
        epsilon=rng.uniform(0.005, 0.03),
        band=omega * rng.uniform(1.02, 1.05),
        mode_leaves_band=True,
    )


def crowded_chain(rng):
    """Equal masses, so that many peaks of the boundary are nearly as high as each other."""
    n = pick(rng, [30, 45, 65, 80] * 6 + [310, 410, 520, 520, 700, 2010])
    M = rng.uniform(0.5, 2) * sp.eye_array(n, format="csr")
    K = rng.uniform(2, 30) * sp.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(n, n)).tocsr()
    model = _model(M, K, is_uniform=True, is_chain=n > 2000 or rng.random() < 0.5)
    kinds = ("rayleigh",) if n > 1000 else ("ratio", "rayleigh", "rayleigh")
    return uncertain(rng, damped(rng, model, kinds), euclidean=0.5)


def overlapping_peaks(rng):
    """The highest modes lie closer together than ε moves them, and one of them decides."""
    n, spring = int(rng.integers(301, 480)), log_uniform(rng, 1e2, 1e4)
    K = spring * sp.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(n, n)).tocsr()
    model = _model(sp.eye_array(n, format="csr"), K, is_uniform=True, is_chain=rng.random() < 0.5)
    return replace(
        model,
        rayleigh=(rng.uniform(0.1, 1), 0),
        epsilon=float(log_uniform(rng, 1e-3, 1e-2)),
        norm="euclidean",
    )


def damped_chain(rng):
    n = int(rng.integers(26, 60))
    masses = np.linspace(1, pick(rng, [1, 1, 3]), n)
    springs = np.append(np.full(n, 200.0), pick(rng, [0, 200]))
    model = _model(np.diag(masses), _chain(springs), is_chain=True)
    return _finished(rng, model, ("ratio", "rayleigh"))


def coupled(rng):
    """No padding: every DOF takes part."""
    n = int(rng.integers(61, 100)) if rng.random() < 0.75 else pick(rng, [150, 310, 410, 510, 600])
    M, K = _network(rng, n)
    kind = pick(rng, ["passive", "passive", "friction", "rotation", "buckling"])
    C = 0.1 * _skew(rng, n) if kind == "rotation" else None
    if kind == "friction":
        K = K + 0.3 * np.triu(_skew(rng, n))
    if kind == "buckling":
        K = K - 100 * _link(n, rng.integers(n))
    is_definite = kind in ("passive", "rotation")
    model = _model(M, K, C, reference=None if is_definite else 1.0)
    return _finished(rng, model, ("ratio", "rayleigh") if is_definite else ("rayleigh",))


# How many seeds each has in one round of them all.
SHARES = {
    passive: 6,
    friction: 6,
    flutter_window: 1,
    buckling: 6,
    rotation: 5,
    massless: 6,
    uneven_damping: 4,
    creep: 2,
    free_body: 4,
    singular_at_middle: 2,
    repeated: 2,
    defective: 2,
    hysteretic: 2,
    tuned_mass: 2,
    worst_cases: 2,
    varying_structure: 2,
    mode_leaves_band: 1,
    crowded_chain: 2,
    damped_chain: 2,
    coupled: 1,
    soft_mount: 2,
    overlapping_peaks: 1,
}
_CYCLE = [f for turn in range(max(SHARES.values())) for f, share in SHARES.items() if turn < share]
# The bodies are costly, and have seeds of their own.
BODIES, BODY_SEEDS = (solid, rubbing, rubbing, rubbing), range(2040, 2280)


def family_of(seed):
    return BODIES[seed % len(BODIES)] if seed in BODY_SEEDS else _CYCLE[seed % len(_CYCLE)]
