"""The basis of a symmetric structure, which takes in modes until those left out cannot decide."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from psa_damping import InputError

from ..devices.attachment import Attachment
from ..limits import MOST_DENSE_DOF
from ..model.model import Model
from .left_out import LeftOut, is_local
from .ritz import RitzBasis

_FIRST_MODES = 12  # a few more than a result shows; more are added while they could decide
_MOST_MODES = 1500  # each is a dense vector of the full model, and a coordinate of the search
_SPECTRAL_SLACK = 1e-7  # modes that decay alike, as under αM, differ by rounding
_ALL_ARE_CHEAP = 2000  # DOF; up to here even the spectral abscissa may ask for all modes


class CoveringBasis(RitzBasis):
    def __init__(self, model: Model, attachments: Sequence[Attachment]) -> None:
        self.left_out = LeftOut(model)
        super().__init__(model, attachments, _FIRST_MODES)
        if not all(map(is_local, (*model.mass[1:], *model.stiffness[1:]))):
            for mass, stiffness in model.matrices.at_corners():  # the shapes change all over
                finder = model.finder.of(mass, stiffness)
                self.enrich(finder.lowest(_FIRST_MODES).shapes[:, : 2 * _FIRST_MODES])

    @property
    def beta_left_out(self) -> float:
        return super().beta_left_out + self.left_out.credit[1]

    def cover(self, abscissa: float, spectral: float) -> bool:
        """Adds modes until those left out reach neither of these. True if any were added."""
        count = self.mode_count
        while not self.has_all_modes and self._may_decide(
            math.sqrt(self.cutoff), abscissa, spectral
        ):
            if self.wanted >= _MOST_MODES and self.model.size > MOST_DENSE_DOF:
                raise InputError(
                    f"More than {_MOST_MODES} modes could decide the abscissa; set max_frequency "
                    "to the highest frequency that matters, or give more internal damping."
                )
            # The count grows at least as the frequency does; few rebuilds, but no great leap.
            omega = math.sqrt(self.cutoff)
            enough = (f for f in (1.5, 2.0) if not self._may_decide(f * omega, abscissa, spectral))
            self.take_modes(math.ceil(self.wanted * next(enough, 3.0)))
        return self.mode_count > count

    def needed_frequency(self, abscissa: float, spectral: float) -> float:
        """Modes above it cannot decide. Where the structure varies, the lowest such is taken."""
        omega = math.sqrt(self.cutoff)
        for _ in range(40 if self.model.matrices.structure_varies else 0):
            if self._may_decide(0.9 * omega, abscissa, spectral):
                break
            omega *= 0.9
        return omega

    def _may_decide(self, omega: float, abscissa: float, spectral: float) -> bool:
        point, eigenvalue = self.left_out.reach(omega)
        is_in_reach = self.left_out.decay_grows or self.model.size <= _ALL_ARE_CHEAP
        slack = _SPECTRAL_SLACK * (abs(abscissa) + abs(spectral)) if math.isfinite(spectral) else 0
        return bool(point > abscissa or (is_in_reach and eigenvalue > spectral + slack))

    def learn_modes_at(self, values: Mapping[str, float], omega: float) -> bool:
        """Takes in the modes up to `omega` of the structure as it is at `values`."""
        model = self.model
        if not model.matrices.structure_varies:
            return False
        finder = model.finder_at(values)
        count = finder.count_below(omega**2) or _FIRST_MODES
        return count <= _MOST_MODES and self.enrich(finder.lowest(count).shapes[:, : count + 2])
