"""Questions that only the author of an epidemic can answer. Each error names the argument that does."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import sympy as sp

from sirlab.algebra.infection import idle, other_populations, spread
from sirlab.algebra.notation import t
from sirlab.validation import number

if TYPE_CHECKING:
    from sirlab.epidemic import Epidemic


def maybe_not_hosts(epidemic: Epidemic) -> list[str]:
    """The hosts whose flows are like those of germs, mosquitoes or a tally, unless non_hosts has said."""
    if (named := epidemic.named["non_hosts"]) == () or epidemic.strata:
        return []
    others = other_populations(epidemic.flows, epidemic.compartments, vectors=named is None)
    return [name for name in others if name in epidemic.hosts]


def require_hosts(epidemic: Epidemic | None) -> None:
    """Refuse a total of the hosts, if it is in doubt who they are."""
    if epidemic and (names := maybe_not_hosts(epidemic)):
        raise ValueError(
            f"The flows do not settle whether N and the final size count {', '.join(names)}. If they are "
            f"germs, mosquitoes or a tally, write Epidemic(..., non_hosts={[*epidemic.non_hosts, *names]}). "
            "If they are people, write non_hosts=[]."
        )


def require_infected(epidemic: Epidemic, wanted: str) -> None:
    """Refuse if `infected` is empty, or leaves out a stage of the infection that it names."""
    plain = epidemic.pooled
    circles = spread(plain.flows, plain.compartments, idle(plain.parameters)).circles
    needed = set().union(*([circle for circle in circles if circle & {*plain.infected}] or circles))
    if not plain.infected or needed - {*plain.infected}:
        names = [name for name in plain.compartments if name in needed or name in plain.infected]
        raise ValueError(
            f"{wanted} needs to know who is infected: everyone who can spread the infection, now or later. "
            f"Name those compartments: Epidemic(..., infected={names or '[...]'})."
        )


def checked_time(epidemic: Epidemic, formula: sp.Basic, time: Any) -> float:
    """The time at which to take a formula. One moment of a cycle is never taken unasked."""
    cycles = (x for flow in epidemic.flows for x in flow.rate.atoms(sp.sin, sp.cos, sp.floor, sp.Mod))
    if time is None and formula.has(t) and any(cycle.has(t) for cycle in cycles):
        raise ValueError(
            "The rates go up and down with time, and so does this value. Give the time, as in t=0. R0 at one "
            "moment does not say whether an infection persists: for that, run ODEModel over many cycles."
        )
    return number("t", 0 if time is None else time, minimum=0)
