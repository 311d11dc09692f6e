"""The exact likelihood of the continuous-time Markov chain, observed in full at a few times.

It is the product, over the gaps between rows, of P(next row | this row). The two rows say how many
times each flow fired, so only the states between them matter: a few thousand for Eyam, not 34,000.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import gammaln, xlogy

from sirlab.epidemic import Epidemic
from sirlab.fitting.descent import descend
from sirlab.fitting.likelihood import Likelihood
from sirlab.fitting.result import Comparison, Fit, Runs
from sirlab.fitting.table import as_table, column_of, times_of
from sirlab.fitting.unknowns import Unknowns
from sirlab.models.gillespie import GillespieModel
from sirlab.validation import one_of, shown

MAX_STATES = 100_000
MAX_JUMPS = 10_000  # between two rows


def fit_chain(
    epidemic: Epidemic,
    data: pd.DataFrame | Mapping[str, Any],
    observe: Mapping[str, str],
    free: str | Iterable[str] | Mapping[str, tuple[float | None, float | None] | None],
) -> Fit:
    """Fit the continuous-time Markov chain to exact counts of a small, closed outbreak, such as Eyam's.

    `observe` maps columns to all the compartments, or all but one: `{"S": "S", "I": "I"}`. The chain starts
    from the first row, so the epidemic gives only the population and the first guesses.
    """
    if not isinstance(epidemic, Epidemic):
        raise ValueError(f"epidemic must be an Epidemic, such as sir(0.5, 0.2), not {shown(epidemic)}.")
    unknowns = Unknowns(epidemic, free)
    for name in unknowns.names:
        one_of("The chain starts from the first row, so a name in free", name, epidemic.parameters)
    system = epidemic.system
    if (
        not epidemic.closed
        or epidemic.non_hosts
        or np.linalg.matrix_rank(system.change) < len(epidemic.flows)
    ):
        raise ValueError(
            "fit_chain needs counts that show how many people each flow moved: a closed epidemic in which "
            "nobody returns to a compartment, such as SIR or SEIR. Use sirlab.fit for this one."
        )
    if system.formulas.depend_on_time or system.timeline.segment_at(0).end < math.inf:
        raise ValueError(
            "fit_chain needs rates that do not change with time. Use sirlab.fit for this epidemic."
        )
    t, states = _states(epidemic, as_table(data), observe)
    unknowns.epidemic = epidemic.replace(**dict(zip(epidemic.compartments, states[0].tolist(), strict=True)))
    chain = Chain(unknowns, t, states)
    start = chain.rough_estimate()
    if chain.of(start) == -math.inf:
        raise ValueError(
            "This epidemic cannot produce these counts. Look for new cases after a row with nobody infected, "
            "or a fixed rate that is 0."
        )
    result = ChainFit(chain, chain.local_maximum(start), observe)
    result._warn()
    return result


def _states(epidemic: Epidemic, table: pd.DataFrame, observe: Any) -> tuple[np.ndarray, np.ndarray]:
    """The times in order, and every compartment's count at each."""
    names = epidemic.compartments
    if not isinstance(observe, Mapping):
        raise ValueError(
            f"observe must be a dictionary, such as {{'S': 'S', 'I': 'I'}}, not {shown(observe)}."
        )
    seen = {
        one_of(f"The compartment that {column!r} counts", name, names): column_of(
            table, column, whole="The chain counts whole people."
        )
        for column, name in observe.items()
    }
    if len(seen) < max(len(names) - 1, len(observe)):
        raise ValueError(
            f"fit_chain needs one column each for all of {', '.join(names)}, or all but one. For "
            "fewer, use sirlab.fit."
        )
    table.attrs = {}  # its rates are per unit of t, whatever that is
    t = times_of(table, epidemic.time_unit).t
    if len(t) < 2 or len(set(t)) < len(t):
        raise ValueError("fit_chain needs two or more rows, each at a different time t.")
    rest = epidemic.population - np.sum(list(seen.values()), axis=0)
    for row in np.flatnonzero((rest < 0) | (rest % 1 > 0) | ((rest > 0) & (len(seen) == len(names)))):
        raise ValueError(
            f"At t = {t[row]:g} the data count {epidemic.population - rest[row]:g} people, but the epidemic "
            f"has {epidemic.population:g}. Set its population: epidemic.replace(N=...)."
        )
    return np.sort(t), np.column_stack([seen.get(name, rest) for name in names])[np.argsort(t)]


