"""Fitting the ODE to counts: the model gives each count's mean, and a distribution its scatter."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from scipy.special import stdtrit

from sirlab.epidemic import Epidemic, Schedule
from sirlab.fitting import cautions
from sirlab.fitting.noise import LAWS, MAX_DISPERSION, PRECISION, NegativeBinomial, Normal
from sirlab.fitting.observations import Series, series_of
from sirlab.fitting.profile import Likelihood, Place
from sirlab.fitting.result import Curves, Fit, rounded
from sirlab.fitting.unknowns import Unknowns
from sirlab.models.ode import ODEModel
from sirlab.validation import one_of, positive

NUDGE = 1e-6  # for slopes: well above the ODE solver's error


def fit(
    epidemic: Epidemic,
    data: pd.DataFrame | Mapping[str, Any],
    observe: Mapping[str, str | tuple[str | None, str | None]],
    free: str | Iterable[str] | Mapping[str, tuple[float | None, float | None] | None],
    likelihood: str = "least_squares",
    *,
    period: float | str | None = None,
    reporting: float | str = 1,
) -> Fit:
    """Fit the epidemic's ODE to `data`, a table with times in `t`. Its own values are the first guess.

    `observe` maps each column to a compartment, `{"in_bed": "I"}`, or for new cases to a flow,
    `{"cases": ("S", "I")}`. A row's new cases are those since the row before, or in the `period` up to it.
    `free` names the parameters and initial values to estimate, perhaps with bounds: `{"beta": (0, 5)}`.
    `likelihood` is "least_squares", "poisson" or "negative_binomial".
    `reporting` is the share of people who are counted: a number, or the name of a parameter.
    """
    law = LAWS[one_of("likelihood", likelihood, LAWS)]
    unknowns = Unknowns(epidemic, free, shares=[reporting] if isinstance(reporting, str) else [])
    if isinstance(reporting, str):
        if isinstance(epidemic.parameters[one_of("reporting", reporting, epidemic.parameters)], Schedule):
            raise ValueError(f"reporting must be one number throughout, but {reporting} is a Schedule.")
    elif positive("reporting", reporting) > 1:
        raise ValueError(f"reporting is a share, such as 0.4, so it cannot be {reporting:g}.")
    advice = "" if likelihood == "least_squares" else "Round it, or use likelihood='least_squares'."
    series, notes, doubts = series_of(epidemic, data, observe, period, advice)
    curve = Curve(unknowns, series, law, reporting)
    result = CurveFit(curve, curve.search(), notes, getattr(data, "attrs", {}).get("time_unit"))
    result._warn([*doubts, *cautions.about_counts(series, result.epidemic, result.residuals)])
    return result


class Curve(Likelihood):
    def __init__(self, unknowns: Unknowns, series: list[Series], law: Normal, reporting: float | str) -> None:
        self.unknowns, self.series, self.law, self.reporting = unknowns, series, law, reporting
        self.counts = np.concatenate([each.counts for each in series])
        rows, self.spare = len(self.counts), len(self.counts) - len(unknowns.names)
        if self.spare < 1:
            raise ValueError(
                f"Estimating {', '.join(unknowns.names)} takes more than {len(unknowns.names)} counts, but "
                f"the data have {rows}. Add rows, or free fewer values."
            )
        if not self.counts.any():
            raise ValueError("Every count is 0, so there is no outbreak to fit.")
        if law.has_spread:  # the scatter is itself estimated, so Student's t takes the normal's place
            self.drop = rows / 2 * math.log1p(stdtrit(self.spare, 0.975) ** 2 / self.spare)

    def expected(self, epidemic: Epidemic, series: list[Series]) -> np.ndarray:
        """The model's mean for each count of each series."""
        times = np.unique(np.concatenate([ends for each in series for ends in (each.since, each.t)]))
        run, means = ODEModel(epidemic, rtol=1e-9).run(times=times), []
        for each in series:
            if each.is_flow:
                so_far = np.cumsum(run.incidence(*each.target))
                means.append(so_far[times.searchsorted(each.t)] - so_far[times.searchsorted(each.since)])
            else:
                means.append(run[each.target][times.searchsorted(each.t)])
        share: Any = (
            epidemic.parameters[self.reporting] if isinstance(self.reporting, str) else self.reporting
        )
        return share * np.maximum(np.concatenate(means), 0)

    def means(self, point: np.ndarray) -> np.ndarray:
        return self.expected(self.unknowns.epidemic_at(point), self.series)

    def of(self, point: np.ndarray) -> float:
        means = self.means(point)
        return self.law.log_likelihood(self.counts, means, self.law.spread(self.counts, means))

    def climb(self, place: Place, low: np.ndarray, high: np.ndarray, tolerance: float) -> np.ndarray:
        """Fit the means with the spread held, then the spread with the means held, until both settle."""
        law, move, spread = self.law, np.zeros(len(low)), math.nan
        means = lru_cache(maxsize=8)(lambda *move: self.means(place(np.array(move))))

        def residuals(move: np.ndarray, spread: float) -> np.ndarray:
            return law.residuals(self.counts, means(*move), spread)

        for _ in range(20 if isinstance(law, NegativeBinomial) else 1):
            try:
                previous, spread = spread, law.spread(self.counts, means(*move))
            except ValueError:
                break
            if abs(spread / previous - 1) < 10 * tolerance**0.5:
                break
            move = descend(partial(residuals, spread=spread), move, low, high, tolerance)
        return move

    def search(self) -> np.ndarray:
        """The best point: scatter guesses widely, improve the best few on a log scale, then climb from each.

        On a log scale even an outbreak far too small or too fast has a slope that leads towards the data.
        """
        unknowns, floor = self.unknowns, self.counts.max() / 1000
        self.means(unknowns.guess)  # an epidemic that cannot run at all should say why

        def misses(point: np.ndarray) -> np.ndarray:
            return np.log((self.means(point) + floor) / (self.counts + floor))

        def badness(point: np.ndarray) -> float:
            try:
                return float(np.sum(misses(point) ** 2))
            except ValueError:
                return math.inf

        def improved(start: np.ndarray) -> np.ndarray:
            return descend(misses, start, unknowns.low, unknowns.high, 1e-3)

        count = 30 * len(unknowns.names)
        wide = sorted(unknowns.scattered(unknowns.guess, 300, count), key=badness)
        rough = [improved(start) for start in (unknowns.guess, *wide[:4])]
        near = sorted(unknowns.scattered(min(rough, key=badness), 10, count // 2), key=badness)
        rough = sorted([*rough, *map(improved, near[:2])], key=badness)
        starts = [rough[0]]
        for point in rough:
            if all(abs(point - start).max() > 0.3 for start in starts):
                starts.append(point)
        summits = [self.summit(start) for start in (unknowns.guess, *starts[:3])]
        heights = np.array([self.of(point) for point in summits])
        return summits[np.argmax(heights > heights.max() - 1e-4)]  # of equals, that from the user's guess


def descend(
    residuals: Callable[[np.ndarray], np.ndarray],
    start: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    tolerance: float,
) -> np.ndarray:
    """The nearest point to `start`, within the limits, at which the sum of squares has a minimum."""
    try:
        first = residuals(start)
    except ValueError:
        return start
    wall = np.full_like(first, 10 * abs(first).max() + 1)  # residuals so large that the solver turns back
    low, high = low - start, high - start  # it works on the move from the start, so its first step is short

    @lru_cache(maxsize=4)
    def walled(*move: float) -> np.ndarray:
        try:
            return residuals(start + move) if any(move) else first
        except ValueError:  # the model cannot run there
            return wall

    def slopes(move: np.ndarray) -> np.ndarray:
        here, nudges = walled(*move), np.where(move + NUDGE < high, NUDGE, -NUDGE)
        return np.column_stack([walled(*there) - here for there in move + np.diag(nudges)]) / nudges

    with np.errstate(all="ignore"):
        found = least_squares(
            lambda move: walled(*move),
            np.zeros(len(start)),
            slopes,
            (np.minimum(low, -1e-9), np.maximum(high, 1e-9)),
            ftol=tolerance,
            xtol=1e-8,
            max_nfev=40 if tolerance > 1e-8 else 100,
        )
    return start + found.x


class CurveFit(Fit):
    def __init__(self, curve: Curve, best: np.ndarray, notes: list[str], data_unit: str | None) -> None:
        counts, means, law = curve.counts, curve.means(best), curve.law
        spread = law.spread(counts, means)
        rows = {
            "column": [each.column for each in curve.series for _ in each.t],
            "t": np.concatenate([each.t for each in curve.series]),
        }
        table = pd.DataFrame(rows | {"observed": counts, "expected": means})
        super().__init__(law.title, curve, best, table, law.variance(means, spread), extra=law.has_spread)
        self._curve, self._notes, self._data_unit = curve, notes, data_unit
        if isinstance(law, NegativeBinomial):
            self.dispersion = spread if spread < MAX_DISPERSION / 2 else math.inf
            self._figures["dispersion"] = f"{self.dispersion:.3g}"
        elif law.has_spread:
            is_exact = spread <= PRECISION * counts.max()  # then the digits are the solver's own
            self._figures["sum of squares"] = "near 0" if is_exact else rounded(self.sum_of_squares, 4)
        elif (excess := (self.residuals["standardised"] ** 2).sum() / curve.spare) > 1 + 6 / curve.spare**0.5:
            notes.append(
                f"The counts vary {excess:.0f} times as much as Poisson counts would, so these intervals are "
                "too narrow. Try likelihood='negative_binomial'."
            )

    def _prediction(self) -> Curves:
        lines = []
        for line in self._curve.series:
            if not line.is_flow:  # a compartment has a count at every time, not only at those of the rows
                grid = np.linspace(0, line.t[-1], 400)
                line = line._replace(since=grid, t=grid)
            lines.append(line._replace(counts=self._curve.expected(self.epidemic, [line])))
        return Curves(lines, self._data_unit)
