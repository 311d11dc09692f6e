"""Bad input, and requests past a limit, get an error that says what to do."""

import re
import tracemalloc

import networkx as nx
import numpy as np
import pytest
from model_kinds import KINDS, OPEN, WHOLE, counts, each, make, vaccination

import sirlab
from sirlab import Epidemic, Flow, Schedule, limits

SIR = sirlab.sir(0.9, 0.3, N=60, I0=6)
ENDEMIC = sirlab.sis(3, 1, N=300, I0=100)
STEPPED = ["DTMC", "BinomialChain", "SDE", "Individual", "TauLeap", "euler"]
LINEAR = ["DTMC", "linear", "SDE", "euler"]  # those whose probabilities are rate times dt


@each(KINDS)
def test_bad_arguments(kind):
    model = make(kind, SIR)
    for arguments, message in [
        ({"t_end": -1}, "t_end must be more than 0"),
        ({"t_end": np.inf}, "t_end must be a finite"),
        ({"t_end": "10"}, "t_end must be a number"),
        ({"times": []}, "times must be a list"),
        ({"times": [2, 1]}, "rising order"),
        ({"times": [0, np.nan]}, "times must be finite"),
        ({"t_end": 1, "times": [0, 2]}, "past t_end"),
        ({"t_end": 1, "seed": -1}, "seed must be"),
        ({"t_end": 1, "seed": 0.5}, "seed must be"),
        ({"t_end": 1, "runs": 0}, "runs must be 1 or more"),
        ({"t_end": 1, "runs": 2.5}, "runs must be a whole"),
        ({"t_end": 1, "workers": 0}, "workers must be 1 or more"),
        ({"t_end": 1, "executor": "dask"}, "executor must be"),
    ]:
        with pytest.raises(ValueError, match=message):
            model.run_many(**{"runs": 2} | arguments)
    with pytest.raises(ValueError, match="runs an Epidemic"):
        model.replace(epidemic="sir")


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: sirlab.DTMCModel(SIR, dt=0), "dt must be more than 0"),
        (lambda: sirlab.ODEModel(SIR, "rk45"), "Did you mean 'rk4'"),
        (lambda: sirlab.ODEModel(SIR, "euler"), "needs a step"),
        (lambda: sirlab.ODEModel(SIR, dt=1), "chooses its own steps"),
        (lambda: sirlab.BinomialChainModel(SIR, probability="exp"), "exponential, linear"),
        (lambda: sirlab.BinomialChainModel.reed_frost(1.5, 3), "between 0 and 1"),
        (lambda: sirlab.SDEModel(SIR, noise=0.1), "noise names parameters"),
        (lambda: sirlab.SDEModel(SIR, noise={"betta": 0.1}), "Did you mean 'beta'"),
        (lambda: sirlab.SDEModel(SIR, noise={"beta": -1}), "0 or more"),
        (lambda: sirlab.SDEModel(SIR, shared_noise=True), "noise on parameters"),
        (lambda: sirlab.SDEModel(vaccination("S/d", d=2), noise={"d": 1}), "linear"),
        (lambda: sirlab.SDEModel(vaccination("S", d=2), noise={"d": 1}), "multiplies no rate"),
        (lambda: sirlab.ODEModel(SIR).run(), "needs t_end"),
        (lambda: sirlab.SDEModel(SIR).final_sizes(2), "needs t_end"),
        (lambda: sirlab.GillespieModel(vaccination("S")).run(), "no infected compartment"),
    ],
)
def test_bad_settings(attempt, message):
    with pytest.raises(ValueError, match=message):
        attempt()


@each(WHOLE)
def test_half_a_person(kind):
    with pytest.raises(ValueError, match="whole people.*59.5"):
        make(kind, sirlab.sir(1, 1, N=60, I0=0.5))


@each([*KINDS, "euler", "rk4"])
@pytest.mark.parametrize(
    "epidemic",
    [
        vaccination("0.01*(3 - t)*S"),
        vaccination("1e-6*(3 - t)*S"),
        vaccination("(v - 0.1)*S", v=Schedule({0: 0.2, 3: 0})),
        vaccination("(v - 0.1)*(2 + sin(t))*S", v=Schedule({0: 0.2, 3: 0})),
    ],
    ids=["with time", "slightly", "by schedule", "by both"],
)
def test_a_rate_that_turns_negative(kind, epidemic):
    with pytest.raises(ValueError, match="S -> V.*cannot be negative"):
        make(kind, epidemic).run(10, seed=1)


@each([*KINDS, "euler"])
def test_a_rate_that_becomes_undefined(kind):
    with pytest.raises(ValueError, match="S -> V.*root of a negative"):
        make(kind, vaccination("0.01*sqrt(3 - t)*S")).run(10, seed=1)


@each([*OPEN, "euler", "rk4", "linear"])
def test_a_rate_that_drains_an_empty_compartment(kind):
    with pytest.raises(ValueError, match="S -> V.*drains S"):
        make(kind, vaccination(7, people=20)).run(50, seed=1)


