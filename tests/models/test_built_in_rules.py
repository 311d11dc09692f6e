"""The built-in rules: what `code()` shows, and that it is what runs."""

import ast
import inspect
import math
import sys
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
from model_kinds import KINDS, LOOPS, CoinModel, assert_mean, counts, each, make, running, same
from scipy import stats

import sirlab
from sirlab import Epidemic, Flow, Schedule
from sirlab.engine.sampling import leavers
from sirlab.models import gillespie
from sirlab.models.base import arguments_of

SIR = sirlab.sir(0.9, 0.3, N=60, I0=6)


@each([*KINDS, "euler", "rk4", "Coin"])
def test_every_model_shows_python(kind):
    code = make(kind, SIR).code()
    assert any(isinstance(node, ast.FunctionDef) for node in ast.parse(str(code)).body)
    assert code._repr_markdown_() == f"```python\n{str(code).rstrip()}\n```"


@each(["DTMC", "BinomialChain", "SDE", "Gillespie", "Graph", "Individual"])
def test_a_copy_of_the_code_that_is_shown_gives_the_run_of_the_model(kind):
    """The copy is a user's own rule, so it runs as plain Python, on an ordinary Generator."""
    model = make(kind, SIR)
    shown = {**vars(sys.modules[type(model).__module__]), **vars(gillespie), "__name__": "notebook"}
    exec(model.code(), shown)
    names = [node.name for node in ast.parse(model.code()).body if hasattr(model, node.name)]
    copy = type("Copy", (type(model),), {name: shown[name] for name in names})(**arguments_of(model))
    assert names[0] in ("moves", "next_event")
    with running("compiled"):
        assert same(model.run_many(3, 9, seed=1), copy.run_many(3, 9, seed=1))


def test_the_rates_that_are_shown_are_the_epidemics():
    shown = {}
    exec(sirlab.GillespieModel(SIR).code(), shown)
    assert shown["find_rates"]((54, 6, 0), (0.9, 0.3, 60), 0) == pytest.approx((4.86, 1.8))


@pytest.mark.parametrize(("uniform", "flow"), [(0, 1), (0.49, 1), (0.5, 3), (0.99, 3)])
def test_gillespies_rule_makes_the_events_worked_by_hand(uniform, flow):
    rng = SimpleNamespace(random=iter([1 - math.exp(-2), uniform]).__next__)
    assert sirlab.GillespieModel(SIR).next_event([0, 2, 0, 2, 0], rng) == (pytest.approx(0.5), flow)


@each(["DTMC", "BinomialChain", "SDE", "Individual"])
def test_a_step_can_be_tried_by_hand(kind):
    model, rng = make(kind, SIR), np.random.default_rng(1)
    moved = np.array([model.moves((5000, 600, 0), (0, 180), 0.01, rng) for _ in range(300)])
    assert not moved[:, 0].any()
    assert_mean(moved[:, 1], 1.8, bias=0.003)


def test_a_subclass_shows_its_own_simulate():
    class Renamed(sirlab.GillespieModel):
        pass

    assert ast.dump(ast.parse(str(CoinModel(SIR).code()))) == ast.dump(
        ast.parse(inspect.getsource(CoinModel.simulate).replace("\n    ", "\n").lstrip())
    )
    assert Renamed(SIR).code() == sirlab.GillespieModel(SIR).code()


def test_a_model_whose_source_is_gone_says_so():
    namespace = {"__name__": "typed_at_a_prompt", "Model": sirlab.Model}
    exec("class Mine(Model):\n    def simulate(self, times, rng): pass", namespace)
    with pytest.raises(ValueError, match="did not keep the source"):
        namespace["Mine"](SIR).code()


@each(LOOPS)
def test_other_numbers_need_no_other_loop(kind):
    assert make(kind, SIR).code() == make(kind, SIR.replace(beta=0, gamma=2, N=90), dt=0.1).code()


def named(S, I, R, beta, gamma):
    flows = [Flow(S, I, f"{beta}*(1 + sin(t)/2)*{S}*{I}/N"), Flow(I, R, f"{gamma}*{I}")]
    return Epidemic(flows, {beta: 0.9, gamma: 0.3}, {S: 54, I: 6, R: 0}, infected=[I])


@each([*LOOPS, "rk4"])
def test_a_users_names_never_clash_with_the_loops_own(kind):
    model = make(kind, named("S", "I", "R", "beta", "gamma"))
    expected = counts(model.run(times=[2, 5, 9], seed=1))
    own = {node.id for node in ast.walk(ast.parse(str(model.code()))) if isinstance(node, ast.Name)}
    names = sorted(own - {"t", "N", "sin", "sqrt", "min", "max", "log", "exp"}) + [
        "lambda",
        "lambda_",
        "in",
        "β",
        "__debug__",
    ]
    with running("plain"):
        for first in range(len(names)):  # each name takes each of the five places
            five = (names * 2)[first : first + 5]
            found = counts(make(kind, named(*five)).run(times=[2, 5, 9], seed=1))
            np.testing.assert_allclose(found, expected, rtol=1e-9, err_msg=str(five))


AWKWARD = Epidemic(
    [
        Flow("S", "I", "beta*(1 + cos(t)/2)*S*I^1.1/N"),
        Flow("S", "R", "0.05*S if 2 < t < 4 else 0"),
        Flow("I", "R", "I*exp(-I/50)/3"),
        Flow("I", "S", "I*min(0.2, sqrt(1 + t)/9)"),
    ],
    {"beta": Schedule({0: 1.5, 3: 0.6})},
    {"S": 180, "I": 20, "R": 0},
)
MODELS = {
    **{kind: make(kind, AWKWARD) for kind in [*LOOPS, "DTMC", "linear"]},
    **{f"{kind} with births": make(kind, sirlab.sir_vital(2, 0.5, 0.1, 300, 9)) for kind in LOOPS[:3]},
    "noise on beta": sirlab.SDEModel(SIR, noise={"beta": 0.3}),
    "lists, with seasons": make("Graph", named("S", "I", "R", "beta", "gamma")),
    "weights": sirlab.GraphModel(sirlab.sir(2, 0.3, 34, 3), nx.karate_club_graph(), weight="weight"),
}


@pytest.mark.parametrize("name", MODELS)
def test_a_seed_gives_one_result_plain_or_compiled(name):
    with running("plain"):
        plain = MODELS[name].run_many(5, 12, seed=1), [MODELS[name].run(12, seed=2)]
    with running("compiled"):
        assert same(plain[0], MODELS[name].run_many(5, 12, seed=1))
        assert same(plain[1], [MODELS[name].run(12, seed=2)])


@pytest.mark.parametrize(("people", "exposure"), [(1, 0.7), (3, 1.5), (40, 0.05), (10**9, 3e-9), (20, 0.5)])
def test_leavers_are_binomial(people, exposure):
    rng, draws = np.random.default_rng(1), 40_000
    sample = np.array([leavers(rng, float(people), exposure) for _ in range(draws)])
    at_most = stats.binom.cdf(np.arange(12), people, -math.expm1(-exposure))
    found = (sample[:, None] <= np.arange(12)).mean(axis=0)
    assert (abs(found - at_most) <= 4 * np.sqrt(at_most * (1 - at_most) / draws) + 1 / draws).all()
