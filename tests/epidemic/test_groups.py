"""Stratified epidemics, against published attack rates, the plain epidemic and flows written by hand."""

import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import sympy as sp

import sirlab
from sirlab import Epidemic, GillespieModel, ODEModel, Schedule, exact
from sirlab import Flow as F

# POLYMOD, Great Britain (Mossong et al. 2008), with the UK's population in 2020.
AGES = {"0-4": 3.9e6, "5-19": 11.8e6, "20-39": 17.9e6, "40-64": 21.7e6, "65+": 12.7e6}
REPORTED = np.array([
    [1.92, 1.76, 3.23, 1.74, 0.23],
    [0.43, 8.75, 2.94, 2.54, 0.29],
    [0.68, 2.22, 4.85, 3.23, 0.46],
    [0.25, 1.60, 3.37, 4.18, 0.83],
    [0.18, 1.27, 1.89, 3.29, 1.71],
])  # fmt: skip
SIZES, CONTACTS = {"0-19": 1200, "20+": 4000}, [[8, 5], [1.5, 9]]
FLU = sirlab.sir(0.04, 0.25, I0=10)
TWO = FLU.stratify(SIZES, CONTACTS, first_cases="20+")
WELL_MIXED = ["ODE", "DTMC", "BinomialChain", "SDE", "Gillespie", "Individual"]


def attack_rates(epidemic, t_end=3000):
    run = ODEModel(epidemic).run(t_end)
    return [run.group(name).final_size() / size for name, size in epidemic.groups.items()], run


def test_attack_rates_by_age():
    meetings = np.array(list(AGES.values()))[:, None] * REPORTED
    contacts = (meetings + meetings.T) / 2 / np.array(list(AGES.values()))[:, None]
    ages = sirlab.sir(1, 0.25).stratify(AGES, contacts)
    assert float(ages.R0() / sp.Symbol("beta") * sp.Symbol("gamma")) == pytest.approx(12.23596, abs=1e-5)
    ages = ages.replace(beta=2 * 0.25 / 12.23596)
    rates, run = attack_rates(ages)
    assert rates == pytest.approx([0.64499, 0.87596, 0.77166, 0.70399, 0.50057], abs=1e-5)
    assert [run.final_size() / 68e6, exact.final_size(ages) / 68e6] == pytest.approx([0.71027] * 2, abs=1e-5)
    assert attack_rates(sirlab.sir(0.5, 0.25).stratify(AGES))[0] == pytest.approx([0.79681] * 5, abs=1e-5)


def test_the_published_example_of_the_R_package_finalsize():
    sizes = {"young": 14_799_290, "middle": 16_526_302, "old": 28_961_159}
    upper = np.zeros((3, 3))
    upper[np.triu_indices(3)] = [4.51457468, 1.60007063, 0.89657699, 2.48959539, 1.34605069, 1.46476293]
    contacts = 1e-8 * (upper + np.triu(upper, 1).T) * list(sizes.values())
    ages = sirlab.sir(1.5, 1).stratify(sizes, contacts, parameters={"beta": {"middle": 0.75, "old": 0.75}})
    assert ages.value(ages.R0()) == pytest.approx(1.171758, abs=1e-6)
    assert attack_rates(ages)[0] == pytest.approx([0.32850, 0.10532, 0.06995], abs=1e-5)


def story(*flows, infected=None, non_hosts=None, **more):
    names = dict.fromkeys(end for flow in flows for end in flow[:2] if end)
    initial = {name: more.pop(name, {"S": 990, "I": 10}.get(name, 0)) for name in names}
    return Epidemic([F(*flow) for flow in flows], more, initial, infected, non_hosts=non_hosts)


