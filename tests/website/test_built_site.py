"""The real site, built once with no Pyodide: its files, its links, and its pages in Chromium."""

import json
import re
import subprocess
import sys
import zipfile
from functools import cache
from html.parser import HTMLParser
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import parse_qs, unquote, urlsplit

import nbformat
import pytest
from lab_browser import ROOT
from static_server import static_server

pytestmark = pytest.mark.skipif(not find_spec("myst_nb"), reason="the extra 'site' is not installed")

LESSONS = sorted(ROOT.glob("notebooks/[0-9]*.ipynb"))
SHEETS = sorted([*ROOT.glob("exercises/*.ipynb"), *ROOT.glob("exercises/projects/*.ipynb")])
TEXTS = [ROOT / "notebooks/glossary.ipynb", ROOT / "exercises/projects/README.md", *ROOT.glob("docs/*.md")]
# Text that a reader should never see, outside code: the marks of mathematics and of Markdown.
RAW_MARKUP = """() => {
    const article = document.querySelector('article').cloneNode(true);
    article.querySelectorAll('pre, code, script, mjx-container').forEach(each => each.remove());
    return article.textContent.match(/.{0,30}(\\$|\\\\[a-z(\\[]|\\*\\*|\\]\\(|\\|---).{0,30}/g) ?? [];
}"""


def name_of(source):
    return source.relative_to(ROOT).as_posix()


