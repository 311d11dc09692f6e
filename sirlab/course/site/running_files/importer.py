"""In the browser: import packages from their zip archives, and unpack only the modules that are used.

Pyodide itself unpacks all of a package and links all of its compiled modules. A lesson uses few of them.
"""

import gc
import io
import logging
import sys
import sysconfig
from collections.abc import Iterable
from importlib.machinery import ModuleSpec, all_suffixes
from importlib.util import spec_from_file_location
from pathlib import Path
from typing import Any
from zipfile import ZipFile

FOLDER = Path(sysconfig.get_path("purelib"))
SUFFIXES = tuple(all_suffixes())  # .py, .pyc, and those of compiled modules
NEVER_USED = (".pyi", ".h", ".afm")  # types, C headers, and PostScript's font metrics


class ArchiveFinder:
    def __init__(self, packages: Iterable[Any]) -> None:
        self.packages = {name.replace("-", "_"): each for each in packages for name in each.imports}
        self.opened: dict[str, ZipFile] = {}

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        top = name.partition(".")[0]
        if top not in self.packages:
            return None
        archive, stem = self.archive(top), name.replace(".", "/")
        for file in (start + suffix for start in (f"{stem}/__init__", stem) for suffix in SUFFIXES):
            if file in archive.NameToInfo:
                return spec_from_file_location(name, unpack(archive, file))
        return None

    def archive(self, top: str) -> ZipFile:
        """The first use of a package makes its folders, and unpacks all that is not a module."""
        package = self.packages[top]
        if package.name not in self.opened:
            archive = ZipFile(io.BytesIO(package.bytes().to_bytes()))
            for folder in {file.rpartition("/")[0] for file in archive.namelist()}:
                (FOLDER / folder).mkdir(parents=True, exist_ok=True)
            for file in archive.namelist():
                if is_data(file):
                    unpack(archive, file)
            self.opened[package.name] = archive
            # Only this folder has changed. Invalidating every cache would read the standard library again.
            sys.path_importer_cache.pop(str(FOLDER), None)
        return self.opened[package.name]


def is_data(file: str) -> bool:
    is_question = file.startswith("sirlab/_course_files/")
    return is_question or not file.endswith((*SUFFIXES, *NEVER_USED, "/"))


def unpack(archive: ZipFile, file: str) -> Path:
    (FOLDER / file).write_bytes(archive.read(file))
    return FOLDER / file


def start(packages: Iterable[Any]) -> None:
    gc.set_threshold(50_000)  # imports make many lasting objects, and no garbage worth looking for
    sys.meta_path.insert(0, ArchiveFinder(packages))
    logging.getLogger("matplotlib.font_manager").addFilter(lambda note: "font cache" not in str(note.msg))

    import pyodide_kernel

    pyodide_kernel.ipython_shell.Completer.use_jedi = False  # IPython's own completion needs no download
