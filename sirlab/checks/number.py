"""Questions whose answer is a number, or several."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sirlab.checks.question import Question
from sirlab.checks.verdict import ALMOST, WRONG, Refusal, Verdict, brief

THREE_FIGURES = 0.005  # rounding to three significant figures never changes a number by more than this share


def as_numbers(value: Any) -> NDArray[np.float64] | None:
    """Any real number, list or array as an array with no axes of length 1; None for anything else."""
    try:
        if isinstance(value, list | tuple):  # a solver gives even one root in a list
            value = [np.squeeze(item) for item in value]
        array = np.asarray(value)
        array = np.real_if_close(array)  # scipy.special.lambertw gives 0.5+0j
        if array.dtype.kind not in "biufO":
            return None
        if array.dtype.kind == "O":  # SymPy numbers and fractions; NumPy alone would turn None into NaN
            array = np.array([float(item) for item in array.flat]).reshape(array.shape)
        return array.astype(float).squeeze()
    except (TypeError, ValueError, OverflowError):
        return None


def close(got: Any, expected: Any, rtol: float, atol: float) -> bool:
    """Whether two results agree: numbers within the tolerance, in any nesting of lists and dictionaries."""
    if isinstance(expected, dict):
        same_keys = isinstance(got, dict) and got.keys() == expected.keys()
        return same_keys and all(close(got[key], expected[key], rtol, atol) for key in expected)
    ours, theirs = as_numbers(expected), as_numbers(got)
    if ours is not None:
        if theirs is None or theirs.shape != ours.shape:
            return False
        return bool(np.allclose(theirs, ours, rtol, atol, equal_nan=True))
    if isinstance(expected, list | tuple):
        if not isinstance(got, list | tuple | np.ndarray) or len(got) != len(expected):
            return False
        return all(close(a, b, rtol, atol) for a, b in zip(got, expected, strict=True))
    return (got == expected) is True


@dataclass
class Number(Question):
    """A number, or a list or array of them, right within `atol + rtol * abs(answer)`."""

    _: KW_ONLY
    rtol: float = THREE_FIGURES
    atol: float = 1e-12

    def _read(self, answer: Any) -> NDArray[np.float64]:
        numbers = as_numbers(answer)
        if numbers is not None:
            return numbers
        if answer is None:
            raise Refusal("Your answer is `None`. If it came from a function, is the `return` missing?")
        if isinstance(answer, str):
            raise Refusal("This is text. Give a number, without quotes or units.", brief(answer))
        if getattr(answer, "free_symbols", None):
            raise Refusal("This still has symbols in it. Put in their values with `.subs`.", brief(answer))
        raise Refusal("This question needs real numbers.", f"You gave {brief(answer)}")

    def _same(self, got: Any, other: Any) -> bool:
        return close(got, other, self.rtol, self.atol)

    def _fault(self, got: NDArray[np.float64]) -> Verdict | None:
        expected = self._read(self.answer)
        if self._same(got, expected):
            return None
        detail = f"You gave {brief(got)}"
        if got.shape != expected.shape:
            return Verdict(WRONG, f"The answer is {_size(expected)}, and you gave {_size(got)}.", detail)
        if not np.isfinite(got).all():
            return Verdict(WRONG, "Look for a division by zero, or the log of a negative number.", detail)
        if self._same(got / 100, expected) or self._same(got * 100, expected):
            return Verdict(ALMOST, "This is out by a factor of 100. A fraction, or a percentage?", detail)
        if self._same(-got, expected):
            return Verdict(ALMOST, "The size is right. Look again at the sign.", detail)
        if close(got, expected, 5 * self.rtol, 5 * self.atol):
            return Verdict(ALMOST, f"Close, but not {self._tolerance()}. Did you round early?", detail)
        right = np.isclose(got, expected, self.rtol, self.atol)
        if right.any():
            return partly_right(right, detail)
        return Verdict(WRONG, f"This is not {self._tolerance()}. Check the units, or ask for a hint.", detail)

    def _tolerance(self) -> str:
        parts = [f"{100 * self.rtol:g}%"] * (self.rtol > 0) + [f"{self.atol:g}"] * (self.atol > 1e-12)
        return f"within {' plus '.join(parts)} of the answer" if parts else "exactly the answer"


def partly_right(right: NDArray[np.bool_], detail: str) -> Verdict:
    """The verdict on a list or table in which only these entries are right."""
    first = (np.argwhere(~right)[0] + 1).tolist()
    where = f"row {first[0]}, column {first[1]}" if len(first) == 2 else f"entry {', '.join(map(str, first))}"
    message = f"{right.sum()} of the {right.size} are right. Look again at {where}, counting from 1."
    return Verdict(ALMOST if right.mean() >= 0.5 else WRONG, message, detail)


def _size(array: NDArray[np.float64]) -> str:
    return "one number" if array.ndim == 0 else " by ".join(map(str, array.shape)) + " numbers"
