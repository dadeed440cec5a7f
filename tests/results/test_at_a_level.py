"""What a reader is shown of a result at a level."""

import io
import pickle
import re

import openpyxl
import pyomo.environ as pyo
import pytest

import pyomo_fuzzyrandom as fr
from tests.levels import newsvendor, suppliers

JUDGED = {"measure": "necessity", "level": 0.5, "risk": fr.CVaR(share=0.5, weight=0.2)}


def text_of(page):
    return " ".join(
        re.sub(r"<(script|style).*?</\1>|<[^>]*>", " ", page, flags=re.S).split()
    )


def views(m, result, test):
    sensitivity = fr.sensitivity(m, {"price": m.price}, **JUDGED)
    for own in (result, test):
        own.to_excel(book := io.BytesIO())
        yield str(
            [[sheet.title, *sheet.values] for sheet in openpyxl.load_workbook(book)]
        )
        yield from (
            str(own),
            own._repr_html_(),
            text_of(own.to_html()),
            own.statistics().to_string(),
        )
        ax = fr.plot_outcome(m.profit, own)
        yield str([ax.get_title(), ax.get_legend().get_texts()])
    yield text_of(result.to_html(backtest=test, sensitivity=sensitivity))


def test_one_objective_without_a_goal_shows_no_degree_score_or_goal():
    m = newsvendor(spread=2)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    result = fr.solve(m, **JUDGED)
    for view in views(m, result, fr.backtest(m, result, **JUDGED)):
        assert not re.findall(r".{0,30}(?:degree|score|goal).{0,30}", view, re.I)
    assert (
        pickle.loads(pickle.dumps(result))
        == fr.Result.from_json(result.to_json())
        == result
    )


def test_the_report_and_the_tables_give_the_amounts():
    result = fr.solve(newsvendor(spread=2), measure="necessity", level=0.25)
    assert "value   400 (profit)" in str(result)
    assert "mean amount at necessity 0.25: 400\n" in str(result)
    assert list(result.to_frame("scenarios")["amount"]) == pytest.approx([20, 400, 780])
    assert result.to_frame("objectives").loc["profit", "equivalent"] == pytest.approx(
        400
    )
    assert result.statistics(threshold=100).loc[
        ("profit", "probability_worse"), "low"
    ] == pytest.approx(1 / 3)


def test_the_page_says_which_way_a_cost_falls():
    m = suppliers()
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    page = text_of(fr.solve(m, measure="necessity", level=1).to_html())
    assert "With this plan, cost comes to 12,000." in page
    assert "Each unit less is worth a fall of 120 in cost as it is judged" in page


def test_a_score_below_0_is_shown_as_it_is():
    m = newsvendor()
    m.profit.goal = fr.Goal(worst=640, best=740)
    result = fr.solve(m, measure="expected value")
    assert "expected value: 440; score -2.000000" in str(result)
    assert "given up" not in str(result)
    assert "scores -200%" in text_of(result.to_html())
    assert fr.Result.from_json(result.to_json()) == result
