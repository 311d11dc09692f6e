"""Upper bounds on rates over a window of time, by interval arithmetic, written out as a function.

The event models need them to stay exact when a rate depends on t. Each part of an expression gets
a lowest and a highest value for all times from `t` to `until`. The bounds may be loose, never too low.
"""

from functools import lru_cache, reduce

import sympy as sp

from sirlab.algebra.codegen import Formulas, Writer, function_source
from sirlab.algebra.notation import t

Interval = tuple[str, str]  # source code for the lowest and the highest value


@lru_cache(maxsize=256)
def ceiling_source(formulas: Formulas) -> str:
    writer = _IntervalWriter(formulas)
    highest = [f"out[{k}] = {writer.bounds(each)[1]}" for k, each in enumerate(formulas.expressions)]
    return function_source(writer.loads() + writer.lines + highest)


class _IntervalWriter(Writer):
    def __init__(self, formulas: Formulas) -> None:
        super().__init__(formulas)
        self.lines: list[str] = []

    def _let(self, low: str, high: str) -> Interval:
        names = f"low{len(self.lines)}", f"high{len(self.lines)}"
        self.lines.append(f"{names[0]}, {names[1]} = {low}, {high}")
        return names

    def bounds(self, node: sp.Basic) -> Interval:
        """For a test, the two bounds are "it is sure to hold" and "it may hold"."""
        if node == t:
            return "t", "until"
        if not node.has(t):
            return self._let(self.write(node), self.write(node))
        if node.is_Mul:
            fixed, varying = node.as_independent(t, as_Add=False)
            return reduce(self._product_of, map(self.bounds, (*sp.Mul.make_args(varying), fixed)))
        if node.is_Pow:
            return self._power(node.base, node.exp)
        if isinstance(node, sp.Piecewise):
            return self._branches(node)
        if node.is_Relational:
            return self._comparison(node)
        lows, highs = zip(*map(self.bounds, node.args), strict=True)
        low, high, name = lows[0], highs[0], node.func.__name__.lower()
        if name in ("add", "and", "or"):
            joint = " + " if name == "add" else f" {name} "
            return self._let(joint.join(lows), joint.join(highs))
        if name in ("min", "max"):
            return self._let(f"{name}({', '.join(lows)})", f"{name}({', '.join(highs)})")
        if name in ("sin", "cos"):  # the slope is at most 1
            middle, reach = f"{name}(({low} + {high}) / 2)", f"({high} - {low}) / 2"
            return self._let(f"max(-1.0, {middle} - {reach})", f"min(1.0, {middle} + {reach})")
        if name == "not":
            return self._let(f"not {high}", f"not {low}")
        if name == "log":
            return self._let(f"log(max({low}, 0.0))", f"log({high})")
        return self._let(f"exp({low})", f"exp({high})")

    def _product_of(self, a: Interval, b: Interval) -> Interval:
        corners = ", ".join(f"({x} * {y} if {x} != 0 and {y} != 0 else 0.0)" for x in a for y in b)  # 0 * inf
        return self._let(f"min({corners})", f"max({corners})")

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Interval:
        """A power is monotonic in each argument away from a base of 0, so corners and 0 give its range."""
        low, high = self.bounds(base)
        powers = dict.fromkeys(self.bounds(exponent))
        if exponent.has(t):
            low, high = self._let(f"max({low}, 0.0)", high)
        else:  # a negative base has whole powers only
            low, high = self._let(f"{low} if {[*powers][0]} % 1 == 0 else max({low}, 0.0)", high)
        near_zero = f"(0.0 if {low} <= 0 <= {high} else {high})", f"(-0.0 if {low} < 0 <= {high} else {high})"
        corners = ", ".join(f"pow({x}, {y})" for x in (low, high, *near_zero) for y in powers)
        return self._let(f"min({corners})", f"max({corners})")

    def _comparison(self, test: sp.Basic) -> Interval:
        if isinstance(
            test, sp.Eq | sp.Ne
        ):  # equality holds for an instant at most, unless both sides are flat
            low, high = self.bounds(test.lhs - test.rhs)
            sure, may = f"{low} == 0 == {high}", f"{low} <= 0 <= {high}"
            return self._let(sure, may) if isinstance(test, sp.Eq) else self._let(f"not {may}", f"not {sure}")
        small, large = self.bounds(test.lts), self.bounds(test.gts)
        less = "<=" if "=" in test.rel_op else "<"
        return self._let(f"{small[1]} {less} {large[0]}", f"{small[0]} {less} {large[1]}")

    def _branches(self, node: sp.Piecewise) -> Interval:
        rest = self.bounds(node.args[-1].expr)
        for value, test in reversed(node.args[:-1]):
            (sure, may), own = self.bounds(test), self.bounds(value)
            low, high = (
                f"{a} if {sure} else {hull}({a}, {b}) if {may} else {b}"
                for a, b, hull in zip(own, rest, ("min", "max"), strict=True)
            )
            rest = self._let(low, high)
        return rest
