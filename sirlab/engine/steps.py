"""Time in the models that move in steps."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from sirlab import limits
from sirlab.algebra.noise import Noise
from sirlab.algebra.system import System, once_for_each_structure
from sirlab.engine.clock import Clock
from sirlab.engine.long_step import failed_step
from sirlab.engine.loop import Loop
from sirlab.engine.rates import rate_function, unchecked
from sirlab.engine.rows import ends_of_flows, set_row, starting_rows
from sirlab.results.trajectory import sample

# take_steps(runs, parameters, times, rows) moves each of the runs from the first time to the last, and writes
# its row at each time. It returns how many steps it took: fewer if a rate or a step made no sense.
TakeSteps = Callable[[np.ndarray, np.ndarray, np.ndarray, np.ndarray], int]

HUGE = 1e250  # a count past this is about to overflow


@once_for_each_structure
def step_loop(system: System, must_be_short: bool, noise: Noise | None) -> Loop:
    find_rates = find_noisy_rates = rate_function(system, system.formulas)
    if noise:  # in its terms, each dW is given as dW/dt
        rates = tuple(flow.rate + term for flow, term in zip(system.flows, noise.terms, strict=True))
        noisy = system.with_switches(rates)[0]
        noisy = replace(noisy, parameters=noisy.parameters + noise.sigmas + noise.increments)
        find_noisy_rates = rate_function(system, noisy, unchecked, "find_noisy_rates")
    has_noise, (source, target) = bool(noise), ends_of_flows(system)
    size, width = system.outside, system.columns
    debts = [width + 1 + flow for flow in range(len(source))]  # the loop's notes: what each flow owes
    first_draw = len(system.formulas.parameters) + len(noise.sigmas) if noise else 0
    draws = len(noise.increments) if noise else 0

    def take_steps(model: Any, rng: Any, runs: Any, rows: Any, parameters: Any, times: Any) -> int:
        for run in range(len(runs)):
            row = runs[run]
            set_row(rows, 0, row, width)
            for step in range(len(times) - 1):
                t = times[step]
                dt = times[step + 1] - t
                rates = find_rates(row, parameters, t)
                if not sum(rates) < inf or (must_be_short and model.is_too_long(row, rates, dt)):
                    return step
                if has_noise:
                    for k in range(first_draw, first_draw + draws):
                        parameters[k] = model.white_noise(dt, rng)
                    rates = find_noisy_rates(row, parameters, t)

                for flow, people in enumerate(model.moves(row, rates, dt, rng)):
                    old, new, debt = source[flow], target[flow], debts[flow]
                    if people > row[old] or people < 0 or row[debt]:
                        if old == width and people > row[old]:  # more births than the limit allows
                            return step
                        owed = row[debt] if rates[flow] else 0.0
                        people, row[debt] = cut_to_fit(people - owed, row[old], row[new])
                    row[old] -= people
                    row[new] += people
                    row[size + flow] += people
                set_row(rows, step + 1, row, width)
        return len(times) - 1

    return Loop(take_steps, find_rates, find_noisy_rates)


def cut_to_fit(wanted: float, source: float, target: float) -> tuple[float, float]:
    """A move that leaves neither end of its flow below 0, and what the flow owes after it.

    When noise runs a flow backwards and is cut, the rest is owed, and is taken off the next move. To drop
    it would speed the flow up on average.
    """
    move = min(max(wanted, -target), source)
    return move, max(move - wanted, 0.0)


class Stepper:
    """Runs in progress: one from each of the states."""

    def __init__(self, clock: Clock, take_steps: TakeSteps, states: np.ndarray, whole_people: bool) -> None:
        self.clock, self.system, self.take_steps = clock, clock.system, take_steps
        most_people = limits.MAX_PEOPLE if whole_people else HUGE
        self.runs = starting_rows(self.system, states, most_people, notes=len(self.system.flows))
        self.kind = np.int64 if whole_people else float

    def advance(self, start: float, end: float) -> np.ndarray:
        """A row for each run, at the end."""
        runs = len(self.runs)
        limits.check_steps(end - start, self.clock.dt, runs)
        for values, edges in self.clock.blocks(end, start=start, runs=runs):
            self._check(edges, self._block(values, edges), end)
        return self.runs[:, : self.system.columns]

    def rows_at(self, times: np.ndarray, stepwise: bool) -> np.ndarray:
        """Step one run to the last of `times`, and keep a row for each of them."""
        limits.check_steps(times[-1], self.clock.dt)
        result = np.empty((len(times), self.system.columns), self.kind)
        done = int(times.searchsorted(0, side="right"))
        result[:done] = self.system.first_row
        for values, edges in self.clock.blocks(times[-1]):
            kept = slice(done - 1, done - 1 + len(edges))
            in_place = done > 0 and np.array_equal(times[kept], edges)  # every step is wanted
            rows = self._block(values, edges, result[kept] if in_place else None)
            self._check(edges, rows, times[-1])
            reached = int(times.searchsorted(edges[-1], side="right"))
            copied = slice(kept.stop if in_place else done, reached)
            if copied.start < copied.stop:
                result[copied] = sample(edges, rows, times[copied], stepwise)
            done = reached
        return result

    def until_clear(self, most_steps: int, every_step: bool) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Blocks of (times, rows) of one run, from the start to the first row with nobody infected."""
        infected = self.system.infected_at
        rows, steps = self.system.first_row[None].astype(self.kind), 0
        yield np.zeros(1), rows
        for values, edges in self.clock.blocks(math.inf, size=32) if rows[0, infected].any() else ():
            if steps > most_steps:
                raise limits.never_ends(f"it is still present at t = {edges[0]:g}, after {steps:,} steps")
            rows = self._block(values, edges)
            is_row = self.clock.is_row(edges[: len(rows)])
            if (clear := np.flatnonzero(is_row & ~rows[:, infected].any(axis=1))).size:
                rows = rows[: clear[0] + 1]
            else:
                self._check(edges, rows, math.inf)
            steps += len(rows) - 1
            kept = 1 + np.flatnonzero(is_row[1 : len(rows)] | every_step)
            if kept.size:
                yield edges[kept], rows[kept]
            if clear.size:
                return

    def _block(self, values: np.ndarray, edges: np.ndarray, rows: np.ndarray | None = None) -> np.ndarray:
        """The rows at the edges of some steps, as far as those could be taken."""
        rows = np.empty((len(edges), self.system.columns), self.kind) if rows is None else rows
        return rows[: 1 + self.take_steps(self.runs, values, edges, rows)]

    def _check(self, edges: np.ndarray, rows: np.ndarray, t_end: float) -> None:
        if (step := len(rows)) < len(edges):
            raise failed_step(self.system, t_end, rows[-1], edges[step - 1], edges[step] - edges[step - 1])
