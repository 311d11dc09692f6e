"""The manual's two subclasses, as a student would write them."""

import math
from collections.abc import Sequence

import numpy as np

import sirlab


class TauLeapModel(sirlab.SteppedModel):
    whole_people = True

    def moves(
        self, state: Sequence[float], rates: Sequence[float], dt: float, rng: np.random.Generator
    ) -> list:
        return [rng.poisson(rate * dt) for rate in rates]


class FirstReactionModel(sirlab.EventModel):
    def next_event(self, rates: Sequence[float], rng: np.random.Generator) -> tuple[float, int]:
        waits = [rng.exponential(1 / rate) if rate else math.inf for rate in rates]
        return min(waits), waits.index(min(waits))
