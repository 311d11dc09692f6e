"""R0, from the next-generation matrix at the disease-free state."""

import math
from itertools import combinations
from typing import Any

import numpy as np
import sympy as sp

from sirlab.algebra.effort import TOO_HARD, limited_effort
from sirlab.algebra.equilibria import steady_states
from sirlab.algebra.flows import Flow, drift, net_change
from sirlab.algebra.notation import t
from sirlab.algebra.solving import State
from sirlab.algebra.system import System, is_scheduled
from sirlab.algebra.totals import (
    group_size,
    initial_count,
    linked_groups,
    moving_total,
    symbols_of,
)

_NO_R0 = TOO_HARD.format("R0", "read the early growth from a run of ODEModel")


def disease_free_state(system: System) -> State:
    """The one disease-free equilibrium, or everyone susceptible where there is no single one."""
    compartments, susceptible = symbols_of(system.compartments), symbols_of(_susceptible(system))
    has_births = any(flow.source is None for flow in system.flows)
    empty = [*system.infected, *(_dead_ends(system) if has_births else [])]
    try:
        states = steady_states(system, dict.fromkeys(symbols_of(empty), sp.S.Zero))
    except (NotImplementedError, ValueError):
        if has_births:
            raise ValueError(_NO_R0) from None
        states = []
    # A world with nobody left to infect, because all have died or been vaccinated, does not count.
    states = [state for state in states if any(state[name] != 0 for name in susceptible)]
    if len(states) == 1 and not any(value.has(*compartments, t) for value in states[0].values()):
        return states[0]
    state = dict.fromkeys(compartments, sp.S.Zero) | _everyone_susceptible(system)
    for symbol, change in (
        zip(compartments, drift(system.flows, system.compartments), strict=True) if has_births else ()
    ):
        gain = change.subs(state)
        if symbol.name not in empty and state[symbol] == 0 and gain != 0 and not gain.has(t):
            raise ValueError(
                f"R0 depends on how many are in {symbol} before the infection arrives, but no single "
                "disease-free equilibrium says so. Let births balance deaths, or make them a constant."
            )
    return state


def _dead_ends(system: System) -> list[str]:
    """Compartments that only cases enter and nobody leaves, such as a count of the dead."""
    sources = {flow.source for flow in system.flows}
    otherwise_entered = {flow.target for flow in system.flows if flow.source not in system.infected}
    targets = {flow.target for flow in system.flows} - sources - otherwise_entered
    return [name for name in system.compartments if name in targets]


def _infections(system: System) -> list[Flow]:
    """The flows that bring people into the infected compartments from elsewhere."""
    return [f for f in system.flows if f.target in system.infected and f.source not in system.infected]


def _susceptible(system: System) -> list[str]:
    sources = {flow.source for flow in _infections(system)}
    return [name for name in system.compartments if name in sources]


def _everyone_susceptible(system: System) -> State:
    """Each group of linked compartments puts its people in its susceptible ones, in their initial shares."""
    state = {}
    for group in linked_groups(system):
        homes = [name for name in _susceptible(system) if name in group]
        if not homes and not {*group} & {*system.infected}:  # infection never reaches it: it stays as it is
            homes = group
        for name in homes:
            together = initial_count(system, homes)
            share = initial_count(system, [name]) / together if together else int(name == homes[0])
            state[sp.Symbol(name)] = share * group_size(system, group)
    return state


@limited_effort(_NO_R0)
def next_generation_matrix(system: System) -> sp.Matrix:
    """F V^-1, with F the new infections and V all other moves, linearised about the disease-free state."""
    if not system.infected:
        raise ValueError(
            "R0 needs to know who is infected. Name those compartments: Epidemic(..., infected=[...])."
        )
    new = _infections(system)
    other = [flow for flow in system.flows if flow not in new]
    moving, state = moving_total(system), disease_free_state(system)
    _check_all_spreaders_named(system, state)

    def linearised(flows: list[Flow]) -> sp.Matrix:
        changes = [net_change(flows, [flow.rate for flow in flows], name) for name in system.infected]
        slopes = sp.Matrix(changes).subs(moving).jacobian(symbols_of(system.infected))
        return _with_few_cases(system, slopes, state).subs(state)

    F, V = linearised(new), -linearised(other)
    if F.has(sp.nan, sp.zoo) or V.has(sp.nan, sp.zoo):
        raise ValueError("R0 is not defined here: a rate has no finite slope where nobody is infected.")
    try:
        return (F * V.inv(method="LU")).applyfunc(_tidy)
    except ValueError:
        raise ValueError(
            f"R0 is infinite: some people never leave {', '.join(system.infected)}. "
            "Add a recovery or a death."
        ) from None


