"""Models that move in steps. The base class keeps the time, and a subclass says who moves in one step."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from sirlab import limits
from sirlab.algebra.noise import Noise
from sirlab.algebra.system import System
from sirlab.engine.clock import SLACK, Clock
from sirlab.engine.steps import Stepper, step_loop
from sirlab.epidemic import Epidemic
from sirlab.models.base import Model
from sirlab.models.own_rules import CheckedMoves
from sirlab.results import Trajectory
from sirlab.results.trajectory import from_rows
from sirlab.validation import positive


class SteppedModel(Model):
    """A model that moves in steps of `dt`. A subclass defines `moves`:

        class TauLeapModel(SteppedModel):
            whole_people = True

            def moves(self, state, rates, dt, rng):
                return [rng.poisson(rate * dt) for rate in rates]

    With no `dt`, a result has a row for each unit of time, and the steps are as short as the rates need.
    """

    trace = 1e-290  # a count below this may go in one step, however long
    _stepwise = True  # the counts stay as they are between two rows
    _usual_dt = 1.0
    _pace: float | None = None  # see Clock
    _must_be_short = False  # True to refuse a step in which rate * dt is more people than there are
    _checked = CheckedMoves

    def __init__(self, epidemic: Epidemic, dt: float | None = None) -> None:
        super().__init__(epidemic)
        self.dt = self._usual_dt if dt is None else positive("dt", dt)
        self._pace = 0.0 if dt is None else None

    @abstractmethod
    def moves(
        self, state: Sequence[float], rates: Sequence[float], dt: float, rng: np.random.Generator
    ) -> Sequence[float]:
        """How many people move along each flow in one step. More than a compartment holds are cut to fit.

        `state` is in the order of `epidemic.compartments`, and `rates` in that of `epidemic.flows`.
        """
        raise NotImplementedError(f"{type(self).__name__} needs a method moves(self, state, rates, dt, rng).")

    def no_moves(self) -> list[float]:
        """A 0 for each flow."""
        return [0.0] * len(self.epidemic.flows)

    @cached_property
    def sources(self) -> list[int]:
        """The numbers of the compartments that have exits."""
        return [compartment for compartment, exits in enumerate(self.exits) if exits]

    @cached_property
    def births(self) -> list[int]:
        """The numbers of the flows that have no source."""
        return self.epidemic.system.exits[-1]

    def is_too_long(self, state: Sequence[float], rates: Sequence[float], dt: float) -> bool:
        """Whether rate * dt would take more people than some compartment holds."""
        for compartment in self.sources:
            total, people = 0.0, state[compartment]
            for flow in self.exits[compartment]:
                total += rates[flow]
            if total * dt > people * (1 + SLACK) and people >= self.trace:
                return True
        return False

    @property
    def divides_steps(self) -> bool:
        """Whether `dt` is only the time between rows, and the model chooses shorter steps as needed."""
        return self._pace is not None

    def _method_names(self) -> list[str]:
        return ["moves", "is_too_long"] if self._must_be_short else ["moves"]

    def _noise(self) -> tuple[Noise | None, list[float]]:
        """Any noise on parameters, and its sizes."""
        return None, []

    def _rates_text(self) -> str:
        return step_loop(self.epidemic.system, self._must_be_short, self._noise()[0]).text

    def _stepper(self, system: System, states: np.ndarray, rng: np.random.Generator) -> Stepper:
        (noise, sigmas), rule = self._noise(), self._rule
        loop = step_loop(system, self._must_be_short, noise)
        spare = 2 * sigmas + loop.room  # the second sigmas make room for the white noise

        def take_steps(runs: np.ndarray, values: np.ndarray, times: np.ndarray, rows: np.ndarray) -> int:
            return loop.run(rule, rng, runs, rows, values.tolist() + spare, times)

        return Stepper(Clock(system, self.dt, self._pace), take_steps, states, self.whole_people)

    def _one_run(self, rng: np.random.Generator) -> Stepper:
        return self._stepper(self.epidemic.system, self.epidemic.system.start[None], rng)

    def simulate(self, times: np.ndarray, rng: np.random.Generator) -> Trajectory:
        stepwise = self._stepwise or self.whole_people
        return from_rows(times, self._one_run(rng).rows_at(times, stepwise), self.epidemic, stepwise)

    def _advance(
        self, system: System, states: np.ndarray, start: float, end: float, rng: np.random.Generator
    ) -> np.ndarray:
        return self._stepper(system, states, rng).advance(start, end)

    @property
    def _clock(self) -> Clock:
        return Clock(self.epidemic.system, self.dt, self._pace)

    def _default_times(self, t_end: float, runs: int) -> np.ndarray:
        limits.check_size(t_end / self.dt * (runs if self.stochastic else 1), self.epidemic.system.columns)
        return Clock(self.epidemic.system, self.dt).times(t_end)

    def _check_request(self, times: np.ndarray, runs: int) -> None:
        super()._check_request(times, runs)
        if t_end := times[-1]:
            limits.check_steps(t_end, t_end / self._clock.steps(t_end), runs)

    def _leaves_gaps(self, times: np.ndarray) -> bool:
        return self.divides_steps if times[-1] == math.inf else self._clock.has_more_than(times)

    def _until_clear(
        self, rng: np.random.Generator, every_step: bool
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Blocks of (times, rows), to the end of the infection."""
        return self._one_run(rng).until_clear(limits.ENDEMIC_STEPS, every_step)

    def _every_row(self, t_end: float, rng: np.random.Generator, every_step: bool = False) -> Trajectory:
        blocks, length = [], 0
        for times, rows in self._until_clear(rng, every_step):
            blocks.append((times, rows))
            length += len(times)
            limits.check_size(length, self.epidemic.system.columns)
        times, rows = (np.concatenate(parts) for parts in zip(*blocks, strict=True))
        return from_rows(times, rows, self.epidemic, stepwise=True)

    def _in_full(self, t_end: float, rng: np.random.Generator) -> Trajectory:
        if t_end == math.inf:
            return self._every_row(t_end, rng, every_step=True)
        return self.simulate(self._clock.times(t_end), rng)

    def _final_size(self, rng: np.random.Generator) -> int:
        for _, rows in self._until_clear(rng, every_step=True):
            last_row = rows[-1]
        return self.epidemic.system.ever_infected(last_row[len(self.epidemic.compartments) :])
