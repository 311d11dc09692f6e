"""Checks on what an Epidemic is made from. Each error says what would work."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from sirlab.algebra.expressions import checked_name
from sirlab.algebra.infection import idle, infected_in
from sirlab.algebra.roles import names_in
from sirlab.algebra.system import System
from sirlab.algebra.timeline import values_of
from sirlab.epidemic.flow import Flow
from sirlab.epidemic.schedule import Schedule
from sirlab.validation import number, one_of, shown, suggestion

MAX_FLOWS = 5000


def checked_system(flows: Any, parameters: Any, initial: Any, infected: Any, non_hosts: Any) -> System:
    initial = {
        name: plain_number(number(f"The initial count of {name}", count, minimum=0))
        for name, count in _named("initial", initial, "{'S': 999, 'I': 1}").items()
    }
    parameters = {
        name: _parameter(name, value)
        for name, value in _named("parameters", parameters, "{'beta': 0.5}").items()
    }
    non_hosts = _some_of("A compartment in non_hosts", () if non_hosts is None else non_hosts, initial)
    if non_hosts and len(non_hosts) == len(initial):
        raise ValueError("non_hosts names every compartment. Leave out those that hold the hosts.")
    flows = tuple(flows) if isinstance(flows, Iterable) else (flows,)
    if not 0 < len(flows) <= MAX_FLOWS:
        raise ValueError(f"An epidemic needs from 1 to {MAX_FLOWS} flows, not {len(flows)}.")
    for flow in flows:
        if not isinstance(flow, Flow):
            raise ValueError(
                f"Each flow must be a Flow, such as Flow('I', 'R', 'gamma*I'), not {shown(flow)}."
            )
    _check_names(flows, tuple(parameters), tuple(initial))
    _check_signs(flows, parameters)
    infected = infected_in(flows, tuple(initial), idle(parameters)) if infected is None else infected
    infected = _some_of("An infected compartment", infected, initial)
    return System(flows, parameters, initial, infected, non_hosts)


@lru_cache(maxsize=64)
def _check_names(flows: tuple[Flow, ...], parameters: tuple[str, ...], compartments: tuple[str, ...]) -> None:
    if "N" in compartments:
        raise ValueError("N is the total, so it cannot be a compartment. Leave it out of initial.")
    for name in {*compartments} & {*parameters}:
        raise ValueError(f"{name} is both a compartment and a parameter. Rename one of them.")
    known = dict.fromkeys([*parameters, *compartments, "N", "t"])
    for flow in flows:
        for end in {flow.source, flow.target} - {None, *compartments}:
            raise ValueError(
                f"The flow {flow} uses {end!r}, which has no initial count. Add it to initial, or correct "
                f"the spelling. {suggestion(end, compartments)}"
            )
        for name in sorted(names_in(flow) - known.keys()):
            raise ValueError(
                f"The rate of {flow} uses {name!r}, which is not a parameter or a compartment. "
                "Give it a value in parameters, or correct the spelling: a product needs its *. "
                f"{suggestion(name, known)}"
            )


def _check_signs(flows: tuple[Flow, ...], parameters: Mapping[str, Any]) -> None:
    """A parameter may be negative (a phase, say), but not one that a whole rate is multiplied by."""
    for name, value in parameters.items():
        lowest = min(values_of(value))
        for flow in flows if lowest < 0 else ():
            sign, factors = flow.rate.as_coeff_mul()
            if sign > 0 and sp.Symbol(name) in factors:
                raise ValueError(
                    f"{name} must be 0 or more, not {lowest:g}: the rate of {flow} would be negative."
                )


def _some_of(role: str, names: Any, compartments: Iterable[str]) -> tuple[str, ...]:
    names = names if np.iterable(names) and not isinstance(names, str) else [names]
    return tuple(dict.fromkeys(one_of(role, str(name), compartments) for name in names))


def _named(argument: str, values: Any, example: str) -> dict[str, Any]:
    if not hasattr(values, "items"):
        raise ValueError(f"{argument} must be a dictionary, such as {example}, not {shown(values)}.")
    return {checked_name(f"Each key of {argument}", name): value for name, value in values.items()}


def _parameter(name: str, value: Any) -> float | Schedule:
    if isinstance(value, Mapping):
        raise ValueError(
            f"{name} must be a number. To make it change with time, write Schedule({shown(value)})."
        )
    return value if isinstance(value, Schedule) else plain_number(number(name, value))


def plain_number(value: float) -> float:
    """999.0 as 999, which reads better and can size an array."""
    return int(value) if value.is_integer() and abs(value) < 1e15 else value
