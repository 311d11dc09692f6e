"""Checks on the counts that a model starts from."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from sirlab import limits
from sirlab.epidemic import Epidemic
from sirlab.validation import number, shown

if TYPE_CHECKING:
    from sirlab.models.base import Model


def check_whole_people(model: str, epidemic: Epidemic) -> None:
    others = "ODEModel, DTMCModel or SDEModel"
    for name, count in epidemic.initial.items():
        if count % 1:
            raise ValueError(
                f"{model} counts whole people, but {name} starts at {count:.12g}. "
                "Round the counts, as with epidemic.replace(**{name: round(count) for name, count in "
                f"epidemic.initial.items()}}), or use {others}."
            )
    if epidemic.system.total > limits.MAX_PEOPLE:
        raise ValueError(
            f"{model} counts whole people, up to {limits.MAX_PEOPLE:.0e} in all, but this epidemic has "
            f"{epidemic.system.total:.6g}. Use fewer people, or {others}."
        )


def checked_stretch(model: Model, start: Any, end: Any, rng: Any) -> tuple[float, float, Any]:
    start = float(number("start", start, minimum=0))
    if (model.stochastic or rng is not None) and not isinstance(rng, np.random.Generator):
        raise ValueError(
            f"rng must be a random number generator, not {shown(rng)}. Make one with "
            "numpy.random.default_rng(1), and give the same one to every call."
        )
    return start, float(number("end", end, minimum=start)), rng or np.random.default_rng(0)


def checked_states(model: Model, states: Any) -> np.ndarray:
    """The states as a table of floats."""
    names = model.epidemic.compartments
    try:
        counts = np.atleast_2d(np.array(states, dtype=float))
    except (TypeError, ValueError):
        counts = np.empty(0)
    if counts.shape[1:] != (len(names),) or [*getattr(states, "columns", names)] != [*names]:
        raise ValueError(
            f"Each row of states needs a count for each of {', '.join(names)}, in that order, "
            f"not {shown(states)}."
        )
    most = limits.MAX_PEOPLE / len(names) if model.whole_people else 1e200
    is_fine = (counts >= 0) & (counts <= most)
    if model.whole_people:
        is_fine &= counts == np.floor(counts)
    if not is_fine.all():
        row, column = np.argwhere(~is_fine)[0]
        kind = f"a whole number from 0 to {most:.1e}" if model.whole_people else "finite, and 0 or more"
        raise ValueError(
            f"Row {row} of states has {names[column]} = {counts[row, column]:.12g}. In "
            f"{type(model).__name__} a count must be {kind}."
        )
    return counts
