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
    lab = parser.add_subparsers(dest="command", required=True).add_parser(
        "lab",
        usage="sirlab lab [folder] [JupyterLab flags]",
        help="copy the course to a folder and open it in JupyterLab",
        description="Copy the course to a folder and open it in JupyterLab. Your edits are always kept.",
    )
    lab.add_argument(
        "folder",
        nargs="?",
        type=Path,
        help=f"default: {_DEFAULT_FOLDER}, or the course folder that you are in",
    )
    return parser


def _default_folder() -> Path:
    here = Path.cwd()
    return next(
        (folder for folder in (here, *here.parents) if (folder / RECORD).exists()), here / _DEFAULT_FOLDER
    )


def _report(folder: Path, changes: Changes) -> None:
    print(f"The course is in {folder} (files added: {len(changes.added)}, updated: {len(changes.updated)}).")
    for edited, new in changes.beside.items():
        print(f"Kept your {edited}. The new version is beside it: {new}")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run `sirlab lab [folder] [JupyterLab flags]`, and return the exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    # Everything from the first flag on is for JupyterLab: in `sirlab lab --port 9000`, 9000 is not a folder.
    is_lab_flag = [word.startswith("-") and word not in ("-h", "--help") for word in words]
    split = [*is_lab_flag, True].index(True)
    folder = _parser().parse_args(words[:split]).folder or _default_folder()
    folder = folder.expanduser().resolve()
    try:
        try:
            _report(folder, copy_course(course_source(), folder))
        except ValueError as error:
            print(error, file=sys.stderr)
            return 1
        except OSError as error:
            print(
                f"Could not copy the course: {error}\nName a folder that you can write to.", file=sys.stderr
            )
            return 1
        open_lab(folder, words[split:])
    except KeyboardInterrupt:
        return 130
    return 0
