"""The saved notebooks can be read without a kernel, and shown as slides. nbval checks their outputs."""

import base64
import io
import json
import re
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote, urlsplit

import nbformat
import pytest
from bs4 import BeautifulSoup
from nbconvert.filters import markdown2html_mistune
from PIL import Image

from sirlab.course.copying import PARTS

ROOT = Path(__file__).resolve().parent.parent


def numbered(folder):
    return sorted((ROOT / folder).glob("[0-9][0-9]_*.ipynb"))


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.relative_to(ROOT).as_posix())


LESSONS, SOLVED, BLANK = numbered("notebooks"), numbered("exercises/solutions"), numbered("exercises")
SOLVED_PROJECTS = sorted(ROOT.glob("exercises/projects/solutions/*.ipynb"))
PROJECTS = sorted(ROOT.glob("exercises/projects/*.ipynb"))
GLOSSARY = ROOT / "notebooks" / "glossary.ipynb"
MACHINE_PATH = re.compile(
    r"(?<![\w.])/(home|Users|root|tmp|work|opt|usr|var)/\w|\b[A-Z]:\\+Users|site-packages"
)


def read(path):
    return nbformat.read(path, as_version=4)


def code_cells(path):
    return [cell for cell in read(path).cells if cell.cell_type == "code" and cell.source.strip()]


def test_the_course_is_complete():
    assert LESSONS[0].name == "00_start_here.ipynb"
    assert [int(path.name[:2]) for path in LESSONS] == list(range(21))
    assert [int(path.name[:2]) for path in SOLVED] == list(range(1, 21))
    assert [path.name for path in BLANK] == [path.name for path in SOLVED]
    assert [path.name for path in PROJECTS] == [path.name for path in SOLVED_PROJECTS]
    assert len(PROJECTS) == 4


@each([*LESSONS, GLOSSARY, *SOLVED, *BLANK, *SOLVED_PROJECTS, *PROJECTS])
def test_is_valid_small_and_asks_for_the_plain_kernel(path):
    nbformat.validate(read(path))
    assert path.stat().st_size < 1_000_000
    assert read(path).metadata.kernelspec.name == "python3"


@each(LESSONS + SOLVED + SOLVED_PROJECTS)
def test_was_run_from_top_to_bottom(path):
    """nbval compares nothing in a cell that was saved without being run."""
    counts = [cell.execution_count for cell in code_cells(path)]
    assert counts and counts == list(range(1, len(counts) + 1)), "run tools/refresh.py"


@each(LESSONS + SOLVED + SOLVED_PROJECTS)
def test_shows_no_error_warning_dead_widget_or_machine_path(path):
    assert "widgets" not in read(path).metadata
    for cell in code_cells(path):
        for output in cell.outputs:
            expected_error = "raises-exception" in cell.metadata.get("tags", [])
            assert output.output_type != "error" or expected_error, cell.source
            assert output.get("name") != "stderr", output.text
            data = output.pop("data", {})
            assert not any("jupyter.widget" in kind for kind in data), cell.source
            text = json.dumps([output, *(data[kind] for kind in data if kind.startswith("text/"))])
            assert not MACHINE_PATH.search(re.sub(r"base64,[\w+/=]+", "", text)), cell.source


@each([*LESSONS, GLOSSARY, *SOLVED, *BLANK, *SOLVED_PROJECTS, *PROJECTS])
def test_relative_links_resolve_in_a_students_copy(path):
    prose = "\n\n".join(cell.source for cell in read(path).cells if cell.cell_type == "markdown")
    page = BeautifulSoup(markdown2html_mistune(prose), "html.parser")
    for tag in page.select("a[href], img[src]"):
        link = urlsplit(tag.get("href") or tag.get("src"))
        if link.path and not link.scheme:
            target = (path.parent / unquote(link.path)).resolve()
            assert target.exists(), link.path
            assert target.relative_to(ROOT).parts[0] in PARTS, f"`sirlab lab` does not copy {link.path}"


@each(LESSONS)
def test_every_cell_has_a_place_in_the_slides(path):
    kinds = [cell.metadata.get("slideshow", {}).get("slide_type") for cell in read(path).cells]
    assert kinds[0] == "slide"
    assert set(kinds) <= {"slide", "subslide", "fragment", "-", "skip", "notes"}


def least_height(slide):
    """In pixels, from pictures and lines of text alone. A browser adds margins, headings and mathematics."""
    pictures = [base64.b64decode(tag["src"].split(",")[1]) for tag in slide.select("img")]
    code_lines = sum(len(tag.text.splitlines()) for tag in slide.select("pre"))
    prose_lines = sum(1 + len(tag.text) // 110 for tag in slide.select("p, li, tr"))
    return sum(Image.open(io.BytesIO(png)).height for png in pictures) + 28 * code_lines + 34 * prose_lines


@pytest.fixture(scope="module")
def slide_folder(tmp_path_factory, quick_jupyter_commands):
    """Every lesson's slides, made by the command in the manual."""
    manual = (ROOT / "docs" / "teaching.md").read_text(encoding="utf-8")
    words = re.search(r"^jupyter nbconvert (.*)", manual, re.MULTILINE)[1].split()
    options = [word for word in words if not word.endswith(".ipynb")]
    folder = tmp_path_factory.mktemp("slides")
    subprocess.run(
        [sys.executable, "-m", "nbconvert", *LESSONS, *options, "--output-dir", folder], check=True, cwd=ROOT
    )
    return folder


@each(LESSONS)
def test_slides_keep_every_picture_and_none_is_empty_or_plainly_too_tall(path, slide_folder):
    html = (slide_folder / f"{path.stem}.slides.html").read_text(encoding="utf-8")
    height = int(re.search(r"Reveal\.initialize\(.*?height: (\d+)", html, re.DOTALL)[1])
    page = BeautifulSoup(html, "html.parser")
    outputs = [output for cell in code_cells(path) for output in cell.outputs]
    assert len(page.select("div.slides img")) == sum("image/png" in out.get("data", {}) for out in outputs)
    slides = page.select("div.slides > section > section")
    assert len(slides) > 1
    for slide in slides:
        assert 0 < least_height(slide) <= height, slide.text.strip()[:200]
