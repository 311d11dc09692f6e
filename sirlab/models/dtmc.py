"""The matrix form:  x' = T(x) x.

T[j, i] is the probability that a person in compartment i is in j one step later: a flow's rate per
person times dt. The counts are expected values, so this is Euler's method written with a matrix.

The model is deterministic. The stochastic chain on the states (S, I), which textbooks call the DTMC model,
is in `exact.transition_matrix`.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp

from sirlab.algebra.expressions import as_expression
from sirlab.algebra.flows import per_capita
from sirlab.algebra.notation import N, equation, next_value
from sirlab.epidemic import Epidemic, Equations
from sirlab.epidemic.flow import Flow
from sirlab.models.stepped import SteppedModel


class DTMCModel(SteppedModel):
    """Steps of x' = T(x) x, on counts or on proportions (`N=1`)."""

    stochastic = False
    name = "Matrix form"
    _must_be_short = True

    def moves(
        self, state: Sequence[float], rates: Sequence[float], dt: float, rng: np.random.Generator
    ) -> list[float]:
        """How many people move along each flow in one step: its term in the product T x."""
        moved = self.no_moves()
        for flow in range(len(rates)):
            moved[flow] = rates[flow] * dt  # the probability (rate / people * dt), times the people
        return moved

    def __init__(self, epidemic: Epidemic, dt: float = 1) -> None:
        super().__init__(epidemic, self._usual_dt if dt is None else dt)

    def matrix(self, dt: Any = None) -> sp.Matrix:
        """T in SymPy, for the model's own step or for another, such as the symbol "dt".

        Its columns sum to 1 in a closed population. Deaths take from a column, and births add to it.
        """
        step = as_expression(self.dt if dt is None else dt, "dt")
        index = {name: k for k, name in enumerate(self.epidemic.compartments)}
        T = sp.eye(len(index))
        for flow in self.epidemic.flows:
            for name, hazard in self._hazards(flow).items():
                if flow.source:
                    T[index[name], index[name]] -= hazard * step
                if flow.target:
                    T[index[flow.target], index[name]] += hazard * step
        return T

    def _hazards(self, flow: Flow) -> dict[str, sp.Expr]:
        """A flow's rate per person, for each compartment whose people cause it.

        Births have no source. They are caused by a compartment that is a factor of their rate, as S is
        in lambda*S, or else by everyone.
        """
        if flow.source:
            return {flow.source: per_capita(flow)}
        symbols = [sp.Symbol(name) for name in self.epidemic.compartments]
        for parent in symbols:
            if parent in sp.Mul.make_args(flow.rate):
                return {parent.name: flow.rate / parent}
        total = sp.Add(*map(sp.Symbol, self.epidemic.hosts)) if "N" in self.epidemic.parameters else N
        return dict.fromkeys(self.epidemic.hosts, flow.rate / total)

    def equations(self) -> Equations:
        """The rows of x' = T(x) x."""
        names = self.epidemic.compartments
        product = self.matrix("dt") * sp.Matrix([sp.Symbol(name) for name in names])
        return Equations(
            {name: equation(next_value(name), product[k]) for k, name in enumerate(names)}, names
        )
