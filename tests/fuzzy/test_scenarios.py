import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pytest import approx
from scipy import integrate, stats

import pyomo_fuzzyrandom as fr
from tests.cases import land, necessity, profit, weather


def test_names_come_from_keys_or_positions():
    assert list(weather()) == ["wet", "dry"]
    assert fr.Scenarios(np.array([0.0, 1.0])).names == (0, 1)
    assert fr.Scenarios(pd.Series({"dry": 0.4, "wet": 0.6})) == weather()
    assert fr.Scenarios({"wet": 0.4, "dry": 0.6}) != weather()


@pytest.mark.parametrize(
    "shares", [[0.333] * 3, [0.33] * 3, [0.167] * 6, [0.6667, 0.3334]]
)
def test_rounding_is_renormalised_with_a_warning(shares):
    with pytest.warns(UserWarning, match="renormalised") as caught:
        assert fr.Scenarios(shares).probabilities == approx(
            np.array(shares) / sum(shares)
        )
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"wet": 1.2, "dry": -0.2}, "'dry' must be at least 0"),
        ([0.5, 0.49], "sum to 0.99"),
        ([50, 50], "sum to 100"),
        ([0, 0], "sum to 0"),
        ({"wet": np.nan}, "'wet' must be a finite"),
        ({"wet": "1"}, "'wet' must be a number"),
        (pd.Series([0.5, 0.5], ["wet", "wet"]), "Duplicate scenario 'wet'"),
        ([], "takes a dict"),
        (1.0, "takes a dict"),
    ],
)
def test_bad_probabilities(given, message):
    with pytest.raises(fr.FuzzyRandomError, match=message):
        fr.Scenarios(given)


def expectation(*terms):
    m = pyo.ConcreteModel()
    m.profit = profit(sum(terms), worst=80, best=100)
    return fr.evaluate(m, measure="necessity")


@pytest.mark.parametrize("method", ["quantile", "quadrature"])
def test_the_expectation_converges_to_the_integral(method):
    law = stats.norm(0, 1)

    def degree(t):  # centre and spread are affine in t, as in the paper's Example 2
        return np.clip((92 + 8 * t - 80) / (20 + 6 + 0.5 * t), 0, 1)

    exact = integrate.quad(
        lambda t: degree(t) * law.pdf(t), -9, 9, points=[-1.5, 14 / 7.5]
    )[0]
    errors = []
    for points in (3, 30, 1000):
        t = fr.Scenarios.from_distribution(law, points, method=method)
        price = fr.FuzzyRandom(
            t, center=92 + 8 * t.values, left=6 + 0.5 * t.values, right=1
        )
        errors.append(abs(expectation(price).value - exact))
    assert errors[0] > errors[1] > errors[2]
    assert errors[2] < 1e-5


def test_a_discrete_distribution_merges_equal_points():
    assert fr.Scenarios.from_distribution(stats.bernoulli(0.25), 8) == fr.Scenarios(
        {0: 0.75, 1: 0.25}
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((stats.norm(0, -1),), "frozen"),
        ((5,), "frozen"),
        ((stats.norm(), 0), "points"),
        ((stats.norm(), 2.5), "whole"),
    ],
)
def test_bad_distributions(arguments, message):
    with pytest.raises(fr.FuzzyRandomError, match=message):
        fr.Scenarios.from_distribution(*arguments)


def test_observations_keep_their_labels():
    years = fr.Scenarios.from_observations(
        pd.DataFrame({"a": [1, 2], "b": [5, 9]}, index=[2021, 2022])
    )
    price = fr.FuzzyRandom(years, center=years.values, left=0, right=0)
    assert price.expected_center() == {"a": 1.5, "b": 7}
    assert price["b"].alpha_cut(1, 2022) == (9, 9)


def test_independent_sources_meet_in_their_product():
    market, rain = fr.Scenarios([0.5, 0.5]), fr.Scenarios([0.5, 0.5])
    price = fr.FuzzyRandom(market, center=[100, 110], left=0, right=0)
    cost = fr.FuzzyRandom(rain, center=[12, 16], left=0, right=0)
    both = market * rain
    degrees = expectation(price.over(both), -cost.over(both)).degrees["profit"]
    assert degrees == approx({(0, 0): 0.4, (0, 1): 0.2, (1, 0): 0.9, (1, 1): 0.7})
    three = weather() * both
    assert price.over(both).over(three).alpha_cut(1, ("dry", 1, 0)) == (110, 110)
    assert three.probabilities == approx([0.15] * 4 + [0.1] * 4)
    for wrong in (market * market, weather()):
        with pytest.raises(fr.FuzzyRandomError, match="exactly one factor"):
            price.over(wrong)


def test_the_size_of_a_product_is_limited():
    many = fr.Scenarios(np.full(5000, 1 / 5000))
    with pytest.raises(fr.FuzzyRandomError, match="25,000,000; the limit is 10,000"):
        many * many


def test_a_list_of_names_is_equally_likely():
    scenarios = fr.Scenarios(["wet", "dry", ("hail", 2), "frost"])
    assert scenarios.names == ("wet", "dry", ("hail", 2), "frost")
    assert scenarios.probabilities.tolist() == [0.25] * 4
    m = pyo.ConcreteModel()
    m.years = pyo.Set(initialize=[2021, 2022])
    assert fr.Scenarios(m.years) == fr.Scenarios({2021: 0.5, 2022: 0.5})


@pytest.mark.parametrize("form", ["indexed", "formula", "product"])
def test_params_as_probabilities_are_read_at_each_call(form):
    m = land()
    m.p = pyo.Param(["wet", "dry"], initialize={"wet": 0.6, "dry": 0.4}, mutable=True)
    given = {"wet": m.p["wet"], "dry": 1 - m.p["wet"]} if form == "formula" else m.p
    scenarios = fr.Scenarios(given)
    price = fr.FuzzyRandom(
        scenarios, index=m.area, center=10 * np.eye(2), left=1, right=1
    )
    if form == "product":
        price = price.over(scenarios * fr.Scenarios(["a", "b"]))
    m.profit = profit(price @ m.area)
    first, copy = necessity(m), m.clone()
    m.p.store_values({"wet": 0.1, "dry": 0.9})
    assert necessity(m).value == approx(0.72)
    assert first.value == approx(0.48)
    assert necessity(copy).value == approx(0.48)
    m.p["wet"] = 1.5
    with pytest.raises(fr.FuzzyRandomError, match="probabilit"):
        necessity(m)


def test_probabilities_whose_sum_overflows_are_refused():
    with pytest.raises(fr.FuzzyRandomError, match="sum to inf, not 1"):
        fr.Scenarios([1e308, 1e308])
