"""Line lists, running totals, and times along the header. All counts are made up."""

import math
import warnings
from collections import Counter
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from sirlab import Epidemic, Flow, fit, read_cases

pytestmark = pytest.mark.filterwarnings("error")
quick = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
LINE_LIST = "onset_date,age\n2021-05-01,30\n2021-05-01,41\n2021-05-03,8\n"
BY_DAY = {"t": [0, 1, 2], "cases": [2, 0, 1]}
HOPKINS = (
    "Province/State,Country/Region,Lat,Long,1/22/20,1/23/20,1/24/20,1/25/20\n"
    ',Italy,41.87,12.56,0,2,5,9\nHubei,China,30.97,112.27,4,14,24,34\n,"Korea, South",35.9,127.7,1,1,2,2\n'
)


@pytest.mark.parametrize(
    "text",
    [
        LINE_LIST,
        "onset\n2021-05-03\n2021-05-01\n2021-05-01\n",
        "2021-05-01\n2021-05-01\n2021-05-03\n",
        "Date of onset\n1 May 2021\n1 May 2021\n3 May 2021\n",
        "date\nMay 1, 2021\nMay 1, 2021\nMay 3, 2021\n",
        "when\n2021-05-01 22:30\n2021-05-01 23:00\n2021-05-03 00:10\n",
        "name;sex;Onset\nAnn;f;01.05.2021\nBo;;01.05.2021\n*Cy;m;03.05.2021\n",
        "id,onset_date,age,note\n#1,2021-05-01,<1,Total cure\n#2,2021-05-01,40,\n#3,2021-05-03,?,\n",
        "id,onset\n1,44317\n2,44317\n3,44319\n",
        "Cases in ward 4\n\ncase,date\na,20210501\nb,20210501\nc,20210503\n",
    ],
)
def test_a_line_list_is_counted_by_day(saved, text):
    table = read_cases(saved(text), line_list=True)
    assert table.to_dict("list") == BY_DAY
    assert table.attrs == {"time_unit": "day", "start": "2021-05-01"}


def test_a_line_list_in_a_workbook(workbook):
    days = [datetime(2021, 5, 1, 9), datetime(2021, 5, 1), date(2021, 5, 3)]
    path = workbook(A=[["onset"], *([day] for day in days)])
    assert read_cases(path, line_list=True).to_dict("list") == BY_DAY


@pytest.mark.parametrize(
    ("times", "t"),
    [
        ("day\n3\n3.5\n5", [3, 4, 5]),
        ("week\n2020-W53\n2020-W53\n2021-W02", [0, 7, 14]),
        ("date\n5/13/21\n5/13/21\n5/15/21", [0, 1, 2]),
        ("year,week\n2021,4\n2021,4\n2021,6", [0, 7, 14]),
        ("month\n2021-01\n2021-01\n2021-03", [0, 31, 59]),
    ],
)
def test_a_line_list_is_no_more_exact_than_its_times(saved, times, t):
    assert read_cases(saved(times), line_list=True).to_dict("list") == {"t": t, "cases": [2, 0, 1]}


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (LINE_LIST + ",55\n", "row 5 .* 1 case with no time"),
        (LINE_LIST + ",55\nNA,3\nunknown,\n,old\n?,9\n", "5 cases with no time"),
        ("onset\n2021-05-01\n\n2021-05-01\n2021-05-03\n", "1 empty row"),
    ],
)
def test_cases_that_a_line_list_loses_are_counted(saved, text, warning):
    with pytest.warns(UserWarning, match=warning):
        assert read_cases(saved(text), line_list=True).to_dict("list") == BY_DAY


@pytest.mark.parametrize("year", [2012, 2030])
def test_a_mistyped_year_is_pointed_out(saved, year):
    with pytest.warns(UserWarning, match="row 5 .* year"):
        assert read_cases(saved(f"{LINE_LIST}{year}-05-02,9\n"), line_list=True)["cases"].sum() == 4


