"""A contact graph as plain arrays, from networkx, igraph or an adjacency matrix."""

from __future__ import annotations

import math
import warnings
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from sirlab.validation import number, shown

if TYPE_CHECKING:
    import networkx as nx

# The node labels, the two ends of each edge as node numbers, the edges' weights, and whether it is directed.
_Edges = tuple[Sequence[Hashable], np.ndarray, np.ndarray | None, bool]
_ARRAYS = "start", "neighbour", "weight", "degree"


class Network:
    """Node i's neighbours are `neighbour[start[i]:start[i + 1]]`. `weight` is empty if all edges weigh 1."""

    def __init__(self, graph: Any, weight: str | bool | None) -> None:
        attribute = "weight" if weight is True else weight or None
        if hasattr(graph, "adj") and hasattr(graph, "is_multigraph"):
            self.nodes, ends, weights, directed = _from_networkx(graph, attribute)
        elif hasattr(graph, "get_edgelist"):
            self.nodes, ends, weights, directed = _from_igraph(graph, attribute)
        else:
            self.nodes, ends, weights, directed = _from_matrix(graph, weighted=weight is not False)
        size = len(self.nodes)
        if not size:
            raise ValueError("The graph is empty. It needs a node for each person.")
        if weights is not None:
            for k in np.flatnonzero(~np.isfinite(weights) | (weights < 0)):
                number(
                    f"The weight of the edge {tuple(self.nodes[end] for end in ends[k])}",
                    weights[k],
                    minimum=0,
                )
            ends, weights = ends[weights > 0], weights[weights > 0]
        kept = _simple_edges(ends, weights, size, directed)

        here, there = np.concatenate([ends[kept], ends[kept, ::-1]]).T
        order = np.argsort(here * size + there)
        here = here.astype(np.intp)
        self.start = np.concatenate([[0], np.bincount(here, minlength=size).cumsum()]).astype(np.uint32)
        self.neighbour = there[order].astype(np.uint32)
        self.weight = np.empty(0) if weights is None else _summable(np.tile(weights[kept], 2), here)[order]
        self.degree = np.bincount(here[order], self.weight if self.weight.size else None, size).astype(float)

    def __getstate__(self) -> dict[str, Any]:
        return {name: vars(self)[name] for name in ("nodes", *_ARRAYS)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Dask may hand over arrays that are read-only, or not aligned in memory."""
        vars(self).update({name: np.array(state[name]) for name in _ARRAYS}, nodes=state["nodes"])

    @cached_property
    def mean_degree(self) -> float:
        return float(self.degree.mean())

    @cached_property
    def most_neighbours(self) -> int:
        return int(np.diff(self.start).max())

    def edges_from(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each edge of the given nodes: which of them it leaves, and its place in `neighbour`."""
        first = self.start[nodes].astype(np.intp)
        counts = self.start[nodes + 1].astype(np.intp) - first
        edges = np.repeat(first - (counts.cumsum() - counts), counts) + np.arange(counts.sum())
        return np.repeat(nodes, counts), edges

    def edges_to(self, nodes: np.ndarray) -> np.ndarray:
        """For every node, the total weight of its edges to the given ones."""
        _, edges = self.edges_from(nodes)
        weights = self.weight[edges] if self.weight.size else None
        return np.bincount(self.neighbour[edges].astype(np.intp), weights, len(self.nodes)).astype(float)

    @cached_property
    def _index(self) -> dict[Hashable, int]:
        return {node: k for k, node in enumerate(self.nodes)}

    def __contains__(self, node: Any) -> bool:
        try:
            return node in self._index
        except TypeError:  # a list is no label
            return False

    def index_of(self, node: Any) -> int:
        if node not in self:
            alike = [other for other in self.nodes if str(other) == str(node)]
            hint = f"Did you mean {alike[0]!r}?" if alike else f"Its nodes are {shown(list(self.nodes[:7]))}."
            raise ValueError(f"The graph has no node {shown(node)}. {hint}")
        return self._index[node]

    @cached_property
    def as_networkx(self) -> nx.Graph:
        import networkx as nx

        graph, nodes = nx.Graph(), self.nodes
        graph.add_nodes_from(nodes)
        here = np.repeat(np.arange(len(nodes)), np.diff(self.start).astype(np.intp))
        weights = self.weight.tolist() or [1] * len(here)
        edges = zip(here.tolist(), self.neighbour.tolist(), weights, strict=True)
        graph.add_weighted_edges_from((nodes[a], nodes[b], weight) for a, b, weight in edges if a < b)
        return graph


def _from_networkx(graph: Any, attribute: str | None) -> _Edges:
    index = {node: k for k, node in enumerate(graph)}
    ends = np.fromiter((index[end] for edge in graph.edges() for end in edge), np.int64).reshape(-1, 2)
    weights = None
    if attribute is not None:
        weights = np.array([_weight(data, attribute, (a, b)) for a, b, data in graph.edges(data=True)], float)
    return list(index), ends, weights, graph.is_directed()


def _from_igraph(graph: Any, attribute: str | None) -> _Edges:
    nodes = graph.vs["name"] if "name" in graph.vs.attributes() else range(graph.vcount())
    if len(set(nodes)) < len(nodes):
        raise ValueError(
            "Two vertices of the graph have the same name. Give each its own, or delete the names."
        )
    weights = None
    if attribute is not None:
        weights = np.array([_weight(edge.attributes(), attribute, edge.tuple) for edge in graph.es], float)
    return nodes, np.array(graph.get_edgelist(), np.int64).reshape(-1, 2), weights, graph.is_directed()


def _weight(data: dict[str, Any], attribute: str, edge: tuple[Any, Any]) -> float:
    if attribute not in data:
        raise ValueError(
            f"weight is {attribute!r}, but the edge {edge} has only the attributes {list(data)}."
        )
    value = data[attribute]
    return value if type(value) is float else number(f"The {attribute} of the edge {edge}", value)


def _from_matrix(matrix: Any, weighted: bool) -> _Edges:
    from scipy import sparse

    if hasattr(matrix, "columns") and matrix.columns.has_duplicates:
        raise ValueError("Two columns of the adjacency matrix have the same name. Give each node its own.")
    if hasattr(matrix, "columns") and len(matrix) == len(matrix.columns):
        row_of = {str(label): k for k, label in enumerate(matrix.index)}  # a file's headings are text
        if all(str(label) in row_of for label in matrix.columns):
            matrix = matrix.iloc[[row_of[str(label)] for label in matrix.columns]]
    try:
        table = sparse.csr_array(
            matrix if sparse.issparse(matrix) else np.asarray(matrix, float), dtype=float
        )
        rows, columns = table.shape
    except (TypeError, ValueError):
        raise ValueError(
            f"graph must be a networkx graph, an igraph graph or an adjacency matrix, not {shown(matrix)}."
        ) from None
    if rows != columns:
        raise ValueError(
            f"An adjacency matrix must be square, not {rows} by {columns}. "
            "For a list of edges, use networkx.Graph(edges)."
        )
    directed = bool(np.isfinite(table.data).all() and (table != table.T).nnz)
    entries = sparse.coo_array(table if directed or not np.isfinite(table.data).all() else sparse.triu(table))
    weights = entries.data if weighted else np.sign(entries.data)
    ends = np.column_stack(entries.coords).astype(np.int64)
    nodes = list(matrix.columns) if hasattr(matrix, "columns") else range(rows)
    return nodes, ends, None if (weights == 1).all() else weights, directed


def _simple_edges(ends: np.ndarray, weights: np.ndarray | None, size: int, directed: bool) -> np.ndarray:
    """Which edges to keep: no loops, and of several between two nodes only the heaviest."""
    if directed:
        warnings.warn(
            "The graph is directed, but contacts work both ways: it is read as undirected.", stacklevel=4
        )
    order = np.arange(len(ends)) if weights is None else np.argsort(-weights)
    order = order[ends[order, 0] != ends[order, 1]]
    kept = order[np.unique(ends[order].min(axis=1) * size + ends[order].max(axis=1), return_index=True)[1]]
    distinct = len(np.unique(ends[order] @ [size, 1])) if directed else len(kept)
    for count, kind in ((len(ends) - len(order), "loop"), (len(order) - distinct, "repeated edge")):
        if count:
            warnings.warn(f"Dropped {count} {kind}{'s' * (count > 1)} from the graph.", stacklevel=4)
    return kept


def _summable(weights: np.ndarray, owner: np.ndarray) -> np.ndarray:
    """Round weights to one binary grid, so that adding a node's and removing them again leaves exactly 0."""
    if not weights.size:
        return weights
    grid = 2.0 ** (math.ceil(math.log2(np.bincount(owner, weights).max())) - 52)
    return np.maximum(np.rint(weights / grid), 1) * grid
