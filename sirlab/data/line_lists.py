"""New cases, counted from a table that has a row for each case."""

from __future__ import annotations

import re
from itertools import pairwise
from typing import TYPE_CHECKING

from sirlab.data.files import MAX_CELLS
from sirlab.data.numbers import is_number
from sirlab.data.table import Table, counted
from sirlab.data.times import Times, is_value
from sirlab.data.words import COUNT, TOTAL

if TYPE_CHECKING:
    import numpy as np


def leave_out_undated(table: Table, time: str) -> None:
    """In a line list, every row that is lost is a case."""
    totals = [row for row in table.rows if TOTAL.fullmatch(row.filled[0].rstrip(":")) and len(row.filled) < 3]
    table.leave_out(totals, "a total, not a case")
    empty = table.rows[-1].number - table.rows[0].number + 1 - len(table.rows) if table.rows else 0
    if len(table.columns) == 1 and empty > 0:
        table.remarks.append(f"left out {counted(empty, 'empty row')}. Each may be a case with no time.")
    no_time = {cell for cell in set(table[time]) if not (re.search(r"\d", cell) or is_value(cell))}
    undated = [row for row in table.rows if row.cell(table.columns[time]) in no_time]
    table.leave_out(undated, f"{counted(len(undated), 'case')} with no time in {time!r}")
    if not table.rows:
        raise table.error(f"no row has a time in {time!r}.")


def refuse_counts(table: Table) -> None:
    for name in filter(COUNT.fullmatch, table.columns):
        if any(is_number(cell) and cell != "1" for cell in table[name]):
            raise table.error(
                f"{name!r} seems to hold counts. If so, leave out line_list=True. If each row is still one "
                "case, also pass columns=[]."
            )


def periods_of(table: Table, time: str, times: Times) -> tuple[np.ndarray, np.ndarray]:
    """The day of each case and every day between, or weeks or months if the file is no more exact."""
    import numpy as np
    import pandas as pd

    needs_calendar = times.step == "month" or any(day % 1 for day in times.t)
    if needs_calendar and times.start is None and times.step != "number":
        raise table.cell_error(time, table[time][0], "has no year. Give this row's year, as in year=2020.")
    start = pd.Timestamp(times.start or 0)
    days = np.floor(np.array(times.t) + (start - start.normalize()) / pd.Timedelta(days=1) + 1e-9)
    known = np.unique(days).tolist()

    # A mistyped year would fill the table with zeros.
    before, after = max(pairwise(known), key=lambda pair: pair[1] - pair[0], default=(known[0], known[0]))
    stray = table.rows[np.argmax(days == (before if np.mean(days >= after) > 0.5 else after))]
    gap, span = after - before, known[-1] - known[0]
    if span > MAX_CELLS:
        raise table.error(f"the times span more than {MAX_CELLS:,} steps. Check {stray}.")
    if gap > max(300, 2 * (span - gap)):
        table.remarks.append(f"{stray} is {gap:,.0f} days from the other cases. Is its year right?")

    grid = np.arange(known[0], known[-1] + 1, 7 if times.step == "week" else 1)
    if times.step == "month":
        grid = grid[(start + pd.to_timedelta(grid, unit="D")).day == 1]
    return grid[grid.searchsorted(days, side="right") - 1], grid
