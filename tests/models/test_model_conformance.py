"""What every Model promises, the package's seven and a student's own alike."""

import pickle

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from model_kinds import KINDS, OPEN, RANDOM, WHOLE, CoinModel, assert_mean, counts, each, make, same

import sirlab
from sirlab import Epidemic, Flow, Model

ALL = [*KINDS, "Coin"]
SIR = sirlab.sir(0.9, 0.3, N=60, I0=6)
EPIDEMICS = {
    "sir": SIR,
    "sis": sirlab.sis(0.9, 0.3, N=60, I0=6),
    "seir": sirlab.seir(0.9, 0.5, 0.3, N=60, I0=6),
    "typed": Epidemic(
        [
            Flow("well", "ill", "lambda*well*(ill + E/2)/N"),
            Flow("ill", "E", "mu*ill"),
            Flow("ill", "gone", "gamma*ill"),
            Flow("E", "well", "sigma*E"),
        ],
        {"lambda": 0.9, "mu": 0.2, "gamma": 0.1, "sigma": 0.4},
        {"well": 50, "ill": 8, "E": 2, "gone": 0},
        infected=["ill", "E"],
    ),
}
VITAL = sirlab.sir_vital(0.9, 0.3, 0.1, N=60, I0=6)
each_epidemic = pytest.mark.parametrize("epidemic", EPIDEMICS.values(), ids=EPIDEMICS)


def assert_flows_add_up(run):
    epidemic = run.epidemic
    for name, start in epidemic.initial.items():
        ends = {(flow.source, flow.target) for flow in epidemic.flows}
        change = sum(run.incidence(a, b) * ((b == name) - (a == name)) for a, b in ends)
        np.testing.assert_allclose(start + np.cumsum(change), run[name], atol=1e-6)


@each([*ALL, "euler", "rk4", "linear"])
@each_epidemic
def test_people_are_conserved_and_never_negative(kind, epidemic):
    model = make(kind, epidemic)
    for run in [model.run(12, seed=1), *model.run_many(2, 12, seed=2)]:
        assert (run.t[0], run.t[-1]) == (0, 12)
        assert counts(run)[0].tolist() == list(epidemic.initial.values())
        assert (counts(run)[-1] != counts(run)[0]).any()
        assert counts(run).min() >= 0
        np.testing.assert_allclose(counts(run).sum(axis=1), 60, rtol=1e-9)
        assert (counts(run).dtype.kind == "i") == model.whole_people


@each([*KINDS, "euler", "rk4"])
@each_epidemic
def test_incidence_adds_up(kind, epidemic):
    assert_flows_add_up(make(kind, epidemic).run(12, seed=1))
    assert_flows_add_up(make(kind, epidemic).run(times=[2.1, 5, 5, 11.9], seed=1))


@each(OPEN)
def test_births_and_deaths_add_up(kind):
    run = make(kind, VITAL).run(20, seed=1)
    assert_flows_add_up(run)
    assert run.incidence(None, "S").sum() > 20
    assert counts(run).min() >= 0


@each([*OPEN, "Coin"])
def test_a_population_may_die_out(kind):
    run = make(kind, sirlab.sir_vital(0.9, 0.3, 1, N=20, I0=5, birth_rate=0)).run(times=[1, 60], seed=1)
    assert 0 <= counts(run)[-1].min() <= counts(run)[-1].max() < 1e-6


@each(ALL)
def test_with_nobody_infected_nothing_happens(kind):
    run = make(kind, SIR.replace(I0=0)).run(5, seed=1)
    assert (counts(run) == [60, 0, 0]).all()
    assert run.final_size() == 0


@each([*RANDOM, "Coin"])
def test_a_seed_repeats_and_its_runs_differ(kind):
    model = make(kind, SIR)
    first = model.run_many(5, 8, seed=0)
    np.random.seed(1)
    assert same(first, model.run_many(5, 8, seed=0))
    assert np.random.random() == np.random.RandomState(1).random()
    assert len({counts(run).tobytes() for run in [*first, *model.run_many(5, 8, seed=1)]}) == 10
    assert same(first, model.run_many(8, 8, seed=0).runs[:5])


@each(ALL)
def test_an_unseeded_result_records_its_seed(kind):
    model = make(kind, SIR)
    run, many = model.run(8), model.run_many(3, times=[0, 4, 8])
    assert run.seed != many.seed
    assert same([run], [model.run(8, seed=run.seed)])
    assert same(many, model.run_many(3, times=[0, 4, 8], seed=many.seed))
    assert same([many[2]], [model.run(times=[0, 4, 8], seed=many[2].seed)])


