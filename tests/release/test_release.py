"""What was written for release e884d77, or stored with it, still works. store.py made the files."""

import contextlib
import json
import linecache
import pickle
import pkgutil
import runpy
import zipfile
from pathlib import Path
from unittest import mock

import matplotlib.pyplot as plt
import nbformat
import pytest
from store import SHEET, arguments_of, describe, history_of

import sirlab
import sirlab.fitting

ROOT = Path(__file__).parents[2]
STORED = Path(__file__).parent / "e884d77"
INTERFACE = json.loads((STORED / "interface.json").read_text(encoding="utf-8"))
PICKLES = zipfile.Path(STORED / "pickles.zip")
READINGS = json.loads((PICKLES / "readings.json").read_text(encoding="utf-8"))
HISTORY = READINGS.pop("graph history")


def load(name):
    return pickle.loads((PICKLES / f"{name}.pickle").read_bytes())


def as_stored(value):
    return json.loads(json.dumps(value))


def test_every_public_name_takes_the_arguments_that_it_took():
    for name, promised in INTERFACE.items():
        actual = arguments_of(pkgutil.resolve_name(name))
        if promised is None:
            continue
        by_position = [each for each in promised if each[1].startswith("POSITIONAL")]
        assert actual[: len(by_position)] == by_position, name
        assert [each for each in promised if each not in actual] == [], name
        for _, kind, default in (each for each in actual if each not in promised):
            assert default is not None or kind.startswith("VAR"), name


def test_the_notebooks_keep_their_names():
    names = (STORED / "notebooks.txt").read_text(encoding="utf-8").split()
    assert len(names) == 25
    assert [name for name in names if not (ROOT / name).is_file()] == []


@pytest.mark.parametrize("name", READINGS)
def test_a_pickle_opens_whole_and_can_be_stored_again(name):
    assert as_stored(describe(load(name))) == READINGS[name]
    assert as_stored(describe(pickle.loads(pickle.dumps(load(name))))) == READINGS[name]


@pytest.mark.parametrize("name", [name for name in READINGS if name.endswith("model")])
def test_a_pickled_model_runs_as_a_new_one_does(name):
    model = load(name)
    assert describe(model.run(4, seed=1)) == describe(model.replace().run(4, seed=1))


def test_a_pickled_fit_can_still_be_questioned():
    fit = load("fit")
    low, high = fit.interval("beta")
    assert low < fit.parameters["beta"] < high < 1.2 * low
    assert fit.plot().has_data()
    plt.close("all")


@pytest.mark.parametrize("name", ["graph run, asked for a node", "graph run, asked for infections"])
def test_a_graph_run_that_holds_its_history_gives_it(name):
    assert as_stored(history_of(load(name))) == HISTORY
    assert load(name).draw(2, tree=True).has_data()
    plt.close("all")


def test_a_graph_run_that_holds_only_its_seed_never_gives_another_history():
    for run in load("graph run"), pickle.loads(pickle.dumps(load("graph run"))):
        try:
            assert as_stored(history_of(run)) == HISTORY
        except ValueError as error:
            assert "earlier release" in str(error)


@pytest.fixture
def course(tmp_path):
    with zipfile.ZipFile(STORED / "course.zip") as packed:
        packed.extractall(tmp_path)
    return tmp_path


def test_a_course_folder_is_upgraded_and_keeps_its_edits(course):
    own = ["notes.txt", "docs/models.md", f"exercises/{SHEET}.ipynb"]
    before = [(course / name).read_bytes() for name in own]
    with mock.patch("sirlab.course.command.open_lab"):
        assert pkgutil.resolve_name("sirlab.cli:main")(["lab", str(course)]) == 0
    assert [(course / name).read_bytes() for name in own] == before
    for untouched in "docs/interface.md", f"exercises/questions/{SHEET}.py":
        assert (course / untouched).read_bytes() == (ROOT / untouched).read_bytes()


def marks(notebook, folder):
    """Run a sheet's code in a folder, and return each question's status."""
    namespace = {"__name__": "__main__", "display": print}
    with contextlib.chdir(folder):
        for k, cell in enumerate(nbformat.read(notebook, as_version=4).cells):
            if cell.cell_type == "code":
                name = f"<{notebook.stem} {k}>"  # as in Jupyter, the checker can read the cell's source
                linecache.cache[name] = len(cell.source), None, cell.source.splitlines(True), name
                exec(compile(cell.source, name, "exec"), namespace)
    plt.close("all")
    return [verdict.status for verdict in namespace["sheet"].verdicts.values()]


@pytest.mark.parametrize("number", range(1, 13))
def test_a_worked_sheet_still_scores_full_marks(course, number):
    (worked,) = (course / "exercises" / "solutions").glob(f"{number:02}_*.ipynb")
    assert marks(worked, ROOT / "exercises") == ["right"] * 7


def test_question_files_of_that_release_still_load_and_judge(course):
    assert marks(course / "exercises" / f"{SHEET}.ipynb", course / "exercises") == ["right"] * 7
    for path in (course / "exercises" / "questions").glob("*.py"):
        assert len(sirlab.checks.Sheet(path.stem, course).questions) == 7


def test_the_lecturers_command_and_the_settings_that_it_wrote(course):
    with mock.patch("sys.argv", ["checks", "handout", str(course / "exercises"), str(course / "out"), "05"]):
        runpy.run_module("sirlab.checks", run_name="__main__")
    assert marks(course / "out" / f"{SHEET}.ipynb", course / "out").count("right") == 0
    from sirlab.checks.blank import clear_answers  # as nbgrader_config.py does

    solved = nbformat.read(course / "exercises" / f"{SHEET}.ipynb", as_version=4)
    assert "BEGIN SOLUTION" not in nbformat.writes(clear_answers(solved, {})[0])
