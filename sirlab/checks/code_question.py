"""What questions whose answer is code share: the inputs to try, a time limit, and faulty code to mend."""

import ast
import inspect
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

from sirlab.checks.question import Question
from sirlab.checks.verdict import NOT_ATTEMPTED, Verdict

UNMENDED = "This still behaves like the code you were given. Find the bug, mend it, then run both cells."


@dataclass
class CodeQuestion(Question):
    """An answer that behaves like `bug` is wrong if it has been edited, and otherwise not attempted."""

    _: KW_ONLY
    inputs: Sequence[Mapping[str, Any]]  # each names the arguments, in their order
    seconds: float = 5  # for one call
    bug: Callable[..., Any] | None = None  # the faulty code that the sheet gives, line for line

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.inputs:
            raise ValueError(f"{self.id!r} needs inputs to try, such as inputs=[dict(gamma=0.25, dt=1)].")

    def judge(self, answer: Any) -> Verdict:
        verdict = super().judge(answer)
        if verdict.message == UNMENDED and not _differ(answer, self.bug):
            return replace(verdict, status=NOT_ATTEMPTED, detail="")
        return verdict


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
