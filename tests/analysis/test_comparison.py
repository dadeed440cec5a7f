import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from models import farmer
from models.crop_planning import COST, PAPER_PLANS
from tests.cases import farm, land, necessity, price, profit, shop, state, values
from tests.oracles import MEASURES, score_by_definition
from tests.two_stage import Shop


def test_the_crop_plans(crop):
    paper = {
        f"area[{c}]": x for c, x in zip(COST, PAPER_PLANS["necessity"], strict=True)
    }
    mine = necessity(crop, objectives=["time"], load_solutions=False)
    table = fr.compare(
        crop, plans={"paper": paper, "mine": mine, "idle": dict.fromkeys(paper, 0)}
    )
    assert list(table.index) == [
        "possibility",
        "necessity",
        "expected centres",
        "paper",
        "mine",
        "idle",
    ]
    assert table["necessity", "min E"][["necessity", "paper"]].tolist() == approx(
        [0.467676, 0.466777], abs=1e-6
    )
    assert table["possibility", "min E"].idxmax() == "possibility"
    assert table["necessity", "feasible?"].tolist() == [True] * 5 + [False]
    assert table["plan"].loc["paper"].to_dict() == paper
    assert set(values(crop).values()) == {None}


def test_averages_hide_the_dry_year():
    m = land()
    m.profit = profit(
        price(center=[[30, 15], [0, 15]], left=0, right=0) @ m.area, 0, 18
    )
    table = fr.compare(m)
    assert table["plan", "area[wheat]"].tolist() == approx([0.2, 0.2, 1])
    assert table["necessity", "profit"].tolist() == approx(
        [0.6 + 0.4 * 12 / 18] * 2 + [0.6]
    )


@pytest.mark.parametrize(
    ("plans", "message"),
    [
        ({"a": {"area[wheat]": 1}}, r"'a' has no value for 'area\[millet\]'"),
        ({"a": {"area[rye]": 1}}, "not a single variable"),
        ({"a": {"area[wheat]": "1"}}, "must be a number"),
        ({"a": [1, 0]}, "must be a Result"),
        ({"necessity": {}}, "built-in row"),
        ([1], "dict of plans"),
    ],
)
def test_bad_plans(plans, message):
    with pytest.raises(fr.FuzzyRandomError, match=message):
        fr.compare(farm(), plans=plans)


def test_a_floor_that_one_measure_cannot_reach_costs_no_row():
    with pytest.warns(UserWarning, match="plan: The search did not reach") as caught:
        table = fr.compare(farm(), at_least={"profit": 0.55})
    assert len(caught) == 2
    assert table.xs("feasible?", axis=1, level=1).loc["necessity"].tolist() == [
        True,
        False,
    ]


def test_the_value_of_the_stochastic_solution_and_of_perfect_information():
    """Birge and Louveaux, section 1.1."""
    plain = {"spread": 0, "goal": (0, 200_000)}
    average = necessity(farmer.build_model({"average": 1.0}, **plain))
    m = farmer.build_model(**plain)
    before, table = state(m), fr.compare(m, plans={"averages": average})
    assert state(m) == before
    mean = table["mean", "profit"]
    assert mean["necessity"] - mean["averages"] == approx(1150)
    assert mean["perfect information"] == approx(115_405.56, abs=0.01)
    assert (200_000 * table["necessity", "profit"]).tolist() == approx(mean.tolist())
    assert table["necessity", "feasible?"].tolist() == [True, True, True, False, True]
    assert len(fr.plot_plans(table).get_legend().get_texts()) == 4


def test_the_expected_centres_still_know_the_demands():
    demand, days = {"a": 40, "b": 50, "c": 210}, fr.Scenarios(["a", "b", "c"])
    m, price = shop(days, demand), fr.FuzzyRandom(center=10, left=2, right=1)
    m.profit = profit(
        fr.per_scenario(days, lambda d: price * m.sell[d]) - 6 * m.buy, -400, 800
    )
    table = fr.compare(m, plans={"mean demand": {"buy": 100}})
    assert table["plan", "buy"][["expected centres", "mean demand"]].tolist() == approx(
        [50, 100]
    )
    assert table["necessity", "profit"]["mean demand"] == approx(0.319, abs=1e-3)
    m.meet = pyo.Constraint(expr=m.sell["c"] >= 120)
    row = fr.compare(m, plans={"short": {"buy": 100}}).loc["short"]
    assert not row["necessity", "feasible?"]
    assert np.isnan(row["mean", "profit"])


@pytest.mark.parametrize("seed", range(4))
def test_perfect_information_against_enumeration(seed):
    data = Shop.draw(seed, count=5, integer=True, copies=seed > 1)
    risk = [None, fr.CVaR(0.4)][seed % 2]
    table = fr.compare(data.model(), risk=risk or fr.Expectation(), gap=0.01)
    plans = np.indices((21, 21)).reshape(2, -1).T * 1.0
    for measure in MEASURES:
        best = data.degrees(plans, measure).max(axis=0)
        (expected,) = score_by_definition(risk, best[None], data.shares)
        assert table[measure, "min score"]["perfect information"] == approx(
            expected, abs=2e-4
        )


@pytest.mark.parametrize("is_curved", [False, True])
def test_perfect_information_with_an_objective_on_the_first_stage(is_curved):
    """Knowing the demand, the shop buys 20 or 80, so both objectives score 0.5."""
    days = fr.Scenarios(["a", "b"])
    m = shop(days, {"a": 20, "b": 100})
    if is_curved:
        m.curve = pyo.Constraint(days, rule=lambda m, d: m.sell[d] ** 2 <= 200 * m.buy)
    m.profit = profit(fr.per_scenario(days, m.sell), 0, 100)
    m.space = fr.FuzzyRandomObjective(expr=m.buy, goal=fr.Goal(worst=100, best=0))
    value = fr.compare(m)["necessity", "min E"]
    assert value[["necessity", "perfect information"]].tolist() == approx(
        [0.4, 0.5], abs=1e-5
    )


def test_perfect_information_with_an_objective_that_sums_over_the_scenarios():
    """Knowing the demand, the shop sells all of 20 and 60 of 100."""
    days = fr.Scenarios(["a", "b"])
    m = shop(days, {"a": 20, "b": 100})
    m.profit = profit(fr.per_scenario(days, lambda d: 2 * m.sell[d]) - m.buy, 0, 100)
    m.work = fr.FuzzyRandomObjective(
        expr=sum(m.sell.values()), goal=fr.Goal(worst=400 / 3, best=0)
    )
    assert fr.compare(m)["necessity", "min E"]["perfect information"] == approx(
        0.4, abs=1e-5
    )
