"""The sheet as a student meets it, and the documented example as a lecturer does."""

import html
import re
from pathlib import Path

import mistune
import pytest

from sirlab.checks import Number, Sheet, Verdict
from sirlab.course.copying import course_source

FIRST = "01_story_to_equations"
QUESTIONS = """
from sirlab.checks import Number
QUESTIONS = [
    Number("peak_day", 27, hints=["Nudge.", "Shove."], solution="It is 27 \N{EM DASH} see."),
    Number("pair", [1, 2]),
]
"""


def write_questions(folder, text, encoding="utf-8", name="week"):
    (folder / "questions").mkdir(parents=True)
    (folder / "questions" / f"{name}.py").write_text(text, encoding=encoding)


@pytest.fixture
def sheet(tmp_path):
    write_questions(tmp_path, QUESTIONS)
    return Sheet("week", tmp_path)


@pytest.mark.parametrize("place", [".", "exercises", "exercises/solutions", "notebooks"])
def test_questions_are_found_from_anywhere_in_a_copy_of_the_course(tmp_path, monkeypatch, place):
    course = tmp_path / "Zoë's course"
    write_questions(course / "exercises", QUESTIONS, encoding="utf-8-sig")
    (course / place).mkdir(exist_ok=True)
    monkeypatch.chdir(course / place)
    assert list(Sheet("week").questions) == ["peak_day", "pair"]


def test_a_stray_notebook_is_told_what_it_needs(tmp_path):
    with pytest.raises(ValueError, match="beside the 'questions' folder"):
        Sheet("week", tmp_path)


@pytest.fixture
def alone(tmp_path, monkeypatch):
    """The folder of a notebook that came by itself, as in Colab."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize(("name", "folder"), [(FIRST, "exercises"), ("two_strains", "exercises/projects")])
def test_a_lone_notebook_gets_the_included_questions_and_is_told(alone, capsys, name, folder):
    sheet = Sheet(name)
    assert sheet.path == course_source() / folder / "questions" / f"{name}.py" and sheet.questions
    assert "If your lecturer gave you" in capsys.readouterr().out


def test_a_lecturer_s_questions_come_before_the_included_ones(alone, capsys):
    write_questions(alone, QUESTIONS, name=FIRST)
    assert list(Sheet(FIRST).questions) == ["peak_day", "pair"]
    assert not capsys.readouterr().out


def test_a_named_folder_is_never_replaced(alone):
    with pytest.raises(ValueError, match="Cannot find questions"):
        Sheet(FIRST, Path.cwd())
    write_questions(alone, QUESTIONS)
    with pytest.raises(ValueError, match="no folder .*misspelt"):
        Sheet("week", "misspelt")


def test_nbgrader_never_gets_the_included_questions(alone, monkeypatch):
    monkeypatch.setenv("NBGRADER_EXECUTION", "autograde")
    with pytest.raises(ValueError, match="assignment's own questions"):
        Sheet(FIRST)


def test_a_lone_notebook_is_told_why_there_are_no_questions(alone, monkeypatch):
    with pytest.raises(ValueError, match="no sheet of that name. Did you mean 'two_strains'"):
        Sheet("two_strain")
    monkeypatch.setattr("sirlab.course_files.__file__", str(alone / "sirlab" / "course_files.py"))
    with pytest.raises(ValueError, match="came without sheets"):
        Sheet(FIRST)


@pytest.mark.parametrize(
    ("text", "words"),
    [("", "should define QUESTIONS"), (QUESTIONS.replace("pair", "peak_day"), "'peak_day' twice")],
)
def test_a_faulty_questions_file_is_refused(tmp_path, text, words):
    write_questions(tmp_path, text)
    with pytest.raises(ValueError, match=words):
        Sheet("week", tmp_path)


def test_hints_come_one_at_a_time_and_then_the_solution(sheet, capsys):
    sheet.hint("peak_day")
    assert capsys.readouterr().out == "Hint 1 of 2. Nudge.\n"
    sheet.hint("peak_day")
    assert re.search("Nudge.*Shove.*sheet.solution", capsys.readouterr().out, re.DOTALL)
    sheet.solution("peak_day")
    assert "It is 27 \N{EM DASH} see." in capsys.readouterr().out


def test_progress_follows_the_latest_verdicts(sheet, capsys):
    sheet.check("pair", 5, 5)
    sheet.check("pair", 1, 2)
    capsys.readouterr()
    sheet.progress()
    assert (
        capsys.readouterr().out
        == "Progress. 1 of 2 right.\n\n1. `peak_day`: not attempted\n2. `pair`: right\n"
    )


class Awkward:
    def __repr__(self):
        raise RuntimeError("no picture")


def test_check_never_raises(sheet, capsys):
    for answer in [(), (Awkward(),), (10**400,), ({},), (len,), ([1, [2]],)]:
        sheet.check("peak_day", *answer)
        assert sheet.verdicts["peak_day"].status in ("wrong", "not attempted")
    sheet.check("peakday", 27)
    assert 'Did you mean `"peak_day"`?' in capsys.readouterr().out
    sheet.check([27])
    assert "Begin with the question's name" in capsys.readouterr().out


def test_under_nbgrader_only_a_right_answer_does_not_raise(sheet, monkeypatch):
    monkeypatch.setenv("NBGRADER_EXECUTION", "autograde")
    sheet.check("peak_day", 27)
    for id, answer in [("peak_day", 27.3), ("peak_day", ...), ("unknown", 27)]:
        with pytest.raises(Exception, match="No marks"):
            sheet.check(id, answer)


def test_the_student_s_text_is_shown_as_text():
    text = "</pre><b>bold</b>\n\n**stars** $x_1$ `code` &amp; \\(y\\)"
    page = mistune.html(Verdict("wrong", "The *author's* text.", text)._repr_markdown_())
    shown = re.search("<pre[^>]*>(.*)</pre>", page, re.DOTALL)[1]
    assert html.unescape(shown) == text
    assert not set(shown) & set("<>$*`\\")
    assert "<em>author" in page


def test_an_id_must_be_plain():
    with pytest.raises(ValueError, match="like 'peak_day'"):
        Number("Peak day", 27)


def test_the_documented_example_runs(tmp_path, monkeypatch, capsys):
    page = (Path(__file__).parents[2] / "docs" / "questions.md").read_text(encoding="utf-8")
    questions, notebook, simulator = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    write_questions(tmp_path, questions)
    monkeypatch.chdir(tmp_path)
    exec(notebook, {})
    assert capsys.readouterr().out == re.search(r"```text\n(.*?)```", page, re.DOTALL)[1]
    exec(simulator, namespace := {})
    question = namespace["waiting"]
    assert question.judge(lambda a, b, rng: rng.exponential([1 / a, 1 / b]).min()).status == "right"
    assert question.judge(question.mistakes[0].answer).message == question.mistakes[0].message
