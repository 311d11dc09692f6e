"""Set-up for every test: a quick seeded Hypothesis, no windows, nbval's rules, and no skipping in CI.

Each lesson and sheet runs once. Its explorers or its verdicts are then tested in the same kernel.
"""

import functools
import gc
import os
import signal
import tempfile
from collections import defaultdict
from pathlib import Path
from unittest import mock

# NumPy reads this as it is imported. Our matrices are small, so further threads would only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import matplotlib
import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers
from nbformat.v4 import new_code_cell
from nbval.plugin import IPyNbCell, IPyNbFile

from tools.outputs import ROOT, SHEET_FOLDERS, kernel_variables, lasting

matplotlib.use("Agg")
gc.set_threshold(50_000)  # by default, Python searches the collected tests for garbage again and again

# A job started in the background ignores interrupts, and the tests of the stop button would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "sirlab",
    derandomize=True,
    max_examples=30,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("sirlab")
# Hypothesis borrows constants from our modules, so its examples would depend on what earlier tests imported.
providers.is_local_module_file = lambda path: False


def pytest_configure(config):
    if config.option.nbval_sanitize_with is None:
        config.option.nbval_sanitize_with = str(ROOT / "tools" / "nbval_sanitize.cfg")


class Notebook(IPyNbFile):
    """nbval's tests of a notebook, in a kernel that starts just as tools/refresh.py starts it."""

    def collect(self):
        return map(self.under_our_rules, super().collect())

    def under_our_rules(self, cell):
        cell.output_timeout = 60
        compare, unread = cell.compare_outputs, (*self.skip_compare, "image/svg+xml", "image/gif")
        cell.compare_outputs = lambda new, saved: compare(lasting(new), lasting(saved), unread)
        return cell

    def last_test(self, name, module, call):
        """One more cell, which calls a function of tests/MODULE.py in the same kernel."""
        path = ROOT / "tests" / module
        source = f"import sys\nsys.path.append({str(path.parent)!r})\nimport {path.name}\n{path.name}.{call}"
        number = sum(cell.cell_type == "code" for cell in self.nb.cells)
        cell = IPyNbCell.from_parent(
            self, name=name, cell_num=number, cell=new_code_cell(source), options=defaultdict(bool)
        )
        return self.under_our_rules(cell)

    def setup(self):
        scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self.config.add_cleanup(scratch.cleanup)
        with mock.patch.dict(os.environ, kernel_variables(Path(scratch.name))):
            super().setup()
        # nbval keeps no history, and without it IPython overlooks the semicolon that hides a cell's value.
        self.kernel.execute_cell_input = functools.partial(self.kernel.kc.execute, stop_on_error=False)


class Lesson(Notebook):
    def collect(self):
        yield from super().collect()
        stills = self.path.read_text(encoding="utf-8").count('"<Explorer')
        least = stills if self.path.name.startswith("00") else max(stills, 1)
        yield self.last_test("explorers", "explorers/driving", f"drive_all(at_least={least})")


class SolvedSheet(Notebook):
    def collect(self):
        yield from super().collect()
        yield self.last_test("verdicts", "exercises/verdicts", "all_are_right(sheet)")


class BlankSheet(Notebook):
    """A folder's blank sheets take turns in one kernel. Their solved copies each try a new one."""

    kernels = {}

    def collect(self):
        self.compare_outputs = False  # its cells only have to run
        yield from super().collect()
        yield self.last_test("verdicts", "exercises/verdicts", "none_is_attempted(sheet)")

    def setup(self):
        self.kernel = self.kernels.get(self.path.parent)
        if self.kernel and self.kernel.is_alive():
            self.kernel.await_reply(self.kernel.execute_cell_input("%reset -f"), timeout=600)
        else:
            super().setup()
            self.kernels[self.path.parent] = self.kernel
            self.config.add_cleanup(super().teardown)

    def teardown(self):
        if self.timed_out:
            super().teardown()


@pytest.hookimpl(wrapper=True)
def pytest_collect_file(file_path, parent):
    if file_path.match("notebooks/[0-9][0-9]_*"):
        kind = Lesson
    elif file_path.parent in SHEET_FOLDERS:
        kind = BlankSheet
    elif file_path.parent in [folder / "solutions" for folder in SHEET_FOLDERS]:
        kind = SolvedSheet
    else:
        kind = Notebook
    found = yield
    return [kind.from_parent(parent, path=file_path) if type(each) is IPyNbFile else each for each in found]


@pytest.fixture(scope="module")
def quick_jupyter_commands(tmp_path_factory):
    """Hide jsonschema's optional check of IRIs from subprocesses. Importing it takes each of them 2 s."""
    folder = tmp_path_factory.mktemp("hidden")
    (folder / "rfc3987_syntax.py").write_text("raise ImportError", encoding="utf-8")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
        yield


def fail_if_skipped_in_ci(report):
    """CI installs every optional package, so a skip there means that something went untested."""
    if report.skipped and os.environ.get("CI") == "true" and not hasattr(report, "wasxfail"):
        report.outcome = "failed"
        report.longrepr = f"No test may be skipped when CI=true. {report.longrepr[-1]}"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return fail_if_skipped_in_ci((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    return fail_if_skipped_in_ci((yield))
