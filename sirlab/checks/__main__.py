"""The lecturer's command: `python -m sirlab.checks handout|course EXERCISES FOLDER [SHEET ...]`."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from sirlab.course.handouts import copy_sheet, sheet_names, write_config


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog="python -m sirlab.checks",
        description="Prepare exercise sheets for a class. Files that already exist are never replaced.",
    )
    parser.add_argument(
        "make", choices=["handout", "course"], help="blank sheets to pass round, or an nbgrader course"
    )
    parser.add_argument("exercises", type=Path, help="the folder that holds questions/ and solutions/")
    parser.add_argument("folder", type=Path, help="where to write")
    parser.add_argument("sheets", nargs="*", default=[], help="names or numbers, such as 03 (default: all)")
    parser.add_argument("--worked-solutions", action="store_true", help="let sheet.solution() show them")
    options = parser.parse_intermixed_args(arguments)
    handout = options.make == "handout"
    try:
        for name in sheet_names(options.exercises, options.sheets):
            folder = options.folder if handout else options.folder / "source" / name
            copied = copy_sheet(
                options.exercises, name, folder, blank=handout, worked=options.worked_solutions
            )
            print(f"{name}: {'written to' if copied else 'left as it is in'} {folder}")
        if not handout:
            if not write_config(options.folder):
                print("nbgrader_config.py: left as it is")
            print(f"Next, in {options.folder}: nbgrader generate_assignment {name}")
    except (ValueError, OSError) as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
