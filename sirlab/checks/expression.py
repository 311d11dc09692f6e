"""Questions whose answer is a SymPy expression, matrix or equation.

Two formulas are compared by their values, to 30 digits, at fixed scattered points. Unlike `simplify`, this
recognises every way to write the same thing, and it ignores the assumptions on the student's symbols.
A constant such as log(2) or 11/6 may be rounded to three figures.
"""

import cmath
import numbers
import random
import re
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
import sympy
from sympy.core.function import AppliedUndef

from sirlab.checks.number import THREE_FIGURES, partly_right
from sirlab.checks.question import Question
from sirlab.checks.roots import Point, crossings
from sirlab.checks.verdict import ALMOST, WRONG, Refusal, Verdict, brief

_POINTS = 16
_USUAL_RANGE = (0.2, 3.0)
_POSITIVE = np.geomspace(1e-3, 1e4, 700)  # where a symbol with no stated range may have an extra solution


@dataclass
class Expression(Question):
    """A formula, a list or matrix of formulas, or a `sympy.Eq`; formulas may be written as rate text."""

    _: KW_ONLY
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # where the formula must hold
    given: Mapping[str, Any] = field(default_factory=dict)  # what a symbol stands for: {"R0": "beta/gamma"}
    ordered: bool = True  # False for a set, such as eigenvalues

    def _read(self, answer: Any) -> Any:
        """An equation if one is asked for, and otherwise a matrix (1 by 1 for a single formula)."""
        given = {sympy.Symbol(_plain(name)): _formula(meaning) for name, meaning in self.given.items()}
        if isinstance(self.answer, sympy.Eq):
            if not isinstance(answer, sympy.Eq):
                message = "Give an equation, `sympy.Eq(left, right)`, that is not true of every value."
                raise Refusal(message, f"You gave {brief(answer)}")
            return sympy.Eq(*(_formula(side).subs(given) for side in answer.args), evaluate=False)
        if isinstance(answer, set | sympy.FiniteSet) or (isinstance(answer, dict) and not self.ordered):
            answer = list(answer)
        entries = np.array(answer.tolist() if hasattr(answer, "tolist") else answer, dtype=object).squeeze()
        formulas = [_formula(entry).subs(given) for entry in entries.flat]
        return sympy.Matrix(*(entries.shape if entries.ndim == 2 else (len(formulas), 1)), formulas)

    def _fault(self, got: Any) -> Verdict | None:
        expected = self._read(self.answer)
        if self._same(got, expected):
            return None
        is_matrix = not isinstance(expected, sympy.Eq)
        shown = got if not is_matrix else got[0] if len(got) == 1 else list(got) if got.cols == 1 else got
        detail = f"You gave {brief(shown)}"
        if not is_matrix and self._follows(got, expected):
            message = "This has solutions that the answer does not. Look for a factor that can be zero."
            return Verdict(WRONG, message, detail)
        if is_matrix:
            if got.shape != expected.shape:
                return Verdict(WRONG, f"The answer is {_size(expected)}, and you gave {_size(got)}.", detail)
            if self._same(-got, expected):
                return Verdict(ALMOST, "Right but for its sign.", detail)
            if self._same(got.T, expected):
                return Verdict(ALMOST, "Rows and columns have changed places.", detail)
            if self._same(got, expected, rtol=5 * THREE_FIGURES):
                return Verdict(ALMOST, "Very close, but not the same formula. Did you round early?", detail)
        if got.has(sympy.I) and not expected.has(sympy.I):
            message = 'This holds the square root of -1. For the infected, use `I = sympy.Symbol("I")`.'
            return Verdict(WRONG, message, detail)
        if extra := sorted(map(str, got.free_symbols - expected.free_symbols)):
            message = "This depends on a symbol that the answer does not."
            return Verdict(WRONG, message, f"{detail}\nNot needed: {', '.join(extra)}")
        if is_matrix and self.ordered and len(got) > 1:
            right = np.reshape(
                [self._same(got[[i], [j]], expected[[i], [j]]) for i, j in np.ndindex(got.shape)], got.shape
            )
            return partly_right(right.squeeze(), detail)
        return Verdict(WRONG, "This is not equivalent to the answer. Try it on a simple case.", detail)

    def _same(self, got: Any, other: Any, rtol: float = 1e-9, points: list[Point] | None = None) -> bool:
        if isinstance(other, sympy.Eq):
            return self._follows(got, other) and not self._adds_solutions(got, other)
        if got.shape != other.shape:
            return False
        if got.has(sympy.Float) and any(map(_needs_rounding, other)):
            rtol = max(rtol, THREE_FIGURES)
        points = points or self._points(got.free_symbols | other.free_symbols)
        pairs = [(point, [_value(entry, point) for entry in other]) for point in points]
        # The answer may have no real value at some points (the root of a negative); those say nothing.
        pairs = [pair for pair in pairs if all(map(cmath.isfinite, pair[1]))]
        pairs = [pair for pair in pairs if not any(value.imag for value in pair[1])] or pairs
        for point, expected in pairs:
            values = [_value(entry, point) for entry in got]
            if not self.ordered:
                values, expected = sorted(values, key=_rank), sorted(expected, key=_rank)
            if not np.allclose(values, expected, rtol=rtol, atol=1e-13):
                return False
        return bool(pairs)

    def _follows(self, got: sympy.Eq, other: sympy.Eq) -> bool:
        """Whether `got` holds on the solutions of `other`, and yet does not hold everywhere."""
        sides = sympy.Matrix([got.lhs]), sympy.Matrix([got.rhs])
        if self._same(*sides):
            return False
        residual, rtol = other.lhs - other.rhs, 1e-9
        if got.has(sympy.Float) and _needs_rounding(residual):
            # Part the rounded terms from the exact ones, so that neither side is 0.
            terms = sympy.Add.make_args(sympy.expand_mul(got.lhs - got.rhs))
            rounded = sympy.Add(*(term for term in terms if term.has(sympy.Float)))
            if exact := rounded - sympy.Add(*terms):
                sides, rtol = (sympy.Matrix([rounded]), sympy.Matrix([exact])), THREE_FIGURES
        points = self._points(got.free_symbols | other.free_symbols)
        # Solve for the symbol that is easiest to get at: a fractional power can take SymPy minutes to undo.
        buried = {s for power in residual.atoms(sympy.Pow) if power.exp.is_Float for s in power.free_symbols}
        for symbol in sorted(other.free_symbols, key=lambda s: (s in buried, residual.count(s), s.name)):
            try:
                roots = sympy.solve(residual, symbol)
            except NotImplementedError:
                continue
            if roots:
                # Only solutions inside the symbol's range count, if it has any there.
                inside = {
                    root: [p for p in points if self._can_be(symbol, _value(root, p))] for root in roots
                }
                return all(
                    self._same(sides[0].subs(symbol, root), sides[1].subs(symbol, root), rtol, inside[root])
                    for root in [root for root in roots if inside[root]] or roots
                )
        raise ValueError(f"SymPy cannot solve {other} for any of its symbols")

    def _can_be(self, symbol: sympy.Symbol, value: complex) -> bool:
        low, high = self._ranges.get(symbol.name, (0, np.inf))
        return not value.imag and low < value.real < high

    def _adds_solutions(self, got: sympy.Eq, other: sympy.Eq) -> bool:
        """Whether `got` holds somewhere strictly inside the ranges where `other` is defined, but false."""
        theirs, ours = got.lhs - got.rhs, other.lhs - other.rhs
        symbols = got.free_symbols | other.free_symbols
        stated = {name: np.linspace(*limits, 700)[1:-1] for name, limits in self._ranges.items()}
        grids = {symbol: stated.get(symbol.name, _POSITIVE) for symbol in symbols}
        # A rounded constant moves every solution a little.
        slack = 10 * THREE_FIGURES if got.has(sympy.Float) and _needs_rounding(ours) else 1e-9
        terms = sympy.Add.make_args(sympy.expand_mul(ours))
        for symbol, point in crossings(theirs, self._points(symbols), grids):
            if _vanishes(theirs, symbol, point) and _vanishes(ours, symbol, point) is False:
                values = [_value(term, point) for term in terms]
                if abs(sum(values)) > slack * sum(map(abs, values)):
                    return True
        return False

    @property
    def _ranges(self) -> dict[str, tuple[float, float]]:
        return {_plain(name): limits for name, limits in self.ranges.items()}

    def _points(self, symbols: set[sympy.Symbol]) -> list[Point]:
        def draw(name: str, point: int) -> sympy.Float:
            low, high = self._ranges.get(name, _USUAL_RANGE)
            return sympy.Float(random.Random(f"{name} {point}").uniform(low, high), 30)

        return [{symbol: draw(symbol.name, point) for symbol in symbols} for point in range(_POINTS)]


