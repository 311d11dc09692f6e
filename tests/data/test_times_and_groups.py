"""Which column is the time, weeks as health agencies write them, and long tables. All counts are made up."""

from datetime import date, timedelta

import pytest

from sirlab import read_cases

pytestmark = pytest.mark.filterwarnings("error")


def lines(text):
    return text.replace(" / ", "\n") + "\n"


def with_times(name, times):
    return f"{name},cases\n" + "".join(f"{time},{k + 4}\n" for k, time in enumerate(times.split()))


@pytest.mark.parametrize(
    "text",
    [
        "jour;P;T / 2021-03-01;4;310 / 2021-03-02;9;120 / 2021-03-03;15;250",
        "T,date,cases / 7,2021-03-01,4 / 9,2021-03-02,9 / 8,2021-03-03,15",
        "day,S,I,T / 0,99,1,0 / 1,95,3,2 / 2,88,5,7",
        "T,CASES / 0,4 / 1,9 / 2,15",
        "day,mean,se / 0,4,1 / 1,9,2 / 2,15,3",
        "day,cases,saved / 0,4,2021-05-01 / 1,9,2021-05-01 / 2,15,2021-05-01",
    ],
)
def test_the_time_is_the_column_that_holds_it(saved, text):
    assert read_cases(saved(lines(text)))["t"].tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    "text",
    [
        "age,pos,n / 1-4,5,40 / 5-9,18,40 / 10-14,30,40",
        "cases,deaths / 1,0 / 4,1 / 9,2",
        "P;T / 4;120 / 9;250 / 15;310",
        "1,0 / 4,1 / 9,2 / 20,3",
        "week,cases,updated / 1,4,2021-03-01 / 2,9,2021-03-20",
        "birth_date,onset_date,n / 1950-03-01,2021-03-01,4 / 1960-03-01,2021-03-02,9",
    ],
)
def test_no_time_or_several_are_refused(saved, text):
    with pytest.raises(ValueError, match="time="):
        read_cases(saved(lines(text)))


@pytest.mark.parametrize(
    ("text", "arguments", "start"),
    [
        (with_times("week", "2021-1 2021-2 2021-3"), {}, "2021-01-04"),
        (with_times("week", "2019.51 2019.52 2020.01"), {}, "2019-12-16"),
        (with_times("week", "2019.52 2020.1 2020.2"), {}, "2019-12-23"),
        (with_times("week", "2019.49 2019.5 2019.51"), {}, "2019-12-02"),
        (with_times("week", "2019.9 2019.10 2019.11"), {}, "2019-02-25"),
        (with_times("Semana", "2020_52 2020_53 2021_01"), {}, "2020-12-21"),
        (with_times("semaine", "2020-S52 2020-S53 2021-S01"), {}, "2020-12-21"),
        (with_times("SE", "202351 202352 202401"), {}, "2023-12-17"),
        (lines("town,SE,casos / a,202351,4 / a,202352,5 / a,202401,6"), {}, "2023-12-17"),
        (lines("season,week,cases / 2023/24,51,5 / 2023/24,52,9 / 2023/24,1,12"), {}, "2023-12-18"),
        (lines("season,week,cases / 2023-2024,1,5 / 2023-2024,52,9 / 2023-2024,51,12"), {}, "2023-12-18"),
        (lines("season,week,cases / 2022/23,25,5 / 2022/23,26,9 / 2023/24,27,12"), {}, "2023-06-19"),
        (lines("season,week,cases / 2022/23,38,5 / 2022/23,39,9 / 2023/24,40,12"), {}, "2023-09-18"),
        (
            lines("season,year,week,n / 2023/24,2023,51,5 / 2023/24,2023,52,9 / 2023/24,2024,1,1"),
            {},
            "2023-12-18",
        ),
        (lines("season,week,n / 2009-10,40,1 / 2009-10,41,2 / 2009-10,42,3"), {}, "2009-09-28"),
        (
            lines("Current MMWR Year,MMWR WEEK,Current week / 2025,5,2 / 2025,6,4 / 2025,7,12"),
            {},
            "2025-01-26",
        ),
        (lines("Meldejahr;MW;Fälle / 2020;52;1 / 2020;53;2 / 2021;1;3"), {}, "2020-12-21"),
        (lines("id,onset_week / 1,52 / 2,1 / 3,51"), {"line_list": True, "year": 2023}, "2023-12-18"),
        (with_times("week", "51 52 1"), {"year": 2023}, "2023-12-18"),
        (with_times("week", "1 52 51"), {"year": 2024}, "2023-12-18"),
        (with_times("week", "2021-01 2021-02 2021-03"), {"date_format": "%Y-%U"}, "2021-01-03"),
        (with_times("week", "2021-01 2021-02 2021-03"), {"date_format": "%Y-%W"}, "2021-01-04"),
        (with_times("week", "2020-52 2020-53 2021-01"), {"date_format": "%Y-%V"}, "2020-12-21"),
        (with_times("date", "22/02 29/02 07/03"), {"date_format": "%d/%m", "year": 2020}, "2020-02-22"),
        (with_times("date", "25/12 01/01 08/01"), {"date_format": "%d/%m", "year": 2020}, "2020-12-25"),
        (with_times("date", "210330 210406 210413"), {"date_format": "%y%m%d"}, "2021-03-30"),
    ],
)
def test_three_weeks_in_a_row(saved, text, arguments, start):
    table = read_cases(saved(text), **arguments)
    assert (table["t"].tolist(), table.attrs["start"]) == ([0, 7, 14], start)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (with_times("week", "50 51 52 2 3"), "year="),
        (with_times("month", "10 11 12 1 2"), "year="),
        (lines("week,age,n / 51,a,1 / 52,a,1 / 1,a,1 / 51,b,1 / 52,b,1 / 1,b,1"), "year="),
        (with_times("week", "1 2 51 52"), "year="),
        (lines("year,week,week no,n / 2020,1,5,3 / 2020,2,9,4"), "time="),
        (lines("season,month,n / 2021/22,12,1 / 2022/23,12,2"), "time="),
        (lines("day,cases,,deaths, / ,m,f,m,f / 1,2,3,0,1"), "second row of headings"),
        (with_times("date", "210330 210331"), "date_format="),
        (with_times("week", "2021-52 2021-54"), "row 3, .* not a week"),
        (lines("season,week,n / 2023/24,1,5 / 2023/24,30,9 / 2023/24,50,12"), "column for the year"),
        (lines("day,cases / 1,5 / 2,-99 / 3,-99"), r"missing=\['-99'\]"),
    ],
)
def test_doubts_are_refused(saved, text, message):
    with pytest.raises(ValueError, match=message):
        read_cases(saved(text))


