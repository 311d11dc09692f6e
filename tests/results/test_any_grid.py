"""A summary is the same whichever rows were asked for, or it is refused."""

import pickle

import networkx as nx
import numpy as np
import pytest

import sirlab
import sirlab.limits
from sirlab import Epidemic, Flow, GillespieModel, ODEModel, Trajectory, exact

FLU = sirlab.sir(1.66, 0.44, N=763)
SMALL = FLU.replace(N=100, I0=10)
MODELS = {
    "gillespie": GillespieModel(SMALL),
    "groups": GillespieModel(SMALL.stratify({"a": 40, "b": 60})),
    "graph": sirlab.GraphModel(SMALL, nx.circulant_graph(100, range(1, 9))),
    "chain": sirlab.BinomialChainModel(SMALL, 0.25),
    "individual": sirlab.IndividualModel(SMALL, 0.25, {"I": 2}),
    "sde": sirlab.SDEModel(SMALL, 0.02),
    "dtmc": sirlab.DTMCModel(SMALL, 0.25),
    "rk4": ODEModel(SMALL, "rk4", 0.25),
}


class Halves(sirlab.Model):
    stochastic = False

    def simulate(self, times, rng):
        return sirlab.DTMCModel(self.epidemic, 0.5).run(times[-1])


@pytest.mark.parametrize("name", MODELS)
def test_two_rows_say_what_every_row_says(name):
    every, ends = MODELS[name].run(50, seed=(1, 1)), MODELS[name].run_many(2, times=[0, 50], seed=1)
    row = every["I"].argmax()
    for run in ends[1], pickle.loads(pickle.dumps(ends))[1], every.at([0, 25, 50]):
        assert run.peak() == (every.t[row], every["I"][row])
        assert run.duration() == every.t[np.flatnonzero(every["I"] >= 0.5)[-1] + 1]
    assert ends[1].at(3) == every.at(3) and ends.at(3)["S"][1] == every.at(3)["S"]
    assert list(ends[1].at([2, 4]).incidence("S", "I")) == list(every.at([2, 4]).incidence("S", "I"))


def test_so_they_do_for_a_group_and_for_a_model_of_ones_own():
    model = MODELS["groups"]
    every, ends = model.run(50, seed=1).group("a"), model.run(times=[0, 50], seed=1).group("a")
    assert (ends.peak().count, ends.at(3)) == (every["I"].max(), every.at(3))
    assert Halves(SMALL).run(times=[0, 50]).peak() == sirlab.DTMCModel(SMALL, 0.5).run(50).peak()


@pytest.mark.parametrize("grid", [{"t_end": 14}, {"t_end": 5000}, {"times": [0, 60]}])
def test_the_ODE_peaks_where_the_formula_says(grid):
    run = ODEModel(FLU).run(**grid)
    assert tuple(run.peak()) == pytest.approx(tuple(exact.peak(FLU)), rel=1e-6)
    assert run.at(6.3) == pytest.approx(ODEModel(FLU).run(times=[6.3]).at(6.3), rel=1e-6)


def test_the_ODE_ends_where_the_formula_says():
    run = ODEModel(sirlab.sir(0, 0.5, I0=100)).run(times=[0, 1000])
    assert run.duration() == pytest.approx(np.log(200) / 0.5, abs=0.03)


def test_peaks_of_a_long_ensemble():
    peaks = GillespieModel(FLU).run_many(40, 1000, seed=1).major().peak().count
    assert np.median(peaks) == pytest.approx(303, abs=4 * 1.25 * peaks.std() / len(peaks) ** 0.5)


def test_a_peak_before_the_first_row_is_refused():
    with pytest.raises(ValueError, match="Put 0 in times"):
        ODEModel(FLU).run(times=[10, 20]).peak()


def test_outbreaks_that_are_still_growing_are_not_called_minor():
    model = GillespieModel(sirlab.sir(0.3, 0.2, N=1e5, I0=10))
    with pytest.raises(ValueError, match="not yet decided.*later t_end"):
        model.run_many(50, 30, seed=1).major()
    assert len(model.run_many(10, 400, seed=1).major()) >= 8  # each is major with probability 0.98
    with pytest.raises(ValueError, match="1 of 1 outbreaks are not yet decided"):
        sirlab.Ensemble([Trajectory([0, 1], {"S": [99, 98], "I": [1, 2]})]).major()


