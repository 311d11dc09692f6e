"""New cases, from running totals."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING, Any

from sirlab.data.table import Table, counted, some

if TYPE_CHECKING:
    import pandas as pd


def undo_totals(table: Table, frame: pd.DataFrame, names: list[str], groups: list[tuple[str, ...]]) -> None:
    """Turn running totals into new cases, which add up to the last total. `frame` has the table's rows."""
    import pandas as pd

    spread, removed, backlog = (Counter[str]() for _ in range(3))
    parts = [rows for _, rows in frame.sort_values("t").groupby(pd.Series(groups))]
    for name in names:
        new = frame[name].to_numpy(float, copy=True)
        for rows in parts:
            totals = rows[name].set_axis(rows["t"]).astype(float)
            known = totals.dropna()
            _check_totals(table, name, rows[name].dropna())
            # A correction takes back the latest cases before it, so no total exceeds a later one.
            corrected = totals[::-1].cummin()[::-1].clip(lower=0)
            filled = corrected.interpolate("index", limit_area="inside")
            if not (known % 1).any():
                filled = filled.round()
            rises = filled.diff().fillna(filled)  # the first total is its row's new cases
            new[rows.index] = rises.to_numpy()

            removed[name] -= known.diff().clip(upper=0).sum()
            spread[name] += rises[(totals.isna() | totals.shift().isna()) & filled.shift().notna()].sum()
            backlog[name] += earlier_cases(rises.dropna().to_numpy())
        frame[name] = new

    remarks = {
        "a total fell, so the rows before it were reduced by {}. Check that it is a correction.": removed,
        "a total is missing, so the rows of the gap share {} evenly.": spread,
        "the first total, {}, was counted in its own row. If they arose earlier, fit data.iloc[1:].": backlog,
    }
    for remark, cases in remarks.items():
        if cases := +cases:
            how_many = counted(cases.total(), "case")
            table.remarks.append(f"in {some(map(repr, cases))}, {remark.format(how_many)}")


def earlier_cases(new: Any) -> Any:
    """The first total, if it is too far above the counts that follow to be one period's cases."""
    return new[0] if len(new) > 2 and new[0] > 5 * max(new[1:6]) + 10 else 0


def _check_totals(table: Table, name: str, totals: pd.Series) -> None:
    """A correction is small and rare. `totals` has the numbers of the table's rows as its index."""
    changes, lost = totals.diff(), totals.cummax() - totals
    falls, rises = changes[changes < 0], changes[changes > 0]
    if len(falls) > max(2, len(rises) / 2) and -falls.sum() > rises.sum() / 4:
        raise table.error(
            f"{name!r} falls {len(falls)} times, so it is not a running total. Leave it out of cumulative=."
        )
    for row in totals.index[lost > totals.clip(lower=2)]:
        raise table.error(
            f"{name!r} falls by more than half in {table.rows[row].place}, which is too much for a "
            "correction. If it starts again there, read each part with where=, as in where={'year': 2020}. "
            "Or correct it, or leave it out with columns=."
        )
