"""Questions whose answer is a SymPy expression, matrix or equation."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
import sympy

from sirlab.checks.agreement import Comparison
from sirlab.checks.formulas import plain_name, read_equation, read_matrix
from sirlab.checks.number import THREE_FIGURES, partly_right
from sirlab.checks.question import Question
from sirlab.checks.verdict import ALMOST, WRONG, Verdict, brief


@dataclass
class Expression(Question):
    """A formula, a list or matrix of formulas, or a `sympy.Eq`; formulas may be written as rate text."""

    _: KW_ONLY
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # where the formula must hold
    given: Mapping[str, Any] = field(default_factory=dict)  # what a symbol stands for: {"R0": "beta/gamma"}
    ordered: bool = True  # False for a set, such as eigenvalues

    @property
    def _comparison(self) -> Comparison:
        return Comparison({plain_name(name): limits for name, limits in self.ranges.items()}, self.ordered)

    def _read(self, answer: Any) -> Any:
        """An equation if one is asked for, and otherwise a matrix (1 by 1 for a single formula)."""
        if isinstance(self.answer, sympy.Eq):
            return read_equation(answer, self.given)
        if isinstance(answer, dict) and not self.ordered:  # as `Matrix.eigenvals` gives them
            answer = list(answer)
        return read_matrix(answer, self.given)

    def _same(self, got: Any, other: Any) -> bool:
        if isinstance(other, sympy.Eq):
            return self._comparison.same_solutions(got, other)
        return self._comparison.same_values(got, other)

    def _fault(self, got: Any) -> Verdict | None:
        expected = self._read(self.answer)
        if self._same(got, expected):
            return None
        is_matrix = not isinstance(expected, sympy.Eq)
        detail = f"You gave {brief(_as_written(got) if is_matrix else got)}"
        if not is_matrix and self._comparison.follows(got, expected):
            message = "This has solutions that the answer does not. Look for a factor that can be zero."
            return Verdict(WRONG, message, detail)
        if is_matrix:
            if got.shape != expected.shape:
                return Verdict(WRONG, f"The answer is {_size(expected)}, and you gave {_size(got)}.", detail)
            if self._same(-got, expected):
                return Verdict(ALMOST, "Right but for its sign.", detail)
            if self._same(got.T, expected):
                return Verdict(ALMOST, "Rows and columns have changed places.", detail)
            if self._comparison.same_values(got, expected, rtol=5 * THREE_FIGURES):
                return Verdict(ALMOST, "Very close, but not the same formula. Did you round early?", detail)
        if got.has(sympy.I) and not expected.has(sympy.I):
            message = 'This holds the square root of -1. For the infected, use `I = sympy.Symbol("I")`.'
            return Verdict(WRONG, message, detail)
        if extra := sorted(map(str, got.free_symbols - expected.free_symbols)):
            message = "This depends on a symbol that the answer does not."
            return Verdict(WRONG, message, f"{detail}\nNot needed: {', '.join(extra)}")
        if is_matrix and self.ordered and len(got) > 1:
            right = np.reshape(
                [self._same(got[[i], [j]], expected[[i], [j]]) for i, j in np.ndindex(got.shape)], got.shape
            )
            return partly_right(right.squeeze(), detail)
        return Verdict(WRONG, "This is not equivalent to the answer. Try it on a simple case.", detail)


def _as_written(matrix: sympy.Matrix) -> Any:
    """A single formula or a list, if that is all that the matrix holds."""
    if len(matrix) == 1:
        return matrix[0]
    return list(matrix) if matrix.cols == 1 else matrix


def _size(matrix: sympy.Matrix) -> str:
    if matrix.cols == 1:
        return "one formula" if matrix.rows == 1 else f"{matrix.rows} formulas"
    return f"a {matrix.rows} by {matrix.cols} matrix"
