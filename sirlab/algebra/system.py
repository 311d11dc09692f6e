"""Flows together with the numbers that they start from: what the derivations work on."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from sirlab.algebra.flows import Flow
from sirlab.validation import one_of


@dataclass(frozen=True)
class System:
    flows: tuple[Flow, ...]
    parameters: Mapping[str, Any]  # each is a number, or a schedule with `times`, `values` and `at(t)`
    initial: Mapping[str, float]
    infected: tuple[str, ...]
    non_hosts: tuple[str, ...] = ()

    @property
    def compartments(self) -> tuple[str, ...]:
        return tuple(self.initial)

    @property
    def hosts(self) -> tuple[str, ...]:
        return tuple(name for name in self.initial if name not in self.non_hosts)

    @property
    def population(self) -> float:
        return math.fsum(self.initial[name] for name in self.hosts)

    def value(self, formula: sp.Expr, t: float = 0) -> Any:
        """A formula as a float (a matrix as an array), from the initial counts and parameters at `t`."""
        known = {"t": t, "N": self.population, **self.initial}
        known |= {name: value_at(value, t) for name, value in self.parameters.items()}
        if sp.Symbol("R0") in formula.free_symbols and "R0" not in known:
            raise ValueError(
                "R0 is not a parameter, but a formula in them. Use epidemic.value(epidemic.R0())."
            )
        names = [one_of("A name in the expression", symbol.name, known) for symbol in formula.free_symbols]
        try:
            numbers = formula.xreplace({sp.Symbol(name): sp.Float(known[name]) for name in names})
            result = np.array(numbers.evalf(), dtype=float)
        except (TypeError, ZeroDivisionError):
            result = np.array(math.nan)
        if not np.isfinite(result).all():
            raise ValueError(
                f"{formula} is not a finite real number here. Does it divide by a parameter that is 0, "
                "or take a root that is not real?"
            )
        return result if result.ndim else float(result)


def is_scheduled(parameter: Any) -> bool:
    return hasattr(parameter, "times")


def change_times(parameters: Iterable[Any]) -> list[float]:
    """0, and each time at which a schedule changes."""
    return sorted({0.0}.union(*(each.times for each in parameters if is_scheduled(each))))


def lowest_of(parameter: Any) -> float:
    return min(parameter.values) if is_scheduled(parameter) else parameter


def value_at(parameter: Any, t: float) -> float:
    return parameter.at(t) if is_scheduled(parameter) else parameter