@each([*ALL, "rk4"])
@pytest.mark.parametrize("times", [[0, 0.1, 1.3, 2.71, 6], [0, 0, 1, 1, 1.25, 6, 6], [3, 4.5, 6], [6]])
def test_times_only_choose_the_rows(kind, times):
    model = make(kind, SIR)
    run = model.run(times=times, seed=3)
    assert run.t.tolist() == times
    whole = model.run(6, seed=3) if kind != "Coin" else model.run(times=np.arange(25) / 4, seed=3)
    np.testing.assert_allclose(counts(run), counts(whole.at(times)), atol=1e-3)
    assert model.run_many(2, times=times, seed=3)["I"].shape == (2, len(times))


@each(ALL)
def test_time_zero_alone_is_the_start(kind):
    assert counts(make(kind, SIR).run(times=[0], seed=1)).tolist() == [[54, 6, 0]]


@each(ALL)
def test_the_callers_times_stay_their_own(kind):
    times = np.array([0.0, 1.0])
    run = make(kind, SIR).run(times=times, seed=1)
    times[1] = 7
    assert run.t.tolist() == [0, 1]


@each([*KINDS, "rk4"])
def test_a_run_ends_at_t_end_between_steps(kind):
    runs = make(kind, sirlab.sir(0, 0.1, N=1000, I0=1000), dt=1).run_many(40, 2.5, seed=1)
    assert runs.t[-1] == 2.5
    euler = kind in ("DTMC", "SDE", "TauLeap")
    assert_mean(runs["I"][:, -1], 1000 * (0.9 * 0.9 * 0.95 if euler else np.exp(-0.25)), bias=0.001)


@each(ALL)
def test_models_and_results_can_be_pickled(kind):
    model = make(kind, SIR)
    runs = model.run_many(2, 5, seed=1)
    assert same(runs, pickle.loads(pickle.dumps(runs)))
    assert same(runs, pickle.loads(pickle.dumps(model)).replace().run_many(2, 5, seed=1))


@each(ALL)
def test_replace_keeps_the_other_settings(kind):
    model, other = make(kind, SIR, dt=0.5), SIR.replace(beta=1.5)
    changed = model.replace(epidemic=other)
    assert same([changed.run(5, seed=1)], [make(kind, other, dt=0.5).run(5, seed=1)])
    assert model.epidemic == SIR
    with pytest.raises(ValueError, match="Did you mean 'epidemic'"):
        model.replace(epidemics=other)


def test_replace_in_a_subclass_that_passes_its_arguments_on():
    class Wrapped(CoinModel):
        def __init__(self, *arguments, **keywords):
            super().__init__(*arguments, **keywords)

    assert Wrapped(SIR, 0.5).replace(epidemic=VITAL).dt == 0.5


def test_a_subclass_is_told_what_it_lacks():
    class Forgetful(Model):
        def simulate(self, times, rng):
            pass

    with pytest.raises(NotImplementedError, match="needs a method simulate"):
        Model(SIR).run(1)
    with pytest.raises(ValueError, match="must return a Trajectory"):
        Forgetful(SIR).run(1)


@each(WHOLE)
@pytest.mark.parametrize("name", ["sir", "seir"])
def test_a_run_with_no_end_stops_with_the_infection(kind, name):
    model = make(kind, EPIDEMICS[name])
    runs = model.run_many(10, seed=4)
    for run in runs:
        infected = sum(run[each] for each in model.epidemic.infected)
        assert infected[-1] == 0 < infected[:-1].min()
    assert model.final_sizes(10, seed=4).tolist() == runs.final_size().tolist()
    assert runs.final_size().tolist() == [run["R"][-1] for run in runs]


@each(WHOLE)
def test_a_run_with_no_end_and_nobody_infected_is_one_row(kind):
    model = make(kind, SIR.replace(I0=0))
    assert model.run().t.tolist() == [0]
    assert model.final_sizes(2).tolist() == [0, 0]


@each([*ALL, "euler", "rk4", "linear"])
def test_equations_show_sympys_own_names_as_plain_symbols(kind):
    latex = make(kind, EPIDEMICS["typed"]).equations()._repr_latex_()
    assert all(name in latex for name in (r"\lambda", r"\mu", r"\gamma", r"\sigma"))
    assert r"\Gamma" not in latex


