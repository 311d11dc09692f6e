"""A run with a row for every event, of an epidemic with many flows."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from sirlab.results.trajectory import Trajectory, sample

if TYPE_CHECKING:
    from sirlab.epidemic import Epidemic


class EventLog(Trajectory):
    """Its rows hold only the counts. Beside them, it has the flow that led to each row."""

    _taken: np.ndarray  # -1 for the start and for the end of the run

    def _moved(self, chosen: list[bool], last_only: bool = False) -> np.ndarray:
        return np.array([*chosen, False])[self._taken].cumsum()

    def _moved_by_each(self, flows: range) -> np.ndarray:
        return (self._taken[:, None] == flows).cumsum(axis=0)

    def _at(self, times: np.ndarray) -> Trajectory:
        rows = sample(self.t, np.arange(len(self)), times, stepwise=True)
        since_last = np.split(self._taken + 1, rows + 1)[:-1]
        width = len(self._flows()) + 1
        moved = np.cumsum([np.bincount(taken, minlength=width)[1:] for taken in since_last], axis=0)
        return self._like(times, np.hstack([self._rows[rows], moved]), stepwise=True)


def event_log(t: np.ndarray, counts: np.ndarray, flows: np.ndarray, epidemic: Epidemic) -> EventLog:
    run = EventLog.__new__(EventLog)
    run._set(t, counts, epidemic.compartments, epidemic, stepwise=True)
    run._taken = np.pad(flows, (1, len(t) - len(flows) - 1), constant_values=-1)
    return run
