"""One run on a graph: the arrays that its loop works on, and the errors that it can meet."""

import math

import numpy as np

from sirlab.algebra.codegen import Formulas, evaluate
from sirlab.algebra.flows import per_capita
from sirlab.algebra.system import System
from sirlab.engine.ceilings import ceilings_of
from sirlab.engine.events import BLOCK, FIRST_BLOCK, Events, Process
from sirlab.engine.loop import Loop
from sirlab.engine.network import Network
from sirlab.engine.writing import once_for_each_structure

WORK_OF_A_VISIT = 0.3  # to one neighbour
VISITS_IN_A_BLOCK = 4_000_000


@once_for_each_structure
def hazards_of(system: System) -> Formulas:
    """Each flow's rate for one node. A compartment in it stands for the node's neighbours there."""
    return system.with_switches(tuple(per_capita(flow) for flow in system.flows))[0]


@once_for_each_structure
def counted_compartments(system: System) -> list[int]:
    """The compartments in which a node's neighbours matter to it: for SIR, only I."""
    hazards = hazards_of(system)
    return [k for k, X in enumerate(hazards.compartments) if any(h.has(X) for h in hazards.expressions)]


def local_values(system: System, network: Network, values: np.ndarray) -> np.ndarray:
    """The parameters, with the mean degree for N."""
    values = values.copy()
    values[[*system.constants].index("N")] = network.mean_degree or 1
    return values


class OnGraph(Process):
    def __init__(
        self,
        system: System,
        network: Network,
        loop: Loop,
        compartment: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(system, rng)
        self.network, self.loop, self.compartment = network, loop, compartment
        self.hazards, size = hazards_of(system), len(compartment)
        self.near = tuple(self._neighbours_in(X) for X in counted_compartments(system))
        self.tree = np.zeros(2 * size)
        self.filled_until = math.nan  # the tree holds ceilings up to this time

        self.largest_block = min(max(VISITS_IN_A_BLOCK // (1 + network.most_neighbours), FIRST_BLOCK), BLOCK)
        self.window_cost = max(size, self.window_cost)
        self.work_of_one_pass = WORK_OF_A_VISIT * (8 * size + len(network.neighbour)) * system.outside

    def _neighbours_in(self, compartment: int) -> np.ndarray:
        return self.network.edges_to(np.flatnonzero(self.compartment == compartment))

    def _parameters(self, values: np.ndarray, until: float) -> np.ndarray:
        local = local_values(self.system, self.network, values)
        return ceilings_of(self.hazards).values(local, self.t, until)

    def ceiling(self, values: np.ndarray, until: float) -> float:
        self.parameters, self.filled_until = self._parameters(values, until), until
        self.loop.run("fill_tree", self.compartment, self.near, self.tree, self.parameters)
        return float(self.tree[1])

    def run_loop(self, values: np.ndarray, until: float, waits: np.ndarray, uniforms: np.ndarray) -> Events:
        if until != self.filled_until:
            self.ceiling(values, until)
        graph = self.network.start, self.network.neighbour, self.network.weight
        people = self.compartment, self.near, self.tree
        record = waits, np.empty(len(waits), np.int16), np.empty(len(waits), np.intp)
        made, self.t = self.loop.run(
            "gillespie_on_graph", graph, people, self.parameters, self.t, until, waits, uniforms, record
        )
        events = Events(*(column[:made] for column in record))
        visits = (self.network.start[events.nodes + 1] - self.network.start[events.nodes]).sum()
        self.work += WORK_OF_A_VISIT * (8 * made + int(visits)) + 100
        return events

    def check(self, values: np.ndarray) -> None:
        """The loop gives a node the rate NaN if one of its rates is negative."""
        if self.tree[1] < math.inf:
            return
        system, network = self.system, self.network
        nodes = np.flatnonzero(~np.isfinite(self.tree[len(self.compartment) :]))
        around = np.array([self._neighbours_in(X)[nodes] for X in range(system.outside)])
        hazards = evaluate(self.hazards, around, local_values(system, network, values), self.t)
        is_own = system.source[:, None] == self.compartment[nodes]
        for flow, k in np.argwhere(is_own & ~((hazards >= 0) & (hazards < math.inf))):
            problem = system.bad_rate(system.flows[flow], hazards[flow, k], around[:, k].tolist(), self.t)
            raise ValueError(f"Among the neighbours of node {network.nodes[nodes[k]]!r}: {problem}")
