"""Profile likelihood: hold one quantity at a value, and make the rest as likely as they can be.

The 95% confidence interval is where that profile is within `drop` of the maximum log-likelihood.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from sirlab.fitting.likelihood import Likelihood, ToPoint

MAX_STEPS = 60


class BetterPoint(Exception):
    """A profile has found a point that is more likely than the estimate."""

    def __init__(self, point: np.ndarray) -> None:
        self.point = point


class Step(NamedTuple):
    value: float
    point: np.ndarray
    log_likelihood: float


class Profile:
    """The profile of a free value, or of any quantity whose value at a point `value_at` gives.

    It raises `BetterPoint` if it rises more than `margin` above the estimate.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        best: np.ndarray,
        margin: float,
        name: str,
        value_at: Callable[[np.ndarray], float] | None = None,
    ) -> None:
        self.likelihood, self.unknowns, self.margin = likelihood, likelihood.unknowns, margin
        self.name, self.is_free = name, value_at is None
        self.value_at = value_at or (lambda point: self.unknowns.named(point)[name])
        self.top = self.highest = Step(self.value_at(best), best, likelihood.of(best))

    @cached_property
    def tied(self) -> int:
        """The coordinate that follows from the others once the quantity is held."""
        unknowns, best = self.unknowns, self.top.point
        if self.is_free:
            return unknowns.names.index(self.name)
        nudges = np.diag(np.where(best + 1e-4 < unknowns.high, 1e-4, -1e-4))
        slopes = np.abs([self.value_at(best + nudge) - self.top.value for nudge in nudges])
        if not slopes.max() > 0:
            raise ValueError(
                f"{self.name} does not change with what was fitted ({', '.join(unknowns.names)}) at "
                "the estimate, or is infinite there, so it has no confidence interval."
            )
        room = np.minimum(best - unknowns.low, unknowns.high - best)
        return int(np.argmax(slopes * np.clip(room, 1e-6, 1)))

    def _tie(self, point: np.ndarray, value: float) -> np.ndarray:
        """The point with its tied coordinate moved so that the quantity has this value."""
        k, point = self.tied, point.copy()
        if self.is_free:
            point[k] = math.asinh(value / self.unknowns.scale[k])
            return point

        def miss(z: float) -> float:
            point[k] = z
            return self.value_at(point) - value

        start = point[k]
        here = miss(start)
        for reach in (0.1, -0.1, 1, -1, 5, -5, 50, -50):
            end = min(max(start + reach, self.unknowns.low[k]), self.unknowns.high[k])
            if here * miss(end) <= 0:
                miss(brentq(miss, start, end))
                return point
        raise ValueError(f"{self.name} cannot be {value:g} within the bounds.")

    def held_at(self, value: float, path: list[Step]) -> Step:
        """The best point with the quantity at `value`, looked for where the path so far is heading."""
        unknowns, last, tie = self.unknowns, path[-1], partial(self._tie, value=value)
        starts = [last.point]
        if len(path) > 1 and len(last.point) > 1 and (before := path[-2]).value != last.value:
            # A ridge may be straight in the values (a difference) or in their logarithms (a ratio).
            old, new = unknowns.values(before.point), unknowns.values(last.point)
            starts = [unknowns.point(new + (new - old) * (value - last.value) / (last.value - before.value))]
            if min(value, last.value, before.value) > 0:
                ahead = math.log(value / last.value) / math.log(last.value / before.value)
                starts.append(last.point + (last.point - before.point) * ahead)
            starts = [np.clip(start, unknowns.low, unknowns.high) for start in starts]
        start = max(starts, key=partial(self.likelihood.at, tie)) if starts[1:] else starts[0]
        point = self.likelihood.held(start, self.tied, 1e-6, tie)
        if (lifted := self._lifted(point, tie)) is not point:
            point = self.likelihood.held(lifted, self.tied, 1e-6, tie)
        log_l = self.likelihood.at(tie, point)
        step = Step(value, tie(point) if log_l > -math.inf else start, log_l)
        self.highest = max(self.highest, step, key=lambda each: each.log_likelihood)
        return step

    def _check_top(self) -> None:
        """Only after a whole walk, which may have gone on rising a long way."""
        if self.highest.log_likelihood > self.top.log_likelihood + self.margin:
            raise BetterPoint(self.highest.point)

    def _lifted(self, best: np.ndarray, tie: ToPoint) -> np.ndarray:
        """A better point, if raising a value helps. Near 0 a log scale is too flat for the optimiser."""
        at, high = partial(self.likelihood.at, tie), self.unknowns.high
        log_l = at(best)
        for stride in 1.5 * np.delete(np.eye(len(best)), self.tied, axis=0):
            trial = best + stride
            while (trial <= high).all() and (reached := at(trial)) > log_l - 0.01:
                if reached > log_l + 1e-3:
                    best, log_l = trial, reached
                trial = trial + stride
        return best

    def through(self, values: list[float]) -> list[Step]:
        """A step at each of the values, which are in order, working outwards from the estimate."""
        for value in values if self.is_free else []:
            self.unknowns.check_bounds(self.name, value)
        below = [value for value in values if value < self.top.value]
        steps = []
        for side in (below[::-1], values[len(below) :]):
            path = [self.top]
            for value in side:
                path.append(self.held_at(value, path))
            steps += path[1:]
        self._check_top()
        return steps

    def interval(self) -> tuple[tuple[float, float], list[Step]]:
        """The ends of the 95% confidence interval, and the steps that led to them."""
        tried = [(z, log_l) for z, log_l in self.likelihood.tried if self._depth(log_l) < 0.99]
        inside = [Step(value, z, log_l) for z, log_l in tried if math.isfinite(value := self.value_at(z))]
        inside = sorted([self.top, *inside], key=lambda step: step.value)
        (low, down), (high, up) = self.walk(-1, inside[0]), self.walk(1, inside[-1])
        self._check_top()
        return (float(low), float(high)), down + up

    def _depth(self, log_l: float) -> float:
        """The root of the fall in log-likelihood, scaled to be 0 at the estimate and 1 at an end."""
        return math.sqrt(max(self.top.log_likelihood - log_l, 0) / self.likelihood.drop)

    def walk(self, direction: int, start: Step) -> tuple[float, list[Step]]:
        """One end of the interval, down (-1) or up (1) from inside it, and the steps that led there."""
        k, path = self.tied, [start]
        if self.is_free:
            scale, bound = self.unknowns.scale[k], self.unknowns.bounds[self.name][direction > 0]
            limit = (self.unknowns.high if direction > 0 else self.unknowns.low)[k]
        else:
            scale, bound, limit = abs(self.top.value) or 1.0, direction * math.inf, direction * 14.0

        # The depth is nearly a straight line, so secants soon find the end.
        here, depth, stride = math.asinh(start.value / scale), self._depth(start.log_likelihood), 0.05
        for _ in range(MAX_STEPS):
            if (room := direction * (limit - here)) < 1e-9:
                return bound, path
            stride = min(stride, room)
            step = self.held_at(scale * math.sinh(here + direction * stride), path)
            reached = self._depth(step.log_likelihood)
            if reached < 0.5 and self._is_ridge_without_end(step, start):
                return bound, [*path, step]
            needed = stride * (1 - depth) / max(reached - depth, 1e-9)
            if abs(reached - 1) < 2e-3:
                return scale * math.sinh(here + direction * min(needed, room)), [*path, step]
            if reached < 1:
                path.append(step)
                here, depth = here + direction * stride, reached
                stride = min(needed - stride, 4 * stride, 3)
            elif stride < 1e-7:  # past here the model cannot run, or the bounds forbid the value
                return (0.0 if abs(here) < 1e-6 else path[-1].value), path
            else:  # too far. It sets no limit on later steps: a long stride may have missed the best point
                stride = max(needed, stride / 8)
        return (path[-1].value if depth > 0.5 or stride < 1e-3 else bound), path

    def _is_ridge_without_end(self, step: Step, start: Step) -> bool:
        """Whether another value has grown with this one as far as the search goes."""
        return abs(step.point - start.point)[self.tied] > 5 and self.unknowns.is_out_of_reach(step.point)
