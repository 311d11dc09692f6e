"""The exercise checker. It holds no questions: they live beside the sheets, in `exercises/questions`.

Students need only `Sheet`. The other names are for writing questions: see docs/questions.md.
"""

from sirlab.checks.expression import Expression
from sirlab.checks.function import Function
from sirlab.checks.number import Number
from sirlab.checks.prediction import Prediction
from sirlab.checks.question import Mistake
from sirlab.checks.sheet import Sheet
from sirlab.checks.simulator import Simulator
from sirlab.checks.story import Story
from sirlab.checks.verdict import Verdict

__all__ = [
    "Expression",
    "Function",
    "Mistake",
    "Number",
    "Prediction",
    "Sheet",
    "Simulator",
    "Story",
    "Verdict",
]
