"""Questions that ask what will happen, and why."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

from sirlab.checks.question import Mistake, Question
from sirlab.checks.verdict import ALMOST, WRONG, Refusal, Verdict, brief


@dataclass
class Prediction(Question):
    """A lettered choice and a numbered reason, such as `("b", 3)`; the notebook lists the options.

    A mistake is one wrong letter or one wrong number. The right choice for a wrong reason is "almost".
    """

    _: KW_ONLY
    choices: str = "abc"
    reasons: int = 3

    def _read(self, answer: Any) -> tuple[str, int]:
        if isinstance(answer, list | tuple) and len(answer) == 2:
            choice, reason = (_label(part) for part in answer)
            if choice in list(self.choices) and reason in [str(n + 1) for n in range(self.reasons)]:
                return choice, int(reason)
        letters = ", ".join(f'`"{letter}"`' for letter in self.choices)
        message = f"Give a choice (one of {letters}) and then a reason (a number from 1 to {self.reasons})."
        raise Refusal(message, f"You gave {brief(answer)}")

    def _fault(self, got: tuple[str, int]) -> Verdict | None:
        choice, reason = self._read(self.answer)
        if got[0] != choice:
            return Verdict(WRONG, "That is not what happens. Try a small case, or ask for a hint.")
        if got[1] != reason:
            return Verdict(ALMOST, "That is what happens, but not for that reason.")
        return None

    def _recognise(self, got: tuple[str, int]) -> Mistake | None:
        right_choice = got[0] == self._read(self.answer)[0]
        at_fault = str(got[1]) if right_choice else got[0]
        messages = (m.message for m in self.mistakes if _label(m.answer) == at_fault)
        return next((Mistake(got, message, almost=right_choice) for message in messages), None)


def _label(option: Any) -> str:
    return str(option).strip(" ().").lower().removesuffix(".0")
