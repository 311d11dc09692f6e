"""What every model shares: times, seeds and ensembles. A subclass adds only `simulate`.

Start at `run` and `run_many`. You can skip `__new__` and `__init_subclass__`: they serve `replace` and help.
"""

from __future__ import annotations

import inspect
import math
from concurrent.futures import Executor
from functools import partial
from typing import Any, Self

import numpy as np

from sirlab import limits
from sirlab.engine import runner
from sirlab.engine.code import Code, source_of
from sirlab.epidemic import Epidemic, Equations
from sirlab.epidemic.doubts import require_hosts, require_infected
from sirlab.models.replay import Replay
from sirlab.results import Ensemble, Trajectory
from sirlab.results.ensemble import GRID_POINTS
from sirlab.results.trajectory import Seed, remember
from sirlab.validation import one_of, positive, shown, time_points, whole


class Model:
    """One way to turn an epidemic's flows into dynamics.

    A subclass that defines `simulate` has `run`, `run_many`, plots and sliders:

        class Frozen(Model):
            def simulate(self, times, rng):
                initial = self.epidemic.initial
                return Trajectory(times, {name: [count] * len(times) for name, count in initial.items()})
    """

    stochastic = True  # False if every run is the same
    whole_people = False  # True to refuse half a person at the start

    _threaded = False  # True if several threads may make its runs at once
    _rows_are_events = False
    _arguments: dict[str, Any]

    def __init_subclass__(cls, **options: Any) -> None:
        """Let Jupyter's Shift+Tab show the arguments of __init__, not those of __new__."""
        super().__init_subclass__(**options)
        model: Any = cls
        model.__signature__ = inspect.signature(partial(model.__init__, None))

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        self = super().__new__(cls)
        names = _argument_names(cls)
        self._arguments = dict(zip(names, arguments, strict=False)) | keywords  # for replace()
        return self

    def __init__(self, epidemic: Epidemic) -> None:
        if not isinstance(epidemic, Epidemic):
            raise ValueError(
                f"A model runs an Epidemic, such as sirlab.sir(0.5, 0.2), not {shown(epidemic)}."
            )
        if self.whole_people:
            _check_whole_people(type(self).__name__, epidemic)
        self.epidemic = epidemic

    @property
    def name(self) -> str:
        """What a legend calls the model."""
        return type(self).__name__.removesuffix("Model") or "Model"

    def __repr__(self) -> str:
        settings = [f", {k}={v!r}" for k, v in self._arguments.items() if isinstance(v, str | int | float)]
        return f"<{type(self).__name__} of {', '.join(self.epidemic.pooled.compartments)}{''.join(settings)}>"

    def replace(self, **arguments: Any) -> Self:
        """A model of the same kind with other arguments: `model.replace(epidemic=other, dt=0.1)`."""
        accepted = inspect.signature(type(self).__init__).parameters
        if not any(each.kind is each.VAR_KEYWORD for each in accepted.values()):
            for name in arguments:
                one_of(f"An argument of {type(self).__name__}", name, list(accepted)[1:])
        return type(self)(**(self._arguments | arguments))

    def equations(self) -> Equations:
        """The model's update rule in SymPy. A subclass that does not give its own shows the ODE."""
        return self.epidemic.equations()

    def code(self) -> Code:
        """The Python that this model runs. A notebook shows it highlighted, and `str()` gives the text."""
        return Code(self._code() if self._has_our_rule else source_of(type(self).simulate))

    @property
    def _has_our_rule(self) -> bool:
        return type(self).simulate.__module__.startswith("sirlab.")

    def _code(self) -> str:
        return source_of(self.simulate)

    def simulate(self, times: np.ndarray, rng: np.random.Generator) -> Trajectory:
        """One run from t = 0, with a row for each of `times`. All its random numbers must come from `rng`."""
        raise NotImplementedError(f"{type(self).__name__} needs a method simulate(self, times, rng).")

    def run(self, t_end: float | None = None, *, times: Any = None, seed: Seed | None = None) -> Trajectory:
        """One run to `t_end`, or with a row for each of `times`.

        A model of whole people may have neither: it then runs until nobody is infected.
        """
        seed = runner.checked_seed(seed)
        task, replay, has_gaps = self._task(t_end, times, runs=1, every_event=self._rows_are_events)
        run = task(runner.Streams(seed).of_run(0))
        remember(run, seed, replay, has_gaps)
        return run

    def run_many(
        self,
        runs: int,
        t_end: float | None = None,
        *,
        times: Any = None,
        seed: Seed | None = None,
        workers: int | None = None,
        executor: Executor | None = None,
    ) -> Ensemble:
        """Independent runs, on `workers` threads (all cores by default) or on any `executor`.

        A seed gives one result however the work is shared, and more runs leave the first ones unchanged.
        """
        runs, seed = _checked_runs(runs), runner.checked_seed(seed)
        task, replay, has_gaps = self._task(t_end, times, runs, every_event=False)
        results = runner.run_all(
            task, runs if self.stochastic else 1, seed, workers, executor, self._threaded
        )
        for index, run in enumerate(results):
            remember(run, runner.seed_of_run(seed, index), replay, has_gaps)
        return Ensemble(results if self.stochastic else results * runs, seed=seed)

    def final_sizes(
        self,
        runs: int,
        *,
        seed: Seed | None = None,
        workers: int | None = None,
        executor: Executor | None = None,
    ) -> np.ndarray:
        """How many are infected, first cases included, in each run to the end. No paths are stored."""
        runs, seed = _checked_runs(runs), runner.checked_seed(seed)
        self._check_can_end()
        require_hosts(self.epidemic)
        return np.array(runner.run_all(self._final_size, runs, seed, workers, executor, self._threaded))

    def _task(self, t_end: Any, times: Any, runs: int, every_event: bool) -> tuple[runner.Task, Replay, bool]:
        """The function that makes a run, the way to play it again, and whether its rows leave gaps."""
        if t_end is None and times is None:
            self._check_can_end()
            end = np.array([math.inf])
            return partial(self._every_row, math.inf), Replay(self, end), self._leaves_gaps(end)
        if t_end is not None:
            t_end = positive("t_end", t_end)
        if times is None and every_event:
            return partial(self._every_row, t_end), Replay(self, np.array([t_end])), False
        times = self._default_times(t_end, runs) if times is None else time_points(times)
        if t_end is not None and times[-1] > t_end * (1 + 1e-12):
            raise ValueError(f"times go on to {times[-1]:g}, past t_end = {t_end:g}. Leave t_end out.")
        self._check_request(times, runs if self.stochastic else 1)
        times.flags.writeable = False
        return (
            partial(self._checked_run, times),
            Replay(self, times),
            not self._has_our_rule or self._leaves_gaps(times),
        )

    def _check_request(self, times: np.ndarray, runs: int) -> None:
        """Refuse at once what would take too much memory or time."""
        limits.check_size(len(times) * runs, self.epidemic.system.columns)

    def _checked_run(self, times: np.ndarray, rng: np.random.Generator) -> Trajectory:
        run = self._simulated(times, rng)
        return run if run.t is times or np.array_equal(run.t, times) else run.at(times)

    def _simulated(self, times: np.ndarray, rng: np.random.Generator) -> Trajectory:
        run = self.simulate(times, rng)
        if not isinstance(run, Trajectory):
            raise ValueError(f"{type(self).__name__}.simulate must return a Trajectory, not {shown(run)}.")
        if run.epidemic is None:
            counts = {name: run[name] for name in run.compartments}
            run = Trajectory(run.t, counts, epidemic=self.epidemic, stepwise=run.stepwise)
        return run

    def _leaves_gaps(self, times: np.ndarray) -> bool:
        """Whether anything may happen between these times that rows at them do not show."""
        return True

    def _in_full(self, times: np.ndarray, rng: np.random.Generator) -> Trajectory:
        """The run that `times` would give, with all the rows that the model can show."""
        return self.simulate(self._all_times(times[-1]), rng)

    def _all_times(self, t_end: float) -> np.ndarray:
        raise NotImplementedError

    def _default_times(self, t_end: float, runs: int) -> np.ndarray:
        return np.linspace(0, t_end, GRID_POINTS)

    def _check_can_end(self) -> None:
        if not self.whole_people or type(self)._every_row is Model._every_row:
            raise ValueError(
                f"{type(self).__name__} cannot tell when an outbreak is over, so it needs t_end or times, "
                "as in run(100). For a final size, use run(100).final_size()."
            )
        if not self.epidemic.infected:
            raise ValueError(
                "This epidemic has no infected compartment, so a run never ends. Give t_end, as in run(100)."
            )
        require_infected(self.epidemic, "A run to the end")

    def _every_row(self, t_end: float, rng: np.random.Generator) -> Trajectory:
        """A run with a row for each event or step. If `t_end` is infinite, it ends with the infection."""
        raise NotImplementedError

    def _final_size(self, rng: np.random.Generator) -> int:
        raise NotImplementedError


