"""What a row and a column of the data stand for: groups, gaps, periods and timedeltas."""

import re
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

import sirlab
from sirlab import Epidemic, Flow, ODEModel, fit
from sirlab.fitting import FitWarning, fit_chain

pytestmark = pytest.mark.filterwarnings("error::sirlab.fitting.FitWarning")
SCHOOL, INFECTION = sirlab.datasets.boarding_school(), ("S", "I")
IMPORTS, NEW = Epidemic([Flow(None, "I", "rate")], {"rate": 1}, {"I": 0}), {"cases": (None, "I")}
SIZES = {"0-19": 2000, "Working age": 5000, "65+": 1000}
AGES = sirlab.sir(0.05, 0.25, I0=10).stratify(
    SIZES, [[9, 4, 1], [1.6, 8, 1], [2, 5, 2]], parameters={"gamma": {"65+": 0.15}}
)


@pytest.fixture(scope="module")
def by_age():
    run = ODEModel(AGES).run(times=range(3, 60, 3))
    young, working, old = (run.group(name).incidence(*INFECTION) for name in SIZES)
    columns = {"0-19": young, "working_age": working, "65+": old, "kids": young, "adults": working + old}
    return pd.DataFrame({"t": run.t, **columns, "all": young + working + old, "old_ill": run["I_65"]})


@pytest.mark.parametrize(
    ("observe", "groups"),
    [
        (dict.fromkeys(["0-19", "working_age", "65+"], INFECTION), None),
        ({"all": INFECTION}, None),
        ({"all": INFECTION, "old_ill": "I"}, {"old_ill": "65+"}),
        ({"kids": INFECTION, "adults": INFECTION}, {"kids": "0-19", "adults": ["Working age", "65+"]}),
        ({"0-19": ("S_0_19", "I_0_19"), "old_ill": "I_65"}, None),
    ],
)
def test_a_column_for_each_group_or_for_the_total(by_age, observe, groups):
    result = fit(AGES.replace(beta=0.2, gamma_65=0.5), by_age, observe, ["beta", "gamma_65"], groups=groups)
    assert result.parameters == pytest.approx({"beta": 0.05, "gamma_65": 0.15}, rel=1e-3)
    dots = [line.get_color() for line in result.plot().lines if line.get_gid() == "data"]
    assert len(set(dots)) == len(observe)


def test_two_columns_are_not_both_taken_for_everyone_in_silence(by_age):
    with pytest.raises(ValueError, match="the same people") as caught:
        fit(AGES, by_age, {"kids": INFECTION, "all": INFECTION}, "beta")
    groups = eval(re.search("groups=({.*})", str(caught.value))[1])
    result = fit(AGES, by_age, {"kids": INFECTION, "all": INFECTION}, "beta", groups=groups)
    assert result.parameters["beta"] == pytest.approx(0.05)


def test_a_groups_name_may_be_spelled_otherwise_but_must_be_a_group(by_age):
    data = by_age.rename(columns={"kids": "cases_00–19", "adults": "20-64"})
    assert fit(AGES, data, {"cases_00–19": INFECTION}, "beta").parameters["beta"] == pytest.approx(0.05)
    with pytest.raises(ValueError, match="'20-64' looks like a group.*groups="):
        fit(AGES, data, dict.fromkeys(["0-19", "20-64"], INFECTION), "beta")


def test_more_cases_than_a_group_has_people(by_age):
    with pytest.warns(FitWarning) as caught:
        fit(AGES, by_age, {"kids": INFECTION}, "beta", groups={"kids": "65+"})
    assert "its group has only 1000 people" in str(caught[0].message)


@pytest.mark.parametrize(
    ("epidemic", "groups", "message"),
    [
        (AGES, {"kids": "0-18"}, "Did you mean '0-19'"),
        (AGES, {"kid": "0-19"}, "Did you mean 'kids'"),
        (AGES, "0-19", "which of its groups"),
        (sirlab.sir(1, 0.5), {"kids": "0-19"}, "from stratify"),
    ],
)
def test_bad_groups(by_age, epidemic, groups, message):
    with pytest.raises(ValueError, match=message):
        fit(epidemic, by_age, {"kids": INFECTION}, "beta", groups=groups)


