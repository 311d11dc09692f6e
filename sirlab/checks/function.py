"""Questions whose answer is a function: to write, or to mend."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

from sirlab.checks.code_question import UNMENDED, CodeQuestion
from sirlab.checks.number import as_numbers, close
from sirlab.checks.question import Mistake
from sirlab.checks.running import describe, run
from sirlab.checks.verdict import ALMOST, WRONG, Verdict, brief


@dataclass
class Function(CodeQuestion):
    """A function that must agree with `answer` on each of the `inputs`. Mistakes are functions too."""

    _: KW_ONLY
    observe: Callable[[Any], Any] | None = None  # turns a result into what is compared
    rtol: float = 1e-6
    atol: float = 1e-9

    def _read(self, answer: Any) -> list[Any]:
        return [run(answer, inputs, self.seconds, self.observe)[0] for inputs in self.inputs]

    def _same(self, got: list[Any], other: list[Any]) -> bool:
        return all(close(a, b, self.rtol, self.atol) for a, b in zip(got, other, strict=True))

    def _recognise(self, got: list[Any]) -> Mistake | None:
        if self.bug and self._same(got, self._read(self.bug)):
            return Mistake(self.bug, UNMENDED)
        return super()._recognise(got)

    def _fault(self, got: list[Any]) -> Verdict | None:
        cases = zip(self.inputs, got, self._read(self.answer), strict=True)
        failed = [(inputs, a, b) for inputs, a, b in cases if not close(a, b, self.rtol, self.atol)]
        if not failed:
            return None
        inputs, result, expected = failed[0]
        detail = f"{describe(inputs)}\nYour result: {brief(result)}\nExpected: {brief(expected)}"
        theirs, ours = as_numbers(result), as_numbers(expected)
        if theirs is not None and ours is not None and theirs.shape != ours.shape:
            return Verdict(WRONG, f"The result should have shape {ours.shape}, not {theirs.shape}.", detail)
        if all(close(result, expected, 1e-3, self.atol) for _, result, expected in failed):
            return Verdict(ALMOST, f"Close, but not within a relative error of {self.rtol:g}.", detail)
        passed = len(self.inputs) - len(failed)
        message = f"Your function is right on {passed} of {len(self.inputs)} inputs. Here is one that fails."
        return Verdict(ALMOST if passed > len(failed) else WRONG, message, detail)
