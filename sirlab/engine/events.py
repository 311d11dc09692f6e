"""Time in the models that move one event at a time, and the counting of their events.

A run stays exact when rates change. Waiting times are memoryless, so at a change time the wait
simply starts again. A rate that varies with t is thinned (Lewis and Shedler): events are proposed
at a ceiling that holds over a window of time, and each is kept with probability rate / ceiling.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sirlab import limits
from sirlab.algebra.system import System
from sirlab.engine.ceilings import ceilings_of
from sirlab.engine.loop import Loop, can_compile
from sirlab.engine.runner import checkpoint

# Random numbers are drawn in blocks. The first is small, since most small outbreaks end within it.
FIRST_BLOCK, BLOCK = 128, 32768


class Events(NamedTuple):
    """When each event happened, along which flow, and (on a graph) to which node."""

    times: np.ndarray
    flows: np.ndarray
    nodes: np.ndarray

    def chosen(self, which: slice | np.ndarray) -> Events:
        return Events(
            self.times[which], self.flows[which], self.nodes[which] if len(self.nodes) else self.nodes
        )


class Process:
    """One run in progress. Work is counted in units of one event of a small well-mixed epidemic."""

    largest_block = BLOCK  # the most events between two looks at the stop button
    portion = BLOCK  # the most events between two opportunities to compile the loop
    window_cost = 200  # the work of finding a window of time
    work_of_one_pass: float  # the most that an outbreak takes if nobody comes back to a compartment

    def __init__(self, system: System, rng: np.random.Generator) -> None:
        self.system, self.rng = system, rng
        self.t = self.work = 0.0

    def ceiling(self, values: np.ndarray, until: float) -> float:
        """A bound on the total rate from now to `until`, if nobody moves."""
        raise NotImplementedError

    def run_loop(self, values: np.ndarray, until: float, waits: np.ndarray, uniforms: np.ndarray) -> Events:
        """Make an event for each wait, or stop early. One that thinning drops has the flow -1."""
        raise NotImplementedError

    def check(self, values: np.ndarray) -> None:
        """Raise if a rate makes no sense now."""
        raise NotImplementedError


class WellMixed(Process):
    def __init__(self, system: System, loop: Loop, rng: np.random.Generator) -> None:
        super().__init__(system, rng)
        self.loop, self.ceilings = loop, ceilings_of(system.formulas)
        self.state = system.start
        self.work_of_an_event = min(1 + len(system.flows) // 8, 8)
        if loop.tables:  # in plain Python, a whole block of its events would take seconds
            self.portion = BLOCK // 16
        self.work_of_one_pass = self.work_of_an_event * system.total * len(self.state)

    def ceiling(self, values: np.ndarray, until: float) -> float:
        return self.ceilings.total(self.state, values, self.t, until)

    def run_loop(self, values: np.ndarray, until: float, waits: np.ndarray, uniforms: np.ndarray) -> Events:
        times, flows = waits, np.empty(len(waits), np.int16)  # an event's time takes the place of its wait
        parameters = self.ceilings.values(values, self.t, until)
        made, self.t, state = self.loop.run(
            "gillespie", self.state, parameters, self.t, until, waits, uniforms, times, flows
        )
        self.state = np.array(state)
        self.work += made * self.work_of_an_event + 100
        return Events(times[:made], flows[:made], flows[:0])

    def check(self, values: np.ndarray) -> None:
        self.system.checked_rates(self.state, values, self.t)


def events_of(process: Process, t_end: float) -> Iterator[Events]:
    """A run's events, in blocks. If `t_end` is infinite, they end with the infection."""
    system, rng = process.system, process.rng
    open_ended, varies = t_end == math.inf, system.formulas.depend_on_time
    infected, window, sizes = int(system.start @ system.is_infected[:-1]), 1.0, _block_sizes(process)
    waits = uniforms = np.empty(0)
    for _, end, values in system.timeline.segments(t_end):
        while process.t < end and (infected or not open_ended):
            _check_limits(process, open_ended)
            until, work_before = end, process.work
            if varies:
                window = _window(process, values, min(2 * window, end - process.t))
                until = end if window == end - process.t else process.t + window
            if not len(waits):
                size = next(sizes)
                waits, uniforms = np.empty((2, size))
                rng.standard_exponential(out=waits)
                rng.random(out=uniforms)

            offered = min(len(waits), process.portion)
            events = process.run_loop(values, until, waits[:offered], uniforms[:offered])
            used = len(events.times) + (process.t >= until)  # the wait that went past the end is spent too
            gave_up = used < offered and process.t < until
            waits, uniforms = waits[used:], uniforms[used:]
            if events.flows.min(initial=0) < 0:
                events = events.chosen(events.flows >= 0)
            if open_ended:
                events, infected = _while_infected(system, events, infected)
            yield events
            checkpoint(process.work - work_before)
            if infected or not open_ended:
                _move_on(process, values, until, gave_up)
                if open_ended and process.t > 1e300:
                    raise limits.never_ends("every rate has fallen to 0 while people are still infected")
        if open_ended and not infected:
            return


