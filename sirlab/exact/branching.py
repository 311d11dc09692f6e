"""The start of an outbreak as a branching process: while cases are few, each acts on its own."""

from typing import Any

import numpy as np
import sympy as sp

from sirlab.algebra.roles import populations
from sirlab.epidemic import Epidemic
from sirlab.exact import reading
from sirlab.exact.mass_action import NEVER, MassAction, largest_fixed_point, reached
from sirlab.exact.reading import NotCovered, formula

CRITICAL = 1 + 1e-13  # a reproduction number of 1, allowing for rounding
MAX_DRIFT = 0.01  # how much the rates may change by themselves during one infection


def outbreak_probability(epidemic: Epidemic | Any) -> float:
    """The probability that the first cases start a major outbreak, in the limit of a large population.

    For SIR, SIS and SEIR it is 1 - (1/R)^I0, or 0 if R <= 1, where R is R0 times the proportion
    who are not immune at the start. With several types of case, each has its own extinction probability.
    A Reed-Frost model, or its epidemic, gets the answer for its binomial offspring.
    """
    epidemic = reading.as_epidemic(epidemic)
    instead = "GillespieModel(epidemic).run_many(1000, t_end), and count the major outbreaks"
    with formula("outbreak_probability", epidemic, instead):
        reading.require_whole_people(epidemic, epidemic.infected)
        first_cases = np.array([epidemic.initial[name] for name in epidemic.infected], dtype=float)
        if reed_frost := reading.reed_frost_probability(epidemic):
            survival = _reed_frost_survival(reed_frost[0], epidemic.initial[reed_frost[1]])
        else:
            survival = _survival(epidemic)
    present = first_cases > 0
    with np.errstate(divide="ignore"):
        return abs(float(np.expm1(first_cases[present] @ np.log1p(-survival[present]))))


def _survival(epidemic: Epidemic) -> np.ndarray:
    """For one case in each infected compartment, the probability u that its line of infection never ends."""
    rates = reading.constant_rates(epidemic)
    before = _before_infection(epidemic, list(rates))
    uninfected = {sp.Symbol(k): reading.rational(v) for k, v in before.items() if k not in epidemic.infected}
    hazards = reading.hazards(epidemic, rates, hold_totals=True)
    infections = {
        k: each.xreplace(uninfected) for k, each in hazards.items() if k[0] not in epidemic.infected
    }
    system = MassAction.of(epidemic, hazards | infections)
    _require_steady(epidemic, before, duration=system.time_spent.sum(axis=0).max())

    susceptible = np.array([before.get(source, 1.0) for source in system.sources])
    births = (system.entry * susceptible) @ system.contact  # [new case, its infector]
    leaving = system.V.diagonal()
    births += np.diag(births.sum(axis=0) * (leaving == NEVER))  # a case that infects for ever is its own line
    moves = np.diag(leaving) - system.V
    involved = reached(births + moves > 0, system.first_cases > 0)
    next_generation = (births @ system.time_spent)[np.ix_(involved, involved)]
    if np.abs(np.linalg.eigvals(next_generation)).max(initial=0) <= CRITICAL:
        return np.zeros(len(leaving))

    def after_one_event(u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # Which comes first: the case infects someone whose line never ends, or it leaves its compartment.
        founding = u @ births
        probability = (founding + u @ moves) / (founding + leaving)
        return probability, (births.T * (1 - probability)[:, None] + moves.T) / (founding + leaving)[:, None]

    spreading = reached((births + moves).T > 0, births.any(axis=0))
    return largest_fixed_point(after_one_event, (involved & spreading).astype(float))


def _reed_frost_survival(p: float, S0: float) -> np.ndarray:
    """u = 1 - (1 - p u)^S0, since a case infects Binomial(S0, p) others."""
    if p * S0 <= CRITICAL:
        return np.zeros(1)

    def next_generation(u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return -np.expm1(S0 * np.log1p(-p * u)), np.diag(S0 * p * (1 - p * u) ** (S0 - 1))

    return np.ones(1) if p == 1 else largest_fixed_point(next_generation, np.ones(1))


def _before_infection(epidemic: Epidemic, routes: list[reading.Route]) -> dict[str, float]:
    """The initial counts, with the first cases put back among the susceptibles of their group."""
    infected, initial = epidemic.infected, epidemic.initial
    susceptible = {source for source, target in routes if target in infected and source not in infected}
    state = {name: 0.0 if name in infected else float(count) for name, count in initial.items()}
    for group in populations(initial, routes):
        cases = sum(initial[name] for name in group if name in infected)
        pool = sum(initial[name] for name in group if name in susceptible)
        for name in susceptible.intersection(group) if pool else ():
            state[name] += cases * (initial[name] / pool)
    return state


def _require_steady(epidemic: Epidemic, before: dict[str, float], duration: float) -> None:
    """Refuse if births, waning or vaccination change the rates while the outbreak is still small."""
    system, state = epidemic.system, np.array(list(before.values()))
    of_cases = (system.is_infected[system.source] | system.is_infected[system.target]) > 0
    drift = system.change @ np.where(of_cases, 0, system.rates(state, 0.0))
    if not np.abs(drift).max() > 1e-14 * state.sum() / duration:
        return
    moment = min(1e-4 * duration, 1e-4 * state.sum() / np.abs(drift).max())
    trace = 1e-12 * state.sum() * system.is_infected[:-1]
    now, soon = (system.rates(state + trace + drift * time, 0.0)[of_cases] for time in (0, moment))
    if np.abs(soon - now).max(initial=0) > max(MAX_DRIFT * moment / duration, 1e-12) * now.max(initial=0):
        changing = ", ".join(name for name, change in zip(before, drift, strict=True) if change)
        raise NotCovered(
            f"the rate of infection drifts, as {changing} would change even with nobody infected"
        )
