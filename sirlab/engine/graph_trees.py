"""A run on a graph for any hazards. Each flow keeps its nodes' hazards in a sum tree."""

from math import inf
from typing import Any, NamedTuple

import numpy as np

from sirlab.algebra.system import System, once_for_each_structure
from sirlab.engine.events import NO_SENSE, NOBODY, event_loop
from sirlab.engine.loop import Loop, Rule
from sirlab.engine.network import Network
from sirlab.engine.on_graph import OnGraph, hazard_functions, hazards_of
from sirlab.engine.sum_tree import empty_trees, pick, rate_of

WORK_OF_A_VISIT = 0.3  # to one neighbour
VISITS_IN_A_BLOCK = 4_000_000


@once_for_each_structure
def reads_of(system: System) -> np.ndarray:
    """[X, Y]: whether a node in X needs to know its neighbours in Y. For SIR, only S reads I."""
    hazards, reads = hazards_of(system), np.zeros((system.outside, system.outside), bool)
    for source, hazard in zip(system.source, hazards.expressions, strict=True):
        reads[source] |= [hazard.has(Y) for Y in hazards.compartments]
    return reads


@once_for_each_structure
def _loops(system: System, is_weighted: bool) -> tuple[Loop, Loop, Any]:
    """The loop that makes events, the one that fills the trees, and the class of their `people`."""
    find_hazards, find_ceilings = hazard_functions(system)
    size, varies = system.outside, find_ceilings is not find_hazards

    class People(NamedTuple):
        compartment: Any  # each node's
        first_edge: Any  # node k's edges are numbered from first_edge[k] up to first_edge[k + 1]
        neighbour: Any  # at the other end of each edge
        weight: Any  # of each edge
        near: Any  # near[X][k] is how many neighbours node k has in X. It is right where a hazard reads it.
        near_by_node: Any  # the same numbers, node after node
        trees: Any  # trees[flow] holds each node's hazard along that flow
        totals: Any  # of each tree
        values: Any

        def hazards(self, node: int) -> Any:
            """The node's hazard along each flow, or its ceiling if it varies with t."""
            return find_ceilings(self.near_by_node[node * size : node * size + size], self.values, 0.0)

    def total_rates(row: Any, people: People, t: float) -> Any:
        return people.totals

    def who_moves(model: Any, rng: Any, row: Any, people: People, t: float, flow: int, total: float) -> int:
        node = pick(people.trees[flow], rng.random())
        ceiling = rate_of(people.trees[flow], node)
        if ceiling == 0:  # only rounding can choose such a node
            return NOBODY
        if varies:
            hazard = find_hazards(people.near_by_node[node * size : node * size + size], people.values, t)[
                flow
            ]
            if not hazard < inf:
                return NO_SENSE
            if rng.random() * ceiling >= hazard:
                return NOBODY
        model.move_node(people, node, flow)
        return node

    def fill_trees(model: Any, rng: Any, runs: Any, rows: Any, people: People) -> None:
        for node in range(len(people.compartment)):
            model.update_hazards(people, node)

    loop = event_loop(system, total_rates, who_moves, find_hazards)
    return loop, Loop(fill_trees, find_hazards, follows=loop), People


class WithTrees(OnGraph):
    def __init__(
        self, system: System, rule: Rule, network: Network, compartment: np.ndarray, rng: Any
    ) -> None:
        loop, self.filler, people = _loops(system, network.weight.size > 0)
        super().__init__(system, loop, rule, network, compartment, rng)
        nodes = len(compartment)
        self.block = min(self.block, VISITS_IN_A_BLOCK // (1 + network.most_neighbours) + 1)
        self.window_cost = max(nodes, self.window_cost)
        self.work_of_an_event = WORK_OF_A_VISIT * (8 + len(network.neighbour) / nodes)

        near, self.trees = np.zeros((nodes, system.outside)), empty_trees(len(system.flows), nodes)
        for X in np.flatnonzero(reads_of(system).any(axis=0)):
            near[:, X] = self.neighbours_in(int(X))
        weights = network.weight if network.weight.size else np.broadcast_to(1.0, len(network.neighbour))
        graph = compartment, network.start, network.neighbour, weights
        self.people = people(*graph, (*near.T,), near.ravel(), (*self.trees,), self.trees[:, 0], np.empty(0))

    def parameters(self, values: list[float], start: float, end: float) -> Any:
        """The people, with their trees filled for a window of time."""
        if (local := self.local_parameters(values, start, end)) != self.people.values.tolist():
            self.people, self.trees[:] = self.people._replace(values=np.array(local)), 0
            self.filler.run(self.rule, self.rng, self.runs, self.runs[:0], self.people)
        return self.people

    def ceiling(self, values: list[float], start: float, end: float) -> float:
        return sum(self.parameters(values, start, end).totals.tolist())

    def check(self, run: int, values: list[float]) -> None:
        self.check_nodes(self.people.near, values)
