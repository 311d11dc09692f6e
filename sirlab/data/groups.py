"""Long tables, which have a row for each time and each group, such as an age group or a region."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from sirlab.data.numbers import holds_numbers, to_number
from sirlab.data.table import Table, listed, some
from sirlab.data.words import NOT_A_COUNT, REGION, TOTAL, plain_name

if TYPE_CHECKING:
    import pandas as pd


def keep_rows(table: Table, where: Any) -> None:
    """Keep the rows that have one of the given values in each of the given columns."""
    if not isinstance(where, Mapping):
        raise table.error(f"where={where!r} must be like {{'region': 'North'}}.")

    def value_of(cell: object) -> object:
        number = to_number(str(cell), ".")
        return plain_name(str(cell)) if number is None else number

    for column, wanted in where.items():
        cells = table[name := table.find("where", column)]
        values = {cell: value_of(cell) for cell in dict.fromkeys(cells)}
        for value in [
            value for value in listed(wanted) or [wanted] if value_of(value) not in values.values()
        ]:
            raise table.error(
                f"where= finds no {value!r} in {name!r}. Choose from {some(map(repr, values), 8)}."
            )
        kept = set(map(value_of, listed(wanted)))
        table.rows = [row for row, cell in zip(table.rows, cells, strict=True) if values[cell] in kept]


def refuse_merged_cells(table: Table, names: list[str]) -> None:
    """A label that is written once, above empty cells, may be meant for them all."""
    for name in names:
        labels = list(filter(None, table[name]))
        if table[name][0] and len(set(labels)) == len(labels) <= len(table.rows) / 2:
            raise table.cell_error(name, "", "may belong to the group above it. Name the group in every row.")


def labels_of(table: Table, names: list[str]) -> list[tuple[str, ...]]:
    return list(zip(*(table[name] for name in names), strict=True)) or [()] * len(table.rows)


def repeats(table: Table, times: list[float], names: list[str]) -> int:
    """How many rows have the same time as an earlier one, and the same cells in these columns."""
    return len(times) - len(set(zip(times, labels_of(table, names), strict=True)))


def group_columns(table: Table, time: str, times: list[float], given: list[str]) -> list[str]:
    """The given columns, and as many more as it takes to tell apart the rows that share a time."""
    others = [name for name in table.columns if name != time and name not in given]
    others = [name for name in others if NOT_A_COUNT.fullmatch(name) or not holds_numbers(table[name])]
    others = [name for name in others if 1 < len(set(table[name])) < len(times) or len(set(times)) == 1]
    found = given + [name for name in others if REGION.fullmatch(name) and not given]
    while others and (left := repeats(table, times, found)):
        best = min(others, key=lambda name: (repeats(table, times, [*found, name]), len(set(table[name]))))
        if repeats(table, times, [*found, best]) == left:
            break
        found.append(best)
    return found


def advice_on(table: Table, by: list[str], groups: list[str]) -> str:
    """How to read a table whose rows are told apart by the columns in `groups`, and not by `by` alone."""
    if groups == by:
        return "Keep one row for each time, or name the column of groups in by=."
    where = {name: table[name][0] for name in groups if name not in by}
    return f"Pass by={groups if groups[1:] else groups[0]!r} for a column each, or where={where!r} for one."


def spread_out(
    table: Table, frame: pd.DataFrame, labels: list[tuple[str, ...]], has_totals: bool
) -> pd.DataFrame:
    """A column for each group, from a frame with `t` and counts. A group that is a total is left out."""
    names = [plain_name(" ".join(cell or "missing" for cell in label)) for label in labels]
    wide = frame.assign(_group=names).groupby(["t", "_group"]).sum(min_count=1).unstack()
    counts, groups = list(frame.columns[1:]), dict(zip(names, labels, strict=True))

    totals = [name for name in groups if _is_named_as_a_total(name, groups, wide[counts[0]].sum())]
    first = wide[counts[0]].drop(columns=totals)
    # A total may go by any name, such as that of the country.
    is_sum = (2 * first).eq(first.sum(axis=1), axis=0).all() & (first.any().sum() > 2) & (len(first) > 2)
    totals += list(first.columns[is_sum])
    if has_totals and 0 < len(totals) < len(groups):
        table.remarks.append(f"left out the group {some(map(repr, totals))}: a total of the others.")
        groups = {name: label for name, label in groups.items() if name not in totals}
    wide = wide[[(count, name) for count in counts for name in groups]]
    return wide.set_axis([f"{count}_{name}" if counts[1:] else name for count, name in wide], axis=1)


def _is_named_as_a_total(name: str, groups: dict[str, tuple[str, ...]], sums: pd.Series) -> bool:
    """A name that only starts like a total's, such as All Saints, must have a total's counts too."""
    label = groups[name]
    if any(map(TOTAL.fullmatch, label)):
        return True
    if not any(map(TOTAL.match, label)):
        return False
    parts = [
        other
        for other, cells in groups.items()
        if not any(map(TOTAL.match, cells))
        and all(TOTAL.match(own) or own == cell for own, cell in zip(label, cells, strict=True))
    ]
    return bool(abs(sums[name] - sums[parts].sum()) <= sums[name] / 5)  # some ages may be unknown
