"""The lowest modes of a large structure, by block Lanczos on one factorisation.

Unlike ARPACK this goes on from where it stopped when more modes are wanted, solves for several
right-hand sides at once, takes a singular M of any rank, and finds repeated frequencies.
"""

from __future__ import annotations

import numpy as np

from psa_damping import InputError
from psa_damping.linalg.factorization import (
    Factorization,
    factorize,
    factorize_stiffness,
    negative_count,
)
from psa_damping.linalg.matrices import Array, Matrix, adjoint, is_real, times
from psa_damping.linalg.orthonormal import new_directions

from .dense_modes import NEITHER, dense_modes, typical_square

_BLOCK = 8  # wider than a free body's six equal eigenvalues, and cheap to solve together
# A wide block costs half as much a column, but needs more columns unless many modes are wanted.
_MODES_A_BLOCK, _MOST_BLOCKS = 24, 4
_VECTORS_A_MODE = 2.3  # none settle sooner, and each look costs a dense eigenproblem
_SHIFT_RATIO = 8  # between two such shifts, any mode converges by a digit in a few steps
_MOST_SHIFTS = 24  # from rounding to 1e12 times the typical ω²
_SETTLED = 1e-7  # relative change of ω² from one check to the next
_SOUND = 1e-2  # a true root keeps the energy of white noise; one wrong pivot changes it by about 1
_COPIES = 1e-6  # relative; values of ω² this close may be one, since they settle to a tenth of it


class KrylovModes:
    """`rounding` is the relative error of K's entries; the shift must rise above it."""

    def __init__(self, mass: Matrix, stiffness: Matrix, rounding: float) -> None:
        self._mass, self._stiffness = mass, stiffness
        self.shift = typical_square(mass, stiffness) * float(np.clip(10 * rounding, 1e-10, 1e-7))
        shifted = stiffness + self.shift * mass
        try:
            self._factors = factorize_stiffness(shifted)
        except np.linalg.LinAlgError:
            raise InputError(NEITHER) from None
        self._dtype = shifted.dtype
        # The basis is stored orthonormal after scaling by this, which evens out the units.
        self._scale = np.sqrt(abs(shifted.diagonal()))[:, None]
        self._scale[self._scale == 0] = self._scale.max()
        self._generator = np.random.default_rng(0)
        self._rows = np.empty((16 * _BLOCK, mass.shape[0]), self._dtype)
        self._count, self._width = 0, _BLOCK
        self._forces = np.empty((mass.shape[0], 0), self._dtype)
        self._small = [np.empty((0, 0), self._dtype)] * 2
        self._squares = np.empty(0)
        self.buckled = negative_count(shifted, self._factors) or 0
        self._has_buckled = not self.buckled

    @property
    def fill(self) -> int | None:
        """The number of entries in the factor, if it tells."""
        return getattr(self._factors, "fill", lambda: None)()

    def deflect(self, forces: Array) -> Array:
        """The static response, on the factorisation's very small shift."""
        return self._factors.solve(forces.astype(self._dtype, copy=False))

    def random_deflections(self, count: int) -> Array | None:
        """Gaussian, with the covariance K⁻¹; None unless the factors give that."""
        size = self._mass.shape[0]
        white = np.random.default_rng(3).standard_normal((count, size)).T
        found = getattr(self._factors, "root_solve", lambda _: None)(white)
        if found is None:
            return None
        x, own = found[:, [0, -1]], white[:, [0, -1]]
        energy = np.vdot(x, times(self._stiffness, x) + self.shift * times(self._mass, x))
        return found if abs(energy - np.vdot(own, own)) < _SOUND else None

    def lowest(self, count: int) -> tuple[Array, Array, bool]:
        """At least `count` values of ω² with their shapes, unless (True) these are all."""
        if not self._has_buckled:
            self._take_in_buckled()
        self._width = max(self._width, _BLOCK * min(count // _MODES_A_BLOCK, _MOST_BLOCKS))
        while True:
            grew = [self._step() for _ in range(1 + self._count // (20 * self._width))]
            if any(grew) and self._count < _VECTORS_A_MODE * count:
                continue
            squares, rotation, massless = dense_modes(self._small[0], self._small[1])
            finite = np.arange(len(squares) - massless)
            settled = self._settled(squares[finite]) if any(grew) else len(finite)
            if not any(grew) or (settled >= count and not self._widened(squares[finite[:settled]])):
                chosen = np.sort(finite[:settled])
                shapes = times(self._rows[: self._count].T, rotation[:, chosen]) / self._scale
                return squares[chosen], shapes, not any(grew)

    def _take_in_buckled(self) -> None:
        """A shift near zero finds the modes near zero, so further ones get shifts of their own."""
        shift, left, factors = self.shift, self.buckled, self._factors
        for _ in range(_MOST_SHIFTS):
            shift, before, nearer = _SHIFT_RATIO * shift, left, factors
            shifted = self._stiffness + shift * self._mass
            factors = factorize(shifted, "symmetric" if is_real(shifted) else "general")
            count = negative_count(shifted, factors)
            left = before if count is None else count
            last = np.empty(0)
            while left < before and [self._step(nearer), self._step(factors)].count(True):
                squares = dense_modes(self._small[0], self._small[1])[0]
                found = squares[(-shift <= squares) & (squares < -shift / _SHIFT_RATIO)]
                if len(found) == len(last) >= before - left and np.allclose(found, last, 1e-11, 0):
                    break
                last = found
            if not left:
                self._has_buckled = True
                return
        raise InputError(NEITHER)

    def _settled(self, squares: Array) -> int:
        """How many leading values have stopped moving."""
        before, self._squares = self._squares, squares
        shared = min(len(before), len(squares))
        changes = abs(squares[:shared] - before[:shared])
        moving = changes > _SETTLED * abs(squares[:shared]) + 1e-6 * self.shift
        return int(np.argmax(np.append(moving, True)))

    def _widened(self, squares: Array) -> bool:
        """A block finds no more copies of a frequency than it has columns."""
        first, last = squares[: 1 - self._width], squares[self._width - 1 :]
        if not (abs(last - first) <= _COPIES * abs(last) + self.shift * 1e-3).any():
            return False
        self._width *= 2
        self._step()
        self._step()
        return True

    def _step(self, factors: Factorization | None = None) -> bool:
        basis = self._rows[: self._count].T
        fresh = self._generator.standard_normal((len(basis), self._width - self._forces.shape[1]))
        forces = np.hstack([self._forces, times(self._mass, fresh / self._scale)])
        vectors = self._scale * (factors or self._factors).solve(forces.astype(self._dtype))
        new = new_directions(basis, basis, vectors, lambda block: block, drop=1e-12)[0]
        start, self._count = self._count, self._count + new.shape[1]
        if self._count > len(self._rows):
            spare = np.empty((2 * self._count, len(basis)), self._dtype)
            spare[:start], self._rows = self._rows[:start], spare
        self._rows[start : self._count] = new.T
        shapes = np.ascontiguousarray(new / self._scale)
        self._forces = times(self._mass, shapes)
        for index, images in enumerate((self._forces, times(self._stiffness, shapes))):
            border = times(adjoint(self._rows[: self._count].T), images / self._scale)
            small = self._small[index] = np.pad(self._small[index], (0, new.shape[1]))
            small[:, start:], small[start:] = border, adjoint(border)
        return new.shape[1] > 0
