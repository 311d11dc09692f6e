"""Which totals an ODE keeps constant, and what N stands for."""

from collections.abc import Sequence

import sympy as sp

from sirlab.algebra.notation import N
from sirlab.algebra.solving import State
from sirlab.algebra.system import System


def symbols_of(names: Sequence[str]) -> list[sp.Symbol]:
    return [sp.Symbol(name) for name in names]


def _total(system: System) -> sp.Expr:
    return sp.Add(*symbols_of(system.compartments))


def conserves(system: System, group: Sequence[str], given: State | None = None) -> bool:
    """Whether a group's births and deaths cancel, so that the ODE keeps its total constant."""
    growth = sp.Add(*(((f.target in group) - (f.source in group)) * f.rate for f in system.flows))
    growth = growth if "N" in system.parameters else growth.subs(N, _total(system))
    return sp.expand_mul(growth.subs(given or {})) == 0


def linked_groups(system: System) -> list[list[str]]:
    """The sets of compartments that people move within: hosts and mosquitoes, say."""
    linked = {name: {name} for name in system.compartments}
    for flow in system.flows:
        if flow.source and flow.target:
            joined = linked[flow.source] | linked[flow.target]
            linked.update(dict.fromkeys(joined, joined))
    groups = dict.fromkeys(map(frozenset, linked.values()))
    return [[name for name in linked if name in group] for group in groups]


def initial_count(system: System, names: Sequence[str]) -> sp.Expr:
    return sp.Add(*(sp.Rational(str(system.initial[name])) for name in names))


def group_size(system: System, group: Sequence[str]) -> sp.Expr:
    """A group's total at the start: as a share of N, unless N moves without it."""
    if len(group) == len(system.compartments):
        return _constant_total(system)
    if moving_total(system) or not system.population:
        return initial_count(system, group)
    return initial_count(system, group) / initial_count(system, system.compartments) * _constant_total(system)


def moving_total(system: System) -> State:
    """The substitution that makes N a sum of compartments, where it is not a constant."""
    return {} if "N" in system.parameters or conserves(system, system.compartments) else {N: _total(system)}


def _constant_total(system: System) -> sp.Expr:
    """N, unless a parameter has taken that name for some other number."""
    is_total = system.parameters.get("N", system.population) == system.population
    return N if is_total else sp.nsimplify(system.population, rational=True)
