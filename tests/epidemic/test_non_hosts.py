"""Germs, mosquitoes and tallies are left out of totals. Where they are not named, sirlab asks."""

import pickle
import warnings

import networkx as nx
import numpy as np
import pytest
import sympy as sp

import sirlab
from sirlab import Epidemic, GillespieModel, ODEModel, exact
from sirlab import Flow as F

pytestmark = pytest.mark.filterwarnings("error")
START, RECOVERY = {"S": 999, "I": 1, "R": 0, "W": 0}, F("I", "R", "0.25*I")


def cholera(**options):
    flows = [F("S", "I", "1e-4*S*W"), RECOVERY, F(None, "W", "5*I"), F("W", None, "W")]
    return Epidemic(flows, {}, START, ["I", "W"], **options)


def harmless(**options):
    flows = [F("S", "I", "0.5*S*I/N"), RECOVERY, F(None, "W", "50*I"), F("W", None, "W")]
    return Epidemic(flows, {}, START, **options)


def tally(**options):
    return Epidemic([F("S", "I", "0.5*S*I/N"), RECOVERY, F(None, "W", "0.5*S*I/N")], {}, START, **options)


def criss_cross(death, **options):
    """People, and those who infect them: mosquitoes if `death` is high, and else the other sex."""
    flows = [F("S", "I", "2e-4*S*Im"), RECOVERY, F("Sm", "Im", "2e-4*Sm*I"), F(None, "Sm", 2000 * death)]
    flows += [F(X, None, f"{death}*{X}") for X in ("Sm", "Im")] + [F("S", None, "1e-4*S")]
    return Epidemic(flows, {}, {"S": 999, "I": 1, "R": 0, "Sm": 2000, "Im": 0}, ["I", "Im"], **options)


@pytest.mark.parametrize("make", [cholera, harmless, tally])
def test_the_final_size_is_that_of_the_hosts_once_the_advice_is_followed(make):
    with pytest.raises(ValueError, match=r"non_hosts=\['W'\]"):
        ODEModel(make()).run(600).final_size()
    assert ODEModel(make(non_hosts=["W"])).run(600).final_size() == pytest.approx(797.15, abs=0.005)
    assert ODEModel(make(non_hosts=[])).run(600).final_size() != pytest.approx(797.15, abs=1)


@pytest.mark.parametrize("death", [0.1, 1e-4, 0])
def test_a_population_that_only_another_infects_is_asked_about_whatever_its_lifespan(death):
    run = ODEModel(criss_cross(death)).run(10)  # no rate reads N, so the run itself is right
    for total in (
        run.final_size,
        lambda: run.epidemic.replace(N=5000),
        lambda: run.epidemic.stratify({"a": 9}),
    ):
        with pytest.raises(ValueError, match=r"non_hosts=\['Sm', 'Im'\].*non_hosts=\[\]"):
            total()
    assert criss_cross(death, non_hosts=[]).replace(N=6000).initial["Sm"] > 4000


def test_N_is_asked_about_before_R0_can_count_both_populations():
    flows = [F("S", "I", ".2*S*V/N"), F("I", "R", ".1*I"), F("U", "V", ".2*U*I/N"), F("V", "U", ".1*V")]
    story = flows, {}, {"S": 999, "I": 1, "R": 0, "U": 4000, "V": 0}
    with pytest.raises(ValueError, match=r"non_hosts=\['U', 'V'\]"):
        Epidemic(*story, infected=["I", "V"])
    malaria = Epidemic(*story, non_hosts=["U", "V"])
    assert malaria.value(malaria.R0()) == pytest.approx(4)


LIVES = [F(None, "S", "1e-4*N"), *(F(X, None, f"1e-4*{X}") for X in "SIR")]
INFECTION = F("S", "I", "0.5*S*I/N")


@pytest.mark.parametrize(
    "flows",
    [
        [F("S", None, "0.5*S*I/N"), F(None, "I", "0.5*S*I/N"), F("I", None, "I"), F(None, "R", "I")],
        [INFECTION, RECOVERY, *LIVES, F(None, "W", "1e-4*N"), F("W", None, "1e-4*W")],
        [INFECTION, RECOVERY, F(None, "W", "1e-4*(S + I + R + W)"), F("W", None, "1e-4*W")],
        [F("S", "I", "S*(I + R)/N"), F("I", "S", "I"), F("W", "R", "W*(I + R)/N"), F("R", "W", "R")],
    ],
    ids=["moves in halves", "vaccinated at birth", "the total written out", "two groups"],
)
def test_ordinary_people_are_not_asked_about(flows):
    assert Epidemic(flows, {}, START).replace(N=2000).population == 2000


def test_a_tally_is_asked_about_even_if_the_germs_are_named():
    flows = [*cholera().flows, *LIVES, F(None, "C", "1e-4*S*W")]
    with pytest.raises(ValueError, match=r"non_hosts=\['W', 'C'\]"):
        Epidemic(flows, {}, START | {"C": 0}, non_hosts="W")


