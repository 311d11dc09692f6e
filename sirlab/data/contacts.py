"""Read a contact graph from an edge list."""

from __future__ import annotations

import math
import os
import re
import unicodedata
from collections import Counter
from typing import TYPE_CHECKING, Literal

from sirlab.data.dates import is_date
from sirlab.data.files import read_table
from sirlab.data.numbers import holds_numbers, is_number, read_numbers
from sirlab.data.table import HEADER_ROWS, NOTE, TOTAL, Row, Table, is_missing, plain_name, some
from sirlab.data.times import is_value, time_kind

if TYPE_CHECKING:
    import networkx as nx

PERSON = "((node|person|id|name|student|individual|participant|vertex|user|case|contact|friend)s?)"
SOURCE = re.compile(rf"(source|src|from|ego|infector|sender)_?{PERSON}*|{PERSON}+_?[1a]?|i|u|v1")
TARGET = re.compile(rf"(target|dst|to|alter|infectee|receiver)_?{PERSON}*|{PERSON}+_?[2b]?|j|v|v2")
ID = re.compile(r"(.*_)?id")
WEIGHT = re.compile(
    r"(.*[\W_])?(w|weights?|duration|strength|count|frequency|seconds|minutes|hours)([\W_].*)?"
)


def read_contacts(
    path: str | os.PathLike[str],
    *,
    source: str | None = None,
    target: str | None = None,
    weight: str | Literal[False] | None = None,
    header: bool | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
) -> nx.Graph:
    """Read an undirected graph from a CSV, TSV, text or .xlsx file of up to 20 MB, with one contact a row.

    Nodes are text, exactly as typed: "007", "NA", "15". Weights, if there are any, become the edge
    attribute "weight", for `GraphModel(epidemic, graph, weight="weight")`. A repeated pair becomes one
    edge with the weights added up, and a contact with oneself is left out; both give a warning.

    The other arguments are needed only when a message asks for one:

    - `source`, `target`, `weight`: column names. Without a header they are "column_1", "column_2" and so
      on. `weight=False` ignores the weights.
    - `header`: whether the first row holds column names.
    - `decimal`: "." or ",". `sheet`: the name of a workbook's sheet.
    - `separator`: the character between cells. `encoding`: a code page such as "cp1250".
    """
    if header not in (None, True, False):
        raise ValueError(f"header={header!r} must be True or False, without quotes.")
    table = read_table(path, sheet, encoding, separator)
    _refuse_matrix(table)
    given = {plain_name(str(name)) for name in (source, target, weight) if name}
    names = _take_header(table, header, given)
    _leave_out_notes(table, names)
    table.name_columns(names)
    if names[:1] == [""] and len(table.columns) > 2 and table.is_numbered() and "column_1" not in given:
        del table.columns["column_1"]  # the index that R and pandas add
    source, target = _choose_people(table, source, target)
    others = [name for name in table.columns if name not in (source, target)]
    if weight is None:
        weight = _choose_weight(table, others, has_header=bool(names))
    elif weight is not False and (weight := table.find("weight", weight)) not in others:
        raise table.error(f"weight={weight!r} is a column of people. Choose from {others}.")
    weights = _read_weights(table, weight, source, target, decimal) if weight else None
    graph = _build_graph(table, table[source], table[target], weights)
    if not graph.edges:
        raise table.error(f"no row has two different names in {source!r} and {target!r}.")
    _remark_on_names(table, list(graph))
    table.warn()
    return graph


