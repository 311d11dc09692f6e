"""The examples in the README and the manual run, and their links lead somewhere."""

import re
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pytest

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RUN_ELSEWHERE = {"questions.md"}  # its examples are separate files, which tests/checks writes and runs


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if examples(page) and page.name not in RUN_ELSEWHERE],
    ids=lambda p: p.name,
)
def test_examples_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame({"day": [1, 2], "cases": [3, 8]}).to_excel("outbreak.xlsx", index=False)
    Path("contacts.csv").write_text("source,target\na,b\nb,c\n", encoding="utf-8")
    namespace = {"__name__": "__main__"}
    try:
        for example in examples(page):
            exec(compile(example, page.name, "exec"), namespace)
    finally:
        plt.close("all")


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CHANGELOG.md"], ids=lambda page: page.name)
def test_links_resolve(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page_and_lesson():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    files = [*PAGES[1:], *(ROOT / "notebooks").glob("[0-9]*.ipynb")]
    assert [path.name for path in files if path.relative_to(ROOT).as_posix() not in readme] == []
