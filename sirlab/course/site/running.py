"""The half of the site that runs: JupyterLite, with Python in the browser."""

import json
import shutil
from pathlib import Path
from typing import Any

import nbformat
from jupyter_core.paths import jupyter_path

from sirlab.course.blank import read
from sirlab.course.site import packages
from sirlab.course.site.bytecode import compile_archives
from sirlab.course.site.tool import run_tool

_FILES = Path(__file__).with_name("running_files")
_KERNEL = "@jupyterlite/pyodide-kernel-extension"
_EXTENSIONS = (_KERNEL, "@jupyter-widgets/jupyterlab-manager")  # and none other that is installed here
_KERNEL_PACKAGES = ("piplite", "ipykernel", "pyodide_kernel")
_NOT_FOR_THE_KERNEL_TO_INSTALL = (*_KERNEL_PACKAGES, "micropip", "ssl", "sqlite3", "comm", "jedi", "ipython")
_APPS = ("lab", "notebooks", "tree", "edit")
_DOWNLOAD = {"name": "download", "command": "docmanager:download", "label": "Download", "rank": 45}
_SETTINGS = {
    "@jupyterlab/docmanager-extension:plugin": {"autosaveInterval": 2},  # seconds
    "@jupyterlab/notebook-extension:panel": {"toolbar": [_DOWNLOAD]},
}


def build_jupyterlite(course: Path, site: Path, wheel: Path, local_pyodide: list[Path]) -> None:
    """`wheel` is sirlab, in the folder above `site`. With no `local_pyodide`, the release is used."""
    work = course.with_name("jupyterlite")
    shutil.copytree(course, work / "files")
    for path in (work / "files").rglob("*.ipynb"):
        _add_note(path)
    build = {
        "apps": _APPS,
        "federated_extensions": [str(_installed(name)) for name in _EXTENSIONS],
        "ignore_sys_prefix": True,
        "no_sourcemaps": True,
        "no_unused_shared_packages": True,
    }
    _write_json(work / "jupyter_lite_config.json", {"LiteBuildConfig": build})
    _write_json(work / "overrides.json", _SETTINGS)
    _write_json(work / "jupyter-lite.json", _page_settings(local=bool(local_pyodide)))
    run_tool("jupyterlite_core", "build", "--output-dir", site, folder=work)

    _add_python(site / "python", wheel, local_pyodide)


def _add_python(folder: Path, wheel: Path, local_pyodide: list[Path]) -> None:
    folder.mkdir()
    kernel = [next(_installed(_KERNEL).glob(f"static/pypi/{name}-*.whl")) for name in _KERNEL_PACKAGES]
    for path in (_FILES / "start.js", _FILES / "importer.py", *kernel, *local_pyodide):
        shutil.copyfile(path, folder / path.name)
    ours = {name: packages.write_copy(name, folder).name for name in packages.COPIED}
    ours |= {name: path.name for name, path in zip(_KERNEL_PACKAGES, kernel, strict=True)}
    ours["sirlab"] = f"../../{wheel.name}"
    wanted = {"official": packages.OFFICIAL, "ours": ours, "later": packages.LATER}
    _write_json(folder / "packages.json", wanted)
    compile_archives([*folder.glob("*.whl"), *folder.glob("*.zip")])


def _add_note(path: Path) -> None:
    """Tell students, in each notebook that they can work in, where that work is kept."""
    notebook = read(path)
    if any(cell.cell_type == "code" for cell in notebook.cells):
        note = nbformat.v4.new_markdown_cell((_FILES / "your_work.md").read_text(encoding="utf-8").strip())
        del note["id"]
        notebook.cells.insert(0, note | {"id": "your-work"} if notebook.nbformat_minor >= 5 else note)
    # nbformat would split outputs into lines, which JupyterLite joins with commas
    _write_json(path, notebook)


def _installed(extension: str) -> Path:
    for folder in jupyter_path("labextensions"):
        if (path := Path(folder, extension)).is_dir():
            return path
    raise ValueError(f"The Jupyter extension {extension} is missing. Install sirlab's extra 'site' again.")


def _page_settings(*, local: bool) -> dict[str, Any]:
    kernel = {
        "pyodideUrl": "./python/start.js",
        "disablePyPIFallback": local,
        "loadPyodideOptions": {
            "indexURL": "./python/" if local else packages.PYODIDE_RELEASE,
            "siteURL": "./python/",
            "packages": _NOT_FOR_THE_KERNEL_TO_INSTALL,
        },
    }
    settings = {
        "appName": "sirlab",
        "exposeAppInBrowser": True,
        "litePluginSettings": {f"{_KERNEL}:kernel": kernel},
    }
    return {"jupyter-lite-schema-version": 0, "jupyter-config-data": settings}


def _write_json(path: Path, content: Any) -> None:
    path.write_text(json.dumps(content, indent=1), encoding="utf-8")
