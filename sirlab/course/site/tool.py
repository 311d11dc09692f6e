"""Run one of the programs that build the site."""

import os
import subprocess
import sys
from pathlib import Path


def run_tool(module: str, *arguments: str | Path, folder: Path) -> str:
    """Run `python -m module` in a folder, and return its warnings."""
    done = subprocess.run(
        [sys.executable, "-P", "-m", module, *arguments],
        cwd=folder,
        env=os.environ | {"PYTHONUTF8": "1", "NO_COLOR": "1"},
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    if done.returncode:
        last_lines = "\n".join((done.stdout + done.stderr).splitlines()[-30:])
        raise RuntimeError(f"{last_lines}\n\nThe site was not built: {module} failed, as shown above.")
    return done.stderr
