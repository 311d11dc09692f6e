"""The profile of a quantity that needs a run, such as I at a later time.

Near a peak, such a quantity rises and then falls with each free value, so none of them can be solved for.
Its interval is found instead as its least and greatest value in the confidence region.
"""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy.optimize import minimize

from sirlab.fitting.profile import Profile, Step


class RegionProfile(Profile):
    """`widths` are about those of the free values' own intervals, on the scale of the search."""

    def __init__(self, *arguments: Any, widths: np.ndarray) -> None:
        super().__init__(*arguments)
        self.widths = widths
        if not math.isfinite(self.top.value):
            raise ValueError(f"{self.name} is not a finite number at the estimate, so it has no interval.")

    def _step(self, point: np.ndarray) -> Step:
        point = np.clip(point, self.unknowns.low, self.unknowns.high)
        log_l = self.likelihood.at_point(point)
        return Step(self.value_at(point) if log_l > -math.inf else self.top.value, point, max(log_l, -1e12))

    @cached_property
    def _axes(self) -> np.ndarray:
        """Directions, as columns, in which a move of 1 is about a standard error."""
        sizes = np.clip(self.widths / 100, 1e-7, 1e-2)

        def bend(a: np.ndarray, b: np.ndarray) -> float:
            corners = [self._step(self.top.point + x).log_likelihood for x in (a - b, b - a, a + b, -a - b)]
            return (sum(corners[:2]) - sum(corners[2:])) / 4

        information = np.array([[bend(a, b) for a in np.diag(sizes)] for b in np.diag(sizes)])
        curvatures, directions = np.linalg.eigh(information / np.outer(sizes, sizes))
        return directions / np.sqrt(np.maximum(abs(curvatures), 1))

    def _best(
        self, start: Step, aim: Callable[[Step], float], kind: str, limit: Callable[[Step], float]
    ) -> Step:
        """The nearest step with the highest `aim`, where `limit` is 0 ("eq") or at least 0 ("ineq")."""
        step = lru_cache(maxsize=64)(lambda *move: self._step(start.point + self._axes @ move))
        found = minimize(
            lambda move: -aim(step(*move)),
            np.zeros(len(start.point)),
            method="SLSQP",
            constraints={"type": kind, "fun": lambda move: limit(step(*move))},
            options={"eps": 1e-4, "ftol": 1e-4, "maxiter": 40},
        )
        return step(*found.x)

    @cached_property
    def _ends(self) -> list[Step]:
        lowest = self.top.log_likelihood - self.likelihood.drop
        starts = [self._step(self.top.point + way) for way in np.vstack([self._axes.T, -self._axes.T])]
        starts += [self._step(point) for point, log_l in self.likelihood.maxima if log_l > lowest]
        starts.sort(key=lambda step: step.value)
        unit = (starts[-1].value - starts[0].value) or 1.0

        def furthest(start: Step, sign: int) -> Step:
            return self._best(
                start, lambda s: sign * s.value / unit, "ineq", lambda s: s.log_likelihood - lowest
            )

        found = [furthest(start, sign) for sign in (-1, 1) for start in starts[::-sign][:2]]
        inside = [step for step in (self.top, *starts, *found) if step.log_likelihood > lowest - 0.01]
        return [choose(inside, key=lambda step: step.value) for choose in (min, max)]

    def interval(self) -> tuple[tuple[float, float], list[Step]]:
        return (self._ends[0].value, self._ends[1].value), self._ends

    def held_at(self, value: float, path: list[Step]) -> Step:
        unit = (self._ends[1].value - self._ends[0].value) or 1.0
        found = [
            self._best(
                start, lambda step: step.log_likelihood, "eq", lambda step: (step.value - value) / unit
            )
            for start in (path[-1], self._ends[value > self.top.value])
        ]
        found = [step._replace(value=value) for step in found if abs(step.value - value) < 1e-3 * unit]
        step = max(
            found, key=lambda step: step.log_likelihood, default=Step(value, path[-1].point, -math.inf)
        )
        self.highest = max(self.highest, step, key=lambda each: each.log_likelihood)
        return step
