"""The code of the guide to the standard methods, against the same models written by hand."""

import itertools
import re

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx
from scipy.optimize import linprog

import pyomo_fuzzyrandom as fr
from tests.cases import ROOT, farm, necessity

ROWS, LIMITS = [[-1, 3], [1, 3], [4, 3], [3, 1]], [21, 27, 45, 30]
USE = np.array([[1.875, -1.5], [4.75, 2.125]])
STRICT, LOOSE = np.array([[4, 14.5], [9, 20.5]])
# Jiménez's example: low, centre and high.
CONTENT = np.array([[[4.5, 2.5], [3, 6.5]], [[5, 3], [4, 7]], [[5.5, 4], [5, 7.5]]])
NEED = np.array([[194, 230], [200, 240], [206, 250]])
PRICE = np.array([[19, 29], [20, 30], [21, 31]])


@pytest.fixture(scope="module")
def guide():
    names, text = {}, (ROOT / "docs/guides/methods.md").read_text("utf-8")
    for code in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(code, names)
    return names


def compromise(gamma, weights):
    """Maximise over x, y and the lowest satisfaction, with the goals of the payoff table."""
    slopes, starts = (
        np.array([[-1 / 17, 2 / 17], [2 / 14, 1 / 14]]),
        np.array([3 / 17, -7 / 14]),
    )
    rows = np.r_[np.c_[ROWS, np.zeros(4)], np.c_[-slopes, np.ones(2)]]
    gain = np.append((1 - gamma) * (weights @ slopes), gamma)
    return linprog(-gain, rows, np.r_[LIMITS, starts]).x


def test_zimmermann(guide):
    *plan, value = compromise(1, np.zeros(2))
    assert guide["zimmermann"].value == approx(value) == 23 / 31
    assert list(guide["zimmermann"].variables.values()) == approx(plan)


def test_torabi_and_hassini(guide):
    plan = compromise(0.1, np.array([0.8, 0.2]))[:2]
    assert list(guide["torabi"].variables.values()) == approx(plan)


def test_the_epsilon_constraint_method(guide):
    best = {
        e: -linprog([1, -2], [*ROWS, [-2, -1]], [*LIMITS, -e]).fun for e in (10, 15, 20)
    }
    assert guide["trades"] == approx(best, abs=0.005)


def most_within(limits):
    return -linprog([-3, -1], USE, limits).fun


def test_werners(guide):
    goal, ends = (
        guide["werners"].goals["gain"],
        (most_within(STRICT), most_within(LOOSE)),
    )
    assert (goal.worst, goal.best) == approx(ends) == (8.905767, 12.947368)
    rows = np.r_[np.c_[USE, LOOSE - STRICT], [[-3, -1, ends[1] - ends[0]]]]
    value = -linprog([0, 0, -1], rows, [*LOOSE, -ends[0]]).fun
    assert guide["werners"].value == approx(value)
    assert value == approx(0.508082, abs=1e-6)
    assert goal.source == "werners"


def test_werners_at_a_level(guide):
    m, x, y = guide["two_products"]()
    use = fr.FuzzyRandom(low=1, center=2, high=4) * x + 9 * y
    m.use = fr.FuzzyRandomObjective(expr=use, goal=fr.Goal(worst=12, best=6))
    m.gain = fr.FuzzyRandomObjective(expr=x, sense=pyo.maximize)
    goal = necessity(m, level=0.5, goal_rule="werners").goals["gain"]
    assert (goal.worst, goal.best) == approx((2, 4))


