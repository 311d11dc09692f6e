"""`sirlab lab` hands out the course, upgrades it, and never overwrites a student's work."""

import hashlib
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sirlab.course import command
from sirlab.course.copying import RECORD, copy_course

LESSON, NEW, NEW2 = "notebooks/01.ipynb", "notebooks/01.new.ipynb", "notebooks/01.new2.ipynb"
SOLVED = "exercises/solutions/01.ipynb"


def put(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != RECORD)
    return {path.relative_to(folder).as_posix(): path.read_text(encoding="utf-8") for path in files}


@pytest.fixture
def source(tmp_path):
    put(tmp_path / "source", {LESSON: "v1", SOLVED: "v1"})
    return tmp_path / "source"


@pytest.fixture
def folder(source, tmp_path):
    copy_course(source, tmp_path / "my cöurse")
    return tmp_path / "my cöurse"


@pytest.fixture
def opened(monkeypatch, source, tmp_path):
    """The calls that would have opened JupyterLab."""
    calls = []
    monkeypatch.setattr(command, "course_source", lambda: source)
    monkeypatch.setattr(command, "open_lab", lambda *arguments: calls.append(arguments))
    monkeypatch.chdir(tmp_path)
    return calls


def test_subfolders_are_copied_and_litter_is_not(source, tmp_path):
    put(
        source,
        {"notebooks/.ipynb_checkpoints/a.ipynb": "", "exercises/__pycache__/a.pyc": "", "start.py": ""},
    )
    copy_course(source, tmp_path / "a" / "b")
    assert contents(tmp_path / "a" / "b") == {LESSON: "v1", SOLVED: "v1"}


def test_running_again_keeps_edits_and_restores_deleted_files(source, folder):
    put(folder, {LESSON: "mine"})
    (folder / SOLVED).unlink()
    copy_course(source, folder)
    assert contents(folder) == {LESSON: "mine", SOLVED: "v1"}


def test_an_upgrade_updates_untouched_files_and_goes_beside_edited_ones(source, folder, opened, capsys):
    put(folder, {LESSON: "mine"})
    put(source, {LESSON: "v2", SOLVED: "v2"})
    assert command.main(["lab", str(folder)]) == 0
    assert contents(folder) == {LESSON: "mine", NEW: "v2", SOLVED: "v2"}
    assert f"Kept your {LESSON}. The new version is beside it: {NEW}" in capsys.readouterr().out

    (folder / NEW).unlink()
    copy_course(source, folder)
    assert NEW not in contents(folder)  # offered once, not at every start


def test_the_version_beside_is_replaced_only_while_untouched(source, folder):
    put(folder, {LESSON: "mine"})
    for version in ("v2", "v3"):
        put(source, {LESSON: version})
        copy_course(source, folder)
    assert contents(folder) == {LESSON: "mine", NEW: "v3", SOLVED: "v1"}
    put(folder, {NEW: "mine too"})
    put(source, {LESSON: "v4"})
    copy_course(source, folder)
    assert contents(folder) == {LESSON: "mine", NEW: "mine too", NEW2: "v4", SOLVED: "v1"}


@given(st.lists(st.sampled_from([LESSON, NEW, NEW2, RECORD, "upgrade"]), max_size=12))
def test_no_history_loses_an_edit_or_withholds_the_latest_version(tmp_path_factory, history):
    source, folder = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("folder")
    edits = {}
    for step, event in enumerate(["upgrade", *history]):
        if event == "upgrade":
            put(source, {LESSON: f"v{step}"})
        else:
            put(folder, {event: f"edit {step}"})
            edits[event] = f"edit {step}"
        copy_course(source, folder)
        edits.pop(RECORD, None)
        assert edits.items() <= contents(folder).items()
        assert event != "upgrade" or f"v{step}" in contents(folder).values()


def test_a_format_1_record_is_understood(source, tmp_path):
    record = {"format": 1, "files": {LESSON: hashlib.sha256(b"v0").hexdigest()}}
    put(tmp_path / "old", {LESSON: "v0", RECORD: json.dumps(record)})
    assert copy_course(source, tmp_path / "old").updated == [LESSON]


def test_a_later_format_is_refused_and_nothing_changes(source, folder, opened, capsys):
    put(folder, {RECORD: '{"format": 2}'})
    put(source, {LESSON: "v2"})
    assert command.main(["lab", str(folder)]) == 1
    assert "newer sirlab" in capsys.readouterr().err
    assert contents(folder)[LESSON] == "v1" and not opened


def test_a_clone_is_opened_in_place(source):
    copy_course(source, source)
    assert not (source / RECORD).exists()


def test_flags_go_to_jupyterlab_and_the_default_folder_never_nests(opened, tmp_path, monkeypatch):
    course = tmp_path.resolve() / "sirlab-course"
    command.main(["lab", "--port", "9000"])
    monkeypatch.chdir(course / "notebooks")
    command.main(["lab"])
    assert opened == [(course, ["--port", "9000"]), (course, [])]


@pytest.mark.parametrize(("name", "advice"), [("notes", "is a file"), ("notes/course", "can write to")])
def test_an_unusable_folder_gets_advice(opened, tmp_path, capsys, name, advice):
    put(tmp_path, {"notes": "mine"})
    assert command.main(["lab", name]) == 1
    assert advice in capsys.readouterr().err
    assert not opened
