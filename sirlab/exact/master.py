"""The master equation (Kolmogorov's forward equations), dp/dt = Q p. p holds each state's probability."""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import gammaln, xlogy

from sirlab import limits
from sirlab.algebra.codegen import evaluate
from sirlab.algebra.notation import t
from sirlab.algebra.turning import turning_points
from sirlab.epidemic import Epidemic
from sirlab.exact.reading import NotCovered, formula, with_numbers
from sirlab.exact.state_space import StateSpace
from sirlab.validation import number, one_of, time_points

# Work is counted in multiplications by an entry of a sparse matrix: a laptop does about 1e9 a second.
MAX_WORK = 3e10
OVERHEAD = 10_000  # of one call to NumPy
MAX_DENSE = 2_000  # states
NEGLIGIBLE = 1e-150  # smaller probabilities are dropped: arithmetic on their products is slow

# solve(p, observe) gives p at the last time, and observe @ p at every time.
Solver = Callable[[np.ndarray, Any], tuple[np.ndarray, np.ndarray]]


def distribution(epidemic: Epidemic, compartment: str, times: Any) -> np.ndarray:
    """Entry [j, k] is the probability that `compartment` holds k people at times[j], for k from 0 to N.

    `GillespieModel` samples from it. This serves any closed epidemic with few enough states.
    One time, given as a number, gives one row.
    """
    instead = "GillespieModel(epidemic).run_many(1000, times=times) to sample it"
    with formula("distribution", epidemic, instead):
        members = epidemic.members[one_of("compartment", compartment, epidemic.members)]
        is_single = np.isscalar(times)
        points = time_points([number("times", times, minimum=0)] if is_single else times)
        space = StateSpace.reachable(epidemic)
        counts = space.counts @ np.isin(epidemic.compartments, members)
        shape = int(max(epidemic.population, counts.max())) + 1, space.size
        limits.check_size(len(points), shape[0])
        observe = sparse.csr_array((np.ones(space.size), (counts, range(space.size))), shape)

        wanted, repeats = np.unique(points, return_inverse=True)
        plan = []
        for start, end, values in space.system.timeline.segments(wanted[-1]):
            inside = wanted[(start < wanted) & (wanted <= end)]
            plan.append((len(inside), *solver(epidemic, space, values, start, np.union1d(inside, end))))
            require_affordable(sum(work for _, work, _ in plan), space, wanted[-1])

        p = np.zeros(space.size)
        p[space.start] = 1
        rows = [(observe @ p)[None]] if wanted[0] == 0 else []
        for kept, _, solve in plan:
            p, observed = solve(p, observe)
            rows.append(observed[:kept])
    probabilities = np.maximum(np.concatenate(rows), 0)[repeats]
    probabilities /= probabilities.sum(axis=1, keepdims=True)
    return probabilities[0] if is_single else probabilities


def require_affordable(work: float, space: StateSpace, t_end: float) -> None:
    if not work <= MAX_WORK:
        raise NotCovered(
            f"following {space.size:,} states to t = {t_end:g} at these rates is {work / MAX_WORK:.2g} times "
            "the limit on work. Fewer people, slower rates or an earlier end would help"
        )


def varies(epidemic: Epidemic, values: np.ndarray) -> bool:
    """Whether the rates depend on t during the segment that has these values."""
    rates = epidemic.system.formulas.expressions
    return any(rate.has(t) and with_numbers(epidemic, rate, values).has(t) for rate in rates)


