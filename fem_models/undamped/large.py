"""Modes and static deflections of a large structure: by iteration if that pays, else directly."""

from __future__ import annotations

import logging
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from psa_damping.linalg.factorization import negative_count
from psa_damping.linalg.matrices import Array, Matrix
from psa_damping.linalg.threads import threads_for
from psa_damping.runtime.progress import stage

from ..limits import check_memory
from .iterative.solver import IterativeModes, Unsuited
from .krylov import KrylovModes

log = logging.getLogger(__name__)


class LargeModes:
    """`prolongation` makes the map from a coarse mesh, where there is one."""

    def __init__(
        self,
        mass: Matrix,
        stiffness: Matrix,
        rounding: float,
        prolongation: Callable[[], Matrix] | None,
    ) -> None:
        self._mass, self._stiffness, self._rounding = mass, stiffness, rounding
        self._prolongation = prolongation
        self._iterative: IterativeModes | None = None

    @property
    def iterates(self) -> bool:
        return self._prolongation is not None

    @cached_property
    def direct(self) -> KrylovModes:
        with stage("factorising K"):
            return KrylovModes(self._mass, self._stiffness, self._rounding)

    @property
    def buckled(self) -> int:
        return self._either(lambda _: 0, lambda: self.direct.buckled)

    def lowest(self, count: int) -> tuple[Array, Array, bool]:
        """At least `count` values of ω² with their shapes, unless (True) these are all."""

        def directly() -> tuple[Array, Array, bool]:
            direct = self.direct
            with stage(f"finding {count} modes"):
                return direct.lowest(count)

        return self._either(lambda iterative: iterative.lowest(count), directly)

    def deflect(self, forces: Array, accuracy: float = 1e-6) -> Array:
        """The static response, on a very small shift. `accuracy` is that of an iteration."""
        if forces.dtype.kind == "c" and self._stiffness.dtype.kind == self._mass.dtype.kind == "f":
            parts = self.deflect(np.ascontiguousarray(forces).view(float), accuracy)
            return np.ascontiguousarray(parts).view(complex)
        return self._either(
            lambda iterative: iterative.deflect(forces, accuracy),
            lambda: self.direct.deflect(forces),
        )

    def most_work(self, forces: Array) -> Array:
        """A quick bound on fᴴ K⁻¹ f for each column; infinite where solving is as quick."""
        return self._either(
            lambda iterative: iterative.most_work(forces), lambda: np.full(forces.shape[1], np.inf)
        )

    def count_below(self, square: float) -> int | None:
        def by_inertia() -> int | None:
            with stage("checking that no mode is missed"):
                return negative_count(self._stiffness - square * self._mass)

        return self._either(lambda iterative: iterative.count_below(square), by_inertia)

    def _either(
        self, iterate: Callable[[IterativeModes], Any], otherwise: Callable[[], Any]
    ) -> Any:
        with threads_for(0):
            if self._prolongation is not None:
                try:
                    self._iterative = self._iterative or IterativeModes(
                        self._mass, self._stiffness, self._prolongation(), self._rounding
                    )
                    return iterate(self._iterative)
                except Unsuited as unsuited:
                    reason, needed = unsuited.args
                log.info("factorising instead of iterating, because %s", reason)
                self._prolongation = self._iterative = None
                check_memory(needed, f"Iteration does not suit, because {reason}; the factors")
            return otherwise()
