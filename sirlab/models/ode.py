"""Ordinary differential equations:  dX/dt = (rates of flows into X) - (rates of flows out of X).

SciPy's LSODA solves them by default. Euler's method and the classical Runge-Kutta method, with a
fixed step, are here to be studied. How many each flow has moved is solved for alongside.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np
import sympy as sp

from sirlab.algebra.flows import drift
from sirlab.algebra.notation import dt, equation, next_value, t
from sirlab.algebra.system import System
from sirlab.engine.clock import Clock
from sirlab.engine.code import source_of
from sirlab.engine.lsoda import slope_function, slope_of, solve, solver_times
from sirlab.engine.steps import HUGE, Stepper
from sirlab.epidemic import Epidemic, Equations
from sirlab.models.base import Model
from sirlab.results import Trajectory
from sirlab.results.trajectory import from_rows
from sirlab.validation import one_of, positive

Slope = Callable[[float, np.ndarray], np.ndarray]
GRID_POINTS = 1001


def _euler(slope: Slope, t: float, x: np.ndarray, dt: float) -> np.ndarray:
    return x + dt * slope(t, x)


def _rk4(slope: Slope, t: float, x: np.ndarray, dt: float) -> np.ndarray:
    k1 = slope(t, x)
    k2 = slope(t + dt / 2, x + dt * k1 / 2)
    k3 = slope(t + dt / 2, x + dt * k2 / 2)
    k4 = slope(t + dt, x + dt * k3)
    return x + dt * (k1 + 2 * k2 + 2 * k3 + k4) / 6


METHODS = {"euler": _euler, "rk4": _rk4}


class ODEModel(Model):
    """The deterministic model: "adaptive" to the relative error `rtol`, or "euler" or "rk4" with a `dt`."""

    stochastic = False

    def __init__(
        self, epidemic: Epidemic, method: str = "adaptive", dt: float | None = None, *, rtol: float = 1e-10
    ) -> None:
        super().__init__(epidemic)
        method = method.lower() if isinstance(method, str) else method
        self.method = one_of("method", method, ["adaptive", "euler", "rk4"])
        if method == "adaptive" and dt is not None:
            raise ValueError(
                f"The adaptive solver chooses its own steps. For dt = {dt}, add method='euler' or 'rk4'."
            )
        if method != "adaptive" and dt is None:
            raise ValueError(f"method={method!r} needs a step, such as dt=0.1.")
        if not 1e-13 <= positive("rtol", rtol) <= 1e-3:
            raise ValueError(f"rtol must be between 1e-13 and 1e-3, not {rtol:g}.")
        self.dt, self.rtol = None if dt is None else positive("dt", dt), float(rtol)

    @property
    def name(self) -> str:
        return {"adaptive": "ODE", "euler": "Euler", "rk4": "RK4"}[self.method]

    def _default_times(self, t_end: float, runs: int) -> np.ndarray:
        if self.dt is None:
            return np.linspace(0, t_end, GRID_POINTS)
        return Clock(self.epidemic.system, self.dt).times(t_end)

    def _in_full(self, t_end: float, rng: np.random.Generator) -> Trajectory:
        if self.dt is None:
            return self.simulate(solver_times(self.epidemic.system, t_end, self.rtol), rng)
        return self.simulate(self._default_times(t_end, 1), rng)

    def _leaves_gaps(self, times: np.ndarray) -> bool:
        return self.dt is None or Clock(self.epidemic.system, self.dt).has_more_than(times)

    def simulate(self, times: np.ndarray, rng: np.random.Generator) -> Trajectory:
        system = self.epidemic.system
        if self.dt is None:
            rows = solve(system, system.start, 0.0, times, self.rtol)
        else:
            rows = self._stepper(system, system.start[None]).rows_at(times, stepwise=False)
        return from_rows(times, rows, self.epidemic, stepwise=False)

    def _advance(
        self, system: System, states: np.ndarray, start: float, end: float, rng: np.random.Generator
    ) -> np.ndarray:
        if self.dt is not None:
            return self._stepper(system, states).advance(start, end)
        return np.vstack([solve(system, state, start, np.array([end]), self.rtol) for state in states])

    def _stepper(self, system: System, states: np.ndarray) -> Stepper:
        take_steps = partial(_take_steps, system, METHODS[self.method])
        return Stepper(Clock(system, self.dt or 0), take_steps, states, whole_people=False)

    def _code(self) -> str:
        slope = slope_function(self.epidemic.system).text
        if self.method == "adaptive":
            return f"{slope}\n\n# scipy.integrate.odeint follows this slope, with rtol={self.rtol:g}.\n"
        return f"{slope}\n\n{source_of(METHODS[self.method])}"

    def equations(self) -> Equations:
        """The differential equations, or one step of the fixed-step method."""
        if self.method == "adaptive":
            return self.epidemic.equations()
        names = self.epidemic.compartments
        x = np.array([sp.Symbol(name) for name in names])
        stages: dict[str, sp.Eq] = {}

        def slope(time: sp.Expr, state: np.ndarray) -> np.ndarray:
            """The method itself is run on symbols. Each slope that RK4 asks for gets a name, k_1 to k_4."""
            substitutions = {t: time, **dict(zip(x, state, strict=True))}
            total_changes = not self.epidemic.closed and "N" not in self.epidemic.parameters
            if total_changes and stages:  # after the first slope, N is no longer the total at the start
                substitutions[sp.Symbol("N")] = sum(state[names.index(X)] for X in self.epidemic.hosts)
            slopes = [change.xreplace(substitutions) for change in drift(self.epidemic.flows, names)]
            if self.method == "euler":
                return np.array(slopes)
            k = [sp.Symbol(f"k_{len(stages) // len(x) + 1}_{name}") for name in names]
            stages.update({each.name: equation(each, value) for each, value in zip(k, slopes, strict=True)})
            return np.array(k)

        new = METHODS[self.method](slope, t, x, dt)
        return Equations(stages | {n: equation(next_value(n), new[k]) for k, n in enumerate(names)}, names)


@np.errstate(all="ignore")
def _take_steps(
    system: System,
    method: Callable,
    runs: np.ndarray,
    values: np.ndarray,
    times: np.ndarray,
    rows: np.ndarray,
) -> int:
    """Move each run on, and write its row at each time. Fewer steps than that bring an error."""
    slope = slope_of(system, values)
    for run in runs[:, : system.columns]:
        rows[0] = run
        for step, (start, end) in enumerate(pairwise(times.tolist())):
            system.checked_rates(run, values, start)
            new = method(lambda t, x: np.array(slope(x, t)), start, run, end - start)
            if not (new.min() >= -1e-12 * run.max() and new.sum() < HUGE):
                return step  # it is too long
            rows[step + 1] = run[:] = np.maximum(new, 0)
    return len(times) - 1
