"""Who is infected, read from the flows.

An infection goes round a circle: a case causes a flow, such as S -> E, and those who take that flow go on to
cause it too. The compartments on such a circle are the infected ones.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import sympy as sp

from sirlab.algebra.roles import (
    Link,
    backwards,
    is_infection,
    joined,
    names_in,
    populations,
    reachable,
    routes_of,
    vanishes,
    zeros,
)

if TYPE_CHECKING:
    from sirlab.epidemic import Flow

Idle = frozenset[tuple[sp.Symbol, sp.Expr]]  # parameters with values that can turn a flow off


class Spread(NamedTuple):
    causes: dict[Flow, set[str]]  # for each flow that anyone takes
    circles: list[set[str]]  # one for each infection, such as each of two strains
    unsure: set[Any]  # compartments from which people either relapse, or are infected from outside


def idle(parameters: Mapping[str, Any]) -> Idle:
    """A parameter can turn a flow off by being 0, or by being 1 in a factor such as 1 - q."""
    return frozenset((sp.Symbol(name), sp.Integer(x)) for name, x in parameters.items() if x in (0, 1))


@lru_cache(maxsize=256)
def spread(flows: tuple[Flow, ...], compartments: tuple[str, ...], off: Idle) -> Spread:
    given = dict(off)
    live = [_untested(flow, compartments) for flow in joined(flows) if not vanishes(flow.rate, given)]
    causes = {flow: _causes(flow, compartments, given) for flow in live}
    drives = [(cause, flow.target) for flow in causes for cause in causes[flow]]
    unaided = routes_of(f for f in causes if not vanishes(f.rate, given | zeros(causes[f])))

    def circles(links: list[Link]) -> dict[Flow, set[str]]:
        """For each flow that is an infection, the compartments on its circle."""
        caused = [flow for flow in causes if causes[flow] and flow.source and flow.target]
        through = {f: reachable([f.target], links) & reachable([f.target], backwards(links)) for f in caused}
        return {flow: circle for flow, circle in through.items() if circle & causes[flow]}

    # Infection from outside takes the susceptible round the circle too, so their own moves are left out.
    wide = circles(drives + unaided)
    susceptible = {flow.source for flow in wide}.difference(*({f.target, *causes[f]} for f in wide))
    narrow = circles(drives + [route for route in unaided if route[0] not in susceptible])
    # But if only some of a population's susceptible compartments go round, that may be a relapse.
    going_round = susceptible & set().union(*wide.values())
    groups = populations(compartments, routes_of(causes))
    unsure = {X for group in groups for X in going_round & {*group} if susceptible & {*group} - going_round}
    # A flow out of an infected compartment starts no new infection, even if contact causes it.
    on_circles = set().union(*narrow.values())
    return Spread(causes, [narrow[flow] for flow in narrow if flow.source not in on_circles], unsure)


def _untested(flow: Flow, compartments: tuple[str, ...]) -> Flow:
    """The flow with its tests on counts left open. R > 20 may switch a flow on, but R spreads nothing."""
    tests = [test for test in flow.rate.atoms(sp.Rel) if test.has(*sp.symbols(compartments))]
    return flow.changed(rate=flow.rate.xreplace({test: sp.Dummy() for test in tests}))


def _causes(flow: Flow, compartments: Collection[str], given: dict[sp.Symbol, sp.Expr]) -> set[str]:
    """The other compartments whose people speed a flow up."""
    others = {name for name in names_in(flow) if name in compartments and name != flow.source}
    if not vanishes(flow.rate, given | zeros(others)):
        return others & _raising(flow.rate.xreplace(given))
    needed = {name for name in others if vanishes(flow.rate, zeros([name]))}
    return needed or {X for X in others if not vanishes(flow.rate, given | zeros(others - {X}))}


def _raising(node: sp.Basic, sign: int = 1) -> set[str]:
    """The names with which a formula rises, going by its minus signs. Divisors are left out."""
    if node.is_Symbol or (node.is_Pow and node.exp.is_negative):
        return {node.name} if node.is_Symbol and sign > 0 else set()
    turns = node.is_Mul and node.as_coeff_Mul()[0] < 0
    return set().union(*(_raising(part, -sign if turns else sign) for part in node.args))


@lru_cache(maxsize=256)
def infected_in(flows: tuple[Flow, ...], compartments: tuple[str, ...], off: Idle) -> tuple[str, ...]:
    causes, circles, unsure = spread(flows, compartments, off)
    # With all transmission turned off, as by beta = 0, the infected are still those who would spread it.
    found = set().union(*(circles or spread(flows, compartments, frozenset()).circles))
    # First cases may be in a compartment that nobody enters, and still pass the infection on.
    extra = [f for f in causes if is_infection(f, found) and not vanishes(f.rate, dict(off) | zeros(found))]
    found |= {name for flow in extra for name in causes[flow]} & {flow.source for flow in causes}
    infected, usual = tuple(X for X in compartments if X in found), {"E", "I"}

    def ask(doubt: str, perhaps: Collection[str] = ()) -> ValueError:
        names = [name for name in compartments if name in found or name in perhaps]
        return ValueError(
            f"The flows do not settle who is infected: {doubt}. Name the infected compartments, which may be "
            f"Epidemic(..., infected={names})."
        )

    if unsure:
        raise ask(
            f"people in {', '.join(sorted(unsure))} may relapse, or may be infected from outside", unsure
        )
    if dead_ends := _dead_ends(causes, found, usual):
        raise ask(
            f"cases send people to {', '.join(dead_ends)}, who pass nothing on but may be infected", dead_ends
        )
    for circle in circles:
        if not circle & usual and found & usual:
            raise ask(f"{', '.join(sorted(circle))} may be a second infection, or a behaviour that spreads")
    # With no transmission, as in a model of recovery alone, there are only the usual letters to go by.
    return infected or tuple(X for X in compartments if X in usual)


def _dead_ends(causes: Mapping[Flow, set[str]], infected: set[str], usual: set[str]) -> list[str]:
    """Where cases send the uninfected, if that looks like an illness and not like quarantine or vaccination.

    It does if people go on from there to a further stage, or if they are a population with no other cases.
    """
    routes = routes_of(causes)
    caused = [f for f in causes if f.source and causes[f] & infected and f.source not in infected]
    susceptible = {flow.source for flow in caused}
    stages = usual | {source for source, target in routes if target and target not in susceptible}
    with_cases = reachable(infected, routes + backwards(routes))
    entered = {flow.target for flow in caused if flow.target} - infected - susceptible
    return sorted(name for name in entered if name in stages or name not in with_cases)


@lru_cache(maxsize=256)
def other_populations(flows: tuple[Flow, ...], compartments: tuple[str, ...], vectors: bool) -> list[str]:
    """Those that may not be people: what others only produce, and (if `vectors`) what only others infect."""
    causes, circles, _ = spread(flows, compartments, frozenset())
    infected, groups = set().union(*circles), populations(compartments, routes_of(causes))

    def causes_within(group: list[str], by_birth: bool) -> set[str]:
        return set().union(*(causes[f] for f in causes if f.target in group and by_birth != bool(f.source)))

    at_risk = [group for group in groups if causes_within(group, by_birth=False) & infected]
    people, found = {name for group in at_risk for name in group}, []
    for group in groups:
        makers, infectors = causes_within(group, by_birth=True), causes_within(group, False) & infected
        is_made = group not in at_risk and makers & people and not makers & {*group}
        if is_made or (vectors and infectors & people and not infectors & {*group}):
            found.append(group)
    # Where each population infects the other, the first is given the benefit of the doubt.
    return [name for group in found[len(found) == len(groups) :] for name in group]
