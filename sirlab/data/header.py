"""The one rule by which both readers find a header, and the row numbers that R and pandas add."""

import re
from collections import Counter
from collections.abc import Callable

from sirlab.data.table import HEADER_ROWS, Row, Table, is_missing
from sirlab.data.times import is_value

UNKNOWN, FAMILIAR, CERTAIN = range(3)  # how a reader rates a row's cells as names of columns
NO_NAME = re.compile(r"|Unnamed: 0(\.\d)?|\.\.\.1")  # an index, perhaps read and saved a second time


def take_header(table: Table, rate: Callable[[list[str]], int], header: bool | None = None) -> list[str]:
    """Remove the header and all above it from the rows, and return its cells: none if there is no header.

    The header is the first row with names that the reader knows. Failing that, it is the last row of words
    that stands above numbers or dates. `header` says that there is one, or that there is none.
    """
    rows, top = table.rows, table.rows[:HEADER_ROWS]
    usual = Counter(len(row.filled) for row in reversed(rows)).most_common(1)[0][0]
    mentions = Counter(cell for row in rows for cell in set(row.cells))
    # Spaces cut a title into many cells.
    is_wordy = [table.separator == " " and len(row.cells) > usual for row in top]
    has_values = [any(map(is_value, row.filled)) and not _is_from_pandas(row) for row in top]
    recurs = [any(mentions[cell] > 1 for cell in row.filled[:2]) for row in top]  # as people's names do
    is_data = [(has_values[i] or recurs[i]) and not is_wordy[i] for i in range(len(top))]

    ranks = {}
    for i, row in enumerate(top if header is not False else []):
        width, rating, below = len(row.filled), rate(row.cells), rows[i + 1 : i + 100]
        if not any(row.cells[1:]) and any(each.filled[1:] for each in top):
            continue  # a title
        heads_values = _count_headings(row, below)
        if has_values[i]:
            if rating == CERTAIN and heads_values and width > 2:  # as in: week, 2019, 2020
                ranks[i] = (True, False, width, -i)
        elif rating == CERTAIN or (rating and (heads_values or not any(recurs[: i + 1]))):
            ranks[i] = (True, True, width, -i)
        elif heads_values and not is_wordy[i] and (len(row.cells) >= usual or below[0].cells[0] == "1"):
            follows_data = any(is_data[k] and len(top[k].filled) >= usual for k in range(i))
            is_repeated = any(each.cells == row.cells for each in below)
            if not follows_data and (is_repeated or not recurs[i] or not row.cells[0] or heads_values > 1):
                ranks[i] = (False, True, width, i)

    if ranks:
        start = max(ranks, key=ranks.__getitem__)
        above = [row for i, row in enumerate(top[:start]) if is_data[i] and len(row.filled) > 1]
        table.leave_out(above, "above the header")
        table.rows = rows[start + 1 :]
        return top[start].cells

    fits = [len(row.cells) >= usual and len(row.filled) > 1 and not is_wordy[i] for i, row in enumerate(top)]
    start = next((i for i, row in enumerate(top) if fits[i] or recurs[i] or is_value(row.filled[0])), 0)
    table.leave_out(rows[:start], "a title, not data")
    if header:
        return table.rows.pop(0).cells
    comment = table.comment_above
    return comment if len(comment) == len(top[start].cells) and rate(comment) else []


def _count_headings(row: Row, below: list[Row]) -> int:
    """How many words in the row, or an empty corner, have mostly numbers or dates beneath them."""
    count = 0
    for position, cell in enumerate(row.cells[:100]):
        if not (is_missing(cell) or is_value(cell)) or (position, cell) == (0, ""):
            cells = [each.cell(position) for each in below if not is_missing(each.cell(position))]
            count += 2 * sum(map(is_value, cells)) > len(cells)
    return count


def _is_from_pandas(row: Row) -> bool:
    """It calls unnamed columns 0, 1, and so on."""
    return len(row.cells) > 2 and row.cells == ["", *map(str, range(len(row.cells) - 1))]


def index_columns(table: Table, header: list[str]) -> list[str]:
    """The first columns, if they have no name and hold whole numbers, and two others are left."""
    found: list[str] = []
    for name, position in list(table.columns.items())[: -2 if header else 0]:
        is_unnamed = position < len(header) and NO_NAME.fullmatch(header[position])
        if not (is_unnamed and position == len(found) and all(map(str.isdecimal, table[name]))):
            break
        found.append(name)
    return found
