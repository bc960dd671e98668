"""The manual's examples run, and its links lead somewhere."""

import re
from pathlib import Path

import pytest

from flsms.objects.quirks import QUIRKS

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "vignettes").glob("*.md"))]


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
@pytest.mark.filterwarnings("ignore:.*yield still rises at max_f", "ignore:Herring has no catch to fit in 2010")
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for number, example in enumerate(examples(page), 1):
        exec(compile(example, f"{page.name}, example {number}", "exec"), namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"vignettes/{page.name}" not in PAGES[0].read_text("utf-8")] == []


def test_the_conventions_page_has_every_quirk():
    page = (ROOT / "vignettes" / "conventions.md").read_text("utf-8")
    assert [name for name, text in QUIRKS.items() if f"| `{name}` | {text} |" not in page] == []