@pytest.mark.parametrize("rows", ["empty", "absent"])
def test_the_fitted_new_cases_follow_the_model_across_a_gap(rows):
    truth = sirlab.sir(0.9, 0.3)
    run = ODEModel(truth).run(times=range(1, 31))
    data = pd.DataFrame({"t": run.t, "cases": run.incidence(*INFECTION)})
    data.loc[7:16, "cases"] = np.nan  # the peak
    result = fit(truth, data.dropna() if rows == "absent" else data, {"cases": INFECTION}, "beta", period=1)
    t, drawn = result.plot().lines[1].get_data()
    assert (t, drawn) == (pytest.approx(run.t), pytest.approx(run.incidence(*INFECTION), rel=1e-4))


@pytest.mark.parametrize(
    "times",
    [
        pd.to_timedelta(SCHOOL.t, unit="D"),
        pd.Series([timedelta(day) for day in range(1, 15)], dtype=object),
        pd.period_range("1978-01-22", periods=14, freq="D"),
    ],
)
@pytest.mark.parametrize("as_index", [False, True])
def test_periods_and_timedeltas_are_times(times, as_index):
    data = SCHOOL.assign(t=times)
    result = fit(
        sirlab.sir(1, 0.44345, N=763), data.set_index("t") if as_index else data, {"in_bed": "I"}, "beta"
    )
    assert result.parameters["beta"] == pytest.approx(1.66923, abs=1e-4)


@pytest.mark.parametrize(("unit", "days"), [("days", 1), ("weeks", 7), ("years", 365.25)])
def test_each_period_covers_its_own_span(unit, days):
    months = pd.PeriodIndex(["2020-05", "2020-01", "2020-02"], freq="M")
    imports = Epidemic(IMPORTS.flows, {"rate": 1}, {"I": 0}, time_unit=unit)
    result = fit(imports, pd.DataFrame({"cases": [60, 65, 57]}, index=months), NEW, "rate", "poisson")
    assert result.parameters["rate"] == pytest.approx(182 / (31 + 31 + 29) * days, rel=1e-5)


@pytest.mark.parametrize(
    "dates", [pd.date_range("2020-03-01", periods=3), [date(2020, 3, d) for d in (1, 2, 3)]]
)
def test_the_advice_on_dates_keeps_every_row(dates):
    data = pd.DataFrame({"t": dates, "cases": [9, 12, 15]})
    with pytest.raises(ValueError, match="holds dates") as caught:
        fit(IMPORTS, data, NEW, "rate")
    exec(re.search(r"data\['t'\] = .*\)", str(caught.value))[0], {"pandas": pd, "data": data})
    assert fit(IMPORTS, data, NEW, "rate").parameters["rate"] == pytest.approx(12)


@pytest.mark.parametrize("t", [[1, 2, 3], pd.to_timedelta([1, 2, 3], unit="D")])
@pytest.mark.parametrize("as_index", [False, True])
def test_new_cases_by_timedeltas_or_an_index(t, as_index):
    data = pd.DataFrame({"t": t, "cases": [9, 12, 15]})
    result = fit(IMPORTS, data.set_index("t") if as_index else data, NEW, "rate")
    assert result.parameters["rate"] == pytest.approx(12)


def test_timedeltas_need_a_unit_that_is_known():
    steps = Epidemic(IMPORTS.flows, {"rate": 1}, {"I": 0}, time_unit="generations")
    with pytest.raises(ValueError, match="'generations'"):
        fit(steps, {"t": pd.to_timedelta([1, 2], unit="D"), "cases": [1, 2]}, NEW, "rate")


def test_the_chain_takes_timedeltas():
    """Each of the ill recovers by itself, so the share left after two days is exp(-2 gamma)."""
    ward = Epidemic([Flow("I", "R", "gamma*I")], {"gamma": 1}, {"I": 40, "R": 0})
    result = fit_chain(ward, {"t": pd.to_timedelta([0, 48], unit="h"), "I": [40, 10]}, {"I": "I"}, "gamma")
    assert result.parameters["gamma"] == pytest.approx(np.log(4) / 2, rel=1e-4)
