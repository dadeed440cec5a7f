"""The pages on a screen, on a phone and on paper."""

import functools

import numpy as np
import pyomo.environ as pyo
import pytest
from playwright.sync_api import expect

import pyomo_fuzzyrandom as fr
from models import crop_planning, facility_location, farmer, heat_and_power
from tests.browser.paper import printed
from tests.cases import DATA, instance, necessity
from tests.results.page.test_render import MARKUP, marked_up_model

QUESTIONS = [
    "What do we do?",
    "What do we earn",
    "How bad can it get?",
    "How sure is that?",
]
# Every piece of text that lies outside the window, or is cut off by its own box.
CUT_OFF = """() => [...document.querySelectorAll('body :not(script, title, option)')]
  .filter(e => e.checkVisibility() && e.textContent.trim())
  .filter(e => e.getBoundingClientRect().left < 0 || e.getBoundingClientRect().right > innerWidth
    || (getComputedStyle(e).overflow !== 'visible'
        && (e.scrollWidth > e.clientWidth || e.scrollHeight > e.clientHeight)))
  .map(e => e.textContent.slice(0, 40))"""


def with_duals(m):
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


@functools.cache
def example(name):
    """Return a result or a front, and the options of its page."""
    if name == "crop":
        m = with_duals(crop_planning.build_model())
        return fr.pareto_front(m, measure="necessity", points=30), {}
    if name == "five objectives":
        return fr.pareto_front(
            instance("random_10").model(), measure="necessity", points=5, effort=0.3
        ), {}
    if name == "depots":
        return necessity(with_duals(facility_location.build_model())), {}
    if name == "energy":
        return necessity(with_duals(heat_and_power.build_model(730)), gap=0.1), {}
    m, fresh = farmer.build_model(), farmer.build_model(farmer.random_years(60))
    fresh.trade[:, "buy corn"].setub(20)
    plan = necessity(m)
    return plan, {
        "backtest": fr.backtest(fresh, plan, measure="necessity"),
        "simulation": fr.simulate(m, plan, draws=300),
        "near_optimal": fr.near_optimal(m, [m.area], measure="necessity"),
        "sensitivity": fr.sensitivity(
            m, {t: m.price[t] for t in m.price}, measure="necessity", replan=False
        ),
        "labels": {"profit": "The profit of the whole farm after all its costs"},
        "units": {"profit": "dollars", m.area: "acres"},
    }


EXAMPLES = ["crop", "five objectives", "depots", "energy", "farmer"]


@pytest.mark.parametrize("name", EXAMPLES)
@pytest.mark.parametrize("width", [340, 1280])
def test_the_questions_come_in_order_and_nothing_is_cut_off(visit, name, width):
    source, options = example(name)
    page = visit(source, width, **options)
    if isinstance(source, tuple):
        page.click("#pin")
        page.keyboard.press("ArrowLeft")
    page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
    expect(page.locator("main h2")).to_contain_text(QUESTIONS)
    assert page.evaluate(CUT_OFF) == []


@pytest.mark.parametrize("name", EXAMPLES)
@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_a_printout_holds_every_row_within_its_margins(visit, name, paper):
    source, options = example(name)
    page = visit(source, **options)
    text, margin = printed(page, paper)
    assert margin > 40
    expect(page.locator("details:not(.scenario)[open]")).to_have_count(0)
    page.evaluate(
        "document.querySelectorAll('details:not(.on-screen)').forEach(d => d.open = true)"
    )
    cells = page.locator(
        "tbody :is(th, td):visible, h2, h3, figcaption"
    ).all_inner_texts()
    squeezed = "".join(text.split())
    assert len(cells) > 30
    assert [cell for cell in cells if "".join(cell.split()) not in squeezed] == []


