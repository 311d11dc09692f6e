"""The releases that today's sirlab is held to. Each has a folder here, which store.py made."""

import json
import zipfile
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
SHEET = "05_continuous_time"  # worked in the course folder
LESSON = "notebooks/01_story_to_equations.ipynb"  # edited there
ASSIGNMENT = "01_story_to_equations"  # in the nbgrader course


@dataclass(frozen=True)
class Release:
    name: str
    format: int  # of the stored files, and of the readings of its pickles
    notebooks: int
    sheets: int

    def __str__(self):
        return self.name

    @property
    def sheets_archive(self):
        return "course.zip" if self.format == 1 else "sheets.zip"

    @property
    def edited(self):
        """The student's work in the course folder."""
        return [
            "notes.txt",
            "docs/models.md",
            f"exercises/{SHEET}.ipynb",
            *([LESSON] if self.format > 1 else []),
        ]

    def text(self, file):
        return (HERE / self.name / file).read_text(encoding="utf-8")

    def files(self, archive):
        with zipfile.ZipFile(HERE / self.name / archive) as packed:
            return {name: packed.read(name) for name in packed.namelist()}

    def unpack(self, archive, folder):
        with zipfile.ZipFile(HERE / self.name / archive) as packed:
            packed.extractall(folder)
        return folder

    def interface(self):
        return json.loads(self.text("interface.json"))


FIRST = Release("e884d77", format=1, notebooks=25, sheets=12)
RELEASES = [FIRST, Release("fee0cf1", format=2, notebooks=46, sheets=24)]
