"""SciPy's least-squares solver, made to turn back where a model cannot run."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.optimize import least_squares

ROUGH = 1e-3  # a tolerance at which the residuals may have errors of their own, of about 1e-5


def descend(
    residuals: Callable[[np.ndarray], np.ndarray],
    start: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    tolerance: float,
) -> np.ndarray:
    """The nearest point to `start`, within the limits, at which the sum of squares has a minimum.

    A coordinate whose two limits are equal stays as it is.
    """
    try:
        first = residuals(start)
    except ValueError:
        return start
    wall = np.full_like(first, 10 * abs(first).max() + 1)  # residuals so large that the solver turns back
    free = np.eye(len(start))[:, low < high]
    if not free.size:
        return start
    # It works on the move from the start, so its first step is short.
    low, high = (low - start) @ free, (high - start) @ free
    nudge = 3e-3 if tolerance >= ROUGH else 1e-6  # for slopes: well above the ODE solver's error

    @lru_cache(maxsize=4)
    def walled(*move: float) -> np.ndarray:
        try:
            return residuals(start + free @ move) if any(move) else first
        except ValueError:  # the model cannot run there
            return wall

    def slopes(move: np.ndarray) -> np.ndarray:
        here, nudges = walled(*move), np.where(move + nudge < high, nudge, -nudge)
        return np.column_stack([walled(*there) - here for there in move + np.diag(nudges)]) / nudges

    with np.errstate(all="ignore"):
        found = least_squares(
            lambda move: walled(*move),
            np.zeros(len(low)),
            slopes,
            (np.minimum(low, -1e-9), np.maximum(high, 1e-9)),
            ftol=tolerance,
            xtol=1e-8,
            max_nfev=40 if tolerance > 1e-8 else 100,
        )
    return start + free @ found.x
