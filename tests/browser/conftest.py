import pytest

from tests.browser.chromium import chromium


@pytest.fixture(scope="session")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture
def visit(browser, tmp_path):
    """A function that opens a page. Any request, dialog, warning or error fails the test."""
    context, trouble = browser.new_context(offline=True), []

    def open_page(source, width=1280, **options):
        source.to_html(path := tmp_path / "page.html", **options)
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 900})
        page.on(
            "request",
            lambda r: r.url.startswith(path.as_uri()) or trouble.append(r.url),
        )
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda what: trouble.append(str(what)))
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-ready]", timeout=15_000)
        return page

    yield open_page
    context.close()
    assert not trouble
