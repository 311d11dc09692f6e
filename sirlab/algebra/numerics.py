"""Slopes and long runs of the ODE, in numbers. They check SymPy's formulas, or stand in for them."""

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
import sympy as sp
from sympy.utilities.lambdify import implemented_function

from sirlab.algebra.codegen import as_function
from sirlab.algebra.notation import N, t
from sirlab.algebra.roles import names_read
from sirlab.algebra.system import System
from sirlab.quiet import ignoring

ONE_SOLVER = threading.Lock()  # before SciPy 1.15, two threads in odeint crash Python
GONE, ENDLESS = 1e-30, 1e15  # times the total at the start: a count has died out, or grows without end
MAX_SLOPES = 100_000  # in one long run


@np.errstate(all="ignore")
def slopes(system: System, state: np.ndarray, time: float, step: float = 1e-100) -> np.ndarray:
    """[flow, compartment]: the derivative of each rate by each count.

    This is the complex-step method: f(x + ih) is f(x) + ih f'(x), with no subtraction to lose digits.
    NumPy orders complex numbers so that min, max and `if` take the branch that holds just above x.
    """
    step *= system.total or 1
    nudged = state[:, None] + 1j * step * np.eye(len(state))
    rates = as_function(system.formulas, arrays=True)(nudged, system.values_at(time), np.float64(time))
    found = np.empty((len(rates), len(state)))
    for row, rate in zip(found, rates, strict=True):
        row[:] = np.imag(rate) / step
    return found


def rates_at(system: System, time: float) -> Callable[[np.ndarray], np.ndarray]:
    """The rates as a function of the state, frozen as they are at `time`."""
    function, values = as_function(system.formulas), system.values_at(time).tolist()
    return lambda state: np.array(function(np.maximum(state, 0).tolist(), values, time), dtype=float)


def is_at_rest(change: np.ndarray, rates: np.ndarray, tolerance: float = 1e-13) -> bool:
    """Whether each compartment's gains and losses cancel."""
    return bool((abs(change @ rates) <= tolerance * (abs(change) @ abs(rates))).all())


def long_run(system: System, change: np.ndarray, start: np.ndarray, time: float) -> Iterator[np.ndarray]:
    """The ODE's path over spans that double in length, until it is steady, dies out or is unbounded.

    Its rates are frozen at `time`. It raises ArithmeticError if it cannot get that far.
    """
    from scipy.integrate import ODEintWarning, odeint

    rates, state, total, calls = rates_at(system, time), start.copy(), start.sum() or 1.0, 0
    sizes = np.append(np.maximum(state, total / 1000), total)[system.source]
    fastest = np.nanmax(abs(rates(np.maximum(state, total / 1000))) / sizes)  # of the rates per person
    span = 8 / (fastest or 1)
    moving = change.any(axis=1)  # the solver is given no others, so that its rounding cannot stir them

    def slope(counts: np.ndarray, _: float) -> np.ndarray:
        state[moving] = counts
        return (change @ rates(state))[moving]

    for doubling in range(30):
        path, times = np.tile(state, (17, 1)), np.linspace(0, span * 2**doubling, 17)
        options = {"rtol": 1e-10, "atol": GONE**3 * total, "mxstep": MAX_SLOPES // 20, "full_output": True}
        with ONE_SOLVER, ignoring(ODEintWarning), np.errstate(all="ignore"):
            path[:, moving], report = odeint(slope, state[moving], times, **options)
        calls += report["nfe"][-1]
        is_solved = report["message"] == "Integration successful." and np.isfinite(path).all()
        if not is_solved or calls > MAX_SLOPES:
            raise ArithmeticError
        yield np.maximum(path, 0)
        state[:] = np.maximum(path[-1], 0)
        is_still = doubling >= 6 and (np.ptp(path, axis=0) <= 1e-8 * state + GONE * total).all()
        if is_still or not GONE < state.sum() / total < ENDLESS:
            return


def function_of(
    name: str, symbols: Sequence[sp.Symbol], work: Callable[[dict[sp.Symbol, float]], float]
) -> sp.Expr:
    """A SymPy function of the symbols, which `work` gives a value once they have values."""
    if not symbols:
        return sp.Float(work({}))

    def slope(position: int, values: dict[sp.Symbol, float]) -> float:
        x = symbols[position]
        step = 1e-4 * values[x] or 1e-8
        low = values[x] - step if values[x] else 0  # a rate may not go below 0
        return (work(values | {x: values[x] + step}) - work(values | {x: low})) / (values[x] + step - low)

    def derivative(call: sp.Expr, argindex: int = 1) -> sp.Expr:
        """SymPy calls this in `diff`."""
        partial_derivative = function_of(
            f"d{name}/d{symbols[argindex - 1]}", symbols, partial(slope, argindex - 1)
        )
        return partial_derivative.func(*call.args)

    def value(*values: Any) -> float:
        return work(dict(zip(symbols, map(float, values), strict=True)))

    return implemented_function(sp.Function(name, fdiff=derivative), value)(*symbols)


def changing(system: System) -> list[sp.Symbol]:
    """The symbols in the rates whose values depend on the time."""
    read = names_read(system.flows)
    names = [name for name, value in system.parameters.items() if hasattr(value, "times")]
    return [sp.Symbol(name) for name in (*names, "t") if name in read]


def for_values(
    system: System, work: Callable[[System, float], Any]
) -> Callable[[dict[sp.Symbol, float]], Any]:
    """work(system, time) as a function of some of the parameters, of t and of N. It remembers its answers."""

    @lru_cache(maxsize=16)
    def answer(pairs: tuple[tuple[sp.Symbol, float], ...]) -> Any:
        given = dict(pairs)
        parameters = {name: given.get(sp.Symbol(name), value) for name, value in system.parameters.items()}
        scale = given[N] / system.population if N in given and "N" not in parameters else 1
        initial = {
            X: count if X in system.non_hosts else count * scale for X, count in system.initial.items()
        }
        return work(replace(system, parameters=parameters, initial=initial), given.get(t, 0.0))

    return lambda values: answer(tuple(values.items()))
