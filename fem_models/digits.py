"""What the digits of a matrix tell: whether it was typed, and how far it was rounded."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from psa_damping.linalg.matrices import Array, Matrix, magnitude_times

DOUBLE_ROUNDING = 4e-15  # some twenty roundings, as an assembled entry gathers
_SINGLE_ROUNDING = 2.0**-24  # half a unit in the last of 24 bits
_TOO_LONG_TO_TYPE, _MANY = 9, 5  # digits, and different numbers
_TYPICAL = 0.5  # of the largest error, which only an entry that starts with a 1 can have
_SAMPLE = 2000  # entries; all are printed alike


def rounding_of(matrices: Sequence[Matrix]) -> float:
    """The relative rounding error of exported entries, from how many digits they carry."""
    samples = (abs(matrix.data.real[:: 1 + matrix.nnz // _SAMPLE]) for matrix in matrices)
    return max(map(_rounding, matrices, samples), default=DOUBLE_ROUNDING)


def _rounding(matrix: Matrix, entries: Array) -> float:
    fractions = np.frexp(entries)[0]
    if not (fractions * 2**24 % 1).any():  # single precision, unless these are whole numbers
        filling = np.unique(entries[(fractions * 2**21 % 1 > 0) & ~is_round(entries, digits=7)])
        if len(filling) >= _MANY:
            return _SINGLE_ROUNDING
    mantissas = _mantissas(entries)
    for digits in range(1, 15):
        scaled = mantissas * 10.0 ** (digits - 1)
        if (abs(scaled - np.rint(scaled)) <= 1e-15 * scaled).all():
            # Typed numbers are exact. In a rounded export, many fill all the digits.
            filling = np.unique(np.rint(scaled)[np.rint(scaled) % 100 != 0])
            is_long = digits >= _TOO_LONG_TO_TYPE and not is_typed([matrix])
            if is_long or (digits >= 5 and len(filling) >= _MANY):
                return 0.5 * 10.0 ** (1 - digits)
            break
    return DOUBLE_ROUNDING


def possible_rounding(matrix: Matrix) -> float:
    """Also where its long numbers may be exact, as the sum of a stiff link and a spring is."""
    entries = abs(matrix.diagonal().real)
    for digits in range(_TOO_LONG_TO_TYPE - 1, 15):
        if is_round(entries, digits).all():
            is_long = digits >= _TOO_LONG_TO_TYPE
            return 0.5 * 10.0 ** (1 - digits) if is_long else float(np.finfo(float).eps)
    return float(np.finfo(float).eps)


def is_typed(matrices: Sequence[Matrix]) -> bool:
    """Whether the largest entries are round, as a stiff link's are, apart from what was added."""
    entries = np.concatenate([abs(matrix.data.real) for matrix in matrices])
    largest = entries[entries >= 1e-3 * entries.max(initial=0)][:_SAMPLE]
    return bool(is_round(largest, digits=4, within=1e-8).all())


def is_round(entries: Array, digits: int = 2, within: float = 1e-15) -> Array:
    scaled = 10.0 ** (digits - 1) * _mantissas(entries)
    return abs(scaled - np.rint(scaled)) <= within * scaled


def _mantissas(entries: Array) -> Array:
    """1 for zero, and for what is too near it to have digits."""
    entries = np.where((entries > 1e-290) & (entries < 1e290), entries, 1.0)
    return entries / 10.0 ** np.floor(np.log10(entries))


def typical_errors(stiffness: Matrix, shapes: Array, rounding: float) -> Array:
    """Of the strain energy of each column, if the entries of K are rounded independently."""
    squares = abs(shapes) ** 2
    variances = np.einsum("ij,ij->j", squares, magnitude_times(stiffness, squares, power=2))
    return _TYPICAL * rounding * np.sqrt(variances)
