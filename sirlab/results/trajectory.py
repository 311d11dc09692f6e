"""One run of a model: counts against time, and their summaries."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from sirlab.algebra.infection import Idle, idle
from sirlab.algebra.roles import joined, routes_of, staying_empty, vanishes, zeros
from sirlab.epidemic.doubts import require_hosts
from sirlab.results.peaks import Peak, crest, highest_row
from sirlab.validation import one_of, positive, shown, time_points

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from sirlab.epidemic import Epidemic, Flow
    from sirlab.models.replay import Replay

Seed = int | tuple[int, int]
ROUNDING = 1e-12  # times this close, relatively, are the same: 3 * 0.1 is 0.3


class Trajectory:
    """Counts at the times `t`: `Trajectory([0, 1], {"S": [9, 8], "I": [1, 2]})`.

    `stepwise` counts stay as they are between rows; others follow a straight line. Left out, it is
    true for whole numbers. `epidemic` tells the summaries who is infected and how people move.
    `time_unit` labels the axes of figures; left out, it is the epidemic's.
    """

    t: np.ndarray
    compartments: tuple[str, ...]
    epidemic: Epidemic | None
    stepwise: bool
    time_unit: str | None
    seed: Seed | None = None

    # A row holds the counts, then how many people each flow has moved so far. With a row for each event, it
    # holds only the counts, and `_taken` has the flow that led to it: -1 at the start, and at the end.
    _rows: np.ndarray
    _taken: np.ndarray | None = None
    _replay: Replay | None = None  # how its model can play it again
    _has_gaps = False  # whether more happened than its rows show
    _others_go_on = False  # whether it is one group of an outbreak that is not over

    def __init__(
        self,
        t: Any,
        counts: Mapping[str, Any],
        *,
        epidemic: Epidemic | None = None,
        stepwise: bool | None = None,
        time_unit: str | None = None,
    ) -> None:
        t = time_points(t)
        if not hasattr(counts, "items") or not len(counts):
            raise ValueError(f"counts must be a dictionary, such as {{'I': [1, 2, 0]}}, not {shown(counts)}.")
        if "t" in counts:
            raise ValueError("t is time, so it cannot be a compartment. Leave it out of counts.")
        columns = {str(name): _column(name, values, t) for name, values in counts.items()}
        if epidemic is not None:
            if {*columns} != {*epidemic.compartments}:
                raise ValueError(
                    f"counts has {', '.join(columns)}, but the epidemic has "
                    f"{', '.join(epidemic.compartments)}."
                )
            columns = {name: columns[name] for name in epidemic.compartments}
        rows = np.column_stack(list(columns.values()))
        self._set(
            t, rows, tuple(columns), epidemic, bool(np.all(rows % 1 == 0)) if stepwise is None else stepwise
        )
        if time_unit is not None:
            self.time_unit = str(time_unit)

    def _set(
        self,
        t: np.ndarray,
        rows: np.ndarray,
        names: tuple[str, ...],
        epidemic: Epidemic | None,
        stepwise: bool,
    ) -> None:
        t.flags.writeable = rows.flags.writeable = False  # runs share their arrays
        self.t, self._rows = t, rows
        self.compartments = epidemic.pooled.compartments if epidemic else names
        self.epidemic, self.stepwise = epidemic, stepwise
        self.time_unit = epidemic.time_unit if epidemic else None

    def __getstate__(self) -> dict[str, Any]:
        """A pickle takes its peaks and its end with it, since another release may play a seed differently."""
        if self._has_gaps and self._replay and self.epidemic and "_known" not in vars(self):
            names: list[str | None] = [*self.epidemic.members, None]
            self._known: dict[Any, Any] = {}
            with suppress(ValueError):  # too many events to hold, or nobody is infected
                full = self._in_full()
                for name in names:
                    self._known[name] = self._peak_in(full, name)
                self._known["end", None] = end_of(full)
        return vars(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.t.flags.writeable = self._rows.flags.writeable = False

    def _like(self, t: np.ndarray, rows: np.ndarray, stepwise: bool) -> Trajectory:
        other = Trajectory.__new__(Trajectory)
        other._set(t, rows, self.compartments, self.epidemic, stepwise)
        other.seed, other.time_unit = self.seed, self.time_unit
        other._replay, other._has_gaps, other._others_go_on = self._replay, True, self._others_go_on
        return other

    def _in_full(self) -> Trajectory:
        """The run from t = 0 to its last row, with every event or step that its model took."""
        if not (self._has_gaps and self._replay):
            return self
        full = self._replay.in_full(self)
        if full.t[-1] <= self.t[-1]:
            return full
        return full._at(np.append(full.t[full.t < self.t[-1]], self.t[-1]))

    def _summary(self, key: Any, read: Callable[[Trajectory], Any]) -> Any:
        known = vars(self).get("_known", {})
        return known[key] if key in known else read(self._in_full())

    def __getitem__(self, compartment: str) -> np.ndarray:
        """A compartment's counts. With groups, it is their total."""
        return self._sum_of(self._members(compartment))

    def __contains__(self, compartment: object) -> bool:
        return compartment in self.compartments or compartment in self._columns

    @property
    def _columns(self) -> tuple[str, ...]:
        """What the first numbers of a row count. With groups there is one for each copy of a compartment."""
        return self.epidemic.system.compartments if self.epidemic else self.compartments

    def _members(self, name: str) -> tuple[str, ...]:
        members = self.epidemic.members if self.epidemic else {name: (name,) for name in self.compartments}
        return members[one_of("The compartment", name, members)]

    def __len__(self) -> int:
        return len(self.t)

    def __repr__(self) -> str:
        names = ", ".join(self.compartments)
        return (
            f"<{type(self).__name__} of {names}: {len(self)} rows from t = {self.t[0]:g} to {self.t[-1]:.4g}>"
        )

    def at(self, times: Any) -> Any:
        """The run at other times, as a Trajectory. One time alone gives a dictionary of counts."""
        points = time_points(np.atleast_1d(times))
        run = self._read_at(points)
        return run if np.ndim(times) else {name: run[name].item() for name in self.compartments}

    def _read_at(self, times: np.ndarray, names: Sequence[str] | None = None) -> Trajectory:
        """From the rows if they tell the counts of `names` (all, by default), and else from a replay."""
        is_within = times <= self.t[-1] * (1 + ROUNDING)
        goes_on = not is_within[-1] and not self._keeps(names or self._columns)
        if times[0] < self.t[0] * (1 - ROUNDING) or (goes_on and not (self._replay and self._is_over())):
            raise not_covered(self, times)
        if self._replay and (goes_on or (self._has_gaps and not self._has_rows_at(times[is_within]))):
            again = self._replay.at(self, times if goes_on else times[is_within])._at(times)
            return self._like(times, again._rows, self.stepwise)
        return self._at(times)

    def _has_rows_at(self, times: np.ndarray) -> bool:
        return np.allclose(sample(self.t, self.t, times, stepwise=True), times, rtol=2 * ROUNDING, atol=0)

    def _at(self, times: np.ndarray) -> Trajectory:
        rows = sample(self.t, self._rows, times, self.stepwise)
        if self._taken is not None:
            events = np.diff(sample(self.t, np.arange(len(self)), times, stepwise=True), prepend=0)
            flows, taken = len(self._flows()) + 1, self._taken[1 : events.sum() + 1] + 1
            cells = np.repeat(flows * np.arange(len(times)), events) + taken
            moved = np.bincount(cells, minlength=flows * len(times)).reshape(-1, flows)
            rows = np.hstack([rows, moved[:, 1:].cumsum(axis=0)])
        return self._like(times, rows, self.stepwise)

    def group(self, name: str) -> Trajectory:
        """The result for one group of a stratified epidemic."""
        if not (self.epidemic and self.epidemic.parts):
            raise ValueError(
                "This result has no groups. They come from epidemic.stratify(...). "
                "For a quantile, choose the group first: runs.group(name).median()."
            )
        part = self.epidemic.parts[one_of("The group", str(name), self.epidemic.parts)]
        # A row holds each group's counts in turn, and then each group's flows.
        position, counts, flows = (
            list(self.epidemic.parts).index(str(name)),
            len(part.initial),
            len(part.flows),
        )
        moved = self._moved_by_each(range(position * flows, (position + 1) * flows))
        run = from_rows(
            self.t, np.hstack([self._rows[:, position * counts :][:, :counts], moved]), part, self.stepwise
        )
        run.seed, run.time_unit, run._has_gaps = self.seed, self.time_unit, self._has_gaps
        run._replay = self._replay and self._replay.of_group(str(name))
        run._others_go_on = bool(self.epidemic.infected) and end_of(self) is None
        return run

    def peak(self, compartment: str | None = None) -> Peak:
        """The (time, count) at which I is highest during the run, between its rows too.

        `compartment` names another. If there is no I, the default is all the infected together.
        """
        if compartment is None and "I" not in self:
            require_hosts(self.epidemic)
        peak = self._summary(compartment, lambda run: self._peak_in(run, compartment))
        if peak.time < self.t[0] * (1 - ROUNDING):
            if (first := highest_row(self, compartment)).count >= peak.count:
                return first
            raise ValueError(
                f"The peak, at t = {peak.time:.6g}, comes before the first row, at t = {self.t[0]:g}. Put 0 "
                f"in times to include it. For the highest row, use run[{compartment or 'I'!r}].max()."
            )
        return peak

    def _peak_in(self, full: Trajectory, compartment: str | None) -> Peak:
        is_smooth = self._replay and self._replay.is_smooth and not self._replay.groups
        return (crest if is_smooth else highest_row)(full, compartment)

    def final_size(self) -> Any:
        """How many have been infected by the last row, first cases included. A reinfection counts again."""
        require_hosts(self.epidemic)
        cases = set(self._cases())
        flows = self.epidemic.pooled.flows if self.epidemic else ()
        for flow in joined(flows):
            if {flow.source, flow.target} <= cases and flow not in flows:
                raise ValueError(
                    f"A death and a birth move cases from {flow.source} to {flow.target}, so they would be "
                    f"counted twice. Write that move as one flow: {flow!r}."
                )
        new_cases = [target in cases and source not in cases for source, target in self._flows()]
        total = self._first_cases() + self._moved(new_cases, last_only=True)[-1]
        return total.astype(self._rows.dtype).item()

    def duration(self, below: float | None = None) -> float:
        """The first time from which fewer than `below` people, half a person by default, are infected."""
        if end_of(self, below) is None:
            raise not_over("The outbreak is", self.t[-1])
        return self._summary(("end", below), lambda run: end_of(run, below))

    def incidence(self, source: str | None, target: str | None) -> np.ndarray:
        """For each row, how many moved from `source` to `target` since the row before, or since t = 0."""
        return np.diff(self._moved(flows_between(source, target, self._flows(), self.epidemic)), prepend=0)

    def to_frame(self) -> pd.DataFrame:
        """A table with `t`, then a column for each compartment. With groups, their totals come first."""
        import pandas as pd

        return pd.DataFrame(
            {"t": self.t} | {name: self[name] for name in (*self.compartments, *self._columns)}
        )

    def plot(
        self, compartments: str | Sequence[str] | None = None, *, ax: Axes | None = None, **style: Any
    ) -> Axes:
        """Draw the time course. Further keywords, such as `label` or `color`, go to Matplotlib's lines."""
        from sirlab.display.figures import plot_trajectory

        return plot_trajectory(self, compartments, ax, **style)

    def plot_groups(
        self, compartment: str | None = None, *, share: bool = False, ax: Axes | None = None
    ) -> Axes:
        """Draw a compartment (I by default) for each group: its count, or its proportion if `share`."""
        from sirlab.display.groups import plot_groups

        return plot_groups(self, compartment, share, ax)

    def plot_phase(
        self, x: str = "S", y: str = "I", *, ax: Axes | None = None, arrows: int = 3, **style: Any
    ) -> Axes:
        """Draw the path in the phase plane of two compartments. Up to `arrows` arrowheads point forward."""
        from sirlab.display.figures import plot_phase

        return plot_phase([self], x, y, ax, arrows, **style)

    def _infected(self) -> tuple[str, ...]:
        infected = self.epidemic.infected if self.epidemic else tuple(n for n in ("E", "I") if n in self)
        if not infected:
            raise ValueError(
                "This needs to know who is infected. Name those compartments: Epidemic(..., infected=[...])."
            )
        return infected

    def _cases(self) -> tuple[str, ...]:
        """The infected hosts."""
        non_hosts = self.epidemic.non_hosts if self.epidemic else ()
        if not (cases := tuple(name for name in self._infected() if name not in non_hosts)):
            raise ValueError(
                "Only non-hosts are infected. Add the infected hosts: Epidemic(..., infected=[...])."
            )
        return cases

    def _sum_of(self, names: Sequence[str]) -> np.ndarray:
        columns = [self._columns.index(name) for name in names]
        return self._rows[:, columns[0]] if len(columns) == 1 else self._rows[:, columns].sum(axis=1)

    def _first_cases(self) -> Any:
        start = hosts_at_start(self)
        return sum(start.get(name, 0) for name in self._infected())

    def _is_over(self) -> bool:
        """Whether nobody is infected in the last row."""
        infected = self.epidemic.infected if self.epidemic else [n for n in ("E", "I") if n in self]
        return bool(infected) and not any(self[name][-1] for name in infected)

    def _keeps(self, names: Sequence[str]) -> bool:
        """Whether these compartments keep the counts of the last row for ever."""
        if not self.epidemic:
            return self._is_over()
        empty = tuple(name for name, count in zip(self._columns, self._rows[-1], strict=False) if not count)
        changing = _changing(self.epidemic.flows, empty, idle(self.epidemic.parameters))
        return not self._others_go_on and changing.isdisjoint(names)

    def _flows(self) -> list[tuple[str | None, str | None]]:
        if self.epidemic:
            return routes_of(self.epidemic.flows)
        return list(pairwise(name for name in "SEIR" if name in self))

    def _moved_by_each(self, flows: range) -> np.ndarray:
        """A column for each of the flows, or no columns if they were not recorded."""
        if self._taken is not None:
            return (self._taken[:, None] == flows).cumsum(axis=0)
        return self._rows[:, len(self._columns) :][:, flows.start : flows.stop]

    def _moved(self, chosen: list[bool], last_only: bool = False) -> np.ndarray:
        """How many the chosen flows have moved by each row."""
        if self._taken is not None:
            is_chosen = np.array([*chosen, False]).take(self._taken)
            return is_chosen.sum(keepdims=True) if last_only else is_chosen.cumsum()
        width = len(self._columns)
        if self._rows.shape[1] > width:
            return self._rows[-1 if last_only else 0 :, width:] @ np.array(chosen, dtype=self._rows.dtype)
        # No flows were recorded, but the counts may determine them: in SIR, new cases are the fall in S.
        if not self.epidemic and not {"S", "I"} <= {*self.compartments} <= {*"SEIR"}:
            raise ValueError(
                f"Counts of {', '.join(self.compartments)} alone do not say how people moved. "
                "Give their epidemic too: Trajectory(t, counts, epidemic=...)."
            )
        weights = _weights(self._flows(), self._columns, chosen)
        moved = None if weights is None else (self._rows - _start_of(self)) @ weights
        slack = 1e-9 * self._rows.max()
        if moved is None or (not self.epidemic and (np.diff(moved) < -slack).any()):
            raise ValueError(
                "These counts alone do not say how many people moved, since some flows undo others. "
                "Use a run of one of the package's models, which records every flow."
            )
        if self._rows.dtype.kind == "i":
            return np.rint(moved).astype(int)
        return np.where(abs(moved) < slack, 0, moved)


