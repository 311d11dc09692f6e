"""Groups, such as ages or towns: a copy of each compartment and flow for every group.

The result is an ordinary Epidemic, with compartments such as I_young and I_old. `Strata` remembers how it
was made, so that results can add the copies up again.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from sirlab.algebra.infection import idle, infected_in
from sirlab.algebra.mixing import Mixing, in_group
from sirlab.algebra.notation import N
from sirlab.algebra.numerics import slopes
from sirlab.algebra.rate_text import is_name
from sirlab.algebra.roles import names_in
from sirlab.algebra.threshold import as_it_is
from sirlab.epidemic.counts import resized
from sirlab.epidemic.flow import Flow
from sirlab.epidemic.tables import Matrix, checked_matrix, checked_parameters, checked_sizes, right_way_round
from sirlab.validation import one_of

if TYPE_CHECKING:
    from sirlab.epidemic import Epidemic


@dataclass(frozen=True)
class Strata:
    plain: Epidemic  # as it was before it had these groups
    labels: dict[str, str]  # each group's name, and what it adds to a compartment's: "0-19" adds _0_19
    first: str  # the group that holds the first cases
    contacts: Matrix | None
    moves: Matrix | None

    @cached_property
    def members(self) -> dict[str, tuple[str, ...]]:
        """The compartments that make up each total."""
        return {name: self.copies(parts) for name, parts in self.plain.members.items()}

    @property
    def apart(self) -> bool:
        """Whether people meet only their own group."""
        rows = enumerate(self.contacts or ())
        return bool(self.contacts) and all(x == 0 for i, row in rows for j, x in enumerate(row) if i != j)

    def copies(self, names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(in_group(name, label) for label in self.labels.values() for name in names)

    def infected(self, parameters: Mapping[str, Any]) -> tuple[str, ...]:
        """The infected compartments of the plain epidemic, in every group. A flow is off if it is in all."""
        plain, values = self.plain, {}
        for name in plain.parameters:
            found = {parameters.get(copy, parameters.get(name)) for copy in self.copies((name,))}
            values[name] = found.pop() if len(found) == 1 else None
        return self.copies(infected_at(plain, values))

    def part(self, whole: Epidemic, groups: list[str]) -> Epidemic:
        """The plain epidemic, with the people of these groups. It says what a result's counts mean."""
        labels = [self.labels[group] for group in groups]
        values: dict[str, Any] = {
            name: math.fsum(whole.initial[in_group(name, label)] for label in labels)
            for name in self.plain.compartments
        }
        for name, value in self.plain.parameters.items():
            own = whole.parameters.get(in_group(name, labels[0]), value)
            values[name] = whole.parameters.get(name, own)
        return self.plain.replace(**values)


def infected_at(epidemic: Epidemic, parameters: Mapping[str, Any]) -> tuple[str, ...]:
    """Who the flows show to be infected at these parameters. One that is left out turns no flow off."""
    if epidemic.strata:
        return epidemic.strata.infected(parameters)
    return infected_in(epidemic.flows, epidemic.compartments, idle(parameters))


def stratified(
    plain: Epidemic, groups: Any, contacts: Any, first_cases: Any, parameters: Any, moves: Any, transpose: Any
) -> dict[str, Any]:
    """All that the stratified epidemic is made from."""
    sizes = checked_sizes(groups)
    first = max(sizes, key=sizes.__getitem__) if first_cases is None else str(first_cases)
    contacts, moves = checked_matrix("contacts", contacts, sizes), checked_matrix("moves", moves, sizes)
    contacts = contacts and right_way_round(contacts, sizes, transpose)
    in_matrices = {x.name for row in (*(contacts or ()), *(moves or ())) for e in row for x in e.free_symbols}
    shared, by_group = checked_parameters(parameters, plain, sizes, in_matrices)
    strata = Strata(
        plain, _labels(sizes, [*plain.members, *shared]), one_of("first_cases", first, sizes), contacts, moves
    )

    total = math.fsum(sizes.values())
    if shared.get("N") == plain.population:
        shared["N"] = total
    elif "N" in shared and "N" not in (parameters or {}) and not math.isclose(total, plain.population):
        raise ValueError(
            f"The groups hold {total:.12g} people, not {plain.population:.12g}, but N is a parameter with a "
            f"value of its own. Give its new value: parameters={{'N': {total:.12g}}}."
        )
    elif contacts is None and "N" not in shared and total != plain.population:
        _require_same_force(plain, total)
    for name, values in by_group.items():
        shared |= {in_group(name, strata.labels[group]): value for group, value in values.items()}
        if len(values) == len(sizes):
            del shared[name]

    infected = plain.named["infected"]
    return {
        "flows": _flows_within(strata, sizes, by_group) + _flows_between(strata),
        "parameters": shared,
        "initial": _initial(strata, sizes),
        "named": {
            "infected": infected and strata.copies(infected),
            "non_hosts": strata.copies(plain.non_hosts),
        },
        "time_unit": plain.time_unit,
        "strata": strata,
    }