def _check_all_spreaders_named(system: System, state: State) -> None:
    """R0 would be too low if people outside the infected compartments could relapse, or pass it on."""
    later = set(system.infected)
    for _ in system.compartments:  # where cases go, and what they pass the infection to: mosquitoes, water
        absent = dict.fromkeys(symbols_of([*later]), sp.S.Zero)
        later |= {
            flow.target
            for flow in system.flows
            if flow.target and (flow.source in later or flow.rate.xreplace(absent) == 0)
        }
    infection = sp.Add(*(flow.rate for flow in _infections(system)))
    for symbol in symbols_of(sorted(later - {*system.infected})):
        is_susceptible = symbol.name in _susceptible(system) and state[symbol] != 0
        if not is_susceptible and infection.diff(symbol).subs(state) != 0:
            raise ValueError(
                f"{symbol} gives rise to new cases, but it is not among the infected compartments. "
                f"Name them all: Epidemic(..., infected={[*system.infected, symbol.name]})."
            )


def _with_few_cases(system: System, slopes: sp.Matrix, state: State) -> sp.Matrix:
    """Take the branch of each min, max and `if` that holds with a few cases, which may differ from none."""
    changing = [t, *symbols_of([n for n, value in system.parameters.items() if is_scheduled(value)])]

    def side(gap: sp.Expr) -> sp.Expr:
        lead = gap.subs(state)
        if lead == 0:
            lead = sp.Add(*(gap.diff(x) for x in symbols_of(system.infected))).subs(state)
        return lead if lead.has(*changing) else sp.sign(system.value(sp.sympify(lead)))

    branches = {step: sp.Heaviside(side(step.args[0])) for step in slopes.atoms(sp.Heaviside)}
    tests = {
        test: test.func(side(test.lhs - test.rhs), 0) for test in slopes.atoms(sp.Rel) if test.has(*state)
    }
    return slopes.xreplace(branches | tests)


def _tidy(expression: sp.Expr) -> sp.Expr:
    return expression if expression.has(sp.Piecewise) else sp.factor(expression)


@limited_effort(_NO_R0)
def reproduction_number(system: System) -> sp.Expr:
    """The largest eigenvalue of the next-generation matrix."""
    K = next_generation_matrix(system)
    entered = [k for k in range(K.rows) if any(K.row(k))]  # the compartments where infection begins
    K = K.extract(entered, entered)
    if K.rows <= 1 or _has_rank_one(K):
        return _tidy(sp.Add(*K.diagonal()) if K.rows else sp.S.Zero)
    if K.is_upper or K.is_lower:
        return sp.Max(*K.diagonal())
    if K.rows == 2:
        return (K.trace() + sp.sqrt(_tidy(K[0, 0] - K[1, 1]) ** 2 + 4 * K[0, 1] * K[1, 0])) / 2
    return spectral_radius(*K)


def _has_rank_one(K: sp.Matrix) -> bool:
    pairs = list(combinations(range(K.rows), 2))
    return all(sp.cancel(K[i, k] * K[j, m] - K[i, m] * K[j, k]) == 0 for i, j in pairs for k, m in pairs)


class spectral_radius(sp.Function):
    """The largest eigenvalue of a square matrix, given row by row. It has no useful formula beyond 2 by 2."""

    @classmethod
    def eval(cls, *entries: sp.Expr) -> sp.Expr | None:
        if not all(entry.is_number for entry in entries):
            return None
        matrix = np.array(entries, dtype=float).reshape(math.isqrt(len(entries)), -1)
        return sp.Float(np.abs(np.linalg.eigvals(matrix)).max())

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        size = math.isqrt(len(self.args))
        radius = rf"\rho\left({printer._print(sp.Matrix(size, size, self.args))}\right)"
        return f"{radius}^{{{exp}}}" if exp else radius
