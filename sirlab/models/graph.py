"""Exact events on a contact graph. A node moves along a flow at the flow's rate per head, read locally:

    I is the number of its neighbours in I (their total weight),   N is the mean degree.

So beta*S*I/N keeps the contact rate of the well-mixed models, and beta*S*I is a rate per edge.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import sympy as sp

from sirlab.algebra.codegen import evaluate
from sirlab.algebra.flows import flow_symbols, per_head
from sirlab.algebra.notation import N, equation
from sirlab.engine.network import Network
from sirlab.epidemic import Epidemic, Equations, Flow
from sirlab.models import graph_loop
from sirlab.models.events import BLOCK, EventModel, Events, functions_for
from sirlab.models.graph_history import History
from sirlab.models.jit import address_of
from sirlab.results import GraphTrajectory, Trajectory
from sirlab.validation import one_of, positive, shown

if TYPE_CHECKING:
    import networkx as nx

_WORK_PER_VISIT = 0.3  # visiting a neighbour, against one Gillespie event


class GraphModel(EventModel):
    """A closed epidemic on a networkx graph, an igraph graph or an adjacency matrix, with a node a person.

    `weight` names the edge attribute that scales each contact. A matrix's entries are its weights,
    unless `weight=False`. People are placed at random for each run, except the first cases named in
    `initial_infected` and any others in `initial_nodes`, as in `{"R": vaccinated}`.
    """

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
        network = self._network = graph if isinstance(graph, Network) else Network(graph, weight)
        if len(network.nodes) != epidemic.population:
            raise ValueError(
                f"The graph has {len(network.nodes)} nodes, but the epidemic has {epidemic.population} "
                f"people, first cases included. Use epidemic.replace(N={len(network.nodes)})."
            )
        for flow in epidemic.flows:
            _check_local(flow)
        first_cases = None if initial_infected is None else _nodes(network, initial_infected)
        if initial_nodes is not None and not isinstance(initial_nodes, Mapping):
            raise ValueError(f"initial_nodes must be like {{'R': [0, 1]}}, not {shown(initial_nodes)}.")
        named = {
            one_of("A key of initial_nodes", name, epidemic.compartments): _nodes(network, nodes)
            for name, nodes in (initial_nodes or {}).items()
        }
        self._arguments |= {"graph": network, "initial_infected": first_cases, "initial_nodes": named}
        self._plan_places(first_cases, named)

        kinetics = epidemic.kinetics
        self._hazards = kinetics.like_rates([per_head(flow) for flow in epidemic.flows])
        self._mean_degree = network.degree.mean()
        read = np.array(
            [[each.has(x) for x in self._hazards.compartments] for each in self._hazards.expressions]
        )
        reads = (kinetics.change < 0) @ read  # [a node's compartment, its neighbour's]
        self._listens = np.ascontiguousarray(
            (reads[:, kinetics.source] | reads[:, kinetics.target]).T, np.uint8
        )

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
        first_cases = None if initial_infected is None else _nodes(network, initial_infected)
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
    def network(self) -> Network:
        return self._network

    @property
    def graph(self) -> nx.Graph:
        """The graph as it is run: undirected, with no loops or repeated edges."""
        return self._network.as_networkx.copy(as_view=True)

    @property
    def rate_per_edge(self) -> float:
        """The rate at which one infectious neighbour (of weight 1) infects a node, at t = 0."""
        kinetics = self.epidemic.kinetics
        one_neighbour = np.eye(kinetics.outside + 1)[:-1, [*np.flatnonzero(kinetics.infected), -1]]
        hazards = evaluate(self._hazards, one_neighbour, self._local(kinetics.values[0]), 0.0)
        extra = hazards[:, :-1] - hazards[:, -1:]  # the last case has no neighbour
        return float(extra[kinetics.infected_change > 0].max(initial=0))

    def __repr__(self) -> str:
        nodes, edges = len(self._network.nodes), len(self._network.neighbour) // 2
        return (
            f"<GraphModel of {', '.join(self.epidemic.compartments)} on {nodes} nodes and {edges} edges: "
            f"mean degree {self._mean_degree:.4g}, rate per edge {self.rate_per_edge:.4g}>"
        )

    def equations(self) -> Equations:
        """A node's rate h along each flow. n_I counts its neighbours in I, and k_mean is the mean degree."""
        flows, mean = self.epidemic.flows, sp.Symbol("k_mean")
        local = {sp.Symbol(name): sp.Symbol(f"n_{name}") for name in self.epidemic.compartments} | {N: mean}
        hazards = zip(flow_symbols(flows, "h"), flows, strict=True)
        rule = [equation(h, per_head(flow).xreplace(local)) for h, flow in hazards]
        rule.append(equation(mean, sp.Float(self._mean_degree, 6)))
        rule.append(equation(sp.Symbol("h_edge"), sp.Float(self.rate_per_edge, 6)))
        return Equations(rule, [symbol.name for symbol in local.values()])

    def _local(self, values: np.ndarray) -> np.ndarray:
        values = values.copy()
        values[self.epidemic.kinetics.constants.index("N")] = self._mean_degree or 1
        return values

    def _plan_places(self, first_cases: list[Any] | None, named: dict[str, list[Any]]) -> None:
        """Put the named nodes in their compartments, and list the places left to deal out in each run."""
        epidemic, network = self.epidemic, self._network
        left = np.array(list(epidemic.initial.values()), dtype=np.int64)
        groups = [([epidemic.compartments.index(name)], nodes, name) for name, nodes in named.items()]
        if first_cases is not None:
            groups.append(([*np.flatnonzero(epidemic.kinetics.infected)], first_cases, "initial_infected"))
        placed: dict[int, int] = {}
        for compartments, nodes, label in groups:
            places = np.repeat(compartments, left[compartments])
            if len(nodes) != len(places):
                raise ValueError(
                    f"{len(nodes)} nodes are named for {label}, but the epidemic starts with {len(places)} "
                    "such people. Name that many, or change the epidemic with replace()."
                )
            for node, place in zip(nodes, places, strict=True):
                if network.index_of(node) in placed:
                    raise ValueError(f"The node {node!r} is named twice. Each node is one person.")
                placed[network.index_of(node)] = place
            left[compartments] = 0
        self._usual = int(left.argmax())
        left[self._usual] = 0
        self._places = np.full(len(network.nodes), self._usual, np.uint16)
        self._places[list(placed)] = list(placed.values())
        self._free = np.delete(np.arange(len(network.nodes)), list(placed))
        self._to_deal = np.repeat(np.arange(len(left)), left)

    def _start(self, rng: np.random.Generator) -> _Run:
        return _Run(self, rng)

    def _work_of_one_pass(self) -> float:
        visits = 8 * len(self._network.nodes) + len(self._network.neighbour)
        return _WORK_PER_VISIT * visits * len(self.epidemic.initial)

    def simulate(self, times: np.ndarray, rng: np.random.Generator) -> GraphTrajectory:
        return _with_history(History(self, times[-1], rng), super().simulate(times, rng))

    def _every_row(self, t_end: float, rng: np.random.Generator) -> GraphTrajectory:
        return _with_history(History(self, t_end, rng), super()._every_row(t_end, rng))


