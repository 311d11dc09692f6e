"""Two things that a loop does with arrays, each in the way that is quickest for Python and for numba."""

from typing import Any

import numpy as np


def zeros(size: int) -> Any:
    return [0.0] * size


def set_row(rows: np.ndarray, row: int, values: tuple[float, ...]) -> None:
    rows[row] = values


def _set_each_column(rows: np.ndarray, row: int, values: tuple[float, ...]) -> None:
    """numba takes seconds to compile the assignment of a whole row."""
    for column in range(len(values)):
        rows[row, column] = values[column]


ONCE_COMPILED = {"zeros": np.zeros, "set_row": _set_each_column}
