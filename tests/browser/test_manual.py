"""The manual's site, which ``make test-browser`` builds first."""

import itertools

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
