"""The loop. Each step runs the processes, then the listeners of the events that are due, and only
then applies the queued updates. So everything in a step sees the state at its start.

Setting up counts as step 0, and step k leads from t = (k - 1) dt to t = k dt.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sirlab import limits
from sirlab.agents import inputs
from sirlab.validation import positive, shown, whole

Process = Callable[[int], object]
Then = Callable[[np.ndarray], object]


class Simulation:
    """A population of `size` people, time in steps of `dt`, and a random number generator, `rng`.

    `seed` is a whole number or a NumPy Generator. Left out, one is drawn and kept as `.seed`.
    `time_unit` labels the time axis of figures.
    """

    def __init__(
        self,
        size: int,
        dt: float = 1,
        *,
        seed: int | np.random.Generator | None = None,
        time_unit: str = "days",
    ) -> None:
        self._size, self._dt, self._step = whole("size", size), positive("dt", dt), 0
        inputs.check_fits(self._size)
        self.time_unit = str(time_unit)
        if seed is None:
            seed = int(np.random.default_rng().integers(2**53))
        self.seed = seed if isinstance(seed, np.random.Generator) else whole("seed", seed)
        self.rng = np.random.default_rng(self.seed)

        self._processes: list[Process] = []
        self._variables: list[Any] = []  # each variable, event and renderer adds itself when it is made
        self._events: list[Any] = []
        self._renderers: list[Any] = []
        self._updates: list[tuple[Any, np.ndarray, Any]] = []  # (variable, people, values)
        self._deaths: list[np.ndarray] = []
        self._births: list[tuple[int, dict[Any, Any], Then | None]] = []
        self._in_step = False

    def __repr__(self) -> str:
        return f"<Simulation of {self.size:,} people at t = {self.t:g}, in steps of {self.dt:g}>"

    @property
    def size(self) -> int:
        """How many people there are now."""
        return self._size

    @property
    def dt(self) -> float:
        return self._dt

    @property
    def step(self) -> int:
        """The number of the step under way, or else of the last one."""
        return self._step

    @property
    def t(self) -> float:
        """The time that the variables describe: during a step, its start."""
        return self._time_after(self._step - self._in_step)

    def _time_after(self, steps: Any) -> Any:
        per_unit = 1 / self._dt
        return steps / per_unit if per_unit.is_integer() else steps * self._dt  # 3/10 is 0.3; 3*0.1 is not

    def add_process(self, process: Process) -> Process:
        """Call `process(step)` in every step, after those added before it. It works as a decorator."""
        inputs.check_function("A process", process, "step")
        self._processes.append(process)
        return process

    def run(self, t_end: float, *, until: Callable[[], object] | None = None) -> None:
        """Take steps up to `t_end`, or stop sooner once `until()` is true. A later call continues."""
        steps = positive("t_end", t_end) / self._dt
        if steps > limits.MAX_STEPS:
            raise ValueError(
                f"t_end = {t_end:g} is {steps:.3g} steps away, and {limits.MAX_STEPS:,} is the limit. "
                "Use a longer dt or a shorter run."
            )
        if abs(steps - round(steps)) > 1e-6:
            raise ValueError(
                f"t_end = {t_end:g} is not a whole number of steps of dt = {self._dt:g}. "
                f"Try t_end = {self._time_after(int(steps) + 1):.12g}."
            )
        if round(steps) <= self._step:
            raise ValueError(
                f"The simulation is already at t = {self.t:g}, so it cannot run to t_end = {t_end:g}. "
                "Give a later time, or build a new Simulation to start again."
            )
        if until is not None:
            inputs.check_function("until", until)
        self._prepare()
        while self._step < round(steps) and not (until and until()):
            self.advance()

    def advance(self) -> None:
        """Take one step."""
        self._prepare()
        self._step += 1
        self._in_step = True
        for process in self._processes:
            process(self._step)
        for event in self._events:
            event._fire()
        self._apply_queue()
        self._in_step = False
        self._render()

    def _prepare(self) -> None:
        """Apply what was queued outside a step, such as the first cases."""
        if self._in_step:
            raise ValueError(
                f"Step {self._step} has not finished: it is still under way, or was stopped part of the way "
                "through. Build a new Simulation to start again."
            )
        if self._step == 0 or self._updates or self._deaths or self._births:
            self._apply_queue()
            self._render()

    def _render(self) -> None:
        for renderer in self._renderers:
            renderer._observe()

    def _apply_queue(self) -> None:
        """Updates in the order they were queued, then deaths, then births."""
        while self._updates or self._deaths or self._births:  # a birth's `then` may queue more
            for variable, people, values in self._updates:
                variable._set(people, values)
            self._updates.clear()
            if self._deaths:
                survivors = ~np.logical_or.reduce(self._deaths)
                self._deaths.clear()
                for variable in self._variables:
                    variable._keep(survivors)
                for event in self._events:
                    event._keep(survivors)
                self._size = int(np.count_nonzero(survivors))
            if self._births:
                self._add_newborns()

    def _add_newborns(self) -> None:
        births, self._births, first = self._births, [], self._size
        for count, values, _ in births:
            for variable in self._variables:
                variable._extend(count, values[variable] if variable in values else variable._for_newborns())
            self._size += count
        for count, _, then in births:
            if then:
                then(self.mask(np.arange(first, first + count)))
            first += count

    def queue_deaths(self, who: Any) -> None:
        """Remove people, and their events, at the end of the step. The others keep their order."""
        who = inputs.mask(who, self._size)
        if who.any():
            self._deaths.append(who.copy())

    def queue_births(
        self, count: int, values: Mapping[Any, Any] | None = None, *, then: Then | None = None
    ) -> None:
        """Add people at the end of the step: `queue_births(3, {health: "S", age: 0})`.

        A variable that is left out gives them its initial value. `then(who)` is called once they exist.
        """
        count, values = whole("count", count), {} if values is None else values
        inputs.check_fits(self._size + count + sum(each[0] for each in self._births), f"At t = {self.t:g}, ")
        if not isinstance(values, Mapping) or not {*values} <= {*self._variables}:
            raise ValueError(
                "values must have this simulation's variables as its keys, as in {health: 'S', age: 0}, "
                f"not {shown(values)}."
            )
        if then is not None:
            inputs.check_function("then", then, "who")
        stored = {
            variable: inputs.per_person("A variable of the newborns", variable._stored(value), count)
            for variable, value in values.items()
        }
        stored |= {
            variable: variable._for_newborns() for variable in self._variables if variable not in stored
        }
        if count:
            self._births.append((count, stored, then))

    def mask(self, people: Any = None) -> np.ndarray:
        """The mask of the people with these numbers, counted from 0. With no numbers, of everyone."""
        if people is None:
            return np.ones(self._size, bool)
        numbers = np.atleast_1d(people)
        if numbers.size and (
            numbers.dtype.kind not in "iu" or numbers.min() < 0 or numbers.max() >= self._size
        ):
            raise ValueError(f"people must be whole numbers from 0 to {self._size - 1}, not {shown(people)}.")
        return self._mask(numbers.astype(int))

    def _mask(self, people: Any) -> np.ndarray:
        who = np.zeros(self._size, bool)
        who[people] = True
        return who

    def sample(self, who: Any, probability: Any) -> np.ndarray:
        """A Bernoulli trial for each person in `who`. `probability` is one number, or one for each person."""
        who = inputs.mask(who, self._size)
        people = who.nonzero()[0]
        p = inputs.probabilities("probability", probability)
        p = inputs.per_person("probability", p, len(people), who)
        return self._mask(people[self.rng.random(len(people)) < p])

    def choose(self, who: Any, count: int) -> np.ndarray:
        """Exactly `count` of the people in `who`, all equally likely."""
        people, count = inputs.mask(who, self._size).nonzero()[0], whole("count", count)
        if count > len(people):
            raise ValueError(f"count is {count:,}, but there are only {len(people):,} people to choose from.")
        if count == 1:  # the commonest case, and far quicker this way
            return self._mask(people[self.rng.integers(len(people))])
        return self._mask(people[self.rng.choice(len(people), count, replace=False, shuffle=False)])
