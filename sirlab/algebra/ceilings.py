"""Upper bounds on the size of rates over a window of time, by interval arithmetic.

The event models need them to stay exact when a rate depends on t. A factor that depends on time alone, such
as 1 + cos(t), is bounded once for each window, and that bound becomes one more parameter.
"""

from dataclasses import replace
from functools import lru_cache, reduce

import sympy as sp

from sirlab.algebra.codegen import Formulas, as_function
from sirlab.algebra.notation import t

_START, _END = sp.Dummy("start"), sp.Dummy("end")
_NAMES = {sp.Add: "sum", sp.Mul: "product", sp.Pow: "power", sp.And: "min", sp.Or: "max"}


class Ceilings:
    """`formulas` has an expression for each rate, whose absolute value the rate stays under."""

    def __init__(self, rates: Formulas) -> None:
        bounds: dict[sp.Expr, sp.Symbol] = {}

        def ceiling(rate: sp.Expr) -> sp.Expr:
            if not rate.has(t):
                return rate
            steady, varying = rate.as_independent(t, as_Add=False)
            largest = _call("largest", _range(varying))
            if varying.has(*rates.compartments):
                return steady * largest
            return steady * bounds.setdefault(largest, sp.Dummy("bound"))

        expressions, window = tuple(map(ceiling, rates.expressions)), (*rates.parameters, _START, _END)
        self.formulas = replace(rates, expressions=expressions, parameters=(*window, *bounds.values()))
        self._bounds = as_function(replace(rates, expressions=tuple(bounds), parameters=window))

    def parameters(self, values: list[float], start: float, end: float) -> list[float]:
        """The values of the parameters of `formulas`, for a window of time."""
        values = [*values, start, end]
        return [*values, *self._bounds((), values, start)]


ceilings_of = lru_cache(maxsize=256)(Ceilings)


def _call(name: str, *arguments: sp.Basic) -> sp.Expr:
    """A call to a function of intervals.py."""
    return sp.Function(name)(*arguments)


def _range(node: sp.Basic) -> sp.Expr:
    if node == t:
        return _call("between", _START, _END)
    if not node.has(t):
        is_test = not isinstance(node, sp.Expr)
        return _call("exactly", sp.Piecewise((1, node), (0, True)) if is_test else node)
    if isinstance(node, sp.Piecewise):
        found = _range(node.args[-1].expr)
        for value, test in reversed(node.args[:-1]):
            found = _call("range_of_if", _range(test), _range(value), found)
        return found
    parts = [_range(part) for part in node.args]
    if node.is_Relational:
        less, more = _call("range_of_less", *parts), _call("range_of_less", *reversed(parts))
        holds = {"<": less, ">": more, "!=": _call("range_of_max", less, more)}
        opposite = {">=": "<", "<=": ">", "==": "!="}
        return holds.get(node.rel_op) or _call("range_of_not", holds[opposite[node.rel_op]])
    function = f"range_of_{_NAMES.get(node.func, node.func.__name__.lower())}"
    return reduce(lambda a, b: _call(function, a, b), parts) if parts[1:] else _call(function, *parts)
