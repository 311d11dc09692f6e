"""tools/refresh.py and the nbval rules, tried on small notebooks in a copy of the project's plumbing."""

import base64
import io
import os
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook
from PIL import Image

ROOT = Path(__file__).resolve().parents[2]
pytestmark = pytest.mark.usefixtures("quick_jupyter_commands")

CELLS = {
    "print": "print(f'peak: {6 * 47} boys')",
    "latex": "from IPython.display import Math\nMath(r'R_0 = \\frac{%d}{44}' % (2 * 83))",
    "value": "1.66 / 0.44",
    "figure": "import matplotlib.pyplot as plt\nplt.plot([1, 3, 2]);",
    "address": "object()",
    "explorer": (
        "import io, ipywidgets\nfrom PIL import Image\nstill = io.BytesIO()\n"
        "Image.new('RGB', (40, 30), 'red').save(still, 'PNG')\n"
        "bundle = ipywidgets.IntSlider()._repr_mimebundle_()\n"
        "display({**bundle, 'image/png': still.getvalue(), 'text/plain': 'Explorer'}, raw=True)"
    ),
    "slow machine": (
        "import os, sys\nif os.environ.get('SLOW'):\n"
        "    print('Matplotlib is building the font cache; this may take a moment.', file=sys.stderr)\n"
        "    display(ipywidgets.IntProgress())"
    ),
    "progress": "display(ipywidgets.IntProgress())",
}


def run(project, *arguments, **variables):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST_")}
    return subprocess.run(
        [sys.executable, *arguments],
        cwd=project,
        env={**inherited, "CI": "", "PYTHONUTF8": "1", **variables},
        capture_output=True,
        encoding="utf-8",
    )


def write(path, *sources):
    path.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(new_notebook(cells=[new_code_cell(source) for source in sources]), path)


@pytest.fixture(scope="module")
def refreshed(tmp_path_factory):
    project = tmp_path_factory.mktemp("refreshed")
    for name in (
        "conftest.py",
        "pyproject.toml",
        "tools/outputs.py",
        "tools/refresh.py",
        "tools/nbval_sanitize.cfg",
        "tests/explorers/driving.py",
        "tests/exercises/verdicts.py",
    ):
        (project / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, project / name)
    write(project / "notebooks/01_lesson.ipynb", *CELLS.values())
    done = run(project, "tools/refresh.py")
    assert done.returncode == 0, done.stderr
    return project


@pytest.fixture
def project(refreshed, tmp_path):
    return shutil.copytree(refreshed, tmp_path / "a copy")


def test_an_explorer_leaves_its_still_and_no_widget_is_saved(refreshed):
    path = refreshed / "notebooks/01_lesson.ipynb"
    cells = dict(zip(CELLS, nbformat.read(path, 4).cells, strict=True))
    (explorer,) = cells["explorer"].outputs
    still = Image.open(io.BytesIO(base64.b64decode(explorer.data["image/png"])))
    assert still.convert("RGB").getcolors() == [(40 * 30, (255, 0, 0))]
    assert cells["progress"].outputs == []
    assert "vnd.jupyter.widget" not in path.read_text(encoding="utf-8")


def test_refreshing_elsewhere_gives_the_same_bytes(refreshed, project):
    lesson = "notebooks/01_lesson.ipynb"
    write(project / lesson, *CELLS.values())  # with new random ids
    assert run(project, "tools/refresh.py", lesson, SLOW="1", MPLBACKEND="svg").returncode == 0
    assert (project / lesson).read_bytes() == (refreshed / lesson).read_bytes()


def test_a_failing_notebook_is_left_alone_and_only_sound_sheets_are_remade(project):
    (project / "tools/sheets.py").write_text("import sys; print('remade', sys.argv[1:])", encoding="utf-8")
    broken, sound = project / "exercises/solutions/01_a.ipynb", project / "exercises/solutions/02_b.ipynb"
    write(broken, "1 / 0")
    write(sound, "1 / 2")
    before = broken.read_bytes()
    done = run(project, "tools/refresh.py", str(broken), str(sound))
    assert done.returncode == 1
    assert "ZeroDivisionError" in done.stderr
    assert "remade ['02_b']" in done.stdout
    assert broken.read_bytes() == before


