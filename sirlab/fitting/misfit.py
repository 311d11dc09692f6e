"""Signs that a column does not count what `observe` says, or that the model has the wrong shape."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from itertools import groupby

import numpy as np
import pandas as pd
from scipy.special import betainc

from sirlab.algebra.roles import is_infection
from sirlab.epidemic import Epidemic
from sirlab.fitting.noise import MAX_DISPERSION
from sirlab.fitting.observations import Series

RARE = 0.002  # a pattern of signs less likely than this is significant


def refuse_totals(series: Series, epidemic: Epidemic, expected: np.ndarray) -> None:
    """Running totals are neither people ill now nor new cases, and their errors are not independent."""
    if _looks_cumulative(series, epidemic, expected):
        raise ValueError(
            f"The counts in {series.column!r} hardly ever fall, so they look like running totals. If so, "
            f"read their file with sirlab.read_cases(path, cumulative={series.column!r}), or pass the same "
            "argument to fit, and observe a flow such as ('S', 'I'). If they are not, pass cumulative=False."
        )


def about_counts(
    series: list[Series], epidemic: Epidemic, table: pd.DataFrame, dispersion: float | None
) -> Iterator[str]:
    """Warnings about each column. `table` has the expected counts."""
    runs = []
    for each in series:
        expected = table["expected"][table["column"] == each.column].to_numpy()
        miss = np.sum((each.counts - expected) ** 2) / (np.sum(each.counts**2) or math.inf)
        if excess := _more_than_people(each, epidemic):
            yield excess
            if each.counts.sum() > 1.5 * epidemic.population:
                continue  # so large an excess explains any run of residuals
        elif miss > 0.1 and each.t[0] > np.ptp(each.t) > 0:
            yield (
                f"The curve fits poorly, and the first row of {each.column!r} is at t = {each.t[0]:g}, long "
                "after the model starts at t = 0. If the outbreak began near that row, shift the times: "
                "data['t'] -= data['t'].min()."
            )
            continue
        elif miss > 0.8:
            yield (
                f"The best curve found is far from {each.column!r}. Look at .plot(), then check the "
                "population, the first cases, the unit of time and the first guesses."
            )
            continue
        if run := _long_run(each, expected, dispersion, len(series)):
            runs.append(run)
    if runs:
        more = f", and there are such runs in {len(runs) - 1} more of the columns" if runs[1:] else ""
        yield (
            f"The residuals come in long runs of one sign: {runs[0]}{more}. So the model misses something, "
            "such as a second wave, a change of rate or randomness in the outbreak itself, and the "
            "confidence intervals are too narrow. Look at .plot()."
        )


def _has_births(epidemic: Epidemic) -> bool:
    return any(not flow.source and flow.target in epidemic.pooled.hosts for flow in epidemic.pooled.flows)


def _can_repeat(epidemic: Epidemic) -> bool:
    """Whether people are born, or come back to be infected again."""
    plain = epidemic.pooled
    at_risk = {flow.source for flow in plain.flows if is_infection(flow, plain.infected)} - {None}
    return _has_births(epidemic) or any(flow.target in at_risk for flow in plain.flows)


def _looks_cumulative(series: Series, epidemic: Epidemic, expected: np.ndarray) -> bool:
    counts, rises = series.counts, np.diff(series.counts)
    if not series.is_flow:
        names = epidemic.members.get(series.target, ()) if series.trials is None else ()
        if not any(flow.source in names and flow.source in epidemic.infected for flow in epidemic.flows):
            return False  # as in R, a formula or a survey, such counts should rise
    # A correction makes a total fall, but seldom and not far.
    deepest = (np.maximum.accumulate(counts) - counts).max()
    if len(rises) < 5 or counts[-1] <= counts[0] or deepest > 0.1 * counts.max() or np.mean(rises < 0) > 0.2:
        return False
    if re.search("cum|total", series.column, re.IGNORECASE) and (
        not deepest or "cum" in series.column.lower()
    ):
        return True
    if _can_repeat(epidemic) and expected[-1] > 0.99 * expected.max():
        return False  # it may be endemic
    if not deepest and (_more_than_people(series, epidemic) or _misses_widely(counts, expected)):
        return True  # they never fall, and the model cannot follow them
    levels_off = rises[-3:].mean() < 0.25 * rises.max()
    # An ordinary curve is level at its peak too, but not for long.
    low, high = (series.t[np.argmax(counts >= fraction * counts.max())] for fraction in (0.1, 0.9))
    return bool(levels_off and (not deepest or series.t[-1] - high > 0.5 * (high - low)))


def _misses_widely(counts: np.ndarray, expected: np.ndarray) -> bool:
    """Whether the misses are over a twentieth of the counts, and far beyond errors of counting."""
    squares = (counts - expected) ** 2
    return bool(squares.sum() > 0.0025 * np.sum(counts**2) and np.mean(squares / (expected + 1)) > 10)


def _more_than_people(series: Series, epidemic: Epidemic) -> str | None:
    """The warning, if a column counts more people than the epidemic has."""
    ends = series.target if series.is_flow else [series.target]
    is_of_hosts = all(epidemic.members.get(end, [end])[0] in epidemic.hosts for end in ends if end)
    if not is_of_hosts or series.trials is not None or _has_births(epidemic):
        return None
    people, whole = epidemic.population, "the epidemic"
    if series.groups and epidemic.strata and epidemic.strata.moves is None:
        people, whole = sum(epidemic.groups[name] for name in series.groups), "its group"
    most = people + min(3 * people**0.5, 0.05 * people)  # errors of counting may add a few
    if not series.is_flow and series.counts.max() > most:
        return (
            f"{series.column!r} reaches {series.counts.max():g}, but {whole} has only {people:g} people. "
            "Set the population: epidemic.replace(N=...)."
        )
    if series.is_flow and not _can_repeat(epidemic) and series.counts.sum() > most:
        return (
            f"The new cases in {series.column!r} add up to {series.counts.sum():g}, but {whole} has only "
            f"{people:g} people. If the column counts those ill at each time, observe it as a compartment, "
            "such as 'I'. If people fell ill twice, let immunity wane, as in sirlab.sirs. Otherwise set the "
            "population: epidemic.replace(N=...)."
        )
    return None


def _long_run(series: Series, expected: np.ndarray, dispersion: float | None, columns: int) -> str | None:
    """The longest run of residuals of one sign, in words, if the runs are significantly long or few."""
    are_whole = not (series.counts % 1).any()
    residuals, rounding = series.counts - expected, max(1e-3 * series.counts.max(), 0.5 * are_whole)
    kept = (abs(residuals) > rounding) | (series.counts == 0)
    t, is_above, mean = series.t[kept], residuals[kept] > 0, expected[kept]
    if not kept.any():
        return None
    # Small or widely scattered counts are below their mean more often than not: 0 is, at a mean of 0.7.
    k = min(dispersion or math.inf, MAX_DISPERSION)
    below = betainc(k, np.maximum(np.ceil(mean), 1), k / (k + mean)) if are_whole else 0.5
    probabilities = np.where(is_above, 0.5, np.where(mean > rounding, np.maximum(below, 0.5), 1))
    runs = [list(rows) for _, rows in groupby(range(len(t)), key=is_above.__getitem__)]
    longest = min(runs, key=lambda rows: probabilities[rows].prod())
    p_longest = (len(t) - len(longest) + 2) * probabilities[longest].prod()

    signs = is_above[mean > max(rounding, 2 * are_whole)]  # where either sign is about as likely
    p_count = runs_test(len(list(groupby(signs))), int(signs.sum()), int((~signs).sum()))
    if columns * min(p_longest, p_count) > RARE:
        return None
    side = "above" if is_above[longest[0]] else "below"
    return f"{series.column!r} stays {side} the curve from t = {t[longest[0]]:g} to {t[longest[-1]]:g}"


def runs_test(runs: int, above: int, below: int) -> float:
    """Wald and Wolfowitz's test: the probability of this many runs or fewer, in a random order."""
    if not (above and below):
        return 1.0
    orders = 0
    for count in range(2, runs + 1):
        for up, down in ((count // 2, count - count // 2), (count - count // 2, count // 2)):
            orders += math.comb(above - 1, up - 1) * math.comb(below - 1, down - 1)
    return orders / math.comb(above + below, above)
