"""Each piece of advice in a reader's message is followed here, and must lead to the right answer.

Arguments and code are taken from the message itself, as a student would copy them.
"""

import ast
import re
import warnings

import networkx
import pandas
import pytest
import scipy.io

import sirlab
from sirlab import read_cases, read_contacts

pytestmark = pytest.mark.filterwarnings("error")
ARGUMENT = re.compile(r"\b(\w+)=('[^']*'|True|False|\d+|\[.*?\]|{.*?})")
CASES = {"t": [0, 1], "cases": [3, 8]}
MATRIX = [[8.5, 5], [1.5, 9]]


def message_of(read, path, **arguments):
    with pytest.raises((ValueError, UserWarning)) as caught:
        read(path, **arguments)
    assert len(str(caught.value)) < 350
    return str(caught.value)


def run(pattern, message, **names):
    modules = {"pandas": pandas, "networkx": networkx, "scipy": scipy, "sirlab": sirlab}
    return eval(re.search(pattern, message)[0], modules | names)


def plain(result):
    if isinstance(result, networkx.Graph):
        return {"".join(sorted(map(str, pair))): weight for *pair, weight in result.edges(data="weight")}
    return result.to_dict("list")


@pytest.mark.parametrize(
    ("read", "text", "choices", "expected"),
    [
        (read_cases, "date,age\n2021-05-01,3\n2021-05-01,4\n", [0], {"t": [0], "cases": [2]}),
        (read_cases, "date,sex\n2021-05-01,f\n", [0], {"t": [0], "cases": [1]}),
        (read_cases, "date,cases\n03/04/2020,3\n04/04/2020,8\n", [0], CASES),
        (read_cases, "date,cases\n04/03/2020,3\n04/04/2020,8\n", [1], CASES),
        (read_cases, "town,4/3/20,4/4/20\ncases,3,8\n", [1], CASES),
        (read_cases, "date,cases\n20-03-08,3\n20-03-09,8\n", [0], CASES),
        (read_cases, "date,cases\n01032020,3\n02032020,8\n", [1], CASES),
        (read_cases, "date,cases\n202002,3\n202003,8\n", [0], {"t": [0, 29], "cases": [3, 8]}),
        (read_cases, "date,cases\n28 Feb,3\n1 Mar,8\n", [0], {"t": [0, 2], "cases": [3, 8]}),
        (read_cases, "day;cases\n0;980\n1;1.234\n", [1], {"t": [0, 1], "cases": [980, 1234]}),
        (read_cases, "day;cases\n0;980\n1;1.234\n", [0], {"t": [0, 1], "cases": [980, 1.234]}),
        (read_cases, "day,week,cases\n0,1,3\n1,1,8\n", [0], CASES | {"week": [1, 1]}),
        (read_contacts, "from,to\nMichał,Jiří\n".encode("cp1250"), [1], {"JiříMichał": None}),
        (read_contacts, "a,b\nc,d\n", [0], {"ab": None, "cd": None}),
        (read_contacts, "a,b\nc,d\n", [1], {"cd": None}),
        (read_contacts, "0,1\na,b\n", [1], {"ab": None}),
        (read_contacts, "from,to,metres\na,b,20\n", [0], {"ab": 20}),
        (read_contacts, "from,to,metres\na,b,20\n", [1], {"ab": None}),
        (read_contacts, "from,to,x,y\na,b,1,2\n", [0], {"ab": None}),
        (read_contacts, "from,to,weight\na,b,-1\n", [0], {"ab": None}),
        (read_contacts, "case,source\na,NA\nb,NA\nc,a\n", [0], {"ac": None}),
        (read_contacts, "from,to\nNan,b\n", [1], {"Nanb": None}),
        (read_cases, "day,cases\n0,3\n1,-2\n", [1], {"t": [0, 1], "cases": [3, -2]}),
        (read_cases, "week,n\n52,1\n53,3\n1,8\n", [0], {"t": [0, 7, 14], "n": [1, 3, 8]}),
        (read_cases, "day,age,n\n0,a,1\n0,b,2\n", [0], {"t": [0], "a": [1], "b": [2]}),
        (read_cases, "day,age,n\n0,a,1\n0,b,2\n", [1], {"t": [0], "n": [1], "age": ["a"]}),
    ],
)
def test_arguments_copied_from_the_message(saved, read, text, choices, expected):
    path = saved(text)
    offered = ARGUMENT.findall(message_of(read, path))
    arguments = {offered[k][0]: ast.literal_eval(offered[k][1]) for k in choices}
    if "missing" in arguments:
        warnings.filterwarnings("ignore", ".*(a name is missing|is negative)")
    assert plain(read(path, **arguments)) == expected


