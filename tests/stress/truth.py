"""Eigenvalues and the abscissa of given matrices, densely. Nothing here imports the product."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.linalg as sl
from scipy.optimize import brentq

CERTAIN_TO = 1e-8  # of the abscissa's natural size
_ROUNDING = 1e-11  # by which a disguise, such as a penalty support, may change an entry
_SMALL = 40


class Unsure(Exception):
    """The truth cannot vouch for its answer."""


@dataclass(frozen=True, eq=False)
class System:
    """z is inside when ε p_w(|z|) ‖Wᵀ P(z)⁻¹ W‖ ≥ 1 and |Im z| ≤ band.

    W Wᵀ is the norm's Gram matrix. Rows of M that are zero must be zero in W too.
    """

    M: np.ndarray
    C: np.ndarray
    K: np.ndarray
    W: np.ndarray
    epsilon: float
    weights: tuple[float, float, float]
    band: float = math.inf

    @cached_property
    def is_real(self):
        return not any(map(np.iscomplexobj, (self.M, self.C, self.K)))

    def level(self, z):
        w_m, w_c, w_k = self.weights
        return self.epsilon * np.sqrt((w_m * abs(z) ** 2) ** 2 + (w_c * abs(z)) ** 2 + w_k**2)

    def gain(self, points):
        """At least 1 inside the pseudospectrum. By singular values, from the matrices as given."""
        if len(self.M) > _SMALL and len(points) > 1:
            return np.concatenate([self.gain([point]) for point in points])
        z = np.asarray(points, complex)[:, None, None]
        try:
            response = self.W.T @ np.linalg.solve(
                z * z * self.M + z * self.C + self.K, self.W[None]
            )
        except np.linalg.LinAlgError:
            raise Unsure("a sample fell on an eigenvalue") from None
        return np.linalg.svd(response, compute_uv=False)[:, 0] * self.level(z.ravel())

    @cached_property
    def _state_space(self):
        """A and B for the state (positions, velocities, massless positions that are damped)."""
        heavy = self.M.any(axis=0)
        n, identity = int(heavy.sum()), np.eye(len(self.M))
        C, K, W = self.C, self.K, self.W[heavy]
        if not heavy.all():
            _, strengths, directions = np.linalg.svd(C[np.ix_(~heavy, ~heavy)])
            light, is_damped = identity[:, ~heavy] @ directions.T, strengths > 1e-13 * strengths[0]
            kept, static = (
                np.hstack([identity[:, heavy], light[:, is_damped]]),
                light[:, ~is_damped],
            )
            if max(np.linalg.norm(C @ static), np.linalg.norm(static.T @ C)) > 1e-12 * abs(C).max():
                raise Unsure("damping couples to a direction that has none of its own")
            deflection = np.linalg.solve(static.T @ K @ static, static.T @ K @ kept)
            C, K = kept.T @ C @ kept, kept.T @ K @ (kept - static @ deflection)
        inertia = C.copy()
        inertia[:, :n] = 0
        inertia[:n, :n] = self.M[np.ix_(heavy, heavy)]
        forces = np.hstack([-K[:, :n], -C[:, :n], -K[:, n:], np.eye(len(K), n) @ W])
        states = n + len(K)
        rates = np.linalg.solve(inertia, forces)
        both = np.vstack([np.eye(n, rates.shape[1], n), rates])
        return both[:, :states], both[:, states:], W

    @cached_property
    def _outputs(self):
        """C and D such that ‖C (z − A)⁻¹ B + D‖ is the gain."""
        (A, B, W), (w_m, w_c, w_k) = self._state_space, self.weights
        n = len(W)
        rows = [w_m * A[n : 2 * n], w_c * np.eye(n, len(A), n), w_k * np.eye(n, len(A))]
        through = [w_m * B[n : 2 * n], 0 * B[:n], 0 * B[:n]]
        C, D = (self.epsilon * np.vstack([W.T @ r for r in part]) for part in (rows, through))
        if w_m and np.linalg.norm(D, 2) > 0.7:
            raise Unsure("the pseudospectrum is nearly unbounded")
        return C, D

    @cached_property
    def eigenvalues(self):
        """All finite ones, outside the band too."""
        return np.linalg.eigvals(self._state_space[0]).astype(complex)

    @cached_property
    def blur(self):
        """How far rounding can move each eigenvalue. It matters only for a defective one."""
        if len(self.M) > _SMALL:
            return np.zeros(len(self.eigenvalues))
        generator, moves = np.random.default_rng(0), []
        for _ in range(3):
            noise = _ROUNDING * abs(self.K).max() * generator.standard_normal(self.K.shape)
            moved = replace(self, K=self.K + noise).eigenvalues
            moves.append(abs(self.eigenvalues[:, None] - moved).min(axis=1))
        return np.max(moves, axis=0)

    @cached_property
    def in_band(self):
        return abs(self.eigenvalues.imag) <= self.band

    @cached_property
    def spectral_abscissa(self):
        if not self.in_band.any():
            raise Unsure("the band is empty")
        return self.eigenvalues.real[self.in_band].max()

    def heights_inside(self, x):
        """A height in each stretch of Re z = x that is inside, from a Hamiltonian matrix."""
        (A, B, _), (C, D) = self._state_space, self._outputs
        slack = np.linalg.inv(np.eye(B.shape[1]) - D.conj().T @ D)
        feedback = D.conj().T @ C
        F = A - x * np.eye(len(A)) + B @ slack @ feedback
        G, Q = B @ slack @ B.conj().T, C.conj().T @ C + feedback.conj().T @ slack @ feedback
        balance = math.sqrt(abs(Q).max() / abs(G).max())
        roots = np.linalg.eigvals(np.block([[F, G * balance], [-Q / balance, -F.conj().T]]))
        # A false crossing costs one sample, so the test for the axis is generous.
        crossings = roots.imag[abs(roots.real) <= 1e-5 * abs(roots) + 1e-9 * abs(roots).max()]
        crossings = np.sort(np.clip(crossings, -self.band, self.band))
        heights = (crossings[1:] + crossings[:-1]) / 2
        heights = np.unique(abs(heights) if self.is_real else heights)
        return heights[self.gain(x + 1j * heights) > 1] if len(heights) else heights

    def reaches(self, x):
        return bool(self.spectral_abscissa >= x or len(self.heights_inside(x)))

    def _exit(self, x, y, step):
        """A boundary point to the right of x + iy, which is inside."""

        def outside(t):
            return 1 / self.gain([t + 1j * y])[0] - 1

        if outside(x) >= 0:
            return x
        while outside(x + step) < 0:
            x, step = x + step, 2 * step
        return brentq(outside, x, x + step, xtol=1e-13 * step, rtol=1e-15)

    @cached_property
    def _likely_poles(self):
        """Eigenvalues in the band and their first-order radii, the furthest reaching first."""
        (A, B, _), (C, _) = self._state_space, self._outputs
        values, lefts, rights = sl.eig(A, left=True)
        overlap = np.maximum(abs(np.einsum("ij,ij->j", lefts.conj(), rights)), 1e-6)
        radii = np.linalg.norm(C @ rights, axis=0) * np.linalg.norm(B.conj().T @ lefts, axis=0)
        radii /= overlap
        wanted = (abs(values.imag) <= self.band) & ((values.imag >= 0) | (not self.is_real))
        order = np.flatnonzero(wanted)[np.argsort(-(values.real + radii)[wanted])]
        return values[order], radii[order]

    @cached_property
    def rightmost(self):
        """The rightmost point, by level sets (Boyd and Balakrishnan; Burke, Lewis and Overton)."""
        (poles, radii), floor = self._likely_poles, self.spectral_abscissa
        step = min(radii[0], abs(poles[0])) + 1e-9 * abs(poles).max()
        starts = poles[list({0, int(np.argmax(poles.real))})]
        found = [complex(self._exit(p.real + 1e-4 * step, p.imag, step), p.imag) for p in starts]
        for _ in range(60):
            best = max(found, key=lambda z: z.real)
            x = best.real + CERTAIN_TO / 10 * natural_size(best.real, floor)
            heights = self.heights_inside(x)
            if not len(heights):
                return best
            if len(heights) > 3:
                heights = heights[np.argsort(-self.gain(x + 1j * heights))[:3]]
            found = [complex(self._exit(x, y, step), y) for y in heights]
        raise Unsure("the level sets did not settle")

    @property
    def abscissa(self):
        return self.rightmost.real

    def confirm(self):
        """Brackets the abscissa by singular values alone, or raises `Unsure`."""
        z, size = self.rightmost, natural_size(self.abscissa, self.spectral_abscissa)
        if size < 1e-7 * abs(self.eigenvalues).max():
            raise Unsure("the abscissa is lost beside the largest eigenvalue")
        if self.gain([z - CERTAIN_TO * size])[0] <= 1:
            raise Unsure("the rightmost point is not on the boundary")
        x, is_small = z.real + CERTAIN_TO * size, len(self.M) <= _SMALL
        poles = np.append(self._likely_poles[0][: 12 if is_small else 3], z - 1e-3 * size)
        offsets = np.sinh(np.linspace(-3, 3, 21 if is_small else 5))
        heights = (poles.imag[:, None] + (x - poles.real)[:, None] * offsets).ravel()
        if self.gain(x + 1j * np.clip(heights, -self.band, self.band)).max() >= 1:
            raise Unsure("a sample lies beyond the level sets")
        if math.isfinite(self.band):
            self._confirm_edge(z.real - 0.01 * size, size)

    def _confirm_edge(self, x, size):
        """No part that could decide may be cut by the edge of the band."""
        if (abs(abs(self.eigenvalues.imag) / self.band - 1) < 0.005).any():
            raise Unsure("an eigenvalue is at the edge of the band")
        beyond = self.eigenvalues.real[self.eigenvalues.real > x]
        along = np.append(x + size * np.sinh(np.linspace(0, 5, 6)), np.unique(beyond)[-20:])
        edges = [self.band] if self.is_real else [self.band, -self.band]
        if self.gain(np.concatenate([along + 1j * edge for edge in edges])).max() > 0.8:
            raise Unsure("the edge of the band cuts the pseudospectrum")


def natural_size(abscissa, spectral_abscissa):
    """The scale of an abscissa, even where it happens to be zero."""
    return max(abs(abscissa), abscissa - spectral_abscissa)


@dataclass(frozen=True, eq=False)
class Oscillators:
    """Uncoupled z² + c z + k, each inside when |z² + c z + k| ≤ ε p_w(|z|). In closed form."""

    c: np.ndarray
    k: np.ndarray
    epsilon: float
    weights: tuple[float, float, float]
    band: float = math.inf
    is_real = True

    @cached_property
    def eigenvalues(self):
        larger = -(self.c + np.sqrt(self.c**2 - 4 * self.k + 0j)) / 2
        return np.concatenate([larger, self.k / larger])

    @property
    def blur(self):
        return np.zeros(len(self.eigenvalues))

    @property
    def in_band(self):
        return abs(self.eigenvalues.imag) <= self.band

    @cached_property
    def spectral_abscissa(self):
        return self.eigenvalues.real[self.in_band].max(initial=-math.inf)

    def reaches(self, x):
        """On Re z = x, |p(z)|² − (ε p_w)² is a parabola in s = (Im z)²."""
        m, c, k = ((self.epsilon * weight) ** 2 for weight in self.weights)
        value, slope = x * x + self.c * x + self.k, (2 * x + self.c) ** 2
        s = np.clip((2 * value - slope + 2 * m * x * x + c) / (2 * (1 - m)), 0, self.band**2)
        excess = (value - s) ** 2 + slope * s - (m * (x * x + s) + c) * (x * x + s) - k
        return bool(m >= 1 or self.spectral_abscissa >= x or (excess <= 0).any())

    @cached_property
    def abscissa(self):
        low, step = self.spectral_abscissa, self.epsilon * math.sqrt(self.k.min())
        while self.reaches(low + step):
            step *= 2
        for _ in range(60):
            step /= 2
            low += step * self.reaches(low + step)
        return low

    def confirm(self):
        if math.isfinite(self.band):
            raise Unsure("the closed form does not look at the edge of a band")
