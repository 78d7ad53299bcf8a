"""The `pardiso` routine of Intel's `mkl` wheel, which has no Python interface of its own."""

from __future__ import annotations

import ctypes
import os
import re
import weakref
from contextlib import suppress
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np

from psa_damping.linalg.matrices import Array
from psa_damping.linalg.threads import usable_cores

_RUNTIME = re.compile(r"libmkl_rt\.so(\.\d+)?|mkl_rt(\.\d+)?\.dll")
_TYPES = {
    ("f", "definite"): 2,
    ("f", "symmetric"): -2,
    ("f", "general"): 11,
    ("c", "symmetric"): 6,
    ("c", "general"): 13,
}
_ANALYSE, _FACTORIZE, _SOLVE, _BACKWARD, _RELEASE = 11, 22, 33, 333, -1
_NO_MEMORY = (-2, -8, -9)  # error codes; the second is an overflow of 32-bit counts
# Positions in iparm, counted from 0.
_TRANSPOSED, _PERTURBED, _PERMANENT_KB, _FACTORS_KB, _FILL, _NEGATIVE = 11, 13, 15, 16, 17, 22
_SETTINGS = {
    0: 1,  # these settings, and no defaults
    1: 2,  # nested dissection; its threaded form would order differently from run to run
    9: 15,  # a pivot is changed only below 1e-15
    _FILL: -1,  # report it
    20: 1,  # Bunch and Kaufman's pivoting
    34: 1,  # indices start at 0
}
_THREADED_FROM = 200_000  # entries of the matrix; a smaller one is done before threads would pay


@cache
def library() -> Any:
    """None where it is not installed, or does not load."""
    # Threads that spin after their work would hold the cores from those of NumPy.
    os.environ.setdefault("KMP_BLOCKTIME", "0")
    with suppress(metadata.PackageNotFoundError, OSError):
        for file in metadata.files("mkl") or ():
            if _RUNTIME.fullmatch(file.name):
                return ctypes.CDLL(str(file.locate()))
    return None


class Solver:
    """Of one CSR pattern with sorted rows: the upper triangle, unless its `kind` is "general"."""

    def __init__(self, starts: Array, columns: Array, values: Array, kind: str) -> None:
        self._pattern, self._values = (starts, columns), values
        self._type = _TYPES[values.dtype.kind, kind]
        self._handle, self._iparm = np.zeros(64, np.int64), np.zeros(64, np.int32)
        self._iparm[list(_SETTINGS)] = list(_SETTINGS.values())
        state = self._handle, self._iparm, self._type
        weakref.finalize(self, _pardiso, *state, _RELEASE, starts, None, None, None, None)
        self._run(_ANALYSE)
        self.bytes_needed = 1024 * sum(self._iparm[[_PERMANENT_KB, _FACTORS_KB]].tolist())
        self.fill = int(self._iparm[_FILL]) // (2 if kind == "general" else 1)

    def factorize(self, values: Array) -> None:
        self._values = values  # a solve refines with them where pivots were changed
        self._run(_FACTORIZE)

    def negative_count(self) -> int | None:
        if self._type == _TYPES["f", "definite"]:
            return 0
        is_known = self._type == _TYPES["f", "symmetric"] and not self._iparm[_PERTURBED]
        return int(self._iparm[_NEGATIVE]) if is_known else None

    def solve(self, rhs: Array, transposed: bool) -> Array:
        """`rhs` is stored by columns, and has the matrix's type."""
        self._iparm[_TRANSPOSED] = 2 * transposed
        return self._substitute(_SOLVE, rhs)

    def root_solve(self, rhs: Array) -> Array:
        """L⁻ᵀ rhs, of Cholesky's factor. Those of L D Lᵀ do not fit together one by one."""
        return self._substitute(_BACKWARD, np.asfortranarray(rhs))

    def _substitute(self, phase: int, rhs: Array) -> Array:
        solution = np.empty_like(rhs)
        if rhs.size:
            self._run(phase, rhs, solution)
        return solution

    def _run(self, phase: int, rhs: Array | None = None, solution: Array | None = None) -> None:
        is_large = len(self._values) >= _THREADED_FROM
        library().MKL_Set_Num_Threads_Local(usable_cores() if is_large else 1)
        state = self._handle, self._iparm, self._type
        if error := _pardiso(*state, phase, *self._pattern, self._values, rhs, solution):
            kind = MemoryError if error in _NO_MEMORY else np.linalg.LinAlgError
            raise kind(f"PARDISO's error {error}")


def _pardiso(
    handle: Array,
    iparm: Array,
    matrix_type: int,
    phase: int,
    starts: Array,
    columns: Array | None,
    values: Array | None,
    rhs: Array | None,
    solution: Array | None,
) -> int:
    def number(value: int) -> Any:
        return ctypes.byref(ctypes.c_int32(value))

    def address(array: Array | None) -> Any:
        return None if array is None else ctypes.c_void_p(array.ctypes.data)

    size, error = len(starts) - 1, ctypes.c_int32(0)
    library().pardiso(
        address(handle),
        *map(number, (1, 1, matrix_type, phase, size)),
        *map(address, (values, starts, columns, None)),
        number(1 if rhs is None else rhs.size // size),
        address(iparm),
        number(0),
        *map(address, (rhs, solution)),
        ctypes.byref(error),
    )
    return error.value
