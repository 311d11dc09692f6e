"""R0 is taken at the disease-free equilibrium, and is the threshold for a trace of infection."""

import math

import numpy as np
import pytest
import sympy as sp
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import sirlab
from sirlab import Epidemic, ODEModel, Schedule, exact
from sirlab import Flow as F
from sirlab.explorer.readouts import threshold


def R0(epidemic, t=0):
    return epidemic.value(epidemic.R0(), t)


@pytest.mark.parametrize("S", [0, 29, 299])
def test_crowding_has_a_second_root_that_does_not_count(S):
    flows = [F(None, "S", "a"), F("S", None, "c*S*N"), F("S", "I", "beta*S*I"), F("I", None, "gamma*I")]
    crowded = Epidemic(flows, {"a": 10, "c": 0.001, "beta": 0.002, "gamma": 0.1}, {"S": S, "I": 1})
    assert R0(crowded) == pytest.approx(2)
    assert crowded.replace(a=40).value(crowded.R0()) == pytest.approx(4)


def test_moves_written_as_a_death_and_a_birth():
    parameters = {"mu": 0.02, "beta": 40, "gamma": 9.98}
    shared = [F(None, "S", "mu"), F("S", None, "mu*S+beta*S*I"), F("I", None, "(gamma+mu)*I")]
    sir = Epidemic([*shared, F(None, "I", "beta*S*I")], parameters, {"S": 0.1, "I": 0.01})
    assert R0(sir) == pytest.approx(4)
    latent = [F(None, "E", "beta*S*I"), F("E", None, "(2 + mu)*E"), F(None, "I", "2*E")]
    seir = Epidemic(shared + latent, parameters, {"S": 0.1, "E": 0, "I": 0.01})
    assert R0(seir) == pytest.approx(4 * 2 / 2.02)


def test_travel_comes_to_rest_first():
    flows = [F(f"S{k}", f"I{k}", f"beta*S{k}*I{k}") for k in (1, 2)]
    flows += [F(f"I{k}", f"R{k}", f"gamma*I{k}") for k in (1, 2)]
    flows += [F(f"{X}{a}", f"{X}{b}", f"{m}*{X}{a}") for X in "SI" for a, b, m in [(1, 2, 9), (2, 1, 1)]]
    initial = {"S1": 499, "I1": 1, "R1": 0, "S2": 500, "I2": 0, "R2": 0}
    towns = Epidemic(flows, {"beta": 0.00015, "gamma": 0.1}, initial, ["I1", "I2"])
    assert R0(towns) == pytest.approx(1.231, abs=5e-4)


def test_a_town_that_empties_leaves_R0_in_doubt():
    towns = sirlab.sir(0.3, 0.25).stratify(
        {"a": 100, "b": 400}, np.eye(2), moves=[[0, 0.1], [0, 0]], parameters={"beta": {"a": 1}}
    )
    with pytest.raises(ValueError, match="nobody is left in S_a"):
        towns.R0()
    assert towns.value(towns.R0(at={"S_b": 500})) == pytest.approx(1.2)


def test_a_population_that_dies_out_keeps_its_R0_to_the_last():
    assert R0(
        sirlab.sir_vital(2, 0.9, 0.1, birth_rate=0.05).stratify(dict.fromkeys(range(9), 50))
    ) == pytest.approx(2)


def test_the_immune_are_made_susceptible_in_their_own_town():
    flows = [F(f"S{k}", f"I{k}", f"b*S{k}*I{k}") for k in (1, 2)] + [
        F(f"I{k}", f"R{k}", f"I{k}") for k in (1, 2)
    ]
    initial = {"S1": 99, "I1": 1, "R1": 900, "S2": 100, "I2": 0, "R2": 0}
    towns = Epidemic([*flows, F("I1", "I2", "I1")], {"b": 0.01}, initial, ["I1", "I2"])
    assert R0(towns) == pytest.approx(5)