def _block_sizes(process: Process) -> Iterator[int]:
    """Few blocks, with little left over: the second is enough for everyone to pass through SIR."""
    yield FIRST_BLOCK
    size = max(int(2 * process.system.total), 2 * FIRST_BLOCK)
    while True:
        size = min(size, process.largest_block)
        yield size
        size *= 2


def _move_on(process: Process, values: np.ndarray, until: float, gave_up: bool) -> None:
    """A loop gives up if nothing can happen, or if a rate makes no sense."""
    varies = process.system.formulas.depend_on_time
    if gave_up:
        process.check(values)
        if process.ceiling(values, until) <= 0:
            process.t = until
        elif not varies:  # else only the ceiling was infinite, and a shorter window will do
            raise ValueError(f"At t = {process.t:.6g} the rates add up to more than a float can hold.")
    process.t = min(process.t, until)
    if varies and process.t < math.inf:
        process.check(values)


def _while_infected(system: System, events: Events, infected: int) -> tuple[Events, int]:
    """The events up to the one that ends the infection, and how many are infected after them."""
    if not len(events.flows):
        return events, infected
    changes = system.infected_change.take(events.flows).cumsum()
    last = (changes == -infected).argmax()
    if changes[last] == -infected:
        return events.chosen(slice(last + 1)), 0
    return events, infected + int(changes[-1])


def _check_limits(process: Process, open_ended: bool) -> None:
    slower = 1 if can_compile() else limits.WITHOUT_NUMBA
    if open_ended and process.work > limits.ENDEMIC_EVENTS / slower + process.work_of_one_pass:
        raise limits.never_ends(f"it is still present at t = {process.t:.6g}")
    if process.work > limits.MAX_EVENTS / slower:
        raise ValueError(
            f"This run has too many events: it reached the limit at t = {process.t:.6g}. "
            "Use fewer people or a shorter run, or BinomialChainModel, SDEModel or ODEModel."
        )


def _window(process: Process, values: np.ndarray, window: float) -> float:
    """Halve the window until its ceiling wastes few proposals."""
    now = process.ceiling(values, process.t)
    if not 0 <= now < math.inf:
        process.check(values)
    while not (process.ceiling(values, process.t + window) - 1.25 * now) * window <= process.window_cost:
        window /= 2
        if process.t + window == process.t:
            raise ValueError(
                f"A rate is infinite or undefined at t = {process.t:.6g}. Look for a division by zero."
            )
    process.work += process.window_cost
    return window


def all_events(process: Process, t_end: float, numbers_each: int) -> Events:
    """A run's events in one piece, unless that many numbers for each would not fit in memory."""
    blocks, length = [Events(np.empty(0), *np.empty((2, 0), np.int16))], 0
    for events in events_of(process, t_end):
        blocks.append(events)
        limits.check_size(length := length + len(events.times), numbers_each)
    return Events(*map(np.concatenate, zip(*blocks, strict=True)))


def rows_at_events(process: Process, t_end: float, width: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The times of the start, of each event and of a finite end; a row for each; and each event's flow.

    A row has `width` numbers: the compartments, and then, if there is room, how many each flow has moved.
    """
    system = process.system
    events = all_events(process, t_end, width + 1)
    times = np.concatenate([[0.0], events.times, [t_end] if t_end < math.inf else []])
    columns = np.zeros((width, len(times)), np.int64)
    columns[:, 0] = system.first_row[:width]
    effects = np.vstack([system.change, np.eye(width - system.outside, len(system.flows))]).astype(np.int64)
    for column, effect in zip(columns, effects, strict=True):
        column[1 : len(events.flows) + 1] = effect.take(events.flows)
    return times, columns.cumsum(axis=1, out=columns).T, events.flows


_TALLY = Loop("""
def tally(event_times, event_flows, times, row, moved):
    flows = len(moved) // len(times)
    for t, flow in zip(event_times, event_flows):
        while times[row] < t:
            row += 1
        moved[row * flows + flow] += 1
    return row
""")


def rows_at(process: Process, times: np.ndarray) -> np.ndarray:
    """A row for each of `times`."""
    system, flows = process.system, len(process.system.flows)
    moved = np.zeros(len(times) * flows, np.int64)  # by each flow, since the row before
    row, times = 0, times.copy()  # numba would compile again for an array that is read-only
    for events in events_of(process, times[-1]):
        row = _TALLY.run("tally", events.times, events.flows, times, row, moved)
    moved = moved.reshape(-1, flows).cumsum(axis=0)
    return np.hstack([(system.start + moved @ system.change.T).astype(np.int64), moved])


def final_size(process: Process) -> int:
    """First cases plus new ones, in a run to the end of the infection."""
    moved = np.zeros(len(process.system.flows), np.int64)
    for events in events_of(process, math.inf):
        moved += np.bincount(events.flows, minlength=len(moved))
    return process.system.ever_infected(moved)
