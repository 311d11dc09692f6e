"""Formulas made from flows: a rate per person, what a compartment gains, and a name for each flow."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import sympy as sp

if TYPE_CHECKING:
    from sirlab.epidemic import Flow


def net_change(flows: Sequence[Flow], amounts: Sequence[sp.Expr], name: str) -> sp.Expr:
    """What a compartment gains less what it loses, when each flow moves its amount."""
    pairs = zip(flows, amounts, strict=True)
    return sp.Add(*(((flow.target == name) - (flow.source == name)) * amount for flow, amount in pairs))


def drift(flows: Sequence[Flow], compartments: Sequence[str]) -> list[sp.Expr]:
    """The right-hand side of the ODE, a row for each compartment."""
    return [net_change(flows, [flow.rate for flow in flows], name) for name in compartments]


def per_capita(flow: Flow) -> sp.Expr:
    """The hazard of a flow: its rate for each person in its source."""
    return divided(flow.rate, sp.Symbol(flow.source))


def divided(rate: sp.Expr, source: sp.Symbol) -> sp.Expr:
    """rate/source, cancelled inside sums and branches so that it is defined when the source is empty."""
    if isinstance(rate, sp.Piecewise):
        return sp.Piecewise(*((divided(value, source), test) for value, test in rate.args))
    if rate.is_Add or (isinstance(rate, sp.Min | sp.Max) and all(x.has(source) for x in rate.args if x != 0)):
        return rate.func(*(divided(term, source) for term in rate.args))
    if rate.is_Mul and source not in rate.as_powers_dict():
        for factor in rate.args:
            if isinstance(factor, sp.Add | sp.Piecewise | sp.Max) and factor.has(source):
                return rate / factor * divided(factor, source)
    return rate / source


def flow_symbols(flows: Sequence[Flow], letter: str) -> list[sp.Symbol]:
    """A symbol for each flow, such as n_SI. Flows with the same ends are numbered."""
    joint = "" if all(len(end or "") <= 1 for flow in flows for end in (flow.source, flow.target)) else "_"
    names = [
        f"{flow.source}{joint}{flow.target}" if flow.source and flow.target
        else f"{flow.source}_out" if flow.source
        else f"{flow.target}_in"
        for flow in flows
    ]  # fmt: skip
    numbers = [names[: k + 1].count(name) if names.count(name) > 1 else "" for k, name in enumerate(names)]
    return [sp.Symbol(f"{letter}_{name}{number}") for name, number in zip(names, numbers, strict=True)]
