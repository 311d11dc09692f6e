"""The clock of the models that move one event at a time, and the counting of their events.

A run stays exact when rates change. Waiting times have no memory, so at a change time the wait
simply starts again. A rate that varies with t is thinned (Lewis and Shedler): events are proposed
at a ceiling that holds over a window of time, and each is kept with probability rate / ceiling.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np

from sirlab import limits
from sirlab.algebra.codegen import Formulas, source_of
from sirlab.engine.bounds import ceiling_source
from sirlab.engine.runner import checkpoint
from sirlab.models import jit
from sirlab.models.base import Model
from sirlab.models.jit import compiled
from sirlab.results import Trajectory
from sirlab.results.trajectory import from_rows

BLOCK = 32768  # events between looks at the stop button


class Events(NamedTuple):
    """When each event happened, along which flow, and (on a graph) to which node."""

    times: np.ndarray
    flows: np.ndarray
    nodes: np.ndarray


class Process(Protocol):
    """One run in progress."""

    t: float
    infected: int
    work: float  # so far, in units of one Gillespie event
    window_cost: int  # of finding a ceiling, in the same units

    def ceiling(self, values: np.ndarray, until: float) -> float:
        """Prepare to run to `until`, and return a bound on the total rate up to then."""

    def advance(self, values: np.ndarray, until: float, end_when_clear: bool) -> Events:
        """Run for one block of events, or to `until`."""


class EventModel(Model):
    """A model in continuous time. A subclass gives `_start`."""

    whole_people = True
    _rows_are_events = True
    _threaded = jit.COMPILING

    def _start(self, rng: np.random.Generator) -> Process:
        raise NotImplementedError

    def _work_of_one_pass(self) -> float:
        """The most work that an outbreak can take if nobody comes back to a compartment."""
        return self.epidemic.population * len(self.epidemic.initial)

    def _events(self, process: Process, t_end: float) -> Iterator[Events]:
        """The run's events, in blocks. If `t_end` is infinite, they end with the infection."""
        kinetics, open_ended, window = self.epidemic.kinetics, t_end == math.inf, 1.0
        endemic = limits.ENDEMIC_EVENTS / jit.SLOWDOWN + self._work_of_one_pass() if open_ended else math.inf
        for _, end, values in kinetics.segments(t_end):
            while process.t < end and (process.infected or not open_ended):
                if process.work > endemic:
                    raise limits.never_ends(f"it is still there at t = {process.t:.6g}")
                if process.work > limits.MAX_EVENTS / (1 if jit.COMPILING else 20):
                    raise ValueError(
                        f"This run has too many events: it met the limit at t = {process.t:.6g}. "
                        "Use fewer people or a shorter run, or BinomialChainModel, SDEModel or ODEModel."
                    )
                until, work_before = end, process.work
                if kinetics.formulas.depend_on_time:
                    window = _window(process, values, min(2 * window, end - process.t))
                    until = end if window == end - process.t else process.t + window
                yield process.advance(values, until, open_ended)
                checkpoint(process.work - work_before)
                if open_ended and process.t > 1e300:
                    raise limits.never_ends("every rate has fallen to 0 while people are still infected")

    def simulate(self, times: np.ndarray, rng: np.random.Generator) -> Trajectory:
        rows = self._count(self._events(self._start(rng), times[-1]), times)
        return from_rows(times, rows, self.epidemic, stepwise=True)

    def _every_row(self, t_end: float, rng: np.random.Generator) -> Trajectory:
        blocks, length = [], 0
        for events in self._events(self._start(rng), t_end):
            blocks.append(events._replace(times=events.times.copy(), flows=events.flows.copy()))
            limits.check_size(length := length + len(events.times), self._columns + 1)
        times = np.concatenate(
            [[0.0], *(events.times for events in blocks), [t_end] if t_end < math.inf else []]
        )
        return from_rows(times, self._count(iter(blocks), times), self.epidemic, stepwise=True)

    def _final_size(self, rng: np.random.Generator) -> int:
        (last,) = self._count(self._events(self._start(rng), math.inf), np.full(1, math.inf))
        return self.epidemic.kinetics.ever_infected(last)

    def _count(self, blocks: Iterator[Events], times: np.ndarray) -> np.ndarray:
        """A row for each of `times`: the compartments, then how many each flow has moved so far."""
        kinetics = self.epidemic.kinetics
        rows, now, done = (
            np.empty((len(times), self._columns), np.int64),
            np.zeros(self._columns, np.int64),
            0,
        )
        now[: kinetics.outside] = kinetics.initial
        times = times.view()
        times.flags.writeable = False  # numba would compile again for a writeable array
        for events in blocks:
            done = _tally(
                events.times, events.flows, kinetics.source, kinetics.target, now, times, rows, done
            )
        rows[done:] = now
        return rows


def functions_for(formulas: Formulas) -> tuple[Any, Any]:
    """The formulas and their ceiling, ready for a loop to call. Without t, the two are one."""
    exact = jit.function_from(source_of(formulas))
    return exact, jit.function_from(ceiling_source(formulas)) if formulas.depend_on_time else exact


def _window(process: Process, values: np.ndarray, window: float) -> float:
    """Halve the window until its ceiling wastes few proposals."""
    now = process.ceiling(values, process.t)
    while not (process.ceiling(values, process.t + window) - 1.25 * now) * window <= process.window_cost:
        window /= 2
        if process.t + window == process.t:
            raise ValueError(
                f"A rate is infinite or undefined at t = {process.t:.6g}. Look for a division by zero."
            )
    process.work += process.window_cost
    return window


@compiled
def _tally(
    event_times: np.ndarray,
    event_flows: np.ndarray,
    source: np.ndarray,
    target: np.ndarray,
    now: np.ndarray,
    times: np.ndarray,
    rows: np.ndarray,
    done: int,
) -> int:
    """Apply the events to the row `now`, and copy it out as each of `times` goes by."""
    outside = len(now) - len(source)
    for event in range(len(event_times)):
        while done < len(times) and times[done] < event_times[event]:
            for column in range(len(now)):
                rows[done, column] = now[column]
            done += 1
        flow = event_flows[event]
        now[outside + flow] += 1
        if source[flow] != outside:
            now[source[flow]] -= 1
        if target[flow] != outside:
            now[target[flow]] += 1
    return done
