"""Many runs of a model, and their summaries."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np

from sirlab import limits
from sirlab.algebra.roles import backwards, reachable
from sirlab.results import bins
from sirlab.results.trajectory import Peak, Seed, Trajectory, end_of, hosts_at_start, not_over
from sirlab.validation import number, shown, time_points, whole

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

GRID_POINTS = 201


class Ensemble:
    """Runs of one epidemic. `.runs` holds each Trajectory, and `ensemble["I"]` has shape (runs, times).

    Runs that have rows at different times are read on an even grid up to the longest of them.
    A finished run still counts in every summary. If people still move in it, as when immunity wanes,
    it is played on.
    """

    def __init__(self, trajectories: Iterable[Trajectory], *, seed: Seed | None = None) -> None:
        self.runs = tuple(trajectories) if isinstance(trajectories, Iterable) else (trajectories,)
        self.seed = seed
        if not self.runs:
            raise ValueError("An Ensemble needs at least one run, but trajectories is empty.")
        self._template = self.runs[0]
        for run in self.runs:
            if not isinstance(run, Trajectory):
                raise ValueError(f"An Ensemble is made from a list of Trajectory objects, not {shown(run)}.")
            if run.compartments != self.compartments:
                raise ValueError(
                    f"Runs of {self.compartments} and of {run.compartments} cannot be in one Ensemble."
                )

    @property
    def compartments(self) -> tuple[str, ...]:
        return self._template.compartments

    @cached_property
    def t(self) -> np.ndarray:
        longest = max(self.runs, key=lambda run: run.t[-1]).t
        if all(run.t is longest or np.array_equal(run.t, longest[: len(run)]) for run in self.runs):
            return longest
        return np.linspace(max(run.t[0] for run in self.runs), longest[-1], GRID_POINTS)

    def _aligned(self, names: Sequence[str] | None = None) -> Iterator[Trajectory]:
        """Each run with a row for each of `t`, in which at least the counts of `names` are right."""
        check_summable(self)
        for run in self.runs:  # a run of events gains its columns for flows when it is read
            yield run if run.t is self.t and run._taken is None else run._read_at(self.t, names)

    def __getitem__(self, key: str | int) -> Any:
        """A compartment's counts, with a row for each run; or one run, by its number."""
        if isinstance(key, str) and not self.runs:
            return np.empty((0, len(self.t)), self._template[key].dtype)
        if isinstance(key, str):
            return np.array([run[key] for run in self._aligned(self._template._members(key))])
        if not isinstance(key, slice | int | np.integer):
            raise ValueError(
                f"An Ensemble takes a compartment, as in runs['I'], or a run's number, not {shown(key)}. "
                "To choose several runs, write Ensemble(run for run in runs if ...)."
            )
        return self.runs[key]

    def __contains__(self, item: object) -> bool:
        return item in self._template or item in self.runs

    def __len__(self) -> int:
        return len(self.runs)

    def __iter__(self) -> Iterator[Trajectory]:
        return iter(self.runs)

    def __repr__(self) -> str:
        return f"<Ensemble of {len(self)} runs of {', '.join(self.compartments)} to t = {self.t[-1]:.4g}>"

    def _of(self, runs: Iterable[Trajectory], t: np.ndarray) -> Ensemble:
        """An ensemble like this one. Unlike a user's own, it may be empty."""
        other = Ensemble([self._template], seed=self.seed)
        other.runs, other.t = tuple(runs), t
        return other

    def at(self, times: Any) -> Any:
        """The runs at other times, as an Ensemble. One time alone gives an array for each compartment."""
        points = time_points(np.atleast_1d(times))
        limits.check_size(
            len(self) * len(points), len(self._template._columns) + len(self._template._flows())
        )
        other = self._of((run._read_at(points) for run in self.runs), points)
        return other if np.ndim(times) else {name: other[name][:, 0] for name in self.compartments}

    def group(self, name: str) -> Ensemble:
        """The runs for one group of a stratified epidemic."""
        other = self._of((run.group(name) for run in self.runs), self.t)
        other._template = self._template.group(name)
        return other

    def mean(self) -> Trajectory:
        """The mean of the runs at each time. It is not the ODE's solution, least of all if many die out."""
        kinds = {
            (run._taken is not None or run._rows.shape[1] > len(run._columns), *run._flows())
            for run in (self._template, *self.runs)
        }
        if len(kinds) > 1:  # they did not all record the same flows
            return self._summary({name: self[name].mean(axis=0) for name in self.compartments})
        total = sum(run._rows.astype(float) for run in self._aligned())
        mean = self._template._like(self.t, np.divide(total, len(self)), stepwise=False)
        mean.seed = mean._replay = None
        return mean

    def median(self) -> Trajectory:
        """The median at each time. Runs peak at different times, so it lies below most of their peaks."""
        return self.quantile(0.5)

    def quantile(self, q: float) -> Trajectory:
        """The count that a proportion `q` of all the runs is below, for each compartment at each time.

        Compare `binned_quantile`, which describes events, and so only the runs that are still going.
        """
        check_summable(self)
        return self._summary({name: np.quantile(self[name], _level(q), axis=0) for name in self.compartments})

    def _summary(self, totals: dict[str, np.ndarray]) -> Trajectory:
        """A result with no groups, since the quantiles of groups do not add up to that of their total."""
        epidemic, unit = self._template.epidemic, self._template.time_unit
        return Trajectory(
            self.t, totals, epidemic=epidemic and epidemic.pooled, stepwise=False, time_unit=unit
        )

    def peak(self, compartment: str | None = None) -> Peak:
        """Each run's peak, as an array of times and an array of counts."""
        peaks = [run.peak(compartment) for run in self.runs]
        return Peak(np.array([peak.time for peak in peaks]), np.array([peak.count for peak in peaks]))

    def final_size(self) -> np.ndarray:
        """How many were infected in each run, first cases included."""
        return np.array([run.final_size() for run in self.runs])

    def duration(self, below: float | None = None) -> np.ndarray:
        """When each run's outbreak ended."""
        if going := sum(end_of(run, below) is None for run in self.runs):
            raise not_over(f"{going} of {len(self)} outbreaks are", self.t[-1])
        return np.array([run.duration(below) for run in self.runs])

    def incidence(self, source: str | None, target: str | None) -> np.ndarray:
        """How many moved from `source` to `target` between rows, with shape (runs, times)."""
        return np.array([run.incidence(source, target) for run in self._aligned()])

    def major(self, threshold: float | None = None) -> Ensemble:
        """The major outbreaks: those with a final size above `threshold`.

        The default is the first cases plus a tenth of those who can be infected. It suits a final-size
        histogram that is clearly bimodal; near R0 = 1 there is no gap, and no threshold is right.
        A run that is still small and going is played on to decide it, unless many would be major only later.
        """
        first = self._template
        default = major_threshold(hosts_at_start(first), first._infected(), first._flows())
        cut = default if threshold is None else number("threshold", threshold, minimum=0)
        is_major, late = self.final_size() > cut, 0
        going = [k for k in np.flatnonzero(~is_major) if end_of(self.runs[k]) is None]
        for k in going:
            fate = _becomes_major(self.runs[k], cut)
            is_major[k], late = bool(fate), late + bool(fate)
            if fate is None or late > len(self) / 10:
                raise ValueError(
                    f"{len(going)} of {len(self)} outbreaks are not yet decided at t = {self.t[-1]:g}: they "
                    f"are still going, and may yet pass {cut:.6g} cases. Give a later t_end, or none at all "
                    "in a model of whole people."
                )
        return self._of(compress(self.runs, is_major), self.t)

    def time_bins(self, middle: bool = True) -> np.ndarray:
        """The middles, or else the boundaries, of igraph's bins for the rows of all the runs."""
        edges = bins.boundaries(self.runs)
        return (edges[:-1] + edges[1:]) / 2 if middle else edges

    def binned_quantile(self, compartment: str, q: float) -> np.ndarray:
        """A quantile of all the rows in each of `time_bins()`, as in igraph. An empty bin gives NaN.

        Rows are events, so a busy run counts often and a finished one not at all: late bins show
        only the surviving runs. `quantile` gives the state of all the runs at a time.
        """
        return bins.quantiles(self.runs, compartment, _level(q))

    def binned_median(self) -> dict[str, np.ndarray]:
        """`binned_quantile(compartment, 0.5)` for each compartment."""
        return {name: self.binned_quantile(name, 0.5) for name in self.compartments}

    def to_frame(self) -> pd.DataFrame:
        """A long table of every run's own rows: `run`, `t`, then a column for each compartment."""
        import pandas as pd

        if "run" in self.compartments:
            raise ValueError(
                "The table's first column is 'run', which is also a compartment. Rename the compartment."
            )
        nothing = self._template
        columns = {
            "run": np.repeat(np.arange(len(self)), [len(run) for run in self.runs]),
            "t": np.concatenate([nothing.t[:0], *(run.t for run in self.runs)]),
        }
        for name in dict.fromkeys((*self.compartments, *nothing._columns)):
            columns[name] = np.concatenate([nothing[name][:0], *(run[name] for run in self.runs)])
        return pd.DataFrame(columns, copy=False)

    def plot(
        self,
        compartments: str | Sequence[str] | None = None,
        *,
        ax: Axes | None = None,
        band: float | None = 0.8,
        paths: int = 100,
        **style: Any,
    ) -> Axes:
        """Draw the first `paths` runs pale, the median, and a band over the middle proportion `band`.

        It shows I, or else the infected compartments, unless others are named.
        """
        from sirlab.display.figures import plot_ensemble

        return plot_ensemble(self, compartments, ax, band, paths, **style)

    def plot_groups(
        self, compartment: str | None = None, *, share: bool = False, ax: Axes | None = None
    ) -> Axes:
        """Draw each group's median of a compartment (I by default), as a proportion if `share` is true."""
        from sirlab.display.groups import plot_groups

        return plot_groups(self, compartment, share, ax)

    def plot_binned(
        self, compartment: str = "I", *, ax: Axes | None = None, quantiles: Sequence[float] = (0.1, 0.9)
    ) -> Axes:
        """igraph's figure: every run pale, the binned median, and dotted binned quantiles."""
        from sirlab.display.figures import plot_binned

        return plot_binned(self, compartment, ax, quantiles)

    def plot_phase(
        self,
        x: str = "S",
        y: str = "I",
        *,
        ax: Axes | None = None,
        paths: int = 100,
        arrows: int = 3,
        **style: Any,
    ) -> Axes:
        """Draw the first `paths` runs in the phase plane, with up to `arrows` arrowheads on a typical one."""
        from sirlab.display.figures import plot_phase

        return plot_phase(self.runs[: whole("paths", paths, minimum=1)], x, y, ax, arrows, **style)

    def plot_final_size(self, *, ax: Axes | None = None, bins: Any = None, **style: Any) -> Axes:
        """Draw a histogram of the final sizes."""
        from sirlab.display.figures import plot_final_sizes

        return plot_final_sizes(self.final_size(), ax=ax, bins=bins, **style)


