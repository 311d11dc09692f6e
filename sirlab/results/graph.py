"""A run on a contact graph: beside the counts, what happened to each node."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from sirlab.results.trajectory import Trajectory, check_covers
from sirlab.validation import number

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd
    from matplotlib.axes import Axes


class GraphTrajectory(Trajectory):
    """What GraphModel returns."""

    _history: Any  # the engine's History, which finds each node's moves when it is first asked

    def __getstate__(self) -> dict[str, Any]:
        if self.seed is not None:  # else it is only on its way back from another process
            self._history.keep()
        return super().__getstate__()

    def states_at(self, t: float) -> dict[Hashable, str]:
        """Each node's compartment at time `t`."""
        t = number("t", t, minimum=0)
        check_covers(self, t)
        start, events = self._history.record
        compartments = start.copy()
        happened = events.times.searchsorted(t, side="right")
        nodes, latest = np.unique(events.nodes[:happened][::-1], return_index=True)
        compartments[nodes] = self._history.epidemic.system.target[events.flows[:happened][::-1][latest]]
        names = [self.compartments[k] for k in compartments]
        return dict(zip(self._history.network.nodes, names, strict=True))

    def node_history(self, node: Hashable) -> list[tuple[float, str]]:
        """The (time, compartment) of a node's start and of each of its moves."""
        index = self._history.network.index_of(node)
        start, events = self._history.record
        own = events.nodes == index
        moves = zip(
            events.times[own].tolist(), self._history.epidemic.system.target[events.flows[own]], strict=True
        )
        return [(time, self.compartments[k]) for time, k in [(0.0, start[index]), *moves]]

    def infections(self) -> pd.DataFrame:
        """Who infected whom: `t`, `infector` and `node`. A first case or an import has infector None."""
        import pandas as pd

        rows = self._history.infections
        return pd.DataFrame(rows, columns=["t", "infector", "node"], dtype=object).astype({"t": float})

    def transmission_tree(self) -> nx.DiGraph:
        """An arrow from infector to infected for each node's first infection, at the node's `t`."""
        import networkx as nx

        tree = nx.DiGraph()
        for time, infector, node in self._history.infections:
            if node not in tree:
                tree.add_node(node, t=time)
                if infector is not None:
                    tree.add_edge(infector, node, t=time)
        return tree

    def draw(
        self,
        t: float | None = None,
        *,
        ax: Axes | None = None,
        positions: Mapping[Hashable, Any] | None = None,
        tree: bool = False,
    ) -> Axes:
        """Draw the graph, coloured by state at time `t` (the end by default).

        `positions` is a networkx layout. `tree=True` marks the edges that have carried infection.
        """
        from sirlab.display.network import draw_network

        t = self.t[-1] if t is None else t
        infections = self._history.infections if tree else None
        return draw_network(self, self._history.network, t, ax, positions, infections)


def with_history(counts: Trajectory, history: Any) -> GraphTrajectory:
    run = GraphTrajectory.__new__(GraphTrajectory)
    vars(run).update(vars(counts), _history=history)
    return run
