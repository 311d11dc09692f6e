"""People one by one. In each step, from the state at its start:

    each person in X leaves with probability 1 - exp(-h dt)     h: the hazard (rate per person) of leaving X

A leaver takes one of X's exits, in proportion to their rates, and births ~ Poisson(rate dt).

If X has a duration, each person draws a time T as they enter, and leaves in the step in which T ends.
Until then they can still die or be infected, at the rates of those flows.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np

from sirlab import limits
from sirlab.agents.durations import checked_durations, exits_of, with_durations
from sirlab.agents.inputs import check_fits
from sirlab.agents.population import Population
from sirlab.algebra.draws import chain_equations
from sirlab.algebra.roles import can_return, routes_of
from sirlab.algebra.system import System
from sirlab.engine.clock import SLACK
from sirlab.engine.loop import Rule
from sirlab.engine.runner import checkpoint
from sirlab.engine.sampling import poisson
from sirlab.engine.steps import Stepper
from sirlab.epidemic import Epidemic, Equations
from sirlab.models.stepped import SteppedModel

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
    _people: Population | None = None  # each run has a copy of the model, with people of its own
    _work_left = math.inf

    def moves(
        self, state: Sequence[float], rates: Sequence[float], dt: float, rng: np.random.Generator
    ) -> list[float]:
        """One step: some people leave each compartment, and some are born. Returns how many, by flow."""
        people, moved = self._start_step(state, dt, rng), self.no_moves()
        for name, count in zip(self.epidemic.compartments, people.counts, strict=True):
            if count == 0:
                continue
            by_rate, by_duration = self._exits[name]
            hazard = sum([rates[flow] for flow in by_rate]) / count
            if by_duration:
                self.move_timed(people, name, hazard, dt, rates, moved)
            elif hazard > 0:
                # How many, then who: the same as a trial for each person, with far fewer draws.
                leavers = rng.binomial(count, -math.expm1(-hazard * dt))  # 1 - exp(-hazard dt)
                if leavers:
                    self.send(people, leavers, people.compartment[name], by_rate, rates, moved)
        for flow in self.births:
            moved[flow] = poisson(rng, rates[flow] * dt)
            people.add(int(moved[flow]), self.epidemic.flows[flow].target)
        self._finish_step(people, sum(moved))
        return moved

    def move_timed(
        self, people: Population, name: str, hazard: float, dt: float, rates: Any, moved: list[float]
    ) -> None:
        """Competing risks: each person's duration ends, unless an exit with a rate happens first."""
        by_rate, by_duration = self._exits[name]
        present, left = people.compartment[name], people.leaves_at.values - people.start
        if hazard > 0:
            taken = people.sample(present, -np.expm1(-hazard * left[present].clip(0, dt)))
            self.send(people, int(np.count_nonzero(taken)), taken, by_rate, rates, moved)
            present &= ~taken
        over = present & (left <= dt + SLACK * self.dt)  # SLACK allows for rounding
        self.send(people, int(np.count_nonzero(over)), over, by_duration, rates, moved)

    def send(
        self, people: Population, leavers: int, among: Any, exits: list[int], rates: Any, moved: list[float]
    ) -> None:
        """Pick `leavers` from a mask of people, and split them over the exits, in proportion to rates."""
        shares = [rates[flow] for flow in exits] if len(exits) > 1 else [1.0]
        if leavers and not any(shares):
            raise ValueError(
                f"At t = {people.start:.6g} someone's time in {self.epidemic.flows[exits[0]].source} ends, "
                "but all its exits have the rate 0. Their rates decide which one is taken, so make one of "
                "them positive."
            )
        for position, flow in enumerate(exits):
            if not leavers:
                return
            probability = shares[position] / sum(shares[position:])
            count = leavers if probability == 1 else people.rng.binomial(leavers, probability)
            if count:
                who = people.choose(among, count)
                people.move(who, count, self.epidemic.flows[flow])
                moved[flow] += count
                leavers, among = leavers - count, among & ~who

    def __init__(
        self, epidemic: Epidemic, dt: float | None = None, durations: Mapping[str, Any] | None = None
    ) -> None:
        super().__init__(epidemic, dt)
        check_fits(epidemic.system.total)
        self._durations = checked_durations(epidemic, durations)
        if durations and "durations" in self._arguments:
            self._arguments["durations"] = dict(durations)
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

    def _method_names(self) -> list[str]:
        return ["moves", "move_timed", "send"] if self._durations else ["moves", "send"]

    @cached_property
    def _rule(self) -> Rule:
        """Its steps are NumPy's work, so they are never compiled."""
        return Rule(self if type(self).moves is IndividualModel.moves else self._checked(self))

    def _stepper(self, system: System, states: np.ndarray, rng: np.random.Generator) -> Stepper:
        return SteppedModel._stepper(self._copy(), system, states, rng)

    def _copy(self, **changes: Any) -> "IndividualModel":
        other = object.__new__(type(self))
        vars(other).update(vars(self), _people=None, **changes)
        vars(other).pop("_rule", None)
        return other

    def _advance(
        self, system: System, states: np.ndarray, start: float, end: float, rng: np.random.Generator
    ) -> np.ndarray:
        if self._durations:
            raise ValueError(
                "Counts do not say how much of each person's duration is left, so advance cannot follow "
                "durations. Leave durations out, and write the period as several compartments in a row."
            )
        return np.vstack([self._stepper(system, state[None], rng).advance(start, end) for state in states])

    def _until_clear(
        self, rng: np.random.Generator, every_step: bool
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        renews = self.births or can_return(routes_of(self.epidemic.flows))
        model = self._copy(_work_left=ENDEMIC_WORK if renews else math.inf)
        return model._one_run(rng).until_clear(ENDEMIC_STEPS, every_step)

    def _start_step(self, state: Sequence[float], dt: float, rng: np.random.Generator) -> Population:
        """The people, who are made anew if they are not those of the state."""
        people, counts = self._people, list(state[: len(self._exits)])
        if people is None or people.counts != counts or people.rng is not rng:
            if people is not None and self._durations:
                raise ValueError(
                    "With durations, IndividualModel.moves has already moved its people, so its answer "
                    "cannot be changed. Return it as it is, or leave durations out."
                )
            people = self._people = Population(self.epidemic, counts, self._durations, rng)
        people.start, people.end = people.end, people.end + dt
        return people

    def _finish_step(self, people: Population, moves: float) -> None:
        if not (moves or self._durations):  # any other step looks at everyone
            return
        people.finish_step()
        checkpoint()
        passes = len(people.counts) + LOOKS_PER_DURATION * len(self._durations)
        self._work_left -= LOOKS_PER_STEP + passes * people.size + LOOKS_PER_MOVE * moves
        if self._work_left < 0 and any(map(people.compartment.count, self.epidemic.infected)):
            raise limits.never_ends(
                f"it is still present at t = {people.end:g}, and following {people.size:,} people "
                "any further could take very long"
            )
