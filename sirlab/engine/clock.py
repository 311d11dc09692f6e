"""When the steps of a model end.

Steps end on the multiples of dt. A step is cut short where a Schedule changes or a test on t
switches, and at the end of the run, so that each of them falls at its exact time.
If the user gave no dt, each of those steps is divided into as many as the rates need.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from sirlab import limits
from sirlab.algebra.codegen import evaluate
from sirlab.algebra.system import System
from sirlab.engine.runner import checkpoint

BLOCK = 16384  # steps between two looks at the stop button, or fewer if the rows are wide
SLACK = 1e-6  # of a step or a probability, for rounding
SHORT = 0.02  # rate times step. A mean period is then too long by half of this.

_paces: WeakKeyDictionary[System, dict[tuple, float]] = WeakKeyDictionary()


class Clock(NamedTuple):
    system: System
    dt: float
    pace: float | None = None  # a number if steps are divided: the fastest rate that the flows do not show

    def times(self, t_end: float) -> np.ndarray:
        """0, and the end of every step."""
        limits.check_size(self.steps(t_end), self.system.columns)
        return np.concatenate([[0.0], *(edges[1:] for _, edges in self.blocks(t_end))])

    def steps(self, t_end: float) -> float:
        """About how many steps reach `t_end`."""
        if self.pace is None or t_end / self.dt > limits.MAX_STEPS:
            return t_end / self.dt
        return sum((end - start) / dt for start, end, _, dt in self._stretches(t_end))

    def has_more_than(self, times: np.ndarray) -> bool:
        """Whether any step ends at a time that is not among these."""
        return self.steps(times[-1]) > len(times) or not np.isin(self.times(times[-1]), times).all()

    def is_row(self, times: np.ndarray) -> np.ndarray:
        """Which of a block's times would end a step if steps were not divided."""
        if self.pace is None:
            return np.full(len(times), True)
        steps, jump = times / self.dt, self.system.timeline.segment_at(times[0]).end
        return (abs(steps - steps.round()) <= 1e-12 * steps) | (times == jump)

    def blocks(
        self, t_end: float, size: int = BLOCK, start: float = 0.0, runs: int = 1
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """(values, edges) for blocks of steps that share their parameters. Blocks grow from `size` steps."""
        largest = BLOCK // (1 + self.system.columns // 32) // (1 + runs // 8) + 1
        size = min(size, largest)
        for start, end, values, dt in self._stretches(t_end, start):  # noqa: B020
            step = math.floor(start / dt + SLACK)
            last = max(math.ceil(end / dt - SLACK), step + 1) if end / dt < 1e15 else math.inf
            while step < last:
                stop = int(min(step + size, last))
                edges = np.arange(step, stop + 1, dtype=float)
                edges = edges / (1 / dt) if (1 / dt).is_integer() else edges * dt  # 3/10 is 0.3; 3*0.1 is not
                edges[0] = start
                if stop == last:
                    edges[-1] = end
                checkpoint(stop - step)
                yield values, edges
                step, start, size = stop, edges[-1], min(2 * size, largest)

    def _stretches(
        self, t_end: float, first: float = 0.0
    ) -> Iterator[tuple[float, float, np.ndarray, float]]:
        """(start, end, values, step). The step does not depend on `t_end`, so nor does a seed's run."""
        system, horizon = self.system, self.dt
        for start, end, values in system.timeline.segments(t_end, first):
            if self.pace is None:
                yield start, end, values, self.dt
                continue
            while start < end:
                while horizon <= start:  # rates that drift are looked at again each time that t doubles
                    horizon *= 2
                segment = system.timeline.segment_at(start)
                ahead = min(horizon, segment.end)
                span = (
                    (max(horizon / 2 * (horizon > self.dt), segment.start), ahead)
                    if system.formulas.depend_on_time
                    else (0, 0)
                )
                known, key = _paces.setdefault(system, {}), (values.tobytes(), span)
                if key not in known:
                    known[key] = _fastest(system, values, *span)
                pieces = max(math.ceil(max(known[key], self.pace) * self.dt / SHORT - SLACK), 1)
                stop = min(span[1] or end, end)
                yield start, stop, values, self.dt / pieces
                start = stop


@np.errstate(all="ignore")
def _fastest(system: System, values: np.ndarray, start: float, end: float) -> float:
    """The highest rate at which one person leaves a compartment, or at which a rate drifts with t.

    It is taken at the initial counts, and with the people spread evenly, as in the middle of an outbreak.
    """
    is_host, person = system.is_host[:-1], min(1.0, system.total / 1000 or 1.0)
    others = (system.total - system.population) / max(len(system.non_hosts), 1)
    even = np.where(is_host, system.population / len(system.hosts), others)
    states = np.maximum(np.column_stack([system.start, even]), person)[:, :, None]
    moments = np.linspace(start, end, 101 if end else 1, endpoint=False)
    rates = evaluate(system.formulas, states, values, moments)
    paces = [np.tensordot(system.change < 0, np.nan_to_num(rates, posinf=0), 1) / states]
    if instant := (end - start) / 1e4:
        drift = abs(evaluate(system.formulas, states, values, moments + instant) - rates) / instant
        negligible = person / 1000 / (end - start)
        paces.append(drift / (rates.max(axis=2, keepdims=True) + negligible))
    return max(float(each[np.isfinite(each)].max(initial=0)) for each in paces)
