"""The two ways in which time can pass in a model: in steps of dt, or from one event to the next."""

import math
from collections.abc import Iterator

import numpy as np

from sirlab import limits
from sirlab.engine import events
from sirlab.engine.clock import Clock
from sirlab.engine.steps import Stepper, TakeSteps
from sirlab.epidemic import Epidemic
from sirlab.models.base import Model
from sirlab.results import Trajectory
from sirlab.results.event_log import event_log
from sirlab.results.trajectory import from_rows
from sirlab.validation import positive


class SteppedModel(Model):
    """A model that moves in steps. A subclass gives `_start`.

    With no `dt`, a result has a row every `_usual_dt`, and the steps are as short as the rates need.
    """

    _stepwise = True  # the counts stay as they are between two rows
    _usual_dt = 1.0
    _pace: float | None = None  # see Clock

    def __init__(self, epidemic: Epidemic, dt: float | None) -> None:
        super().__init__(epidemic)
        self.dt = self._usual_dt if dt is None else positive("dt", dt)
        self._pace = 0.0 if dt is None else None

    @property
    def divides_steps(self) -> bool:
        """Whether `dt` is only the time between rows, and the model chooses shorter steps as needed."""
        return self._pace is not None

    @property
    def _clock(self) -> Clock:
        return Clock(self.epidemic.system, self.dt, self._pace)

    def _start(self, rng: np.random.Generator) -> TakeSteps:
        """Set up one run, and return the function that takes its steps.

        That function starts from rows[0], fills in a row for each later time, and returns how many steps it
        took. It returns early if a step fails, and its caller then raises an error that says why.
        """
        raise NotImplementedError

    def simulate(self, times: np.ndarray, rng: np.random.Generator) -> Trajectory:
        rows = self._stepper(rng).rows_at(times, self._stepwise)
        return from_rows(times, rows, self.epidemic, self._stepwise)

    def _stepper(self, rng: np.random.Generator) -> Stepper:
        return Stepper(self._clock, self._start(rng), self.whole_people)

    def _default_times(self, t_end: float, runs: int) -> np.ndarray:
        limits.check_size(t_end / self.dt * (runs if self.stochastic else 1), self.epidemic.system.columns)
        return Clock(self.epidemic.system, self.dt).times(t_end)

    def _check_request(self, times: np.ndarray, runs: int) -> None:
        super()._check_request(times, runs)
        if t_end := times[-1]:
            limits.check_steps(t_end, t_end / self._clock.steps(t_end), runs)

    def _leaves_gaps(self, times: np.ndarray) -> bool:
        return self.divides_steps if times[-1] == math.inf else self._clock.has_more_than(times)

    def _all_times(self, t_end: float) -> np.ndarray:
        return self._clock.times(t_end)

    def _until_clear(
        self, rng: np.random.Generator, every_step: bool
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Blocks of (times, rows), to the end of the infection."""
        return self._stepper(rng).until_clear(limits.ENDEMIC_STEPS, every_step)

    def _every_row(self, t_end: float, rng: np.random.Generator, every_step: bool = False) -> Trajectory:
        blocks, length = [], 0
        for times, rows in self._until_clear(rng, every_step):
            blocks.append((times, rows))
            length += len(times)
            limits.check_size(length, self.epidemic.system.columns)
        times, rows = (np.concatenate(parts) for parts in zip(*blocks, strict=True))
        return from_rows(times, rows, self.epidemic, stepwise=True)

    def _in_full(self, times: np.ndarray, rng: np.random.Generator) -> Trajectory:
        return self._every_row(math.inf, rng, True) if times[-1] == math.inf else super()._in_full(times, rng)

    def _final_size(self, rng: np.random.Generator) -> int:
        for _, rows in self._until_clear(rng, every_step=True):
            last_row = rows[-1]
        return self.epidemic.system.ever_infected(last_row[len(self.epidemic.compartments) :])


class EventModel(Model):
    """A model in continuous time. A subclass gives `_start`."""

    whole_people = True
    _rows_are_events = True
    _most_flows_in_a_row: float = 100  # with more, a column for each would take most of the memory
    _threaded = True

    def _start(self, rng: np.random.Generator) -> events.Process:
        """Set up one run."""
        raise NotImplementedError

    def simulate(self, times: np.ndarray, rng: np.random.Generator) -> Trajectory:
        rows = events.rows_at(self._start(rng), times)
        return from_rows(times, rows, self.epidemic, stepwise=True)

    def _leaves_gaps(self, times: np.ndarray) -> bool:
        return times[-1] < math.inf

    def _in_full(self, times: np.ndarray, rng: np.random.Generator) -> Trajectory:
        return self._every_row(times[-1], rng)

    def _every_row(self, t_end: float, rng: np.random.Generator) -> Trajectory:
        system = self.epidemic.system
        if len(system.flows) > self._most_flows_in_a_row:
            return event_log(*events.rows_at_events(self._start(rng), t_end, system.outside), self.epidemic)
        times, rows, _ = events.rows_at_events(self._start(rng), t_end, system.columns)
        return from_rows(times, rows, self.epidemic, stepwise=True)

    def _final_size(self, rng: np.random.Generator) -> int:
        return events.final_size(self._start(rng))
