"""Open JupyterLab on a course folder, at the first lesson.

start.py runs this file as a script, so it imports nothing from sirlab: the lab opens even if an edit has
broken the package.
"""

import os
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

FIRST_LESSON = "notebooks/00_start_here.ipynb"


def lab_flags(folder: Path, flags: Sequence[str]) -> list[str]:
    """The user's flags, after the defaults that they do not replace. Jupyter refuses a flag given twice."""
    names = {flag.partition("=")[0].rpartition(".")[2].lstrip("-").replace("-", "_") for flag in flags}
    defaults = []
    if not names & {"root_dir", "notebook_dir"}:
        defaults.append(f"--ServerApp.root_dir={folder}")
        if "default_url" not in names:
            defaults.append(f"--LabApp.default_url=/lab/tree/{FIRST_LESSON}")
    if "allow_root" not in names and hasattr(os, "geteuid") and os.geteuid() == 0:
        defaults.append("--allow-root")
    return [*defaults, *flags]


def open_lab(folder: Path, flags: Sequence[str]) -> None:
    """Serve the folder until the user stops JupyterLab."""
    print("Starting JupyterLab. Leave this window open; press Ctrl-C twice to stop.", flush=True)
    from ipykernel.kernelspec import write_kernel_spec
    from jupyterlab.labapp import LabApp

    # The notebooks ask for the kernel "python3". Put this Python ahead of any other with that name.
    with tempfile.TemporaryDirectory(prefix="sirlab-", ignore_cleanup_errors=True) as scratch:
        write_kernel_spec(Path(scratch, "kernels", "python3"))
        os.environ["JUPYTER_PATH"] = os.pathsep.join(filter(None, [scratch, os.environ.get("JUPYTER_PATH")]))
        sys.argv = ["jupyter-lab", *lab_flags(folder.resolve(), flags)]
        LabApp.launch_instance()


if __name__ == "__main__":
    try:
        open_lab(Path(sys.argv[1]), sys.argv[2:])
    except KeyboardInterrupt:
        sys.exit(130)
