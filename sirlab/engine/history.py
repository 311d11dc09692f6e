"""What happened to each node in a run on a graph.

A run keeps only its counts and its random state. The first question about a node plays the run
again, so an ensemble pays nothing for histories that nobody reads. A run that is pickled takes its
history with it, since another release might play it differently.
"""

from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from sirlab.algebra.codegen import as_function
from sirlab.engine.events import Events
from sirlab.engine.network import Network
from sirlab.engine.on_graph import OnGraph, hazards_of, local_values
from sirlab.epidemic import Epidemic
from sirlab.moved import upgraded_history

Start = Callable[[np.random.Generator], OnGraph]


class History:
    def __init__(
        self, epidemic: Epidemic, network: Network, start: Start, t_end: float, rng: np.random.Generator
    ) -> None:
        self.epidemic, self.network = epidemic, network
        self._start: Start | None = start
        self._t_end, self._state = t_end, rng.bit_generator.state

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(upgraded_history(state))

    def keep(self) -> None:
        """Play the run now, if that is possible, so that nothing needs to play it later."""
        with suppress(ValueError):  # too many events to hold
            self.record  # noqa: B018
            self._start = None

    def _rng(self) -> np.random.Generator:
        bits = getattr(np.random, self._state["bit_generator"])(0)
        bits.state = self._state
        return np.random.Generator(bits)

    @cached_property
    def record(self) -> tuple[np.ndarray, Events]:
        """Each node's first compartment, and all the events."""
        if self._start is None:
            raise ValueError(
                "This run was stored by an earlier release, which kept its counts but not what happened to "
                "each node. Run the model again for a run with a history, or open this one in that release."
            )
        run = self._start(self._rng())
        return run.compartment.copy(), run.events(self._t_end)

    @cached_property
    def infections(self) -> list[tuple[float, Hashable | None, Hashable]]:
        """(time, infector, node) for each infection, first cases included."""
        system, labels = self.epidemic.system, self.network.nodes
        start, events = self.record
        rng, compartment = np.random.default_rng(self._rng().integers(2**63, size=4)), start.copy()
        first_cases = np.flatnonzero(system.is_infected[compartment]).tolist()
        found: list[Any] = [(0.0, None, labels[node]) for node in first_cases]
        for time, flow, node in zip(*(column.tolist() for column in events), strict=True):
            if system.infected_change[flow] > 0:
                infector = self._infector(time, flow, node, compartment, rng.random())
                found.append((time, None if infector is None else labels[infector], labels[node]))
            compartment[node] = system.target[flow]
        return found

    def _infector(
        self, time: float, flow: int, node: int, compartment: np.ndarray, uniform: float
    ) -> int | None:
        """An infected neighbour, chosen in proportion to the rate that it would give on its own."""
        system, network = self.epidemic.system, self.network
        edges = slice(network.start[node], network.start[node + 1])
        others = network.neighbour[edges]
        weights = network.weight[edges] if network.weight.size else np.ones(len(others))
        infectious = np.flatnonzero(system.is_infected[compartment[others]])
        healthy = np.bincount(compartment[others].astype(np.intp), weights, system.outside) * (
            1 - system.is_infected[:-1]
        )
        hazards_at = as_function(hazards_of(system))
        values = local_values(system, network, system.values_at(time))

        def hazard(X: int, weight: float) -> float:
            around = healthy.tolist()
            around[X] += float(weight)
            return hazards_at(around, values, time)[flow]

        background = hazard(0, 0.0)
        hazards = [max(hazard(compartment[others[k]], weights[k]) - background, 0) for k in infectious]
        if not any(hazards) and not background:  # it took several together
            hazards = weights[infectious].tolist()
        sums = np.cumsum([*hazards, background])
        chosen = sums.searchsorted(uniform * sums[-1], side="right")
        return int(others[infectious[chosen]]) if chosen < len(infectious) else None
