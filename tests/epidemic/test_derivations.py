"""Equations, Jacobians, equilibria and R0 against their textbook forms."""

import pickle
import sys

import numpy as np
import pytest
import sympy as sp

import sirlab
from sirlab import Epidemic, Flow, Schedule
from sirlab.algebra import effort
from sirlab.algebra.rate_text import parse_rate

S, I, R, N, beta, gamma, mu = sp.symbols("S I R N beta gamma mu")
SIR = "S I beta*S*I/N; I R gamma*I"


def model(text, infected=None, **values):
    """Flows as "source target rate; ...", with - for outside. Parameters get distinct values."""
    flows = [
        Flow(*(None if word == "-" else word for word in line.split(None, 2))) for line in text.split(";")
    ]
    ends = dict.fromkeys(end for flow in flows for end in (flow.source, flow.target) if end)
    initial = {name: values.pop(name, {"S": 99, "I": 1}.get(name[0], 0)) for name in ends}
    names = sorted({symbol.name for flow in flows for symbol in flow.rate.free_symbols} - {*ends, "N", "t"})
    return Epidemic(
        flows, {name: 0.9 / (k + 1.3) for k, name in enumerate(names)} | values, initial, infected
    )


def deaths(names):
    return "".join(f"; {name} - mu*{name}" for name in names)


def same(derived, text):
    return sp.simplify(derived - parse_rate(text)) == 0


SEIR_BIRTHS = model("S E beta*S*I/N; E I sigma*E; I R gamma*I; - S mu*N" + deaths("SEIR"))
SATURATING = model("S I beta*S*I/(1 + a*I); I R gamma*I; - S L" + deaths("SIR"))
ROSS = model("Sh Ih a*Sh*Iv/100; Ih Sh r*Ih; Sv Iv c*Sv*Ih/100; Iv Sv mu*Iv", ["Ih", "Iv"], Sv=399)
MOSQUITOES = model(
    "Sh Ih a*Sh*Iv/100; Ih Sh r*Ih; Sv Iv c*Sv*Ih/100; - Sv L" + deaths(["Sv", "Iv"]), ["Ih", "Iv"]
)
SEIR = "S E beta*S*I/N; E I sigma*E; I R gamma*I"
VACCINATED = SIR + "; - S (1 - p)*{0}; - R p*{0}" + deaths("SIR")
TWO_GROUPS = "S1 I1 S1*(a*I1 + b*I2)/N; S2 I2 S2*(c*I1 + d*I2)/N"
DENGUE = (
    "Sh Ih a*Sh*Iv/(Sh + Ih + Rh); Ih Rh r*Ih; - Sh mu*(Sh + Ih + Rh); Sv Iv c*Sv*Ih/(Sh + Ih + Rh); "
    "- Sv L; Sv - m*Sv; Iv - m*Iv" + deaths(["Sh", "Ih", "Rh"])
)
RELAPSE = SIR + "; R I k*R; - S mu*N" + deaths("SIR")
FATAL = model(SIR + "; - S L; I - alpha*I" + deaths("SIR"))


def test_equations_read_as_on_a_blackboard():
    equations = sirlab.sir(0.5, 0.2).equations()
    assert repr(equations) == "dS/dt = -beta*S*I/N\ndI/dt = beta*S*I/N - gamma*I\ndR/dt = gamma*I"
    assert equations["I"].rhs == beta * S * I / N - gamma * I
    assert r"\frac{dI}{dt} &= \frac{{\beta} S I}{N} - {\gamma} I" in equations._repr_latex_()
    assert pickle.loads(pickle.dumps(equations))["R"] == equations[2]


def test_the_jacobian_holds_N_constant_only_where_it_is():
    expected = [[-beta * I / N, -beta * S / N, 0], [beta * I / N, beta * S / N - gamma, 0], [0, gamma, 0]]
    assert sirlab.sir(0.5, 0.2).jacobian() == sp.Matrix(expected)
    assert same(FATAL.jacobian()[0, 2], "beta*S*I/N^2")


