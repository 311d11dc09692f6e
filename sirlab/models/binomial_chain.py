"""The binomial chain. In each step, from the state at its start:

    leavers ~ Binomial(X, 1 - exp(-h dt))     h: the hazard (rate per person) of leaving X

The leavers are split over X's exits in proportion to their rates, and births ~ Poisson(rate dt).

LOOP is a template for that rule; the folder's __init__.py has a key. Read the result for SIR first:

    BinomialChainModel(sirlab.sir(0.5, 0.2)).code()
"""

from typing import Self

import numpy as np

from sirlab import limits
from sirlab.algebra.draws import chain_equations
from sirlab.algebra.system import System
from sirlab.engine import many_flows
from sirlab.engine.loop import Loop
from sirlab.engine.steps import TakeSteps
from sirlab.engine.writing import Script, once_for_each_structure
from sirlab.epidemic import Epidemic, Equations, Flow
from sirlab.models.clocks import SteppedModel
from sirlab.validation import number, one_of, whole

REED_FROST_FLOWS = (Flow("S", "I", "S*(1 - (1 - p)^I)"), Flow("I", "R", "I"))

LOOP = """
def binomial_chain(first_row, parameters, times, rows, rng):
    # A row holds the compartments, then how many people each flow has moved so far.
    % set row = (compartments + flows | each("moved")) | join(", ")
    {{ row }} = first_row
    {{ read_parameters }}
    for step in range(len(times) - 1):
        t = times[step]
        dt = times[step + 1] - t
        % if N
        {{ N }} = {{ hosts | join(" + ") }}
        % endif
        % for flow in flows
        % set name = flow.h if flow.source else flow.rate
        {{ name }} = {{ flow.per_person if flow.source else flow.formula }}
        % if not flow.is_safe
        if not 0 <= {{ name }} < inf:
            return step
        % endif
        % endfor
        % if births
        if {{ compartments | join(" + ") }} + ({{ births | summed("rate") }}) * dt > {{ most_people }}:
            return step
        % endif

        % if not linear
        # leavers(rng, n, x) is a draw from Binomial(n, 1 - exp(-x)).
        % endif
        % for X in compartments if X.exits
        % set h = X.exits | bracketed("h")
        % set leaving = X.leaving if X.exits[1:] else X.exits[0].n
        % if linear
        if {{ h }} * dt > 1.000001 and {{ X }} > 0:  # not a probability, even allowing for rounding
            return step
        {{ leaving }} = binomial(rng, {{ X }}, {{ h }} * dt)
        % else
        {{ leaving }} = leavers(rng, {{ X }}, {{ h }} * dt)
        % endif
        % for flow in X.exits[:-1]
        % set rest = X.exits[loop.index - 1:] | summed("h")
        {{ flow.n }} = binomial(rng, {{ leaving }}, divide({{ flow.h }}, {{ rest }}))
        % if loop.last
        {{ X.exits[-1].n }} = {{ leaving }} - {{ flow.n }}
        % else
        {{ leaving }} -= {{ flow.n }}
        % endif
        % endfor
        % endfor
        % for flow in births
        {{ flow.n }} = poisson(rng, {{ flow.rate }} * dt)
        % endfor

        % for X in compartments if X.entries or X.exits
        {{ X }} = {{ X.after("n") }}
        % endfor
        % for flow in flows
        {{ flow.moved }} += {{ flow.n }}
        % endfor
        set_row(rows, step + 1, ({{ row }}))
    return len(times) - 1
"""


@once_for_each_structure
def _loop_for(system: System, linear: bool) -> Loop:
    if system.columns > many_flows.FOR_STEPS:
        return many_flows.binomial_chain(system, linear)  # the same rule, with the flows in tables
    script = Script(LOOP, system)
    births = [flow for flow in script.flows if not flow.source]
    return Loop(script.fill(linear=linear, births=births, most_people=f"{limits.MAX_PEOPLE:.0e}"))


class BinomialChainModel(SteppedModel):
    """Whole people in steps. The `probability` of leaving is 1 - exp(-h dt), or h dt if it is "linear".

    With no `dt`, it has a row for each unit of time, and takes steps that keep mean periods within about 1%.
    """

    whole_people = True
    name = "Binomial chain"
    _threaded = True

    def __init__(self, epidemic: Epidemic, dt: float | None = None, probability: str = "exponential") -> None:
        # The linear form has the right mean periods at any step that it accepts.
        super().__init__(epidemic, self._usual_dt if dt is None and probability == "linear" else dt)
        self.probability = one_of("probability", probability, ["exponential", "linear"])

    @classmethod
    def reed_frost(cls, p: float, S0: int, I0: int = 1) -> Self:
        """Generations in which each case infects each susceptible with probability `p`, then recovers."""
        if not 0 <= number("p", p) <= 1:
            raise ValueError(f"p is a probability, so it must be between 0 and 1, not {p}.")
        initial = {"S": whole("S0", S0), "I": whole("I0", I0), "R": 0}
        return cls(Epidemic(REED_FROST_FLOWS, {"p": p}, initial, time_unit="generations"), 1, "linear")

    def _start(self, rng: np.random.Generator) -> TakeSteps:
        loop = _loop_for(self.epidemic.system, self.probability == "linear")

        def take_steps(parameters: np.ndarray, times: np.ndarray, rows: np.ndarray) -> int:
            return loop.run("binomial_chain", rows[0].astype(float), parameters, times, rows, rng)

        return take_steps

    def _code(self) -> str:
        return _loop_for(self.epidemic.system, self.probability == "linear").text

    def equations(self) -> Equations:
        """The draws of one step, then each compartment's next value."""
        unit_step = self.epidemic.flows == REED_FROST_FLOWS and self.dt == 1
        return chain_equations(
            self.epidemic.flows, self.epidemic.compartments, self.probability == "exponential", unit_step
        )
