"""Run a built site's lessons and solved sheets under Pyodide, in Chromium, and time them.

    sirlab site SITE --solutions [--pyodide FOLDER]
    python benchmarks/in_browser.py SITE [NAME ...]

First it works as a new student would: it waits for a first plot, moves a slider, checks a wrong and a right
answer, and downloads the sheet. Then it runs each notebook whose path contains one of the NAMEs, or all.
The NAME "first" stands for that first part.
It fails on an error, a warning, a solution that is not judged right, a slider that does not redraw, or an
outside request from a site that has its own Pyodide. Times are reported, not judged.
"""

import argparse
import difflib
import statistics
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urljoin

from playwright.sync_api import expect
from slider import MOVE

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests" / "explorers"))
from lab_browser import NOTEBOOK, PATIENCE, chromium  # noqa: E402
from static_server import static_server  # noqa: E402

CELLS = f"{NOTEBOOK}.content.widgets"
RUN_CELL = f"""async (index) => {{
    {NOTEBOOK}.content.activeCellIndex = index;
    const start = performance.now();
    await window.jupyterapp.commands.execute('notebook:run-cell');
    return [(performance.now() - start) / 1000, {CELLS}[index].model.toJSON()];
}}"""
FIRST_PLOT = "import sirlab\nsirlab.ODEModel(sirlab.sir(beta=1.66, gamma=0.44, N=763, I0=1)).run(14).plot();"
EXPLORER = """flu = sirlab.sir(beta=1.66, gamma=0.44, N=763, I0=1)
sirlab.explore([sirlab.ODEModel(flu), sirlab.GillespieModel(flu)], t_end=14)"""


class Visitor:
    """Opens notebooks as someone who has never been to the site, and collects what goes wrong."""

    def __init__(self, browser, address: str, site: Path) -> None:
        self.browser, self.address, self.site = browser, address, site
        self.faults: list[str] = []

    @contextmanager
    def notebook(self, name: str) -> Iterator:
        with self.browser.new_context(viewport={"width": 1200, "height": 1000}) as context:
            context.on("request", lambda request: self._requested(request.url))
            page = context.new_page()
            page.set_default_timeout(1000 * PATIENCE)
            page.goto(f"{self.address}run/notebooks/index.html?path={name}")
            page.wait_for_selector(".jp-Notebook .jp-Cell")
            page.wait_for_function(f"{NOTEBOOK}?.sessionContext?.session?.kernel?.status === 'idle'")
            yield page

    def _requested(self, url: str) -> None:
        local = (self.site / "run" / "python" / "pyodide.js").exists()
        if local and url.startswith("http") and not url.startswith(urljoin(self.address, "/")):
            self.faults.append(f"An outside request: {url}")


def run_code(page, index: int, source: str) -> dict:
    page.evaluate(f"([k, source]) => {CELLS}[k].model.sharedModel.setSource(source)", [index, source])
    return page.evaluate(RUN_CELL, index)[1]


def code_cells(page) -> dict[int, dict]:
    cells = page.evaluate(f"{NOTEBOOK}.content.model.toJSON().cells")
    return {index: cell for index, cell in enumerate(cells) if cell["cell_type"] == "code"}


def slider_seconds(page, index: int) -> float | None:
    """The median of six moves of a cell's first slider, from the key press to the new picture."""
    page.evaluate(f"(k) => {NOTEBOOK}.content.scrollToItem(k, 'start')", index)
    cell = page.evaluate_handle(f"(k) => {CELLS}[k].node", index)
    handle = cell.as_element().wait_for_selector(".noUi-handle", state="attached")
    cell.as_element().wait_for_selector(".jp-OutputArea img", state="attached")
    at_start = float(handle.get_attribute("aria-valuenow")) == 0
    keys = ["ArrowRight", "ArrowLeft"] if at_start else ["ArrowLeft", "ArrowRight"]
    move = f"(cell, key) => Promise.race([({MOVE})(cell, key), new Promise(r => setTimeout(r, 60000, null))])"
    times = [cell.evaluate(move, key) for key in keys * 3]
    return None if None in times else statistics.median(times) / 1000


def shown(cell: dict, kind: str) -> str:
    return "".join("".join(each.get("data", {}).get(kind, "")) for each in cell["outputs"])


def printed(cell: dict, stream: str) -> str:
    return "".join("".join(each["text"]) for each in cell["outputs"] if each.get("name") == stream)


