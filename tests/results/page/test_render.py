"""What the web page and the printed report say. `tests/browser` has what the page does."""

import html
import re
import subprocess
import sys
from dataclasses import replace

import pyomo.environ as pyo
import pytest

import pyomo_fuzzyrandom as fr
from models import farmer
from tests.cases import DATA, farm, necessity, price, profit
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
        "scores 48% against the goal for profit. It is proved "
        "that no other plan does better within the model.",
        "6.00 expected outcome",
        "between -1.00 and 11.00",
        "counts as missed in scenarios with a probability of 40%",
        "fully met at 10.00 or more",
        "judged cautiously",
        "area wheat 1 millet 0",
        "as good as a sure 7.92",
        "In the worst scenario 0.00",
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
    for part in ["flow from 0 to 3, 1.5 on average", "invest 7"]:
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
    assert "The 200 largest of the 2,000 values" in words(result.to_html())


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
    assert "Each unit more is worth a " in words(front.to_html())


def test_labels_and_units_come_from_the_model_unless_they_are_given():
    units, m = pyo.units, pyo.ConcreteModel()
    m.area = pyo.Var(
        ["wheat", "millet"], bounds=(0, None), units=units.hectare, doc="Sown"
    )
    m.land = pyo.Constraint(
        expr=sum(m.area.values()) <= 1 * units.hectare, doc="Our fields"
    )
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    wishes = {"sense": pyo.maximize, "goal": fr.Goal(worst=0, best=20)}
    m.money = fr.FuzzyRandomObjective(expr=price() @ m.area, doc="Income", **wishes)
    m.crop = fr.FuzzyRandomObjective(
        expr=price() @ m.area * (units.kg / units.hectare), **wishes
    )
    result = fr.Result.from_json(necessity(m).to_json())
    said = words(result.to_html())
    for part in [
        "Sown wheat 1 ha",
        "Income 6.0 expected",
        "crop 6.0 kg expected",
        "Our fields Each ha more",
    ]:
        assert part in said
    labels = {
        m.area: "Fields",
        "area[millet]": "Sorghum",
        "dry": "A drought",
        "money": "Sales",
    }
    said = words(
        result.to_html(labels=labels, units={m.area: units.acre, "money": "€"})
    )
    for part in [
        "Fields wheat 1 acre Sorghum 0 acre",
        "Sales 6.0 € expected",
        "A drought (40%)",
    ]:
        assert part in said
    with pytest.warns(UserWarning, match="Did you mean 'money'"):
        result.to_html(units={"mony": "€"})
    with pytest.raises(fr.FuzzyRandomError, match="labels must be a dict"):
        result.to_html(labels=["Fields"])


def test_a_solver_s_noise_is_no_holding_and_no_zero_is_among_the_largest():
    m, amounts = farm(), {f"a{i}": 3.3416e-09 if i % 2 else i for i in range(600)}
    m.held, m.dust = (
        pyo.Var(list(amounts), initialize=amounts),
        pyo.Var(initialize=-2e-9),
    )
    m.held.fix()
    m.dust.fix()
    result = necessity(m)
    assert "e-09" not in words(result.to_html()) + str(result)
    assert "The 200 largest of the 299 values that are not 0 a200 200 a202" in words(
        result.to_html()
    )


def test_a_constraint_s_worth_is_in_the_objective_s_units():
    m = farmer.build_model(spread=0, goal=(0, 200_000))
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    page = necessity(m).to_html(units={"land": "acre", "profit": "$"})
    assert (
        "Land Each acre more is worth a rise of 275 $ in the sure equivalent of Profit"
        in words(page)
    )


def test_a_backtest_and_a_sensitivity_table_appear_when_they_are_passed():
    m = farmer.build_model()
    plan, fresh = necessity(m), farmer.build_model({"lean": 0.9, "blight": 0.5})
    fresh.trade[:, "buy corn"].setub(50)
    test = fr.backtest(fresh, plan, measure="necessity")
    table = fr.sensitivity(m, {MARKUP: m.price["sell beets"]}, measure="necessity")
    said = words(plan.to_html(backtest=test, sensitivity=table))
    for part in [
        "cannot serve 1 of the scenarios (blight)",
        f"year on average, where served 108,390 {test.outcomes['profit']['lean'][1]:,.0f}",
        f"and {test.intervals['profit'][1]:.0%}",
        f"{MARKUP} 41.7% 90,051 54.6%",
    ]:
        assert part in said
    assert "backtest" not in words(plan.to_html())
    for wrong in [{"backtest": plan}, {"sensitivity": plan}]:
        with pytest.raises(fr.FuzzyRandomError, match="takes the"):
            plan.to_html(**wrong)
    other = fr.backtest(
        fresh,
        dict.fromkeys([a.name for a in m.area.values()], 100),
        measure="necessity",
    )
    with pytest.warns(UserWarning, match="of another plan"):
        plan.to_html(backtest=other)
    other = fr.backtest(fresh, plan, measure="necessity", risk=fr.WorstCase())
    with pytest.warns(UserWarning, match="figures cannot be compared"):
        plan.to_html(backtest=other)


