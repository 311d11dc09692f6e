"""One run on a graph: what a node's hazards read, and the errors that they can meet."""

from math import inf
from typing import Any

import numpy as np

from sirlab.algebra.arithmetic import absolute, valid
from sirlab.algebra.ceilings import ceilings_of
from sirlab.algebra.codegen import Formulas, evaluate
from sirlab.algebra.flows import per_capita
from sirlab.algebra.system import System, once_for_each_structure
from sirlab.engine.events import TIME, Process
from sirlab.engine.loop import Loop, Rule
from sirlab.engine.network import Network
from sirlab.engine.rates import in_lines


@once_for_each_structure
def hazards_of(system: System) -> Formulas:
    """Each flow's rate for one node. A compartment in it stands for the node's neighbours there."""
    return system.with_switches(tuple(per_capita(flow) for flow in system.flows))[0]


@once_for_each_structure
def hazard_functions(system: System) -> tuple[Any, Any]:
    """One for the hazards, and one for their ceilings. They are the same if no hazard varies with t."""
    formulas = hazards_of(system)
    find_hazards = in_lines(system, formulas, valid, "find_hazards", per_person=True)
    if not formulas.depend_on_time:
        return find_hazards, find_hazards
    return find_hazards, in_lines(
        system, ceilings_of(formulas).formulas, absolute, "find_hazards", per_person=True
    )


def local_values(system: System, network: Network, values: Any) -> list[float]:
    """The parameters, with the mean degree for N."""
    values = list(map(float, values))
    values[[*system.constants].index("N")] = network.mean_degree or 1.0
    return values


class OnGraph(Process):
    """`compartment` holds each node's, and is changed as the run goes on."""

    def __init__(
        self, system: System, loop: Loop, rule: Rule, network: Network, compartment: np.ndarray, rng: Any
    ) -> None:
        super().__init__(system, loop, rule, np.bincount(compartment, minlength=system.outside)[None], rng)
        self.network, self.compartment = network, compartment

    def local_parameters(self, values: list[float], start: float, end: float) -> list[float]:
        """For the hazards and their ceilings in a window of time."""
        values, hazards = local_values(self.system, self.network, values), hazards_of(self.system)
        return ceilings_of(hazards).parameters(values, start, end) if hazards.depend_on_time else values

    def neighbours_in(self, compartment: int) -> np.ndarray:
        return self.network.edges_to(np.flatnonzero(self.compartment == compartment))

    def check_nodes(self, near: Any, values: list[float]) -> None:
        """Raise if a hazard makes no sense, when near[X] says how many neighbours each node has in X."""
        system, network, t = self.system, self.network, self.runs[0, TIME]
        hazards = evaluate(hazards_of(system), near, local_values(system, network, values), t)
        is_own = system.source[:, None] == self.compartment
        for flow, node in np.argwhere(is_own & ~((hazards >= 0) & (hazards < inf))):
            around = [self.neighbours_in(X)[node] for X in range(system.outside)]
            problem = system.bad_rate(system.flows[flow], hazards[flow, node], around, t)
            raise ValueError(f"Among the neighbours of node {network.nodes[node]!r}: {problem}")