@pytest.mark.parametrize(
    "text",
    [
        LINE_LIST,
        LINE_LIST + ",55\n",
        LINE_LIST + "2021-05-04,<1\n",
        "onset_date,age\n2021-05-01,30\n2021-05-03,8\n",
        "onset_date,sex\n2021-05-01,f\n2021-05-03,m\n",
        "onset\n1 May 2021\n3 May 2021\n",
        "case,onset\n1,2021-05-01\n2,2021-05-01\n",
    ],
)
def test_a_line_list_read_as_counts_names_the_argument(saved, text):
    with pytest.raises((ValueError, UserWarning), match="line_list=True") as caught:
        read_cases(saved(text))
    assert "sum(" not in str(caught.value)  # of ages


@quick
@given(st.lists(st.none() | st.integers(0, 60), min_size=1).filter(lambda days: days[0] is not None))
def test_every_dated_case_is_counted_on_its_day(saved, days):
    cells = ["" if day is None else str(date(2020, 2, 1) + timedelta(day)) for day in days]
    with warnings.catch_warnings(record=True, action="always") as caught:
        table = read_cases(saved("date,age\n" + "".join(f"{cell},7\n" for cell in cells)), line_list=True)
    counts = Counter(day for day in days if day is not None)
    assert table["cases"].tolist() == [counts[day] for day in range(min(counts), max(counts) + 1)]
    assert [f": {days.count(None)} case" in str(each.message) for each in caught] == [True] * (None in days)


def totals_file(totals):
    return "day,total\n" + "".join(f"{day},{'' if n is None else n}\n" for day, n in enumerate(totals))


@pytest.mark.parametrize(
    ("totals", "new", "warning"),
    [
        ([10, 20, None, 55, 70], [10, 10, 18, 17, 15], "share 35 cases"),
        ([10, 20, 30, 26, 40], [10, 10, 6, 0, 14], "reduced by 4 cases"),
        ([10, 20, 22, 15, 16], [10, 5, 0, 0, 1], "reduced by 7 cases"),
        ([10, 20, 30, 29], [10, 10, 9, 0], "reduced by 1 case"),
        ([900, 910, 925, 930], [900, 10, 15, 5], "first total, 900 cases"),
    ],
)
def test_running_totals_say_how_many_cases_they_moved(saved, totals, new, warning):
    with pytest.warns(UserWarning, match=warning):
        assert read_cases(saved(totals_file(totals)), cumulative="Total")["total"].tolist() == new


def test_totals_are_unknown_before_the_first_and_after_the_last(saved):
    new = read_cases(saved(totals_file([None, 5, 8, None])), cumulative="total")["total"]
    assert new.tolist() == pytest.approx([math.nan, 5, 3, math.nan], nan_ok=True)


@pytest.mark.parametrize("cumulative", [["ill", "dead"], ("dead", "ill", "ill"), True])
def test_each_region_has_its_own_totals(saved, cumulative):
    text = "day,town,note,ill,dead\n2,a,late,9,1\n2,b,,7,2\n1,a,,4,0\n1,b,,6,2\n"
    with pytest.warns(UserWarning, match="the same time"):
        table = read_cases(
            saved(text), cumulative=cumulative, columns="ill" if cumulative is not True else None
        )
    assert (table["ill"].tolist(), table["dead"].tolist()) == ([4, 6, 5, 1], [0, 2, 1, 0])


def test_regions_keep_their_totals_apart_even_if_no_date_comes_again(saved):
    text = "day,state,fips,cases\n1,a,53,1\n2,a,53,1\n3,b,17,1\n4,c,6,1\n"
    table = read_cases(saved(text), cumulative=True)
    assert (table["cases"].tolist(), table["fips"].tolist()) == ([1, 0, 1, 1], [53, 53, 17, 6])