@pytest.mark.parametrize(
    ("epidemic", "R0"),
    [
        (sirlab.sir(0.5, 0.2), "beta/gamma"),
        (sirlab.sis(0.5, 0.2), "beta/gamma"),
        (sirlab.sirs(0.5, 0.2, 0.1), "beta/gamma"),
        (sirlab.seir(0.5, 0.3, 0.2), "beta/gamma"),
        (sirlab.sir(0.5, 0.2).replace(R=500), "beta/gamma"),
        (sirlab.sir_vital(0.5, 0.2, 0.01), "beta/(gamma + mu)"),
        (sirlab.sir_vital(0.5, 0.2, 0.01, birth_rate=0.02), "beta/(gamma + mu)"),
        (sirlab.sir_vital(0.5, 0.2, 0.01, birth_rate=0.02, births="susceptible"), "beta/(gamma + mu)"),
        (SEIR_BIRTHS, "beta*sigma/((sigma + mu)*(gamma + mu))"),
        (SATURATING, "beta*L/(mu*(gamma + mu))"),
        (FATAL, "beta/(gamma + mu + alpha)"),
        (model("S I beta*S*I; I R gamma*I"), "beta*N/gamma"),
        (model(SIR, N=400), "beta/(4*gamma)*400/N"),
        (model(SIR + "; S V nu*S; V S w*V; R S w*R"), "beta/gamma*w/(w + nu)"),
        (model(SIR + "; - S (1 - p)*mu*N; - R p*mu*N" + deaths("SIR")), "(1 - p)*beta/(gamma + mu)"),
        (model(SIR + "; V I e*beta*V*I/N; S V nu*S; V S w*V; R S w*R"), "beta/gamma*(w + e*nu)/(w + nu)"),
        (
            model(
                "S E beta*S*(I + q*A)/N; E A p*k*E; E I (1 - p)*k*E; A R g*A; I R gamma*I", ["E", "A", "I"]
            ),
            "beta*(p*q/g + (1 - p)/gamma)",
        ),
        (ROSS, "sqrt(4*a*c*N^2/(500^2*r*mu))"),
        (MOSQUITOES, "sqrt(a*c*L/(100*r*mu^2))"),
        (model(DENGUE, ["Ih", "Iv"]), "sqrt(a*c*L/(100*m^2*(r + mu)))"),
        (model(SIR + "; - S mu*N; I - alpha*I" + deaths("SIR")), "beta/(gamma + mu + alpha)"),
        (model(VACCINATED.format("mu*N") + "; I - alpha*I"), "(1 - p)*beta/(gamma + mu + alpha)"),
        (model(VACCINATED.format("L") + "; I D alpha*I"), "(1 - p)*beta/(gamma + mu + alpha)"),
        (model(RELAPSE), "beta*(mu + k)/(mu*(mu + k + gamma))"),
        (model("S I max(0, beta*S*I/N); I R min(gamma*I, beds)"), "beta/gamma"),
        (model("S I beta*S*I/N if 0 < I < 50 else 0; I R gamma*I"), "beta/gamma"),
    ],
)
def test_R0(epidemic, R0):
    assert same(epidemic.R0(), R0)


@pytest.mark.parametrize("groups", [2, 3, 6])
def test_R0_of_groups_is_the_largest_eigenvalue_at_any_time(groups):
    contacts, ks = np.random.default_rng(0).uniform(size=(groups, groups)), range(groups)
    forces = [" + ".join(f"c{i}{j}*I{j}" for j in ks) for i in ks]
    text = ";".join(f"S{i} I{i} S{i}*({forces[i]})/N; I{i} R{i} gamma*I{i}" for i in ks)
    values = {f"c{i}{j}": contacts[i, j] for i in ks for j in ks}
    epidemic = model(text, [f"I{i}" for i in ks], gamma=Schedule({0: 0.1, 5: 0.2}), **values)
    radius, R0 = abs(np.linalg.eigvals(contacts / groups)).max(), epidemic.R0()
    assert [epidemic.value(R0, t) for t in (0, 5)] == pytest.approx([radius / 0.1, radius / 0.2])
    assert "c_{01}" in sp.latex(R0)


