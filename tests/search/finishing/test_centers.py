import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from tests.cases import farm, necessity, profit, weather
from tests.oracles import MEASURES, plan_of, random_case


def three_goods(worst, best, domain=pyo.NonNegativeReals):
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1, 5, 9], within=domain)
    m.room = pyo.Constraint(expr=sum(m.x.values()) <= 100)
    m.profit = profit(sum(price * x for price, x in m.x.items()), worst, best)
    return m


@pytest.mark.parametrize(("goal", "value"), [((0, 50), 1), ((5000, 6000), 0)])
@pytest.mark.parametrize("kind", ["linear", "integer", "nonlinear", "minimised"])
def test_beyond_the_goal_the_best_outcome_counts(goal, value, kind):
    m = three_goods(
        *goal, pyo.NonNegativeIntegers if kind == "integer" else pyo.NonNegativeReals
    )
    if kind == "nonlinear":
        m.curve = pyo.Constraint(expr=m.x[1] * m.x[5] <= 900)
    if kind == "minimised":
        m.profit.deactivate()
        ends = fr.Goal(worst=-goal[0], best=-goal[1])
        m.loss = fr.FuzzyRandomObjective(expr=-m.profit.expr, goal=ends)
    result = necessity(m)
    assert (result.value, m.x[9].value) == approx((value, 100), abs=1e-5)


def test_an_unbounded_centre_keeps_the_plan_and_the_others_improve():
    m = three_goods(0, 50)
    m.y = pyo.Var(within=pyo.NonNegativeReals)
    m.endless = profit(m.y, 0, 1)
    assert necessity(m).value == 1
    assert m.x[9].value == approx(100)
    assert 1 <= m.y.value < 1e4


@pytest.mark.parametrize("seed", range(12))
def test_no_plan_has_the_same_degrees_and_better_centres(seed):
    case, measure = (
        random_case(seed, scenarios=2, width=0.1, integers=seed % 2),
        MEASURES[seed % 3 > 0],
    )
    result = fr.solve(case.model(), measure=measure)
    plans = np.vstack([plan_of(result), case.grid(200)])
    degrees = np.hstack(
        [
            type(case)(**vars(case) | {"probability": [one, one]}).expectations(
                plans, measure
            )
            for one in np.eye(2)
        ]
    )
    centers = np.einsum("lk,lkj,pj->pl", case.probability, case.center, plans)
    total = (centers / (case.best - case.worst)).sum(axis=1)
    assert total[0] >= total[(degrees >= degrees[0]).all(axis=1)].max() - 1e-6


def test_a_note_when_vagueness_scores():
    m = farm()
    guess = fr.FuzzyRandom(weather(), center=2, left=1, right=400)
    m.profit.expr = 7 * m.area["wheat"] + guess * m.area["millet"]
    (note,) = fr.solve(m, measure="possibility").notes
    assert "'profit' scores mainly by being vague: its spreads are 100 times" in note
    assert not necessity(m).notes
    assert not fr.solve(farm(), measure="possibility").notes


def test_a_soft_limits_scenarios_get_good_decisions_too():
    demand = {"low": 20, "high": 60, "never": 25}
    days = fr.Scenarios({"low": 0.2, "high": 0.8, "never": 0})
    m = pyo.ConcreteModel()
    m.buy = pyo.Var(within=pyo.NonNegativeReals)
    m.sell = pyo.Var(days, bounds=lambda m, day: (0, demand[day]))
    m.stock = pyo.Constraint(days, rule=lambda m, day: m.sell[day] <= m.buy)
    m.outlay = fr.FuzzyRandomObjective(expr=m.buy, goal=fr.Goal(worst=100, best=0))
    m.gain = fr.FuzzyRandomConstraint(
        expr=fr.per_scenario(days, lambda day: 10 * m.sell[day]) - 4 * m.buy,
        sense=pyo.maximize,
        goal=fr.Goal(worst=80, best=280),
        at_least=0.4,
    )
    assert list(necessity(m).variables.values()) == approx([30, 20, 30, 25])