def arguments_of(model: Model) -> dict[str, Any]:
    """The arguments that a model was made with, by name."""
    return model._arguments


def _argument_names(cls: type) -> list[str]:
    """What a model's positional arguments are called. Any `*args` are taken to go on to its parent."""
    names: list[str] = []
    for parameter in list(inspect.signature(cls.__init__).parameters.values())[1:]:  # type: ignore[misc]
        if parameter.kind is parameter.VAR_POSITIONAL and cls is not object:
            return names + [name for name in _argument_names(cls.__mro__[1]) if name not in names]
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            names.append(parameter.name)
    return names


def _check_whole_people(model: str, epidemic: Epidemic) -> None:
    others = "ODEModel, DTMCModel or SDEModel"
    for name, count in epidemic.initial.items():
        if count % 1:
            raise ValueError(
                f"{model} counts whole people, but {name} starts at {count:.12g}. "
                f"Use whole numbers, or {others}."
            )
    if epidemic.system.total > limits.MAX_PEOPLE:
        raise ValueError(
            f"{model} counts whole people, up to {limits.MAX_PEOPLE:.0e} in all, but this epidemic has "
            f"{epidemic.system.total:.6g}. Use fewer people, or {others}."
        )


def _checked_runs(runs: int) -> int:
    runs = whole("runs", runs, minimum=1)
    if runs > limits.MAX_RUNS:
        raise ValueError(f"runs is {runs:,}, and {limits.MAX_RUNS:,} is the limit. Ask for them in batches.")
    return runs
