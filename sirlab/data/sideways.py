"""Tables with dates or years along the header, turned so that each time has a row."""

import re
from itertools import pairwise

from sirlab.data.dates import is_date
from sirlab.data.numbers import holds_numbers
from sirlab.data.table import HEADER_ROWS, NOTE, Row, Table, plain_name, some
from sirlab.data.times import LABEL, is_value, time_kind

CODE = re.compile(r"(\b|_)(id|code|fips|zip|age)(\b|_)", re.I)  # numbers that name a row


def turn(table: Table, time: str | None) -> list[str] | None:
    """If the times run along a row, turn the table and return its new header, which has the time first."""
    top = table.rows[:HEADER_ROWS]
    names = [
        cell
        for row in top
        if len(row.filled) > 1 and not any(map(is_value, row.filled))
        for cell in row.cells
    ]
    if any(map(time_kind, names)):
        return None  # there is an ordinary header
    for index, row in enumerate(top):
        headings = list(map(_tidied, row.cells))
        if span := _times_in(headings, table.rows[index + 1 : index + 100], time):
            break
    else:
        return None

    table.rows = table.rows[index + 1 :]
    table.leave_out([row for row in table.rows if _is_note(row, span)], "a note, not data")
    table.check_widths(len(headings))
    others = [k for k in range(max(len(row.cells) for row in table.rows)) if k not in span]
    cells = {k: [row.cell(k) for row in table.rows] for k in others}
    labels = [k for k in others if k < span.start and not holds_numbers(cells[k])]
    if len(labels) > 2:  # as from the World Bank, which repeats the indicator's name in each row
        labels = [k for k in labels if len(set(cells[k])) > 1] or labels[:1]
    labels = labels or [k for k in others if k < span.start and any(cells[k])][:1]
    heading = Row(0, headings).cell
    # Latitudes and codes come before the times. Other numbers may be cases.
    counts = [k for k in others if k not in labels and any(cells[k]) and holds_numbers(cells[k])]
    if lost := [k for k in counts if k > span.start or re.search(r"\d\d", heading(k))]:
        shown = some(f"column {k + 1} ({heading(k)!r})" for k in lost)
        table.remarks.append(f"left out {shown}: its heading is not one of the times.")

    time_name = next(filter(time_kind, headings[: span.start]), "")
    if label := LABEL.match(headings[span.start]):
        time_name = time_name or label[1]
    if re.fullmatch(r"[3-5]\d{4}", headings[span.start]):  # a spreadsheet's numbers for dates
        time_name = time_name or "date"
    if not time_name and headings[span.start].isdecimal() and len(headings[span.start]) < 4:
        table.remarks.append(f"took the numbers along row {top[index].number} for the times.")
    series = [" ".join(filter(None, map(row.cell, labels))) or f"row {row.number}" for row in table.rows]
    table.rows = [Row(k + 1, [headings[k], *(row.cell(k) for row in table.rows)], "column") for k in span]
    table.rows = [row for row in table.rows if row.filled]
    table.separator = table.separator and table.separator.replace(" ", "\t")  # the widths are checked
    return [time_name or "time", *series]


def _tidied(heading: str) -> str:
    """Undo what R (X1.22.20, X1960) and the World Bank (1960 [YR1960]) do to times in a header."""
    heading = re.sub(r"^X(\d\d?)\.(\d\d?)\.(\d+)$", r"\1/\2/\3", heading)
    return re.sub(r"^X(?=\d{4})| \[YR\d{4}\]$", "", heading)


def _times_in(headings: list[str], below: list[Row], time: str | None) -> range | None:
    """The positions from the first time to the last, if this row is a header of times."""
    found = [k for k, cell in enumerate(headings) if cell and is_value(cell)]
    if len(found) < 2 or not below:
        return None
    span, times = range(found[0], found[-1] + 1), [headings[k] for k in found]
    if not all(holds_numbers(row.cell(k) for row in below) for k in (found[0], found[-1])):
        return None
    has_names = False
    for k, heading in enumerate(headings):
        cells = [row.cell(k) for row in below if row.cell(k)]
        is_time = time_kind(heading) or plain_name(heading) == plain_name(str(time))
        if k not in found and (is_time or k < span.start):
            if 2 * sum(map(is_value if is_time else is_date, cells)) > len(cells):
                return None  # the times run down this column, as in: week, 2019, 2020
            has_names = has_names or not holds_numbers(cells) or bool(CODE.search(heading))
    if all(is_date(cell) or LABEL.match(cell) for cell in times):
        return span
    if not all(re.fullmatch(r"\d{1,8}(\.\d+)?", cell) for cell in times):
        return None
    numbers = list(map(float, times))
    steps = [other - one for one, other in pairwise(numbers)]
    in_order = min(steps) > 0 or max(steps) < 0
    if has_names and any(map(time_kind, headings[: span.start])):
        return span if in_order else None
    are_years = min(numbers) > 1500 and max(numbers) < 2200 and max(map(abs, steps)) <= 10
    are_years = are_years and (has_names or (span.start == 0 and len(numbers) > 2))
    are_days = has_names and len(numbers) > 2 and set(steps) == {1}
    return span if in_order and (are_years or are_days) else None


def _is_note(row: Row, span: range) -> bool:
    """A row with names alone is a series with no counts, if it is as long as the others."""
    has_counts = any(map(is_value, row.cells[span.start :]))
    is_sentence = len(row.filled) == 1 and (NOTE.match(row.filled[0]) or len(row.filled[0].split()) > 3)
    return not has_counts and bool(len(row.cells) < span.stop or is_sentence)
