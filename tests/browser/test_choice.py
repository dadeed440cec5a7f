"""Picking, pinning and narrowing down the plans of a front."""

from dataclasses import replace

import pytest
from playwright.sync_api import expect

import pyomo_fuzzyrandom as fr
from models import crop_planning
from tests.browser.paper import printed
from tests.cases import instance

ROWS = "#points tbody tr:visible"


@pytest.fixture(scope="module")
def front():
    return fr.pareto_front(crop_planning.build_model(), measure="necessity", points=7)


def assert_shows(page, front, *plans):
    """The page's numbers lead to the same plans as those of the front."""
    expect(page.locator("nav [data-name]:visible")).to_have_text(
        [f"Plan {i}" for i in plans]
    )
    cells = page.locator("#plan tr", has_text="tomato").locator("td:visible")
    assert [float(text) for text in cells.all_inner_texts()] == pytest.approx(
        [front[i].variables["area[tomato]"] for i in plans], rel=1e-4
    )


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def test_nothing_is_pinned_until_the_reader_pins_it(visit, front):
    page = visit(front)
    assert_shows(page, front, 3)
    page.locator(ROWS).nth(4).click()
    assert_shows(page, front, 4)
    button(page, "Pin this plan").click()
    dots = page.locator("#front circle").all()
    max(dots, key=lambda dot: dot.bounding_box()["x"]).click()
    assert_shows(page, front, 0, 4)
    expect(page.locator(".outcome").first.locator("circle:visible")).to_have_count(10)
    button(page, "Unpin").click()
    assert_shows(page, front, 0)


def test_left_and_right_change_the_plan_and_the_focus_follows(visit, front):
    page = visit(front)
    for key, plans in [("ArrowLeft", [2]), ("ArrowRight", [3]), ("ArrowRight", [4])]:
        page.keyboard.press(key)
        assert_shows(page, front, *plans)
    button(page, "Pin this plan").click()
    page.keyboard.press("ArrowLeft")
    assert_shows(page, front, 3, 4)
    page.locator(ROWS).nth(1).locator("input").click()
    page.keyboard.press("ArrowRight")
    assert_shows(page, front, 2, 4)
    expect(page.locator(ROWS).nth(2).locator("input")).to_be_focused()


@pytest.mark.parametrize("place", [None, "#pin", "#points input:checked"])
def test_up_and_down_scroll(visit, front, place):
    page = visit(front)
    if place:
        page.click(place)
    page.keyboard.press("ArrowDown")
    page.wait_for_function("() => scrollY > 0")
    assert_shows(page, front, 3)
    page.keyboard.press("ArrowUp")
    assert_shows(page, front, 3)


def test_a_comparison_gives_the_risks_of_both_plans_by_name(visit, front):
    page = visit(front)
    button(page, "Pin this plan").click()
    button(page, "Next plan").click()
    risks = page.locator(".risk").first.locator("p:visible", has_text="it lies between")
    expect(risks).to_contain_text(["Plan 4:", "Plan 3:"])
    for text, i in zip(risks.all_inner_texts(), (4, 3), strict=True):
        lowest = min(corners[0] for corners in front[i].outcomes["profit"].values())
        assert f"between {lowest:,.0f} and" in text


def test_a_minimum_score_says_that_it_hides_the_pinned_plan(visit, front):
    page = visit(front)
    button(page, "Pin this plan").click()
    page.locator(".floor input").first.fill("70")
    expect(page.locator("#unpinned")).to_contain_text("pinned plan 3 misses a minimum")
    roles = [dot.get_attribute("data-role") for dot in page.locator(".point").all()]
    assert roles == ["excluded"] * 5 + ["other", "picked"]  # the last lies on top
    page.locator(".floor input").first.fill("0")
    expect(page.locator("#unpinned")).to_be_hidden()


def test_a_phone_leads_to_the_details_and_has_sliders_to_touch(visit, front):
    page = visit(front, 360)
    page.set_viewport_size({"width": 360, "height": 640})
    page.locator(".point").first.locator("circle").click()
    expect(page.locator("#details")).to_be_in_viewport()
    expect(page.locator("#details")).to_contain_text("See Plan 0")
    for slider in page.locator(".floor input").all():
        assert (
            slider.bounding_box()["height"] >= 44 < slider.bounding_box()["width"] / 4
        )
    page.click("#details")
    expect(page.locator("#plan h2")).to_be_in_viewport()
    expect(visit(front).locator("#details")).to_be_hidden()


def test_the_choice_survives_a_reload_until_it_is_reset(visit, front):
    page = visit(front)
    button(page, "Pin this plan").click()
    page.locator(ROWS).nth(1).click()
    page.locator(".floor input").first.fill("30")
    left = page.locator(ROWS).count()
    page.reload()
    assert_shows(page, front, 1, 3)
    expect(page.locator(ROWS)).to_have_count(left)
    expect(page.locator("#left")).to_contain_text(f"hide the other {7 - left}")
    button(page, "Reset").click()
    page.reload()
    assert_shows(page, front, 3)
    expect(page.locator(ROWS)).to_have_count(7)
    page.goto(page.url.partition("#")[0] + "#plan=99&pinned=<b>&floors=x")
    assert_shows(page, front, 3)


def test_a_floor_keeps_the_plan_that_is_listed_at_it(visit, front):
    plans = [
        replace(p, scores=p.scores | {"profit": s})
        for p, s in zip(front, [0.4762, 0.474], strict=False)
    ]
    page = visit(type(front)(plans))
    page.locator(".floor input").first.fill("48")
    expect(page.locator(ROWS)).to_have_count(1)
    expect(page.locator(ROWS)).to_contain_text("(48%)")


def test_no_failing_plan_is_shown_pinned_or_printed(visit):
    front = fr.pareto_front(
        instance("planning_10").model(), measure="necessity", points=9
    )
    page = visit(front)
    page.locator(ROWS).last.click()
    button(page, "Pin this plan").click()
    page.locator(".floor input").first.fill("60")
    left = [i for i, plan in enumerate(front) if round(100 * plan.scores["f[0]"]) >= 60]
    assert 0 < len(left) < 9
    assert [int(text) for text in page.locator(f"{ROWS} th").all_inner_texts()] == left
    expect(page.locator("nav [data-name]:visible")).to_have_text([f"Plan {left[-1]}"])
    page.locator(".floor input").last.fill("100")
    expect(page.locator(f"{ROWS}, #plan:visible, nav:visible")).to_have_count(0)
    text, _ = printed(page, "A4")
    assert "No plan reaches" in text
    assert "What do we do" not in text


def test_a_long_list_holds_the_picked_plan_s_own_largest_values(visit, front):
    def buying(first, amount):
        own = {f"buy[s{i}]": amount * (first <= i < first + 230) for i in range(500)}
        return replace(front[3], variables=own, keys_by_name={}, indices={})

    page = visit(type(front)([buying(0, 11.0), buying(250, 10.0)]))
    page.click("#plan summary")
    cells = page.locator("#plan tbody td:visible")
    expect(cells).to_have_text(["11"] * 200)
    button(page, "Pin this plan").click()
    button(page, "Next plan").click()
    expect(cells).to_have_count(800)
    button(page, "Unpin").click()
    expect(cells).to_have_text(["10"] * 200)
