"""SIS with white noise on the rate of infection:

dI = I [(b N - a - b I) dt + s (N - I) dW]

The equation is that of Gray, Greenhalgh, Hu, Mao and Pan (SIAM J. Appl. Math. 71, 2011).
"""

from collections.abc import Mapping
from typing import NamedTuple

import sympy as sp

from sirlab.epidemic import Epidemic
from sirlab.epidemic.doubts import require_infected
from sirlab.exact import reading
from sirlab.exact.reading import NotCovered, formula
from sirlab.validation import number, one_of, shown


class NoisySIS(NamedTuple):
    """The long run of the noisy SIS equation. If the infection dies out, `mean` and `variance` are 0."""

    threshold: float  # R0 - s^2 N^2 / (2 a): the infection persists if this is above 1
    growth_rate: float  # of log I while I is small: a (threshold - 1)
    mean: float  # of I, in its stationary distribution
    variance: float


def noisy_sis(epidemic: Epidemic, noise: Mapping[str, float]) -> NoisySIS:
    """The threshold and stationary moments of `SDEModel(epidemic, noise=noise)`."""
    with formula("noisy_sis", epidemic, "SDEModel(epidemic, noise=noise).run_many(1000, t_end)"):
        if not isinstance(noise, Mapping) or len(noise) != 1:
            raise ValueError(
                f"noise names one parameter and its noise, as in {{'beta': 0.01}}, not {shown(noise)}."
            )
        ((name, size),) = noise.items()
        noisy = sp.Symbol(one_of("The name in noise", name, epidemic.parameters))
        size = number(f"The noise on {name}", size, minimum=0)
        require_infected(epidemic, "Exact theory")
        reading.constant_rates(epidemic)
        if len(epidemic.compartments) != 2 or len(epidemic.infected) != 1:
            raise NotCovered("the formula is for SIS, with two compartments")
        rates = epidemic.system.formulas.expressions
        b, a = _logistic(epidemic, list(rates), "the equation for the infected is not b*S*I - a*I")
        if not (b >= 0 and a > 0):
            raise NotCovered("the rate of recovery must be above 0")
        only_infection = f"{name} must multiply the rate of infection, and nothing else"
        slope, elsewhere = _logistic(epidemic, [rate.diff(noisy) for rate in rates], only_infection)
        if elsewhere or any(rate.diff(noisy).has(noisy) for rate in rates):
            raise NotCovered(only_infection)

    N, s2 = reading.rational(epidemic.population), (slope * reading.rational(size)) ** 2
    growth = b * N - a - s2 * N**2 / 2
    mean = variance = 0
    if growth > 0 and epidemic.initial[epidemic.infected[0]] > 0:
        # In the long run neither I nor log I drifts on average: two equations for the two moments.
        scale = b - s2 * (N + a / b) / 2
        mean = growth / scale
        variance = mean * s2 * (a / b) ** 2 / (2 * scale)
    return NoisySIS(float(1 + growth / a), float(growth), float(mean), float(variance))


def _logistic(epidemic: Epidemic, amounts: list[sp.Expr], otherwise: str) -> tuple[sp.Expr, sp.Expr]:
    """(b, a), if flows of these amounts keep the total constant and change I by b S I - a I."""
    system, I = epidemic.system, sp.Symbol(epidemic.infected[0])
    (S,) = set(system.formulas.compartments) - {I}
    N = reading.rational(epidemic.population)
    moved = [reading.with_numbers(epidemic, each, system.values_at(0)).subs(S, N - I) for each in amounts]
    changes = sp.Matrix(system.change.astype(int)) * sp.Matrix(moved)
    if sp.cancel(sum(changes)) != 0:
        raise NotCovered("births and deaths change the total")
    per_case = sp.cancel(changes[epidemic.compartments.index(I.name)] / I)
    if not per_case.is_polynomial(I) or not per_case.diff(I).is_number:
        raise NotCovered(otherwise)
    return -per_case.diff(I), -per_case.subs(I, N)
