"""Summaries and tables of hand-made and simulated runs."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import sirlab
from sirlab import Ensemble, GillespieModel, ODEModel, Trajectory

BIG = Trajectory([0, 1, 2, 3, 4], {"S": [9, 7, 4, 4, 4], "I": [1, 3, 5, 2, 0], "R": [0, 0, 1, 4, 6]})
SMALL = Trajectory([0, 1], {"S": [9, 9], "I": [1, 0], "R": [0, 1]})
BOTH = Ensemble([BIG, SMALL])


def test_summaries_of_one_run():
    assert (BIG.peak(), BIG.peak("R"), BIG.final_size(), BIG.duration()) == ((2, 5), (4, 6), 6, 4)
    assert BIG.duration(below=3) == 3
    assert BIG.incidence("S", "I").tolist() == [0, 2, 3, 0, 0]
    assert BIG.incidence("I", "R").tolist() == [0, 0, 1, 3, 2]
    assert BIG.to_frame().iloc[2].to_dict() == {"t": 2, "S": 4, "I": 5, "R": 1}


def test_whole_counts_jump_and_others_follow_a_line():
    assert BIG.at(1.9) == {"S": 7, "I": 3, "R": 0}
    assert BIG.at([2, 100])["R"].tolist() == [1, 6]
    assert Trajectory([0, 2], {"I": [0.5, 1.5]}).at(1) == {"I": 1}
    assert Trajectory([0, 3 * 0.1, 1], {"I": [1, 2, 3]}).at(0.3) == {"I": 2}


def test_new_cases_are_the_fall_in_S_when_R_is_left_out():
    assert Trajectory(BIG.t, {"S": BIG["S"], "I": BIG["I"]}).final_size() == 6


def test_an_outbreak_that_is_still_going_has_no_duration():
    with pytest.raises(ValueError, match="not over at t = 2"):
        BIG.at([0, 2]).duration()
    with pytest.raises(ValueError, match="1 of 2 outbreaks"):
        BOTH.at([0, 1, 2]).duration()


def test_finished_runs_still_count():
    assert BOTH["R"].tolist() == [[0, 0, 1, 4, 6], [0, 1, 1, 1, 1]]
    assert BOTH.mean()["I"].tolist() == BOTH.median()["I"].tolist() == [1, 1.5, 2.5, 1, 0]
    assert BOTH.quantile(0.25)["I"][2] == 1.25
    assert BOTH.at(2.5)["I"].tolist() == [5, 0]
    assert BOTH.incidence("S", "I").sum(axis=1).tolist() == [5, 0]


def test_summaries_of_each_run():
    assert np.array(BOTH.peak()).tolist() == [[2, 0], [5, 1]]
    assert BOTH.final_size().tolist() == [6, 1]
    assert BOTH.major().runs == (BIG,)
    assert "I" in BOTH and "X" not in BOTH
    table = BOTH.to_frame()
    assert list(table) == ["run", "t", "S", "I", "R"]
    assert table.iloc[-1].tolist() == [1, 1, 9, 0, 1]


def test_no_major_outbreak_is_an_empty_ensemble():
    none = BOTH.major(threshold=6)
    assert (len(none), none["I"].shape, none.final_size().size, none.to_frame().shape) == (
        0,
        (0, 5),
        0,
        (0, 5),
    )
    for summary in (none.mean, none.median, none.time_bins, none.plot):
        with pytest.raises(ValueError, match="none of the outbreaks was major"):
            summary()


def test_the_mean_of_runs_that_end_at_different_times():
    runs = GillespieModel(sirlab.sir(0, 1, N=5)).run_many(2000, seed=1)
    p = np.exp(-2)
    assert runs.at([2]).mean()["I"][0] == pytest.approx(p, abs=4 * np.sqrt(p * (1 - p) / 2000))


def test_the_ODE_meets_the_final_size_relation_and_the_peak_formula():
    run = ODEModel(sirlab.sir(0.5, 0.2)).run(times=np.linspace(0, 300, 3001))
    assert 1000 - run.final_size() == pytest.approx(999 * np.exp(-2.5 * run.final_size() / 1000))
    assert run.peak().count == pytest.approx(1000 - 400 * (1 + np.log(999 / 400)), rel=1e-4)


def test_pickled_runs_keep_their_flows_and_stay_read_only():
    runs = GillespieModel(sirlab.sis(2, 1, N=30, I0=5)).run_many(4, 10, seed=2)
    copies = Ensemble(pickle.loads(pickle.dumps(run)) for run in runs)
    assert copies.mean().final_size() == pytest.approx(runs.final_size().mean())
    assert runs.final_size().max() > 30  # reinfections count again
    assert pickle.loads(pickle.dumps(runs)).to_frame().equals(runs.to_frame())
    with pytest.raises(ValueError, match="read-only"):
        copies[0]["I"][0] = 0


SLIPS = {
    "Did you mean 'I'": lambda: BIG["i"],
    "2 numbers, one for each time": lambda: Trajectory([0, 1], {"I": [1]}),
    "I is nan at t = 1": lambda: Trajectory([0, 1], {"I": [1, np.nan]}),
    "rising order": lambda: Trajectory([1, 0], {"I": [1, 1]}),
    "t is time": lambda: Trajectory(BIG.t, BIG.to_frame()),
    "covers only 0 to 2": lambda: BIG.at([0, 2]).at(3),
    "no flow": lambda: BIG.incidence("S", "R"),
    "Counts of I alone": Trajectory([0, 1], {"I": [1, 5]}).final_size,
    "Counts of S, I, V alone": Trajectory([0, 1], {"S": [9, 0], "I": [1, 1], "V": [0, 9]}).final_size,
    "undo others": Trajectory([0, 1, 2], {"S": [9, 8, 9], "I": [1, 2, 1]}).final_size,
    "between 0 and 1": lambda: BOTH.quantile(90),
    "at least one run": lambda: Ensemble([]),
    "choose several runs": lambda: BOTH[BOTH.final_size() > 2],
}


@pytest.mark.parametrize("advice", SLIPS)
def test_a_slip_gets_advice(advice):
    with pytest.raises(ValueError, match=advice):
        SLIPS[advice]()


def test_bins_medians_and_quantiles_equal_igraphs():
    igraph = json.loads(Path(__file__).with_name("igraph_bins.json").read_text(encoding="utf-8"))
    runs = Ensemble(Trajectory(run["times"], {c: run[f"N{c}"] for c in "SIR"}) for run in igraph["runs"])
    pairs = [
        (runs.time_bins(), igraph["time_bins_middle"]),
        (runs.time_bins(middle=False), igraph["time_bins_boundaries"]),
        *((runs.binned_median()[c], igraph["median"][f"N{c}"]) for c in "SIR"),
        *((runs.binned_quantile("I", q), igraph["quantile_NI"][str(q)]) for q in (0.1, 0.9)),
    ]
    for ours, theirs in pairs:
        np.testing.assert_allclose(ours, np.array(theirs, dtype=float), rtol=1e-12)


@pytest.mark.parametrize(
    ("times", "boundaries", "medians"),
    [
        (range(9), [0, 4, 8], [3, 7.5]),
        ([0], [0, 0], [1]),
        ([0, 0, 0, 0, 2], [0, 2], [3]),
        ([0, 1, 9, 10], [0, 10], [2.5]),
    ],
    ids=["two bins", "one row", "no spread", "too few boundaries"],
)
def test_small_cases_of_bins(times, boundaries, medians):
    runs = Ensemble([Trajectory(times, {"I": np.arange(len(times)) + 1})])
    assert runs.time_bins(middle=False).tolist() == boundaries
    assert runs.binned_median()["I"].tolist() == medians
