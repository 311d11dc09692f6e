"""The Python packages that the browser needs: Pyodide's own, those it lacks, and sirlab itself."""

import base64
import hashlib
import json
import zipfile
from collections.abc import Mapping
from importlib.metadata import distribution
from pathlib import Path

import sirlab

PYODIDE_VERSION = "0.27.7"
PYODIDE_RELEASE = f"https://cdn.jsdelivr.net/pyodide/v{PYODIDE_VERSION}/full/"
_LOCK = "pyodide-lock.json"
_RUNTIME = ("pyodide.js", "pyodide.asm.js", "pyodide.asm.wasm", "python_stdlib.zip", _LOCK)

# Pyodide has these, and what they depend on.
OFFICIAL = ["ipython", "matplotlib", "micropip", "numpy", "pandas", "scipy"]
# These are pure Python. They are copied from this computer, so the browser gets the same versions.
_FOR_FILES = ["chardet", "epiweeks", "et_xmlfile", "openpyxl"]
COPIED = [*_FOR_FILES, "comm", "ipywidgets", "mpmath", "networkx", "sympy", "tqdm"]
# A first plot needs none of these, so each is downloaded only when it is imported.
LATER = [*_FOR_FILES, "fonttools", "networkx", "pandas", "pytz"]
_NOT_COPIED = {"tests", "benchmarks", "__pycache__", "_course_files"}
_COMPILED = {".so", ".pyd"}  # optional speed-ups for this computer, each with a Python version beside it


def pyodide_files(folder: Path) -> list[Path]:
    """The files that the course needs from a local copy of Pyodide, checked against its own list."""
    advice = f"Give --pyodide the folder 'pyodide' from the full release {PYODIDE_VERSION}, unpacked."
    try:
        lock = json.loads((folder / _LOCK).read_bytes())
        version, packages = lock["info"]["version"], lock["packages"]
    except (OSError, ValueError, KeyError, TypeError):
        raise ValueError(f"{folder} has no readable {_LOCK}. {advice}") from None
    if version != PYODIDE_VERSION:
        raise ValueError(f"{folder} holds Pyodide {version}. {advice}")
    needed = list(OFFICIAL)
    for name in needed:  # the list grows as dependencies are found
        if name not in packages:
            raise ValueError(f"{folder / _LOCK} does not list {name}. {advice}")
        needed += [each for each in map(_plain, packages[name]["depends"]) if each not in needed]
    digests = {packages[name]["file_name"]: packages[name]["sha256"] for name in needed}
    names = [*_RUNTIME, *digests]
    if missing := [name for name in names if not (folder / name).is_file()]:
        raise ValueError(f"{folder} lacks {len(missing)} of Pyodide's files, such as {missing[0]}. {advice}")
    for name, digest in digests.items():
        if hashlib.sha256((folder / name).read_bytes()).hexdigest() != digest:
            raise ValueError(f"{folder / name} is damaged: it does not match {_LOCK}. Download it again.")
    return [folder / name for name in names]


def _plain(name: str) -> str:
    return name.lower().replace("_", "-")


def write_copy(name: str, folder: Path) -> Path:
    """An installed package as a zip file, with its licence and without its tests."""
    installed = distribution(name)
    kept = [file for file in installed.files or [] if ".." not in file.parts and _is_copied(Path(file))]
    if not kept:
        raise ValueError(f"Cannot list the files of {name}. Install sirlab with pip in a new environment.")
    private = ("RECORD", "direct_url.json")  # these hold paths on this computer
    contents = {file.as_posix(): file.read_binary() for file in kept if file.name not in private}
    return _write_zip(folder / f"{name}-{installed.version}.zip", contents)


def write_wheel(course: Path, folder: Path) -> Path:
    """sirlab with this course's questions. It names no dependency, so installing it changes nothing else."""
    package, name = Path(sirlab.__file__).parent, f"sirlab-{sirlab.__version__}"
    contents = {
        path.relative_to(package.parent).as_posix(): path.read_bytes()
        for path in sorted(package.rglob("*"))
        if path.is_file() and _is_copied(path.relative_to(package))
    }
    for path in sorted(course.glob("exercises/**/questions/*.py")):
        contents[f"sirlab/_course_files/{path.relative_to(course).as_posix()}"] = path.read_bytes()
    about = f"{name}.dist-info"
    contents[f"{about}/WHEEL"] = b"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
    metadata = f"Metadata-Version: 2.1\nName: sirlab\nVersion: {sirlab.__version__}\nLicense: MIT\n"
    contents[f"{about}/METADATA"] = metadata.encode()
    rows = [f'"{path}",sha256={_digest(content)},{len(content)}\n' for path, content in contents.items()]
    contents[f"{about}/RECORD"] = "".join([*rows, f"{about}/RECORD,,\n"]).encode()
    return _write_zip(folder / f"{name}-py3-none-any.whl", contents)


def _is_copied(path: Path) -> bool:
    return not _NOT_COPIED.intersection(path.parts) and path.suffix not in _COMPILED


def _digest(content: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(content).digest()).decode().rstrip("=")


def _write_zip(path: Path, contents: Mapping[str, bytes]) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in contents.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return path
