"""`fit` itself: it checks its arguments, makes a Curve of them, and searches that."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sirlab.data.table import listed
from sirlab.epidemic import Epidemic, Schedule
from sirlab.epidemic.definition import with_new_parameters
from sirlab.fitting.curve import Curve, CurveFit
from sirlab.fitting.misfit import refuse_totals
from sirlab.fitting.noise import DISTRIBUTIONS, Binomial
from sirlab.fitting.observations import checked_target, groups_of, series_of
from sirlab.fitting.result import Fit, watched
from sirlab.fitting.search import Search
from sirlab.fitting.table import as_table, times_of
from sirlab.fitting.unknowns import Unknowns
from sirlab.models.base import Model
from sirlab.validation import one_of, positive, shown


def fit(
    epidemic: Epidemic | Model,
    data: pd.DataFrame | Mapping[str, Any],
    observe: Mapping[str, str | tuple[str | None, str | None]],
    free: str | Iterable[str] | Mapping[str, tuple[float | None, float | None] | None],
    likelihood: str = "least_squares",
    *,
    period: float | str | None = None,
    reporting: float | str | Mapping[str, float | str] = 1,
    groups: Mapping[str, str | Sequence[str]] | None = None,
    trials: Mapping[str, str] | None = None,
    time_unit: str | None = None,
    cumulative: str | Sequence[str] | bool | None = None,
) -> Fit:
    """Fit an epidemic's ODE, or any deterministic model, to `data`: a table with times in `t`.

    The epidemic's own values are the first guess.

    - `observe` maps each column to a compartment, `{"in_bed": "I"}`, to a formula, `{"ever": "I + R"}`, or
      for new cases to a flow, `{"cases": ("S", "I")}`. A row's new cases are those since the row before, or
      in the `period` up to it.
    - `free` names the parameters and initial values to estimate, perhaps with bounds: `{"beta": (0, 5)}`.
    - `likelihood` is "least_squares", "poisson", "negative_binomial" or, for surveys, "binomial". That needs
      `trials={"positive": "tested"}`, the column that says how many were tested.
    - `reporting` is the proportion of people who are counted: a number, the name of a parameter, or a
      dictionary with one of those for each column.
    - `groups` says which group of a stratified epidemic a column counts: `{"children": "0-19"}`. Other
      columns count the group that they are named after, or else everyone.
    - `time_unit` is that of `t`, if it is not the epidemic's. `cumulative` names any columns of running
      totals, or is False if none is.
    """
    model = epidemic if isinstance(epidemic, Model) else None
    epidemic = _epidemic_of(epidemic)
    if not isinstance(observe, Mapping) or not observe:
        raise ValueError(
            "observe must say what each column counts: {'in_bed': 'I'} for the people in a compartment, or "
            f"{{'cases': ('S', 'I')}} for new cases. It cannot be {shown(observe)}."
        )
    kind: Any = DISTRIBUTIONS[one_of("likelihood", likelihood, DISTRIBUTIONS)]
    if (trials is not None or kind is Binomial) and not (
        kind is Binomial and isinstance(trials, Mapping) and trials.keys() == observe.keys()
    ):
        raise ValueError(
            "A survey needs likelihood='binomial', and for each observed column the one that says how many "
            "were tested, as in trials={'positive': 'tested'}."
        )
    free = free if isinstance(free, Mapping | set) else listed(free)
    epidemic, proportions = _with_reporting(epidemic, reporting, observe, free)
    unknowns = Unknowns(epidemic, free, [each for each in proportions.values() if isinstance(each, str)])

    table, chosen = as_table(data), groups_of(epidemic, observe, groups)
    times = times_of(table, epidemic.time_unit, time_unit)
    _check_start(times.t / times.scale)
    totals = [*observe] if cumulative is True else listed(cumulative or None)
    totals = [one_of("A column in cumulative", column, observe) for column in totals]
    whole = "" if likelihood == "least_squares" else "Round it, or use likelihood='least_squares'."
    series = []
    for column, target in observe.items():
        target = checked_target(
            column, target, epidemic.parts[chosen[column][0]] if chosen[column] else epidemic
        )
        found = series_of(
            table, times, column, target, period, whole, (trials or {}).get(column), column in totals
        )
        series.append(found._replace(groups=chosen[column]))
    notes = []
    if shift := -min(0, *(each.since[0] for each in series)):
        series = [each._replace(since=each.since + shift, t=each.t + shift) for each in series]
        notes.append(f"The model starts where the first row's period does, so {shift:g} was added to t.")

    distribution = Binomial(np.concatenate([each.trials for each in series])) if trials else kind()
    curve = Curve(unknowns, model, series, distribution, proportions)
    with watched(1, "Searching for the best fit"):
        best = Search(curve).best()
    fitted, ends = unknowns.epidemic_at(best), np.cumsum([len(each.t) for each in series])
    for each, expected in zip(series, np.split(curve.means(best), ends[:-1]), strict=True):
        if cumulative is None and each.column not in table.attrs.get("new_cases", ()):
            refuse_totals(each, fitted, expected)
    result = CurveFit(curve, best, notes)
    result._warn()
    return result


def _epidemic_of(given: Any) -> Any:
    if isinstance(given, Model) and given.stochastic:
        raise ValueError(
            f"fit needs a deterministic model, and {type(given).__name__} is random. Give its epidemic, to "
            "fit the ODE, or use sirlab.fitting.fit_chain."
        )
    if not isinstance(given, Model | Epidemic):
        raise ValueError(
            f"epidemic must be an Epidemic, such as sir(0.5, 0.2), or a model, not {shown(given)}."
        )
    return given.epidemic if isinstance(given, Model) else given


def _with_reporting(
    epidemic: Epidemic, reporting: Any, observe: Mapping[str, Any], free: Iterable[str]
) -> tuple[Epidemic, dict[str, float | str]]:
    """The proportion for each column. A name that is free, but no parameter yet, becomes one."""
    given = reporting if isinstance(reporting, Mapping) else dict.fromkeys(observe, reporting)
    for column, proportion in given.items():
        one_of("A column in reporting", column, observe)
        if not isinstance(proportion, str):
            if positive("reporting", proportion) > 1:
                raise ValueError(f"reporting is a proportion, such as 0.4, so it cannot be {proportion:g}.")
        elif proportion not in epidemic.parameters and proportion in free:
            epidemic = with_new_parameters(epidemic, {proportion: 0.5})
        elif proportion not in epidemic.parameters:
            raise ValueError(
                f"reporting names {proportion!r}, which is no parameter. To estimate it, add it to free. If "
                "it is known, give the number, as in reporting=0.4."
            )
        elif isinstance(epidemic.parameters[proportion], Schedule):
            raise ValueError(f"reporting must be one number throughout, but {proportion} is a Schedule.")
    return epidemic, dict.fromkeys(observe, 1.0) | dict(given)


def _check_start(t: np.ndarray) -> None:
    if not t.size or t.max() == 0:
        raise ValueError("data has no row after t = 0, so there is nothing to fit.")
    if t.min() >= max(1000, 2 * np.ptp(t)):
        raise ValueError(
            f"The times run from {t.min():.6g} to {t.max():.6g}, but a model starts at t = 0. Shift them: "
            "data['t'] -= data['t'].min()."
        )
