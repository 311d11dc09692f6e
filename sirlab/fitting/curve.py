"""Fitting the ODE to counts: the model gives each count's mean, and an observation model its scatter."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from sirlab.epidemic import Epidemic, Schedule
from sirlab.fitting import progress
from sirlab.fitting.descent import descend
from sirlab.fitting.misfit import about_counts
from sirlab.fitting.noise import DISTRIBUTIONS, MAX_DISPERSION, PRECISION, NegativeBinomial, Normal
from sirlab.fitting.observations import Series, series_of
from sirlab.fitting.profile import Likelihood, ToPoint
from sirlab.fitting.result import Comparison, Curves, Fit, rounded
from sirlab.fitting.search import Search
from sirlab.fitting.unknowns import Unknowns
from sirlab.models.ode import ODEModel
from sirlab.validation import one_of, positive


def fit(
    epidemic: Epidemic,
    data: pd.DataFrame | Mapping[str, Any],
    observe: Mapping[str, str | tuple[str | None, str | None]],
    free: str | Iterable[str] | Mapping[str, tuple[float | None, float | None] | None],
    likelihood: str = "least_squares",
    *,
    period: float | str | None = None,
    reporting: float | str = 1,
    groups: Mapping[str, str | Sequence[str]] | None = None,
) -> Fit:
    """Fit the epidemic's ODE to `data`, a table with times in `t`. Its own values are the first guess.

    `observe` maps each column to a compartment, `{"in_bed": "I"}`, or for new cases to a flow,
    `{"cases": ("S", "I")}`. A row's new cases are those since the row before, or in the `period` up to it.
    `free` names the parameters and initial values to estimate, perhaps with bounds: `{"beta": (0, 5)}`.
    `likelihood` is "least_squares", "poisson" or "negative_binomial".
    `reporting` is the proportion of people who are counted: a number, or the name of a parameter.
    `groups` says which group of a stratified epidemic a column counts: `{"children": "0-19"}`. Other columns
    count the group that they are named after, or else everyone.
    """
    distribution = DISTRIBUTIONS[one_of("likelihood", likelihood, DISTRIBUTIONS)]
    unknowns = Unknowns(epidemic, free, proportions=[reporting] if isinstance(reporting, str) else [])
    if isinstance(reporting, str):
        if isinstance(epidemic.parameters[one_of("reporting", reporting, epidemic.parameters)], Schedule):
            raise ValueError(f"reporting must be one number throughout, but {reporting} is a Schedule.")
    elif positive("reporting", reporting) > 1:
        raise ValueError(f"reporting is a proportion, such as 0.4, so it cannot be {reporting:g}.")
    advice = "" if likelihood == "least_squares" else "Round it, or use likelihood='least_squares'."
    series, notes, doubts = series_of(epidemic, data, observe, groups, period, advice)
    curve = Curve(unknowns, series, distribution, reporting)
    with progress.watched(1 + len(unknowns.names)):
        result = CurveFit(curve, Search(curve).best(), notes, doubts, getattr(data, "attrs", {}))
    result._warn()
    return result


class Curve(Likelihood):
    def __init__(
        self, unknowns: Unknowns, series: list[Series], distribution: Normal, reporting: float | str
    ) -> None:
        self.unknowns, self.series, self.distribution, self.reporting = (
            unknowns,
            series,
            distribution,
            reporting,
        )
        self.counts = np.concatenate([each.counts for each in series])
        rows, self.spare = len(self.counts), len(self.counts) - len(unknowns.names)
        if self.spare < 1:
            raise ValueError(
                f"Estimating {', '.join(unknowns.names)} takes more than {len(unknowns.names)} counts, but "
                f"the data have {rows}. Add rows, or free fewer values."
            )
        if not self.counts.any():
            raise ValueError("Every count is 0, so there is no outbreak to fit.")
        if distribution.has_spread:  # the scatter is itself estimated, so Student's t replaces the normal
            self.drop = rows / 2 * math.log1p(stdtrit(self.spare, 0.975) ** 2 / self.spare)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Older pickles have another name for the distribution."""
        vars(self).update({"distribution" if name == "law" else name: value for name, value in state.items()})

    def expected(self, epidemic: Epidemic, series: list[Series]) -> np.ndarray:
        """The model's mean for each count of each series."""
        times = np.unique(np.concatenate([ends for each in series for ends in (each.since, each.t)]))
        run, means = ODEModel(epidemic, rtol=1e-9).run(times=times), []
        for each in series:
            targets = each.targets_in(epidemic)
            if each.is_flow:
                so_far = np.cumsum(sum(run.incidence(*flow) for flow in targets))
                means.append(so_far[times.searchsorted(each.t)] - so_far[times.searchsorted(each.since)])
            else:
                means.append(sum(run[name][times.searchsorted(each.t)] for name in targets))
        proportion: Any = (
            epidemic.parameters[self.reporting] if isinstance(self.reporting, str) else self.reporting
        )
        return proportion * np.maximum(np.concatenate(means), 0)

    def means(self, point: np.ndarray) -> np.ndarray:
        progress.count_trial()
        return _means(self, *point).copy()

    def of(self, point: np.ndarray) -> float:
        means = self.means(point)
        return self.distribution.log_likelihood(
            self.counts, means, self.distribution.spread(self.counts, means)
        )

    def maximise(self, to_point: ToPoint, low: np.ndarray, high: np.ndarray, tolerance: float) -> np.ndarray:
        """Fit the means with the spread held, then the spread with the means held, until both settle."""
        distribution, move, spread = self.distribution, np.zeros(len(low)), math.nan
        means = lru_cache(maxsize=8)(lambda *move: self.means(to_point(np.array(move))))

        def residuals(move: np.ndarray, spread: float) -> np.ndarray:
            return distribution.residuals(self.counts, means(*move), spread)

        for _ in range(20 if isinstance(distribution, NegativeBinomial) else 1):
            try:
                previous, spread = spread, distribution.spread(self.counts, means(*move))
            except ValueError:
                break
            if abs(spread / previous - 1) < 10 * tolerance**0.5:
                break
            move = descend(partial(residuals, spread=spread), move, low, high, tolerance)
        return move


