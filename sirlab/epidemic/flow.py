"""A flow: people moving from one compartment to another at some rate."""

from dataclasses import dataclass

import sympy as sp

from sirlab.algebra.expressions import as_expression, checked_name, runnable
from sirlab.algebra.flows import rate_text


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

    def __str__(self) -> str:
        return f"{self.source or 'outside'} -> {self.target or 'outside'}"

    def __repr__(self) -> str:
        return f"Flow({self.source!r}, {self.target!r}, {rate_text(self)!r})"
