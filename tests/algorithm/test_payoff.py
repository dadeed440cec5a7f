import itertools
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from tests.cases import farm, land, necessity, price
from tests.oracles import random_case, vertices


def ends(result):
    return np.array([(goal.worst, goal.best) for goal in result.goals.values()])


@pytest.mark.parametrize("seed", range(6))
def test_against_the_vertices(seed):
    case = replace(random_case(seed, size=4, objectives=3), worst=None, best=None)
    corners = vertices(
        np.vstack([case.A, np.eye(4), -np.eye(4)]),
        np.r_[case.b, case.upper, np.zeros(4)],
    )
    sign = np.where(case.maximize, -1, 1)
    costs = sign * (corners @ np.einsum("lk,lkj->jl", case.probability, case.center))
    table = costs[costs.argmin(axis=0)]
    expected = sign[:, None] * np.c_[table.max(axis=0), table.min(axis=0)]
    assert ends(necessity(case.model(), effort=0.1)) == approx(expected, abs=1e-8)


@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_ties_depend_on_no_vertex_and_no_order(domain, sense):
    expected = {"a": (0, 4), "b": (2, 6), "c": (2, 6)}
    for order in itertools.permutations("abc"):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(
            order, within=domain, bounds=lambda m, name: (0, expected[name][1])
        )
        m.total = pyo.Constraint(expr=sum(m.x.values()) <= 8)
        m.cap = pyo.Constraint(expr=3 * m.x["a"] + m.x["b"] + m.x["c"] <= 14)
        m.f = fr.FuzzyRandomObjective(
            order, rule=lambda m, name: -sense * m.x[name], sense=sense
        )
        goals = necessity(m).goals
        found = [
            (-sense * goals[f"f[{n}]"].worst, -sense * goals[f"f[{n}]"].best)
            for n in "abc"
        ]
        assert np.array(found) == approx(np.array([(2, 4), (2, 6), (2, 6)]))


def test_one_objective_takes_its_worst_from_the_supports():
    m = farm()
    m.profit.goal = None
    with pytest.warns(UserWarning, match="No other objective conflicts with 'profit'"):
        goal = necessity(m).goals["profit"]
    assert (goal.worst, goal.best, goal.source) == (approx(-1), approx(6), "support")


@pytest.mark.parametrize("right", [[1, 3], [3, 1]])
def test_the_support_does_not_depend_on_the_vertex(right):
    m = land()
    m.cost = fr.FuzzyRandomObjective(expr=price(center=5, right=right) @ m.area)
    m.same = fr.FuzzyRandomObjective(expr=2 * m.cost.expr)
    with pytest.warns(UserWarning, match="least favourable value"):
        assert ends(necessity(m)) == approx(np.array([(6, 5), (12, 10)]))


def test_no_width_at_all_asks_for_a_goal():
    m = land()
    m.wheat = fr.FuzzyRandomObjective(expr=m.area["wheat"])
    with pytest.raises(fr.FuzzyRandomError, match=r"'wheat'.*goal=Goal"):
        necessity(m)


@pytest.mark.parametrize("domain", [pyo.NonNegativeReals, pyo.NonNegativeIntegers])
def test_unbounded_matters_only_if_a_goal_is_missing(domain):
    m = farm()
    m.area.domain = domain
    m.land.deactivate()
    assert necessity(m).value == approx(1)
    m.profit.goal = None
    with pytest.raises(fr.UnboundedError, match="'profit'"):
        necessity(m)


def test_given_and_computed_goals_mix(crop):
    crop.time.goal = None
    result = necessity(crop)
    assert [goal.source for goal in result.goals.values()] == ["given", "payoff"]
    assert ends(result) == approx(
        np.array([(19396.41, 57026.56), (63438.03, 20447.14)]), abs=0.005
    )
    assert fr.evaluate(crop, measure="necessity").goals == result.goals


def test_an_unbounded_objective_with_a_goal_counts_as_far_as_its_best():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(1, None))
    m.a = fr.FuzzyRandomObjective(expr=2 * m.x)
    m.b = fr.FuzzyRandomObjective(
        expr=m.x + 1, sense=pyo.maximize, goal=fr.Goal(worst=2, best=10)
    )
    result = fr.solve(m, measure="necessity")
    assert (result.goals["a"].worst, result.goals["a"].best) == approx((18, 2))
    assert (result.value, m.x.value) == approx((0.5, 5))
    m.b.goal, m.a.goal = None, fr.Goal(worst=18, best=2)
    with pytest.raises(
        fr.UnboundedError, match=r"of 'b' is unbounded.*give 'b' a Goal"
    ):
        fr.solve(m, measure="necessity")
