"""A log-likelihood, and the climb to its nearest maximum."""

import math
from collections.abc import Callable
from contextvars import ContextVar

import numpy as np
from scipy.optimize import minimize

from sirlab.epidemic import Epidemic
from sirlab.fitting.unknowns import Unknowns
from sirlab.models.base import Model

ToPoint = Callable[[np.ndarray], np.ndarray]  # from a move in the directions left free, to a point
CHI_SQUARED_DROP = 1.920729410347062  # half the 95% point of chi-squared with one degree of freedom

on_trial: ContextVar[Callable[[], None]] = ContextVar("on_trial", default=lambda: None)  # for a progress bar


class Likelihood:
    """A log-likelihood over the points of `unknowns`. A subclass defines `of`, and perhaps `maximise`."""

    unknowns: Unknowns
    drop = CHI_SQUARED_DROP
    tried: tuple[tuple[np.ndarray, float], ...] = ()  # the search's points, each with its log-likelihood
    maxima: tuple[tuple[np.ndarray, float], ...] = ()  # the local maxima among them, best first

    def of(self, point: np.ndarray) -> float:
        raise NotImplementedError

    def model_of(self, epidemic: Epidemic) -> Model:
        """What gives the counts at later times."""
        raise ValueError("A Markov chain has no one count at a later time. Use sirlab.fit, or leave t out.")

    def at(self, to_point: ToPoint, move: np.ndarray) -> float:
        """The log-likelihood, which is minus infinity where the model cannot run."""
        on_trial.get()()
        try:
            return self.of(to_point(move))
        except ValueError:
            return -math.inf

    def at_point(self, point: np.ndarray) -> float:
        return self.at(np.asarray, point)

    def maximise(self, to_point: ToPoint, low: np.ndarray, high: np.ndarray, tolerance: float) -> np.ndarray:
        """The move, from 0 and within the limits, that reaches the nearest maximum."""
        unit = 0.08  # about a standard error, so that the first step is of a useful size
        found = minimize(
            lambda move: min(-self.at(to_point, unit * move), 1e9),
            np.zeros(len(low)),
            method="L-BFGS-B",
            bounds=np.column_stack([low, high]) / unit,
            options={"eps": 1e-6, "ftol": tolerance / 100, "gtol": tolerance**0.5 / 10},
        )
        return unit * found.x

    def local_maximum(self, start: np.ndarray) -> np.ndarray:
        low, high = self.unknowns.low - start, self.unknowns.high - start
        return start + self.maximise(lambda move: start + move, low, high, 1e-10)

    def held(self, start: np.ndarray, k: int, tolerance: float, tie: ToPoint = np.asarray) -> np.ndarray:
        """The nearest maximum at which coordinate k stays as it is, or follows the others by `tie`."""
        others = np.delete(np.eye(len(start)), k, axis=1)
        if not others.size:
            return start
        low, high = (self.unknowns.low - start) @ others, (self.unknowns.high - start) @ others
        return start + others @ self.maximise(lambda move: tie(start + others @ move), low, high, tolerance)

    def onto_bounds(self, point: np.ndarray) -> np.ndarray:
        """Finish a search towards 0, which stops early because a log scale is so flat there."""
        for k in np.flatnonzero(self.unknowns.low == 0):
            trial = np.where(np.arange(len(point)) == k, min(point[k], 1e-3), point)
            if self.at_point(trial) > self.at_point(point) + 1e-8:
                point = trial
        return point