def test_a_year_and_its_quarters(saved):
    table = read_cases(saved(lines("year,quarter,n / 2019,Q3,3 / 2019,Q4,5 / 2020,1,9")))
    assert table["t"].tolist() == [0, 92, 184]


@pytest.mark.parametrize("arguments", [{"by": "town"}, {"where": {"town": "b"}}])
def test_a_label_that_spans_rows_loses_none(saved, arguments):
    with pytest.raises(ValueError, match="row 3, .* in every row"):
        read_cases(saved(lines("town,day,n / a,1,1 / ,2,2 / b,1,5 / ,2,7")), **arguments)


def test_a_code_for_a_missing_count(saved):
    table = read_cases(saved(lines("day,cases / 1,5 / 2,-99 / 3,<5")), missing=[-99, "<5"])
    assert table["cases"].fillna(0).tolist() == [5, 0, 0]


@pytest.mark.parametrize("year", [1926, 1938, 1968, 1976, 1999, 2026, 2038])
@pytest.mark.parametrize("form", ["%d-%b-%y", "%d/%m/%y"])
@pytest.mark.parametrize("is_described", [False, True])
def test_years_of_two_digits_stay_together(saved, year, form, is_described):
    days = [date(year, 12, 13) + timedelta(day) for day in (0, 1, 31)]
    path = saved(with_times("date", " ".join(f"{day:{form}}" for day in days)))
    assert read_cases(path, date_format=form if is_described else None)["t"].tolist() == [0, 1, 31]


def test_a_total_that_starts_again_is_read_in_parts(saved):
    path = saved(lines("year,week,total / 2023,51,120 / 2023,52,150 / 2024,1,10 / 2024,2,30"))
    with pytest.raises(ValueError, match="row 4.*where="):
        read_cases(path, cumulative=True)
    parts = [read_cases(path, cumulative=True, where={"year": year}) for year in (2023, 2024)]
    assert sum(part["total"].sum() for part in parts) == 180


