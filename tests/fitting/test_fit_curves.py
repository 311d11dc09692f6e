"""fit() against published estimates, closed forms and SciPy's own distributions."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import sirlab
from sirlab import Epidemic, Flow, ODEModel, fit
from sirlab.fitting import FitWarning

pytestmark = pytest.mark.filterwarnings("error::sirlab.fitting.FitWarning")

SCHOOL, IN_BED, RATES = sirlab.datasets.boarding_school(), {"in_bed": "I"}, ["beta", "gamma"]
FLU = sirlab.sir(1, 0.5, N=763)
IMPORTS = Epidemic([Flow(None, "I", "rate")], {"rate": 1}, {"I": 0})  # linear, so all has a closed form
NEW = {"cases": (None, "I")}


@pytest.fixture(scope="module")
def school():
    return fit(FLU, SCHOOL, IN_BED, RATES)


def test_boarding_school_by_least_squares(school):
    assert school.parameters == pytest.approx({"beta": 1.66923, "gamma": 0.44345}, abs=1e-5)
    assert school.sum_of_squares == pytest.approx(4121.94, abs=0.01)
    assert school.epidemic == FLU.replace(**school.parameters)
    log_likelihood = stats.norm.logpdf(school.residuals["residual"], scale=(4121.94 / 14) ** 0.5).sum()
    assert school.aic == pytest.approx(6 - 2 * log_likelihood)
    assert "beta   1.67       1.62 to 1.72" in repr(school)


def test_boarding_school_by_negative_binomial():
    result = fit(FLU, SCHOOL, IN_BED, RATES, "negative_binomial")
    assert result.parameters == pytest.approx({"beta": 1.7266, "gamma": 0.5410}, abs=1e-4)
    k, means = result.dispersion, result.residuals["expected"]
    assert result.log_likelihood == pytest.approx(
        stats.nbinom.logpmf(SCHOOL.in_bed, k, k / (k + means)).sum()
    )


def test_poisson_says_when_counts_are_too_scattered_for_it():
    result = fit(FLU, SCHOOL, IN_BED, RATES, "poisson")
    means = result.residuals["expected"]
    assert result.log_likelihood == pytest.approx(stats.poisson.logpmf(SCHOOL.in_bed, means).sum())
    assert "negative_binomial" in repr(result)


@pytest.mark.parametrize("beta", [0.01, 100])
@pytest.mark.parametrize("gamma", [0.01, 100])
def test_a_guess_a_hundred_times_off_prints_the_same(school, beta, gamma):
    assert repr(fit(FLU.replace(beta=1.67 * beta, gamma=0.44 * gamma), SCHOOL, IN_BED, RATES)) == repr(school)


def test_least_squares_interval_is_students_for_a_mean():
    cases = np.array([12, 9, 14, 8, 11, 15])
    result = fit(IMPORTS, {"t": range(1, 7), "cases": cases}, NEW, "rate")
    expected = stats.t.interval(0.95, 5, cases.mean(), stats.sem(cases))
    assert result.intervals["rate"] == pytest.approx(expected, rel=1e-4)
    assert result.interval("1/rate") == pytest.approx(1 / np.array(expected[::-1]), rel=1e-4)


def test_interval_of_r0_is_that_of_a_model_written_with_it(school):
    flows = [Flow("S", "I", "r*gamma*S*I/N"), Flow("I", "R", "gamma*I")]
    other = fit(Epidemic(flows, {"r": 2, "gamma": 1}, FLU.initial), SCHOOL, IN_BED, ["r", "gamma"])
    assert school.interval("R0") == school.interval(FLU.R0()) == pytest.approx(other.intervals["r"], rel=1e-3)


def test_profile_is_the_best_over_the_other_value(school):
    for row in school.profile("beta", [1.8, 1.5]).itertuples():
        best = optimize.minimize_scalar(
            lambda gamma, beta=row.value: -school.log_likelihood_at(beta=beta, gamma=gamma), bounds=(0.2, 0.8)
        )
        assert (row.log_likelihood, row.gamma) == pytest.approx((-best.fun, best.x), abs=1e-3)


@pytest.mark.parametrize(
    ("t", "cases", "period", "rate"),
    [
        ([0, 1, 2, 3], [8, 10, 12, 14], None, 11),
        ([0, 1, 2, 3], [0, 10, 12, 14], None, 12),  # as a run's own incidence is
        ([1, 8, 15], [70, 63, 77], None, 10),
        ([7, 14, 21], [70, 63, 77], None, 10),
        ([11, 12, 13], [10, 12, 14], None, 12),  # a late first row covers one step, not eleven
        ([1, 2, 3, 4], [10, None, 12, 14], None, 12),  # an empty cell is neither zero nor added to the next
        ([3, 1, 2], [14, 10, 12], None, 12),
        ([1, 2, 3, 6], [10, 10, 10, 30], "since_last_row", 10),
        ([1, 2, 3, 6], [10, 10, 10, 30], 1, 15),
    ],
)
def test_the_time_that_a_row_of_new_cases_covers(t, cases, period, rate):
    result = fit(IMPORTS, {"t": t, "cases": cases}, NEW, "rate", "poisson", period=period)
    assert result.parameters["rate"] == pytest.approx(rate, rel=1e-5)


def test_several_columns_first_cases_and_reporting():
    truth = Epidemic(FLU.flows, {"beta": 0.6, "gamma": 0.2, "rho": 0.4}, {"S": 9992, "I": 8, "R": 0})
    run = ODEModel(truth).run(times=range(2, 50, 2))
    data = {"t": run.t, "ill": 0.4 * run["I"], "new": 0.4 * run.incidence("S", "I")}
    guess = truth.replace(beta=3, gamma=0.05, rho=1, I0=1)
    result = fit(guess, data, {"ill": "I", "new": ("S", "I")}, [*RATES, "rho", "I0"], reporting="rho")
    assert result.parameters == pytest.approx({"beta": 0.6, "gamma": 0.2, "rho": 0.4, "I0": 8}, rel=1e-4)
    assert result.epidemic.population == pytest.approx(10_000)


@pytest.mark.parametrize("likelihood", ["least_squares", "poisson"])
def test_pure_growth_fixes_only_the_difference(likelihood):
    data = {"t": range(12), "ill": np.round(45 * np.exp(0.41 * np.arange(12)))}
    with pytest.warns(FitWarning, match=r"fix only beta - gamma, near 0\.41") as caught:
        result = fit(sirlab.sir(1, 0.5, N=1.4e9, I0=45), data, {"ill": "I"}, RATES, likelihood)
    assert [each.filename for each in caught] == [__file__]
    assert result.epidemic.value("beta - gamma") == pytest.approx(0.41, abs=0.002)
    assert repr(result).count("not identified") == 2


def test_a_parameter_that_does_nothing_is_not_identified():
    idle = Epidemic(FLU.flows, {**FLU.parameters, "idle": 1}, FLU.initial)
    with pytest.warns(FitWarning, match="do not identify idle"):
        assert fit(idle, SCHOOL, IN_BED, [*RATES, "idle"]).intervals["idle"] == (0, np.inf)


@pytest.mark.parametrize(
    ("epidemic", "free", "message"),
    [
        (FLU, {"beta": (0, 1.5), "gamma": None}, "beta is on its bound, 1.5"),
        (FLU, {"beta": None, "gamma": (0.6, None)}, "gamma is on its bound, 0.6"),
        (sirlab.sirs(1, 0.5, 0.1, N=763), [*RATES, "omega"], "omega is on its bound, 0"),
    ],
)
def test_an_estimate_on_a_bound(epidemic, free, message):
    with pytest.warns(FitWarning, match=message):
        fit(epidemic, SCHOOL, IN_BED, free)


def test_people_in_bed_taken_for_new_cases():
    with pytest.warns(FitWarning, match=f"add up to {SCHOOL.in_bed.sum()}, .* only 763 people"):
        fit(FLU, SCHOOL, {"in_bed": ("S", "I")}, "beta")


def test_times_that_start_long_after_the_model():
    with pytest.warns(FitWarning) as caught:
        fit(FLU, SCHOOL.assign(t=SCHOOL.t + 39), IN_BED, RATES)
    assert "first row of 'in_bed' is at t = 40" in str(caught[0].message)


def test_an_endemic_plateau_is_not_cumulative():
    run = ODEModel(sirlab.sis(1, 0.5)).run(times=range(1, 30))
    assert fit(sirlab.sis(2, 0.1), {"t": run.t, "ill": run["I"].round()}, {"ill": "I"}, RATES).warnings == ()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"data": SCHOOL.assign(t=1944 + SCHOOL.t / 26)}, "Shift them"),
        ({"data": SCHOOL.assign(t=pd.date_range("2020-01-01", periods=14))}, "holds dates"),
        ({"data": SCHOOL.assign(in_bed=-1)}, "-1 in row 0"),
        ({"data": SCHOOL.assign(in_bed="many")}, "'many' in row 0"),
        ({"data": SCHOOL.assign(in_bed=0)}, "Every count is 0"),
        ({"data": SCHOOL.assign(in_bed=np.nan)}, "no counts"),
        ({"data": SCHOOL.assign(in_bed=0.5), "likelihood": "poisson"}, "not a whole count"),
        ({"data": SCHOOL[:2]}, "more than 2 counts"),
        ({"data": "cases.csv"}, "read_cases"),
        ({"observe": {"inbed": "I"}}, "Did you mean 'in_bed'"),
        ({"observe": {"in_bed": ("S", "R")}}, "no flow"),
        ({"observe": "in_bed"}, "observe must"),
        ({"free": "betta"}, "Did you mean 'beta'"),
        ({"free": []}, "free must"),
        ({"free": {"beta": 2}}, "first guess goes in the epidemic"),
        ({"free": {"beta": (3, 1)}}, "lowest, highest"),
        ({"likelihood": "poison"}, "Did you mean 'poisson'"),
        ({"reporting": 40}, "proportion"),
        ({"epidemic": FLU.replace(beta=sirlab.Schedule({0: 1, 5: 2}))}, "Schedule"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ValueError, match=message):
        fit(**{"epidemic": FLU, "data": SCHOOL, "observe": IN_BED, "free": RATES} | change)


def test_figures_show_the_fit(school):
    ax = sirlab.axes()
    assert school.plot(ax=ax) is ax
    assert list(ax.lines[0].get_ydata()) == list(SCHOOL.in_bed)
    assert ax.lines[1].get_ydata().max() == pytest.approx(sirlab.exact.peak(school.epidemic)[1], rel=1e-3)
    assert list(ax.child_axes[0].lines[1].get_ydata()) == list(school.residuals["standardised"])
    x, y = school.plot_profile("gamma").lines[0].get_data()
    assert np.asarray(x)[np.argmax(y)] == pytest.approx(0.44345, abs=0.005)
    assert school.plot_surface("beta", "gamma").get_ylabel() == "Recovery rate γ"


@pytest.mark.parametrize("guess", [(1, 0.5), (1.2, 0.3), (5, 0.01)])
def test_a_profile_leaves_a_bound_when_that_helps(guess):
    """The best fit to four days has gamma = 0, but higher values of beta - gamma need gamma above it."""
    days = SCHOOL[:4]

    def log_likelihood(difference, gamma):
        run = sirlab.ODEModel(sirlab.sir(difference + gamma, gamma, 763)).run(times=days.t)
        return stats.poisson.logpmf(days.in_bed, run["I"]).sum()

    with pytest.warns(FitWarning):
        found = fit(sirlab.sir(*guess, 763), days, IN_BED, RATES, "poisson")
    top = found.interval("beta - gamma")[1]
    best = optimize.minimize_scalar(lambda gamma: -log_likelihood(top, gamma), bounds=(0, 30))
    assert found.log_likelihood + best.fun == pytest.approx(stats.chi2(1).ppf(0.95) / 2, abs=0.05)
