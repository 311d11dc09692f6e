"""A rule that a student writes is the one that every entry point runs, and its mistakes are named."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest
from model_kinds import (
    RULES,
    CoinModel,
    FirstReactionModel,
    TauLeapModel,
    assert_mean,
    counts,
    each,
    make,
    running,
    same,
)
from scipy import stats

import sirlab
from sirlab import Epidemic, Flow, Schedule, Trajectory, exact

SIR = sirlab.sir(0.9, 0.3, N=60, I0=6)
PARENTS = {
    "Gillespie": (sirlab.GillespieModel,),
    "chain": (sirlab.BinomialChainModel, 0.5),
    "individuals": (sirlab.IndividualModel, 0.5),
    "graph": (sirlab.GraphModel, nx.complete_graph(60)),
}


def nobody_is_infected(self, times, rng):
    ill = np.where(times < 2, self.epidemic.initial["I"], 0)
    well = np.full(len(times), self.epidemic.initial["S"])
    return Trajectory(times, {"S": well, "I": ill, "R": self.epidemic.population - well - ill})


def only_recoveries(self, state, rates, dt, rng):
    return [0, 1]


def recovery_first(self, rates, rng):
    return 0.25 if rates[1] else math.inf, 1


@pytest.mark.parametrize(
    ("parent", "method"),
    [(parent, "simulate") for parent in PARENTS]
    + [("chain", "moves"), ("individuals", "moves"), ("Gillespie", "next_event"), ("graph", "next_event")],
)
@running("compiled")
def test_every_entry_point_runs_the_method_that_is_overridden(parent, method):
    base, *arguments = PARENTS[parent]
    base(SIR, *arguments).run(5)  # the parent's rule is now compiled
    rule = {"simulate": nobody_is_infected, "moves": only_recoveries, "next_event": recovery_first}[method]
    model = type("Mine", (base,), {method: rule})(SIR, *arguments)
    for run in model.run(14), model.run(), model.run(times=[20]), *model.run_many(2), *model.run_many(2, 14):
        assert counts(run)[-1].tolist() == [54, 0, 6]
    assert model.final_sizes(3).tolist() == [6, 6, 6]
    assert model.run(times=[0, 14]).peak() == (0, 6)
    assert f"def {rule.__name__}" in model.code()
    if parent != "graph":
        states, moved = model.advance([[50, 4, 6]], 1, 9, np.random.default_rng(1))
        assert (states.tolist(), moved.tolist()) == ([[50, 0, 10]], [[0, 4]])


@pytest.mark.parametrize("parent", PARENTS)
def test_a_simulate_that_calls_its_parents_gives_the_parents_final_sizes(parent):
    base, *arguments = PARENTS[parent]

    class Same(base):
        def simulate(self, times, rng):
            return super().simulate(times, rng)

    assert (
        Same(SIR, *arguments).final_sizes(8, seed=1).tolist()
        == base(SIR, *arguments).final_sizes(8, seed=1).tolist()
    )


def test_a_simulate_that_cannot_be_run_on_is_refused():
    class Drifting(sirlab.Model):
        whole_people = True

        def simulate(self, times, rng):
            ill = np.full(len(times), 1 + len(times) % 5)
            return Trajectory(times, {"S": 60 - ill, "I": ill, "R": 0 * ill})

    with pytest.raises(ValueError, match=r"another outbreak.*run\(100\)"):
        Drifting(SIR).run()
    with pytest.raises(ValueError, match="does not die out"):
        CoinModel(SIR.replace(gamma=0), dt=64).run()


def test_runs_that_spawn_their_generators_differ_on_any_executor():
    class Spawning(CoinModel):
        def simulate(self, times, rng):
            return Trajectory(times, dict.fromkeys("SIR", [rng.spawn(1)[0].random()]))

    with ThreadPoolExecutor(4) as pool:
        runs = Spawning(SIR).run_many(200, times=[1], seed=7, executor=pool)
    children = [np.random.default_rng(child).spawn(1)[0] for child in np.random.SeedSequence(7).spawn(200)]
    assert runs["I"][:, 0].tolist() == [rng.random() for rng in children]


@each(RULES)
def test_final_sizes_have_the_exact_distribution(kind):
    small = sirlab.sir(1.5, 1, N=6)
    sizes = make(kind, small, dt=0.01).final_sizes(1500, seed=1)
    assert (
        stats.chisquare(np.bincount(sizes)[1:], 1500 * exact.final_size_distribution(small)[1:]).pvalue > 1e-4
    )


@each(RULES)
@pytest.mark.parametrize(
    "epidemic",
    [
        sirlab.sis(0.5, 1, N=30, I0=5),
        sirlab.sirs(0.5, 1, 2, N=30, I0=5),
        sirlab.sir_vital(0.5, 1, 0.2, 30, 5),
    ],
    ids=["SIS", "SIRS", "births"],
)
def test_final_sizes_count_every_infection_when_the_counts_cannot(kind, epidemic):
    model = make(kind, epidemic)
    runs = model.run_many(20, seed=1)
    expected = [5 + run.incidence("S", "I").sum() for run in runs]
    assert model.final_sizes(20, seed=1).tolist() == runs.final_size().tolist() == expected
    assert max(expected) > 8


@each(RULES)
def test_groups_comparisons_and_sliders(kind):
    model = make(kind, SIR.stratify({"young": 30, "old": 30}, [[2, 0], [0, 2]], first_cases="young"))
    run = model.run(seed=1)
    assert (run.group("old").final_size(), run.group("young").final_size() > 6) == (0, True)
    ax = sirlab.compare([sirlab.ODEModel(SIR), make(kind, SIR)], 10, runs=5, seed=1)
    assert kind in " ".join(text.get_text() for text in ax.get_legend().get_texts())
    assert "beta=0.9" in repr(sirlab.explore(make(kind, SIR), 10, runs=3))


def test_a_rule_is_given_plain_numbers_that_it_cannot_spoil():
    seen = []

    class Watching(TauLeapModel):
        def moves(self, state, rates, dt, rng):
            seen.append((state, rates, dt))
            return np.zeros(2)

    Watching(SIR.replace(beta=Schedule({0: 0.9, 0.25: 0})), dt=1).run(1)
    assert seen == [
        ((54, 6, 0), pytest.approx((4.86, 1.8)), 0.25),
        ((54, 6, 0), pytest.approx((0, 1.8)), 0.75),
    ]
    assert {type(count) for count in seen[0][0]} == {int}


@pytest.mark.parametrize("whole_people", [True, False])
def test_moves_that_exceed_a_compartment_are_shared_between_its_exits(whole_people):
    forks = Epidemic([Flow("I", "A", "I"), Flow("I", "B", "I")], {}, {"I": 100, "A": 0, "B": 0})
    rule = {"whole_people": whole_people, "moves": lambda *_: [300, 100]}
    runs = type("Greedy", (sirlab.SteppedModel,), rule)(forks, dt=1).run_many(200, 1, seed=1)
    assert (runs["A"] + runs["B"])[:, 1] == pytest.approx(100)
    assert_mean(runs["B"][:, 1], 25, bias=1e-9)


def test_a_whole_person_moves_only_once_in_a_step():
    class Hasty(TauLeapModel):
        def moves(self, state, rates, dt, rng):
            return [1000, 1000]

    assert counts(Hasty(SIR, dt=1).run(2)).tolist() == [[54, 6, 0], [0, 54, 6], [0, 0, 60]]


def test_a_students_euler_maruyama_is_the_built_in_one():
    class Mine(sirlab.SteppedModel):
        def moves(self, state, rates, dt, rng):
            return [rate * dt + math.sqrt(rate * dt) * rng.normal() for rate in rates]

    assert same(Mine(SIR, 0.1).run_many(9, 40, seed=1), sirlab.SDEModel(SIR, 0.1).run_many(9, 40, seed=1))


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (None, "a finite number for each flow.*S -> I"),
        (3, "for each flow"),
        ([1], "for each flow"),
        ([1, 1, 1], "for each flow"),
        ([1, math.nan], "finite"),
        ({0: 5, 1: 5}, "for each flow"),
        ([0.5, 1], "whole number"),
        ([-1, 1], "0 or more"),
    ],
)
def test_moves_that_make_no_sense_are_named(answer, message):
    with pytest.raises(ValueError, match=f"Mine.moves returned.*{message}"):
        type("Mine", (TauLeapModel,), {"moves": lambda *_: answer})(SIR).run(1)


@pytest.mark.parametrize("answer", [None, 0.5, (1, 0.5), (-1, 0), (math.nan, 0), (1, 2), (1, -1), (1, 0)])
def test_an_event_that_makes_no_sense_is_named(answer):
    with pytest.raises(ValueError, match="Mine.next_event returned"):
        type("Mine", (sirlab.EventModel,), {"next_event": lambda *_: answer})(SIR.replace(beta=0)).run(9)


@pytest.mark.parametrize(
    ("base", "method"), [(sirlab.SteppedModel, "moves"), (sirlab.EventModel, "next_event")]
)
@running("compiled")
def test_a_subclass_with_no_rule_is_told_what_it_lacks(base, method):
    with pytest.raises(NotImplementedError, match=f"Mine needs a method {method}"):
        type("Mine", (base,), {})(SIR).run(1)


class Slowed(FirstReactionModel):
    def __init__(self, epidemic, factor):
        super().__init__(epidemic)
        self.factor = factor

    def next_event(self, rates, rng):
        wait, flow = super().next_event(rates, rng)
        return self.factor * wait, flow


def test_a_subclass_keeps_its_attributes_in_a_pickle():
    model = Slowed(SIR, 2)
    model.run(1)
    model.factor = 4
    again = pickle.loads(pickle.dumps(model))
    np.testing.assert_allclose(again.run(seed=1).t, 4 * FirstReactionModel(SIR).run(seed=1).t)


@each(["ODE", "DTMC", "BinomialChain", "SDE", "Gillespie", "Individual", "Graph"])
def test_running_a_model_adds_nothing_to_its_pickle(kind):
    model = make(kind, SIR)
    before = pickle.dumps(model)
    repr(model), model.run(3), model.code()
    assert len(pickle.dumps(model)) == len(before)


@each(["ODE", "DTMC", "BinomialChain", "SDE", "Gillespie", "Graph", *RULES])
@pytest.mark.parametrize("function", ["sqrt", "log"])
@pytest.mark.parametrize("how", ["plain", "compiled"])
def test_a_function_of_a_total_that_changes(kind, function, how):
    last = "R" if kind == "Graph" else None
    flows = [Flow("S", "I", f"S*I/{function}(N)/60"), Flow("I", last, ".2*I")]
    epidemic = Epidemic(flows, {}, {"S": 200, "I": 20, "R": 0})
    with running(how):
        run = make(kind, epidemic).run(5, seed=1)
    assert run["S"][-1] < 200 and run.incidence("I", last).sum() > 5
