"""Store what the sirlab in the current folder offers and writes, for later releases to be held to.

PYTHONPATH=$PWD python PATH/TO/store.py FOLDER    # from the top of a checkout of the release

This writes format 2. List the new folder in releases.py, and read interface.json against the manual.
"""

import json
import pickle
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

import nbformat
from manual import arguments_of, code_in, public_objects, shown
from readings import read
from releases import ASSIGNMENT, LESSON, SHEET
from specimens import things_to_store

import sirlab
import sirlab.cli


def pack(archive, files):
    """The same files give the same bytes: no dates are recorded."""
    with zipfile.ZipFile(archive, "w") as packed:
        for name, content in sorted(files.items()):
            packed.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_LZMA)


def files_in(folder, *patterns):
    paths = [path for pattern in patterns for path in folder.glob(pattern) if path.is_file()]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def without_outputs(path):
    notebook = nbformat.read(path, as_version=4)
    notebook.metadata.pop("widgets", None)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    return notebook


def write_interface(path, interface):
    lines = [f" {json.dumps(name)}: {json.dumps(arguments)}" for name, arguments in interface.items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def pickles():
    things = things_to_store()
    readings = {name: read(thing, 2) for name, thing in things.items() if "without dt" not in name}
    files = {f"{name}.pickle": pickle.dumps(thing) for name, thing in things.items()}
    return files | {"readings.json": json.dumps(readings)}


def sheets():
    solved = Path("exercises").rglob("solutions/*.ipynb")
    files = {path.as_posix(): nbformat.writes(without_outputs(path)) for path in solved}
    return files | files_in(Path(), "exercises/**/questions/*.py")


def course_folder(folder):
    """A sheet is worked, and a lesson and a page are edited. A few of the other files stand for them all."""
    with mock.patch("sirlab.course.command.open_lab"):
        sirlab.cli.main(["lab", str(folder)])
    worked = without_outputs(folder / "exercises" / "solutions" / f"{SHEET}.ipynb")
    nbformat.write(worked, folder / "exercises" / f"{SHEET}.ipynb")
    lesson = without_outputs(folder / LESSON)
    lesson.cells.append(nbformat.v4.new_markdown_cell("My own note.", id="my-note"))
    nbformat.write(lesson, folder / LESSON)
    with (folder / "docs" / "models.md").open("a", encoding="utf-8") as page:
        page.write("\nMy own note.\n")
    (folder / "notes.txt").write_text("Ask about thinning.\n", encoding="utf-8")
    kept = [".sirlab-course.json", "notes.txt", "docs/*.md", LESSON, f"exercises/{SHEET}.ipynb"]
    return files_in(folder, *kept, f"exercises/questions/{SHEET}.py", "notebooks/glossary.ipynb")


def nbgrader_course(folder):
    """One assignment, and a submission with a wrong first answer. The gradebook is nbgrader's own affair."""
    subprocess.run(
        [sys.executable, "-m", "sirlab.checks", "course", "exercises", folder, ASSIGNMENT], check=True
    )
    written = files_in(folder, "**/*")
    subprocess.run(
        [sys.executable, "-m", "nbgrader", "generate_assignment", ASSIGNMENT], cwd=folder, check=True
    )
    submitted = shutil.copytree(folder / "release" / ASSIGNMENT, folder / "submitted" / "ada" / ASSIGNMENT)
    file = f"{ASSIGNMENT}.ipynb"
    solved = nbformat.read(folder / "source" / ASSIGNMENT / file, as_version=4)
    answers = {
        role.grade_id: cell.source for cell in solved.cells if (role := cell.metadata.nbgrader).solution
    }
    answers["recovery_rate-answer"] = "recovery_rate = 2.5"
    notebook = nbformat.read(submitted / file, as_version=4)
    for cell in notebook.cells:
        cell.source = answers.get(cell.metadata.nbgrader.grade_id, cell.source)
    nbformat.write(notebook, submitted / file)
    return written | files_in(folder, "submitted/**/*")


def main(folder):
    if Path(sirlab.__file__).resolve().parents[1] != Path.cwd().resolve():
        sys.exit("Run this from the top of the release's checkout, with that folder in PYTHONPATH.")
    folder.mkdir(parents=True)
    interface = {name: arguments_of(thing) for name, thing in public_objects()}
    write_interface(folder / "interface.json", shown(interface, code_in(Path())))
    pack(folder / "pickles.zip", pickles())
    pack(folder / "sheets.zip", sheets())
    for name, make in ("course.zip", course_folder), ("nbgrader.zip", nbgrader_course):
        with TemporaryDirectory() as scratch:
            pack(folder / name, make(Path(scratch)))
    parts = "notebooks", "exercises", "exercises/projects"
    names = sorted(path.as_posix() for part in parts for path in Path(part).glob("*.ipynb"))
    (folder / "notebooks.txt").write_text("\n".join(names) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