INFECTION, RECOVERY = ("S", "I", "0.5*S*I/N"), ("I", "R", "0.2*I")
DEATHS = [(X, None, f"0.01*{X}") for X in "SIR"]
CHOLERA = story(
    ("S", "I", "0.4*S*W/(300 + W)"), RECOVERY, (None, "W", "I"), ("W", None, "W"),
    infected=["I", "W"], non_hosts=["W"],
)  # fmt: skip
PLAIN = {
    "SEIR": sirlab.seir(Schedule({0: 0.6, 20: 0.3}), 0.3, 0.2, I0=10).replace(S=690, R=300),
    "births": sirlab.sir_vital(0.5, 0.2, 0.01, I0=10, birth_rate=0.02),
    "a fixed N": sirlab.sir_vital(0.5, 0.2, 0.01, I0=10, births="susceptible"),
    "density": story(("S", "I", "0.0005*S*I/(1 + 0.01*I)"), RECOVERY, (None, "S", "5"), *DEATHS),
    "crowding": story(INFECTION, RECOVERY, (None, "S", "0.05*N*(1 - N/3000)"), *DEATHS),
    "beds": story(INFECTION, ("I", "R", "min(0.2*I, 20)")),
    "pulses": story(INFECTION, RECOVERY, ("S", "R", "(0.1 if t % 7 < 1 and I > 20 else 0)*S")),
    "water": CHOLERA,
    "a tally": story(INFECTION, RECOVERY, (None, "C", "0.5*S*I/N"), non_hosts=["C"]),
}


@pytest.mark.parametrize("name", PLAIN)
def test_even_mixing_gives_the_totals_of_the_plain_epidemic(name):
    plain, moves = PLAIN[name], [[0, 0.1, 0], [0, 0, 0.2], [0.05, 0, 0]]
    groups = plain.stratify({"a": 100, "b": 300, "c": 600}, moves=moves)
    expected, run = (ODEModel(each).run(60) for each in (plain, groups))
    assert run.compartments == plain.compartments
    for X in plain.compartments:
        assert run[X] == pytest.approx(expected[X], rel=1e-6, abs=1e-6)
    assert run.final_size() == pytest.approx(expected.final_size())
    assert run.peak() == pytest.approx(expected.peak())
    ends = plain.flows[0].source, plain.flows[0].target
    assert run.incidence(*ends) == pytest.approx(expected.incidence(*ends), abs=1e-5)
    if name not in ("pulses", "births"):
        assert groups.value(groups.R0()) == pytest.approx(plain.value(plain.R0()))


@pytest.mark.parametrize(
    "rate",
    ["b*S*(I + 0.5*A)/N", "b*S*(I + 0.5*A)/(S + I + A + R)", "S*(b*I/N + b*A/(2*N))", "b*N*(S/N)*(I + A/2)/N",
     "max(0, b*S*(I + A/2)/N) if I + A >= 0 else 0"],
)  # fmt: skip
def test_contacts_weigh_the_share_of_cases_however_it_is_spelt(rate):
    plain = story(("S", "I", rate), ("I", "A", "I"), ("A", "R", "A"), infected=["I", "A"], b=0.1)
    state = np.array([[50, 7, 3, 40], [100, 2, 9, 19]])
    shares = (state[:, 1] + state[:, 2] / 2) / state.sum(axis=1)
    rates = plain.stratify(SIZES, CONTACTS).rates(state.ravel())
    assert rates[::3] == pytest.approx(0.1 * state[:, 0] * (CONTACTS @ shares))


def test_towns_that_never_meet_are_separate_epidemics():
    towns = CHOLERA.stratify({"a": 1000, "b": 5000}, np.eye(2), first_cases="a")
    run = ODEModel(towns).run(100)
    assert run.group("a")["W"] == pytest.approx(ODEModel(CHOLERA).run(100)["W"], abs=1e-6)
    assert run.group("b").final_size() == 0


def test_births_go_to_the_parents_group_or_are_shared_out():
    births = story((None, "S", "L + mu*N"), INFECTION, L=8, mu=0.01)
    assert births.stratify({"a": 100, "b": 300}).rates([50, 0, 100, 0])[::2] == pytest.approx([2.5, 7])
    newborn = births.stratify({"a": 100, "b": 300}, parameters={"L": [8, 0]})
    assert newborn.rates([50, 0, 100, 0])[::2] == pytest.approx([8.5, 1])
    with pytest.raises(ValueError, match="Give L by group as well"):
        story((None, "S", "p*L"), INFECTION, L=8, p=1).stratify(SIZES, parameters={"p": [1, 0.5]})


