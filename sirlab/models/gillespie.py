"""The exact continuous-time Markov chain, by Gillespie's direct method. Again and again:

    wait ~ Exponential(total rate),   then one person moves, along flow k with probability rate k / total.

LOOP is a template for that rule, which is filled in with an epidemic's own names. The folder's __init__.py
has a key to templates. Read the result for SIR first:

    GillespieModel(sirlab.sir(0.5, 0.2)).code()

If rates vary with t, events are proposed at a ceiling that the rates stay under for a while, and each
is kept with probability rate / ceiling. This is called thinning, and it keeps the method exact.
"""

import numpy as np
import sympy as sp

from sirlab.algebra.flows import flow_symbols
from sirlab.algebra.notation import Exponential, equation
from sirlab.algebra.system import System
from sirlab.engine import many_flows
from sirlab.engine.ceilings import ceilings_of
from sirlab.engine.events import WellMixed
from sirlab.engine.loop import Loop
from sirlab.engine.writing import Script, once_for_each_structure
from sirlab.epidemic import Equations
from sirlab.models.clocks import EventModel

LOOP = """
def gillespie(state, parameters, t, until, waits, uniforms, times, flow_numbers):
    # Each wait is drawn from Exponential(1), and each uniform from Uniform(0, 1).
    {{ compartments | listed }} = state
    {{ read_parameters }}
    events = 0
    for wait, uniform in zip(waits, uniforms):
        % if N
        {{ N }} = {{ hosts | join(" + ") }}
        % endif
        % if varies
        % for flow in flows
        {{ flow.top }} = {{ flow.ceiling }}
        % endfor
        total = {{ flows | summed("top") }}  # a ceiling on the total rate, from now to `until`
        % else
        % for flow in flows
        {{ flow.rate }} = {{ flow.formula }}
        % endfor
        total = {{ flows | summed("rate") }}
        % endif
        if not 0 < total < inf:
            break

        t += wait / total
        if t >= until:
            break
        % for flow in flows if varies
        {{ flow.rate }} = {{ flow.formula }}
        % endfor
        % for flow in flows if not flow.is_safe
        if not {{ flow.rate }} >= 0:
            break
        % endfor

        % for flow in flows
        % if loop.first or varies or not loop.last
        {{ "if" if loop.first else "elif" }} uniform * total < {{ flows[:loop.index] | summed("rate") }}:
        % else
        else:
        % endif
            % if flow.source and not flow.is_safe
            if {{ flow.source }} == 0:
                break
            % endif
            flow = {{ flow.number }}
            {{ flow.move(1) }}
        % endfor
        % if varies
        else:
            flow = -1  # thinned out: nobody moves
        % endif
        times[events], flow_numbers[events] = t, flow
        events += 1
    return events, t, ({{ compartments | listed }})
"""


@once_for_each_structure
def _loop_for(system: System) -> Loop:
    if len(system.flows) > many_flows.FOR_GILLESPIE:
        return many_flows.gillespie(system)  # the same rule, with the flows in tables
    return Loop(Script(LOOP, system).fill(parameters=ceilings_of(system.formulas).parameters))


class GillespieModel(EventModel):
    """Whole people in continuous time, with no approximation. `run` gives a row for every event."""

    def _start(self, rng: np.random.Generator) -> WellMixed:
        return WellMixed(self.epidemic.system, _loop_for(self.epidemic.system), rng)

    def _code(self) -> str:
        return _loop_for(self.epidemic.system).text

    def equations(self) -> Equations:
        """Each flow's rate a, their total, the wait tau, and the probability P that each flow is next."""
        flows, total = self.epidemic.flows, sp.Symbol("a_total")
        rates, probabilities = flow_symbols(flows, "a"), flow_symbols(flows, "P")
        rule = [equation(a, flow.rate) for a, flow in zip(rates, flows, strict=True)]
        rule += [equation(total, sp.Add(*rates)), equation(sp.Symbol("tau"), Exponential(total))]
        rule += [equation(P, a / total) for P, a in zip(probabilities, rates, strict=True)]
        return Equations(rule, self.epidemic.compartments)
