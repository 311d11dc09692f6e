"""Compile the browser's packages in advance. Otherwise every new kernel spends most of its start on that."""

import os
import subprocess
import sys
from pathlib import Path

PYTHON = "3.12"  # Pyodide's. No other version can write its bytecode.
_SCRIPT = Path(__file__).with_name("running_files") / "compile.py"
_CANDIDATES = ([sys.executable], [f"python{PYTHON}"], ["py", f"-{PYTHON}"])
_NAME_YOURSELF = "import sys; print(sys.implementation.cache_tag)"


def compile_archives(archives: list[Path]) -> None:
    """Without the right Python, say so and leave them as they are."""
    python = next(filter(_is_right_python, _CANDIDATES), None)
    if python is None:
        print(f"Tip: install Python {PYTHON} too, and build again. Notebooks on the site then start sooner.")
    elif (done := _run(*python, "-I", "-W", "ignore", _SCRIPT, *archives)).returncode:
        raise RuntimeError(f"{done.stderr}\nThe site was not built: its packages could not be compiled.")


def _is_right_python(command: list[str]) -> bool:
    try:
        return (
            _run(*command, "-I", "-c", _NAME_YOURSELF).stdout.strip() == f"cpython-{PYTHON.replace('.', '')}"
        )
    except OSError:
        return False


def _run(*command: str | Path) -> subprocess.CompletedProcess[str]:
    variables = os.environ | {"PYENV_VERSION": PYTHON}  # pyenv's python3.12 answers only if it is chosen
    return subprocess.run(command, env=variables, capture_output=True, encoding="utf-8", errors="replace")
