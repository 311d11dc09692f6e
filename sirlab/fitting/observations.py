"""From a table to the counts that a model is compared with, and what each one counts."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import cache
from itertools import combinations, compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sirlab.algebra.expressions import as_expression
from sirlab.algebra.mixing import in_group
from sirlab.algebra.roles import routes_of
from sirlab.data.table import listed
from sirlab.data.totals import earlier_cases
from sirlab.epidemic import Epidemic
from sirlab.fitting.quantities import counts_in, evaluate, names_in
from sirlab.fitting.table import Times, column_of, periods_of
from sirlab.results import Trajectory
from sirlab.results.trajectory import flows_between
from sirlab.validation import one_of, shown


class Series(NamedTuple):
    """One column without its empty cells. The new cases in a row are those after `since`, up to `t`."""

    column: str
    target: Any  # a compartment, a formula in them, or a flow as (source, target)
    since: np.ndarray
    t: np.ndarray
    counts: np.ndarray
    groups: tuple[str, ...] = ()  # those that it counts, if not all
    trials: Any = None  # in a survey, how many were tested in each row

    @property
    def is_flow(self) -> bool:
        return isinstance(self.target, tuple)

    def expected(self, run: Trajectory, epidemic: Epidemic) -> np.ndarray:
        """What a run with a row at each of this column's times gives for it."""
        rows = run.t.searchsorted(self.t)
        if self.is_flow:
            so_far = np.cumsum(sum(run.incidence(*flow) for flow in self._flows(epidemic)))
            people = so_far[rows] - so_far[run.t.searchsorted(self.since)]
        elif self.target in epidemic.members:
            people = self._count(run, epidemic, self.target)[rows]
        else:
            formula = _formula(self.target)
            counts = counts_in(run, epidemic, formula)
            counts |= {name: self._count(run, epidemic, name) for name in counts if self.groups}
            people = np.broadcast_to(evaluate(formula, epidemic, run.t, counts), run.t.shape)[rows]
            if not np.isfinite(people).all():
                raise ValueError(f"{self.target} is not a finite number at every time of {self.column!r}.")
        return people if self.trials is None else self.trials * people / self._count(run, epidemic, "N")[rows]

    def _count(self, run: Trajectory, epidemic: Epidemic, name: str) -> Any:
        """A compartment, or all the hosts, in this column's groups."""
        if not (self.groups and epidemic.strata):
            return sum(run[each] for each in (epidemic.hosts if name == "N" else [name]))
        plain, labels = epidemic.strata.plain, [epidemic.strata.labels[group] for group in self.groups]
        names = plain.hosts if name == "N" else plain.members[name]
        return sum(run[in_group(each, label)] for each in names for label in labels)

    def _flows(self, epidemic: Epidemic) -> list[Any]:
        """The flows to add up: with groups, each one's own copies."""
        if not (self.groups and epidemic.strata):
            return [self.target]
        plain, labels = epidemic.strata.plain, [epidemic.strata.labels[name] for name in self.groups]
        routes = list(dict.fromkeys(routes_of(plain.flows)))
        routes = list(compress(routes, flows_between(self.target[0], self.target[1], routes, plain)))
        return [tuple(end and in_group(end, label) for end in route) for route in routes for label in labels]


@cache
def _formula(text: str) -> Any:
    return as_expression(text, "What a column counts")


def checked_target(column: str, target: Any, whose: Epidemic) -> Any:
    """A compartment, a formula or a flow of this epidemic."""
    if isinstance(target, tuple | list):
        if len(target) != 2:
            raise ValueError(f"There is no flow {target}. A flow has two ends, as in ('S', 'I').")
        flows_between(target[0], target[1], routes_of(whose.flows), whose)  # refuses an unknown one
        return tuple(target)
    is_formula = isinstance(target, str) and not target.isidentifier()
    if is_formula and not whose.members.keys().isdisjoint(names_in(_formula(target))):
        return target
    return one_of(f"The compartment that {column!r} counts", target, whose.members)


