"""Graph formats, tables of who infected whom, and files that are neither."""

import gzip
import json
import pickle
import zipfile

import networkx as nx
import pytest

from sirlab import read_cases, read_contacts

pytestmark = pytest.mark.filterwarnings("error")
WRITERS = [nx.write_gml, nx.write_graphml, nx.write_gexf, nx.write_pajek]


def edges(graph):
    return {frozenset(pair): weight for *pair, weight in graph.edges(data="weight")}


@pytest.fixture
def club():
    graph = nx.relabel_nodes(
        nx.karate_club_graph(), {0: "Zoë A", 1: "007"} | {n: str(n) for n in range(2, 34)}
    )
    graph.add_node("alone", club="none")
    return graph


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize(
    "save_again", [lambda text: text.encode(), lambda text: text.replace("\n", "\r\n").encode("utf-8-sig")]
)
def test_a_graph_comes_back_whatever_the_file_is_called(tmp_path, club, write, save_again):
    write(club, path := tmp_path / "club.txt")
    path.write_bytes(save_again(path.read_text(encoding="utf-8")))
    graph = read_contacts(path)
    assert (type(graph), list(graph), edges(graph)) == (nx.Graph, list(club), edges(club))
    assert graph.nodes["33"]["club"] == "Officer"
    assert set(edges(read_contacts(path, weight=False)).values()) == {None}
    with pytest.raises(ValueError, match="a graph in .* format. Read it with sirlab.read_contacts"):
        read_cases(path)


@pytest.mark.parametrize("write", WRITERS)
def test_arrows_and_repeats_become_one_edge(tmp_path, write):
    arrows = nx.MultiDiGraph(
        [("a", "b", {"weight": 1.5}), ("b", "a", {"weight": 2.0}), ("b", "b", {"weight": 1.0})]
    )
    write(arrows, path := tmp_path / "arrows")
    with pytest.warns(UserWarning, match="edge [23]") as caught:
        assert edges(read_contacts(path)) == {frozenset("ab"): 3.5}
    assert len(caught) == 2


@pytest.mark.parametrize("write", WRITERS[:3])
def test_a_graph_file_that_was_cut_short(tmp_path, club, write):
    write(club, path := tmp_path / "club")
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(ValueError, match="networkx cannot read it"):
        read_contacts(path)


@pytest.mark.parametrize(
    "text",
    [
        'Creator "x"\ngraph\n[\n node [ id 1 ]\n node [ id 2 ]\n node [ id 3 ]\n'
        " edge [ source 1 target 2 ]\n edge [ source 1 target 3 ]\n]\n",
        "*Vertices 3\n*Edges\n1 2\n1 3\n",
        '% made up\n*Network x\n*Vertices 3\n1 "1"\n\n2 "2"\n*Arcs\n% first\n1 2\n*Edges\n3 1\n',
        "*Vertices 3\n*Edgeslist\n1 2 3\n",
    ],
)
def test_graph_files_as_other_programs_write_them(saved, text):
    assert edges(read_contacts(saved(text))) == {frozenset("12"): None, frozenset("13"): None}


def test_a_weight_with_an_exponent_and_no_point(saved):
    gml = 'graph [ node [ id 1 label "a 5e3" ] node [ id 2 ] edge [ source 1 target 2 weight 5e-05 ] ]'
    assert edges(read_contacts(saved(gml))) == {frozenset({"a 5e3", "2"}): 0.00005}


@pytest.mark.parametrize("write", [nx.write_graphml, nx.write_gexf])
def test_an_edge_with_no_weight_gets_the_files_default(tmp_path, write):
    graph = nx.Graph([("a", "b", {"weight": 2.0}), ("b", "c", {})], edge_default={"weight": 0.25})
    write(graph, path := tmp_path / "graph")
    default = 0.25 if write is nx.write_graphml else 1  # networkx writes none in GEXF
    assert edges(read_contacts(path)) == {frozenset("ab"): 2, frozenset("bc"): default}


def test_people_who_share_a_label_are_not_merged(saved):
    gml = 'graph [ node [ id 1 label "a" ] node [ id 2 label "a" ] edge [ source 1 target 2 ] ]'
    with pytest.warns(UserWarning, match="share a label"):
        assert list(read_contacts(saved(gml))) == ["1", "2"]
    with pytest.raises(ValueError, match="share a label"):
        read_contacts(saved("*Vertices 3\n1 a\n2 a\n3 b\n*Edges\n1 3\n"))


@pytest.mark.parametrize(
    "text",
    [
        "case,infector\nann,\nbo,ann\ncy,ann\n",
        "infector;infectee\n;ann\nann;bo\nann;cy\n",
        "age,onset,Case ID,Infected by,source\n30,2021-05-01,ann,,\n41,2021-05-04,bo,ann,home\n8,,cy,ann,\n",
        '"","id","infector_id","generation"\n"1","ann","",0\n"2","bo","ann",1\n"3","cy","ann",1\n',
    ],
)
def test_who_infected_whom(saved, text):
    graph = read_contacts(saved(text))
    assert (len(graph), edges(graph)) == (3, {frozenset({"ann", name}): None for name in ("bo", "cy")})


@pytest.mark.parametrize("nobody", ["NA", "-", "unknown", "0"])
def test_unknown_infectors_are_not_one_person(saved, nobody):
    with pytest.warns(UserWarning, match="no infector is known in row 2, row 4"):
        graph = read_contacts(saved(f"case,infector\nann,{nobody}\nbo,ann\ncy,{nobody}\n"))
    assert (sorted(graph), graph.number_of_edges()) == (["ann", "bo", "cy"], 1)