def solver(
    epidemic: Epidemic, space: StateSpace, values: np.ndarray, start: float, times: np.ndarray
) -> tuple[float, Solver]:
    """(its work, the cheapest method) to get from `start` through `times`, within one segment."""
    span, entries = float(times[-1] - start), space.after.size + 2 * space.size
    if varies(epidemic, values):
        sample = space.counts[:: max(1, space.size // 199)].T[:, :, None]
        rates = evaluate(space.system.formulas, sample, values, np.linspace(start, times[-1], 257))
        events = span * np.nan_to_num(rates.sum(axis=0)).max(axis=0).mean()
        edges = [start, *turning_points(space.system.formulas, values, start, times[-1]), times[-1]]
        calls = 4 * events + 100 * len(edges)
        solve = partial(_integrate, space, values, edges, times, 3 * calls + 20_000)
        return calls * 5 * (entries + 2 * OVERHEAD), solve
    fastest = float(space.rates(values, start).sum(axis=0).max())
    work = (1.3 * fastest * span + 40) * (entries + OVERHEAD)
    # Gaps that differ only by rounding are made equal, so that they share one matrix exponential.
    gaps = [float(f"{gap:.13g}") for gap in np.diff(times, prepend=start)]
    squarings = math.log2(2 + min(fastest * span, 1e308))
    dense_work = len(set(gaps)) * (squarings + 20) * (space.size**3 / 10 + 3 * OVERHEAD)
    if space.size <= MAX_DENSE and dense_work < work:
        return dense_work, lambda p, observe: _leap(space.generator(values, start), gaps, p, observe)
    return work, lambda p, observe: _uniformise(space.generator(values, start), times - start, p, observe)


def _uniformise(Q: Any, times: np.ndarray, p: np.ndarray, observe: Any) -> tuple[np.ndarray, np.ndarray]:
    """p(t) = sum over k of Poisson(k; rate t) P^k p, where P = 1 + Q/rate is a matrix of probabilities.

    A tick is one multiplication by P, and `ticks` holds the mean number of them before each time.
    """
    rate = -Q.diagonal().min() or 1 / times[-1]
    P = (sparse.eye_array(len(p)) + Q / rate).tocsr()
    P.data = np.maximum(P.data, 0)
    stride = min(4000, max(100, 4e6 / observe.shape[0]))  # ticks at a time, to bound the memory
    ticks, rows = rate * times, []
    while ticks.size:
        if p[Q.diagonal() < 0].sum() < 1e-30:  # no state that can still be left has any probability
            rows.append(np.tile(observe @ p, (len(ticks), 1)))
            break
        reach = min(stride, ticks[:500][-1])
        due = int(ticks.searchsorted(reach, side="right"))
        k = np.arange(int(reach + 9 * math.sqrt(reach) + 25))
        means = np.append(ticks[:due], reach)[:, None]
        weights = np.exp(xlogy(k, means) - means - gammaln(k + 1))
        weights[weights < NEGLIGIBLE] = 0
        weights /= weights.sum(axis=1, keepdims=True)
        seen, end = np.zeros((len(k), observe.shape[0])), np.zeros(len(p))
        for step, (is_seen, weight) in enumerate(zip(weights[:-1].any(axis=0), weights[-1], strict=True)):
            if is_seen:
                seen[step] = observe @ p
            if weight:
                end += weight * p
            p = P @ p
            if step % 16 == 0:
                p[p < NEGLIGIBLE] = 0
        rows.append(weights[:-1] @ seen)
        p, ticks = end, ticks[due:] - reach
    return p, np.concatenate(rows)


def exponential(Q: Any, time: float) -> np.ndarray:
    """exp(Q time), dense, by squaring a short step.

    Unlike a general routine it never subtracts, and keeps each column's sum at 1 however stiff Q is.
    """
    rate, identity = -Q.diagonal().min(), np.eye(Q.shape[0])
    if rate == 0:
        return identity
    squarings = max(0, math.ceil(math.log2(rate) + math.log2(time)))
    ticks = rate * math.ldexp(time, -squarings)
    P, T = (sparse.eye_array(len(identity)) + Q / rate).maximum(0), identity
    for k in range(20, 0, -1):  # the series for exp(ticks P)
        T = identity + (ticks / k) * (P @ T)
    floor = NEGLIGIBLE * (np.abs(Q.data[Q.data != 0]).min() / rate)  # far below any event's probability
    for _ in range(squarings):
        T /= T.sum(axis=0)
        T[floor > T] = 0
        T = T @ T
    return T / T.sum(axis=0)


def _leap(Q: Any, gaps: list[float], p: np.ndarray, observe: Any) -> tuple[np.ndarray, np.ndarray]:
    """Go from each time to the next with one dense matrix, exp(Q gap)."""
    step, rows = lru_cache(maxsize=8)(partial(exponential, Q)), []
    for gap in gaps:
        p = step(gap) @ p
        rows.append(observe @ p)
    return p, np.array(rows)


def _integrate(
    space: StateSpace,
    values: np.ndarray,
    edges: list[float],
    times: np.ndarray,
    calls_left: float,
    p: np.ndarray,
    observe: Any,
) -> tuple[np.ndarray, np.ndarray]:
    """Runge-Kutta, for rates that depend on t. `p` may have several columns.

    It restarts at each of `edges`, the rates' turning points, so that it steps over no pulse.
    """
    from scipy.integrate import DOP853

    # Each event takes probability from its state, and gives it to the next.
    events = np.flatnonzero(space.after >= 0)
    shape, ones = (space.size, space.after.size), np.ones(len(events))
    transfer = sparse.csr_array((ones, (space.after.ravel()[events], events)), shape)
    transfer -= sparse.csr_array((ones, (events % space.size, events)), shape)

    def change(time: float, flat: np.ndarray) -> np.ndarray:
        flux = space.rates(values, time)[:, :, None] * flat.reshape(space.size, -1)
        return (transfer @ flux.reshape(shape[1], -1)).ravel()

    rows: list[np.ndarray] = []
    for start, end in pairwise(edges):
        ode = DOP853(change, start, p.ravel(), end, rtol=1e-9, atol=1e-13)
        while ode.status != "finished":
            ode.step()
            if ode.status == "failed" or ode.nfev > calls_left:
                raise NotCovered(
                    f"its rates are too fast, or change too fast, to follow past t = {ode.t:.6g}"
                )
            if (due := times[len(rows) : times.searchsorted(ode.t, side="right")]).size:
                between = ode.dense_output()
                rows += [observe @ between(time).reshape(p.shape) for time in due]
        p, calls_left = ode.y.reshape(p.shape), calls_left - ode.nfev
    return p, np.array(rows)
