"""The one function that is written anew for each epidemic: find_rates(state, parameters, t).

It has a line for each flow. With very many flows or contacts, those lines would take minutes to compile.
Each rate is then read as  factor * (weight * part + weight * part + ...),  like a force of infection.
Only the distinct factors and parts get lines, and the weights go in a table.
"""

from collections.abc import Callable
from typing import Any

import sympy as sp

from sirlab.algebra import arithmetic
from sirlab.algebra.codegen import Formulas, Printer, as_tuple
from sirlab.algebra.flows import flow_symbols
from sirlab.algebra.system import System, once_for_each_structure
from sirlab.engine.code import source_of

FEW_FLOWS = 10  # numba is slow to loop over a longer tuple, so more rates go in room after the parameters
MOST_FLOWS, MOST_TERMS = 150, 700  # with more, the table is used

Guard = Callable[[float, float], float]


def unchecked(rate: float, people: float) -> float:
    return rate


@once_for_each_structure
def rate_function(
    system: System, formulas: Formulas, guard: Guard = arithmetic.valid, name: str = "find_rates"
) -> Any:
    """A function that gives guard(formula, people in its source) for each flow.

    It has its source as `.text`, and about how many products it works out as `.cost`.
    It needs `.room` spare numbers after the parameters.
    """
    split = [_factor_and_terms(rate) for rate in formulas.expressions]
    if len(split) > MOST_FLOWS or sum(len(terms) for _, terms in split) > MOST_TERMS:
        return _with_table(system, formulas, guard, split)
    return in_lines(system, formulas, guard, name)


def in_lines(system: System, formulas: Formulas, guard: Guard, name: str, per_person: bool = False) -> Any:
    printer, rates = Printer(formulas), []
    symbols = flow_symbols(system.flows, "hazard" if per_person else "rate")
    for flow, rate, symbol in zip(system.flows, formulas.expressions, symbols, strict=True):
        source = sp.Symbol(flow.source) if flow.source and not per_person else sp.S.One
        text = printer.write(rate)
        if guard is not unchecked and not _is_safe(rate, source, formulas):
            text = f"{guard.__name__}({text}, {printer.write(source)})"
        rates.append(printer.assign(symbol.name, text))
    room = len(rates) if len(rates) > FEW_FLOWS and not per_person else 0
    printer.lines += [f"parameters[{k - room}] = {rates[k]}" for k in range(room)]
    result = f"parameters[{-room}:]" if room else as_tuple(rates)
    function = printer.function(name, result)
    function.room, function.cost = room, function.text.count("*")
    return function


def _is_safe(rate: sp.Expr, source: sp.Expr, formulas: Formulas) -> bool:
    """Whether a rate is a plain product with its source in it.

    An Epidemic refuses a negative parameter there. A switch, such as floor(t - 5), can be negative.
    """
    factors = sp.Mul.make_args(rate)
    return source in (1, *factors) and all(
        x.name.isidentifier() if x.is_Symbol else x > 0 if x.is_Number else 1 / x in formulas.safe_divisors
        for x in factors
    )


def _factor_and_terms(rate: sp.Expr) -> tuple[sp.Expr, tuple[sp.Expr, ...]]:
    factors = sp.Mul.make_args(rate)
    longest = max(factors, key=lambda factor: len(sp.Add.make_args(factor)))
    if not longest.is_Add:
        return sp.S.One, (rate,)
    return sp.Mul(*(factor for factor in factors if factor is not longest)), longest.args


def _with_table(system: System, formulas: Formulas, guard: Guard, split: list[Any]) -> Any:
    parts: dict[sp.Expr, int] = {}  # each one's number
    factor, source, weight, part, first_term = [], [], [], [], [0]
    for flow, (outer, terms) in zip(system.flows, split, strict=True):
        factor.append(parts.setdefault(outer, len(parts)))
        source.append(parts.setdefault(sp.Symbol(flow.source) if flow.source else sp.S.One, len(parts)))
        for number, rest in (term.as_coeff_Mul() for term in terms):
            weight.append(float(number))
            part.append(parts.setdefault(rest, len(parts)))
        first_term.append(len(part))
    flows, room = len(split), len(parts) + len(split)

    printer = Printer(formulas)
    for k, expression in enumerate(parts):
        printer.lines.append(f"parameters[{k - room}] = {printer.write(expression)}")
    find_parts = printer.function("find_parts", "None")

    def find_rates(state: Any, parameters: Any, t: float) -> Any:
        find_parts(state, parameters, t)
        values = parameters[-room:]  # the parts, then room for the rates
        rates = values[-flows:]
        for flow in range(flows):
            total = 0.0
            for term in range(first_term[flow], first_term[flow + 1]):
                total += weight[term] * values[part[term]]
            rates[flow] = guard(values[factor[flow]] * total, values[source[flow]])
        return rates

    function: Any = find_rates
    function.room, function.cost = room, len(part) + flows
    function.text = f"{find_parts.text}\n\n{source_of(find_rates)}"
    return function
