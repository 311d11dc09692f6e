"""What both readers share: encodings, workbooks, limits, and files that are not tables at all."""

import gzip
import warnings
import zipfile
from datetime import date

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from sirlab.data import files, read_cases, read_contacts

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_needs_no_argument(saved, encoding):
    assert list(read_contacts(saved("from\tto\r\nZoe\u0308\t李雷\r\n", encoding))) == ["Zoë", "李雷"]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Zoë", "José"]),
        ("cp1251", ["Наталья Иванова", "Сергей Петров"]),
        ("cp932", ["さくら", "田中ひろし"]),
        ("cp949", ["김민수", "이서연"]),
    ],
)
def test_a_code_page_is_guessed_aloud(saved, encoding, names):
    with pytest.warns(UserWarning, match=f"read as .*{names[0].split()[0]}.* encoding="):
        assert list(read_contacts(saved("from,to\n" + ",".join(names), encoding))) == names


@pytest.mark.parametrize(("encoding", "names"), [("cp1250", ["Michał", "Jiří"]), ("gbk", ["王伟", "张丽"])])
def test_naming_the_code_page_mends_a_wrong_guess(saved, encoding, names):
    assert list(read_contacts(saved("from,to\n" + ",".join(names), encoding), encoding=encoding)) == names


def test_a_refusal_names_a_guessed_code_page_too(saved):
    with pytest.raises(ValueError, match="It was read as .* encoding="):
        read_cases(saved("Fälle,Größe\n1,2\n", "cp1252"))


def test_a_stray_quotation_mark_hides_no_rows(saved):
    with pytest.raises(ValueError, match="in row 2 joins everything down to row 3"):
        read_cases(saved('day,cases,note\n1,3,"\n2,8,"\n3,9,ok\n'))


def test_a_strict_workbook_is_named(workbook, tmp_path):
    ordinary = zipfile.ZipFile(workbook(A=[["day", "cases"], [1, 3]]))
    with zipfile.ZipFile(path := tmp_path / "strict.xlsx", "w") as strict:
        for name in ordinary.namelist():
            old, new = (
                b"schemas.openxmlformats.org/officeDocument/2006",
                b"purl.oclc.org/ooxml/officeDocument",
            )
            strict.writestr(name, ordinary.read(name).replace(old, new))
    with pytest.raises(ValueError, match="Strict Open XML"):
        read_cases(path)


def test_row_numbers_count_the_lines_inside_a_cell(saved):
    with pytest.raises(ValueError, match="row 4, column 'cases'"):
        read_cases(saved('day,cases,note\n1,3,"two\nlines"\n2,x8,\n'))


def test_a_workbook_reads_like_text(workbook):
    rows = [
        ["Flu"],
        [],
        [None, "Date", "Cases"],
        [None, date(2020, 3, 3), 980],
        [None, date(2020, 3, 1), 1.234],
    ]
    table = read_cases(workbook(Notes=[["Collected by the nurse"]], Data=rows))
    assert table.to_dict("list") == {"t": [0, 2], "cases": [1.234, 980]}


def test_workbook_names_stay_as_typed(workbook):
    assert list(read_contacts(workbook(A=[["from", "to"], ["007", 7.0], ["NA", 7]]))) == ["007", "7", "NA"]


def test_several_tables_need_a_sheet(workbook):
    path = workbook(North=[["day", "cases"], [1, 3]], South=[["day", "cases"], [1, 5]])
    with pytest.raises(ValueError, match="sheet='North'"):
        read_cases(path)
    with pytest.raises(ValueError, match=r"Choose from \['North', 'South'\]"):
        read_cases(path, sheet="East")
    assert read_cases(path, sheet="south")["cases"].tolist() == [5]


def test_formulas_that_were_never_calculated_are_pointed_out(workbook):
    with pytest.warns(UserWarning, match="'both' is empty"):
        read_cases(workbook(A=[["day", "cases", "both"], [1, 3, "=A2+B2"]]))


def test_size_limits(saved, workbook, monkeypatch):
    with pytest.raises(ValueError, match="limit of 20 MB"):
        read_cases(saved(b"1" * 20_000_001))
    bomb = workbook(A=[["day", "cases"], [1, 3]])
    with zipfile.ZipFile(bomb, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * 20_000_001)
    assert bomb.stat().st_size < 100_000
    with pytest.raises(ValueError, match="limit of 20 MB"):
        read_cases(bomb)
    monkeypatch.setattr(files, "MAX_CELLS", 100)
    with pytest.raises(ValueError, match="limit of 100 cells"):
        read_cases(workbook(A=[["day", "cases"], {"ZZ": 1}]))


@pytest.mark.parametrize(
    "content",
    [
        b"PK\x03\x04 cut short",
        b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\x03",
        b"%PDF-1.7",
        gzip.compress(b"1,2", mtime=0),
    ],
)
def test_other_kinds_of_file_are_refused(saved, content):
    with pytest.raises(ValueError, match="Save it .*CSV"):
        read_cases(saved(content))


def test_a_wrong_path_is_named(tmp_path):
    for path in (tmp_path / "typo.csv", tmp_path):
        with pytest.raises(ValueError, match=f"Cannot open .*{path.name}"):
            read_cases(path)


@pytest.mark.parametrize("argument", [{"encoding": "windows"}, {"separator": "tab"}, {"sheet": "A"}])
def test_bad_arguments_are_named(saved, argument):
    with pytest.raises(ValueError, match=f"{next(iter(argument))}="):
        read_cases(saved("day,cases\n1,3\n"), **argument)


PIECES = [
    *',,,;\t \n\n\n"#-./é',
    "1",
    "20",
    "2020",
    "day",
    "date",
    "year",
    "week",
    "from",
    "to",
    "Total",
    "Mar",
]


@settings(
    derandomize=True,
    deadline=None,
    max_examples=300,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(st.lists(st.sampled_from(PIECES), max_size=40), st.sampled_from([read_cases, read_contacts]))
def test_any_text_gives_a_result_or_a_message_about_the_file(saved, pieces, read):
    try:
        with warnings.catch_warnings(action="ignore"):
            assert len(read(saved("".join(pieces)))) > 0
    except ValueError as error:
        assert str(error).startswith("data.csv: ")