@pytest.mark.parametrize(
    ("read", "text", "arguments", "expected"),
    [
        (read_cases, "x,cases\n0,3\n1,8\n", {"time": "x"}, CASES),
        (read_cases, "cases,x\n3,0\n9,2\n8,1\n", {"time": "x"}, {"t": [0, 1, 2], "cases": [3, 8, 9]}),
        (read_cases, "x,cases\n0.5,3\n2.5,8\n", {"time": "x"}, {"t": [0.5, 2.5], "cases": [3, 8]}),
        (read_cases, "date,cases\n1|3|20,3\n2|3|20,8\n", {"date_format": "%d|%m|%y"}, CASES),
        (
            read_contacts,
            "20 1 2\n40 2 3\n",
            {"source": "column_2", "target": "column_3"},
            {"12": None, "23": None},
        ),
        (read_cases, "age;2020_10;2020_11\ncases;3;8\n", {"time": "week"}, {"t": [0, 7], "cases": [3, 8]}),
        (read_contacts, "a:b\nb:c\n", {"separator": ":"}, {"ab": None, "bc": None}),
        (read_contacts, "from,to,x,y\na,b,1,2\n", {"weight": "y"}, {"ab": 2}),
        (
            read_contacts,
            "1.1,1.2\n1.2,2.1\n",
            {"source": "column_1", "target": "column_2"},
            {"1.11.2": None, "1.22.1": None},
        ),
        (
            read_contacts,
            "name,friend1,friend2\na,b,c\nb,c,d\n",
            {"source": "name", "target": "friend2"},
            {"ac": None, "bd": None},
        ),
    ],
)
def test_arguments_that_the_student_fills_in(saved, read, text, arguments, expected):
    message = message_of(read, saved(text))
    assert all(f"{name}=" in message for name in arguments)
    warnings.filterwarnings("ignore", ".*did not use")
    assert plain(read(saved(text), **arguments)) == expected


@pytest.mark.parametrize(
    ("read", "text", "advice", "edited", "expected"),
    [
        (
            read_cases,
            "time,cases\n43889,3\n43890,8\n",
            "call the column date",
            "date,cases\n43889,3\n43890,8\n",
            CASES,
        ),
        (read_cases, "day,cases\n0,3\n1,8O\n", "Correct it", "day,cases\n0,3\n1,8\n", CASES),
        (read_cases, "day,cases\n0,3\n,8\n", "Fill it in", "day,cases\n0,3\n1,8\n", CASES),
        (
            read_cases,
            "day,cases\n0,3\n1,8,000\n",
            "quotes around",
            'day,cases\n0,3\n1,"8,000"\n',
            {"t": [0, 1], "cases": [3, 8000]},
        ),
        (
            read_cases,
            "day a cases\n0 1 3\n1 8\n",
            "write NA",
            "day a cases\n0 x1 3\n1 NA 8\n",
            CASES | {"a": ["x1", "NA"]},
        ),
        (read_cases, "day;cases\n1;0;3\n2;1;8\n", "row.names=FALSE", '"day";"cases"\n0;3\n1;8\n', CASES),
        (read_cases, "day,cases\n0,3\n1,8\nday,dead\n0,1\n", "its own file", "day,cases\n0,3\n1,8\n", CASES),
        (read_cases, "cases,b\n3,1\n9,1\n8,1\n", "add a column", "cases,day\n3,0\n8,1\n", CASES),
        (
            read_cases,
            "week,n\n51,1\n52,3\n1,8\n",
            "year=2020",
            "year,week,n\n2021,52,3\n2022,1,8\n",
            {"t": [0, 7], "n": [3, 8]},
        ),
        (
            read_cases,
            "year,week,n\n2021,1,3\n2021,,8\n",
            "Fill them in",
            "year,week,n\n2021,1,3\n2021,2,8\n",
            {"t": [0, 7], "n": [3, 8]},
        ),
        (
            read_cases,
            "date,cases\n1 May 2020,3\n2 May,8\n",
            "all alike",
            "date,cases\n1 May 2020,3\n2 May 2020,8\n",
            CASES,
        ),
        (read_cases, 'day,cases,a\n0,3,"\n1,8,"\n', "Remove the mark", "day,cases\n0,3\n1,8\n", CASES),
        (
            read_contacts,
            "from,to\na,b\n#c,b\n",
            "quotes around its first",
            'from,to\na,b\n"#c",b\n',
            {"ab": None, "#cb": None},
        ),
        (
            read_contacts,
            "a b\nc d a\nb c\n",
            "quotes around a name",
            'a b\n"c d" a\nb c\n',
            {"ab": None, "ac d": None, "bc": None},
        ),
        (
            read_contacts,
            'from,to\na,"b, c"\nb,c\n',
            "its own row",
            "from,to\na,b\na,c\nb,c\n",
            dict.fromkeys(["ab", "ac", "bc"]),
        ),
    ],
)
def test_edits_to_the_file(saved, read, text, advice, edited, expected):
    assert advice in message_of(read, saved(text))
    assert plain(read(saved(edited))) == expected


@pytest.mark.parametrize("arguments", [{"line_list": True}, {"cumulative": "cases"}])
def test_leaving_an_argument_out(saved, arguments):
    counts = [1, 9, 30, 22, 11, 4, 1]
    path = saved(pandas.DataFrame({"day": range(7), "cases": counts}).to_csv(index=False))
    assert re.search(
        f"[Ll]eave (it )?out (of )?{next(iter(arguments))}=", message_of(read_cases, path, **arguments)
    )
    assert read_cases(path)["cases"].tolist() == counts


