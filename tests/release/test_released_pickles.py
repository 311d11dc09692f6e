"""What a release pickled still opens, and gives what it gave."""

import json
import pickle
from functools import cache

import matplotlib.pyplot as plt
import pytest
import specimens
from readings import as_stored, history_of, read
from releases import FIRST, RELEASES

import sirlab

FILES = {release: release.files("pickles.zip") for release in RELEASES}
READINGS = {release: json.loads(FILES[release].pop("readings.json")) for release in RELEASES}
HISTORY = READINGS[FIRST].pop("graph history")


def each_pickle(is_wanted):
    pairs = [(release, file.removesuffix(".pickle")) for release in RELEASES for file in FILES[release]]
    return pytest.mark.parametrize(("release", "name"), [pair for pair in pairs if is_wanted(*pair)], ids=str)


def load(release, name):
    return pickle.loads(FILES[release][f"{name}.pickle"])


def stored_again(thing):
    return pickle.loads(pickle.dumps(thing))


def differences(found, stored, place=""):
    """Where two readings differ. A rate that is calculated again may differ in its last digits."""
    if found == stored:
        return
    if isinstance(found, dict) and isinstance(stored, dict) and found.keys() == stored.keys():
        for key in stored:
            yield from differences(found[key], stored[key], f"{place}/{key}")
    elif isinstance(found, list) and isinstance(stored, list) and len(found) == len(stored):
        for k, pair in enumerate(zip(found, stored, strict=True)):
            yield from differences(*pair, f"{place}/{k}")
    elif not (isinstance(stored, float) and found == pytest.approx(stored, rel=1e-9)):
        yield f"{place} is {found}, and was {stored}"


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@each_pickle(lambda release, name: not name.startswith("model without dt/"))
def test_a_pickle_opens_whole_and_can_be_stored_again(release, name):
    for thing in load(release, name), stored_again(load(release, name)):
        assert list(differences(read(thing, release.format), READINGS[release][name])) == []


@cache
def new_models():
    return specimens.models(specimens.epidemics())


@each_pickle(lambda release, name: name.startswith("model/") or name.endswith(" model"))
def test_a_pickled_model_runs_as_a_new_one_does(release, name):
    model, new = load(release, name), new_models()[name.removeprefix("model/").removesuffix(" model")]
    expected = read(new.run(4, seed=1), 2)
    for same in model, model.replace():
        assert list(differences(read(same.run(4, seed=1), 2), expected)) == []


@each_pickle(lambda release, name: name.startswith("model without dt/"))
def test_a_pickled_model_that_was_given_no_step_runs(release, name):
    model = load(release, name)
    for each in model, model.replace(), stored_again(model):
        run = each.run(4, seed=1)
        assert (run.t[-1], run["I"][0]) == (4, 4)
        assert run["S"][-1] + run["I"][-1] + run["R"][-1] == pytest.approx(40)


@each_pickle(lambda release, name: name.partition("/")[0] == "fit")
def test_a_pickled_fit_can_still_be_questioned(release, name):
    fit = load(release, name)
    free, estimate = next(iter(fit.parameters.items()))
    low, high = fit.interval(free)
    assert low < estimate < high
    assert fit.log_likelihood_at(**{free: estimate}) == pytest.approx(fit.log_likelihood, abs=1e-3)
    at_the_end = fit.profile(free, [high])["log_likelihood"].item()
    assert 1.9 < fit.log_likelihood - at_the_end < 4  # 1.92, or more if the scatter was estimated
    assert fit.plot().has_data()


@each_pickle(
    lambda release, name: name.startswith("graph run,") or name.startswith("run/") and "graph" in name
)
def test_a_graph_run_that_holds_its_history_gives_it(release, name):
    history = HISTORY if release is FIRST else READINGS[release][name]["history"]
    assert as_stored(history_of(load(release, name))) == history
    assert load(release, name).draw(2, tree=True).has_data()


def test_a_graph_run_that_holds_only_its_seed_never_gives_another_history():
    for run in load(FIRST, "graph run"), stored_again(load(FIRST, "graph run")):
        try:
            assert as_stored(history_of(run)) == HISTORY
        except ValueError as error:
            assert "earlier release" in str(error)


@each_pickle(lambda release, name: name in ("epidemic/groups", "epidemic/stratified twice"))
def test_a_pickled_epidemic_keeps_its_groups_when_it_is_changed(release, name):
    epidemic = load(release, name)
    doubled = epidemic.replace(N=2 * epidemic.population)
    assert doubled.groups == pytest.approx({group: 2 * size for group, size in epidemic.groups.items()})
    run = sirlab.ODEModel(doubled).run(times=[0, 1])
    assert sum(run.group(group)["I"][-1] for group in epidemic.groups) == pytest.approx(run["I"][-1])