@pytest.mark.parametrize(
    ("epidemic", "susceptible"),
    [
        (sirlab.sis(0.5, 0.2), "N*gamma/beta"),
        (sirlab.sirs(0.5, 0.2, 0.1), "N*gamma/beta"),
        (sirlab.sir_vital(0.5, 0.2, 0.01), "N*(gamma + mu)/beta"),
        (SEIR_BIRTHS, "N*(sigma + mu)*(gamma + mu)/(beta*sigma)"),
        (SATURATING, "(a*L + gamma + mu)/(a*mu + beta)"),
        (FATAL, "L*(gamma + mu)/(mu*(beta - alpha))"),
        (ROSS, None),
        (MOSQUITOES, None),
    ],
)
def test_one_equilibrium_is_free_of_disease_and_one_is_endemic(epidemic, susceptible):
    free, endemic = epidemic.equilibria()
    assert all(free[sp.Symbol(name)] == 0 != endemic[sp.Symbol(name)] for name in epidemic.infected)
    assert susceptible is None or same(endemic[S], susceptible)
    for state in (free, endemic):
        rates = epidemic.rates([epidemic.value(count) for count in state.values()])
        assert epidemic.system.change @ rates == pytest.approx(0, abs=1e-9)


SECOND_COURSE = {
    "SEIRS with disease deaths": model(SEIR + "; R S w*R; - S L; I - alpha*I" + deaths("SEIR"), beta=3, L=20),
    "births and disease deaths": model(SIR + "; - S L; I - alpha*I" + deaths("SIR"), beta=3, L=20),
    "leaky vaccine": model(SIR + "; V I e*beta*V*I/N; S V nu*S; V S w*V; - S mu*N" + deaths("SIRV"), beta=3),
    "two groups": model(TWO_GROUPS + "; I1 S1 g*I1; I2 S2 g*I2", ["I1", "I2"], S2=299),
    "two groups with births": model(
        TWO_GROUPS + "; I1 - g*I1; I2 - g*I2; - S1 L; - S2 2*L" + deaths(["S1", "I1", "S2", "I2"]),
        ["I1", "I2"],
        **{"L": 10, "N": 200, "a": 4},
    ),
    "host and vector": model(DENGUE, ["Ih", "Iv"], L=200),
    "carriers": model(
        "S I beta*S*(I + e*C)/N; I C q*gamma*I; I R (1 - q)*gamma*I; C R g*C; - S mu*N" + deaths("SICR"),
        ["I", "C"],
        beta=3,
    ),
    "saturating treatment": model(SIR + "; I R c*I/(1 + a*I); - S mu*N" + deaths("SIR"), beta=3),
    "logistic births": model(SIR + "; - S r*N*(1 - N/K); I - alpha*I" + deaths("SIR"), beta=3, r=1, K=200),
    "imported infection": model(SIR + "; S I e*S; - S mu*N" + deaths("SIR")),
}


@pytest.mark.parametrize("name", SECOND_COURSE)
def test_the_last_equilibrium_is_where_the_ODE_settles(name):
    epidemic = SECOND_COURSE[name]
    settled = sirlab.ODEModel(epidemic).run(2000).at(2000)
    assert all(settled[name] > 0.1 for name in epidemic.infected)
    last = epidemic.equilibria()[-1]
    assert {x.name: epidemic.value(count) for x, count in last.items()} == pytest.approx(settled, rel=1e-6)


@pytest.mark.parametrize("name", [name for name in SECOND_COURSE if name != "imported infection"])
def test_the_jacobian_is_the_slope_of_the_rates(name):
    epidemic = SECOND_COURSE[name]
    start, change = np.array(list(epidemic.initial.values()), float), epidemic.system.change
    # Steps out of the first compartment, which keep the total as it is.
    steps = 1e-6 * (np.eye(len(start))[1:] - np.eye(len(start))[0])
    for step in steps:
        slope = change @ (epidemic.rates(start + step) - epidemic.rates(start))
        assert epidemic.value(epidemic.jacobian()) @ step == pytest.approx(slope, abs=1e-11)


def test_a_backward_bifurcation_has_two_endemic_states_below_the_threshold():
    text = "S I beta*S*I/N; I S gamma*I; V I e*beta*V*I/N; S V nu*S; V S w*V"
    epidemic = model(text, beta=4.5, gamma=1, e=0.2, nu=0.1, w=0.001)
    assert epidemic.value(epidemic.R0()) < 1
    states = np.array([[epidemic.value(x) for x in state.values()] for state in epidemic.equilibria()])
    assert len(set(states[:, 1])) == 3 and states.min() == 0
    assert epidemic.system.change @ epidemic.rates(states.T) == pytest.approx(0, abs=1e-9)


