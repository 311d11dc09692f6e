"""How counts y scatter about a model's means m.

Each distribution gives a log-likelihood, and residuals whose sum of squares is least where that is
greatest. So one least-squares solver serves them all.
"""

import math

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import betaln, gammaln, xlogy

TINY = 1e-12  # the least mean, so that a case where none is expected is very unlikely, not impossible
PRECISION = 1e-4  # no data are trusted beyond this fraction of their largest count
MAX_DISPERSION = 1e6


class Normal:
    """Least squares: the same standard deviation in every row."""

    title, has_spread = "Least-squares fit", True

    def spread(self, y: np.ndarray, m: np.ndarray) -> float:
        """The most likely value of the distribution's own parameter."""
        return max(math.sqrt(np.mean((y - m) ** 2)), PRECISION * y.max())

    def log_likelihood(self, y: np.ndarray, m: np.ndarray, spread: float) -> float:
        return float(-np.sum(((y - m) / spread) ** 2 + math.log(2 * math.pi * spread**2)) / 2)

    def residuals(self, y: np.ndarray, m: np.ndarray, spread: float) -> np.ndarray:
        return (y - m) / spread

    def variance(self, m: np.ndarray, spread: float) -> np.ndarray:
        return np.full(len(m), spread**2)


class Poisson(Normal):
    """Variance m."""

    title, has_spread = "Poisson fit", False

    def spread(self, y: np.ndarray, m: np.ndarray) -> float:
        return math.inf

    def log_likelihood(self, y: np.ndarray, m: np.ndarray, spread: float) -> float:
        return float(np.sum(xlogy(y, m + TINY) - m - gammaln(y + 1)))

    def residuals(self, y: np.ndarray, m: np.ndarray, spread: float) -> np.ndarray:
        return _deviance_residuals(y, m, y - m)

    def variance(self, m: np.ndarray, spread: float) -> np.ndarray:
        return m + m**2 / spread + TINY


class NegativeBinomial(Poisson):
    """Variance m + m^2/k, where the spread k is the dispersion. A small k means overdispersion."""

    title, has_spread = "Negative binomial fit", True

    def spread(self, y: np.ndarray, m: np.ndarray) -> float:
        limits = math.log(1e-3), math.log(MAX_DISPERSION)
        return math.exp(minimize_scalar(lambda x: -self.log_likelihood(y, m, math.exp(x)), bounds=limits).x)

    def log_likelihood(self, y: np.ndarray, m: np.ndarray, spread: float) -> float:
        k, m = spread, m + TINY
        ways = -betaln(y + 1, k) - np.log(y + k)
        return float(np.sum(ways - k * np.log1p(m / k) - y * np.log1p(k / m)))

    def residuals(self, y: np.ndarray, m: np.ndarray, spread: float) -> np.ndarray:
        return _deviance_residuals(y, m, (y + spread) * np.log1p((y - m) / (m + spread)))


class Binomial(Poisson):
    """A survey: of each row's `trials`, m are expected to be positive."""

    title = "Binomial fit"

    def __init__(self, trials: np.ndarray) -> None:
        self.trials = trials

    def _negatives(self, m: np.ndarray) -> np.ndarray:
        return np.maximum(self.trials - m, 0) + TINY

    def log_likelihood(self, y: np.ndarray, m: np.ndarray, spread: float) -> float:
        n, ways = self.trials, -betaln(y + 1, self.trials - y + 1) - np.log(self.trials + 1)
        return float(
            np.sum(ways + xlogy(y, np.minimum(m + TINY, n) / n) + xlogy(n - y, self._negatives(m) / n))
        )

    def residuals(self, y: np.ndarray, m: np.ndarray, spread: float) -> np.ndarray:
        negatives = self.trials - y
        return _deviance_residuals(
            y, np.minimum(m, self.trials), -xlogy(negatives, negatives / self._negatives(m))
        )

    def variance(self, m: np.ndarray, spread: float) -> np.ndarray:
        return m * self._negatives(m) / self.trials + TINY


def _deviance_residuals(y: np.ndarray, m: np.ndarray, rest: np.ndarray) -> np.ndarray:
    return np.sign(y - m) * np.sqrt(2 * np.maximum(xlogy(y, y / (m + TINY)) - rest, 0))


DISTRIBUTIONS = {
    "least_squares": Normal,
    "poisson": Poisson,
    "negative_binomial": NegativeBinomial,
    "binomial": Binomial,
}
