"""The report, the page and the workbook say what their figures leave out."""

import html
import io
import re

import openpyxl
import pyomo.environ as pyo
import pytest

import pyomo_fuzzyrandom as fr
from models import bakery, crop_planning, farmer, portfolio, restaurant
from tests.budgets import suppliers
from tests.cases import necessity


def page(source, **options):
    text = re.sub(
        r"<(script|style).*?</\1>", "", source.to_html(**options), flags=re.DOTALL
    )
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", text)).split())


def workbook(result, **options):
    result.to_excel(file := io.BytesIO(), **options)
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(file)}


def views(result):
    return [" ".join(str(result).split()), page(result), str(workbook(result))]


@pytest.fixture(scope="module")
def stock():
    m = restaurant.build_model(restaurant.DEMANDS[:60], groups=4)
    return m, fr.solve(m, measure="expected value")


@pytest.fixture(scope="module")
def farm():
    m, fresh = farmer.build_model(), farmer.build_model(farmer.random_years(40))
    plan = necessity(m)
    fresh.trade[:, "buy corn"].setub(0)
    return m, plan, fr.backtest(fresh, plan, measure="necessity")


def test_a_range_says_that_it_leaves_out_the_vague_demands(stock):
    for text in views(stock[1]):
        assert "This leaves out the uncertainty in" in text
        assert "in every scenario, at necessity 0.1" in text
        assert "not how often they will hold in practice" in text
        assert "likely" not in text.replace("likely to", "")


def test_a_simulation_goes_beyond_that_range(stock):
    m, plan = stock
    test = fr.simulate(m, plan, draws=200)
    assert min(test.amounts["profit"].values()) < min(plan.amounts["profit"].values())
    for text in views(test)[1:]:
        assert "assumes that the estimates err independently" in text
        assert "necessity" not in text
    assert "in every draw that is served, since later decisions see to it" in page(test)
    assert "expected values" not in page(
        plan
    )  # the profit itself has no vague estimate
    assert plan.to_html(simulation=test).count('class="bin"') > 10


def test_a_range_says_what_its_budget_assumes():
    result = necessity(suppliers(), level=1)
    assert fr.Result.from_json(result.to_json()) == result
    for text in views(result):
        assert (
            "The range assumes that at most 2 of 10 estimates are off at once." in text
        )


def test_failures_lead_the_page_and_the_workbook(farm):
    _, plan, test = farm
    share = f"{len(test.unserved) / 40:.0%}"
    headline = (
        f"In a backtest on other data, the plan cannot serve {share} of the scenarios."
    )
    text = page(plan, backtest=test)
    assert text.index(headline) < text.index("It is proved")
    assert f"Scenarios that it cannot serve 0% {share}" in text
    assert "on average, where served" in text
    assert dict(workbook(plan, backtest=test)["summary"])["failures"].startswith(
        headline
    )
    assert all(headline in text for text in views(test))


def test_the_money_comes_first_and_a_score_is_explained_before_its_use(farm):
    for text in views(farm[1])[:2]:
        assert text.index("108,390") < text.index("A score says") < text.index("47")
    assert "108,390" in dict(workbook(farm[1])["summary"])["amounts"]
    assert "48,820, in bad (probability 33%)" in page(farm[1])
    assert "the worst scenario is bad, with a probability of 0.3333" in str(farm[1])
    assert page(farm[1]).startswith("Next year's sowing")


def test_the_worth_of_a_constraint_names_the_amount_that_changes():
    m = crop_planning.build_model()
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    assert re.search(
        r"a fall of [\d.]+ in the sure equivalent of Working", page(necessity(m))
    )


def test_a_front_promises_each_plan_only_for_its_balance():
    front = fr.pareto_front(crop_planning.build_model(), measure="necessity", points=3)
    assert (
        "no other plan does better for this plan's balance between the goals"
        in page(front)
    )
    table = front.to_frame("objectives")
    assert list(table["time"]) == ["score", "equivalent", "mean", "worst"]
    statistics = front[1].statistics().loc["time", "core_low"]
    assert table.loc[1, "time"].tolist() == pytest.approx(
        [
            front[1].scores["time"],
            front[1].equivalents["time"],
            *statistics[["mean", "worst"]],
        ]
    )
    assert table.xs("score", axis=1, level=1).equals(front.to_frame())


def test_a_test_of_the_constraints_alone_claims_no_interval():
    past, later = bakery.DEMANDS[300:320], bakery.DEMANDS[320:420]
    plan = fr.solve(bakery.build_model(past, 2, coverage=0), measure="expected value")
    test = fr.backtest(bakery.build_model(later), plan, measure="expected value")
    text, share = page(plan, backtest=test), 1 - test.reliabilities["fits"]
    assert (
        f"the plan breaks “The day's total fits the oven” in {share:.0%} of the scenarios"
        in text
    )
    assert not re.search("confidence|1 scenario|worst case", text)


def test_a_soft_limit_that_fails_in_the_draws_is_named_with_its_share():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 10))
    m.gain = fr.FuzzyRandomObjective(expr=m.x, sense=pyo.maximize)
    use = fr.FuzzyRandom(low=3, center=4, high=7) * m.x
    m.water = fr.FuzzyRandomConstraint(
        expr=use, goal=fr.Goal(worst=50, best=20), at_least=0.1
    )
    plan = necessity(m, level=0)
    test = fr.simulate(m, plan, draws=200)
    share = sum(amount > 50 for amount in test.amounts["water"].values()) / 200
    text = page(plan, simulation=test)
    assert f"misses the limit “water” in {share:.0%} of the draws" in text
    assert f"Draws that miss water 0% {share:.0%}" in text


def test_a_share_is_shown_as_a_percentage(farm):
    result = necessity(portfolio.build_model())
    text = page(result, units=portfolio.UNITS)
    assert f"bonds {100 * result.variables['share[bonds]']:.5g}%" in text
    assert "fully met at 8.00% or more" in text
    assert "wheat 170%" in page(farm[1], units={"area": "%"})


def test_every_analysis_is_on_the_page_and_in_the_workbook(farm):
    m, plan, test = farm
    m.total = pyo.Expression(expr=m.area["wheat"] + m.area["corn"])
    analyses = {
        "backtest": test,
        "simulation": fr.simulate(m, plan, draws=20),
        "sensitivity": fr.sensitivity(
            m, {"=beets": m.price["sell beets"]}, measure="necessity"
        ),
        "near_optimal": fr.near_optimal(
            m, [m.total], measure="necessity", within=0.005
        ),
    }
    sheets, source = workbook(plan, **analyses), plan.to_html(**analyses)
    assert all(kind in sheets and f'id="{kind}"' in source for kind in analyses)
    assert len(sheets["simulation scenarios"]) == 21
    assert sheets["sensitivity"][1] == (
        "=beets",
        *map(pytest.approx, analyses["sensitivity"].iloc[0]),
    )
    assert sheets["near_optimal"][1] == (
        "total",
        *map(pytest.approx, analyses["near_optimal"].iloc[0]),
    )
    assert "lose at most 0.5% on the scale of the score" in page(plan, **analyses)
    for kind, other in [
        ("simulation", "backtest"),
        ("backtest", "simulation"),
        ("near_optimal", "sensitivity"),
    ]:
        with pytest.raises(fr.FuzzyRandomError, match=f"{kind}= takes"):
            plan.to_excel(io.BytesIO(), **{kind: analyses[other]})
