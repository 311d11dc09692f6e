"""Flows together with their numbers: what SymPy derives from, and the arrays that the models run on."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, wraps
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import sympy as sp

from sirlab.algebra.codegen import Formulas, as_function, evaluate
from sirlab.algebra.notation import N, as_text
from sirlab.algebra.timeline import Switches, Timeline, value_at, values_of
from sirlab.validation import one_of

if TYPE_CHECKING:
    from sirlab.epidemic import Flow

Made = TypeVar("Made")


class Wiring:
    """Which flow leads where, as arrays over the flows, or over the compartments and the world outside."""

    def __init__(
        self,
        flows: tuple[Flow, ...],
        compartments: tuple[str, ...],
        infected: tuple[str, ...],
        hosts: tuple[str, ...],
    ) -> None:
        ends = {name: k for k, name in enumerate([*compartments, None])}
        self.source = np.array([ends[flow.source] for flow in flows], dtype=np.intp)
        self.target = np.array([ends[flow.target] for flow in flows], dtype=np.intp)
        self.exits = [np.flatnonzero(self.source == X).tolist() for X in ends.values()]
        self.is_infected = np.array([name in infected for name in ends], dtype=np.int64)
        self.infected_at = np.flatnonzero(self.is_infected)
        self.infected_change = self.is_infected[self.target] - self.is_infected[self.source]
        self.is_host = np.array([name in hosts for name in ends])
        self.closed = bool((self.is_host[self.source] == self.is_host[self.target]).all())
        self.is_case = self.is_infected * self.is_host
        self.makes_a_case = self.is_case[self.target] > self.is_case[self.source]
        identity = np.eye(len(compartments), len(ends))
        self.change = identity[:, self.target] - identity[:, self.source]  # compartments by flows


_wiring = lru_cache(maxsize=64)(Wiring)  # a slider or a sampler changes only the numbers


@dataclass(eq=False)
class System(Wiring):
    flows: tuple[Flow, ...]
    parameters: Mapping[str, Any]  # each is a number or a Schedule
    initial: Mapping[str, float]
    infected: tuple[str, ...]
    non_hosts: tuple[str, ...] = ()
    one_population: bool = True  # False if the rates will be read in states with other totals than `initial`

    def __post_init__(self) -> None:
        self.compartments = tuple(self.initial)
        self.hosts = tuple(name for name in self.initial if name not in self.non_hosts)
        self.start = np.array(list(self.initial.values()), dtype=float)
        self.population = math.fsum(self.initial[name] for name in self.hosts)
        self.total = math.fsum(self.start)  # of hosts and non-hosts

        # Births come from, and deaths go to, one more compartment: the world outside.
        self.outside = len(self.compartments)
        vars(self).update(vars(_wiring(self.flows, self.compartments, self.infected, self.hosts)))

        # A row of a result holds the compartments, then how many people each flow has moved so far.
        self.first_row = np.concatenate([self.start, np.zeros(len(self.flows))])
        self.columns = len(self.first_row)

        # Time is cut into segments wherever a rate jumps. Within a segment the constants have one value.
        self.constants = dict(self.parameters)
        if self.closed and self.one_population and self.population > 0:
            self.constants.setdefault("N", self.population)
        self.formulas, switches = self.with_switches()
        self.repeats = switches.repeat  # whether the segments go on for ever, as with t % 7
        self.timeline = Timeline(switches, list(self.constants.values()))

    def with_switches(self, wanted: tuple[sp.Expr, ...] | None = None) -> tuple[Formulas, Switches]:
        """The rates, or other expressions such as hazards, made to run on a state and a segment's values."""
        positive = frozenset(name for name, value in self.constants.items() if min(values_of(value)) > 0)
        rates = tuple(flow.rate for flow in self.flows)
        return _with_switches(rates, self.compartments, self.hosts, tuple(self.constants), positive, wanted)

    def values_at(self, time: float) -> np.ndarray:
        return self.timeline.segment_at(time).values

    def ever_infected(self, moved: np.ndarray) -> int:
        """First cases plus new ones among the hosts, given how many each flow has moved."""
        return int(self.start @ self.is_case[:-1]) + int(moved @ self.makes_a_case)

    def value(self, formula: sp.Expr, t: float = 0) -> Any:
        """A formula as a float (a matrix as an array), from the initial counts and parameters at `t`."""
        known = {"t": t, "N": self.population, **self.initial}
        known |= {name: value_at(value, t) for name, value in self.parameters.items()}
        if sp.Symbol("R0") in formula.free_symbols and "R0" not in known:
            raise ValueError(
                "R0 is not a parameter, but a formula in them. Use epidemic.value(epidemic.R0())."
            )
        names = [one_of("A name in the expression", symbol.name, known) for symbol in formula.free_symbols]
        try:
            numbers = formula.xreplace({sp.Symbol(name): sp.Float(known[name]) for name in names})
            # SymPy hides the error of a function that stands in for a formula, so that is called here.
            calls = [call for call in numbers.atoms(sp.Function) if hasattr(call, "_imp_")]
            numbers = numbers.xreplace({call: sp.Float(call._imp_(*call.args)) for call in calls})
            result = np.array(numbers.evalf(), dtype=float)
        except (TypeError, ZeroDivisionError):
            result = np.array(math.nan)
        if not np.isfinite(result).all():
            raise ValueError(
                f"{formula} is not a finite real number here. Does it divide by a parameter that is 0, "
                "or take a root that is not real?"
            )
        return result if result.ndim else float(result)

    def rates(self, state: Any, time: float) -> np.ndarray:
        """Each flow's rate, unchecked. The entries of `state` may be arrays."""
        values = list(self.values_at(time))
        if "N" in self.constants.keys() - self.parameters.keys():
            values[len(self.parameters)] = sum(state[k] for k in np.flatnonzero(self.is_host))
        return evaluate(self.formulas, state, values, time)

    def checked_rates(self, state: Any, values: Any, time: float) -> Sequence[float]:
        """Each flow's rate in one state, or an error that names the flow which makes no sense there."""
        state, time = [float(count) for count in state[: self.outside]], float(time)
        rates = as_function(self.formulas)(state, [float(value) for value in values], time)
        for flow, source, rate in zip(self.flows, self.source.tolist(), rates, strict=True):
            if not 0 <= rate < math.inf or (rate > 0 and source != self.outside and state[source] <= 0):
                raise self.bad_rate(flow, rate, state, time)
        return rates

    def bad_rate(self, flow: Flow, rate: float, state: Sequence[float], time: float) -> ValueError:
        counts = ", ".join(f"{X} = {count:.6g}" for X, count in zip(self.compartments, state, strict=False))
        formula = as_text(flow.rate, self.compartments)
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


