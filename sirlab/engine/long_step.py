"""Explaining why a step cannot be taken, and which dt would be safe."""

import itertools
import math

import numpy as np

from sirlab import limits
from sirlab.algebra.codegen import evaluate
from sirlab.algebra.system import System
from sirlab.engine.clock import SLACK


def failed_step(system: System, t_end: float, state: np.ndarray, time: float, step: float) -> ValueError:
    """The error for a step that begins in `state`. A rate that makes no sense there raises its own."""
    counts, values = np.array(state[: system.outside], dtype=float), system.values_at(time)
    system.checked_rates(counts, values, time)
    births = evaluate(system.formulas, counts, values, time)[system.source == system.outside]
    if births.size and counts.sum() + births.sum() * step > 0.99 * limits.MAX_PEOPLE:
        return ValueError(
            f"At t = {time:.6g} the counts grow too large to go on with ({counts.max():.3g} already). "
            "Check the birth rates, or end the run sooner."
        )
    hazards = _hazards(system, counts[:, None], values, time)[:, 0]
    highest = np.maximum(hazards, _highest_hazards(system, counts.sum(), time, t_end))
    worst = hazards.argmax() if hazards.max() * step > 1 else highest.argmax()
    counts[worst] = 0
    system.checked_rates(counts, values, time)  # no dt is safe for a flow that drains an empty compartment

    exits = [flow for flow in system.flows if flow.source == system.compartments[worst]]
    flows = f"{' or '.join(map(str, exits))} (rate {' + '.join(str(flow.rate) for flow in exits)})"
    if hazards[worst] * step > 1:
        problem = f"the probability of {flows} in one step is {hazards[worst] * step:.4g}, which passes 1"
        advice = "The largest safe dt is {:.3g}."
    else:  # a later stage of a Runge-Kutta step went too far
        problem, advice = f"{flows} takes a count below 0 within one step", "Try dt = {:.3g}."
    if highest.max() * step > 1e9 * max(hazards[worst] * step, 1):
        name = system.compartments[highest.argmax()]
        advice = (
            f"No dt is sure to be safe, since the rate per person has no limit as {name} empties. "
            f"Cap that rate, as in min(rate, {name}), or use GillespieModel."
        )
    safe = min(1 / highest.max(), step if hazards[worst] * step > 1 else step / 2)
    digits = 10.0 ** (2 - math.floor(math.log10(safe or 1)))
    advice = advice.format(math.floor(safe * digits + SLACK) / digits)
    return ValueError(f"dt = {step:.6g} is too long. At t = {time:.6g} {problem}. {advice}")


def _highest_hazards(system: System, total: float, time: float, t_end: float) -> np.ndarray:
    """Each compartment's highest rate of leaving over the run, with everyone in one compartment or two.

    That is where hazards are highest, as beta*I/N is when I = N.
    """
    alone = np.eye(system.outside)
    pairs = [(a + b) / 2 for a, b in itertools.combinations(alone[:20], 2)]
    states = total * np.maximum(np.column_stack([*alone, *pairs]), 1e-100)
    highest = np.zeros(system.outside)
    segments = list(itertools.islice(system.timeline.segments(t_end), 2000))
    for start, end, values in segments:
        end = end if end < math.inf else start + max(2 * time, 1000)
        moments = 1 + 2000 // len(segments) if system.formulas.depend_on_time else 0
        for moment in np.linspace(start, end, 1 + moments):
            highest = np.fmax(highest, np.fmax.reduce(_hazards(system, states, values, moment), axis=1))
    return highest


@np.errstate(all="ignore")
def _hazards(system: System, states: np.ndarray, values: np.ndarray, time: float) -> np.ndarray:
    """The rate of leaving for one person in each compartment (rows), in each of several states (columns)."""
    leaving = (system.change < 0) @ evaluate(system.formulas, states, values, time)
    return np.divide(leaving, states, out=np.zeros_like(states), where=states > 0)
