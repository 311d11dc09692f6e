"""Exact events on a contact graph. A node moves along a flow at the flow's rate per person, read locally:

    I is the number of its neighbours in I (their total weight),   N is the mean degree.

So beta*S*I/N keeps the transmission rate of the well-mixed models, and beta*S*I is a rate per edge.

Gillespie's method takes each flow's total over the nodes, and gives the wait and the flow. Who then moves?

- In SIR, every edge between S and I has the same rate, and so has every node in I. So each flow keeps a list
  of its edges or nodes, and one is chosen at random. One that is out of date is dropped when it is chosen.
- With weights, reinfection or hazards of other shapes, each flow keeps its nodes' hazards in a sum tree, from
  which one is chosen in proportion to its hazard.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import sympy as sp

from sirlab.algebra.codegen import evaluate
from sirlab.algebra.flows import flow_symbols, per_capita
from sirlab.algebra.notation import N, equation
from sirlab.engine.events import NOBODY
from sirlab.engine.graph_lists import WithLists, causes_of
from sirlab.engine.graph_trees import WithTrees, reads_of
from sirlab.engine.history import History
from sirlab.engine.network import Network
from sirlab.engine.on_graph import OnGraph, hazard_functions, hazards_of, local_values
from sirlab.engine.placement import Placement, nodes_of
from sirlab.engine.sum_tree import set_rate
from sirlab.epidemic import Epidemic, Equations, Flow
from sirlab.models.event import EventModel
from sirlab.models.gillespie import GillespieModel
from sirlab.models.states import checked_stretch
from sirlab.results import GraphTrajectory
from sirlab.results.graph import with_history
from sirlab.validation import one_of, positive, shown

if TYPE_CHECKING:
    import networkx as nx


class GraphModel(EventModel):
    """A closed epidemic on a networkx graph, an igraph graph or an adjacency matrix, with a node a person.

    `weight` names the edge attribute that scales each contact. A matrix's entries are its weights,
    unless `weight=False`. People are placed at random for each run, except the first cases named in
    `initial_infected` and any others in `initial_nodes`, as in `{"R": vaccinated}`.
    """

    _draws = "random"

    next_event = GillespieModel.next_event

    def move_someone(self, lists: Any, flow: int, rng: np.random.Generator) -> int:
        """Take a random pair from the flow's list, and move its node. Returns that node."""
        compartment = lists.compartment
        node, contact = lists.take(flow, rng.random())
        if (compartment[node], compartment[contact]) != (self.source[flow], self.cause[flow]):
            return NOBODY  # one of the two has moved since the pair was listed
        new = compartment[node] = self.target[flow]

        # List the pairs that the node is now part of, as the one who may move or as the contact.
        for later in self.flows_of[new]:
            source, cause = self.source[later], self.cause[later]
            if cause == source:  # the flow needs no neighbour
                lists.add_if(True, later, node, node)
            elif new == source:
                for other in lists.neighbours_of(node):
                    lists.add_if(compartment[other] == cause, later, node, other)
            else:
                for other in lists.neighbours_of(node):
                    lists.add_if(compartment[other] == source, later, other, node)
        return node

    def move_node(self, people: Any, node: int, flow: int) -> None:
        """With trees: move the chosen node, and tell its neighbours if that can matter to them."""
        old, new = self.source[flow], self.target[flow]
        for old_exit in self.exits[old]:
            set_rate(people.trees[old_exit], node, 0.0)
        people.compartment[node] = new
        self.update_hazards(people, node)
        if self.is_watched[old] or self.is_watched[new]:
            near_old, near_new = people.near[old], people.near[new]
            for edge in range(people.first_edge[node], people.first_edge[node + 1]):
                other, weight = people.neighbour[edge], people.weight[edge]
                near_old[other] -= weight
                near_new[other] += weight
                if self.watches[people.compartment[other]]:
                    self.update_hazards(people, other)

    def update_hazards(self, people: Any, node: int) -> None:
        """Work out the node's hazards from its neighbours, and put them in the trees of its exits."""
        hazards = people.hazards(node)
        for flow in self.exits[people.compartment[node]]:
            set_rate(people.trees[flow], node, hazards[flow])

    def __init__(
        self,
        epidemic: Epidemic,
        graph: Any,
        initial_infected: Any = None,
        weight: str | bool | None = None,
        *,
        initial_nodes: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(epidemic)
        _check_one_kind_of_node(epidemic)
        network = self.network = graph if isinstance(graph, Network) else Network(graph, weight)
        if len(network.nodes) != epidemic.population:
            raise ValueError(
                f"The graph has {len(network.nodes)} nodes, but the epidemic has {epidemic.population} "
                f"people, first cases included. Use epidemic.replace(N={len(network.nodes)})."
            )
        for flow in epidemic.flows:
            _check_local(flow)
        first_cases = None if initial_infected is None else nodes_of(network, initial_infected)
        if initial_nodes is not None and not isinstance(initial_nodes, Mapping):
            raise ValueError(f"initial_nodes must be like {{'R': [0, 1]}}, not {shown(initial_nodes)}.")
        named = {
            one_of("A key of initial_nodes", name, epidemic.compartments): nodes_of(network, nodes)
            for name, nodes in (initial_nodes or {}).items()
        }
        as_read = {"graph": network, "initial_infected": first_cases, "initial_nodes": named}
        self._arguments |= {name: value for name, value in as_read.items() if name in self._arguments}
        self._placement = Placement(epidemic, network, first_cases, named)

    @cached_property
    def source(self) -> list[int]:
        return self.epidemic.system.source.tolist()

    @cached_property
    def target(self) -> list[int]:
        return self.epidemic.system.target.tolist()

    @cached_property
    def cause(self) -> list[int]:
        """For each flow, the compartment of the neighbours that drive it. It is empty if trees are needed."""
        return [] if self.network.weight.size else causes_of(self.epidemic.system)

    @cached_property
    def flows_of(self) -> list[list[int]]:
        """For each compartment, the flows that it is the source or the cause of."""
        pairs = list(enumerate(zip(self.source, self.cause, strict=True)))
        return [[flow for flow, pair in pairs if X in pair] for X in range(len(self.exits))]

    @cached_property
    def watches(self) -> list[bool]:
        """For each compartment, whether the hazards of its nodes depend on their neighbours: in SIR, S."""
        return [bool(row.any()) for row in reads_of(self.epidemic.system)]

    @cached_property
    def is_watched(self) -> list[bool]:
        """For each compartment, whether a neighbour in it changes any hazard: in SIR, I."""
        return [bool(column.any()) for column in reads_of(self.epidemic.system).T]

    @classmethod
    def per_edge(
        cls,
        graph: Any,
        beta: float,
        gamma: float,
        initial_infected: Any = None,
        weight: str | bool | None = None,
    ) -> Self:
        """igraph's `sir()`: infection at rate `beta` an edge, recovery at rate `gamma`, one first case."""
        network = Network(graph, weight)
        first_cases = None if initial_infected is None else nodes_of(network, initial_infected)
        I0 = 1 if first_cases is None else len(first_cases)
        epidemic = Epidemic(
            [Flow("S", "I", "beta*S*I"), Flow("I", "R", "gamma*I")],
            {"beta": beta, "gamma": positive("gamma", gamma)},
            {"S": max(len(network.nodes) - I0, 0), "I": I0, "R": 0},
        )
        return cls(epidemic, network, first_cases, weight)

    def replace(self, **arguments: Any) -> Self:
        if "weight" in arguments and "graph" not in arguments:
            raise ValueError("Weights are read with the graph, so give both: replace(graph=..., weight=...).")
        return super().replace(**arguments)

    @property
    def graph(self) -> nx.Graph:
        """The graph as it is run: undirected, with no loops or repeated edges."""
        return self.network.as_networkx.copy(as_view=True)

    @property
    def rate_per_edge(self) -> float:
        """The rate at which one infectious neighbour (of weight 1) infects a node, at t = 0."""
        system = self.epidemic.system
        # Neighbourhoods, as columns: one neighbour in each infected compartment in turn, and last, none.
        one_neighbour = np.eye(system.outside + 1)[:-1, [*np.flatnonzero(system.is_infected), -1]]
        values = local_values(system, self.network, system.values_at(0))
        hazards = evaluate(hazards_of(system), one_neighbour, values, 0.0)
        extra = hazards[:, :-1] - hazards[:, -1:]
        return float(extra[system.infected_change > 0].max(initial=0))

    def __repr__(self) -> str:
        nodes, edges = len(self.network.nodes), len(self.network.neighbour) // 2
        return (
            f"<GraphModel of {', '.join(self.epidemic.compartments)} on {nodes} nodes and {edges} edges: "
            f"mean degree {self.network.mean_degree:.4g}, rate per edge {self.rate_per_edge:.4g}>"
        )

    def equations(self) -> Equations:
        """A node's rate h along each flow. n_I counts its neighbours in I, and k_mean is the mean degree."""
        flows, mean = self.epidemic.flows, sp.Symbol("k_mean")
        local = {sp.Symbol(name): sp.Symbol(f"n_{name}") for name in self.epidemic.compartments} | {N: mean}
        hazards = zip(flow_symbols(flows, "h"), flows, strict=True)
        rule = [equation(h, per_capita(flow).xreplace(local)) for h, flow in hazards]
        rule.append(equation(mean, sp.Float(self.network.mean_degree, 6)))
        rule.append(equation(sp.Symbol("h_edge"), sp.Float(self.rate_per_edge, 6)))
        return Equations(rule, [symbol.name for symbol in local.values()])

    def advance(
        self, states: Any, start: float, end: float, rng: np.random.Generator | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Move states from one time to another. Returns the new states, and how many moved along each flow.

        Counts do not say who is next to whom. So here a state is a row of names: each node's compartment.
        """
        start, end, rng = checked_stretch(self, start, end, rng)
        system, nodes, names = self.epidemic.system, len(self.network.nodes), np.array(states, dtype=object)
        if names.shape[-1:] != (nodes,) or not {*map(str, names.flat)} <= {*system.compartments}:
            raise ValueError(
                f"On a graph, each row of states names the compartment of all {nodes} nodes, in the order of "
                f"model.graph, as in list(run.states_at(0).values()). It cannot be {shown(states)}."
            )
        if not self._keeps_our_time:
            raise ValueError(
                f"{type(self).__name__}.simulate cannot start from given nodes. Define next_event instead."
            )
        numbers = {name: k for k, name in enumerate(system.compartments)}
        rows = np.array([numbers[name] for name in names.flat], np.uint16).reshape(-1, nodes)
        moved = [self._start(rng, row).advance(start, end)[0] for row in rows]
        return (
            np.array(system.compartments)[rows].reshape(names.shape),
            np.array(moved, np.int64).reshape(*names.shape[:-1], system.columns)[..., system.outside :],
        )

    def _method_names(self) -> list[str]:
        return ["next_event", "move_someone"] if self.cause else ["next_event", "move_node", "update_hazards"]

    def _rates_text(self) -> str:
        return hazard_functions(self.epidemic.system)[0].text

    def _start(self, rng: np.random.Generator, compartment: np.ndarray | None = None) -> OnGraph:
        compartment = self._placement.deal(rng) if compartment is None else compartment
        kind = WithLists if self.cause else WithTrees
        return kind(self.epidemic.system, self._rule, self.network, compartment, rng)

    def simulate(self, times: np.ndarray, rng: np.random.Generator) -> GraphTrajectory:
        history = History(self.epidemic, self.network, self._start, times[-1], rng)
        return with_history(super().simulate(times, rng), history)

    def _every_row(self, t_end: float, rng: np.random.Generator) -> GraphTrajectory:
        history = History(self.epidemic, self.network, self._start, t_end, rng)
        return with_history(super()._every_row(t_end, rng), history)


def _check_local(flow: Flow) -> None:
    if not (flow.source and flow.target):
        raise ValueError(
            f"A graph has a fixed set of nodes, so it cannot run the flow {flow}. Use GillespieModel, or let "
            "a birth replace each death, as in Flow('R', 'S', 'mu*R')."
        )
    source = sp.Symbol(flow.source)
    if any(power.base == source and power.exp.is_negative for power in per_capita(flow).atoms(sp.Pow)):
        raise ValueError(
            f"On a graph each node needs its own rate, so the rate of {flow} must be {source} times a rate "
            f"per person, and {flow.rate} is not. Use GillespieModel."
        )


def _check_one_kind_of_node(epidemic: Epidemic) -> None:
    if epidemic.strata:
        raise ValueError(
            "A graph says who meets whom, so GraphModel cannot run a stratified epidemic. Give it the plain "
            "epidemic and a graph with the groups in it, such as networkx.stochastic_block_model, or use "
            "GillespieModel."
        )
    if epidemic.non_hosts:
        raise ValueError(
            f"Every node of a graph is a host, so GraphModel cannot run the non_hosts "
            f"{', '.join(epidemic.non_hosts)}. Use GillespieModel."
        )
