"""What every kind of question shares: the order of judging, hints, and known mistakes."""

import re
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from sirlab.checks.verdict import ALMOST, NOT_ATTEMPTED, RIGHT, WRONG, Refusal, Verdict


@dataclass(frozen=True)
class Mistake:
    """A likely wrong answer, and what to tell the student who gives it or anything that means the same."""

    answer: Any
    message: str
    _: KW_ONLY
    almost: bool = False


@dataclass
class Question:
    """A kind of question says how to read an answer, find fault with it, and tell two answers apart."""

    id: str
    answer: Any
    _: KW_ONLY
    hints: Sequence[str] = ()  # from a nudge to nearly the answer
    solution: str = ""
    moral: str = ""  # shown with a right answer
    mistakes: Sequence[Mistake] = ()
    also_right: Sequence[Any] = ()  # the same answer written differently, for tests to try

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[a-z][a-z0-9_]*", self.id):
            raise ValueError(f"The id {self.id!r} should be lower-case words joined by _, like 'peak_day'.")
        if isinstance(self.hints, str):
            self.hints = [self.hints]

    def judge(self, answer: Any) -> Verdict:
        """The verdict on an answer. A fault in the answer never raises."""
        if _is_blank(answer):
            return Verdict(NOT_ATTEMPTED, "Put your answer in place of `...`, then run both cells.")
        try:
            got = self._read(answer)
            fault = self._fault(got)
            if fault is None:
                return Verdict(RIGHT, self.moral)
            if mistake := self._recognise(got):
                return Verdict(ALMOST if mistake.almost else WRONG, mistake.message, fault.detail)
            return fault
        except Refusal as refusal:
            return refusal.verdict
        except Exception as error:
            message = "The checker could not make sense of this answer. Is it in the form that was asked for?"
            return Verdict(WRONG, message, f"{type(error).__name__}: {error}")

    def _read(self, answer: Any) -> Any:
        """What the answer means, in a form fit to compare. Raises Refusal if it has no such meaning."""
        raise NotImplementedError

    def _fault(self, got: Any) -> Verdict | None:
        """What is wrong with an answer that has been read, or None if it is right."""
        raise NotImplementedError

    def _same(self, got: Any, other: Any) -> bool:
        """Whether two answers that have been read mean the same."""
        raise NotImplementedError

    def _recognise(self, got: Any) -> Mistake | None:
        return next((m for m in self.mistakes if self._same(got, self._read(m.answer))), None)


def _is_blank(answer: Any) -> bool:
    if isinstance(answer, dict):
        answer = list(answer.values())
    return answer is ... or (isinstance(answer, list | tuple) and any(_is_blank(part) for part in answer))
