"""With no dt, steps are short enough for the rates, and the rows are where they always are."""

import numpy as np
import pytest
from scipy import stats

import sirlab
from sirlab import BinomialChainModel, Epidemic, Flow, IndividualModel, Schedule, SDEModel

ROWS = {BinomialChainModel: 1, IndividualModel: 0.1, SDEModel: 0.01}


@pytest.mark.parametrize(
    ("kind", "gamma", "N", "runs"), [(BinomialChainModel, 1, 1e5, 400), (IndividualModel, 100, 1e4, 40)]
)
def test_an_infection_below_its_threshold_stays_small(kind, gamma, N, runs):
    sizes = kind(sirlab.sir(0.9 * gamma, gamma, N=N, I0=10)).final_sizes(runs, seed=1)
    # A branching process gives 10/(1 - R0), and periods that are 1% too long give 110.
    assert sizes.mean() == pytest.approx(105, abs=5 + 4 * sizes.std() / runs**0.5)
    assert sizes.max() < N / 5


@pytest.mark.parametrize("kind", ROWS)
@pytest.mark.parametrize("gamma", [0.05, 1, 300])
def test_the_mean_period_is_right_at_any_speed(kind, gamma):
    """Arrivals at a steady rate fill a compartment to that rate times the mean period (Little's law)."""
    flows = [Flow(None, "I", 20_000 * gamma), Flow("I", None, "gamma*I")]
    run = kind(Epidemic(flows, {"gamma": gamma}, {"I": 20_000})).run(times=[4 / gamma], seed=1)
    assert run["I"][0] == pytest.approx(20_000 * 1.005, abs=100 + 4 * 20_000**0.5)


@pytest.mark.parametrize("duration", [0.03, stats.gamma(4, scale=0.0075)])
def test_a_short_duration_keeps_its_mean(duration):
    ward = Epidemic([Flow(None, "I", 1e5), Flow("I", None, "I")], {}, {"I": 0})
    run = IndividualModel(ward, durations={"I": duration}).run(0.2, seed=1)
    assert run["I"][-1] == pytest.approx(3000, abs=60 + 4 * 3000**0.5)


@pytest.mark.parametrize(
    ("rate", "value", "exposure"),
    [
        ("k*S", Schedule({0: 0, 2: 5, 2.1: 0}), 0.5),
        ("k*t*S", 0.1, 0.45),
        ("k*(1 + cos(2*pi*t))*S", 0.01, 0.03),
    ],
)
def test_steps_follow_rates_that_change(rate, value, exposure):
    leaving = Epidemic([Flow("S", "V", rate)], {"k": value}, {"S": 1e9, "V": 0})
    left = BinomialChainModel(leaving).run(3, seed=1)["S"][-1]
    assert -np.log(left / 1e9) == pytest.approx(exposure, rel=0.02)


@pytest.mark.parametrize("kind", ROWS)
def test_the_rows_do_not_depend_on_the_steps(kind):
    flu = sirlab.sir(Schedule({0: 9, 1.005: 8}), 4, N=200, I0=20)
    assert list(kind(flu).run(3, seed=1).t) == list(kind(flu, ROWS[kind]).run(3, seed=1).t)
    assert kind(flu).run(3, seed=1).at(2) == kind(flu).run(times=[2, 7], seed=1).at(2)


@pytest.mark.parametrize("kind", [BinomialChainModel, IndividualModel])
def test_a_run_to_the_end_stops_at_the_first_row_with_no_cases(kind):
    model = kind(sirlab.sir(3, 1, N=200, I0=20))
    run = model.run(seed=1)
    assert run.t == pytest.approx(ROWS[kind] * np.arange(len(run)))
    assert run["I"][-2] > 0 == run["I"][-1]
    assert run.t[-2] < run.duration() <= run.t[-1]
    assert run.final_size() == model.final_sizes(1, seed=1)[0]


def test_a_step_that_is_given_is_obeyed():
    decay = Epidemic([Flow(None, "I", 1e6), Flow("I", None, "I")], {}, {"I": 0})
    steady = BinomialChainModel(decay, dt=1).run(30, seed=1)["I"][-1]
    assert steady == pytest.approx(1e6 / (1 - np.exp(-1)), abs=4 * 1.6e6**0.5)
    assert sirlab.DTMCModel(sirlab.sir(0, 0.5, I0=8)).run(2)["I"].tolist() == [8, 4, 2]


def test_another_epidemic_gets_its_own_step():
    model = BinomialChainModel(sirlab.sir(0, 0.001)).replace(epidemic=sirlab.sir(0, 1, N=1e6, I0=1e6))
    assert model.divides_steps and not model.replace(dt=1).divides_steps
    assert model.run(3, seed=1).duration(below=1e6 * np.exp(-1.5)) == pytest.approx(1.5, abs=0.03)
