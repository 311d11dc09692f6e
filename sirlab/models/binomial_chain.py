"""The binomial chain. In each step, from the state at its start:

    leavers ~ Binomial(X, 1 - exp(-h dt))     h: the rate of leaving X, per head

The leavers are split over X's exits in proportion to their rates, and births ~ Poisson(rate dt).
"""

import math
from typing import Any, Self

import numpy as np

from sirlab import limits
from sirlab.algebra.codegen import source_of
from sirlab.algebra.draws import chain_equations
from sirlab.epidemic import Epidemic, Equations, Flow
from sirlab.limits import MAX_PEOPLE
from sirlab.models import jit
from sirlab.models.jit import address_of, call, compiled, generator_at, inlined
from sirlab.models.stepping import SLACK, Advance, SteppedModel, explain_fault
from sirlab.validation import number, one_of, whole

REED_FROST_FLOWS = (Flow("S", "I", "S*(1 - (1 - p)^I)"), Flow("I", "R", "I"))


@compiled
def _steps(
    rates_at: Any,
    values: np.ndarray,
    source: np.ndarray,
    target: np.ndarray,
    exponential: bool,
    edges: np.ndarray,
    rows: np.ndarray,
    random: Any,
) -> int:
    """Fill in the rows. Returns -1, or the step at which a rate or a probability made no sense."""
    rng, flows = generator_at(random), len(source)
    outside = rows.shape[1] - flows
    state, exit_rate, leavers = np.zeros(outside + 1), np.zeros(outside + 1), np.zeros(outside, np.int64)
    rates, share = np.zeros(flows), np.zeros(flows)
    for place in range(outside):
        state[place] = rows[0, place]

    for k in range(len(edges) - 1):
        dt = edges[k + 1] - edges[k]
        call(rates_at, state, values, edges[k], edges[k], rates)
        for flow in range(flows - 1, -1, -1):  # each flow's share of its own and the later exits
            if not 0 <= rates[flow] < math.inf:
                return k
            exit_rate[source[flow]] += rates[flow]
            share[flow] = rates[flow] / exit_rate[source[flow]] if rates[flow] > 0 else 0.0

        for place in range(outside):
            if exit_rate[place] > 0:
                exposure = exit_rate[place] * dt / state[place]  # h dt
                if state[place] == 0 or (exposure > 1 + SLACK and not exponential):
                    return k
                if not exponential:  # the exposure whose probability is h dt
                    exposure = -math.log1p(-exposure) if exposure < 1 else math.inf
                leavers[place] = _leavers(rng, int(state[place]), exposure)
                exit_rate[place] = 0

        for flow in range(flows):
            if source[flow] == outside:
                if rates[flow] * dt + state[target[flow]] > MAX_PEOPLE:
                    return k
                moved = rng.poisson(rates[flow] * dt)
            else:
                moved = leavers[source[flow]]
                if share[flow] < 1 and moved > 0:
                    moved = _binomial(rng, moved, share[flow])
                leavers[source[flow]] -= moved
            state[source[flow]] -= moved
            state[target[flow]] += moved
            rows[k + 1, outside + flow] = rows[k, outside + flow] + moved
        for place in range(outside):
            rows[k + 1, place] = int(state[place])
    return -1


@inlined
def _leavers(rng: np.random.Generator, people: int, exposure: float) -> int:
    """A draw from Binomial(people, 1 - exp(-exposure)).

    That is how many exponential clocks ring within `exposure`. If few will, counting them is quicker.
    """
    if people * exposure > 8:
        return _binomial(rng, people, -math.expm1(-exposure))
    for rung in range(people):
        exposure -= rng.standard_exponential() / (people - rung)
        if exposure <= 0:
            return rung
    return people


@inlined
def _binomial(rng: np.random.Generator, n: int, p: float) -> int:
    """numba's sampler works with 1 - p, which loses a tiny p. There the law is Poisson's, to within p."""
    return rng.binomial(n, p) if p > 1e-8 else min(rng.poisson(n * p), n)


class BinomialChainModel(SteppedModel):
    """Whole people in steps. The chance of leaving is 1 - exp(-h dt), or h dt if `probability="linear"`."""

    whole_people = True
    name = "Binomial chain"
    _threaded = jit.COMPILING

    def __init__(self, epidemic: Epidemic, dt: float = 1, probability: str = "exponential") -> None:
        super().__init__(epidemic, dt)
        self.probability = one_of("probability", probability, ["exponential", "linear"])

    @classmethod
    def reed_frost(cls, p: float, S0: int, I0: int = 1) -> Self:
        """Generations in which each case infects each susceptible with probability `p`, then recovers."""
        if not 0 <= number("p", p) <= 1:
            raise ValueError(f"p is a probability, so it must be between 0 and 1, not {p}.")
        initial = {"S": whole("S0", S0), "I": whole("I0", I0), "R": 0}
        return cls(Epidemic(REED_FROST_FLOWS, {"p": p}, initial, time_unit="generations"), 1, "linear")

    def _endemic_steps(self) -> int:
        return max(limits.ENDEMIC_STEPS // jit.SLOWDOWN, 100_000)

    def _start(self, rng: np.random.Generator) -> Advance:
        kinetics = self.epidemic.kinetics
        rates_at = jit.function_from(source_of(kinetics.formulas))
        exponential = self.probability == "exponential"

        def advance(values: np.ndarray, edges: np.ndarray, rows: np.ndarray) -> None:
            ends = kinetics.source, kinetics.target
            fault = _steps(rates_at, values, *ends, exponential, edges, rows, address_of(rng))
            explain_fault(kinetics, values, edges, rows, fault)

        return advance

    def equations(self) -> Equations:
        """The draws of one step, then each compartment's next value."""
        unit_step = self.epidemic.flows == REED_FROST_FLOWS and self.dt == 1
        return chain_equations(
            self.epidemic.flows, self.epidemic.compartments, self.probability == "exponential", unit_step
        )
