"""From a table to the counts that a model is compared with, and the time that each one covers."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sirlab.epidemic import Epidemic
from sirlab.results.trajectory import flows_between
from sirlab.validation import one_of, positive, shown, suggestion

UNEVEN = 1.4  # months differ by less than this factor, and a missing row makes more


class Series(NamedTuple):
    """One column without its empty cells. The new cases in a row are those after `since`, up to `t`."""

    column: str
    target: Any  # a compartment, or a flow as (source, target)
    since: np.ndarray
    t: np.ndarray
    counts: np.ndarray

    @property
    def is_flow(self) -> bool:
        return isinstance(self.target, tuple)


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
        raise ValueError(
            f"The column {name!r} holds dates. Turn them into days: data[{name!r}] = "
            f"(data[{name!r}] - data[{name!r}].min()).dt.days. sirlab.read_cases does that for a file."
        )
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


def series_of(
    epidemic: Epidemic, data: Any, observe: Any, period: Any, whole: str
) -> tuple[list[Series], list[str], list[str]]:
    """The observed columns in order of time, then notes and warnings about how they were read."""
    table = as_table(data)
    if not isinstance(observe, Mapping) or not observe:
        raise ValueError(
            "observe must say what each column counts: {'in_bed': 'I'} for the people in a compartment, or "
            f"{{'cases': ('S', 'I')}} for new cases. It cannot be {shown(observe)}."
        )
    t = column_of(table, "t")
    if t.size and t.min() >= max(1000, 2 * np.ptp(t)):
        raise ValueError(
            f"The times run from {t.min():.6g} to {t.max():.6g}, like calendar years, but a model starts at "
            "t = 0. Shift them: data['t'] -= data['t'].min(). Rates are then per year; for rates per day, "
            "also multiply data['t'] by 365.25."
        )
    if not t.size or t.max() == 0:
        raise ValueError("data has no row after t = 0, so there is nothing to fit.")
    order = np.argsort(t, kind="stable")
    t, series, notes, cautions = t[order], [], [], []
    for column, target in observe.items():
        counts = column_of(table, column, whole=whole, gaps=True)[order]
        used, since = ~np.isnan(counts), t
        if isinstance(target, tuple | list):
            target, flows = tuple(target), [(flow.source, flow.target) for flow in epidemic.flows]
            if len(target) != 2:
                raise ValueError(f"There is no flow {target}. A flow has two ends, as in ('S', 'I').")
            flows_between(target[0], target[1], flows, epidemic)  # refuses an unknown one
            since, doubt = _starts(t, period)
            cautions += doubt
            early = used & (since < 0)
            if counts[early].any():
                notes.append(
                    f"Left out: {column} up to t = {t[early].max():g}, since those cases arose before the "
                    f"model starts. To use them, add {-since[early].min():g} to t."
                )
            used &= ~early
        else:
            one_of(f"The compartment that {column!r} counts", target, epidemic.members)
        if not used.any():
            raise ValueError(f"The column {column!r} has no counts to fit. Leave it out of observe.")
        series.append(Series(column, target, since[used], t[used], counts[used]))
    return series, notes, list(dict.fromkeys(cautions))


def _starts(t: np.ndarray, period: Any) -> tuple[np.ndarray, list[str]]:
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
