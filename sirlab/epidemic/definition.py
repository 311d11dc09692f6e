"""The Epidemic: one symbolic definition that every model runs."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from sirlab.algebra import notation
from sirlab.algebra.equilibria import equilibria, jacobian
from sirlab.algebra.expressions import as_expression
from sirlab.algebra.flows import drift
from sirlab.algebra.notation import Equations, differential_equations
from sirlab.algebra.reproduction import next_generation_matrix, reproduction_number
from sirlab.algebra.roles import names_read
from sirlab.algebra.system import System
from sirlab.algebra.threshold import as_it_is, with_moves_joined
from sirlab.epidemic.counts import recounted, start_names, with_susceptible
from sirlab.epidemic.doubts import checked_time, require_hosts, require_infected
from sirlab.epidemic.flow import Flow
from sirlab.epidemic.groups import Strata, infected_at, stratified
from sirlab.epidemic.inputs import checked_system, plain_number
from sirlab.epidemic.schedule import Schedule
from sirlab.moved import upgraded_epidemic
from sirlab.validation import number, one_of, positive, shown

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Epidemic:
    """Compartments, the flows between them, and the parameters in their rates. It is immutable.

    `initial` names the compartments, in order, with their counts at t = 0. `infected` names those
    that carry the infection: by default, those that the flows show to spread it, now or later. `non_hosts`
    names those that hold germs, mosquitoes or a tally, which are left out of N and of final sizes.
    `time_unit` labels the axes of figures.
    """

    flows: tuple[Flow, ...]
    parameters: Mapping[str, float | Schedule]
    initial: Mapping[str, float]
    infected: tuple[str, ...]
    non_hosts: tuple[str, ...]
    time_unit: str
    named: dict[str, tuple[str, ...] | None]  # the arguments infected and non_hosts, or None if left out
    strata: Strata | None = None  # how it was split into groups
    system: System  # the same epidemic, for SymPy and the models to work on

    def __init__(
        self,
        flows: Iterable[Flow],
        parameters: Mapping[str, float | Schedule],
        initial: Mapping[str, float],
        infected: Iterable[str] | None = None,
        *,
        non_hosts: Iterable[str] | None = None,
        time_unit: str = "days",
    ) -> None:
        found = self.strata.infected(parameters) if self.strata and infected is None else infected
        system = checked_system(flows, parameters, initial, found, non_hosts)
        vars(self).update(
            flows=system.flows,
            parameters=MappingProxyType(system.parameters),
            initial=MappingProxyType(system.initial),
            infected=system.infected,
            non_hosts=system.non_hosts,
            time_unit=str(time_unit),
            named={
                "infected": None if infected is None else system.infected,
                "non_hosts": None if non_hosts is None else system.non_hosts,
            },
            system=system,
        )
        if "N" in names_read(self.flows) and "N" not in self.parameters:
            require_hosts(self)
        system.checked_rates(system.start, system.values_at(0), 0.0)

    @property
    def compartments(self) -> tuple[str, ...]:
        return self.system.compartments

    @property
    def hosts(self) -> tuple[str, ...]:
        """The compartments that N counts."""
        return self.system.hosts

    @property
    def population(self) -> float:
        """How many hosts there are at t = 0."""
        return plain_number(self.system.population)

    @property
    def closed(self) -> bool:
        """True if no host is born, arrives or dies."""
        return self.system.closed

    def replace(self, /, **values: float | Schedule) -> Epidemic:
        """A copy with other parameters or initial counts: `flu.replace(beta=2, R=100)`.

        As in the presets, `N=` sets the population (unless a parameter has that name), and `I0=`
        sets the first cases within it. The uninfected compartments make up the difference.
        `S0=` sets how many are susceptible, by moving people to or from R.
        """
        starts = start_names(self)
        known = dict.fromkeys([*self.parameters, *self.members, "N", *starts])
        # Python changes some letters in a keyword, such as the micro sign to the Greek mu.
        as_keywords = {unicodedata.normalize("NFKC", name): name for name in known}
        parameters, counts, susceptible, total = dict(self.parameters), {}, {}, None
        for name, value in values.items():
            if name == "R0" and name not in known:
                raise ValueError(
                    f"R0 follows from the parameters, so change one of those: {', '.join(parameters)}. "
                    "For the count in R at the start, write R=."
                )
            name = one_of(
                "A name in replace()", name if name in known else as_keywords.get(name, name), known
            )
            if name in parameters:
                parameters[name] = value
            elif name in self.members:
                counts[name] = number(f"The initial count of {name}", value, minimum=0)
            elif name == "N":
                total = positive("N", value)
                require_hosts(self)
            elif starts[name] in self.pooled.infected:
                counts[starts[name]] = number(name, value, minimum=0)
                total = total or self.population
            else:
                susceptible[starts[name]] = number(name, value, minimum=0)
        initial = recounted(self, counts, total)
        for name, count in susceptible.items():
            initial = with_susceptible(self, initial, name, count)
        return _made(self.__getstate__() | {"parameters": parameters, "initial": initial})

    def stratify(
        self,
        groups: Mapping[str, float],
        contacts: Any = None,
        *,
        first_cases: str | None = None,
        parameters: Mapping[str, Any] | None = None,
        moves: Any = None,
        transpose: bool | None = None,
    ) -> Epidemic:
        """The epidemic in groups of the given sizes: `flu.stratify({"young": 300, "old": 700}, contacts)`.

        `contacts[i][j]` is how many contacts one person in group i has with group j per unit time. Left out,
        mixing is homogeneous. `moves[i][j]` is the rate per person of moving from i to j (ageing or travel).
        `first_cases` names the group that holds them: by default, the largest.
        `parameters` gives values that differ by group: `{"gamma": {"young": 0.2, "old": 0.1}}`.
        `transpose` says whether to swap the rows and columns of `contacts`, where that is in doubt.
        """
        require_hosts(self)
        return _made(stratified(self, groups, contacts, first_cases, parameters, moves, transpose))

    @property
    def groups(self) -> dict[str, float]:
        """Each group's name, and its size at t = 0. An epidemic that was not stratified has none."""
        return {name: part.population for name, part in self.parts.items()}

    @cached_property
    def members(self) -> dict[str, tuple[str, ...]]:
        """The compartments that each name stands for. With groups, I stands for I_young, I_old and so on."""
        return (self.strata.members if self.strata else {}) | {name: (name,) for name in self.initial}

    @cached_property
    def parts(self) -> dict[str, Epidemic]:
        """For each group, the plain epidemic with that group's people."""
        return {group: self.strata.part(self, [group]) for group in self.strata.labels} if self.strata else {}

    @cached_property
    def pooled(self) -> Epidemic:
        """The plain epidemic with everyone in it."""
        return self.strata.part(self, list(self.strata.labels)).pooled if self.strata else self

    def equations(self) -> Equations:
        """The differential equations: each compartment gains its inflows and loses its outflows."""
        changes = drift(self.flows, self.compartments)
        return differential_equations(dict(zip(self.compartments, changes, strict=True)))

    def jacobian(self) -> sp.Matrix:
        """The derivative of each equation by each compartment. N is a constant if the ODE conserves it."""
        return jacobian(self.system)

    def equilibria(self) -> list[dict[sp.Symbol, sp.Expr]]:
        """The steady states, disease-free ones first, each ready for `expression.subs(state)`.

        A compartment that may take any value stands for itself. The formulas hold for all parameters,
        so one may give negative counts for yours: an endemic state when R0 < 1, for instance.
        Endemic states that are possible for your parameters come last. Where SymPy finds no formulas, the
        list holds numbers: the disease-free equilibrium, and any endemic one that the ODE leads to.
        """
        return equilibria(with_moves_joined(self.system))

    def next_generation_matrix(self, at: str | Mapping[str, float] | None = None) -> sp.Matrix:
        """Entry (i, j): the new cases in infected compartment i that one case starting in j causes."""
        return next_generation_matrix(self._system_at(at), at_rest=at is None)

    def R0(self, at: str | Mapping[str, float] | None = None) -> sp.Expr:
        """The basic reproduction number: the spectral radius of the next-generation matrix.

        It is taken at the disease-free equilibrium of a population with no past infection. `at="start"` takes
        it at the initial counts instead, and `at={"S": 500, "R": 500}` at those counts. Where SymPy finds no
        formula, it is a function of the parameters that `value` works out.
        """
        R0 = reproduction_number(self._system_at(at), at_rest=at is None)
        # The formula should also hold once a parameter that is 0 for now lets further compartments spread it.
        with suppress(ValueError):
            if self.named["infected"] is None and (infected := infected_at(self, {})) != self.infected:
                formula = _made(self.__getstate__() | {"named": self.named | {"infected": infected}}).R0(at)
                return formula if math.isclose(self.value(formula, 0), self.value(R0, 0)) else R0
        return R0

    def _system_at(self, at: Any) -> System:
        """The system as R0 reads it."""
        require_infected(self, "R0")
        system = with_moves_joined(self.system)
        if at is None:
            return system
        if isinstance(at, str) and at == "start":
            flows = tuple(flow.changed(rate=flow.rate.subs(notation.t, 0)) for flow in system.flows)
            return as_it_is(replace(system, flows=flows))
        if not hasattr(at, "items"):
            raise ValueError(
                f"at must be 'start' or counts, such as {{'S': 500, 'R': 500}}, not {shown(at)}."
            )
        counts = {
            one_of("A compartment in at", str(name), self.members): number(f"{name} in at", count, minimum=0)
            for name, count in at.items()
        }
        empty = {X: 0 for X in self.initial if not any(X in self.members[name] for name in counts)}
        system = replace(system, initial=recounted(self, counts, None) | empty)
        if not system.population:
            raise ValueError("at holds no hosts, since compartments that it leaves out are empty. Add some.")
        return as_it_is(system)

    def value(self, expression: str | sp.Expr | sp.Matrix, t: float | None = None) -> Any:
        """An expression as a float (a matrix as an array), from the initial counts and parameters at `t`.

        That is 0 by default, but must be given if the value goes up and down with the seasons.
        """
        formula = as_expression(expression, "The expression")
        totals = {x: self.members[x.name] for x in formula.free_symbols if x.name in self.members}
        formula = formula.xreplace({x: sp.Add(*map(sp.Symbol, names)) for x, names in totals.items()})
        return self.system.value(formula, checked_time(self, formula, t))

    def rates(self, state: Mapping[str, Any] | Sequence[Any], t: float = 0) -> np.ndarray:
        """Each flow's total rate in a state: counts by name or in order, as numbers or as arrays."""
        counts = [state.get(name) for name in self.initial] if isinstance(state, Mapping) else list(state)
        if len(counts) != len(self.initial) or any(count is None for count in counts):
            raise ValueError(
                f"state needs a count for each of {', '.join(self.initial)}, not {shown(state)}."
            )
        return self.system.rates([np.asarray(count, float) for count in counts], number("t", t, minimum=0))

    def diagram(self, ax: Axes | None = None) -> Axes:
        """Draw the compartments as boxes and the flows as arrows: with groups, those of one group."""
        from sirlab.display.diagram import draw_diagram

        return draw_diagram(self, ax)

    def _ipython_display_(self) -> None:
        from sirlab.display.notebook import show

        show(self)

    def _repr_latex_(self) -> str:
        return self.equations()._repr_latex_()

    def __repr__(self) -> str:
        if self.strata:
            return f"<Epidemic of {', '.join(self.pooled.compartments)} in the groups {self.groups}>"
        flows = "".join(f"        {flow!r},\n" for flow in self.flows)
        more = "" if self.named["non_hosts"] is None else f"    non_hosts={list(self.non_hosts)},\n"
        more += "" if self.time_unit == "days" else f"    time_unit={self.time_unit!r},\n"
        return (
            f"Epidemic(\n    flows=[\n{flows}    ],\n    parameters={dict(self.parameters)},\n"
            f"    initial={dict(self.initial)},\n    infected={list(self.infected)},\n{more})"
        )

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("An Epidemic cannot be changed. Make a copy, as in epidemic.replace(beta=0.3).")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __getstate__(self) -> dict[str, Any]:
        numbers = {"parameters": dict(self.parameters), "initial": dict(self.initial)}
        return {
            "flows": self.flows,
            **numbers,
            "named": self.named,
            "time_unit": self.time_unit,
            "strata": self.strata,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = state if "named" in state else upgraded_epidemic(state)
        vars(self)["strata"] = state["strata"]
        arguments = {name: state[name] for name in ("flows", "parameters", "initial", "time_unit")}
        Epidemic.__init__(self, **arguments, **state["named"])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Epidemic) or self.compartments != other.compartments:
            return False
        parts = "flows", "parameters", "initial", "infected", "non_hosts", "time_unit", "strata"
        return all(getattr(self, name) == getattr(other, name) for name in parts)

    def __hash__(self) -> int:
        return hash((self.flows, frozenset(self.parameters.items()), frozenset(self.initial.items())))


def with_new_parameters(epidemic: Epidemic, parameters: dict[str, float]) -> Epidemic:
    return _made(epidemic.__getstate__() | {"parameters": {**epidemic.parameters, **parameters}})


def _made(state: dict[str, Any]) -> Epidemic:
    epidemic = Epidemic.__new__(Epidemic)
    epidemic.__setstate__(state)
    return epidemic
