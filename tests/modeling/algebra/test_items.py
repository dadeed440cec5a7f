"""Arithmetic keeps a budget of uncertainty, and an item in several terms is one number."""

import pandas as pd
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr

DAYS = fr.Scenarios({"slow": 0.5, "busy": 0.5})
PRICE = fr.FuzzyRandom(
    index=["a", "b", "c"], center=0, left=[1, 2, 3], right=[10, 20, 30]
)


def highs(expression):
    m = pyo.ConcreteModel()
    m.cost = fr.FuzzyRandomObjective(expr=expression)
    return list(fr.evaluate(m, measure="necessity", level=1).amounts["cost"].values())


def test_the_factors_of_an_item_are_added_first():
    price = PRICE.with_budget(1)
    assert highs(2 * price["a"] + price["b"] + 2 * price["a"]) == [40]
    assert highs(price["c"] + price["a"] - price["c"]) == [10]
    assert highs(price["c"] - 3 * price["c"]) == [6]


def test_so_they_are_in_each_scenario_and_after_a_product():
    price = PRICE.with_budget(1)
    amount = fr.FuzzyRandom(DAYS, center=[2, -4], left=0, right=0)
    assert highs(amount * price["a"] + price["a"] + price["b"] / 10) == approx([30, 3])
    later = fr.per_scenario(DAYS, {"slow": price["a"], "busy": price["b"]})
    assert highs(later + price["a"] + 0.5 * price["b"]) == [20, 30]
    both = DAYS * fr.Scenarios(["one"])
    assert highs(price.over(both) @ [1, 1, 1] + price["a"] * 3) == [40, 40]


def test_equal_budgets_of_one_estimate_are_one_and_others_add_up():
    assert highs(sum(PRICE.with_budget(1)[i] for i in PRICE)) == [30]
    other = fr.FuzzyRandom(index=["a", "b"], center=0, left=1, right=[1, 2])
    assert highs(PRICE.with_budget(1) @ [1, 1, 1] + other.with_budget(1) @ [1, 1]) == [
        32
    ]
    assert highs(PRICE["a"].with_budget(0.5) + PRICE["b"].with_budget(0.5)) == [15]
    assert highs(PRICE.with_budget(1).with_budget(2) @ [1, 1, 1]) == [50]
    assert highs(PRICE @ [1, 1, 1]) == [60]


def test_it_passes_through_substitute():
    m = pyo.ConcreteModel()
    m.price = pyo.Param(["a", "b", "c"], initialize=0, mutable=True)
    m.x, m.total = pyo.Var(m.price.index_set(), bounds=(1, 1)), pyo.Var()
    m.define = pyo.Constraint(expr=m.total == sum(m.price[i] * m.x[i] for i in m.x))
    total = fr.substitute(m.total + m.price["b"], {m.price: PRICE.with_budget(1)})
    m.cost = fr.FuzzyRandomObjective(expr=total)
    assert fr.solve(m, measure="necessity", level=1).value == approx(40)


def test_tables_history_and_pools_take_one():
    rows = pd.DataFrame({"a": [1, 3], "b": [2, 8]})
    days = fr.Scenarios.from_observations(rows, reduce_to=1)
    assert highs(
        fr.FuzzyRandom.from_observations(days, rows).with_budget(1) @ [1, 1]
    ) == [10]
    table = pd.DataFrame({"item": ["a", "b"], "low": 0, "center": 1, "high": [2, 4]})
    assert highs(fr.read_table(table).with_budget(1) @ [1, 1]) == [5]
    assert highs(fr.pool({"x": PRICE, "y": PRICE}).with_budget(1) @ [1, 1, 1]) == [30]


def test_what_would_lose_it_is_refused():
    with pytest.raises(fr.FuzzyRandomError, match=r"'y' has a budget.*on the result"):
        fr.pool({"x": PRICE, "y": PRICE.with_budget(1)})
    with pytest.raises(fr.FuzzyRandomError, match="before any arithmetic"):
        (2 * PRICE).with_budget(1)


@pytest.mark.parametrize(
    "name", ["negative", "nan", "text", "none", "variable", "indexed"]
)
def test_a_bad_budget_is_refused(name):
    m = pyo.ConcreteModel()
    m.variable, m.indexed = pyo.Var(), pyo.Param([1, 2], initialize=1, mutable=True)
    m.negative = pyo.Param(initialize=-1, mutable=True)
    budget = {"nan": float("nan"), "text": "2", "none": None}.get(
        name, m.component(name)
    )
    with pytest.raises(fr.FuzzyRandomError, match="The budget"):
        PRICE.with_budget(budget)


def test_an_expression_that_a_rule_builds_again_is_one_budget():
    m = pyo.ConcreteModel()
    m.count = pyo.Param(initialize=4, mutable=True)
    assert highs(sum(PRICE.with_budget(pyo.sqrt(m.count))[i] for i in PRICE)) == [50]