def test_choosing_a_sheet(workbook):
    path = workbook(North=[["day", "cases"], [0, 3], [1, 8]], South=[["day", "cases"], [0, 5]])
    ((name, value),) = ARGUMENT.findall(message_of(read_cases, path))
    assert plain(read_cases(path, **{name: ast.literal_eval(value)})) == CASES


def test_leaving_out_a_first_total(saved):
    with pytest.warns(UserWarning, match="first total") as caught:
        data = read_cases(saved("day,total\n1,900\n2,910\n3,925\n"), cumulative="total")
    assert run(r"data\.iloc\S*\]", str(caught[0].message), data=data)["total"].tolist() == [10, 15]


def test_naming_the_group_of_each_total(saved):
    assert "column of groups in by=" in message_of(
        read_cases, saved("day,n\n1,5\n1,9\n2,7\n2,12\n"), cumulative="n"
    )
    table = read_cases(saved("day,n,ward\n1,5,1\n1,9,2\n2,7,1\n2,12,2\n"), cumulative="n", by="ward")
    assert plain(table) == {"t": [1, 2], "1": [5, 2], "2": [9, 3]}


@pytest.mark.parametrize(
    "text",
    [
        "8.5,5\n1.5,9\n",
        "8.5   5\n1.5   9\n",
        "young\told\n8.5\t5\n1.5\t9\n",
        "young;8,5;5\nold;1,5;9\n",
        ",young,old\nyoung,8.5,5\nold,1.5,9\n",
        '"","young","old"\n"1",8.5,5\n"2",1.5,9\n',
        "Contacts a day\n\n# made up\n,young,old\nyoung,8.5,5\nold,1.5,9\n",
        "group,size,young,old\nyoung,300,8.5,5\nold,700,1.5,9\n",
        ",young,old,\nyoung,8.5,5,\nold,1.5,9,\nSource: made up\n",
        ",old,young\nyoung,5,8.5\nold,9,1.5\n",
        ",jung,älter\njung,8.5,5\nälter,1.5,9\n".encode("utf-16"),
        [[None, "young", "old"], ["young", 8.5, 5], ["old", 1.5, 9]],
    ],
)
def test_a_contact_matrix_reaches_stratify(saved, workbook, text):
    path = workbook(Notes=[["Made up"]], A=text) if isinstance(text, list) else saved(text)
    message = message_of(read_contacts, path)
    m = run(r"pandas\.read.*?(?=\. [A-Z])", message, path=path)
    names = {"epidemic": sirlab.sir(0.1, 0.5), "sizes": {"young": 300, "old": 700}}
    epidemic = run(r"epidemic\.stratify\(.*?\)", message, m=m, **names)
    assert epidemic == names["epidemic"].stratify(names["sizes"], MATRIX)


@pytest.mark.parametrize("text", ["0 1 0\n1 0 2\n0 2 0\n", ",a,b,c\na,-,1,\nb,,-,2\nc,,,-\n"])
def test_an_adjacency_matrix_becomes_its_graph(saved, text):
    message = message_of(read_contacts, path := saved(text))
    m = run(r"pandas\.read.*?(?=\. [A-Z])", message, path=path)
    assert plain(run(r"networkx\.\S*\)", message, m=m)) == {"01": 1, "12": 2}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0 1 2 3\n1 2\n2\n3\n", {"01", "02", "03", "12"}),
        ("#\n0 2\n1 {}\n2 {}\n1 0\n2 0\n", {"01", "02"}),
        ("%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2\n", {"01", "12"}),
    ],
)
def test_other_graph_files_go_to_networkx(saved, text, expected):
    message = message_of(read_contacts, path := saved(text))
    assert set(plain(run(r"networkx\.\S*\)", message, path=path))) == expected


@pytest.mark.parametrize("form", ["[%s, %s]", "%s\n%s\n"])
def test_json_becomes_a_table(saved, tmp_path, monkeypatch, form):
    monkeypatch.chdir(tmp_path)
    path = saved(form % ('{"date": "2020-03-01", "cases": 3}', '{"date": "2020-03-02", "cases": 8}'))
    message = message_of(read_cases, path)
    assert "lines=True" in message
    run(r"pandas\..*\)", message.replace("(path)", f"(path, lines={form[0] != '['})"), path=path)
    assert plain(read_cases("table.csv")) == CASES


@pytest.mark.parametrize(
    ("read", "text", "expected"),
    [
        (read_contacts, "day,cases,deaths\n0,3,0\n1,8,1\n", CASES | {"deaths": [0, 1]}),
        (read_cases, "from,to\n1,2\n", {"12": None}),
    ],
)
def test_the_other_reader(saved, read, text, expected):
    other = run(r"sirlab\.\w+", message_of(read, saved(text)))
    assert plain(other(saved(text))) == expected
