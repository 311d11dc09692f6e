"""Where rates that depend on t turn, so that a solver can stop there and not step over a pulse."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import sympy as sp

from sirlab.algebra.codegen import Formulas, evaluate
from sirlab.algebra.notation import t

SCAN_POINTS = 100_001  # a smooth pulse far narrower than one of these intervals can be missed
MAX_TURNS = 20_000


def turning_points(formulas: Formulas, values: np.ndarray, start: float, end: float) -> list[float]:
    """Where the parts of the rates that depend on time alone have their peaks, troughs and plateaus."""
    if not (parts := _parts_to_scan(formulas)):
        return []
    grid = np.linspace(start, end, SCAN_POINTS)
    samples = evaluate(Formulas(parts, (), formulas.parameters), [], values, grid)
    samples[~np.isfinite(samples)] = 0  # log(t) at t = 0 must not set the size of a rounding error
    # Where a curve levels off, rounding makes a staircase of it. Those steps are not turns.
    rounding = 1e-13 * np.abs(samples).max(axis=1, keepdims=True)
    with np.errstate(over="ignore"):
        changes = np.diff(samples)
    direction = (changes > rounding).view(np.int8) - (changes < -rounding).view(np.int8)
    turns = grid[1:-1][np.diff(direction).any(axis=0)]
    if len(turns) > MAX_TURNS:
        raise ValueError(
            f"The rates rise and fall over {MAX_TURNS:,} times by t = {end:g}. End the run sooner."
        )
    return turns.tolist()


@lru_cache(maxsize=256)
def _parts_to_scan(formulas: Formulas) -> tuple[sp.Expr, ...]:
    """A rate that reads t in one way only, and never turns back, has no pulse for a solver to step over."""
    found: list[sp.Expr] = []
    for rate in formulas.expressions:
        parts = list(dict.fromkeys(_in_time(rate, formulas)))
        if not all(_never_turns(part) and parts[0].has(part) for part in parts):
            found += parts
    return tuple(dict.fromkeys(found))


def _never_turns(node: sp.Expr) -> bool:
    """Whether the node rises or falls steadily with the one argument in which it has t."""
    is_reciprocal = isinstance(node, sp.Pow) and node.exp == -1
    is_steady = is_reciprocal or isinstance(node, sp.Add | sp.Mul | sp.exp | sp.log | sp.tanh)
    return node == t or (is_steady and sum(argument.has(t) for argument in node.args) == 1)


def _in_time(node: sp.Basic, formulas: Formulas) -> Iterator[sp.Expr]:
    if not node.has(t):
        return
    if isinstance(node, sp.Expr) and not node.has(*formulas.compartments):
        yield node
    elif node.is_Relational and not node.has(*formulas.compartments):
        yield sp.Piecewise((1, node), (0, True))
    for argument in node.args:  # and their own parts: a narrow pulse may be 0 at every point of the scan
        yield from _in_time(argument, formulas)
