"""From a table to the counts that a model is compared with, and what each one counts."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import combinations, compress
from typing import Any, NamedTuple

import numpy as np

from sirlab.algebra.mixing import in_group
from sirlab.algebra.roles import routes_of
from sirlab.data.words import plain_name
from sirlab.epidemic import Epidemic
from sirlab.fitting.table import as_table, column_of, starts_of, times_of
from sirlab.results.trajectory import flows_between
from sirlab.validation import one_of, shown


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
            target, flows = tuple(target), routes_of(whose.flows)
            if len(target) != 2:
                raise ValueError(f"There is no flow {target}. A flow has two ends, as in ('S', 'I').")
            flows_between(target[0], target[1], flows, whose)  # refuses an unknown one
            since, doubt = starts_of(t, period) if begun is None or period else (begun[order], [])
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
    named = {plain_name(name): name for name in epidemic.groups}  # as read_cases writes them
    chosen: dict[str, tuple[str, ...]] = {}
    for column in observe:
        name = column if column in epidemic.groups else named.get(plain_name(str(column)))
        ends = observe[column] if isinstance(observe[column], tuple | list) else [observe[column]]
        names_a_copy = any(end in epidemic.compartments for end in ends)
        chosen[column] = (name,) if name and not names_a_copy else ()
    for column, names in (groups or {}).items():
        names = names if isinstance(names, list | tuple | set) else [names]
        found = (one_of(f"A group of {column!r}", str(name), epidemic.groups) for name in names)
        chosen[one_of("A column in groups", column, observe)] = tuple(dict.fromkeys(found))
    return chosen
