import io

import pandas as pd
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from tests.cases import price, weather

ANNA = fr.FuzzyRandom(
    weather(), index=["rye", "oats"], center=[[10, 20], [30, 40]], left=2, right=4
)
# The same labels and scenarios, in another order.
BEN = fr.FuzzyRandom(
    fr.Scenarios({"dry": 0.4, "wet": 0.6}),
    index=["oats", "rye"],
    core_low=[[44, 22], [24, 14]],
    core_high=[[48, 26], [28, 18]],
    left=10,
    right=0,
)
CARL = fr.FuzzyRandom(index=["rye", "oats"], center=[5, 6], left=1, right=1)


def corners(coefficient, scenario):
    (low, high), core = (coefficient.alpha_cut(a, scenario) for a in (0, 1))
    return low, *core, high


@pytest.mark.parametrize(
    "weights",
    [
        {"ben": 1, "anna": 3},
        [0.75, 0.25],
        pd.Series({"anna": 6, "ben": 2}),
        [1.5e308, 0.5e308],
        [1.5e-323, 0.5e-323],
    ],
)
def test_the_average(weights):
    pooled = fr.pool({"anna": ANNA, "ben": BEN}, weights)
    assert corners(pooled["rye"], "wet") == approx((7, 11, 12, 15))
    assert corners(pooled["oats"], "dry") == approx((37, 41, 42, 45))


def test_the_envelope():
    said = {"anna": ANNA, "ben": BEN, "carl": CARL}
    assert corners(fr.pool(said, how="envelope")["rye"], "dry") == (4, 5, 30, 34)
    assert corners(fr.pool(said, [1, 1, 0], "envelope")["rye"], "dry") == (
        12,
        22,
        30,
        34,
    )


def test_experts_as_scenarios():
    pooled = fr.pool({"ben": BEN, "carl": CARL}, [1, 3], how="scenarios")
    shares = dict(zip(pooled.scenarios, pooled.scenarios.probabilities, strict=True))
    assert shares == approx(
        {
            ("ben", "dry"): 0.1,
            ("ben", "wet"): 0.15,
            ("carl", "dry"): 0.3,
            ("carl", "wet"): 0.45,
        }
    )
    assert corners(pooled["rye"], ("ben", "wet")) == (4, 14, 18, 18)
    assert corners(pooled["oats"], ("carl", "dry")) == (5, 6, 6, 7)
    assert corners(ANNA.over(pooled.scenarios)["rye"], ("carl", "dry")) == (
        28,
        30,
        30,
        34,
    )


def test_single_items_and_shapes():
    curved = fr.FuzzyRandom(center=9, left=3, right=3, shape=fr.Power(2))
    crisp = fr.FuzzyRandom(center=7, left=0, right=0)
    assert fr.pool({"a": CARL["oats"], "b": crisp}, how="scenarios").alpha_cut(0) == {
        "a": (5, 7),
        "b": (7, 7),
    }
    assert fr.pool({"a": crisp, "b": curved}).alpha_cut(0.75, "certain") == approx(
        (7.25, 8.75)
    )
    assert corners(
        fr.pool({"a": CARL["oats"], "b": curved}, how="envelope"), "certain"
    ) == (5, 6, 9, 12)


def test_a_sheet_with_a_column_of_experts():
    text = "expert,crop,low,center,high\nA,rye,8,9,11\nA,oats,4,5,6\nB,oats,6,7,8\nB,rye,10,11,12\n"
    sheet = pd.read_csv(io.StringIO(text))
    pooled = fr.pool(
        {
            e: fr.read_table(rows.drop(columns="expert"))
            for e, rows in sheet.groupby("expert")
        }
    )
    assert corners(pooled["rye"], "certain") == (9, 10, 10, 11.5)


@pytest.mark.parametrize(
    ("other", "options", "message"),
    [
        (price(), {}, "of 'b' lacks 'rye', 'oats' and has the unknown 'wheat'"),
        (ANNA["rye"], {}, "only one has an index"),
        (CARL.over(fr.Scenarios(["x", "y"])), {}, "same scenarios"),
        (
            fr.FuzzyRandom(
                index=ANNA.index, center=1, left=1, right=1, shape=fr.Power(2)
            ),
            {},
            "have the shapes",
        ),
        ((1, 2, 3), {}, "of 'b' must be a FuzzyRandom"),
        (BEN, {"how": "averge"}, "Did you mean 'average'"),
        (BEN, {"weights": {"a": 1}}, "lacks 'b'"),
        (BEN, {"weights": [1, -1]}, "weight of 'b' must be at least 0"),
        (BEN, {"weights": [0, 0]}, "All the weights are 0"),
    ],
)
def test_bad_input(other, options, message):
    with pytest.raises(fr.FuzzyRandomError, match=message):
        fr.pool({"a": ANNA, "b": other}, **options)
