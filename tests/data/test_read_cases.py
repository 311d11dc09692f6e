"""Case tables as people save them: each reads like a clean one, or gets a message that says what to do."""

import warnings
from datetime import date, timedelta

import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from sirlab import datasets
from sirlab.data import read_cases

pytestmark = pytest.mark.filterwarnings("error")
CLEAN = {"t": [1, 2, 4], "cases": [3, 80, 1260]}
quick = settings(derandomize=True, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture])


def with_times(times, name="date"):
    return f"{name};cases\n" + "".join(f"{time};{count}\n" for count, time in enumerate(times.split("|")))


@pytest.mark.parametrize(
    "text",
    [
        "day,cases\n1,3\n2,80\n4,1260\n",
        "DAY ; Cases \r\n1;3\r\n2;80\r\n4;1260",
        "t\tcases\r1\t3\r2\t80\r4\t1260\r",
        '"day,cases"\n"1,3"\n"2,80"\n"4,1260"\n',
        "day|cases\n1|3\n2|80\n4|1260\n",
        "  day   cases\n    1       3\n    2      80\n    4    1260  # the peak\n",
        "day cases\n1 3,0\n2 80,0\n4 1260,0\n",
        "sep=;\nday;cases\n1;3\n2;80\n4;1260\n",
        '"Time (days)", "cases"\n"1", "3"\n"2", "80"\n"4", "1,260"\n',
        "day;cases\n1;3,0\n2;80,0\n4;1.260,0\n",
        "day;cases\n1;3\n2;80\n4;1\u202f260\n",
        "day;cases\n1;3\n2;８０\n4;1'260\n",
        "day,cases\n1.0,3e0\n2.0,8.0E+01\n4.0,1260.\n",
        "day,cases\nDay 1,3\nDay 2,80\nday4,1260\n",
        "cases,day number\n1260,4\n80,2\n3,1\n",
        "day,cases\n2,80\n4,1260\n1,3\n",
        "Flu, by day\nSchool A, winter\n\nday;cases\n1;3,0\n2;80,0\n4;1260,0\n",
        "Flu,\nSource,school nurse\n,\nday,cases\n1,3\n2,80\n4,1260\n",
        ",,,\n,day,,cases,\n,1,,3,\n,,,,\n \n,2,,80,\n,4,,1260,\n,,,,\n",
        "# exported 2020-03-01\n# t cases\n1 3\n# checked\n2 80\n4 1260\n",
        ",day,cases\n0,1,3\n1,2,80\n2,4,1260\n",  # pandas
        '"";"day";"cases"\n"1";1;3\n"2";2;80\n"3";4;1260\n',  # write.csv2
        '"day" "cases"\n"1" 1 3\n"2" 2 80\n"3" 4 1260\n',  # write.table
        '"day"\t"cases"\n"1"\t1\t3\n"2"\t2\t80\n"3"\t4\t1260\n',
        '"day","cases"\n"1","3",\n"2","80",\n"4","1260",\n',
        "# " * 40 + "\nday,cases\n1,3\n2,80\n4,1260\n",
        "% " * 40 + "\nday,cases\n1,3\n2,80\n4,1260\n",
        "```csv\nday,cases\n1,3\n2,80\n4,1260\n```\n",
    ],
)
def test_untidy_files_read_like_the_clean_one(saved, text):
    table = read_cases(saved(text))
    assert table.to_dict("list") == CLEAN
    assert list(table.dtypes) == ["int64", "int64"]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("day,cases\n1,3\n2,80\n4,1260\nTotal,1343\n", r"left out row 5 \('Total 1343'\)"),
        ("day,cases\n1,3\n2,80\n4,1260\n\nSource: the nurse, 1978\n", "left out row 6"),
        ("day,cases\n1,3\n2,80\n4,1260\nAs of 2020-03-20\n* estimated\n", "row 5 .* row 6"),
        ("day,cases\n1,3\n2,80\n4,1260\nKept by the nurse, 1978\n", "left out row 5"),
        ("day,cases\ndays,people\n1,3\n2,80\n4,1260\n", "left out row 2"),
        ("day,cases\n1,3\nday,cases\n2,80\n4,1260\n", "left out row 3"),
        ("Date,2020-03-01\nRows,3\nday,cases\n1,3\n2,80\n4,1260\n", "above the header"),
        ("day,cases\n1,3\n2,80\n#3,500\n4,1260\n", "row 4 .* comment"),
        ("day,cases\n1,3\n2,80\n4,1260\nAll,1343\n", "left out row 5"),
    ],
)
def test_nothing_is_dropped_or_guessed_in_silence(saved, text, warning):
    with pytest.warns(UserWarning, match=warning) as caught:
        assert read_cases(saved(text)).to_dict("list") == CLEAN
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "times",
    [
        "2020-02-28|2020-03-01|2020-03-13",
        "2020/2/28|2020/3/1|2020/3/13",
        "28/02/2020|01/03/2020|13/03/2020",
        "2/28/20|3/1/20|3/13/20",
        "28.02.2020|1.3.2020|13. 3. 2020",
        "28-Feb-20|01-Mar-20|13-Mar-20",
        "Friday, February 28th, 2020|Mar. 1, 2020|13 MARCH 2020",
        "28 févr. 2020|1. März 2020|13 de marzo de 2020",
        "2020年2月28日|2020年3月1日|2020年3月13日",
        "2020-02-28T00:00:00Z|2020-03-01 00:00:00+01:00|2020-03-13T00:00:00.000-04:00",
        "2/28/2020 12:00 AM|3/1/2020 12:00 AM|3/13/2020 0:00",
        "20200228|20200301|20200313",
        "43889|43891|43903",
        "2020-W09-5|2020W097|2020-W11-5",
    ],
)
def test_dates_become_days_from_the_first(saved, times):
    table = read_cases(saved(with_times(times)))
    assert table["t"].tolist() == [0, 2, 14]
    assert table.attrs == {"time_unit": "day", "start": "2020-02-28"}


