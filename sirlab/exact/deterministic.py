"""What the ODE does, without solving it: the final size and the peak."""

import math

import numpy as np
from scipy.special import hyp1f1

from sirlab.epidemic import Epidemic
from sirlab.epidemic.doubts import require_hosts
from sirlab.exact.mass_action import NEVER, MassAction, largest_fixed_point, reached
from sirlab.exact.reading import NotCovered, formula
from sirlab.results import Peak


def final_size(epidemic: Epidemic) -> float:
    """The ODE's final size, first cases included. For SIR it is the Z that solves the final-size equation

        Z = I0 + S0 (1 - exp(-R0 Z / N)).

    The same relation holds with latent or further stages, and group by group if there are several.
    """
    with formula("final_size", epidemic, "ODEModel(epidemic).run(t_end).final_size()"):
        require_hosts(epidemic)
        return _final_size(epidemic, MassAction.one_pass(epidemic))


def _final_size(epidemic: Epidemic, system: MassAction) -> float:
    groups = list(dict.fromkeys(system.sources))
    S0 = np.array([epidemic.initial[name] for name in groups], dtype=float)
    member = np.array([[source == name for source in system.sources] for name in groups], dtype=float)
    member = member.reshape(len(groups), len(system.sources))

    # A group's new cases are shared among its routes. The proportions must not depend on the infector.
    hazard = member @ system.contact
    proportion = system.contact.sum(axis=1) / (hazard.sum(axis=1) @ member)
    if not np.allclose(system.contact, proportion[:, None] * (member.T @ hazard), rtol=1e-12, atol=0):
        raise NotCovered("different infections compete for the same people")

    # A susceptible escapes with probability exp(-exposure), where exposure = seed + K @ (new cases).
    per_case = hazard @ system.time_spent
    seed, K = per_case @ system.first_cases, per_case @ (system.entry * proportion) @ member.T
    at_risk = S0 * reached(K * S0 > 0, seed > 0)

    def new_cases(cases: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        exposure = seed + K @ cases
        return -at_risk * np.expm1(-exposure), (at_risk * np.exp(-exposure))[:, None] * K

    first_cases = system.first_cases[[name in epidemic.hosts for name in epidemic.infected]]
    further = largest_fixed_point(new_cases, at_risk)[[name in epidemic.hosts for name in groups]]
    return float(first_cases.sum() + further.sum())


def peak(epidemic: Epidemic) -> Peak:
    """The (time, count) at which I is highest in the SIR ODE. With rho = N/R0, the count is

        I0 + S0 - rho - rho log(S0/rho),

    or I0 at time 0 if S0 <= rho. The time is an integral, which is found by quadrature.
    """
    from scipy.integrate import quad

    with formula("peak", epidemic, "ODEModel(epidemic).run(t_end).peak()"):
        system = MassAction.one_pass(epidemic)
        if len(epidemic.infected) > 1 or len(system.sources) > 1:
            raise NotCovered("the formula is for SIR, with one susceptible and one infected compartment")
        I0, gamma, b = system.first_cases.item(), system.V.item(), float(system.contact.sum())
        S0 = sum(epidemic.initial[name] for name in system.sources)
        if I0 == 0 or b * S0 <= gamma:
            return Peak(0.0, I0)
        if gamma == NEVER:
            raise NotCovered("nobody recovers, so the number infected never stops rising and has no peak")
    rho = gamma / b
    excess = max(S0 - rho, S0 * 1e-16)

    def infected(u: float) -> float:
        """I when S = S0 exp(-u). The last term is S0 (exp(-u) - 1 + u), in a form that keeps its digits."""
        return I0 + excess * u - S0 * u * u / 2 * hyp1f1(1, 3, -u)

    # du/dt = b I. Steps in v = log(1 + u/early) follow the early exponential growth evenly.
    u_peak, early = math.log1p(excess / rho), I0 / excess
    time, _ = quad(
        lambda v: early * math.exp(v) / infected(early * math.expm1(v)),
        0,
        math.log1p(u_peak / early),
        epsabs=0,
        epsrel=1e-10,
        limit=200,
    )
    count = infected(u_peak) if u_peak < 1 else I0 + excess - rho * u_peak
    return Peak(time / b, float(count))
