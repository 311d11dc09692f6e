"""What happened to each node in a run on a graph.

A run keeps only its counts and its random state. The first question about a node plays the run
again, so an ensemble pays nothing for histories that nobody reads.
"""

from __future__ import annotations

from collections.abc import Hashable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from sirlab import limits
from sirlab.algebra.codegen import on_floats
from sirlab.models.events import Events

if TYPE_CHECKING:
    from sirlab.models.graph import GraphModel


class History:
    def __init__(self, model: GraphModel, t_end: float, rng: np.random.Generator) -> None:
        self.model, self.network, self.target = model, model._network, model.epidemic.kinetics.target
        self._t_end, self._kind, self._state = t_end, type(rng.bit_generator), rng.bit_generator.state

    def _rng(self) -> np.random.Generator:
        bits: Any = self._kind(0)
        bits.state = self._state
        return np.random.Generator(bits)

    @cached_property
    def record(self) -> tuple[np.ndarray, Events]:
        """Each node's first compartment, and all the events."""
        run = self.model._start(self._rng())
        start, blocks, length = run.place.copy(), [[column[:0] for column in run.log]], 0
        for events in self.model._events(run, self._t_end):
            blocks.append([column.copy() for column in events])
            limits.check_size(length := length + len(events.times), 4)
        return start, Events(*(np.concatenate(columns) for columns in zip(*blocks, strict=True)))

    @cached_property
    def infections(self) -> list[tuple[float, Hashable | None, Hashable]]:
        """(time, infector, node) for each infection, first cases included."""
        kinetics, labels = self.model.epidemic.kinetics, self.network.nodes
        start, events = self.record
        rng, place = np.random.default_rng(self._rng().integers(2**63, size=4)), start.copy()
        first_cases = np.flatnonzero(kinetics.infected[place]).tolist()
        found: list[Any] = [(0.0, None, labels[node]) for node in first_cases]
        for time, flow, node in zip(*(column.tolist() for column in events), strict=True):
            if kinetics.infected_change[flow] > 0:
                infector = self._infector(time, flow, node, place, rng.random())
                found.append((time, None if infector is None else labels[infector], labels[node]))
            place[node] = self.target[flow]
        return found

    def _infector(self, time: float, flow: int, node: int, place: np.ndarray, ticket: float) -> int | None:
        """An infected neighbour, chosen in proportion to the rate that it would give on its own."""
        kinetics, network = self.model.epidemic.kinetics, self.network
        edges = slice(network.start[node], network.start[node + 1])
        others = network.neighbour[edges]
        weights = network.weight[edges] if network.weight.size else np.ones(len(others))
        infectious = np.flatnonzero(kinetics.infected[place[others]])
        healthy = np.bincount(place[others], weights, kinetics.outside) * (1 - kinetics.infected[:-1])
        hazards_at, values = (
            on_floats(self.model._hazards),
            self.model._local(kinetics.values_at(time)).tolist(),
        )

        def hazard(compartment: int, weight: float) -> float:
            around, out = healthy.tolist(), [0.0] * len(kinetics.flows)
            around[compartment] += weight
            hazards_at(around, values, time, time, out)
            return out[flow]

        background = hazard(0, 0.0)
        shares = [max(hazard(place[others[k]], weights[k]) - background, 0) for k in infectious]
        if not any(shares) and not background:  # it took several together
            shares = weights[infectious].tolist()
        sums = np.cumsum([*shares, background])
        chosen = sums.searchsorted(ticket * sums[-1], side="right")
        return int(others[infectious[chosen]]) if chosen < len(infectious) else None
