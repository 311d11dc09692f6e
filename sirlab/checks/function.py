"""Questions whose answer is a function: to write, or to mend."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

from sirlab.checks.code_question import UNMENDED, CodeQuestion
from sirlab.checks.number import as_numbers, close, read_numbers, size_in_words, tolerance
from sirlab.checks.question import Mistake
from sirlab.checks.running import describe, run
from sirlab.checks.verdict import ALMOST, NOT_ATTEMPTED, WRONG, Unmarked, Verdict, brief


@dataclass
class Function(CodeQuestion):
    """A function that must agree with `answer` on each of the `inputs`. Mistakes are functions too."""

    _: KW_ONLY
    observe: Callable[[Any], Any] | None = None  # turns a result into what is compared
    rtol: float = 1e-6
    atol: float = 1e-9

    @cached_property
    def _expected(self) -> list[Any]:
        return [self._outcome(self.answer, index) for index in range(len(self._all_inputs))]

    def _outcome(self, function: Any, index: int) -> Any:
        return run(function, self._all_inputs[index], self.seconds, self.observe, names=self.names)[0]

    def _is_right(self, outcome: Any, index: int) -> bool:
        return close(outcome, self._expected[index], self.rtol, self.atol)

    def _same(self, got: list[Any], other: list[Any]) -> bool:
        return all(close(a, b, self.rtol, self.atol) for a, b in zip(got, other, strict=False))

    def _recognise(self, got: list[Any]) -> Mistake | None:
        if self.bug and self._makes(unmended := Mistake(self.bug, UNMENDED), got):
            return unmended
        return super()._recognise(got)

    def _fault(self, got: list[Any]) -> Verdict | None:
        wrong = [index for index, outcome in enumerate(got) if not self._is_right(outcome, index)]
        failed = [(self._all_inputs[index], got[index], self._expected[index]) for index in wrong]
        if not failed:
            return None
        # An input that can be shown in full is one that the student can try.
        inputs, result, expected = min(failed, key=lambda case: "..." in describe(case[0]))
        detail = f"{describe(inputs)}\nYour result: {brief(result)}\nExpected: {brief(expected)}"
        theirs, ours = read_numbers(result), as_numbers(expected)
        if len(failed) == len(got) and (form := _other_form(result, expected)):
            return Unmarked(NOT_ATTEMPTED, f"Your function should return {form}.", detail)
        if theirs is not None and ours is not None and theirs.shape != ours.shape:
            message = f"The result should be {size_in_words(ours)}, and yours is {size_in_words(theirs)}."
            return Verdict(WRONG, message, detail)
        if all(close(result, expected, 1e-3, self.atol) for _, result, expected in failed):
            return Verdict(ALMOST, f"Close, but not {tolerance(self.rtol, self.atol)} the answer.", detail)
        passed = len(got) - len(failed)
        message = (
            f"Your function is right on {passed} of the {len(got)} inputs tried. Here is one that fails."
        )
        return Verdict(ALMOST if passed > len(failed) else WRONG, message, detail)


def _other_form(result: Any, expected: Any) -> str | None:
    """The form of the expected result, in words, if this result cannot be compared with it."""
    if isinstance(expected, dict):
        same = isinstance(result, dict) and len(result) == len(expected) and result.keys() & expected.keys()
        return None if same else "a dictionary, with the keys shown here"
    theirs, ours = read_numbers(result), as_numbers(expected)
    if ours is None:
        return "a list or tuple, as shown here" if isinstance(result, dict) else None
    if theirs is not None and theirs.ndim == ours.ndim:
        return None
    return {0: "one real number", 1: "a list of real numbers"}.get(ours.ndim, "an array of real numbers")
