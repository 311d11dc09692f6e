"""The folders that a release wrote, for a student and for a lecturer, still serve."""

import csv
import hashlib
import json
import os
import pkgutil
import subprocess
import sys
import sysconfig
from pathlib import Path
from unittest import mock

import pytest
from releases import ASSIGNMENT, RELEASES, ROOT

RECORD = ".sirlab-course.json"


def sirlab_lab(folder):
    with mock.patch("sirlab.course.command.open_lab"):
        assert pkgutil.resolve_name("sirlab.cli:main")(["lab", str(folder)]) == 0  # as installed scripts do


@pytest.mark.parametrize("release", RELEASES, ids=str)
def test_a_course_folder_is_upgraded_and_keeps_its_edits(release, tmp_path):
    before = release.files("course.zip")
    sirlab_lab(release.unpack("course.zip", tmp_path))
    for name in release.edited:
        assert (tmp_path / name).read_bytes() == before[name], name
    handed_out = json.loads(before[RECORD])["files"]
    for name in (name for name in handed_out if (ROOT / name).is_file()):
        today, path = (ROOT / name).read_bytes(), tmp_path / name
        if name not in release.edited:
            assert path.read_bytes() == today, name
        else:
            is_new = hashlib.sha256(today).hexdigest() != handed_out[name]
            assert path.with_stem(f"{path.stem}.new").exists() == is_new, name


@pytest.mark.parametrize("release", RELEASES, ids=str)
def test_edits_are_told_from_untouched_files_when_every_file_has_changed(release, tmp_path):
    before, source = release.files("course.zip"), tmp_path / "later"
    names = before.keys() - {RECORD, "notes.txt"}
    for name in names:
        (source / name).parent.mkdir(parents=True, exist_ok=True)
        (source / name).write_bytes(b"later")
    folder = release.unpack("course.zip", tmp_path / "course")
    with mock.patch("sirlab.course.command.course_source", return_value=source):
        sirlab_lab(folder)
    expected = dict.fromkeys(names, b"later") | {name: before[name] for name in release.edited}
    for path in map(Path, names & {*release.edited}):
        expected[path.with_stem(f"{path.stem}.new").as_posix()] = b"later"
    files = [path for path in folder.rglob("*") if path.is_file() and path.name != RECORD]
    assert {path.relative_to(folder).as_posix(): path.read_bytes() for path in files} == expected


@pytest.mark.usefixtures("quick_jupyter_commands")
@pytest.mark.parametrize("release", [release for release in RELEASES if release.format > 1], ids=str)
def test_an_nbgrader_course_is_still_graded_with_its_own_settings(release, tmp_path, monkeypatch):
    # nbgrader runs `alembic`, which is not on the PATH unless the environment has been activated.
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    # With CI=true, conftest.py turns this skip into a failure.
    pytest.importorskip("nbgrader", reason='grading needs nbgrader: pip install ".[instructor]"')
    course = release.unpack("nbgrader.zip", tmp_path)
    for words in ["generate_assignment", ASSIGNMENT], ["autograde", ASSIGNMENT], ["export"]:
        done = subprocess.run([sys.executable, "-m", "nbgrader", *words], cwd=course, capture_output=True)
        assert done.returncode == 0, done.stderr.decode(errors="replace")

    # nbgrader carries on without settings that fail to load, and then leaves other blanks.
    released = (course / "release" / ASSIGNMENT / f"{ASSIGNMENT}.ipynb").read_text(encoding="utf-8")
    assert "recovery_rate = ..." in released
    with (course / "grades.csv").open(encoding="utf-8") as file:
        (row,) = csv.DictReader(file)
    assert (row["student_id"], float(row["score"]), float(row["max_score"])) == ("ada", 14, 15)
