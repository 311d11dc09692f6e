"""SymPy expressions written out as a plain function that Python, NumPy or numba can run.

    def formulas(x, p, t, until, out):     # x: compartments, p: parameters
        out[0] = (p[0] / p[2]) * x[0] * x[1]
        out[1] = p[1] * x[1]

The source is built from the expression tree alone: no name that a user typed appears in it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce
from typing import Any

import numpy as np
import sympy as sp

from sirlab.algebra.notation import t

HEADER = "def formulas(x, p, t, until, out):"
_MATHS = ("exp", "log", "sqrt", "sin", "cos", "pow", "inf")
FLOATS: dict[str, Any] = {name: getattr(math, name) for name in _MATHS}
NUMPY: dict[str, Any] = {name: getattr(np, name) for name in (*_MATHS, "where", "minimum", "maximum")}


@dataclass(frozen=True)
class Formulas:
    """Expressions, with the symbols that they read from `x` and from `p`."""

    expressions: tuple[sp.Expr, ...]
    compartments: tuple[sp.Symbol, ...]
    parameters: tuple[sp.Symbol, ...]

    @cached_property
    def depend_on_time(self) -> bool:
        return any(expression.has(t) for expression in self.expressions)


@lru_cache(maxsize=256)
def source_of(formulas: Formulas, arrays: bool = False) -> str:
    writer = Writer(formulas, arrays)
    lines = [f"out[{k}] = {writer.write(each)}" for k, each in enumerate(formulas.expressions)]
    return function_source(writer.loads() + lines)


def function_source(lines: list[str]) -> str:
    return "\n    ".join([HEADER, *lines, "return"])


def define(source: str, names: dict[str, Any]) -> Callable[..., None]:
    namespace = dict(names)
    exec(source, namespace)
    return namespace["formulas"]


@lru_cache(maxsize=256)
def on_floats(formulas: Formulas) -> Callable[..., None]:
    """The quickest form for one state. It raises where NumPy would give NaN or infinity."""
    return define(source_of(formulas), FLOATS)


@lru_cache(maxsize=256)
def _on_arrays(formulas: Formulas) -> Callable[..., None]:
    return define(source_of(formulas, arrays=True), NUMPY)


def evaluate(formulas: Formulas, x: Any, p: Any, time: Any) -> np.ndarray:
    """The formulas' values, a row for each. Any of the inputs may be an array of cases."""
    out: list[Any] = [0.0] * len(formulas.expressions)
    x, p = ([np.asarray(each, dtype=float) for each in values] for values in (x, p))
    time = np.asarray(time, dtype=float)
    with np.errstate(all="ignore"):
        _on_arrays(formulas)(x, p, time, time, out)
    values = np.empty((len(out), *np.broadcast_shapes(time.shape, *{each.shape for each in x + p})))
    for row, value in enumerate(out):
        values[row] = value
    return values


class Writer:
    """Writes one expression as Python source, for single numbers or for whole arrays."""

    def __init__(self, formulas: Formulas, arrays: bool = False) -> None:
        self.formulas, self.arrays = formulas, arrays
        self.names = {t: "t"}
        self.names |= {symbol: f"x{k}" for k, symbol in enumerate(formulas.compartments)}
        self.names |= {symbol: f"p{k}" for k, symbol in enumerate(formulas.parameters)}

    def loads(self) -> list[str]:
        used = {symbol for each in self.formulas.expressions for symbol in each.free_symbols} - {t}
        return [f"{name} = {name[0]}[{name[1:]}]" for symbol, name in self.names.items() if symbol in used]

    def write(self, node: sp.Basic) -> str:
        if node.is_Symbol:
            return self.names[node]
        if node.is_Number or node.is_NumberSymbol:
            return f"({float(node)!r})"
        if node.is_Mul or (node.is_Pow and node.exp.is_negative):
            return self._product(node)
        if isinstance(node, sp.Piecewise):
            text = self.write(node.args[-1].expr)
            for value, test in reversed(node.args[:-1]):
                text = self._choice(self.write(test), self.write(value), text)
            return text
        parts = [self.write(argument) for argument in node.args]
        if node.is_Add or isinstance(node, sp.And | sp.Or):
            return "(" + {sp.Add: " + ", sp.And: " & ", sp.Or: " | "}[node.func].join(parts) + ")"
        if node.is_Relational:
            return f"({parts[0]} {node.rel_op} {parts[1]})"
        if isinstance(node, sp.Not):
            return f"({parts[0]} == False)"
        if node.is_Pow:
            return f"sqrt({parts[0]})" if node.exp is sp.S.Half else f"pow({parts[0]}, {parts[1]})"
        name = node.func.__name__.lower()
        if isinstance(node, sp.Min | sp.Max):
            return reduce(lambda a, b: f"{name}{'imum' if self.arrays else ''}({a}, {b})", parts)
        return f"{name}({parts[0]})"

    def _product(self, node: sp.Expr) -> str:
        # Constant factors are grouped, so that the processor works on them before the state arrives.
        constant, changing = node.as_independent(*self.formulas.compartments, as_Add=False)
        parts = [
            self._fraction(part, may_be_empty=part is changing) for part in (constant, changing) if part != 1
        ]
        return f"({' * '.join(parts)})"

    def _fraction(self, node: sp.Expr, may_be_empty: bool) -> str:
        above, below = [], []
        for factor in sp.Mul.make_args(node):
            if factor.is_Pow and factor.exp.is_negative:
                below.append(self.write(factor.base**-factor.exp))
            else:
                above.append(self.write(factor))
        top = f"({' * '.join(above) or '1.0'})"
        if not below:
            return top
        bottom = f"({' * '.join(below)})"
        if not may_be_empty:
            return f"({top} / {bottom})"
        # S*I/N is 0, not 0/0, once everyone has died. A test repeats the top, which would double nested
        # fractions at every level, so those add the smallest float to the bottom instead.
        if "!= 0" in top:
            return f"({top} / ({bottom} + 5e-324))"
        return self._choice(f"{top} != 0", f"({top} / {bottom})", "0.0")

    def _choice(self, test: str, then: str, otherwise: str) -> str:
        return (
            f"where({test}, {then}, {otherwise})" if self.arrays else f"({then} if {test} else {otherwise})"
        )