@pytest.mark.parametrize(
    ("text", "t"),
    [
        (with_times("2020-W52|2020-W53|2021-W01"), [0, 7, 14]),
        (with_times("2020-52|2020-53|2021-01", "year_week"), [0, 7, 14]),
        (with_times("2020-01|2020-02|2020-03", "Woche"), [0, 7, 14]),
        (with_times("53/2020|1/2021|2/2021", "KW"), [0, 7, 14]),
        (with_times("11.2020|12.2020|01.2021", "month"), [0, 30, 61]),
        (with_times("202011|202012|202101", "mois"), [0, 30, 61]),
        (with_times("202010|202011|202012", "Week"), [0, 7, 14]),
        (with_times("2020-01|2020-02|2020-03", "month"), [0, 31, 60]),
        (with_times("January 2020|February 2020|March 2020"), [0, 31, 60]),
        (with_times("Dec-19|Jan-20|Feb-20|Mar-20"), [0, 31, 62, 91]),
        (with_times("30 Dec|31 Dec|2 Jan"), [0, 1, 3]),
        (with_times("2 Jan|31 Dec|30 Dec"), [0, 1, 3]),
        (with_times("30.3|31.3|1.4", "Datum"), [0, 1, 2]),
        (with_times("2020-03-01 06:00|2020-03-01 18:00"), [0, 0.5]),
        (with_times("1944,0164|1944,0548", "time"), [1944.0164, 1944.0548]),
        ("Current MMWR Year,MMWR WEEK,cases\n2022,52,1\n2023,1,2\n", [0, 7]),
        ("Year,Week,cases\n2020,52,1\n2020,53,2\n2021,1,3\n", [0, 7, 14]),
        ("year,month,cases\n2019,Dec,1\n2020,Jan,2\n2020,March,3\n", [0, 31, 91]),
        ("day,month,year,cases\n1,2,2020,1\n1,3,2020,2\n", [0, 29]),
        ("dateRep,day,month,year,cases\n13/03/2020,13,3,2020,1\n11/03/2020,11,3,2020,2\n", [0, 2]),
        ("day,date,cases\nMon,2020-03-02,1\nWed,2020-03-04,2\n", [0, 2]),
        ("day,age,cases\n1,5-9,2\n2,10-14,3\n", [1, 2]),
        ("day,population,updated\n1,20200101,43889\n2,20200105,43899\n", [1, 2]),
        ("week,2019,2020\n1,5,6\n2,7,8\n", [1, 2]),
        ("town,day,cases\nMarseille,1,5\nAugsburg,2,8\n", [1, 2]),
        ("2020-03-01,5\n2020-03-03,8\n", [0, 2]),
    ],
)
def test_other_ways_to_tell_the_time(saved, text, t):
    assert read_cases(saved(text))["t"].tolist() == t