def test_the_first_cases_are_kept_and_other_shares_are_scaled():
    immune = FLU.replace(S=495, R=495).stratify(SIZES, first_cases="0-19")
    assert list(immune.initial.values()) == [595, 10, 595, 2000, 0, 2000]
    assert FLU.stratify(SIZES).parts["20+"].initial["I"] == 10


def test_replace_takes_totals_and_keeps_the_groups():
    assert TWO.replace(N=10_400).groups == {"0-19": 2400, "20+": 8000}
    assert list(TWO.replace(I0=50).initial.values()) == [1200, 0, 0, 3950, 50, 0]
    assert list(TWO.replace(R=520, N=5200).initial.values()) == [1080, 0, 120, 3590, 10, 400]
    assert TWO.replace(R_0_19=5).groups == {"0-19": 1205, "20+": 4000}
    none_yet = FLU.replace(I0=0).stratify(SIZES, first_cases="0-19")
    assert none_yet.replace(I0=3).initial["I_0_19"] == 3
    assert TWO.replace(beta=0.08).value(TWO.R0()) == pytest.approx(2 * TWO.value(TWO.R0()))
    assert TWO.value("I/N") == pytest.approx(10 / 5200)


@pytest.mark.parametrize(
    "contacts",
    [
        np.array(CONTACTS),
        pd.DataFrame(CONTACTS),
        pd.DataFrame([[9, 1.5], [5, 8]], ["20+", "0-19"], ["20+", "0-19"]),
        pd.DataFrame([[5, 8], [9, 1.5]], ["0-19", "20+"], ["20+", "0-19"]),
        pd.DataFrame([[9, 1.5], [5, 8]], columns=["20+", "0-19"]),
        pd.DataFrame([[9, 1.5], [5, 8]], index=["20+", "0-19"]),
        {"20+": {"0-19": 1.5, "20+": 9}, "0-19": [8, 5]},
    ],
)
def test_labels_decide_the_order_of_a_matrix(contacts):
    assert FLU.stratify(pd.Series(SIZES), contacts).flows == TWO.flows


def test_an_entry_may_be_a_formula_in_a_parameter():
    schools = FLU.stratify(SIZES, [["2 + 6*open", 5], [1.5, 9]], parameters={"open": Schedule({0: 1, 9: 0})})
    for time, young in (0, 8), (9, 2):
        radius = max(np.linalg.eigvals([[young, 5], [1.5, 9]]))
        assert schools.value(schools.R0(), time) == pytest.approx(0.16 * radius)


@pytest.mark.parametrize("names", [["<5", ">5"], ["", " "], ["a b", "a_b"], [0, 1], ["बच्चे", "$x$ <b>"]])
def test_any_text_names_a_group(names):
    groups = FLU.stratify(dict(zip(names, SIZES.values(), strict=True)), CONTACTS)
    assert attack_rates(groups)[0] == pytest.approx(attack_rates(TWO)[0])
    assert ODEModel(groups).run(1).group(names[0])["S"][0] == 1200


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ({"groups": ["a", "b"]}, "name and size"),
        ({"groups": {"a": -1}}, "size of the group 'a' must be 0 or more"),
        ({"groups": {"a": 0.4, "b": 0.6}}, "10 first cases do not fit in the group 'b'"),
        ({"contacts": np.ones((3, 3))}, "must be 2 by 2.*not 3 by 3"),
        ({"contacts": [[1, 2], [3]]}, "must be 2 by 2"),
        ({"moves": 0.1}, "moves must be 2 by 2"),
        ({"contacts": [[1, -2], [3, 4]]}, "from '0-19' to '20\\+' must be 0 or more"),
        ({"contacts": [[1, 2], [np.nan, 4]]}, "from '20\\+' to '0-19'.*finite"),
        ({"contacts": [[1, 2], ["many", 4]]}, "'many', which is not a parameter"),
        ({"contacts": pd.DataFrame(CONTACTS, list("ab"), list("ab"))}, "do not match at 'a'"),
        ({"first_cases": "20"}, "Did you mean '20\\+'"),
        ({"parameters": {"gama": [1, 2]}}, "Did you mean 'gamma'"),
        ({"parameters": {"gamma": {"old": 1}}}, "cannot be 'old'"),
        ({"parameters": {"gamma": [1, 2, 3]}}, "each of the 2 groups"),
        ({"parameters": {"gamma": [1, -2]}}, "gamma_20 must be 0 or more"),
    ],
)
def test_bad_arguments_say_what_would_work(arguments, advice):
    with pytest.raises(ValueError, match=advice):
        FLU.stratify(**{"groups": SIZES} | arguments)


