"""Where a count is highest."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sirlab.algebra.codegen import evaluate

if TYPE_CHECKING:
    from sirlab.results.trajectory import Trajectory


class Peak(NamedTuple):
    """When a count is highest, and how high it is then. For an ensemble, each is an array over the runs."""

    time: Any
    count: Any  # type: ignore[assignment]


def highest_row(run: Trajectory, compartment: str | None = None) -> Peak:
    """The peak as a figure of these rows shows it."""
    counts = run._sum_of(_columns_of(run, compartment))
    row = counts.argmax()
    return Peak(run.t[row].item(), counts[row].item())


def crest(run: Trajectory, compartment: str | None) -> Peak:
    """The peak of an ODE's solution: the point beside the highest row where the slope is 0."""
    assert run.epidemic
    peak, names, system = highest_row(run, compartment), _columns_of(run, compartment), run.epidemic.system
    gains, row = np.isin(system.compartments, names) @ system.change, int(run.t.searchsorted(peak.time))
    for k in range(max(row - 1, 0), min(row + 1, len(run) - 1)):
        ends = run.t[k : k + 2]
        rates = evaluate(system.formulas, run._rows[k : k + 2].T, system.values_at(ends.mean()), ends)
        rising, falling = gains @ rates
        if rising > 0 > falling:
            wait = (ends[1] - ends[0]) * rising / (rising - falling)
            count = run._sum_of(names)[k] + rising * wait / 2
            return Peak(float(ends[0] + wait), max(float(count), peak.count))
    return peak


def _columns_of(run: Trajectory, compartment: str | None) -> tuple[str, ...]:
    return run._cases() if compartment is None and "I" not in run else run._members(compartment or "I")