def from_rows(t: np.ndarray, rows: np.ndarray, epidemic: Epidemic, stepwise: bool) -> Trajectory:
    """A model's own result. Each row holds the compartments, then how many each flow has moved so far."""
    run = Trajectory.__new__(Trajectory)
    run._set(t, rows, epidemic.compartments, epidemic, stepwise)
    return run


def from_events(times: np.ndarray, flows: np.ndarray, t_end: float, epidemic: Epidemic) -> Trajectory:
    """A result with a row for the start, for each event, and for the end if that is finite."""
    system, has_end = epidemic.system, int(t_end < np.inf)
    taken = np.full(1 + len(flows) + has_end, -1, np.intp)
    taken[1 : 1 + len(flows)] = flows
    effects = np.zeros((system.outside, len(system.flows) + 1), np.int64)
    effects[:, :-1] = system.change
    counts = effects.take(taken, axis=1)
    counts[:, 0] = system.start
    t = np.concatenate([[0.0], times, [t_end] * has_end])
    run = from_rows(t, counts.cumsum(axis=1, out=counts).T, epidemic, stepwise=True)
    run._taken = taken.astype(np.int16)
    return run


def first_rows(run: Trajectory, count: int) -> Trajectory:
    """The same kind of run, cut short."""
    short = type(run).__new__(type(run))
    vars(short).update(vars(run), t=run.t[:count], _rows=run._rows[:count])
    short._taken = None if run._taken is None else run._taken[:count]
    return short