def test_contacts_are_never_ignored_or_guessed_at():
    with pytest.raises(ValueError, match="a term of its own"):
        story(("S", "I", "S*(1 - exp(-(I + 1)/N))"), RECOVERY).stratify(SIZES, CONTACTS)
    with pytest.raises(ValueError, match="would change nothing"):
        story(INFECTION, RECOVERY, infected=[]).stratify(SIZES, CONTACTS)
    with pytest.raises(ValueError, match="cannot run a stratified epidemic"):
        sirlab.GraphModel(TWO, nx.empty_graph(5200))


def test_an_empty_group_infects_nobody():
    three = FLU.stratify(SIZES | {"none": 0}, [[8, 5, 1], [1.5, 9, 1], [1, 1, 99]])
    assert three.value(three.R0()) == pytest.approx(TWO.value(TWO.R0()))
    assert ODEModel(three).run(900).final_size() == pytest.approx(exact.final_size(TWO))


def test_groups_within_groups():
    both = TWO.stratify({"north": 5200, "south": 2600}, [[0.9, 0.1], [0.2, 0.8]], first_cases="south")
    sizes = {(town, age): n * share for town, share in (("n", 1), ("s", 0.5)) for age, n in SIZES.items()}
    flat = FLU.stratify(sizes, np.kron([[0.9, 0.1], [0.2, 0.8]], CONTACTS), first_cases=("s", "20+"))
    nested, expected = (ODEModel(each).run(900) for each in (both, flat))
    assert both.value(both.R0()) == pytest.approx(flat.value(flat.R0()))
    assert nested["R"][-1] == pytest.approx(expected["R"][-1], rel=1e-3)  # whole people are rounded
    young = nested.group("north").group("0-19").final_size()
    assert young == pytest.approx(expected.group(("n", "0-19")).final_size(), rel=2e-3)


@pytest.mark.parametrize("kind", WELL_MIXED)
def test_every_well_mixed_model_follows_the_contacts(kind):
    large = TWO.replace(N=52_000, I0=500)
    model = getattr(sirlab, f"{kind}Model")(large, **({} if kind in ("ODE", "Gillespie") else {"dt": 0.05}))
    runs, expected = model.run_many(3, times=[0, 30], seed=1), ODEModel(large).run(30)
    for name in SIZES:
        cases = runs.group(name).final_size().mean()
        assert cases == pytest.approx(expected.group(name).final_size(), rel=4 * np.sqrt(6 / 500 / 3))
    assert (sum(runs.group(name)["I"] for name in SIZES) == runs["I"]).all()


def test_summaries_are_of_the_totals():
    runs = GillespieModel(TWO).run_many(15, 60, seed=1)
    assert runs.median()["I"] == pytest.approx(np.median(runs["I"], axis=0))
    assert runs.mean().group("20+")["I"] == pytest.approx(runs.group("20+")["I"].mean(axis=0))
    assert runs.peak().count[3] == GillespieModel(TWO).run(60, seed=(1, 3))["I"].max()
    assert list(runs[0].at(5)) == ["S", "I", "R"]
    table = runs.to_frame()
    assert list(table)[:6] == ["run", "t", "S", "I", "R", "S_0_19"]
    assert (table["I"] == table["I_0_19"] + table["I_20"]).all()
    with pytest.raises(ValueError, match="choose the group first"):
        runs.median().group("20+")


