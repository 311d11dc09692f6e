"""Building a site: whose files it may touch, what it refuses, and the parts that run in the browser."""

import hashlib
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import nbformat
import pytest

from sirlab.checks import Sheet
from sirlab.cli import main
from sirlab.course.site import building, packages

RUNNING_FILES = Path(packages.__file__).with_name("running_files")
QUESTIONS = "from sirlab.checks import Number\nQUESTIONS = [Number('peak', 27, solution='Count them.')]\n"


def folder_of(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return root


def files_in(root):
    found = (path for path in root.rglob("*") if path.is_file() and path.name != building.RECORD)
    return {path.relative_to(root).as_posix(): path.read_text(encoding="utf-8") for path in found}


def publish(new, folder):
    building.publish(new, folder, building.earlier_files(folder))


@pytest.fixture
def course(tmp_path):
    notebook = nbformat.writes(nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell("# Été")]))
    names = ["notebooks/a.ipynb", "exercises/a.ipynb", "exercises/solutions/a.ipynb"]
    names += ["exercises/extra/Solutions/b.ipynb", "exercises/.ipynb_checkpoints/a.ipynb"]
    return folder_of(
        tmp_path / "course", dict.fromkeys(names, notebook) | {"exercises/questions/a.py": QUESTIONS}
    )


@pytest.fixture
def tools_installed(monkeypatch):
    monkeypatch.setattr(building, "_TOOLS", ())


@pytest.mark.parametrize("solutions", [False, True])
def test_solutions_are_gathered_only_when_asked_for(course, tmp_path, solutions):
    building.gather(course, tmp_path / "files", solutions=solutions)
    expected = {"notebooks/a.ipynb", "exercises/a.ipynb", "exercises/questions/a.py"}
    solved = {"exercises/solutions/a.ipynb", "exercises/extra/Solutions/b.ipynb"}
    assert set(files_in(tmp_path / "files")) == expected | (solved if solutions else set())
    question = Sheet("a", tmp_path / "files").questions["peak"]
    assert bool(question.solution) == solutions and question.judge(27).status == "right"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_notebook_is_read_however_it_was_saved_and_gets_a_language(course, tmp_path, encoding):
    path = course / "notebooks/a.ipynb"
    path.write_text(path.read_text(encoding="utf-8"), encoding=encoding, newline="\r\n")
    building.gather(course, tmp_path / "files", solutions=False)
    notebook = nbformat.read(tmp_path / "files/notebooks/a.ipynb", 4)
    assert (notebook.cells[0].source, notebook.metadata.language_info.name) == ("# Été", "python")


@pytest.mark.parametrize("text", ["", "[]", "{}", '{"nbformat": 4, "cells": 3}', "<<<<<<< HEAD"])
def test_a_damaged_notebook_is_named(course, tmp_path, text):
    folder_of(course, {"notebooks/bad.ipynb": text})
    with pytest.raises(ValueError, match=r"bad\.ipynb: it is not a notebook"):
        building.gather(course, tmp_path / "files", solutions=False)


def test_building_again_removes_old_pages_and_keeps_the_users_files(tmp_path):
    site = folder_of(tmp_path / "site", {".git/HEAD": "main"})
    publish(folder_of(tmp_path / "1", {"index.html": "old", "solutions/a.html": "42"}), site)
    folder_of(site, {"CNAME": "example.org"})
    publish(folder_of(tmp_path / "2", {"index.html": "new"}), site)
    assert files_in(site) == {"index.html": "new", "CNAME": "example.org", ".git/HEAD": "main"}
    assert not (site / "solutions").exists()

    with pytest.raises(ValueError, match="would overwrite your own .*CNAME"):
        publish(folder_of(tmp_path / "3", {"index.html": "newer", "CNAME": "other"}), site)
    assert files_in(site)["index.html"] == "new"


def test_a_record_cannot_delete_files_outside_the_site(tmp_path):
    record = json.dumps({"format": 1, "files": ["../thesis.txt", str(tmp_path / "thesis.txt")]})
    folder_of(tmp_path, {"thesis.txt": "mine", f"site/{building.RECORD}": record})
    publish(folder_of(tmp_path / "new", {"index.html": ""}), tmp_path / "site")
    assert (tmp_path / "thesis.txt").exists()


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"out": "a file"}, "is a file"),
        ({"out/notes.txt": "mine"}, "is not empty"),
        ({"out/index.html": "", f"out/{building.RECORD}": "{"}, "is not empty"),
        ({f"out/{building.RECORD}": '{"format": 2, "files": []}'}, "newer sirlab"),
    ],
)
def test_a_folder_that_is_not_ours_is_left_alone(tmp_path, tools_installed, capsys, files, message):
    before = files_in(folder_of(tmp_path, files))
    assert main(["site", str(tmp_path / "out")]) == 1
    assert message in capsys.readouterr().err and files_in(tmp_path) == before


