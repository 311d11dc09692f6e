"""Use an explorer with the ipywidgets, IPython and ipykernel of Google Colab, in Chromium.

Colab's own page cannot be run here. NbClassic, which also speaks ipywidgets 7, takes its place.
The old versions go into a temporary folder, in front of this environment's own.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import nbformat

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT / "tests" / "explorers"))

from lab_browser import PATIENCE, chromium, drag, serving  # noqa: E402

# From pip-freeze.txt in github.com/googlecolab/backend-info.
PACKAGES = """
backcall==0.2.0 decorator==4.4.2 ipykernel==6.17.1 ipython==7.34.0 ipython-genutils==0.2.0 ipywidgets==7.7.1
nbclassic==1.3.3 nest-asyncio==1.6.0 pickleshare==0.7.5 widgetsnbextension==3.6.10
"""
CELLS = [
    """
import warnings
import IPython, ipykernel, ipywidgets, networkx, sirlab
assert [each.__version__ for each in (IPython, ipykernel, ipywidgets)] == ["7.34.0", "6.17.1", "7.7.1"]
warnings.filterwarnings("error", "Passing unrecognized arguments")
def view(ax, result, title="one"):
    result.plot(ax=ax).set_title(title)
flu = sirlab.GillespieModel(sirlab.sir(1.66, 0.44, N=100))
sirlab.explore(flu, 14, view=view, sliders={"title": ["one", "two"]}, labels={"beta": "<i>$5 & $6"})
""",
    'sirlab.explore(sirlab.GraphModel.per_edge(networkx.karate_club_graph(), 0.4, 0.2), 20, view="graph")',
    "from sirlab.bars import progress_bar\nbar = progress_bar(total=2)",
    'from sirlab.checks import Sheet\nSheet("01_story_to_equations").progress()',
]
IDLE = "!document.querySelector('.cell.running')"


def open_notebook(browser, address):
    page = browser.new_page(viewport={"width": 1200, "height": 900})
    page.set_default_timeout(1000 * PATIENCE)
    page.goto(address)
    page.wait_for_function("window.Jupyter?.notebook?.kernel?.widget_manager")
    page.wait_for_function("Jupyter.notebook.kernel.info_reply.status")
    return page


def redraws(explorer, action):
    before = explorer.locator("img").get_attribute("src")
    action()
    explorer.locator(f"img:not([src='{before}'])").wait_for()


def use(page):
    page.evaluate("Jupyter.notebook.execute_all_cells()")
    page.wait_for_function(IDLE)
    assert not (errors := page.locator(".output_error").all_inner_texts()), "\n".join(errors)
    page.locator(".widget-hprogress").wait_for()
    assert page.get_by_text("not attempted").count()

    first, graph = (page.locator(".sirlab-explorer").nth(k) for k in (0, 1))
    slider = first.locator(".widget-hslider").first
    assert slider.locator(".widget-label").inner_text() == "<i>$5 & $6"
    redraws(first, lambda: first.locator("select").select_option("two"))
    redraws(first, first.get_by_text("New draw").click)
    redraws(first, lambda: drag(page, slider, 0.9, steps=1))
    first.get_by_text("Reset").click()
    slider.get_by_text("1.66").wait_for()
    redraws(graph, graph.locator(".widget-play button").first.click)
    assert not page.locator(".sirlab-message p").count()

    # Colab's dark theme: a dark page, whose widgets may have either black or light text.
    page.add_style_tag(content="#notebook-container { background: #383838; --jp-widgets-label-color: #EEE }")
    assert first.evaluate("panel => getComputedStyle(panel).backgroundColor") == "rgb(255, 255, 255)"
    label = slider.locator(".widget-label")
    assert label.evaluate("label => getComputedStyle(label).color") == "rgb(34, 34, 34)"


def main(scratch):
    old, folder = scratch / "packages", scratch / "notebooks"
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-compile"]
    subprocess.run([*install, "--only-binary=:all:", "--target", old, *PACKAGES.split()], check=True)
    os.environ.update(
        PYTHONPATH=str(old),
        JUPYTER_PATH=str(old / "share" / "jupyter"),
        JUPYTER_CONFIG_PATH=str(old / "etc" / "jupyter"),
    )
    folder.mkdir()
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source) for source in CELLS])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    nbformat.write(notebook, folder / "alone.ipynb")

    command = [sys.executable, "-m", "nbclassic"]
    with chromium() as browser, serving(command, folder, "nbclassic/notebooks") as address:
        with open_notebook(browser, address("alone.ipynb")) as page:
            use(page)
            page.evaluate("Jupyter.notebook.save_notebook().then(() => null)")
            page.evaluate("new Promise(done => Jupyter.notebook.session.delete(() => done()))")
        with open_notebook(browser, address("alone.ipynb")) as page:
            saved = page.locator(".output_area:has(.jupyter-widgets-view, img)").first
            assert "image/png" in saved.evaluate(
                "area => area.querySelector('img')?.src ?? getComputedStyle(area.lastChild).content"
            )
    print("With Colab's ipywidgets and IPython, explorers are live, and a saved one shows its still.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as temporary:
        main(Path(temporary))
