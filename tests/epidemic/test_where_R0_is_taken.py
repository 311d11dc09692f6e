"""R0 is at the disease-free equilibrium where that is determined, and else at the counts that `at` gives."""

import numpy as np
import pytest
import sympy as sp
from stories import R0, one, story

import sirlab
from sirlab import ODEModel, Schedule
from sirlab.explorer.readouts import threshold

AGEING = sirlab.sir(0.05, 0.25).stratify(
    {"kid": 2000, "adult": 8000}, [[16, 4], [1, 3]], moves=[[0, 1 / 6570], [0, 0]]
)
DEATHS = "; S - 0.01*S; I - 0.01*I; R - 0.01*R"


@pytest.mark.parametrize("rate", ["(1 - q)*b*S*I/N", "-(q - 1)*b*S*I/N", "(b - q*b)*S*I/N"])
def test_a_factor_such_as_1_minus_q_keeps_its_sign(rate):
    groups = one(rate, b=0.1, q=0.3).stratify({"a": 500, "b": 500}, [[3, 2], [1, 4]])
    assert R0(groups) == pytest.approx(1.75)
    assert groups.replace(q=0.5).value(groups.R0()) == pytest.approx(1.25)


def test_a_fit_gives_that_R0_too():
    groups = one("(1 - q)*b*S*I/N", b=0.1, q=0.3).stratify({"a": 500, "b": 500}, [[3, 2], [1, 4]])
    run = ODEModel(groups).run(times=range(0, 60, 5))
    fit = sirlab.fit(groups, {"t": run.t, "ill": run["I"].round()}, {"ill": "I"}, ["b"], likelihood="poisson")
    low, high = fit.interval("R0")
    assert 1.7 < low < 1.75 < high < 1.8


@pytest.mark.parametrize("initial", [dict(R=399, I=1, S=600), dict(S=600, I=1, R=399)])
def test_the_partly_immune_are_put_back_in_any_order(initial):
    assert R0(story("S I .3*S*I/N; I R .1*I; R I .06*R*I/N", **initial)) == pytest.approx(3)


def test_the_young_are_not_taken_for_the_immune():
    flows = "S I S*I/1000; I - I/4; - J .3*S; J - .1*J; J S .05*J; S - .1*S"
    assert R0(story(flows, J=1000, S=500, I=1e-9)) == pytest.approx(2)


def test_larvae_are_not_taken_for_the_immune():
    flows = "S I .2*S*V/N; I R .1*I; U V .2*U*I/N; - J .3*(U + V); J - .1*J; J U .05*J; U - .1*U; V - .1*V"
    assert R0(story(flows, non_hosts=list("JUV"), S=999, I=1, U=4000, J=8000)) == pytest.approx(4)


@pytest.mark.parametrize(
    "more", ["", "; S V v*S", "; V S v*V", "; I V v*I", "; V I v*V*I/N", "; V I (1 - e)*V*I/N", "; V I v*V"]
)
def test_a_flow_at_rate_0_changes_nothing(more):
    assert R0(one("b*S*I/N", more, S=499, V=500, I=1, v=0, e=1)) == pytest.approx(1.25)


@pytest.mark.parametrize(
    ("epidemic", "at_the_start"),
    [
        (AGEING, 0.2 * max(np.linalg.eigvals([[16, 4], [1 * 7999 / 8000, 3 * 7999 / 8000]]))),
        (one("b*S*I/N", "; S V 0.01*S"), 2.475),
        (one("b*S*I/N", "; S V 0.005*S; V I 0.1*b*V*I/N"), 2.475),
        (story("S I S*I/N; I S I/2; S V S/99; V I V*I/N/9", S=99, I=1), 1.98),
        (one("b*S*I/1000", "; S - 0.01*S"), 2.475),
        (one("b*S*I/1000", "; - S 0.01*N"), 2.475),
        (one("b*S*I/N", "; - S 9; S D 0.01*S"), 2.475),
    ],
    ids=["ageing", "vaccine", "leaky vaccine", "leaky SIS", "dying out", "growing", "the dead count in N"],
)
def test_a_population_that_drifts_away_is_refused_until_at_is_given(epidemic, at_the_start):
    with pytest.raises(ValueError, match="at='start'"):
        epidemic.R0()
    with pytest.raises(ValueError, match="at='start'"):
        epidemic.next_generation_matrix()
    assert R0(epidemic, "start") == pytest.approx(at_the_start, rel=1e-3 if epidemic is AGEING else 1e-9)
    assert threshold(ODEModel(epidemic)) == {"R at the start": pytest.approx(R0(epidemic, "start"))}


def test_children_who_grow_up():
    assert round(R0(AGEING, "start"), 2) == 3.26


def test_births_settle_it_when_every_child_is_vaccinated():
    shots = one("b*S*I/N", "; - S (1 - p)*0.01*N; - R p*0.01*N" + DEATHS, p=1)
    assert R0(shots) == pytest.approx(0, abs=1e-12)
    assert shots.replace(p=0.5).value(shots.R0()) == pytest.approx(0.25 / 0.21)