def test_epidemics_and_results_keep_their_groups_in_a_pickle():
    run = pickle.loads(pickle.dumps(ODEModel(TWO).run(900)))
    assert run.epidemic == TWO != TWO.replace(beta=1) and hash(run.epidemic) == hash(TWO)
    assert run.group("0-19").final_size() / 1200 == pytest.approx(attack_rates(TWO)[0][0])


@pytest.mark.parametrize("kind", WELL_MIXED)
def test_twenty_towns_with_travel_between_all(kind):
    """With no infection, a person is still in the first town with probability (1 + 19 exp(-20 m t))/20."""
    sizes = {f"town {k}": 2000 * (k == 0) for k in range(20)}
    towns = sirlab.seir(0.5, 0.3, 0.2, I0=0).stratify(sizes, np.eye(20), moves=np.full((20, 20), 0.01))
    model = getattr(sirlab, f"{kind}Model")(towns, **({} if kind in ("ODE", "Gillespie") else {"dt": 0.1}))
    run, at_home = model.run(4, seed=1), (1 + 19 * np.exp(-0.8)) / 20
    assert run.group("town 0")["S"][-1] == pytest.approx(2000 * at_home, abs=4 * np.sqrt(500) + 10)
    assert run["S"] == pytest.approx(2000)


def test_a_run_of_every_event_knows_its_flows_without_a_column_for_each():
    towns = sirlab.sir(1, 0.25, I0=5).stratify(
        dict.fromkeys(range(7), 40), np.eye(7), moves=np.full((7, 7), 0.01)
    )
    model, times = GillespieModel(towns), [3, 10, 20]
    every, rows = model.run(20, seed=1), model.run(times=times, seed=1)
    assert len(every) > 200 and every.final_size() == rows.final_size()
    assert every.incidence("I", "R").sum() == every["R"][-1]
    for ends in ("S", "I"), ("S_0", "S_1"):
        assert every.at(times).incidence(*ends) == pytest.approx(rows.incidence(*ends))
    assert every.group(3).final_size() == rows.group(3).final_size()
    assert sirlab.Ensemble([every, model.run(20, seed=2)]).mean().final_size() > 5
    assert sirlab.Ensemble([every]).mean().final_size() == rows.final_size()


def test_a_duration_goes_on_when_a_person_travels():
    ill = sirlab.sir(0, 0.25, N=1000, I0=500).stratify({"a": 500, "b": 500}, moves=[[0, 0.2], [0.2, 0]])
    run = sirlab.IndividualModel(ill, dt=0.1, durations={"I": 5}).run(times=[4.9, 5.3], seed=1)
    assert list(run["I"]) == [500, 0] and run.group("b")["R"][-1] > 150


def test_exact_theory_takes_totals():
    few, pooled = sirlab.sir(1, 0.5, N=6).stratify({"a": 2, "b": 4}), sirlab.sir(1, 0.5, N=6)
    assert exact.distribution(few, "I", 2) == pytest.approx(exact.distribution(pooled, "I", 2))
    assert exact.outbreak_probability(few) == pytest.approx(0.5)


def test_a_fit_recovers_the_parameters_from_totals_or_from_groups():
    run = ODEModel(TWO).run(times=np.arange(0, 80, 4))
    noise = np.random.default_rng(1).normal(1, 0.01, (2, len(run)))
    data = {"t": run.t, "ill": run["I"] * noise[0], "young": run.group("0-19").incidence("S", "I") * noise[1]}
    guess = TWO.replace(beta=0.06, I0=4)
    for observe in {"ill": "I"}, {"young": ("S_0_19", "I_0_19")}:
        fitted = sirlab.fit(guess, data, observe, ["beta", "I0"])
        assert fitted.parameters == pytest.approx({"beta": 0.04, "I0": 10}, rel=0.05)
    low, high = fitted.interval("R0")
    assert high / low == pytest.approx(fitted.intervals["beta"][1] / fitted.intervals["beta"][0], rel=1e-3)
