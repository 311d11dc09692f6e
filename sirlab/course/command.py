"""The `sirlab` command."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from sirlab.course.copying import RECORD, Changes, copy_course, course_source
from sirlab.course.launch import open_lab

_DEFAULT_FOLDER = "sirlab-course"


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="sirlab", description="A course on epidemic models.")
    commands = parser.add_subparsers(dest="command", required=True)
    lab = commands.add_parser(
        "lab",
        usage="sirlab lab [folder] [JupyterLab flags]",
        help="copy the course to a folder and open it in JupyterLab",
        description="Copy the course to a folder and open it in JupyterLab. Your edits are always kept.",
    )
    lab.add_argument(
        "folder",
        nargs="?",
        type=_path,
        help=f"default: {_DEFAULT_FOLDER}, or the course folder that you are in",
    )
    site = commands.add_parser(
        "site",
        help="build a web site where the course can be read and run",
        description="Build a static web site where the course can be read, and run with nothing to install.",
    )
    site.add_argument("folder", type=_path, help="a new folder, or one that holds an earlier build")
    site.add_argument("--solutions", action="store_true", help="include solved sheets and worked solutions")
    site.add_argument(
        "--pyodide",
        type=_path,
        metavar="FOLDER",
        help="a local copy of Pyodide, so that the site makes no outside request",
    )
    site.add_argument(
        "--course",
        type=_path,
        metavar="FOLDER",
        help="your own course folder, with notebooks/ and exercises/ (default: the course as it came)",
    )
    return parser


def _path(text: str) -> Path:
    return Path(text).expanduser().resolve()


def _default_folder() -> Path:
    here = Path.cwd().resolve()
    return next(
        (folder for folder in (here, *here.parents) if (folder / RECORD).exists()), here / _DEFAULT_FOLDER
    )


def _report(folder: Path, changes: Changes) -> None:
    print(f"The course is in {folder} (files added: {len(changes.added)}, updated: {len(changes.updated)}).")
    for edited, new in changes.beside.items():
        print(f"Kept your {edited}. The new version is beside it: {new}")


def _site(words: list[str]) -> int:
    from sirlab.course.site.building import build_site

    options = _parser().parse_args(words)
    print("Building the site. This takes about a minute.", flush=True)
    try:
        course = options.course or course_source()
        build_site(course, options.folder, solutions=options.solutions, pyodide=options.pyodide)
    except (ValueError, RuntimeError) as error:
        print(error, file=sys.stderr)
        return 1
    except OSError as error:
        print(f"Could not build the site: {error}", file=sys.stderr)
        return 1
    print(f"The site is in {options.folder}. Copy all of it to a web server.")
    print("To try it first, run this in that folder, and open http://localhost:8000")
    print("    python -m http.server --bind 127.0.0.1")
    return 0


def _lab(words: list[str]) -> int:
    # Everything from the first flag on is for JupyterLab: in `sirlab lab --port 9000`, 9000 is not a folder.
    is_lab_flag = [word.startswith("-") and word not in ("-h", "--help") for word in words]
    split = [*is_lab_flag, True].index(True)
    folder = _parser().parse_args(words[:split]).folder or _default_folder()
    try:
        _report(folder, copy_course(course_source(), folder))
    except ValueError as error:
        print(error, file=sys.stderr)
        return 1
    except OSError as error:
        print(f"Could not copy the course: {error}\nName a folder that you can write to.", file=sys.stderr)
        return 1
    open_lab(folder, words[split:])
    return 0


def main(arguments: Sequence[str] | None = None) -> int:
    """Run `sirlab lab` or `sirlab site`, and return the exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    try:
        return _site(words) if words[:1] == ["site"] else _lab(words)
    except KeyboardInterrupt:
        return 130
