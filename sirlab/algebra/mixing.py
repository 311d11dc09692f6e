"""A flow's rate within one of several groups.

Each person keeps the rate per person of the plain epidemic. A count in it means the total over all groups,
or the group's own count if the groups never meet. With a contact matrix, the force of infection is worked
out within each group j, and someone in group i meets the sum over j of contacts[i][j] times that force.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import sympy as sp

from sirlab.algebra.flows import divided, per_capita
from sirlab.algebra.notation import N
from sirlab.algebra.roles import is_infection, vanishes, zeros
from sirlab.algebra.system import System

if TYPE_CHECKING:
    from sirlab.epidemic import Flow

_BRANCHES = sp.Add | sp.Min | sp.Max | sp.Piecewise | sp.Tuple


def in_group(name: str, label: str) -> str:
    return f"{name}_{label}"


@dataclass
class Mixing:
    """How the group with this label meets the others. All the mappings go by label."""

    plain: System
    label: str
    sizes: Mapping[str, sp.Expr]  # what N means within each group
    contacts: Mapping[str, sp.Expr] | None  # this group's row of the matrix, or None for homogeneous mixing
    apart: bool  # whether no group meets another, as with towns
    proportion: sp.Expr  # this group's part of a birth rate that is not per person
    own_parameters: frozenset[sp.Symbol]  # those that have a value for this group
    add_up: Callable[..., sp.Expr] = sp.Add

    def __post_init__(self) -> None:
        self.counts = (N, *map(sp.Symbol, self.plain.compartments))
        self.cases = {*map(sp.Symbol, self.plain.infected)}
        # A parameter that is a rate per person in one flow, as mu is in mu*S, is not a number of people.
        hazards = [per_capita(flow) for flow in self.plain.flows if flow.source and self.own_parameters]
        self.own_numbers = self.own_parameters.difference(*(sp.Add.make_args(each) for each in hazards))

    def flow(self, flow: Flow) -> Flow:
        """This group's copy of a flow."""
        terms = [flow.rate] if flow.source else sp.Add.make_args(flow.rate)
        rate = sp.Add(*(self._part(term, flow) for term in terms))
        own = {each: sp.Symbol(in_group(each.name, self.label)) for each in self.own_parameters}
        source, target = (end and in_group(end, self.label) for end in (flow.source, flow.target))
        return flow.changed(source=source, target=target, rate=rate.xreplace(own))

    def _part(self, rate: sp.Expr, flow: Flow) -> sp.Expr:
        """This group's part of a rate."""
        people = sp.Symbol(flow.source) if flow.source else self._parents(rate)
        cases = self.cases - (people or sp.S.One).free_symbols
        no_cases = zeros(case.name for case in cases)
        terms = (term for part in (rate, *rate.atoms(sp.Rel)) for term in self._terms(part))
        found = (self._is_own_number(term, people, no_cases, flow) for term in terms)
        is_own = (self.apart and rate.has(*self.counts)) or bool(self.own_numbers and any(found))
        read = self._within if is_own else self._totals
        if people is None:
            return read(rate) if is_own else self.proportion * read(rate)

        # A test, such as I > 100, is not mixed, and nor is any part of the rate that needs no cases.
        tests = {test: sp.Dummy() for test in rate.atoms(sp.Rel)}
        forces = []

        def mixed(part: sp.Basic) -> sp.Basic:
            if not part.has(*cases):
                return read(part)
            if isinstance(part, sp.Expr) and vanishes(part, no_cases):
                forces.append(part)
                return self._met(part)
            part = sp.expand_mul(sp.piecewise_fold(part), deep=False) if part.is_Mul else part
            return part.func(*map(mixed, part.args)) if isinstance(part, _BRANCHES) else read(part)

        hazard = mixed(divided(rate, people).xreplace(tests))
        needs_cases = is_infection(flow, self.plain.infected) and rate.xreplace(tests).has(*cases)
        if self.contacts and needs_cases and not forces and not self.apart:
            raise ValueError(
                f"contacts weigh the force of infection, but no part of {flow!r} falls to 0 with the "
                "cases. Write infection from outside as a term of its own, as in beta*S*I/N + imports*S."
            )
        return self._within(people) * hazard.xreplace({mask: read(test) for test, mask in tests.items()})

    def _met(self, force: sp.Expr) -> sp.Expr:
        if self.contacts is None:
            return self._totals(force)
        constant, force = force.as_independent(*self.counts, as_Add=False)
        terms = [often * self._within(force, label) for label, often in self.contacts.items() if often != 0]
        return constant * (sp.Add if self.apart else self.add_up)(*terms)

    def _within(self, node: sp.Basic, label: str | None = None) -> sp.Basic:
        label = label or self.label
        return _as_read_in(label, node, self.counts, self.sizes[label])

    def _totals(self, node: sp.Basic) -> sp.Basic:
        counts = node.free_symbols & {*self.counts} - {N}
        return node.xreplace({X: self.add_up(*(self._within(X, k) for k in self.sizes)) for X in counts})

    def _parents(self, births: sp.Expr) -> sp.Expr | None:
        """Those who cause a birth rate, as N does in mu*N. The young join their group."""
        sums = [x for x in sp.ordered(births.atoms(sp.Add)) if all(term.has(*self.counts) for term in x.args)]
        found = [x for x in (*self.counts, *sums) if vanishes(births, {x: sp.S.Zero}) and births != 0]
        return min(found, key=lambda x: not x.has(*{*self.counts} - self.cases), default=None)

    def _terms(self, node: sp.Basic) -> Iterator[sp.Expr]:
        """The terms of a rate, of its branches, and of its tests on counts."""
        node = sp.expand_mul(node, deep=False) if node.is_Mul else node
        if isinstance(node, sp.Expr) and not isinstance(node, _BRANCHES):
            yield node
        elif not node.is_Relational or node.has(*self.counts):
            for part in node.args:
                yield from self._terms(part)

    def _is_own_number(self, term: sp.Expr, people: sp.Expr | None, no_cases: Mapping, flow: Flow) -> bool:
        """Whether a value given for this group is a number of people, such as doses a day or a capacity.

        It is then set against the group's own counts. A rate per person, or per pair, is not.
        """
        own = self.own_numbers
        factor, rest = term.as_independent(*self.counts, as_Add=False)
        if not term.has(*own) or rest == people:
            return False
        if vanishes(term, no_cases):
            if self._degree(rest) > 1 and sp.denom(factor).has(*own):
                raise ValueError(
                    f"In {flow!r}, cases from all the groups would be divided by one group's number. "
                    "If that is the population, write N in its place."
                )
            return False
        if self._degree(rest) > 0:
            return rest.has(*own) or sp.denom(factor).has(*own)
        shared = sorted(
            {x.name for x in term.free_symbols - self.own_parameters} & {*self.plain.parameters} - {"N"}
        )
        if shared and factor.has(*own):
            raise ValueError(
                f"The rate of {flow!r} may be for the whole population or for one group. "
                f"Give {', '.join(shared)} by group as well: it is then each group's own rate."
            )
        return True

    def _degree(self, node: sp.Basic) -> float:
        """The power of the population's size with which a formula grows."""
        if node.is_Pow and node.exp.is_number:
            return self._degree(node.base) * float(node.exp)
        if node.is_Mul:
            return sum(map(self._degree, node.args))
        if isinstance(node, _BRANCHES):
            return (min if isinstance(node, sp.Min) else max)(map(self._degree, node.args))
        return node in self.counts


@lru_cache(maxsize=4096)  # every group reads every other
def _as_read_in(label: str, node: sp.Basic, counts: tuple[sp.Symbol, ...], size: sp.Expr) -> sp.Basic:
    copies = {X: sp.Symbol(in_group(X.name, label)) for X in node.free_symbols & {*counts}}
    return node.xreplace(copies | {N: size})
