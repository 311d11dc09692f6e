"""From a table to the counts that a model is compared with, and the time that each one covers."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import combinations, compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sirlab.algebra.mixing import in_group
from sirlab.algebra.roles import routes_of
from sirlab.epidemic import Epidemic
from sirlab.results.trajectory import flows_between
from sirlab.validation import one_of, positive, shown, suggestion

UNEVEN = 1.4  # months differ by less than this factor, and a missing row makes more
DAYS_IN = {"hour": 1 / 24, "day": 1, "week": 7, "month": 365.25 / 12, "year": 365.25}


class Series(NamedTuple):
    """One column without its empty cells. The new cases in a row are those after `since`, up to `t`."""

    column: str
    target: Any  # a compartment, or a flow as (source, target)
    since: np.ndarray
    t: np.ndarray
    counts: np.ndarray
    groups: tuple[str, ...] = ()  # those that it counts, if not all

    @property
    def is_flow(self) -> bool:
        return isinstance(self.target, tuple)

    def targets_in(self, epidemic: Epidemic) -> list[Any]:
        """The compartments or flows to add up: with groups, each one's own copies."""
        if not (self.groups and epidemic.strata):
            return [self.target]
        plain, labels = epidemic.strata.plain, [epidemic.strata.labels[name] for name in self.groups]
        if not self.is_flow:
            return [in_group(name, label) for name in plain.members[self.target] for label in labels]
        routes = list(dict.fromkeys(routes_of(plain.flows)))
        routes = list(compress(routes, flows_between(self.target[0], self.target[1], routes, plain)))
        return [tuple(end and in_group(end, label) for end in route) for route in routes for label in labels]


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


def series_of(
    epidemic: Epidemic, data: Any, observe: Any, groups: Any, period: Any, whole: str
) -> tuple[list[Series], list[str], list[str]]:
    """The observed columns in order of time, then notes and warnings about how they were read."""
    table = as_table(data)
    if not isinstance(observe, Mapping) or not observe:
        raise ValueError(
            "observe must say what each column counts: {'in_bed': 'I'} for the people in a compartment, or "
            f"{{'cases': ('S', 'I')}} for new cases. It cannot be {shown(observe)}."
        )
    t, begun = times_of(table, epidemic.time_unit)
    if t.size and t.min() >= max(1000, 2 * np.ptp(t)):
        raise ValueError(
            f"The times run from {t.min():.6g} to {t.max():.6g}, like calendar years, but a model starts at "
            "t = 0. Shift them: data['t'] -= data['t'].min(). Rates are then per year; for rates per day, "
            "also multiply data['t'] by 365.25."
        )
    if not t.size or t.max() == 0:
        raise ValueError("data has no row after t = 0, so there is nothing to fit.")
    were_totals = getattr(data, "attrs", {}).get("new_cases", ())  # read_cases took their differences
    order = np.argsort(t, kind="stable")
    t, series, notes, cautions = t[order], [], [], []
    chosen = _groups_of(epidemic, observe, groups)
    for column, target in observe.items():
        whose = epidemic.parts[chosen[column][0]] if chosen[column] else epidemic
        counts = column_of(table, column, whole=whole, gaps=True)[order]
        used, since = ~np.isnan(counts), t
        if isinstance(target, tuple | list):
            target, flows = tuple(target), [(flow.source, flow.target) for flow in whose.flows]
            if len(target) != 2:
                raise ValueError(f"There is no flow {target}. A flow has two ends, as in ('S', 'I').")
            flows_between(target[0], target[1], flows, whose)  # refuses an unknown one
            since, doubt = _starts(t, period) if begun is None or period else (begun[order], [])
            cautions += [] if column in were_totals else doubt
            early = used & (since < 0)
            if counts[early].any():
                notes.append(
                    f"Left out: the {counts[early].sum():.10g} in {column!r} up to t = {t[early].max():g}, "
                    "since those cases arose before the model starts. To use them, add "
                    f"{-since[early].min():g} to t."
                )
            used &= ~early
        else:
            one_of(f"The compartment that {column!r} counts", target, whose.members)
        if not used.any():
            raise ValueError(f"The column {column!r} has no counts to fit. Leave it out of observe.")
        series.append(Series(column, target, since[used], t[used], counts[used], chosen[column]))
    for one, other in combinations(series if epidemic.groups else [], 2):
        if (one.target, one.groups) == (other.target, other.groups):
            cautions.append(
                f"{one.column!r} and {other.column!r} were taken to count the same people. If each counts a "
                f"group, say which, as in groups={ {one.column: next(iter(epidemic.groups))} }."
            )
            break
    return series, notes, list(dict.fromkeys(cautions))


def _groups_of(epidemic: Epidemic, observe: Mapping, groups: Any) -> dict[str, tuple[str, ...]]:
    """The groups that each column counts: those given, or the one that it is named after. () is everyone."""
    if groups is not None and not (isinstance(groups, Mapping) and epidemic.groups):
        raise ValueError(
            "groups needs an epidemic from stratify, and says which of its groups each column counts, as in "
            f"{{'children': '0-19'}}. It cannot be {shown(groups)} here."
        )
    named = {"_".join(name.lower().split()): name for name in epidemic.groups}  # as read_cases writes them
    chosen: dict[str, tuple[str, ...]] = {}
    for column in observe:
        name = column if column in epidemic.groups else named.get("_".join(str(column).lower().split()))
        ends = observe[column] if isinstance(observe[column], tuple | list) else [observe[column]]
        names_a_copy = any(end in epidemic.compartments for end in ends)
        chosen[column] = (name,) if name and not names_a_copy else ()
    for column, names in (groups or {}).items():
        names = names if isinstance(names, list | tuple | set) else [names]
        found = (one_of(f"A group of {column!r}", str(name), epidemic.groups) for name in names)
        chosen[one_of("A column in groups", column, observe)] = tuple(dict.fromkeys(found))
    return chosen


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
