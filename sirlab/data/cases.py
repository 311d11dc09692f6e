"""Read a table of counts over time."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from sirlab.data.files import open_file, read_rows
from sirlab.data.groups import (
    advice_on,
    group_columns,
    keep_rows,
    labels_of,
    refuse_merged_cells,
    repeats,
    spread_out,
)
from sirlab.data.header import check_widths, index_columns, take_header
from sirlab.data.line_lists import leave_out_undated, periods_of, refuse_counts
from sirlab.data.matrix import refuse_matrix
from sirlab.data.numbers import holds_numbers, is_number, read_numbers
from sirlab.data.people import names_two_people
from sirlab.data.sideways import times_along, turn
from sirlab.data.table import Row, Table, listed, some
from sirlab.data.times import Times, check_order, choose_time, is_value, kinds_of_time, read_times
from sirlab.data.totals import undo_totals
from sirlab.data.words import NOT_A_COUNT, NOTE, TOTAL, WITHHELD, is_missing, plain_name, time_kind

if TYPE_CHECKING:
    import pandas as pd

LINE_LIST = " If each row is one case, pass line_list=True."


def read_cases(
    path: str | os.PathLike[str],
    *,
    by: str | Sequence[str] | None = None,
    where: Mapping[str, Any] | None = None,
    line_list: bool = False,
    cumulative: str | Sequence[str] | bool | None = None,
    time: str | None = None,
    columns: Sequence[str] | None = None,
    missing: Sequence[Any] | None = None,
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

    - `by="age"`: the table has a row for each time and group, and each group is to have a column.
    - `where={"region": "North"}`: read only those rows.
    - `line_list=True`: each row is one case. The table has `t` and `cases`, with a row for every day.
    - `cumulative`: the columns of running totals to turn into new cases, or True for all.

    The other arguments are needed only when a message asks for one:

    - `time`: the column that holds the time. `columns`: the others to keep, if not all.
    - `missing`: the cells that stand for a missing count, such as [-99].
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
    time = _find_time(table, time, line_list, where, by)
    groups = table.find_all("by", by)
    if time in groups:
        raise table.error(f"by={time!r} is the time. Name a column of groups.")

    if line_list:
        leave_out_undated(table, time)
        if columns is None:
            refuse_counts(table)
        times = read_times(table, time, decimal, dayfirst, date_format, year)
        frame = _count_rows(table, time, times, groups)
    else:
        _leave_out_totals(table, table.columns[time])
        cells = table[time]
        if not (cumulative or groups) and (len(set(cells)) < len(cells) or any(map(is_missing, cells))):
            table.hint += LINE_LIST
        times = read_times(table, time, decimal, dayfirst, date_format, year)
        index = index_columns(table)
        names = table.find_all("columns", columns) or [name for name in table.columns if name not in index]
        totals = [] if cumulative is True else table.find_all("cumulative", cumulative or None)
        if time in totals:
            raise table.error(f"cumulative={time!r} is the time. Name a column of running totals.")
        names = [name for name in dict.fromkeys([*names, *totals]) if name not in (time, *groups)]
        frame = _read_counts(table, names, names if table.is_turned else totals, missing, decimal)
        totals = _count_columns(table, frame) if cumulative is True else totals
        frame = _arranged(table, frame, time, times, groups, totals)

    start = times.start and (times.start.date() if line_list else times.start)
    attrs = {"time_unit": times.unit, "start": start and str(start).removesuffix(" 00:00:00")} | frame.attrs
    frame = frame.sort_values("t", kind="stable", ignore_index=True).apply(_whole_if_possible)
    frame.attrs = attrs
    table.warn()
    return frame


def _find_time(table: Table, time: str | None, line_list: bool, where: Any, by: Any) -> str:
    """Name the table's columns, keep the rows that are wanted, and return the name of the time column."""
    kind = time_kind(str(time))  # of the times along the header, if they are there

    def is_known(cells: list[str]) -> bool:
        is_named = any(time_kind(cell) or plain_name(cell) == plain_name(str(time)) for cell in cells)
        return is_named or bool(not line_list and times_along(cells, kind))

    header = take_header(table, is_known)
    if not line_list:
        _leave_out_notes(table, header)
    check_widths(table, len(header))
    table.name_columns(header)
    if not (span := times_along(header, kind)):
        refuse_merged_cells(
            table,
            table.find_all("by", by) + table.find_all("where", where if isinstance(where, Mapping) else None),
        )
    if where is not None:
        keep_rows(table, where)

    kinds = kinds_of_time(table)
    if span and not (kinds or line_list):
        return turn(table, span, time)
    if time is not None:
        return table.find("time", time)
    if not kinds:
        refuse_matrix(table, "time=")
        if names_two_people(header):
            raise table.error("this looks like a list of contacts. Read it with sirlab.read_contacts.")
        kinds = dict.fromkeys(filter(time_kind, list(table.columns)[:1]))  # a message about its cells follows
    return choose_time(table, kinds)


def _count_rows(table: Table, time: str, times: Times, groups: list[str]) -> pd.DataFrame:
    import pandas as pd

    periods, grid = periods_of(table, time, times)
    cases = pd.DataFrame({"t": periods, "cases": 1})
    counts = spread_out(table, cases, labels_of(table, groups), False) if groups else cases.groupby("t").sum()
    return _with_t(counts.reindex(grid).fillna(0), grid)


