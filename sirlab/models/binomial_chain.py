"""The binomial chain. In each step, from the state at its start:

    leavers ~ Binomial(X, 1 - exp(-h dt))     h: the hazard (rate per person) of leaving X

The leavers are split over X's exits in proportion to their rates, and births ~ Poisson(rate dt).
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np

from sirlab.algebra.draws import chain_equations
from sirlab.engine.sampling import binomial, leavers, poisson
from sirlab.epidemic import Epidemic, Equations, Flow
from sirlab.models.stepped import SteppedModel
from sirlab.validation import number, one_of, whole

REED_FROST_FLOWS = (Flow("S", "I", "S*(1 - (1 - p)^I)"), Flow("I", "R", "I"))


class BinomialChainModel(SteppedModel):
    """Whole people in steps. The `probability` of leaving is 1 - exp(-h dt), or h dt if it is "linear".

    With no `dt`, it has a row for each unit of time, and takes steps that keep mean periods within about 1%.
    """

    whole_people = True
    name = "Binomial chain"

    def moves(
        self, state: Sequence[float], rates: Sequence[float], dt: float, rng: np.random.Generator
    ) -> list[float]:
        """How many people move along each flow in one step."""
        moved = self.no_moves()
        for compartment in self.sources:
            people, exits = state[compartment], self.exits[compartment]
            total = 0.0
            for flow in exits:
                total += rates[flow]
            if total == 0:
                continue
            hazard = total / people
            if self.is_linear:
                leaving = binomial(rng, people, hazard * dt)
            else:
                leaving = leavers(rng, people, hazard * dt)  # Binomial(people, 1 - exp(-hazard dt))
            for flow in exits:  # each exit takes its share of the leavers who are left
                if leaving > 0:
                    moved[flow] = binomial(rng, leaving, rates[flow] / total)
                    leaving -= moved[flow]
                    total -= rates[flow]
        for flow in self.births:
            moved[flow] = poisson(rng, rates[flow] * dt)
        return moved

    def __init__(self, epidemic: Epidemic, dt: float | None = None, probability: str = "exponential") -> None:
        # The linear form has the right mean periods at any step that it accepts.
        super().__init__(epidemic, self._usual_dt if dt is None and probability == "linear" else dt)
        self.probability = one_of("probability", probability, ["exponential", "linear"])

    @classmethod
    def reed_frost(cls, p: float, S0: int, I0: int = 1) -> Self:
        """Generations in which each case infects each susceptible with probability `p`, then recovers."""
        if not 0 <= number("p", p) <= 1:
            raise ValueError(f"p is a probability, so it must be between 0 and 1, not {p}.")
        initial = {"S": whole("S0", S0), "I": whole("I0", I0), "R": 0}
        return cls(Epidemic(REED_FROST_FLOWS, {"p": p}, initial, time_unit="generations"), 1, "linear")

    @cached_property
    def is_linear(self) -> bool:
        return self.probability == "linear"

    @property
    def _must_be_short(self) -> bool:  # type: ignore[override]
        return self.is_linear

    def equations(self) -> Equations:
        """The draws of one step, then each compartment's next value."""
        unit_step = self.epidemic.flows == REED_FROST_FLOWS and self.dt == 1
        return chain_equations(
            self.epidemic.flows, self.epidemic.compartments, self.probability == "exponential", unit_step
        )
