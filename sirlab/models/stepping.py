"""The clock of the models that move in steps of dt.

Steps end on the multiples of dt. A step is cut short where a Schedule changes or a test on t
switches, and at the end of the run, so that each of them falls at its exact time.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from sirlab import limits
from sirlab.algebra.codegen import evaluate
from sirlab.algebra.kinetics import Kinetics
from sirlab.engine.runner import checkpoint
from sirlab.epidemic import Epidemic
from sirlab.models.base import Model
from sirlab.results import Trajectory
from sirlab.results.trajectory import from_rows, sample
from sirlab.validation import positive

# advance(values, edges, rows): from rows[0] at edges[0], fill in a row for each further edge.
# A row holds the compartments, then how many each flow has moved so far.
Advance = Callable[[np.ndarray, np.ndarray, np.ndarray], None]

BLOCK = 16384  # steps between looks at the stop button
HUGE = 1e250  # a count past this is about to overflow
SLACK = 1e-6  # of a step or a probability, for rounding


class StepTooLong(Exception):
    """Raised with (state, time, step) by a step that would take more people than there are."""


class SteppedModel(Model):
    """A model that moves in steps. A subclass gives `_start`."""

    _stepwise = True

    def __init__(self, epidemic: Epidemic, dt: float) -> None:
        super().__init__(epidemic)
        self.dt = positive("dt", dt)

    def _start(self, rng: np.random.Generator) -> Advance:
        """Set up one run, and return the function that advances it."""
        raise NotImplementedError

    def _endemic_steps(self) -> int:
        """How many steps a run with no t_end may take."""
        return limits.ENDEMIC_STEPS

    def _default_times(self, t_end: float, runs: int) -> np.ndarray:
        limits.check_size(t_end / self.dt * (runs if self.stochastic else 1), self._columns)
        return step_times(self.epidemic.kinetics, self.dt, t_end)

    def simulate(self, times: np.ndarray, rng: np.random.Generator) -> Trajectory:
        return march(self, self._start(rng), self.dt, times, self._stepwise)

    def _until_clear(self, rng: np.random.Generator) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Blocks of (times, rows), from the start to the first row with nobody infected."""
        kinetics, advance = self.epidemic.kinetics, self._start(rng)
        infected = np.flatnonzero(kinetics.infected)
        rows, steps = _first_row(self)[None], 0
        yield np.zeros(1), rows
        for values, edges in _blocks(kinetics, self.dt, math.inf, size=16):
            if not rows[-1, infected].any():
                return
            if steps > self._endemic_steps():
                raise limits.never_ends(f"it is still there at t = {edges[0]:g}, after {steps:,} steps")
            last, rows = rows[-1], np.empty((len(edges), self._columns), rows.dtype)
            rows[0] = last
            _advance(kinetics, advance, values, edges, rows, math.inf)
            clear = np.flatnonzero(~rows[:, infected].any(axis=1))
            rows = rows[: clear[0] + 1] if clear.size else rows
            steps += len(rows) - 1
            yield edges[1 : len(rows)], rows[1:]

    def _every_row(self, t_end: float, rng: np.random.Generator) -> Trajectory:
        blocks, length = [], 0
        for block in self._until_clear(rng):
            blocks.append(block)
            limits.check_size(length := length + len(block[0]), self._columns)
        times, rows = (np.concatenate(parts) for parts in zip(*blocks, strict=True))
        return from_rows(times, rows, self.epidemic, stepwise=True)

    def _final_size(self, rng: np.random.Generator) -> int:
        for _, rows in self._until_clear(rng):
            last = rows[-1]
        return self.epidemic.kinetics.ever_infected(last)


def step_times(kinetics: Kinetics, dt: float, t_end: float) -> np.ndarray:
    return np.concatenate([[0.0], *(edges[1:] for _, edges in _blocks(kinetics, dt, t_end, BLOCK))])


def march(model: Model, advance: Advance, dt: float, times: np.ndarray, stepwise: bool) -> Trajectory:
    """Step to the last of `times`, and keep a row for each of them."""
    if times[-1] / dt > limits.MAX_STEPS:
        raise ValueError(
            f"Reaching t = {times[-1]:g} with dt = {dt:g} takes {times[-1] / dt:.3g} steps, and "
            f"{limits.MAX_STEPS:,} is the limit. Use a longer dt or a shorter run."
        )
    kinetics, last = model.epidemic.kinetics, _first_row(model)
    result = np.empty((len(times), len(last)), last.dtype)
    done = int(times.searchsorted(0, side="right"))
    result[:done] = last
    for values, edges in _blocks(kinetics, dt, times[-1], BLOCK):
        kept = slice(done - 1, done - 1 + len(edges))
        in_place = done > 0 and np.array_equal(times[kept], edges)  # every step is wanted
        rows = result[kept] if in_place else np.empty((len(edges), len(last)), last.dtype)
        rows[0] = last
        _advance(kinetics, advance, values, edges, rows, times[-1])
        reached = int(times.searchsorted(edges[-1], side="right"))
        copied = slice(kept.stop if in_place else done, reached)
        if copied.start < copied.stop:
            result[copied] = sample(edges, rows, times[copied], stepwise)
        last, done = rows[-1], reached
    return from_rows(times, result, model.epidemic, stepwise)


