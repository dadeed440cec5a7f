import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from tests.cases import CROPS, price, profit, weather
from tests.oracles import MEASURES, by_definition

P = price(center=[[10, 4], [10, 4]], left=[1, 2], right=[3, 5])
W = P["wheat"]


@pytest.fixture
def m():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(
        CROPS, initialize={"wheat": 2, "millet": 3}, within=pyo.NonNegativeReals
    )
    m.y = pyo.Var(initialize=2, within=pyo.NonNegativeReals)
    m.two = pyo.Param(initialize=2, mutable=True)
    m.sum = pyo.Expression(expr=m.y + 1)
    return m


@pytest.mark.parametrize(
    ("build", "triangle"),
    [
        (lambda m: W * m.y, (20, 2, 6)),
        (lambda m: m.y * W, (20, 2, 6)),
        (lambda m: np.float64(2) * W, (20, 2, 6)),
        (lambda m: +W * np.int32(2), (20, 2, 6)),
        (lambda m: m.two * W * m.y / 2, (20, 2, 6)),
        (lambda m: W * m.y / m.two, (10, 1, 3)),
        (lambda m: -W * m.y, (-20, 6, 2)),
        (lambda m: W * (-m.two * m.y), (-40, 12, 4)),
        (lambda m: 5 - W, (-5, 3, 1)),
        (lambda m: m.y - W - m.two, (-10, 3, 1)),
        (lambda m: (m.y + 1) + W + np.float32(1), (14, 1, 3)),
        (lambda m: m.sum * W - m.sum, (27, 3, 9)),
        (lambda m: (W + 1) * m.y, (22, 2, 6)),
        (lambda m: W * (m.x["millet"] - m.y), (10, 1, 3)),
        (lambda m: W * m.x["millet"] - W * m.y, (10, 9, 11)),
        (lambda m: P @ m.x, (32, 8, 21)),
        (lambda m: m.x @ P, (32, 8, 21)),
        (lambda m: P @ {"millet": 3, "wheat": m.y}, (32, 8, 21)),
        (lambda m: P @ pd.Series({"millet": 3, "wheat": 2}), (32, 8, 21)),
        (lambda m: np.array([2, 3]) @ P, (32, 8, 21)),
        (lambda m: sum(P[c] * m.x[c] for c in P), (32, 8, 21)),
        (lambda m: pyo.quicksum(m.x[c] * P[c] for c in CROPS), (32, 8, 21)),
        (lambda m: pyo.quicksum([m.y, 1, W * m.y, m.y]), (25, 2, 6)),
        (lambda m: pyo.quicksum([W * m.y]), (20, 2, 6)),
        (lambda m: pyo.quicksum([W]), (10, 1, 3)),
        (lambda m: pyo.sum_product(P, m.x), (32, 8, 21)),
        (lambda m: (pd.Series({"millet": 1, "wheat": 2}) * P) @ m.x, (52, 10, 27)),
        (lambda m: -P @ m.x, (-32, 21, 8)),
        (lambda m: (2 * P - {"wheat": 1, "millet": 0}) @ m.x, (62, 16, 42)),
        (lambda m: (W - P) @ m.x, (18, 26, 23)),
        (lambda m: 3 * m.y + 1, (7, 0, 0)),
    ],
)
def test_arithmetic(m, build, triangle):
    center, left, right = triangle
    goal = center - 10, center + 15
    m.f = profit(build(m), *goal)
    for measure in MEASURES:
        expected = by_definition((center, center, left, right), goal, measure)
        assert fr.evaluate(m, measure=measure).value == approx(expected, abs=1e-6)


def test_a_shared_part_is_not_changed_by_later_sums(m):
    part = W * m.y + 1
    first, second = part + 10, part + 20
    part += 0
    for i, expr in enumerate([part, first, second, part + part]):
        m.add_component(f"f{i}", profit(expr, 0, 100))
    expected = [21 / 102, 31 / 102, 41 / 102, 42 / 104]
    assert list(fr.evaluate(m, measure="necessity").expectations.values()) == approx(
        expected
    )


@pytest.mark.parametrize("add", [sum, pyo.quicksum])
def test_a_long_sum_copies_no_list(m, add):
    start = W * m.y + W
    total = add([start, *(W * m.y for _ in range(1000))])
    assert total.nargs() > 1000
    assert total._shared is start._shared


def test_equal_scenarios_in_another_order_are_aligned(m):
    cost = fr.FuzzyRandom(
        fr.Scenarios({"dry": 0.4, "wet": 0.6}), center=[1, 7], left=0, right=0
    )
    m.f = profit(
        fr.FuzzyRandom(weather(), center=[10, 10], left=0, right=0) - cost, 0, 10
    )
    assert fr.evaluate(m, measure="necessity").degrees["f"] == approx(
        {"wet": 0.3, "dry": 0.9}
    )


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda m: W * W, "two fuzzy"),
        (lambda m: P @ P, "two fuzzy"),
        (lambda m: W / W, "two fuzzy"),
        (lambda m: m.y / W, "stay linear"),
        (lambda m: W**2, "stay linear"),
        (lambda m: m.add_component("f", profit(pyo.exp(W))), "linear"),
        (lambda m: W / 0, "by zero"),
        (lambda m: W * np.nan, "finite"),
        (lambda m: W + "1", "Expected one"),
        (lambda m: W * m.x, "with @"),
        (lambda m: W @ m.x, "needs a FuzzyRandom with an index"),
        (lambda m: P @ m.y, "lacks 'wheat'"),
        (lambda m: P @ [m.y], "one number or expression for each"),
        (lambda m: P @ {"wheat": 1, "millet": 1, "rye": 1}, "unknown 'rye'"),
        (
            lambda m: W + fr.FuzzyRandom(fr.Scenarios([1]), center=1, left=0, right=0),
            r"different scenarios.*over\(",
        ),
        (lambda m: pyo.Constraint(expr=W * m.y <= 5), "ChanceConstraint"),
        (lambda m: pyo.Constraint(expr=m.y <= W * m.y), "FuzzyRandomConstraint"),
        (lambda m: pyo.Constraint(expr=m.y == W), "ChanceConstraint"),
        (lambda m: pyo.Constraint(expr=m.y == P @ m.x), "use substitute"),
        (
            lambda m: m.add_component("o", pyo.Objective(expr=P @ m.x)),
            "FuzzyRandomObjective",
        ),
        (
            lambda m: m.add_component("o", pyo.Objective(rule=lambda m: W)),
            "FuzzyRandomObjective",
        ),
        (
            lambda m: m.add_component("e", pyo.Expression(expr=P @ m.x)),
            "assign it directly",
        ),
    ],
)
def test_what_is_not_linear_is_refused_at_once(m, build, message):
    with pytest.raises(fr.FuzzyRandomError, match=message):
        build(m)


@pytest.mark.parametrize("bounds", [lambda e: (0, e, 5), lambda e: (e, 5)])
def test_pyomo_itself_refuses_a_constraint_given_as_a_tuple(m, bounds):
    with pytest.raises((ValueError, TypeError), match=r"proper value|argument types"):
        m.c = pyo.Constraint(expr=bounds(W * m.y))