def test_those_who_can_be_reinfected_are_still_made_susceptible():
    flows = [F("S", "I", "3*S*I/N"), F("I", "R", "I"), F("R", "I", "0.6*R*I/N")]
    assert R0(Epidemic(flows, {}, {"S": 499, "I": 1, "R": 500})) == pytest.approx(3)
    leaky = [F("S", "I", "3*S*I/N"), F("I", "S", "I"), F("V", "I", "0.6*V*I/N")]
    vaccinated = Epidemic(leaky, {}, {"S": 500, "I": 0, "V": 500})
    with pytest.raises(ValueError, match="at='start'"):  # the same shape, but S is not the immune
        vaccinated.R0()
    assert vaccinated.value(vaccinated.R0(at="start")) == pytest.approx(1.8)
    assert R0(vaccinated.replace(S=1000, V=0)) == pytest.approx(3)
    waning = Epidemic([*flows, F("R", "S", "0.1*R")], {}, {"S": 499, "I": 1, "R": 500})
    assert R0(waning) == pytest.approx(3)
    wards = [F(f"S{k}", f"I{k}", f"{k}*S{k}*I{k}") for k in (1, 2)] + [
        F(f"I{k}", f"S{k}", f"I{k}") for k in (1, 2)
    ]
    initial = {"S1": 1, "I1": 0, "S2": 5, "I2": 0}
    assert R0(Epidemic([*wards, F("I1", "I2", "I1")], {}, initial, ["I1", "I2"])) == pytest.approx(10)


def test_an_endemic_state_that_only_many_cases_reach():
    flows = [F("S", "I", "0.5*S*I/N"), F("I", "S", "0.1*I + min(0.5*I, 50)")]
    endemic = Epidemic(flows, {}, {"S": 999, "I": 1}).equilibria()[-1]
    assert float(endemic[sp.Symbol("I")]) == pytest.approx(400 + math.sqrt(60_000))


def test_vaccination_at_birth_in_a_growing_population():
    flows = [F("S", "I", "beta*S*I/N"), F("I", "R", "I"), F(None, "S", "0.03*N"), F(None, "R", "0.01*N")]
    flows += [F(X, None, f"0.02*{X}") for X in "SIR"]
    assert R0(Epidemic(flows, {"beta": 4}, {"S": 99, "I": 1, "R": 0})) == pytest.approx(0.75 * 4 / 1.02)


def ross_macdonald(births="1443", **more):
    """Program 4.4 of Keeling and Rohani."""
    flows = [F(None, "Sh", 0.055), F("Sh", "Ih", "r*0.5*Im*Sh"), F("Ih", None, "0.033*Ih")]
    flows += [F(None, "Sm", births), F("Sm", "Im", "r*0.8*Ih*Sm")]
    flows += [F(X, None, f"{5.5e-5 if 'h' in X else 0.143}*{X}") for X in ("Sh", "Ih", "Sm", "Im")]
    initial = {"Sh": 900, "Ih": 1, "Sm": 5000, "Im": 1}
    return Epidemic(flows, {"r": 5e-4} | more, initial, ["Ih", "Im"], non_hosts=["Sm", "Im"])


def test_ross_macdonald_by_the_bite_and_from_person_to_person():
    malaria = ross_macdonald()
    K = malaria.value(malaria.next_generation_matrix())
    assert R0(malaria) == pytest.approx(14.610953, abs=1e-6)
    assert K[0, 1] * K[1, 0] == pytest.approx(213.48, abs=0.005)


def test_each_scheduled_value_has_its_own_state_of_rest():
    sprayed = ross_macdonald("b*(Sm + Im)/(1 + (Sm + Im)/1e4)", b=Schedule({0: 0.286, 50: 0.1}))
    by_hand = math.sqrt(5e-4 * 0.5 * 1000 / 0.143 * 5e-4 * 0.8 * 1e4 / 0.033055)
    assert [R0(sprayed, t) for t in (0, 50)] == pytest.approx([by_hand, 0], abs=1e-6)


def test_seasonal_births_are_frozen_like_any_other_rate():
    seasons = ross_macdonald("1443*(1 + 0.5*cos(t))")
    expected = [14.610953 * math.sqrt(level) for level in (1.5, 0.5)]
    assert [R0(seasons, t) for t in (0, math.pi)] == pytest.approx(expected)
    K = seasons.next_generation_matrix()
    assert seasons.value(K, 0)[1, 0] == pytest.approx(3 * seasons.value(K, math.pi)[1, 0])


