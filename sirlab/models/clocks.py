"""The two ways in which time can pass in a model: in steps of dt, or from one event to the next."""

from collections.abc import Iterator

import numpy as np

from sirlab import limits
from sirlab.engine import events
from sirlab.engine.steps import Stepper, TakeSteps, step_times
from sirlab.epidemic import Epidemic
from sirlab.models.base import Model
from sirlab.results import Trajectory
from sirlab.results.event_log import event_log
from sirlab.results.trajectory import from_rows
from sirlab.validation import positive


class SteppedModel(Model):
    """A model that moves in steps. A subclass gives `_start`."""

    _stepwise = True  # the counts stay as they are between two rows

    def __init__(self, epidemic: Epidemic, dt: float) -> None:
        super().__init__(epidemic)
        self.dt = positive("dt", dt)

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
        return Stepper(self.epidemic.kinetics, self._start(rng), self.dt, self.whole_people)

    def _default_times(self, t_end: float, runs: int) -> np.ndarray:
        kinetics = self.epidemic.kinetics
        limits.check_size(t_end / self.dt * (runs if self.stochastic else 1), kinetics.columns)
        return step_times(kinetics, self.dt, t_end)

    def _check_request(self, times: np.ndarray, runs: int) -> None:
        super()._check_request(times, runs)
        limits.check_steps(times[-1], self.dt, runs)

    def _until_clear(self, rng: np.random.Generator) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Blocks of (times, rows), to the end of the infection."""
        return self._stepper(rng).until_clear(limits.ENDEMIC_STEPS)

    def _every_row(self, t_end: float, rng: np.random.Generator) -> Trajectory:
        blocks, length = [], 0
        for times, rows in self._until_clear(rng):
            blocks.append((times, rows))
            length += len(times)
            limits.check_size(length, self.epidemic.kinetics.columns)
        times, rows = (np.concatenate(parts) for parts in zip(*blocks, strict=True))
        return from_rows(times, rows, self.epidemic, stepwise=True)

    def _final_size(self, rng: np.random.Generator) -> int:
        for _, rows in self._until_clear(rng):
            last_row = rows[-1]
        return self.epidemic.kinetics.ever_infected(last_row[len(self.epidemic.compartments) :])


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

    def _every_row(self, t_end: float, rng: np.random.Generator) -> Trajectory:
        kinetics = self.epidemic.kinetics
        if len(kinetics.flows) > self._most_flows_in_a_row:
            return event_log(*events.rows_at_events(self._start(rng), t_end, kinetics.outside), self.epidemic)
        times, rows, _ = events.rows_at_events(self._start(rng), t_end, kinetics.columns)
        return from_rows(times, rows, self.epidemic, stepwise=True)

    def _final_size(self, rng: np.random.Generator) -> int:
        return events.final_size(self._start(rng))
