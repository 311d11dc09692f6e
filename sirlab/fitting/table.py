"""The columns of a table of data as numbers, and the time that each row covers."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from sirlab.validation import positive, shown, suggestion

UNEVEN = 1.4  # months differ by less than this factor, and a missing row makes more
DAYS_IN = {"hour": 1 / 24, "day": 1, "week": 7, "month": 365.25 / 12, "year": 365.25}


def as_table(data: Any) -> pd.DataFrame:
    try:
        if isinstance(data, pd.DataFrame | Mapping):
            return pd.DataFrame(data).rename(columns=str)
    except ValueError:
        raise ValueError("The columns of data must be lists of the same length.") from None
    raise ValueError(
        f"data must be a DataFrame or a dictionary of columns, not {shown(data)}. For a file, use "
        "sirlab.read_cases(path)."
    )


def column_of(table: pd.DataFrame, name: Any, *, whole: str = "", gaps: bool = False) -> np.ndarray:
    """A column of numbers from 0 up. `whole` is the advice to give if they must be whole, and are not."""
    if list(table.columns).count(name) != 1:
        raise ValueError(f"data needs one column called {shown(name)}. {suggestion(name, table.columns)}")
    cells = table[name]
    if cells.dtype.kind in "mM":
        raise ValueError(f"The column {name!r} holds dates or times, not counts.")
    values = pd.to_numeric(cells, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    good = np.isfinite(values) & (values >= 0)
    for row in np.flatnonzero(~good & ~(cells.isna().to_numpy() & gaps)):
        raise ValueError(
            f"The column {name!r} has {shown(cells.iloc[row])} in row {table.index[row]}. It needs a number, "
            f"0 or more{', or NaN for a count that is not known' if gaps else ''}."
        )
    for value in values[good][values[good] % 1 > 0] if whole else ():
        raise ValueError(f"The column {name!r} has {value:.12g}, which is not a whole count. {whole}")
    return values


def times_of(table: pd.DataFrame, unit: str) -> tuple[np.ndarray, np.ndarray | None]:
    """The column t as numbers, and when each row began if it holds pandas periods.

    Timedeltas and periods are measured in `unit`. A period's time is its end, counted from the first's start.
    """
    if "t" not in table and (
        table.index.name == "t" or isinstance(table.index, pd.PeriodIndex | pd.TimedeltaIndex)
    ):
        table = table.assign(t=table.index)
    cells = table["t"].infer_objects() if list(table.columns).count("t") == 1 else pd.Series()
    if pd.api.types.infer_dtype(cells) in ("date", "datetime", "datetime64"):
        raise ValueError(
            "The column 't' holds dates. If each row counts one day, make them periods: "
            "data['t'] = pandas.PeriodIndex(data['t'], freq='D'). For weeks or months, use 'W' or 'M'."
        )
    are_periods = isinstance(cells.dtype, pd.PeriodDtype)
    if not (are_periods or cells.dtype.kind == "m"):
        return column_of(table, "t"), None
    if (days := DAYS_IN.get(unit.lower().removesuffix("s"))) is None:
        raise ValueError(
            f"The column 't' holds lengths of time, which cannot be measured in the epidemic's time_unit, "
            f"{unit!r}. Give t as plain numbers."
        )

    def measured(lengths: pd.Series) -> np.ndarray:
        return column_of((lengths / pd.Timedelta(days=days)).to_frame("t"), "t")

    if not are_periods:
        return measured(cells), None
    starts = cells.dt.start_time
    return measured((cells + 1).dt.start_time - starts.min()), measured(starts - starts.min())


def starts_of(t: np.ndarray, period: Any) -> tuple[np.ndarray, list[str]]:
    """When each row's count of new cases began, and a warning if that is in doubt."""
    if period is not None and not isinstance(period, str):
        since = t - positive("period", period)
        return np.where(abs(since) < 1e-9 * period, 0, since), []
    if period is not None and period != "since_last_row":
        raise ValueError(f"period must be a length of time, such as 7, or 'since_last_row', not {period!r}.")
    times = np.unique(t)
    gaps = np.diff(times) if len(times) > 1 else times
    usual = np.quantile(gaps, 0.5, method="lower")
    first = max(times[0] - usual, 0) if times[0] > 0 else -usual
    since = np.append(first, times[:-1])[times.searchsorted(t)]
    if period is not None or gaps.max() < UNEVEN * gaps.min():
        return since, []
    k = np.argmax(abs(np.log(gaps / usual)))
    return since, [
        f"The rows are unevenly spaced: t goes from {times[k]:g} to {times[k + 1]:g}. Each was taken to hold "
        "all the new cases since the row before. If that is right, pass period='since_last_row'. If rows "
        f"are missing, pass period={usual:g}, the time that one row covers."
    ]
