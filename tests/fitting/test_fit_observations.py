"""Other models, formulas, reporting, surveys, and intervals at later times. Data are made up unless named."""

import pickle
import re

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.integrate import solve_ivp

import sirlab
from sirlab import DTMCModel, Epidemic, Flow, ODEModel, fit
from sirlab.fitting import FitWarning

pytestmark = pytest.mark.filterwarnings("error")
SCHOOL, RATES, INFECTION = sirlab.datasets.boarding_school(), ["beta", "gamma"], ("S", "I")
TRUTH = sirlab.sir(0.5, 0.25, N=2000, I0=5)
RUN = ODEModel(TRUTH).run(times=range(4, 60, 4))


class HalfSpeedModel(sirlab.SteppedModel):
    stochastic = False

    def moves(self, state, rates, dt, rng):
        return [rate * dt / 2 for rate in rates]


@pytest.mark.parametrize(("kind", "beta"), [(DTMCModel, 0.5), (HalfSpeedModel, 1)])
def test_any_deterministic_model(kind, beta):
    S, I, cases = 1995, 5, []
    for _ in range(50):
        cases.append(0.5 * S * I / 2000)
        S, I = S - cases[-1], 0.75 * I + cases[-1]
    model = kind(TRUTH.replace(beta=0.7), dt=1)
    result = fit(model, {"t": range(1, 51), "cases": cases}, {"cases": INFECTION}, RATES)
    assert result.parameters == pytest.approx({"beta": beta, "gamma": beta / 2}, rel=1e-5)
    assert pickle.loads(pickle.dumps(result)).interval("I", t=50) == pytest.approx((I, I), rel=1e-2)
    assert result.plot().lines[1].get_ydata() == pytest.approx(cases, rel=1e-4)


@pytest.mark.parametrize(
    ("formula", "counts"),
    [("I + R", 2000 - RUN["S"]), ("(N - S)/N", 1 - RUN["S"] / 2000), ("gamma*I", RUN["I"] / 4)],
)
def test_a_formula_as_an_observation(formula, counts):
    result = fit(TRUTH.replace(beta=1, gamma=0.1), {"t": RUN.t, "seen": counts}, {"seen": formula}, RATES)
    assert result.parameters == pytest.approx({"beta": 0.5, "gamma": 0.25}, rel=1e-4)
    assert result.plot().lines[1].get_ydata()[-1] == pytest.approx(counts[-1], rel=1e-4)


def test_a_proportion_for_each_column_which_need_not_be_a_parameter_yet():
    data = {"t": RUN.t, "cases": 0.3 * RUN.incidence(*INFECTION), "deaths": 0.02 * RUN.incidence("I", "R")}
    data, observe = data | {"ill": RUN["I"]}, {"cases": INFECTION, "deaths": ("I", "R"), "ill": "I"}
    with pytest.raises(ValueError, match="add it to free"):
        fit(TRUTH, data, observe, "beta", reporting="ifr")
    result = fit(
        TRUTH.replace(beta=1), data, observe, ["beta", "ifr"], reporting={"deaths": "ifr", "cases": 0.3}
    )
    assert result.parameters == pytest.approx({"beta": 0.5, "ifr": 0.02}, rel=1e-4)


def test_a_survey_against_the_catalytic_model_by_hand():
    """Keiding's hepatitis A data: by age a, a proportion 1 - exp(-force a) have antibodies."""
    survey = sirlab.datasets.hepatitis_a().rename(columns={"age": "t"})
    cohort = Epidemic([Flow("S", "R", "force*S")], {"force": 1}, {"S": 100, "R": 0}, time_unit="years")

    def log_likelihood(force):
        return stats.binom.logpmf(survey.positive, survey.tested, -np.expm1(-force * survey.t)).sum()

    best = optimize.minimize_scalar(
        lambda force: -log_likelihood(force), bounds=(0.01, 0.2), options={"xatol": 1e-9}
    )
    top = optimize.brentq(lambda force: log_likelihood(force) + best.fun + 1.92073, best.x, 0.2)
    result = fit(cohort, survey, {"positive": "R"}, "force", "binomial", trials={"positive": "tested"})
    assert (result.parameters["force"], result.log_likelihood) == pytest.approx((best.x, -best.fun), rel=1e-5)
    assert result.intervals["force"][1] == pytest.approx(top, rel=1e-3)
    assert result.plot().lines[1].get_ydata() == pytest.approx(
        survey.tested * -np.expm1(-best.x * survey.t), rel=1e-4
    )


