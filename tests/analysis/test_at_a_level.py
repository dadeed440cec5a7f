"""Every analysis at a level, against the models written by hand."""

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_fuzzyrandom as fr
from tests.cases import state
from tests.levels import (
    LINEAR_RISKS,
    WAYS,
    Staged,
    best_of,
    capped,
    newsvendor,
    suppliers,
)


@pytest.mark.parametrize("seed", range(10))
def test_a_backtest_gives_each_scenario_its_best_amount(seed):
    (measure, level), risk = WAYS[seed % 8], LINEAR_RISKS[seed % 5]
    case, first = Staged(seed, scenarios=12), {0: 1.0, 1: 2.0, 2: seed % 3 - 1.0}
    m, plan = case.model(), {f"x[{j}]": value for j, value in first.items()}
    before, result = (
        state(m),
        fr.backtest(m, plan, measure=measure, level=level, risk=risk),
    )
    assert result.value == pytest.approx(
        case.optimum(measure, level, risk, first), abs=1e-6
    )
    mean = case.p @ list(result.amounts["f[0]"].values())
    assert mean == pytest.approx(case.optimum(measure, level, first=first), abs=1e-6)
    low, high = result.intervals["f[0]"]
    assert low <= result.value + 1e-9 <= high + 2e-9
    assert (state(m), fr.Result.from_json(result.to_json())) == (before, result)


def test_the_interval_for_a_mean_is_near_the_usual_one():
    test = fr.backtest(
        newsvendor(range(1, 201)), {"buy": 200}, measure="expected value"
    )
    error = 1.96 * 10 * np.std(range(1, 201)) / 200**0.5
    assert test.intervals["profit"] == pytest.approx((405 - error, 405 + error), abs=12)


@pytest.mark.parametrize(("buy", "value"), [(80, 600 - 240), (10, np.nan)])
def test_unserved_scenarios_are_left_out_and_named(buy, value):
    m = newsvendor()
    for demand, sold in m.sell.items():
        sold.setlb(demand)
    test = fr.backtest(m, {"buy": buy}, measure="expected value")
    assert test.value == pytest.approx(value, nan_ok=True)
    assert 120 in test.unserved
    assert 120 not in test.amounts["profit"]
    assert "may flatter the plan" in str(test).replace("\n", " ")
    assert fr.Result.from_json(test.to_json()).to_json() == test.to_json()
    assert "cannot serve" in test.to_html()


def test_compare_has_amounts_and_perfect_information():
    table = fr.compare(newsvendor(spread=2), level=0.5, plans={"few": {"buy": 40}})
    assert table["necessity", "profit"].to_dict() == pytest.approx(
        {
            "possibility": 360,
            "necessity": 360,
            "expected centres": 360,
            "perfect information": 480,
            "few": 240,
        }
    )
    assert table.loc["possibility", ("possibility", "profit")] == pytest.approx(480)
    assert list(table["necessity"]) == ["profit", "feasible?"]


def test_compare_finds_the_plans_of_solve_with_computed_goals():
    m = Staged(1, objectives=2).model()
    table = fr.compare(m, level=0.3)
    for measure in ("possibility", "necessity"):
        value = fr.solve(m, measure=measure, level=0.3).value
        assert table.loc[measure, (measure, "min score")] == pytest.approx(
            value, abs=1e-4
        )
        assert table.loc["perfect information", (measure, "min score")] >= value - 1e-4


@pytest.mark.parametrize("seed", range(4))
def test_sensitivity_is_in_money(seed):
    case, (measure, level) = Staged(seed), WAYS[seed + 1]
    m = case.model()
    result = fr.solve(m, measure=measure, level=level)
    table, kept = (
        fr.sensitivity(
            m, {"c": m.prices[0][1]}, measure=measure, level=level, replan=replan
        )
        for replan in (True, False)
    )
    assert [table.attrs["value"], kept.attrs["value"]] == pytest.approx(
        [result.value] * 2, rel=1e-4
    )
    case.center[0, :, 1] += case.right[0, :, 1]
    case.left[0, :, 1] = case.right[0, :, 1] = 0
    assert table.loc["c", "high"] == pytest.approx(
        case.optimum(measure, level), rel=1e-4
    )
    result.load(pinned := case.model())
    assert kept.loc["c", "high"] == pytest.approx(
        fr.evaluate(pinned, measure=measure, level=level).value
    )


@pytest.mark.parametrize(
    ("unit", "risk"),
    [(1, fr.Expectation()), (1e6, fr.CVaR(share=0.5)), (1, fr.Fractile(0.7))],
)
def test_within_is_relative_to_the_value(unit, risk):
    m = Staged(4, unit=unit).model()
    table = fr.near_optimal(
        m, m.x, measure="necessity", level=0.5, risk=risk, within=0.1
    )
    hand, (gain,) = Staged(4).by_hand("necessity", 0.5, risk)
    best = best_of(hand, [gain])
    hand.more.add(gain >= best - 0.1 * abs(best))
    expected = [[-best_of(hand, [-x]), best_of(hand, [x])] for x in hand.x.values()]
    assert table[["low", "high"]].to_numpy() == pytest.approx(
        np.array(expected), abs=5e-3
    )
    assert abs(table.attrs["value"]) == pytest.approx(unit * abs(best), rel=1e-4)


@pytest.mark.parametrize("goals", [(), ((40, 44), (45, 49))])
def test_a_front_runs_between_the_best_plans_for_each_objective(goals):
    case = Staged(1, objectives=2, goals=goals)
    front = fr.pareto_front(case.model(), measure="necessity", level=0.5, points=6)
    case.goals = [
        (-s * g.worst, -s * g.best)
        for s, g in zip(case.signs, front[0].goals.values(), strict=True)
    ]
    m, scores = case.by_hand("necessity", 0.5, fr.Expectation())
    scores, table = capped(m, scores), front.to_frame()
    assert list(table.max()) == pytest.approx(
        [best_of(m, [score]) for score in scores], abs=1e-5
    )
    assert len(front) == 6
    for first, second in table.to_numpy():
        scores[0].setlb(first - 1e-9)
        assert second == pytest.approx(best_of(m, scores[1:]), abs=1e-4)
    assert fr.Result.from_json(front[0].to_json()) == front[0]
    assert fr.plot_front(front).get_xlabel() == "f[0]: score"
    assert "at a necessity of 0.5" in front.to_html()


def test_an_integer_front_is_whole_even_below_the_goals():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), within=pyo.NonNegativeIntegers)
    m.total = pyo.Constraint(expr=sum(m.x.values()) <= 2)
    m.f = fr.FuzzyRandomObjective(
        range(3),
        rule=lambda m, i: m.x[i],
        sense=pyo.maximize,
        goal=fr.Goal(worst=1.5, best=2),
    )
    front = fr.pareto_front(m, measure="expected value", points=10)
    assert (len(front), front[0].notes) == (6, ())


def test_evaluate_has_no_bound_without_a_goal():
    m = suppliers()
    m.buy[:].value = 10
    result = fr.evaluate(m, measure="credibility", level=0.75)
    assert (result.status, result.value, result.bound) == ("feasible", 11_000, -np.inf)
    assert fr.Result.from_json(result.to_json()) == result
