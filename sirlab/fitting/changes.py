"""The parameters that say when a rate changes, such as the day of a lockdown."""

from collections.abc import Iterable

import sympy as sp
from sympy.core.relational import Relational

from sirlab.algebra.notation import t
from sirlab.epidemic import Epidemic


def jump_times(formulas: Iterable[sp.Expr]) -> set[str]:
    """The names that t is compared with, as in `t < lock`."""
    tests = (test for formula in formulas for test in formula.atoms(Relational) if test.has(t))
    return {symbol.name for test in tests for symbol in test.free_symbols}


def change_times(epidemic: Epidemic) -> set[str]:
    """The parameters that t is compared with, shifted by or cut off at: `exp(t - lock)`, `min(t, lock)`."""
    rates = {flow.rate for flow in epidemic.flows if flow.rate.has(t)}
    parts = (part for rate in rates for part in rate.atoms(sp.Add, sp.Min, sp.Max))
    shifts = (part for part in parts if any(term.as_coeff_Mul()[1] == t for term in part.args))
    names = jump_times(rates) | {symbol.name for part in shifts for symbol in part.free_symbols}
    return names & {*epidemic.parameters}
