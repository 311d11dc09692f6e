"""Hiding a library's warning for a moment."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any


@contextmanager
def ignoring(category: type[Warning]) -> Iterator[None]:
    """Add one filter, and take it out again.

    `warnings.catch_warnings` puts back a whole list of filters. If two threads overlap in it, as when a
    slider moves while a cell runs, the list that stays is the one that hides the warnings.
    """
    filters: Any = warnings.filters
    entry = "ignore", None, category, None, 0
    filters.insert(0, entry)
    try:
        yield
    finally:
        with suppress(ValueError):  # someone has reset the filters
            filters.remove(entry)
