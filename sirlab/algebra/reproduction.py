"""R0 as a formula, from the next-generation matrix.

Both are worked out in numbers first. The numbers choose among SymPy's equilibria and check its formulas, and
they stand in for one that is wrong or out of reach.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from itertools import combinations
from typing import Any

import numpy as np
import sympy as sp

from sirlab.algebra import roles
from sirlab.algebra.effort import limited_effort
from sirlab.algebra.equilibria import effort_for, group_size, moving_total, steady_states
from sirlab.algebra.flows import drift
from sirlab.algebra.notation import N, t
from sirlab.algebra.numerics import changing, for_values, function_of
from sirlab.algebra.rest import Rest
from sirlab.algebra.solving import State
from sirlab.algebra.system import System
from sirlab.algebra.threshold import InfiniteR0, largest_eigenvalue, matrix_at_rest, matrix_in
from sirlab.algebra.timeline import change_times


def next_generation_matrix(system: System, at_rest: bool) -> sp.Matrix:
    """F V^-1, at the disease-free equilibrium or else in the system's first state."""
    matrix = matrix_at_rest if at_rest else matrix_in
    if (K := _checked(system, lambda: _formula(system, at_rest), matrix)) is not None:
        return K
    numbers, size, symbols = for_values(system, matrix), len(system.infected), changing(system)

    def entry(i: int, j: int) -> sp.Expr:
        return function_of(f"K_{i + 1}_{j + 1}", symbols, lambda values: numbers(values)[i, j]) or sp.S.Zero

    return sp.Matrix(size, size, entry)


def reproduction_number(system: System, at_rest: bool) -> sp.Expr:
    """The spectral radius (largest eigenvalue) of the next-generation matrix."""

    def number(system: System, time: float) -> float:
        return largest_eigenvalue((matrix_at_rest if at_rest else matrix_in)(system, time))

    if (R0 := _checked(system, lambda: _largest_eigenvalue(_formula(system, at_rest)), number)) is not None:
        return R0
    radius, read = for_values(system, number), roles.names_read(system.flows)
    symbols = [sp.Symbol(name) for name in (*system.parameters, "t") if name in read]
    now = radius({})  # refuse at once, if there is no R0
    is_free = at_rest and system.population and N not in symbols
    if is_free and not math.isclose(radius({N: 2 * system.population}), now or -1, rel_tol=1e-8):
        symbols.append(N)
    return function_of("R_0", symbols, radius)


def _checked(system: System, derive: Callable[[], Any], number: Callable[[System, float], Any]) -> Any:
    """SymPy's formula, if it finds one that agrees with the numbers at the start and after each change."""
    if not (effort := effort_for(system)):
        return None
    expected = {}
    for time in change_times(system.parameters.values()):
        try:
            with suppress(InfiniteR0):  # beta/gamma holds even if gamma is 0 for now
                expected[time] = number(system, time)
        except ValueError:
            return None
    with suppress(ValueError, NotImplementedError):
        with limited_effort("", effort):
            formula = derive()
        if all(
            np.allclose(system.value(formula, time), x, rtol=1e-6, atol=1e-12) for time, x in expected.items()
        ):
            return formula
    return None


def _formula(system: System, at_rest: bool) -> sp.Matrix:
    state = _at_rest(system) if at_rest else {sp.Symbol(X): count for X, count in system.initial.items()}

    def linearised(are_new: bool) -> sp.Matrix:
        flows = [flow for flow in system.flows if roles.is_infection(flow, system.infected) == are_new]
        changes = sp.Matrix(drift(flows, system.infected)).xreplace(moving_total(system))
        return _with_few_cases(system, changes.jacobian(sp.symbols(system.infected)), state).xreplace(state)

    F, V = linearised(are_new=True), -linearised(are_new=False)
    if F.has(sp.nan, sp.zoo) or V.has(sp.nan, sp.zoo):
        raise NotImplementedError
    return (F * V.inv(method="LU")).applyfunc(_tidy)


