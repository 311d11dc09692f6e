"""The matrix form:  x' = T(x) x.

T[j, i] is the probability that a person in compartment i is in j one step later: a flow's rate per
head times dt. The counts are expected values, so this is Euler's method written with a matrix.
"""

from typing import Any

import numpy as np
import sympy as sp

from sirlab.algebra.expressions import as_expression
from sirlab.algebra.flows import per_head
from sirlab.algebra.notation import N, equation, next_value
from sirlab.epidemic import Epidemic, Equations
from sirlab.epidemic.flow import Flow
from sirlab.models.stepping import HUGE, SLACK, Advance, SteppedModel, StepTooLong

_TINY = 1e-290  # much below this a float has too few digits to give a probability


class DTMCModel(SteppedModel):
    """Steps of x' = T(x) x, on counts or on proportions (`N=1`)."""

    stochastic = False
    name = "Matrix form"

    def __init__(self, epidemic: Epidemic, dt: float = 1) -> None:
        super().__init__(epidemic, dt)

    def _start(self, rng: np.random.Generator) -> Advance:
        return self._steps

    @np.errstate(over="ignore", invalid="ignore")
    def _steps(self, values: np.ndarray, edges: np.ndarray, rows: np.ndarray) -> None:
        kinetics = self.epidemic.kinetics
        outside, ends = kinetics.outside, list(zip(kinetics.source, kinetics.target, strict=True))
        identity = np.eye(outside + 1)
        x = np.append(rows[0, :outside], 1.0)  # births are a column for one "person" outside
        for k, dt in enumerate(np.diff(edges)):
            moved = np.multiply(kinetics.checked_rates(x, values, edges[k]), dt)
            T = identity.copy()
            for (source, target), amount in zip(ends, moved, strict=True):
                probability = amount / x[source] if amount else 0.0
                T[source, source] -= probability
                T[target, source] += probability
            new = T[:outside] @ x
            if T.diagonal()[:outside].min() < -SLACK or not new.sum() < HUGE:
                raise StepTooLong(x, edges[k], dt)
            rows[k + 1, :outside] = x[:outside] = np.where(new > _TINY, new, 0)
            rows[k + 1, outside:] = rows[k, outside:] + moved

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
        """A flow's rate per head, by the compartments whose heads it counts."""
        if flow.source:
            return {flow.source: per_head(flow)}
        symbols = [sp.Symbol(name) for name in self.epidemic.compartments]
        for parent in symbols:
            if parent in sp.Mul.make_args(flow.rate):
                return {parent.name: flow.rate / parent}
        total = sp.Add(*symbols) if "N" in self.epidemic.parameters else N
        return dict.fromkeys(self.epidemic.compartments, flow.rate / total)

    def equations(self) -> Equations:
        """The rows of x' = T(x) x."""
        names = self.epidemic.compartments
        product = self.matrix("dt") * sp.Matrix([sp.Symbol(name) for name in names])
        return Equations(
            {name: equation(next_value(name), product[k]) for k, name in enumerate(names)}, names
        )
