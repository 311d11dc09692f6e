"""Tables with dates or years along the header, turned so that each time has a row."""

import re
from itertools import pairwise

from sirlab.data.dates import as_date, is_date
from sirlab.data.numbers import holds_numbers
from sirlab.data.table import HEADER_ROWS, NOT_A_COUNT, Row, Table, is_missing, plain_name, some
from sirlab.data.times import LABEL, is_value, time_kind


def turn(table: Table, time: str | None) -> list[str] | None:
    """If the times run along a row, turn the table and return its new header, which has the time first."""
    top = table.rows[:HEADER_ROWS]
    words = [row for row in top if len(row.filled) > 1 and not any(map(is_value, row.filled))]
    if any(time_kind(cell) for row in words for cell in row.cells):
        return None  # there is an ordinary header
    for index, row in enumerate(top):
        headings = list(map(_tidied, row.cells))
        if span := _times_in(headings, table.rows[index + 1 : index + 100], time):
            break
    else:
        return None
    if any(above.number < row.number and len(set(above.filled)) >= len(row.filled) for above in words):
        return None  # these are data, below a header

    time_name = next(filter(time_kind, headings[: span.start]), "")
    if label := LABEL.match(first := headings[span.start]):
        time_name = time_name or label[1]
    elif re.fullmatch(r"[3-5]\d{4}", first):  # a spreadsheet's number for a date
        time_name = time_name or "date"
    elif not time_name and re.fullmatch(r"\d{1,3}", first):
        table.remarks.append(f"took the numbers along row {row.number} for the times.")

    table.rows = table.rows[index + 1 :]
    table.leave_out([row for row in table.rows if _is_note(row, span)], "a note, not data")
    if not table.rows:
        raise table.error("there are no rows of data.")
    table.check_widths(len(headings))
    names = _names_of_rows(table, Row(0, headings), span)
    turned = [Row(k + 1, [headings[k], *(row.cell(k) for row in table.rows)], "column") for k in span]
    table.rows = [row for row in turned if row.filled]
    return [time_name or "time", *names]


def _names_of_rows(table: Table, header: Row, span: range) -> list[str]:
    """Join each row's text cells. Its other numbers are left out: with a remark, if they may be cases."""
    width = max(len(row.cells) for row in table.rows)
    cells = {k: [row.cell(k) for row in table.rows] for k in range(width) if k not in span}
    cells = {k: column for k, column in cells.items() if any(column)}
    labels = [k for k in cells if k < span.start and not holds_numbers(cells[k])]
    if len(labels) > 2:  # as from the World Bank, which repeats the indicator's name in each row
        labels = [k for k in labels if len(set(cells[k])) > 1] or labels[:1]
    labels = labels or [k for k in cells if k < span.start][:1]

    numbers = [k for k in cells if k not in labels and holds_numbers(cells[k]) and (k or header.cell(k))]
    if lost := [k for k in numbers if not NOT_A_COUNT.fullmatch(plain_name(header.cell(k)))]:
        shown = some(f"column {k + 1} ({header.cell(k)!r})" for k in lost)
        table.remarks.append(f"left out {shown}: its heading is not one of the times.")
    return [" ".join(filter(None, map(row.cell, labels))) or f"row {row.number}" for row in table.rows]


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
    counts = [row.cell(k) for row in below for k in (found[0], found[-1]) if not is_missing(row.cell(k))]
    if 2 * sum(bool(re.match(r"\W?\d|X$", cell)) and not is_date(cell) for cell in counts) < len(counts):
        return None
    has_names = False
    for k, heading in enumerate(headings):
        cells = [row.cell(k) for row in below if row.cell(k)]
        is_time = time_kind(heading) or plain_name(heading) == plain_name(str(time))
        if k not in found and (is_time or k < span.start):
            if 2 * sum(map(is_value if is_time else is_date, cells)) > len(cells):
                return None  # the times run down this column, as in: week, 2019, 2020
            has_names = (
                has_names or not holds_numbers(cells) or bool(NOT_A_COUNT.fullmatch(plain_name(heading)))
            )
    if all(is_date(as_date(cell, "", None)) or LABEL.match(cell) for cell in times):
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
    has_counts = any(re.match(r"\W?\d", cell) for cell in row.cells[span.start :])
    is_sentence = len(row.filled) == 1 and (":" in row.filled[0] or len(row.filled[0].split()) > 3)
    return not has_counts and bool(len(row.cells) < span.stop or is_sentence)
