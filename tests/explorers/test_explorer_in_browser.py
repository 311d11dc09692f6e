"""Explorers in real JupyterLab, in Chromium."""

import base64
import io
import shutil

import nbformat
import numpy as np
import pytest
from lab_browser import NOTEBOOK, ROOT, drag, jupyterlab, open_notebook, run_all
from PIL import Image

from tools.refresh import KERNELSPEC

SLOW = """
import time
import sirlab
drawn = []
def view(ax, step=0):
    time.sleep(0.5)
    drawn.append(step)
    return {"Drawn": f"step {step}, picture {len(drawn)}"}
sirlab.explore(sirlab.ODEModel(sirlab.sir(1, 1)), view=view, sliders={"step": (0, 40)}, controls=["step"])
"""
NATION = """
import sirlab
sirlab.explore(sirlab.ODEModel(sirlab.sir(0.5, 0.2, N=126_000_000)), 100, labels={"beta": "<i>$5 & $6"})
"""


def write_notebook(path, source):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)])
    notebook.metadata.kernelspec = KERNELSPEC
    nbformat.write(notebook, path)


def thumbnail(png):
    """Coarse enough that a shift of one pixel does not count."""
    return np.asarray(Image.open(io.BytesIO(png)).convert("L").resize((48, 25)), dtype=int)


@pytest.fixture
def lesson(tmp_path):
    """A copy of the first lesson that has an explorer."""
    lessons = sorted((ROOT / "notebooks").glob("[0-9]*.ipynb"))
    having = [path for path in lessons if "<Explorer" in path.read_text(encoding="utf-8")]
    assert having, "No lesson has an explorer."
    shutil.copy(having[0], tmp_path)
    return tmp_path / having[0].name


def test_moving_a_slider_changes_the_picture(browser, lesson):
    with jupyterlab(lesson.parent) as address, open_notebook(browser, address(lesson.name)) as page:
        run_all(page)
        explorer = page.locator(".sirlab-explorer").first
        picture = explorer.locator("img")
        picture.evaluate("image => image.decode()")
        size, source = picture.bounding_box()["height"], picture.get_attribute("src")
        before = picture.screenshot()
        drag(page, explorer.locator(".widget-slider").first, 0.9, steps=1)
        explorer.locator(f"img:not([src='{source}'])").wait_for()
        assert picture.screenshot() != before
        assert picture.bounding_box()["height"] == pytest.approx(size)
        assert page.locator(".sirlab-message p").count() == 0


def test_a_saved_lesson_shows_its_still_without_a_kernel(browser, lesson):
    cells = nbformat.read(lesson, as_version=4).cells
    index = next(k for k, cell in enumerate(cells) if "<Explorer" in str(cell.get("outputs")))
    with (
        jupyterlab(lesson.parent, kernel=False) as address,
        open_notebook(browser, address(lesson.name)) as page,
    ):
        still = page.locator(".jp-Notebook .jp-Cell").nth(index).locator(".jp-OutputArea img").last
        assert still.evaluate("image => image.decode().then(() => image.naturalWidth)") == 960
        assert page.locator(".sirlab-explorer").count() == 0


def test_a_notebook_saved_live_shows_the_still_to_a_new_kernel(browser, tmp_path):
    write_notebook(tmp_path / "mine.ipynb", NATION)
    with jupyterlab(tmp_path) as address:
        with open_notebook(browser, address("mine.ipynb")) as page:
            run_all(page)
            page.locator(".sirlab-explorer img").wait_for()
            assert page.locator(".jp-OutputArea-child:visible").count() == 1
            page.evaluate(f"{NOTEBOOK}.context.save()")
            page.evaluate(f"{NOTEBOOK}.sessionContext.shutdown()")
        saved = nbformat.read(tmp_path / "mine.ipynb", as_version=4).cells[0].outputs[-1].data["image/png"]
        with open_notebook(browser, address("mine.ipynb")) as page:
            seen = page.locator(".jp-OutputArea-output.jupyter-widgets").screenshot()
    assert abs(thumbnail(seen) - thumbnail(base64.b64decode(saved))).max() < 15


def test_labels_stay_text_and_long_numbers_fit(browser, tmp_path):
    write_notebook(tmp_path / "mine.ipynb", NATION)
    with jupyterlab(tmp_path) as address, open_notebook(browser, address("mine.ipynb")) as page:
        run_all(page)
        number = page.locator(".widget-readout", has_text="126,000,000")
        assert number.evaluate("box => box.scrollWidth <= box.clientWidth")
        page.evaluate(f"{NOTEBOOK}.content.rendermime.latexTypesetter.typeset(document.body)")
        assert page.locator(".widget-slider .widget-label").first.inner_text() == "<i>$5 & $6"


def test_stale_moves_are_dropped_and_the_last_is_drawn(browser, tmp_path):
    write_notebook(tmp_path / "slow.ipynb", SLOW)
    with jupyterlab(tmp_path) as address, open_notebook(browser, address("slow.ipynb")) as page:
        run_all(page)
        page.locator(".noUi-handle").evaluate("""async handle => {
            for (let k = 0; k < 40; k++) {
                handle.dispatchEvent(new KeyboardEvent('keydown', {key: 'ArrowRight', bubbles: true}));
                await new Promise(resolve => setTimeout(resolve, 5));
            }
        }""")
        last = page.locator(".sirlab-row", has_text="step 40,").inner_text()
        assert int(last.split()[-1]) < 20


def test_labels_are_light_in_the_dark_theme(browser, tmp_path):
    write_notebook(tmp_path / "mine.ipynb", NATION)
    with jupyterlab(tmp_path, dark=True) as address, open_notebook(browser, address("mine.ipynb")) as page:
        run_all(page)
        page.wait_for_selector("body[data-jp-theme-light=false]", state="attached")
        for part in (".widget-slider .widget-label", ".widget-readout", ".sirlab-row"):
            seen = Image.open(io.BytesIO(page.locator(part).first.screenshot())).convert("L")
            assert np.median(seen) < 60 and np.max(seen) > 180