@pytest.mark.parametrize("total", ["N", "(S + I + R)"])
@pytest.mark.parametrize("more", ["", "; - S 0.01*N; R - 0.01*R"])
def test_at_takes_the_counts_as_they_are(total, more):
    flu = one(f"b*S*I/{total}", more, S=600, I=100, R=300)
    assert R0(flu, "start") == pytest.approx(1.5)
    assert R0(flu, {"S": 500, "R": 500}) == pytest.approx(1.25)
    assert R0(flu, {"S": 7}) == pytest.approx(2.5)
    assert flu.next_generation_matrix("start") == sp.Matrix([3 * sp.Symbol("b") / sp.Symbol("g") / 5])


@pytest.mark.parametrize("groups", [2, 12])
def test_at_takes_totals_or_groups(groups):
    towns = sirlab.sir(0.5, 0.25, I0=0).stratify(dict.fromkeys(range(groups), 100), np.eye(groups))
    assert R0(towns, {"S": 30 * groups, "R": 70 * groups}) == pytest.approx(0.6)
    assert R0(towns, {"S_0": 90, "R_0": 10, "R_1": 50}) == pytest.approx(1.8)


@pytest.mark.parametrize(
    ("at", "advice"),
    [("end", "'start' or counts"), ({"X": 1}, "cannot be 'X'"), ({"S": -1}, "0 or more"), ({}, "no hosts")],
)
def test_a_bad_at_says_what_would_work(at, advice):
    with pytest.raises(ValueError, match=advice):
        sirlab.sir(1, 1).R0(at=at)


@pytest.mark.parametrize("season", ["1 + 0.5*cos(2*pi*t/365)", "1.5 if t % 365 < 100 else 0.8"])
@pytest.mark.parametrize("groups", [0, 10])
def test_one_moment_of_a_cycle_is_never_taken_unasked(season, groups):
    sis = story(f"S I 0.08*({season})*S*I/N; I S 0.1*I", S=1000, I=0)
    sis = sis.stratify(dict.fromkeys(range(groups), 100)) if groups else sis
    with pytest.raises(ValueError, match="Give the time, as in t=0"):
        sis.value(sis.R0())
    assert sis.value(sis.R0(), t=0) == pytest.approx(1.2) == R0(sis, "start")


def test_a_fit_asks_for_the_time_too():
    sis = story("S I b*(1 + 0.5*cos(t))*S*I/N; I S 0.1*I", S=990, I=10, b=0.3)
    run = ODEModel(sis).run(times=range(20))
    fit = sirlab.fit(sis, {"t": run.t, "ill": run["I"].round()}, {"ill": "I"}, ["b"], likelihood="poisson")
    with pytest.raises(ValueError, match="Give the time"):
        fit.interval("R0")
    low, high = fit.interval("R0", t=0)
    assert low < 4.5 < high


def test_a_change_that_happens_once_needs_no_time():
    assert R0(one("(b if t < 30 else b/9)*S*I/N")) == R0(one("b*S*I/N", b=Schedule({0: 0.5, 9: 0}))) == 2.5


@pytest.mark.parametrize("groups", [None, {"a": 300, "b": 700}])
def test_the_formula_keeps_a_parameter_that_is_0_for_now(groups):
    carriers = one("b*S*(I + e*C)/N", "; I C 0.05*I; C R 0.01*C", e=0)
    carriers = carriers.stratify(groups) if groups else carriers
    formula = carriers.R0()
    assert [carriers.replace(e=e).value(formula) for e in (0, 0.1)] == pytest.approx([2, 3])


def test_the_dead_may_pile_up_if_no_rate_counts_them():
    graves = one("b*S*I/(S + I + R)", "; - S 10; S D 0.01*S; I D 0.01*I; R D 0.01*R")
    assert R0(graves) == pytest.approx(0.5 / 0.21)


def test_a_group_that_at_leaves_empty_infects_nobody():
    assert R0(AGEING, {"S_kid": 400}) == pytest.approx(0.05 * 16 / (0.25 + 1 / 6570))


def test_a_campaign_that_starts_later_is_refused_only_from_then():
    campaign = one("b*S*I/N", "; S V v*S", v=Schedule({0: 0, 20: 0.01}))
    assert R0(campaign) == pytest.approx(2.5)
    with pytest.raises(ValueError, match="at='start'"):
        campaign.value(campaign.R0(), 30)


@pytest.mark.parametrize("v", [0, 0.03])
def test_the_formula_follows_vaccination_when_births_balance_deaths(v):
    shots = one("b*S*I/N", "; - S 0.01*N; S V v*S; V - 0.01*V" + DEATHS, v=v)
    assert shots.replace(v=0.01).value(shots.R0()) == pytest.approx(0.5 / 0.21 / 2)