def _take_header(table: Table, header: bool | None, given: set[str]) -> list[str]:
    """Remove any title and header from the rows, and return the header's cells."""
    rows, top = table.rows, table.rows[:HEADER_ROWS]
    mentions = Counter(cell for row in rows for cell in row.filled)

    def is_contact(row: Row) -> bool:
        people = row.filled[:2]
        return all(map(is_number, people)) or any(mentions[cell] > 1 for cell in people)

    def names_columns(cells: list[str]) -> bool:
        names = [plain_name(cell) for cell in cells]
        known = [name for name in names if SOURCE.fullmatch(name) or TARGET.fullmatch(name)]
        return len(known) > 1 or bool(given & set(names))

    if header is not False and not rows[0].cells[0] and len(rows[0].filled) > 1 and table.is_numbered(1):
        cells = rows[0].filled  # above an index: words, or the 0, 1, ... of pandas
        if not any(map(is_number, cells)) or cells == list(map(str, range(len(cells)))):
            return rows.pop(0).cells

    for index, row in enumerate(top if header is not False else []):
        # People may be called node1 or i, but then they come again, or come after other contacts.
        certain = {"target", "to", *given} & set(map(plain_name, row.cells))
        above = list(filter(is_contact, top[:index]))
        if names_columns(row.cells) and (certain or not (above or is_contact(row))):
            table.rows = rows[index + 1 :]
            table.leave_out(above, "above the header")
            return row.cells

    usual = Counter(len(row.filled) for row in reversed(rows)).most_common(1)[0][0]
    widest = usual if table.separator == " " else math.inf  # spaces cut a title into many cells
    start = next((i for i, row in enumerate(top) if usual <= len(row.filled) <= widest or is_contact(row)), 0)
    first, below = rows[start], rows[start + 1 :]
    only_words = not any(is_value(cell) or is_missing(cell) for cell in first.filled)
    if header is None and only_words and not is_contact(first):
        columns = ([row.cell(i) for row in below[:100] if row.cell(i)] for i in range(len(first.cells)))
        # A word above numbers or dates is a column's name.
        header = any(cells and (holds_numbers(cells) or is_date(cells[0])) for cells in columns)
        if not header:
            table.remarks.append(f"{first} was read as a contact. Confirm with header=False, or header=True.")
    table.rows = below if header else rows[start:]
    table.leave_out(rows[:start], "a title, not a contact")
    if header:
        return first.cells
    comment = table.comment_above
    return comment if len(comment) == len(first.cells) and names_columns(comment) else []


def _leave_out_notes(table: Table, header: list[str]) -> None:
    def is_note(row: Row) -> bool:
        first, *rest = row.filled
        is_total = TOTAL.fullmatch(first.rstrip(":")) and len(rest) < 2 and all(map(is_number, rest))
        is_sentence = not rest and len(first.split()) > 3
        is_blank = set(row.filled) == {"-"}
        return bool(row.cells == header or is_blank or is_total or is_sentence or NOTE.match(first))

    table.leave_out(list(filter(is_note, table.rows)), "a note or a total, not a contact")


def _refuse_matrix(table: Table) -> None:
    rows = table.rows
    labelled = len(rows) > 3 and rows[0].cells[1:] == [row.cells[0] for row in rows[1:]]
    square = len(rows) > 2 and all(len(row.cells) == len(rows) for row in rows)
    if labelled or (square and all(row.cells[i] in ("0", "0.0") for i, row in enumerate(rows))):
        raise table.error("this is a matrix, not a list of pairs. Use networkx.from_pandas_adjacency for it.")


def _choose_people(table: Table, source: str | None, target: str | None) -> tuple[str, str]:
    both_given = source is not None and target is not None
    source = None if source is None else table.find("source", source)
    target = None if target is None else table.find("target", target)
    source = source or _best_named(table, SOURCE, taken=target)
    target = target or _best_named(table, TARGET, taken=source)
    free = [name for name in table.columns if name not in (source, target)]
    free = [name for name in free if not WEIGHT.fullmatch(name) and not time_kind(name)]
    free = [name for name in free if not all(map(is_date, table[name][:100])) or len(free) < 3]
    if not source and not target and len(free) > 2:
        first, second, third = (set(table[name]) - {""} for name in free[:3])
        if len(first) > 1 and not first & second and len(second & third) > len(second) / 4:
            raise table.error(  # as in the common layout: time, person, person
                f"the people may be in columns {free[:2]} or {free[1:3]}. Name them, as in "
                f"source={free[1]!r}, target={free[2]!r}."
            )
    source = source or (free.pop(0) if free else None)
    target = target or (free.pop(0) if free else None)
    if not source or not target or source == target:
        raise table.error(
            f"a contact needs two columns of people, and the columns are {list(table.columns)}. Name them "
            "with source= and target=, or the character between cells with separator=."
        )
    people = {*table[source], *table[target]} - {""}
    for name in [] if both_given else free:
        if (extra := next((c for c in table[name] if c in people and not is_number(c)), None)) is not None:
            raise table.cell_error(
                name,
                extra,
                "is a third name. Give one pair a row, with quotes round a name that has spaces, "
                "or choose two columns with source= and target=.",
            )
    return source, target


