"""Figures from published simulators, and faults that users have met in others."""

import numpy as np
import pytest
import sympy as sp
from model_kinds import KINDS, RANDOM, WHOLE, assert_mean, counts, each, make
from scipy import stats
from scipy.integrate import solve_ivp

import sirlab
from sirlab import BinomialChainModel, DTMCModel, Epidemic, Flow, ODEModel, SDEModel

# The binomial chain of the R package sirstochastic

STANDARD = sirlab.sir(0.5, 0.3, N=10_000, I0=5)
each_probability = pytest.mark.parametrize("probability", ["linear", "exponential"])


@each_probability
def test_the_standard_chain(probability):
    model = BinomialChainModel(STANDARD, 0.01, probability)
    runs = model.run_many(100, 100, seed=1)
    assert len(model.run(100, seed=1)) == 10_001
    assert runs["I"].shape == (100, 10_001)
    assert (runs["S"] + runs["I"] + runs["R"] == 10_000).all()
    assert np.diff(runs["S"]).max() == 0 == np.diff(runs["R"]).min()
    assert_mean(runs.major().final_size(), 6762, bias=20)  # 1 - z = exp(-z beta/sigma)


@each_probability
@pytest.mark.parametrize("change", [{"beta": 0}, {"I0": 0}])
def test_the_chain_infects_nobody_without_beta_or_cases(probability, change):
    run = BinomialChainModel(STANDARD.replace(**change), 0.01, probability).run(100, seed=1)
    assert np.ptp(run["S"]) == 0


def test_a_huge_beta_empties_s_in_one_step():
    assert BinomialChainModel(STANDARD.replace(beta=1e100), 0.01).run(1, seed=1)["S"][1] == 0


def test_the_chains_dead_may_be_reborn():
    flows = [*STANDARD.flows, Flow("I", "S", "mu*I"), Flow("R", "S", "mu*R")]
    epidemic = Epidemic(flows, {**STANDARD.parameters, "mu": 0.05}, {"S": 9000, "I": 1000, "R": 0})
    run = BinomialChainModel(epidemic, 0.01).run(1000, seed=1)
    assert (counts(run).sum(axis=1) == 10_000).all()
    assert run["S"][20_000:].mean() == pytest.approx(7000, rel=0.02)  # N/R0


@each(["BinomialChain", "Individual"])
def test_nobody_recovers_in_the_step_of_their_infection(kind):
    run = make(kind, sirlab.sir(1e6, 1e6, N=10), dt=1).run(seed=1)
    assert counts(run).tolist() == [[9, 1, 0], [0, 9, 1], [0, 0, 10]]


def test_reed_frost_has_its_published_final_sizes():
    sizes = BinomialChainModel.reed_frost(0.23, S0=3).final_sizes(5000, seed=1)
    expected = 5000 * np.array([0.4565330, 0.2425560, 0.1840275, 0.1168835])
    assert stats.chisquare(np.bincount(sizes)[1:], expected).pvalue > 1e-4


@pytest.mark.parametrize(
    ("n", "p"),
    [(1, 0.5), (10, 0.3), (100, 0.29), (100, 0.31), (61, 0.5), (1000, 0.4), (1000, 0.9), (100, 0.95)]
    + [
        (10**6, 0.01),
        (10**9, 0.3),
        (10**15, 0.3),
        (10**8, 2e-8),
        (10**14, 1e-12),
        (10**15, 3e-15),
        (10**15, 4e-17),
    ],
)
def test_the_chains_draws_are_binomial(n, p):
    # Whoever leaves S comes back for sure in the next step, and nobody leaves until they have.
    flows = [Flow("S", "V", "p*S if V < 1 else 0"), Flow("V", "S", "V")]
    run = BinomialChainModel(Epidemic(flows, {"p": p}, {"S": n, "V": 0}), 1, "linear").run(200_000, seed=1)
    draws = run["V"][1:][run["V"][:-1] == 0]
    cuts = np.unique(np.floor(n * p + np.sqrt(n * p * (1 - p)) * np.linspace(-3.5, 3.5, 29)).clip(0, n - 1))
    expected = len(draws) * np.diff([0, *stats.binom.cdf(cuts, n, p), 1])
    observed = np.bincount(cuts.searchsorted(draws), minlength=len(expected))
    assert stats.chisquare(observed, expected).pvalue > 1e-4


