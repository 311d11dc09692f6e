"""Upper bounds on rates over a window of time, written out as calls to interval arithmetic.

The event models need them to stay exact when a rate depends on t. A part that depends on time alone, such
as 1 + cos(t), is bounded once for each window, and its lowest and highest values become two more parameters.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, reduce

import numpy as np
import sympy as sp

from sirlab.algebra.codegen import ON_FLOATS, Formulas, Writer, function_of
from sirlab.algebra.notation import t
from sirlab.engine import intervals

_FUNCTIONS = ON_FLOATS | vars(intervals)
_NAMES = {sp.Add: "sum", sp.Mul: "product", sp.Pow: "power", sp.And: "min", sp.Or: "max"}


class Ceilings:
    def __init__(self, rates: Formulas) -> None:
        self.rates = rates
        self._in_time: dict[sp.Basic, tuple[sp.Symbol, sp.Symbol]] = {}  # each such part's two parameters
        for rate in rates.expressions:  # writing them is what finds those parts
            self.write(rate, Writer(rates, str))
        self.parameters = (*rates.parameters, *(end for ends in self._in_time.values() for end in ends))
        self._ranges = function_of(
            rates,
            lambda name: (self._range(part, Writer(rates, name)) for part in self._in_time),
            _FUNCTIONS,
        )
        self._ceilings = function_of(
            replace(rates, parameters=self.parameters),
            lambda name: (self.write(rate, Writer(rates, name)) for rate in rates.expressions),
            _FUNCTIONS,
        )

    def values(self, values: np.ndarray, start: float, end: float) -> np.ndarray:
        """The values of `parameters` for a window of time."""
        if not self._in_time:
            return values
        return np.append(values, self._ranges((), values.tolist(), start, end))

    def total(self, state: np.ndarray, values: np.ndarray, start: float, end: float) -> float:
        """A bound on the sum of the rates in one state."""
        return sum(self._ceilings(state.tolist(), self.values(values, start, end).tolist(), start))

    def write(self, rate: sp.Expr, writer: Writer) -> str:
        """The text of a rate's ceiling. A rate without t is its own ceiling."""

        def named_range(part: sp.Basic) -> str:
            number = len(self._in_time) + 1
            ends = self._in_time.setdefault(part, (sp.Dummy(f"low_{number}"), sp.Dummy(f"high_{number}")))
            return f"({writer.name(ends[0])}, {writer.name(ends[1])})"

        return f"{self._range(rate, writer, named_range)}[1]" if rate.has(t) else writer.write(rate)

    def _range(self, node: sp.Basic, writer: Writer, named: Callable[[sp.Basic], str] | None = None) -> str:
        def inner(part: sp.Basic) -> str:
            return self._range(part, writer, named)

        if not node.has(t):
            return f"exactly({writer.write(node)})"
        if named and not node.has(*self.rates.compartments):
            return named(node)
        if node == t:
            return "(t, until)"
        if node.is_Mul and (parts := node.as_independent(t, as_Add=False))[0] != 1:
            return f"scaled({writer.write(parts[0])}, {inner(parts[1])})"
        if isinstance(node, sp.Piecewise):
            text = inner(node.args[-1].expr)
            for value, test in reversed(node.args[:-1]):
                text = f"range_of_if({inner(test)}, {inner(value)}, {text})"
            return text
        if node.is_Relational:
            left, right = inner(node.lhs), inner(node.rhs)
            less, more = f"range_of_less({left}, {right})", f"range_of_less({right}, {left})"
            holds = {"<": less, ">": more, "!=": f"range_of_max({less}, {more})"}
            opposite = {">=": "<", "<=": ">", "==": "!="}
            return holds.get(node.rel_op) or f"range_of_not({holds[opposite[node.rel_op]]})"
        function = f"range_of_{_NAMES.get(node.func, node.func.__name__.lower())}"
        if len(node.args) == 1:
            return f"{function}({inner(node.args[0])})"
        return reduce(lambda a, b: f"{function}({a}, {b})", map(inner, node.args))


ceilings_of = lru_cache(maxsize=None)(Ceilings)
