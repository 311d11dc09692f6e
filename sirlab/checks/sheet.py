"""A student's view of one sheet: check, hint, solution and progress."""

import difflib
import os
from pathlib import Path
from typing import Any

from sirlab.checks.question import Question
from sirlab.checks.verdict import NOT_ATTEMPTED, RIGHT, Note, Verdict
from sirlab.course_files import course_source

_BORROWED = (
    "This sheet's questions are not beside the notebook. If your lecturer gave you a `questions` folder, "
    "put it there and run this cell again, because its answers may differ."
)


class NoMarks(Exception):
    """Tells nbgrader, which scores a cell by whether it raises, that an answer earns nothing."""

    def _render_traceback_(self) -> list[str]:
        return [str(self)]  # IPython shows this in place of a traceback


class Sheet:
    """The questions in `questions/NAME.py`, sought from `folder` (by default the notebook's) upwards.

    A notebook that has none gets those that came with sirlab, and a note that says so. That never happens
    if another `folder` is named, or under nbgrader. `path` is the file that was read.
    """

    def __init__(self, name: str, folder: str | Path = ".") -> None:
        self.name = name
        self.path = _find(name, folder)
        self.questions = _load(self.path)
        self.verdicts: dict[str, Verdict] = {}  # the latest for each question that has been checked
        self._hints_seen: dict[str, int] = {}

    def __repr__(self) -> str:
        return f"Sheet({self.name!r})"

    def check(self, id: str, *answer: Any) -> None:
        """Show the verdict on an answer. It never raises, except under nbgrader, to withhold the marks."""
        verdict = None
        if question := self._question(id):
            # Several answers are judged as one list, and no answer as the blank, `...`.
            verdict = self.verdicts[id] = question.judge(answer[0] if len(answer) == 1 else answer or ...)
            _show(verdict)
        if _is_grading() and (verdict is None or verdict.status != RIGHT):
            raise NoMarks(f"No marks for {id}. {verdict or ''}")

    def hint(self, id: str) -> None:
        """Show one more hint each time, with those that came before."""
        if question := self._question(id):
            count = len(question.hints)
            seen = self._hints_seen[id] = min(self._hints_seen.get(id, 0) + 1, count)
            for number, hint in enumerate(question.hints[:seen], start=1):
                _show(Note(f"hint {number} of {count}", hint))
            if seen == count:
                more = f'`sheet.solution("{id}")` shows the working.' if question.solution else ""
                _show(Note("no more hints", more))

    def solution(self, id: str) -> None:
        """Show the worked solution."""
        if question := self._question(id):
            _show(Note("solution", question.solution or "This copy of the sheet has no worked solutions."))

    def progress(self) -> None:
        """Show the latest verdict on every question, since the set-up cell was run."""
        statuses = {id: self.verdicts.get(id, Verdict(NOT_ATTEMPTED)).heading for id in self.questions}
        rows = [f"{n}. `{id}`: {status}" for n, (id, status) in enumerate(statuses.items(), start=1)]
        right = list(statuses.values()).count(RIGHT)
        _show(Note("progress", f"{right} of {len(rows)} right.\n\n" + "\n".join(rows)))

    def _question(self, id: str) -> Question | None:
        if isinstance(id, str) and id in self.questions:
            return self.questions[id]
        nearest = difflib.get_close_matches(str(id), self.questions, n=1)
        names = ", ".join(f'`"{name}"`' for name in nearest or self.questions)
        advice = f"Did you mean {names}?" if nearest else f"Begin with the question's name, one of {names}."
        _show(Note("no such question", advice))
        return None


def _show(box: Verdict) -> None:
    from IPython.display import display

    display(box)


def _is_grading() -> bool:
    return "NBGRADER_EXECUTION" in os.environ


def _find(name: str, folder: str | Path) -> Path:
    start = Path(folder).resolve()
    if not start.is_dir():
        raise ValueError(f"There is no folder {start}. Name the folder that holds 'questions'.")
    places = [place for parent in (start, *start.parents) for place in (parent, parent / "exercises")]
    if path := _first(name, places):
        return path

    missing = f"Cannot find questions/{name}.py in {start} or above it."
    if _is_grading():
        raise ValueError(
            f"{missing} Marks come only from the assignment's own questions, and never from sirlab's copy. "
            "Put its 'questions' folder beside the notebook."
        )
    if folder == ".":
        if path := _first(name, included := _included()):
            _show(Note("using sirlab's own questions", _BORROWED))
            return path
        places += included
        missing += " sirlab has no sheet of that name." if included else " This sirlab came without sheets."
    known = {path.stem for place in places for path in place.glob("questions/*.py")}
    nearest = difflib.get_close_matches(str(name), known, n=1)
    advice = f"Did you mean {nearest[0]!r}? Otherwise" if nearest else "Check the sheet's name, and"
    raise ValueError(f"{missing} {advice} keep the notebook beside the 'questions' folder that came with it.")


def _first(name: str, places: list[Path]) -> Path | None:
    return next(filter(Path.is_file, (place / "questions" / f"{name}.py" for place in places)), None)


def _included() -> list[Path]:
    """The folders of the sheets and projects that came with sirlab."""
    try:
        exercises = course_source() / "exercises"
    except ValueError:
        return []
    return [exercises, exercises / "projects"]


def _load(path: Path) -> dict[str, Question]:
    namespace: dict[str, Any] = {"__name__": f"questions_{path.stem}", "__file__": str(path)}
    exec(compile(path.read_bytes(), path, "exec"), namespace)
    listed = namespace.get("QUESTIONS")
    if not isinstance(listed, list | tuple) or not all(isinstance(item, Question) for item in listed):
        raise ValueError(f"{path} should define QUESTIONS, a list such as [Number('peak_day', 27)].")
    ids = [question.id for question in listed]
    if repeated := sorted({id for id in ids if ids.count(id) > 1}):
        raise ValueError(f"{path} uses the id {repeated[0]!r} twice; give each question its own.")
    return dict(zip(ids, listed, strict=True))