AGES = sirlab.sir(0.05, 0.25, I0=10).stratify(
    {"a": 2000, "b": 5000, "c": 1000},
    [[9, 4, 1], [1.6, 8, 1], [2, 5, 2]],
    parameters={"gamma": {"a": 0.3, "b": 0.25, "c": 0.15}},
)


def test_a_survey_of_one_group_is_a_share_of_that_group():
    run = ODEModel(AGES).run(times=[10, 20, 30])
    data = {"t": run.t, "c": (1e6 * (1 - run["S_c"] / 1000)).round(), "tested": [1e6] * 3}
    result = fit(AGES.replace(beta=0.2), data, {"c": "I + R"}, "beta", "binomial", trials={"c": "tested"})
    assert result.parameters["beta"] == pytest.approx(0.05, rel=1e-4)


def test_the_interval_of_r0_with_groups():
    run = ODEModel(AGES).run(times=range(3, 60, 3))
    data = {"t": run.t, "cases": np.random.default_rng(1).poisson(0.5 * run.incidence(*INFECTION))}
    result = fit(AGES, data, {"cases": INFECTION}, ["beta", "rho"], "poisson", reporting="rho")
    per_beta = AGES.value(AGES.R0()) / 0.05
    assert result.interval("R0") == pytest.approx(per_beta * np.array(result.intervals["beta"]), rel=1e-3)
    low, high = result.interval("I_c", t=20)
    assert low < ODEModel(result.epidemic).run(times=[20])["I_c"][0] < high < 1.2 * low


@pytest.mark.parametrize(
    ("quantity", "t", "by_hand", "about"),
    [
        ("R0*S/N", 10, lambda beta, gamma, S, I: beta / gamma * S / 763, 0.186),
        ("gamma*I", 6, lambda beta, gamma, S, I: gamma * I, 127),
        ("beta*S*I/N", 4.9, lambda beta, gamma, S, I: beta * S * I / 763, 206),  # at its peak
        ("I", 6.5, lambda beta, gamma, S, I: I, 291),
    ],
)
def test_an_interval_at_a_later_time_spans_the_confidence_region(quantity, t, by_hand, about):
    """The ends are the least and the greatest value round the edge of the region, found with SciPy alone."""
    result = fit(sirlab.sir(1, 0.5, N=763), SCHOOL, {"in_bed": "I"}, RATES)
    best, limit = np.array([*result.parameters.values()]), 4121.94 * (1 + stats.t.ppf(0.975, 12) ** 2 / 12)

    def solve(rates, times):
        def slope(_, x):
            return [-rates[0] * x[0] * x[1] / 763, (rates[0] * x[0] / 763 - rates[1]) * x[1]]

        return solve_ivp(slope, (0, 14), [762, 1], "LSODA", times, rtol=1e-8).y

    values = []
    for angle in np.linspace(0, 2 * np.pi, 48, endpoint=False):
        way = np.array([0.05 * np.cos(angle), 0.035 * np.sin(angle)])
        edge = optimize.brentq(
            lambda r, way=way: np.sum((solve(best + r * way, SCHOOL.t)[1] - SCHOOL.in_bed) ** 2) - limit,
            0,
            3,
            xtol=1e-4,
        )
        values.append(by_hand(*(best + edge * way), *solve(best + edge * way, [t])[:, 0]))
    low, high = result.interval(quantity, t=t)
    assert low < about < high
    assert (low, high) == pytest.approx((min(values), max(values)), abs=0.01 * (high - low))
    fall = result.log_likelihood - result.profile(quantity, [low], t=t)["log_likelihood"][0]
    assert fall == pytest.approx(7 * np.log(limit / 4121.94), abs=0.02)


