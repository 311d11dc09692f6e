"""The half of the site that is read: every notebook and every page of the manual, through Sphinx."""

import re
import shutil
import sys
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from sirlab.course.blank import read, write
from sirlab.course.site.tool import run_tool

_FILES = Path(__file__).with_name("reading_files")
_MANUAL = (
    "install website teaching questions models interface groups explorers exact agents datasets data fitting"
)
# The menu's sections. A pattern's pages are listed by name, unless they are listed already.
_MENU = {
    "Lessons": ["notebooks/*.ipynb"],
    "Exercises": ["exercises/*.ipynb"],
    "Projects": ["exercises/projects/*.md", "exercises/projects/*.ipynb"],
    "Solutions": ["exercises/solutions/*.ipynb", "exercises/*/solutions/*.ipynb"],
    "Manual": [*(f"docs/{name}.md" for name in _MANUAL.split()), "docs/*.md"],
    "More": ["*/**/*.ipynb", "*/**/*.md"],
}
_LINK_TO_SECTION = re.compile(r"(?<=\]\()([^()\s]*\.ipynb|)#((?:[^()\s]|\([^()\s]*\))+)(?=\))")


def build_pages(course: Path, site: Path, wheel: str) -> None:
    """Sphinx's warnings, such as those of a broken link, are printed."""
    work = course.with_name("sphinx")
    shutil.copytree(course, work)
    shutil.copytree(_FILES, work, dirs_exist_ok=True, copy_function=shutil.copyfile)
    for path in work.rglob("*.ipynb"):
        write(_for_reading(read(path)), path)
    home = (work / "index.md").read_text(encoding="utf-8").replace("WHEEL", wheel)
    (work / "index.md").write_text(home.replace("MENU", _menu(course)), encoding="utf-8")
    cache = course.with_name("sphinx-cache")
    warnings = run_tool(
        "sphinx", "--quiet", "--builder", "html", "--doctree-dir", cache, ".", site, folder=work
    )
    print(warnings.replace(str(work.resolve()), "."), end="", file=sys.stderr)


def _menu(course: Path) -> str:
    text, listed = "", set()
    for caption, patterns in _MENU.items():
        found = [path.relative_to(course) for pattern in patterns for path in sorted(course.glob(pattern))]
        pages = [path.as_posix() for path in dict.fromkeys(found) if path not in listed]
        listed.update(found)
        if pages:
            shown = ":maxdepth: 1" if caption == "Lessons" else ":hidden:"
            text += "\n".join(["", "```{toctree}", f":caption: {caption}", shown, "", *pages, "```", ""])
    return text


def _for_reading(notebook: Any) -> Any:
    """Say in MyST's way what the notebook says in Jupyter's."""
    section = ""
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = _LINK_TO_SECTION.sub(_with_myst_anchor, cell.source)
            section = [section, *re.findall(r"^#+ (.*)", cell.source, re.MULTILINE)][-1]
        elif cell.cell_type == "code":
            cell.metadata["mystnb"] = {"image": {"alt": f"A figure in the section: {section}"}}
            if "hide-code" in cell.metadata.get("tags", []):
                cell.metadata.tags.append("hide-input")
            for output in cell.outputs:
                output.get("data", {}).pop("application/vnd.jupyter.widget-view+json", None)
    notebook.metadata.pop("widgets", None)
    return notebook


def _with_myst_anchor(link: re.Match[str]) -> str:
    anchor = re.sub(r"[^\w-]", "", unquote(link[2]).lower())
    return f"{link[1]}#{anchor}"
