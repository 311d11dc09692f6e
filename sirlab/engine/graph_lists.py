"""A run on a graph in which each flow has one rate for each node, or for each edge of one kind.

Each flow then needs only a list of those nodes or edges, and it can choose among them at once.
"""

from math import inf
from typing import Any, NamedTuple

import numpy as np

from sirlab.algebra.roles import can_return, routes_of
from sirlab.algebra.system import System, once_for_each_structure
from sirlab.engine.events import NO_SENSE, NOBODY, event_loop
from sirlab.engine.loop import Loop, Rule
from sirlab.engine.network import Network
from sirlab.engine.on_graph import OnGraph, hazard_functions, hazards_of


class Lists(NamedTuple):
    """Each flow's list of pairs (node, contact). A flow that needs no neighbour pairs a node with itself."""

    compartment: Any  # each node's
    first_edge: Any
    neighbour: Any
    pairs: Any  # list after list, with two numbers for each pair
    room: int  # for pairs, in one list
    length: Any  # of each list
    rate: Any  # of one pair in each list, or its ceiling
    totals: Any
    values: Any

    def neighbours_of(self, node: int) -> Any:
        return self.neighbour[self.first_edge[node] : self.first_edge[node + 1]]

    def add_if(self, wanted: bool, flow: int, node: int, contact: int) -> None:
        """The pair is written in any case. An `if` that the processor cannot predict would take longer."""
        end = 2 * (flow * self.room + self.length[flow])
        self.pairs[end], self.pairs[end + 1] = node, contact
        self.length[flow] += wanted

    def take(self, flow: int, uniform: float) -> tuple[int, int]:
        """Remove a random pair, and put the last one in its place."""
        chosen = 2 * (flow * self.room + int(uniform * self.length[flow]))
        self.length[flow] -= 1
        last = 2 * (flow * self.room + self.length[flow])
        pair = self.pairs[chosen], self.pairs[chosen + 1]
        self.pairs[chosen], self.pairs[chosen + 1] = self.pairs[last], self.pairs[last + 1]
        return pair


@once_for_each_structure
def causes_of(system: System) -> list[int]:
    """For each flow, the compartment whose neighbours drive it, or its own source if none does.

    It is empty if lists will not do: a hazard is not in proportion to one kind of neighbour, or a node can
    return to a compartment, so that a pair which is out of date could come true again.
    """
    formulas, causes = hazards_of(system), []
    for hazard, source in zip(formulas.expressions, system.source.tolist(), strict=True):
        read = hazard.as_independent(*formulas.compartments, as_Add=False)[1]
        if hazard.has(formulas.compartments[source]) or read not in (0, 1, *formulas.compartments):
            return []
        causes.append(formulas.compartments.index(read) if read.is_Symbol else source)
    return [] if can_return(routes_of(system.flows)) else causes


@once_for_each_structure
def _loop(system: System) -> Loop:
    find_hazards, find_ceilings = hazard_functions(system)
    one_of_each, varies = (1.0,) * system.outside, find_ceilings is not find_hazards

    def total_rates(row: Any, lists: Lists, t: float) -> Any:
        totals = lists.totals
        for flow, length in enumerate(lists.length):
            totals[flow] = length * lists.rate[flow] if length else 0.0
        return totals

    def who_moves(model: Any, rng: Any, row: Any, lists: Lists, t: float, flow: int, total: float) -> int:
        if varies:
            hazard = find_hazards(one_of_each, lists.values, t)[flow]
            if not hazard < inf:
                return NO_SENSE
            if rng.random() * lists.rate[flow] >= hazard:
                return NOBODY
        return model.move_someone(lists, flow, rng)

    return event_loop(system, total_rates, who_moves, find_hazards)


class WithLists(OnGraph):
    def __init__(
        self, system: System, rule: Rule, network: Network, compartment: np.ndarray, rng: Any
    ) -> None:
        super().__init__(system, _loop(system), rule, network, compartment, rng)
        flows, longest = len(system.flows), max(len(compartment), len(network.neighbour) // 2) + 1
        self.work_of_an_event, self.events_of_one_pass = 1.0, flows * longest
        pairs, length = np.empty((flows, longest, 2), np.uint32), np.zeros(flows, np.intp)
        for flow, cause in enumerate(causes_of(system)):
            nodes = contacts = np.flatnonzero(compartment == cause)
            if cause != system.source[flow]:
                contacts, edges = network.edges_from(contacts)
                is_pair = compartment[network.neighbour[edges]] == system.source[flow]
                nodes, contacts = network.neighbour[edges[is_pair]], contacts[is_pair]
            length[flow] = len(nodes)
            pairs[flow, : len(nodes)].T[:] = nodes, contacts
        self.fixed = compartment, network.start, network.neighbour, pairs.ravel(), longest, length

    def parameters(self, values: list[float], start: float, end: float) -> Lists:
        local = self.local_parameters(values, start, end)
        rates = np.array(hazard_functions(self.system)[1]([1.0] * self.system.outside, local, start))
        return Lists(*self.fixed, rates, np.empty(len(rates)), np.array(local))

    def ceiling(self, values: list[float], start: float, end: float) -> float:
        lists = self.parameters(values, start, end)
        return float(lists.rate[lists.length > 0] @ lists.length[lists.length > 0])

    def check(self, run: int, values: list[float]) -> None:
        self.check_nodes(np.ones((self.system.outside, len(self.compartment))), values)
