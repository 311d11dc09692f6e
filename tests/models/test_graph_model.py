"""GraphModel: the graphs that it reads, and small cases that can be worked by hand."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import sympy as sp
from model_kinds import assert_mean, counts, same
from scipy import sparse, stats

import sirlab
from sirlab import Epidemic, Flow, GraphModel

per_edge = GraphModel.per_edge
WEIGHTED = nx.Graph([(0, 1, {"w": 0.1}), (1, 2, {"w": 3}), (0, 2, {"w": 0.7}), (2, 3, {"w": 1.3})])


def runs(graph, weight=None):
    return per_edge(graph, 2, 1, weight=weight).run_many(20, seed=1)


def assert_distribution(sizes, probabilities):
    observed = np.bincount(sizes, minlength=len(probabilities) + 1)[1:]
    assert stats.chisquare(observed, len(sizes) * np.array(probabilities)).pvalue > 1e-4


def test_igraphs_standard_case():
    ensemble = per_edge(nx.gnm_random_graph(100, 100, seed=1), 5, 1).run_many(100, seed=1)
    for run in ensemble:
        assert (run.t[0], *counts(run)[0]) == (0, 99, 1, 0)
        assert {tuple(change) for change in np.diff(counts(run), axis=0)} <= {(-1, 1, 0), (0, -1, 1)}
        assert (np.diff(run.t) > 0).all()
        assert run["I"][-1] == 0 < run["I"][:-1].min()
    assert ensemble.final_size().max() > 50


def test_the_first_case_is_uniform_and_drawn_anew():
    ensemble = per_edge(nx.star_graph(3), 0, 1).run_many(600, seed=1)
    first = [list(run.states_at(0).values()).index("I") for run in ensemble]
    assert stats.chisquare(np.bincount(first, minlength=4)).pvalue > 1e-4
    assert (ensemble.final_size() == 1).all()


@pytest.mark.parametrize(
    ("graph", "distribution"),
    [
        (nx.path_graph(3), [1 / 3, 2 / 9, 4 / 9]),  # each edge transmits with probability 2/3
        (nx.star_graph(2), [1 / 5, 4 / 5 * 1 / 3, 4 / 5 * 2 / 3]),
        (nx.complete_graph(3), [1 / 5, 4 / 5 * 1 / 9, 4 / 5 * 8 / 9]),
    ],
)
def test_final_sizes_on_three_nodes(graph, distribution):
    assert_distribution(per_edge(graph, 2, 1, 0).final_sizes(4000, seed=1), distribution)


def test_weights_scale_each_edge():
    graph = nx.Graph([(0, 1, {"w": 3}), (1, 2, {"w": 0.25})])
    assert_distribution(
        per_edge(graph, 1, 1, 0, "w").final_sizes(4000, seed=1), [1 / 4, 3 / 4 * 4 / 5, 3 / 4 * 1 / 5]
    )


def test_sis_and_seir_on_one_edge():
    sis = GraphModel(sirlab.sis(2, 1, N=2), nx.path_graph(2)).run_many(3000, seed=1)
    assert_mean(sis.duration(), 2)  # 1/gamma + beta/(2 gamma^2)
    assert_distribution(
        GraphModel(sirlab.seir(2, 5, 1, N=2), nx.path_graph(2)).final_sizes(3000, seed=1), [1 / 3, 2 / 3]
    )


def test_n_is_the_mean_degree():
    graph = nx.gnm_random_graph(50, 100, seed=1)
    model = GraphModel(sirlab.sir(2, 1, N=50), graph)
    assert model.rate_per_edge == 0.5
    assert "rate per edge 0.5" in repr(model)
    assert same(model.run_many(5, seed=1), per_edge(graph, 0.5, 1).run_many(5, seed=1))
    rule = {str(row.lhs): row.rhs for row in model.equations()}
    beta, n_I, k_mean = sp.symbols("beta n_I k_mean")
    assert (rule["h_SI"], float(rule["k_mean"]), float(rule["h_edge"])) == (beta * n_I / k_mean, 4, 0.5)


@pytest.mark.parametrize("label", [str, lambda k: (k, k), lambda k: 10 - k, lambda k: frozenset({k})])
def test_any_labels(label):
    path = nx.path_graph(3)
    model = per_edge(nx.relabel_nodes(path, label), 2, 1, label(0))
    assert same(model.run_many(9, seed=1), per_edge(path, 2, 1, 0).run_many(9, seed=1))
    assert model.replace().run(seed=1).states_at(0) == {label(0): "I", label(1): "S", label(2): "S"}
    assert per_edge(model.graph, 2, 1, [label(0), label(2)]).run(seed=1).states_at(0)[label(1)] == "S"


def test_an_unknown_node_is_named():
    with pytest.raises(ValueError, match="no node 0. Did you mean '0'"):
        per_edge(nx.path_graph(["0", "1", "2"]), 1, 1, 0)
    with pytest.raises(ValueError, match=r"no node \(5, 5\)"):
        per_edge(nx.grid_2d_graph(2, 2), 1, 1, (5, 5))


@pytest.mark.parametrize(
    "form", [np.array, np.ndarray.tolist, sparse.csr_array, sparse.coo_matrix, pd.DataFrame]
)
def test_a_matrix_is_its_graph(form):
    matrix = form(nx.to_numpy_array(WEIGHTED, weight="w"))
    assert same(runs(matrix), runs(WEIGHTED, "w"))
    assert same(runs(matrix, weight=False), runs(WEIGHTED))
    assert not same(runs(WEIGHTED), runs(WEIGHTED, "w"))


def test_a_tables_rows_are_matched_to_its_columns_by_name():
    table = nx.to_pandas_adjacency(nx.relabel_nodes(WEIGHTED, "abcd".__getitem__), weight="w")
    assert same(runs(table.iloc[::-1]), runs(WEIGHTED, "w"))
    assert list(per_edge(table, 1, 1, "c").graph) == list("abcd")


def test_an_igraph_graph():
    graph = pytest.importorskip("igraph").Graph.from_networkx(WEIGHTED)
    assert same(runs(graph), runs(WEIGHTED))
    assert same(runs(graph, "w"), runs(WEIGHTED, "w"))
    graph.vs["name"] = list("abcd")
    assert per_edge(graph, 1, 1, "c").run(seed=1).states_at(0)["c"] == "I"


@pytest.mark.parametrize(
    ("graph", "warning"),
    [
        (nx.MultiGraph([(0, 1), (1, 0), (0, 1), (1, 2)]), "2 repeated edges"),
        (nx.Graph([(0, 1), (1, 1), (1, 2)]), "1 loop"),
        (nx.DiGraph([(0, 1), (1, 0), (2, 1)]), "directed"),
        ([[0, 1, 0], [0, 0, 1], [0, 0, 0]], "directed"),
        ([[1, 1, 0], [1, 0, 1], [0, 1, 0]], "1 loop"),
    ],
)
def test_what_is_dropped_gets_one_warning(graph, warning):
    with pytest.warns(UserWarning, match=warning) as caught:
        result = runs(graph)
    assert [each.filename for each in caught] == [__file__]
    assert same(result, runs(nx.path_graph(3)))


@pytest.mark.parametrize("graph", [nx.empty_graph(4), np.zeros((4, 4)), sparse.csr_array((4, 4))])
@pytest.mark.parametrize("weight", [None, True])
def test_with_no_edges_only_the_first_case_is_ill(graph, weight):
    model = GraphModel(sirlab.sir(5, 1, N=4), graph, weight=weight)
    assert model.final_sizes(20, seed=1).tolist() == [1] * 20


def test_isolated_nodes_and_weightless_edges_carry_nothing():
    graph = nx.Graph([(0, 1, {"w": 1}), (1, 2, {"w": 0})])
    graph.add_node(3)
    assert per_edge(graph, 1e9, 1, 0, "w").final_sizes(20, seed=1).tolist() == [2] * 20
    assert per_edge(graph, 1e9, 1, 3, "w").final_sizes(20, seed=1).tolist() == [1] * 20


def test_rounded_weights_leave_no_infection_behind():
    weights = np.triu(np.random.default_rng(1).random((30, 30)), 1)
    ensemble = per_edge(weights + weights.T, 0.1, 1).run_many(50, times=[1e3, 1e30], seed=1)
    assert (ensemble["S"][:, 0] == ensemble["S"][:, 1]).all()


def test_named_nodes_start_where_they_are_put():
    epidemic = sirlab.sir(1e9, 1, N=5).replace(S=3, R=1)
    run = GraphModel(epidemic, nx.path_graph(5), 0, initial_nodes={"R": [2]}).run(seed=1)
    assert "".join(run.states_at(run.t[-1]).values()) == "RRRSS"


def test_later_changes_to_the_graph_do_not_reach_the_model():
    graph = nx.path_graph(3)
    model = per_edge(graph, 2, 1)
    graph.clear()
    assert same(model.replace().run_many(20, seed=1), runs(nx.path_graph(3)))


def test_node_histories_agree_with_the_counts():
    graph = nx.gnm_random_graph(40, 100, seed=1)
    for run in GraphModel(sirlab.sirs(2, 1, 0.5, 40, 5), graph).run_many(3, times=[1, 3, 6], seed=1):
        assert [list(run.states_at(t).values()).count("I") for t in run.t] == run["I"].tolist()
        infections = run.infections()
        assert len(infections) == run.final_size()
        for t, infector, node in infections[5:].itertuples(index=False):
            assert graph.has_edge(infector, node)
            assert run.states_at(t)[infector] == "I"


SIR = sirlab.sir(1, 1, N=3)
PATH = nx.path_graph(3)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: per_edge(nx.Graph(), 1, 1), "empty"),
        (lambda: per_edge(PATH, 1, 0), "gamma must be more than 0"),
        (lambda: per_edge(PATH, -1, 1), "beta must be 0 or more"),
        (lambda: per_edge(PATH, 1, 1, [0, 0]), "named twice"),
        (lambda: GraphModel(sirlab.sir(1, 1, N=10), PATH), "3 nodes.*10 people"),
        (lambda: GraphModel(SIR, PATH, [0, 1]), "2 nodes.*starts with 1"),
        (lambda: GraphModel(SIR, PATH, initial_nodes=[0]), "initial_nodes"),
        (lambda: GraphModel(SIR, PATH, weight="hours"), "'hours'"),
        (lambda: GraphModel(SIR, "contacts.csv"), "networkx graph"),
        (lambda: GraphModel(SIR, None), "networkx graph"),
        (lambda: GraphModel(SIR, [(0, 1), (1, 2), (0, 2)]), "square"),
        (lambda: GraphModel(SIR, np.eye(3) - 1), "weight of the edge.*0 or more"),
        (lambda: GraphModel(SIR, np.full((3, 3), np.nan)), "weight of the edge.*finite"),
        (lambda: GraphModel(SIR, pd.DataFrame(np.zeros((3, 3)), columns=list("aab"))), "same name"),
        (lambda: GraphModel(sirlab.sir_vital(1, 1, 1, N=3), PATH), "fixed set of nodes"),
        (lambda: GraphModel(Epidemic([Flow("S", "I", 1)], {}, {"S": 2, "I": 1}), PATH), "rate per person"),
    ],
)
def test_bad_input(attempt, message):
    with pytest.raises(ValueError, match=message):
        attempt()


FLOWS = {
    "SEIR with deaths": [("S", "E", "2*S*I"), ("E", "I", "2*E"), ("I", "R", "I"), ("I", "D", "I/2")],
    "two kinds of case": [("S", "E", "S*I"), ("S", "R", "S*E"), ("E", "I", "E"), ("I", "R", "I")],
    "protection wanes": [("D", "S", "D"), ("S", "I", "2*S*I"), ("I", "R", "I"), ("E", "R", "E")],
    "seasons": [("D", "S", "D"), ("S", "I", "(2 + 2*cos(5*t))*S*I"), ("I", "R", "I"), ("E", "R", "E")],
    "reinfection": [("S", "I", "2*S*I"), ("I", "R", "I"), ("R", "S", "2*R"), ("E", "D", "E")],
    "two are needed": [("S", "I", "S*I^2"), ("I", "R", "I"), ("D", "I", "D*(I + E/2)"), ("E", "R", "E")],
}


@pytest.mark.parametrize("weight", [None, "w"])
@pytest.mark.parametrize("name", FLOWS)
def test_a_complete_graph_is_the_well_mixed_chain(name, weight):
    initial = {"S": 3, "E": 1, "I": 1, "R": 0, "D": 2}
    epidemic = Epidemic([Flow(*each) for each in FLOWS[name]], {}, initial, infected=["E", "I"])
    graph = nx.complete_graph(7)
    nx.set_edge_attributes(graph, 1.0, "w")
    runs = GraphModel(epidemic, graph, weight=weight).run_many(1500, times=[0.7], seed=1)
    for compartment in "SIR":
        probabilities = sirlab.exact.distribution(epidemic, compartment, 0.7)
        assert_mean(runs[compartment][:, 0], probabilities @ np.arange(len(probabilities)))


def test_hazards_far_apart_leave_no_rounding_behind():
    graph = nx.Graph([(0, 1, {"w": 1e12}), (1, 2, {"w": 1})])
    assert_distribution(per_edge(graph, 1, 1, 0, "w").final_sizes(2000, seed=1) - 1, [1 / 2, 1 / 2])
