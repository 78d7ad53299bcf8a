"""Whether iterating or factorising is cheaper. The weights are fitted to `make benchmark`."""

from __future__ import annotations

import math

from psa_damping.linalg.factorization import only_superlu_takes
from psa_damping.linalg.matrices import Matrix

from ...limits import compact_fill, direct_bytes, machine_memory

_FILL_RATIO = 20  # of the factors of both meshes: 20 for compact tetrahedra, and less otherwise
# In units of one entry of K in one iteration, for one vector.
_A_MODE, _A_FILLED_ENTRY, _A_FLOP = 4.0, 1.0, 0.01
_OTHER_VECTORS = 20  # the static deflections and the checks cost as much as so many modes
_WITH_SUPERLU = 5  # times as long as with PARDISO
_MOST_CONDITION = 1e4  # beyond it, single precision and the user's patience both give out


class Costs:
    def __init__(self, stiffness: Matrix, coarse_fill: int | None = None) -> None:
        self._size, self._entries = stiffness.shape[0], stiffness.nnz
        self._fill = compact_fill(self._size) if coarse_fill is None else _FILL_RATIO * coarse_fill
        self._slowness = _WITH_SUPERLU if only_superlu_takes(stiffness) else 1
        self.direct_bytes = direct_bytes(self._size, self._fill)

    def favour_iteration(self, modes: int, condition: float) -> bool:
        if self.direct_bytes > machine_memory():
            return condition <= _MOST_CONDITION
        vectors, fill = modes + _OTHER_VECTORS, self._fill
        direct = _A_FLOP * 4 * fill**2 / self._size + _A_FILLED_ENTRY * fill * vectors
        return _A_MODE * math.sqrt(condition) * self._entries * vectors < self._slowness * direct