@pytest.mark.parametrize(
    ("text", "argument", "value", "column", "expected"),
    [
        (with_times("03/04/2020|04/04/2020"), "dayfirst", True, "t", [0, 1]),
        (with_times("03/04/2020|04/04/2020"), "dayfirst", False, "t", [0, 31]),
        (with_times("20-03-08|20-03-09"), "date_format", "%y-%m-%d", "t", [0, 1]),
        (with_times("28 Feb|1 Mar"), "year", 2020, "t", [0, 2]),
        (with_times("Jan|Feb|Mar", "month"), "year", 2021, "t", [0, 31, 59]),
        ("day;cases\n1;980\n2;1.234\n", "decimal", ",", "cases", [980, 1234]),
        ("day\tcases\n1\t980\n2\t1,234\n", "decimal", ".", "cases", [980, 1234]),
        ("day,cases\n1,980\n2,1.234\n", "decimal", ".", "cases", [980, 1.234]),
        ("onset,seen,n\n2020-03-01,2020-03-05,1\n2020-03-02,2020-03-08,2\n", "time", "Seen", "t", [0, 3]),
    ],
)
def test_an_ambiguous_file_names_the_argument_that_settles_it(saved, text, argument, value, column, expected):
    with pytest.raises(ValueError, match=f"{argument}="):
        read_cases(saved(text))
    assert read_cases(saved(text), **{argument: value})[column].tolist() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Flu\n\nday,cases\n1,3\n2,8O\n3,9\n", "row 5, column 'cases': '8O' is not a number"),
        ("day,cases\n1,<5\n2,<5\n3,9\n", "row 2, column 'cases': '<5'"),
        ("day,cases\n1,3\n2,12¹\n", "row 3, column 'cases'"),
        ("day,cases\n1,3\n2,1e999\n", "row 3, column 'cases'"),
        ("day,cases\n1,three\n2,5\n", "row 2, column 'cases'"),
        ("day,cases\n1,3\n,8\n3,9\n", "row 3, column 'day': an empty cell"),
        ("day,cases\n1,3\n#N/A,8\n3,9\n", "row 3, column 'day'"),
        ("day,cases\n1,3\n2,1,260\n", "row 3 .* has 3 cells, but the header has 2"),
        ("day;cases\n1;0;3\n2;7;8\n", "row.names=FALSE"),
        ("day cases deaths\n1 3 0\n2 8\n", "row 3 .* has 2 cells"),
        ("day;cases\n1;0.5\n2;2,5\n3;1.5\n", "row 3, column 'cases'"),
        (with_times("2021-02-28|2021-02-30|2021-03-01"), "row 3, .* is not a date"),
        (with_times("2020-01-12|2020-13-01|2020-01-14"), "row 3, .* is not a date"),
        (with_times("13/01/2020|14/01/2020|01/15/2020"), "row 4, .* is not a date"),
        (with_times("2020-03-01|2020-03|2020-03-03"), "row 3, "),
        (with_times("1 March 2020|2 March|3 March 2020"), "row 3, .* has no year"),
        (with_times("1-7 March 2020|8-14 March 2020"), "row 2, .* is not a date"),
        (with_times("51|52|1|2", "week"), "year=2020"),
        ("day,cases\n1,3\n2,8\n\nday,deaths\n1,0\n", "row 5 .* second table"),
        ("cases,deaths\n3,0\n8,1\n5,1\n", "time="),
        ("day,region\n1,north\n2,south\n", "no column of plain numbers"),
        ("day,cases\n", "no rows"),
        ("", "no data"),
    ],
)
def test_faults_are_named(saved, text, message):
    with pytest.raises(ValueError, match=message):
        read_cases(saved(text))


@pytest.mark.parametrize(
    "argument", [{"time": "when"}, {"columns": ["x"]}, {"decimal": ";"}, {"dayfirst": "no"}, {"year": "2020"}]
)
def test_bad_arguments_are_named(saved, argument):
    with pytest.raises(ValueError, match=f"{next(iter(argument))}="):
        read_cases(saved("day,cases\n1,3\n"), **argument)


@pytest.mark.parametrize(
    ("rows", "start"),
    [("2014,52,1\n2014,53,2\n2015,1,3\n", "2014-12-21"), ("2015,51,1\n2015,52,2\n2016,1,3\n", "2015-12-20")],
)
def test_american_weeks_run_on_over_the_new_year(saved, rows, start):
    with pytest.warns(UserWarning, match="MMWR"):
        table = read_cases(saved("Year,Week,cases\n" + rows))
    assert read_cases(saved("MMWR Year,MMWR Week,cases\n" + rows)).attrs == table.attrs
    assert (table["t"].tolist(), table.attrs["start"]) == ([0, 7, 14], start)