def _best_named(table: Table, pattern: re.Pattern[str], taken: str | None) -> str | None:
    """The first column whose name fits, such as "source". A bare "id" may only number the rows."""
    names = [name for name in table.columns if pattern.fullmatch(name) and name != taken]
    clear = [name for name in names if not re.fullmatch(f"{PERSON}+", name)]
    return clear[0] if clear else None


def _choose_weight(table: Table, others: list[str], has_header: bool) -> str | Literal[False]:
    others = [name for name in others if any(table[name]) and not time_kind(name) and not ID.fullmatch(name)]
    numeric = [name for name in others if holds_numbers(table[name]) or name == "weight"]
    named = [name for name in numeric if name == "weight"] or list(filter(WEIGHT.fullmatch, numeric))
    likely = named or [name for name in numeric if table.columns[name] > 1]
    weight = likely[0] if len(likely) == 1 else None
    if weight and not named and (has_header or len(others) > 1):
        table.remarks.append(f"took the weights from {weight!r}. Pass weight={weight!r} or weight=False.")
    elif not weight and (
        unused := [n for n in others if n in numeric or WEIGHT.fullmatch(n) or not has_header]
    ):
        table.remarks.append(f"did not use {unused}. Name a column in weight=, or pass weight=False.")
    return weight or False


def _read_weights(table: Table, name: str, source: str, target: str, decimal: str | None) -> list[float]:
    weights = read_numbers(table, [name], decimal)[name]
    for weight, cell, one, other in zip(weights, table[name], table[source], table[target], strict=True):
        if one and other and not weight >= 0:
            raise table.cell_error(
                name, cell, "is not a weight. Give a number from 0 up, or pass weight=False."
            )
    return weights


def _build_graph(
    table: Table, sources: list[str], targets: list[str], weights: list[float] | None
) -> nx.Graph:
    import networkx as nx

    graph = nx.Graph()
    loops, alone, repeats = [], [], []
    listed: dict[tuple[str, str], float] = {}  # the total weight given in each direction
    for index, (row, one, other) in enumerate(zip(table.rows, sources, targets, strict=True)):
        if not (one and other) and (len(row.filled) > 1 or not (one or other)):
            raise table.error(f"{row} lacks a name. Fill it in, or delete the row.")
        graph.add_nodes_from(filter(None, (one, other)))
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
        table.remarks.append(
            f"only one name is in {some(alone)}: the person was kept, with no contact added."
        )
    table.leave_out(loops, "a contact with oneself (the person was kept)")
    return graph


def _remark_on_names(table: Table, names: list[str]) -> None:
    """Names stay as typed, so a slip makes a new person. Point out the likely ones."""
    spellings: dict[str, list[str]] = {}
    for name in names:
        plain = re.sub(r"\.0$|\s+#\s.*", "", unicodedata.normalize("NFKC", name).casefold())
        spellings.setdefault(plain, []).append(name)
    if alike := [group for group in spellings.values() if len(group) > 1]:
        table.remarks.append(f"names stay as typed, so these are different people: {some(alike)}.")
    known = set(names)
    if lists := [repr(name) for name in names if known & set(re.split(" *[,;] *", name)) - {name}]:
        table.remarks.append(f"{some(lists)} counted as one person. Give each pair its own row.")
    words = [repr(name) for name in names if not is_number(name)]
    if 0 < len(words) < len(names) / 5:
        table.remarks.append(f"most people are numbered, but {some(words)} also counted as a person.")
    if names[:2] == ["0", "1"] and len(words) == len(names) - 2 > 0:  # how pandas heads unnamed columns
        table.remarks.append("'0' and '1' counted as people. If they name the columns, pass header=True.")