@pytest.mark.parametrize("kind", ["DTMC", "BinomialChain", "SDE", "Gillespie", "Individual"])
def test_N_counts_only_hosts_in_every_model(kind):
    flows = [F("S", "R", "S*N/1000"), F(None, "S", "0*N"), F(None, "W", "300")]
    epidemic = Epidemic(flows, {}, {"S": 1000, "R": 0, "W": 5000}, non_hosts="W")
    model = getattr(sirlab, f"{kind}Model")(epidemic, **({} if kind == "Gillespie" else {"dt": 0.01}))
    left = model.run_many(10, times=[1], seed=1)["S"].mean()
    assert left == pytest.approx(1000 / np.e, abs=4 * np.sqrt(233 / 10) + 2)


def test_population_and_replace_leave_them_out():
    malaria = criss_cross(0.1, non_hosts=["Sm", "Im"])
    assert malaria.population == malaria.value("N") == 1000
    assert dict(malaria.replace(N=50, I0=5, Im0=7).initial) == {"S": 45, "I": 5, "R": 0, "Sm": 2000, "Im": 7}
    assert cholera(non_hosts="W").closed and not cholera().closed
    assert pickle.loads(pickle.dumps(malaria)).non_hosts == ("Sm", "Im")
    assert eval(repr(malaria), vars(sirlab) | {"Flow": F, "Epidemic": Epidemic}) == malaria


def test_summaries_of_whole_people_count_hosts():
    model = GillespieModel(cholera(non_hosts="W").replace(I=0, S=1000, W=20))
    runs = model.run_many(12, seed=1)
    assert list(runs.final_size()) == [run["R"][-1] for run in runs] == list(model.final_sizes(12, seed=1))
    assert not any(run["W"][-1] for run in runs)  # an outbreak lasts while germs are left
    crowd = GillespieModel(harmless(non_hosts="W").replace(W=50_000, I0=20)).run_many(2, 30, seed=1)
    assert len(crowd.major()) == 2


def test_major_outbreaks_and_peaks_are_judged_by_the_hosts():
    flows = [F("S", "J", "S*J/N"), F("J", "R", "0.25*J"), F("W", None, "0.001*W")]
    epidemic = Epidemic(flows, {}, {"S": 90, "J": 10, "R": 0, "W": 5000}, ["J", "W"], non_hosts=["W"])
    runs = GillespieModel(epidemic).run_many(5, 50, seed=1)
    assert len(runs.major()) == 5
    assert list(runs.peak().count) == list(runs.peak("J").count)


def test_a_tally_does_not_hide_the_endemic_state():
    flows = [F("S", "I", "2*S*I/N"), F("I", "S", "I"), F(None, "C", "2*S*I/N")]
    endemic = Epidemic(flows, {}, {"S": 99, "I": 1, "C": 0}, non_hosts=["C"]).equilibria()[-1]
    S, I, C, N = sp.symbols("S I C N")
    assert endemic == {S: N / 2, I: N / 2, C: C}


def test_the_dead_may_be_left_out_of_N():
    flows = [F("S", "I", "S*I/N"), F("I", "D", "0.5*I")]
    fatal = Epidemic(flows, {}, {"S": 999, "I": 1, "D": 0}, non_hosts=["D"])
    assert fatal.value(fatal.R0()) == 2
    assert ODEModel(fatal).run(200).final_size() == pytest.approx(1000)  # the living meet only the living


def test_exact_theory_counts_hosts():
    assert exact.final_size(tally(non_hosts="W")) == pytest.approx(797.15, abs=0.005)
    flows = [F("S", "I", "2e-4*S*Im"), RECOVERY, F("Sm", "Im", "4e-4*Sm*I"), F("Im", "Dm", "0.2*Im")]
    initial = {"S": 999, "I": 1, "R": 0, "Sm": 2000, "Im": 3, "Dm": 0}
    season = Epidemic(flows, {}, initial, ["I", "Im"], non_hosts=["Sm", "Im", "Dm"])
    assert exact.final_size(season) == pytest.approx(ODEModel(season).run(2000)["R"][-1])
    with pytest.raises(ValueError, match="non_hosts"):
        sirlab.GraphModel(season, nx.empty_graph(1000))


def test_an_explorer_shows_no_total_that_would_mislead():
    with warnings.catch_warnings(action="ignore"):
        unnamed, named = (sirlab.explore(ODEModel(cholera(**o)), 600) for o in ({}, {"non_hosts": "W"}))
        assert unnamed.readouts[""]["No totals"] == "name W in non_hosts"
    assert named.readouts[""]["Final size"] == "797" and "W0" not in named.controls


@pytest.mark.parametrize(("names", "advice"), [(["V"], "cannot be 'V'"), (list("SIRW"), "every compartment")])
def test_bad_names(names, advice):
    with pytest.raises(ValueError, match=advice):
        cholera(non_hosts=names)
