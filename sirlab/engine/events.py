"""Time in the models that move one event at a time.

A run stays exact when rates change. Waiting times are memoryless, so at a change time the wait
simply starts again. A rate that varies with t is thinned (Lewis and Shedler): events are proposed
at a ceiling that holds over a window of time, and each is kept with probability rate / ceiling.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import inf
from typing import Any, NamedTuple

import numpy as np

from sirlab import limits
from sirlab.algebra.arithmetic import absolute
from sirlab.algebra.ceilings import ceilings_of
from sirlab.algebra.system import System, once_for_each_structure
from sirlab.engine.bundles import bundled
from sirlab.engine.loop import Loop, Rule
from sirlab.engine.rates import rate_function
from sirlab.engine.rows import ends_of_flows, set_row, starting_rows
from sirlab.engine.runner import checkpoint

BLOCK = 65536  # the most events between two looks at the stop button
NOBODY, NO_SENSE = -1, -2  # in place of who moves: the event was thinned out, or a rate makes no sense
TINY = 1e-290  # a rate below this has too few digits to choose a flow by
TIME, INFECTED = -2, -1  # the loop's notes in a row


class Events(NamedTuple):
    """When each event happened, along which flow, and (on a graph) to which node."""

    times: np.ndarray
    flows: np.ndarray
    nodes: np.ndarray


def event_loop(system: System, find_rates: Any, who_moves: Any, *printed: Any, pick: Any = None) -> Loop:
    """The loop for some rates.

    If they are only ceilings or totals, `who_moves` settles each event. If they are of bundles, `pick` does.
    """
    (source, target), new_cases = ends_of_flows(system), system.infected_change.astype(float).tolist()
    size, width, asks_who = system.outside, system.columns, who_moves is not None
    has_bundles = pick is not None

    def make_events(
        model: Any,
        rng: Any,
        runs: Any,
        rows: Any,
        parameters: Any,
        until: float,
        allowed: int,
        fewest_infected: float,
        times: Any,
        log_times: Any,
        log_flows: Any,
        log_nodes: Any,
    ) -> tuple[int, int, int, int]:
        """Returns how many events it proposed and logged, how many rows it filled, and any failed run."""
        proposed = logged = filled = who = 0
        next_time, keeps_log = times[0], len(log_times) > 0
        for run in range(len(runs)):
            row = runs[run]
            t, infected = row[TIME], row[INFECTED]
            while t < until and proposed < allowed and infected >= fewest_infected:
                rates = find_rates(row, parameters, t)
                total = sum(rates)
                if not total < inf:
                    who = NO_SENSE
                    break
                wait, flow = model.next_event(rates, rng) if total > TINY else (inf, 0)
                t += wait
                if t >= until:
                    t = until
                    break
                proposed += 1
                if asks_who:
                    who = who_moves(model, rng, row, parameters, t, flow, rates[flow])
                    if who == NO_SENSE:
                        break
                    if who == NOBODY:
                        continue
                if has_bundles:
                    flow = pick(flow, rng.random())

                while next_time < t:
                    set_row(rows, filled, row, width)
                    filled += 1
                    next_time = times[filled]
                row[source[flow]] -= 1.0
                row[target[flow]] += 1.0
                row[size + flow] += 1.0
                infected += new_cases[flow]
                if keeps_log:
                    log_times[logged], log_flows[logged], log_nodes[logged] = t, flow, who
                    logged += 1
            row[TIME], row[INFECTED] = t, infected
            if who == NO_SENSE:
                return proposed, logged, filled, run
        return proposed, logged, filled, -1

    return Loop(make_events, *printed)


@once_for_each_structure
def well_mixed_loop(system: System, in_bundles: bool) -> Loop:
    rated, pick = bundled(system) if in_bundles else (system, None)
    find_rates = find_ceilings = rate_function(rated, rated.formulas)

    def thinning(model: Any, rng: Any, row: Any, parameters: Any, t: float, flow: int, ceiling: float) -> int:
        rates = find_rates(row, parameters, t)
        if not sum(rates) < inf:
            return NO_SENSE
        return 0 if rng.random() * ceiling < rates[flow] else NOBODY

    if varies := system.formulas.depend_on_time:
        ceilings = ceilings_of(rated.formulas)
        find_ceilings = rate_function(rated, ceilings.formulas, absolute)
        find_ceilings.parameters = ceilings.parameters
    return event_loop(
        system, find_ceilings, thinning if varies else None, find_rates, find_ceilings, pick=pick
    )


class Process:
    """Well-mixed runs in progress: one from each of the states.

    Work is counted in units of one event of a small epidemic.
    """

    window_cost = 200  # the work of finding a window of time

    def __init__(
        self, system: System, loop: Loop, rule: Rule, states: np.ndarray, rng: np.random.Generator
    ) -> None:
        self.system, self.loop, self.rule, self.rng = system, loop, rule, rng
        self.runs = starting_rows(system, states, limits.MAX_PEOPLE, notes=2)
        self.runs[:, INFECTED] = states @ system.is_infected[:-1]
        self.block = BLOCK // (1 + loop.printed[0].cost // 16)
        self.work, self.work_of_an_event = 0.0, min(1.0 + len(system.flows) // 8, 8)
        self.events_of_one_pass = system.total * system.outside  # if nobody returns to a compartment

    def parameters(self, values: list[float], start: float, end: float) -> Any:
        """What the loop needs to find the rates, or their ceilings, in a window of time."""
        if self.system.formulas.depend_on_time:
            values = self.loop.printed[-1].parameters(values, start, end)
        return values + self.loop.room

    def ceiling(self, values: list[float], start: float, end: float) -> float:
        """A bound on the total rate in a window if nobody moves. For many runs it is an estimate."""
        find_ceilings, average = self.loop.printed[-1], self.runs.sum(axis=0) / len(self.runs)
        return len(self.runs) * sum(
            find_ceilings(average.tolist(), self.parameters(values, start, end), start)
        )

    def check(self, run: int, values: list[float]) -> None:
        """Raise if a rate makes no sense now."""
        self.system.checked_rates(self.runs[run], values, self.runs[run, TIME])

    def advance(self, start: float, end: float) -> np.ndarray:
        """A row for each run, at the end."""
        self.runs[:, TIME] = start
        for _ in self._blocks(start, end):
            pass
        return self.runs[:, : self.system.columns]

    def rows_at(self, times: np.ndarray) -> np.ndarray:
        """A row of one run for each of `times`."""
        rows, done = np.empty((len(times), self.system.columns), np.int64), 0
        for done, _ in self._blocks(0.0, float(times[-1]), times.copy(), rows):  # noqa: B007
            pass
        rows[done:] = self.runs[0, : self.system.columns]
        return rows

    def events(self, t_end: float) -> Events:
        """All the events of one run, unless a row for each would not fit in memory."""
        blocks, length = [_empty_log(0)], 0
        for _, events in self._blocks(0.0, t_end, log=True):
            blocks.append(events)
            limits.check_size(length := length + len(events.times), self.system.outside + 1)
        return Events(*map(np.concatenate, zip(*blocks, strict=True)))

    def _blocks(
        self, t: float, t_end: float, times: Any = None, rows: Any = None, log: bool = False
    ) -> Iterator[tuple[int, Events]]:
        """Make the events, and after each block give how many rows are filled, and its log.

        If `t_end` is infinite, the events end with the infection. Nothing that is drawn depends on `t_end`.
        """
        system, runs, open_ended = self.system, self.runs, t_end == inf
        varies, window, done = system.formulas.depend_on_time, 1.0, 0
        if times is None:
            times, rows = np.array([inf]), np.empty((0, system.columns), np.int64)
        if not open_ended:
            system.timeline.segment_at(t_end)  # refuse too many before the run, not during it
        while t < t_end and (runs[0, INFECTED] or not open_ended):
            self._check_limits(t, open_ended)
            _, end, segment_values = system.timeline.segment_at(t)
            values, allowed, work = segment_values.tolist(), self.block, 100.0
            if varies:
                window = self._window(values, t, min(2 * window, end - t))
                end = end if window == end - t else t + window
                allowed, work = min(allowed, 20 * self.window_cost * len(runs)), work + self.window_cost
            record = _empty_log(allowed if log else 0)
            proposed, logged, filled, failed = self.loop.run(
                self.rule,
                self.rng,
                runs,
                rows[done:],
                self.parameters(values, t, end),
                min(end, t_end),
                allowed,
                1.0 if open_ended else 0.0,
                times[done:],
                *record,
            )
            done, t = done + filled, float(runs[-1, TIME])
            yield done, Events(*(column[:logged] for column in record))
            work += proposed * self.work_of_an_event
            self.work += work / len(runs)
            checkpoint(work)
            if failed >= 0 or (varies and t < inf):
                self.check(failed, values)
            if failed >= 0 and not varies:  # else only a ceiling was infinite, and a shorter window will do
                raise ValueError(f"At t = {t:.6g} the rates add up to more than a float can hold.")
            if open_ended and t > 1e300:
                raise limits.never_ends("every rate has fallen to 0 while people are still infected")

    def _check_limits(self, t: float, open_ended: bool) -> None:
        limits.check_work(self.work, len(self.runs))
        slower = 1 if self.rule.can_compile else limits.WITHOUT_NUMBA
        one_pass = self.work_of_an_event * self.events_of_one_pass
        if open_ended and self.work > limits.ENDEMIC_EVENTS / slower + one_pass:
            raise limits.never_ends(f"it is still present at t = {t:.6g}")
        if self.work > limits.MAX_EVENTS / slower:
            raise ValueError(
                f"This run has too many events: it reached the limit at t = {t:.6g}. "
                "Use fewer people or a shorter run, or BinomialChainModel, SDEModel or ODEModel."
            )

    def _window(self, values: list[float], t: float, window: float) -> float:
        """Halve the window until its ceiling wastes few proposals."""
        now = self.ceiling(values, t, t)
        if not now < inf:
            self.check(-1, values)
        while not (self.ceiling(values, t, t + window) - 1.25 * now) * window <= self.window_cost:
            window /= 2
            if t + window == t:
                raise ValueError(
                    f"A rate is infinite or undefined at t = {t:.6g}. Look for a division by zero."
                )
        return window


def _empty_log(size: int) -> Events:
    return Events(np.empty(size), np.empty(size, np.int16), np.empty(size, np.int32))