def page_of(source):
    return name_of(source.with_suffix(".html"))


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.ids, self.links, self.loads, self.run_buttons = set(), [], [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        named = dict(attributes)
        self.ids.add(named.get("id"))
        if address := named.get("href") or named.get("src"):
            (self.links if tag == "a" else self.loads).append(address)
        if named.get("class") == "run":
            self.run_buttons.append(address)


parsed = cache(Page)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("server") / "épidémies 1"
    command = [sys.executable, "-m", "sirlab", "site", folder]
    done = subprocess.run(command, cwd=ROOT, capture_output=True)
    assert (done.returncode, done.stderr.decode(errors="replace")) == (0, "")  # Sphinx had no warning
    return folder


@pytest.fixture(scope="module")
def address(site):
    with static_server(site) as served:
        yield served


@pytest.fixture(scope="module")
def phone(browser, address):
    """One tab, the size of a phone. It records errors, missing files and requests to other servers."""
    with browser.new_context(viewport={"width": 360, "height": 740}) as context:
        page, faults = context.new_page(), []
        page.set_default_timeout(120_000)
        context.route(lambda url: not url.startswith(address), lambda route: route.abort())
        page.on("request", lambda each: each.url.startswith(address) or faults.append(each.url))
        page.on("response", lambda each: each.status < 400 or faults.append(each.url))
        page.on("pageerror", faults.append)
        page.faults = faults
        yield page


def visit(page, url):
    page.faults.clear()
    page.goto(url)
    page.evaluate("window.MathJax?.startup.promise.then(() => null)")
    return page


def test_every_link_leads_to_a_file_and_a_section_of_the_site(site):
    pages = [
        path for path in site.rglob("*.html") if path.relative_to(site).parts[0] not in ("run", "_static")
    ]
    assert len(pages) > len(LESSONS) + len(SHEETS)
    broken = []
    for page in pages:
        for link in parsed(page).links + parsed(page).loads:
            parts = urlsplit(link)
            if parts.scheme:
                broken += [(page.name, link)] * (link in parsed(page).loads)  # a page needs no other server
                continue
            target = (page.parent / unquote(parts.path)).resolve() if parts.path else page
            inside = target.is_relative_to(site.resolve()) and target.is_file()
            if not inside or (parts.fragment and unquote(parts.fragment) not in parsed(target).ids):
                broken.append((page.name, link))
    assert broken == []


@pytest.mark.parametrize("source", LESSONS + SHEETS, ids=name_of)
def test_the_run_button_opens_the_same_notebook_with_a_note_and_nothing_to_install(site, source):
    (button,) = parsed(site / page_of(source)).run_buttons
    assert parse_qs(urlsplit(button).query) == {"path": [name_of(source)]}
    copy, original = (nbformat.read(root / name_of(source), 4) for root in (site / "run/files", ROOT))
    nbformat.validate(copy)
    assert "press *Download*" in copy.cells[0].source
    assert copy.cells[1:] == original.cells
    assert copy.metadata.language_info.name == "python"


def test_no_file_of_the_site_holds_a_solution(site):
    assert [path for path in site.rglob("*") if "solutions" in path.parts] == []
    (wheel,) = site.glob("sirlab-*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert [name for name in archive.namelist() if name.endswith(".ipynb")] == []
        questions = [archive.read(name) for name in archive.namelist() if "/questions/" in name]
    questions += [path.read_bytes() for path in site.glob("run/files/**/questions/*.py")]
    assert len(questions) == 2 * len(SHEETS)
    assert all(b"hints=" in text and b"solution=" not in text for text in questions)


def test_the_site_does_not_name_this_computers_folders(site, tmp_path_factory):
    private = [str(path).encode() for path in (ROOT, Path(sys.prefix), tmp_path_factory.getbasetemp())]
    files = [path for path in site.rglob("*") if path.suffix in (".html", ".json", ".js", ".ipynb")]
    assert [path for path in files if any(map(path.read_bytes().__contains__, private))] == []


def test_by_default_pyodide_is_a_pinned_official_release(site):
    settings = json.loads((site / "run/jupyter-lite.json").read_bytes())["jupyter-config-data"]
    (kernel,) = settings["litePluginSettings"].values()
    release = kernel["loadPyodideOptions"]["indexURL"]
    version = re.fullmatch(r"https://cdn\.jsdelivr\.net/pyodide/v(\d+\.\d+\.\d+)/full/", release)[1]
    assert f"Pyodide {version}" in (ROOT / "docs/website.md").read_text(encoding="utf-8")
    assert len(settings["federated_extensions"]) == 2  # the kernel and the widgets, but not nbgrader's
    ours = json.loads((site / "run/python/packages.json").read_bytes())["ours"]
    assert all((site / "run/python" / file).is_file() for file in ours.values())


def test_the_sites_wheel_installs_and_checks_a_lone_sheet(site, tmp_path):
    (wheel,) = site.glob("sirlab-*.whl")
    install = ["-m", "pip", "install", "--quiet", "--no-index", "--no-compile", "--target", tmp_path, wheel]
    subprocess.run([sys.executable, *install], check=True)  # with no index, a dependency would be an error
    code = "from sirlab.checks import Sheet; s = Sheet('01_story_to_equations'); print(s.path)"
    code += "; print(s.questions['recovery_rate'].judge(0.4).status)"
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    path, status = done.stdout.splitlines()[-2:]
    assert "_course_files" in path and status == "right"


@pytest.mark.parametrize("source", LESSONS + SHEETS + sorted(TEXTS), ids=name_of)
def test_a_page_reads_on_a_phone(phone, address, source):
    page = visit(phone, address + page_of(source))
    assert page.evaluate(RAW_MARKUP) == []
    assert page.locator("mjx-merror, article [style*='color: red']").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth <= window.innerWidth")
    assert page.locator("article details[open]").count() == 0
    if source in LESSONS:
        saved = source.read_text(encoding="utf-8")
        drawn = page.evaluate(
            "[...document.querySelectorAll('article img')].filter(i => i.naturalWidth).length"
        )
        assert drawn == len(re.findall(r'"image/png": "|\]\(data:image/png', saved)) > 0
        assert page.locator("article mjx-container").count() > 5
    assert page.faults == []


def test_an_answer_is_folded_until_it_is_asked_for(phone, address):
    page = visit(phone, address + "notebooks/00_start_here.html")
    answer = page.get_by_text("Less than half as high, and much later")
    assert answer.is_hidden()
    page.get_by_text("Answer", exact=True).click()
    assert answer.is_visible()


def test_search_finds_a_term_in_its_lesson_and_in_the_glossary(phone, address):
    page = visit(phone, address + "search.html?q=seroprevalence")
    for name in ("17_what_blood_samples_say", "glossary"):
        page.locator(f".search a[href*='{name}']").first.wait_for()


def test_the_run_button_opens_jupyterlite(browser, address):
    with browser.new_context() as context:
        context.route(lambda url: not url.startswith(address), lambda route: route.abort())
        context.add_init_script("window.Worker = class extends EventTarget { postMessage() {} }")  # no kernel
        page = context.new_page()
        page.set_default_timeout(120_000)
        page.goto(address + "exercises/01_story_to_equations.html")
        page.get_by_role("link", name="Run it in your browser").click()
        page.locator(".jp-Notebook strong", has_text="your work is saved only in this browser").wait_for()
        page.locator(".jp-Notebook h1", has_text="Sheet 1").wait_for()
        with page.expect_download() as download:
            page.locator(".jp-NotebookPanel-toolbar").get_by_text("Download").click()
        assert download.value.suggested_filename == "exercises_01_story_to_equations.ipynb"  # as documented
        handed_in = nbformat.read(download.value.path(), as_version=4)
    sheet = nbformat.read(ROOT / "exercises/01_story_to_equations.ipynb", as_version=4)
    assert [(cell.source, cell.metadata.get("nbgrader")) for cell in handed_in.cells[1:]] == [
        (cell.source, cell.metadata.get("nbgrader")) for cell in sheet.cells
    ]
