"""Events happen after a delay. One scheduled in step k with delay d calls its listeners in step k + d.

So someone who is infected and given a recovery with delay d, in one step, is ill for exactly d steps.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from sirlab.agents import inputs
from sirlab.agents.simulation import Process, Simulation

Listener = Callable[[int, np.ndarray], object]


class Event:
    """Something that happens to the whole simulation, such as the start of a lockdown."""

    def __init__(self, simulation: Simulation) -> None:
        inputs.check_kind("The first argument", simulation, Simulation)
        self.simulation = simulation
        self._listeners: list[Process] = []
        self._steps: set[float] = set()
        simulation._events.append(self)

    def add_listener(self, listener: Process) -> Process:
        """Call `listener(step)` whenever the event happens. It works as a decorator."""
        inputs.check_function("An Event's listener", listener, "step")
        self._listeners.append(listener)
        return listener

    def schedule(self, delay: Any) -> None:
        """Happen `delay` steps from now. A list of delays makes it happen several times."""
        self._steps.update((self.simulation.step + inputs.delays(delay)).ravel().tolist())

    def scheduled(self) -> bool:
        """Whether it is still to happen."""
        return bool(self._steps)

    def cancel(self) -> None:
        """Cancel every time that is still to come."""
        self._steps.clear()

    def _fire(self) -> None:
        step = self.simulation.step
        if step in self._steps:
            self._steps.remove(step)
            for listener in self._listeners:
                listener(step)

    def _keep(self, survivors: np.ndarray) -> None:
        """Deaths change nothing here."""


class TargetedEvent:
    """Something that happens to particular people, each at their own time, such as recovery."""

    def __init__(self, simulation: Simulation) -> None:
        inputs.check_kind("The first argument", simulation, Simulation)
        self.simulation = simulation
        self._listeners: list[Listener] = []
        self._people, self._steps = np.empty(0, int), np.empty(0)  # an entry for each time: who, and when
        simulation._events.append(self)

    def add_listener(self, listener: Listener) -> Listener:
        """Call `listener(step, who)` in each step in which it happens to anyone. It works as a decorator."""
        inputs.check_function("A TargetedEvent's listener", listener, "step", "who")
        self._listeners.append(listener)
        return listener

    def schedule(self, who: Any, delay: Any) -> None:
        """Happen to `who` in `delay` steps: one delay for all, or one each. Their other times are kept."""
        who = inputs.mask(who, self.simulation.size)
        people = who.nonzero()[0]
        delay = inputs.delays(inputs.per_person("delay", inputs.numbers("delay", delay), len(people), who))
        self._people = np.concatenate([self._people, people])
        self._steps = np.concatenate([self._steps, np.full(len(people), self.simulation.step + delay)])

    def scheduled(self) -> np.ndarray:
        """The mask of the people to whom it is still to happen."""
        return self.simulation._mask(self._people)

    def cancel(self, who: Any) -> None:
        """Cancel all the times of these people, at once."""
        self._remove(inputs.mask(who, self.simulation.size)[self._people])

    def _remove(self, entries: np.ndarray) -> None:
        self._people, self._steps = self._people[~entries], self._steps[~entries]

    def _fire(self) -> None:
        step = self.simulation.step
        due = self._steps == step
        if due.any():
            who = self.simulation._mask(self._people[due])
            self._remove(due)
            for listener in self._listeners:
                listener(step, who.copy())

    def _keep(self, survivors: np.ndarray) -> None:
        self._remove(~survivors[self._people])
        self._people = (survivors.cumsum() - 1)[self._people]  # everyone's new number
