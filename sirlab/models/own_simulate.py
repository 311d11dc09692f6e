"""Running to the end, and moving states on, for a subclass that has its own `simulate`."""

from __future__ import annotations

import copy
import math
from typing import TYPE_CHECKING

import numpy as np

from sirlab import limits
from sirlab.results import Trajectory
from sirlab.results.trajectory import agrees, first_rows, rows_with_flows

if TYPE_CHECKING:
    from sirlab.models.base import Model

HORIZONS = 16, 128, 1024, 8192  # units of time


def to_the_end(model: Model, rng: np.random.Generator) -> Trajectory:
    """Simulate for longer and longer, on the same random numbers, until nobody is infected."""
    step, run = getattr(model, "dt", None) or 1.0, None
    for horizon in HORIZONS:
        limits.check_size(steps := math.ceil(horizon / step), model.epidemic.system.columns)
        longer = model._simulated(step * np.arange(steps + 1.0), copy.deepcopy(rng))
        if run is not None and not agrees(run, longer, slice(-1, None), 1e-9):
            raise ValueError(  # to try again until one ends would favour short outbreaks
                f"{type(model).__name__}.simulate gives another outbreak when it is given later times, so it "
                "cannot be run on to the end. Give t_end, as in run(100)."
            )
        run = longer
        if (clear := np.flatnonzero(sum(run[name] for name in model.epidemic.infected) == 0)).size:
            return first_rows(run, clear[0] + 1)
    raise limits.never_ends(f"it is still present at t = {HORIZONS[-1]}")


def final_size(model: Model, rng: np.random.Generator) -> int:
    return to_the_end(model, rng).final_size()


def advance(
    model: Model, states: np.ndarray, start: float, end: float, rng: np.random.Generator
) -> np.ndarray:
    """Each state becomes the initial counts of a run of its own."""
    epidemic, rows = model.epidemic, []
    if start and (
        epidemic.system.formulas.depend_on_time or epidemic.system.timeline.segment_at(0).end < end
    ):
        raise ValueError(
            f"{type(model).__name__}.simulate always starts at t = 0, and these rates change with time, so "
            f"start must be 0, not {start:g}. Define moves or next_event in place of simulate."
        )
    for state in states.tolist():
        counts = dict(zip(epidemic.compartments, state, strict=True))
        restarted = model.replace(epidemic=epidemic.replace(**counts))
        rows.append(rows_with_flows(restarted._checked_run(np.array([0.0, end - start]), rng))[-1])
    return np.array(rows)