def _formula(entry: Any) -> sympy.Expr:
    """One entry in plain symbols: assumptions dropped, S(t) read as S, S(0) as S0, S'(t) as dS/dt."""
    if isinstance(entry, list | tuple) and len(entry) == 1:  # as `sympy.solve` gives it
        entry = entry[0]
    if isinstance(entry, str):
        from sirlab.algebra.rate_text import parse_rate

        try:
            entry = parse_rate(entry)
        except ValueError as error:
            raise Refusal("This text could not be read as a formula.", str(error)) from None
    if isinstance(entry, sympy.Eq) and isinstance(entry.lhs, sympy.Symbol | sympy.Derivative | AppliedUndef):
        entry = entry.rhs
    if isinstance(entry, numbers.Number) and not isinstance(entry, bool):
        entry = sympy.sympify(entry, strict=True)
    if not isinstance(entry, sympy.Expr):
        raise Refusal("This question needs a formula made of SymPy symbols.", f"You gave {brief(entry)}")
    entry = entry.doit()
    names = {symbol: symbol.name for symbol in entry.free_symbols}
    for call in entry.atoms(AppliedUndef):
        at_any_time = all(argument.is_Symbol for argument in call.args)
        names[call] = call.name if at_any_time else f"{call.name}0" if call.args == (0,) else str(call)
    for slope in entry.atoms(sympy.Derivative):
        names[slope] = f"d{names.get(slope.expr, slope.expr)}" + "".join(f"/d{v}" for v in slope.variables)
    return entry.xreplace({old: sympy.Symbol(_plain(name)) for old, name in names.items()})


