"""How long an infection lasts, and what it looks like until then.

In SIS the number infected rises and falls by one. Its recursions only add, and work in logarithms,
so they keep their digits even when extinction takes 1e40 days.
"""

import numpy as np
from scipy.sparse.linalg import MatrixRankWarning, spsolve
from scipy.special import log_softmax

from sirlab.epidemic import Epidemic
from sirlab.epidemic.doubts import require_infected
from sirlab.exact import reading
from sirlab.exact.reading import NotCovered, formula
from sirlab.exact.state_space import StateSpace
from sirlab.quiet import ignoring
from sirlab.validation import one_of

MAX_SIS_PEOPLE = 200_000
MAX_SOLVED_STATES = 25_000


def quasi_stationary_distribution(epidemic: Epidemic) -> np.ndarray:
    """Entry k (0 to N) is the long-run probability that k are infected in SIS, given no extinction."""
    instead = (
        "exact.distribution at a late time, divided by the probability that the infection has not died out"
    )
    with formula("quasi_stationary_distribution", epidemic, instead):
        return np.append(0.0, np.exp(_log_quasi_stationary(*_ups_and_downs(epidemic))))


def mean_extinction_time(epidemic: Epidemic, start: str = "initial") -> float:
    """The mean time until nobody is infected, in the continuous-time chain of a small closed epidemic.

    SIS may be large, and may have `start="quasi_stationary"`. A time beyond 1e308 is given as infinity.
    """
    one_of("start", start, ["initial", "quasi_stationary"])
    with formula("mean_extinction_time", epidemic, "GillespieModel(epidemic).run_many(1000).duration()"):
        require_infected(epidemic, "Exact theory")
        if start == "initial" and not any(epidemic.initial[name] for name in epidemic.infected):
            return 0.0
        if start == "initial" and not _is_one_count(epidemic):
            return _by_linear_system(epidemic)
        up, down = _ups_and_downs(epidemic)
        with np.errstate(divide="ignore", over="ignore"):
            if start == "quasi_stationary":  # the only way out is the recovery of a last case
                return float(np.exp(-_log_quasi_stationary(up, down)[0] - np.log(down[0])))
            # The mean time to fall from k to k - 1 is (1 + up[k] * that from k + 1 to k) / down[k].
            fall = [-np.inf]
            for log_up, log_down in zip(np.log(up[::-1]), np.log(down[::-1]), strict=True):
                fall.append(np.logaddexp(0, log_up + fall[-1]) - log_down)
            return float(np.exp(fall[::-1][: int(epidemic.initial[epidemic.infected[0]])]).sum())


def _is_one_count(epidemic: Epidemic) -> bool:
    """Whether people move between just two compartments, one of them the infected one."""
    ends = {end for flow in epidemic.flows for end in (flow.source, flow.target)}
    return (
        len(ends) == 2 and None not in ends and len(epidemic.infected) == 1 and epidemic.infected[0] in ends
    )


def _ups_and_downs(epidemic: Epidemic) -> tuple[np.ndarray, np.ndarray]:
    """The rates at which the number infected rises and falls, when it is 1, 2 ... N."""
    require_infected(epidemic, "Exact theory")
    if not _is_one_count(epidemic):
        raise NotCovered("the formula is for SIS, where people move between just two compartments")
    reading.constant_rates(epidemic)
    reading.require_whole_people(epidemic, epidemic.compartments)
    system = epidemic.system
    ends = [int(system.source[0]), int(system.target[0])]
    healthy, infected = sorted(ends, key=lambda end: int(system.is_infected[end]))
    people = int(system.start[ends].sum())
    if not 0 < people <= MAX_SIS_PEOPLE:
        raise NotCovered(f"it has {people:,} people, and the formula takes from 1 to {MAX_SIS_PEOPLE:,}")
    counts = np.tile(system.start.astype(np.int64), (people + 1, 1))
    counts[:, infected], counts[:, healthy] = np.arange(people + 1), np.arange(people, -1, -1)
    space = StateSpace(epidemic, counts)
    rates = space.rates(system.values_at(0), 0.0)[:, space.index(counts)]  # [flow, number infected]
    up, down = (system.infected_change > 0) @ rates, (system.infected_change < 0) @ rates
    if up[0] > 0:
        raise NotCovered("infection arrives from outside, so it never dies out permanently")
    if not down[1:].all():
        raise NotCovered(
            f"nobody recovers when {down[1:].argmin() + 1} are infected, so it may never die out"
        )
    return up[1:], down[1:]


def _log_quasi_stationary(up: np.ndarray, down: np.ndarray) -> np.ndarray:
    """A distribution q is quasi-stationary if a chain that starts from q divides its time as q does.

    The time x[k] spent with k infected obeys down[k] x[k] = up[k - 1] x[k - 1] + P(it starts at k or above).
    So put x, scaled to a sum of 1, in the place of q until it settles. Both are held as logarithms.
    """
    top = int(np.argmin(up > 0)) + 1  # the highest count that one case can lead to
    if top < len(up) and (up.any() or down[0] > down.min()):
        raise NotCovered(f"infection stops when {top} are infected, so the answer depends on the start")
    log_down = np.log(down[:top])
    weight = np.append(0.0, np.cumsum(np.log(up[: top - 1]) - log_down[1:]))
    q = log_softmax(weight)
    for _ in range(max(300, 2_000_000 // (top + 100))):
        at_least = np.logaddexp.accumulate(q[::-1])[::-1]
        x = weight + np.logaddexp.accumulate(at_least - log_down - weight)
        q, previous = log_softmax(x), q
        if np.abs(q - previous)[q > -700].max() < 1e-13 + 4e-15 * np.abs(weight[q > -700]).max():
            return np.append(q, np.full(len(up) - top, -np.inf))
    raise NotCovered("it has several long-lived levels, and moves between them too slowly")


def _by_linear_system(epidemic: Epidemic) -> float:
    """The mean times m from the states with infection solve m Q = -1."""
    reading.constant_rates(epidemic)
    space, system = StateSpace.reachable(epidemic, MAX_SOLVED_STATES), epidemic.system
    going = np.flatnonzero(space.counts @ system.is_infected[:-1])
    Q = space.generator(system.values_at(0), 0.0)[going][:, going]
    with ignoring(MatrixRankWarning):
        means = spsolve(-Q.T.tocsc(), np.ones(len(going)), permc_spec="MMD_AT_PLUS_A")
    if not (means.min() > 0 and means.max() * -Q.diagonal().min() < 1e10):
        raise NotCovered("the infection lasts for ever, or so long that rounding would make the answer wrong")
    return float(means[going.searchsorted(space.start)])
