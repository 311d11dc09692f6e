"""Sheets that were worked with a release keep their marks, and its question files still judge."""

import contextlib
import linecache
import runpy
import shutil
from functools import cache
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from unittest import mock

import matplotlib.pyplot as plt
import nbformat
import pytest
from releases import RELEASES, ROOT, SHEET

from sirlab.checks import Sheet

FILES = {release: release.files(release.sheets_archive) for release in RELEASES}
WORKED = [
    pytest.param(release, path, id=f"{release}-{path.stem}")
    for release in RELEASES
    for path in map(PurePosixPath, FILES[release])
    if path.parent.name == "solutions"
]
each_release = pytest.mark.parametrize("release", RELEASES, ids=str)


def marked_part(content):
    """A notebook's code up to its last check, and the ids of its checks. Open work comes later."""
    cells = [
        cell for cell in nbformat.reads(content.decode(), as_version=4).cells if cell.cell_type == "code"
    ]
    checks = {k: role.grade_id for k, cell in enumerate(cells) if (role := cell.metadata.nbgrader).grade}
    return tuple(cell.source for cell in cells[: max(checks) + 1]), list(checks.values())


def marks(code, folder):
    """Run a sheet's code in a folder, and return each question's status."""
    namespace = {"__name__": "__main__", "display": print}
    with contextlib.chdir(folder):
        for source in code:
            name = f"<cell {hash(source)}>"  # as in Jupyter, the checker can read the cell's source
            linecache.cache[name] = len(source), None, source.splitlines(True), name
            exec(compile(source, name, "exec"), namespace)
    plt.close("all")
    return {id: verdict.status for id, verdict in namespace["sheet"].verdicts.items()}


@cache
def marks_today(code, exercises):
    """Releases often share a sheet, which then runs once. A sheet may write files, so it runs elsewhere."""
    with TemporaryDirectory() as scratch:
        shutil.copytree(exercises / "questions", Path(scratch) / "questions")
        return marks(code, scratch)


@pytest.mark.parametrize(("release", "path"), WORKED)
def test_a_worked_sheet_still_scores_full_marks(release, path):
    code, ids = marked_part(FILES[release][str(path)])
    exercises = ROOT / path.parents[1]
    assert {*ids} <= {*Sheet(path.stem, exercises).questions}
    # Today's solved notebooks are tests too, and must score full marks. Only other code needs a run here.
    if code != marked_part((ROOT / path).read_bytes())[0]:
        assert marks_today(code, exercises) == dict.fromkeys(ids, "right")


@each_release
def test_question_files_of_that_release_still_load_and_judge(release, tmp_path):
    release.unpack(release.sheets_archive, tmp_path)
    solved = list(tmp_path.rglob("solutions/*.ipynb"))
    assert len(solved) == release.sheets
    for path in solved:
        assert list(Sheet(path.stem, path.parents[1]).questions) == marked_part(path.read_bytes())[1]
    code, ids = marked_part(FILES[release][f"exercises/solutions/{SHEET}.ipynb"])
    assert marks(code, tmp_path / "exercises") == dict.fromkeys(ids, "right")


@each_release
def test_a_lecturer_can_still_hand_out_its_sheets(release, tmp_path):
    exercises, out = release.unpack(release.sheets_archive, tmp_path) / "exercises", tmp_path / "out"
    with mock.patch("sys.argv", ["checks", "handout", str(exercises), str(out), SHEET]):
        runpy.run_module("sirlab.checks", run_name="__main__")
    code, ids = marked_part((out / f"{SHEET}.ipynb").read_bytes())
    assert marks(code, out) == dict.fromkeys(ids, "not attempted")


@each_release
def test_the_function_that_nbgrader_settings_import_still_clears_its_answers(release):
    from sirlab.checks.blank import clear_answers  # as nbgrader_config.py does

    solved = FILES[release][f"exercises/solutions/{SHEET}.ipynb"].decode()
    assert "BEGIN SOLUTION" in solved
    assert "BEGIN SOLUTION" not in nbformat.writes(clear_answers(nbformat.reads(solved, as_version=4), {})[0])