@each([*LINEAR, "rk4"])
@pytest.mark.parametrize(
    ("epidemic", "flow"),
    [
        (sirlab.sir(0.1, 7, I0=100), "I -> R"),
        (sirlab.sir(9, 0.1, I0=100), "S -> I"),
        (sirlab.sir(0.1, Schedule({0: 7, 5: 30}), I0=900), "I -> R"),
        (
            Epidemic([Flow("S", "I", "0.012*S*I"), Flow("I", "R", "I/10")], {}, {"S": 900, "I": 100, "R": 0}),
            "S -> I",
        ),
        (vaccination("(4 + t)*S"), "S -> V"),
    ],
)
def test_a_step_too_long_names_the_flow_and_a_safe_dt(kind, epidemic, flow):
    with pytest.raises(ValueError, match=f"dt = 1 is too long.*{flow}") as error:
        make(kind, epidemic, dt=1).run(10, seed=1)
    safe = float(re.search(r"([\d.e-]+)\.$", str(error.value))[1])
    assert safe > 0.01
    assert counts(make(kind, epidemic, dt=safe).run(10, seed=1)).min() >= 0


def test_the_safe_dt_is_the_largest_and_looks_ahead_with_no_t_end():
    model = make("linear", sirlab.sir(0.1, Schedule({0: 2, 500: 4})), dt=1)
    with pytest.raises(ValueError, match=r"is 2, .* largest safe dt is 0\.5\."):
        model.run(10)
    with pytest.raises(ValueError, match=r"largest safe dt is 0\.25\."):
        model.run()


@each(["DTMC", "euler"])
def test_no_dt_is_called_safe_when_none_is(kind):
    with pytest.raises(ValueError, match=r"No dt is sure to be safe.*min\(rate, S\)"):
        make(kind, vaccination("7 if S > 0 else 0", people=20), dt=1).run(50)


def refused_at_once(attempt, message):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=message):
            attempt()
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


@each(STEPPED)
def test_too_many_steps_or_rows(kind):
    model = make(kind, SIR, dt=1e-9)
    refused_at_once(lambda: model.run(100), "rows.*Ask for fewer rows")
    refused_at_once(lambda: model.run(times=[100]), "steps.*longer dt")


@each(KINDS)
def test_too_many_runs(kind):
    model = make(kind, SIR)
    refused_at_once(lambda: model.run_many(10**9, 1), "runs is 1,000,000,000.*batches")
    if model.stochastic:
        refused_at_once(lambda: model.run_many(10**6, 100), "rows.*fewer runs")


@each(["BinomialChain", "SDE", "Gillespie", "Graph"])
def test_too_much_work_over_an_ensemble(kind):
    with pytest.raises(ValueError, match="1,000,000 runs would take.*fewer or shorter runs"):
        make(kind, ENDEMIC).run_many(10**6, times=[1e6], seed=1)


@each(WHOLE)
def test_too_many_rows_as_they_arrive(kind, monkeypatch):
    monkeypatch.setattr(limits, "MAX_NUMBERS", 5000)
    for attempt in (make(kind, ENDEMIC).run, lambda: make(kind, SIR).run_many(500, seed=1)):
        with pytest.raises(ValueError, match="rows.*final_sizes"):
            attempt()


@each(["Gillespie", "FirstReaction", "Graph"])
def test_too_many_events(kind, monkeypatch):
    monkeypatch.setattr(limits, "MAX_EVENTS", 10**6)
    with pytest.raises(ValueError, match="too many events.*BinomialChainModel"):
        make(kind, ENDEMIC).run(times=[1e9], seed=1)


@each(WHOLE)
def test_an_endemic_run_needs_an_end(kind, monkeypatch):
    if kind == "TauLeap":
        monkeypatch.setattr(limits, "ENDEMIC_STEPS", 10**5)
    with pytest.raises(ValueError, match=r"does not die out.*run\(100\)"):
        make(kind, ENDEMIC).final_sizes(1000, seed=1, workers=1)


@pytest.mark.parametrize("graph", [nx.complete_graph(300), nx.cycle_graph(300)], ids=["dense", "sparse"])
def test_an_endemic_run_on_any_graph_needs_an_end(graph, monkeypatch):
    monkeypatch.setattr(limits, "ENDEMIC_EVENTS", 10**5)
    with pytest.raises(ValueError, match="does not die out"):
        sirlab.GraphModel(ENDEMIC.replace(beta=20), graph).run(seed=1)


@each(WHOLE)
def test_an_infection_that_nobody_leaves_needs_an_end(kind, monkeypatch):
    monkeypatch.setattr(limits, "ENDEMIC_STEPS", 1000)
    with pytest.raises(ValueError, match="does not die out"):
        make(kind, SIR.replace(gamma=0)).run(seed=1)


@each([*OPEN, "euler"])
def test_exploding_births(kind, monkeypatch):
    monkeypatch.setattr(limits, "MAX_EVENTS", 10**6)
    epidemic = Epidemic([Flow(None, "S", "3*S"), Flow("S", None, "0.9*S")], {}, {"S": 100})
    with pytest.raises(ValueError, match="grow|too many events|people"):
        make(kind, epidemic, dt=1).run(times=[2000], seed=1)


@pytest.mark.parametrize("N", [1, 1.01])
def test_demographic_noise_on_proportions_is_refused(N):
    shares = sirlab.sir(0.5, 0.25, N=N, I0=0.01)
    with pytest.raises(ValueError, match="proportions.*N=1000.*noise="):
        sirlab.SDEModel(shares)
    assert sirlab.SDEModel(shares, noise={"beta": 0.001}).run(200, seed=1).final_size() > 0.7
