"""A vague price times a random yield, against the same model written out by scenario."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from tests.cases import necessity, profit
from tests.oracles import MEASURES

YEARS = fr.Scenarios({"good": 0.3, "usual": 0.4, "lost": 0.2, "ruin": 0.1})
YIELDS = {"good": 3.0, "usual": 2.0, "lost": 0.0, "ruin": -0.5}
YIELD = fr.FuzzyRandom(
    fr.Scenarios({"ruin": 0.1, "lost": 0.2, "usual": 0.4, "good": 0.3}),
    center=YIELDS,
    left=0,
    right=0,
)
SHAPES = {"left_shape": fr.Power(2), "right_shape": fr.Linear()}
PRICES = {
    "vague": fr.FuzzyRandom(low=5, core_low=8, core_high=9, high=14, **SHAPES),
    "random too": fr.FuzzyRandom(
        YEARS, center=[6, 8, 12, 13], left=3, right=1, **SHAPES
    ),
}
# Each takes the price, the yield as a coefficient or a number, and the model.
FORMS = {
    "price first": lambda p, y, m: p * y * m.x,
    "yield first": lambda p, y, m: (y * m.x) * p - 3 * m.x,
    "less the feed": lambda p, y, m: p * (y * m.x - 7),
    "a sum of prices": lambda p, y, m: (p + 2) * y * m.x,
    "a yield squared": lambda p, y, m: y * y * m.x * p,
    "a Param as the spread": lambda p, y, m: (8 + m.spread * (p - 8)) * y * m.x,
}


def farm(expression):
    m = pyo.ConcreteModel()
    m.x, m.spread = (
        pyo.Var(bounds=(0, 10), initialize=3),
        pyo.Param(initialize=0, mutable=True),
    )
    m.profit = profit(expression(m), -60, 500)
    m.spread = 0.5
    return m


def corners(model):
    outcomes = fr.evaluate(model, measure="necessity").outcomes["profit"]
    return np.array([outcomes[year] for year in YEARS])


@pytest.mark.parametrize("price", PRICES.values(), ids=PRICES)
@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_against_one_expression_for_each_scenario(form, price):
    product = farm(lambda m: form(price, YIELD, m))
    written = farm(
        lambda m: fr.per_scenario(YEARS, lambda s: form(price, YIELDS[s], m))
    )
    confined = farm(lambda m: fr.per_scenario(YEARS, lambda s: form(price, YIELD, m)))
    assert corners(product) == approx(corners(written))
    assert corners(confined) == approx(corners(written))
    for measure in MEASURES:
        degrees = [
            fr.evaluate(m, measure=measure).degrees["profit"]
            for m in (product, written)
        ]
        assert degrees[0] == approx(degrees[1])
    assert necessity(product, gap=0.1).value == approx(
        necessity(written, gap=0.1).value, abs=1e-6
    )


@pytest.mark.parametrize("form", ["price first", "less the feed", "a yield squared"])
def test_through_substitute(form):
    def substituted(m):
        m.price, m.harvest = (pyo.Param(initialize=1, mutable=True) for _ in range(2))
        return fr.substitute(
            FORMS[form](m.price, m.harvest, m),
            {"price": PRICES["vague"], "harvest": YIELD},
        )

    def outside(m):
        m.price = pyo.Param(initialize=1, mutable=True)
        return FORMS[form](
            fr.substitute(1 * m.price + 0 * m.x, {"price": PRICES["vague"]}), YIELD, m
        )

    expected = corners(farm(lambda m: FORMS[form](PRICES["vague"], YIELD, m)))
    assert corners(farm(substituted)) == approx(expected)
    assert corners(farm(outside)) == approx(expected)


def test_vectors_a_chance_constraint_and_the_expected_value():
    price = fr.FuzzyRandom(index=["a", "b"], center=[4, 6], left=[2, 0], right=2)
    harvest = fr.FuzzyRandom(
        YEARS,
        index=["b", "a"],
        center=[[1, 2], [2, 1], [3, 3], [4, 5]],
        left=0,
        right=0,
    )
    m = pyo.ConcreteModel()
    m.x = pyo.Var(["a", "b"], initialize=1)
    m.x[:].setlb(0)
    income = (price * harvest) @ m.x
    assert pyo.value(fr.expected_value(income)) == approx(4 * 2.1 + 6.5 * 2.1)
    m.enough = fr.ChanceConstraint(expr=income >= 12, measure="necessity", level=1)
    assert m.enough.to_frame().iloc[0].tolist() == approx([0.5, 1, 1, 1])


@pytest.mark.parametrize("form", ["price first", "less the feed"])
def test_the_sensitivity_to_both_sides(form):
    m = farm(lambda m: FORMS[form](PRICES["vague"], YIELD, m))
    table = fr.sensitivity(
        m, {"price": PRICES["vague"], "yield": YIELD}, measure="necessity"
    )
    known = [
        necessity(farm(lambda m, p=p: FORMS[form](p, YIELD, m))).value
        for p in (5, 8.5, 14)
    ]
    assert table.to_numpy() == approx(
        np.array([known, [necessity(m).value] * 3]), abs=1e-5
    )


def test_what_is_still_refused():
    m = farm(lambda m: m.x)
    m.spread = 0
    for attempt, message in [
        (
            lambda: PRICES["vague"] * (YIELD + m.spread * PRICES["vague"]),
            "both have spreads",
        ),
        (lambda: PRICES["vague"] / YIELD, "reciprocals"),
        (
            lambda: (
                PRICES["random too"]
                * fr.FuzzyRandom(fr.Scenarios(["a", "b"]), center=1, left=0, right=0)
            ),
            "different scenarios",
        ),
    ]:
        with pytest.raises(fr.FuzzyRandomError, match=message):
            attempt()
