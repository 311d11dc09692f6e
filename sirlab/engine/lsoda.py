"""Solving an epidemic's ODE with SciPy's LSODA, so that it misses neither a change nor a trough.

The solver is restarted at every change time, and at the turning points of rates that depend on t.
The infected are followed to a relative error however few they are: a trough of 1e-111 people
decides when the next wave comes.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import compress, pairwise
from math import isnan
from typing import Any

import numpy as np
import sympy as sp

from sirlab.algebra.codegen import Printer, as_tuple
from sirlab.algebra.flows import flow_symbols
from sirlab.algebra.numerics import ONE_SOLVER, slopes
from sirlab.algebra.roles import staying_empty
from sirlab.algebra.system import System, once_for_each_structure
from sirlab.algebra.turning import turning_points
from sirlab.engine.bundles import bundles_of
from sirlab.quiet import ignoring

Slope = Callable[[np.ndarray, float], Any]  # of a row, at a time

MAX_SOLVER_STEPS = 20_000  # between two rows
WIDE = 100  # numbers in a row: with more, the solver's own way to find the Jacobian is slow
_CHECK_POINTS = np.arange(32) / 32  # of a stretch, at which the counts are checked


@once_for_each_structure
def _counted(system: System) -> tuple[list[int], list[int], list[float]]:
    """The first flow of each bundle, which the solver counts. Then each result's column, and its factor."""
    bundles, size = bundles_of(system), system.outside
    found = {flow: (size + k, ratio) for k, each in enumerate(bundles) for flow, ratio in each.items()}
    places, ratios = zip(*(found[flow] for flow in sorted(found)), strict=True)
    return [*map(min, bundles)], [*range(size), *places], [1.0] * size + [*ratios]


@once_for_each_structure
def slope_function(system: System, all_flows: bool = True) -> Any:
    """slope(state, parameters, t): each compartment's gains less its losses, and then the flows' rates."""
    printer, changes = Printer(system.formulas), []
    named = zip(flow_symbols(system.flows, "rate"), system.formulas.expressions, strict=True)
    rates = [printer.assign(symbol.name, printer.write(rate)) for symbol, rate in named]
    for name, change in zip(system.compartments, system.change, strict=True):
        terms = " ".join(f"{'+' if change[k] > 0 else '-'} {rates[k]}" for k in np.flatnonzero(change))
        changes.append(printer.assign(f"d{name}_dt", terms.removeprefix("+ ") or "0.0"))
    counted = rates if all_flows else [rates[flow] for flow in _counted(system)[0]]
    return printer.function("slope", as_tuple(changes + counted))


def slope_of(system: System, values: np.ndarray, start: float = 0.0, all_flows: bool = True) -> Slope:
    """The rate of change of a row for one set of parameters, with time counted from `start`."""
    function, parameters = slope_function(system, all_flows), values.tolist()

    def slope(row: np.ndarray, time: float) -> Any:
        found = function(row.tolist(), parameters, start + time)
        if isnan(sum(found)):  # such as the root of a count that rounding took below 0
            return function(np.maximum(row, 0).tolist(), parameters, start + time)
        return found

    return slope


def solve(
    system: System, state: np.ndarray, first: float, times: np.ndarray, rtol: float, visited: Any = None
) -> np.ndarray:
    """From a state at the time `first`, a row for each of `times`. `visited` gains the solver's times."""
    counted, places, ratios = _counted(system)
    row = np.concatenate([state, np.zeros(len(counted))])
    rows = np.empty((len(times), len(row)))
    rows[times == first] = row
    for start, end, values in _stretches(system, row, first, float(times[-1])):
        wanted = slice(*times.searchsorted([start, end], side="right"))
        points = np.sort(np.concatenate([start + (end - start) * _CHECK_POINTS, [end], times[wanted]]))
        path = _solve_stretch(system, values, row, points, rtol, visited)
        rows[wanted], row = path[points.searchsorted(times[wanted])], path[-1]
    return rows[:, places] * ratios if len(counted) < len(system.flows) else rows


def solver_times(system: System, t_end: float, rtol: float) -> np.ndarray:
    """Times that show every turn of the solution: the solver's own steps, each cut into 16."""
    visited = {0.0, t_end}
    solve(system, system.start, 0.0, np.linspace(0, t_end, 1001), rtol, visited)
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

    start, scale = float(points[0]), row[: system.outside].sum() or 1.0
    # Time starts again at 0, where a first step can be as short as it needs to be.
    slope = slope_of(system, values, start, all_flows=False)
    system.checked_rates(row, values, start)
    ordinary = np.full(len(row), rtol * min(1.0, scale / 1000))
    relative = ordinary.copy()
    relative[system.infected_at[row[system.infected_at] > 0]] = 1e-290

    if not (alive := _alive(system, values, row)).all():
        slope = partial(_only, alive, slope)
    if visited is not None:
        slope = partial(_noted, visited, start, slope)

    for atol in (relative, ordinary):  # a count that truly reaches 0 has no relative error to keep
        with ONE_SOLVER, ignoring(ODEintWarning), np.errstate(all="ignore"):
            path, report = odeint(
                slope,
                row,
                points - start,
                rtol=rtol,
                atol=atol,
                tcrit=points[-1:] - start,  # never look past the end of the stretch
                mxstep=MAX_SOLVER_STEPS,
                full_output=True,
                Dfun=partial(_jacobian, system, start, alive) if len(row) > WIDE else None,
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
    if not row[system.infected_at].all():
        alive[_unreached(system, tuple(row[: system.outside] == 0), tuple(values == 0))] = False
    return alive


@once_for_each_structure
def _unreached(system: System, is_empty: tuple[bool, ...], is_zero: tuple[bool, ...]) -> list[int]:
    rates = zip(system.flows, system.formulas.expressions, strict=True)
    flows = [flow.changed(rate=rate) for flow, rate in rates]
    empty, zero = compress(system.compartments, is_empty), compress(system.formulas.parameters, is_zero)
    return [*map(system.compartments.index, staying_empty(flows, [*empty], dict.fromkeys(zero, sp.S.Zero)))]


def _only(alive: np.ndarray, slope: Slope, row: np.ndarray, time: float) -> Any:
    return slope(row * alive, time)


def _noted(visited: set[float], start: float, slope: Slope, row: np.ndarray, time: float) -> Any:
    visited.add(start + time)
    return slope(row, time)


def _jacobian(system: System, start: float, alive: np.ndarray, row: np.ndarray, time: float) -> np.ndarray:
    """It is banded, since no rate reads the counts of flows. But LSODA then takes 20 times as many steps."""
    size, matrix = system.outside, np.zeros((len(row), len(row)))
    of_flows = np.nan_to_num(slopes(system, row[:size], start + time)) * alive[:size]
    matrix[:, :size] = np.vstack([system.change @ of_flows, of_flows[_counted(system)[0]]])
    return matrix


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


def _stretches(
    system: System, row: np.ndarray, first: float, t_end: float
) -> Iterator[tuple[float, float, np.ndarray]]:
    """(start, end, values) for each stretch that the solver can be trusted to cross."""
    for start, end, values in system.timeline.segments(t_end, first):
        cuts = turning_points(system.formulas, values, start, end)
        if not row[system.infected_at].all():
            cuts.append(start + (end - start) * 1e-4)  # by then an empty E has filled, and can be followed
        yield from ((a, b, values) for a, b in pairwise(sorted({start, *cuts, end})))
