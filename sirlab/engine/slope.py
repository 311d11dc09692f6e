"""The right-hand side of an epidemic's ODE, written out as a function in the epidemic's own names."""

import math
from collections.abc import Callable

import numpy as np

from sirlab.algebra.system import System
from sirlab.engine.loop import Loop
from sirlab.engine.writing import Script, once_for_each_structure

SLOPE = """
def slope(t, state, parameters):
    {{ compartments | listed }} = state
    {{ read_parameters }}
    % if N
    {{ N }} = {{ hosts | join(" + ") }}
    % endif
    % for flow in flows
    {{ flow.rate }} = {{ flow.formula }}
    % endfor
    return [
        % for X in compartments
        {{ X.change("rate") }},  # d{{ X }}/dt
        % endfor
        {{ flows | each("rate") | join(", ") }},  # to keep count of how many each flow has moved
    ]
"""


@once_for_each_structure
def _written(system: System) -> Loop:
    return Loop(Script(SLOPE, system).fill())


def slope_text(system: System) -> str:
    return _written(system).text


def slope_function(system: System, values: np.ndarray) -> Callable[[float, np.ndarray], np.ndarray]:
    """slope(t, row) is the rate of change of a row, for one set of parameters."""
    listed = slope_as_list(system, values)
    return lambda time, row: np.array(listed(time, row))


def slope_as_list(system: System, values: np.ndarray) -> Callable[[float, np.ndarray], list[float]]:
    """The same for odeint, which takes a list more quickly than we could make an array."""
    written, parameters, size = _written(system).functions["slope"], values.tolist(), system.outside

    def slope(time: float, row: np.ndarray) -> list[float]:
        state = row.tolist()[:size]
        found = written(time, state, parameters)
        if math.isnan(sum(found)):  # such as the root of a count that rounding took below 0
            found = written(time, [max(count, 0.0) for count in state], parameters)
        return found

    return slope
