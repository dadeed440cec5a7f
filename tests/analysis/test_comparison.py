import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from models.crop_planning import COST, PAPER_PLANS
from tests.cases import farm, land, necessity, price, profit, values


def test_the_crop_plans(crop):
    paper = {
        f"area[{c}]": x for c, x in zip(COST, PAPER_PLANS["necessity"], strict=True)
    }
    mine = necessity(crop, objectives=["time"], load_solutions=False)
    table = fr.compare(
        crop, plans={"paper": paper, "mine": mine, "idle": dict.fromkeys(paper, 0)}
    )
    assert list(table.index) == [
        "possibility",
        "necessity",
        "expected centres",
        "paper",
        "mine",
        "idle",
    ]
    assert table["necessity", "min E"][["necessity", "paper"]].tolist() == approx(
        [0.467676, 0.466777], abs=1e-6
    )
    assert table["possibility", "min E"].idxmax() == "possibility"
    assert table["necessity", "feasible?"].tolist() == [True] * 5 + [False]
    assert table["plan"].loc["paper"].to_dict() == paper
    assert set(values(crop).values()) == {None}


def test_averages_hide_the_dry_year():
    m = land()
    m.profit = profit(
        price(center=[[30, 15], [0, 15]], left=0, right=0) @ m.area, 0, 18
    )
    table = fr.compare(m)
    assert table["plan", "area[wheat]"].tolist() == approx([0.2, 0.2, 1])
    assert table["necessity", "profit"].tolist() == approx(
        [0.6 + 0.4 * 12 / 18] * 2 + [0.6]
    )


@pytest.mark.parametrize(
    ("plans", "message"),
    [
        ({"a": {"area[wheat]": 1}}, r"'a' has no value for 'area\[millet\]'"),
        ({"a": {"area[rye]": 1}}, "not a single variable"),
        ({"a": {"area[wheat]": "1"}}, "must be a number"),
        ({"a": [1, 0]}, "must be a Result"),
        ({"necessity": {}}, "built-in row"),
        ([1], "dict of plans"),
    ],
)
def test_bad_plans(plans, message):
    with pytest.raises(fr.FuzzyRandomError, match=message):
        fr.compare(farm(), plans=plans)


def test_a_floor_that_one_measure_cannot_reach_costs_no_row():
    with pytest.warns(UserWarning, match="plan: The search did not reach") as caught:
        table = fr.compare(farm(), at_least={"profit": 0.55})
    assert len(caught) == 2
    assert table.xs("feasible?", axis=1, level=1).loc["necessity"].tolist() == [
        True,
        False,
    ]
