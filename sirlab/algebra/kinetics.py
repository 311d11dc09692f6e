"""An epidemic as numbers: the arrays and rate functions that the models run on.

Time is cut into segments at every change of a Schedule, and wherever a test such as `t < 30`
switches. Within a segment the parameters are one constant array, `values`.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.relational import Relational

from sirlab.algebra.codegen import Formulas, as_function, evaluate
from sirlab.algebra.notation import N, as_text, t
from sirlab.algebra.system import System, is_scheduled, lowest_of, value_at


class Kinetics:
    def __init__(self, system: System) -> None:
        self.flows, self.names = system.flows, system.compartments
        self.closed = all(flow.source and flow.target for flow in self.flows)
        self.initial = np.array(list(system.initial.values()), dtype=float)
        self.population = system.population

        # Births come from, and deaths go to, one more compartment: the world outside.
        ends = [*self.names, None]
        self.outside = len(self.names)
        self.source = np.array([ends.index(flow.source) for flow in self.flows], dtype=np.intp)
        self.target = np.array([ends.index(flow.target) for flow in self.flows], dtype=np.intp)
        self.infected = np.array([name in system.infected for name in ends], dtype=np.int64)
        self.infected_change = self.infected[self.target] - self.infected[self.source]
        identity = np.eye(self.outside, len(ends))
        self.change = identity[:, self.target] - identity[:, self.source]  # compartments by flows

        # A row of a result holds the compartments, then how many people each flow has moved so far.
        self.first_row = np.append(self.initial, np.zeros(len(self.flows)))
        self.columns = len(self.first_row)

        constants = dict(system.parameters)
        self._total_is_constant = self.closed and "N" not in constants
        if self._total_is_constant:
            constants["N"] = system.population
        self.constants = tuple(constants)
        self._positive = frozenset(name for name, value in constants.items() if lowest_of(value) > 0)
        self.formulas, self._switches, self._crossings = _split(
            tuple(flow.rate for flow in self.flows), self.names, self.constants, self._positive
        )
        self.starts, self.values = self._timeline(list(constants.values()))

    def _timeline(self, constants: list[Any]) -> tuple[list[float], np.ndarray]:
        """The time at which each segment starts, and the values in force during it."""

        def table(times: list[float]) -> np.ndarray:
            rows = [[value_at(each, time) for each in constants] for time in times]
            return np.array(rows, dtype=float).reshape(len(times), -1)

        starts = sorted({0.0}.union(*(each.times for each in constants if is_scheduled(each))))
        if not self._switches.expressions:
            return starts, table(starts)
        crossings = evaluate(self._crossings, [], table(starts).T, 0.0).ravel().tolist()
        starts = sorted({*starts, *(time for time in crossings if 0 < time < math.inf)})
        middles = np.add(starts, [*starts[1:], 2 * starts[-1] + 1]) / 2
        values = table(starts)
        return starts, np.vstack([values.T, evaluate(self._switches, [], values.T, middles)]).T.copy()

    def like_rates(self, expressions: Sequence[sp.Expr]) -> Formulas:
        """Other expressions, such as hazards, made to run on the same state and values as the rates."""
        rates = tuple(flow.rate for flow in self.flows)
        return _split(rates, self.names, self.constants, self._positive, tuple(expressions))[0]

    def segments(self, t_end: float) -> Iterator[tuple[float, float, np.ndarray]]:
        """(start, end, values) for each stretch of time up to `t_end`."""
        for start, end, values in zip(self.starts, [*self.starts[1:], math.inf], self.values, strict=True):
            if start < t_end:
                yield start, min(end, t_end), values

    def values_at(self, time: float) -> np.ndarray:
        return self.values[bisect_right(self.starts, time) - 1]

    @cached_property
    def first_cases(self) -> int:
        """How many are infected at t = 0, where people are whole."""
        return int(self.initial @ self.infected[:-1])

    def ever_infected(self, row: np.ndarray) -> int:
        """First cases plus new ones, from a row of the compartments and how many each flow has moved."""
        return self.first_cases + int(row[self.outside :] @ (self.infected_change > 0))

    def rates(self, state: Any, time: float) -> np.ndarray:
        """Each flow's rate, unchecked. The entries of `state` may be arrays."""
        values = list(self.values_at(time))
        if self._total_is_constant:
            values[len(self.constants) - 1] = sum(state)
        return evaluate(self.formulas, state, values, time)

    def checked_rates(self, state: Any, values: Any, time: float) -> list[float]:
        """Each flow's rate in one state, or an error that names the flow which makes no sense there."""
        state, time = [float(count) for count in state[: self.outside]], float(time)
        rates = as_function(self.formulas)(state, [float(value) for value in values], time)
        for flow, source, rate in zip(self.flows, self.source.tolist(), rates, strict=True):
            if not 0 <= rate < math.inf or (rate > 0 and source != self.outside and state[source] <= 0):
                raise self.bad_rate(flow, rate, state, time)
        return rates

    def bad_rate(self, flow: Any, rate: float, state: Sequence[float], time: float) -> ValueError:
        counts = ", ".join(f"{name} = {count:.6g}" for name, count in zip(self.names, state, strict=False))
        formula = as_text(flow.rate, self.names)
        start = f"At t = {time:.6g}, with {counts}, the flow {flow} has the rate {formula} = {rate:.6g}"
        if rate < 0:
            return ValueError(
                f"{start}. A rate cannot be negative: check its parameters, or use max(0, ...)."
            )
        if not math.isfinite(rate):
            return ValueError(f"{start}. Look for a division by zero, an overflow, or a root of a negative.")
        return ValueError(
            f"{start}, which drains {flow.source} when it is empty. A rate is the total for the compartment, "
            f"so it must fall to 0 with {flow.source}: multiply a rate per person by {flow.source}."
        )


@lru_cache(maxsize=256)
def _split(
    rates: tuple[sp.Expr, ...],
    compartments: tuple[str, ...],
    constants: tuple[str, ...],
    positive: frozenset[str],
    wanted: tuple[sp.Expr, ...] | None = None,
) -> tuple[Formulas, Formulas, Formulas]:
    """Turn each test that is linear in time into a 0-or-1 parameter, a switch.

    Returns the rates (or `wanted`) in terms of switches, each switch's value, and when it flips.
    """
    state, known = tuple(map(sp.Symbol, compartments)), tuple(map(sp.Symbol, constants))
    total = {} if N in known else {N: sp.Add(*state)}
    tests, crossings = [], []
    for test in sorted({test for rate in rates for test in rate.atoms(Relational)}, key=str):
        gap = test.lhs - test.rhs
        slope = gap.diff(t) if gap.free_symbols <= {t, *known} and gap.is_polynomial(t) else sp.S.Zero
        if slope != 0 and not slope.has(t):
            tests.append(test)
            crossings.append(-gap.subs(t, 0) / slope)
    switches = {test: sp.Symbol(str(test)) for test in tests}
    changes = total | {test: switch > 0 for test, switch in switches.items()}
    expressions = tuple(each.xreplace(changes) for each in (rates if wanted is None else wanted))
    divisors = {power.base for rate in rates for power in rate.atoms(sp.Pow) if power.exp == -1}
    safe_divisors = frozenset(map(sp.Symbol, positive)) & divisors
    return (
        Formulas(expressions, state, (*known, *switches.values()), safe_divisors),
        Formulas(tuple(sp.Piecewise((1, test), (0, True)) for test in tests), (), known),
        Formulas(tuple(crossings), (), known),
    )
