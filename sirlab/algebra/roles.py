"""What the shape of the flows says about each compartment: who can be infected, and where they can go."""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from sirlab.algebra.flows import Flow


class Arrow(NamedTuple):
    """A flow that the algebra has made for itself."""

    source: str | None
    target: str | None
    rate: sp.Expr


@lru_cache(maxsize=64)
def names_in(flows: tuple[Flow, ...]) -> list[frozenset[str]]:
    """The names that each flow's rate reads."""
    return [frozenset(symbol.name for symbol in flow.rate.free_symbols) for flow in flows]


def names_read(flows: tuple[Flow, ...]) -> frozenset[str]:
    """The names that any of the rates reads."""
    return frozenset().union(*names_in(flows))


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
                moves.append(Arrow(flows[death].source, flows[birth].target, term))
                terms[birth].remove(term)
                terms[death].remove(term)
                changed |= {birth, death}
    rest = [Arrow(flows[k].source, flows[k].target, sp.Add(*terms[k])) for k in sorted(changed) if terms[k]]
    return (*(flow for k, flow in enumerate(flows) if k not in changed), *rest, *moves)


def is_infection(flow: Flow, infected: Sequence[str]) -> bool:
    return flow.target in infected and flow.source not in infected


def susceptible(flows: tuple[Flow, ...], compartments: Sequence[str], infected: Sequence[str]) -> list[str]:
    """The compartments in which people are infected by others, and not by a relapse or from outside."""
    sources = {
        flow.source
        for flow, names in zip(flows, names_in(flows), strict=True)
        if is_infection(flow, infected) and names.intersection(compartments) - {flow.source}
    }
    return [name for name in compartments if name in sources]


def staying_empty(flows: Sequence[Flow], empty: Sequence[str], zero: Sequence[sp.Symbol] = ()) -> list[str]:
    """Those of the empty compartments that no flow can fill, while the symbols in `zero` are 0."""
    while True:
        zeros = dict.fromkeys([*map(sp.Symbol, empty), *zero], sp.S.Zero)
        entries = [flow for flow in flows if flow.target in empty and flow.source not in empty]
        if not (filled := {flow.target for flow in entries if flow.rate.xreplace(zeros) != 0}):
            return list(empty)
        empty = [name for name in empty if name not in filled]


def reachable(start: Iterable[str | None], links: Mapping[str | None, set[str | None]]) -> set[str | None]:
    found, new = set[str | None](), set(start)
    while new:
        found |= new
        new = {after for name in new for after in links.get(name, ())} - found
    return found


def links_of(pairs: Iterable[tuple[str | None, str | None]]) -> dict[str | None, set[str | None]]:
    """Where one can go from each compartment, given (from, to) pairs."""
    links: dict[str | None, set[str | None]] = {}
    for start, end in pairs:
        links.setdefault(start, set()).add(end)
    return links


def linked_groups(names: Iterable[str], routes: Iterable[tuple[str | None, str | None]]) -> list[list[str]]:
    """The sets of compartments that people move within: hosts and mosquitoes, say, or each age group."""
    group = {name: {name} for name in names}
    for source, target in routes:
        if source in group and target in group and group[source] is not group[target]:
            both = group[source] | group[target]
            group.update(dict.fromkeys(both, both))
    ordered = (tuple(name for name in group if name in members) for members in group.values())
    return [list(members) for members in dict.fromkeys(ordered)]


def routes_of(flows: Iterable[Flow]) -> list[tuple[str | None, str | None]]:
    return [(flow.source, flow.target) for flow in flows]
