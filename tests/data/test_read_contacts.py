"""Edge lists as people save them."""

import networkx as nx
import pytest

from sirlab.data import read_contacts

pytestmark = pytest.mark.filterwarnings("error")


def edges(graph):
    return {"-".join(sorted(pair)): weight for *pair, weight in graph.edges(data="weight")}


@pytest.mark.parametrize(
    "text",
    [
        "source,target\nNA,007\n007,7\n",
        "NA,007\n007,7\n",
        "NA   007\r\n007 7  # at lunch\r\n",
        "% sym unweighted\n# FromNodeId\tToNodeId\nNA\t007\n007\t7\n",
        'Class 4b\n\n"Person 1";"Person 2";\n"NA";"007";\n;;\n 007 ; 7 ;\n',
        "place,To,From\nbus,NA,007\ngym,007,7\n",
        "id,source,target\n1,NA,007\n2,007,7\n",
        "t i j\n20 NA 007\n40 007 7\n",
        "name,contact\nNA,007\n007,7\n",
        "Made by,Ann\nsource,target\nNA,007\n007,7\n",
        "Contacts in class 4b\nfrom to\nNA 007\n007 7\n",
        ",name,contact\n0,NA,007\n1,007,7\n",  # pandas
        ",0,1\n0,NA,007\n5,007,7\n",
        '"","X1","X2"\n"1","NA","007"\n"2","007","7"\n',  # write.csv
        '"from"\t"to"\n"1"\tNA\t007\n"2"\t007\t7\n',  # write.table
        "Met on,Name,Contact\n2020-03-01,NA,007\n2020-03-02,007,7\n",
        "Timestamp,Your name,Who did you meet?\n3/13/2020 10:00:00,NA,007\n3/13/2020 10:01:00,007,7\n",
        "NA 007 {}\n007 7 {}\n",
    ],
)
def test_names_stay_as_typed_in_any_layout(saved, text):
    assert edges(read_contacts(saved(text))) == {"007-NA": None, "007-7": None}


@pytest.mark.parametrize(
    "text",
    [
        "a,b,0.5\nb,c,1200\n",
        "a b 0,5\nb c 1200\n",
        "from;to;Weight\na;b;0,5\nb;c;1.200,0\n",
        "contact_seconds,target,source\n0.5,a,b\n1200,b,c\n",
        "wer,wen,Duration (min)\na,b,0.5\nb,c,1200\n",
        "# u v day weight\na b 1 0.5\nb c 2 1200\n",
        "Source,Target,Type,Id,Label,Weight\na,b,Undirected,0,,0.5\nb,c,Undirected,1,,1200\n",
    ],
)
def test_weights_are_always_called_weight(saved, text):
    assert edges(read_contacts(saved(text))) == {"a-b": 0.5, "b-c": 1200}
    assert edges(read_contacts(saved(text), weight=False)) == {"a-b": None, "b-c": None}


@pytest.mark.parametrize("write", [nx.write_edgelist, nx.write_weighted_edgelist])
def test_what_networkx_writes_comes_back(tmp_path, write):
    karate = nx.relabel_nodes(nx.karate_club_graph(), str)
    write(karate, tmp_path / "karate.txt")
    assert edges(read_contacts(tmp_path / "karate.txt")) == edges(karate)


def test_people_may_have_the_names_of_columns(saved):
    assert edges(read_contacts(saved("node1,node2\nnode2,node3\n"))) == {
        "node1-node2": None,
        "node2-node3": None,
    }


