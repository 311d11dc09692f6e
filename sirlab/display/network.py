"""A contact graph, drawn with each node in its compartment's colour and shape."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from functools import lru_cache
from itertools import cycle
from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np
from matplotlib.collections import LineCollection

from sirlab.display import style as look

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from sirlab.engine.network import Network
    from sirlab.results import GraphTrajectory

MAX_LAID_OUT = 2000
MAX_ON_SPRINGS = 400  # their time grows as the square of the nodes
_MARKERS = {"S": "o", "E": "D", "I": "^", "R": "s"}


def draw_network(
    run: GraphTrajectory,
    network: Network,
    t: float,
    ax: Axes | None,
    positions: Mapping[Hashable, Any] | None,
    infections: list[tuple[float, Any, Any]] | None,
) -> Axes:
    states = run.states_at(t)
    positions = _layout(network) if positions is None else positions
    for node in network.nodes:
        if node not in positions:
            raise ValueError(
                f"positions has no entry for the node {node!r}. Try networkx.spring_layout(model.graph)."
            )
    ax = ax or look.axes(figsize=(8.5, 5.2))
    edges = [(positions[a], positions[b]) for a, b in network.as_networkx.edges]
    faint = "#555555" if look.is_dark() else "#C4C4C4"
    ax.add_collection(LineCollection(edges, colors=faint, linewidths=0.9, zorder=1))
    if infections is not None:
        used = [(positions[a], positions[b]) for time, a, b in infections if a is not None and time <= t]
        ax.add_collection(
            LineCollection(used, colors=look.ink(), linewidths=2, zorder=2, label="transmission")
        )

    size = float(np.clip(12000 / len(states), 4, 170))
    spare = cycle("vPXph<>")
    for name in run.compartments:
        points = np.array([positions[node] for node, state in states.items() if state == name]).reshape(-1, 2)
        ax.scatter(
            points[:, 0], points[:, 1], s=size, marker=_MARKERS.get(name) or next(spare), zorder=3,
            color=look.style_of(name, run.compartments)["color"], edgecolors=look.paper(),
            linewidths=size / 200, label=f"{look.plain(name)}: {len(points)}",
        )  # fmt: skip
    ax.set_title(f"{look.time_label(run)}: {t:.4g}", fontsize=look.LABEL_SIZE)
    ax.axis("off")
    look.legend(ax, markerscale=(120 / size) ** 0.5)
    return ax


@lru_cache(maxsize=8)
def _layout(network: Network) -> Mapping[Hashable, Any]:
    if len(network.nodes) > MAX_LAID_OUT:
        raise ValueError(
            f"Laying out {len(network.nodes):,} nodes would be slow; the limit is {MAX_LAID_OUT:,}. "
            "Pass positions= of your own, or draw a smaller graph."
        )
    graph = network.as_networkx
    giant, *others = sorted(nx.connected_components(graph), key=len, reverse=True)
    if len(giant) < len(graph) / 2 or (others and len(others[0]) > 10):
        return _spread_out(graph)
    # Springs would fling the small pieces far out and squeeze the giant one, so they sit in a ring around it.
    ring, middle = [node for node in nx.dfs_preorder_nodes(graph) if node not in giant], graph.copy()
    middle.remove_nodes_from(ring)
    piece_of = {node: k for k, piece in enumerate(others) for node in piece}
    close = min(0.15, np.pi / (len(ring) or 1))  # the angle between two nodes of one piece
    apart = (2 * np.pi - close * len(ring)) / (len(others) or 1)  # the extra angle between two pieces
    starts_piece = np.diff([piece_of[node] for node in ring], prepend=-1) != 0
    angles = close * np.arange(len(ring)) + apart * np.cumsum(starts_piece)
    points = 1.25 * np.column_stack([np.cos(angles), np.sin(angles)])
    return _spread_out(middle) | dict(zip(ring, points, strict=True))


def _spread_out(graph: nx.Graph) -> dict[Hashable, Any]:
    """Springs, or for many nodes, the main two axes of their distances from 50 of them (pivot MDS)."""
    if len(graph) <= MAX_ON_SPRINGS or not nx.is_connected(graph):
        return nx.spring_layout(graph, weight=None, seed=0)
    from scipy.sparse import csgraph, csr_matrix

    rng, matrix = np.random.default_rng(0), csr_matrix(nx.to_scipy_sparse_array(graph).tocoo())
    steps = csgraph.dijkstra(matrix, unweighted=True, indices=rng.choice(len(graph), 50, replace=False)).T
    squares = steps**2
    squares -= squares.mean(axis=0)
    axes = np.linalg.svd(squares - squares.mean(axis=1, keepdims=True), full_matrices=False).U[:, :2]
    points = nx.rescale_layout(axes) + rng.normal(0, 0.02, axes.shape)  # or like nodes would hide each other
    return dict(zip(graph, points, strict=True))
