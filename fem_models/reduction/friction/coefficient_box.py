"""A box that holds the factors of a structure's terms, whatever formulas give them."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import product

import numpy as np

from psa_damping.linalg.matrices import Array

from ...coefficients import names_in, samples
from ...model.model import Model
from ..full_polynomial import structure_terms

_MOST_AXES = 3  # of the box of coefficients; with more, each setting is tested by itself
_OFF_THE_AXES = 1e-8  # of its size: rounding, which no margin would notice
_ROOM = 0.01  # of that box on each side, for formulas that bulge between their samples


def factors_at(model: Model, values: Mapping[str, float]) -> Array:
    """By term and power of z."""
    return np.array([factors for _, factors in structure_terms(model, values)])


class CoefficientBox:
    """About all the factors of one worst case, along their principal axes."""

    def __init__(self, model: Model, case: Mapping[str, float]) -> None:
        terms = (*model.mass, *model.damping, *model.stiffness)
        names = names_in((term.coefficient for term in terms), model.search) - set(case)
        seen = np.array([factors_at(model, {**v, **case}) for v in samples(model.search, names)])
        self._middle = (seen.max(axis=0) + seen.min(axis=0)) / 2
        self._spread = np.where(np.ptp(seen, axis=0) > 0, np.ptp(seen, axis=0), np.inf)
        offsets = ((seen - self._middle) / self._spread).reshape(len(seen), -1)
        self._origin = offsets.mean(axis=0)
        _, strengths, axes = np.linalg.svd(offsets - self._origin, full_matrices=False)
        self._axes = axes[strengths > _OFF_THE_AXES]
        places = (offsets - self._origin) @ self._axes.T
        room = _ROOM * np.ptp(places, axis=0)
        self._low, self._high = places.min(axis=0) - room, places.max(axis=0) + room

    def corners_about(self, factors: Array, halvings: int) -> Array | None:
        """Of the cell that holds them, once the box is halved so often; None if it does not."""
        is_fixed = np.isinf(self._spread)
        offset = ((factors - self._middle) / self._spread).ravel() - self._origin
        place, widths = self._axes @ offset, (self._high - self._low) / 2**halvings
        if (
            len(self._axes) > _MOST_AXES
            or (factors != self._middle)[is_fixed].any()
            or not ((self._low <= place) & (place < self._high)).all()
            or np.linalg.norm(offset - place @ self._axes) > _OFF_THE_AXES
        ):
            return None
        low = self._low + widths * np.floor((place - self._low) / widths)
        places = np.array(list(product(*zip(low, low + widths, strict=True))))
        offsets = (places @ self._axes + self._origin).reshape(-1, *self._middle.shape)
        return self._middle + offsets * np.where(is_fixed, 0, self._spread)