def test_a_page_is_written_under_a_cap_on_memory():
    script = (
        "import resource; resource.setrlimit(resource.RLIMIT_AS, (6 << 30, 6 << 30));"
        "import sys, pyomo_fuzzyrandom as fr; print(fr.Result.from_json(sys.argv[1]).to_html())"
    )
    done = subprocess.run(
        [sys.executable, "-X", "utf8", "-c", script, DATA / "result_v3.json"],
        capture_output=True,
        check=True,
    )
    assert b"What do we do?" in done.stdout


def with_fixed(**values):
    """Return the farm's result, with a fixed Var for each dict of values."""
    m = farm()
    for name, own in values.items():
        m.add_component(name, pyo.Var(list(own), initialize=own))
        m.component(name).fix()
    return necessity(m)


def test_a_small_amount_beside_a_large_one_is_no_noise():
    result = with_fixed(mix={"maize": 2000, "selenium": 8e-5})
    assert "selenium 0.00008" in words(result.to_html())
    assert "8e-05" in str(result)


def test_numbered_items_are_listed_even_if_they_look_like_series():
    fund = {i: i % 12 == 0 for i in range(1, 301)}
    serve = {(d, c): d == c % 50 + 10 for d in range(60) for c in range(70)}
    page = with_fixed(
        fund={k: float(v) for k, v in fund.items()},
        serve={k: float(v) for k, v in serve.items()},
    ).to_html()
    assert "The 25 values that are not 0 12 1 24 1" in words(page)
    assert "The 70 values that are not 0 10, 0 1 10, 50 1" in words(page)
    assert page.count("<polyline") == 1


def test_a_numbered_scenario_is_not_taken_for_a_numbered_site():
    m, days = pyo.ConcreteModel(), fr.Scenarios({1: 0.5, 2: 0.5})
    arcs = {(1, 2): 10, (2, 1): 20, (1, 3): 30}
    m.trucks = pyo.Var(bounds=(0, None))
    m.ship = pyo.Var(list(arcs), days, bounds=lambda m, i, j, k: (0, k * arcs[i, j]))
    shipped = {k: sum(m.ship[:, :, k]) for k in days}
    m.room = pyo.Constraint(days, rule=lambda m, k: shipped[k] <= m.trucks)
    m.profit = profit(9 * fr.per_scenario(days, shipped) - m.trucks, 0, 3000)
    said = words(necessity(m).to_html())
    assert "scenario 1 (50%) ship 1, 2 10 2, 1 20 1, 3 30" in said
    assert "scenario 2 (50%) ship 1, 2 20 2, 1 40 1, 3 60" in said


def test_a_wide_goal_does_not_round_the_outcomes_away():
    m = farm()
    m.profit.deactivate()
    m.gain = profit(
        price(center=[[0.4, 0.4], [-0.4, -0.4]], left=0, right=0) @ m.area, -500, 500
    )
    said = words(necessity(m).to_html())
    assert "0.400" in said
    assert "certain" not in said


def test_a_plan_without_duals_is_not_said_to_gain_nothing():
    front = fr.pareto_front(marked_up_model(), measure="necessity", points=3)
    page = type(front)([front[1], replace(front[0], duals={})]).to_html()
    assert ("not known" in page, "no gain" in page) == (True, False)


def test_an_interior_point_s_residue_is_no_holding_in_a_large_budget():
    m, centers = pyo.ConcreteModel(), [1.3, 1.2, 1.1, 0.2, 0.1]
    m.x = pyo.Var(range(5), bounds=(0, None))
    m.budget = pyo.Constraint(expr=sum(m.x.values()) == 1e6)
    m.spread = pyo.Constraint(expr=sum(x**2 for x in m.x.values()) <= 0.4e12)
    gain = fr.FuzzyRandom(index=range(5), center=centers, left=0.1, right=0.1)
    m.gain = profit(gain @ m.x, 0, 2e6)
    assert " 3 0 4 0 " in words(necessity(m).to_html())
