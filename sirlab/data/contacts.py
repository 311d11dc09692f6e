"""Read a contact graph from an edge list or a graph file."""

from __future__ import annotations

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

from sirlab.data.files import open_file, read_rows
from sirlab.data.graph_files import read_graph
from sirlab.data.header import check_widths, index_columns, take_header
from sirlab.data.kinds import graph_format
from sirlab.data.matrix import refuse_matrix
from sirlab.data.numbers import is_number, read_numbers
from sirlab.data.people import choose_people, choose_weight, names_two_people
from sirlab.data.table import Row, Table, listed, quote, some
from sirlab.data.words import ANYONE, INFECTOR, NOBODY, NOTE, TOTAL, is_missing, plain_name

if TYPE_CHECKING:
    import networkx as nx


def read_contacts(
    path: str | os.PathLike[str],
    *,
    source: str | None = None,
    target: str | None = None,
    weight: str | Literal[False] | None = None,
    header: bool | None = None,
    missing: Sequence[Any] | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
) -> nx.Graph:
    """Read an undirected graph from a CSV, TSV, text or .xlsx file of up to 20 MB, with one contact a row.

    It also reads tables of who infected whom, and GML, GraphML, GEXF and Pajek files.

    Nodes are text, exactly as typed: "007", "NA", "15". Weights, if there are any, become the edge
    attribute "weight", for `GraphModel(epidemic, graph, weight="weight")`. A repeated pair becomes one
    edge with the weights added up, and a contact with oneself is left out; both give a warning.

    The other arguments are needed only when a message asks for one:

    - `source`, `target`, `weight`: column names. Without a header they are "column_1", "column_2" and so
      on. `weight=False` ignores the weights.
    - `header`: whether the first row holds column names. `missing`: the names that stand for nobody.
    - `decimal`: "." or ",". `sheet`: the name of a workbook's sheet.
    - `separator`: the character between cells. `encoding`: a code page such as "cp1250".
    """
    if header not in (None, True, False):
        raise ValueError(f"header={header!r} must be True or False, without quotes.")
    table, text = open_file(path, sheet, encoding)
    people = {}
    if kind := graph_format(text):
        people = read_graph(table, text, kind)
        source, target = "source", "target"
    else:
        read_rows(table, text, separator)
        _find_columns(table, header, source, target, weight)
        source, target = choose_people(table, source, target)
    others = [name for name in table.columns if name not in (source, target)]
    if weight is None:
        weight = choose_weight(table, source, others)
    elif weight is not False and (weight := table.find("weight", weight)) not in others:
        raise table.error(f"weight={weight!r} is a column of people. Choose from {others}.")
    table.empty_cells(table.columns, {str(cell) for cell in listed(missing)}.__contains__)
    if missing is None and not people:
        _check_for_nobody(table, source, target)
    weights = _read_weights(table, weight, source, target, decimal) if weight else None
    graph = _build_graph(table, people, source, target, weights)
    if not graph.edges:
        raise table.error(f"no row has two different names in {source!r} and {target!r}.")
    if not people:
        _remark_on_spellings(table, graph)
    table.warn()
    return graph


def _find_columns(table: Table, header: bool | None, *arguments: object) -> None:
    """Name the columns. `arguments` are source, target and weight."""
    given = {plain_name(str(name)) for name in arguments if name}
    mentions = Counter(cell for row in table.rows for cell in set(row.filled))

    def is_known(cells: list[str]) -> bool:
        """People may be called node1 or i, but not "target"."""
        names = set(map(plain_name, cells))
        is_certain = bool(names & {"target", "to"}) or not any(mentions[cell] > 1 for cell in cells[:2])
        is_named = bool(names & given) or any(map(INFECTOR.fullmatch, names))
        return is_named or (names_two_people(cells) and is_certain)

    names = take_header(table, is_known, header)
    _leave_out_notes(table, names, mentions)
    check_widths(table, len(names))
    table.name_columns(names)
    if (not is_known(names) or "V1" in names) and not any(arguments[:2]):  # R calls any first column V1
        refuse_matrix(table, "source= and target=")
    if header is None and not is_known(names) and len(table.columns) > 1:
        # A name that comes again is a person's. So is a number, among other numbers.
        first, last = (names or table.rows[0].cells)[:3], table.rows[-1].cells[:3]
        are_numbers = any(
            is_number(one) and is_number(other) for one, other in zip(first, last, strict=False)
        )
        is_contact = are_numbers or any(mentions[cell] > 1 for cell in first[:2])
        if is_contact == bool(names) and first[0]:
            row = quote(" ".join(first))
            raise table.error(f"is the row {row} a contact? Pass header=False if so, or else header=True.")
    for name in set(index_columns(table)) - given:
        del table.columns[name]


