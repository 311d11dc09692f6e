"""What an epidemic's rates mean, once the numbers are put in, however the rates were written."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import sympy as sp

from sirlab.algebra.notation import N, t
from sirlab.algebra.roles import populations
from sirlab.algebra.timeline import change_times
from sirlab.epidemic import Epidemic, Flow
from sirlab.validation import shown

Route = tuple[Any, Any]  # (source, target), where None is the outside


class NotCovered(Exception):
    """The reason why a formula does not hold for an epidemic."""


@contextmanager
def formula(name: str, epidemic: Epidemic, instead: str) -> Iterator[None]:
    """Turn a reason into an error that says what to use instead."""
    if not isinstance(epidemic, Epidemic):
        is_model = isinstance(getattr(epidemic, "epidemic", None), Epidemic)
        hint = "Pass its .epidemic." if is_model else "Make one, as in sirlab.sir(0.5, 0.2)."
        raise ValueError(f"exact.{name} takes an Epidemic, not {shown(epidemic)}. {hint}")
    try:
        yield
    except NotCovered as reason:
        raise ValueError(f"exact.{name} does not cover this epidemic: {reason}. Use {instead}.") from None


def require_whole_people(epidemic: Epidemic, names: Iterable[str]) -> None:
    for name in names:
        if epidemic.initial[name] % 1:
            raise NotCovered(f"it counts whole people, and {name} starts at {epidemic.initial[name]:.12g}")


def rational(value: float) -> sp.Rational:
    """0.1 as 1/10, so that terms which should cancel do."""
    return sp.Rational(repr(float(value)))


def with_numbers(epidemic: Epidemic, expression: sp.Expr, values: np.ndarray) -> sp.Expr:
    """One of the expressions in `System.formulas`, with only the compartments and t left as symbols."""
    known = zip(epidemic.system.formulas.parameters, values, strict=True)
    numbers = {symbol: rational(value) for symbol, value in known if expression.has(symbol)}
    return expression.xreplace(numbers | {each: rational(each) for each in expression.atoms(sp.Float)})


def repeats(flow: Flow) -> bool:
    return any(step.has(t) for step in flow.rate.atoms(sp.floor, sp.Mod))


def settings_of(epidemic: Epidemic) -> list[np.ndarray]:
    """The values in each segment of time. If those never end, at 0 and at each scheduled change."""
    system = epidemic.system
    if not system.repeats:
        return [segment.values for segment in system.timeline.segments(math.inf)]
    return [system.values_at(time) for time in change_times(epidemic.parameters.values())]


def constant_rates(epidemic: Epidemic) -> dict[Route, sp.Expr]:
    """The rate along each route that anyone takes. Flows side by side are added up."""
    system = epidemic.system
    later = settings_of(epidemic)[1:]
    rates: dict[Route, sp.Expr] = {}
    for flow, expression in zip(epidemic.flows, system.formulas.expressions, strict=True):
        rate = with_numbers(epidemic, expression, system.values_at(0))
        if rate.has(t) or repeats(flow) or any(with_numbers(epidemic, expression, v) != rate for v in later):
            raise NotCovered(f"the rate of {flow} changes with time")
        if rate != 0:
            rates[flow.source, flow.target] = rates.get((flow.source, flow.target), 0) + rate
    return rates


def hazards(
    epidemic: Epidemic, rates: Mapping[Route, sp.Expr], hold_totals: bool = False
) -> dict[Route, sp.Expr]:
    """Each route's rate per person of its source (for a birth, its whole rate).

    A constant total is used to simplify, so S*I/(S + I + R) and (N - I - R)*I/N read like S*I/N.
    `hold_totals` treats the totals as constant even if there are births and deaths.
    """
    open_ends = {source or target for source, target in rates if not (source and target)}
    groups = populations(epidemic.compartments, rates)
    steady = [group for group in groups if hold_totals or not open_ends & {*group}]
    result = {}
    for (source, target), rate in rates.items():
        hazard = (sp.factor_terms(rate) if rate.is_Add else rate) / (sp.Symbol(source) if source else 1)
        for group in steady:
            # Write one compartment as the total less the others: the source, or else an uninfected one.
            spare = source if source in group else min(group, key=lambda name: name in epidemic.infected)
            others = sp.Add(*(sp.Symbol(name) for name in group if name != spare))
            total = sum(rational(epidemic.initial[name]) for name in group)
            if spare == source or spare not in epidemic.infected:
                hazard = hazard.xreplace({sp.Symbol(spare): total - others})
        result[source, target] = sp.cancel(hazard) if _is_worth_cancelling(hazard) else hazard
    return result


def _is_worth_cancelling(hazard: sp.Expr) -> bool:
    """Multiplying out high powers takes long, and never leaves a linear rate."""
    powers = hazard.atoms(sp.Pow)
    is_low = len(powers) <= 6 and all(power.exp.is_Integer and abs(power.exp) <= 2 for power in powers)
    return is_low and not hazard.is_Atom and hazard.is_rational_function() is True


def slopes(expression: sp.Expr, names: Iterable[str]) -> list[float] | None:
    """[a, b, ...] if the expression is a*X + b*Y + ... in the named compartments, with none negative."""
    symbols = [sp.Symbol(name) for name in names]
    terms = {symbol: sp.S.Zero for symbol in symbols}
    for term in sp.Add.make_args(sp.expand_mul(expression)) if expression != 0 else ():
        size, symbol = term.as_independent(*symbols, as_Add=False)
        if symbol not in terms or not (size.is_number and size.is_finite):
            return None
        terms[symbol] += size
    return [float(size) for size in terms.values()] if all(size >= 0 for size in terms.values()) else None


def described(epidemic: Epidemic, route: Route) -> str:
    flows = [flow for flow in epidemic.flows if (flow.source, flow.target) == route]
    text = f"the rate of {flows[0]}, {' + '.join(str(flow.rate) for flow in flows)},"
    moving = not epidemic.closed and "N" not in epidemic.parameters and any(f.rate.has(N) for f in flows)
    return f"{text} where N changes with births and deaths," if moving else text


def reed_frost_probability(epidemic: Epidemic) -> tuple[float, str] | None:
    """(p, the susceptible compartment) if infection is at S*(1 - (1 - p)^I) and recovery at I."""
    rates = constant_rates(epidemic)
    if len(epidemic.infected) != 1 or len(rates) != 2:
        return None
    (name,) = epidemic.infected
    infection, recovery = sorted(rates, key=lambda route: route[1] != name)
    if infection[1] != name or recovery[0] != name or infection[0] in (None, recovery[1]):
        return None
    I = sp.Symbol(name)
    if rates[recovery] != I:
        return None
    escape = 1 - hazards(epidemic, rates)[infection]
    if (
        escape.free_symbols != {I}
        or escape.is_rational_function(I)
        or escape.has(sp.Piecewise, sp.Min, sp.Max)
    ):
        return None
    q = escape.subs(I, 1)
    if 0 <= q <= 1 and all(abs(escape.subs(I, n) - q**n) < 1e-14 for n in (0, 2, 3, 7)):
        return float(1 - q), infection[0]
    return None


def as_epidemic(subject: Any) -> Any:
    """The epidemic of a Reed-Frost model. Any other model is returned as it is, for `formula` to refuse."""
    is_generations = getattr(subject, "dt", None) == 1 and getattr(subject, "probability", None) == "linear"
    try:
        return subject.epidemic if is_generations and _is_reed_frost(subject.epidemic) else subject
    except NotCovered:
        return subject


def _is_reed_frost(epidemic: Epidemic) -> bool:
    """Whether this is Reed-Frost, counting p = 0, where nobody enters the infected compartments."""
    spreads = any(target in epidemic.infected for _, target in constant_rates(epidemic))
    return not spreads or reed_frost_probability(epidemic) is not None