@quick
@given(st.lists(st.tuples(st.integers(-3, 40), st.booleans()), min_size=2, max_size=30))
def test_new_cases_add_up_to_the_last_total_and_none_is_negative(saved, steps):
    totals = 100 + np.cumsum([100 * (k == 1) + step for k, (step, _) in enumerate(steps)])
    cells = [None if gap and 1 < k < len(steps) - 1 else totals[k] for k, (_, gap) in enumerate(steps)]
    with warnings.catch_warnings(action="ignore"):
        new = read_cases(saved(totals_file(cells)), cumulative="total")["total"]
    assert (new.sum(), new.min() >= 0, new.dtype) == (totals[-1], True, "int64")


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        (totals_file([1, 9, 30, 22, 11, 4, 1]), {"cumulative": "total"}, "not a running total"),
        (totals_file([1, 2]), {"cumulative": "totl"}, "cumulative='totl' .* from 'total'"),
        (totals_file([1, 2]), {"cumulative": "day"}, "is the time"),
        ("day,total\n1,5\n1,9\n2,7\n2,12\n", {"cumulative": "total"}, "by="),
        ("day,total\n1,few\n2,many\n", {"cumulative": "total"}, "row 2, .* not a number"),
        (LINE_LIST, {"line_list": True, "cumulative": "age"}, "leave out cumulative="),
        ("month\nApr\nMay\n", {"line_list": True}, "year=2020"),
        (LINE_LIST, {"line_list": "onset_date"}, "time="),
        (LINE_LIST + "2021-02-30,1\n", {"line_list": True}, "row 5, .* not a date"),
        ("day\n1\n2\n90000000\n", {"line_list": True}, "Check row 4"),
        ("town,2020-02-28,2020-02-30,2020-03-01\na,1,2,3\n", {}, "column 3, .* not a date"),
        ("town,2018,2019\na,1,2\nb,3,4O\nc,5,6\n", {}, "column 3, row 'b': '4O'"),
        ("town,2018,2019\na,142 [92-203],150 [90-210]\n", {}, "column 2, row 'a': '142 "),
        ("town,2018,2019\nKorea, South,1,2\nb,3,4\nc,5,6\n", {}, "row 2 .* quotes"),
    ],
)
def test_faults_are_named(saved, text, arguments, message):
    with pytest.raises(ValueError, match=message), warnings.catch_warnings(action="ignore"):
        read_cases(saved(text), **arguments)


def test_dates_along_the_header(saved):
    table = read_cases(saved(HOPKINS))
    assert table.to_dict("list") == {
        "t": [0, 1, 2, 3],
        "italy": [0, 2, 5, 9],
        "hubei_china": [4, 14, 24, 34],
        "korea,_south": [1, 1, 2, 2],
    }
    assert table.attrs["start"] == "2020-01-22"
    with pytest.raises(ValueError, match="Choose from 'hubei_china'"):
        read_cases(saved(HOPKINS), columns="Hube")
    assert list(read_cases(saved(HOPKINS), columns="Hubei")) == ["t", "hubei_china"]


@pytest.mark.parametrize(
    ("text", "t"),
    [
        ("Country,2017,2018,2019\nPeru,3,8,26\n", [2017, 2018, 2019]),
        ("Measles\n\n;2019;2018;2017;\nPeru;26;8;3;\n", [2017, 2018, 2019]),
        ("country 2000 2005 2010\nPeru 3 8 26\n", [2000, 2005, 2010]),
        ('"","country","X2017","X2018","X2019"\n"1","Peru",3,8,26\n', [2017, 2018, 2019]),
        ("country,X1.22.20,X1.23.20,X1.25.20\nPeru,3,8,26\n", [0, 1, 3]),
        ("Name,2017 [YR2017],2018 [YR2018],2019 [YR2019]\nPeru,3,8,26\n", [2017, 2018, 2019]),
        ("day,1,2,4\nPeru,3,8,26\n", [1, 2, 4]),
        ("place,Week 1,Week 2,Week 3\nPeru,3,8,26\n", [1, 2, 3]),
        ("place,2020-W52,2020-W53,2021-W01\nPeru,3,8,26\n", [0, 7, 14]),
        ("place,43889,43890,43891\nPeru,3,8,26\n", [0, 1, 2]),
        ("geo\\time\t2020M03\t2020M02\t2020M01\nPeru\t26\t8\t3\n", [0, 31, 60]),
        (",Cases,Cases,Cases\nCountry,2017,2018,2019\nPeru,3,8,26\n", [2017, 2018, 2019]),
        ("place,Dec-19,Jan-20,Feb-20\nPeru,3,8,26\n", [0, 31, 62]),
        ("place,20200301,20200302,20200303\nPeru,3,8,26\n", [0, 1, 2]),
        ("date,2020-03-01,2020-03-02,2020-03-03,note\nPeru,3,8,26,checked\n", [0, 1, 2]),
    ],
)
def test_other_times_along_the_header(saved, text, t):
    assert read_cases(saved(text)).to_dict("list") == {"t": t, "peru": [3, 8, 26]}


