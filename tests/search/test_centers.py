import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from pyomo_fuzzyrandom.search.centers import improve_centers
from pyomo_fuzzyrandom.search.pool import Pool
from tests.cases import farm, necessity, profit, shop, weather
from tests.oracles import MEASURES, plan_of, random_case
from tests.proof.alone import task_of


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
    assert necessity(m).value == approx(1, abs=1e-12)
    assert m.x[9].value == approx(100)
    assert 1 - 1e-12 <= m.y.value < 1e4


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
    m = shop(days, demand)
    m.outlay = fr.FuzzyRandomObjective(expr=m.buy, goal=fr.Goal(worst=100, best=0))
    m.gain = fr.FuzzyRandomConstraint(
        expr=fr.per_scenario(days, lambda day: 10 * m.sell[day]) - 4 * m.buy,
        sense=pyo.maximize,
        goal=fr.Goal(worst=80, best=280),
        at_least=0.4,
    )
    assert list(necessity(m).variables.values()) == approx([30, 20, 30, 25])


@pytest.mark.parametrize("remote", [0, 1e-12, 1e-10, 1e-8, 1e-7, 1e-6])
def test_a_remote_scenario_gets_good_decisions(remote):
    demand = [40, 80, 120]
    days = fr.Scenarios([remote, 0.5, 0.5 - remote])
    m = shop(days, demand)
    ten = fr.FuzzyRandom(days, center=10, left=2, right=1)
    sales = fr.per_scenario(days, lambda day: ten * m.sell[day])
    m.f = profit(sales - 6 * m.buy, 100, 400)
    assert fr.solve(m, measure="possibility").variables["sell[0]"] == approx(40)


def test_a_milp_improves_a_start_that_owes_its_degree_to_rounding():
    m = pyo.ConcreteModel()
    m.a, m.b = pyo.Var(bounds=(0, 5)), pyo.Var(bounds=(0, 5))
    m.n = pyo.Var(within=pyo.Integers, bounds=(0, 3))
    m.land = pyo.Constraint(expr=m.a + m.b <= 1)
    m.f = profit(fr.per_scenario(weather(), {"wet": m.a, "dry": m.n + m.b - 9}), 0, 20)
    pool = Pool(task_of(m, "necessity")[0], [np.array([1 + 4e-8, 0, 0])])
    plan = improve_centers(pool.task, pool, pool.best(), 1, effort=1)
    assert plan.x == approx([1, 3, 0], abs=1e-6)


@pytest.mark.parametrize("count", [2, 200])
def test_a_soft_limit_above_its_floor_gets_good_decisions(count):
    days = fr.Scenarios([1 / count] * count)
    m = shop(days, np.linspace(50, 60, count))
    m.buy.setlb(40)
    m.outlay = fr.FuzzyRandomObjective(expr=m.buy, goal=fr.Goal(worst=100, best=0))
    m.sales = fr.FuzzyRandomConstraint(
        expr=fr.per_scenario(days, lambda day: 10 * m.sell[day]),
        sense=pyo.maximize,
        goal=fr.Goal(worst=-500, best=1000),
        at_least=0.45,
    )
    assert list(necessity(m).variables.values()) == approx([40] * (count + 1))
