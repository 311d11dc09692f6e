"""Where the lessons, sheets and manual that came with sirlab are."""

from pathlib import Path


def course_source() -> Path:
    """Where the course is: inside an installed package, or beside the package in a clone."""
    package = Path(__file__).resolve().parent
    for source in (package / "_course_files", package.parent):
        if (source / "exercises").is_dir():
            return source
    raise ValueError(f"The lessons are missing from {package}. Install sirlab again.")