def _at_rest(system: System) -> State:
    """The equilibrium that the numbers reach. If SymPy has none, it is where they start."""
    rest = Rest(system, 0)
    free, start = rest.free, State()
    for group in roles.populations(system.compartments, roles.routes_of(system.flows)):
        hosts = [name for name in group if name in system.hosts]
        together = sum(free.initial[name] for name in hosts)
        scale = group_size(system, hosts) / together if together else 1  # so that the formula is in N
        start |= {sp.Symbol(name): free.initial[name] * (scale if name in hosts else 1) for name in group}
    changes = sp.Tuple(*drift(free.flows, free.compartments)).xreplace(moving_total(system)).xreplace(start)
    if all(sp.expand_mul(change) == 0 for change in changes):
        return start
    if any(flow.rate.has(t, sp.Min, sp.Max, sp.Piecewise) for flow in free.flows):
        raise NotImplementedError  # the equilibrium may change with the time, or with the branch
    for state in steady_states(free, roles.zeros(rest.empty)):
        with suppress(ValueError):  # a root that is not real
            counts = system.value(sp.Matrix(list(state.values()))).ravel()
            is_one_state = not any(count.has(*state) for count in state.values())
            if is_one_state and np.allclose(counts, rest.states()[-1], atol=1e-12 * system.population):
                return state
    return start


def _with_few_cases(system: System, slopes: sp.Matrix, state: State) -> sp.Matrix:
    """Take the branch of each min, max and `if` that holds with a few cases, which may differ from none."""

    def side(gap: sp.Expr) -> sp.Expr:
        lead = gap.subs(state)
        if lead == 0:
            lead = sp.Add(*(gap.diff(x) for x in sp.symbols(system.infected))).subs(state)
        return lead if lead.has(*changing(system)) else sp.sign(system.value(sp.sympify(lead)))

    branches = {step: sp.Heaviside(side(step.args[0])) for step in slopes.atoms(sp.Heaviside)}
    tests = {
        test: test.func(side(test.lhs - test.rhs), 0) for test in slopes.atoms(sp.Rel) if test.has(*state)
    }
    return slopes.xreplace(branches | tests)


def _tidy(expression: sp.Expr) -> sp.Expr:
    return expression if expression.has(sp.Piecewise) else sp.factor(expression)


def _largest_eigenvalue(K: sp.Matrix) -> sp.Expr:
    entered = [k for k in range(K.rows) if any(K.row(k))]  # the compartments where infection begins
    K = K.extract(entered, entered)
    if K.rows <= 1 or _has_rank_one(K):
        return _tidy(sp.Add(*K.diagonal()) if K.rows else sp.S.Zero)
    if K.is_upper or K.is_lower:
        return sp.Max(*K.diagonal())
    common = next(entry for entry in K if entry)  # K may be a matrix of numbers, times this
    if all((entry / common).is_number for entry in K):
        return spectral_radius(*(K / common)) * common
    if K.rows == 2:
        return (K.trace() + sp.sqrt(_tidy(K[0, 0] - K[1, 1]) ** 2 + 4 * K[0, 1] * K[1, 0])) / 2
    return spectral_radius(*K)


def _has_rank_one(K: sp.Matrix) -> bool:
    pairs = list(combinations(range(K.rows), 2))
    return all(sp.cancel(K[i, k] * K[j, m] - K[i, m] * K[j, k]) == 0 for i, j in pairs for k, m in pairs)


def radius_of(*entries: Any) -> float:
    """The spectral radius of a square matrix of numbers, given row by row."""
    return largest_eigenvalue(np.array(entries, dtype=float).reshape(math.isqrt(len(entries)), -1))


class spectral_radius(sp.Function):
    """The largest eigenvalue of a square matrix, given row by row. It has no useful formula beyond 2 by 2."""

    @classmethod
    def eval(cls, *entries: sp.Expr) -> sp.Expr | None:
        return sp.Float(radius_of(*entries)) if all(entry.is_number for entry in entries) else None

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        size = math.isqrt(len(self.args))
        radius = rf"\rho\left({printer._print(sp.Matrix(size, size, self.args))}\right)"
        return f"{radius}^{{{exp}}}" if exp else radius
