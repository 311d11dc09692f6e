"""Which columns of a contact list hold the two people, and which the weight."""

import re
from typing import Literal

from sirlab.data.dates import is_date
from sirlab.data.numbers import holds_numbers, is_number
from sirlab.data.table import Table, plain_name, some
from sirlab.data.times import time_kind

PERSON = "((node|person|id|name|student|individual|participant|patient|vertex|user|case|contact|friend)s?)"
INFECTOR = re.compile(rf"(infector|infected_?by|infected\.by|source_case|parent|ancestor)_?{PERSON}*")
SOURCE = re.compile(rf"(source|src|from|ego|sender)_?{PERSON}*|{INFECTOR.pattern}|{PERSON}+_?[1a]?|i|u|v1")
TARGET = re.compile(rf"(target|dst|to|alter|infectee|receiver)_?{PERSON}*|{PERSON}+_?[2b]?|j|v|v2")
ANYONE = re.compile(rf"{PERSON}(_?{PERSON})*")
COUNTS = re.compile(r"(.*_)?(cases|deaths|confirmed|infected|recovered|incidence|in_bed)(_.*)?")
ID = re.compile(r"(.*_)?id")
WEIGHT = re.compile(
    r"(.*[\W_])?(w|weights?|duration|strength|count|frequency|seconds|minutes|hours)([\W_].*)?"
)


def names_two_people(header: list[str]) -> bool:
    names = map(plain_name, header)
    return (
        sum(
            bool(SOURCE.fullmatch(name) or TARGET.fullmatch(name) or ANYONE.fullmatch(name)) for name in names
        )
        > 1
    )


def choose_people(table: Table, source: str | None, target: str | None) -> tuple[str, str]:
    both_given = source is not None and target is not None
    source = None if source is None else table.find("source", source)
    target = None if target is None else table.find("target", target)
    source = source or _best_named(table, SOURCE, taken=target)
    target = target or _best_named(table, TARGET, taken=source)
    free = [name for name in table.columns if name not in (source, target)]
    free = [name for name in free if not WEIGHT.fullmatch(name) and not time_kind(name)]
    if len(free) > 2 or (source and INFECTOR.fullmatch(source)):
        free = [
            name
            for name in free
            if not all(map(is_date, filter(None, table[name][:100]))) or not any(table[name])
        ]
    if source and INFECTOR.fullmatch(source):  # the rest of the row is about the case: find its name
        free.sort(key=lambda name: not ANYONE.fullmatch(name))
    if not source and not target:
        _refuse_other_tables(table, free[:2])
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
            f"a contact needs two columns of people, and there are {some(map(repr, table.columns), 8)}. "
            "Name them with source= and target=, or the character between cells with separator=."
        )
    people = {*table[source], *table[target]} - {""}
    for name in [] if both_given or INFECTOR.fullmatch(source) else free:
        if (extra := next((c for c in table[name] if c in people and not is_number(c)), None)) is not None:
            raise table.cell_error(
                name,
                extra,
                "is a third name. Give one pair a row, with quotes round a name that has spaces, "
                "or choose two columns with source= and target=.",
            )
    return source, target


def _refuse_other_tables(table: Table, names: list[str]) -> None:
    """Nothing in the header says who the people are, so make sure that these columns could be people."""
    widths, firsts = {len(row.cells) for row in table.rows}, [row.cells[0] for row in table.rows]
    if table.separator == " " and len(widths) > 2 and len(set(firsts)) == len(firsts):
        raise table.error(
            "this looks like an adjacency list: a person, then all their contacts. Read it with "
            "networkx.read_adjlist(path)."
        )
    cells = {cell for name in names for cell in table[name] if cell}
    if not all(map(is_number, cells)):
        return
    if any(map(time_kind, table.columns)) and any(map(COUNTS.fullmatch, names)):
        raise table.error("this looks like counts over time. Read it with sirlab.read_cases.")
    is_wide = len(table.columns) > 3 and all(holds_numbers(table[name]) for name in table.columns)
    has_fractions = any(re.fullmatch(r"\d*[.,]\d*[1-9]\d*", cell) for cell in cells)
    is_yes_or_no = cells <= {"0", "1"} and len(table.rows) > 2
    if len(table.columns) > 2 and (is_yes_or_no or (is_wide and has_fractions)):
        raise table.error(
            "this looks like a matrix or a table of measurements, not a list of pairs. If two columns do "
            "hold people, name them with source= and target=."
        )


def _best_named(table: Table, pattern: re.Pattern[str], taken: str | None) -> str | None:
    """The first column whose name fits, such as "source". A bare "id" may only number the rows."""
    names = [name for name in table.columns if pattern.fullmatch(name) and name != taken]
    clear = [name for name in names if not ANYONE.fullmatch(name)]
    return min(clear, key=lambda name: not INFECTOR.fullmatch(name), default=None)


def choose_weight(table: Table, others: list[str], has_header: bool) -> str | Literal[False]:
    others = [name for name in others if any(table[name]) and not time_kind(name) and not ID.fullmatch(name)]
    numeric = [name for name in others if holds_numbers(table[name]) or name == "weight"]
    if any(map(INFECTOR.fullmatch, table.columns)):  # such numbers are about the case, as an age is
        others = numeric = [name for name in numeric if WEIGHT.fullmatch(name)]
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
