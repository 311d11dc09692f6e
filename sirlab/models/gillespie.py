"""The exact continuous-time chain, by Gillespie's direct method. Again and again:

wait ~ Exponential(total rate),   then one person moves, along flow k with probability rate k / total.
"""

import math
from typing import Any

import numpy as np
import sympy as sp

from sirlab.algebra.flows import flow_symbols
from sirlab.algebra.kinetics import Kinetics
from sirlab.algebra.notation import Exponential, equation
from sirlab.epidemic import Equations
from sirlab.models.events import BLOCK, EventModel, Events, functions_for
from sirlab.models.jit import address_of, call, compiled, generator_at, inlined


@compiled
def _direct_method(
    rates_at: Any,
    ceiling_at: Any,
    values: np.ndarray,
    source: np.ndarray,
    change: np.ndarray,
    infected_change: np.ndarray,
    state: np.ndarray,
    infected: int,
    t: float,
    until: float,
    end_when_clear: bool,
    times: np.ndarray,
    flows: np.ndarray,
    random: Any,
) -> tuple[int, int, float, int, bool]:
    """Returns the events logged, the events proposed, the time, the infected, and whether all was well."""
    rng, rates, events = generator_at(random), np.zeros(len(source)), 0
    for proposed in range(len(times)):
        wait, ticket = rng.standard_exponential(), rng.random()
        call(ceiling_at, state, values, t, until, rates)  # the rates themselves, unless they vary with t
        total = _sum(rates)
        if not total < math.inf:
            return events, proposed, t, infected, False
        t += wait / total
        if not t < until:
            return events, proposed, until, infected, True
        if rates_at != ceiling_at:
            call(rates_at, state, values, t, t, rates)
            if not _sum(rates) < math.inf:
                return events, proposed, t, infected, False

        flow, running = 0, 0.0
        for k in range(len(rates)):  # the first flow whose running sum passes the ticket
            running += rates[k]
            flow += running <= ticket * total
        if flow == len(rates):  # thinned out
            continue
        if state[source[flow]] == 0:
            return events, proposed, t, infected, False
        for place in range(change.shape[1]):  # quicker than two writes to places that are hard to foresee
            state[place] += change[flow, place]
        times[events], flows[events] = t, flow
        events += 1
        infected += infected_change[flow]
        if infected == 0 and end_when_clear:
            break
    return events, proposed + 1, t, infected, True


@inlined
def _sum(rates: np.ndarray) -> float:
    """The total, or NaN if a rate is negative."""
    total = np.float64(0)
    for k in range(len(rates)):
        if rates[k] < 0:
            return math.nan
        total += rates[k]
    return total


@compiled
def _total(
    ceiling_at: Any, state: np.ndarray, values: np.ndarray, t: float, until: float, flows: int
) -> float:
    rates = np.zeros(flows)
    call(ceiling_at, state, values, t, until, rates)
    return _sum(rates)


class _Run:
    window_cost = 1000

    def __init__(self, kinetics: Kinetics, rng: np.random.Generator) -> None:
        self.kinetics, self.rng = kinetics, rng
        self.functions = functions_for(kinetics.formulas)
        self.state = np.concatenate([kinetics.initial, [math.inf]])  # the world outside never runs out
        self.t, self.work, self.infected = 0.0, 0.0, kinetics.first_cases
        self.log = np.empty(BLOCK), np.empty(BLOCK, np.uint16)

    def ceiling(self, values: np.ndarray, until: float) -> float:
        total = _total(self.functions[1], self.state, values, self.t, until, len(self.kinetics.flows))
        if not total < math.inf:
            self.kinetics.checked_rates(self.state, values, self.t)
        return total

    def advance(self, values: np.ndarray, until: float, end_when_clear: bool) -> Events:
        kinetics, (times, flows) = self.kinetics, self.log
        events, proposed, self.t, self.infected, all_well = _direct_method(
            *self.functions, values, kinetics.source, kinetics.change.T, kinetics.infected_change,
            self.state, self.infected, self.t, until, end_when_clear, times, flows, address_of(self.rng),
        )  # fmt: skip
        self.work += proposed * (1 + len(kinetics.flows) // 16) + 100
        varies = kinetics.formulas.depend_on_time
        if not all_well or (varies and self.t < math.inf):
            kinetics.checked_rates(self.state, values, self.t)
        if not all_well and not varies:  # else only the ceiling was infinite, and a shorter window will do
            raise ValueError(f"At t = {self.t:.6g} the rates add up to more than a float can hold.")
        return Events(times[:events], flows[:events], flows[:0])


class GillespieModel(EventModel):
    """Whole people in continuous time, with no approximation. `run` gives a row for every event."""

    def _start(self, rng: np.random.Generator) -> _Run:
        return _Run(self.epidemic.kinetics, rng)

    def equations(self) -> Equations:
        """Each flow's rate a, their total, the wait tau, and the probability P that each flow is next."""
        flows, total = self.epidemic.flows, sp.Symbol("a_total")
        rates, chances = flow_symbols(flows, "a"), flow_symbols(flows, "P")
        rule = [equation(a, flow.rate) for a, flow in zip(rates, flows, strict=True)]
        rule += [equation(total, sp.Add(*rates)), equation(sp.Symbol("tau"), Exponential(total))]
        rule += [equation(chance, a / total) for chance, a in zip(chances, rates, strict=True)]
        return Equations(rule, self.epidemic.compartments)
