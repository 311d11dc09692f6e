"""What must hold for every sheet, and for every project's milestones. They are found by their files.

verdicts.py has what the checks must say in the blank sheet and in the solved one.
"""

import contextlib
import linecache
import re
from functools import cache
from itertools import pairwise
from pathlib import Path

import nbformat

from sirlab.checks import Prediction, Sheet
from sirlab.checks.code_question import UNMENDED
from sirlab.course.blank import blank_sheet, read

IDS = Path(__file__).parent / "ids"
EXERCISES = Path(__file__).parents[2] / "exercises"
PROJECTS = EXERCISES / "projects"
FILES = [*EXERCISES.rglob("solutions/*.ipynb"), *EXERCISES.rglob("questions/*.py"), *IDS.glob("*.txt")]
NAMES = sorted({path.stem for path in FILES})


def folder(name):
    return EXERCISES if name[0].isdigit() else PROJECTS


@cache
def questions(name):
    return Sheet(name, folder(name)).questions


def pytest_generate_tests(metafunc):
    if "id" not in metafunc.fixturenames:
        metafunc.parametrize("name", NAMES)
        return
    # Ids come from the records, so that a broken questions file fails its own tests and no others.
    pairs = [(path.stem, id) for path in sorted(IDS.glob("*.txt")) for id in path.read_text("utf-8").split()]
    metafunc.parametrize(("name", "id"), pairs)


def solved(name):
    return folder(name) / "solutions" / f"{name}.ipynb"


def blank(name):
    return folder(name) / f"{name}.ipynb"


def run_cell(source, namespace):
    """As in Jupyter, the checker can read the cell's source."""
    name = f"<cell {hash(source)}>"
    linecache.cache[name] = len(source), None, source.splitlines(keepends=True), name
    exec(compile(source, name, "exec"), namespace)


def test_an_edit_that_leaves_the_bug_is_wrong(name):
    cells = [cell for cell in read(blank(name)).cells if cell.cell_type == "code"]
    namespace = {"__name__": "__main__"}
    with contextlib.chdir(folder(name)):
        run_cell(cells[0].source, namespace)
    for given, check in pairwise(cells):
        id = check.metadata.get("nbgrader", {}).get("grade_id")
        if getattr(questions(name).get(id), "bug", None):
            run_cell(given.source.replace("):\n", "):\n    unused = 0\n", 1), namespace)
            run_cell(check.source, namespace)
            verdict = namespace["sheet"].verdicts[id]
            assert (verdict.status, verdict.message) == ("wrong", UNMENDED)


def test_other_right_answers_are_right(name, id):
    question = questions(name)[id]
    assert question.also_right, "give also_right=[...]: the answer, written differently"
    for answer in [question.answer, *question.also_right]:
        verdict = question.judge(answer)
        assert verdict.status == "right", (answer, verdict)


def answer_with(mistake, question):
    """A whole answer that makes this mistake. A prediction's mistake is only its letter or its number."""
    if not isinstance(question, Prediction):
        return mistake.answer
    choice, reason = question.answer
    return (choice, mistake.answer) if str(mistake.answer).isdigit() else (mistake.answer, reason)


def test_each_mistake_gets_its_own_message(name, id):
    question = questions(name)[id]
    assert question.mistakes, "give mistakes=[Mistake(...)]"
    assert len({mistake.message for mistake in question.mistakes}) == len(question.mistakes)
    for mistake in question.mistakes:
        verdict = question.judge(answer_with(mistake, question))
        assert verdict.message == mistake.message, verdict
        assert verdict.status in ("wrong", "almost")


def test_has_graded_hints_and_a_worked_solution(name, id):
    question = questions(name)[id]
    assert len(question.hints) >= 2
    assert question.solution.strip()
    texts = [*question.hints, question.solution, question.moral, *(m.message for m in question.mistakes)]
    assert not re.search(r"[\a\b\f\r\t\v]", "".join(texts)), "LaTeX needs a raw string: r'...'"


def test_ids_never_change(name):
    recorded = (IDS / f"{name}.txt").read_text(encoding="utf-8").split()
    assert set(recorded) <= set(questions(name)), "students' saved sheets use these ids: keep them"
    assert set(questions(name)) <= set(recorded), "run python tools/sheets.py to record new ids"


def test_has_enough_questions_of_mixed_kinds(name):
    assert len(questions(name)) >= (5 if folder(name) == PROJECTS else 7)
    assert len({type(question) for question in questions(name).values()}) >= 3


def test_every_question_has_one_check_with_points(name):
    notebook = read(solved(name))
    nbformat.validate(notebook)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    graded = [cell for cell in code if cell.metadata.get("nbgrader", {}).get("grade")]
    assert [cell.metadata.nbgrader.grade_id for cell in graded] == list(questions(name))
    for cell in graded:
        role = cell.metadata.nbgrader
        assert re.match(rf'sheet\.check\(\s*"{role.grade_id}"', cell.source)
        assert role.points > 0 and role.locked and not role.solution
        assert cell.outputs[0].data["text/plain"].startswith("Right."), "save the solved notebook's outputs"


def test_blank_sheet_has_not_drifted(name):
    assert read(blank(name)) == blank_sheet(read(solved(name))), "run python tools/sheets.py"


def test_blank_sheet_leaks_nothing(name):
    cells = read(blank(name)).cells
    assert not any(cell.get("outputs") for cell in cells)
    text = " ".join(" ".join(cell.source for cell in cells).split())
    code = "\n".join(cell.source for cell in read(solved(name)).cells)
    secrets = ["BEGIN SOLUTION", *re.findall(r"BEGIN SOLUTION(.*?)#+ END SOLUTION", code, re.DOTALL)]
    for question in questions(name).values():
        secrets += [question.solution, *question.hints]
    assert [secret for secret in secrets if " ".join(secret.split()) in text] == []
