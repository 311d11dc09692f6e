"""The Markov chain on the full state space, as matrices to look at.

Entry [j, i] is about moving from state i to state j, as in `DTMCModel.matrix`: so p' = T @ p.
"""

import math
from typing import Any

import numpy as np
import sympy as sp
from scipy import sparse

from sirlab.algebra.notation import N
from sirlab.epidemic import Epidemic
from sirlab.exact import master
from sirlab.exact.master import MAX_DENSE
from sirlab.exact.reading import formula
from sirlab.exact.state_space import MAX_STATES, StateSpace, every_choice
from sirlab.validation import number, one_of, positive

_STATE_LIMITS = {"dense": MAX_DENSE, "sparse": MAX_STATES, "symbolic": 200}
_SMALLER = "fewer people, as in epidemic.replace(N=5), in a closed population of whole people"


def states(epidemic: Epidemic) -> np.ndarray:
    """A row of counts for each state, in the matrices' order: (N, 0, 0), (N-1, 1, 0) ... (0, 0, N)."""
    with formula("states", epidemic, _SMALLER):
        return StateSpace.full(epidemic).counts


def generator(epidemic: Epidemic, *, t: float = 0, form: str = "dense") -> Any:
    """Q at time `t`: Q[j, i] is the rate of jumping from state i to state j, and each column sums to 0.

    `form` is "dense" for a NumPy array, "sparse" for a SciPy one, or "symbolic" for SymPy, in the parameters.
    """
    t, limit = number("t", t, minimum=0), _STATE_LIMITS[one_of("form", form, _STATE_LIMITS)]
    with formula("generator", epidemic, _SMALLER + ("" if form == "sparse" else ", or form='sparse'")):
        space = StateSpace.full(epidemic, limit)
    Q = space.generator(space.system.values_at(t), t)
    if form != "symbolic":
        return Q.toarray() if form == "dense" else Q
    Q = sp.zeros(space.size)
    total = {} if "N" in epidemic.parameters else {N: sp.Integer(epidemic.population)}
    for flow, i in np.argwhere(space.after >= 0).tolist():
        counts = zip(epidemic.compartments, space.counts[i].tolist(), strict=True)
        rate = epidemic.flows[flow].rate.xreplace(total | {sp.Symbol(k): sp.Integer(n) for k, n in counts})
        rate = sp.S.Zero if rate is sp.nan else rate  # 0/0 in an empty group
        Q[int(space.after[flow, i]), i] += rate
        Q[i, i] -= rate
    return Q


def transition_matrix(
    epidemic: Epidemic, dt: float, rule: str = "one_event", *, probability: str = "exponential", t: float = 0
) -> np.ndarray:
    """T[j, i] is the probability of being in state j at t + dt, from state i at t. Each column sums to 1.

    - "one_event": at most one event in a step, so T = 1 + Q dt.
    - "binomial": one step of `BinomialChainModel(epidemic, dt, probability)`.
    - "continuous": any number of events, as in `GillespieModel`, so T = exp(Q dt).

    As in the models, a step is split where a Schedule changes.
    """
    dt, t = positive("dt", dt), number("t", t, minimum=0)
    one_of("rule", rule, ["one_event", "binomial", "continuous"])
    one_of("probability", probability, ["exponential", "linear"])
    if probability == "linear" and rule != "binomial":
        raise ValueError(f"probability='linear' belongs to rule='binomial', not to {rule!r}. Leave it out.")
    with formula("transition_matrix", epidemic, _SMALLER + ", or exact.distribution for one compartment"):
        space, T = StateSpace.full(epidemic, MAX_DENSE), None
        changes = [time for time, _, _ in space.system.timeline.segments(t + dt * (1 - 1e-9)) if time > t]
        for start, step in zip([t, *changes], np.diff([0, *(time - t for time in changes), dt]), strict=True):
            values = space.system.values_at(start)
            if rule == "one_event":
                part = _one_event(space.generator(values, start).toarray(), step)
            elif rule == "binomial":
                part = _binomial(space, space.rates(values, start), step, probability == "linear")
            elif master.varies(epidemic, values):
                work, solve = master.solver(epidemic, space, values, start, np.array([start + step]))
                master.require_affordable(work * (1 + space.size**2 / master.OVERHEAD), space, t + dt)
                part = np.maximum(solve(np.eye(space.size), sparse.eye_array(space.size))[0], 0)
            else:
                squarings = math.log2(2 + float(space.rates(values, start).max()) * float(step))
                master.require_affordable(squarings * space.size**3 / 10, space, t + dt)
                part = master.exponential(space.generator(values, start), step)
            T = part if T is None else part @ T
    return np.asarray(T)


def _require_short(dt: float, rate: float, what: str, alternative: str) -> None:
    if rate * dt > 1 + 1e-12:
        digits = 10.0 ** (2 - math.floor(math.log10(1 / rate)))
        raise ValueError(
            f"dt = {dt:g} is too long: in one state, the probability of {what} would be {rate * dt:.4g}. "
            f"The largest safe dt is {math.floor(digits / rate + 1e-10) / digits:.3g}. "
            f"Any dt suits {alternative}."
        )


def _one_event(Q: np.ndarray, dt: float) -> np.ndarray:
    _require_short(dt, -Q.diagonal().min(), "an event", "rule='binomial' or rule='continuous'")
    return np.maximum(np.eye(len(Q)) + Q * dt, 0)


def _binomial(space: StateSpace, rates: np.ndarray, dt: float, linear: bool) -> np.ndarray:
    """Draw the flows in turn. Each takes a binomial number of those in its source who have not yet moved."""
    from scipy.stats import binom

    system, counts = space.system, space.counts
    exits = (system.change < 0) @ rates  # [compartment, state]
    hazard = exits / np.maximum(counts.T, 1)
    if linear:
        _require_short(dt, hazard.max(), "leaving a compartment", "probability='exponential'")
    leave = np.minimum(hazard * dt, 1) if linear else -np.expm1(-hazard * dt)
    remain = 1 - leave if linear else np.exp(-hazard * dt)
    p_flow = leave[system.source] * rates / np.where(rates > 0, exits[system.source], 1)  # per person

    T = np.eye(space.size)  # column i: the distribution so far, in a step that began in state i
    for source in np.unique(system.source):
        flows = np.flatnonzero(system.source == source)
        now, began = np.nonzero(T)
        weight, waiting = T[now, began], counts[began, source]
        for turn, flow in enumerate(flows):
            rest = remain[source] + p_flow[flows[turn:]].sum(axis=0)
            p_given_rest = np.minimum(p_flow[flow] / np.where(rest > 0, rest, 1), 1)[began]
            may_move = np.where(p_given_rest > 0, waiting, 0)
            master.require_affordable(2000 * np.sum(may_move + 1.0), space, dt)
            row, moved = every_choice(may_move)
            weight = weight[row] * binom.pmf(moved, waiting[row], p_given_rest[row])
            now = space.index(counts[now[row]] + moved[:, None] * system.change[:, flow].astype(int))
            began, waiting = began[row], waiting[row] - moved
        T = sparse.coo_array((weight, (now, began)), T.shape).toarray()
    return T
