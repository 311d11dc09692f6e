"""The loops for an epidemic with many flows, which look each flow up in tables.

A loop with a line for every flow would take minutes to compile, and nobody would read it. These loops call
formula(k) for the rate of flow k instead, which shapes.py writes.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from sirlab import limits
from sirlab.algebra.codegen import Formulas
from sirlab.algebra.noise import Noise
from sirlab.algebra.system import System
from sirlab.engine.ceilings import ceilings_of
from sirlab.engine.loop import Loop
from sirlab.engine.shapes import FORMULAS, Spelling, as_shapes, spellings_of
from sirlab.engine.writing import render

FOR_GILLESPIE = 16  # flows: with more, choosing one from a tree is quicker than trying each in turn
FOR_STEPS = 40  # flows and compartments together

GILLESPIE = """
def checked(k, state, parameters, t):
    rate = formula(k, state, parameters, t)
    return rate if rate >= 0 else nan


def gillespie(first_state, parameters, t, until, waits, uniforms, times, flow_numbers):
    # Each wait is drawn from Exponential(1), and each uniform from Uniform(0, 1).
    state, tree = zeros({{ size + 1 }}), zeros({{ 2 * flows }})
    for X in range({{ size }}):
        state[X] = first_state[X]
    state[{{ size }}] = inf
    for flow in range({{ flows }}):
        tree[{{ flows }} + flow] = checked(flow, state, parameters, t)
    add_up(tree)
    events = 0
    for wait, uniform in zip(waits, uniforms):
        total = tree[1]
        if not 0 < total < inf:
            break
        t += wait / total
        if t >= until:
            break
        flow, remainder = pick(tree, uniform * total)
        % if varies
        rate = checked({{ flows }} + flow, state, parameters, t)  # the tree holds only its ceiling
        if not rate < inf:
            break
        % else
        rate = tree[{{ flows }} + flow]
        % endif
        if remainder >= rate:
            flow = -1  # thinned out: nobody moves
        elif state[SOURCE[flow]] == 0:
            break
        else:
            state[SOURCE[flow]] -= 1
            state[TARGET[flow]] += 1
            for k in range(FIRST_READER[flow], FIRST_READER[flow + 1]):  # the flows whose rates have changed
                set_rate(tree, READER[k], checked(READER[k], state, parameters, t))
        times[events], flow_numbers[events] = t, flow
        events += 1
    return events, t, state[:{{ size }}]
"""

# How the two stepped loops begin. `leaving` is the sum of the rates out of each compartment.
STEPS = """
    # A row holds the compartments, then how many people each flow has moved so far.
    state, leaving = zeros({{ size + 1 }}), zeros({{ size + 1 }})
    rates, moves, moved = zeros({{ flows }}), zeros({{ flows }}), zeros({{ flows }})
    for X in range({{ size }}):
        state[X] = first_row[X]
    state[{{ size }}] = inf
    for flow in range({{ flows }}):
        moved[flow] = first_row[{{ size }} + flow]
    for step in range(len(times) - 1):
        t = times[step]
        dt = times[step + 1] - t
        for X in range({{ size + 1 }}):
            leaving[X] = 0.0
        for flow in range({{ flows }}):
            rates[flow] = formula(flow, state, parameters, t)
            if not 0 <= rates[flow] < inf:
                return step
            leaving[SOURCE[flow]] += rates[flow]
"""

END_OF_A_STEP = """\
            state[SOURCE[flow]] -= moves[flow]
            state[TARGET[flow]] += moves[flow]
            moved[flow] += moves[flow]
            rows[step + 1, {{ size }} + flow] = moved[flow]
        for X in range({{ size }}):
            rows[step + 1, X] = state[X]
    return len(times) - 1
