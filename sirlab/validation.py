"""Checks on arguments. Each error says which argument, what value, and what would work."""

import difflib
import math
import reprlib
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np

_NOT_NUMBERS = str, bytes, bool, np.bool_, complex, np.complexfloating


def shown(value: object) -> str:
    """A value as an error message quotes it: short, and without NumPy's wrapping."""
    return reprlib.repr(value.item() if isinstance(value, np.generic) else value)


def number(name: str, value: Any, *, minimum: float = -math.inf) -> float:
    """`value` as a finite float of at least `minimum`."""
    try:
        if type(value) not in (int, float) and (isinstance(value, _NOT_NUMBERS) or np.ndim(value)):
            raise TypeError
        result = float(value)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} must be a number, such as 2 or 0.5, not {shown(value)}.") from None
    if not math.isfinite(result):
        raise ValueError(f"{name} must be a finite number, not {result}.")
    if result < minimum:
        raise ValueError(f"{name} must be {minimum:g} or more, not {result:g}.")
    return result


def positive(name: str, value: Any) -> float:
    result = number(name, value)
    if result <= 0:
        raise ValueError(f"{name} must be more than 0, not {result:g}.")
    return result


def whole(name: str, value: Any, *, minimum: int = 0) -> int:
    result = number(name, value, minimum=minimum)
    if not result.is_integer():
        raise ValueError(f"{name} must be a whole number, such as {math.ceil(result)}, not {result:g}.")
    return int(value)


def one_of(name: str, value: Any, options: Iterable[str]) -> str:
    options = list(options)
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} cannot be {shown(value)}. {suggestion(value, options)}")
    return value


def suggestion(name: object, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, then all of them."""
    names = list(known)
    by_spelling = {_spelt_out(option): option for option in names}
    nearest = difflib.get_close_matches(_spelt_out(str(name)[:100]), by_spelling, n=1, cutoff=0.5)
    guess = f"Did you mean {by_spelling[nearest[0]]!r}? " if nearest else ""
    return f"{guess}The choices are: {', '.join(names) or 'none'}."


def _spelt_out(name: str) -> str:
    """In lower case, with β as beta."""
    letters = unicodedata.normalize("NFKC", name)
    return "".join(unicodedata.name(c).split()[-1] if "α" <= c <= "ω" else c for c in letters).lower()


def time_points(times: Any) -> np.ndarray:
    """`times` as a new, rising array of floats from 0 up."""
    try:
        points = np.array(times, dtype=float)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.ndim != 1 or not points.size:
        raise ValueError(f"times must be a list of numbers, such as [0, 5, 10], not {shown(times)}.")
    bad = points[~np.isfinite(points) | (points < 0)]
    if bad.size:
        raise ValueError(f"times must be finite and 0 or more, but one of them is {bad[0]:g}.")
    falls = np.flatnonzero(points[1:] < points[:-1])
    if falls.size:
        before, after = points[falls[0] : falls[0] + 2]
        raise ValueError(f"times must be in rising order, but {after:g} follows {before:g}. Sort them.")
    return points
