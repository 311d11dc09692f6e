"""A file's rows as text, and the messages that point into them."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any, NamedTuple

from sirlab.data.words import plain_name


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet shows it
    cells: list[str]
    noun: str = "row"  # or "column" in a table that was turned, or "edge" in a graph file

    @property
    def place(self) -> str:
        return f"{self.noun} {self.number}"

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def __str__(self) -> str:
        return f"{self.place} ({quote(' '.join(self.filled))})"


@dataclass
class Table:
    """Rows of text cells. Once `name_columns` has run, `columns` maps each name to its position."""

    file: str
    rows: list[Row] = field(default_factory=list)
    separator: str | None = None  # None for a workbook
    source: dict[str, object] = field(default_factory=dict)  # the sheet or encoding, as pandas takes it
    comment_above: list[str] = field(default_factory=list)  # the last comment before the first row
    header: list[str] = field(default_factory=list)
    columns: dict[str, int] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    hint: str = ""  # the end of any error from here on
    is_turned: bool = False

    def __getitem__(self, name: str) -> list[str]:
        position = self.columns[name]
        return [cells[position] if position < len(cells) else "" for _, cells, _ in self.rows]

    def name_columns(self, header: list[str]) -> None:
        """Name each column after its header cell, or `column_3` if it has none. Empty ones are left out."""
        self.require_rows()
        self.header, self.columns = header, {}
        used = {position for row in self.rows for position, cell in enumerate(row.cells) if cell}
        names = {position: plain_name(cell) for position, cell in enumerate(header) if cell}
        for position in sorted(used | set(names)):
            name = names.get(position, f"column_{position + 1}")
            while name in self.columns:
                name = f"{name}_{position + 1}"
                self.remarks.append(f"column {position + 1} repeats a name, so it is called {name!r}.")
            self.columns[name] = position

    def require_rows(self) -> None:
        if not self.rows:
            raise self.error("there are no rows of data.")

    def find(self, argument: str, name: object) -> str:
        """The column that an argument names, in any letter case."""
        wanted = plain_name(str(name))
        if wanted not in self.columns and self.is_turned:  # "Peru" will do for peru_per
            parts = [each for each in self.columns if f"_{wanted}_" in f"_{each}_"]
            wanted = parts[0] if len(parts) == 1 else wanted
        if wanted not in self.columns:
            alike = [each for each in self.columns if wanted in each]
            alike += get_close_matches(wanted, self.columns)
            choices = some(map(repr, dict.fromkeys([*alike, *self.columns])), 8)
            raise self.error(f"{argument}={name!r} is not a column. Choose from {choices}.")
        return wanted

    def find_all(self, argument: str, names: object) -> list[str]:
        return list(dict.fromkeys(self.find(argument, name) for name in listed(names)))

    def leave_out(self, rows: list[Row], reason: str) -> None:
        if rows:
            numbers = {row.number for row in rows}
            self.rows = [row for row in self.rows if row.number not in numbers]
            self.remarks.append(f"left out {some(rows)}: {reason}.")

    def empty_cells(self, names: Iterable[str], is_nothing: Callable[[str], object]) -> list[str]:
        """Empty some cells of these columns, and return the places of those that held anything."""
        places = []
        for name in names:
            position, found = self.columns[name], set(filter(is_nothing, set(self[name]) - {""}))
            for row in self.rows if found else ():
                if row.cell(position) in found:
                    row.cells[position] = ""
                    places.append(row.place)
        return list(dict.fromkeys(places))

    def error(self, problem: str) -> ValueError:
        return ValueError(f"{self.file}: {problem}{self.hint}")

    def cell_error(self, name: str, cell: str, problem: str) -> ValueError:
        row = self.rows[self[name].index(cell)]
        shown = quote(cell) if cell else "an empty cell"
        across = "row" if self.is_turned else "column"
        return self.error(f"{row.place}, {across} {name!r}: {shown} {problem}")

    def warn(self) -> None:
        """Show the remarks as warnings, at the line that called the reader."""
        for remark in self.remarks:
            warnings.warn(f"{self.file}: {remark}", stacklevel=3)


def listed(given: Any) -> list[Any]:
    """An argument that may be None, one thing or several."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        return list(given)
    return [] if given is None else [given]


def quote(text: str) -> str:
    return repr(text if len(text) <= 50 else text[:47] + "...")


def some(items: Iterable[object], most: int = 3) -> str:
    """The first few items, and how many more there are."""
    items = list(items)
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


def counted(count: float, noun: str) -> str:
    return f"{count:,.10g} {noun}{'' if count == 1 else 's'}"
