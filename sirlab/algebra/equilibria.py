"""The Jacobian of an ODE, and its equilibria."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

import numpy as np
import sympy as sp

from sirlab.algebra import effort, roles
from sirlab.algebra.effort import limited_effort
from sirlab.algebra.flows import drift
from sirlab.algebra.notation import N, t
from sirlab.algebra.numerics import changing, for_values, function_of, is_at_rest, long_run, rates_at, slopes
from sirlab.algebra.rest import Rest
from sirlab.algebra.solving import State, solve
from sirlab.algebra.system import System

TRACE = 1e-9  # of the total: it starts an outbreak where there are no first cases
NOBODY = 1e-18  # of the total


def effort_for(system: System) -> int:
    """How much of SymPy's work a formula is worth. With many groups it would be too long to read."""
    entered = {flow.target for flow in system.flows if roles.is_infection(flow, system.infected)}
    moves = [route for route in roles.routes_of(system.flows) if {*route} <= entered]
    return 0 if len(entered) > 8 or len(moves) > 6 else effort.MAX_CALLS // (1 if len(entered) <= 2 else 5)


def conserves(system: System, group: Sequence[str], given: State | None = None) -> bool:
    """Whether a group's births and deaths cancel, so that the ODE keeps its total constant."""
    crossing = [flow for flow in system.flows if (flow.target in group) != (flow.source in group)]
    growth = sp.Add(*(flow.rate if flow.target in group else -flow.rate for flow in crossing))
    growth = growth if "N" in system.parameters else growth.subs(N, sp.Add(*sp.symbols(system.hosts)))
    return sp.expand_mul(growth.subs(given or {})) == 0


def moving_total(system: System) -> State:
    """The substitution that makes N a sum of compartments, where it is not a constant."""
    is_constant = "N" in system.parameters or conserves(system, system.hosts)
    return {} if is_constant else {N: sp.Add(*sp.symbols(system.hosts))}


def group_size(system: System, group: Sequence[str]) -> sp.Expr:
    """A group's total at the start: as a proportion of N, if N is the total and stays in step with it."""
    size, everyone = (sum(sp.Rational(str(system.initial[X])) for X in xs) for xs in (group, system.hosts))
    in_step = {*group} <= {*system.hosts} and (size == everyone or not moving_total(system))
    is_total = system.parameters.get("N", system.population) == system.population
    return size / everyone * N if everyone and in_step and is_total else size


def tallies(system: System) -> list[str]:
    """The non-hosts that only keep count: no rate reads them, and nothing leaves them."""
    used = {flow.source for flow in system.flows} | roles.names_read(system.flows)
    return [name for name in system.non_hosts if name not in used]


@limited_effort("These rates are too complicated for SymPy. Simplify them, or take differences of rates().")
def jacobian(system: System) -> sp.Matrix:
    moving = moving_total(system)
    changes = sp.Matrix(drift(system.flows, system.compartments)).subs(moving)
    return changes.jacobian(sp.symbols(system.compartments)).subs({total: N for total in moving.values()})


def equilibria(system: System) -> list[State]:
    if any(flow.rate.has(t) for flow in system.flows):
        raise ValueError("Rates that depend on t have no equilibrium. Put a parameter in place of that term.")
    counts, most = [N, *sp.symbols(system.compartments)], effort_for(system)
    if most and all(flow.rate.is_rational_function(*counts) for flow in system.flows):
        with suppress(ValueError, NotImplementedError), limited_effort("", most):
            return _formulas(system)
    with suppress(ArithmeticError):
        if found := [state for find in (_disease_free, _endemic) if (state := _in_numbers(system, find))]:
            return found
    raise ValueError(
        "SymPy finds no formula for the equilibria, and the ODE does not approach one. Run ODEModel for a "
        "long time to see what it does."
    )


def steady_states(system: System, given: State) -> list[State]:
    """The states with no drift that agree with `given`. A compartment that is free stands for itself."""
    moving = moving_total(system)
    conditions = [change.subs(moving) for change in drift(system.flows, _counted(system))]
    conditions += [
        sp.Add(*sp.symbols(group)) - group_size(system, group) for group in _constant(system, given)
    ]
    compartments = sp.symbols(system.compartments)
    unknowns = tuple(symbol for symbol in compartments if symbol not in given)
    solutions = solve(tuple(condition.subs(given) for condition in conditions), unknowns)
    return [{symbol: (given | found).get(symbol, symbol) for symbol in compartments} for found in solutions]


def _counted(system: System) -> list[str]:
    left_out = tallies(system)
    return [name for name in system.compartments if name not in left_out]


