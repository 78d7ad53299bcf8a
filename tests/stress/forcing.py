"""Sends a small model down the routes of a large one, and notes which really ran.

This is the only file that knows the product's private names.
"""

from contextlib import ExitStack, contextmanager
from unittest.mock import patch

from fem_models.model import model
from fem_models.reduction import conditions, routes
from fem_models.reduction.friction import start
from fem_models.undamped import finder
from fem_models.undamped.iterative.costs import Costs
from fem_models.undamped.iterative.solver import IterativeModes
from psa_damping.backends import dense, large_dense, modal, sparse
from psa_damping.minimization import methods
from psa_damping.registry import registered

LOWERED_TO = 24  # forced models are larger than this
BACKENDS = {
    "dense": dense.DenseBackend,
    "large dense": large_dense.LargeDenseBackend,
    "modal": modal.ModalBackend,
    "sparse": sparse.SparseBackend,
}
ROUTES = ("all modes", "reduced", "friction", "own DOF")
PATHS = (
    *(f"route: {name}" for name in ROUTES),
    *(f"back end: {name}" for name in BACKENDS),
    "modes: iterative",
)

_SOLVER_SWITCHES = [
    (methods, "_LARGEST_DIRECT"),
    (dense, "_LARGEST_SVD"),
    (large_dense, "_SCANNED_FROM"),
    (sparse, "_SPARSE_FROM"),
]
_ROUTE_SWITCHES = [
    (conditions, "_SMALL"),
    (conditions, "_ALL_MODES_OF_MATRICES"),
    (conditions, "_SPARSE_FROM"),
    (finder, "_DENSE_UP_TO"),
    (model, "_ITERATES_FROM"),
]
# Lowered for other models than chains, this one would only make them ask for max_frequency.
_CHAIN_SWITCH = (conditions, "_ALL_MODES_OF_CHAINS")


@contextmanager
def forced(forcing, is_chain):
    """`forcing` is "none", "large" (every switch is lowered), or the back end to prefer."""
    switches = [] if forcing in ("none", "dense") else list(_SOLVER_SWITCHES)
    if forcing in ("large", "sparse"):
        switches += [*_ROUTE_SWITCHES, *([_CHAIN_SWITCH] if is_chain else [])]
    with ExitStack() as stack:
        for module, name in switches:
            stack.enter_context(patch.object(module, name, LOWERED_TO))
        if forcing == "large":
            stack.enter_context(patch.multiple(start, _MOST_SHARE=2.0, _DOFS_A_MODE=1))
            stack.enter_context(patch.object(Costs, "favour_iteration", lambda *_: True))
        if backend := BACKENDS.get(forcing):
            usual = backend.priority
            preferred = staticmethod(lambda polynomial: 100 * usual(polynomial))
            stack.enter_context(patch.object(backend, "priority", preferred))
        yield


@contextmanager
def watched():
    """Yields a set that fills with the routes, back ends and factorisations that do work."""
    used, names = set(), {backend: name for name, backend in BACKENDS.items()}

    def noting(owner, method, label, afterwards=False):
        original = getattr(owner, method)

        def noted(self, *arguments, **options):
            if not afterwards:
                used.add(label(self))
            answer = original(self, *arguments, **options)
            used.add(label(self))
            return answer

        return patch.object(owner, method, noted)

    def exact_route(route):
        return f"route: {'own DOF' if route.coordinates.basis is None else 'all modes'}"

    def friction_route(route):
        return f"route: {'own DOF' if route._has_failed else 'friction'}"

    def backend_name(backend):
        return f"back end: {names.get(type(backend), type(backend).__name__)}"

    with ExitStack() as stack:
        stack.enter_context(noting(routes.ExactRoute, "solve", exact_route))
        stack.enter_context(noting(routes.ReducedRoute, "solve", lambda _: "route: reduced"))
        stack.enter_context(noting(routes.FrictionRoute, "solve", friction_route, afterwards=True))
        stack.enter_context(
            noting(IterativeModes, "lowest", lambda _: "modes: iterative", afterwards=True)
        )
        for backend in BACKENDS.values():
            stack.enter_context(noting(backend, "vertical_search", backend_name))
        for kind in registered("factorizations"):
            stack.enter_context(noting(kind, "solve", lambda f: f"factors: {type(f).__name__}"))
        yield used
