"""`advance` moves many states from one time to another, against closed forms and against `run`."""

import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from model_kinds import OPEN, assert_mean, counts, each, make, running, vaccination
from scipy import stats

import sirlab
from sirlab import Epidemic, Flow, Schedule

SIR = sirlab.sir(0.9, 0.3, N=60, I0=6)
COUNTED = [*OPEN, "rk4"]  # a graph's states are not counts


def rng(seed=1):
    return np.random.default_rng(seed)


@each(COUNTED)
def test_one_state_from_the_start_is_a_run(kind):
    model = make(kind, sirlab.sir_vital(0.9, 0.3, 0.1, N=60, I0=6))
    run = model.simulate(np.array([7.0]), rng())
    state, moved = model.advance([54, 6, 0], 0, 7, rng())
    np.testing.assert_allclose(state, counts(run)[0], rtol=1e-8)
    np.testing.assert_allclose(
        moved, [run.incidence(f.source, f.target)[0] for f in model.epidemic.flows], 1e-8
    )
    assert (state.dtype.kind == moved.dtype.kind == "i") == model.whole_people


@each(COUNTED)
@pytest.mark.parametrize(
    ("rate", "integral"),
    [("v*S", 0.05 * 0.9 + 0.3 * 0.8), ("t*S/10", (4.8**2 - 3.1**2) / 20)],
    ids=["schedule", "t"],
)
def test_rates_are_read_at_the_true_times(kind, rate, integral):
    model = make(kind, vaccination(rate, v=Schedule({0: 9, 3: 0.05, 4: 0.3})), dt=0.01)
    states = np.tile([[100, 0], [20, 5]], (100 if model.stochastic else 1, 1))
    new, moved = model.advance(states, 3.1, 4.8, rng())
    np.testing.assert_allclose(new, states + moved * [-1, 1], atol=1e-8)
    for first, people in enumerate([100, 20]):
        assert_mean(new[first::2, 0], people * math.exp(-integral), bias=0.003 * people)


@each(["BinomialChain", "Gillespie", "Individual", "FirstReaction"])
def test_rows_move_independently_and_a_restart_changes_no_distribution(kind):
    model, states, generator = make(kind, vaccination("S/2"), dt=0.4), np.tile([6, 0], (1500, 1)), rng()
    for start, end in (0, 0.3), (0.3, 0.3), (0.3, 1):
        states, _ = model.advance(states, start, end, generator)
    expected = 1500 * stats.binom.pmf(range(7), 6, math.exp(-0.5))
    assert stats.chisquare(np.bincount(states[:, 0], minlength=7), expected).pvalue > 1e-4


@each([*COUNTED, "Coin"])
def test_n_is_each_rows_own_total(kind):
    model = make(kind, Epidemic([Flow("S", "R", "S*I/N")], {}, {"S": 1, "I": 1, "R": 0}, ["I"]), dt=0.01)
    new, _ = model.advance(np.tile([[50, 50, 0], [50, 50, 400]], (10, 1)), 0, 1, rng())
    assert_mean(new[::2, 0], 50 * math.exp(-0.5), bias=0.1)
    assert_mean(new[1::2, 0], 50 * math.exp(-0.1), bias=0.1)


@each(["DTMC", "BinomialChain", "SDE", "Gillespie"])
def test_a_generator_gives_one_result_plain_or_compiled_and_is_left_alike(kind):
    seasons = Epidemic([Flow("S", "I", "(2 + cos(t))*S*I/N"), Flow("I", "S", "I")], {}, {"S": 90, "I": 10})
    found = []
    for how in "plain", "compiled":
        with running(how):
            generator = rng()
            new, _ = make(kind, seasons, dt=0.1).advance(np.tile([90, 10], (300, 1)), 1, 4, generator)
        found.append((new.tolist(), generator.random()))
    assert found[0] == found[1]


@each(COUNTED)
def test_the_callers_states_are_not_changed_and_there_may_be_none(kind):
    model, states = make(kind, SIR), np.array([[54.0, 6, 0]])
    model.advance(states, 0, 5, rng())
    assert states.tolist() == [[54, 6, 0]]
    assert [each.shape for each in model.advance(states[:0], 0, 5, rng())] == [(0, 3), (0, 2)]


@pytest.mark.parametrize("weight", [None, "w"])
def test_on_a_graph_a_state_names_each_nodes_compartment(weight):
    path = nx.Graph([("a", "b", {"w": 1}), ("b", "c", {"w": 1})])
    model = sirlab.GraphModel.per_edge(path, 2, 1, weight=weight)
    states = [["I", "S", "S"], ["I", "R", "S"]] * 1000
    new, moved = model.advance(states, 5, 500, rng())
    assert_mean(new[::2, 2] == "R", 4 / 9)
    assert new[1::2].tolist() == [["R", "R", "S"]] * 1000
    assert moved[:, 0].tolist() == (np.sum(np.equal(states, "S"), 1) - np.sum(new == "S", 1)).tolist()
    with pytest.raises(ValueError, match="names the compartment of all 3 nodes"):
        model.advance([[2, 1, 0]], 0, 1, rng())
    assert model.advance(list(model.run(1).states_at(0).values()), 0, 1, rng())[0].shape == (3,)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"states": [[1, 2]]}, "a count for each of S, I, R"),
        ({"states": [[1, 2, 3], [1, 2]]}, "a count for each"),
        ({"states": {"S": 1, "I": 2, "R": 3}}, "a count for each"),
        ({"states": pd.DataFrame([[1, 2, 3]], columns=[*"ISR"])}, "in that order"),
        ({"states": [[1, 2, 3], [1, -2, 3]]}, "Row 1 of states has I = -2"),
        ({"states": [[1, 2.5, 3]]}, "I = 2.5.*whole number"),
        ({"states": [[math.nan, 2, 3]]}, "S = nan"),
        ({"start": -1}, "start must be 0 or more"),
        ({"start": 6}, "end must be 6 or more"),
        ({"end": math.inf}, "end must be a finite"),
        ({"end": 1e12}, "steps.*limit"),
        ({"rng": 1}, "default_rng"),
        ({"rng": None}, "default_rng"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        make("BinomialChain", SIR).advance(
            **{"states": [[54, 6, 0]], "start": 0, "end": 5, "rng": rng()} | arguments
        )


@each(OPEN)
def test_a_rate_that_makes_no_sense_in_one_row_is_named(kind):
    model = make(kind, vaccination("(50 - V)*S/1000"))
    with pytest.raises(ValueError, match="V = 70.*cannot be negative"):
        model.advance([[5, 0], [5, 70], [5, 0]], 0, 1, rng())


def test_what_counts_do_not_settle_is_refused():
    with pytest.raises(ValueError, match="duration is left"):
        sirlab.IndividualModel(SIR, durations={"I": 3}).advance([54, 6, 0], 0, 1, rng())
    with pytest.raises(ValueError, match="start must be 0"):
        make("Coin", SIR.replace(beta=Schedule({0: 1, 2: 0}))).advance([54, 6, 0], 1, 3, rng())
