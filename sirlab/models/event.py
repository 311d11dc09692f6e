"""Models in continuous time. The base class keeps the time, and a subclass says which event comes next."""

import math
from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from sirlab.algebra.system import System
from sirlab.engine.events import Process, well_mixed_loop
from sirlab.engine.loop import Loop
from sirlab.engine.rates import MOST_FLOWS
from sirlab.models.base import Model
from sirlab.models.own_rules import CheckedEvents
from sirlab.results import Trajectory
from sirlab.results.trajectory import from_events, from_rows


class EventModel(Model):
    """Whole people who move one at a time. A subclass defines `next_event`:

        class FirstReactionModel(EventModel):
            def next_event(self, rates, rng):
                waits = [rng.exponential(1 / rate) if rate else math.inf for rate in rates]
                return min(waits), waits.index(min(waits))

    `run` gives a row for every event.
    """

    whole_people = True
    _rows_are_events = True
    _checked = CheckedEvents

    @abstractmethod
    def next_event(self, rates: Sequence[float], rng: np.random.Generator) -> tuple[float, int]:
        """The wait until the next event, and the number of its flow, if the rates stay as they are.

        `rates` is in the order of `epidemic.flows`, and at least one is above 0. A rate that varies with t is
        given as a ceiling, and the base class then drops just enough events to keep the run exact.
        """
        raise NotImplementedError(f"{type(self).__name__} needs a method next_event(self, rates, rng).")

    def _method_names(self) -> list[str]:
        return ["next_event"]

    def _start(self, rng: np.random.Generator) -> Process:
        """Set up one run."""
        system = self.epidemic.system
        return Process(system, self._loop(system), self._rule, system.start[None], rng)

    def _loop(self, system: System) -> Loop:
        """A user's rule is promised a rate for each flow. Ours need not have so many."""
        return well_mixed_loop(system, bool(self._rule.methods) and len(system.flows) > MOST_FLOWS)

    def _rates_text(self) -> str:
        return self._loop(self.epidemic.system).printed[0].text

    def simulate(self, times: np.ndarray, rng: np.random.Generator) -> Trajectory:
        return from_rows(times, self._start(rng).rows_at(times), self.epidemic, stepwise=True)

    def _advance(
        self, system: System, states: np.ndarray, start: float, end: float, rng: np.random.Generator
    ) -> np.ndarray:
        return Process(system, self._loop(system), self._rule, states, rng).advance(start, end)

    def _leaves_gaps(self, times: np.ndarray) -> bool:
        return times[-1] < math.inf

    def _every_row(self, t_end: float, rng: np.random.Generator) -> Trajectory:
        events = self._start(rng).events(t_end)
        return from_events(events.times, events.flows, t_end, self.epidemic)

    def _in_full(self, t_end: float, rng: np.random.Generator) -> Trajectory:
        return self._every_row(t_end, rng)

    def _final_size(self, rng: np.random.Generator) -> int:
        system = self.epidemic.system
        return system.ever_infected(self._start(rng).advance(0.0, math.inf)[0, system.outside :])
