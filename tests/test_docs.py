import doctest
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
    assert run_page(page) == page.read_text("utf-8")


def test_links_lead_somewhere():
    for page in PAGES:
        for target, section in re.findall(
            r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
        ):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name} links to {target}"
            if section:
                headings = re.findall(
                    r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE
                )
                assert section in [
                    re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-")
                    for h in headings
                ], f"{page.name} links to {target}#{section}"


def test_the_reference_has_every_public_name():
    text = "".join(p.read_text("utf-8") for p in ROOT.glob("docs/reference/*.rst"))
    documented = re.findall(r"auto(?:class|function|exception):: (\w+)", text)
    assert sorted(documented) == sorted(fr.__all__)


def test_every_option_and_every_attribute_of_a_result_is_described():
    options = set(inspect.signature(fr.solve).parameters) - {"others"}
    assert options <= set(re.findall(r"\w+", fr.solve.__doc__))
    fields = set(fr.Result.__dataclass_fields__)
    assert fields <= set(re.findall(r"\w+", fr.Result.__doc__))


@pytest.mark.parametrize("name", fr.__all__)
def test_every_public_name_has_an_example(name):
    assert doctest.DocTestParser().get_examples(getattr(fr, name).__doc__)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda p: p.stem)
def test_notebooks_run_and_print_what_was_saved(path):
    def printed(notebook):  # without stderr, where a slow machine shows progress
        outputs = [o for cell in notebook.cells for o in cell.get("outputs", [])]
        return [
            (o.output_type, o.get("text")) for o in outputs if o.get("name") != "stderr"
        ]

    assert printed(run_notebook(path)) == printed(nbformat.read(path, as_version=4))
    assert path.stat().st_size < 200_000