def test_werners_takes_soft_limits_and_explains_what_it_cannot_do():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 1e9))
    m.gain = fr.FuzzyRandomObjective(expr=2 * m.x, sense=pyo.maximize)
    with pytest.raises(fr.FuzzyRandomError, match="No given goal holds 'gain' back"):
        necessity(m, goal_rule="werners")
    m.limit = fr.FuzzyRandomConstraint(
        expr=m.x, goal=fr.Goal(worst=9, best=4), at_least=0.4
    )
    result = necessity(m, goal_rule="werners")
    assert (
        result.goals["gain"].worst,
        result.goals["gain"].best,
        result.value,
    ) == approx((8, 18, 0.6))
    assert "Werners" in str(result)
    m.x.setlb(5)
    with pytest.raises(fr.InfeasibleError, match="'limit' cannot all be fully met"):
        necessity(m, goal_rule="werners")


def test_verdegay(guide):
    best = {a: most_within(LOOSE - a * (LOOSE - STRICT)) for a in (0.2, 0.6, 1)}
    assert guide["verdegay"] == approx(best, abs=5e-4)


def diet(for_price, for_need):
    """Solve with the weights of low, centre and high in a price and in a need."""
    content = np.tensordot(for_need[::-1], CONTENT, 1)
    return linprog(for_price @ PRICE, -content, -(for_need @ NEED))


def test_jimenez_credibility_and_me(guide):
    plan = diet(np.array([0.25, 0.5, 0.25]), np.array([0.3, 0.5, 0.2])).x
    assert list(guide["jimenez"].variables.values()) == approx(plan)
    assert plan == approx([28.51, 17.32], abs=0.005)
    sure = np.array([0, 0.4, 0.6])
    assert guide["credible"].value == approx(diet(sure, sure).fun)
    assert guide["me"].value == approx(diet(np.array([0.35, 0.5, 0.15]), sure).fun)


def test_robust_possibilistic_programming(guide):
    costs = []
    for chosen in itertools.product((0, 1), repeat=3):
        low, center = np.dot(chosen, [40, 30, 20]), np.dot(chosen, [60, 45, 40])
        rent = np.dot(chosen, [90, 70, 50]) + sum(chosen) * (15 / 4 + 20) / 2
        # The variables are what is made, alpha and beta.
        rows, limits = [[-1, 20, 0], [1, 0, center - low]], [-65, center]
        cost, bounds = [2, -80, -1.5 * (center - low)], [(0, None), (0.5, 1), (0.5, 1)]
        if (found := linprog(cost, rows, limits, bounds=bounds)).success:
            costs.append(rent + found.fun + 80 + 1.5 * (center - low))
    assert guide["m"].robust() == approx(min(costs))


def test_a_test_by_realisations(guide):
    rng, plan = np.random.default_rng(1), list(guide["jimenez"].variables.values())
    content = rng.uniform(CONTENT[0], CONTENT[2], (100_000, 2, 2))
    short = np.maximum(rng.uniform(NEED[0], NEED[2], (100_000, 2)) - content @ plan, 0)
    test = guide["test"]
    assert list(test.reliabilities.values()) == approx(
        (short == 0).mean(axis=0), abs=0.05
    )
    assert test.to_frame("violations")["need"].mean() == approx(
        short.sum(axis=1).mean(), rel=0.1
    )


@pytest.mark.parametrize("options", [{}, {"level": 0.5}])
def test_near_optimal_takes_named_expressions(options):
    m = farm()
    m.part = pyo.Expression(["twice", "fixed", "square"])
    m.part["twice"], m.part["fixed"] = 2 * m.area["wheat"] + 1, 7
    table = fr.near_optimal(
        m,
        [m.area["wheat"], m.part["twice"], "part[fixed]"],
        measure="necessity",
        within=0.05,
        **options,
    )
    wheat = table.loc["area[wheat]"]
    assert wheat["low"] < wheat["high"]
    assert table.loc["part[twice]"].tolist() == approx(
        (2 * wheat + 1).tolist(), abs=1e-4
    )
    assert table.loc["part[fixed]"].tolist() == [7, 7, 7]
    m.part["square"] = m.area["wheat"] ** 2
    square = fr.near_optimal(
        m, m.part["square"], measure="necessity", within=0.05, **options
    )
    assert square.iloc[0].tolist() == approx((wheat**2).tolist(), abs=1e-3)
