"""GML, GraphML, GEXF and Pajek files, which networkx reads."""

from __future__ import annotations

import io
import re
from typing import Any

from sirlab.data.files import MAX_CELLS
from sirlab.data.numbers import StoredNumber
from sirlab.data.table import Row, Table
from sirlab.quiet import ignoring


def read_graph(table: Table, text: str, kind: str) -> dict[str, dict[str, Any]]:
    """Fill the table with a row for each edge, and return each person's attributes."""
    try:
        with ignoring(UserWarning):  # about ports and untyped keys, which do not matter here
            graph, label = _parse(text, kind)
    except Exception as error:  # a damaged file can fail in any way
        cause = str(error)[:200] or "it ends too soon"
        raise table.error(f"this looks like {kind}, but networkx cannot read it: {cause}") from error
    names = {node: str(about.get(label, node)) for node, about in graph.nodes(data=True)}
    if len(set(names.values())) < len(names):
        table.remarks.append("some people share a label, so all are named by their ids.")
        names = {node: str(node) for node in graph}

    default = graph.graph.get("edge_default", {})
    edges = [(one, other, default | about) for one, other, about in graph.edges(data=True)]
    keys = list(dict.fromkeys(key for *_, about in edges for key in about))
    for number, (one, other, about) in enumerate(edges, start=1):
        values = [about.get(key, 1 if key.lower() == "weight" else "") for key in keys]  # as the formats say
        cells = [StoredNumber(value) if isinstance(value, float) else str(value) for value in values]
        table.rows.append(Row(number, [names[one], names[other], *cells], "edge"))
    if not edges:
        raise table.error("the graph has no edges.")
    table.name_columns(["source", "target", *keys])
    return {
        names[node]: graph.graph.get("node_default", {}) | about for node, about in graph.nodes(data=True)
    }


def _parse(text: str, kind: str) -> tuple[Any, str | None]:
    """The graph, and the attribute that names a node, if its id does not."""
    import networkx as nx

    text = re.sub(r"\r\n?", "\n", text).strip()
    if kind == "GML":  # many published files list an edge twice without saying so
        text = re.sub(r"(?m)^\s*graph\s*\[", "graph [ multigraph 1 ", text, count=1)
        # igraph writes 5e-05, of which networkx reads only the 5. It needs 5.0e-05.
        text = re.sub(r'"[^"]*"|(?<=\s)([+-]?\d+)(?=[eE][+-]?\d)', lambda m: m[0] + ".0" * bool(m[1]), text)
        return nx.parse_gml(text, label=None), "label"
    if kind == "Pajek":
        lines = _plain_pajek(text)
        graph = nx.parse_pajek(lines)
        if len(graph) != int(lines[0].split()[1]):
            raise ValueError("two vertices share a label, or an edge leads to a vertex that is not listed.")
        return graph, None
    xml = io.StringIO(text)
    return (nx.read_graphml(xml) if kind == "GraphML" else nx.read_gexf(xml)), None


def _plain_pajek(text: str) -> list[str]:
    """The lines as networkx needs them: no comments, a line for each vertex, and one pair for each edge."""
    _, count, rest = re.split(r"(?im)^\s*\*vertices\s+(\d+).*", text, maxsplit=1)
    if int(count) > MAX_CELLS:
        raise ValueError(f"it declares {count} vertices.")
    lines = [line.strip() for line in rest.split("\n") if line.strip() and not line.lstrip().startswith("%")]
    end = next((k for k, line in enumerate(lines) if line.startswith("*")), len(lines))
    given = {line.split()[0]: line for line in lines[:end] if len(line.split()) > 1}
    numbered = {str(k): f"{k} {k}" for k in range(1, int(count) + 1)}
    vertices = list((given if len(given) == len(numbered) else numbered | given).values())
    edges, is_list = [], False
    for line in lines[end:]:
        first, *others = line.split()
        if first.startswith("*"):
            is_list = first.lower().endswith("list")
            edges.append(first)
        else:
            edges += [f"{first} {other}" for other in others] if is_list else [line]
    return [f"*vertices {count}", *vertices, *edges]
