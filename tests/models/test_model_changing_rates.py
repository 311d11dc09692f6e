"""Schedules and rates in t. When S leaves at h(t) a head, the share left is exp(-integral of h)."""

import math

import networkx as nx
import numpy as np
import pytest
from model_kinds import KINDS, OPEN, assert_mean, counts, each, make, vaccination
from scipy import stats

import sirlab
from sirlab import Epidemic, Flow, Schedule
from sirlab.algebra.turning import turning_points

# The epidemic, when to look, and the integral of its rate per head.
CASES = {
    "scheduled pulse": (vaccination("v*S", v=Schedule({0: 0, 5: 0.5, 6: 0})), 10, 0.5),
    "pulse by if": (vaccination("0.5*S if 5 <= t < 6 else 0"), 10, 0.5),
    "season": (vaccination("0.1*(1 + cos(2*pi*t/4))*S"), 5, 0.5 + 0.2 / math.pi),
    "smooth pulse": (vaccination("3*exp(-((t - 4.3)/0.1)^2)*S"), 10, 0.3 * math.sqrt(math.pi)),
    "nonlinear test": (vaccination("0.3*S if sin(t) > 0.9 else 0"), 10, 0.6 * (math.pi - 2 * math.asin(0.9))),
    "schedule and t": (vaccination("v*t*S", v=Schedule({0: 0.1, 2: 0, 3: 0.05})), 5, 0.6),
}
LONG = {
    "scheduled pulse": (vaccination("v*S", v=Schedule({0: 0, 50: 0.5, 51: 0})), 0.5),
    "pulse by if": (vaccination("0.5*S if 50 <= t < 51 else 0"), 0.5),
    "pulse by parameter": (vaccination("0.5*S if start <= t < start + 1 else 0", start=50), 0.5),
    "narrow pulse": (vaccination("300*exp(-((t - 61.37)/0.001)^2)*S"), 0.3 * math.sqrt(math.pi)),
    "clipped pulse": (vaccination("max(0, 1 - (t - 50)^2)*S"), 4 / 3),
    "nonlinear window": (vaccination("0.5*S if 2500 <= t^2 < 2601 else 0"), 0.5),
    "band of a sine": (
        vaccination("S if 0.5 < sin(t/100) < 0.505 else 0"),
        100 * (math.asin(0.505) - math.pi / 6),
    ),
}


@each([*KINDS, "rk4"])
@pytest.mark.parametrize("case", CASES)
def test_every_model_follows_a_changing_rate(kind, case):
    epidemic, t_end, integral = CASES[case]
    if kind == "Individual":  # one large run costs less than many small ones
        moved = make(kind, epidemic.replace(N=20_000), dt=0.01).run(times=[t_end], seed=1)["V"] / 20
        assert moved[0] == pytest.approx(-1000 * math.expm1(-integral), abs=4 * 3.6 + 3)
        return
    runs = make(kind, epidemic, dt=0.005).run_many(40, times=[t_end], seed=1)
    bias = 1e-5 if kind in ("ODE", "Gillespie", "FirstReaction", "Graph") else 2.5
    assert_mean(runs["V"][:, 0], -1000 * math.expm1(-integral), bias)


@each(["ODE", "Gillespie", "FirstReaction", "Graph"])
@pytest.mark.parametrize("case", LONG)
def test_a_short_pulse_in_a_long_run_is_not_stepped_over(kind, case):
    epidemic, integral = LONG[case]
    runs = make(kind, epidemic).run_many(40, times=[100], seed=1)
    assert_mean(runs["V"][:, 0], -1000 * math.expm1(-integral), bias=1e-4)


@each(["DTMC", "BinomialChain", "SDE", "Individual", "TauLeap", "rk4"])
@pytest.mark.parametrize("case", ["scheduled pulse", "pulse by if"])
def test_a_step_is_cut_at_a_change(kind, case):
    runs = make(kind, LONG[case][0], dt=7).run_many(60, 100, seed=1)
    assert {49, 50, 51, 56} <= set(runs.t)
    assert_mean(runs["V"][:, -1], 500 if kind in ("DTMC", "SDE", "TauLeap") else 393.47, bias=0.3)


