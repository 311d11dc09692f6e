"""Solving an epidemic's ODE with SciPy's LSODA, so that it misses neither a change nor a trough.

The solver is restarted at every change time, and at the turning points of rates that depend on t.
The infected are followed to a relative error however few they are: a trough of 1e-111 people
decides when the next wave comes.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import compress, pairwise
from typing import Any

import numpy as np
import sympy as sp

from sirlab.algebra.numerics import ONE_SOLVER, slopes
from sirlab.algebra.roles import staying_empty
from sirlab.algebra.system import System
from sirlab.algebra.turning import turning_points
from sirlab.engine.slope import slope_as_list
from sirlab.engine.writing import once_for_each_structure
from sirlab.quiet import ignoring

MAX_SOLVER_STEPS = 20_000  # between two rows
WIDE = 100  # numbers in a row: with more, a full Jacobian is slow to find and to factorise
_CHECK_POINTS = 33


def solve(system: System, times: np.ndarray, rtol: float, visited: set[float] | None = None) -> np.ndarray:
    """A row for each of `times`: the compartments, then how many each flow has moved so far."""
    row = system.first_row
    rows = np.empty((len(times), len(row)))
    rows[times == 0] = row
    for start, end, values in _stretches(system, times[-1]):
        wanted = slice(*times.searchsorted([start, end], side="right"))
        points = np.union1d(np.linspace(start, end, _CHECK_POINTS), times[wanted])
        path = _solve_stretch(system, values, row, points, rtol, visited)
        rows[wanted], row = path[points.searchsorted(times[wanted])], path[-1]
    return rows


def solver_times(system: System, t_end: float, rtol: float) -> np.ndarray:
    """Times that show every turn of the solution: the solver's own steps, each cut into 16."""
    visited = {0.0, t_end}
    solve(system, np.linspace(0, t_end, 1001), rtol, visited)
    steps = np.sort([time for time in visited if time <= t_end])
    return np.interp(np.arange(16 * len(steps) - 15) / 16, range(len(steps)), steps)


def _solve_stretch(
    system: System,
    values: np.ndarray,
    row: np.ndarray,
    points: np.ndarray,
    rtol: float,
    visited: set[float] | None,
) -> np.ndarray:
    from scipy.integrate import ODEintWarning, odeint

    slope = slope_as_list(system, values)
    start, scale = points[0], row[: system.outside].sum() or 1.0
    system.checked_rates(row, values, start)
    ordinary = np.full(len(row), rtol * min(1.0, scale / 1000))
    relative = ordinary.copy()
    relative[[k for k in np.flatnonzero(system.is_infected) if row[k] > 0]] = 1e-290

    if not (alive := _alive(system, values, row)).all():
        slope = partial(_only, alive, slope)
    if visited is not None:
        slope = partial(_noted, visited, slope)

    # Time starts again at 0, where a first step can be as short as it needs to be.
    shifted = (lambda time, row: slope(start + time, row)) if start else slope
    for atol in (relative, ordinary):  # a count that truly reaches 0 has no relative error to keep
        with ONE_SOLVER, ignoring(ODEintWarning), np.errstate(all="ignore"):
            path, report = odeint(
                shifted,
                row,
                points - start,
                rtol=rtol,
                atol=atol,
                tcrit=points[-1:] - start,  # never look past the end of the stretch
                mxstep=MAX_SOLVER_STEPS,
                tfirst=True,
                full_output=True,
                **(_band(system, start, alive) if len(row) > WIDE else {}),
            )
        path *= alive
        if report["message"] == "Integration successful." and np.isfinite(path).all():
            _check(system, values, points, path, 1000 * rtol * scale)
            return np.maximum(path, 0)

    solved = (report["tcur"] >= points[1:] - start) & np.isfinite(path[1:]).all(axis=1)
    reached = 1 + int(np.argmin(np.append(solved, False)))
    _check(system, values, points[:reached], path[:reached], 1000 * rtol * scale)
    for time in points[reached : reached + 2]:  # a rate may be undefined just ahead
        system.checked_rates(np.maximum(path[reached - 1], 0), values, time)
    raise ValueError(
        f"The ODE cannot be solved past t = {points[reached - 1]:.6g}. Look for counts that grow without "
        "limit, rates that are huge, or an 'if' on a count that switches on and off at once: a smooth rate, "
        "or method='euler' with a short dt, avoids that."
    )


def _alive(system: System, values: np.ndarray, row: np.ndarray) -> np.ndarray:
    """False for each compartment that stays empty. The solver's rounding would start an outbreak."""
    alive = np.ones(len(row), bool)
    if not row[np.flatnonzero(system.is_infected)].all():
        alive[_unreached(system, tuple(row[: system.outside] == 0), tuple(values == 0))] = False
    return alive


@once_for_each_structure
def _unreached(system: System, is_empty: tuple[bool, ...], is_zero: tuple[bool, ...]) -> list[int]:
    rates = zip(system.flows, system.formulas.expressions, strict=True)
    flows = [flow.changed(rate=rate) for flow, rate in rates]
    empty, zero = compress(system.compartments, is_empty), compress(system.formulas.parameters, is_zero)
    return [*map(system.compartments.index, staying_empty(flows, [*empty], dict.fromkeys(zero, sp.S.Zero)))]


def _only(alive: np.ndarray, slope: Callable[..., list[float]], time: float, row: np.ndarray) -> list[float]:
    return slope(time, row * alive)


def _noted(
    visited: set[float], slope: Callable[..., list[float]], time: float, row: np.ndarray
) -> list[float]:
    visited.add(time)
    return slope(time, row)


def _band(system: System, start: float, alive: np.ndarray) -> dict[str, Any]:
    """odeint's options for a banded Jacobian that covers the compartments, since no rate reads the rest."""
    size = system.outside
    rows, columns = np.indices((size, size))

    def jacobian(time: float, row: np.ndarray) -> np.ndarray:
        band = np.zeros((2 * size - 1, len(row)))
        found = system.change @ slopes(system, row[:size], start + time)
        band[rows - columns + size - 1, columns] = np.nan_to_num(found) * alive[:size]
        return band

    return {"Dfun": jacobian, "ml": size - 1, "mu": size - 1}


def _check(system: System, values: np.ndarray, points: np.ndarray, path: np.ndarray, slack: float) -> None:
    """Raise at the first point where a count is below 0 or a flow has run backwards, beyond rounding."""
    counts, moved = path[:, : system.outside], path[:, system.outside :]
    backwards = moved < np.maximum.accumulate(moved) * (1 - 1e-6) - slack
    for k in np.flatnonzero((counts < -slack).any(axis=1) | backwards.any(axis=1)):
        for near in (k - 1, k):
            system.checked_rates(np.maximum(counts[near], 0), values, points[near])
        raise ValueError(
            f"Shortly before t = {points[k]:.6g} a rate turns negative, or drains an empty compartment. "
            "Each rate must be 0 or more, and fall to 0 with its source."
        )


def _stretches(system: System, t_end: float) -> Iterator[tuple[float, float, np.ndarray]]:
    """(start, end, values) for each stretch that the solver can be trusted to cross."""
    for start, end, values in system.timeline.segments(t_end):
        cuts = turning_points(system.formulas, values, start, end)
        if not system.start[system.is_infected[:-1] > 0].all():
            cuts.append(start + (end - start) * 1e-4)  # by then an empty E has filled, and can be followed
        yield from ((a, b, values) for a, b in pairwise(sorted({start, *cuts, end})))