def test_a_few_late_outbreaks_are_judged_by_what_they_become():
    model = GillespieModel(FLU)
    early, finished = model.run_many(200, times=[0, 7], seed=1), model.run_many(200, seed=1)
    assert [run.seed for run in early.major()] == [run.seed for run in finished.major()]
    assert early.major().final_size().min() < 77


def test_outbreaks_that_are_dying_out_are_minor():
    runs = GillespieModel(sirlab.sir(0.1, 0.2, N=1e5, I0=10)).run_many(20, 5, seed=1)
    assert runs["I"][:, -1].any() and len(runs.major()) == 0


def test_a_major_outbreak_is_judged_by_those_who_can_be_infected():
    runs = GillespieModel(sirlab.sir(40, 1, N=4000, I0=10).replace(S0=300)).run_many(9, seed=1)
    assert runs.final_size().min() > 200 and len(runs.major()) == 9


@pytest.mark.parametrize("kind", [GillespieModel, sirlab.BinomialChainModel])
def test_immunity_goes_on_waning_after_the_last_case(kind):
    model = kind(sirlab.sirs(0.1, 0.5, 0.1, N=100, I0=50))
    run = model.run(seed=1)
    assert run["R"][-1] > 10 and run.at(500)["R"] == 0
    runs = model.run_many(6, seed=1)
    assert (runs["R"] == model.run_many(6, times=[*runs.t, 999], seed=1)["R"][:, :-1]).all()
    with pytest.raises(ValueError, match="covers only"):
        Trajectory(run.t, {name: run[name] for name in "SIR"}, epidemic=run.epidemic).at(500)


def test_infection_from_outside_can_start_again():
    flows = [Flow("S", "I", "S/1000"), Flow("I", "R", "I")]
    run = GillespieModel(Epidemic(flows, {}, {"S": 20, "I": 1, "R": 0})).run(seed=1)
    assert run.at(1e5) == {"S": 0, "I": 0, "R": 21}


def test_a_group_is_not_over_while_another_can_reach_it():
    towns = FLU.replace(I0=20).stratify({"a": 700, "b": 63}, [[1, 1e-4], [1e-4, 1]])
    with pytest.raises(ValueError, match="not over"):
        GillespieModel(towns).run(3, seed=1).group("b").duration()


def test_a_pickle_with_no_model_keeps_its_peak_and_refuses_the_rest():
    run = MODELS["individual"].run(times=[0, 50], seed=1)
    stored = pickle.loads(pickle.dumps(run))
    assert stored.peak("R") == run.peak("R")
    with pytest.raises(ValueError, match="Run the model again"):
        stored.at(3)


def test_a_subclass_is_asked_for_more_rows_unless_they_are_its_steps():
    class Bell(sirlab.Model):
        stochastic = False

        def simulate(self, times, rng):
            return Trajectory(times, {"I": 100 * np.exp(-((times - 13) ** 2) / 20)})

    class Walk(sirlab.Model):
        def simulate(self, times, rng):
            return Trajectory(times, {"I": rng.integers(1, 99, len(times))})

    decay = Epidemic([Flow("I", None, "I")], {}, {"I": 1})
    bell, walk = (kind(decay).run(times=[0, 10, 20, 60], seed=1) for kind in (Bell, Walk))
    assert [*bell.peak(), bell.at(13)["I"], bell.duration(0.5)] == pytest.approx(
        [13, 100, 100, 23.3], abs=0.02
    )
    assert (walk.peak().count, walk.at(13)) == (walk["I"].max(), walk.at(10))


def test_a_run_too_long_to_play_again_says_so_and_can_still_be_stored(monkeypatch):
    run = GillespieModel(FLU.replace(I0=50)).run(times=[0, 30], seed=1)
    monkeypatch.setattr(sirlab.limits, "MAX_NUMBERS", 1000)
    with pytest.raises(ValueError, match=r"run\['I'\].max"):
        run.peak()
    assert pickle.loads(pickle.dumps(run)).final_size() == run.final_size()
