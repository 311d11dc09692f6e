"""The people of one run of IndividualModel: each one's compartment, and the time at which they leave it."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sirlab.agents.durations import Durations, is_between_groups
from sirlab.agents.inputs import check_fits
from sirlab.agents.simulation import Simulation
from sirlab.agents.variables import Categorical, Numeric
from sirlab.epidemic import Epidemic, Flow


class Population(Simulation):
    """Moves and births wait in a queue until `finish_step`."""

    def __init__(
        self,
        epidemic: Epidemic,
        counts: Sequence[float],
        durations: Mapping[str, Any],
        rng: np.random.Generator,
    ) -> None:
        super().__init__(0, seed=rng)
        self.epidemic = epidemic
        self.durations = {name: Durations(duration, rng) for name, duration in durations.items()}
        self.compartment = Categorical(self, epidemic.compartments)
        if durations:
            self.leaves_at = Numeric(self, math.inf)
        self.start = self.end = 0.0  # of the step. Steps may differ in length.
        for name, count in zip(epidemic.compartments, counts, strict=True):
            self.add(int(count), name)
        self.finish_step()

    def move(self, who: np.ndarray, count: int, flow: Flow) -> None:
        if (target := flow.target) is None:
            self.queue_deaths(who)
            return
        self.compartment.queue_update(target, who)
        duration_goes_on = flow.source in self.durations and is_between_groups(self.epidemic, flow)
        if target in self.durations and not duration_goes_on:
            self.leaves_at.queue_update(self.end + self.durations[target].draw(count), who)

    def add(self, count: int, target: Any) -> None:
        if count:
            check_fits(self.size + count, f"At t = {self.end:g}, ")
            values: dict[Any, Any] = {self.compartment: target}
            if target in self.durations:
                values[self.leaves_at] = self.end + self.durations[target].draw(count)
            self.queue_births(count, values)

    def finish_step(self) -> None:
        self._apply_queue()
        self.counts = [self.compartment.count(name) for name in self.epidemic.compartments]
