"""Many flows, with their rates in lines or in a table, against the closed forms of linear flows."""

import numpy as np
import pytest
from model_kinds import assert_mean, counts, each, make, running, same
from scipy.linalg import expm

import sirlab
from sirlab import Epidemic, Flow
from sirlab.engine import rates

TABLES = ["Gillespie", "BinomialChain", "linear", "SDE"]
TOWNS = [f"X{k}" for k in range(7)]
MOVES = np.random.default_rng(1).uniform(0, 0.2, (7, 7)).round(2) * (1 - np.eye(7))
START = np.array([400, 100, 100, 100, 100, 100, 100])


def travel(*more, pace="1"):
    """People move on their own between seven towns."""
    flows = [
        Flow(a, b, f"{MOVES[i, j]}*pace*({pace})*{a}")
        for i, a in enumerate(TOWNS)
        for j, b in enumerate(TOWNS)
        if MOVES[i, j]
    ]
    return Epidemic([*flows, *more], {"pace": 1}, dict(zip(TOWNS, START.tolist(), strict=True)))


@each(TABLES)
@pytest.mark.parametrize(("pace", "clock"), [("1", 2), ("1 + cos(3*t)", 2 + np.sin(6) / 3)])
def test_counts_have_the_exact_mean_and_variance(kind, pace, clock):
    model = make(kind, travel(pace=pace), dt=0.005)
    with running("compiled"):
        runs = model.run_many(1000, times=[2], seed=1)
    probability = expm((MOVES - np.diag(MOVES.sum(axis=1))) * clock)
    for town, mean, variance in zip(
        TOWNS, START @ probability, START @ (probability * (1 - probability)), strict=True
    ):
        assert_mean(runs[town][:, 0], mean, bias=0.3)
        assert_mean((runs[town][:, 0] - mean) ** 2, variance, bias=0.5)


OPEN = travel(Flow(None, "X1", "40"), Flow(None, "X2", "10*t"), *(Flow(X, None, f"{X}/2") for X in TOWNS))


@each(TABLES)
def test_births_and_deaths_give_the_exact_total_plain_or_compiled(kind):
    model = make(kind, OPEN, dt=0.005)
    with running("plain"):
        plain = model.run_many(3, times=[2], seed=1)
    with running("compiled"):
        runs = model.run_many(500, times=[2], seed=1)
    assert same(plain, runs.runs[:3])
    assert_mean(sum(runs[town][:, 0] for town in TOWNS), 960 / np.e + 80, bias=0.7)
    born = runs.incidence(None, "X1") + runs.incidence(None, "X2")
    died = sum(runs.incidence(town, None) for town in TOWNS)
    np.testing.assert_allclose(1000 + born - died, sum(runs[town] for town in TOWNS))


def test_noise_on_a_parameter_reaches_every_flow():
    # With one Wiener process on the common pace, the clock is t + sigma W, to first order in sigma.
    runs = sirlab.SDEModel(travel(), 0.005, noise={"pace": 0.01}).run_many(300, times=[1], seed=1)
    generator = MOVES - np.diag(MOVES.sum(axis=1))
    mean, slope = (START @ expm(generator))[0], (START @ generator @ expm(generator))[0]
    assert_mean((runs["X0"][:, 0] - mean) ** 2, (0.01 * slope) ** 2, bias=0.05)
    assert counts(runs[0]).sum() == pytest.approx(1000)


@each(TABLES)
@pytest.mark.parametrize(("rate", "message"), [("900", "drains X3"), ("X3*(1 - t)", "cannot be negative")])
def test_a_rate_that_makes_no_sense_is_named(kind, rate, message):
    with running("plain"), pytest.raises(ValueError, match=message):
        make(kind, travel(Flow("X3", None, rate)), dt=0.01).run(3, seed=1)


@each(["linear", "SDE"])
def test_a_step_that_is_too_long_is_refused(kind):
    with pytest.raises(ValueError, match="dt = 5 is too long"):
        make(kind, travel(), dt=5).run(10, seed=1)


def towns_with_contacts(count):
    """Each town meets every other, and people travel between all of them."""
    rng = np.random.default_rng(1)
    flows = [Flow("S", "I", "beta*(1 + cos(t)/2)*S*I/N"), Flow("I", "R", "I/2"), Flow(None, "S", "N/50")]
    plain = Epidemic(flows, {"beta": 2 / count}, {"S": 9000, "I": 1000, "R": 0})
    sizes = dict.fromkeys(range(count), 3000)
    return plain.stratify(
        sizes, rng.uniform(0.5, 1.5, (count, count)), moves=rng.uniform(0, 0.05, (count, count))
    )


@each([*TABLES, "TauLeap"])
def test_hundreds_of_flows_follow_the_ode_plain_or_compiled(kind):
    epidemic = towns_with_contacts(8)
    assert len(epidemic.flows) > rates.MOST_FLOWS
    model, ode = make(kind, epidemic, dt=0.005), sirlab.ODEModel(epidemic).run(times=[1])
    with running("compiled"):
        runs = model.run_many(10 if kind == "TauLeap" else 100, times=[1], seed=1)
    with running("plain"):
        assert same([model.run(times=[1], seed=1)], runs.runs[:1])
    for name in "I_0", "I_7", "R", "S_3":
        assert_mean(runs[name][:, 0], ode[name][0], bias=0.004 * ode[name][0])


def test_a_table_gives_the_rates_that_sympy_does():
    epidemic = towns_with_contacts(8).replace(I_3=40, R_5=7)
    seen = []

    class Watching(sirlab.SteppedModel):
        def moves(self, state, found, dt, rng):
            seen.append(found)
            return [0] * len(found)

    Watching(epidemic, dt=1).run(2)
    np.testing.assert_allclose(
        seen[1], [epidemic.value(flow.rate, t=1) for flow in epidemic.flows], rtol=1e-12
    )


@pytest.mark.parametrize("how", ["plain", "compiled"])
def test_flows_that_share_a_rate_each_get_their_own_part_of_it(how):
    towns = [f"X{k}" for k in range(80)]
    births = [Flow(None, X, "1 + cos(t)") for X in towns]
    moves = [Flow("A", X, f"{k + 1}*A/3240") for k, X in enumerate(towns)]  # their rates add up to A
    epidemic = Epidemic([*births, *moves], {}, {"A": 3240} | dict.fromkeys(towns, 0))
    assert len(epidemic.flows) > rates.MOST_FLOWS
    with running(how):
        runs = sirlab.GillespieModel(epidemic).run_many(60, times=[2], seed=1)
    assert_mean(sum(runs.incidence(None, X)[:, 0] for X in towns), 80 * (2 + np.sin(2)))
    for k in 0, 1, 40, 79:
        assert_mean(runs.incidence("A", towns[k])[:, 0], (k + 1) * (1 - np.exp(-2)))
