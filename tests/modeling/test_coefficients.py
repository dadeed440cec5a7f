import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from tests.cases import CROPS, land, price, profit, weather

TABLE = pd.DataFrame([[1.0, 2.0], [3.0, 4.0]], ["wet", "dry"], CROPS)
SHUFFLED = TABLE.iloc[::-1, ::-1]


def centres(coefficient):
    return [[coefficient[c].alpha_cut(1, s)[0] for c in CROPS] for s in weather()]


def param(**keywords):
    m = pyo.ConcreteModel()
    m.p = pyo.Param(
        ["dry", "wet"], CROPS, initialize=TABLE.stack().to_dict(), **keywords
    )
    return m


@pytest.mark.parametrize(
    "center",
    [
        [[1, 2], [3, 4]],
        TABLE.to_numpy(np.float32),
        SHUFFLED,
        SHUFFLED.T,
        SHUFFLED.to_dict("index"),
        SHUFFLED.to_dict(),
        SHUFFLED.stack(),
        SHUFFLED.stack().to_dict(),
        {"dry": [3, 4], "wet": [1, 2]},
        [{"millet": 2, "wheat": 1}, SHUFFLED.loc["dry"]],
    ],
)
def test_labelled_data_is_aligned_by_label(center):
    assert centres(price(center=center)) == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    ("center", "expected"),
    [
        (np.int64(5), [[5, 5], [5, 5]]),
        ([1, 2], [[1, 2], [1, 2]]),
        ({"millet": 2, "wheat": 1}, [[1, 2], [1, 2]]),
        (pd.Series({"dry": 2, "wet": 1}), [[1, 1], [2, 2]]),
        ([[1], [2]], [[1, 1], [2, 2]]),
    ],
)
def test_less_data_is_repeated(center, expected):
    assert centres(price(center=center)) == expected


def test_params_are_data_only_if_they_cannot_change():
    constant, mutable = param(), param(mutable=True)
    assert centres(price(center=constant.p)) == [[1, 2], [3, 4]]
    with pytest.raises(fr.FuzzyRandomError, match="can change"):
        price(center=mutable.p)


def test_the_data_is_copied():
    data = TABLE.to_numpy().copy()
    coefficient = price(center=data)
    data[:] = 0
    assert centres(coefficient) == [[1, 2], [3, 4]]


def test_looking_at_a_trapezoid():
    cost = fr.FuzzyRandom(
        weather(),
        low=[0, 10],
        core_low=[2, 12],
        core_high=[4, 12],
        high=16,
        right_shape=fr.Power(2),
    )
    assert cost.membership([-1, 1, 3, 10, 17], "wet") == approx([0, 0.5, 1, 0.75, 0])
    assert cost.membership(11) == approx({"wet": 1 - (7 / 12) ** 2, "dry": 0.5})
    assert cost.alpha_cut(0.75) == {"wet": (1.5, 10), "dry": (11.5, 14)}
    assert cost.alpha_cut(0, "dry") == (10, 16)
    assert cost.expected_center() == approx(0.6 * 3 + 0.4 * 12)


def test_an_interval_has_no_slopes():
    cost = fr.FuzzyRandom(weather(), core_low=1, core_high=2)
    assert list(cost.membership([0.999, 1, 2, 2.001], "dry")) == [0, 1, 1, 0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"left": [[1, 1], [-1, 1]]}, "left of 'wheat' in scenario 'dry' is negative"),
        (
            {"center": [[1, np.nan], [1, 1]]},
            "center of 'millet' in scenario 'wet' must be a finite",
        ),
        ({"right": np.inf}, "right of 'wheat'.*finite"),
        ({"center": [[1, "2"], [1, 1]]}, "'millet' in scenario 'wet' must be a number"),
        (
            {"center": np.ma.masked_equal([[1, 2], [3, 4]], 4)},
            "'millet' in scenario 'dry'",
        ),
        ({"center": [1, 2, 3]}, r"shape \(3,\)"),
        ({"center": [[1, 2], [3]]}, "equally long"),
        ({"index": None}, "index="),
        ({"index": ["wheat", "wheat"]}, "Duplicate index label 'wheat'"),
        ({"index": set(CROPS)}, "no order, so center"),
        ({"index": "wheat"}, "collection"),
        ({"center": TABLE.drop(columns="millet")}, "lacks 'millet'"),
        ({"center": TABLE.assign(rye=1)}, "unknown 'rye'"),
        ({"center": TABLE.reset_index(drop=True)}, "lacks 'wet', 'dry'"),
        ({"center": {"wet": {"wheat": 1}, "dry": 2}}, "lacks 'millet'"),
        (
            {"index": ["wet", "dry"], "center": {"wet": 1, "dry": 2}},
            "scenarios or items",
        ),
        (
            {"left": None, "right": None, "low": 1, "high": 20},
            r"low of 'millet' in scenario 'wet' \(1\) is above",
        ),
        ({"low": 0}, "it got center, left, right, low"),
        ({"right": None}, "it got center, left"),
        ({"centre": 1}, "Did you mean 'center'"),
    ],
)
def test_bad_data_is_named(changes, message):
    with pytest.raises(fr.FuzzyRandomError, match=message):
        price(**changes)


@pytest.mark.parametrize(
    ("look", "message"),
    [
        (lambda p: p["rye"], "no label 'rye'"),
        (lambda p: p.alpha_cut(0.5), "Pick one"),
        (lambda p: p["wheat"].alpha_cut(2), "from 0 to 1"),
        (lambda p: p["wheat"].membership(1, "wett"), "Did you mean 'wet'"),
        (lambda p: fr.FuzzyRandom({"wet": 1}, center=1, left=0, right=0), "wrap"),
    ],
)
def test_bad_questions(look, message):
    with pytest.raises(fr.FuzzyRandomError, match=message):
        look(price())


def test_a_coefficient_without_scenarios_combines_with_any():
    m = land()
    toll = fr.FuzzyRandom(
        index=CROPS, center={"millet": 2, "wheat": 1}, left=0.5, right=1
    )
    same = fr.FuzzyRandom(weather(), index=CROPS, center=[1, 2], left=0.5, right=1)
    m.area.set_values({"wheat": 0.75, "millet": 0.25})

    def outcomes(cost):
        m.del_component("profit")
        m.profit = profit(
            -cost @ m.area
            + price() @ m.area
            + fr.per_scenario(weather(), {"wet": cost["wheat"], "dry": 0})
        )
        return fr.evaluate(m.clone(), measure="necessity").outcomes

    assert outcomes(toll) == outcomes(same)
    m.profit.expr = toll @ m.area
    assert fr.evaluate(m, measure="necessity").outcomes["profit"] == {
        "certain": (0.75, 1.25, 1.25, 2.25)
    }
