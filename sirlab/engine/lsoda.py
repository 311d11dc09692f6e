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

from sirlab.algebra.kinetics import Kinetics
from sirlab.algebra.numerics import ONE_SOLVER, slopes
from sirlab.algebra.roles import Arrow, staying_empty
from sirlab.algebra.turning import turning_points
from sirlab.engine.slope import slope_as_list
from sirlab.engine.writing import once_for_each_structure
from sirlab.quiet import ignoring

MAX_SOLVER_STEPS = 20_000  # between two rows
WIDE = 100  # numbers in a row: with more, a full Jacobian is slow to find and to factorise
_CHECK_POINTS = 33


def solve(kinetics: Kinetics, times: np.ndarray, rtol: float) -> np.ndarray:
    """A row for each of `times`: the compartments, then how many each flow has moved so far."""
    row = kinetics.first_row
    rows = np.empty((len(times), len(row)))
    rows[times == 0] = row
    for start, end, values in _stretches(kinetics, times[-1]):
        wanted = slice(*times.searchsorted([start, end], side="right"))
        points = np.union1d(np.linspace(start, end, _CHECK_POINTS), times[wanted])
        path = _solve_stretch(kinetics, values, row, points, rtol)
        rows[wanted], row = path[points.searchsorted(times[wanted])], path[-1]
    return rows


def _solve_stretch(
    kinetics: Kinetics, values: np.ndarray, row: np.ndarray, points: np.ndarray, rtol: float
) -> np.ndarray:
    from scipy.integrate import ODEintWarning, odeint

    slope = slope_as_list(kinetics, values)
    start, scale = points[0], row[: kinetics.outside].sum() or 1.0
    kinetics.checked_rates(row, values, start)
    ordinary = np.full(len(row), rtol * min(1.0, scale / 1000))
    relative = ordinary.copy()
    relative[[k for k in np.flatnonzero(kinetics.infected) if row[k] > 0]] = 1e-290

    if not (alive := _alive(kinetics, values, row)).all():
        slope = partial(_only, alive, slope)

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
                **(_band(kinetics, start, alive) if len(row) > WIDE else {}),
            )
        path *= alive
        if report["message"] == "Integration successful." and np.isfinite(path).all():
            _check(kinetics, values, points, path, 1000 * rtol * scale)
            return np.maximum(path, 0)

    solved = (report["tcur"] >= points[1:] - start) & np.isfinite(path[1:]).all(axis=1)
    reached = 1 + int(np.argmin(np.append(solved, False)))
    _check(kinetics, values, points[:reached], path[:reached], 1000 * rtol * scale)
    for time in points[reached : reached + 2]:  # a rate may be undefined just ahead
        kinetics.checked_rates(np.maximum(path[reached - 1], 0), values, time)
    raise ValueError(
        f"The ODE cannot be solved past t = {points[reached - 1]:.6g}. Look for counts that grow without "
        "limit, rates that are huge, or an 'if' on a count that switches on and off at once: a smooth rate, "
        "or method='euler' with a short dt, avoids that."
    )


def _alive(kinetics: Kinetics, values: np.ndarray, row: np.ndarray) -> np.ndarray:
    """False for each compartment that stays empty. The solver's rounding would start an outbreak."""
    alive = np.ones(len(row), bool)
    if not row[np.flatnonzero(kinetics.infected)].all():
        alive[_unreached(kinetics, tuple(row[: kinetics.outside] == 0), tuple(values == 0))] = False
    return alive


@once_for_each_structure
def _unreached(kinetics: Kinetics, is_empty: tuple[bool, ...], is_zero: tuple[bool, ...]) -> list[int]:
    rates = zip(kinetics.flows, kinetics.formulas.expressions, strict=True)
    flows = [Arrow(flow.source, flow.target, rate) for flow, rate in rates]
    empty, zero = compress(kinetics.names, is_empty), compress(kinetics.formulas.parameters, is_zero)
    return [kinetics.names.index(name) for name in staying_empty(flows, list(empty), list(zero))]


def _only(alive: np.ndarray, slope: Callable[..., list[float]], time: float, row: np.ndarray) -> list[float]:
    return slope(time, row * alive)


def _band(kinetics: Kinetics, start: float, alive: np.ndarray) -> dict[str, Any]:
    """odeint's options for a banded Jacobian that covers the compartments, since no rate reads the rest."""
    size = kinetics.outside
    rows, columns = np.indices((size, size))

    def jacobian(time: float, row: np.ndarray) -> np.ndarray:
        band = np.zeros((2 * size - 1, len(row)))
        found = kinetics.change @ slopes(kinetics, row[:size], start + time)
        band[rows - columns + size - 1, columns] = np.nan_to_num(found) * alive[:size]
        return band

    return {"Dfun": jacobian, "ml": size - 1, "mu": size - 1}


def _check(
    kinetics: Kinetics, values: np.ndarray, points: np.ndarray, path: np.ndarray, slack: float
) -> None:
    """Raise at the first point where a count is below 0 or a flow has run backwards, beyond rounding."""
    counts, moved = path[:, : kinetics.outside], path[:, kinetics.outside :]
    backwards = moved < np.maximum.accumulate(moved) * (1 - 1e-6) - slack
    for k in np.flatnonzero((counts < -slack).any(axis=1) | backwards.any(axis=1)):
        for near in (k - 1, k):
            kinetics.checked_rates(np.maximum(counts[near], 0), values, points[near])
        raise ValueError(
            f"Shortly before t = {points[k]:.6g} a rate turns negative, or drains an empty compartment. "
            "Each rate must be 0 or more, and fall to 0 with its source."
        )


def _stretches(kinetics: Kinetics, t_end: float) -> Iterator[tuple[float, float, np.ndarray]]:
    """(start, end, values) for each stretch that the solver can be trusted to cross."""
    for start, end, values in kinetics.segments(t_end):
        cuts = turning_points(kinetics.formulas, values, start, end)
        if not kinetics.initial[kinetics.infected[:-1] > 0].all():
            cuts.append(start + (end - start) * 1e-4)  # by then an empty E has filled, and can be followed
        yield from ((a, b, values) for a, b in pairwise(sorted({start, *cuts, end})))
