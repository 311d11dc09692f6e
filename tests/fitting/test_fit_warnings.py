"""Warnings about the data and the model's shape: each comes when it should, and its advice works."""

import itertools
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sirlab
from sirlab import Epidemic, Flow, ODEModel, fit
from sirlab.fitting import FitWarning, misfit
from sirlab.fitting.observations import Series

pytestmark = pytest.mark.filterwarnings("error::sirlab.fitting.FitWarning")
SCHOOL, RATES, NEW = sirlab.datasets.boarding_school(), ["beta", "gamma"], {"cases": ("S", "I")}
TOTALS = [2, 5, 12, 28, 60, 118, 205, 310, 410, 485, 530, 556, 570, 577, 580, 579]


def quietly(*arguments, **options):
    with warnings.catch_warnings(action="ignore"):
        return fit(*arguments, **options)


def said(result):
    return " ".join(repr(result).split())


def exact(epidemic, times):
    run = ODEModel(epidemic).run(times=times)
    return pd.DataFrame({"t": run.t, "cases": run.incidence("S", "I"), "ill": run["I"]})


@pytest.mark.parametrize("observe", ["I", ("S", "I")])
@pytest.mark.parametrize(
    "totals", [TOTALS, [*TOTALS[:12], 540, *TOTALS[13:]], [*TOTALS[:6], 110, *TOTALS[7:]]]
)
def test_totals_look_cumulative_even_when_they_fall(totals, observe):
    with pytest.raises(ValueError, match="cumulative='ill'"):
        fit(sirlab.sir(1, 0.25), {"t": range(1, 17), "ill": totals}, {"ill": observe}, RATES)


def test_the_advice_on_totals_leads_to_the_truth(tmp_path):
    data = exact(sirlab.sir(0.9, 0.3, I0=2), range(1, 41))
    path = tmp_path / "totals.csv"
    data.assign(total=data["cases"].cumsum())[["t", "total"]].to_csv(path, index=False)
    guess = sirlab.sir(1, 0.5, I0=2)
    with pytest.raises(ValueError, match="running totals") as caught:
        fit(guess, sirlab.read_cases(path), {"total": "I"}, RATES)
    advice = str(caught.value)
    new = eval(re.search(r"sirlab\.read_cases\(.*?\)", advice)[0])
    assert fit(guess, new, {"total": ("S", "I")}, RATES).parameters == pytest.approx(
        {"beta": 0.9, "gamma": 0.3}, rel=1e-4
    )
    # While they rise, new cases under the name "total" must not bring the same advice again.
    assert fit(guess.replace(gamma=0.3), new[:8], {"total": ("S", "I")}, "beta").warnings == ()


@pytest.mark.parametrize("beta", [0.4, 0.75, 1.5])
@pytest.mark.parametrize("column", ["ill", "cases"])
def test_a_curve_just_past_its_peak_is_not_cumulative(beta, column):
    truth = sirlab.sir(beta, 0.25)
    data = exact(truth, np.arange(0.5, 80, 0.5))
    data = data[: data[column].argmax() + 3]
    assert fit(truth, data, {column: "I" if column == "ill" else ("S", "I")}, "beta").warnings == ()


def test_a_second_wave_on_a_small_island():
    """Made up, like Tristan da Cunha: a tenth more cases than people, in two waves."""
    days = np.arange(1, 56)
    means = 195 * stats.norm.pdf(days, 8, 2) + 117 * stats.norm.pdf(days, 30, 8)
    data = {"t": days, "cases": means.round()}
    with pytest.warns(FitWarning) as caught:
        fit(sirlab.sir(2, 0.5, N=284), data, NEW, [*RATES, "I0"])
    text = " ".join(str(each.message) for each in caught)
    assert f"add up to {means.round().sum():g}, but the epidemic has only 284 people" in text
    assert re.search("long runs of one sign: 'cases' stays above the curve from t = [12]. to 4", text)


@pytest.mark.parametrize(
    ("truth", "column", "observe", "advice", "mended"),
    [
        (
            sirlab.sir(1, 0.3, N=2000),
            "cases",
            ("S", "I"),
            "replace(N=",
            (sirlab.sir(2, 1, N=2000), ("S", "I")),
        ),
        (sirlab.sir(3, 0.2, N=2000), "ill", "I", "replace(N=", (sirlab.sir(2, 1, N=2000), "I")),
        (sirlab.sir(1, 0.3), "ill", ("S", "I"), "as a compartment", (sirlab.sir(2, 1), "I")),
        (
            sirlab.sirs(1, 0.3, 0.05),
            "cases",
            ("S", "I"),
            "sirlab.sirs",
            (sirlab.sirs(2, 1, 0.05), ("S", "I")),
        ),
    ],
)
def test_the_advice_on_more_cases_than_people(truth, column, observe, advice, mended):
    data = exact(truth, range(1, 51))
    assert advice in said(quietly(sirlab.sir(2, 0.3), data, {column: observe}, "beta"))
    result = fit(mended[0], data, {column: mended[1]}, RATES)
    assert result.parameters == pytest.approx({name: truth.parameters[name] for name in RATES}, rel=1e-4)