def once_for_each_structure(make: Callable[..., Made]) -> Callable[..., Made]:
    """Keep what make(system, ...) gives for all epidemics that differ only in their numbers."""
    made: dict[Hashable, Made] = {}

    @wraps(make)
    def recall(system: System, *options: Hashable) -> Made:
        key = system.flows, system.formulas, system.infected, options
        if (found := made.get(key)) is None:
            found = made.setdefault(key, make(system, *options))
        return found

    return recall


@lru_cache(maxsize=256)
def _with_switches(
    rates: tuple[sp.Expr, ...],
    compartments: tuple[str, ...],
    hosts: tuple[str, ...],
    constants: tuple[str, ...],
    positive: frozenset[str],
    wanted: tuple[sp.Expr, ...] | None,
) -> tuple[Formulas, Switches]:
    state, known = sp.symbols(compartments), sp.symbols(constants)
    total = {} if N in known else {N: sp.Add(*sp.symbols(hosts))}
    switches = Switches(rates, known)
    expressions = tuple(switches.put_into(each).xreplace(total) for each in wanted or rates)
    divisors = {power.base for rate in rates for power in rate.atoms(sp.Pow) if power.exp == -1}
    safe_divisors = frozenset(map(sp.Symbol, positive)) & divisors
    return Formulas(expressions, state, tuple(switches.symbols), safe_divisors), switches
