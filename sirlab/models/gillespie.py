"""The exact continuous-time Markov chain, by Gillespie's direct method."""

from collections.abc import Sequence
from math import log

import numpy as np
import sympy as sp

from sirlab.algebra.flows import flow_symbols
from sirlab.algebra.notation import Exponential, equation
from sirlab.epidemic import Equations
from sirlab.models.event import EventModel


class GillespieModel(EventModel):
    """Whole people in continuous time, with no approximation. `run` gives a row for every event."""

    _draws = "random"

    def next_event(self, rates: Sequence[float], rng: np.random.Generator) -> tuple[float, int]:
        """The wait until the next event, and the number of its flow."""
        total = 0.0
        for rate in rates:
            total += rate
        wait = -log(1 - rng.random()) / total  # a draw from Exponential(total)

        # Lay the rates end to end, and count those that end before a random point.
        point = rng.random() * total
        flow, end = 0, 0.0
        for rate in rates:
            end += rate
            flow += end <= point
        return wait, flow

    def equations(self) -> Equations:
        """Each flow's rate a, their total, the wait tau, and the probability P that each flow is next."""
        flows, total = self.epidemic.flows, sp.Symbol("a_total")
        rates, probabilities = flow_symbols(flows, "a"), flow_symbols(flows, "P")
        rule = [equation(a, flow.rate) for a, flow in zip(rates, flows, strict=True)]
        rule += [equation(total, sp.Add(*rates)), equation(sp.Symbol("tau"), Exponential(total))]
        rule += [equation(P, a / total) for P, a in zip(probabilities, rates, strict=True)]
        return Equations(rule, self.epidemic.compartments)