def test_deaths_do_not_hide_more_cases_than_people():
    deadly = Epidemic(
        [Flow("S", "I", "beta*S*I/N"), Flow("I", None, "0.4*I")], {"beta": 1}, {"S": 99, "I": 1}
    )
    assert "only 100 people" in said(quietly(deadly, SCHOOL, {"in_bed": ("S", "I")}, "beta"))


def test_germs_may_outnumber_people():
    flows = [Flow("S", "I", "b*S*W"), Flow("I", "R", "I/4"), Flow(None, "W", "50*I"), Flow("W", None, "W")]
    cholera = Epidemic(flows, {"b": 2e-5}, {"S": 999, "I": 1, "R": 0, "W": 0}, ["I", "W"], non_hosts=["W"])
    run = ODEModel(cholera).run(times=range(5, 60, 5))
    assert run["W"].max() > 1000
    assert fit(cholera, {"t": run.t, "germs": run["W"]}, {"germs": "W"}, "b").warnings == ()


def test_the_advice_on_times_leads_to_the_truth():
    truth = sirlab.sir(1, 0.3, I0=5)
    for shift in (60, 1990):
        data = exact(truth, range(25))
        data["t"] += shift
        with pytest.raises((ValueError, FitWarning)) as caught:
            fit(truth, data, {"ill": "I"}, RATES)
        exec(re.search(r"data\['t'\] -= \S*\)", str(caught.value))[0])
        assert fit(truth, data, {"ill": "I"}, RATES).parameters == pytest.approx(
            dict(truth.parameters), rel=1e-4
        )


@pytest.mark.parametrize(("above", "below"), [(4, 4), (3, 6), (1, 5)])
def test_the_runs_test_against_counting_every_order(above, below):
    orders = set(itertools.permutations("+" * above + "-" * below))
    runs = np.array([len(list(itertools.groupby(order))) for order in orders])
    for count in range(2, 8):
        assert misfit.runs_test(count, above, below) == pytest.approx(np.mean(runs <= count))


@pytest.mark.parametrize("dispersion", [None, 0.7, 5])
def test_independent_errors_seldom_look_like_runs(dispersion):
    """Two tests, each at RARE. The long tail of zeros is where a plain count of signs would go wrong."""
    truth, rng, trials = sirlab.sir(0.6, 0.25), np.random.default_rng(0), 1000
    data, k = exact(truth, range(1, 101)), dispersion or 1e9
    t, means = data["t"].to_numpy(), data["cases"].to_numpy()
    alarms = 0
    for counts in rng.negative_binomial(k, k / (k + means), (trials, 100)):
        series, table = (
            Series("cases", ("S", "I"), t - 1, t, counts),
            pd.DataFrame({"column": "cases", "expected": means}),
        )
        alarms += any(
            "runs" in message for message in misfit.about_counts([series], truth, table, dispersion)
        )
    most = 2 * misfit.RARE * trials
    assert alarms <= most + 3 * most**0.5


def test_errors_cut_off_at_zero_make_no_run():
    truth = sirlab.sir(0.5, 0.2, N=20_000, I0=50)
    data = exact(truth, range(1, 161))
    data["cases"] = np.random.default_rng(0).normal(data["cases"], 5).clip(0)
    assert fit(truth, data, NEW, "beta").warnings == ()


def test_a_few_more_cases_than_people_may_be_errors_of_counting():
    truth = sirlab.sir(2, 0.2, N=3000)
    data = exact(truth, range(1, 9))
    data.loc[3, "cases"] += 30
    assert data["cases"].sum() > 3000
    assert fit(truth, data, NEW, "beta").warnings == ()


def test_two_waves_in_too_few_rows_for_runs_still_bring_a_warning():
    cases = [89, 432, 2163, 626, 301, 157, 80, 38, 54, 206, 782, 2663, 8035, 17149, 20049, 13472, 6612]
    with pytest.warns(FitWarning, match="Look at .plot"):
        fit(sirlab.sir(0.5, 0.2, 1e5, 10), {"t": range(7, 120, 7), "cases": cases}, NEW, RATES, "poisson")
