"""The lecturer's route, by the commands in docs/teaching.md: hand out, release, autograde, export."""

import csv
import os
import runpy
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
from nbformat.v4 import new_markdown_cell

from sirlab.checks import Sheet
from sirlab.checks.__main__ import main
from sirlab.course.blank import blank_sheet, read, write

ROOT = Path(__file__).parents[2]
EXERCISES = ROOT / "exercises"
NAME = "01_story_to_equations"
FILE = f"{NAME}.ipynb"
SOLVED = EXERCISES / "solutions" / FILE


def cell(notebook, id):
    return next(cell for cell in notebook.cells if cell.metadata.nbgrader.grade_id == id)


def sources(notebook):
    return [cell.source for cell in notebook.cells]


def test_a_handout_checks_answers_but_holds_no_worked_solutions(tmp_path):
    main(["handout", str(EXERCISES), str(tmp_path), "01"])
    files = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*.*")}
    assert files == {FILE, f"questions/{NAME}.py"}
    assert read(tmp_path / FILE) == blank_sheet(read(SOLVED))
    questions = Sheet(NAME, tmp_path).questions
    assert all(question.hints and not question.solution for question in questions.values())
    assert questions["recovery_rate"].judge(0.4).status == "right"


def test_worked_solutions_can_be_kept(tmp_path):
    main(["handout", str(EXERCISES), str(tmp_path), "--worked-solutions", "01"])
    assert all(question.solution for question in Sheet(NAME, tmp_path).questions.values())


@pytest.mark.parametrize(
    ("make", "file"),
    [("handout", FILE), ("course", f"source/{NAME}/{FILE}"), ("course", "nbgrader_config.py")],
)
def test_running_a_command_again_replaces_nothing(tmp_path, make, file):
    main([make, str(EXERCISES), str(tmp_path), "01"])
    (tmp_path / file).write_text("mine", encoding="utf-8")
    main([make, str(EXERCISES), str(tmp_path), "01"])
    assert (tmp_path / file).read_text(encoding="utf-8") == "mine"


@pytest.mark.parametrize(
    ("folder", "sheet", "words"), [(ROOT, "01", "exercises folder"), (EXERCISES, "99", NAME)]
)
def test_a_wrong_folder_or_sheet_is_explained(tmp_path, capsys, folder, sheet, words):
    with pytest.raises(SystemExit):
        main(["course", str(folder), str(tmp_path), sheet])
    assert words in capsys.readouterr().err
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("work", ["none", "typed", "ran", "damaged"])
def test_a_blank_sheet_is_renewed_only_if_nobody_has_worked_in_it(tmp_path, work):
    update_blank = runpy.run_path(str(ROOT / "tools" / "sheets.py"))["update_blank"]
    solved, path = read(SOLVED), tmp_path / FILE
    sheet = blank_sheet(solved)
    if work == "typed":
        cell(sheet, "recovery_rate-answer").source = "recovery_rate = 0.4"
    if work == "ran":
        cell(sheet, "setup").execution_count = 1
    write(sheet, path)
    if work == "damaged":
        path.write_bytes(path.read_bytes()[:-50])
    before = path.read_bytes()
    cell(solved, "title").source = "A new title"
    write(solved, tmp_path / "solutions" / FILE)
    assert update_blank(tmp_path, NAME) == (work == "none")
    assert (path.read_bytes() == before) == (work != "none")


@pytest.mark.parametrize(
    ("id", "source"),
    [
        ("setup", "### BEGIN SOLUTION\nx = 1\n### END SOLUTION"),
        ("recovery_rate-answer", "### BEGIN SOLUTION\nx = 1"),
    ],
)
def test_an_answer_that_would_leak_is_refused(id, source):
    solved = read(SOLVED)
    cell(solved, id).source = source
    with pytest.raises(ValueError, match=r"Cell \d"):
        blank_sheet(solved)


def test_a_written_answer_before_a_check_does_not_change_the_blank():
    solved = read(SOLVED)
    written = new_markdown_cell("Because.", metadata={"nbgrader": {"grade": True, "solution": True}})
    solved.cells.insert(solved.cells.index(cell(solved, "recovery_rate")), written)
    assert cell(blank_sheet(solved), "recovery_rate-answer").source == "recovery_rate = ..."


def submit(course, student, answers):
    folder = shutil.copytree(course / "release" / NAME, course / "submitted" / student / NAME)
    notebook = read(folder / FILE)
    for id, source in answers.items():
        cell(notebook, id).source = source
    notebook.cells = [cell for cell in notebook.cells if cell.source is not None]
    write(notebook, folder / FILE)
    return folder


ENDLESS = """def prevalence(new_cases, gamma):
    while True:
        try:
            gamma += 0
        except:
            pass
"""


@pytest.mark.usefixtures("quick_jupyter_commands")
def test_three_submissions_get_the_marks_they_earn(tmp_path, monkeypatch):
    # nbgrader runs `alembic`, which is not on the PATH unless the environment has been activated.
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    # With CI=true, conftest.py turns this skip into a failure.
    pytest.importorskip("nbgrader", reason='grading needs nbgrader: pip install ".[instructor]"')
    course = tmp_path / "my course"

    def command(*words):
        done = subprocess.run([sys.executable, "-m", *words], cwd=course, capture_output=True)
        assert done.returncode == 0, done.stderr.decode(errors="replace")

    course.mkdir()
    command("sirlab.checks", "course", str(EXERCISES), ".", "01")
    command("nbgrader", "generate_assignment", NAME)
    assert sources(read(course / "release" / NAME / FILE)) == sources(blank_sheet(read(SOLVED)))

    right = {role.grade_id: c.source for c in read(SOLVED).cells if (role := c.metadata.nbgrader).solution}
    submit(course, "full", right)
    partial = {
        "recovery_rate-answer": "recovery_rate = 1 / 60",  # almost: no marks
        "doubling_time-answer": right["doubling_time-answer"],  # 2 points
        "cruise_ship-answer": right["cruise_ship-answer"],  # 3 points
    }
    submit(course, "partial", partial)
    broken = {
        "recovery_rate-answer": "recovery_rate = (",
        "incidence_today-answer": right["incidence_today-answer"],  # 1 point
        "incidence_today": None,  # checks that have been deleted or emptied are put back
        "doubling_time": "pass",
        "prevalence_from_incidence-answer": ENDLESS,
    }
    (submit(course, "broken", broken) / "questions" / f"{NAME}.py").unlink()  # and so are the questions
    command("nbgrader", "autograde", NAME)
    command("nbgrader", "generate_feedback", NAME, "--student", "partial")
    command("nbgrader", "export")

    with (course / "grades.csv").open(encoding="utf-8") as file:
        marks = {
            row["student_id"]: (float(row["score"]), float(row["max_score"])) for row in csv.DictReader(file)
        }
    assert marks == {"full": (15, 15), "partial": (5, 15), "broken": (1, 15)}

    def feedback(student, id):
        return cell(read(course / "autograded" / student / NAME / FILE), id).outputs[0].data["text/plain"]

    assert "rate per hour" in feedback("partial", "recovery_rate")
    assert "rate per hour" in (course / "feedback" / "partial" / NAME / f"{NAME}.html").read_text("utf-8")
    assert "stopped" in feedback("broken", "prevalence_from_incidence")
