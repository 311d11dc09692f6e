"""IndividualModel against closed forms and exact distributions."""

import pickle
from functools import cache

import numpy as np
import pytest
from scipy import stats

import sirlab
from sirlab import BinomialChainModel, Epidemic, Flow, IndividualModel, Schedule
from sirlab.agents import inputs
from sirlab.models import individual

COHORT = 40_000


def cohort(*exits, **parameters):
    """Everyone starts in I, and leaves by the given (target, rate) pairs."""
    initial = {"I": COHORT} | {target: 0 for target, _ in exits if target}
    return Epidemic([Flow("I", target, rate) for target, rate in exits], parameters, initial)


def assert_binomial(count, p, n=COHORT):
    p = np.asarray(p)
    assert np.all(abs(count - n * p) <= 4 * np.sqrt(n * p * (1 - p)) + 1e-6), (count, n * p)


@pytest.mark.parametrize("durations", [None, {"I": stats.expon(scale=1 / 4)}])
@pytest.mark.parametrize("other", ["D", None])
def test_competing_exits_share_one_draw(durations, other):
    if durations and other is None:  # the death keeps its own rate, so the duration stands for recovery alone
        durations = {"I": stats.expon(scale=1 / 2)}
    run = IndividualModel(cohort(("R", "2*I"), (other, "2*I")), 1, durations).run(1, seed=1)
    assert_binomial(run["R"][-1], 0.4908422)
    assert_binomial(run.incidence("I", other).sum(), 0.4908422)


@pytest.mark.parametrize("dt", [1, 0.1, 0.7])
@pytest.mark.parametrize("durations", [None, {"I": stats.expon(scale=2)}])
def test_a_rate_is_not_a_probability(dt, durations):
    assert_binomial(
        IndividualModel(cohort(("R", "0.5*I")), dt, durations).run(2, seed=2)["I"][-1], np.exp(-1)
    )


@pytest.mark.parametrize("rate", ["v*I", "0.5*I if 50 <= t < 51 else 0"])
def test_a_pulse_shorter_than_a_step_is_not_missed(rate):
    epidemic = cohort(("V", rate), v=Schedule({0: 0, 50: 0.5, 51: 0} if rate == "v*I" else {0: 0}))
    assert_binomial(IndividualModel(epidemic, dt=7).run(100, seed=3)["V"][-1], 0.39347)


def test_imports_are_poisson_and_follow_a_rate_in_time():
    model = IndividualModel(Epidemic([Flow(None, "I", "2*t")], {}, {"I": 0}), dt=0.5)
    counts = model.run_many(600, 3, seed=4)["I"][:, -1]
    mean = 7.5  # each step uses the rate at its start
    assert counts.mean() == pytest.approx(mean, abs=4 * np.sqrt(mean / 600))
    assert counts.var() == pytest.approx(mean, abs=4 * np.sqrt((mean + 2 * mean**2) / 600))


def test_finished_runs_remain_in_the_mean():
    runs = IndividualModel(sirlab.sir(0, 1, N=1), dt=0.5).run_many(1000, seed=5)
    assert_binomial(runs.at([2])["I"].sum(), np.exp(-2), n=1000)


def chain_final_size_distribution(beta, gamma, N, dt):
    """By first-step analysis of the binomial chain, from one case."""

    @cache
    def distribution(S, I):
        if I == 0:
            return np.eye(N + 1)[N - S]
        infections = stats.binom.pmf(range(S + 1), S, 1 - np.exp(-beta * I / N * dt))
        probability = np.outer(infections, stats.binom.pmf(range(I + 1), I, 1 - np.exp(-gamma * dt)))
        moves = [(new, gone) for new, gone in np.ndindex(probability.shape) if new or gone]
        return sum(probability[new, gone] * distribution(S - new, I + new - gone) for new, gone in moves) / (
            1 - probability[0, 0]
        )

    return distribution(N - 1, 1)


def assert_distribution(sizes, distribution):
    assert (
        stats.chisquare(
            np.bincount(sizes, minlength=len(distribution) + 1)[1:], len(sizes) * distribution
        ).pvalue
        > 1e-3
    )


@pytest.mark.parametrize("durations", [None, {"I": stats.expon(scale=1)}])
def test_the_final_size_has_the_binomial_chains_distribution(durations):
    sizes = IndividualModel(sirlab.sir(1.5, 1, N=5), 0.8, durations).final_sizes(2000, seed=6)
    assert_distribution(sizes, chain_final_size_distribution(1.5, 1, 5, 0.8)[1:])


