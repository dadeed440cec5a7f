"""The web pages in a real browser, in which no request may leave the page."""

import pyomo.environ as pyo
import pytest
from playwright.sync_api import expect

import pyomo_fuzzyrandom as fr
from models import crop_planning, farmer
from tests.browser.chromium import chromium
from tests.cases import DATA, instance, necessity
from tests.results.test_page import MARKUP, marked_up_model


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture
def visit(browser, tmp_path):
    """A function that opens a page. Any request, dialog, warning or error fails the test."""
    context, trouble = browser.new_context(offline=True), []

    def open_page(source, width=1280):
        source.to_html(path := tmp_path / "page.html")
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 900})
        page.on("request", lambda r: r.url == path.as_uri() or trouble.append(r.url))
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda what: trouble.append(str(what)))
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-ready]", timeout=15_000)
        return page

    yield open_page
    context.close()
    assert not trouble


@pytest.fixture(scope="module")
def front():
    m = crop_planning.build_model()
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return fr.pareto_front(m, measure="necessity", points=7)


def dots(chart):
    return chart.locator(".mark-symbol path")


def tomatoes(page):
    cells = page.locator("#plan tr", has_text="area[tomato]").locator("td:visible")
    return [float(text) for text in cells.all_inner_texts()]


def areas(front, *points):
    return pytest.approx([front[i].variables["area[tomato]"] for i in points], rel=1e-4)


def test_a_result_draws_each_scenario_where_its_outcome_is(visit, front):
    result = front[3]
    page = visit(result)
    expect(page.locator("header")).to_contain_text("It is proved")
    expect(page.locator("#constraints")).to_contain_text("land")
    drawn = dots(page.locator(".outcome").first)
    expect(drawn).to_have_count(5)
    places = [dot.bounding_box()["x"] for dot in drawn.all()]
    centers = [corners[1] for corners in result.outcomes["profit"].values()]
    slope = (places[3] - places[0]) / (centers[3] - centers[0])
    assert slope > 0
    assert places == pytest.approx(
        [places[0] + slope * (c - centers[0]) for c in centers], abs=1
    )


def test_a_plan_is_picked_by_mouse_beside_the_pinned_one(visit, front):
    page = visit(front)
    assert tomatoes(page) == areas(front, 3)
    page.locator("#points tbody tr").nth(4).click()
    assert tomatoes(page) == areas(front, 4, 3)
    expect(dots(page.locator(".outcome").first)).to_have_count(10)
    page.get_by_role("button", name="Pin this plan").click()
    most_profit = max(
        dots(page.locator("#front")).all(), key=lambda d: d.bounding_box()["x"]
    )
    most_profit.click()
    expect(page.locator("nav .picked")).to_have_text("Plan 1")
    assert tomatoes(page) == areas(front, 0, 4)


def test_a_plan_is_picked_and_pinned_by_keyboard(visit, front):
    page = visit(front)
    page.keyboard.press("Tab")  # the chart
    page.keyboard.press("ArrowLeft")
    assert tomatoes(page) == areas(front, 2, 3)
    page.keyboard.press("Tab")  # the list
    page.keyboard.press("ArrowUp")
    assert tomatoes(page) == areas(front, 1, 3)
    for key in ("Tab", "Tab", "Tab", "Enter", "Shift+Tab", "Enter"):
        page.keyboard.press(key)
    assert tomatoes(page) == areas(front, 2, 1)


def test_floors_narrow_three_objectives_down(visit):
    front = fr.pareto_front(
        instance("planning_10").model(), measure="necessity", points=9
    )
    page, rows = visit(front), "#points tbody tr:visible"
    page.locator(".floor input").first.fill("60")
    left = [i for i, point in enumerate(front, 1) if point.scores["f[0]"] >= 0.6]
    assert 0 < len(left) < 9
    assert [int(text) for text in page.locator(f"{rows} th").all_inner_texts()] == left
    assert int(page.locator("nav .picked").inner_text().split()[1]) in left
    page.locator(".floor input").last.fill("100")
    expect(page.locator("#left")).to_contain_text("No plan reaches")
    expect(page.locator(rows)).to_have_count(0)


@pytest.mark.parametrize("width", [360, 1280])
def test_names_stay_text_and_nothing_overflows(visit, width):
    page = visit(
        fr.pareto_front(marked_up_model(), measure="necessity", points=3), width
    )
    page.get_by_role("button", name="Next plan").click()
    dots(page.locator(".outcome").first).first.hover()
    expect(page.locator("#vg-tooltip-element")).to_contain_text(MARKUP)
    expect(page.locator(".goal h2").first).to_contain_text("<img")
    assert page.locator("img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_many_scenarios_become_a_band(visit):
    page = visit(necessity(farmer.build_model(farmer.random_years(200))))
    expect(page.locator(".outcome .mark-area path")).to_have_count(1)
    expect(page.locator(".goal summary")).to_contain_text("worst 50 of 200")


def test_a_result_of_the_first_format_has_no_outcomes_to_draw(visit):
    page = visit(fr.Result.from_json(DATA / "result_v1.json"))
    expect(page.locator(".outcome")).to_have_count(0)
    expect(page.locator(".goal").first).to_contain_text("score")