# Births, deaths and noisy rates, as in the script sdecovid.R

JAPAN = 1.26e8
NOISE = {"noise": {"beta": 0.05, "gamma": 0.05}, "shared_noise": True}


def japan(mu=2005.23 / JAPAN, birth_rate=6326.826 / JAPAN):
    return sirlab.sir_vital(0.5, 0.05, mu, JAPAN, 100, birth_rate=birth_rate, births="susceptible")


def test_births_and_deaths_follow_the_published_equations():
    def slope(t, x, mu=2005.23 / JAPAN, birth=6326.826 / JAPAN):
        S, I, R = x
        new = 0.5 * S * I / JAPAN
        return -new + (birth - mu) * S, new - (0.05 + mu) * I, 0.05 * I - mu * R

    days = np.arange(181)
    expected = solve_ivp(slope, (0, 180), [JAPAN - 100, 100, 0], "DOP853", days, rtol=1e-12, atol=1e-9).y.T
    np.testing.assert_allclose(counts(ODEModel(japan()).run(times=days)), expected, rtol=1e-6)
    quiet = SDEModel(japan(), noise={"beta": 0}).run(times=days)
    np.testing.assert_allclose(counts(quiet), expected, atol=0.01 * JAPAN)


def test_noise_creates_nobody():
    run = SDEModel(japan(0, 0), **NOISE).run(180, seed=1)
    assert len(run) == 18_001
    np.testing.assert_allclose(counts(run).sum(axis=1), JAPAN, rtol=1e-12)
    run = SDEModel(japan(), **NOISE).run(180, seed=1)
    assert counts(run).min() >= 0
    assert run["R"][-1] > 0.9 * JAPAN


def test_equal_shared_noise_cancels_in_the_first_growth():
    epidemic = japan().replace(R=100)  # so that noise can run recovery backwards
    shared = SDEModel(epidemic, **NOISE).run_many(200, times=[4], seed=1)["I"][:, 0]
    apart = SDEModel(epidemic, noise=NOISE["noise"]).run_many(200, times=[4], seed=1)["I"][:, 0]
    assert np.log(shared).std() < 1e-4
    assert_mean((np.log(apart) - np.log(apart).mean()) ** 2, 2 * 0.05**2 * 4)


def noisy_sis(sigma, I0):
    """Gray, Greenhalgh, Hu, Mao and Pan, SIAM J. Appl. Math. 71 (2011)."""
    flows = [Flow("S", "I", "beta*S*I"), Flow("I", "S", "a*I")]
    epidemic = Epidemic(flows, {"beta": 0.5, "a": 45}, {"S": 100 - I0, "I": I0})
    return SDEModel(epidemic, dt=1e-4, noise={"beta": sigma})


def test_an_empty_target_does_not_speed_a_noisy_flow_up():
    """Dropping the backward moves that R = 0 cannot make would cost I about 0.4 of a person."""
    ward = sirlab.sir(beta=0, gamma=0.5, N=40, I0=40)
    left = SDEModel(ward, dt=0.001).run_many(8000, times=[0, 0.5], seed=1)["I"][:, -1]
    assert left.mean() == pytest.approx(40 * np.exp(-0.25), abs=4 * left.std() / np.sqrt(len(left)))


def test_noise_ends_an_epidemic_with_r0_above_one():
    I = noisy_sis(0.035, 1e-40).run_many(80, times=[0, 20], seed=1)["I"]
    assert_mean(np.log(I[:, 1] / I[:, 0]) / 20, -1.125, bias=0.01)


def test_weak_noise_gives_the_stationary_moments():
    I = noisy_sis(0.01, 9).run_many(60, times=np.linspace(2, 20, 200), seed=1)["I"]
    assert_mean(I.mean(axis=1), 9.1743)
    assert_mean(((I - 9.1743) ** 2).mean(axis=1), 7.5751)


# The matrix form of luiarthur/sir-model

PROPORTIONS = sirlab.sir(0.4, 0.04, N=1, I0=0.003)