def test_names_leave_out_what_every_row_repeats(saved):
    text = (
        '"Data Source","Made up",\n\n"Last Updated Date","2024-06-28",\n\n'
        '"Country Name","Country Code","Indicator Name","1990","1991",\n'
        '"Peru","PER","Cases, all","3","",\n"Chad","TCD","Cases, all","5","6",\n'
    )
    table = read_cases(saved(text))
    assert table.fillna(-1).to_dict("list") == {"t": [1990, 1991], "peru_per": [3, -1], "chad_tcd": [5, 6]}


def test_dates_along_the_header_of_a_workbook(workbook):
    path = workbook(A=[["Town", date(2020, 3, 1), date(2020, 3, 3)], ["Bath", 1, 2.5], ["T", 3, 4]])
    assert read_cases(path).to_dict("list") == {"t": [0, 2], "bath": [1, 2.5], "t_in_file": [3, 4]}


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("place,2018,2019,Total\nPeru,3,8,11\n", "left out the column 'total'"),
        ("place,Unknown date,2018,2019\nPeru,90,3,8\n", "left out the column"),
        ("place,2018,2019\nPeru,3,8\nLast Updated: 2024,,\n", "left out row 3"),
        ("place,Before 2018,2018,2019\nPeru,90,3,8\n", "left out the column"),
        ("place,2018,2019\nPeru,3,8\nSource: made up\n", "left out row 3"),
    ],
)
def test_what_is_not_a_time_along_the_header_is_left_out_aloud(saved, text, warning):
    with pytest.warns(UserWarning, match=warning):
        assert read_cases(saved(text)).to_dict("list") == {"t": [2018, 2019], "peru": [3, 8]}


@pytest.mark.parametrize("mark", ["X", "x", "U", ":", "[c]", "*"])
def test_a_count_that_was_not_collected_is_missing(saved, mark):
    with pytest.warns(UserWarning, match="in row 2 was read as missing"):
        table = read_cases(saved(f"year,week,adults,total\n2011,1,{mark},40\n2011,2,12,52\n"))
    assert table.fillna(-1).to_dict("list") == {"t": [0, 7], "adults": [-1, 12], "total": [40, 52]}


def test_a_column_that_was_never_collected_is_missing_but_letters_stay_text(saved):
    with pytest.warns(UserWarning, match="in row 2, row 3"):
        table = read_cases(saved("day,adults,sure,total\n1,X,N,40\n2,X,N,52\n"))
    assert (table["adults"].isna().all(), table["sure"].tolist()) == (True, ["N", "N"])


@pytest.mark.parametrize(
    ("times", "t"),
    [
        (pd.period_range("2020-03-02", periods=3, freq="W"), [0, 7, 14]),
        (pd.period_range("2020-01", periods=3, freq="Q"), [0, 91, 182]),
        (pd.to_timedelta([1, 2, 4], unit="D"), [1, 2, 4]),
        (pd.to_timedelta([12, 24, 42], unit="h"), [0.5, 1, 1.75]),
    ],
)
def test_periods_and_timedeltas_that_pandas_saved(saved, times, t):
    text = pd.DataFrame({"time": times, "cases": [3, 8, 26]}).to_csv()
    assert read_cases(saved(text)).to_dict("list") == {"t": t, "cases": [3, 8, 26]}


@pytest.mark.parametrize(
    ("text", "arguments", "column", "rate"),
    [
        (LINE_LIST + "2021-05-04,2\n" * 5, {"line_list": True}, "cases", 2),
        (totals_file([10, 20, None, 55, 70]), {"cumulative": "total"}, "total", 70 / 5),
        ("day,total\n0,1\n1,3\n4,60\n5,71\n", {"cumulative": "total"}, "total", 71 / 6),
        (HOPKINS, {"cumulative": "hubei china"}, "hubei_china", 34 / 4),
    ],
)
def test_each_layout_reaches_a_fit_in_one_call(saved, text, arguments, column, rate):
    with warnings.catch_warnings(action="ignore"):
        data = read_cases(saved(text), **arguments)
    imports = Epidemic([Flow(None, "I", "rate")], {"rate": 1}, {"I": 0})
    result = fit(imports, data, {column: (None, "I")}, "rate", "poisson")
    assert result.parameters["rate"] == pytest.approx(rate, rel=1e-5)
