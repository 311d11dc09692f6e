"""The next-generation matrix and R0 in numbers, for one set of parameters."""

from dataclasses import replace

import numpy as np
import sympy as sp

from sirlab.algebra import roles
from sirlab.algebra.notation import N
from sirlab.algebra.numerics import slopes
from sirlab.algebra.rest import Rest, Undetermined
from sirlab.algebra.system import System


class InfiniteR0(ValueError):
    pass


def largest_eigenvalue(K: np.ndarray) -> float:
    return float(abs(np.linalg.eigvals(K)).max())


def matrix_at_rest(system: System, time: float) -> np.ndarray:
    """F V^-1 at the disease-free equilibrium. If the population grows or shrinks for ever, its limit."""
    rest = Rest(system, time)
    for name in rest.emptied():
        raise Undetermined(f"nobody is left in {name} there, so it is not the population that you gave")
    earlier, last = rest.states()
    K = matrix_in(system, time, last)
    before = K if np.allclose(earlier, last, rtol=1e-7, atol=0) else matrix_in(system, time, earlier)
    if not np.isclose(largest_eigenvalue(before), largest_eigenvalue(K), rtol=1e-6, atol=0):
        raise Undetermined("this population does not reach one: it grows without limit, or keeps changing")
    return K


def as_it_is(system: System) -> System:
    """The system with no cases, in which those that there were still count in totals such as S + I + R."""
    counts = {sp.Symbol(name): sp.Rational(str(count)) for name, count in system.initial.items()}
    cases = {X: counts[X] for X in sp.symbols(system.infected)}
    total = {} if "N" in system.parameters else {N: sum(counts[X] for X in sp.symbols(system.hosts))}
    healthy = {N, *counts} - {*cases}

    def held(rate: sp.Expr) -> sp.Expr:
        sums = [each for each in rate.atoms(sp.Add) if healthy & {*each.as_coefficients_dict()}]
        sums = [each for each in sums if each.xreplace(counts) != 0]  # an empty group holds no case
        return rate.xreplace(total | {each: each.xreplace(cases | total) for each in sums})

    flows = tuple(flow.changed(rate=held(flow.rate)) for flow in system.flows)
    return replace(system, flows=flows, initial={X.name: counts[X] - cases.get(X, 0) for X in counts})


def matrix_in(system: System, time: float, state: np.ndarray | None = None) -> np.ndarray:
    """F V^-1, in the first state by default. F holds the slopes of new infections, and V of other moves."""
    state = system.start if state is None else state
    rows = np.array([system.compartments.index(name) for name in system.infected])
    counted = np.flatnonzero(system.change[rows].any(axis=0))
    slope, closer = (slopes(system, state, time, step)[np.ix_(counted, rows)] for step in (1e-100, 1e-120))
    if not (abs(closer) <= 1.001 * abs(slope)).all():
        raise ValueError("R0 is not defined here: a rate has no finite slope where nobody is infected.")
    change, is_new = system.change[np.ix_(rows, counted)], system.infected_change[counted] > 0
    F, V = (change * is_new) @ slope, -(change * ~is_new) @ slope
    if np.linalg.eigvals(V).real.min() <= 1e-14 * abs(V).max():
        raise InfiniteR0(
            f"R0 is infinite: some people never leave {', '.join(system.infected)}. Add a recovery or death."
        )
    K = F @ np.linalg.inv(V)
    growth = np.linalg.eigvals(F - V).real.max() / abs(V).max()
    if (largest_eigenvalue(K) - 1) * growth < -1e-9:
        raise ValueError(
            "R0 would not be a threshold here, since some cases prevent or remove others even while they are "
            "few. Read the early growth from a run of ODEModel."
        )
    return K


def with_moves_joined(system: System) -> System:
    flows = roles.joined(system.flows)
    return system if flows == system.flows else replace(system, flows=flows)