def rows_with_flows(run: Trajectory) -> np.ndarray:
    """The counts, then how many each flow has moved, if the run recorded that or its counts show it."""
    flows = np.eye(len(run._flows()), dtype=bool).tolist()
    return np.column_stack([run._rows[:, : len(run._columns)], *map(run._moved, flows)])


def remember(run: Trajectory, seed: Seed, replay: Replay, has_gaps: bool) -> None:
    """Tell a run how it was made."""
    run.seed, run._replay, run._has_gaps = seed, replay, has_gaps


def agrees(run: Trajectory, other: Trajectory, rows: slice, tolerance: float) -> bool:
    """Whether another run has the same counts at the times of some rows of this one."""
    width = len(run._columns)
    theirs = sample(other.t, other._rows[:, :width], run.t[rows], other.stepwise)
    return bool((abs(theirs - run._rows[rows, :width]) <= tolerance * theirs.max()).all())


@lru_cache(maxsize=256)
def _changing(flows: tuple[Flow, ...], empty: tuple[str, ...], off: Idle) -> set[str | None]:
    """The compartments that anyone can still enter or leave, once these are empty."""
    given = dict(off) | zeros(staying_empty(flows, empty, dict(off)))
    return {end for flow in flows if not vanishes(flow.rate, given) for end in (flow.source, flow.target)}


