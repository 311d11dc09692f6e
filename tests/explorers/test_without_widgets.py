"""Explorers and progress bars where no widget can be shown."""

import json
import subprocess
import sys
import threading

import pytest
import tqdm.auto

from sirlab.bars import progress_bar

# A plain IPython shell, which tqdm takes for a notebook's kernel. Warnings are errors.
SHELL = """
import json, sys, warnings
if not {installed}:
    sys.modules["ipywidgets"] = None
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config
shell = InteractiveShell.instance(config=Config(HistoryManager={{"enabled": False}}, IPKernelApp={{}}))
import sirlab
from sirlab.bars import progress_bar
explorer = sirlab.explore(sirlab.ODEModel(sirlab.sir(0.6, 0.2)), 30, controls=["beta"])
first = explorer.png
explorer.set(beta=1)
assert explorer.png != first and explorer.values["beta"] == 1 and not explorer.errors
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    progress_bar(total=2).close()
assert not [each for each in caught if "IProgress" in str(each.message)]
print("\\n" + json.dumps(shell.display_formatter.format(explorer)[0]))
"""


@pytest.mark.parametrize("installed", [True, False], ids=["no kernel", "no ipywidgets"])
def test_an_explorer_leaves_its_still(installed, tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    command = [sys.executable, "-c", SHELL.format(installed=installed)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    bundle = json.loads(done.stdout.splitlines()[-1])
    assert bundle["image/png"].startswith("iVBOR") and bundle["text/plain"] == "<Explorer: beta=1>"
    assert any("widget" in kind for kind in bundle) == installed


@pytest.mark.filterwarnings("error")
def test_a_bar_needs_no_thread(monkeypatch, capsys):
    def refuse(thread):
        raise RuntimeError("can't start new thread")  # as in a browser

    monkeypatch.setattr(threading.Thread, "start", refuse)
    for name, value in {"monitor": None, "monitor_interval": 10}.items():
        monkeypatch.setattr(tqdm.auto.tqdm, name, value)
    progress_bar(total=2, desc="Runs", disable=False).close()
    assert "Runs" in capsys.readouterr().err
