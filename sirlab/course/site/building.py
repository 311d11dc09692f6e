"""`sirlab site`: gather the course, build both halves of the site, and put the result in a folder."""

import contextlib
import json
import os
import shutil
import tempfile
from importlib.util import find_spec
from pathlib import Path

import nbformat

from sirlab.course.copying import PARTS, course_files
from sirlab.course.handouts import without_worked_solutions
from sirlab.course.site.packages import pyodide_files, write_wheel
from sirlab.course.site.reading import build_pages
from sirlab.course.site.running import build_jupyterlite

RECORD = ".sirlab-site.json"  # the files that the last build wrote
RECORD_FORMAT = 1
_TOOLS = ("sphinx", "myst_nb", "furo", "sphinx-mathjax-offline", "jupyterlite_pyodide_kernel")


def build_site(course: Path, folder: Path, *, solutions: bool = False, pyodide: Path | None = None) -> None:
    """The folder is touched only when the whole site has been built."""
    if missing := [tool for tool in _TOOLS if not find_spec(tool)]:
        raise ValueError(
            f"Building a site needs tools that are not installed: {', '.join(missing)}.\n"
            'Install sirlab with its extra "site". In a clone: python -m pip install -e ".[site]"'
        )
    if not any(course.glob("notebooks/*.ipynb")):
        raise ValueError(f"There are no lessons in {course / 'notebooks'}. Name a course folder.")
    if any(folder.is_relative_to(course / part) for part in PARTS):
        raise ValueError(f"{folder} is among the course's own files. Name a folder outside them.")
    earlier = earlier_files(folder)
    runtime = pyodide_files(pyodide) if pyodide else []
    with tempfile.TemporaryDirectory(prefix="sirlab-", ignore_cleanup_errors=True) as scratch:
        files, site = Path(scratch, "files"), Path(scratch, "site")
        gather(course, files, solutions=solutions)
        wheel = write_wheel(files, site)
        build_pages(files, site, wheel.name)
        build_jupyterlite(files, site / "run", wheel, runtime)
        publish(site, folder, earlier)


def gather(course: Path, files: Path, *, solutions: bool) -> None:
    """Copy what the site may show. Nothing after this step reads the course itself."""
    for name in map(Path, course_files(course)):
        if "solutions" in map(str.lower, name.parts) and not solutions:
            continue
        content = (course / name).read_bytes()
        try:
            if name.suffix == ".ipynb":
                content = _checked_notebook(content)
            elif name.parent.name == "questions" and name.suffix == ".py" and not solutions:
                content = without_worked_solutions(content.decode("utf-8-sig")).encode()
        except (ValueError, SyntaxError) as error:
            raise ValueError(f"Cannot read {course / name}: {error}") from None
        (files / name).parent.mkdir(parents=True, exist_ok=True)
        (files / name).write_bytes(content)


def _checked_notebook(content: bytes) -> bytes:
    """In UTF-8, and with its language named: without that, JupyterLite asks which kernel to use."""
    try:
        notebook = nbformat.reads(json.dumps(json.loads(content)), as_version=4)
        notebook.metadata.setdefault("language_info", {"name": "python"})
    except (ValueError, TypeError, AttributeError, nbformat.ValidationError):
        raise ValueError("it is not a notebook, or it is damaged.") from None
    return nbformat.writes(notebook).encode()


def earlier_files(folder: Path) -> set[str]:
    """What an earlier build wrote. A folder that holds something else is refused."""
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file. Name a folder for the site.")
    try:
        record = json.loads((folder / RECORD).read_bytes())
        if record["format"] > RECORD_FORMAT:
            raise RuntimeError(f"{folder} was built by a newer sirlab. Upgrade, or name another folder.")
        return set(record["files"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        if any(folder.glob("[!.]*")):
            raise ValueError(
                f"{folder} is not empty, and has no readable {RECORD} to show that it is a sirlab site. "
                "Name a new or empty folder."
            ) from None
        return set()


def publish(site: Path, folder: Path, earlier: set[str]) -> None:
    """Replace the earlier build's files, and keep any that the user has added."""
    new, present = _files_in(site), _files_in(folder)
    for name in sorted((new & present) - earlier):
        if (folder / name).read_bytes() != (site / name).read_bytes():
            raise ValueError(f"The site would overwrite your own {folder / name}. Move it, and try again.")
    folder.mkdir(parents=True, exist_ok=True)
    _record(folder, earlier | new)  # true even if the copy is interrupted
    for name in (earlier & present) - new:
        (folder / name).unlink()
        with contextlib.suppress(OSError):  # the folder is not empty yet
            os.removedirs((folder / name).parent)
    shutil.copytree(site, folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
    _record(folder, new)


def _files_in(folder: Path) -> set[str]:
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


def _record(folder: Path, names: set[str]) -> None:
    text = json.dumps({"format": RECORD_FORMAT, "files": sorted(names)}, indent=1)
    (folder / RECORD).write_text(text, encoding="utf-8")
