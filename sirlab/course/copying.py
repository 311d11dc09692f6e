"""Copy the course into a student's folder, without ever overwriting their work.

A record in the folder holds a digest of each file as it was handed out. A file that still matches is
untouched and may be updated. Any other is the student's, and a new version goes beside it.
"""

import hashlib
import itertools
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from sirlab.course_files import course_source as course_source

PARTS = ("notebooks", "exercises", "docs")
RECORD = ".sirlab-course.json"
RECORD_FORMAT = 1


@dataclass
class Changes:
    """What a copy did, by file name within the folder."""

    added: list[str] = field(default_factory=list)
    updated: list[str] = field(default_factory=list)
    beside: dict[str, str] = field(default_factory=dict)  # an edited file -> its new version


def copy_course(source: Path, folder: Path) -> Changes:
    """Add missing files, update untouched ones, and keep edited ones."""
    changes = Changes()
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file. Name a folder for the course, such as sirlab-course.")
    if folder.exists() and folder.samefile(source):
        return changes
    handed_out = _read_record(folder / RECORD)
    for name in course_files(source):
        content = (source / name).read_bytes()
        new, found = _digest(content), _digest_at(folder / name)
        if found is None:
            _write(folder / name, content)
            changes.added.append(name)
        elif new in (found, handed_out.get(name)):
            pass  # up to date, or edited from this very version
        elif found == handed_out.get(name):
            _write(folder / name, content)
            changes.updated.append(name)
        else:
            spare = next(
                spare
                for spare in _spare_names(name)
                if _digest_at(folder / spare) in (None, new, handed_out.get(spare))
            )
            _write(folder / spare, content)
            changes.beside[name] = spare
            handed_out[spare] = new
        handed_out[name] = new
    _write(folder / RECORD, json.dumps({"format": RECORD_FORMAT, "files": handed_out}, indent=1).encode())
    return changes


def course_files(source: Path) -> Iterator[str]:
    for part in PARTS:
        for path in sorted((source / part).rglob("*")):
            name = path.relative_to(source)
            if path.is_file() and not any(step.startswith((".", "__pycache__")) for step in name.parts):
                yield name.as_posix()


def _spare_names(name: str) -> Iterator[str]:
    """lesson.new.ipynb, then lesson.new2.ipynb, and so on."""
    path = Path(name)
    for number in itertools.chain([""], map(str, itertools.count(2))):
        yield path.with_stem(f"{path.stem}.new{number}").as_posix()


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _digest_at(path: Path) -> str | None:
    """None if nothing is there. A link or a folder is the student's own, and matches no digest."""
    if path.is_symlink() or path.is_dir():
        return "not a plain file"
    return _digest(path.read_bytes()) if path.exists() else None


def _read_record(path: Path) -> dict[str, str]:
    """With no record, or a damaged one, every file that differs counts as edited."""
    try:
        record = json.loads(path.read_bytes())
        if record["format"] <= RECORD_FORMAT:
            return dict(record["files"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return {}
    raise ValueError(f"{path.parent} was set up by a newer sirlab. Upgrade sirlab, or name another folder.")


def _write(path: Path, content: bytes) -> None:
    """All or nothing, so that an interrupted copy leaves no half of a file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.part")
    draft.write_bytes(content)
    draft.replace(path)