def series_of(
    table: pd.DataFrame,
    times: Times,
    column: str,
    target: Any,
    period: Any,
    whole: str,
    trials: Any,
    is_total: bool,
) -> Series:
    """One column in order of time. `whole` is the advice to give if its counts must be whole, and are not."""
    if trials and isinstance(target, str) and re.search(r"/\s*N\b", target):
        raise ValueError("A survey's probability is already a share of N. Observe a count, such as 'I + R'.")
    counts, since, t = column_of(table, column, whole=whole, gaps=True), times.t, times.t
    tested = column_of(table, trials, whole="Count whole people.", gaps=True) if trials else np.ones(len(t))
    were_totals = is_total or column in table.attrs.get("new_cases", ())
    if isinstance(target, tuple):
        since, t = periods_of(table, times, period, were_totals)
        if t.min() == 0 and not table.attrs.get("start"):  # as in a run's own incidence, where nothing is yet
            counts = np.where((t == 0) & (counts == 0), np.nan, counts)
    rows = [row for row in np.argsort(t, kind="stable") if counts[row] >= 0 and tested[row] > 0]
    if not rows:
        raise ValueError(f"The column {column!r} has no counts to fit. Leave it out of observe.")
    counts, since, t, tested = counts[rows], since[rows], t[rows], tested[rows]

    for row in np.flatnonzero(counts > tested) if trials else ():
        raise ValueError(
            f"{column!r} has {counts[row]:g} at t = {t[row]:g}, but {trials!r} has only {tested[row]:g}."
        )
    for row in np.flatnonzero(np.diff(t) == 0) if not trials else ():
        raise ValueError(
            f"{column!r} has several rows at t = {t[row] / times.scale:g}. If they count groups, give each a "
            "column, as with sirlab.read_cases(path, by='age'), or choose one with where=. If they are "
            "repeats of one count, give each repeat a column."
        )
    if is_total:
        counts, since = np.diff(counts, prepend=0), np.append(since[0], t[:-1])
    if is_total and (counts.min() < 0 or not isinstance(target, tuple)):
        raise ValueError(
            f"cumulative= needs totals that never fall, observed as a flow such as ('S', 'I'). For totals "
            f"with corrections, use sirlab.read_cases(path, cumulative={column!r})."
        )
    if were_totals and earlier_cases(counts):
        raise ValueError(
            f"The first total in {column!r}, {counts[0]:g}, seems to hold the cases of many periods. Take "
            f"the differences with sirlab.read_cases(path, cumulative={column!r}), and fit data.iloc[1:]."
        )
    return Series(column, target, since, t, counts, trials=tested if trials else None)


def _spelling(name: str) -> str:
    """It is the same for 0-19, 00_19 and 0–19."""
    return "".join(f" {part.lstrip('0')}." for part in re.findall(r"\d+|[^\W\d_]+|[+<>]", str(name).lower()))


def groups_of(epidemic: Epidemic, observe: Mapping, groups: Any) -> dict[str, tuple[str, ...]]:
    """The groups that each column counts: those given, or the one that it is named after. () is everyone."""
    if groups is not None and not (isinstance(groups, Mapping) and epidemic.groups):
        raise ValueError(
            "groups needs an epidemic from stratify, and says which of its groups each column counts, as in "
            f"{{'children': '0-19'}}. It cannot be {shown(groups)} here."
        )
    chosen: dict[str, tuple[str, ...]] = {}
    for column, target in observe.items():
        # read_cases calls a group's column 0-19, or cases_0-19.
        named = [name for name in epidemic.groups if _spelling(column).endswith(_spelling(name))]
        words = re.findall(r"\w+", str(target))
        names_a_copy = any(word in epidemic.compartments for word in words)
        chosen[column] = (max(named, key=len),) if named and not names_a_copy else ()
    for column, names in (groups or {}).items():
        found = (one_of(f"A group of {column!r}", str(name), epidemic.groups) for name in listed(names))
        chosen[one_of("A column in groups", column, observe)] = tuple(dict.fromkeys(found))

    unnamed = [column for column in observe if not chosen[column] and column not in (groups or {})]
    for column in unnamed if any(chosen.values()) and not groups else ():
        if re.search(r"\d", column) and any(chosen[x] and observe[x] == observe[column] for x in observe):
            raise ValueError(
                f"{column!r} looks like a group, but is none of {', '.join(epidemic.groups)}. Say which it "
                f"counts, as in groups={ {column: next(iter(epidemic.groups))} }. An empty list is everyone."
            )
    for one, other in combinations(unnamed if epidemic.groups else [], 2):
        if listed(observe[one]) == listed(observe[other]):
            raise ValueError(
                f"{one!r} and {other!r} would count the same people. If each counts a group, say which, as "
                f"in groups={ {one: next(iter(epidemic.groups))} }. An empty list stands for everyone."
            )
    return chosen