def _require_same_force(plain: Epidemic, total: float) -> None:
    """With no matrix the totals are the plain epidemic's, so a new population must not change the spread."""
    found, system = [], plain.system
    for scale in 1, total / (plain.population or total):
        counts = {X: count * scale if X in plain.hosts else count for X, count in plain.initial.items()}
        scaled = as_it_is(replace(system, initial=counts))
        found.append(slopes(scaled, scaled.start, 0)[system.infected_change > 0] @ system.is_infected[:-1])
    if not np.allclose(found[0], found[1], rtol=0.02, atol=0, equal_nan=True):
        raise ValueError(
            f"The groups hold {total:.12g} people, not {plain.population:.12g}, and with these rates R0 "
            f"changes with the population. Make the plain epidemic that size first, with "
            f"epidemic.replace(N={total:.12g}), and choose its rates for that size."
        )


def _labels(sizes: Mapping[str, float], names: list[str]) -> dict[str, str]:
    """The letters and digits of each group's name, or else its number, if that keeps all names apart."""
    words = ["".join(c if is_name(f"_{c}") else " " for c in group) for group in sizes]
    labels = ["_".join(word.split()) for word in words]
    for attempt in itertools.count():
        copies = [in_group(name, label) for name in names for label in labels]
        if all(labels) and len({*names, *copies}) == len(names) + len(copies):
            break
        labels = [f"{'g' * attempt}{number}" for number in range(1, len(sizes) + 1)]
    return dict(zip(sizes, labels, strict=True))


def _initial(strata: Strata, sizes: dict[str, float]) -> dict[str, float]:
    """One group holds the first cases. Other hosts fill each group, and other non-hosts are shared out."""
    plain, initial = strata.plain, dict[str, float]()
    ill = sum(plain.initial[name] for name in plain.infected if name in plain.hosts)
    if ill > sizes[strata.first]:
        raise ValueError(
            f"The {ill:g} first cases do not fit in the group {strata.first!r}, of size "
            f"{sizes[strata.first]:g}. Name a larger group in first_cases, or start with fewer: "
            "epidemic.replace(I0=...)."
        )
    # Each group draws on those who are left, so that rounding to whole people does not change the totals.
    left = resized({name: plain.initial[name] for name in plain.hosts}, sum(sizes.values()), plain.infected)
    shared_out = {name: resized(sizes, plain.initial[name]) for name in plain.non_hosts}
    for group, label in strata.labels.items():
        cases = {name: plain.initial[name] if group == strata.first else 0 for name in plain.infected}
        counts = resized({name: cases.get(name, left[name]) for name in left}, sizes[group], fixed=cases)
        left = {name: max(left[name] - counts[name], 0) for name in left}
        counts |= {name: cases.get(name, parts[group]) for name, parts in shared_out.items()}
        initial |= {in_group(name, label): counts[name] for name in plain.compartments}
    return initial


def _flows_within(strata: Strata, sizes: dict[str, float], by_group: Mapping[str, Any]) -> list[Flow]:
    plain, labels = strata.plain, list(strata.labels.values())
    exact = [sp.Rational(str(size)) for size in sizes.values()]
    proportions = {label: size / sum(exact) for label, size in zip(labels, exact, strict=True)}
    totals = {label: sp.Add(*(sp.Symbol(in_group(X, label)) for X in plain.hosts)) for label in labels}
    if "N" in plain.parameters:
        totals = {label: proportion * N for label, proportion in proportions.items()}
    flows, apart = list[Flow](), strata.apart
    cases_cause_a_flow = any(names_in(f) & {*plain.infected} - {f.source} for f in plain.flows)
    if strata.contacts and not apart and not cases_cause_a_flow:
        raise ValueError(
            "contacts would change nothing, since cases cause no flow. "
            f"The infected compartments are: {', '.join(plain.infected) or 'none'}."
        )
    for i, (group, label) in enumerate(strata.labels.items()):
        contacts = None if strata.contacts is None else dict(zip(labels, strata.contacts[i], strict=True))
        own = frozenset(sp.Symbol(name) for name, values in by_group.items() if group in values)
        mixing = Mixing(plain.system, label, totals, contacts, apart, proportions[label], own)
        flows += map(mixing.flow, plain.flows)
    return flows


def _flows_between(strata: Strata) -> list[Flow]:
    """Hosts move in every compartment. Non-hosts stay where they are."""
    labels, flows = list(strata.labels.values()), []
    for i, j in itertools.permutations(range(len(strata.moves or ())), 2):
        if strata.moves and (rate := strata.moves[i][j]) != 0:
            for name in strata.plain.hosts:
                source, target = in_group(name, labels[i]), in_group(name, labels[j])
                flows.append(Flow(source, target, rate * sp.Symbol(source)))
    return flows
