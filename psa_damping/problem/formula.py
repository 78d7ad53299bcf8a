"""Formulas in the parameters. They are parsed and walked, never executed."""

from __future__ import annotations

import ast
import cmath
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ..errors import InputError, suggest
from .interval import Interval, Sloped

FUNCTIONS = ("sqrt", "exp", "sin", "cos")
RESERVED = (*FUNCTIONS, "pi")
_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
_LONGEST = 600  # characters; keeps the tree shallower than Python's recursion limit
_MOST_BISECTIONS = 2000  # bounds the time; a formula that has not failed by then is accepted

Bounds = Mapping[str, tuple[float, float]]


class Formula:
    """An expression of numbers, parameters, `+ - * / **`, sqrt, exp, sin, cos and pi."""

    def __init__(self, source: str | float) -> None:
        self.text = source.strip() if isinstance(source, str) else repr(float(source))
        if not isinstance(source, str) and not math.isfinite(source):
            raise InputError(f"{source} is not a finite number; give a finite one.")
        try:
            if len(self.text) > _LONGEST:
                raise SyntaxError
            self._tree = ast.parse(" ".join(self.text.split()), mode="eval").body
            self.names = frozenset(_names(self._tree))
        except (SyntaxError, ValueError, MemoryError, RecursionError):
            raise InputError(
                f"The formula '{self.text[:80]}' cannot be read; write it with numbers, "
                f"parameters, + - * / **, {', '.join(FUNCTIONS)} and pi."
            ) from None

    def __repr__(self) -> str:
        return f"Formula({self.text!r})"

    def __call__(self, values: Mapping[str, float]) -> float:
        try:
            value = _walk(self._tree, values, float, math)
            if isinstance(value, float) and math.isfinite(value):
                return value
        except (ArithmeticError, ValueError, TypeError):
            pass
        raise self._undefined({name: values[name] for name in self.names})

    def on_arrays(self, values: Mapping[str, Any]) -> Any:
        """Entry by entry, where some of the values are arrays of one length."""
        with suppress(ArithmeticError), np.errstate(all="raise", under="ignore"):
            if np.isrealobj(found := _walk(self._tree, values, float, np)):
                return found
        # One by one, so that a refusal names its point.
        points = np.transpose(np.broadcast_arrays(*map(np.atleast_1d, values.values()))).tolist()
        return np.array([self(dict(zip(values, point, strict=True))) for point in points])

    def renamed(self, names: Sequence[str]) -> str:
        """The tree as text, with some names replaced by their places in a list."""
        text = ast.dump(self._tree)
        for place, name in enumerate(names):
            text = text.replace(f"id={name!r}", f"id={place}")
        return text

    def derivative(self, values: Mapping[str, float], name: str, span: float) -> float:
        """By a complex step, which is exact to rounding; `span` is the parameter's range."""
        step = 1e-20 * span
        nudged = {**values, name: complex(values[name], step)}
        return float(_walk(self._tree, nudged, float, cmath).imag / step)

    def enclose(self, bounds: Bounds) -> Interval:
        """An interval that holds every value on the box; ArithmeticError if none is found."""
        intervals = {name: Interval(*bounds[name]) for name in self.names}
        return _walk(self._tree, intervals, lambda x: Interval.around(float(x)), Interval)

    def affine_enclosure(
        self, bounds: Bounds, names: Sequence[str]
    ) -> tuple[float, list[float], float]:
        """(f, g, e) such that the value is within e of f + g · (ν − middle), ν being `names`."""
        slopes, remainder = [0.0] * len(names), 0.0
        try:
            for index, name in enumerate(names):
                if name in self.names:
                    seeds = {
                        n: Sloped(Interval(*bounds[n]), Interval.around(n == name))
                        for n in self.names
                    }
                    slope = _walk(self._tree, seeds, Sloped.constant, Sloped).slope
                    slopes[index] = (slope.low + slope.high) / 2
                    remainder += (slope.high - slope.low) * (bounds[name][1] - bounds[name][0]) / 4
        except ArithmeticError:  # no bounded derivative, as of a square root at 0
            try:
                whole = self.enclose(bounds)
            except ArithmeticError:
                return 0.0, [0.0] * len(names), math.inf
            return (whole.low + whole.high) / 2, [0.0] * len(names), (whole.high - whole.low) / 2
        return self({name: sum(bounds[name]) / 2 for name in self.names}), slopes, remainder

    def check(self, bounds: Bounds) -> None:
        """Refuse unknown names, and points of the box at which the formula is undefined."""
        for name in sorted(self.names - set(bounds)):
            cure = suggest(name, bounds) if bounds else "declare it among the parameters."
            raise InputError(
                f"The formula '{self.text}' names the unknown parameter '{name}'; {cure}"
            )
        names = sorted(self.names)
        cells = [({name: bounds[name] for name in names}, 0)]
        for _ in range(_MOST_BISECTIONS):
            if not cells:
                return
            cell, depth = cells.pop()
            try:
                self.enclose(cell)
            except ArithmeticError:
                # Enclosures overestimate, so only a failure that survives bisection counts.
                for share in (0.0, 0.5, 1.0):
                    point = {name: a + share * (b - a) for name, (a, b) in cell.items()}
                    self(point)
                if depth >= 40 * len(names):
                    raise self._undefined(point) from None
                name = names[depth % len(names)]
                low, high = cell[name]
                halves = {(low, (low + high) / 2), ((low + high) / 2, high)}
                cells += [({**cell, name: half}, depth + 1) for half in sorted(halves)]

    def _undefined(self, point: Mapping[str, float]) -> InputError:
        where = ", ".join(f"{name} = {value:.6g}" for name, value in sorted(point.items()))
        if not where:
            return InputError(f"The formula '{self.text}' has no finite real value; correct it.")
        return InputError(
            f"The formula '{self.text}' is undefined at {where}; keep the parameters "
            "away from there."
        )


def _names(node: ast.expr) -> set[str]:
    """The parameters in a tree. Raises SyntaxError for anything that is not arithmetic."""
    match node:
        case ast.Constant(value=value) if type(value) in (int, float):
            return set()
        case ast.Name(id=name) if name not in FUNCTIONS:
            return set() if name == "pi" else {name}
        case ast.UnaryOp(op=ast.USub() | ast.UAdd(), operand=operand):
            return _names(operand)
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return _names(left) | _names(right)
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in FUNCTIONS:
            return _names(argument)
    raise SyntaxError


def _walk(
    node: Any, values: Mapping[str, Any], number: Callable[[float], Any], library: Any
) -> Any:
    """Evaluate in the arithmetic of `number` and `library`: real, complex or interval."""
    if isinstance(node, ast.Name):
        return number(math.pi) if node.id == "pi" else values[node.id]
    if isinstance(node, ast.BinOp):
        left = _walk(node.left, values, number, library)
        return _OPERATORS[type(node.op)](left, _walk(node.right, values, number, library))
    if isinstance(node, ast.UnaryOp):
        operand = _walk(node.operand, values, number, library)
        return -operand if isinstance(node.op, ast.USub) else operand
    if isinstance(node, ast.Call):
        function: Any = node.func
        return getattr(library, function.id)(_walk(node.args[0], values, number, library))
    return number(node.value)