@lru_cache(maxsize=128)  # a search comes back to points that it has tried
def _means(curve: Curve, *point: float) -> np.ndarray:
    return curve.expected(curve.unknowns.epidemic_at(np.array(point)), curve.series)


class CurveFit(Fit):
    # These defaults serve a fit that was pickled without them.
    _notes_on_reading: Sequence[str] = ()
    _doubts_on_reading: Sequence[str] = ()
    _were_totals: Sequence[str] = ()  # the columns that read_cases has turned into new cases

    def __init__(
        self, curve: Curve, best: np.ndarray, notes: list[str], doubts: list[str], attrs: Mapping[str, Any]
    ) -> None:
        self._curve, self._notes_on_reading, self._doubts_on_reading = curve, notes, doubts
        self._data_unit, self._were_totals = attrs.get("time_unit"), attrs.get("new_cases", ())
        self._title, self._likelihood = curve.distribution.title, curve
        self._settle(best)

    def _compare(self) -> Comparison:
        curve = self._curve
        counts, means, distribution = curve.counts, curve.means(self._best), curve.distribution
        spread = distribution.spread(counts, means)
        variance, squares = distribution.variance(means, spread), (counts - means) ** 2
        rows = {
            "column": [each.column for each in curve.series for _ in each.t],
            "t": np.concatenate([each.t for each in curve.series]),
        }
        table = pd.DataFrame(rows | {"observed": counts, "expected": means})

        k = spread if isinstance(distribution, NegativeBinomial) else None
        doubts = [
            *self._doubts_on_reading,
            *about_counts(curve.series, self.epidemic, table, k, self._were_totals),
        ]
        figures, notes = [], [*self._notes_on_reading]
        if isinstance(distribution, NegativeBinomial):
            self.dispersion = spread if spread < MAX_DISPERSION / 2 else math.inf
            figures.append(("dispersion", f"{self.dispersion:.3g}"))
        elif distribution.has_spread:
            is_exact = spread <= PRECISION * counts.max()  # then the digits are the solver's own
            figures.append(("sum of squares", "near 0" if is_exact else rounded(squares.sum(), 4)))
        elif (excess := (squares / variance).sum() / curve.spare) > 1 + 6 / curve.spare**0.5:
            remarks = doubts if excess > 100 and not doubts else notes  # a gross misfit must bring a warning
            remarks.append(
                f"The counts vary {excess:.0f} times as much as Poisson counts would (overdispersion), so "
                "these confidence intervals are too narrow. Look at .plot(), and if the shape is right try "
                "likelihood='negative_binomial'."
            )
        before, after = curve.unknowns.epidemic.population, self.epidemic.population
        if "S" in self.parameters and "S" in self.epidemic.members and abs(after / before - 1) > 0.01:
            notes.append(
                f"Freeing S changed the population from {rounded(before)} to {rounded(after)}. To keep it, "
                "and estimate how many are immune, free S0."
            )
        return Comparison(table, variance, distribution.has_spread, figures, notes, doubts)

    def _prediction(self) -> Curves:
        grids = map(_without_gaps, self._curve.series)
        lines = [grid._replace(counts=self._curve.expected(self.epidemic, [grid])) for grid in grids]
        return Curves(lines, self._data_unit)


def _without_gaps(series: Series) -> Series:
    """The times at which to draw the model, which has counts where the data have none."""
    if not series.is_flow:
        grid = np.linspace(0, series.t[-1], 400)
        return series._replace(since=grid, t=grid)
    ends, widths = [series.t], [series.t - series.since]
    for last, since, width in zip(series.t[:-1], series.since[1:], widths[0][1:], strict=True):
        missing = min(round((since - last) / width), 400)  # rows like the next one
        ends.append(np.linspace(last, since, max(missing, 0) + 1)[1:])
        widths.append(np.full(len(ends[-1]), width))
    t, width = np.concatenate(ends), np.concatenate(widths)
    order = np.argsort(t, kind="stable")
    return series._replace(since=np.maximum(t - width, 0)[order], t=t[order])
