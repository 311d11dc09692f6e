"""Reasons not to believe an estimate, each in words that say what to do next."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from sirlab.fitting.unknowns import Unknowns

VAGUE = 100  # a confidence interval whose ends differ by this factor is no estimate
IntervalOf = Callable[[str], tuple[float, float]]


class FitWarning(UserWarning):
    """A fit was made, but it should not be trusted without a check."""


def about_estimates(
    estimates: dict[str, float],
    intervals: dict[str, tuple[float, float]],
    unknowns: Unknowns,
    paths: dict[str, np.ndarray],
    interval_of: IntervalOf,
) -> tuple[list[str], set[str]]:
    """Warnings, and the names that have no estimate. `paths` holds the values met along each profile."""
    messages: list[str] = []
    loose: set[str] = set()
    paired: set[str] = set()
    vague = [name for name, ends in intervals.items() if _is_vague(ends, unknowns.bounds[name])]
    for name in vague:
        if name not in paired and (found := _combination(estimates, name, paths[name], interval_of)):
            pair, formula, value, (low, high) = found
            only = "" if paired else "only "
            paired.update(pair)
            loose.update(each for each in pair if intervals[each][1] > 2 * intervals[each][0])
            messages.append(
                f"The data do not identify {pair[0]} and {pair[1]} separately: they fix {only}{formula}, "
                f"near {value:.2g} (95% confidence interval {low:#.3g} to {high:#.3g}). Many pairs fit "
                "about equally well. Take one of the two from other evidence and leave it out of free, or "
                "add data: later rows, or another column."
            )
    for name in [name for name in unknowns.names if name not in paired]:
        (low, high), value = intervals[name], estimates[name]
        bounds = unknowns.bounds[name]
        on = unknowns.bound_reached(name, value)
        is_full = name in unknowns.susceptible and value > 0.9999 * unknowns.room_for(name, estimates)
        if is_full and name not in vague:
            messages.append(
                f"The estimate of {name} is on its bound: nobody is immune, so the population allows no "
                f"more. Leave {name} out of free, or check the population: epidemic.replace(N=...)."
            )
        elif on in (low, high) and math.isfinite(high - low) and (low, high) != bounds:
            messages.append(
                f"The estimate of {name} is on its bound, {on:g}, so the bound chose it, not the data. "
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
    estimates: dict[str, float], name: str, path: np.ndarray, interval_of: IntervalOf
) -> tuple[tuple[str, str], str, float, tuple[float, float]] | None:
    """A difference, ratio, product or sum that is constant along `name`'s profile, while both parts move."""
    along = dict(zip(estimates, path.T, strict=True))
    candidates = []
    for other in [other for other in along if other != name]:
        a, b = sorted((name, other), key=lambda each: -along[each].mean())
        for sign, operation in _SIGNS.items():
            drift = _drift(operation(along[a], along[b]))
            if drift < 0.5 and max(3 * drift, 0.3) < min(_drift(along[a]), _drift(along[b])):
                value = float(operation(estimates[a], estimates[b]))
                candidates.append((drift, (a, b), f"{a}{sign}{b}", value))
    for _, pair, formula, value in sorted(candidates)[:2]:
        if _drift(np.array(interval := interval_of(formula))) < 0.7:
            return pair, formula, value, interval
    return None


def _drift(values: np.ndarray) -> float:
    """The range of the values, as a fraction of the smallest."""
    return (
        float(np.ptp(values) / abs(values).min()) if np.isfinite(values).all() and values.all() else math.inf
    )