def test_a_population_that_grows_or_shrinks_rests_only_when_empty():
    assert sirlab.sir_vital(0.5, 0.2, 0.01, birth_rate=0.02).equilibria() == [{S: 0, I: 0, R: 0}]


def test_SIR_rests_wherever_nobody_is_infected():
    assert sirlab.sir(0.5, 0.2).equilibria() == [{S: S, I: 0, R: N - S}]


@pytest.mark.parametrize(
    ("derive", "advice"),
    [
        (model(SIR + "; S R nu*S").R0, "nobody is left in S"),
        (model("S I beta*S*I/N").R0, "never leave I"),
        (model("A B k*A").R0, "who is infected"),
        (model("S I S*sqrt(I); I R I").R0, "no finite slope"),
        (model(RELAPSE, ["I"]).R0, r"infected=\['I', 'R'\]"),
        (model("S I beta*S*W; I R gamma*I; - W k*I; W - d*W", ["I"]).R0, r"infected=\['I', 'W'\]"),
        (model("S I a*S*Iv; I R r*I; Sv Iv c*Sv*I; Iv Sv mu*Iv", ["I"]).R0, r"infected=\['I', 'Iv'\]"),
        (model("S L beta*S*I/N; L I k*L; I R gamma*I", ["I"], L=5).R0, r"infected=\['L', 'I'\]"),
        (model(RELAPSE, ["I"]).stratify({"a": 50, "b": 50}).R0, r"infected=\['I', 'R'\]"),
        (
            model("S I beta*S*I; I R gamma*I; - S b*N" + deaths("SIR"), b=0.5, mu=0.1).R0,
            "grows without limit",
        ),
        (model("S I beta*S*I; I R gamma*I; - S L").R0, "grows without limit"),
        (model("S I (1 + sin(t))*S*I; I S I").equilibria, "depend on t"),
        (model("S I exp(-I)*S*I; I S I; - S L").equilibria, "ODEModel"),
    ],
)
def test_what_cannot_be_derived_says_why(derive, advice):
    with pytest.raises(ValueError, match=advice):
        derive()


def test_numbers_stand_in_when_sympys_effort_runs_out(monkeypatch):
    hard = model(TWO_GROUPS + "; I1 S1 g*I1; I2 S2 h*I2", ["I1", "I2"], a=3)
    formulas = [[hard.value(count) for count in hard.equilibria()[k].values()] for k in (0, -1)]
    R0 = hard.R0()
    monkeypatch.setattr(effort, "MAX_CALLS", 100)
    numbers = np.array([list(state.values()) for state in hard.equilibria()], float)
    assert numbers == pytest.approx(np.array(formulas))
    assert hard.R0() != R0 and hard.value(hard.R0()) == pytest.approx(hard.value(R0))
    assert sys.getprofile() is None


def test_numbers_stand_in_for_formulas_too_long_to_be_of_use():
    moves = "".join(f"; I{k} I{k + 1} a{k}*I{k}; I{k} S b{k}*I{k}" for k in range(11))
    stages = model("S I0 beta*S*I0/N; I11 S gamma*I11" + moves, [f"I{k}" for k in range(12)], beta=3)
    assert stages.equilibria()[-1][S] == pytest.approx(stages.value("N*(a0 + b0)/beta"))


def test_equilibria_of_rates_that_sympy_cannot_solve():
    wary = model("S I beta*exp(-I)*S*I; I S I", beta=Schedule({0: 1, 5: 2}))
    free, endemic = wary.equilibria()
    assert (wary.value(free[S]), wary.value(free[I])) == (100, 0)
    for time, rate in (0, 1), (5, 2):
        cases = wary.value(endemic[I], time)
        assert rate * np.exp(-cases) * (100 - cases) == pytest.approx(1)


def test_update_rules_put_their_terms_in_the_usual_order():
    flu = sirlab.sir(0.5, 0.2)
    assert "I' = I + n_SI - n_IR" in repr(sirlab.BinomialChainModel(flu).equations())
    assert r"I^{\mathrm{next}} &= I + " in sirlab.BinomialChainModel(flu).equations()._repr_latex_()
    typeset = sirlab.SDEModel(flu).equations()._repr_latex_()
    assert r"dI &= \left(\frac{{\beta} S I}{N} - {\gamma} I\right)\,dt + \sqrt" in typeset
