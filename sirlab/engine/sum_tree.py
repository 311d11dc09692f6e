"""Choosing one of many rates in proportion to its size, in a few steps.

A tree is one array. The rates come last, from the entry first_rate(tree) on. Every earlier entry k is the
sum of its eight children, the entries 8k + 1 to 8k + 8. So tree[0] is the total.
"""

from typing import Any

import numpy as np


def empty_trees(count: int, rates: int) -> np.ndarray:
    """A row for each tree."""
    return np.zeros((count, 8 * (rates // 7 + 1) + 1))


def pick(tree: Any, uniform: float) -> int:
    """Start at the total, and keep going to the child that holds a random point of it."""
    point, entry, first_rate = uniform * tree[0], 0, len(tree) >> 3
    while entry < first_rate:
        first = entry = 8 * entry + 1
        before = end = 0.0
        for child in range(7):
            end += tree[first + child]
            if end <= point:
                before, entry = end, first + child + 1
        point -= before
    return entry - first_rate


def rate_of(tree: Any, which: int) -> float:
    return tree[(len(tree) >> 3) + which]


def set_rate(tree: Any, which: int, rate: float) -> None:
    entry = (len(tree) >> 3) + which
    change = rate - tree[entry]
    tree[entry] = rate
    while entry and change:
        entry = (entry - 1) >> 3
        tree[entry] += change
        if tree[entry] < -change / 64:  # little is left but rounding errors, so add the children up afresh
            tree[entry] = 0.0
            for child in range(8 * entry + 1, 8 * entry + 9):
                tree[entry] += tree[child]