def test_five_towns():
    """Program 7.1 of Keeling and Rohani."""
    flows = [F(None, "S", 5e-4), F("S", "I", "S*I"), F("I", None, "0.1*I")]
    town = Epidemic([*flows, F("S", None, "1e-4*S"), F("I", None, "1e-4*I")], {}, {"S": 0.1, "I": 1e-4})
    towns = town.stratify(dict.fromkeys("abcde", 0.1), np.eye(5), moves=np.full((5, 5), 0.001))
    assert R0(towns) == pytest.approx(9.99001, abs=1e-5)
    free, endemic = ([towns.value(count) for count in state.values()] for state in towns.equilibria())
    assert free == pytest.approx([1, 0] * 5)
    assert endemic == pytest.approx([0.1001, 1e-4 * (1 / 0.1001 - 1)] * 5)


def test_a_function_that_stands_for_R0_follows_its_parameters():
    flows = [F("S", "I", "beta*S*I"), F("I", "R", "gamma*I")]
    plain = Epidemic(flows, {"beta": 0.001, "gamma": 0.5}, {"S": 1199, "I": 1, "R": 0})
    twelve = plain.stratify(dict.fromkeys(range(12), 100))
    formula = twelve.R0()
    assert twelve.value(formula) == pytest.approx(2.4)
    assert twelve.value(formula.diff(sp.Symbol("gamma"))) == pytest.approx(-2.4 / 0.5)
    assert twelve.replace(N=600, gamma=0.1).value(formula) == pytest.approx(6)
    assert float(formula.subs({"beta": 0.002, "gamma": 1, sp.Symbol("N"): 1200}.items())) == pytest.approx(
        2.4
    )


def test_an_endemic_state_that_a_second_strain_can_invade_is_passed_by():
    flows = [F("S", X, f"{beta}*S*{X}/N") for X, beta in (("A", 2), ("B", 3))]
    flows += [F("A", "S", "A"), F("B", "S", "B")]
    strains = Epidemic(flows, {}, {"S": 50, "A": 50, "B": 1e-6}, ["A", "B"])
    groups = strains.stratify(dict.fromkeys(range(5), 200))
    endemic = groups.equilibria()[-1]
    assert [
        float(sum(endemic[sp.Symbol(X)] for X in groups.members[name])) for name in "SAB"
    ] == pytest.approx([1000 / 3, 0, 2000 / 3])


def test_rounding_starts_no_outbreak_where_there_are_no_cases():
    epidemic = random_epidemic(0)  # stiff, with R0 above 1
    assert R0(epidemic) > 1
    assert not any(at_rest(epidemic)[name] for name in epidemic.infected)