@pytest.mark.parametrize(
    ("text", "warning", "expected", "people"),
    [
        ("a,b,1\nb,a,2\nb,c,5\na,b,4\n", "row 2 .* row 4 .* added up", {"a-b": 7, "b-c": 5}, 3),
        ("a,b,1\nb,a,1\nb,c,5\nc,b,5\n", "two directions once", {"a-b": 1, "b-c": 5}, 3),
        ("a,b\na,b\n", "comes again in row 2", {"a-b": None}, 2),
        ("from,to\na,b\nc,c\n", "row 3 .* oneself", {"a-b": None}, 3),
        ("from,to,weight\na,b,2\nc,,\n", "a name is missing in row 3", {"a-b": 2}, 3),
        ("from,to,weight\na,b,2\nTotal,,2\n", "left out row 3", {"a-b": 2}, 2),
        ("from to\na b\nSource: our survey\n", "left out row 3", {"a-b": None}, 2),
        ("from,to\na,b\nfrom,to\n", "left out row 3", {"a-b": None}, 2),
        ("from,to\na,b\nA,c\n", r"different people: \['a', 'A'\]", {"a-b": None, "A-c": None}, 4),
        ("Contacts in class 4b\n1 2\n2 3\n", "left out row 1", {"1-2": None, "2-3": None}, 3),
        ("Rows,1\nsource,target\n1,2\n", "row 1 .* above the header", {"1-2": None}, 2),
        ("from,to,duration\na,b,0:30\n", r"did not use \['duration'\]", {"a-b": None}, 2),
        ("from,to,x,y\na,b,1,2\n", r"did not use \['x', 'y'\]", {"a-b": None}, 2),
    ],
)
def test_nothing_is_merged_dropped_or_guessed_in_silence(saved, text, warning, expected, people):
    with pytest.warns(UserWarning, match=warning):
        graph = read_contacts(saved(text))
    assert (edges(graph), len(graph)) == (expected, people)


def test_header_settles_the_first_row(saved):
    path = saved("a,b\nc,d\n")
    assert set(read_contacts(path, header=True)) == {"c", "d"}
    assert set(read_contacts(path, header=False)) == {"a", "b", "c", "d"}


def test_a_time_in_the_first_column_is_not_taken_for_a_person(saved):
    path = saved("28820 1 2\n28840 2 3\n28860 3 1\n")
    with pytest.raises(ValueError, match="source= and target="):
        read_contacts(path)
    assert set(read_contacts(path, source="column_2", target="column_3", weight=False)) == {"1", "2", "3"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,weight\na,b,1\nb,c,\n", "row 3, column 'weight': an empty cell is not a weight"),
        ("a,b\nb,c,1\nc,d,2\n", "row 1, .* not a weight"),
        ("from,to,weight\na,b,1\nb,c,-2\n", "row 3, .* not a weight"),
        ("from,to,weight\na,b,long\nb,c,short\n", "row 2, .* not a number"),
        ("from to\nMary Ann Bob\n", "row 2 .* has 3 cells"),
        ("Ann Bob\nMary Ann Bob\nBob Cy\n", "row 2, .* third name"),
        ("a,b,c\nb,c\nc,a,b\n", "row 1, .* third name"),
        (",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n", "matrix"),
        ("name,friend1,friend2\na,b,c\nb,c,d\n", "third name"),
        ("0 1 0\n1 0 1\n0 1 0\n", "matrix"),
        ("1,2\n3,4\n5,#REF!\n", "'#REF!' may not be a person"),
        ("from,to\na,unknown\nb,unknown\na,b\n", "missing=\\['unknown'\\]"),
        ('name,friends\na,"b, c"\nb,c\n', "'b, c' brings a third name"),
        ("a,b\nc,d\n", "header="),
        ("1,1,4,17\n1,2,3,9\n2,1,4,12\n2,3,4,30\n3,2,3,8\n4,1,2,25\n5,3,4,11\n", "source=.*target="),
        ("1,1,4\n1,2,3\n2,1,4\n2,3,4\n3,2,3\n4,1,2\n5,3,4\n", "source=.*target="),
        ('id,infected_by\n1,\n2,1\n3,"1, 2"\n', "third name"),
        ("ann\nbob\n", "two columns"),
        ("from,to\n", "no rows"),
        ("to\nZoe\nMary Ann\nBob\n", "two columns"),
        ("from,to\n,a\n,b\n", "no row has two different names"),
    ],
)
def test_faults_are_named(saved, text, message):
    with pytest.raises(ValueError, match=message):
        read_contacts(saved(text))


@pytest.mark.parametrize("argument", [{"source": "x"}, {"weight": "to"}, {"weight": True}, {"header": 2}])
def test_bad_arguments_are_named(saved, argument):
    with pytest.raises(ValueError, match=f"{next(iter(argument))}="):
        read_contacts(saved("from,to\na,b\n"), **argument)
