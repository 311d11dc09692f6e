"""Ito stochastic differential equations, by the Euler-Maruyama method. In a step, each flow moves

    rate dt + sqrt(rate) dW                     demographic noise, a W for each flow, or
    rate dt + sigma (d rate / d beta) dW        white noise on a parameter such as beta,

where dW ~ Normal(0, variance dt). Noise belongs to a flow, so what one compartment loses another
gains. A move is cut to the people who are there, so no count falls below zero.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from math import sqrt

import numpy as np
import sympy as sp

from sirlab.algebra.flows import drift, flow_symbols, net_change
from sirlab.algebra.noise import Noise, noise_of
from sirlab.algebra.notation import dt, equation
from sirlab.epidemic import Epidemic, Equations
from sirlab.models.stepped import SteppedModel
from sirlab.validation import number, one_of, shown


class SDEModel(SteppedModel):
    """Real-valued counts with noise: demographic by default, which needs counts rather than proportions.

    `noise={"beta": 0.05}` turns beta dt into beta dt + 0.05 dW instead. Each noisy parameter has
    its own Wiener process, unless `shared_noise` is true. Noise can run a flow backwards for a
    moment, so incidence over a short time may be negative.
    """

    name = "SDE"
    _stepwise = False
    _usual_dt = 0.01
    _must_be_short = True
    _draws = "standard_normal"

    def moves(
        self, state: Sequence[float], rates: Sequence[float], dt: float, rng: np.random.Generator
    ) -> list[float]:
        """How many people move along each flow in one step."""
        moved = self.no_moves()
        for flow in range(len(rates)):
            mean = rates[flow] * dt
            if self.is_demographic:
                moved[flow] = mean + sqrt(mean) * rng.standard_normal()
            else:
                moved[flow] = mean  # the noise is already in the rate
        return moved

    def white_noise(self, dt: float, rng: np.random.Generator) -> float:
        """dW/dt for one step. find_noisy_rates adds sigma times this to a parameter, and calls it dW."""
        return rng.standard_normal() / sqrt(dt)

    def __init__(
        self,
        epidemic: Epidemic,
        dt: float | None = None,
        noise: Mapping[str, float] | None = None,
        shared_noise: bool = False,
    ) -> None:
        super().__init__(epidemic, dt)
        if noise is not None and not isinstance(noise, Mapping):
            raise ValueError(
                f"noise names parameters and their noise, as in {{'beta': 0.05}}, not {shown(noise)}."
            )
        if noise is None and shared_noise:
            raise ValueError(
                "shared_noise is for noise on parameters. Name them, as in noise={'beta': 0.05}."
            )
        if (
            noise is None
            and epidemic.population < 2
            and any(count % 1 for count in epidemic.initial.values())
        ):
            raise ValueError(
                "These are proportions, but demographic noise needs counts of people. Give the real "
                "population, as in N=1000, or put noise on parameters, as in noise={'beta': 0.05}."
            )
        self.shared_noise = bool(shared_noise)
        self.noise = noise and {
            one_of("A name in noise", name, epidemic.parameters): number(
                f"The noise on {name}", size, minimum=0
            )
            for name, size in noise.items()
        }
        self._noise()  # refuses a parameter that cannot carry noise

    @cached_property
    def is_demographic(self) -> bool:
        return self.noise is None

    @cached_property
    def trace(self) -> float:  # type: ignore[override]
        """Noise leaves traces of a person. One person may go in any step, or 0.1% of all if that is less."""
        return min(1.0, self.epidemic.population / 1000 or 1.0)

    def _method_names(self) -> list[str]:
        return super()._method_names() + (["white_noise"] if self.noise else [])

    def _noise(self) -> tuple[Noise | None, list[float]]:
        if not self.noise:
            return None, []
        return noise_of(self.epidemic.flows, tuple(self.noise), self.shared_noise), [*self.noise.values()]

    def equations(self) -> Equations:
        """dX = drift dt + noise dW for each compartment. sigma_beta stands for the noise on beta."""
        flows, names = self.epidemic.flows, self.epidemic.compartments
        on_parameters, _ = self._noise()
        noise = [*on_parameters.terms] if on_parameters else [sp.S.Zero] * len(flows)
        if self.is_demographic:
            noise = [
                sp.sqrt(flow.rate) * dW for flow, dW in zip(flows, flow_symbols(flows, "dW"), strict=True)
            ]
        # A Dummy is a symbol that cannot clash with a user's name. A reader gets a plain one in its place.
        noise = [
            each.xreplace({dummy: sp.Symbol(dummy.name) for dummy in each.atoms(sp.Dummy)}) for each in noise
        ]
        rows = {
            name: equation(sp.Symbol(f"d{name}"), change * dt + net_change(flows, noise, name))
            for name, change in zip(names, drift(flows, names), strict=True)
        }
        return Equations(rows, names)