def columns_of(run: Trajectory) -> int:
    """How many numbers a row holds."""
    return run._rows.shape[1]


def _start_of(run: Trajectory) -> np.ndarray:
    """The counts at t = 0, even if the run's rows begin later."""
    if run.epidemic and run.t[0] > 0:
        return run.epidemic.system.start
    return run._rows[0, : len(run._columns)]


def hosts_at_start(run: Trajectory) -> dict[str, Any]:
    non_hosts = run.epidemic.non_hosts if run.epidemic else ()
    return {
        name: count for name, count in zip(run._columns, _start_of(run), strict=True) if name not in non_hosts
    }


def flows_between(source: Any, target: Any, flows: Sequence[tuple], epidemic: Epidemic | None) -> list[bool]:
    """Which of the flows lead from `source` to `target`. With groups, either may be a total."""
    members = epidemic.members if epidemic else {}
    sources, targets = (
        members.get(end, (end,)) if isinstance(end, str) else (end,) for end in (source, target)
    )
    chosen = [start in sources and end in targets for start, end in flows]
    if not any(chosen):
        known = routes_of(epidemic.pooled.flows) if epidemic else flows
        raise ValueError(f"There is no flow {(source, target)}. The flows are {', '.join(map(str, known))}.")
    return chosen


def end_of(run: Trajectory, below: float | None = None) -> float | None:
    """The first time from which fewer than `below` people are infected, or None if there is none."""
    if below is None:  # on proportions, or with under one first case, half of the first cases
        below = min(0.5, run._first_cases() / 2 or 0.5)
    going = np.flatnonzero(run._sum_of(run._infected()) >= positive("below", below))
    row = going[-1] + 1 if going.size else 0
    return run.t[row].item() if row < len(run) and not run._others_go_on else None


