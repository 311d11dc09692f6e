"""The record of a simulation: a row for t = 0, and one for the end of every step."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from sirlab.agents import inputs
from sirlab.agents.simulation import Simulation
from sirlab.agents.variables import Categorical
from sirlab.results import Trajectory
from sirlab.validation import number, one_of, shown

if TYPE_CHECKING:
    import pandas as pd


class Renderer:
    """Keeps a table. `Renderer(simulation, health)` gives it a column for each category of `health`."""

    def __init__(self, simulation: Simulation, *counted: Categorical) -> None:
        inputs.check_kind("The first argument", simulation, Simulation)
        self.simulation = simulation
        self._check_not_started()
        self._measures: dict[str, Callable[[], Any]] = {}
        self._tallies: dict[str, Counter[int]] = {}
        self._rows: list[list[float]] = []
        for variable in counted:
            inputs.check_kind("A variable to count", variable, Categorical)
            for category in variable.categories:
                self.measure(category, partial(variable.count, category))
        simulation._renderers.append(self)

    def measure(self, name: str, function: Callable[[], Any]) -> None:
        """Add a column that holds `function()` at each time, such as the mean age."""
        self._check_not_started()
        self._check_new(name)
        inputs.check_function(f"The measure of {name}", function)
        self._measures[name] = function

    def tally(self, name: str, amount: float) -> None:
        """Add to this step's total of something, such as new cases. A step with no tally shows 0."""
        if not isinstance(name, str) or name not in self._tallies:
            self._check_new(name)
        amount = _plain(f"The amount of {name}", amount)
        self._tallies.setdefault(name, Counter())[self.simulation.step] += amount

    def to_frame(self) -> pd.DataFrame:
        """A table with `t`, then every column."""
        import pandas as pd

        return pd.DataFrame({"t": self._times()} | self._columns())

    def to_trajectory(self, *names: str) -> Trajectory:
        """The named columns (by default, all) as a Trajectory, to plot, summarise or put in an Ensemble."""
        times, columns = self._times(), self._columns()
        chosen = {one_of("A column", name, columns): columns[name] for name in names}
        return Trajectory(times, chosen or columns, time_unit=self.simulation.time_unit)

    def _observe(self) -> None:
        row = [_plain(f"The measure of {name}", function()) for name, function in self._measures.items()]
        self._rows[self.simulation.step :] = [row]

    def _times(self) -> np.ndarray:
        if not self._rows:
            raise ValueError("Nothing has been recorded yet. Call simulation.run(t_end) first.")
        return self.simulation._time_after(np.arange(len(self._rows)))

    def _columns(self) -> dict[str, list[float]]:
        measured = {name: [row[k] for row in self._rows] for k, name in enumerate(self._measures)}
        steps = range(len(self._rows))
        return measured | {name: [totals[step] for step in steps] for name, totals in self._tallies.items()}

    def _check_new(self, name: str) -> None:
        if not isinstance(name, str) or name in ("t", *self._measures, *self._tallies):
            raise ValueError(f"A column needs a name of its own, as text, and {shown(name)} is not one.")

    def _check_not_started(self) -> None:
        if self.simulation.step:
            raise ValueError(
                f"The simulation is already at t = {self.simulation.t:g}, so the earlier rows are gone. "
                "Set up the Renderer and its measures before the run."
            )


def _plain(role: str, value: Any) -> Any:
    """A checked number. Counts stay whole."""
    return int(value) if isinstance(value, int | np.integer | np.bool_) else number(role, value)
