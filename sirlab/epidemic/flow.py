"""A flow: people moving from one compartment to another at some rate."""

import copy
from dataclasses import dataclass
from typing import Any, Self

import sympy as sp

from sirlab.algebra.expressions import as_expression, checked_name, runnable
from sirlab.algebra.notation import as_text


@dataclass(frozen=True, init=False)
class Flow:
    """People move from `source` to `target` at `rate`, the total number per unit time.

    `Flow("I", "R", "gamma*I")` is recovery. `source=None` is a birth or an import, and
    `target=None` a death. `rate` is text, a number or a SymPy expression.
    """

    source: str | None
    target: str | None
    rate: sp.Expr

    def __init__(self, source: str | None, target: str | None, rate: str | float | sp.Expr) -> None:
        for end, name in (("source", source), ("target", target)):
            object.__setattr__(self, end, None if name is None else checked_name(f"A flow's {end}", name))
        if self.source == self.target:
            raise ValueError(f"A flow from {source} to {target} moves nobody. Give it two different ends.")
        object.__setattr__(self, "rate", runnable(as_expression(rate, f"The rate of {self}")))

    def changed(self, **parts: Any) -> Self:
        """A copy with another source, target or rate. These are derived from checked ones."""
        other = copy.copy(self)
        vars(other).update(parts)
        return other

    def __str__(self) -> str:
        return f"{self.source or 'outside'} -> {self.target or 'outside'}"

    def __repr__(self) -> str:
        # A flow alone cannot tell compartments from parameters, so capitals go last in its rate.
        capitals = sorted({x.name for x in self.rate.free_symbols if x.name[0].isupper()} - {"N"})
        return (
            f"Flow({self.source!r}, {self.target!r}, {as_text(self.rate, [self.source or '', *capitals])!r})"
        )