def numbers(epidemic, **more):
    known = {**epidemic.parameters, **epidemic.initial, "N": epidemic.population, "t": 0, **more}
    return {sp.Symbol(name): value for name, value in known.items()}


def rule(model):
    return {str(row.lhs): row.rhs for row in model.equations()}


@each(["DTMC", "euler", "rk4"])
@pytest.mark.parametrize(
    "epidemic", [EPIDEMICS["typed"], sirlab.sir_vital(0.9, 0.3, 0.1, 60, 6, birth_rate=0.4)]
)
def test_a_step_is_the_one_that_the_equations_show(kind, epidemic):
    model, known = make(kind, epidemic, dt=0.5), numbers(epidemic, dt=0.5)
    for row in model.equations():
        known[row.lhs] = row.rhs.xreplace(known)
    shown = [float(value) for value in list(known.values())[-len(epidemic.initial) :]]
    np.testing.assert_allclose(counts(model.run(0.5))[1], shown, rtol=1e-12)


def test_the_ode_follows_its_equations():
    model = sirlab.ODEModel(VITAL)
    slopes = [float(row.rhs.xreplace(numbers(VITAL))) for row in model.equations()]
    np.testing.assert_allclose(np.diff(counts(model.run(times=[0, 1e-4])), axis=0)[0] / 1e-4, slopes, 1e-3)


@each(["BinomialChain", "linear", "Individual"])
def test_the_draws_are_those_that_the_equations_show(kind):
    model = make(kind, SIR, dt=1)
    n, p = (float(each.xreplace(numbers(SIR, dt=1))) for each in rule(model)["n_IR"].args)
    recovered = model.run_many(1500, 1, seed=1)["R"][:, 1]
    assert_mean(recovered, n * p)
    assert_mean((recovered - n * p) ** 2, n * p * (1 - p))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"noise": {"beta": 0.2, "gamma": 0.1}},
        {"noise": {"beta": 0.2, "gamma": 0.1}, "shared_noise": True},
    ],
)
def test_the_sdes_noise_is_the_one_that_its_equations_show(options):
    epidemic = SIR.replace(S=900, I=300, R=200)  # far from 0, where moves are cut short
    model = sirlab.SDEModel(epidemic, dt=0.25, **options)
    dI = rule(model)["dI"].xreplace(numbers(epidemic, dt=0.25, sigma_beta=0.2, sigma_gamma=0.1))
    mean = float(dI.xreplace(dict.fromkeys(dI.free_symbols, 0)))
    change = model.run_many(3000, 0.25, seed=1)["I"][:, 1] - 300
    assert_mean(change, mean)
    assert_mean((change - mean) ** 2, 0.25 * sum(float(dI.diff(dW)) ** 2 for dW in dI.free_symbols))


def test_gillespies_first_event_is_the_one_that_its_equations_show():
    model, known = sirlab.GillespieModel(SIR), numbers(SIR)
    for row in model.equations():
        known[row.lhs] = row.rhs.xreplace(known)
    runs = model.run_many(1500, seed=1)
    assert_mean([run.t[1] for run in runs], 1 / float(known[sp.Symbol("a_total")]))
    assert_mean([run["R"][1] for run in runs], float(known[sp.Symbol("P_IR")]))


@st.composite
def closed_epidemics(draw):
    names = "SEIR"[: draw(st.integers(3, 4))]
    ends = draw(st.lists(st.permutations(names).map(lambda order: order[:3]), min_size=1, max_size=5))
    shapes = st.sampled_from(["{k}*{a}", "{k}*{a}*{c}/N", "{k}*{a}*{c}/(1 + {c})", "{k}*{a}*cos(t)^2"])
    flows = [Flow(a, b, draw(shapes).format(k=f"k{k}", a=a, c=c)) for k, (a, b, c) in enumerate(ends)]
    parameters = {f"k{k}": draw(st.integers(0, 20)) / 10 for k in range(len(flows))}
    return Epidemic(flows, parameters, {name: draw(st.integers(name == "I", 15)) for name in names})


@settings(max_examples=6)  # each one prints its rates anew
@given(closed_epidemics(), st.integers(0, 1000))
def test_any_closed_epidemic_runs_in_every_model(epidemic, seed):
    for kind in KINDS:
        run = make(kind, epidemic, dt=0.1).run(4, seed=seed)
        assert counts(run).min() >= 0
        np.testing.assert_allclose(counts(run).sum(axis=1), epidemic.population, rtol=1e-8)
        assert_flows_add_up(run)
