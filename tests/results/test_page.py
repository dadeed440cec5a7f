"""What the web page and the printed report say. `tests/browser` has what the page does."""

import html
import re
from dataclasses import replace

import pyomo.environ as pyo
import pytest

import pyomo_fuzzyrandom as fr
from tests.cases import farm, necessity, price
from tests.oracles import RISKS

MARKUP = '</script><img src=x onerror=alert(1)> {{ 7*7 }} \\"$a$'


def marked_up_model():
    m = pyo.ConcreteModel()
    m.x = pyo.Var([MARKUP, "b"], bounds=(0, None))
    m.land = pyo.Constraint([MARKUP], rule=lambda m, _: sum(m.x.values()) <= 1)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    gain = fr.FuzzyRandom(fr.Scenarios([MARKUP, "dry"]), center=[8, 6], left=1, right=1)
    m.gain = fr.FuzzyRandomObjective(
        [MARKUP, "b"],
        rule=lambda m, j: gain * m.x[j],
        sense=pyo.maximize,
        goal=fr.Goal(worst=0, best=10),
    )
    return m


def words(page):
    """Return what a reader sees."""
    body = re.sub(r"<(script|style)\b.*?</\1>", "", page, flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


def large_result(count):
    """A real result, with an hourly variable and as many soft limits put in."""
    m = farm()
    m.flow = pyo.Var(range(count), initialize=lambda m, t: t % 4)
    m.flow.fix()
    m.invest = pyo.Var(initialize=7)
    m.invest.fix()
    m.cap = fr.FuzzyRandomConstraint(
        range(min(count, 300)),
        rule=lambda m, i: m.area["wheat"] - i,
        goal=fr.Goal(worst=2, best=0),
        at_least=0.5,
    )
    return necessity(m)


def test_the_page_says_what_the_plan_achieves_and_how_sure_that_is(tmp_path):
    result = necessity(farm())
    page = result.to_html(tmp_path / "plan.html")
    assert (tmp_path / "plan.html").read_text("utf-8") == page
    for part in [
        "scores 48% against the goal for profit. It is proved that no other plan does better.",
        "6.00 expected outcome",
        "between -1.00 and 11.00",
        "counts as missed in scenarios with a probability of 40%",
        "fully met at 10.00 or more",
        "judged cautiously",
        "area[wheat] 1",
    ]:
        assert part in words(page)
    assert not re.search(r"<[^>]*(src|href)=\"(?!data:)", page.partition("<script")[0])


def test_a_title_is_shown_as_text():
    page = necessity(farm()).to_html(title=MARKUP)
    assert words(page).count(MARKUP) == 2
    assert "constraints that matter" not in words(page)


def test_an_outcome_without_scenarios_is_not_called_certain():
    m = farm()
    hours = fr.FuzzyRandom(center=4, left=1, right=1)
    m.work = fr.FuzzyRandomObjective(
        expr=hours * m.area["wheat"], goal=fr.Goal(worst=10, best=0)
    )
    said = words(necessity(m).to_html())
    assert "in any scenario" in said
    assert "certain" not in said


@pytest.mark.parametrize("risk", [None, fr.CVaR(share=0.99)], ids=str)
def test_the_report_explains_a_scenario_that_is_given_up(risk):
    report = " ".join(str(necessity(farm(), risk=risk)).split())
    assert "0.0000 given up" in report
    assert "given up when its degree is 0" in report


@pytest.mark.parametrize(
    ("changes", "says"),
    [
        (
            {"status": "locally_optimal", "gap": 0.031},
            "up to 3.1 percentage points more",
        ),
        ({"status": "feasible", "notes": ("Out of time.",)}, "cut short"),
        ({"status": "infeasible", "solver": "none"}, "breaks a constraint"),
    ],
)
def test_only_a_proof_is_called_one(changes, says):
    text = words(replace(necessity(farm()), **changes).to_html())
    assert says in text
    assert "It is proved" not in text


@pytest.mark.parametrize("risk", RISKS, ids=str)
def test_an_attitude_is_not_called_the_plain_average(risk):
    assert "on average over the scenarios" not in words(
        necessity(farm(), risk=risk).to_html()
    )


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ({"priorities": ["gain[b]", f"gain[{MARKUP!r}]"]}, "first gain[b], then"),
        ({"compensation": 0.4}, "weakest goal counts for 60%"),
    ],
)
def test_a_result_from_json_gives_the_same_page_and_names_stay_text(options, says):
    m = marked_up_model()
    if "priorities" in options:
        options = {"priorities": [m.gain["b"], m.gain[MARKUP]]}
    page = (result := necessity(m, **options)).to_html()
    assert fr.Result.from_json(result.to_json()).to_html() == page
    assert says in words(page)
    assert MARKUP in words(page)
    assert "<img src=x" not in page


def test_a_plan_of_100_000_variables_is_summarised():
    result = large_result(100_000)
    page = result.to_html()
    assert len(page) < 1_500_000
    for part in [
        "flow: 100,000 values Not zero 75,000 Sum 150,000 Range 0 to 3",
        "invest 7",
    ]:
        assert part in words(page)
    assert "300 further goals and limits" in words(page)


def test_the_report_shows_small_variables_and_summarises_large_ones():
    text = " ".join(str(large_result(1000)).split())
    assert "area[wheat] 1 area[millet] 0" in text
    assert "flow 1,000 values, 750 non-zero, sum 1500, from 0 to 3 invest 7" in text
    assert (
        "cap 300 limits, 1 binding, scores from 0.5000 to 1.0000; the tightest is cap[0]"
        in text
    )
    assert ".md" not in text


def test_thousands_of_scalar_variables_do_not_flood_the_report():
    m = farm()
    for i in range(2000):
        m.add_component(f"v{i}", pyo.Var(initialize=1))
        m.component(f"v{i}").fix()
    result = necessity(m)
    assert len(str(result).splitlines()) < 90
    assert re.search(r"all others +1,941 values", str(result))
    assert "All others: 1,901 values" in words(result.to_html())


def test_a_front_has_the_duals_that_its_model_asks_for():
    m = farm()
    m.other = fr.FuzzyRandomObjective(
        expr=price(center=[1, 9]) @ m.area,
        sense=pyo.maximize,
        goal=fr.Goal(worst=0, best=20),
    )
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    front = fr.pareto_front(m, measure="necessity", points=3)
    assert all(point.duals["land"] > 0 for point in front)
    assert not m.dual
    assert "per unit more" in words(front.to_html())
