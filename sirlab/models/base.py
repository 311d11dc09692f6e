"""What every model shares: times, seeds and ensembles. A subclass adds only its rule.

Start at `run` and `run_many`. You can skip `__new__` and `__init_subclass__`: they serve `replace` and help.
"""

from __future__ import annotations

import inspect
import math
from abc import abstractmethod
from concurrent.futures import Executor
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import Any, Self

import numpy as np

from sirlab import limits
from sirlab.algebra.system import System
from sirlab.engine import runner
from sirlab.engine.code import Code, source_of
from sirlab.engine.loop import Rule
from sirlab.epidemic import Epidemic, Equations
from sirlab.epidemic.doubts import require_hosts, require_infected
from sirlab.models import own_simulate
from sirlab.models.replay import Replay
from sirlab.models.states import check_whole_people, checked_states, checked_stretch
from sirlab.moved import upgraded_model
from sirlab.results import Ensemble, Trajectory
from sirlab.results.ensemble import GRID_POINTS
from sirlab.results.trajectory import Seed, remember
from sirlab.validation import one_of, positive, shown, time_points, whole


class Model:
    """One way to turn an epidemic's flows into dynamics.

    Most rules suit SteppedModel or EventModel. For one of another shape, a subclass defines `simulate`.
    It then has `run`, `run_many`, plots and sliders:

        class Frozen(Model):
            def simulate(self, times, rng):
                initial = self.epidemic.initial
                return Trajectory(times, {name: [count] * len(times) for name, count in initial.items()})
    """

    stochastic = True  # False if every run is the same
    whole_people = False  # True to refuse half a person at the start

    _draws: str | None = None  # the one method of the Generator that a built-in rule calls, if it is one
    _checked: Any  # the class that checks the answers of a user's own rule
    _rows_are_events = False
    _arguments: dict[str, Any]

    def __init_subclass__(cls, **options: Any) -> None:
        """Let Jupyter's Shift+Tab show the arguments of __init__, not those of __new__."""
        super().__init_subclass__(**options)
        model: Any = cls
        model.__signature__ = inspect.signature(partial(model.__init__, None))

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        self = super().__new__(cls)
        names = _argument_names(cls)  # type: ignore[arg-type]
        self._arguments = dict(zip(names, arguments, strict=False)) | keywords  # for replace()
        return self

    def __init__(self, epidemic: Epidemic) -> None:
        if not isinstance(epidemic, Epidemic):
            raise ValueError(
                f"A model runs an Epidemic, such as sirlab.sir(0.5, 0.2), not {shown(epidemic)}."
            )
        if self.whole_people:
            check_whole_people(type(self).__name__, epidemic)
        self.epidemic = epidemic

    @property
    def name(self) -> str:
        """What a legend calls the model."""
        return type(self).__name__.removesuffix("Model") or "Model"

    @cached_property
    def exits(self) -> list[list[int]]:
        """For each compartment, the numbers of the flows out of it."""
        return self.epidemic.system.exits[:-1]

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

    def __getstate__(self) -> dict[str, Any]:
        """Our own models are made again from their arguments. A subclass keeps its attributes too."""
        if _is_ours(type(self)):
            return {"_arguments": self._arguments}
        derived = {
            name for name in vars(self) if isinstance(getattr(type(self), name, None), cached_property)
        }
        return {name: value for name, value in vars(self).items() if name not in derived}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = upgraded_model(state)
        if _is_ours(type(self)):
            self._arguments = state["_arguments"]
            type(self).__init__(self, **self._arguments)
        else:
            vars(self).update(state)

    def code(self) -> Code:
        """The Python that this model runs. A notebook shows it highlighted, and `str()` gives the text."""
        return Code(self._code() if self._keeps_our_time else source_of(type(self).simulate))

    def _code(self) -> str:
        methods = [getattr(self, name) for name in self._method_names() if name != "is_too_long"]
        return f"{source_of(*methods)}\n\n{self._rates_text()}"

    def _method_names(self) -> list[str]:
        """The methods that make up the rule, which the loop calls."""
        return []

    def _rates_text(self) -> str:
        raise NotImplementedError

    @cached_property
    def _rule(self) -> Rule:
        methods = [getattr(self, name) for name in self._method_names()]
        if all(map(_is_ours, methods)):
            return Rule(self, tuple(method.__func__ for method in methods), self._draws)
        return Rule(self._checked(self))

    @property
    def _keeps_our_time(self) -> bool:
        """False if a subclass has its own `simulate`. Every run must then go through that."""
        return _is_ours(self.simulate)

    @abstractmethod
    def simulate(self, times: np.ndarray, rng: np.random.Generator) -> Trajectory:
        """One run from t = 0, with a row for each of `times`. All its random numbers must come from `rng`."""
        raise NotImplementedError(f"{type(self).__name__} needs a method simulate(self, times, rng).")

    def run(self, t_end: float | None = None, *, times: Any = None, seed: Seed | None = None) -> Trajectory:
        """One run to `t_end`, or with a row for each of `times`.

        A model of whole people may have neither: it then runs until nobody is infected.
        """
        seed = runner.checked_seed(seed)
        task, replay, has_gaps = self._task(t_end, times, runs=1, every_event=self._rows_are_events)
        run = task(runner.generator_of(seed))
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
            task, runs if self.stochastic else 1, seed, workers, executor, self._keeps_our_time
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
        task = self._final_size if self._keeps_our_time else partial(own_simulate.final_size, self)
        return np.array(runner.run_all(task, runs, seed, workers, executor, self._keeps_our_time))

    def advance(
        self, states: Any, start: float, end: float, rng: np.random.Generator | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Move states from one time to another. Returns the new states, and how many moved along each flow.

        A state is a row of counts, in the order of `epidemic.compartments`. Each row moves independently.
        """
        start, end, rng = checked_stretch(self, start, end, rng)
        system, counts = self.epidemic.system, checked_states(self, states)
        hosts = counts @ system.is_host[:-1]
        if not np.allclose(hosts, system.population, rtol=1e-12, atol=0):  # N and the step follow the states
            largest = dict(zip(system.compartments, counts[hosts.argmax()].tolist(), strict=True))
            system = replace(system, initial=largest, one_population=False)
        if start == end or not len(counts):
            rows = np.pad(counts, ((0, 0), (0, len(system.flows))))
        elif self._keeps_our_time:
            rows = self._advance(system, counts, start, end, rng)
        else:
            rows = own_simulate.advance(self, counts, start, end, rng)
        rows = rows.reshape(*np.shape(states)[:-1], system.columns)
        kind = np.int64 if self.whole_people else float
        return rows[..., : system.outside].astype(kind), rows[..., system.outside :].astype(kind)

    def _advance(self, system: System, states: np.ndarray, start: float, end: float, rng: Any) -> np.ndarray:
        """A row for each state at the end: the counts, then how many each flow has moved."""
        raise NotImplementedError

    def _task(self, t_end: Any, times: Any, runs: int, every_event: bool) -> tuple[runner.Task, Replay, bool]:
        """The function that makes a run, the way to play it again, and whether its rows leave gaps."""
        if t_end is None and times is None:
            self._check_can_end()
            end = np.array([math.inf])
            if not self._keeps_our_time:
                return partial(own_simulate.to_the_end, self), Replay(self, end), True
            return partial(self._every_row, math.inf), Replay(self, end), self._leaves_gaps(end)
        if t_end is not None:
            t_end = positive("t_end", t_end)
        if times is None and every_event and self._keeps_our_time:
            return partial(self._every_row, t_end), Replay(self, np.array([t_end])), False
        times = self._default_times(t_end, runs) if times is None else time_points(times)
        if t_end is not None and times[-1] > t_end * (1 + 1e-12):
            raise ValueError(f"times go on to {times[-1]:g}, past t_end = {t_end:g}. Leave t_end out.")
        self._check_request(times, runs if self.stochastic else 1)
        times.flags.writeable = False
        return (
            partial(self._checked_run, times),
            Replay(self, times),
            not self._keeps_our_time or self._leaves_gaps(times),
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

    def _in_full(self, t_end: float, rng: np.random.Generator) -> Trajectory:
        """The run to `t_end`, with all the rows that the model can show."""
        raise NotImplementedError

    def _default_times(self, t_end: float, runs: int) -> np.ndarray:
        return np.linspace(0, t_end, GRID_POINTS)

    def _check_can_end(self) -> None:
        if not self.whole_people:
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


def _is_ours(code: Any) -> bool:
    """Whether a class or a method is the package's own, and neither a user's nor left for a user to write."""
    is_missing = getattr(code, "__isabstractmethod__", False)
    return str(getattr(code, "__module__", "")).startswith("sirlab.") and not is_missing


@cache
def _argument_names(cls: type) -> list[str]:
    """What a model's positional arguments are called. Any `*args` are taken to go on to its parent."""
    names: list[str] = []
    for parameter in list(inspect.signature(cls.__init__).parameters.values())[1:]:  # type: ignore[misc]
        if parameter.kind is parameter.VAR_POSITIONAL and cls is not object:
            return names + [name for name in _argument_names(cls.__mro__[1]) if name not in names]
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            names.append(parameter.name)
    return names


def _checked_runs(runs: int) -> int:
    runs = whole("runs", runs, minimum=1)
    if runs > limits.MAX_RUNS:
        raise ValueError(f"runs is {runs:,}, and {limits.MAX_RUNS:,} is the limit. Ask for them in batches.")
    return runs