def _weights(flows: Sequence[tuple], names: Sequence[str], chosen: list[bool]) -> np.ndarray | None:
    """A sum of compartments, the earliest that will do, which only the chosen flows change, by 1 a person."""
    effect = np.array([[(name == target) - (name == source) for name in names] for source, target in flows])
    for used in range(1, len(names) + 1):
        weights = np.linalg.lstsq(effect[:, :used], np.array(chosen, dtype=float))[0]
        if np.allclose(effect[:, :used] @ weights, chosen):
            return np.pad(weights, (0, len(names) - used))
    return None


def _column(name: str, values: Any, t: np.ndarray) -> np.ndarray:
    column = np.asarray(values)
    if column.dtype.kind not in "iuf" or column.shape != t.shape:
        raise ValueError(
            f"The counts of {name} must be {len(t)} numbers, one for each time, not {shown(values)}."
        )
    for row in np.flatnonzero(~np.isfinite(column) | (column < 0)):
        raise ValueError(
            f"{name} is {column[row]:g} at t = {t[row]:g}. A count must be finite, and 0 or more."
        )
    return column.astype(float if column.dtype.kind == "f" else np.int64)


def check_covers(run: Trajectory, time: float) -> None:
    """Refuse a time after the last row, unless nothing can change after that row."""
    if time > run.t[-1] * (1 + ROUNDING) and not run._keeps(run._columns):
        raise not_covered(run, np.array([time]))


def not_covered(run: Trajectory, times: np.ndarray) -> ValueError:
    return ValueError(
        f"times go from {times[0]:g} to {times[-1]:g}, but the run covers only {run.t[0]:g} to "
        f"{run.t[-1]:g}. Run the model again with these times."
    )


def not_over(subject: str, time: float) -> ValueError:
    return ValueError(
        f"{subject} not over at t = {time:g}, so the duration is not known. Give a later t_end, or none at "
        "all in a model of whole people."
    )


def sample(t: np.ndarray, rows: np.ndarray, times: np.ndarray, stepwise: bool) -> np.ndarray:
    """The rows at other times: the latest row, or a straight line between two."""
    if stepwise:
        return rows[np.maximum(t.searchsorted(times * (1 + ROUNDING), side="right") - 1, 0)]
    return np.column_stack([np.interp(times, t, column) for column in rows.T])
