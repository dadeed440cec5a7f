"""A level that is a variable, under each measure, and times a binary."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from tests.levels import amount_of_cost, by_highs

WAYS = [
    ("necessity", (0.1, 1)),
    ("possibility", (0.2, 0.9)),
    ("credibility", (0.5, 1)),
    ("credibility", (0.1, 0.5)),
    ("expected interval", (0, 1)),
]
ROOM, DEMAND, RENT = (
    np.array([[20, 50, 55], [30, 40, 60], [10, 35, 40]]),
    (60, 70, 85),
    [9, 7, 5],
)


def sites(measure, bounds, reward):
    m = pyo.ConcreteModel()
    m.open, m.level = pyo.Var(range(3), within=pyo.Binary), pyo.Var(bounds=bounds)
    room = fr.FuzzyRandom(
        index=m.open, **dict(zip(("low", "center", "high"), ROOM.T, strict=True))
    )
    demand = fr.FuzzyRandom(low=DEMAND[0], center=DEMAND[1], high=DEMAND[2])
    m.fits = fr.ChanceConstraint(
        expr=room @ m.open >= demand, measure=measure, level=m.level
    )
    return m, pyo.sum_product(RENT, m.open) - reward * m.level


def by_enumeration(measure, bounds, reward):
    costs = []
    for chosen in itertools.product((0, 1), repeat=3):
        shortfall = np.array(DEMAND) - (chosen @ ROOM)[::-1]
        levels = np.linspace(*bounds, 4001)
        met = [h for h in levels if amount_of_cost(*shortfall, measure, h) <= 0]
        costs += [np.dot(chosen, RENT) - reward * max(met)] if met else []
    return min(costs)


@pytest.mark.parametrize("reward", [1, 12, 40])
@pytest.mark.parametrize(("measure", "bounds"), WAYS)
def test_the_rows_are_linear_and_exact(measure, bounds, reward):
    m, cost = sites(measure, bounds, reward)
    m.cost = pyo.Objective(expr=cost)
    assert {
        row.body.polynomial_degree() for row in m.component_data_objects(pyo.Constraint)
    } == {1}
    assert by_highs(m) == approx(by_enumeration(measure, bounds, reward), abs=0.02)
    m, cost = sites(measure, bounds, reward)
    m.cost = fr.FuzzyRandomObjective(expr=cost)
    result = fr.solve(m, measure="expected value")
    assert (result.status, result.value) == (
        "optimal",
        approx(by_enumeration(measure, bounds, reward), abs=0.02),
    )
    m.fits.product[:] = 0
    assert fr.evaluate(m, measure="expected value").status == "feasible"


def test_credibility_needs_bounds_on_one_side():
    with pytest.raises(fr.FuzzyRandomError, match=r"bounds on one side of 0\.5"):
        sites("credibility", (0, 1), 1)
    m, cost = sites("credibility", (0.5, 1), 1)
    m.cost = fr.FuzzyRandomObjective(expr=cost)
    m.level.setlb(0)
    with pytest.raises(fr.FuzzyRandomError, match="declare it again"):
        fr.solve(m, measure="expected value")


def test_a_binary_may_have_bounds_but_must_stay_within_0_and_1():
    m = pyo.ConcreteModel()
    m.open, m.level = (
        pyo.Var(within=pyo.Binary, bounds=(0, 1)),
        pyo.Var(bounds=(0.5, 1)),
    )
    room = fr.FuzzyRandom(low=40, center=50, high=60)
    m.fits = fr.ChanceConstraint(
        expr=room * m.open >= 43, measure="necessity", level=m.level
    )
    m.sure = pyo.Objective(expr=m.level, sense=pyo.maximize)
    assert by_highs(m) == approx(0.7)
    assert m.fits.component("positive") is None
    m.cost = fr.FuzzyRandomObjective(expr=m.open)
    m.open.domain, m.open.upper = pyo.NonNegativeIntegers, None
    with pytest.raises(fr.FuzzyRandomError, match="declare it again"):
        fr.solve(m, measure="expected value")
