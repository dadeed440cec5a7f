"""The bound of a small first stage, against enumeration."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from models import farmer
from pyomo_fuzzyrandom.proof.methods import BranchAndBound, LShapedCuts
from pyomo_fuzzyrandom.search.routes import Route
from tests.cases import necessity
from tests.oracles import MEASURES
from tests.proof.alone import bound_at, task_of, tighten
from tests.two_stage import Shop

CONCAVE = [None, None, fr.CVaR(0.6), fr.Ambiguity(0.1), fr.MeanVariance(1), None, None]


@pytest.fixture(autouse=True)
def without_the_other_tree(without):
    without(BranchAndBound)


def varied(seed):
    shop = Shop.draw(
        seed,
        integer=seed % 5 == 2,
        bound=[20, None, 1e9][seed // 2 % 3],
        copies=seed % 8 == 3,
    )
    return shop, MEASURES[seed % 2], CONCAVE[seed % 7]


@pytest.mark.parametrize("seed", range(48))
def test_the_optimum_is_proved(seed, take_route):
    take_route([Route.TWO_STAGE, Route.DIRECT][seed // 3 % 2])
    shop, measure, risk = varied(seed)
    result = fr.solve(shop.model(), measure=measure, risk=risk, solver="highs")
    best = shop.scores(shop.grid(), measure, risk).max()
    bought = [v for name, v in result.variables.items() if "buy" in name][:2]
    assert result.status == "optimal"
    assert result.bound >= best - 1e-9
    assert result.value == approx(
        shop.scores(np.array([bought]), measure, risk)[0], abs=1e-4
    )


def test_the_seeds_have_scenarios_at_0_and_at_1():
    both = 0
    for shop, measure, risk in map(varied, range(48)):
        grid = shop.grid()
        degrees = shop.degrees(
            grid[[shop.scores(grid, measure, risk).argmax()]], measure
        )
        both += degrees.min() == 0 and degrees.max() == 1
    assert both >= 10


@pytest.mark.parametrize("seed", range(100, 130))
def test_the_bound_holds_from_a_poor_plan(seed):
    shop, measure, risk = varied(seed)
    task, start = task_of(shop.model(), measure, risk=risk)
    bound = tighten(bound_at(task, start), LShapedCuts, 3e5)
    best = shop.scores(shop.grid(), measure, risk).max()
    assert bound.value >= best - 1e-9
    if shop.bound == 20:
        assert bound.value <= best + 0.05


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("wish", ["maximin", "weights", "floor"])
def test_a_second_objective(seed, wish):
    shop = Shop.draw(seed)
    m, grid = shop.model(), shop.grid()
    m.space = fr.FuzzyRandomObjective(
        expr=m.buy[0] + 2 * m.buy[1], goal=fr.Goal(worst=30, best=0)
    )
    profit, space = (
        shop.scores(grid, "necessity"),
        np.clip(1 - grid @ [1, 2] / 30, 0, 1),
    )
    options, levels = {
        "maximin": ({}, np.minimum(profit, space)),
        "weights": (
            {"weights": {"profit": 3, "space": 1}},
            0.75 * profit + 0.25 * space,
        ),
        "floor": (
            {"at_least": {"space": 0.7}},
            np.minimum(profit, space)[space >= 0.7],
        ),
    }[wish]
    result = necessity(m, **options)
    assert result.status == "optimal"
    assert result.bound >= levels.max() - 1e-9


@pytest.mark.parametrize("goal", [(40_000, 160_000), (90_000, 110_000)])
@pytest.mark.parametrize("solver", ["highs", "glpk"])
def test_the_farmer_is_proved(goal, solver):
    m = farmer.build_model(
        farmer.random_years(200 if solver == "highs" else 30), goal=goal
    )
    assert necessity(m, solver=solver).status == "optimal"


def test_integer_recourse_leaves_a_valid_bound():
    shop = Shop.draw(4, count=6, integer=True)
    m = shop.model()
    for year in m.year.values():
        year.sell.domain = pyo.NonNegativeIntegers
    shop.most = np.floor(shop.most)
    best = shop.scores(shop.grid(), "necessity").max()
    result = necessity(m)
    assert result.bound >= best - 1e-9
    assert result.value == approx(best, abs=1e-3)