def check_summable(runs: Ensemble) -> None:
    """Refuse to summarise no runs, or more rows than fit in memory."""
    if not len(runs):
        raise ValueError("There are no runs to summarise: none of the outbreaks was major.")
    limits.check_size(len(runs) * len(runs.t), len(runs.compartments))


def major_threshold(start: dict[str, float], infected: Sequence[str], routes: Sequence[tuple]) -> float:
    """The first cases, plus a tenth of the other hosts at t = 0 who can be infected, now or later."""
    first_cases, at_risk = (
        sum(start.get(name, 0) for name in names)
        for names in (infected, reachable(infected, backwards(routes)))
    )
    return first_cases + ((at_risk - first_cases) or (sum(start.values()) - first_cases)) / 10


def _becomes_major(run: Trajectory, cut: float) -> bool | None:
    """Whether a run that is still going passes `cut` cases when played on, or None if that is unknown."""
    if run._replay:
        with suppress(ValueError):
            for longer in 4, 32:
                later = run._replay.at(run, longer * run.t[-1:])
                if later.final_size() > cut or end_of(later) is not None:
                    return later.final_size() > cut
    return None


def _level(q: float) -> float:
    if not 0 <= number("q", q) <= 1:
        raise ValueError(f"q must be between 0 and 1, such as 0.9 for the 90th percentile, not {q}.")
    return float(q)