def failures(report):
    return {line[7:].partition(" - ")[0] for line in report.splitlines() if line.startswith("FAILED ")}


def test_nbval_fails_changed_numbers_and_errors_and_nothing_else(project):
    saved = (project / "notebooks/01_lesson.ipynb").read_text(encoding="utf-8")
    for old, new in [("282 boys", "283 boys"), ("{166}", "{167}"), ("3.7727", "3.7728")]:
        assert old in saved
        saved = saved.replace(old, new)
    (project / "exercises/solutions").mkdir(parents=True)
    (project / "exercises/solutions/changed.ipynb").write_text(saved, encoding="utf-8")
    sheet = nbformat.reads(saved, 4)
    sheet.cells = [sheet.cells[0], new_code_cell("1 / 0")]
    nbformat.write(sheet, project / "exercises/sheet.ipynb")

    report = run(project, "-m", "pytest", "-k", "Cell", SLOW="1").stdout
    changed = {f"exercises/solutions/changed.ipynb::Cell {number}" for number in range(3)}
    assert failures(report) == changed | {"exercises/sheet.ipynb::Cell 1"}, report
    assert f"4 failed, {2 * len(CELLS) - 2} passed" in report


EXPLORER = """
import sirlab
def view(ax, size=1):
    ax.plot([0, 1 / size])
sirlab.explore(sirlab.ODEModel(sirlab.sir(0.5, 0.2)), view=view, sliders={"size": (0, 5)}, controls=["size"]);
"""
SHEET = "from sirlab.checks import Sheet\nsheet = Sheet('week')"


def test_explorers_and_verdicts_are_tested_after_the_last_cell(project):
    write(project / "notebooks/01_lesson.ipynb", "'no explorer'")
    write(project / "notebooks/02_lesson.ipynb", EXPLORER)
    write(project / "exercises/solutions/wrong.ipynb", SHEET, "sheet.check('sum', 3)")
    write(project / "exercises/a_sound.ipynb", SHEET, "total = ...\nsheet.check('sum', total)")
    write(project / "exercises/b_answered.ipynb", SHEET, "sheet.check('sum', 2)")
    write(project / "exercises/c_borrowing.ipynb", SHEET, "sheet.check('sum', total)")
    (project / "exercises/questions").mkdir()
    (project / "exercises/questions/week.py").write_text(
        "from sirlab.checks import Number\nQUESTIONS = [Number('sum', 2)]", encoding="utf-8"
    )
    report = run(project, "-m", "pytest").stdout
    assert failures(report) == {
        "notebooks/01_lesson.ipynb::explorers",
        "notebooks/02_lesson.ipynb::explorers",
        "exercises/solutions/wrong.ipynb::verdicts",
        "exercises/b_answered.ipynb::verdicts",
        "exercises/c_borrowing.ipynb::Cell 1",
        "exercises/c_borrowing.ipynb::verdicts",
    }, report
    for words in ("has 0 explorers", "size = 0: ZeroDivisionError", "'sum': Wrong", "'sum': Right"):
        assert words in report


@pytest.mark.parametrize(
    ("ci", "summary"), [("", "2 skipped, 1 xfailed"), ("true", "1 failed, 1 xfailed, 1 error")]
)
def test_a_skip_is_a_failure_only_in_ci(project, ci, summary):
    (project / "test_module.py").write_text("import pytest\npytest.importorskip('absent')", encoding="utf-8")
    (project / "test_function.py").write_text(
        "import pytest\ndef test_a(): pytest.skip('no browser')\ndef test_b(): pytest.xfail('known')",
        encoding="utf-8",
    )
    files = ("test_module.py", "test_function.py")
    report = run(project, "-m", "pytest", "--continue-on-collection-errors", *files, CI=ci).stdout
    assert summary in report
    assert "no browser" in report
