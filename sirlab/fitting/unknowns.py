"""The free values of a fit, and the scale on which they are searched for.

A point z stands for the values scale * sinh(z). That is a logarithmic scale, on which a guess ten times
too high is as near as one ten times too low, but it also reaches 0.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from sirlab.epidemic import Epidemic, Schedule
from sirlab.epidemic.counts import immune, start_names
from sirlab.validation import one_of, shown

REACH = 1e6  # how many times above its first guess a value without a bound is looked for


class Unknowns:
    susceptible: tuple[str, ...] = ()  # the free names such as S0

    def __init__(self, epidemic: Epidemic, free: Any, proportions: Iterable[str] = ()) -> None:
        free = [free] if isinstance(free, str) else sorted(free) if isinstance(free, set) else free
        if not isinstance(free, Iterable) or not (names := list(free)):
            raise ValueError(f"free must name what to estimate, as in ['beta', 'gamma'], not {shown(free)}.")
        known = values_of(epidemic)
        self.epidemic = epidemic
        self.names = list(dict.fromkeys(one_of("A name in free", name, known) for name in names))
        self.bounds: dict[str, tuple[float, float]] = {}
        rows, starts = [], start_names(epidemic).keys() & self.names
        first_cases = {name for name in starts if name[:-1] in epidemic.pooled.infected}
        self.susceptible = tuple(sorted(starts - first_cases))
        for name in self.names:
            if isinstance(guess := known[name], Schedule):
                raise ValueError(
                    f"{name} is a Schedule, which cannot be free. Give each period its own parameter in "
                    "the rate, as in '(early if t < 30 else late)*S*I/N'."
                )
            is_count = name not in epidemic.parameters
            if f"{name}0" in starts:
                raise ValueError(f"free has both {name} and {name}0, which are the same count. Keep one.")
            most = 1 if name in proportions else math.inf
            if name in first_cases and "N" not in self.names:
                most = epidemic.population
            elif name in self.susceptible and "N" not in self.names:
                most = guess + known[immune(epidemic)] + sum(known[each] for each in first_cases)
            given = free[name] if isinstance(free, Mapping) else None
            low, high = self.bounds[name] = _bounds(name, given, -math.inf if guess < 0 else 0, most)
            if name in self.susceptible and low < most < high:
                low, high = self.bounds[name] = (low, most)
            if not low < guess < high and low >= 0:
                usual = guess or (min(1, epidemic.population / 1000) if is_count else 0.1)
                guess = usual if low < usual < high else (low + high) / 2 if high < math.inf else 2 * low
            guess = min(max(guess, low), high)
            size = abs(guess) or min(1, high - low)
            limits = (low if low > -math.inf else -REACH * size, high if high < math.inf else REACH * size)
            rows.append((size if low < 0 else size / REACH, guess, *limits))
        self.scale, *values = np.array(rows, dtype=float).T
        self.guess, self.low, self.high = map(self.point, values)

    def point(self, values: np.ndarray) -> np.ndarray:
        return np.arcsinh(values / self.scale)

    def values(self, point: np.ndarray) -> np.ndarray:
        return self.scale * np.sinh(point)

    def named(self, point: np.ndarray) -> dict[str, float]:
        values = zip(self.bounds.items(), self.values(point).tolist(), strict=True)
        named = {name: min(max(value, low), high) for (name, (low, high)), value in values}
        return named | {name: min(named[name], self.room_for(name, named)) for name in self.susceptible}

    def room_for(self, name: str, values: Mapping[str, float]) -> float:
        """The most that S0 can be, with nobody immune. It depends on other free values, such as I0."""
        others = {each: value for each, value in values.items() if each not in self.susceptible}
        counts = self.epidemic.replace(**others).pooled.initial
        return counts[name[:-1]] + counts[immune(self.epidemic)]

    def check_bounds(self, name: str, value: float) -> None:
        low, high = self.bounds[name]
        if not low <= value <= high:
            raise ValueError(f"{name} = {value:g} is outside its bounds, {low:g} to {high:g}.")

    def epidemic_at(self, point: np.ndarray) -> Epidemic:
        return self.epidemic.replace(**self.named(point))

    def scattered(
        self, centre: np.ndarray, factor: float, count: int, ranges: Mapping[int, tuple[float, float]]
    ) -> np.ndarray:
        """Points spread evenly, and not at random, up to `factor` times either side of `centre`.

        The coordinates in `ranges` are instead spread evenly between two values.
        """
        from scipy.stats import qmc

        low = np.maximum(centre - math.log(factor), self.low)
        high = np.minimum(centre + math.log(factor), self.high)
        fractions = qmc.Halton(len(centre), scramble=False).random(count + 1)[1:]
        points = low + (high - low) * fractions
        for k, (first, last) in ranges.items():
            points[:, k] = np.arcsinh((first + (last - first) * fractions[:, k]) / self.scale[k])
        return points

    def bound_reached(self, name: str, value: float) -> float | None:
        """The bound that a value is on, if any. A log scale only comes near to 0."""
        size = abs(self.values(self.guess)[self.names.index(name)])
        ends = filter(math.isfinite, self.bounds[name])
        return next((end for end in ends if abs(value - end) <= 1e-6 * (100 * abs(end) or size)), None)

    def is_out_of_reach(self, point: np.ndarray) -> bool:
        """Whether a value with no bound has gone as far as the search does."""
        low, high = np.array(list(self.bounds.values())).T
        return bool(
            ((point > self.high - 1e-2) & np.isinf(high) | (point < self.low + 1e-2) & np.isinf(low)).any()
        )


def values_of(epidemic: Epidemic) -> dict[str, Any]:
    """Everything that `epidemic.replace` can set."""
    totals = epidemic.pooled.initial
    starts = {key: totals[name] for key, name in start_names(epidemic).items()}
    return {"N": epidemic.population, **starts, **totals, **epidemic.initial, **epidemic.parameters}


def _bounds(name: str, given: Any, least: float, most: float) -> tuple[float, float]:
    try:
        low, high = (None, None) if given is None else given
        low, high = float(least if low is None else low), float(most if high is None else high)
        if low < high and not isinstance(given, str):
            return low, high
    except (TypeError, ValueError):
        pass
    raise ValueError(
        f"The bounds of {name} must be (lowest, highest), such as (0, 5) or (0.1, None), not {shown(given)}. "
        f"A first guess goes in the epidemic: epidemic.replace({name}=...)."
    )
