"""The one rule by which both readers find a header, and the row numbers that R and pandas add."""

import re
from collections import Counter
from collections.abc import Callable

from sirlab.data.table import Row, Table
from sirlab.data.times import is_value

HEADER_ROWS = 50  # how far down a header is looked for
NO_NAME = re.compile(r"|Unnamed: 0(\.\d)?|\.\.\.1")  # an index, perhaps read and saved a second time


def take_header(table: Table, is_known: Callable[[list[str]], bool], header: bool | None = None) -> list[str]:
    """Remove the header and all above it from the rows, and return its cells: none if there is no header.

    The header is the first row with names that the reader knows. Failing that, it is the last row of words
    above the numbers or dates. `header` says that there is one, or that there is none.
    """
    rows, top = table.rows, range(min(len(table.rows), HEADER_ROWS))
    usual = Counter(map(_width, reversed(rows[:1000]))).most_common(1)[0][0]
    # A title is one cell, or is cut by its spaces into more cells than the table has.
    is_cut = table.separator == " "
    wide = [i for i in top if len(rows[i].filled) >= min(usual, 2)]
    full = [i for i in wide if _width(rows[i]) == usual or (_width(rows[i]) > usual and not is_cut)]
    words = [i for i in wide if not any(map(is_value, rows[i].filled)) or _is_from_pandas(rows[i])]
    known = [i for i in wide if is_known(rows[i].cells)]
    data = next((i for i in wide if i not in words and (i in full or is_value(rows[i].cells[0]))), 0)
    above = [i for i in reversed(full) if i < data and len(set(rows[i].filled)) == len(rows[i].filled)]

    found = [i for i in known if i in words] + above + [i for i in known if i == data]
    found += [i for i in words if _is_from_pandas(rows[i])] + full[: bool(header)]
    if not found or header is False:
        start = next((i for i in top if i in full or (i in wide and not (is_cut and i in words))), 0)
        table.leave_out(rows[:start], "a title, not data")
        return (
            table.comment_above if len(table.comment_above) == usual and is_known(table.comment_above) else []
        )
    table.leave_out([rows[i] for i in full if i < found[0] and i not in words], "above the header")
    table.rows = rows[found[0] + 1 :]
    return rows[found[0]].cells


def check_widths(table: Table, width: int) -> None:
    """Row names, and commas or spaces inside values, shift every cell after them."""
    are_all_longer = table.separator and all(row.cell(width) for row in table.rows)
    for row in table.rows if width else ():
        too_long = are_all_longer or (table.separator in (",", " ") and any(row.cells[width:]))
        if too_long or (table.separator == " " and 1 < len(row.cells) < width):
            raise table.error(
                f"{row} has {len(row.cells)} cells, but the header has {width}. Name every column, write NA "
                f"for a missing value, and put quotes around a value that holds {table.separator!r}. In R, "
                "write the file with row.names=FALSE."
            )


def _width(row: Row) -> int:
    return max(position for position, cell in enumerate(row.cells) if cell) + 1


def _is_from_pandas(row: Row) -> bool:
    """It calls unnamed columns 0, 1, and so on."""
    return len(row.cells) > 2 and row.cells == ["", *map(str, range(len(row.cells) - 1))]


def index_columns(table: Table) -> list[str]:
    """The first columns, if they have no name and hold whole numbers, and two others are left."""
    found: list[str] = []
    for name, heading in zip(list(table.columns)[:-2], table.header, strict=False):
        is_unnamed = NO_NAME.fullmatch(heading) and table.columns[name] == len(found)
        if is_unnamed and all(map(str.isdecimal, table[name])):
            found.append(name)
    return found
