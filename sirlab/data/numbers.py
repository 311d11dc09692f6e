"""Numbers as people write them: 1234.5, 1,234.5, 1.234,5, 1 234,5 or 1'234.5."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

from sirlab.data.table import Table
from sirlab.data.words import has_no_count, is_missing

# Thousands come in threes, or in the Indian way (1,23,456), and never after a leading zero.
PATTERNS = {
    decimal: re.compile(
        rf"[+-]?(\d*|[1-9]\d{{0,2}}(([{group} '’]\d{{3}})+|(,\d\d)+,\d{{3}}))([{decimal}]\d*)?(e[+-]?\d+)?",
        re.I,
    )
    for decimal, group in [(".", ","), (",", ".")]
}


class StoredNumber(str):
    """A number from a workbook, whose point is known to be a decimal point."""


def to_number(cell: str, decimal: str) -> float | None:
    if cell.isdecimal() and len(cell) < 300:
        return float(cell)
    if isinstance(cell, StoredNumber):
        decimal = "."
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("−", "-")
    if not PATTERNS[decimal].fullmatch(text) or re.search("[²³¹⁰-⁹]", cell):  # 12¹ has a footnote: not 121
        return None
    try:
        number = float(re.sub(f"[^\\deE+{decimal}-]", "", text).replace(",", "."))
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def is_number(cell: str) -> bool:
    return to_number(cell, ".") is not None or to_number(cell, ",") is not None


def rough_number(cell: str) -> float:
    """The cell's number with either decimal mark, or 0 if it has none."""
    return to_number(cell, ".") or to_number(cell, ",") or 0


def holds_numbers(cells: Iterable[str]) -> bool:
    """Whether this is a column of numbers, perhaps with typing errors, and not one of text."""
    present = {cell for cell in set(cells) if not is_missing(cell)}
    words = sum(not re.search(r"\d", cell) and not has_no_count(cell) for cell in present)
    return present <= {"X", "-"} or (any(map(is_number, present)) and 2 * words <= len(present))


def read_numbers(
    table: Table, names: list[str], decimal: str | None, are_counts: bool = False
) -> dict[str, list[float]]:
    """The named columns as numbers, with NaN for a missing one."""
    if decimal not in (None, ".", ","):
        raise table.error(f"decimal={decimal!r} must be '.' or ','.")
    evidence = {name: _decimal_marks(table[name]) for name in names}
    in_file = {mark for marks in evidence.values() for mark in marks}
    columns = {}
    for name, marks in evidence.items():
        known = [mark for mark, _ in marks.most_common(1)] or list(in_file)
        mark = decimal or (known[0] if len(known) == 1 else _usual_mark(table, name))
        cells = table[name]
        values = {cell: math.nan if has_no_count(cell) else to_number(cell, mark) for cell in set(cells)}
        for cell in cells if None in values.values() else ():
            if values[cell] is None:
                how = f" with decimal={mark!r}" if is_number(cell) else ""
                other_way = f", or add it to a list such as missing=[{cell[:20]!r}]" if are_counts else ""
                raise table.cell_error(
                    name, cell, f"is not a number{how}. Correct it in the file{other_way}."
                )
        columns[name] = [values[cell] for cell in cells]
    return columns  # type: ignore[return-value]


def _decimal_marks(cells: list[str]) -> Counter[str]:
    """Count the cells that make sense with only one of the two decimal marks."""
    marked = [cell for cell in dict.fromkeys(cells) if not cell.isdecimal()]
    possible = ([mark for mark in ".," if to_number(cell, mark) is not None] for cell in marked)
    return Counter(marks[0] for marks in possible if len(marks) == 1)


def _usual_mark(table: Table, name: str) -> str:
    """Nothing in the file shows its decimal mark. Only commas between the cells can settle 1.234."""
    cells = dict.fromkeys(table[name])
    has_whole_numbers = any(cell.isdecimal() and len(cell) > 1 for cell in cells)
    for cell in cells:
        with_point, with_comma = to_number(cell, "."), to_number(cell, ",")
        if with_point != with_comma and (table.separator != "," or ("." in cell and has_whole_numbers)):
            doubt = f"could be {with_point:g} (pass decimal='.') or {with_comma:g} (pass decimal=',')."
            raise table.cell_error(name, cell, doubt)
    return "."
