"""An approximate inverse of K: an exact solve on the first-order mesh, between two smoothings."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from psa_damping.linalg.conjugate import ConjugateGradients
from psa_damping.linalg.matrices import Array, Matrix, noise, times
from psa_damping.linalg.products import sparse_times

from ..krylov import KrylovModes

_SMOOTHED = 9  # the smoother damps the eigenvalues down to the largest over this
_LANCZOS_STEPS, _SAFETY = 12, 1.1  # the estimate of the largest is from below, within 5 % or so
_DEGREE = 2  # each costs a product with K on both sides; more saves less than it costs


class TwoLevel:
    """Symmetric and positive. The smoother is Chebyshev's, in single precision on a unit diagonal.

    `coarse` has the first-order mesh's factors, and finds its modes.
    """

    def __init__(
        self, mass: Matrix, stiffness: Matrix, prolongation: Matrix, rounding: float
    ) -> None:
        self.prolongation, self._restriction = prolongation, sp.csr_array(prolongation.T)
        coarse_mass, coarse_stiffness = (
            self._restriction @ (matrix @ prolongation) for matrix in (mass, stiffness)
        )
        self.coarse = KrylovModes(coarse_mass, coarse_stiffness, rounding)
        self.roots = np.sqrt(stiffness.diagonal())[:, None]
        scale = (1 / self.roots[:, 0]).astype(np.float32)
        values = np.repeat(1 / self.roots[:, 0], np.diff(stiffness.indptr))
        values = np.multiply(values, stiffness.data, out=values).astype(np.float32)
        values *= scale[stiffness.indices]
        self._unit = sp.csr_array((values, stiffness.indices, stiffness.indptr), stiffness.shape)
        self._steps = self._chebyshev_steps()

    def __call__(self, forces: Array) -> Array:
        scaled = forces / self.roots
        sizes = abs(scaled).max(axis=0) + 1e-300  # single precision has little range
        rhs = (scaled / sizes).astype(np.float32)
        x = self._steps[0] * rhs
        self._smooth(x, rhs, self._steps[1:])
        left = times(self._restriction, (rhs - sparse_times(self._unit, x)) * self.roots)
        x += times(self.prolongation, self.coarse.deflect(left)) * self.roots
        self._smooth(x, rhs, self._steps)
        return x * (sizes / self.roots)

    def _smooth(self, x: Array, rhs: Array, steps: list[float]) -> None:
        for step in steps:
            x += step * (rhs - sparse_times(self._unit, x))

    def _chebyshev_steps(self) -> list[float]:
        start = noise(len(self.roots), 1).real.astype(np.float32)
        lanczos = ConjugateGradients(lambda x: sparse_times(self._unit, x), lambda x: x, start)
        for _ in range(_LANCZOS_STEPS):
            lanczos.step()
        high = _SAFETY * lanczos.extremes()[1]
        low = high / _SMOOTHED
        nodes = np.cos(np.pi * (np.arange(_DEGREE) + 0.5) / _DEGREE)
        return (2 / (high + low + (high - low) * nodes)).tolist()