def test_a_fixed_duration_gives_the_reed_frost_distribution():
    epidemic = sirlab.sir(-4 * np.log(1 - 0.23), 99, N=4)
    sizes = IndividualModel(epidemic, 0.5, {"I": 1}).final_sizes(2000, seed=7)
    distribution = np.array([0.4565330, 0.2425560, 0.1840275, 0.1168835])
    assert_distribution(sizes, distribution / distribution.sum())


@pytest.mark.parametrize(
    "duration",
    [
        stats.gamma(4, scale=0.5),
        stats.lognorm(s=0.5),
        stats.randint(1, 4),
        stats.poisson(1.5),
        stats.rv_discrete(values=([1, 3], [0.3, 0.7])),
        stats.rv_histogram(([1, 3], [0, 1, 2])),
    ],
)
def test_a_cohort_follows_the_survival_curve_on_uneven_steps(duration):
    epidemic = cohort(("R", "gamma*I"), gamma=Schedule({0: 1, 0.6: 0, 1.37: 5}))
    model = IndividualModel(epidemic, 0.25, {"I": duration})
    run = model.run(4, seed=8)
    assert 1.37 in run.t
    assert_binomial(run["I"][1:], duration.sf(run.t[1:]))
    assert "T_I ~ Random" in repr(model.equations())


@pytest.mark.parametrize(("duration", "steps"), [(0.3, 3), (0.7, 7), (0.31, 4), (1e-9, 1)])
def test_a_fixed_duration_is_rounded_up_for_first_cases_newcomers_and_later_stages(duration, steps):
    flows = [Flow(None, "E", 50), Flow("E", "I", "E"), Flow("I", None, "I")]
    model = IndividualModel(Epidemic(flows, {}, {"E": 7, "I": 0}), 0.1, {"E": duration, "I": duration})
    run = model.run(30, seed=9)
    entered = run.incidence(None, "E") + 7 * (run.t == 0)
    assert np.array_equal(run.incidence("E", "I"), np.r_[[0] * steps, entered[:-steps]])
    assert np.array_equal(run.incidence("I", None), np.r_[[0] * 2 * steps, entered[: -2 * steps]])


def test_each_reinfection_draws_a_new_duration():
    run = IndividualModel(sirlab.sis(2, 1, N=100, I0=10), 0.5, {"I": 2}).run(50, seed=10)
    assert run.final_size() > 1000
    assert np.array_equal(run.incidence("I", "S")[5:], run.incidence("S", "I")[1:-4])


def test_deaths_compete_until_the_duration_runs_out_and_rates_split_the_rest():
    epidemic = cohort(("R", "3*I"), ("H", "I"), (None, "0.4*I"))
    last = IndividualModel(epidemic, 1, {"I": 2.5}).run(seed=11).at(3)
    assert_binomial(last["R"], 0.75 * np.exp(-1))
    assert_binomial(last["H"], 0.25 * np.exp(-1))


def test_infection_competes_with_a_duration():
    flows = [Flow("V", "E", "0.5*V*I"), Flow("V", "S", "V")]
    epidemic = Epidemic(flows, {}, {"V": COHORT, "S": 0, "E": 0, "I": 1})
    assert_binomial(IndividualModel(epidemic, 1, {"V": 2}).run(3, seed=12)["S"][-1], np.exp(-1))


def test_births_and_deaths_match_the_chain():
    epidemic = sirlab.sir_vital(1.5, 0.4, 0.2, N=60, I0=6, birth_rate=0.3)
    ours = IndividualModel(epidemic, 1).run_many(400, 6, seed=13)
    chain = BinomialChainModel(epidemic, 1).run_many(4000, 6, seed=14)
    for name in "SIR":
        assert stats.ttest_ind(ours[name][:, -1], chain[name][:, -1], equal_var=False).pvalue > 1e-3


