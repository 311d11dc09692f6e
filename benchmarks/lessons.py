"""How long each lesson takes in a new kernel, with its loops compiled and with none compiled.

python benchmarks/lessons.py [NOTEBOOK ...]
"""

import os
import sys
import time
from pathlib import Path

import nbformat

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
from tools.refresh import ROOT, execute  # noqa: E402


def seconds(path: Path, compiled: bool) -> float:
    os.environ["NUMBA_DISABLE_JIT"] = "0" if compiled else "1"
    notebook = nbformat.read(path, as_version=4)
    start = time.perf_counter()
    execute(notebook, path.parent)
    return time.perf_counter() - start


if __name__ == "__main__":
    print("| Lesson | With numba, s | Without, s |\n|---|---|---|")
    for path in list(map(Path, sys.argv[1:])) or sorted((ROOT / "notebooks").glob("[0-9]*.ipynb")):
        print(f"| {path.stem} | {seconds(path, True):.0f} | {seconds(path, False):.0f} |", flush=True)
