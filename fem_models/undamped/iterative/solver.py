"""What `KrylovModes` does, by iteration. It raises `Unsuited` where factors would do better."""

from __future__ import annotations

import logging
import math
from functools import cached_property

import numpy as np

from psa_damping.linalg.conjugate import ConjugateGradients, NotDefinite, inner, least_if_definite
from psa_damping.linalg.matrices import Array, Matrix, noise, times
from psa_damping.runtime.progress import stage

from ...limits import check_memory, iterative_bytes
from .costs import Costs
from .lobpcg import Lobpcg
from .two_level import TwoLevel

log = logging.getLogger(__name__)

_LEAST_COUNT = 12  # what a reduction starts from; each later request costs a test of its own
_GUARDS = 4  # vectors beyond those wanted, without which the last converge slowly
_SETTLED = 2e-9  # of ω²; a lightly damped mode's decay rate needs so many digits
_MOVED = 100  # times that, in a value that had converged
_APART = 1.01  # in ω²: a count is made between values that differ by more
_TRIAL_STEPS = 7  # enough to tell a condition of 10 from one of 100
_UNSEEN = 3  # a factor on the condition number, of which a short trial sees only a part
_BEST_CONDITION = 3  # of well-shaped cells; where even that would not pay, no trial is made
_NOT_POSITIVE = "K is not positive"
_STEPS_A_ROOT = 12  # times the root of the condition number: thrice what convergence should take


class Unsuited(Exception):
    """Its arguments are the reason, and the bytes that factors would need."""