def test_each_scenario_is_drawn_where_its_outcome_is(visit):
    result = example("crop")[0][3]
    dots = visit(result).locator(".outcome").first.locator("circle")
    places = [dot.bounding_box()["x"] for dot in dots.all()]
    centers = [corners[1] for corners in result.outcomes["profit"].values()]
    slope = (places[3] - places[0]) / (centers[3] - centers[0])
    assert slope > 0
    assert places == pytest.approx(
        [places[0] + slope * (c - centers[0]) for c in centers], abs=1
    )


def test_the_depots_ship_110_in_each_scenario(visit):
    page = visit(example("depots")[0])
    expect(page.locator(".scenario > summary")).to_have_text(
        ["clear (60%)", "snow in the north (40%)"]
    )
    for scenario in page.locator(".scenario").all():
        assert sum(map(float, scenario.locator("td").all_inner_texts())) == 110
    assert "220" not in page.inner_text("#plan")


def test_every_hourly_series_has_a_chart_that_reaches_its_peak(visit):
    result = example("energy")[0]
    page = visit(result)
    for plant, hours in result.to_frame("level")["value"].groupby(level=0):
        chart = page.locator(".curve", has_text=f"{plant}:")
        expect(chart).to_have_count(int(hours.any()))
        if hours.any():
            assert float(
                chart.locator(".scale span").first.inner_text()
            ) == pytest.approx(hours.max(), rel=0.01)
            line, box = (chart.locator(s).bounding_box() for s in ("polyline", "svg"))
            assert (line["y"], line["width"]) == pytest.approx(
                (box["y"], box["width"]), abs=4
            )


def test_an_hourly_printout_leads_with_its_cost_and_draws_its_series(visit):
    result = necessity(heat_and_power.build_model(96), gap=0.1)
    page = visit(result, units=heat_and_power.UNITS)
    expect(page.locator(".curve .axis").first).to_have_text("hours")
    text, _ = printed(page, "A4")
    assert "euros" in text[:300]
    assert text.index("What do we earn") < 2000


def test_failures_the_draws_and_the_ends_of_a_tornado_are_shown(visit):
    plan, options = example("farmer")
    page = visit(plan, **options)
    expect(page.locator("header #failures")).to_contain_text("% of the scenarios")
    expect(page.locator("#backtest tbody tr").first).to_contain_text("cannot serve")
    heights = [
        bar.bounding_box()["height"] for bar in page.locator("#simulation .bin").all()
    ]
    shares, _ = np.histogram(
        list(options["simulation"].amounts["profit"].values()), len(heights)
    )
    assert heights == pytest.approx(130 * shares / shares.max(), abs=1.5)
    expect(page.locator(".tornado .track").first.locator(".end")).to_have_text(
        ["low", "high"]
    )


def test_names_labels_and_units_stay_text(visit):
    front = fr.pareto_front(marked_up_model(), measure="necessity", points=3)
    texts = dict.fromkeys(["x", "gain", "land"], MARKUP)
    page = visit(front, 340, title=MARKUP, labels=texts | {"dry": MARKUP}, units=texts)
    page.click("#next")
    page.locator(".floor input").first.fill("10")
    for place in (
        "#plan h3",
        "#plan tbody td",
        ".goal h3",
        ".figures b",
        "#left",
        "#constraints tbody td",
    ):
        expect(page.locator(place).first).to_contain_text(MARKUP)
    assert page.locator("img").count() == 0
    assert page.evaluate(CUT_OFF) == []


def test_many_scenarios_are_drawn_by_their_quantiles(visit):
    page = visit(example("farmer")[1]["backtest"])
    expect(page.locator(".outcome circle")).to_have_count(7)
    expect(page.locator(".risk summary")).to_contain_text("worst 50 of 60")
    expect(page.locator("#earn")).to_contain_text("cannot serve")


def test_a_result_of_the_first_format_has_no_outcomes_to_draw(visit):
    page = visit(fr.Result.from_json(DATA / "result_v1.json"))
    expect(page.locator(".outcome")).to_have_count(0)
    expect(page.locator(".goal").first).to_contain_text("score")