def test_a_line_list_beside_counts_is_refused(saved):
    path = saved(lines("date,cases / 2021-05-01,4 / 2021-05-02,2"))
    with pytest.raises(ValueError, match=r"leave out line_list=True.*columns=\[\]"):
        read_cases(path, line_list=True)
    assert read_cases(path, line_list=True, columns=[])["cases"].tolist() == [1, 1]


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1+1", "@sum(a1)"])
def test_no_name_becomes_a_formula(saved, name):
    wide = read_cases(saved(f"day,{name}\n1,3\n"))
    long = read_cases(saved(f"day,town,n\n1,{name},3\n"), by="town")
    assert wide.to_csv(index=False).split() == long.to_csv(index=False).split() == [f"t,_{name}", "1,3"]


def by_age(total="total", regions=("North",)):
    rows = [
        f"2024-W0{week},{region},{age},{count * (1 + k)},{count // 2}"
        for k, region in enumerate(regions)
        for week in (1, 2, 3)
        for age, count in [("0-14", 2 * week), ("15+", 4 * week**2), (total, 2 * week + 4 * week**2)]
    ]
    return "\n".join(["week,region,age,cases,deaths", *rows])


@pytest.mark.parametrize("total", ["total", "All ages", "00+"])
def test_each_group_gets_a_column_and_their_total_none(saved, total):
    with pytest.warns(UserWarning, match="by='age'"):
        read_cases(saved(by_age(total)))
    with pytest.warns(UserWarning, match="a total of the others"):
        table = read_cases(saved(by_age(total)), by="Age", columns="cases")
    assert table.to_dict("list") == {"t": [0, 7, 14], "0-14": [2, 4, 6], "15+": [4, 16, 36]}
    assert table.attrs == {"time_unit": "day", "start": "2024-01-01"}
    assert read_cases(saved(by_age(total)), where={"age": total})["cases"].tolist() == [6, 20, 42]


@pytest.mark.parametrize("count", [1, 90])
def test_a_group_that_only_sounds_like_a_total_is_kept(saved, count):
    table = read_cases(saved(lines(f"day,parish,n / 1,All Saints,{count} / 1,Bow,5 / 1,Kew,7")), by="parish")
    assert table.to_dict("list") == {"t": [1], "all_saints": [count], "bow": [5], "kew": [7]}


def test_each_regions_own_total_is_left_out(saved):
    with pytest.warns(UserWarning, match="a total of the others"):
        table = read_cases(saved(by_age("All ages", ["N", "S"])), by=["region", "age"], columns="cases")
    assert list(table) == ["t", "n_0-14", "n_15+", "s_0-14", "s_15+"]


def test_groups_within_one_region(saved):
    path, ages = saved(by_age(regions=["North", "South"])), ["0-14", "15+"]
    with pytest.raises(ValueError, match=r"by=\['age', 'region'\].*where={'region': 'North'}"):
        read_cases(path, by="age")
    table = read_cases(path, by="age", where={"Region": "south", "age": ages})
    assert list(table) == ["t", "cases_0-14", "cases_15+", "deaths_0-14", "deaths_15+"]
    assert table.iloc[-1].tolist() == [14, 12, 72, 3, 18]
    both = read_cases(path, by=["region", "age"], where={"age": ages}, columns="cases")
    assert list(both) == ["t", "north_0-14", "north_15+", "south_0-14", "south_15+"]


def test_a_group_with_no_row_is_missing_but_with_no_case_is_zero(saved):
    text = lines("day,sex,n / 1,f,1 / 1,m,1 / 3,f,1")
    assert read_cases(saved(text), by="sex").fillna(-1).to_numpy().tolist() == [[1, 1, 1], [3, 1, -1]]
    counted = read_cases(saved(text), by="sex", line_list=True)
    assert counted.to_dict("list") == {"t": [1, 2, 3], "f": [1, 0, 1], "m": [1, 0, 0]}


def test_where_chooses_rows_before_a_table_is_turned(saved):
    path = saved(lines("town,country,2018,2019 / a,Peru,1,2 / b,Chad,3,4"))
    assert read_cases(path, where={"country": "Chad"}).to_dict("list") == {
        "t": [2018, 2019],
        "b_chad": [3, 4],
    }


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"by": "sex"}, "by='sex' is not a column"),
        ({"by": "week"}, "is the time"),
        ({"where": "North"}, "must be like"),
        ({"where": {"region": "East"}}, "no 'East' .* Choose from 'North'"),
        ({"where": {"region": []}}, "Choose from 'North'"),
    ],
)
def test_bad_arguments_are_named(saved, arguments, message):
    with pytest.raises(ValueError, match=message):
        read_cases(saved(by_age()), **arguments)