def test_a_free_compartment_is_its_later_count_at_a_later_time():
    result = fit(TRUTH, {"t": RUN.t, "ill": RUN["I"].round()}, {"ill": "I"}, ["beta", "I"], "poisson")
    assert result.interval("I") == result.intervals["I"]
    assert result.interval("I", t=24)[0] < RUN["I"][5] < result.interval("I", t=24)[1]


def test_a_second_maximum_is_reported():
    """Imports in proportion to (a - 1)^2 fit as well on either side of 1."""
    imports = Epidemic([Flow(None, "I", "10*(a - 1)^2")], {"a": 1.2}, {"I": 0})
    with pytest.warns(FitWarning, match="A second maximum, at a"):
        result = fit(imports, {"t": [20, 40, 60], "n": [50, 50, 50]}, {"n": (None, "I")}, "a", "poisson")
    assert sorted([result.parameters["a"], result.second_maximum["a"]]) == pytest.approx([0.5, 1.5], rel=1e-4)


def test_both_readings_of_a_smooth_change_are_found():
    """A rate that falls, or very many first cases and a rate that rises, give much the same new cases."""
    flows = [Flow("S", "I", "(late + (early - late)/(1 + exp((t - lock)/w)))*S*I/N"), Flow("I", "R", "I/5")]
    values = {"early": 0.38, "late": 0.177, "lock": 26, "w": 4}
    truth = Epidemic(flows, values, {"S": 6e7, "I": 300, "R": 0})
    means = ODEModel(truth).run(times=range(1, 61)).incidence(*INFECTION)
    data = {"t": range(1, 61), "cases": np.random.default_rng(1).negative_binomial(5, 5 / (5 + means))}
    with pytest.warns(FitWarning) as caught:
        result = fit(truth, data, {"cases": INFECTION}, [*values, "I0"], "negative_binomial")
    few, many = sorted([result.parameters["I0"], result.second_maximum["I0"]])
    assert (few < 1000, many > 100_000, "second maximum" in str(caught[-1].message)) == (True, True, True)


def test_a_fitted_epidemic_can_be_rounded_as_its_refusal_says():
    result = fit(TRUTH, {"t": RUN.t, "ill": RUN["I"].round()}, {"ill": "I"}, ["beta", "I0"], "poisson")
    assert "only for errors of counting" in repr(result)
    with pytest.raises(ValueError, match="whole people") as caught:
        sirlab.BinomialChainModel(result.epidemic)
    rounded = eval(re.search(r"epidemic\.replace\(.*\)", str(caught.value))[0], {"epidemic": result.epidemic})
    assert dict(sirlab.BinomialChainModel(rounded).epidemic.initial) == dict(TRUTH.initial)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"epidemic": sirlab.GillespieModel(TRUTH)}, "deterministic model"),
        ({"epidemic": "sir"}, "must be an Epidemic"),
        ({"observe": {"n": "I + Q"}}, "'Q'"),
        ({"observe": {"n": "2*beta"}}, "compartment"),
        ({"observe": {"n": 3}}, "compartment"),
        ({"observe": {"n": "log(R - I)"}}, "not a finite number"),
        ({"likelihood": "binomial"}, "trials="),
        ({"trials": {"n": "tested"}}, "likelihood='binomial'"),
        ({"likelihood": "binomial", "trials": {"n": "tested"}}, "9 at t = 3, but 'tested' has only 8"),
        ({"likelihood": "binomial", "trials": {"n": "test"}}, "Did you mean 'tested'"),
        ({"likelihood": "binomial", "trials": {"n": "n"}, "observe": {"n": "R/N"}}, "already a share"),
        ({"reporting": {"m": 0.5}}, "column in reporting"),
        ({"time_unit": "fortnights"}, "time_unit"),
        ({"cumulative": "n"}, "as a flow"),
        ({"data": {"t": [1, 1, 2, 2], "n": [2, 3, 4, 5]}}, "by="),
    ],
)
def test_bad_input(change, message):
    data = {"t": [1, 2, 3], "n": [5, 7, 9], "tested": [8, 8, 8]}
    with pytest.raises(ValueError, match=message):
        fit(**{"epidemic": TRUTH, "data": data, "observe": {"n": "I"}, "free": "beta"} | change)
