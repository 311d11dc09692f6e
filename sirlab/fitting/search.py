"""The search for the best curve, which should not depend on the first guess.

Guesses are scattered widely and improved on a log scale, where even an outbreak far too small or too fast
has a slope that leads towards the data. A change time, such as the day of a lockdown, needs more: the
likelihood has a kink at every row, and may have a local maximum between any two. So its whole range is tried.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from sirlab.fitting.changes import change_times, jump_times
from sirlab.fitting.curve import ROUGH_RTOL, Curve
from sirlab.fitting.descent import descend

STOPS = 20  # evenly over the range of a change time
HOPS = 8  # from row to row, on each side of the best change time


class Search:
    def __init__(self, curve: Curve) -> None:
        self.curve, self.unknowns = curve, curve.unknowns
        self.floor = curve.counts.max() / 1000
        self.rows = np.unique(np.concatenate([[0], *(each.t for each in curve.series)]))
        self.ranges = {}  # for the coordinate of each change time: its earliest and latest
        times = change_times(self.unknowns.epidemic)
        for k, (name, (low, high)) in enumerate(self.unknowns.bounds.items()):
            if name in times and max(low, 0) < min(high, self.rows[-1]):
                self.ranges[k] = (max(low, 0), min(high, self.rows[-1]))

    def best(self) -> np.ndarray:
        curve = self.curve
        curve.means(self.unknowns.guess)  # an epidemic that cannot run at all should say why
        starts = self.rough_starts()
        maxima = [self.climb(start) for start in (self.unknowns.guess, *starts)]
        log_likelihoods = np.array([curve.at_point(point) for point in maxima])
        # Of equal maxima, take the one that was found from the user's guess.
        best = maxima[np.argmax(log_likelihoods > log_likelihoods.max() - 1e-4)]

        fallback, jumps = starts[0], jump_times(flow.rate for flow in self.unknowns.epidemic.flows)
        for _ in range(len(self.ranges)):  # once one change time has moved, another may do better
            before = curve.at_point(best)
            for k in self.ranges:
                best = self.sweep(k, best, fallback)
                if self.unknowns.names[k] in jumps:
                    best = self.hop(k, best)
            if curve.at_point(best) < before + 0.01:
                break
            fallback = best
        return self.leap(best) if self.ranges else best

    def leap(self, best: np.ndarray) -> np.ndarray:
        """The best point after trying each value far higher and far lower.

        A change of rate may fit the other way round too: very many first cases, and a rate that then rises.
        """
        unknowns, landings = self.unknowns, []
        for k in set(range(len(best))) - set(self.ranges):
            for leap in np.outer([-9, 9], np.eye(len(best))[k]):  # about 10,000 times
                landings.append(self.roughly_held(np.clip(best + leap, unknowns.low, unknowns.high), k))
        for landing in sorted(landings, key=self.badness)[:3]:
            best = self.better(best, self.climb(landing))
        return best

    def climb(self, start: np.ndarray) -> np.ndarray:
        """The nearest maximum. The curve keeps them all, since the second best may be nearly as good."""
        point = self.curve.local_maximum(start)
        found = (point, self.curve.at_point(point))
        self.curve.maxima = tuple(sorted([*self.curve.maxima, found], key=lambda pair: -pair[1]))
        self.curve.tried += (found,)
        return point

    def misses(self, point: np.ndarray, rtol: float = ROUGH_RTOL) -> np.ndarray:
        return np.log((self.curve.means(point, rtol) + self.floor) / (self.curve.counts + self.floor))

    def badness(self, point: np.ndarray) -> float:
        try:
            return float(np.sum(self.misses(point, 1e-3) ** 2))  # it only ranks points
        except ValueError:
            return math.inf

    def rough_starts(self) -> list[np.ndarray]:
        """Up to three points, well apart, that fit best on a log scale."""
        unknowns, count = self.unknowns, 30 * len(self.unknowns.names)

        def improved(start: np.ndarray) -> np.ndarray:
            return descend(self.misses, start, unknowns.low, unknowns.high, 1e-3)

        wide = sorted(unknowns.scattered(unknowns.guess, 300, count, self.ranges), key=self.badness)
        rough = [improved(start) for start in (unknowns.guess, *wide[:4])]
        near = unknowns.scattered(min(rough, key=self.badness), 10, count // 2, self.ranges)
        rough = sorted([*rough, *map(improved, sorted(near, key=self.badness)[:2])], key=self.badness)
        starts = [rough[0]]
        for point in rough:
            if all(abs(point - start).max() > 0.3 for start in starts):
                starts.append(point)
        return starts[:3]

    def sweep(self, k: int, best: np.ndarray, fallback: np.ndarray) -> np.ndarray:
        """The best point after trying change time k all over its range."""
        stops: list[np.ndarray] = []
        edges = np.linspace(*self.ranges[k], min(STOPS, 2 * len(self.rows)) + 1)
        for time in (edges[:-1] + edges[1:]) / 2:
            start = min(
                (self.moved(each, k, time) for each in (best, fallback, *stops[-1:])), key=self.badness
            )
            stops.append(self.curve.held(self.roughly_held(start, k), k, 1e-3))
        maxima = map(self.climb, self.ranked(stops)[-3:])
        return self.better(best, self.ranked(maxima)[-1])

    def hop(self, k: int, best: np.ndarray) -> np.ndarray:
        """The best point after trying change time k between each of the nearby rows."""
        curve, (earliest, latest), time = self.curve, self.ranges[k], self.unknowns.values(best)[k]
        middles, top = (self.rows[:-1] + self.rows[1:]) / 2, curve.at_point(best)
        middles = middles[(earliest < middles) & (middles < latest)]
        stops = []
        for side in (middles[middles < time][::-1], middles[middles > time]):
            point = best
            for middle in side[:HOPS]:
                stops.append(point := curve.held(self.moved(point, k, middle), k, 1e-3))
                if curve.at_point(point) < top - 4 * curve.drop:
                    break
        for point in self.ranked(stops)[-3:]:
            best = self.better(best, self.climb(point))
        # A maximum may be on a kink, where a search in all directions at once stops short.
        row = self.rows[abs(self.rows - self.unknowns.values(best)[k]).argmin()]
        return self.better(best, curve.held(self.moved(best, k, min(max(row, earliest), latest)), k, 1e-10))

    def ranked(self, points: Iterable[np.ndarray]) -> list[np.ndarray]:
        """The points from worst to best. The curve keeps them, so that a profile can pass a local minimum."""
        scored = [(point, self.curve.at_point(point)) for point in points]
        self.curve.tried += tuple(scored)
        return [point for point, _ in sorted(scored, key=lambda pair: pair[1])]

    def better(self, old: np.ndarray, new: np.ndarray) -> np.ndarray:
        return new if self.curve.at_point(new) > self.curve.at_point(old) + 1e-4 else old

    def moved(self, point: np.ndarray, k: int, time: float) -> np.ndarray:
        point = point.copy()
        point[k] = math.asinh(time / self.unknowns.scale[k])
        return point

    def roughly_held(self, start: np.ndarray, k: int) -> np.ndarray:
        """The nearest point that fits well on a log scale, with the same coordinate k."""
        low, high = self.unknowns.low.copy(), self.unknowns.high.copy()
        low[k] = high[k] = start[k]
        return descend(self.misses, start, low, high, 1e-2)