def test_the_matrix_form_on_proportions():
    run = DTMCModel(PROPORTIONS).run(100)
    np.testing.assert_allclose(counts(run)[1], [0.9958036, 0.0040764, 0.00012], rtol=1e-12)
    assert run.peak() == pytest.approx((25, 0.6935457333), abs=1e-10)
    assert run["R"][100] == pytest.approx(0.9633302609, abs=1e-10)
    np.testing.assert_allclose(counts(run), counts(ODEModel(PROPORTIONS, "euler", 1).run(100)), rtol=1e-11)


def test_the_matrix():
    beta, q, I, N = sp.symbols("beta gamma I N")
    p = beta * I / N
    assert DTMCModel(PROPORTIONS).matrix() == sp.Matrix([[1 - p, 0, 0], [p, 1 - q, 0], [0, q, 1]])


def test_a_count_may_decay_past_the_smallest_float():
    flows = [Flow("I", "R", "1.6*I"), Flow("I", "D", "1.6*I")]
    for dt in (0.2, 0.25, 0.3):
        for I0 in (1, 2, 3):
            run = DTMCModel(Epidemic(flows, {}, {"I": I0, "R": 0, "D": 0}), dt).run(times=[200])
            assert counts(run)[0] == pytest.approx([0, I0 / 2, I0 / 2])


# Faults of other simulators


EXACT_PERIODS = [kind for kind in WHOLE if kind != "TauLeap"]  # its leaps do take a rate for a probability


@each(["ODE", *EXACT_PERIODS])
def test_competing_exits_share_the_leavers(kind):
    epidemic = Epidemic([Flow("I", "R", "2*I"), Flow("I", "D", "2*I")], {}, {"I": 1000, "R": 0, "D": 0})
    runs = make(kind, epidemic, dt=1).run_many(200, times=[1], seed=1)
    assert_mean(runs["R"][:, 0], 490.8, bias=0.05)
    assert_mean(runs["D"][:, 0], 490.8, bias=0.05)


@each(["ODE", *EXACT_PERIODS])
@pytest.mark.parametrize("dt", [1, 0.1])
def test_a_rate_is_not_a_probability(kind, dt):
    runs = make(kind, sirlab.sir(0, 0.5, N=1000, I0=1000), dt).run_many(60, times=[2], seed=1)
    assert_mean(runs["I"][:, 0], 1000 / np.e, bias=1e-5)


@pytest.mark.parametrize("noise", [None, {"beta": 2, "gamma": 2}])
def test_an_sde_never_steps_below_zero(noise):
    runs = SDEModel(sirlab.sir(0.3, 0.1, 1000, 0.1), dt=1, noise=noise).run_many(300, 200, seed=1)
    assert min(runs[name].min() for name in "SIR") == 0
    np.testing.assert_allclose(runs["S"] + runs["I"] + runs["R"], 1000, rtol=1e-12)
    over = runs["I"][:, :-1] == 0
    assert over.any()
    assert not runs["I"][:, 1:][over].any()


def test_the_ode_follows_a_deep_trough():
    run = ODEModel(sirlab.sir_vital(0.5, 0.1, 1 / 25550, N=100)).run(times=np.arange(15_001))
    assert -112 < np.log10(run["I"].min()) < -110
    assert run["I"][1000:].max() == pytest.approx(4.52, abs=0.005)
    assert 1000 + run["I"][1000:].argmax() == pytest.approx(11_530, abs=10)


@each(WHOLE)
def test_finished_runs_count_in_the_mean(kind):
    runs = make(kind, sirlab.sir(0, 1, N=1)).run_many(2000, seed=1)
    assert_mean(runs.at([2])["I"][:, 0], np.exp(-2))
    assert runs.at([2]).mean()["I"][0] == runs.at([2])["I"].mean()


@each(KINDS)
def test_people_are_not_counted_twice(kind):
    with pytest.raises(ValueError, match="11.*10"):
        make(kind, sirlab.sir(0.5, 0.2, N=10, I0=11))


@each(RANDOM[:-1])
def test_arrivals_are_poisson(kind):
    arrivals = make(kind, Epidemic([Flow(None, "S", 40)], {}, {"S": 0}), dt=1).run_many(600, 2, seed=1)
    assert_mean(arrivals["S"][:, -1], 80)
    assert_mean((arrivals["S"][:, -1] - 80) ** 2, 80)