class _Run:
    def __init__(self, model: GraphModel, rng: np.random.Generator) -> None:
        kinetics, network = model.epidemic.kinetics, model._network
        self.model, self.rng, size = model, rng, len(network.nodes)
        self.functions = functions_for(model._hazards)
        self.place = model._places.copy()
        self.place[rng.choice(model._free, len(model._to_deal), replace=False)] = model._to_deal
        self.arrays = graph_loop.Arrays(
            *(network.start, network.neighbour, network.weight),
            *(kinetics.source, kinetics.target, kinetics.infected_change, model._listens),
            *(self.place, np.zeros((size, kinetics.outside)), np.zeros(2 << size.bit_length())),
        )
        graph_loop.count_neighbours(self.arrays, network.degree, model._usual)
        self.t, self.work, self.infected = 0.0, 0.0, kinetics.first_cases
        self.window_cost = max(size, 1000)
        self.log = np.empty(BLOCK), np.empty(BLOCK, np.uint16), np.empty(BLOCK, np.uint32)
        self.filled_until = math.nan

    def ceiling(self, values: np.ndarray, until: float) -> float:
        bad = graph_loop.fill_tree(self.functions[1], self.model._local(values), self.arrays, self.t, until)
        self._check(bad, values)
        self.filled_until = until
        return self.arrays.tree[1] if bad < 0 else math.inf

    def advance(self, values: np.ndarray, until: float, end_when_clear: bool) -> Events:
        if until != self.filled_until and self.ceiling(values, until) == math.inf:
            raise ValueError(f"At t = {self.t:.6g} the rates add up to more than a float can hold.")
        events, visits, self.t, self.infected, bad = graph_loop.next_events(
            *self.functions, self.model._local(values), self.arrays,
            self.infected, self.t, until, end_when_clear, *self.log, address_of(self.rng),
        )  # fmt: skip
        self.work += _WORK_PER_VISIT * visits
        self._check(bad, values)
        return Events(*(column[:events] for column in self.log))

    def _check(self, node: int, values: np.ndarray) -> None:
        """Raise for a node that a loop gave up on, unless it was only its ceiling that was infinite."""
        if node < 0:
            return
        self.filled_until = math.nan
        kinetics, around = self.model.epidemic.kinetics, self.arrays.around[node]
        hazards = evaluate(self.model._hazards, around, self.model._local(values), self.t)
        for flow, source, hazard in zip(kinetics.flows, kinetics.source, hazards, strict=True):
            if source == self.place[node] and not 0 <= hazard < math.inf:
                problem = kinetics.bad_rate(flow, hazard, around, self.t)
                raise ValueError(
                    f"Among the neighbours of node {self.model._network.nodes[node]!r}: {problem}"
                )


def _with_history(history: History, counts: Trajectory) -> GraphTrajectory:
    run = GraphTrajectory.__new__(GraphTrajectory)
    vars(run).update(vars(counts), _history=history)
    return run


def _nodes(network: Network, nodes: Any) -> list[Any]:
    """One node or several, as a list. A tuple may be either."""
    is_one = nodes in network or isinstance(nodes, str) or not isinstance(nodes, Iterable)
    if is_one or (
        isinstance(nodes, tuple)
        and isinstance(network.nodes[0], tuple)
        and nodes[:1]
        and nodes[0] not in network
    ):
        nodes = [nodes]
    return [network.nodes[network.index_of(node)] for node in nodes]


def _check_local(flow: Flow) -> None:
    if not (flow.source and flow.target):
        raise ValueError(
            f"A graph has a fixed set of nodes, so it cannot run the flow {flow}. Use GillespieModel, or let "
            "the dead be reborn in place, as in Flow('R', 'S', 'mu*R')."
        )
    source = sp.Symbol(flow.source)
    if any(power.base == source and power.exp.is_negative for power in per_head(flow).atoms(sp.Pow)):
        raise ValueError(
            f"On a graph each node needs its own rate, so the rate of {flow} must be {source} times a rate "
            f"per person, and {flow.rate} is not. Use GillespieModel."
        )
