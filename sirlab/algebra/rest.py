"""The disease-free equilibrium of a population in which nobody has had the infection. R0 is taken there."""

from collections import deque
from dataclasses import replace
from functools import lru_cache
from itertools import compress

import numpy as np
import sympy as sp

from sirlab.algebra import roles
from sirlab.algebra.infection import idle
from sirlab.algebra.numerics import GONE, is_at_rest, long_run, rates_at
from sirlab.algebra.system import System
from sirlab.algebra.timeline import value_at


class Undetermined(ValueError):
    def __init__(self, reason: str) -> None:
        super().__init__(
            f"R0 is taken at the disease-free equilibrium, but {reason}. Say where to take it: "
            "R0(at='start') for the initial counts, or R0(at={'S': 1000}) for counts of your own."
        )


class Rest:
    """What becomes of the population if the infection never comes, with the rates as they are at `time`."""

    def __init__(self, system: System, time: float) -> None:
        self.system, self.time = system, time
        off = dict(idle({name: value_at(value, time) for name, value in system.parameters.items()}))
        flows = [flow for flow in system.flows if not roles.vanishes(flow.rate, off)]
        if not any(roles.is_infection(flow, system.infected) for flow in flows):
            flows, off = list(system.flows), {}  # R0 is 0 for now, but its formula still holds
        no_cases = off | roles.zeros(system.infected)
        infections = [flow for flow in flows if roles.is_infection(flow, system.infected) and flow.source]
        caught = [f for f in infections if roles.names_in(f) & {*system.infected}]
        self.susceptible = {flow.source for flow in caught or infections if flow.source}
        self.routes = roles.routes_of(flows)
        self.later = roles.reachable(system.infected, self.routes)
        healthy = [f for f in system.flows if not {f.source, f.target} & {*system.infected}]

        # Some compartments are filled only by infection: I and R, but not the vaccinated or larvae.
        empty = self.later | {name for name, count in system.initial.items() if not count}
        empty = roles.staying_empty(healthy, empty, no_cases)
        for group in roles.populations(system.compartments, self.routes):
            if self.susceptible & {*group} <= empty:  # as in SIS, where everyone follows an infection
                empty = roles.staying_empty(healthy, empty - (self.susceptible & {*group}), no_cases)

        start = self._put_back(empty)
        self.empty = roles.staying_empty(healthy, [name for name in start if not start[name]], {})
        unused = roles.zeros(self.empty)
        going = [f for f in healthy if f.source not in self.empty and not roles.vanishes(f.rate, unused)]
        self.free = replace(system, flows=tuple(going), initial=start)

    def _put_back(self, empty: set[str]) -> dict[str, sp.Rational]:
        """The initial counts, with the people of these compartments back where they were infected."""
        system = self.system
        counts = {name: sp.Rational(str(count)) for name, count in system.initial.items()}
        start = counts | {name: sp.S.Zero for name in system.infected}
        for name in (name for name in empty if counts[name]):
            kin = {X for X in self.susceptible - empty if (X in system.hosts) == (name in system.hosts)}
            near = {name}
            while not near & kin and (before := {a for a, b in self.routes if b in near and a} - near):
                near |= before
            weights = {X: counts[X] for X in near & kin if counts[X]} or dict.fromkeys(near & kin, sp.S.One)
            for home, weight in weights.items():
                start[name] = sp.S.Zero
                start[home] += counts[name] * weight / sum(weights.values())
        return start

    def states(self) -> np.ndarray:
        """The last two states of a long run. They are the same at an equilibrium."""
        free = self.free
        parameters, initial = tuple(free.parameters.items()), tuple(free.initial.items())
        return _run(free.flows, parameters, initial, free.non_hosts, self.time)

    def emptied(self) -> list[str]:
        """The susceptible compartments that people drain out of, by ageing or vaccination, say."""
        system, names, rest = self.system, self.system.compartments, self.states()[-1]
        # In a population that grows or shrinks as a whole, what matters is each one's share.
        at_risk = np.isin(names, [*self.susceptible]) & system.is_host[:-1]
        hosts, susceptible = (rest @ x / (system.start @ x or 1) for x in (system.is_host[:-1], at_risk))
        growth = max(min(hosts, 1), susceptible)
        is_drained = (rest <= 1e-6 * growth * system.start) & (system.start > 0)
        if not (drained := self.susceptible & {*compress(names, is_drained)}):
            return []

        # Those whom the infection has left partly immune are meant to go.
        rates = system.rates(np.full(len(names), system.total / len(names)), self.time)
        risk = dict(zip(names, (system.change < 0) @ (rates * (system.infected_change > 0)), strict=True))
        for group in roles.populations(names, self.routes):
            highest = max((risk[name] for name in group if name not in drained), default=-1)
            drained -= {name for name in self.later & {*group} if risk[name] <= highest}

        # Births settle the matter where every child is vaccinated, or vectors cannot replace themselves.
        without_infection = [route for route in self.routes if route[1] not in system.infected]
        born_into = roles.reachable([None], without_infection)
        renewed = roles.reachable(born_into - {None}, self.routes + roles.backwards(self.routes))
        return sorted(drained - (renewed - (born_into & {*system.hosts})))


@lru_cache(maxsize=16)  # one call of R0() asks for the same state several times
def _run(flows: tuple, parameters: tuple, initial: tuple, non_hosts: tuple, time: float) -> np.ndarray:
    free = System(flows, dict(parameters), dict(initial), (), non_hosts)
    if is_at_rest(free.change, rates_at(free, time)(free.start)):
        return np.array([free.start, free.start])
    try:
        states = deque(long_run(free, free.change, free.start, time), maxlen=1)[0][[0, -1]]
    except ArithmeticError:
        raise Undetermined("this population does not reach one") from None
    sizes = states @ free.is_host[:-1]
    if free.parameters.get("N") == free.population and not 1e-9 < sizes[1] / free.population < 1e9:
        return states * (free.population / sizes[:, None])  # it has no size of its own, but N says which
    return np.where(~free.is_host[:-1] & (states[1] < GONE * free.total), 0, states)
