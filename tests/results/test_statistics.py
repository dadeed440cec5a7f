"""A result in the user's own units."""

import io

import numpy as np
import openpyxl
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from models import crop_planning, facility_location, farmer, heat_and_power
from tests.cases import DATA, farm, necessity, profit
from tests.oracles import GOAL_SHAPES, SHAPES
from tests.two_stage import Shop


def test_the_farmer_s_figures_from_the_book():
    result = necessity(farmer.build_model(spread=0, goal=(0, 200_000)))
    table = result.statistics(share=0.5, threshold=109_350)["core_low"]["profit"]
    tail = (2 * 48_820 + 109_350) / 3
    assert table.tolist() == approx([108_390, 48_820, 109_350, tail, 1 / 3])
    assert result.equivalents["profit"] == approx(108_390)
    assert "profit (maximise): mean 108390, worst case 48820" in str(result)


@pytest.mark.parametrize("seed", range(6))
def test_each_point_against_equally_likely_copies(seed):
    rng, is_cost = np.random.default_rng(seed), seed % 2
    counts, corners = (
        rng.multinomial(40, [0.24] * 4 + [0.04]),
        np.sort(rng.uniform(0, 9, (5, 4))),
    )
    parts = dict(zip(["low", "core_low", "core_high", "high"], corners.T, strict=True))
    amount = fr.FuzzyRandom(fr.Scenarios(counts / 40), **parts)
    m = pyo.ConcreteModel()
    m.f = (
        fr.FuzzyRandomObjective(expr=amount, goal=fr.Goal(worst=6, best=0))
        if is_cost
        else profit(amount, 3, 9)
    )
    result = fr.evaluate(m, measure="necessity")
    copies = np.sort(np.repeat(corners, counts, axis=0), axis=0)[
        :: -1 if is_cost else 1
    ]
    for threshold, limit in [(None, 6 if is_cost else 3), ({m.f.name: 4}, 4), (5, 5)]:
        worse = copies > limit if is_cost else copies < limit
        expected = [
            copies.mean(axis=0),
            copies[0],
            copies[11],
            copies[:12].mean(axis=0),
            np.sort(worse.mean(axis=0)),
        ]
        assert result.statistics(0.3, threshold).to_numpy() == approx(
            np.array(expected)
        )


@pytest.mark.parametrize("shape", GOAL_SHAPES)
def test_a_sure_equivalent_has_the_same_degree_and_prices_the_duals(shape):
    def solved(acres):
        m = farmer.build_model()
        m.land.set_value(sum(m.area.values()) <= acres)
        m.profit.goal = fr.Goal(worst=40_000, best=160_000, shape=SHAPES[shape][0])
        m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        return necessity(m, risk=fr.CVaR(0.9))

    result = solved(510)
    amount = result.equivalents["profit"]
    assert SHAPES[shape][1]((160_000 - amount) / 120_000) == approx(result.value)
    if shape in (
        "broken",
        "stepped",
    ):  # a degree lies on a corner, which blurs the dual
        return
    worth = float(str(result).partition("  land ")[2].split()[0])
    assert worth == approx(
        (solved(510.1).equivalents["profit"] - amount) / 0.1, rel=0.01
    )


def test_there_is_no_equivalent_of_0_of_1_or_of_a_probability():
    assert necessity(farm(), risk=fr.Chance(0.5)).equivalents == {"profit": None}
    assert necessity(farm(), risk=fr.WorstCase()).equivalents == {"profit": None}
    assert necessity(farm(center=20)).equivalents == {"profit": None}


def test_a_note_says_that_computed_goals_only_rank_plans():
    m = crop_planning.build_model()
    assert "'profit', 'time' were computed" in necessity(m).notes[0]
    assert "only ranks plans" in fr.evaluate(m, measure="necessity").notes[0]
    assert necessity(farm()).notes == ()


def test_reliabilities_reach_the_report_the_json_and_the_workbook():
    m, years = farm(), fr.Scenarios([0.1, 0.2, 0.7])
    need = fr.FuzzyRandom(
        years,
        index=["wheat", "millet"],
        center=[[2, 0], [0, 2], [0, 0]],
        left=0,
        right=0,
    )
    m.meet = fr.ChanceConstraint(
        need.index,
        rule=lambda m, c: m.area[c] >= need[c],
        measure="necessity",
        level=1,
        probability=0.7,
        joint=True,
    )
    result = necessity(m)
    expected = {"meet[wheat]": 0.9, "meet[millet]": 0.8, "meet": 0.7}
    assert result.reliabilities == approx(expected)
    assert result.reliabilities[m.meet["wheat"]] == approx(0.9)
    assert "meet[millet]  in scenarios with a probability of 80%" in str(result)
    assert "holds" not in str(result)
    assert fr.Result.from_json(result.to_json()) == result
    result.to_excel(content := io.BytesIO())
    book = openpyxl.load_workbook(content)
    assert dict(list(book["reliabilities"].values)[1:]) == approx(expected)
    assert list(book["equivalents"].values)[1] == ("profit", approx(7.92), approx(0.48))
    assert list(book["statistics"].values)[1] == approx(("profit", "mean", 5, 6, 6, 7))


def test_the_report_never_adds_up_scenarios_or_plants():
    plan, _, later = str(necessity(facility_location.build_model())).partition(
        "Once the scenario"
    )
    assert ("ship" in plan, "ship" in later) == (False, True)
    report = str(necessity(farmer.build_model(farmer.random_years(50)), gap=1))
    assert "trade in 50 scenarios  300 values" in report
    assert "sum" not in report
    assert "level[boiler,*]" in str(necessity(heat_and_power.build_model(48), gap=1))
    copies = str(necessity(Shop.draw(0, count=4, copies=True).model()))
    assert copies.count(".buy[0]") == 1


def test_bad_arguments_and_old_results():
    result = necessity(farm())
    for arguments, message in [
        ({"share": 10}, "at most 1"),
        ({"threshold": {"profits": 1}}, "Did you mean 'profit'"),
        ({"threshold": "0"}, "must be a number"),
    ]:
        with pytest.raises(fr.FuzzyRandomError, match=message):
            result.statistics(**arguments)
    with pytest.raises(fr.FuzzyRandomError, match="call evaluate"):
        fr.Result.from_json(DATA / "result_v1.json").statistics()
