"""The Epidemic: one symbolic definition that every model runs."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from sirlab.algebra.equilibria import equilibria, jacobian
from sirlab.algebra.expressions import as_expression, checked_name
from sirlab.algebra.flows import drift
from sirlab.algebra.kinetics import Kinetics
from sirlab.algebra.notation import Equations, equation, t
from sirlab.algebra.reproduction import next_generation_matrix, reproduction_number
from sirlab.algebra.system import System, lowest_of
from sirlab.epidemic.flow import Flow
from sirlab.epidemic.schedule import Schedule
from sirlab.validation import number, one_of, positive, shown, suggestion

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_FLOWS = 1000


class Epidemic:
    """Compartments, the flows between them, and the parameters in their rates. It is immutable.

    `initial` names the compartments, in order, with their counts at t = 0. `infected` names those
    that carry the infection: by default, E and I. `time_unit` labels the axes of figures.
    """

    flows: tuple[Flow, ...]
    parameters: Mapping[str, float | Schedule]
    initial: Mapping[str, float]
    infected: tuple[str, ...]
    time_unit: str
    kinetics: Kinetics  # the same epidemic as numbers, for the models to run on
    _system: System  # and for SymPy to work on

    def __init__(
        self,
        flows: Iterable[Flow],
        parameters: Mapping[str, float | Schedule],
        initial: Mapping[str, float],
        infected: Iterable[str] | None = None,
        *,
        time_unit: str = "days",
    ) -> None:
        initial = {
            name: _plain(number(f"The initial count of {name}", count, minimum=0))
            for name, count in _named("initial", initial, "{'S': 999, 'I': 1}").items()
        }
        parameters = {
            name: _parameter(name, value)
            for name, value in _named("parameters", parameters, "{'beta': 0.5}").items()
        }
        if infected is None:
            infected = [name for name in initial if name in ("E", "I")]
        infected = infected if np.iterable(infected) and not isinstance(infected, str) else [str(infected)]
        vars(self).update(
            flows=tuple(flows) if isinstance(flows, Iterable) else (flows,),
            parameters=MappingProxyType(parameters),
            initial=MappingProxyType(initial),
            infected=tuple(
                dict.fromkeys(one_of("An infected compartment", str(n), initial) for n in infected)
            ),
            time_unit=str(time_unit),
        )
        self._check_names()
        self._check_signs()
        system = System(self.flows, parameters, initial, self.infected)
        vars(self).update(_system=system, kinetics=Kinetics(system))
        self.kinetics.checked_rates(list(initial.values()), self.kinetics.values_at(0).tolist(), 0.0)

    @property
    def compartments(self) -> tuple[str, ...]:
        return tuple(self.initial)

    @property
    def population(self) -> float:
        """The total at t = 0."""
        return _plain(math.fsum(self.initial.values()))

    @property
    def closed(self) -> bool:
        """True if nobody is born, arrives or dies."""
        return all(flow.source and flow.target for flow in self.flows)

    def replace(self, /, **values: float | Schedule) -> Epidemic:
        """A copy with other parameters or initial counts: `flu.replace(beta=2, R=100)`.

        As in the presets, `N=` sets the population (unless a parameter has that name), and `I0=`
        sets the first cases within it. The uninfected compartments make up the difference.
        """
        first_cases = {f"{name}0": name for name in self.infected}
        parameters, initial, total = dict(self.parameters), dict(self.initial), None
        for name, value in values.items():
            if name == "R0" and name not in {*parameters, *initial, *first_cases}:
                raise ValueError(
                    f"R0 follows from the parameters, so change one of those: {', '.join(parameters)}. "
                    "For the count in R at the start, write R=."
                )
            one_of("A name in replace()", name, dict.fromkeys([*parameters, *initial, "N", *first_cases]))
            if name in parameters:
                parameters[name] = value
            elif name in initial:
                initial[name] = number(f"The initial count of {name}", value, minimum=0)
            elif name == "N":
                total = positive("N", value)
            else:
                initial[first_cases[name]] = number(name, value, minimum=0)
                total = total or self.population
        if total is not None:
            initial = resized(initial, total, fixed={*self.infected, *values})
        return Epidemic(self.flows, parameters, initial, self.infected, time_unit=self.time_unit)

    def equations(self) -> Equations:
        """The differential equations: each compartment gains its inflows and loses its outflows."""
        rows = {
            name: equation(sp.Derivative(sp.Function(name)(t), t), change)
            for name, change in zip(self.compartments, drift(self.flows, self.compartments), strict=True)
        }
        return Equations(rows, self.compartments)

    def jacobian(self) -> sp.Matrix:
        """The derivative of each equation by each compartment. N is a constant if the ODE conserves it."""
        return jacobian(self._system)

    def equilibria(self) -> list[dict[sp.Symbol, sp.Expr]]:
        """The steady states, disease-free ones first, each ready for `expression.subs(state)`.

        A compartment that may take any value stands for itself. The formulas hold for all parameters,
        so one may give negative counts for yours: an endemic state when R0 < 1, for instance.
        Endemic states that are possible for your parameters come last.
        """
        return equilibria(self._system)

    def next_generation_matrix(self) -> sp.Matrix:
        """Entry (i, j): the new cases in infected compartment i that one case starting in j causes."""
        return next_generation_matrix(self._system)

    def R0(self) -> sp.Expr:
        """The basic reproduction number: the largest eigenvalue of the next-generation matrix.

        It is taken at the disease-free equilibrium, or with everyone susceptible where there is no
        single one. Rates that change are frozen: `value(R0(), t)` is R0 if they stayed as at `t`.
        """
        return reproduction_number(self._system)

    def value(self, expression: str | sp.Expr | sp.Matrix, t: float = 0) -> Any:
        """An expression as a float (a matrix as an array), from the initial counts and parameters at `t`."""
        return self._system.value(as_expression(expression, "The expression"), number("t", t, minimum=0))

    def rates(self, state: Mapping[str, Any] | Sequence[Any], t: float = 0) -> np.ndarray:
        """Each flow's total rate in a state: counts by name or in order, as numbers or as arrays."""
        counts = [state.get(name) for name in self.initial] if isinstance(state, Mapping) else list(state)
        if len(counts) != len(self.initial) or any(count is None for count in counts):
            raise ValueError(
                f"state needs a count for each of {', '.join(self.initial)}, not {shown(state)}."
            )
        return self.kinetics.rates([np.asarray(count, float) for count in counts], number("t", t, minimum=0))

    def diagram(self, ax: Axes | None = None) -> Axes:
        """Draw the compartments as boxes and the flows as arrows."""
        from sirlab.display.diagram import draw_diagram

        return draw_diagram(self, ax)

    def _ipython_display_(self) -> None:
        from sirlab.display.diagram import show

        show(self)

    def _repr_latex_(self) -> str:
        return self.equations()._repr_latex_()

    def __repr__(self) -> str:
        flows = "".join(f"        {flow!r},\n" for flow in self.flows)
        unit = "" if self.time_unit == "days" else f"    time_unit={self.time_unit!r},\n"
        return (
            f"Epidemic(\n    flows=[\n{flows}    ],\n    parameters={dict(self.parameters)},\n"
            f"    initial={dict(self.initial)},\n    infected={list(self.infected)},\n{unit})"
        )

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("An Epidemic cannot be changed. Make a copy, as in epidemic.replace(beta=0.3).")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __getstate__(self) -> dict[str, Any]:
        fields = {"flows": self.flows, "infected": self.infected, "time_unit": self.time_unit}
        return fields | {"parameters": dict(self.parameters), "initial": dict(self.initial)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Epidemic.__init__(self, **state)

    def __eq__(self, other: object) -> bool:
        same_order = isinstance(other, Epidemic) and self.compartments == other.compartments
        return same_order and self.__getstate__() == other.__getstate__()

    def __hash__(self) -> int:
        return hash((self.flows, frozenset(self.parameters.items()), frozenset(self.initial.items())))

    def _check_names(self) -> None:
        if not 0 < len(self.flows) <= MAX_FLOWS:
            raise ValueError(f"An epidemic needs from 1 to {MAX_FLOWS} flows, not {len(self.flows)}.")
        if "N" in self.initial:
            raise ValueError("N is the total, so it cannot be a compartment. Leave it out of initial.")
        for name in self.initial.keys() & self.parameters.keys():
            raise ValueError(f"{name} is both a compartment and a parameter. Rename one of them.")
        known = dict.fromkeys([*self.parameters, *self.initial, "N", "t"])
        for flow in self.flows:
            if not isinstance(flow, Flow):
                raise ValueError(
                    f"Each flow must be a Flow, such as Flow('I', 'R', 'gamma*I'), not {shown(flow)}."
                )
            for end in {flow.source, flow.target} - {None, *self.initial}:
                raise ValueError(
                    f"The flow {flow} uses {end!r}, which has no initial count. Add it to initial, or mend "
                    f"the spelling. {suggestion(end, self.initial)}"
                )
            for name in sorted({symbol.name for symbol in flow.rate.free_symbols} - known.keys()):
                raise ValueError(
                    f"The rate of {flow} uses {name!r}, which is no parameter or compartment. "
                    "Give it a value in parameters, or mend the spelling: a product needs its *. "
                    f"{suggestion(name, known)}"
                )

    def _check_signs(self) -> None:
        """A parameter may be negative (a phase, say), but not one that a whole rate is multiplied by."""
        for name, value in self.parameters.items():
            lowest = lowest_of(value)
            for flow in self.flows if lowest < 0 else ():
                sign, factors = flow.rate.as_coeff_mul()
                if sign > 0 and sp.Symbol(name) in factors:
                    raise ValueError(
                        f"{name} must be 0 or more, not {lowest:g}: the rate of {flow} would be negative."
                    )


def _named(argument: str, values: Any, example: str) -> dict[str, Any]:
    if not hasattr(values, "items"):
        raise ValueError(f"{argument} must be a dictionary, such as {example}, not {shown(values)}.")
    return {checked_name(f"Each key of {argument}", name): value for name, value in values.items()}


def _parameter(name: str, value: Any) -> float | Schedule:
    if isinstance(value, Mapping):
        raise ValueError(
            f"{name} must be a number. To make it change with time, write Schedule({shown(value)})."
        )
    return value if isinstance(value, Schedule) else _plain(number(name, value))


def _plain(value: float) -> float:
    """999.0 as 999, which reads better and can size an array."""
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def resized(initial: dict[str, float], total: float, fixed: set[str]) -> dict[str, float]:
    """Scale the compartments that are not fixed until all add up to `total`. Whole counts stay whole."""
    free = {name: count for name, count in initial.items() if name not in fixed}
    taken = math.fsum(count for name, count in initial.items() if name in fixed)
    if taken > total or (not free and taken != total):
        raise ValueError(
            f"The {taken:.12g} people in {', '.join(name for name in initial if name in fixed)} do not fit a "
            f"population of N = {total:.12g}, which includes them. Change one of the two."
        )
    is_whole = all(float(count).is_integer() for count in (total, *initial.values()))
    scale = (total - taken) / (sum(free.values()) or 1)
    scaled = {name: math.floor(count * scale) if is_whole else count * scale for name, count in free.items()}
    if free:
        largest = max(free, key=free.__getitem__)
        scaled[largest] = max(0, scaled[largest] + total - taken - sum(scaled.values()))
    return initial | scaled