@each(KINDS)
def test_a_full_lockdown_stops_infection_until_it_is_lifted(kind):
    epidemic = sirlab.sir(Schedule({0: 0.8, 2.1: 0, 6.1: 0.8}), 0.1, N=500, I0=50)
    S = make(kind, epidemic).run(times=[0, 2.1, 4, 6.1, 9], seed=1)["S"]
    assert S[0] > S[1] == pytest.approx(S[2]) == S[3] > S[4]


@each(OPEN)
def test_imports_that_rise_with_time(kind):
    model = make(kind, Epidemic([Flow(None, "I", "2*t")], {}, {"I": 0}), dt=0.03)
    assert_mean(model.run_many(150, times=[3], seed=1)["I"][:, 0], 9, bias=0.3 if kind == "SDE" else 0.1)


def test_a_rate_is_not_frozen_between_events():
    model = sirlab.GillespieModel(Epidemic([Flow(None, "I", "2*t")], {}, {"I": 0}))
    arrived = model.run_many(3000, times=[3], seed=1)["I"][:, 0]
    expected = 3000 * np.diff([0, *stats.poisson.cdf(range(3, 17), 9), 1])
    assert stats.chisquare(np.bincount(arrived.clip(3, 17) - 3), expected).pvalue > 1e-4


@each(["Gillespie", "FirstReaction", "Graph"])
@pytest.mark.parametrize(
    ("rate", "integral"),
    [
        ("gamma*I", lambda t: 0.2 * np.minimum(t, 1) + 2 * np.maximum(t - 1.5, 0)),
        ("2*t*I", lambda t: t**2),
        ("(1 + sin(5*t))*I", lambda t: t + (1 - np.cos(5 * t)) / 5),
    ],
)
def test_event_times_are_exact_across_a_change(kind, rate, integral):
    epidemic = Epidemic(
        [Flow("I", "R", rate)], {"gamma": Schedule({0: 0.2, 1: 0, 1.5: 2})}, {"I": 5000, "R": 0}
    )
    times = make(kind, epidemic).run(seed=1).t[1:]
    assert len(times) == 5000
    assert stats.kstest(integral(times), "expon").pvalue > 1e-4


@pytest.mark.parametrize("beta", ["b", "(0 if t < 1 else 2)", "2*t"])
@pytest.mark.parametrize("weight", [None, "w"])
def test_an_edge_transmits_exactly_across_a_change(beta, weight):
    star = nx.Graph((0, k, {"w": 1.0}) for k in range(1, 4001))
    epidemic = Epidemic([Flow("S", "I", f"{beta}*S*I")], {"b": Schedule({0: 0, 1: 2})}, {"S": 4000, "I": 1})
    times = sirlab.GraphModel(epidemic, star, 0, weight).run(20, seed=1).t[1:-1]
    assert stats.kstest(times**2 if beta == "2*t" else 2 * (times - 1), "expon").pvalue > 1e-4


@each(KINDS)
def test_a_schedule_that_changes_after_the_end_changes_nothing(kind):
    plain, late = (make(kind, sirlab.sir(beta, 0.3, 60, 6)) for beta in (0.9, Schedule({0: 0.9, 5: 0})))
    np.testing.assert_array_equal(counts(plain.run(5, seed=1)), counts(late.run(5, seed=1)))


def test_a_rate_that_levels_off_is_not_cut_at_every_rounding_error():
    smooth_step = vaccination("S/(1 + exp((t - 20)/0.5))/20")
    system = smooth_step.system
    assert len(turning_points(system.formulas, system.values_at(0), 0, 50)) < 100
    run = sirlab.ODEModel(smooth_step).run(50)
    assert run["S"][-1] / run["S"][0] == pytest.approx(math.exp(-1))
