"""Reasons not to believe a fit, each in words that say what to do next."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sirlab.epidemic import Epidemic
from sirlab.fitting.observations import Series
from sirlab.fitting.unknowns import Unknowns

if TYPE_CHECKING:
    from sirlab.fitting.result import Fit

VAGUE = 100  # an interval whose ends differ by this factor is no estimate


class FitWarning(UserWarning):
    """A fit was made, but it should not be taken at face value."""


def about_estimates(fit: Fit, unknowns: Unknowns, paths: dict[str, np.ndarray]) -> tuple[list[str], set[str]]:
    """Warnings, and the names that have no estimate. `paths` holds the values met along each profile."""
    messages: list[str] = []
    loose: set[str] = set()
    vague = [name for name, ends in fit.intervals.items() if _is_vague(ends, unknowns.bounds[name])]
    for name in vague:
        if name not in loose and (found := _combination(fit, name, paths[name])):
            pair, formula, value, (low, high) = found
            only = "" if loose else "only "
            loose.update(pair)
            messages.append(
                f"The data do not identify {pair[0]} and {pair[1]} separately: they fix {only}{formula}, "
                f"near {value:.2g} (95% interval {low:#.3g} to {high:#.3g}). Many pairs fit about equally "
                "well. Take one of the two from other evidence and leave it out of free, or add data: later "
                "rows, or another column."
            )
    for name in [name for name in unknowns.names if name not in loose]:
        (low, high), value = fit.intervals[name], fit.parameters[name]
        bounds = unknowns.bounds[name]
        reached = [end for end in bounds if end in (low, high)]
        on = [end for end in reached if abs(value - end) <= 1e-3 * min(high - low, abs(end) or math.inf)]
        if on and math.isfinite(high - low) and (low, high) != bounds:
            messages.append(
                f"The estimate of {name} sits on its bound, {on[0]:g}, so the bound chose it, not the data. "
                "Widen the bound if values beyond it make sense. If they do not, check that the model suits "
                "the data, and what each column counts."
            )
        elif name in vague:
            loose.add(name)
            messages.append(
                f"The data do not identify {name}: anything from {low:.2g} to {high:.2g} fits about as well. "
                "Take it from other evidence and leave it out of free, or add data that depend on it."
            )
    return messages, loose


def _is_vague(interval: tuple[float, float], bounds: tuple[float, float]) -> bool:
    low, high = interval
    return interval == bounds or math.isinf(high - low) or (bounds[0] >= 0 and high > VAGUE * low)


_SIGNS = {" - ": np.subtract, "/": np.divide, "*": np.multiply, " + ": np.add}


@np.errstate(all="ignore")
def _combination(
    fit: Fit, name: str, path: np.ndarray
) -> tuple[tuple[str, str], str, float, tuple[float, float]] | None:
    """A difference, ratio, product or sum that stays put along `name`'s profile, while both parts move."""
    along = dict(zip(fit.parameters, path.T, strict=True))
    candidates = []
    for other in [other for other in along if other != name]:
        a, b = sorted((name, other), key=lambda each: -along[each].mean())
        for sign, operation in _SIGNS.items():
            drift = _drift(operation(along[a], along[b]))
            if drift < 0.5 and max(3 * drift, 0.3) < min(_drift(along[a]), _drift(along[b])):
                value = float(operation(fit.parameters[a], fit.parameters[b]))
                candidates.append((drift, (a, b), f"{a}{sign}{b}", value))
    for _, pair, formula, value in sorted(candidates)[:2]:
        if _drift(np.array(interval := fit.interval(formula))) < 0.7:
            return pair, formula, value, interval
    return None


def _drift(values: np.ndarray) -> float:
    """The range of the values, as a share of the smallest."""
    return (
        float(np.ptp(values) / abs(values).min()) if np.isfinite(values).all() and values.all() else math.inf
    )


def about_counts(series: list[Series], epidemic: Epidemic, residuals: pd.DataFrame) -> Iterator[str]:
    """Warnings about columns that do not seem to count what `observe` says."""
    at_risk = {flow.source for flow in epidemic.flows if flow.target in epidemic.infected} - {
        *epidemic.infected
    }
    can_level_off = any(flow.target in at_risk for flow in epidemic.flows)
    for each in series:
        expected = residuals["expected"][residuals["column"] == each.column].to_numpy()
        rises = np.diff(each.counts)
        should_fall = each.is_flow or (
            each.target in epidemic.infected and any(flow.source == each.target for flow in epidemic.flows)
        )
        if should_fall and len(rises) >= 5 and rises.min() >= 0 and rises.any():
            is_endemic = can_level_off and expected[-1] > 0.99 * expected.max()
            levels_off = rises[-3:].mean() < 0.25 * rises.max() and not is_endemic
            if levels_off or re.search("cum|total", each.column, re.IGNORECASE):
                yield (
                    f"The counts in {each.column!r} never fall, so they look cumulative. Running totals are "
                    "neither people ill now nor new cases, and their errors are not independent. Take "
                    f"data[{each.column!r}].diff(), and observe that as a flow, such as ('S', 'I')."
                )
        miss = np.sum((each.counts - expected) ** 2) / (np.sum(each.counts**2) or math.inf)
        happens_once = epidemic.closed and each.is_flow and not can_level_off
        if happens_once and each.counts.sum() > 1.2 * max(epidemic.population, expected.sum()):
            yield (
                f"The new cases in {each.column!r} add up to {each.counts.sum():g}, but the epidemic has "
                f"only {epidemic.population:g} people. If the column counts those ill at each time, observe "
                "it as a compartment, such as 'I'. If not, set the population: epidemic.replace(N=...)."
            )
        elif epidemic.closed and not each.is_flow and each.counts.max() > 1.2 * epidemic.population:
            yield (
                f"{each.column!r} reaches {each.counts.max():g}, but the epidemic has only "
                f"{epidemic.population:g} people. Set its population: epidemic.replace(N=...)."
            )
        elif miss > 0.1 and each.t[0] > np.ptp(each.t) > 0:
            yield (
                f"The curve fits poorly, and the first row of {each.column!r} is at t = {each.t[0]:g}, long "
                "after the model starts at t = 0. If the outbreak began near that row, shift the times: "
                "data['t'] -= data['t'].min()."
            )
        elif miss > 0.8:
            yield (
                f"The best curve found is nowhere near {each.column!r}. Look at .plot(), then check the "
                "population, the first cases, the unit of time and the first guesses."
            )
