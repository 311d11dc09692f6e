"""Read a table of counts over time."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from itertools import pairwise
from statistics import median_low
from typing import TYPE_CHECKING

from sirlab.data.dates import is_date
from sirlab.data.files import read_table
from sirlab.data.numbers import holds_numbers, is_number, read_numbers
from sirlab.data.table import HEADER_ROWS, NOTE, TOTAL, Row, Table, plain_name, some
from sirlab.data.times import choose_time, is_value, read_times, time_kind

if TYPE_CHECKING:
    import pandas as pd


def read_cases(
    path: str | os.PathLike[str],
    *,
    time: str | None = None,
    columns: Sequence[str] | None = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    year: int | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read counts over time from a CSV, TSV, text or .xlsx file of up to 20 MB.

    The table has `t` first, oldest row at the top, then the counts, then any text columns. Names are in
    lower case, with underscores for spaces. Dates become days from the earliest, which is kept in
    `.attrs["start"]`; day numbers and decimal years stay as they are. An empty cell is NaN, not zero.

    The other arguments are needed only when a message asks for one:

    - `time`: the column that holds the time. `columns`: the others to keep, if not all.
    - `dayfirst`: True if 03/04/2020 is 3 April, False if it is 4 March.
    - `date_format`: a `strptime` pattern such as "%y-%m-%d". `year`: the first row's, if dates have none.
    - `decimal`: "." or ",". `sheet`: the name of a workbook's sheet.
    - `separator`: the character between cells. `encoding`: a code page such as "cp1250".
    """
    import pandas as pd

    if dayfirst not in (None, True, False):
        raise ValueError(f"dayfirst={dayfirst!r} must be True or False, without quotes.")
    if year is not None and year not in range(1, 9999):
        raise ValueError(f"year={year!r} must be a whole number such as 2020.")
    table = read_table(path, sheet, encoding, separator)
    header = _take_header(table, time)
    _leave_out_notes(table, header)
    table.name_columns(header)
    _refuse_sideways(table, header)
    time = choose_time(table) if time is None else table.find("time", time)
    _leave_out_totals(table, table.columns[time])
    times, attrs = read_times(table, time, decimal, dayfirst, date_format, year)

    if header and not header[0] and not columns and _only_counts_rows(table):
        del table.columns["column_1"]
    wanted = [columns] if isinstance(columns, str) else columns or table.columns
    names = [name for name in (table.find("columns", name) for name in wanted) if name != time]
    counts = read_numbers(table, [name for name in names if holds_numbers(table[name])], decimal)
    if not counts:
        example = f" Column {names[0]!r} begins with {table[names[0]][0]!r}." if names else ""
        raise table.error(f"there is no column of plain numbers beside the time, {time!r}.{example}")
    _remark_on_order(table, times)
    _remark_on_counts(table, counts)

    texts = {name: [cell or None for cell in table[name]] for name in names if name not in counts}
    numbers = {name: _whole_if_possible(values) for name, values in counts.items()}
    frame = pd.DataFrame(numbers | texts).rename(columns={"t": "t_in_file"})
    frame.insert(0, "t", _whole_if_possible(times))
    frame = frame.sort_values("t", kind="stable", ignore_index=True)
    frame.attrs.update(attrs)
    table.warn()
    return frame


def _take_header(table: Table, time: str | None) -> list[str]:
    """Remove the header and all above it from the rows, and return its cells (none if there is no header)."""

    def names_time(cells: list[str]) -> bool:
        return any(time_kind(cell) or plain_name(cell) == plain_name(str(time)) for cell in cells)

    top = table.rows[:HEADER_ROWS]
    has_values = [any(map(is_value, row.filled)) for row in top]
    # The best header names a time, then holds no values, then is widest. Of equals, take the first that
    # names a time, or else the nearest to the data.
    ranks = {}
    for index, row in enumerate(top):
        if not any(row.cells[1:]) or not any(has_values[index + 1 : index + 3]):
            continue  # a title, or no data follows
        if names_time(row.filled):  # it may hold numbers too, as in: week, 2019, 2020
            if not has_values[index] or (len(row.filled) > 2 and not names_time(top[index + 1].filled)):
                ranks[index] = (True, not has_values[index], len(row.filled), -index)
        elif not any(has_values[i] and len(top[i].filled) >= len(row.filled) for i in range(index + 1)):
            ranks[index] = (False, True, len(row.filled), index)
    if not ranks:
        if names_time(table.comment_above) and len(table.comment_above) == len(top[0].cells):
            return table.comment_above
        return [] if has_values[0] or len(top[0].filled) < 2 else table.rows.pop(0).cells
    index = max(ranks, key=ranks.__getitem__)
    table.rows = table.rows[index + 1 :]
    above = [row for i, row in enumerate(top[:index]) if has_values[i] and len(row.filled) > 1]
    table.leave_out(above, "above the header")
    return top[index].cells


