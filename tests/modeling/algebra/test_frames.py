"""`read_table` reads back what `FuzzyRandom.to_frame` gives."""

import io

import numpy as np
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr

WEATHER = fr.Scenarios({"wet": 0.6, "dry": 0.4})
SCENARIOS = [
    None,
    WEATHER,
    fr.Scenarios([0.2, 0, 0.8]),
    WEATHER * fr.Scenarios(["a", "b"]),
]
INDICES = [
    None,
    ["rye", "oats"],
    [0, 1, 2],
    [1, 2, 3],
    [("a", 1), ("b", 1)],
    ["low", "high"],
    ["one"],
]


@pytest.mark.parametrize("width", [0, 1])
@pytest.mark.parametrize("index", INDICES, ids=str)
@pytest.mark.parametrize("scenarios", SCENARIOS, ids=str)
def test_the_table_is_read_back(scenarios, index, width):
    shape = len(scenarios or [0]), *([len(index)] if index else [])
    low, left, right = np.random.default_rng(0).uniform(0, 9, (3, *shape))
    given = fr.FuzzyRandom(
        scenarios,
        index=index,
        core_low=low,
        core_high=low + width,
        left=left,
        right=right,
    )
    table = given.to_frame()
    assert len(table) == low.size
    read = fr.read_table(table)
    assert (read.scenarios, read.index) == (given.scenarios, given.index)
    assert np.array(read._table.parts) == approx(np.array(given._table.parts))


def test_one_item_and_a_file():
    price = fr.FuzzyRandom(
        WEATHER, index=["rye", "oats"], center=[9, 5], left=1, right=2
    )
    assert price["oats"].to_frame().to_numpy().tolist() == [
        ["wet", 0.6, 4, 5, 7],
        ["dry", 0.4, 4, 5, 7],
    ]
    file = io.StringIO(price.to_frame().to_csv(index=False))
    assert fr.read_table(file).to_frame().equals(price.to_frame())


def test_what_a_table_cannot_hold_is_not_lost_in_silence():
    price = fr.FuzzyRandom(center=9, left=1, right=2)
    for other in (
        price.with_budget(1),
        fr.FuzzyRandom(center=9, left=1, right=2, shape=fr.Power(2)),
    ):
        with pytest.warns(UserWarning, match="neither shapes nor a budget"):
            other.to_frame()
    with pytest.raises(fr.FuzzyRandomError, match=r"low=a_low \* b_low"):
        price * price
