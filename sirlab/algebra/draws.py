"""One step of whole people, in SymPy. The binomial chain and the individual model share it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import sympy as sp

from sirlab.algebra.flows import flow_symbols, net_change, per_capita
from sirlab.algebra.notation import Binomial, Equations, Poisson, dt, equation, next_value

if TYPE_CHECKING:
    from sirlab.epidemic import Flow


def chain_equations(
    flows: Sequence[Flow], compartments: Sequence[str], exponential: bool = True, unit_step: bool = False
) -> Equations:
    """n_SI is the number who move from S to I. Where exits compete, L_S is all who leave S."""
    moved = flow_symbols(flows, "n")
    draws, step = {}, 1 if unit_step else dt
    for name in compartments:
        exits = [(n, per_capita(flow)) for n, flow in zip(moved, flows, strict=True) if flow.source == name]
        if not exits:
            continue
        hazard = sp.Add(*(each for _, each in exits))
        leavers = exits[0][0] if len(exits) == 1 else sp.Symbol(f"L_{name}")
        draws[leavers] = Binomial(
            sp.Symbol(name), 1 - sp.exp(-(hazard * step)) if exponential else hazard * step
        )
        for n, own in exits[:-1]:
            draws[n] = Binomial(leavers, sp.together(own / hazard))
            leavers, hazard = leavers - n, hazard - own
        draws.setdefault(exits[-1][0], leavers)
    draws |= {n: Poisson(flow.rate * step) for n, flow in zip(moved, flows, strict=True) if not flow.source}

    rows = {symbol.name: equation(symbol, draw) for symbol, draw in draws.items()}
    for name in compartments:
        rows[name] = equation(next_value(name), sp.Symbol(name) + net_change(flows, moved, name))
    return Equations(rows, compartments)