def test_a_seed_survives_pickling_replacing_and_other_times():
    durations = {"I": stats.gamma(4, scale=1)}
    model = IndividualModel(sirlab.sir(0.1, 0.25, N=200, I0=5), 0.5, durations)
    expected = model.replace(epidemic=model.epidemic.replace(beta=0.6)).run(20, seed=15)
    durations.clear()
    twin = pickle.loads(pickle.dumps(model)).replace(epidemic=expected.epidemic)
    np.random.seed(0)
    assert np.array_equal(twin.run(20, seed=15)["I"], expected["I"])
    assert twin.run(times=[7, 20], seed=15).at(20) == expected.at(20)
    assert np.array_equal(twin.run(seed=15)["I"][:41], expected["I"])


def test_equations_show_the_durations():
    epidemic = sirlab.sir_vital(0.5, 0.1, 0.01)
    assert IndividualModel(epidemic).equations() == BinomialChainModel(epidemic).equations()
    equations = IndividualModel(epidemic, durations={"I": stats.gamma(4, scale=2.5), "R": 90}).equations()
    assert str(equations["T_I"].rhs) == "RandomGamma(a=4, scale=2.5)" and equations["T_R"].rhs == 90
    assert str(equations["W_I"].rhs) == "Exponential(mu)"
    assert "gamma" not in {symbol.name for each in equations for symbol in each.free_symbols}
    assert r"\mathrm{scale}=2.5" in equations._repr_latex_()


@pytest.mark.parametrize("rate", ["I*(1 - t)", "5", "I*sqrt(1.2 - t)"])
def test_a_bad_rate_gets_the_chains_error(rate):
    epidemic = Epidemic([Flow("I", "R", rate)], {}, {"I": 1000 if "I" in rate else 1, "R": 0})
    for kind in (IndividualModel, BinomialChainModel):
        with pytest.raises(ValueError, match="the flow I -> R has the rate"):
            kind(epidemic, dt=0.5).run(20, seed=16)


@pytest.mark.parametrize(
    ("durations", "message"),
    [
        ({"i": 3}, "Did you mean 'I'"),
        ({"I": 0}, "more than 0"),
        ({"I": "3"}, "must be a number, or one distribution"),
        ({"I": stats.norm(10, 1)}, "can be negative"),
        ({"I": stats.gamma}, "parameters filled in"),
        ({"I": stats.expon}, "parameters filled in"),
        ({"I": stats.gamma([1, 2])}, "one distribution"),
        ({"I": stats.gamma(2, scale=-1)}, "does not allow"),
        ({"R": 3}, "no flow could end it"),
        ({"S": 3}, "no flow could end it"),
        (stats.gamma(2), "must be a dictionary"),
    ],
)
def test_bad_durations_are_refused(durations, message):
    with pytest.raises(ValueError, match=message):
        IndividualModel(sirlab.sir(0.5, 0.2), durations=durations)


def test_a_duration_needs_an_open_exit():
    with pytest.raises(ValueError, match="all its exits have the rate 0"):
        IndividualModel(cohort(("R", "a*I"), ("H", "a*I"), a=0), durations={"I": 1}).run(2)


def test_too_many_people_are_refused_at_the_start_and_as_they_grow(monkeypatch):
    with pytest.raises(ValueError, match="126,000,000 people are too many"):
        IndividualModel(sirlab.sir(0.5, 0.2, N=1.26e8))
    with pytest.raises(ValueError, match="too many"):
        IndividualModel(Epidemic([Flow(None, "S", 1e30)], {}, {"S": 1})).run(1)
    monkeypatch.setattr(inputs, "MAX_SIZE", 5000)
    with pytest.raises(ValueError, match="At t = .* too many"):
        IndividualModel(sirlab.sir_vital(0.5, 0.2, 0, birth_rate=1)).run(100, seed=17)


def test_only_a_run_that_could_go_on_for_ever_is_refused_for_its_work(monkeypatch):
    monkeypatch.setattr(individual, "ENDEMIC_WORK", 1_000_000)
    monkeypatch.setattr(individual, "ENDEMIC_STEPS", 2000)
    for epidemic in (sirlab.sis(2, 1, I0=50), sirlab.sir_vital(2, 0.5, 0.2, I0=50), sirlab.sir(2, 0)):
        with pytest.raises(ValueError, match="does not die out"):
            IndividualModel(epidemic).run(seed=18)
    assert IndividualModel(sirlab.sis(2, 1, I0=50)).run(20, seed=18)["I"][-1] > 0
    assert IndividualModel(sirlab.sir(2, 1, N=100_000, I0=50)).run(seed=18)["I"][-1] == 0
