"""What questions whose answer is code share: the inputs to try, a time limit, and faulty code to mend."""

import ast
import inspect
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sirlab.checks.question import Mistake, Question
from sirlab.checks.verdict import NOT_ATTEMPTED, Refusal, Verdict

Inputs = Mapping[str, Any]

UNMENDED = "This still behaves like the code you were given. Find the bug, fix it, then run both cells."


@dataclass
class CodeQuestion(Question):
    """An answer that behaves like `bug` is wrong if it has been edited, and otherwise not attempted."""

    _: KW_ONLY
    inputs: Sequence[Inputs]  # each names the arguments, in their order
    random_inputs: Callable[[np.random.Generator], Inputs] | None = None  # draws one more
    draws: int = 20  # how many of those to try
    seconds: float = 5  # for one call
    bug: Callable[..., Any] | None = None  # the faulty code that the sheet gives, line for line

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.inputs:
            raise ValueError(f"{self.id!r} needs inputs to try, such as inputs=[dict(gamma=0.25, dt=1)].")

    def judge(self, answer: Any) -> Verdict:
        untouched = _code(self.bug) is not None and _code(answer) == _code(self.bug)
        if untouched and not self.accepts(answer):
            return Verdict(NOT_ATTEMPTED, UNMENDED)
        verdict = super().judge(answer)
        may_be_untouched = verdict.message == UNMENDED and not _differ(answer, self.bug)
        return Verdict(NOT_ATTEMPTED, UNMENDED) if may_be_untouched else verdict

    def accepts(self, answer: Any) -> bool:
        """Whether `judge` would say "right". This is quicker, since it ends at the first wrong result."""
        try:
            return all(self._is_right(outcome, index) for index, outcome in enumerate(self._outcomes(answer)))
        except Exception:
            return False

    def drawn_inputs(self, count: int, seed: int) -> list[Inputs]:
        """Inputs from `random_inputs`, with their arguments in the order of the listed ones."""
        if self.random_inputs is None:
            return []
        drawn = [self.random_inputs(np.random.default_rng([seed, k, 1])) for k in range(count)]
        return [{name: each[name] for name in self.inputs[0] if name in each} | dict(each) for each in drawn]

    @cached_property
    def _all_inputs(self) -> list[Inputs]:
        return [*self.inputs, *self.drawn_inputs(self.draws, seed=0)]

    def _read(self, answer: Any) -> list[Any]:
        return list(self._outcomes(answer))

    def _makes(self, mistake: Mistake, got: list[Any]) -> bool:
        pairs = zip(got, self._outcomes(mistake.answer), strict=False)
        try:
            return all(self._same([theirs], [known]) for theirs, known in pairs)
        except Refusal:  # the fault is in the listed mistake, and not in the student's answer
            return False

    def _outcomes(self, answer: Any) -> Iterator[Any]:
        """Its outcome on each input. A wrong result tells more than a later error, so they end there."""
        outcomes: list[Any] = []
        for index in range(len(self._all_inputs)):
            try:
                outcomes.append(self._outcome(answer, index))
            except Refusal:
                if not outcomes or self._fault(outcomes) is None:
                    raise
                return
            yield outcomes[-1]

    def _outcome(self, function: Any, index: int) -> Any:
        raise NotImplementedError

    def _is_right(self, outcome: Any, index: int) -> bool:
        raise NotImplementedError


def _differ(answer: Any, bug: Any) -> bool:
    """Whether the code is known to differ by more than its name, comments and layout."""
    given, theirs = _code(bug), _code(answer)
    if given is None:
        return False
    return getattr(answer, "__name__", None) == "<lambda>" or theirs not in (None, given)


def _code(function: Any) -> str | None:
    """The syntax tree of a `def` or `class`, without its name; None if there is none to be read."""
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
    except (OSError, TypeError, SyntaxError):
        return None
    if not isinstance(tree, ast.FunctionDef | ast.ClassDef):
        return None
    tree.name = ""
    return ast.dump(tree)
