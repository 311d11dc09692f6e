"""One run of a model that moves in steps."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from sirlab import limits
from sirlab.engine.clock import Clock
from sirlab.engine.long_step import failed_step
from sirlab.results.trajectory import sample

# take_steps(parameters, times, rows) starts from rows[0] at times[0], and fills in a row for each further
# time. It returns how many steps it took, which is fewer if a rate made no sense or a step was too long.
TakeSteps = Callable[[np.ndarray, np.ndarray, np.ndarray], int]

HUGE = 1e250  # a count past this is about to overflow


class Stepper:
    """One run in progress."""

    def __init__(self, clock: Clock, take_steps: TakeSteps, whole_people: bool) -> None:
        self.clock, self.system, self.take_steps = clock, clock.system, take_steps
        self.first_row = self.system.first_row.astype(np.int64 if whole_people else float)

    def rows_at(self, times: np.ndarray, stepwise: bool) -> np.ndarray:
        """Step to the last of `times`, and keep a row for each of them."""
        limits.check_steps(times[-1], self.clock.dt)
        last = self.first_row
        result = np.empty((len(times), len(last)), last.dtype)
        done = int(times.searchsorted(0, side="right"))
        result[:done] = last
        for values, edges in self.clock.blocks(times[-1]):
            kept = slice(done - 1, done - 1 + len(edges))
            in_place = done > 0 and np.array_equal(times[kept], edges)  # every step is wanted
            rows = result[kept] if in_place else np.empty((len(edges), len(last)), last.dtype)
            rows[0] = last
            self._check(edges, rows[: 1 + self.take_steps(values, edges, rows)], times[-1])
            reached = int(times.searchsorted(edges[-1], side="right"))
            copied = slice(kept.stop if in_place else done, reached)
            if copied.start < copied.stop:
                result[copied] = sample(edges, rows, times[copied], stepwise)
            last, done = rows[-1], reached
        return result

    def until_clear(self, most_steps: int, every_step: bool) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Blocks of (times, rows), from the start to the first row with nobody infected."""
        infected = np.flatnonzero(self.system.is_infected)
        rows, steps = self.first_row[None], 0
        yield np.zeros(1), rows
        for values, edges in self.clock.blocks(math.inf, size=16) if rows[0, infected].any() else ():
            if steps > most_steps:
                raise limits.never_ends(f"it is still present at t = {edges[0]:g}, after {steps:,} steps")
            last, rows = rows[-1], np.empty((len(edges), self.system.columns), rows.dtype)
            rows[0] = last
            rows = rows[: 1 + self.take_steps(values, edges, rows)]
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

    def _check(self, edges: np.ndarray, rows: np.ndarray, t_end: float) -> None:
        """Raise for the first step that overflowed, or that was not taken."""
        if not rows[-1].max() < HUGE:
            rows = rows[: max((rows.max(axis=1) < HUGE).argmin(), 1)]
        if (step := len(rows)) < len(edges):
            raise failed_step(self.system, t_end, rows[-1], edges[step - 1], edges[step] - edges[step - 1])
