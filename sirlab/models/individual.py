"""People one by one. In each step, from the state at its start:

    each person in X leaves with probability 1 - exp(-h dt)     h: the hazard (rate per person) of leaving X

A leaver takes one of X's exits, in proportion to their rates, and births ~ Poisson(rate dt).

If X has a duration, each person draws a time T as they enter, and leaves in the step in which T ends.
Until then they can still die or be infected, at the rates of those flows.
"""

import copy
import math
from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from sirlab import limits
from sirlab.agents import Categorical, Numeric, Simulation
from sirlab.agents.durations import Durations, checked_durations, exits_of, is_between_groups, with_durations
from sirlab.agents.inputs import check_fits
from sirlab.algebra.draws import chain_equations
from sirlab.engine.code import source_of
from sirlab.engine.overdraft import SLACK
from sirlab.engine.runner import checkpoint
from sirlab.engine.steps import TakeSteps
from sirlab.epidemic import Epidemic, Equations, Flow
from sirlab.models.clocks import SteppedModel

# A run with no t_end is taken to be endemic after some seconds' worth of steps or of work.
# Work is a rough cost, used for nothing else. Its unit is a look: reading one person's state once.
ENDEMIC_STEPS = 400_000
ENDEMIC_WORK = 1_000_000_000
LOOKS_PER_MOVE, LOOKS_PER_DURATION, LOOKS_PER_STEP = 20, 4, 20_000


