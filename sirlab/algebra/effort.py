"""A limit on SymPy's work. It has none of its own, and a simple formula can take it hours."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any

MAX_CALLS = 4_000_000  # a few seconds. Calls are counted, not seconds, so a slow computer gets as far.


class _Exhausted(BaseException):
    """Not an Exception, which SymPy would catch in places, and then continue."""


@contextmanager
def limited_effort(advice: str, most: int | None = None) -> Iterator[None]:
    """Raise ValueError(advice) if the block calls more than `most` built-in functions, or MAX_CALLS."""
    if sys.getprofile() is not None:  # an outer limit, or someone's profiler, is at work
        yield
        return
    calls, most = count(), most or MAX_CALLS

    def watch(frame: Any, event: str, argument: Any) -> None:
        if event == "c_call" and next(calls) > most:
            raise _Exhausted

    try:
        sys.setprofile(watch)
        yield
    except (_Exhausted, RecursionError):
        raise ValueError(advice) from None
    finally:
        sys.setprofile(None)