def _leave_out_notes(table: Table, header: list[str]) -> None:
    """Notes are rows without a number or a date, and rows that begin like a footnote."""
    notes = []
    for position, row in enumerate(table.rows):
        if not any(map(is_number, row.filled)) and not any(map(is_value, row.filled)):  # the quick test first
            repeated = list(map(plain_name, row.filled)) == [plain_name(cell) for cell in header if cell]
            if position and len(row.filled) > 1 and any(map(time_kind, row.filled[:1])) and not repeated:
                raise table.error(f"{row} starts a second table. Save each table in its own file or sheet.")
            notes.append(row)
        elif NOTE.match(row.filled[0]):
            notes.append(row)
    table.leave_out(notes, "a note or a heading, not data")


def _refuse_sideways(table: Table, header: list[str]) -> None:
    first = header or table.rows[0].cells
    labelled = not any(is_value(row.cell(0)) for row in table.rows[:HEADER_ROWS])
    if labelled and len(first) > 3 and all(map(is_date if not header else is_value, first[-3:])):
        raise table.error(
            "the times run along a row. Transpose the table, so that each time has its own row."
        )


def _leave_out_totals(table: Table, time: int) -> None:
    def is_summary(row: Row) -> bool:
        is_sentence = re.match(r"([^\W\d]+ ){2}[^\W\d]", row.cell(time))
        is_total = any(map(TOTAL.match, row.filled)) or row.cell(time) == "All"  # as pandas labels it
        return bool(is_sentence or is_total) and not is_value(row.cell(time))

    table.leave_out(list(filter(is_summary, table.rows)), "a total or a note, with no time of its own")
    if not table.rows:
        raise table.error("there are no rows of data.")


def _only_counts_rows(table: Table) -> bool:
    """Whether the first column is the index that R and pandas add: 1, 2, 3, ... or 0, 1, 2, ..."""
    firsts = [row.cell(0) for row in table.rows]
    return any(firsts == [str(start + i) for i in range(len(firsts))] for start in (0, 1))


def _remark_on_order(table: Table, times: list[float]) -> None:
    first_row: dict[float, Row] = {}
    repeats = [
        row for time, row in zip(times, table.rows, strict=True) if first_row.setdefault(time, row) != row
    ]
    if repeats:
        table.remarks.append(
            f"an earlier time comes again in {some(repeats)}. All rows were kept: before fitting, pick one "
            "group, or add them up with data.groupby('t', as_index=False).sum(numeric_only=True)."
        )
    # Sorting would hide a wrong time. It shows as one long step against the run of the others.
    steps = {(one, other): other - one for one, other in pairwise(first_row)}
    if len(steps) > 1:
        usual = median_low(map(abs, steps.values()))
        forwards = 2 * sum(step > 0 for step in steps.values()) >= len(steps)
        one, other = (min if forwards else max)(steps, key=steps.__getitem__)
        if (one - other if forwards else other - one) > 5 * usual:
            table.remarks.append(
                f"the times jump out of order from {first_row[one]} to {first_row[other]}, and the rows were "
                "sorted. Look for a wrong year, a day and month that have changed places, or days or weeks "
                "that start again at 1."
            )


def _remark_on_counts(table: Table, counts: dict[str, list[float]]) -> None:
    for name, values in counts.items():
        if not any(table[name]):
            table.remarks.append(f"column {name!r} is empty. If it holds formulas, save the file from Excel.")
        if negative := [row.number for row, value in zip(table.rows, values, strict=True) if value < 0]:
            table.remarks.append(f"column {name!r} is negative in row {some(negative)}.")
        if dashes := [
            row.number for row, cell in zip(table.rows, table[name], strict=True) if cell in ("-", "–", "—")
        ]:
            table.remarks.append(
                f"column {name!r} has a dash in row {some(dashes)}: read as missing, not zero."
            )


def _whole_if_possible(values: list[float]) -> list:
    return (
        list(map(int, values))
        if all(value.is_integer() and abs(value) < 2**53 for value in values)
        else values
    )
