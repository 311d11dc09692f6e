"""Ito stochastic differential equations, by the Euler-Maruyama method. In a step, each flow moves

    rate dt + sqrt(rate) dW                     demographic noise, a W for each flow, or
    rate dt + sigma (d rate / d beta) dW        white noise on a parameter such as beta,

where dW ~ Normal(0, variance dt). Noise belongs to a flow, so what one compartment loses another
gains. A move is cut to the people who are there, so no count falls below zero.

LOOP is a template for that rule; the folder's __init__.py has a key. Read the result for SIR first:

    SDEModel(sirlab.sir(0.5, 0.2)).code()
"""

from collections.abc import Mapping

import numpy as np
import sympy as sp

from sirlab.algebra.flows import drift, net_change
from sirlab.algebra.noise import Noise, noise_of
from sirlab.algebra.notation import dt, equation
from sirlab.algebra.system import System
from sirlab.engine import many_flows
from sirlab.engine.loop import Loop
from sirlab.engine.steps import TakeSteps
from sirlab.engine.writing import Script, once_for_each_structure
from sirlab.epidemic import Epidemic, Equations
from sirlab.models.clocks import SteppedModel
from sirlab.validation import number, one_of, shown

LOOP = """
def euler_maruyama(first_row, parameters, times, rows, normals, owed, trace):
    # A row holds the compartments, then how many people each flow has moved so far.
    % set row = (compartments + flows | each("moved")) | join(", ")
    {{ row }} = first_row
    {{ read_parameters }}
    normal = iter(normals)  # draws from Normal(0, 1)
    for step in range(len(times) - 1):
        t = times[step]
        dt = times[step + 1] - t
        % if N
        {{ N }} = {{ hosts | join(" + ") }}
        % endif
        % for flow in flows
        {{ flow.rate }} = {{ flow.formula }}
        % if not flow.is_safe
        if not {{ flow.rate }} >= 0:
            return step
        % endif
        % endfor
        % for X in compartments if X.exits
        % set leaving = X.exits | bracketed("rate") + " * dt"
        if {{ leaving }} > {{ X }} and is_too_long({{ leaving }}, {{ X }}, trace):
            return step
        % endfor

        % for dW in increments
        {{ dW }} = sqrt(dt) * next(normal)
        % endfor
        % for flow in flows
        {{ flow.n }} = {{ flow.rate }} * dt {{- noise[flow.number] }}
        % endfor

        # Move the people, but never more than there are.
        % for flow in flows
        % set n, source, target = flow.n, flow.source or "inf", flow.target or "inf"
        % set debt = "owed[%d]" % flow.number
        if {{ debt }} or not -{{ target }} <= {{ n }} <= {{ source }}:
            {{ n }}, {{ debt }} = cut_to_fit({{ n }}, {{ debt }}, {{ flow.rate }}, {{ source }}, {{ target }})
        {{ flow.move(flow.n) }}
        {{ flow.moved }} += {{ flow.n }}
        % endfor
        set_row(rows, step + 1, ({{ row }}))
    return len(times) - 1
"""


@once_for_each_structure
def _loop_for(system: System, noise: Noise) -> Loop:
    formulas = noise.formulas(system)
    if system.columns > many_flows.FOR_STEPS:
        return many_flows.euler_maruyama(system, noise, formulas)  # the same rule, with tables
    script = Script(LOOP, system, formulas)
    if noise.is_demographic:
        terms = [f" + sqrt({flow['rate']} * dt) * next(normal)" for flow in script.flows]
        return Loop(script.fill(noise=terms, increments=[]))
    terms = [""] * len(system.flows)
    sizes = formulas.expressions[len(system.flows) :]  # the rates come first, then the sizes of the noise
    for term, size in zip(noise.terms, sizes, strict=True):
        terms[term.flow] += f" + ({script.write(size)}) * {script.name(term.increment)}"
    return Loop(script.fill(noise=terms, increments=list(map(script.name, noise.increments))))


class SDEModel(SteppedModel):
    """Real-valued counts with noise: demographic by default, which needs counts rather than proportions.

    `noise={"beta": 0.05}` turns beta dt into beta dt + 0.05 dW instead. Each noisy parameter has
    its own Wiener process, unless `shared_noise` is true. Noise can run a flow backwards for a
    moment, so incidence over a short time may be negative.
    """

    name = "SDE"
    _stepwise = False
    _usual_dt = 0.01
    _threaded = True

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

    def _noise(self) -> Noise:
        return noise_of(
            self.epidemic.flows, None if self.noise is None else tuple(self.noise), self.shared_noise
        )

    def _start(self, rng: np.random.Generator) -> TakeSteps:
        noise, sigmas = self._noise(), list((self.noise or {}).values())
        loop = _loop_for(self.epidemic.system, noise)
        owed = np.zeros(len(self.epidemic.flows))  # what was cut from each flow's backward moves
        # A count this small may go in one step: one person, or 0.1% of the population if that is less.
        trace = min(1.0, self.epidemic.population / 1000 or 1.0)

        def take_steps(parameters: np.ndarray, times: np.ndarray, rows: np.ndarray) -> int:
            normals = rng.standard_normal((len(times) - 1) * len(noise.increments))
            parameters = np.append(parameters, sigmas)
            return loop.run("euler_maruyama", rows[0], parameters, times, rows, normals, owed, trace)

        return take_steps

    def _code(self) -> str:
        return _loop_for(self.epidemic.system, self._noise()).text

    def equations(self) -> Equations:
        """dX = drift dt + noise dW for each compartment. sigma_beta stands for the noise on beta."""
        flows, names = self.epidemic.flows, self.epidemic.compartments
        noise = [sp.S.Zero] * len(flows)
        for term in self._noise().terms:
            noise[term.flow] += term.size * term.increment
        # A Dummy is a symbol that cannot clash with a user's name. A reader gets a plain one in its place.
        noise = [
            each.xreplace({dummy: sp.Symbol(dummy.name) for dummy in each.atoms(sp.Dummy)}) for each in noise
        ]
        rows = {
            name: equation(sp.Symbol(f"d{name}"), change * dt + net_change(flows, noise, name))
            for name, change in zip(names, drift(flows, names), strict=True)
        }
        return Equations(rows, names)