class IterativeModes:
    def __init__(
        self, mass: Matrix, stiffness: Matrix, prolongation: Matrix, rounding: float
    ) -> None:
        self._mass, self._stiffness = mass, stiffness
        self._costs = Costs(stiffness)
        if stiffness.diagonal().min() <= 0:
            raise self._unsuited(_NOT_POSITIVE)
        with stage("factorising the first-order mesh"):
            try:
                self._inverse = TwoLevel(mass, stiffness, prolongation, rounding)
                coarse = self._inverse.coarse
                self._shift, self._costs = coarse.shift, Costs(stiffness, coarse.fill)
                if coarse.buckled:
                    raise NotDefinite
                self._check_it_pays(_LEAST_COUNT, _BEST_CONDITION)
                self._condition = self._tried_condition()
            except NotDefinite:
                raise self._unsuited(_NOT_POSITIVE) from None
        self._check_it_pays(_LEAST_COUNT, self._condition)
        self._most_steps = int(_STEPS_A_ROOT * math.sqrt(max(self._condition, 10)))
        self._lobpcg = Lobpcg(mass, stiffness, self._inverse)
        self._count, self._counted_below = 0, -math.inf

    def _unsuited(self, reason: str) -> Unsuited:
        return Unsuited(reason, self._costs.direct_bytes)

    def _check_it_pays(self, count: int, condition: float) -> None:
        if not self._costs.favour_iteration(count, condition):
            raise self._unsuited(f"{count} modes of parts so thin or small converge slowly")

    def _shifted(self, x: Array, shift: float) -> Array:
        return times(self._stiffness, x) + shift * times(self._mass, x)

    @cached_property
    def _slack(self) -> int:
        """How many modes of the first-order mesh are rigid, or nearly so."""
        count = _LEAST_COUNT
        while True:
            squares, _, is_complete = self._inverse.coarse.lowest(count)
            if (slack := int((squares < self._shift).sum())) < len(squares) or is_complete:
                return slack
            count = 2 * len(squares)

    def _tried_condition(self) -> float:
        """Inertia forces bend the body, so they show where first-order cells lock."""
        shapes = self._inverse.coarse.lowest(self._slack + _LEAST_COUNT)[1]
        elastic = shapes[:, self._slack : self._slack + _LEAST_COUNT]
        motion = self._inverse.prolongation @ (elastic @ noise(elastic.shape[1], 1).real)
        trial = self._iteration(times(self._mass, motion))
        for _ in range(_TRIAL_STEPS):
            trial.step()
        low, high = trial.extremes()
        return high / low

    def _iteration(self, forces: Array) -> ConjugateGradients:
        return ConjugateGradients(lambda x: self._shifted(x, self._shift), self._inverse, forces)

    def deflect(self, forces: Array, accuracy: float) -> Array:
        """`accuracy` is relative, in the norm of the strain energy."""
        iteration = self._iteration(forces)
        # What the steps to come would add, as a multiple of the last, if they fall as expected.
        root = math.sqrt(self._condition)
        remainder = max((root - 1) ** 2 / (4 * root), 0.1)
        for _ in range(self._most_steps):
            try:
                iteration.step()
            except NotDefinite:
                break
            gains = iteration.gains
            if (remainder * gains[-1] <= accuracy**2 * gains.sum(axis=0)).all():
                return iteration.solution
        raise self._unsuited("a static deflection did not converge")

    def most_work(self, forces: Array) -> Array:
        """The preconditioner falls short of K⁻¹ by no more than the condition number."""
        parts = np.ascontiguousarray(forces, complex).view(float)
        works = inner(parts, self._inverse(parts))
        return _UNSEEN * self._condition * abs(works[::2] + works[1::2])

    def lowest(self, count: int) -> tuple[Array, Array, bool]:
        """At least `count` values of ω² with their shapes, shown to be the lowest."""
        if count > self._count:
            count = self._converged(max(count, self._slack + _LEAST_COUNT))
            with stage("checking that no mode is missed"):
                self._confirm(count)
        lobpcg, count = self._lobpcg, self._count
        return lobpcg.squares[:count].copy(), lobpcg.block.shapes[:, :count].copy(), False

    def count_below(self, square: float) -> int:
        while square > self._counted_below:
            self.lowest(max(3 * self._count // 2, 1))
        return int((self._lobpcg.squares[: self._count] < square).sum())

    def _converged(self, count: int) -> int:
        """The count rises to the end of any group of equal frequencies."""
        coarse = self._inverse.coarse.lowest(count + _GUARDS)[0]
        count = self._end_of_group(coarse, count)
        while True:
            self._make_room(count)
            with stage(f"finding {count} modes"):
                self._iterate(count)
            if (end := self._end_of_group(self._lobpcg.squares, count)) == count:
                return count
            count = end

    def _end_of_group(self, squares: Array, count: int) -> int:
        is_apart = squares[count:] > _APART * squares[count - 1 : -1] + self._shift
        return count + int(np.argmax(np.append(is_apart, True)))

    def _make_room(self, count: int) -> None:
        lobpcg, width = self._lobpcg, count + max(_GUARDS, count // 5)
        if lobpcg.block.width >= count + _GUARDS // 2:
            return
        self._check_it_pays(count, self._condition)
        check_memory(iterative_bytes(self._mass.shape[0], width), f"{count} modes of this model")
        shapes = self._inverse.coarse.lowest(width)[1][:, :width]
        lobpcg.widen(times(self._inverse.prolongation, shapes), width)
        if lobpcg.block.width < width:
            raise self._unsuited("the first-order mesh has too few modes")

    def _iterate(self, count: int) -> None:
        lobpcg = self._lobpcg
        chosen = np.arange(lobpcg.block.width)
        for _ in range(self._most_steps):
            corrections = lobpcg.estimate_errors(chosen)
            squares = lobpcg.squares
            allowed = _SETTLED * np.maximum(squares, 1e-4 * squares[count - 1])
            is_open = lobpcg.errors > allowed
            log.debug("%d of %d modes have converged", count - is_open[:count].sum(), count)
            if not is_open[:count].any():
                return lobpcg.rest()
            lobpcg.step(chosen[is_open[chosen]], corrections[:, is_open[chosen]])
            # A mode that comes down past a converged one takes its place.
            chosen = np.flatnonzero(is_open | (squares - lobpcg.squares > _MOVED * allowed))
        raise self._unsuited("the modes did not converge")

    def _confirm(self, count: int) -> None:
        """If a term of rank `count` makes K − σM definite, no more modes lie below σ."""
        (shapes, inertia, _), squares = self._lobpcg.block, self._lobpcg.squares
        level = squares[count - 1] * (1 + (_APART - 1) / 10) + self._shift / 2
        lifts = np.where(np.arange(len(squares)) < count, 2 * level, 0.0)[:, None]
        known = squares[:, None] - level + lifts

        def lifted(x: Array) -> Array:
            return self._shifted(x, -level) + inertia @ (lifts * (inertia.T @ x))

        def preconditioner(forces: Array) -> Array:
            modal = shapes.T @ forces
            rest = self._inverse(forces - inertia @ modal)
            return rest + shapes @ (modal / known - inertia.T @ rest)

        roots = self._inverse.roots
        if least_if_definite(lifted, preconditioner, roots, 2 * self._most_steps) is None:
            raise self._unsuited("a mode may have been missed")
        self._count, self._counted_below = count, level