def _leave_out_notes(table: Table, header: list[str], mentions: Counter[str]) -> None:
    def is_note(row: Row) -> bool:
        first, *rest = row.filled
        is_total = TOTAL.fullmatch(first.rstrip(":")) and len(rest) < 2 and all(map(is_number, rest))
        is_sentence = not rest and len(first.split()) > 3
        is_footnote = NOTE.match(first) and not (rest and max(mentions[first], mentions[rest[0]]) > 1)
        is_blank = set(row.filled) == {"-"}
        return bool(row.cells == header or is_blank or is_total or is_sentence or is_footnote)

    table.leave_out(list(filter(is_note, table.rows)), "a note or a total, not a contact")


def _check_for_nobody(table: Table, source: str, target: str) -> None:
    """Otherwise everyone with an unknown contact would meet one person, who is called "unknown"."""
    if INFECTOR.fullmatch(source):
        unknown = {cell for cell in table[source] if _is_nobody(cell) or cell in ("0", "-1")} - {
            *table[target]
        }
        if places := table.empty_cells([source], unknown.__contains__):
            table.remarks.append(f"no infector is known in {some(places)}, so no contact was added.")
    for name, other in (source, target), (target, source):
        for cell, count in Counter(table[name]).items():
            may_be_initials = cell == "NA" and (count == 1 or cell in table[other])
            if cell and _is_nobody(cell) and not may_be_initials:
                advice = f"Pass missing=[{cell!r}] if it means nobody, or missing=[] if it is a name."
                raise table.cell_error(name, cell, f"may not be a person. {advice}")


def _is_nobody(cell: str) -> bool:
    return is_missing(cell) or bool(NOBODY.fullmatch(cell))


def _read_weights(table: Table, name: str, source: str, target: str, decimal: str | None) -> list[float]:
    weights = read_numbers(table, [name], decimal)[name]
    for weight, cell, one, other in zip(weights, table[name], table[source], table[target], strict=True):
        if one and other and not weight >= 0:
            raise table.cell_error(
                name, cell, "is not a weight. Give a number from 0 up, or pass weight=False."
            )
    return weights


def _build_graph(
    table: Table, people: dict[str, dict], source: str, target: str, weights: list[float] | None
) -> nx.Graph:
    import networkx as nx

    graph = nx.Graph()
    graph.add_nodes_from(people.items())
    loops, alone, repeats = [], [], []
    listed: dict[tuple[str, str], float] = {}  # the total weight given in each direction
    for index, (row, one, other) in enumerate(zip(table.rows, table[source], table[target], strict=True)):
        graph.add_nodes_from(filter(None, (one, other)))
        if (
            other
            and not one
            and (INFECTOR.fullmatch(source) or (source == "source" and ANYONE.fullmatch(target)))
        ):
            continue  # a first case
        if not (one and other):
            alone.append(row)
        elif one == other:
            loops.append(row)
        else:
            if graph.has_edge(one, other):
                repeats.append(row)
            graph.add_edge(one, other)
            listed[one, other] = listed.get((one, other), 0) + (weights[index] if weights else 0)

    # A list that gives every contact from both sides must not have its weights doubled.
    mirrored = all(listed.get((other, one)) == total for (one, other), total in listed.items())
    for one, other, edge in graph.edges(data=True) if weights else ():
        total = listed.get((one, other), 0) + listed.get((other, one), 0)
        edge["weight"] = total / 2 if mirrored else total
    if repeats:
        how = ", counting the two directions once" if mirrored else ", with the weights added up"
        table.remarks.append(
            f"a pair comes again in {some(repeats)}: it is one edge{how if weights else ''}."
        )
    if alone:
        table.remarks.append(f"a name is missing in {some(alone)}, so no contact was added.")
    table.leave_out(loops, "a contact with oneself (the person was kept)")
    return graph


def _remark_on_spellings(table: Table, graph: nx.Graph) -> None:
    """Names stay as typed, so a typing error makes a new person. Point out the likely ones."""
    spellings: dict[str, list[str]] = {}
    for name in graph:
        plain = re.sub(r"\.0?$|\s+#\s.*", "", unicodedata.normalize("NFKC", name).casefold())
        spellings.setdefault(plain, []).append(name)
    if alike := [group for group in spellings.values() if len(group) > 1]:
        table.remarks.append(f"names stay as typed, so these are different people: {some(alike)}.")