def first_visit(visitor: Visitor) -> None:
    start = time.perf_counter()
    with visitor.notebook("notebooks/00_start_here.ipynb") as page:
        first, second, *_ = code_cells(page)
        ready = time.perf_counter() - start
        assert shown(run_code(page, first, FIRST_PLOT), "image/png"), "The first cell drew no figure"
        print(f"Kernel ready at {ready:.1f} s, first plot at {time.perf_counter() - start:.1f} s")
        run_code(page, second, EXPLORER)
        print(f"A slider, with an ODE and 30 Gillespie runs: {slider_seconds(page, second):.2f} s")


def work_a_sheet(visitor: Visitor) -> None:
    with visitor.notebook("exercises/01_story_to_equations.ipynb") as page:
        set_up, answer, check, *_ = code_cells(page)
        page.evaluate(RUN_CELL, set_up)
        for value, verdict in (("60", "Wrong."), ("24 / 60", "Right.")):
            run_code(page, answer, f"recovery_rate = {value}")
            page.evaluate(RUN_CELL, check)
            expect(page.locator(".jp-OutputArea strong").first).to_have_text(verdict)
        page.wait_for_function(f"!{NOTEBOOK}.context.model.dirty")  # saved without being asked
        page.reload()
        page.get_by_text("recovery_rate = 24 / 60").wait_for(state="attached")
        with page.expect_download() as download:
            page.locator(".jp-NotebookPanel-toolbar").get_by_text("Download").click()
        assert "recovery_rate = 24 / 60" in download.value.path().read_text(encoding="utf-8")
    print("A wrong and a right answer were judged; the answer survived a reload, and was downloaded.")


def run_notebook(visitor: Visitor, name: str) -> None:
    seconds, sliders, differences = {}, [], []
    with visitor.notebook(name) as page:
        for index, saved in code_cells(page).items():
            seconds[index], cell = page.evaluate(RUN_CELL, index)
            faults = [f"{each['ename']}: {each['evalue']}" for each in cell["outputs"] if "ename" in each]
            if printed(cell, "stderr") and not printed(saved, "stderr"):
                faults.append(printed(cell, "stderr"))
            verdict = shown(cell, "text/markdown")
            if "**Right.**" in shown(saved, "text/markdown") and "**Right.**" not in verdict:
                faults.append(f"Not judged right: {verdict}")
            if "<Explorer" in shown(cell, "text/plain"):
                sliders.append(slider_seconds(page, index))
                faults += ["The slider did not redraw."] * (sliders[-1] is None)
            visitor.faults += [f"{name}, cell {index}: {fault}" for fault in faults]
            lines = (printed(each, "stdout").splitlines() for each in (saved, cell))
            differences += [line for line in difflib.ndiff(*lines) if line[0] in "+-"]
    slowest = sorted(seconds, key=seconds.get, reverse=True)[:3]
    cells = ", ".join(f"{seconds[index]:.0f} s (cell {index})" for index in slowest)
    moves = ", ".join(f"{each:.2f} s" for each in sliders if each) or "none"
    print(f"{name}: {sum(seconds.values()):.0f} s. Slowest: {cells}. Sliders: {moves}.")
    for line in differences:  # "-" is the saved output, and "+" is the browser's
        print(f"    {line}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("site", type=Path)
    parser.add_argument("names", nargs="*")
    options = parser.parse_args()
    files = options.site / "run" / "files"
    solved = sorted(files.glob("exercises/**/solutions/*.ipynb"))
    if not solved:
        parser.error(f"Build the site first: sirlab site {options.site} --solutions")
    names = [
        path.relative_to(files).as_posix() for path in [*sorted(files.glob("notebooks/[0-9]*")), *solved]
    ]
    sys.stdout.reconfigure(line_buffering=True, encoding="utf-8")
    with chromium() as browser, static_server(options.site) as address:
        visitor = Visitor(browser, address, options.site)
        if not options.names or "first" in options.names:
            first_visit(visitor)
            work_a_sheet(visitor)
        for name in names:
            if not options.names or any(part in name for part in options.names):
                run_notebook(visitor, name)
    print(*visitor.faults, f"Faults: {len(visitor.faults)}", sep="\n")
    return 1 if visitor.faults else 0


if __name__ == "__main__":
    sys.exit(main())
