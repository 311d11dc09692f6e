"""SymPy expressions written out as Python source, and run on numbers or on arrays.

The source is built from the expression tree alone, never from the text that a user typed.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce
from typing import Any

import numpy as np
import sympy as sp

from sirlab.algebra import arithmetic
from sirlab.algebra.notation import t

ON_FLOATS: dict[str, Any] = vars(arithmetic) | {"pi": math.pi}
_ON_ARRAYS: dict[str, Any] = vars(np) | {
    "divide": lambda top, bottom: np.where(top, np.divide(top, bottom), 0),
    # These two also take the complex numbers with which slopes are found.
    "floor": lambda x: np.floor(np.real(x)),
    "mod": lambda x, period: np.mod(np.real(x), np.real(period)) + (x - np.real(x)),
}


@dataclass(frozen=True)
class Formulas:
    """Expressions, with the symbols that they read from a state and from the parameters."""

    expressions: tuple[sp.Expr, ...]
    compartments: tuple[sp.Symbol, ...]
    parameters: tuple[sp.Symbol, ...]
    safe_divisors: frozenset[sp.Symbol] = frozenset()  # parameters that are known to stay above 0

    @cached_property
    def depend_on_time(self) -> bool:
        return any(expression.has(t) for expression in self.expressions)


class Writer:
    """Writes expressions as Python. `name` gives the text for each symbol and number."""

    def __init__(self, formulas: Formulas, name: Callable[[sp.Expr], str], arrays: bool = False) -> None:
        self.formulas, self.name, self.arrays = formulas, name, arrays
        self._order = {symbol: k for k, symbol in enumerate(formulas.compartments)}

    def write(self, node: sp.Basic) -> str:
        if node.is_Symbol or node.is_NumberSymbol:
            return self.name(node)
        if node.is_Add:
            gains_first = sorted(node.args, key=lambda term: bool(term.as_coeff_Mul()[0] < 0))
            return " + ".join(map(self._term, gains_first)).replace(" + -", " - ")
        if node.is_Number or node.is_Mul or _is_divisor(node):
            return self._product(node)
        if isinstance(node, sp.Piecewise):
            return self._branches(node)
        parts = [self.write(argument) for argument in node.args]
        if node.is_Relational:
            left, right = map(self._term, node.args)
            return f"{left} {node.rel_op} {right}"
        if isinstance(node, sp.And | sp.Or):
            joint = {sp.And: "&", sp.Or: "|"}[node.func] if self.arrays else node.func.__name__.lower()
            return f" {joint} ".join(f"({part})" for part in parts)
        if isinstance(node, sp.Not):
            return f"logical_not({parts[0]})" if self.arrays else f"not ({parts[0]})"
        if node.is_Pow:
            return f"sqrt({parts[0]})" if node.exp is sp.S.Half else f"power({parts[0]}, {parts[1]})"
        function = node.func.__name__.lower()
        if isinstance(node, sp.Min | sp.Max):
            return reduce(lambda a, b: f"{function}{'imum' if self.arrays else ''}({a}, {b})", parts)
        return f"{function}({', '.join(parts)})"

    def _term(self, node: sp.Basic) -> str:
        return f"({self.write(node)})" if isinstance(node, sp.Piecewise) else self.write(node)

    def factor(self, node: sp.Basic) -> str:
        """An expression, in brackets if a product needs them."""
        return f"({self.write(node)})" if node.is_Add or node.is_Mul else self._term(node)

    def _branches(self, node: sp.Piecewise) -> str:
        text = self.write(node.args[-1].expr)
        for value, test in reversed(node.args[:-1]):
            then, when = self._term(value), self.write(test)
            text = f"where({when}, {then}, {text})" if self.arrays else f"{then} if {when} else {text}"
        return text

    def _product(self, node: sp.Expr) -> str:
        """Constants come first, as in beta / N * S * I, so that a compiled loop works them out only once."""
        number, rest = node.as_coeff_Mul()
        top, bottom = map(sp.Integer, (abs(number.p), number.q)) if number.is_Rational else (abs(number), 1)
        constants = [] if top == 1 else [self.name(top)]
        divisors = [] if bottom == 1 else [self.name(bottom)]
        above: list[str] = []
        below: list[str] = []
        for factor in sorted(
            sp.Mul.make_args(rest) if rest != 1 else (), key=lambda f: self._order.get(f, -1)
        ):
            changes, inverse = not factor.free_symbols.isdisjoint(self._order), _is_divisor(factor)
            if not inverse:
                (above if changes else constants).append(self.factor(factor))
            elif changes:
                below.append(self.factor(1 / factor))
            elif 1 / factor in self.formulas.safe_divisors:
                divisors.append(self.name(factor.base))
            else:
                constants.append(f"divide(1, {self.write(1 / factor)})")
        counts = [f"divide({' * '.join(above) or 1}, {' * '.join(below)})"] if below else above
        first, last = (constants, counts) if constants else (counts or ["1"], [])
        text = " * ".join([" / ".join([" * ".join(first), *divisors]), *last])
        return f"-{text}" if number < 0 else text


def _is_divisor(node: sp.Basic) -> bool:
    return bool(node.is_Pow and node.exp.is_negative)


def literal(number: sp.Expr) -> str:
    if number is sp.pi:
        return "pi"
    return str(number) if number.is_Integer and number < 2**31 else repr(float(number))


def function_of(
    formulas: Formulas, write: Callable[[Callable[[sp.Expr], str]], Iterable[str]], functions: dict[str, Any]
) -> Callable[..., list[Any]]:
    """function(x, p, t, until=None), which gives a list of the values that `write(name)` spells out."""
    names = {t: "t"} | {symbol: f"x[{k}]" for k, symbol in enumerate(formulas.compartments)}
    names |= {symbol: f"p[{k}]" for k, symbol in enumerate(formulas.parameters)}
    texts = write(lambda atom: names[atom] if atom.is_Symbol else literal(atom))
    return eval(f"lambda x, p, t, until=None: [{', '.join(texts)}]", dict(functions))


@lru_cache(maxsize=256)
def as_function(formulas: Formulas, arrays: bool = False) -> Callable[..., list[Any]]:
    """function(state, parameters, t), which gives a list of the formulas' values."""
    return function_of(
        formulas,
        lambda name: map(Writer(formulas, name, arrays).write, formulas.expressions),
        _ON_ARRAYS if arrays else ON_FLOATS,
    )


def evaluate(formulas: Formulas, x: Sequence[Any] | np.ndarray, p: Any, time: Any) -> np.ndarray:
    """The formulas' values, a row for each. Any of the inputs may be an array of cases."""
    x, p = ([np.asarray(each, dtype=float) for each in values] for values in (x, p))
    time = np.asarray(time, dtype=float)
    with np.errstate(all="ignore"):
        found = as_function(formulas, arrays=True)(x, p, time)
    values = np.empty((len(found), *np.broadcast_shapes(time.shape, *{each.shape for each in x + p})))
    for row, value in enumerate(found):
        values[row] = value
    return values