def _constant(system: System, given: State) -> list[tuple[str, ...]]:
    """The sets of compartments whose totals stay as they are."""
    groups = [*map(tuple, roles.populations(_counted(system), roles.routes_of(system.flows))), system.hosts]
    return [group for group in dict.fromkeys(groups) if conserves(system, group, given)]


def _formulas(system: System) -> list[State]:
    states, nobody = steady_states(system, {}), roles.zeros(system.compartments)
    stays_empty = all(roles.vanishes(flow.rate, nobody | {N: sp.S.Zero}) for flow in system.flows)
    is_listed = any(all(count.xreplace(nobody) == 0 for count in state.values()) for state in states)
    if stays_empty and not is_listed and moving_total(system) and not _constant(system, {}):
        states.insert(0, nobody)  # the solver passes over it, since S*I/N is 0/0 there

    def rank(state: State) -> int:
        """Disease-free states come first, and endemic states that are possible come last."""
        if all(state[name] == 0 for name in sp.symbols(system.infected)):
            return 0
        with suppress(ValueError):  # a count is not a real number
            return 1 + all(system.value(count) >= 0 for count in state.values())
        return 1

    return sorted(states, key=rank)


def _in_numbers(system: System, find: Callable[[System, float], np.ndarray | None]) -> State:
    """The state that `find` gives, which is empty if there is none."""
    numbers, symbols, free = for_values(system, find), changing(system), tallies(system)
    if numbers({}) is None:
        return {}

    def count(k: int, values: dict[sp.Symbol, float]) -> float:
        with suppress(ArithmeticError):
            if (state := numbers(values)) is not None:
                return state[k]
        return np.nan

    return {
        X: X if X.name in free else function_of(f"{X}^*", symbols, partial(count, k)) or sp.S.Zero
        for k, X in enumerate(sp.symbols(system.compartments))
    }


def _change(system: System) -> np.ndarray:
    """What each flow does to each compartment. A tally never stops growing, so it is held constant."""
    return system.change * np.isin(system.compartments, tallies(system), invert=True)[:, None]


def _disease_free(system: System, time: float) -> np.ndarray | None:
    """None if there is no such equilibrium, as when infection is imported."""
    with suppress(ValueError):
        state = Rest(system, time).states()[-1]
        state = np.where(state < NOBODY * system.total, 0, state)
        if is_at_rest(_change(system), rates_at(system, time)(state), 1e-7):
            return state
    return None


def _endemic(system: System, time: float) -> np.ndarray | None:
    """The stable state that a run leads to, from few cases or else from many. None if both die out."""
    change, infected = _change(system), system.is_infected[:-1]
    few = system.start + TRACE * system.total * infected * (system.start == 0)
    many = few.copy()
    for flow in np.flatnonzero((system.infected_change > 0) & (system.source != system.outside)):
        many += system.change[:, flow] * many[system.source[flow]] / 2
    totals = [np.isin(system.compartments, group) for group in _constant(system, {})]
    for start in few, many:
        for path in long_run(system, change, start, time):
            state = _newton(system, np.reshape(totals, (-1, len(few))), path.mean(axis=0), time)
            if state is not None:
                growth = np.linalg.eigvals(np.nan_to_num(change @ slopes(system, state, time)))
                # A cycle may go round the state. But a run passes by one that a new strain can invade.
                if growth[growth.imag == 0].real.max(initial=0) < 1e-9 * abs(growth).max():
                    return state
        if path[-1] @ infected > NOBODY * system.total:
            raise ArithmeticError
    return None


@np.errstate(all="ignore")
def _newton(system: System, constant: np.ndarray, state: np.ndarray, time: float) -> np.ndarray | None:
    """The endemic equilibrium near a state, or None. Steps are relative, so counts stay positive."""
    rates_in, change, totals = rates_at(system, time), _change(system), constant @ system.start
    for _ in range(30):
        state = np.where(state < NOBODY * system.total, 0, state)
        if not state @ system.is_infected[:-1] > 1e-14 * system.total:
            return None
        rates = rates_in(state)
        misses = np.append(change @ rates, constant @ state - totals)
        sizes = np.append(abs(change) @ abs(rates), totals) + 1e-300
        if (abs(misses) <= 1e-12 * sizes).all():
            return state
        jacobian = np.vstack([change @ slopes(system, state, time), constant]) * state / sizes[:, None]
        if not np.isfinite(jacobian).all():
            return None
        state = state * np.clip(1 - np.linalg.lstsq(jacobian, misses / sizes)[0], 1e-3, 1e3)
    return None