class Chain(Likelihood):
    """`states` has the counts at each time, and `fired[gap, flow]` the events between two of the times."""

    def __init__(self, unknowns: Unknowns, t: np.ndarray, states: np.ndarray) -> None:
        self.unknowns, self.t, self.states = unknowns, t, states
        epidemic = unknowns.epidemic
        change = epidemic.system.change
        self.fired = np.rint(np.linalg.lstsq(change, np.diff(states, axis=0).T)[0].T).astype(np.int64)
        for row in np.flatnonzero(
            (self.fired @ change.T != np.diff(states, axis=0)).any(1) | (self.fired < 0).any(1)
        ):
            raise ValueError(
                f"No flow of this epidemic leads from the counts at t = {t[row]:g} to those at t = "
                f"{t[row + 1]:g}: people would have to move backwards. Check those rows, or use sirlab.fit, "
                "which allows for error."
            )
        sizes = np.prod(self.fired + 1.0, axis=1)
        if sizes.sum() > MAX_STATES:
            raise ValueError(
                f"This outbreak has {sizes.sum():,.0f} states between its rows, and the exact likelihood can "
                f"take {MAX_STATES:,}. Use sirlab.fit."
            )
        # Each gap has a box of states, numbered by how often each flow has fired. The boxes lie end to end.
        self.last = np.cumsum(sizes).astype(int) - 1
        self.first = np.append(0, self.last[:-1] + 1)
        gap = np.repeat(np.arange(len(sizes)), sizes.astype(np.intp))
        so_far = np.hstack([np.indices(box).reshape(len(box), -1) for box in self.fired + 1])
        counts = states[gap].T + change @ so_far
        self.counts, self.time = np.maximum(counts, 0), np.diff(t)[gap] * (counts >= 0).all(axis=0)
        # Each event inside a box: its flow, and the states that it leads from and to.
        self.flow, self.source = np.nonzero(so_far < self.fired[gap].T)
        strides = (sizes[:, None] / np.cumprod(self.fired + 1, axis=1)).astype(int)
        self.target = self.source + strides[gap[self.source], self.flow]

    def of(self, point: np.ndarray) -> float:
        """By uniformisation: a Poisson number of jumps, some of which go nowhere. No term is negative."""
        rates = np.nan_to_num(self.unknowns.epidemic_at(point).rates(list(self.counts))) * self.time
        leaving = rates.sum(axis=0)
        if (pace := leaving.max() + 1) > MAX_JUMPS or rates.min() < 0:
            raise ValueError("The rates are negative, or too fast for the exact likelihood. Use sirlab.fit.")
        moves = (rates[self.flow, self.source] / pace, (self.target, self.source))
        jump = sparse.csr_array(moves, shape=(len(leaving),) * 2) + sparse.diags_array(1 - leaving / pace)
        jumps = np.arange(int(pace + 6 * math.sqrt(pace)) + self.fired.sum(axis=1).max() + 10)
        p, arrived = np.zeros(len(leaving)), np.zeros(len(self.last))
        p[self.first] = 1
        for probability in np.exp(xlogy(jumps, pace) - pace - gammaln(jumps + 1)):
            arrived += probability * p[self.last]
            p = jump @ p
        return float(np.log(arrived).sum()) if arrived.all() else -math.inf

    def expected_firings(self, point: np.ndarray) -> np.ndarray:
        """Roughly how often each flow fires in each gap: its mean rate at the two ends, times the gap."""
        rates = self.unknowns.epidemic_at(point).rates(list(self.states.T)).T
        return (rates[1:] + rates[:-1]) / 2 * np.diff(self.t)[:, None]

    def rough_estimate(self) -> np.ndarray:
        guess, low, high = self.unknowns.guess, self.unknowns.low, self.unknowns.high

        def misses(point: np.ndarray) -> np.ndarray:
            return np.log((self.expected_firings(point).sum(0) + 1e-6) / (self.fired.sum(0) + 0.1))

        return np.clip(descend(misses, guess, low, high, 1e-6), low, high)


class ChainFit(Fit):
    """Its expected counts are one gap ahead: the mean of runs that start from the row before."""

    def __init__(self, chain: Chain, best: np.ndarray, observe: Mapping[str, str]) -> None:
        self._chain, self._observe = chain, dict(observe)
        self._title, self._likelihood = "Markov chain fit", chain
        self._settle(best)

    def _compare(self) -> Comparison:
        chain, observe, epidemic, rows = self._chain, self._observe, self.epidemic, []
        for k, gap in enumerate(np.diff(chain.t)):
            start = dict(zip(epidemic.compartments, chain.states[k].tolist(), strict=True))
            runs = GillespieModel(epidemic.replace(**start)).run_many(1000, times=[gap], seed=k)
            for column, name in observe.items():
                count, ends = chain.states[k + 1, epidemic.compartments.index(name)], runs[name][:, -1]
                rows.append((column, chain.t[k + 1], count, ends.mean(), max(ends.var(), 1e-3)))
        table = pd.DataFrame(rows, columns=["column", "t", "observed", "expected", "variance"])
        table = table.sort_values(
            "column", key=lambda c: c.map(list(observe).index), kind="stable", ignore_index=True
        )
        variance = table.pop("variance").to_numpy()
        return Comparison(table, variance)

    def _prediction(self) -> Runs:
        t = self._chain.t
        ensemble = GillespieModel(self.epidemic).run_many(1000, t[-1] - t[0], seed=0)
        return Runs(ensemble, t[0], self._observe)
