"""Interval arithmetic: encloses the range of a formula on a box."""

from __future__ import annotations

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Interval:
    """The reals from `low` to `high`. An operation undefined in there raises ArithmeticError."""

    low: float
    high: float

    @staticmethod
    def around(*values: float) -> Interval:
        if not all(map(math.isfinite, values)):
            raise OverflowError
        return Interval(min(values), max(values))

    def __neg__(self) -> Interval:
        return Interval(-self.high, -self.low)

    def __add__(self, other: Interval) -> Interval:
        return Interval.around(self.low + other.low, self.high + other.high)

    def __sub__(self, other: Interval) -> Interval:
        return self + -other

    def __mul__(self, other: Interval) -> Interval:
        ends = (other.low, other.high)
        return Interval.around(*(a * b for a in (self.low, self.high) for b in ends))

    def __truediv__(self, other: Interval) -> Interval:
        if other.low <= 0 <= other.high:
            raise ZeroDivisionError
        return self * Interval.around(1 / other.low, 1 / other.high)

    def __pow__(self, other: Interval) -> Interval:
        whole = other.low == other.high and float(other.low).is_integer()
        has_zero = self.low <= 0 <= self.high
        if (self.low < 0 and not whole) or (has_zero and other.low < 0):
            raise ArithmeticError
        bases = (self.low, self.high, 0.0) if has_zero else (self.low, self.high)
        return Interval.around(*(math.pow(a, b) for a in bases for b in (other.low, other.high)))

    def sqrt(self) -> Interval:
        return self ** Interval(0.5, 0.5)

    def exp(self) -> Interval:
        return Interval.around(math.exp(self.low), math.exp(self.high))

    def cos(self) -> Interval:
        first_turn = math.ceil(self.low / math.pi)
        turns = [k for k in (first_turn, first_turn + 1) if k * math.pi <= self.high]
        extremes = [1.0 if k % 2 == 0 else -1.0 for k in turns]
        return Interval.around(math.cos(self.low), math.cos(self.high), *extremes)

    def sin(self) -> Interval:
        return (self - Interval(math.pi / 2, math.pi / 2)).cos()
