"""Exact events on a contact graph. A node moves along a flow at the flow's rate per person, read locally:

    I is the number of its neighbours in I (their total weight),   N is the mean degree.

So beta*S*I/N keeps the transmission rate of the well-mixed models, and beta*S*I is a rate per edge.

Events follow Gillespie's method, with thinning if rates vary with t. The nodes' rates fill the second half of
an array, `tree`. Below them, tree[k] = tree[2k] + tree[2k + 1], so tree[1] is the total. To choose a node,
`pick` starts at the total and keeps going to the half that holds a random point: log2(nodes) steps in all.

LOOP is a template; the folder's __init__.py has a key. Read its result first:

    GraphModel.per_edge(networkx.karate_club_graph(), 0.5, 0.2).code()
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import sympy as sp

from sirlab.algebra.codegen import evaluate
from sirlab.algebra.flows import flow_symbols, per_capita
from sirlab.algebra.notation import N, equation
from sirlab.algebra.system import System
from sirlab.engine.ceilings import ceilings_of
from sirlab.engine.history import History
from sirlab.engine.loop import Loop
from sirlab.engine.network import Network
from sirlab.engine.on_graph import OnGraph, counted_compartments, hazards_of, local_values
from sirlab.engine.placement import Placement, nodes_of
from sirlab.engine.writing import Script, once_for_each_structure
from sirlab.epidemic import Epidemic, Equations, Flow
from sirlab.models.clocks import EventModel
from sirlab.results import GraphTrajectory
from sirlab.results.graph import with_history
from sirlab.validation import one_of, positive, shown

if TYPE_CHECKING:
    import networkx as nx

LOOP = """
# The compartments are numbered: {{ numbers }}.
# In the first two functions, a compartment's name stands for how many neighbours a node has there.
def exit_rate(compartment, {{ inputs }}):
    % for X in compartments if X.exits
    if compartment == {{ X.number }}:
        % for flow in X.exits
        {{ flow.h }} = {{ flow.ceiling }}
        % if not flow.is_safe
        if not {{ flow.h }} >= 0:
            return nan
        % endif
        % endfor
        return {{ X.exits | summed("h") }}
    % endfor
    return 0.0


def choose_exit(compartment, remainder, t, {{ inputs }}):
    # Returns the flow and the node's new compartment, or -1 for the flow if nobody moves.
    % for X in compartments if X.exits
    if compartment == {{ X.number }}:
        % for flow in X.exits
        {{ flow.h }} = {{ flow.formula }}
        % if varies
        if not {{ flow.h }} >= 0:
            return -1, -1
        % endif
        if remainder < {{ X.exits[:loop.index] | summed("h") }}:
            return {{ flow.number }}, {{ targets[flow.number] }}
        % endfor
    % endfor
    return -1, compartment


def gillespie_on_graph(graph, people, parameters, t, until, waits, uniforms, record):
    # Node k's neighbours are neighbours[first_edge[k]:first_edge[k + 1]].
    first_edge, neighbours, weights = graph
    compartment, ({{ counted | each("near") | listed }}), tree = people
    times, flows, nodes = record
    {{ read_parameters }}
    events = 0
    for wait, uniform in zip(waits, uniforms):
        total = tree[1]
        if not 0 < total < inf:
            break
        t += wait / total
        if t >= until:
            break

        node, remainder = pick(tree, uniform * total)  # the remainder chooses the exit
        old = compartment[node]
        flow, new = choose_exit(old, remainder, t, {{ inputs_of("node") }})
        % if varies
        if new < 0:  # a rate makes no sense
            set_rate(tree, node, nan)
            break
        % endif
        compartment[node] = new
        set_rate(tree, node, exit_rate(new, {{ inputs_of("node") }}))
        times[events], flows[events], nodes[events] = t, flow, node
        events += 1
        % for X in counted

        # If it has entered or left {{ X }}, tell its neighbours.
        change = (new == {{ X.number }}) - (old == {{ X.number }})
        if change:
            for edge in range(first_edge[node], first_edge[node + 1]):
                other = neighbours[edge]
                {{ X.near }}[other] += change {{- " * weights[edge]" if weighted }}
                if {{ watchers[X.number] }}:
                    set_rate(tree, other, exit_rate(compartment[other], {{ inputs_of("other") }}))
        % endfor
    return events, t


def fill_tree(compartment, near, tree, parameters):
    ({{ counted | each("near") | listed }}) = near
    {{ read_parameters }}
    for node in range(len(compartment)):
        tree[len(compartment) + node] = exit_rate(compartment[node], {{ inputs_of("node") }})
    add_up(tree)
"""


@once_for_each_structure
def _loop_for(system: System, weighted: bool) -> Loop:
    hazards = hazards_of(system)
    script, symbols = Script(LOOP, system, hazards), ceilings_of(hazards).parameters
    counted = [script.compartments[k] for k in counted_compartments(system)]
    parameters = list(map(script.name, symbols))

    def watchers(X: sp.Symbol) -> str:
        """A test for whether a node's rates depend on its neighbours in X."""
        sources = sorted({system.source[k] for k, h in enumerate(hazards.expressions) if h.has(X)})
        return " or ".join(f"compartment[other] == {source}" for source in sources)

    text = script.fill(
        symbols,
        numbers=", ".join(f"{X} is {X.number}" for X in script.compartments),
        counted=counted,
        inputs=", ".join([X.name for X in counted] + parameters),
        inputs_of=lambda node: ", ".join([f"{X['near']}[{node}]" for X in counted] + parameters),
        watchers=list(map(watchers, hazards.compartments)),
        targets=system.target,
        weighted=weighted,
    )
    return Loop(text)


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


class GraphModel(EventModel):
    """A closed epidemic on a networkx graph, an igraph graph or an adjacency matrix, with a node a person.

    `weight` names the edge attribute that scales each contact. A matrix's entries are its weights,
    unless `weight=False`. People are placed at random for each run, except the first cases named in
    `initial_infected` and any others in `initial_nodes`, as in `{"R": vaccinated}`.
    """

    _most_flows_in_a_row = math.inf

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
        self._arguments |= {"graph": network, "initial_infected": first_cases, "initial_nodes": named}
        self._placement = Placement(epidemic, network, first_cases, named)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Pickles of version 1 hold `_network`, and no placement."""
        vars(self).update(state)
        if "_network" in state:
            self.network, arguments = vars(self).pop("_network"), self._arguments
            named = arguments["initial_infected"], arguments["initial_nodes"]
            self._placement = Placement(self.epidemic, self.network, *named)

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

    def _loop(self) -> Loop:
        return _loop_for(self.epidemic.system, len(self.network.weight) > 0)

    def _code(self) -> str:
        return self._loop().text

    def _start(self, rng: np.random.Generator) -> OnGraph:
        return OnGraph(self.epidemic.system, self.network, self._loop(), self._placement.deal(rng), rng)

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
