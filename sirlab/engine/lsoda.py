"""Solving an epidemic's ODE with SciPy's LSODA, so that it misses neither a change nor a trough.

The solver is restarted at every change time, and at the turning points of rates that depend on t.
The infected are followed to a relative error however few they are: a trough of 1e-111 people
decides when the next wave comes.
"""

import threading
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from sirlab.algebra.kinetics import Kinetics
from sirlab.algebra.turning import turning_points
from sirlab.engine.slope import slope_function
from sirlab.quiet import ignoring

MAX_SOLVER_STEPS = 20_000  # between two rows
_CHECK_POINTS = 33
_solver = threading.Lock()  # before SciPy 1.15, two threads in odeint crash Python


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

    slope = slope_function(kinetics, values)
    start, scale = points[0], row[: kinetics.outside].sum() or 1.0
    kinetics.checked_rates(row, values, start)
    ordinary = np.full(len(row), rtol * min(1.0, scale / 1000))
    relative = ordinary.copy()
    relative[[k for k in np.flatnonzero(kinetics.infected) if row[k] > 0]] = 1e-290

    # The clock starts again at 0, where a first step can be as short as it needs to be.
    shifted = (lambda time, row: slope(start + time, row)) if start else slope
    for atol in (relative, ordinary):  # a count that truly reaches 0 has no relative error to keep
        with _solver, ignoring(ODEintWarning), np.errstate(all="ignore"):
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
            )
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
        "or method='euler' with a short dt, will serve for that."
    )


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
