"""Read a table of counts over time."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from sirlab.data.counting import count_rows, grouping, leave_out_undated, undo_totals
from sirlab.data.dates import is_date
from sirlab.data.doubts import LINE_LIST, remark_on_counts, remark_on_order
from sirlab.data.files import open_file, read_rows
from sirlab.data.header import CERTAIN, UNKNOWN, index_columns, take_header
from sirlab.data.matrix import refuse_matrix
from sirlab.data.numbers import holds_numbers, is_number, read_numbers
from sirlab.data.people import names_two_people
from sirlab.data.sideways import turn
from sirlab.data.table import NOT_A_COUNT, NOTE, TOTAL, Row, Table, beside_t, is_missing, plain_name
from sirlab.data.times import choose_time, is_value, read_times, time_kind

if TYPE_CHECKING:
    import pandas as pd


def read_cases(
    path: str | os.PathLike[str],
    *,
    line_list: bool = False,
    cumulative: str | Sequence[str] | bool | None = None,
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
    If the times run along the header, each row becomes a column, named from its text cells.

    - `line_list=True`: each row is one case. The table has `t` and `cases`, with a row for every day.
    - `cumulative`: the columns of running totals to turn into new cases, or True for all.

    The other arguments are needed only when a message asks for one:

    - `time`: the column that holds the time. `columns`: the others to keep, if not all.
    - `dayfirst`: True if 03/04/2020 is 3 April, False if it is 4 March.
    - `date_format`: a `strptime` pattern such as "%y-%m-%d". `year`: the first row's, if dates have none.
    - `decimal`: "." or ",". `sheet`: the name of a workbook's sheet.
    - `separator`: the character between cells. `encoding`: a code page such as "cp1250".
    """
    if dayfirst not in (None, True, False):
        raise ValueError(f"dayfirst={dayfirst!r} must be True or False, without quotes.")
    if line_list not in (True, False):
        raise ValueError(f"line_list={line_list!r} must be True or False. Name the dates' column in time=.")
    if line_list and (cumulative or columns):
        raise ValueError("line_list=True counts the rows, so leave out cumulative= and columns=.")
    if year is not None and year not in range(1, 9999):
        raise ValueError(f"year={year!r} must be a whole number such as 2020.")
    table, text = open_file(path, sheet, encoding)
    read_rows(table, text, separator)
    time, header = _find_columns(table, time, line_list)

    if line_list:
        leave_out_undated(table, time)
    else:
        _leave_out_totals(table, table.columns[time])
        if not cumulative and (len(set(table[time])) < len(table.rows) or any(map(is_missing, table[time]))):
            table.hint = LINE_LIST
    times, attrs = read_times(table, time, decimal, dayfirst, date_format, year)
    if line_list:
        frame = count_rows(table, time, times, attrs)
    else:
        index = index_columns(table, header)
        names = _named(table, "columns", columns) or [name for name in table.columns if name not in index]
        frame = _read_counts(table, time, times, names, cumulative, decimal)

    about = attrs | frame.attrs
    frame = frame.sort_values("t", kind="stable", ignore_index=True).apply(_whole_if_possible)
    frame.attrs = about
    table.warn()
    return frame


def _find_columns(table: Table, time: str | None, line_list: bool) -> tuple[str, list[str]]:
    """Name the table's columns. Returns the name of the time column, and the header."""

    def rate(cells: list[str]) -> int:
        is_named = any(time_kind(cell) or plain_name(cell) == plain_name(str(time)) for cell in cells)
        return CERTAIN if is_named else UNKNOWN

    if not line_list and (header := turn(table, time)):
        table.name_columns(header)
        return plain_name(header[0]), header
    header = take_header(table, rate)
    if not line_list:
        _leave_out_notes(table, header)
    table.name_columns(header)
    if not rate(header) and time is None and not any(map(is_date, table.rows[0].cells)):
        refuse_matrix(table, header, "time=")
        if names_two_people(list(filter(None, header))[:2]) and "cases" not in table.columns:
            raise table.error("this looks like a list of contacts. Read it with sirlab.read_contacts.")
    return choose_time(table) if time is None else table.find("time", time), header


def _named(table: Table, argument: str, names: object) -> list[str]:
    given = names if isinstance(names, Iterable) and not isinstance(names, str) else [names] if names else []
    return [table.find(argument, name) for name in given]


def _read_counts(
    table: Table, time: str, times: list[float], names: list[str], cumulative: object, decimal: str | None
) -> pd.DataFrame:
    """A row for each of the table's: `t`, the columns of numbers, and those of text."""
    import pandas as pd

    totals = [] if cumulative is True else _named(table, "cumulative", cumulative)
    if time in totals:
        raise table.error(f"cumulative={time!r} is the time. Name a column of running totals.")
    names = [name for name in dict.fromkeys([*names, *totals]) if name != time]
    counts = read_numbers(
        table, [n for n in names if n in totals or table.is_turned or holds_numbers(table[n])], decimal
    )
    if not counts:
        table.hint = LINE_LIST
        example = f" Column {names[0]!r} begins with {table[names[0]][0]!r}." if names else ""
        raise table.error(f"there is no column of plain numbers beside the time, {time!r}.{example}")
    remark_on_order(table, times, list(counts))
    remark_on_counts(table, list(counts))

    texts = {name: [cell or None for cell in table[name]] for name in names if name not in counts}
    frame = pd.DataFrame({"t": times} | {beside_t(name): cells for name, cells in (counts | texts).items()})
    if cumulative is True:
        totals = [name for name in counts if table.is_turned or not NOT_A_COUNT.fullmatch(name)]
    if totals := list(dict.fromkeys(totals)):
        if (groups := grouping(table, times, totals)) is None:
            raise table.error(
                "a time comes again, and no column says which group each total belongs to. Keep one row for "
                "each time, or add a column of names."
            )
        frame.attrs["new_cases"] = list(map(beside_t, totals))  # so that a fit trusts a name like "total"
        undo_totals(table, frame, frame.attrs["new_cases"], groups)
    return frame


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


def _leave_out_totals(table: Table, time: int) -> None:
    def is_summary(row: Row) -> bool:
        is_sentence = re.match(r"([^\W\d]+ ){2}[^\W\d]", row.cell(time))
        is_total = any(map(TOTAL.match, row.filled)) or row.cell(time) == "All"  # as pandas labels it
        return bool(is_sentence or is_total) and not is_value(row.cell(time))

    table.leave_out(list(filter(is_summary, table.rows)), "a total or a note, with no time of its own")
    if not table.rows:
        raise table.error("there are no rows of data.")


def _whole_if_possible(column: pd.Series) -> pd.Series:
    is_whole = column.dtype.kind in "fi" and ((column % 1 == 0) & (column.abs() < 2**53)).all()
    return column.astype("int64") if is_whole else column