@pytest.mark.parametrize(
    "text",
    [
        with_times("2020-03-01|2020-03-02|2002-03-03|2020-03-04|2020-03-05"),
        with_times("2020-11-03|2020-12-03|13/03/2020|14/03/2020"),  # a spreadsheet swapped 11/03 and 12/03
    ],
)
def test_sorting_hides_no_wrong_time(saved, text):
    with pytest.warns(UserWarning, match="out of order from row 3 .* to row 4"):
        read_cases(saved(text))


def test_dates_without_marks_are_not_taken_for_numbers_in_silence(saved):
    path = saved(with_times("200331|200401"))
    with pytest.raises(ValueError, match="date_format="):
        read_cases(path)
    assert read_cases(path, date_format="%y%m%d")["t"].tolist() == [0, 1]


def test_three_decimals_throughout_are_taken_as_decimals(saved):
    assert read_cases(saved("day,rate\n1,1.234\n"))["rate"].tolist() == [1.234]
    with pytest.raises(ValueError, match="decimal="):
        read_cases(saved("day\trate\n1\t1.234\n"))


def test_an_empty_cell_is_missing_not_zero(saved):
    table = read_cases(saved("day,cases\n1,\n2,NA\n3,0\n4\n5,n/a\n"))
    assert table["cases"].isna().tolist() == [True, True, False, True, True]


@pytest.mark.parametrize(
    ("cell", "warning"),
    [("-", "dash.* in row 3"), ("-2.5", "negative in row 3"), ("－2.5", "negative in row 3")],
)
def test_odd_counts_are_pointed_out(saved, cell, warning):
    with pytest.warns(UserWarning, match=warning):
        assert len(read_cases(saved(f"day,cases\n1,3\n2,{cell}\n"))) == 2


def test_regions_and_repeated_times_are_kept(saved):
    with pytest.warns(UserWarning, match="the same time"):
        table = read_cases(saved('Region,day,New Cases\n"Bath, ""old""",1,3\nNA,1,5\nTotal,2,8\n'))
    assert list(table.to_dict("list").items()) == [
        ("t", [1, 1, 2]),
        ("new_cases", [3, 5, 8]),
        ("region", ['Bath, "old"', "NA", "Total"]),
    ]


def test_repeated_names_lose_no_column(saved):
    with pytest.warns(UserWarning, match="'cases_3'"):
        table = read_cases(saved("day,Cases,cases,T\n1,3,4,20\n"), time="day")
    assert table.to_dict("list") == {"t": [1], "cases": [3], "cases_3": [4], "t_in_file": [20]}


def test_columns_leaves_a_faulty_one_unread(saved):
    table = read_cases(saved("day,cases,tests\n1,3,<5\n2,8,20\n"), columns=["Cases"])
    assert table.to_dict("list") == {"t": [1, 2], "cases": [3, 8]}


def test_an_exported_dataset_comes_back(saved):
    school = datasets.boarding_school()
    assert read_cases(saved(school.to_csv(index=False))).equals(school)


@quick
@given(
    start=st.dates(date(1970, 1, 1), date(2060, 1, 1)),
    rows=st.dictionaries(st.integers(0, 400), st.integers(0, 10**7), min_size=1, max_size=8),
    form=st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d %b %Y", "%B %d, %Y", "%Y%m%d"]),
    marks=st.sampled_from([(",", ""), (",", ","), ("\t", ","), ("\t", " "), (";", "."), (";", ",")]),
)
@example(start=date(2000, 1, 1), rows={6: 0, 0: 1000, 1: 0}, form="%d/%m/%Y", marks=("\t", ","))
def test_any_table_is_read_rightly_or_asks(saved, start, rows, form, marks):
    separator, thousands = marks
    lines = [f"date{separator}cases"]
    for day, count in rows.items():
        number = f"{count:,}".replace(",", thousands)
        lines.append(f'"{start + timedelta(day):{form}}"{separator}"{number}"')
    path = saved("\n".join(lines))
    warnings.filterwarnings("ignore", ".*out of order")  # the rows are shuffled on purpose
    try:
        table = read_cases(path)
    except ValueError as error:
        assert "dayfirst=" in str(error) or "decimal=" in str(error)
        table = read_cases(path, dayfirst=form.startswith("%d"), decimal="," if thousands == "." else ".")
    assert table.to_numpy().tolist() == [[day - min(rows), rows[day]] for day in sorted(rows)]