class IndividualModel(SteppedModel):
    """People one by one, in steps of `dt`. By default it has the distribution of the binomial chain.

    `durations={"I": scipy.stats.gamma(4, scale=2.5)}` replaces the exponential infectious period, and
    `{"I": 10}` fixes it. Durations are in units of time, and are rounded up to the end of a step.
    The rates out of I then only choose between its exits, but death and infection keep their own rates.
    """

    whole_people = True
    name = "Individuals"
    _usual_dt = 0.1
    _open_ended = False

    def __init__(
        self, epidemic: Epidemic, dt: float | None = None, durations: Mapping[str, Any] | None = None
    ) -> None:
        super().__init__(epidemic, dt)
        check_fits(epidemic.system.total)
        self._durations = checked_durations(epidemic, durations)
        self._arguments["durations"] = dict(durations or {})
        if dt is None:
            typical = [
                each if isinstance(each, float) else each.median() for each in self._durations.values()
            ]
            self._pace = max((1 / period for period in typical if period), default=0.0)
        # For each compartment: the flows that people take at a rate, and those that end their duration.
        self._exits = {name: exits_of(epidemic, name, name in self._durations) for name in epidemic.initial}

    @property
    def durations(self) -> Mapping[str, Any]:
        return MappingProxyType(self._durations)

    def equations(self) -> Equations:
        """The draws of one step, then each compartment's next value.

        With a duration T_I in I, a person who entered at time e_I has the time u_I left, and would
        die after a waiting time W_I. `count` is how many of the people in I pass its test.
        """
        return with_durations(
            chain_equations(self.epidemic.flows, self.epidemic.compartments), self.epidemic, self._durations
        )

    def _start(self, rng: np.random.Generator) -> TakeSteps:
        return _Run(self, rng).take_steps

    def _code(self) -> str:
        timed = [_Run.move_timed] if self._durations else []
        return source_of(_Run.move_everyone, *timed, _Run.send)

    def _until_clear(
        self, rng: np.random.Generator, every_step: bool
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        model = copy.copy(self)
        model._open_ended = True  # steps are slow, so the run itself watches for its end
        return model._stepper(rng).until_clear(ENDEMIC_STEPS, every_step)


class _Run:
    """One run: a Simulation with a state and a leaving time for each person, and one process."""

    def __init__(self, model: IndividualModel, rng: np.random.Generator) -> None:
        self.model, self.epidemic, self.rng = model, model.epidemic, rng
        self.durations = {name: Durations(duration, rng) for name, duration in model.durations.items()}
        self.births = [k for k, flow in enumerate(self.epidemic.flows) if flow.source is None]
        self.work_left = ENDEMIC_WORK if model._open_ended and _renews(self.epidemic) else math.inf

        self.people = Simulation(0, model.dt, seed=rng)
        self.state = Categorical(self.people, self.epidemic.compartments)
        if self.durations:
            self.leaves_at = Numeric(self.people, math.inf)
        self.people.add_process(self.move_everyone)

        self.start = self.end = 0.0  # of the step: one may be cut short, so the run keeps its own time
        self.counts = {name: int(count) for name, count in self.epidemic.initial.items()}
        self.rates: list[float] = []
        self.moved = [0] * len(self.epidemic.flows)
        for name, count in self.counts.items():
            self.add(count, name)

    def move_everyone(self, step: int) -> None:
        """One step: some people leave each compartment, and some are born."""
        dt = self.end - self.start
        for name, (by_rate, by_duration) in self.model._exits.items():
            present = self.counts[name]
            if not present:
                continue
            hazard = sum([self.rates[k] for k in by_rate]) / present
            if by_duration:
                self.move_timed(name, hazard, dt)
            elif hazard > 0:
                # How many, then who: the same as a trial for each person, with far fewer draws.
                leavers = self.rng.binomial(present, -math.expm1(-hazard * dt))  # 1 - exp(-hazard dt)
                if leavers:
                    self.send(leavers, self.state[name], by_rate)
        for k in self.births:
            born = self.rng.poisson(min(self.rates[k] * dt, limits.MAX_PEOPLE))
            self.add(born, self.epidemic.flows[k].target)
            self.moved[k] += born

    def move_timed(self, name: str, hazard: float, dt: float) -> None:
        """Competing risks: each person's duration ends, unless an exit with a rate happens first."""
        by_rate, by_duration = self.model._exits[name]
        present, left = self.state[name], self.leaves_at.values - self.start
        if hazard > 0:
            taken = self.people.sample(present, -np.expm1(-hazard * left[present].clip(0, dt)))
            self.send(int(np.count_nonzero(taken)), taken, by_rate)
            present &= ~taken
        over = present & (left <= dt + SLACK * self.model.dt)  # SLACK allows for rounding
        self.send(int(np.count_nonzero(over)), over, by_duration)

    def send(self, leavers: int, candidates: np.ndarray, exits: list[int]) -> None:
        """Pick `leavers` of the candidates, and split them over the exits in proportion to their rates."""
        rates = [self.rates[k] for k in exits] if len(exits) > 1 else [1.0]
        if leavers and not any(rates):
            raise ValueError(
                f"At t = {self.start:.6g} someone's time in {self.epidemic.flows[exits[0]].source} ends, "
                "but all its exits have the rate 0. Their rates decide which one is taken, so make one of "
                "them positive."
            )
        for position, k in enumerate(exits):
            if not leavers:
                return
            probability = rates[position] / sum(rates[position:])
            count = leavers if probability == 1 else self.rng.binomial(leavers, probability)
            if count:
                who = self.people.choose(candidates, count)
                self.move(who, count, self.epidemic.flows[k])
                self.moved[k] += count
                leavers, candidates = leavers - count, candidates & ~who

    def move(self, who: np.ndarray, count: int, flow: Flow) -> None:
        if (target := flow.target) is None:
            self.people.queue_deaths(who)
            return
        self.state.queue_update(target, who)
        duration_goes_on = flow.source in self.durations and is_between_groups(self.epidemic, flow)
        if target in self.durations and not duration_goes_on:
            self.leaves_at.queue_update(self.end + self.durations[target].draw(count), who)

    def add(self, count: int, target: Any) -> None:
        if count:
            check_fits(self.people.size + count, f"At t = {self.end:g}, ")
            values: dict[Any, Any] = {self.state: target}
            if target in self.durations:
                values[self.leaves_at] = self.end + self.durations[target].draw(count)
            self.people.queue_births(count, values)

    def take_steps(self, values: np.ndarray, edges: np.ndarray, rows: np.ndarray) -> int:
        """Fill in a row for each edge after the first."""
        system, times, parameters = self.epidemic.system, edges.tolist(), values.tolist()
        changed, rates_drift = True, system.formulas.depend_on_time
        is_row = (self.model._clock.is_row(edges) & self.model._open_ended).tolist()  # where the run may end
        for k in range(1, len(times)):
            self.start, self.end = times[k - 1], times[k]
            if changed or rates_drift:
                self.rates = system.checked_rates(list(self.counts.values()), parameters, self.start)
            before = sum(self.moved)
            self.people.advance()
            changed = sum(self.moved) > before
            if not changed:
                rows[k] = rows[k - 1]
            else:
                self.counts = {name: self.state.count(name) for name in self.counts}
                rows[k] = [*self.counts.values(), *self.moved]
            if is_row[k] and not any(self.counts[name] for name in self.epidemic.infected):
                return k
            if changed or self.durations:  # such a step looks at everyone
                self.count_work(sum(self.moved) - before)
        return len(times) - 1

    def count_work(self, moves: int) -> None:
        checkpoint()
        passes = len(self.counts) + LOOKS_PER_DURATION * len(self.durations)
        self.work_left -= LOOKS_PER_STEP + passes * self.people.size + LOOKS_PER_MOVE * moves
        if self.work_left < 0:
            raise limits.never_ends(
                f"it is still present at t = {self.end:g}, and following {self.people.size:,} people "
                "any further could take very long"
            )


def _renews(epidemic: Epidemic) -> bool:
    """Whether people can keep moving for ever: by being born, or by going round in a circle."""
    arrows = {(flow.source, flow.target) for flow in epidemic.flows}
    if any(source is None for source, _ in arrows):
        return True
    for _ in epidemic.compartments:  # only arrows on a circle can always be followed by another
        arrows = {arrow for arrow in arrows if any(arrow[1] == source for source, _ in arrows)}
    return bool(arrows)
