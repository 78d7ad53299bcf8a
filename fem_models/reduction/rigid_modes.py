"""Telling rigid-body modes from elastic ones."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from psa_damping.linalg.matrices import Array, Matrix, adjoint

_DOUBLE_ROUNDING = 4e-15
_ASSEMBLY_ROUNDING = 1e-11  # what another program's element matrices may be off by
_TOO_LONG_TO_TYPE, _MANY = 9, 5  # digits, and different numbers
_GAP = 100  # in ω², between the rigid-body modes of a rounded export and its first elastic one
_MOST_LEAK = 2e-3  # more would need an elastic mode that is itself within rounding
_FEELS_NOTHING = 1e-7  # of the forces that a matrix could give a motion of that size


def rounding_of(matrices: Sequence[Matrix]) -> float:
    """The relative rounding error of exported entries, from how many digits they carry."""
    worst = _DOUBLE_ROUNDING
    for matrix in matrices:
        mantissas = _mantissas(abs(matrix.data.real[:: 1 + matrix.nnz // 2000]))
        for digits in range(1, 15):
            scaled = mantissas * 10.0 ** (digits - 1)
            if (abs(scaled - np.rint(scaled)) <= 1e-15 * scaled).all():
                # Typed numbers are exact. In a rounded export, many fill all the digits.
                filling = np.unique(np.rint(scaled)[np.rint(scaled) % 100 != 0])
                is_long = digits >= _TOO_LONG_TO_TYPE and not is_typed([matrix])
                if is_long or (digits >= 5 and len(filling) >= _MANY):
                    worst = max(worst, 0.5 * 10.0 ** (1 - digits))
                break
    return worst


def is_typed(matrices: Sequence[Matrix]) -> bool:
    """Whether the largest entries are round, as a stiff link's are, apart from what was added."""
    entries = np.concatenate([abs(matrix.data.real) for matrix in matrices])
    scaled = 1e3 * _mantissas(entries[entries >= 1e-3 * entries.max(initial=0)][:2000])
    return bool((abs(scaled - np.rint(scaled)) <= 1e-8 * scaled).all())


def _mantissas(entries: Array) -> Array:
    entries = entries[(entries > 1e-290) & (entries < 1e290)]
    return entries / 10.0 ** np.floor(np.log10(entries))


@dataclass(frozen=True, eq=False)
class RigidModes:
    """`given` overrides the count. A motion is rigid only if none of the `springs` or the
    `restraints` acts on it, and none of the `drags` feeds it energy."""

    rounding: float
    given: int | None
    is_assembled_elsewhere: bool
    springs: Sequence[Matrix]
    restraints: Callable[[], Iterable[Matrix]]
    drags: Callable[[], Iterable[Matrix]]

    def without_strain(self, stiffness: Matrix, squares: Array, shapes: Array) -> int:
        """How many modes have no more strain energy than rounding K's entries could give."""
        order = np.argsort(abs(squares), kind="stable")
        suspect = max(self.rounding, _ASSEMBLY_ROUNDING * self.is_assembled_elsewhere)
        magnitudes, shares = abs(stiffness), np.empty(0)
        is_sprung = magnitudes.sum(axis=1) > 0
        for start in range(0, len(order), 8):
            block = shapes[:, order[start : start + 8]]
            energies = abs(np.einsum("ij,ij->j", block.conj(), stiffness @ block))
            bounds = np.einsum("ij,ij->j", abs(block), magnitudes @ abs(block))
            # A mass that no spring touches has no energy to compare with.
            loose = abs(block[is_sprung]).max(axis=0, initial=0) <= 1e-10 * abs(block).max(axis=0)
            shares = np.append(shares, np.where(loose, 0, energies / np.maximum(bounds, 1e-300)))
            if shares[-1] > suspect:
                break
        sizes = np.append(abs(squares[order]), np.inf)
        for count in range(int(np.argmax(np.append(shares, 1) > suspect)), 0, -1):
            gap = _GAP if shares[count - 1] <= self.rounding else _GAP**2
            if shares[count - 1] <= _DOUBLE_ROUNDING or sizes[count] > gap * sizes[count - 1]:
                return count
        return 0

    def is_doubtful(self, stiffness: Matrix, rigid: Array) -> bool:
        """Whether one of these has more strain energy than arithmetic alone would leave."""
        energies = abs(np.einsum("ij,ij->j", rigid.conj(), stiffness @ rigid))
        bounds = np.einsum("ij,ij->j", abs(rigid), abs(stiffness) @ abs(rigid))
        is_touched = bounds > 1e-16 * abs(stiffness).max() * (abs(rigid) ** 2).sum(axis=0)
        return self.given is None and bool(
            (is_touched & (energies > _DOUBLE_ROUNDING * bounds)).any()
        )

    def unsprung(self, shapes: Array, leak: float) -> tuple[Array, int]:
        """A rotation that puts first those which no stated spring holds, and their number.

        `leak` is the share of the first elastic mode that rounding may have mixed into them.
        """
        return self._untouched(shapes, self.springs, (), min(10 * leak, _MOST_LEAK))

    def unrestrained(self, shapes: Array) -> tuple[Array, int]:
        """The same for those that stay rigid all over the box."""
        return self._untouched(shapes, self.restraints(), self.drags())

    def _untouched(
        self,
        shapes: Array,
        restraints: Iterable[Matrix],
        drags: Iterable[Matrix],
        leak: float = 0.0,
    ) -> tuple[Array, int]:
        count = shapes.shape[1]
        tolerance = max(_FEELS_NOTHING, 100 * self.rounding, leak)
        sizes = np.linalg.norm(shapes, axis=1)
        # Where they rest, they are rounding; what has leaked in is a share of the whole motion.
        sizes = np.maximum(sizes, (1 if leak > 1e-3 * _FEELS_NOTHING else 1e-3) * sizes.max())
        forces = [np.zeros((count, count))]
        for matrix in restraints:
            bounds = abs(matrix) @ sizes
            forces.append((matrix @ shapes)[bounds > 0] / bounds[bounds > 0, None])
            forces[-1] = forces[-1] / np.sqrt(max(len(forces[-1]), 1))
        for matrix in drags:
            work = adjoint(shapes) @ (matrix @ shapes) / (sizes @ (abs(matrix) @ sizes) + 1e-300)
            rates, motions = np.linalg.eigh(work + adjoint(work))
            forces.append(adjoint(motions * np.minimum(rates, 0)))
        _, strengths, rows = np.linalg.svd(np.vstack(forces), full_matrices=False)
        if (rigid := int((strengths <= tolerance).sum())) == count:
            return np.eye(count), count
        return adjoint(rows[::-1]), rigid
