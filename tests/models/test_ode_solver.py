"""The ODE where solvers go wrong: stiffness, troughs, scale and jumps."""

import numpy as np
import pytest
from model_kinds import counts, vaccination
from scipy.integrate import solve_ivp

import sirlab
from sirlab import Epidemic, Flow, ODEModel
from sirlab.engine.lsoda import solver_times


def logistic(t, beta, gamma, N, I0):
    level = N * (1 - gamma / beta)
    return level / (1 + (level / I0 - 1) * np.exp((gamma - beta) * t))


@pytest.mark.parametrize(("N", "I0"), [(1000, 1), (1, 1e-6), (8e9, 1), (1e-6, 1e-9)])
def test_sis_is_logistic_at_any_scale(N, I0):
    run = ODEModel(sirlab.sis(0.5, 0.2, N, I0)).run(150)
    np.testing.assert_allclose(run["I"], logistic(run.t, 0.5, 0.2, N, I0), rtol=1e-7)


@pytest.mark.parametrize(("method", "order"), [("euler", 1), ("rk4", 4)])
def test_fixed_steps_have_their_order(method, order):
    exact = logistic(20, 0.5, 0.2, 1000, 1)
    coarse, fine = (ODEModel(sirlab.sis(0.5, 0.2), method, dt).run(20)["I"][-1] - exact for dt in (0.1, 0.05))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize("sigma", [1e6, 1e9, 1e12])
def test_a_stiff_seir_is_sir(sigma):
    stiff, plain = ODEModel(sirlab.seir(0.5, sigma, 0.2)).run(200), ODEModel(sirlab.sir(0.5, 0.2)).run(200)
    np.testing.assert_allclose(stiff["I"], plain["I"], rtol=1e-4)


def test_a_huge_beta_infects_everyone_at_once():
    run = ODEModel(sirlab.sir(1e9, 0.2)).run(times=[1, 10])
    np.testing.assert_allclose(run["I"], 1000 * np.exp(-0.2 * run.t), rtol=1e-6)


@pytest.mark.parametrize("times", [np.arange(0, 15_001, 10), np.array([15_000])])
def test_an_seir_trough_matches_a_solution_in_logarithms(times):
    mu = 1 / 25550
    flows = [
        *sirlab.seir(0.5, 0.2, 0.1).flows,
        Flow(None, "S", "mu*N"),
        *(Flow(x, None, f"mu*{x}") for x in "SEIR"),
    ]
    parameters = {"beta": 0.5, "sigma": 0.2, "gamma": 0.1, "mu": mu}
    run = ODEModel(Epidemic(flows, parameters, {"S": 99, "E": 0, "I": 1, "R": 0})).run(times=times)

    def slope(t, x):
        S, ratio, log_I = x  # ratio is E/I
        growth = 0.2 * ratio - 0.1 - mu
        return mu * (100 - S) - S * np.exp(log_I) / 200, S / 200 - (0.2 + mu + growth) * ratio, growth

    log_I = solve_ivp(slope, (0, 15_000), [99, 0, 0], "LSODA", times, rtol=1e-11, atol=1e-12, max_step=5).y[2]
    np.testing.assert_allclose(np.log(run["I"]), log_I, atol=1e-3)


def test_a_long_run_after_the_outbreak_keeps_its_final_size():
    run = ODEModel(sirlab.sir(0.5, 0.2)).run(1e6)
    S = run["S"][-1]
    assert np.log(S / 999) == pytest.approx(-2.5 * (1000 - S) / 1000)
    assert counts(run).min() >= 0


def test_rows_far_apart_give_the_same_solution():
    flows = [Flow("S", "I", "(1 + 0.3*cos(2*pi*t/7))*S*I/N"), Flow("I", "S", "0.5*I")]
    model = ODEModel(Epidemic(flows, {}, {"S": 99, "I": 1}))
    assert model.run(times=[700])["I"][0] == pytest.approx(model.run(140)["I"][-1])


def test_a_rate_may_jump_when_a_count_passes_a_level():
    run = ODEModel(vaccination("0.5*S if S > 500 else 0.1*S")).run(10)
    crossing = 2 * np.log(2)
    expected = np.where(
        run.t < crossing, 1000 * np.exp(-0.5 * run.t), 500 * np.exp(-0.1 * (run.t - crossing))
    )
    np.testing.assert_allclose(run["S"], expected, rtol=1e-7)


@pytest.mark.parametrize(
    ("rate", "left"),
    [
        ("100 if S > 0 else 0", lambda t: np.maximum(1000 - 100 * t, 0)),
        ("10*sqrt(S)", lambda t: np.maximum(np.sqrt(1000) - 5 * t, 0) ** 2),
        ("min(100, S)", lambda t: np.where(t < 9, 1000 - 100 * t, 100 * np.exp(9 - t))),
    ],
)
@pytest.mark.parametrize("infected", [[], ["S"]])
def test_a_compartment_may_empty_in_finite_time(rate, left, infected):
    run = ODEModel(Epidemic([Flow("S", "V", rate)], {}, {"S": 1000, "V": 0}, infected)).run(20)
    np.testing.assert_allclose(run["S"], left(run.t), atol=1e-4)


def test_a_switch_that_chatters_is_refused_with_a_way_out():
    flows = [Flow("S", "I", "(0.5 if I < 50 else 0.05)*S*I/N"), Flow("I", "R", "0.2*I")]
    epidemic = Epidemic(flows, {}, {"S": 999, "I": 1, "R": 0})
    with pytest.raises(ValueError, match="switches on and off.*method='euler'"):
        ODEModel(epidemic).run(100)
    assert ODEModel(epidemic, "euler", 0.02).run(100).peak().count == pytest.approx(50, abs=0.5)


def test_stiff_rates_in_many_groups_take_few_steps():
    flows = [
        Flow(*each)
        for each in [("S", "E", "S*I/N/20"), ("E", "I", "500*E"), ("I", "R", "I/5"), ("R", "S", "R/100")]
    ]
    plain = Epidemic(flows, {}, {"S": 9990, "E": 0, "I": 10, "R": 0})
    gap = np.subtract.outer(np.arange(14), np.arange(14))
    epidemic = plain.stratify(dict.fromkeys(range(14), 10_000), 0.3 + 4 * np.exp(-abs(gap)))
    assert len(solver_times(epidemic.system, 365, 1e-10)) / 16 < 5000  # it was 46,000 with a banded Jacobian


def test_flows_whose_rates_differ_by_a_number_are_each_counted():
    rates = {"A": "X/4", "B": "3*X/4", "C": "0", "D": "X"}
    epidemic = Epidemic([Flow("X", *each) for each in rates.items()], {}, {"X": 80} | dict.fromkeys(rates, 0))
    run = sirlab.ODEModel(epidemic).run(times=[1])
    moved = [run.incidence("X", name)[0] for name in rates]
    np.testing.assert_allclose(moved, -np.expm1(-2) * np.array([10, 30, 0, 40]), rtol=1e-8)


@pytest.mark.parametrize(
    "rate", ["S/(1 + exp(50*(t - 701)))/(1 + exp(50*(700 - t)))", "S/(1 + exp(50*(999 - t)))"]
)
def test_a_late_sharp_rise_is_not_stepped_over_whether_or_not_it_falls_again(rate):
    run = sirlab.ODEModel(sirlab.Epidemic([sirlab.Flow("S", "V", rate)], {}, {"S": 1, "V": 0})).run(
        times=[1000]
    )
    assert run["S"][0] == pytest.approx(np.exp(-1), rel=1e-5)