def test_other_mistakes_are_named(course, tmp_path, tools_installed, monkeypatch, capsys):
    def error_of(*words):
        assert main(["site", *map(str, words)]) == 1
        return capsys.readouterr().err

    assert "no lessons in" in error_of(tmp_path / "out", "--course", tmp_path)
    assert "among the course's own files" in error_of(course / "docs/site", "--course", course)
    assert "no readable pyodide-lock.json" in error_of(tmp_path / "out", "--pyodide", tmp_path)
    monkeypatch.setattr(building, "_TOOLS", ("no_such_tool",))
    assert '".[site]"' in error_of(tmp_path / "out")
    assert not (tmp_path / "out").exists()


def pyodide_folder(root, version=packages.PYODIDE_VERSION):
    """Each package's file holds its name. All of them need pure_eval, and none needs pyarrow."""
    names = [*packages.OFFICIAL, "pure-eval", "pyarrow"]
    listed = {
        name: {"file_name": f"{name}.whl", "sha256": hashlib.sha256(name.encode()).hexdigest()}
        | {"depends": ["Pure_Eval"]}
        for name in names
    }
    runtime = dict.fromkeys(["pyodide.js", "pyodide.asm.js", "pyodide.asm.wasm", "python_stdlib.zip"], "")
    lock = {"pyodide-lock.json": json.dumps({"info": {"version": version}, "packages": listed})}
    return folder_of(root, runtime | lock | {f"{name}.whl": name for name in names})


def test_only_the_needed_part_of_a_local_pyodide_is_taken(tmp_path):
    taken = {path.name for path in packages.pyodide_files(pyodide_folder(tmp_path))}
    assert taken == {path.name for path in tmp_path.iterdir()} - {"pyarrow.whl"}


def test_a_wrong_or_damaged_pyodide_is_refused(tmp_path):
    with pytest.raises(ValueError, match="holds Pyodide 0.26.0"):
        packages.pyodide_files(pyodide_folder(tmp_path, "0.26.0"))
    (pyodide_folder(tmp_path) / "scipy.whl").write_bytes(b"sci")
    with pytest.raises(ValueError, match="scipy.whl is damaged"):
        packages.pyodide_files(tmp_path)
    (tmp_path / "pure-eval.whl").unlink()
    with pytest.raises(ValueError, match="lacks 1 .* pure-eval.whl"):
        packages.pyodide_files(tmp_path)


IMPORT_FROM_ARCHIVE = """
import pathlib, runpy, sys, types
importer, archive, folder = sys.argv[1:]
Finder = runpy.run_path(importer)["ArchiveFinder"]
Finder.archive.__globals__["FOLDER"] = pathlib.Path(folder)
content = types.SimpleNamespace(to_bytes=pathlib.Path(archive).read_bytes)
sys.meta_path.insert(0, Finder([types.SimpleNamespace(name="toy", imports=["toy"], bytes=lambda: content)]))
import toy.inner.used
print(toy.inner.used.TABLE)
"""


@pytest.mark.parametrize("compiled", [False, True])
def test_the_browsers_importer_unpacks_data_and_only_the_modules_that_are_used(tmp_path, compiled):
    used = "import pathlib\nTABLE = pathlib.Path(__file__).with_name('table.csv').read_text()"
    files = {"__init__.py": "", "unused.py": "", "inner/__init__.py": "", "inner/used.py": used}
    with zipfile.ZipFile(tmp_path / "toy.zip", "w") as archive:
        for name, text in (files | {"inner/table.csv": "1,2"}).items():
            archive.writestr(f"toy/{name}", text)
    if compiled:
        subprocess.run([sys.executable, RUNNING_FILES / "compile.py", tmp_path / "toy.zip"], check=True)
    paths = [RUNNING_FILES / "importer.py", tmp_path / "toy.zip", tmp_path / "out"]
    shown = subprocess.check_output([sys.executable, "-B", "-c", IMPORT_FROM_ARCHIVE, *paths], text=True)
    assert shown.strip() == "1,2"
    unpacked = {path.name for path in (tmp_path / "out").rglob("*.*")}
    assert unpacked == {"table.csv", "__init__.py" + "c" * compiled, "used.py" + "c" * compiled}