def random_epidemic(seed):
    """Towns with births, crowding, stages, vaccination, vectors and travel. k scales every new infection."""
    rng, flows, infected, non_hosts, parameters = np.random.default_rng(seed), [], [], [], {"k": 1}

    def value(low, high):
        parameters[name := f"p{len(parameters)}"] = rng.uniform(low, high)
        return name

    towns, stages = range(rng.choice([1, 1, 2, 3, 5])), ["E1", "E2", "I"][rng.integers(3) :]
    births, vectors = rng.choice(["none", "balanced", "constant", "crowded", "logistic"]), rng.random() < 0.4
    hosts, initial = ["S", *stages, "R"], {}
    for g in towns:
        n = "(" + " + ".join(f"{X}_{g}" for X in hosts) + ")"
        initial |= {f"{X}_{g}": int(rng.integers(50, 900) if X == "S" else rng.integers(9)) for X in hosts}
        infected += [f"{X}_{g}" for X in stages]
        crowd, spreader = rng.choice([n, "500"]), f"Iv_{g}" if vectors else f"I_{g}"
        flows.append(F(f"S_{g}", f"{stages[0]}_{g}", f"k*{value(0.3, 2)}*S_{g}*{spreader}/{crowd}"))
        flows += [
            F(f"{a}_{g}", f"{b}_{g}", f"{value(0.3, 1)}*{a}_{g}")
            for a, b in zip(stages, hosts[2:], strict=True)
        ]
        if rng.random() < 0.3:
            flows += [F(f"{a}_{g}", f"{b}_{g}", f"{value(0.02, 0.2)}*{a}_{g}") for a, b in ("SR", "RS")]
        if births != "none":
            mu = value(0.02, 0.05)
            born = {"balanced": f"{mu}*{n}", "logistic": f"0.1*{n}*max(0, 1 - {n}/2000)"}
            flows.append(F(None, f"S_{g}", born.get(births) or value(5, 30)))
            dying = f"{mu}*{n}/500" if births == "crowded" else mu
            flows += [F(f"{X}_{g}", None, f"{dying}*{X}_{g}") for X in hosts]
        if vectors:
            initial |= {f"Sv_{g}": int(rng.integers(10, 3000)), f"Iv_{g}": 0}
            infected.append(f"Iv_{g}")
            non_hosts += [f"Sv_{g}", f"Iv_{g}"]
            flows += [F(None, f"Sv_{g}", value(50, 500)), F(f"Sv_{g}", f"Iv_{g}", f"k*0.3*Sv_{g}*I_{g}/{n}")]
            flows += [F(f"{X}_{g}", None, f"0.2*{X}_{g}") for X in ("Sv", "Iv")]
    for a in towns if len(towns) > 1 else ():
        travel = value(0.02, 1)
        flows += [F(f"{X}_{a}", f"{X}_{(a + 1) % len(towns)}", f"{travel}*{X}_{a}") for X in hosts]
    return Epidemic(flows, parameters, initial, infected, non_hosts=non_hosts)


def at_rest(epidemic):
    """With everyone at first in the S of their town, and then a long run."""
    counts = dict(epidemic.initial)
    for name in [name for name in epidemic.hosts if not name.startswith("S")]:
        counts["S" + name[-2:]] += counts[name]
        counts[name] = 0
    return ODEModel(epidemic.replace(**counts)).run(times=[5000]).at(5000)


def check_threshold(seed):
    epidemic = random_epidemic(seed)
    formula, rest = epidemic.R0(), at_rest(epidemic)
    value = epidemic.value(formula)
    assert threshold(ODEModel(epidemic))["R₀"] == pytest.approx(value, rel=1e-6)
    for wanted in 0.98, 1.02:
        near = epidemic.replace(k=wanted / value)
        assert near.value(formula) == pytest.approx(wanted)
        trace = near.replace(**rest | dict.fromkeys(epidemic.infected, 1e-60))
        run = ODEModel(trace).run(times=[500, 1000])
        earlier, later = sum(run[name] for name in epidemic.infected)
        assert (later > earlier) == (wanted > 1)
        seeded = near.replace(**rest | {"I_0": 1, "S_0": rest["S_0"] - 1})
        try:
            assert (exact.outbreak_probability(seeded) > 0) == (wanted > 1)
        except ValueError as refusal:
            assert "does not cover" in str(refusal)


@settings(max_examples=12, deadline=None, phases=[Phase.generate])
@given(st.integers(0, 10**6))
def test_R0_exceeds_1_just_when_a_trace_of_infection_grows(seed):
    check_threshold(seed)


@pytest.mark.parametrize("groups", [4, 12])
def test_the_endemic_state_of_many_towns_is_where_the_ODE_settles(groups):
    rng = np.random.default_rng(groups)
    towns = sirlab.sir_vital(1, 0.25, 0.02).stratify(
        dict(enumerate(rng.integers(100, 900, groups))),
        np.diag(rng.uniform(0.1, 1, groups)),
        moves=rng.uniform(0, 0.01, (groups, groups)),
    )
    run = ODEModel(towns).run(times=[5000])
    settled = {sp.Symbol(name): run[name][0] for name in towns.compartments}
    assert {X: float(count) for X, count in towns.equilibria()[-1].items()} == pytest.approx(
        settled, rel=1e-6
    )
