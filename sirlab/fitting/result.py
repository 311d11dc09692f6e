"""What every kind of fit returns: estimates, their uncertainty, and how well the model matches the data.

The three `plot` methods are the only way from this folder up to `display`. Each hands over plain data.
"""

from __future__ import annotations

import math
import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
import sympy as sp

from sirlab.algebra.expressions import as_expression
from sirlab.bars import Progress
from sirlab.epidemic import Epidemic
from sirlab.epidemic.doubts import checked_time
from sirlab.fitting import cautions
from sirlab.fitting.changes import jump_times
from sirlab.fitting.likelihood import Likelihood, on_trial
from sirlab.fitting.observations import Series
from sirlab.fitting.profile import BetterPoint, Profile
from sirlab.fitting.quantities import counts_in, evaluate, names_in
from sirlab.fitting.region import RegionProfile
from sirlab.results import Ensemble
from sirlab.validation import number, one_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MARGIN = 0.01  # a gain in log-likelihood that is worth moving for
MAX_MOVES = 10
NEARLY_AS_GOOD = 4.0  # a fall in log-likelihood: about twice that at the end of a confidence interval
Result = TypeVar("Result")


class Comparison(NamedTuple):
    """What one kind of fit has to say about the data."""

    table: pd.DataFrame  # a row for each count, with `observed` and `expected`
    variance: np.ndarray
    extra: int = 0  # how many values were estimated for the scatter
    figures: Sequence[tuple[str, str]] = ()  # printed after the AIC
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()


class Curves(NamedTuple):
    """What a fitted ODE predicts: for each column of the data, a series of the model's counts."""

    lines: list[Series]


class Runs(NamedTuple):
    """What a fitted Markov chain predicts: many runs from the first row of the data."""

    ensemble: Ensemble
    start: float  # the time of that row
    observe: dict[str, str]  # the compartment that each column counts


