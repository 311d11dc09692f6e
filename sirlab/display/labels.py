"""Labels for parameters, in plain text: the symbol, with the meaning that the flows give it."""

from __future__ import annotations

import re

import sympy as sp

from sirlab.algebra.mixing import in_group
from sirlab.algebra.notation import N
from sirlab.algebra.roles import is_infection, names_in
from sirlab.display.style import usual_letter
from sirlab.epidemic import Epidemic, Flow
from sirlab.models.binomial_chain import REED_FROST_FLOWS

_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi "
    "chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
_GREEK = dict(zip(_NAMES.split(), "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", strict=True))
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_TRANSMISSION, _BIRTH, _DEATH = "Transmission rate", "Birth rate", "Death rate"


def symbol(name: str) -> str:
    """`beta` as β, `beta_1` as β₁, `I0` as I₀ and `gamma_old` as γ_old. Other words are left alone."""
    if name == "dt":
        return "Δt"
    text = re.sub(r"[^\W\d_]+", lambda word: _GREEK.get(word[0], word[0]), name)
    numbered = re.fullmatch(r"([^\W\d_])_?([0-9]*)", text)
    return numbered[1] + numbered[2].translate(_SUBSCRIPTS) if numbered else text


def is_symbol(name: str) -> bool:
    """Whether a name is one letter, perhaps with a subscript, and not a word."""
    return not symbol(name)[1:2].isalpha()


def parameter_label(epidemic: Epidemic, name: str) -> str:
    """Such as "Recovery rate γ". Where the role is not plain, the flows that it acts on: "σ (E → I)"."""
    own_name, groups = name, list[str]()
    plain, with_contacts = epidemic, False
    while strata := plain.strata:
        with_contacts |= strata.contacts is not None
        plain = strata.plain
        copies = {in_group(p, end): (p, g) for p in plain.parameters for g, end in strata.labels.items()}
        if own_name in copies:
            own_name, group = copies[own_name]
            groups.insert(0, group)
    flows = _flows_with(plain, own_name)
    meaning = _meaning(plain, own_name, flows) if is_symbol(own_name) else None
    if meaning == _TRANSMISSION and with_contacts:  # a contact matrix may hold the rate, or a part of it
        meaning = None
    if meaning:
        return f"{meaning} {symbol(own_name)}" + (f" ({', '.join(groups)})" if groups else "")
    ends = [
        (flow.source or "outside", flow.target or "outside") for flow in flows or _flows_with(epidemic, name)
    ]
    routes = [" → ".join(pair) for pair in dict.fromkeys(ends)]
    where = ", ".join(routes) if len(routes) <= 2 else f"{routes[0]} and {len(routes) - 1} more"
    return f"{symbol(name)} ({where})" if where else symbol(name)


def _flows_with(epidemic: Epidemic, name: str) -> list[Flow]:
    return [flow for flow in epidemic.flows if name in names_in(flow)]


def _meaning(epidemic: Epidemic, name: str, flows: list[Flow]) -> str | None:
    """The standard name of a parameter that has the same role in all of its flows."""
    if epidemic.flows == REED_FROST_FLOWS:
        return "Transmission probability"
    roles = {_role(epidemic, name, flow) for flow in flows}
    if _DEATH in roles and not {flow.source for flow in flows} >= set(epidemic.hosts):
        return None  # a way out of only some compartments may be recovery, or emigration
    if roles == {_BIRTH, _DEATH}:
        return "Birth and death rate"
    return roles.pop() if len(roles) == 1 else None


def _role(epidemic: Epidemic, name: str, flow: Flow) -> str | None:
    """The role of a parameter in one flow, from what it multiplies there."""
    if any(end in epidemic.non_hosts for end in (flow.source, flow.target)):
        return None
    factor, everyone = flow.rate / sp.Symbol(name), sp.Add(*map(sp.Symbol, epidemic.hosts))
    if flow.source is None:
        parents = (N, everyone, sp.Symbol(flow.target))
        return _BIRTH if flow.target not in epidemic.infected and factor in parents else None
    per_person = factor / sp.Symbol(flow.source)
    if is_infection(flow, epidemic.infected):
        # Parameters that only modify the rate, as in beta*(1 - efficacy), are set to 0.
        others = {sp.Symbol(other): sp.S.Zero for other in epidemic.parameters if other not in (name, "N")}
        cases = [sp.Symbol(each) for each in epidemic.infected if each in epidemic.hosts]
        force = per_person.xreplace(others)
        counted = any(set(sp.Add.make_args(force * total)) <= set(cases) for total in (1, N, everyone))
        return _TRANSMISSION if counted else None
    if per_person != 1:
        return None
    if flow.target is None:
        return _DEATH
    if flow.target in epidemic.infected:
        return None
    route = usual_letter(flow.source), usual_letter(flow.target)
    if flow.source in epidemic.infected:
        return "Recovery rate" if route in (("I", "R"), ("I", "S")) else None
    return "Waning rate" if route == ("R", "S") else None
