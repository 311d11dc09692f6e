"""Which nodes of a graph start in which compartment."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from sirlab.engine.network import Network
from sirlab.epidemic import Epidemic


class Placement:
    """The named nodes have their compartments. Everyone else is placed at random in each run."""

    def __init__(
        self, epidemic: Epidemic, network: Network, first_cases: list[Any] | None, named: dict[str, list[Any]]
    ) -> None:
        left = np.array(list(epidemic.initial.values()), dtype=np.intp)
        groups = [([epidemic.compartments.index(name)], nodes, name) for name, nodes in named.items()]
        if first_cases is not None:
            groups.append(([*np.flatnonzero(epidemic.system.is_infected)], first_cases, "initial_infected"))
        placed: dict[int, int] = {}
        for compartments, nodes, label in groups:
            people = np.repeat(compartments, left[compartments])
            if len(nodes) != len(people):
                raise ValueError(
                    f"{len(nodes)} nodes are named for {label}, but the epidemic starts with {len(people)} "
                    "such people. Name that many, or change the epidemic with replace()."
                )
            for node, compartment in zip(nodes, people, strict=True):
                if network.index_of(node) in placed:
                    raise ValueError(f"The node {node!r} is named twice. Each node is one person.")
                placed[network.index_of(node)] = compartment
            left[compartments] = 0

        # The largest compartment takes every node that is left, so only the others need to be dealt out.
        largest = int(left.argmax())
        left[largest] = 0
        self._fixed = np.full(len(network.nodes), largest, np.uint16)
        self._fixed[list(placed)] = list(placed.values())
        self._free = np.delete(np.arange(len(network.nodes)), list(placed))
        self._to_deal = np.repeat(np.arange(len(left)), left)

    def deal(self, rng: np.random.Generator) -> np.ndarray:
        """Each node's compartment at the start of one run."""
        compartment = self._fixed.copy()
        compartment[rng.choice(self._free, len(self._to_deal), replace=False)] = self._to_deal
        return compartment


def nodes_of(network: Network, nodes: Any) -> list[Any]:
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
