"""Playing a run again from its seed, for what its rows do not show: a peak between two of them, say."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from sirlab.engine.runner import generator_of
from sirlab.results import Trajectory
from sirlab.results.trajectory import agrees

if TYPE_CHECKING:
    from sirlab.models.base import Model


@dataclass(frozen=True)
class Replay:
    model: Model | None  # None in a pickle, if the model holds the user's own objects
    times: np.ndarray  # those that were asked for. With a row for every event or step, only the end.
    groups: tuple[str, ...] = ()

    def __getstate__(self) -> dict[str, Any]:
        is_plain = type(self.model).__module__.startswith("sirlab.") and not getattr(
            self.model, "durations", ()
        )
        return vars(self) | {"model": self.model if is_plain else None}

    @property
    def is_smooth(self) -> bool:
        """Whether the counts follow the ODE itself between any two rows."""
        return getattr(self.model, "method", None) == "adaptive" and self._model()._keeps_our_time

    def of_group(self, name: str) -> Replay:
        return replace(self, groups=(*self.groups, name))

    def in_full(self, run: Trajectory) -> Trajectory:
        """The run with a row for every event or step."""
        if self._is_users_own:
            return self._with_more_rows(run, np.linspace(0, self._asked(run)[-1], 5001))
        model = self._model()
        try:
            again = model._in_full(float(self.times[-1]), _same_random_numbers(run))
        except ValueError as error:
            raise ValueError(
                "This run has too many events or steps to look between its rows. Read the rows themselves, "
                "as in run['I'].max()."
            ) from error
        return self._checked(run, again)

    def at(self, run: Trajectory, times: np.ndarray) -> Trajectory:
        """The run with rows at `times` too, which may go on past its end."""
        if self._is_users_own and times[-1] <= self._asked(run)[-1]:
            return self._with_more_rows(run, times)
        model, times = self._model(), np.unique([*self.times[self.times < math.inf], run.t[-1], *times])
        if self.times[-1] == math.inf:  # the last event is at run.t[-1], and a run stops just before its end
            times = np.append(times, 1.001 * times[-1])
        model._check_request(times, 1)
        return self._checked(run, model._checked_run(times, _same_random_numbers(run)))

    @property
    def _is_users_own(self) -> bool:
        return not self._model()._keeps_our_time

    def _asked(self, run: Trajectory) -> np.ndarray:
        return self.times if self.times[-1] < math.inf else run.t

    def _with_more_rows(self, run: Trajectory, more: np.ndarray) -> Trajectory:
        """A subclass's `simulate` may take its steps from the times. Then it has no more rows to show."""
        for times in np.union1d(self._asked(run), more), self._asked(run):
            with suppress(ValueError):
                again = self._in_groups(self._model()._simulated(times, _same_random_numbers(run)))
                if agrees(run, again, slice(None), 1e-4):
                    return again
        return run

    def _in_groups(self, run: Trajectory) -> Trajectory:
        for name in self.groups:
            run = run.group(name)
        return run

    def _model(self) -> Model:
        if self.model is None:
            raise ValueError(
                "This run was stored without its model, so it knows only its own rows and their peaks. "
                "Run the model again, with the times that you need."
            )
        return self.model

    def _checked(self, run: Trajectory, again: Trajectory) -> Trajectory:
        again = self._in_groups(again)
        if self._model().stochastic and not agrees(run, again, slice(-1, None), 1e-9):
            raise ValueError(
                "This run's rows do not show that, and its seed does not give the same run with other times. "
                "Run the model again, with the times that you need."
            )
        return again


def _same_random_numbers(run: Trajectory) -> np.random.Generator:
    assert run.seed is not None
    return generator_of(run.seed)
