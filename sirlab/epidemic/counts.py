"""Changing an epidemic's initial counts: a larger population, other first cases, or more who are immune."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING

from sirlab.algebra.mixing import in_group
from sirlab.algebra.roles import is_infection, joined

if TYPE_CHECKING:
    from sirlab.epidemic import Epidemic


def start_names(epidemic: Epidemic) -> dict[str, str]:
    """The compartment that each of I0, S0 and the like sets, with no change to the population."""
    plain = epidemic.pooled
    sources = {flow.source for flow in joined(plain.flows) if is_infection(flow, plain.infected)}
    at_risk = sources - {"R", *plain.non_hosts}
    names = {f"{name}0": name for name in plain.initial if name in plain.infected or name in at_risk}
    return {
        key: name
        for key, name in names.items()
        if key not in epidemic.parameters and key not in epidemic.members
    }


def immune(epidemic: Epidemic) -> str:
    """The compartment that takes the people whom S0 leaves out: R, or else the first that cases end in."""
    plain = epidemic.pooled
    ends = [flow.target for flow in joined(plain.flows) if flow.source in plain.infected]
    ends = [name for name in ["R", *ends] if name in plain.hosts and name not in plain.infected]
    for name in ends:
        if name and f"{name}0" not in start_names(epidemic):
            return name
    raise ValueError(
        "S0 moves people between the susceptible and the immune, but this epidemic has no compartment of "
        "immune people, such as R. To change the population, use N."
    )


def with_susceptible(
    epidemic: Epidemic, initial: Mapping[str, float], name: str, count: float
) -> dict[str, float]:
    """The counts with people moved between a susceptible compartment and the immune, each in their group."""
    pairs = dict(zip(epidemic.members[name], epidemic.members[immune(epidemic)], strict=True))
    change = count - math.fsum(initial[each] for each in pairs)
    if change < 0:
        pairs = {R: S for S, R in pairs.items()}
    givers = {each: initial[each] for each in pairs.values()}
    if (left := math.fsum(givers.values()) - abs(change)) < -1e-9 * count:
        raise ValueError(
            f"{name}0 = {count:.12g} is too many: only {count + left:.12g} people are susceptible or immune. "
            "To change the population, use N."
        )
    kept = resized(givers, max(left, 0))
    return {**initial, **kept} | {
        taker: initial[taker] + givers[giver] - kept[giver] for taker, giver in pairs.items()
    }


def recounted(epidemic: Epidemic, counts: Mapping[str, float], total: float | None) -> dict[str, float]:
    """The initial counts with some changed. Given a total, the other uninfected hosts make up the rest."""
    initial, fixed = dict(epidemic.initial), {*epidemic.infected}
    for name, count in counts.items():
        initial |= resized(_weights(epidemic, name), count)
        fixed |= {*epidemic.members[name]}
    if total is None:
        return initial
    groups = {hosts[0]: hosts for hosts in _hosts_by_group(epidemic)}
    sizes = resized({k: math.fsum(epidemic.initial[X] for X in hosts) for k, hosts in groups.items()}, total)
    for key, hosts in groups.items():
        initial |= resized({name: initial[name] for name in hosts}, sizes[key], fixed)
    return initial


def resized(counts: Mapping[str, float], total: float, fixed: Collection[str] = ()) -> dict[str, float]:
    """Scale the counts that are not fixed until all add up to `total`. Whole counts stay whole."""
    free = {name: count for name, count in counts.items() if name not in fixed}
    taken = math.fsum(count for name, count in counts.items() if name in fixed)
    if taken > total or (not free and taken != total):
        raise ValueError(
            f"The {taken:.12g} people in {', '.join(name for name in counts if name in fixed)} do not fit a "
            f"population of N = {total:.12g}, which includes them. Change one of the two."
        )
    if len(free) == 1:
        return {**counts, **dict.fromkeys(free, total - taken)}
    is_whole = all(float(count).is_integer() for count in (total, *counts.values()))
    scale = (total - taken) / (sum(free.values()) or 1)
    scaled = {name: math.floor(count * scale) if is_whole else count * scale for name, count in free.items()}
    if free:
        largest = max(free, key=free.__getitem__)
        scaled[largest] = max(0, scaled[largest] + total - taken - sum(scaled.values()))
    return {**counts, **scaled}


def _hosts_by_group(epidemic: Epidemic) -> list[list[str]]:
    if not (strata := epidemic.strata):
        return [list(epidemic.hosts)]
    inner = _hosts_by_group(strata.plain)
    return [[in_group(name, label) for name in hosts] for label in strata.labels.values() for hosts in inner]


def _weights(epidemic: Epidemic, name: str) -> dict[str, float]:
    """How a total is shared among groups: as it is now, or else by size. New first cases join one group."""
    now, strata = {X: epidemic.initial[X] for X in epidemic.members[name]}, epidemic.strata
    if any(now.values()) or not strata or len(now) == 1:
        return now
    is_case = next(iter(now)) in epidemic.infected
    return {
        in_group(X, strata.labels[group]): (weight or 1) * (group == strata.first if is_case else size)
        for group, size in epidemic.groups.items()
        for X, weight in _weights(strata.plain, name).items()
    }
