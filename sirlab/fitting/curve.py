"""The likelihood of counts: a deterministic model gives their means, and an observation model the scatter."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from sirlab.epidemic import Epidemic
from sirlab.fitting.descent import ROUGH, descend
from sirlab.fitting.likelihood import Likelihood, ToPoint, on_trial
from sirlab.fitting.misfit import about_counts
from sirlab.fitting.noise import MAX_DISPERSION, PRECISION, Binomial, NegativeBinomial, Normal
from sirlab.fitting.observations import Series
from sirlab.fitting.result import Comparison, Curves, Fit, rounded
from sirlab.fitting.unknowns import Unknowns
from sirlab.models.base import Model
from sirlab.models.ode import ODEModel
from sirlab.moved import upgraded_curve

RTOL, ROUGH_RTOL = 1e-9, 1e-5  # of the ODE solver. A rough climb needs far fewer of its steps.
ONLY_COUNTING = "The intervals allow only for errors of counting, and not for chance in the outbreak itself."


class Curve(Likelihood):
    """`model` is None for the ODE. `reporting` has a number, or the name of a parameter, for each column."""

    def __init__(
        self,
        unknowns: Unknowns,
        model: Model | None,
        series: list[Series],
        distribution: Normal,
        reporting: Mapping[str, float | str],
    ) -> None:
        self.unknowns, self.model, self.series = unknowns, model, series
        self.distribution, self.reporting = distribution, reporting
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
        vars(self).update(upgraded_curve(state))

    def model_of(self, epidemic: Epidemic, rtol: float = RTOL) -> Model:
        return self.model.replace(epidemic=epidemic) if self.model else ODEModel(epidemic, rtol=rtol)

    def expected(self, epidemic: Epidemic, series: list[Series], rtol: float = RTOL) -> np.ndarray:
        """The model's mean for each count of each series."""
        times = np.unique(np.concatenate([ends for each in series for ends in (each.since, each.t)]))
        run, means = self.model_of(epidemic, rtol).run(times=times), []
        for each in series:
            proportion: Any = self.reporting[each.column]
            means.append(epidemic.parameters.get(proportion, proportion) * each.expected(run, epidemic))
        return np.maximum(np.concatenate(means), 0)

    def means(self, point: np.ndarray, rtol: float = RTOL) -> np.ndarray:
        on_trial.get()()
        return _means(self, rtol, *point).copy()

    def of(self, point: np.ndarray) -> float:
        means = self.means(point)
        return self.distribution.log_likelihood(
            self.counts, means, self.distribution.spread(self.counts, means)
        )

    def maximise(self, to_point: ToPoint, low: np.ndarray, high: np.ndarray, tolerance: float) -> np.ndarray:
        """Fit the means with the spread held, then the spread with the means held, until both settle."""
        distribution, move, spread = self.distribution, np.zeros(len(low)), math.nan
        rtol = ROUGH_RTOL if tolerance >= ROUGH else RTOL
        means = lru_cache(maxsize=8)(lambda *move: self.means(to_point(np.array(move)), rtol))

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
def _means(curve: Curve, rtol: float, *point: float) -> np.ndarray:
    return curve.expected(curve.unknowns.epidemic_at(np.array(point)), curve.series, rtol)


class CurveFit(Fit):
    _notes_on_reading: Sequence[str] = ()  # a fit of format 1 has none

    def __init__(self, curve: Curve, best: np.ndarray, notes: list[str]) -> None:
        self._curve, self._notes_on_reading = curve, notes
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
        doubts = list(about_counts(curve.series, self.epidemic, table, k))
        figures, notes = [], [*self._notes_on_reading, ONLY_COUNTING]
        if isinstance(distribution, NegativeBinomial):
            self.dispersion = spread if spread < MAX_DISPERSION / 2 else math.inf
            figures.append(("dispersion", f"{self.dispersion:.3g}"))
        elif distribution.has_spread:
            is_exact = spread <= PRECISION * counts.max()  # then the digits are the solver's own
            figures.append(("sum of squares", "near 0" if is_exact else rounded(squares.sum(), 4)))
        elif (excess := (squares / variance).sum() / curve.spare) > 1 + 6 / curve.spare**0.5:
            remarks = doubts if excess > 100 and not doubts else notes  # a gross misfit must bring a warning
            advice = ", and if the shape is right try likelihood='negative_binomial'"
            remarks.append(
                f"The counts vary {excess:.0f} times as much as {distribution.title.split()[0]} counts would "
                "(overdispersion), so these confidence intervals are too narrow. Look at "
                f".plot(){'' if isinstance(distribution, Binomial) else advice}."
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
        return Curves(lines)


def _without_gaps(series: Series) -> Series:
    """The times at which to draw the model, which has counts where the data have none."""
    if series.trials is not None:
        return series  # the expected count depends on how many were tested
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
