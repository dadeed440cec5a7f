import inspect
import re

import nbformat
import pytest

import pyomo_fuzzyrandom as fr
from docs.refresh import NOTEBOOKS, PAGES, ROOT, run_notebook, run_page


@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if "```python" in p.read_text("utf-8")],
    ids=lambda p: p.name,
)
def test_the_code_prints_what_the_page_shows(page):
    text = page.read_text("utf-8")
    assert run_page(text) == text


def test_links_lead_somewhere():
    for page in PAGES:
        for target, section in re.findall(
            r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
        ):
            path = page.parent / target if target else page
            assert path.exists(), target
            if section:
                headings = re.findall(
                    r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE
                )
                assert section in [
                    re.sub(r"\W+", "-", h.lower()).strip("-") for h in headings
                ]


def test_the_reference_has_every_public_name():
    words = set(re.findall(r"\w+", (ROOT / "docs" / "api.md").read_text("utf-8")))
    options = set(inspect.signature(fr.solve).parameters) - {"others"}
    assert {*fr.__all__, *options, *fr.Result.__dataclass_fields__} <= words


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda p: p.stem)
def test_notebooks_run_and_print_what_was_saved(path):
    def printed(notebook):  # without stderr, where a slow machine shows progress
        outputs = [o for cell in notebook.cells for o in cell.get("outputs", [])]
        return [
            (o.output_type, o.get("text")) for o in outputs if o.get("name") != "stderr"
        ]

    assert printed(run_notebook(path)) == printed(nbformat.read(path, as_version=4))
    assert path.stat().st_size < 200_000
