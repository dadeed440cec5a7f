"""The manual's site, which ``make test-browser`` builds first."""

import itertools
import re

import pytest
from playwright.sync_api import expect

from tests.cases import ROOT

SITE = (ROOT / "site").as_uri()


def test_a_search_finds_a_name_as_the_manual_writes_it(browser):
    page = browser.new_page(offline=True)
    page.goto(f"{SITE}/search.html?q=fr.solve")
    first = page.locator("ul.search li a").first
    expect(first).to_have_attribute(
        "href", "docs/reference/solving.html#pyomo_fuzzyrandom.solve"
    )


def test_the_cells_of_a_notebook_s_tables_stand_apart(browser):
    page, rows = browser.new_page(offline=True), 0
    spans = """row => [...row.children].filter(cell => cell.textContent.trim()).map(cell => {
      const range = document.createRange();
      range.selectNodeContents(cell);
      return [range.getBoundingClientRect().left, range.getBoundingClientRect().right];
    })"""
    for notebook in ROOT.glob("notebooks/*.ipynb"):
        page.goto(f"{SITE}/notebooks/{notebook.stem}.html")
        for row in page.locator(".cell_output tr").all():
            rows += 1
            assert all(
                b[0] - a[1] >= 6 for a, b in itertools.pairwise(row.evaluate(spans))
            )
    assert rows > 50


@pytest.mark.parametrize(
    ("words", "guide"),
    [
        ("recourse", "two-stage"),
        ("out of sample", "defending"),
        ("unseen data", "defending"),
        ("VSS", "defending"),
        ("EVPI", "defending"),
        ("Werners", "methods"),
    ],
)
def test_a_search_leads_to_the_right_guide(browser, words, guide):
    page = browser.new_page(offline=True)
    page.goto(f"{SITE}/search.html?q={words}")
    first = page.locator("ul.search li a").first
    expect(first).to_have_attribute("href", re.compile(f"guides/{guide}.html"))


def test_guides_and_the_reference_lead_to_each_other(browser):
    page = browser.new_page(offline=True)
    page.goto(f"{SITE}/docs/guides/defending.html")
    page.locator("article a", has_text=re.compile("^backtest$")).first.click()
    expect(page).to_have_url(re.compile(r"solving.html#pyomo_fuzzyrandom.backtest"))
    for name in ("data", "components", "solving", "risk", "results"):
        page.goto(f"{SITE}/docs/reference/{name}.html")
        for entry in page.locator("article section > dl.py:not(.method)").all():
            assert entry.locator("a[href*='guides/']").count(), entry.inner_text()[:40]
        assert not re.search(r"<factory>|\*\*others", page.inner_text("article"))


@pytest.mark.parametrize("width", [320, 960, 1050, 1150, 1400])
def test_the_header_covers_no_target_and_nothing_overflows(browser, width):
    page = browser.new_page(offline=True, viewport={"width": width, "height": 700})
    for path in ("guides/results.html#saving", "examples/restaurant.html#profit"):
        page.goto(f"{SITE}/docs/{path}")
        page.wait_for_timeout(700)  # the theme scrolls smoothly
        header, target = (
            page.locator(s).bounding_box() for s in ("#pst-header", ":target h2")
        )
        assert target["y"] >= header["y"] + header["height"] - 1
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_the_pictures_of_a_notebook_have_words(browser):
    page, texts = browser.new_page(offline=True), []
    for notebook in ROOT.glob("notebooks/*.ipynb"):
        page.goto(f"{SITE}/notebooks/{notebook.stem}.html")
        texts += [
            each.get_attribute("alt") for each in page.locator("article img").all()
        ]
    assert len(texts) >= 10
    assert [text for text in texts if ".png" in text or " " not in text] == []
