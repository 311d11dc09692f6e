"""The shape of the flows: where people can go, what a rate reads, and when it is 0."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import sympy as sp

if TYPE_CHECKING:
    from sirlab.epidemic import Flow

Link = tuple[Any, Any]  # from one compartment to another. None is the outside.


@lru_cache(maxsize=8192)
def names_in(flow: Flow) -> frozenset[str]:
    return frozenset(symbol.name for symbol in flow.rate.free_symbols)


def names_read(flows: Iterable[Flow]) -> frozenset[str]:
    """The names that any of the rates reads."""
    return frozenset().union(*map(names_in, flows))


def zeros(names: Iterable[str]) -> dict[sp.Symbol, sp.Expr]:
    return {sp.Symbol(name): sp.S.Zero for name in names}


def vanishes(rate: sp.Expr, given: Mapping[sp.Symbol, sp.Expr]) -> bool:
    """Whether a rate is sure to be 0 once some symbols have these values. As in the models, 0/0 is 0."""
    if not given:
        return rate in (0, 0.0)
    if rate.is_Mul or isinstance(rate, sp.Min):
        return any(vanishes(part, given) for part in rate.args)
    if rate.is_Add or isinstance(rate, sp.Max | sp.Piecewise):
        parts = [value for value, _ in rate.args] if rate.is_Piecewise else rate.args
        if all(vanishes(part, given) for part in parts):
            return True
        if len(parts) > 10 and all(part.as_coeff_Mul()[0] > 0 for part in parts):
            return False  # a sum over groups, in which nothing cancels
    with suppress(TypeError, ValueError):  # SymPy cannot compare 0/0
        return rate.xreplace(given) in (0, 0.0)
    return False


def staying_empty(flows: Sequence[Flow], empty: Collection[str], given: Mapping[sp.Symbol, Any]) -> set[str]:
    """Those of the empty compartments that no flow can fill, while some parameters have the given values."""
    known = {**given, **zeros(empty)}
    entries = [flow for flow in flows if flow.target in empty and flow.source not in empty]
    filled = {flow.target for flow in entries if not vanishes(flow.rate, known)}
    return staying_empty(flows, {*empty} - filled, given) if filled else {*empty}


@lru_cache(maxsize=64)
def joined(flows: tuple[Flow, ...]) -> tuple[Flow, ...]:
    """The same ODE, with a move made one flow where it was written as a death and a birth at one rate."""
    terms = {
        k: list(sp.Add.make_args(sp.expand_mul(flow.rate)))
        for k, flow in enumerate(flows)
        if not (flow.source and flow.target) and not flow.rate.is_number
    }
    terms = {k: parts for k, parts in terms.items() if not any(p.could_extract_minus_sign() for p in parts)}
    deaths = {term: k for k, parts in terms.items() if flows[k].source for term in parts}
    moves, changed = [], set()
    for birth in [k for k in terms if flows[k].target]:
        for term in list(terms[birth]):
            if term in deaths and flows[deaths[term]].source != flows[birth].target:
                death = deaths.pop(term)
                moves.append(flows[birth].changed(source=flows[death].source, rate=term))
                terms[birth].remove(term)
                terms[death].remove(term)
                changed |= {birth, death}
    rest = [flows[k].changed(rate=sp.Add(*terms[k])) for k in sorted(changed) if terms[k]]
    return (*(flow for k, flow in enumerate(flows) if k not in changed), *rest, *moves)


def is_infection(flow: Flow, infected: Collection[str]) -> bool:
    return flow.target in infected and flow.source not in infected


def routes_of(flows: Iterable[Flow]) -> list[Link]:
    return [(flow.source, flow.target) for flow in flows]


def backwards(links: Iterable[Link]) -> list[Link]:
    return [(end, start) for start, end in links]


def reachable(start: Iterable[Any], links: Collection[Link]) -> set[Any]:
    """The compartments in `start`, and all that the links lead to from there without going outside."""
    found = set(start)
    while new := {b for a, b in links if a in found and b} - found:
        found |= new
    return found


def populations(names: Collection[str], routes: Collection[Link]) -> list[list[str]]:
    """The sets of compartments that people move within: hosts and mosquitoes, say, or each age group."""
    links, found = [*routes, *backwards(routes)], list[list[str]]()
    for name in names:
        if not any(name in members for members in found):
            linked = reachable([name], links)
            found.append([X for X in names if X in linked])
    return found


def can_return(routes: Sequence[Link]) -> bool:
    """Whether people can go round in a circle of flows."""
    arrows = {(source, target) for source, target in routes if source and target}
    for _ in routes:  # only arrows on a circle can always be followed by another
        sources = {source for source, _ in arrows}
        arrows = {arrow for arrow in arrows if arrow[1] in sources}
    return bool(arrows)
