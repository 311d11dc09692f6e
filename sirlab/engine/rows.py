"""The rows that a loop works on: one for each run in progress.

A row starts as a result's row does: the compartments, then how many people each flow has moved so far. Next
comes the world outside, which holds as many people as may still be born. Last are the loop's notes.
"""

from typing import Any

import numpy as np

from sirlab.algebra.system import System


def starting_rows(system: System, states: np.ndarray, most_people: float, notes: int) -> np.ndarray:
    runs = np.zeros((len(states), system.columns + 1 + notes))
    runs[:, : system.outside] = states
    runs[:, system.columns] = most_people - runs.sum(axis=1)
    return runs


def ends_of_flows(system: System) -> tuple[list[int], list[int]]:
    """Where in a row each flow's source is, and its target."""
    places = np.append(np.arange(system.outside), system.columns)
    return places[system.source].tolist(), places[system.target].tolist()


def set_row(rows: Any, row: int, values: Any, width: int) -> None:
    rows[row] = values[:width]