class Fit:
    """The result of `fit`, `fit_chain` or `fit_households`."""

    parameters: dict[str, float]  # the estimate of each free value
    intervals: dict[str, tuple[float, float]]  # 95% confidence intervals, by profile likelihood
    epidemic: Epidemic  # with the estimates in it
    log_likelihood: float
    aic: float  # twice the number of estimates, less twice the log-likelihood: lower is better
    residuals: pd.DataFrame  # a row for each count: observed, expected, residual, standardised
    sum_of_squares: float
    dispersion: float | None = None  # the negative binomial's k
    second_maximum: dict[str, float] | None = None  # the free values there, if it is nearly as good
    warnings: tuple[str, ...] = ()

    _title: str
    _likelihood: Likelihood
    _comparison: Comparison

    def _compare(self) -> Comparison:
        """The data beside what `self.epidemic` expects. Each kind of fit works it out after every move."""
        return self._comparison  # a fit of format 1 holds its own

    def _settle(self, best: np.ndarray) -> None:
        """Find the estimates and confidence intervals. Start again if a profile finds a better point."""
        for moves in range(MAX_MOVES + 1):
            try:
                doubts = self._estimate(best, MARGIN if moves < MAX_MOVES else math.inf)
                break
            except BetterPoint as better:
                best = self._maximum_near(better.point)
        if moves == MAX_MOVES:
            doubts.append(
                "The search kept finding better fits, so this may not be the best. Free fewer values."
            )

        table, variance, extra, figures, self._notes, about_data = self._compare()
        residual = table["observed"] - table["expected"]
        self.residuals = table.assign(residual=residual, standardised=residual / np.sqrt(variance))
        self.sum_of_squares = float((residual**2).sum())
        self.aic = 2 * (len(best) + extra - self.log_likelihood)
        self._figures = {"log-likelihood": f"{self.log_likelihood:.2f}", "AIC": f"{self.aic:.1f}"}
        self._figures.update(figures)
        self.warnings = (*about_data, *doubts)

    def _estimate(self, best: np.ndarray, margin: float) -> list[str]:
        """Take this point for the estimate, and find the confidence intervals. Returns any warnings."""
        likelihood, unknowns = self._likelihood, self._likelihood.unknowns
        self._best = best = likelihood.onto_bounds(best)
        self.parameters, self.epidemic = unknowns.named(best), unknowns.epidemic_at(best)
        self.log_likelihood = likelihood.of(best)
        self.intervals, paths = {}, {}
        with watched(len(unknowns.names)) as begin:
            for done, name in enumerate(unknowns.names):
                begin(done=done, label=f"Confidence interval of {name}")
                self.intervals[name], steps = Profile(likelihood, best, margin, name).interval()
                paths[name] = np.array([unknowns.values(step.point) for step in steps])
        doubts, self._loose = cautions.about_estimates(
            self.parameters,
            self.intervals,
            unknowns,
            paths,
            lambda formula: self._profile(formula, margin).interval()[0],
        )
        rivals = [z for z, log_l in likelihood.maxima if log_l > self.log_likelihood - NEARLY_AS_GOOD]
        rival = next(filter(self._is_another_maximum, rivals), None)
        self.second_maximum = None if rival is None else unknowns.named(rival)
        if rival is not None:
            first, second = (
                ", ".join(f"{name} {rounded(value)}" for name, value in unknowns.named(z).items())
                for z in (best, rival)
            )
            doubts.append(
                f"The best fit is at {first}. A second maximum, at {second}, has a log-likelihood only "
                f"{self.log_likelihood - likelihood.of(rival):.2f} lower. Choose between them by other "
                "evidence, and give bounds in free that leave one out."
            )
        return doubts

    def _is_another_maximum(self, point: np.ndarray) -> bool:
        """Whether the profile dips on the way to it from the estimate. On a ridge, it does not."""
        likelihood, way = self._likelihood, point - self._best
        unknowns, k = likelihood.unknowns, int(abs(way).argmax())
        moved = {name for name, step in zip(unknowns.names, way, strict=True) if abs(step) > 0.05}
        if moved <= self._loose:
            return False
        values = [unknowns.values(self._best + part * way)[k] for part in np.arange(1, 8) / 8]
        steps = Profile(likelihood, self._best, math.inf, unknowns.names[k]).through(sorted(values))
        return min(step.log_likelihood for step in steps) < likelihood.of(point) - 10 * MARGIN

    def _maximum_near(self, point: np.ndarray) -> np.ndarray:
        return max(self._likelihood.local_maximum(point), point, key=self._likelihood.at_point)

    def _warn(self) -> None:
        for message in self.warnings:
            warnings.warn(message, cautions.FitWarning, stacklevel=3)

    def _along(self, quantity: str | sp.Expr, work: Callable[[Profile], Result], t: float | None) -> Result:
        """Do some work with a profile. If that finds a better point, move the fit there and start again."""
        formula = self._formula(quantity)
        t = checked_time(self.epidemic, formula, t)
        for name in jump_times([formula]) & {*self.intervals}:
            if self.intervals[name][0] < t < self.intervals[name][1]:
                warnings.warn(
                    f"t = {t:g} is within the confidence interval of {name}, so the change may or may not "
                    "have happened by then. This result allows for only one of the two. Choose an earlier "
                    "or a later t.",
                    cautions.FitWarning,
                    stacklevel=3,
                )
        with watched(1, "Profile"):
            for _ in range(MAX_MOVES):
                try:
                    return work(self._profile(quantity, MARGIN, t))
                except BetterPoint as better:
                    before = self.log_likelihood
                    self._settle(self._maximum_near(better.point))
                    warnings.warn(
                        f"This profile found a better fit, and the estimates moved there: the log-likelihood "
                        f"rose from {before:.2f} to {self.log_likelihood:.2f}. Print the fit again.",
                        cautions.FitWarning,
                        stacklevel=3,
                    )
            return work(self._profile(quantity, math.inf, t))

    def interval(self, quantity: str | sp.Expr, *, t: float | None = None) -> tuple[float, float]:
        """The 95% confidence interval of an expression: `"beta - gamma"`, `"R0"`, or `"R0*S/N"`.

        Compartments and rates are taken as they are at `t`. That is 0 by default, but seasonal rates need it.
        """
        return self._along(
            quantity, lambda each: self.intervals[each.name] if each.is_free else each.interval()[0], t
        )

    def profile(self, quantity: str | sp.Expr, values: Any = None, *, t: float | None = None) -> pd.DataFrame:
        """The profile likelihood: the best fit with `quantity` held at each of `values`.

        By default they go a little past its confidence interval.
        The columns are `value`, `log_likelihood`, and then every free value.
        """
        t = checked_time(self.epidemic, self._formula(quantity), t)
        values = self._span(quantity, 31, t) if values is None else np.atleast_1d(values)
        values = sorted(number("Each of values", value) for value in values)
        steps = self._along(quantity, lambda profile: profile.through(values), t)
        rows = [
            (s.value, s.log_likelihood, *self._likelihood.unknowns.named(s.point).values()) for s in steps
        ]
        return pd.DataFrame(sorted(rows), columns=["value", "log_likelihood", *self.parameters])

    def log_likelihood_at(self, /, **values: float) -> float:
        """The log-likelihood with some free values changed, and the rest at their estimates."""
        point = dict(self.parameters)
        for name, value in values.items():
            point[one_of("A name in log_likelihood_at()", name, point)] = number(name, value)
            self._likelihood.unknowns.check_bounds(name, value)
        return self._likelihood.at(self._likelihood.unknowns.point, np.array(list(point.values())))

    def plot(self, *, ax: Axes | None = None, residuals: bool = True) -> Axes:
        """Draw the data and the fitted model, with the residuals beneath. Returns the upper axes."""
        from sirlab.display.fits import plot_fit

        return plot_fit(self, self._prediction(), ax, residuals)

    def plot_profile(
        self, quantity: str | sp.Expr, values: Any = None, *, ax: Axes | None = None, t: float | None = None
    ) -> Axes:
        """Draw a profile likelihood. The 95% confidence interval is where it lies above the dashed line."""
        from sirlab.display.fits import plot_profile

        table = self.profile(quantity, values, t=t)
        name = quantity if isinstance(quantity, str) else str(self._formula(quantity))
        return plot_profile(self, name, table, self._likelihood.drop, ax)

    def plot_surface(self, x: str, y: str, *, ax: Axes | None = None) -> Axes:
        """Draw the log-likelihood over two free values, with any others held at their estimates."""
        from sirlab.display.fits import plot_surface

        if one_of("x", x, self.parameters) == one_of("y", y, self.parameters):
            raise ValueError(f"x and y are both {x!r}. For one value, use plot_profile({x!r}).")
        xs, ys = self._span(x, 31), self._span(y, 31)
        log_likelihoods = np.array([[self.log_likelihood_at(**{x: a, y: b}) for a in xs] for b in ys])
        return plot_surface(self, {x: xs, y: ys}, log_likelihoods, ax)

    def _prediction(self) -> Curves | Runs | None:
        """The model's course over time, to draw beside the data. Final sizes have none."""
        return None

    def _formula(self, quantity: str | sp.Expr) -> sp.Expr:
        return as_expression(quantity, "The quantity").xreplace(self._meanings(quantity))

    def _meanings(self, quantity: str | sp.Expr) -> dict[sp.Symbol, sp.Expr]:
        """The formula for R0, if the quantity needs it."""
        is_taken = "R0" in (*self.epidemic.parameters, *self.epidemic.members)
        is_needed = "R0" in names_in(as_expression(quantity, "The quantity")) and not is_taken
        return {sp.Symbol("R0"): self.epidemic.R0()} if is_needed else {}

    def _profile(self, quantity: str | sp.Expr, margin: float = math.inf, t: float = 0) -> Profile:
        formula, unknowns = as_expression(quantity, "The quantity"), self._likelihood.unknowns
        moving = {*self.epidemic.members, *([] if self.epidemic.closed else ["N"])} - {
            *self.epidemic.parameters
        }
        needs_a_run, meanings = t > 0 and not moving.isdisjoint(names_in(formula)), self._meanings(quantity)

        def value_at(point: np.ndarray) -> float:
            epidemic = unknowns.epidemic_at(point)
            # R0 reads the initial counts, at any time.
            known = {name.name: evaluate(meaning, epidemic, t, {}) for name, meaning in meanings.items()}
            if needs_a_run:
                run = self._likelihood.model_of(epidemic).run(times=[t])
                known |= {name: count[0] for name, count in counts_in(run, epidemic, formula).items()}
            return float(evaluate(formula, epidemic, t, known))

        if needs_a_run:
            widths = np.ptp(unknowns.point(np.array([*self.intervals.values()]).T), axis=0)
            return RegionProfile(self._likelihood, self._best, margin, str(formula), value_at, widths=widths)
        is_free = str(formula) in unknowns.names
        return Profile(self._likelihood, self._best, margin, str(formula), None if is_free else value_at)

    def _span(self, quantity: str | sp.Expr, points: int, t: float = 0) -> np.ndarray:
        """Values that cover a confidence interval with a margin, or some of it where it has no end."""
        (low, high), profile = self.interval(quantity, t=t), self._profile(quantity, t=t)
        value, unknowns = profile.top.value, self._likelihood.unknowns
        reach = 3 * (abs(value) or 1)
        if profile.is_free:
            reach = 3 * max(abs(value), abs(unknowns.values(unknowns.guess)[profile.tied]))
        low, high = (low if low > -math.inf else value - reach), (high if high < math.inf else value + reach)
        least, most = (
            unknowns.bounds[profile.name]
            if profile.is_free
            else (low / 2 if low >= 0 else -math.inf, math.inf)
        )
        return np.linspace(max(low - (high - low) / 2, least), min(high + (high - low) / 2, most), points)

    def __repr__(self) -> str:
        width = max(map(len, self.parameters))
        lines = [f"{self._title} to {len(self.residuals)} counts"]
        lines.append(f"  {'':{width}}  estimate   95% confidence interval")
        for name, value in self.parameters.items():
            low, high = self.intervals[name]
            value = 0 if self._likelihood.unknowns.bound_reached(name, value) == 0 == low else value
            if name in self._loose:  # where the search stopped on a ridge means nothing
                lines.append(f"  {name:{width}}  not identified")
            else:
                digits = next((n for n in (3, 4) if rounded(low, n) != rounded(high, n)), 5)
                shown = [rounded(each, digits) for each in (value, low, high)]
                lines.append(f"  {name:{width}}  {shown[0]:<9}  {shown[1]} to {shown[2]}")
        lines.append("  " + ", ".join(f"{name} {figure}" for name, figure in self._figures.items()))
        remarks = [*self._notes, *(f"Warning: {message}" for message in self.warnings)]
        return "\n".join([*lines, *(textwrap.fill(remark, 100) for remark in remarks)])


@contextmanager
def watched(stages: int, label: str = "") -> Iterator[Callable[..., None]]:
    """Show progress by stages, since nobody knows how many trials each will take. Call it to begin one."""
    stage: dict[str, Any] = {"done": 0, "label": label}
    with Progress(stages, bar_format="{desc}: {bar} [{elapsed}]", miniters=0) as progress:
        token = on_trial.set(lambda: progress.show(**stage))
        try:
            yield stage.update
        finally:
            on_trial.reset(token)


def rounded(value: float, digits: int = 3) -> str:
    """Few enough significant figures that every machine agrees on them."""
    short = float(f"{value:.{digits}g}")
    return f"{short:.0f}" if short == 0 or 10 ** (digits - 1) <= abs(short) < 1e7 else f"{value:#.{digits}g}"
