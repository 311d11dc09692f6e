"""The states of a closed epidemic, and the events that lead from one to another."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from sirlab.algebra.codegen import evaluate
from sirlab.algebra.notation import t
from sirlab.algebra.roles import populations, routes_of
from sirlab.epidemic import Epidemic
from sirlab.exact import reading
from sirlab.exact.reading import NotCovered

MAX_STATES = 500_000
MAX_ENTRIES = 4_000_000  # states times flows, or times compartments


class StateSpace:
    """`counts` has a row for each state, in order. `after[flow, state]` is where an event leads, or -1."""

    def __init__(self, epidemic: Epidemic, counts: np.ndarray) -> None:
        counts = counts[_keys(counts).argsort()]
        self.system, self.counts, self.size = epidemic.system, counts, len(counts)
        self._columns = np.ascontiguousarray(counts.T, dtype=float)
        self._keys = _keys(counts)
        self.start = int(self.index(self.system.start[None])[0])
        self.after = np.array([self.index(counts + change) for change in self.system.change.T.astype(int)])

    @classmethod
    def full(cls, epidemic: Epidemic, limit: int = MAX_STATES) -> "StateSpace":
        """Every way to divide the people among the compartments. Non-hosts are shared among their own."""
        kinds = epidemic.hosts, epidemic.non_hosts
        return cls(epidemic, _all_counts(epidemic, [kind for kind in kinds if kind], limit))

    @classmethod
    def reachable(cls, epidemic: Epidemic, limit: int = MAX_STATES) -> "StateSpace":
        """Only the states that the epidemic can get to."""
        groups = populations(epidemic.compartments, routes_of(epidemic.flows))
        space, system = cls(epidemic, _all_counts(epidemic, groups, limit)), epidemic.system
        possible = np.zeros(space.after.shape, dtype=bool)
        possible[[flow.rate.has(t) for flow in system.flows]] = system.repeats
        possible[[rate.has(t) for rate in system.formulas.expressions]] = True
        for values in np.unique(reading.settings_of(epidemic), axis=0):
            possible |= evaluate(system.formulas, space._columns, values, 0.0) > 0
        flow, state = np.nonzero(possible & (space.after >= 0))
        links = sparse.csr_array((np.ones(len(state)), (state, space.after[flow, state])), (space.size,) * 2)
        found = breadth_first_order(links, space.start, return_predecessors=False)
        return space if len(found) == space.size else cls(epidemic, space.counts[found])

    def index(self, counts: np.ndarray) -> np.ndarray:
        """The number of each state, or -1 where there is no such state."""
        keys = _keys(counts)
        nearest = np.minimum(self._keys.searchsorted(keys), self.size - 1)
        return np.where((self.counts[nearest] == counts).all(axis=1), nearest, -1)

    def rates(self, values: np.ndarray, time: float) -> np.ndarray:
        """[flow, state], or an error that names a flow which makes no sense in some state."""
        rates = evaluate(self.system.formulas, self._columns, values, time)
        if not (rates.min() >= 0 and rates.max() < math.inf and not rates[self.after < 0].any()):
            flow, state = np.argwhere(~np.isfinite(rates) | (rates < 0) | ((self.after < 0) & (rates > 0)))[0]
            raise self.system.bad_rate(self.system.flows[flow], rates[flow, state], self.counts[state], time)
        return rates

    def generator(self, values: np.ndarray, time: float) -> Any:
        """Q[to, from], sparse."""
        rates = self.rates(values, time)
        flow, state = np.nonzero(rates)
        moves = sparse.csr_array((rates[flow, state], (self.after[flow, state], state)), (self.size,) * 2)
        return (moves - sparse.diags_array(rates.sum(axis=0))).tocsr()


def every_choice(most: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row with each number from 0 to most[row]. For [1, 2]: rows 0 0 1 1 1, and numbers 0 1 0 1 2."""
    choices = most.astype(np.intp) + 1  # on 32-bit NumPy, repeat refuses int64
    row = np.repeat(np.arange(len(most)), choices)
    first = choices.cumsum() - choices
    return row, np.arange(len(row)) - first[row]


def _keys(counts: np.ndarray) -> np.ndarray:
    """Each row as bytes that sort as the states do: by the first count falling, then by the second..."""
    digits = np.ascontiguousarray(2**31 - counts.astype(np.int64), dtype=">u4")
    return digits.view(f"S{4 * counts.shape[1]}").ravel()


def _all_counts(epidemic: Epidemic, groups: Sequence[Sequence[str]], limit: int) -> np.ndarray:
    """Every state in which each group of compartments has the total that it starts with."""
    for flow in epidemic.flows:
        if not (flow.source and flow.target) or (flow.source in epidemic.hosts) != (
            flow.target in epidemic.hosts
        ):
            raise NotCovered(f"the flow {flow} changes the population, which must be closed")
    reading.require_whole_people(epidemic, epidemic.compartments)
    names = epidemic.compartments
    totals = [int(sum(epidemic.initial[name] for name in group)) for group in groups]
    size = math.prod(math.comb(n + len(group) - 1, n) for n, group in zip(totals, groups, strict=True))
    limit = min(limit, MAX_ENTRIES // max(len(names), len(epidemic.flows)))
    if size > limit or epidemic.system.total > MAX_ENTRIES:
        amount = f"{size:,}" if size < 10**15 else f"about 10^{math.log10(size):.0f}"
        raise NotCovered(
            f"{epidemic.system.total:,.0f} people in {len(names)} compartments have {amount} states, "
            f"and {limit:,} is the limit"
        )
    counts = np.zeros((1, len(names)), dtype=np.int64)
    for total, group in zip(totals, groups, strict=True):
        *others, last = (names.index(name) for name in group)
        counts[:, last] = total
        for column in others:  # move 0, 1, 2... of those still unplaced into this compartment
            row, moved = every_choice(counts[:, last])
            counts = counts[row]
            counts[:, column] = moved
            counts[:, last] -= moved
    return counts
