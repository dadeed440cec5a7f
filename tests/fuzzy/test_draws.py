"""Draws follow the membership, and the scenarios' probabilities."""

import numpy as np
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from pyomo_fuzzyrandom.fuzzy.draws import Draws

SHAPES = [
    fr.Linear(),
    fr.Power(3),
    fr.Exponential(4),
    fr.PiecewiseLinear([(0.5, 0.8), (2, 0)]),
]


def draws_of(*estimates, distribution="triangular"):
    tables = [estimate._table for estimate in estimates]
    draws = Draws(40_000, distribution, 0, tables)
    return [draws.values(table, 0) for table in tables]


@pytest.mark.parametrize("distribution", ["triangular", "uniform"])
@pytest.mark.parametrize("i", range(len(SHAPES)))
@pytest.mark.parametrize(("left", "width"), [(2, 0), (0, 1), (1, 3)])
def test_the_density_is_that_of_the_definition(distribution, i, left, width):
    shapes = {"left_shape": SHAPES[i], "right_shape": SHAPES[i - 1]}
    number = fr.FuzzyRandom(
        core_low=5, core_high=5 + width, left=left, right=3, **shapes
    )
    grid = np.linspace(*number.alpha_cut(0, "certain"), 2001)
    density = (
        number.membership(grid, "certain")
        if distribution == "triangular"
        else 1 + 0 * grid
    )
    (values,) = draws_of(number, distribution=distribution)
    shares = np.searchsorted(np.sort(values), grid) / len(values)
    assert shares == approx(np.cumsum(density) / density.sum(), abs=0.01)
    assert grid[0] <= values.min() < values.max() <= grid[-1]


def crisp(scenarios):
    return fr.FuzzyRandom(scenarios, center=np.arange(len(scenarios)), left=0, right=0)


def test_a_factor_has_one_scenario_in_all_its_products():
    a, b, c = (
        fr.Scenarios([0.3, 0.7]),
        fr.Scenarios([0.3, 0.7]),
        fr.Scenarios([0.5, 0, 0.5]),
    )
    alone, with_a, of_a, with_c, of_c = draws_of(
        crisp(b),
        crisp(b).over(a * b),
        crisp(a).over(a * b),
        crisp(b).over(c * b),
        crisp(c),
    )
    assert (alone == with_a).all()
    assert (alone == with_c).all()
    assert (alone.mean(), np.corrcoef(alone, of_a)[0, 1]) == approx((0.7, 0), abs=0.02)
    assert set(of_c) == {0, 2}


def test_equal_sets_in_another_order_are_one_event():
    first, second = draws_of(
        crisp(fr.Scenarios({"wet": 0.6, "dry": 0.4})),
        crisp(fr.Scenarios({"dry": 0.4, "wet": 0.6})),
    )
    assert (first + second == 1).all()
