"""A numerical search for the solutions of an equation, to catch those that it should not have."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

Point = dict[sympy.Symbol, sympy.Float]


def crossings(
    residual: sympy.Expr, points: list[Point], grids: dict[sympy.Symbol, NDArray[np.float64]]
) -> Iterator[tuple[sympy.Symbol, Point]]:
    """Where a factor of `residual` changes sign, as one symbol at a time leaves a point along its grid.

    Taking factors one by one finds double roots too. A pole also changes sign, so check each result.
    """
    from scipy.optimize import bisect

    symbols = list(grids)
    for factor in _factors(residual):
        function = sympy.lambdify(symbols, factor, ["scipy", "numpy"], dummify=True)
        for symbol, point in product(sorted(factor.free_symbols, key=str), points):
            line = function, [point[s] for s in symbols], symbols.index(symbol)
            signs = _sign(grids[symbol], *line)
            grid, signs = grids[symbol][signs != 0], signs[signs != 0]
            for k in np.flatnonzero(np.diff(signs)):
                root = bisect(_sign, grid[k], grid[k + 1], args=line, xtol=1e-20, disp=False)
                yield symbol, point | {symbol: sympy.Float(root, 30)}


def _factors(residual: sympy.Expr) -> Iterator[sympy.Expr]:
    """The factors of the numerator, without their powers."""
    # SymPy would read exp(0.6931*t) as a polynomial of degree 6931, so hide such powers from it.
    powers = residual.atoms(sympy.Pow, sympy.exp)
    hidden = {power: sympy.Dummy() for power in powers if power.exp.has(sympy.Float)}
    exact = sympy.nsimplify(residual.xreplace(hidden), rational=True)
    for factor in sympy.Mul.make_args(sympy.factor(sympy.numer(sympy.together(exact)))):
        factor = factor.xreplace({dummy: power for power, dummy in hidden.items()})
        while isinstance(factor, sympy.Pow | sympy.Abs):
            factor = factor.args[0]
        yield factor


def _sign(x: Any, function: Callable[..., Any], values: list[Any], index: int) -> Any:
    """The function's sign with `x` in place of `values[index]`; 0 where it has no real value."""
    arguments = [np.asarray(x if k == index else value, dtype=float) for k, value in enumerate(values)]
    with np.errstate(all="ignore"):
        result = function(*arguments)
    return np.nan_to_num(np.sign(np.real(result))) * (np.imag(result) == 0)
