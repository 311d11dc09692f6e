"""sirlab on 32-bit NumPy, as in a browser. There `np.intp` is int32, and some functions refuse int64."""

import inspect
import pkgutil
import sys
from importlib import import_module
from types import ModuleType

import networkx as nx
import numpy as np
import pytest

import sirlab
from sirlab import agents, datasets, exact
from sirlab.checks import Sheet
from sirlab.fitting import fit_chain, fit_households

# Each function, and the argument that NumPy converts to intp only where no value could be lost.
NEEDS_INTP = {"bincount": 0, "choose": 0, "put": 1, "repeat": 1, "take": 1}


def strict(function, position):
    def checked(*args, **kwargs):
        if len(args) > position:
            value = args[position]
        else:
            value = kwargs[list(inspect.signature(function).parameters)[position]]
        if np.ndim(value) and hasattr(value, "dtype"):  # plain lists and single numbers are always taken
            np.asarray(value).astype(np.int32, casting="safe")
        return function(*args, **kwargs)

    return checked


@pytest.fixture
def numpy_32(monkeypatch):
    """Give sirlab's modules, and no library's, a NumPy that refuses what a 32-bit build refuses. Return it.

    It is stricter than the real one: the results of `arange`, `nonzero` or `astype(int)` are still int64
    here, so they too must be cast to `np.intp`. It cannot see methods, such as `array.repeat` or
    `np.add.reduceat`, nor an overflow of the default integer. numba cannot compile with it.
    """
    narrow = ModuleType("numpy")
    vars(narrow).update(vars(np), intp=np.int32)
    vars(narrow).update({name: strict(getattr(np, name), k) for name, k in NEEDS_INTP.items()})
    for module in pkgutil.walk_packages(sirlab.__path__, "sirlab."):
        if not module.name.endswith("__main__"):
            import_module(module.name)
    for name, module in list(sys.modules.items()):
        if name.startswith("sirlab.") and vars(module).get("np") is np:
            monkeypatch.setattr(module, "np", narrow)
    return narrow


@pytest.mark.parametrize("dtype", [np.int64, np.uint32])
def test_the_fixture_refuses_what_does_not_fit_in_intp(numpy_32, dtype):
    wide = np.array([1, 2], dtype)
    with pytest.raises(TypeError):
        numpy_32.bincount(wide)
    with pytest.raises(TypeError):
        numpy_32.repeat([5, 6], repeats=wide)
    assert numpy_32.repeat([5, 6], wide.astype(numpy_32.intp)).tolist() == [5, 6, 6]
    assert exact.state_space.np is numpy_32


def infected_by_group():
    simulation = agents.Simulation(40, seed=1)
    health = agents.Categorical(simulation, ["S", "I"], ["I"] * 4 + ["S"] * 36)
    age = agents.Categorical(simulation, ["young", "old"], ["young", "old"] * 20)
    simulation.add_process(agents.mixing_infection(health, age, [[4, 1], [1, 2]], 0.3))
    simulation.run(4)
    return health["I"]


def eyam_estimates():
    plague = sirlab.sir(4, 3, N=261, I0=7)
    fit = fit_chain(plague, datasets.eyam().head(3), {"S": "S", "I": "I"}, "beta")
    return fit.parameters["beta"]


def on_a_graph():
    model = sirlab.GraphModel(sirlab.sir(3, 1, N=34, I0=3), nx.karate_club_graph(), weight="weight")
    runs = model.run_many(3, seed=1)
    return [*runs.final_size(), *runs.binned_median()["I"][:3], len(runs[0].infections())]


SIR, SIS = sirlab.sir(1.5, 0.5, N=6, I0=1), sirlab.sis(1.5, 0.5, N=6, I0=1)
CALLS = {
    "states": lambda: exact.states(SIR),
    "generator": lambda: exact.generator(SIR),
    "one event": lambda: exact.transition_matrix(SIR, 0.1),
    "binomial step": lambda: exact.transition_matrix(SIR, 0.1, "binomial"),
    "continuous step": lambda: exact.transition_matrix(SIR, 0.1, "continuous"),
    "distribution": lambda: exact.distribution(SIR, "I", [1, 2]),
    "final sizes": lambda: exact.final_size_distribution(SIR),
    "extinction of SIR": lambda: exact.mean_extinction_time(SIR),
    "extinction of SIS": lambda: exact.mean_extinction_time(SIS),
    "quasi-stationary": lambda: exact.quasi_stationary_distribution(SIS),
    "graph": on_a_graph,
    "mixing": infected_by_group,
    "fit_chain": eyam_estimates,
    "fit_households": lambda: fit_households(datasets.common_cold()).parameters["p"],
}


@pytest.mark.parametrize("name", CALLS)
def test_the_answer_is_the_same_with_32_bits(name, request):
    expected = CALLS[name]()
    request.getfixturevalue("numpy_32")
    np.testing.assert_array_equal(CALLS[name](), expected)


def test_a_question_that_counts_with_numpy_is_marked(numpy_32, monkeypatch):
    Sheet("09_individuals")  # so that its libraries are imported with the real NumPy
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "numpy", numpy_32)
        questions = Sheet("09_individuals").questions.values()
    assert {question.judge(question.answer).status for question in questions} == {"right"}
