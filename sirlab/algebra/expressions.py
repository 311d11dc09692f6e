"""What may stand in a rate, whether it came as text, as a number or from SymPy."""

import sympy as sp
from sympy.core.relational import Relational
from sympy.functions.elementary.piecewise import ExprCondPair
from sympy.logic.boolalg import BooleanAtom

from sirlab.algebra.rate_text import FUNCTIONS, RESERVED, Mod, is_name, parse_rate
from sirlab.validation import number, shown

_RUNNABLE = (
    *(sp.Symbol, sp.Rational, sp.Float, sp.NumberSymbol, sp.Add, sp.Mul, sp.Pow),
    *(sp.exp, sp.log, sp.sin, sp.cos, sp.Min, sp.Max, sp.floor, Mod),
    *(sp.Piecewise, ExprCondPair, Relational, sp.And, sp.Or, sp.Not, BooleanAtom),
)


def checked_name(role: str, name: object) -> str:
    """The name of a compartment or parameter, given as text or as a SymPy symbol."""
    name = name.name if isinstance(name, sp.Symbol) else name
    if not isinstance(name, str) or not is_name(name):
        raise ValueError(
            f"{role} must be a name of letters, digits and underscores, such as 'S' or 'in_bed', "
            f"not {shown(name)}."
        )
    if name in RESERVED:
        raise ValueError(f"{role} cannot be called {name!r}, which has its own meaning in rates. Rename it.")
    return name


def as_expression(value: object, role: str) -> sp.Expr:
    """Text, a number or an expression as an expression in plain symbols, with no assumptions."""
    if isinstance(value, str):
        return parse_rate(value)
    if isinstance(value, sp.Expr | sp.MatrixBase):
        ours = value.replace(lambda part: type(part) is sp.Mod, lambda part: Mod(*part.args))
        return ours.xreplace({symbol: sp.Symbol(symbol.name) for symbol in ours.free_symbols})
    if callable(value):
        raise ValueError(f"{role} must be text, such as 'gamma*I', not a Python function.")
    amount = number(role, value)
    return sp.Integer(amount) if amount.is_integer() else sp.Float(amount)


def runnable(rate: sp.Expr) -> sp.Expr:
    """The rate, if the models can run all its parts."""
    for part in sp.preorder_traversal(rate):
        if part is sp.I:
            raise ValueError(f"The rate {rate} holds SymPy's imaginary unit. Use sympy.Symbol('I'), or text.")
        if not isinstance(part, _RUNNABLE):
            raise ValueError(
                f"The rate {rate} uses {part}, which the models cannot run. "
                f"They know arithmetic, Mod, {', '.join(FUNCTIONS)} and Piecewise."
            )
        if isinstance(part, sp.Piecewise) and part.args[-1].cond is not sp.true:
            raise ValueError(f"The rate {rate} has no value in some cases. End its Piecewise with (0, True).")
    return rate
