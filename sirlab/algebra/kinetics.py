"""An epidemic as numbers: the arrays and rate functions that the models run on.

Time is cut into segments wherever a rate jumps. Within a segment the parameters are constant.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp

from sirlab.algebra.codegen import Formulas, as_function, evaluate
from sirlab.algebra.notation import N, as_text
from sirlab.algebra.system import System, lowest_of
from sirlab.algebra.timeline import Segment, Switches, Timeline


class Kinetics:
    def __init__(self, system: System) -> None:
        self.flows, self.names = system.flows, system.compartments
        self.initial = np.array(list(system.initial.values()), dtype=float)
        self.total = math.fsum(self.initial)  # of hosts and non-hosts

        # Births come from, and deaths go to, one more compartment: the world outside.
        ends = {name: k for k, name in enumerate([*self.names, None])}
        self.outside = len(self.names)
        self.source = np.array([ends[flow.source] for flow in self.flows], dtype=np.intp)
        self.target = np.array([ends[flow.target] for flow in self.flows], dtype=np.intp)
        self.infected = np.array([name in system.infected for name in ends], dtype=np.int64)
        self.infected_change = self.infected[self.target] - self.infected[self.source]
        self.hosts = system.hosts
        self.is_host = np.array([name in self.hosts for name in ends])
        self.closed = bool((self.is_host[self.source] == self.is_host[self.target]).all())
        self.is_case = self.infected * self.is_host
        self.makes_a_case = self.is_case[self.target] > self.is_case[self.source]
        identity = np.eye(self.outside, len(ends))
        self.change = identity[:, self.target] - identity[:, self.source]  # compartments by flows

        # A row of a result holds the compartments, then how many people each flow has moved so far.
        self.first_row = np.append(self.initial, np.zeros(len(self.flows)))
        self.columns = len(self.first_row)

        constants = dict(system.parameters)
        self._total_is_constant = self.closed and "N" not in constants and system.population > 0
        if self._total_is_constant:
            constants["N"] = system.population
        self.constants = tuple(constants)
        self._positive = frozenset(name for name, value in constants.items() if lowest_of(value) > 0)
        self.formulas, switches = self._with_switches()
        self.repeats = switches.repeat  # whether the segments go on for ever, as with t % 7
        self.timeline = Timeline(switches, list(constants.values()))

    def like_rates(self, expressions: Sequence[sp.Expr]) -> Formulas:
        """Other expressions, such as hazards, made to run on the same state and values as the rates."""
        return self._with_switches(tuple(expressions))[0]

    def _with_switches(self, wanted: tuple[sp.Expr, ...] | None = None) -> tuple[Formulas, Switches]:
        rates = tuple(flow.rate for flow in self.flows)
        return _split(rates, self.names, self.hosts, self.constants, self._positive, wanted)

    def segments(self, t_end: float) -> Iterator[Segment]:
        """(start, end, values) for each stretch of time up to `t_end`."""
        return self.timeline.segments(t_end)

    def values_at(self, time: float) -> np.ndarray:
        return self.timeline.segment_at(time).values

    @cached_property
    def infected_at_first(self) -> int:
        """How many are infected at t = 0, non-hosts included, where counts are whole."""
        return int(self.initial @ self.infected[:-1])

    def ever_infected(self, moved: np.ndarray) -> int:
        """First cases plus new ones among the hosts, given how many each flow has moved."""
        return int(self.initial @ self.is_case[:-1]) + int(moved @ self.makes_a_case)

    def rates(self, state: Any, time: float) -> np.ndarray:
        """Each flow's rate, unchecked. The entries of `state` may be arrays."""
        values = list(self.values_at(time))
        if self._total_is_constant:
            values[len(self.constants) - 1] = sum(
                count for count, is_host in zip(state, self.is_host, strict=False) if is_host
            )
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
    hosts: tuple[str, ...],
    constants: tuple[str, ...],
    positive: frozenset[str],
    wanted: tuple[sp.Expr, ...] | None = None,
) -> tuple[Formulas, Switches]:
    """The rates (or `wanted`) in terms of switches, and those switches."""
    state, known = tuple(map(sp.Symbol, compartments)), tuple(map(sp.Symbol, constants))
    total = {} if N in known else {N: sp.Add(*map(sp.Symbol, hosts))}
    switches = Switches(rates, known)
    expressions = tuple(switches.put_into(each).xreplace(total) for each in wanted or rates)
    divisors = {power.base for rate in rates for power in rate.atoms(sp.Pow) if power.exp == -1}
    safe_divisors = frozenset(map(sp.Symbol, positive)) & divisors
    return Formulas(expressions, state, tuple(switches.symbols), safe_divisors), switches