def _read_counts(
    table: Table, names: list[str], must_count: list[str], missing: Any, decimal: Any
) -> pd.DataFrame:
    """A row for each of the table's: the columns of numbers, and then those of text."""
    import pandas as pd

    table.empty_cells(names, {str(cell) for cell in listed(missing)}.__contains__)
    numeric = [name for name in names if name in must_count or holds_numbers(table[name])]
    if not numeric:
        table.hint = table.hint.removesuffix(LINE_LIST) + LINE_LIST
        example = f" Column {names[0]!r} begins with {table[names[0]][0]!r}." if names else ""
        raise table.error(f"there is no column of plain numbers beside the time.{example}")
    if empty := [repr(name) for name in numeric if not any(table[name])]:
        table.remarks.append(f"{some(empty)} is empty. If it holds formulas, save the file from Excel.")
    if places := table.empty_cells(numeric, lambda cell: cell.lower() in WITHHELD):
        table.remarks.append(f"a dash, or a mark such as X, in {some(places)} was read as missing, not zero.")

    counts = pd.DataFrame(read_numbers(table, numeric, decimal, are_counts=True))
    for name in _count_columns(table, counts) if missing is None else ():
        negative = counts[name][counts[name] < 0]
        if negative.nunique() == 1 and not (counts[name].dropna() % 1).any():
            cell = table[name][negative.index[0]]
            advice = f"If it means that none is known, pass missing=[{cell!r}]. To keep it, pass missing=[]."
            raise table.cell_error(name, cell, f"is not a count. {advice}")
        if len(negative):
            table.remarks.append(
                f"{name!r} is negative in {some(table.rows[k].place for k in negative.index)}."
            )
    texts = {name: [cell or None for cell in table[name]] for name in names if name not in numeric}
    return counts.join(pd.DataFrame(texts, counts.index))


def _count_columns(table: Table, frame: pd.DataFrame) -> list[str]:
    return [
        name for name in frame.select_dtypes("number") if table.is_turned or not NOT_A_COUNT.fullmatch(name)
    ]


def _arranged(
    table: Table, frame: pd.DataFrame, time: str, times: Times, by: list[str], totals: list[str]
) -> pd.DataFrame:
    """The result: running totals become new cases, and the groups in `by` become columns."""
    counts = _count_columns(table, frame)
    groups = group_columns(table, time, times.t, by)
    repeated, in_groups = repeats(table, times.t, by), repeats(table, times.t, groups)
    advice = advice_on(table, by, groups)
    if (by and repeated) or (totals and in_groups):
        raise table.error(f"a time comes again{' within a group' if by else ''}. {advice}")
    if not in_groups:
        check_order(table, times, labels_of(table, groups))
    if repeated and counts:
        table.remarks.append(
            f"several rows have the same time, and all were kept. {advice}{'' if totals else LINE_LIST}"
        )
    elif not counts:
        table.remarks.append(f"{some(map(repr, frame.select_dtypes('number')))} is not a count.{LINE_LIST}")

    result = _with_t(frame, times.t)
    names = dict(zip(frame.columns, result.columns[1:], strict=True))
    totals = [names[name] for name in totals]
    if totals:
        undo_totals(table, result, totals, labels_of(table, groups))
    if by:
        counts = [names[name] for name in counts or frame.select_dtypes("number")]
        wide = spread_out(table, result[["t", *counts]], labels_of(table, by), True)
        result = _with_t(wide, wide.index)
        totals = [name for name in result.columns[1:] if totals == counts or name.startswith(tuple(totals))]
    if totals:
        result.attrs["new_cases"] = totals  # so that a fit trusts a name like "total"
    return result


def _with_t(frame: pd.DataFrame, t: Any) -> pd.DataFrame:
    """Put `t` first. No other name may be t, or start as a spreadsheet's formula does."""
    names = ["t_in_file" if name == "t" else re.sub(r"^(?=[-=+@])", "_", name) for name in frame.columns]
    frame = frame.set_axis(names, axis=1).reset_index(drop=True)
    frame.insert(0, "t", list(t))
    return frame


def _leave_out_notes(table: Table, header: list[str]) -> None:
    """Notes are rows without a number or a date, and rows that begin like a footnote."""
    notes, is_sideways = [], times_along(header)
    for position, row in enumerate(table.rows):
        cells = row.filled
        if NOTE.match(cells[0]):
            notes.append(row)
        elif not any(map(is_number, reversed(cells))) and not any(
            map(is_value, cells)
        ):  # the quick test first
            repeated = list(map(plain_name, cells)) == [plain_name(cell) for cell in header if cell]
            if position and len(cells) > 1 and time_kind(cells[0]) and not repeated:
                raise table.error(f"{row} starts a second table. Save each table in its own file or sheet.")
            if not position and any(
                cell and not above for cell, above in zip(row.cells[1:], [*header[1:], ""], strict=False)
            ):
                raise table.error(f"{row} is a second row of headings. Give each column one full name.")
            if not (is_sideways and any(re.search(r"\d", cell) for cell in cells[1:])):
                notes.append(row)
    table.leave_out(notes, "a note or a heading, not data")


def _leave_out_totals(table: Table, time: int) -> None:
    words = {
        cell for row in table.rows if not (cell := row.cell(time))[:1].isdecimal() and not is_value(cell)
    }

    def is_summary(row: Row) -> bool:
        is_sentence = re.match(r"([^\W\d]+ ){2}[^\W\d]", row.cell(time))
        return bool(is_sentence or any(map(TOTAL.match, row.filled)))

    summaries = [row for row in table.rows if row.cell(time) in words and is_summary(row)]
    table.leave_out(summaries, "a total or a note, with no time of its own")
    table.require_rows()


def _whole_if_possible(column: pd.Series) -> pd.Series:
    is_whole = column.dtype.kind in "fi" and ((column % 1 == 0) & (column.abs() < 2**53)).all()
    return column.astype("int64") if is_whole else column
