"""Reads an answer into SymPy, in plain symbols, however the student chose to write it."""

import numbers
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy
from sympy.core.function import AppliedUndef

from sirlab.algebra.rate_text import parse_rate
from sirlab.checks.verdict import Refusal, brief


def read_equation(answer: Any, given: Mapping[str, Any]) -> sympy.Eq:
    """An equation, with each symbol in `given` replaced by what it stands for."""
    if not isinstance(answer, sympy.Eq):
        message = "Give an equation, `sympy.Eq(left, right)`, that is not true of every value."
        raise Refusal(message, f"You gave {brief(answer)}")
    return sympy.Eq(*(_substitute(side, given) for side in answer.args), evaluate=False)


def read_matrix(answer: Any, given: Mapping[str, Any]) -> sympy.Matrix:
    """The same for formulas: one becomes a 1 by 1 matrix, and a list, set or row becomes a column."""
    if isinstance(answer, set | sympy.FiniteSet):
        answer = list(answer)
    entries = np.array(answer.tolist() if hasattr(answer, "tolist") else answer, dtype=object).squeeze()
    formulas = [_substitute(entry, given) for entry in entries.flat]
    return sympy.Matrix(*(entries.shape if entries.ndim == 2 else (len(formulas), 1)), formulas)


def plain_name(name: str) -> str:
    """One spelling for R0, R_0 and R_{0}, and for beta with or without LaTeX's backslash."""
    return re.sub(r"[\\{}]|_(?=\{?\d)", "", name)


def _substitute(entry: Any, given: Mapping[str, Any]) -> sympy.Expr:
    meanings = {sympy.Symbol(plain_name(name)): _formula(meaning) for name, meaning in given.items()}
    return _formula(entry).subs(meanings)


def _formula(entry: Any) -> sympy.Expr:
    """One entry in plain symbols: assumptions dropped, S(t) read as S, S(0) as S0, S'(t) as dS/dt."""
    if isinstance(entry, list | tuple) and len(entry) == 1:  # as `sympy.solve` gives it
        entry = entry[0]
    if isinstance(entry, str):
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
    return entry.xreplace({old: sympy.Symbol(plain_name(name)) for old, name in names.items()})