def _first_row(model: Model) -> np.ndarray:
    row = np.zeros(model._columns, np.int64 if model.whole_people else float)
    row[: len(model.epidemic.initial)] = model.epidemic.kinetics.initial
    return row


def _blocks(
    kinetics: Kinetics, dt: float, t_end: float, size: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """(values, edges) for blocks of steps that share their parameters. Blocks grow from `size` steps."""
    for start, end, values in kinetics.segments(t_end):
        step = math.floor(start / dt + SLACK)
        last = max(math.ceil(end / dt - SLACK), step + 1) if end / dt < 1e15 else math.inf
        while step < last:
            stop = int(min(step + size, last))
            edges = np.arange(step, stop + 1, dtype=float)
            edges = edges / (1 / dt) if (1 / dt).is_integer() else edges * dt  # 3/10 is 0.3, but 3*0.1 is not
            edges[0] = start
            if stop == last:
                edges[-1] = end
            checkpoint(stop - step)
            yield values, edges
            step, start, size = stop, edges[-1], min(2 * size, BLOCK)


def _advance(
    kinetics: Kinetics,
    advance: Advance,
    values: np.ndarray,
    edges: np.ndarray,
    rows: np.ndarray,
    t_end: float,
) -> None:
    try:
        advance(values, edges, rows)
    except StepTooLong as overstep:
        raise _too_long(kinetics, t_end, *overstep.args) from None


def explain_fault(
    kinetics: Kinetics, values: np.ndarray, edges: np.ndarray, rows: np.ndarray, step: int
) -> None:
    """Raise the error for the step at which a loop gave up. A loop that finished gives -1."""
    if step >= 0:
        state = rows[step, : kinetics.outside]
        kinetics.checked_rates(state, values, edges[step])
        raise StepTooLong(state, edges[step], edges[step + 1] - edges[step])


def _too_long(
    kinetics: Kinetics, t_end: float, state: Sequence[float], time: float, step: float
) -> ValueError:
    counts, values = np.array(state[: kinetics.outside], dtype=float), kinetics.values_at(time)
    births = evaluate(kinetics.formulas, counts, values, time)[kinetics.source == kinetics.outside]
    if births.size and counts.sum() + births.sum() * step > limits.MAX_PEOPLE:
        return ValueError(
            f"At t = {time:.6g} the counts grow too large to go on with ({counts.max():.3g} already). "
            "Check the birth rates, or end the run sooner."
        )
    hazards = _hazards(kinetics, counts[:, None], values, time)[:, 0]
    highest = np.maximum(hazards, _highest_hazards(kinetics, counts.sum(), time, t_end))
    worst = hazards.argmax() if hazards.max() * step > 1 else highest.argmax()
    counts[worst] = 0
    kinetics.checked_rates(counts, values, time)  # no dt is safe for a flow that drains an empty compartment

    exits = [flow for flow in kinetics.flows if flow.source == kinetics.names[worst]]
    flows = f"{' or '.join(map(str, exits))} (rate {' + '.join(str(flow.rate) for flow in exits)})"
    if hazards[worst] * step > 1:
        problem = f"the probability of {flows} in one step is {hazards[worst] * step:.4g}, which passes 1"
        advice = "The largest safe dt is {:.3g}."
    else:  # a later stage of a Runge-Kutta step went too far
        problem, advice = f"{flows} takes a count below 0 within one step", "Try dt = {:.3g}."
    if highest.max() * step > 1e9 * max(hazards[worst] * step, 1):
        name = kinetics.names[highest.argmax()]
        advice = (
            f"No dt is sure to be safe, since the rate per person has no limit as {name} empties. "
            f"Cap that rate, as in min(rate, {name}), or use GillespieModel."
        )
    safe = min(1 / highest.max(), step if hazards[worst] * step > 1 else step / 2)
    digits = 10.0 ** (2 - math.floor(math.log10(safe or 1)))
    advice = advice.format(math.floor(safe * digits + SLACK) / digits)
    return ValueError(f"dt = {step:.6g} is too long. At t = {time:.6g} {problem}. {advice}")


def _highest_hazards(kinetics: Kinetics, total: float, time: float, t_end: float) -> np.ndarray:
    """Each compartment's highest rate of leaving over the run, with everyone in one compartment or two.

    That is where hazards are highest, as beta*I/N is when I = N.
    """
    alone = np.eye(kinetics.outside)
    pairs = [(a + b) / 2 for a, b in itertools.combinations(alone[:20], 2)]
    states = total * np.maximum(np.column_stack([*alone, *pairs]), 1e-100)
    highest = np.zeros(kinetics.outside)
    for start, end, values in kinetics.segments(t_end):
        end = end if end < math.inf else start + max(2 * time, 1000)
        moments = 1 + 2000 // len(kinetics.starts) if kinetics.formulas.depend_on_time else 0
        for moment in np.linspace(start, end, 1 + moments):
            highest = np.fmax(highest, np.fmax.reduce(_hazards(kinetics, states, values, moment), axis=1))
    return highest


@np.errstate(all="ignore")
def _hazards(kinetics: Kinetics, states: np.ndarray, values: np.ndarray, time: float) -> np.ndarray:
    """The rate of leaving for one person in each compartment (rows), in each of several states (columns)."""
    leaving = (kinetics.change < 0) @ evaluate(kinetics.formulas, states, values, time)
    return np.divide(leaving, states, out=np.zeros_like(states), where=states > 0)
