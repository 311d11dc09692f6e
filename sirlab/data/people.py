"""Which columns of a contact list hold the two people, and which the weight."""

import re
from typing import Literal

from sirlab.data.numbers import holds_numbers, is_number
from sirlab.data.table import Table, some
from sirlab.data.times import holds_dates
from sirlab.data.words import (
    ANYONE,
    COUNT,
    INFECTOR,
    NOT_A_COUNT,
    SOURCE,
    TARGET,
    WEIGHT,
    plain_name,
    time_kind,
)


def names_two_people(header: list[str]) -> bool:
    patterns = SOURCE, TARGET, ANYONE
    return sum(any(each.fullmatch(plain_name(cell)) for each in patterns) for cell in header) > 1


def choose_people(table: Table, source: str | None, target: str | None) -> tuple[str, str]:
    """The two columns that are named as people. Failing that, the only two that can be people."""
    given = source is not None and target is not None
    source = None if source is None else table.find("source", source)
    target = None if target is None else table.find("target", target)
    source = source or _named(table, INFECTOR, target) or _named(table, SOURCE, target)
    target = target or _named(table, TARGET, source)
    if not source and not target:
        _refuse_other_tables(table)

    free = [name for name in table.columns if name not in (source, target) and any(table[name])]
    free = [
        name for name in free if not (WEIGHT.fullmatch(name) or time_kind(name) or holds_dates(table[name]))
    ]
    needed, likely = [source, target].count(None), list(filter(ANYONE.fullmatch, free))
    if source and INFECTOR.fullmatch(source) and not likely:  # most infectors are cases too
        infectors = set(table[source]) - {""}
        likely = sorted(free, key=lambda name: -len(infectors.intersection(table[name])))[:1]
    chosen = likely if len(likely) == needed else free[:2] if _ends_with_weights(table, free) else free
    if needed and len(chosen) > needed:
        _refuse_a_third_name(table, *chosen[:2])
        raise table.error(
            f"any of the columns {some(map(repr, free), 8)} could hold the people. Name the two "
            "with source= and target=."
        )
    source = source or (chosen.pop(0) if chosen else None)
    target = target or (chosen.pop(0) if chosen else None)
    if not source or not target or source == target:
        raise table.error(
            f"a contact needs two columns of people, and there are {some(map(repr, table.columns), 8)}. "
            "Name them with source= and target=, or the character between cells with separator=."
        )
    if not given:
        _refuse_a_third_name(table, source, target)
    return source, target


def _named(table: Table, pattern: re.Pattern[str], taken: str | None) -> str | None:
    return next((name for name in table.columns if pattern.fullmatch(name) and name != taken), None)


def _ends_with_weights(table: Table, names: list[str]) -> bool:
    """Whether three columns are two people and a weight. They may also be a time and two people."""
    if len(names) != 3 or not holds_numbers(table[names[2]]):
        return False
    first, second, third = (table[name] for name in names)
    if not all(map(str.isdecimal, second + third)) or any(map(str.__eq__, second, third)) or len(first) == 1:
        return True
    return not any(map(str.__eq__, first, second)) and len({*first} & {*second}) > len({*second} & {*third})


def _refuse_a_third_name(table: Table, source: str, target: str) -> None:
    people = {*table[source], *table[target]} - {""}
    words = set() if INFECTOR.fullmatch(source) else {cell for cell in people if not is_number(cell)}
    for name in table.columns:
        for cell in dict.fromkeys(table[name]):
            parts = set(re.split(" *[,;] *", cell))
            if (parts - {cell}) & people if name in (source, target) else parts & words:
                raise table.cell_error(
                    name,
                    cell,
                    "brings a third name. Give each pair its own row, with quotes around a name that has "
                    "spaces, or choose two columns with source= and target=.",
                )


def _refuse_other_tables(table: Table) -> None:
    """Nothing in the header says who the people are."""
    widths, firsts = {len(row.cells) for row in table.rows}, [row.cells[0] for row in table.rows]
    if table.separator == " " and len(widths) > 2 and len(set(firsts)) == len(firsts):
        raise table.error(
            "this looks like an adjacency list: a person, then all their contacts. Read it with "
            "networkx.read_adjlist(path)."
        )
    if any(map(time_kind, table.columns)) and any(map(COUNT.fullmatch, table.columns)):
        raise table.error("this looks like counts over time. Read it with sirlab.read_cases.")


def choose_weight(table: Table, source: str, others: list[str]) -> str | Literal[False]:
    """The column that is named as a weight, or the third of three with no names."""
    others = [name for name in others if any(table[name]) and not time_kind(name)]
    numeric = [name for name in others if name == "weight" or holds_numbers(table[name])]
    numeric = [name for name in numeric if not NOT_A_COUNT.fullmatch(name)]
    named = [name for name in numeric if name == "weight"] or list(filter(WEIGHT.fullmatch, numeric))
    if len(named) == 1 or (numeric == ["column_3"] and len(table.columns) == 3):
        return (named or numeric)[0]
    if INFECTOR.fullmatch(source) and not named:
        return False  # such numbers are about the case
    if len(numeric) == 1 and table.header:
        raise table.error(f"is {numeric[0]!r} the weight? Pass weight={numeric[0]!r} if so, or weight=False.")
    if unused := [name for name in others if name in numeric or WEIGHT.fullmatch(name)]:
        table.remarks.append(f"did not use {unused}. Name a column in weight=, or pass weight=False.")
    return False
