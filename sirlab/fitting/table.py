"""The columns of a table of data as numbers, and the time that each row covers."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sirlab.validation import one_of, positive, shown, suggestion

UNEVEN = 1.4  # months differ by less than this factor, and a missing row makes more
DAYS_IN = {"hour": 1 / 24, "day": 1, "week": 7, "month": 365.25 / 12, "year": 365.25}


def as_table(data: Any) -> pd.DataFrame:
    try:
        if isinstance(data, pd.DataFrame | Mapping):
            table = pd.DataFrame(data).rename(columns=str)
            table.attrs = getattr(data, "attrs", {})
            return table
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


class Times(NamedTuple):
    t: np.ndarray
    begun: np.ndarray | None = None  # when each row's period began, if the data say so
    scale: float = 1.0  # one unit of the data's own, in the epidemic's unit


def times_of(table: pd.DataFrame, unit: str, data_unit: str | None = None) -> Times:
    """The column t as numbers in the epidemic's `unit`.

    A pandas period's time is its end, counted from the first one's start.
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
        scale = _scale(unit, data_unit, table.attrs.get("time_unit"))
        t, length = column_of(table, "t"), DAYS_IN.get(_singular(data_unit), 1)
        if table.attrs.get("start") and length > 1 and np.diff(np.unique(t)).min(initial=1e9) > 0.9 * length:
            raise ValueError("These times come from dates, so they are in days. Pass time_unit='days'.")
        return Times(scale * t, None, scale)
    if (days := DAYS_IN.get(_singular(unit))) is None:
        raise ValueError(
            f"The column 't' holds lengths of time, which cannot be measured in the epidemic's time_unit, "
            f"{unit!r}. Give t as plain numbers."
        )

    def measured(lengths: pd.Series) -> np.ndarray:
        return column_of((lengths / pd.Timedelta(days=days)).to_frame("t"), "t")

    if not are_periods:
        return Times(measured(cells))
    starts = cells.dt.start_time
    return Times(measured((cells + 1).dt.start_time - starts.min()), measured(starts - starts.min()))


def _singular(unit: object) -> str:
    return str(unit).lower().removesuffix("s")


def _scale(unit: str, given: str | None, in_file: str | None) -> float:
    """A file's own unit is not enough to convert by: t may have been rescaled since it was read."""
    ours, theirs = _singular(unit), _singular(given or in_file)
    if given is not None and theirs != ours:
        days = DAYS_IN[one_of("time_unit", theirs, DAYS_IN)]
        return days / DAYS_IN[one_of("To convert t, the epidemic's time_unit", ours, DAYS_IN)]
    if theirs != ours and {ours, theirs} <= DAYS_IN.keys():
        raise ValueError(
            f"The data's times are in {theirs}s, but the epidemic's time_unit is {unit!r}. If its rates are "
            f"per {ours}, pass time_unit='{theirs}s', and t is converted. If they are per {theirs}, give the "
            f"epidemic that time_unit. If you have converted t yourself, pass time_unit='{ours}s'."
        )
    return 1.0


def periods_of(
    table: pd.DataFrame, times: Times, period: Any, were_totals: bool
) -> tuple[np.ndarray, np.ndarray]:
    """When each row's count of new cases began, and when it ended."""
    t, known = times.t, np.unique(times.t)
    if period is not None and not isinstance(period, str):
        since = t - positive("period", period) * times.scale
        return np.where(abs(since) < 1e-9 * (t - since), 0, since), t
    if period is not None and period != "since_last_row":
        raise ValueError(f"period must be a length of time, such as 7, or 'since_last_row', not {period!r}.")
    if period is None and times.begun is not None:
        return times.begun, t
    if (
        period is None
        and not were_totals
        and (months := _as_months(t / times.scale, table.attrs.get("start")))
    ):
        return months[0] * times.scale, months[1] * times.scale

    gaps = np.diff(known) if len(known) > 1 else known
    usual = np.quantile(gaps, 0.5, method="lower")
    if period is None and not were_totals and gaps.max() >= UNEVEN * gaps.min():
        k = np.argmax(abs(np.log(gaps / usual)))
        raise ValueError(
            f"The rows of new cases are unevenly spaced: t goes from {known[k] / times.scale:g} to "
            f"{known[k + 1] / times.scale:g}. If rows are missing, pass period={usual / times.scale:g}, the "
            "time that one row covers. If a row holds all the cases of a gap, pass period='since_last_row'."
        )
    is_whole = known[0] > (0 if period else usual / UNEVEN)  # so the first row began no earlier than 0
    first = max(known[0] - usual, 0) if is_whole else known[0] - usual
    return np.append(first, known[:-1])[known.searchsorted(t)], t


def _as_months(t: np.ndarray, start: str | None) -> tuple[np.ndarray, np.ndarray] | None:
    """If each row is a month, dated by its first or its last day: when each begins, and when it ends."""
    if not start or t.max() > 80_000 or not 28 <= np.diff(np.unique(t)).min(initial=99).round(6) <= 31:
        return None
    dates = pd.Timestamp(start) + pd.to_timedelta(t.round(6), unit="D")
    if dates.is_month_start.all():
        return t, t + dates.days_in_month.to_numpy()
    return (t - dates.days_in_month.to_numpy(), t) if dates.is_month_end.all() else None
