"""The value of a formula in an epidemic's compartments and parameters, in the course of a run."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from sirlab.algebra.reproduction import radius_of
from sirlab.epidemic import Epidemic
from sirlab.fitting.unknowns import values_of
from sirlab.results import Trajectory
from sirlab.validation import one_of


@lru_cache(maxsize=64)
def _as_function(formula: sp.Expr) -> tuple[list[str], Callable[..., Any]]:
    """A function with no formula, such as R0 of many groups, brings its own way to be worked out."""
    symbols = sorted(formula.free_symbols, key=str)
    own = {call: sp.Function(f"own_{k}")(*call.args) for k, call in enumerate(formula.atoms(sp.Function))}
    own = {call: new for call, new in own.items() if hasattr(call, "_imp_")}
    ways = {new.func.__name__: call._imp_ for call, new in own.items()} | {"spectral_radius": radius_of}
    return list(map(str, symbols)), sp.lambdify(symbols, formula.xreplace(own), [ways, "numpy"], dummify=True)


def names_in(formula: sp.Expr) -> list[str]:
    return _as_function(formula)[0]


@np.errstate(all="ignore")
def evaluate(formula: sp.Expr, epidemic: Epidemic, t: Any, counts: Mapping[str, Any]) -> Any:
    """The formula at the time or times `t`. A count that is not in `counts` is the initial one."""
    known, (names, function) = values_of(epidemic) | {"t": t, **counts}, _as_function(formula)
    values = [known[one_of("A name in the formula", name, known)] for name in names]
    return function(*(np.vectorize(x.at)(t) if hasattr(x, "at") else np.float64(x) for x in values))


def counts_in(run: Trajectory, epidemic: Epidemic, formula: sp.Expr) -> dict[str, Any]:
    """The counts that a formula reads, in each row of a run. N is one of them, unless it is a parameter."""
    names = [name for name in names_in(formula) if name not in epidemic.parameters]
    counts = {name: run[name] for name in names if name in epidemic.members}
    return counts | ({"N": sum(run[name] for name in epidemic.hosts)} if "N" in names else {})