@pytest.mark.parametrize(
    "text", ["id,age,contact_id\n2,30,1\n3,45,1\n", "age,pid,infector\n30,1,\n45,2,1\n22,3,1\n"]
)
def test_an_age_is_not_a_person(saved, text):
    assert set(edges(read_contacts(saved(text), weight=False))) == {frozenset("12"), frozenset("13")}


def test_a_name_may_begin_with_a_star(saved):
    assert set(read_contacts(saved("from,to\n*ann,bo\nbo,cy\n"))) == {"*ann", "bo", "cy"}


@pytest.mark.parametrize("read", [read_cases, read_contacts])
@pytest.mark.parametrize(
    ("content", "kind"),
    [
        ("7.1,2.2,0.9\n2.4,6.3,1.8\n0.7,1.6,3.5\n", "looks like a matrix"),
        ("7 2 1\n3 6 2\n1 2 4\n", "looks like a matrix"),
        ("8,5\n1.5,9\n", "looks like a matrix"),
        ("0,1,0,0\n0,0,1,1\n1,0,0,0\n0,1,1,1\n", "looks like a matrix"),
        ("name,A,B,C\nA,0,1,0\nB,1,0,1\nC,0,1,0\n", "looks like a matrix"),
        ("A B C\nA 0 1 0\nB 1 0 1\nC 0 1 0\n", "looks like a matrix"),
        ("young,old\n8.2,5\n1.5,9\n", "looks like a matrix"),
        ("young;8,2;5\nold;1,5;9\n", "looks like a matrix"),
        (",0,1,2\n0,0,1,0\n1,1,0,1\n2,0,1,0\n", "looks like a matrix"),
        ('"","V1","V2"\n"1",8.2,5\n"2",1.5,9\n', "looks like a matrix"),
        ("group,size,0-4,5+\n0-4,300,2,1\n5+,900,1,7\n", "looks like a matrix"),
        (",ann,bo,cy\nann,-,1,\nbo,,-,1\ncy,,,-\n", "looks like a matrix"),
        ('[{"day": 1, "cases": 3},\n {"day": 2, "cases": 8}]', "JSON"),
        ('{"day": 1, "cases": 3}\n{"day": 2, "cases": 8}\n', "JSON"),
        ("[[1, 2], [2, 3]]", "JSON"),
        (json.dumps({"nodes": [{"id": 1}], "edges": []}, indent=1).encode("utf-16"), "JSON"),
        ('{\n "cells": [\n', "Jupyter notebook"),
        ('\n\n<!DOCTYPE html>\n<html lang="en">\n<td>1,2</td>', "web page"),
        ("<table><tr><td>1</td><td>2</td></tr></table>", "web page"),
        ('<?xml version="1.0"?>\n<rows><row day="1"/></rows>', "XML"),
        ("404: Not Found", "server's error"),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:4d\nsize 12\n", "Git LFS"),
        ("digraph G {\na -> b;\n}", "graph in a format"),
        ("%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2\n", "Matrix Market"),
        (gzip.compress(b"1,2", mtime=0), "compressed"),
        (pickle.dumps([[1, 2], [3, 4]], protocol=4), "pickle"),
        (b"\x89PNG\r\n", "picture"),
        (b"%PDF-1.7", "PDF"),
    ],
)
def test_another_kind_of_file_is_named(saved, read, content, kind):
    with pytest.raises(ValueError, match=kind):
        read(saved(content))


@pytest.mark.parametrize(
    ("read", "text", "kind"),
    [
        (read_contacts, "date,cases,deaths\n2020-03-01,5,0\n2020-03-02,8,1\n", "sirlab.read_cases"),
        (read_contacts, "1 2 3 4\n2 3\n3 4 5\n4\n5\n", "adjacency list"),
        (read_contacts, "1,0,1,0,0\n0,1,1,0,1\n1,1,0,0,0\n", "source="),
        (read_contacts, "7.1,2.2,0.9,1\n2.4,6.3,1.8,2\n", "source="),
        (read_cases, "source,target,weight\n1,2,40\n1,3,20\n2,3,5\n", "sirlab.read_contacts"),
    ],
)
def test_another_kind_of_table_is_named(saved, read, text, kind):
    with pytest.raises(ValueError, match=kind):
        read(saved(text))


@pytest.mark.parametrize(
    "text",
    ["1,2\n2,3\n", "1,2,5\n2,3,1\n3,1,2\n", "1 2 0.5\n2 3 0.1\n1 3 2\n", "1.1,1.2\n1.2,2.1\n2.1,1.1\n"],
)
def test_a_list_of_pairs_may_be_square_by_chance(saved, text):
    assert read_contacts(saved(text)).number_of_edges() == text.count("\n")


@pytest.mark.parametrize(("part", "kind"), [("cases.csv", "zip archive"), ("word/document.xml", "Word")])
def test_a_zip_file_need_not_be_a_workbook(tmp_path, part, kind):
    with zipfile.ZipFile(path := tmp_path / "download.xlsx", "w") as archive:
        archive.writestr(part, "day,cases\n1,3\n")
    with pytest.raises(ValueError, match=kind):
        read_cases(path)


@pytest.mark.parametrize("name", ["~$cases.xlsx", ".~lock.cases.xlsx#", "._cases.xlsx"])
@pytest.mark.parametrize("read", [read_cases, read_contacts])
def test_a_lock_file_points_to_the_real_one(tmp_path, monkeypatch, name, read):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).write_bytes(b"\x03Ann" + b" " * 160)
    with pytest.raises(ValueError, match="(lock file|macOS).* Read 'cases.xlsx'"):
        read(name)


def test_a_name_may_begin_with_a_tilde(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "~cases.csv").write_text("day,cases\n1,3\n", encoding="utf-8")
    assert read_cases("~cases.csv")["cases"].tolist() == [3]
