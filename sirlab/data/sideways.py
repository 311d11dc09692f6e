"""Tables with dates or years along the header, turned so that each time has a row."""

import re
from itertools import pairwise

from sirlab.data.header import index_columns
from sirlab.data.numbers import holds_numbers
from sirlab.data.table import Row, Table, some
from sirlab.data.times import is_value, stands_for_a_date
from sirlab.data.words import LABEL, NOT_A_COUNT, plain_name, time_kind


def times_along(header: list[str], kind: str | None = None) -> range | None:
    """The positions from the first time to the last, if this is a header of times."""
    headings = list(map(_tidied, header))
    found = [k for k, cell in enumerate(headings) if is_value(cell) or stands_for_a_date(cell, kind)]
    if len(found) < 2:
        return None
    span, times = range(found[0], found[-1] + 1), [headings[k] for k in found]
    if all(
        stands_for_a_date(cell, "date" if len(cell) == 5 else kind) or LABEL.match(cell) for cell in times
    ):
        return span
    numbers = [float(cell) for cell in times if re.fullmatch(r"\d{1,4}(\.\d+)?", cell)]
    in_order = len(numbers) == len(times) and len({one < other for one, other in pairwise(numbers)}) == 1
    is_named = any(map(time_kind, headings[: span.start]))
    return span if in_order and (is_named or all(1500 < number < 2200 for number in numbers)) else None


def turn(table: Table, span: range, given: str | None) -> str:
    """Give each row a column, named from its text cells. Returns the name of the time."""
    headings = list(map(_tidied, table.header))
    label = LABEL.match(first := headings[span.start])
    time = given or next(filter(time_kind, headings[: span.start]), label[1] if label else "")
    time = time or ("date" if stands_for_a_date(first, "date") else "year")

    index = index_columns(table)
    others = [name for name, k in table.columns.items() if k not in span and name not in index]
    before = [name for name in others if table.columns[name] < span.start and any(table[name])]
    labels = [name for name in before if not holds_numbers(table[name])]
    if len(labels) > 2:  # as from the World Bank, which repeats the indicator's name in each row
        labels = [name for name in labels if len(set(table[name])) > 1] or labels[:1]
    labels = labels or before[:1]
    numbers = [
        name for name in others if name not in labels and any(table[name]) and holds_numbers(table[name])
    ]
    if lost := [name for name in numbers if not NOT_A_COUNT.fullmatch(name)]:
        table.remarks.append(f"left out the column {some(map(repr, lost))}: it is not one of the times.")

    positions = [table.columns[name] for name in labels]
    names = [" ".join(filter(None, map(row.cell, positions))) or f"row {row.number}" for row in table.rows]
    turned = [Row(k + 1, [headings[k], *(row.cell(k) for row in table.rows)], "column") for k in span]
    table.rows, table.is_turned = [row for row in turned if row.filled], True
    table.name_columns([time, *names])
    return plain_name(time)


def _tidied(heading: str) -> str:
    """Undo what R (X1.22.20, X1960) and the World Bank (1960 [YR1960]) do to times in a header."""
    heading = re.sub(r"^X(\d\d?)\.(\d\d?)\.(\d+)$", r"\1/\2/\3", heading)
    return re.sub(r"^X(?=\d{4})| \[YR\d{4}\]$", "", heading)
