"""The Jacobian of an ODE, and its equilibria."""

import sympy as sp

from sirlab.algebra.effort import TOO_HARD, limited_effort
from sirlab.algebra.flows import drift, rate_text
from sirlab.algebra.notation import N, t
from sirlab.algebra.solving import State, solve
from sirlab.algebra.system import System
from sirlab.algebra.totals import conserves, group_size, linked_groups, moving_total, symbols_of

_NO_EQUILIBRIA = TOO_HARD.format("the equilibria", "run ODEModel for a long time to find a stable one")


@limited_effort(TOO_HARD.format("the Jacobian", "take differences of rates()"))
def jacobian(system: System) -> sp.Matrix:
    moving = moving_total(system)
    matrix = (
        sp.Matrix(drift(system.flows, system.compartments))
        .subs(moving)
        .jacobian(symbols_of(system.compartments))
    )
    return matrix.subs({total: N for total in moving.values()})


@limited_effort(_NO_EQUILIBRIA)
def equilibria(system: System) -> list[State]:
    if any(flow.rate.has(t) for flow in system.flows):
        raise ValueError("Rates that depend on t have no equilibrium. Put a parameter in place of that term.")
    for flow in system.flows:
        if not flow.rate.is_rational_function(N, *symbols_of(system.compartments)):
            raise ValueError(
                f"SymPy cannot solve for equilibria with the rate {rate_text(flow)} of {flow}. "
                "Run ODEModel for a long time to find a stable one."
            )
    try:
        states = steady_states(system, {})
    except NotImplementedError:
        raise ValueError(_NO_EQUILIBRIA) from None
    empty = dict.fromkeys(symbols_of(system.compartments), sp.S.Zero)
    if _can_die_out(system) and not any(
        sp.Tuple(*s.values()).xreplace(empty) == (*empty.values(),) for s in states
    ):
        states.insert(0, empty)  # the solver passes over it, since S*I/N is 0/0 there

    def place(state: State) -> int:
        is_free = all(state[name] == 0 for name in symbols_of(system.infected))
        return 0 if is_free else 1 + _is_possible(system, state)

    return sorted(states, key=place)


def _can_die_out(system: System) -> bool:
    """Whether the total is free to change, and nothing happens once nobody is left."""
    empty = dict.fromkeys(symbols_of(system.compartments), sp.S.Zero)
    is_free = moving_total(system) and not any(conserves(system, group) for group in linked_groups(system))
    return bool(is_free) and all(flow.rate.xreplace(empty).subs(N, 0) == 0 for flow in system.flows)


def _is_possible(system: System, state: State) -> bool:
    try:
        return all(system.value(count) >= 0 for count in state.values())
    except ValueError:  # a count is not a real number
        return False


def steady_states(system: System, given: State) -> list[State]:
    """The states with no drift that agree with `given`. A compartment that is free stands for itself."""
    moving = moving_total(system)
    conditions = [change.subs(moving) for change in drift(system.flows, system.compartments)]
    for group in dict.fromkeys([*map(tuple, linked_groups(system)), system.compartments]):
        if conserves(system, group, given):
            conditions.append(sp.Add(*symbols_of(group)) - group_size(system, group))
    compartments = symbols_of(system.compartments)
    unknowns = tuple(symbol for symbol in compartments if symbol not in given)
    solutions = solve(tuple(condition.subs(given) for condition in conditions), unknowns)
    return [{symbol: (given | found).get(symbol, symbol) for symbol in compartments} for found in solutions]
