"""Where to start climbing.

The rightmost eigenvalue alone is a poor start: a mode further left may be far more sensitive.
So eigenvalues are ranked by the first-order reach Re λ + ε p_w(|λ|) ‖x‖ ‖y‖ / |yᴴ P′(λ) x|.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from .backends import Backend, Spectrum
from .climb import Peak, climb
from .linalg.matrices import Array

Start = tuple[complex, Array | None]  # a point, and a guess of the right singular vector there

_OFF_AXIS = 0.05  # radii; by symmetry a climb on the real axis could never leave it
_MOST_REPEATS = 2


def ranked_starts(backend: Backend, spectrum: Spectrum | None = None) -> Iterator[Start]:
    """The tips of the eigenvalues' first-order discs that reach the band, rightmost first."""
    spectrum, perturbation = spectrum or backend.spectrum(), backend.perturbation
    values = spectrum.values
    if not len(values):
        return
    # A defective eigenvalue has no first-order radius; the cap keeps its start finite.
    cap = abs(values) + (np.median(abs(values)) or backend.polynomial.frequency_scale)
    with np.errstate(invalid="ignore"):
        radii = np.fmin(perturbation.level(values) * spectrum.sensitivities, cap)
    beyond = np.maximum(abs(values.imag) - perturbation.band, 0)
    reaches = np.sqrt(np.maximum(radii**2 - beyond**2, 0))
    for index in np.argsort(-(values.real + reaches)):
        if beyond[index] <= 2 * radii[index]:
            lift = _OFF_AXIS * radii[index] if values[index].imag == 0 else 0
            yield complex(values[index] + reaches[index] + 1j * lift), spectrum.vector(index)


def follow(
    backend: Backend, starts: Sequence[Start], peaks: Sequence[Peak] = (), rough: bool = False
) -> list[Peak]:
    """`peaks` and the distinct ones reached from `starts`, rightmost first."""
    found = list(peaks)
    for point, guess in starts:
        peak = climb(backend, point, guess, found, rough)
        if peak is None:
            continue
        twin = next(
            (p for p in found if abs(p.point - peak.point) < (0.02 if rough else 1e-3) * p.radius),
            None,
        )
        if twin is None:
            found.append(peak)
        elif peak.value > twin.value:
            found[found.index(twin)] = peak
    return sorted(found, key=lambda peak: -peak.value)


def resume(peak: Peak, keep_vector: bool = True) -> Start:
    """A start from the peak of a nearby polynomial."""
    on_axis = abs(peak.point.imag) < _OFF_AXIS * peak.radius
    point = complex(peak.value, _OFF_AXIS * peak.radius) if on_axis else peak.point
    return point, peak.right if keep_vector else None


def first_peaks(backend: Backend, count: int, peaks: Sequence[Peak] = ()) -> list[Peak]:
    """Adds up to `count` peaks from the ranked starts. The best is right of all eigenvalues."""
    found, repeats = list(peaks), 0
    for tried, start in enumerate(ranked_starts(backend), 1):
        before = len(found)
        found = follow(backend, [start], found)
        repeats += len(found) == before
        if tried - repeats >= count or repeats >= max(_MOST_REPEATS, count // 2):
            break
    return past_the_eigenvalues(backend, found)


def past_the_eigenvalues(backend: Backend, peaks: list[Peak]) -> list[Peak]:
    """A vertical search cannot see a part that lies wholly right of it; each has an eigenvalue."""
    spectrum = backend.spectrum()
    values = spectrum.values
    in_band = np.flatnonzero(abs(values.imag) <= backend.perturbation.band)
    if not len(in_band):
        return peaks
    index = in_band[np.argmax(values.real[in_band])]
    if peaks and peaks[0].value > values[index].real:
        return peaks
    nudge = 1e-13 * (abs(values[index]) or backend.polynomial.frequency_scale)
    return follow(backend, [(complex(values[index]) + nudge, spectrum.vector(index))], peaks)