def _needs_rounding(formula: sympy.Expr) -> bool:
    constants = [part for part in sympy.preorder_traversal(formula) if isinstance(part, sympy.Expr)]
    sizes = [abs(_value(part, {})) for part in constants if part.is_number]
    return any(abs(size - float(f"{size:.3g}")) > 1e-12 * size for size in sizes)


def _plain(name: str) -> str:
    """One spelling for R0, R_0 and R_{0}, and for beta with or without LaTeX's backslash."""
    return re.sub(r"[\\{}]|_(?=\{?\d)", "", name)


def _value(formula: sympy.Expr, point: Point) -> complex:
    try:
        return complex(sympy.N(formula.xreplace(point), 30, chop=1e-25))
    except (TypeError, ValueError, ArithmeticError):
        return complex("nan")


def _vanishes(formula: sympy.Expr, symbol: sympy.Symbol, point: Point) -> bool | None:
    """Whether a formula is far smaller at a point than just beside it. None at a pole, or if it is unreal."""
    x = point[symbol]
    here, beside = (_value(formula, point | {symbol: at}) for at in (x, x + 1e-7 * (abs(x) + 1e-3)))
    if here.imag or not abs(here) <= 100 * abs(beside):
        return None
    return abs(here) <= abs(beside) / 100


def _rank(value: complex) -> tuple[float, float]:
    return round(value.real, 8), value.imag


def _size(matrix: sympy.Matrix) -> str:
    if matrix.cols == 1:
        return "one formula" if matrix.rows == 1 else f"{matrix.rows} formulas"
    return f"a {matrix.rows} by {matrix.cols} matrix"
