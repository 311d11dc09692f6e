"""Copies sheets out of the exercises folder: as a handout, or as an nbgrader course."""

import ast
from collections.abc import Sequence
from pathlib import Path

from sirlab.course.blank import blank_sheet, read, write

_CONFIG = '''"""Settings for nbgrader. Run its commands in this folder."""

from pathlib import Path

from nbgrader.converters import GenerateAssignment
from nbgrader.preprocessors import ClearSolutions

from sirlab.checks.blank import clear_answers

c = get_config()
c.CourseDirectory.course_id = "sirlab"
c.CourseDirectory.root = str(Path(__file__).resolve().parent)

# Release the same blank sheets as sirlab's own, which run from top to bottom without an error.
c.GenerateAssignment.preprocessors = [
    clear_answers if step is ClearSolutions else step for step in GenerateAssignment.preprocessors.default()
]

# Seconds for one cell. The checker stops endless loops itself; this is for those outside a check.
c.Execute.timeout = 300

# A check that a student has deleted is put back, so that it still counts.
c.OverwriteCells.add_missing_cells = True
'''


def sheet_names(exercises: Path, wanted: Sequence[str] = ()) -> list[str]:
    """The sheets whose names begin with any of `wanted`, such as "03"; all of them if none is given."""
    names = sorted(path.stem for path in (exercises / "solutions").glob("*.ipynb"))
    if not names:
        raise ValueError(f"There are no notebooks in {exercises / 'solutions'}. Give the exercises folder.")
    return starting_with(names, wanted)


def starting_with(names: Sequence[str], wanted: Sequence[str]) -> list[str]:
    """The same choice from a list of names. Raises ValueError if one of `wanted` matches none."""
    starts = tuple(Path(name).stem for name in wanted)
    for start in starts:
        if not any(name.startswith(start) for name in names):
            raise ValueError(f"No sheet's name begins with {start!r}. The sheets are {', '.join(names)}.")
    return [name for name in names if not starts or name.startswith(starts)]


def copy_sheet(exercises: Path, name: str, folder: Path, *, blank: bool, worked: bool) -> bool:
    """Put a sheet and its questions in `folder`. If either is there already, do nothing and return False."""
    notebook, questions = folder / f"{name}.ipynb", folder / "questions" / f"{name}.py"
    if notebook.exists() or questions.exists():
        return False
    solved = read(exercises / "solutions" / notebook.name)
    source = (exercises / "questions" / questions.name).read_text(encoding="utf-8-sig")
    source = source if worked else without_worked_solutions(source)
    write(blank_sheet(solved) if blank else solved, notebook)
    questions.parent.mkdir(exist_ok=True)
    questions.write_text(source, encoding="utf-8")
    return True


def write_config(course: Path) -> bool:
    """Write nbgrader's settings. If the course has some already, keep them and return False."""
    path = course / "nbgrader_config.py"
    if path.exists():
        return False
    path.write_text(_CONFIG, encoding="utf-8")
    return True


def without_worked_solutions(source: str) -> str:
    tree = ast.parse(source)
    for call in ast.walk(tree):
        if isinstance(call, ast.Call):
            call.keywords = [word for word in call.keywords if word.arg not in ("solution", "also_right")]
    return ast.unparse(tree) + "\n"