"""

CHAIN = """
        people = leaving[{{ size }}] * dt
        for X in range({{ size }}):
            people += state[X]
            exposure = divide(leaving[X] * dt, state[X])
            if {{ "exposure > 1.000001" if linear else "leaving[X] > 0 and state[X] == 0" }}:
                return step
            left = {{ "binomial" if linear else "leavers" }}(rng, state[X], exposure)
            later = 0.0  # `moves` first holds each exit's probability among the exits that are left
            for k in range(FIRST_EXIT[X + 1] - 1, FIRST_EXIT[X] - 1, -1):
                later += rates[EXIT[k]]
                moves[EXIT[k]] = divide(rates[EXIT[k]], later)
            for k in range(FIRST_EXIT[X], FIRST_EXIT[X + 1]):
                moves[EXIT[k]] = binomial(rng, left, moves[EXIT[k]])
                left -= moves[EXIT[k]]
        if people > {{ most_people }}:
            return step
        for k in range(FIRST_EXIT[{{ size }}], {{ flows }}):
            moves[EXIT[k]] = poisson(rng, rates[EXIT[k]] * dt)
        for flow in range({{ flows }}):
"""

SDE = """
        for X in range({{ size }}):
            if is_too_long(leaving[X] * dt, state[X], trace):
                return step
        for flow in range({{ flows }}):
            moves[flow] = rates[flow] * dt
        % if terms
        for k in range({{ terms }}):
            dW = sqrt(dt) * normals[step * {{ increments }} + INCREMENT[k]]
            moves[NOISY_FLOW[k]] += formula({{ flows }} + k, state, parameters, t) * dW
        % endif
        for flow in range({{ flows }}):
            source, target = state[SOURCE[flow]], state[TARGET[flow]]
            moves[flow], owed[flow] = cut_to_fit(moves[flow], owed[flow], rates[flow], source, target)
"""


def gillespie(system: System) -> Loop:
    rates, ceilings = system.formulas, ceilings_of(system.formulas)
    spellings: list[Spelling] = [partial(ceilings.write, rate) for rate in rates.expressions]
    if rates.depend_on_time:
        spellings += spellings_of(rates.expressions)
    symbols = [rate.free_symbols for rate in rates.expressions]
    reads = np.array([[X in used for X in rates.compartments] for used in symbols])
    first, readers = _lists((reads @ np.abs(system.change)).T > 0)
    tables = {"FIRST_READER": first, "READER": readers}
    formulas = replace(rates, parameters=ceilings.parameters)
    return _loop(GILLESPIE, system, formulas, spellings, tables, varies=rates.depend_on_time)


def binomial_chain(system: System, linear: bool) -> Loop:
    first, exits = _lists(np.arange(system.outside + 1)[:, None] == system.source)
    template = f"def binomial_chain(first_row, parameters, times, rows, rng):{STEPS}{CHAIN}{END_OF_A_STEP}"
    formulas, tables = system.formulas, {"FIRST_EXIT": first, "EXIT": exits}
    most_people = f"{limits.MAX_PEOPLE:.0e}"
    return _loop(
        template,
        system,
        formulas,
        spellings_of(formulas.expressions),
        tables,
        linear=linear,
        most_people=most_people,
    )


def euler_maruyama(system: System, noise: Noise, formulas: Formulas) -> Loop:
    first_line = "def euler_maruyama(first_row, parameters, times, rows, normals, owed, trace):"
    position = {increment: k for k, increment in enumerate(noise.increments)}
    tables = {
        "NOISY_FLOW": np.array([term.flow for term in noise.terms], np.intp),
        "INCREMENT": np.array([position[term.increment] for term in noise.terms], np.intp),
    }
    sizes = {"terms": len(noise.terms), "increments": len(noise.increments)}
    template = f"{first_line}{STEPS}{SDE}{END_OF_A_STEP}"
    return _loop(template, system, formulas, spellings_of(formulas.expressions), tables, **sizes)


def _lists(members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The true columns of each row, all in one list, and where each row's part of the list begins."""
    return np.append(0, members.sum(axis=1).cumsum()), np.nonzero(members)[1].copy()


def _loop(
    template: str,
    system: System,
    formulas: Formulas,
    spellings: Sequence[Spelling],
    tables: dict[str, np.ndarray],
    **values: object,
) -> Loop:
    shapes, slots = as_shapes(formulas, spellings)
    tables |= slots | {"SOURCE": system.source, "TARGET": system.target}
    values |= {"size": system.outside, "flows": len(system.flows)}
    return Loop(render(FORMULAS + template.lstrip(), **shapes, **values), tables)
