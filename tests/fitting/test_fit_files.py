"""From a file to the truth, or to a refusal whose advice leads there. The data are a model's own."""

import re
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

import sirlab
from sirlab import Epidemic, Flow, ODEModel, fit, read_cases

pytestmark = pytest.mark.filterwarnings("error")
TRUTH, NEW = sirlab.sir(0.5, 0.25, N=2000, I0=20), {"cases": ("S", "I")}
GUESS = TRUTH.replace(beta=0.9)
CASES = ODEModel(TRUTH).run(times=range(7, 71, 7)).incidence("S", "I").round().astype(int)
DATES = [date(2024, 1, 7) + timedelta(weeks=week) for week in range(10)]


@pytest.fixture
def saved(tmp_path):
    def save(**columns):
        pd.DataFrame(columns).to_csv(path := tmp_path / "cases.csv", index=False)
        return path

    return save


def R0(data, guess=GUESS, **options):
    result = fit(guess, data, NEW, "beta", "poisson", **options)
    assert len(result.residuals) == len(data)
    return result.epidemic.value(result.epidemic.R0())


def test_weeks_by_date(saved):
    data = read_cases(saved(date=DATES, cases=CASES))
    assert R0(data) == R0(data.assign(t=data.t + 7)) == pytest.approx(2, abs=0.01)
    assert "7 was added to t" in repr(fit(GUESS, data, NEW, "beta"))


@pytest.mark.parametrize("first", [0, 1])
def test_weeks_by_number_with_rates_per_day(saved, first):
    data = read_cases(saved(week=range(first, first + 10), cases=CASES))
    with pytest.raises(
        ValueError, match="in weeks, but the epidemic's time_unit is 'days'.*time_unit='weeks'"
    ):
        R0(data)
    assert R0(data, time_unit="weeks") == R0(data, time_unit="week", period=1) == pytest.approx(2, abs=0.01)
    assert R0(data.assign(t=7 * data.t), time_unit="days") == pytest.approx(2, abs=0.01)
    assert R0(data, sirlab.sir(1, 1.75, 2000, 20, time_unit="weeks")) == pytest.approx(2, abs=0.01)


def test_dates_with_rates_per_week(saved):
    data, weekly = (
        read_cases(saved(date=DATES, cases=CASES)),
        sirlab.sir(1, 1.75, 2000, 20, time_unit="weeks"),
    )
    with pytest.raises(ValueError, match="time_unit='days'"):
        R0(data, weekly)
    assert R0(data, weekly, time_unit="days") == pytest.approx(2, abs=0.01)


def test_dates_are_not_taken_for_week_numbers(saved):
    data = read_cases(saved(year=2024, week=range(1, 11), cases=CASES))
    with pytest.raises(ValueError, match="come from dates"):
        R0(data, time_unit="weeks")
    assert R0(data.assign(t=data.t / 7), time_unit="weeks") == pytest.approx(2, abs=0.01)


@pytest.mark.parametrize("days", [[""] * 4, ["-31", "-29", "-31", "-30"]])
def test_each_month_covers_its_own_days(saved, days):
    imports = Epidemic([Flow(None, "I", "rate")], {"rate": 1}, {"I": 0})
    data = read_cases(
        saved(
            month=np.char.add(["2020-01", "2020-02", "2020-03", "2020-06"], days), cases=[310, 290, 310, 300]
        )
    )
    result = fit(imports, data, {"cases": (None, "I")}, "rate", "poisson")
    assert result.residuals["expected"].tolist() == pytest.approx([310, 290, 310, 300], rel=1e-5)


def test_a_missing_week(saved):
    data = read_cases(saved(date=np.delete(DATES, 3), cases=np.delete(CASES, 3)))
    with pytest.raises(ValueError, match="period=7"):
        R0(data)
    assert R0(data, period=7) == pytest.approx(2, abs=0.01)


@pytest.mark.parametrize("weeks", [10, 6])
def test_running_totals(saved, weeks):
    path = saved(date=DATES[:weeks], cases=CASES.cumsum()[:weeks])
    with pytest.raises(ValueError, match="cumulative='cases'.*cumulative=False"):
        R0(read_cases(path))
    assert R0(read_cases(path, cumulative="cases")) == pytest.approx(2, abs=0.01)
    assert R0(read_cases(path), cumulative="cases") == pytest.approx(2, abs=0.01)
    with pytest.warns(sirlab.fitting.FitWarning):
        assert R0(read_cases(path), cumulative=False) != pytest.approx(2, abs=0.1)


def test_a_first_total_that_holds_earlier_cases_is_refused():
    with pytest.raises(ValueError, match=r"data.iloc\[1:\]"):
        R0(pd.DataFrame({"t": range(1, 6), "cases": [900, 910, 925, 930, 950]}), cumulative=True)


def test_a_long_table_reaches_a_stratified_fit(saved):
    ages = sirlab.sir(0.05, 0.25, I0=20).stratify({"0-14": 2000, "15+": 6000}, [[9, 6], [2, 8]])
    run = ODEModel(ages).run(times=range(7, 71, 7))
    young, old = (run.group(name).incidence("S", "I").round() for name in ages.groups)
    path = saved(
        date=DATES * 3,
        age=np.repeat(["0-14", "15+", "total"], 10),
        cases=[*young, *old, *young + old],
        dead=0,
    )
    with pytest.warns(UserWarning, match="by='age'"), pytest.raises(ValueError, match="by='age'"):
        fit(ages, read_cases(path), NEW, "beta")
    for columns in "cases", None:
        with pytest.warns(UserWarning, match="total"):
            data = read_cases(path, by="age", columns=columns)
        result = fit(
            ages.replace(beta=0.1), data, dict.fromkeys(data.columns[1:3], ("S", "I")), "beta", "poisson"
        )
        assert result.parameters["beta"] == pytest.approx(0.05, rel=0.002)


def test_late_times_are_not_called_years(saved):
    data = read_cases(saved(time=range(1806, 1954, 7), cases=np.pad(CASES, (0, 12))))
    with pytest.raises(ValueError, match="Shift them") as caught:
        R0(data)
    assert "year" not in str(caught.value)
    exec(re.search(r"data\['t'\] -= \S*\)", str(caught.value))[0])
    assert R0(data) == pytest.approx(2, abs=0.01)
