import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from tests.cases import necessity
from tests.oracles import random_case

KINDS = [{}, {"shape": "round"}, {"size": 8, "integers": 8}]


def grid_of(seed, kind):
    case = random_case(seed, width=0.7, **kind)
    return case, case.expectations(case.grid(200), "necessity")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(5))
def test_reference_levels_minimise_the_largest_shortfall(seed, kind):
    (case, grid), levels = grid_of(seed, kind), np.array([0.9, 0.6])
    m = case.model()
    result = necessity(m, reference={m.f[0]: 0.9, "f[1]": 0.6})
    shortfall = (levels - list(result.expectations.values())).max()
    assert shortfall <= (levels - grid).max(axis=1).min() + 1e-6
    assert result.value == min(result.expectations.values())
    assert result.bound >= grid.min(axis=1).max()


def test_equal_levels_give_the_maximin(crop):
    assert (
        necessity(crop, reference={"profit": 0.3, "time": 0.3}).variables
        == necessity(crop).variables
    )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(5))
def test_floors_and_soft_limits(seed, kind):
    case, grid = grid_of(seed, kind)
    floor = 0.95 * grid[:, 1].max()
    allowed, m = grid[grid[:, 1] >= floor], case.model()
    floored = necessity(m, at_least={m.f[1]: floor})
    assert floored.expectations[m.f[1]] >= floor - 1e-8
    assert floored.value >= allowed.min(axis=1).max() - 1e-6
    m.limit = fr.FuzzyRandomConstraint(
        expr=m.f[1].expr, sense=m.f[1].sense, goal=m.f[1].goal, at_least=floor
    )
    m.f[1].deactivate()
    limited = necessity(m)
    assert limited.expectations["limit"] >= floor - 1e-8
    assert limited.value == limited.expectations["f[0]"] >= allowed[:, 0].max() - 1e-6


def test_a_floor_out_of_reach_gives_the_best_level(crop):
    most = necessity(crop, objectives=["time"]).value
    with pytest.raises(fr.InfeasibleError, match=f"'time' is {most:.6f}, not 0.99"):
        necessity(crop, at_least={"time": 0.99})
    assert necessity(crop, at_least={"time": most}).expectations["time"] == approx(
        most, abs=1e-8
    )


def test_a_soft_limit_is_not_maximised_and_follows_its_param(crop):
    crop.level = pyo.Param(initialize=0.2, mutable=True)
    crop.hours = fr.FuzzyRandomConstraint(
        [1], rule=crop.time.expr, goal=crop.time.goal, at_least=crop.level
    )
    crop.time.deactivate()
    for level in (0.2, 0.6):
        crop.level = level
        result = necessity(crop)
        assert result.expectations["hours[1]"] == approx(level, abs=1e-7)
        assert (result.objectives, result.value) == (
            ("profit",),
            result.expectations["profit"],
        )
    crop.level = 0.7
    assert fr.evaluate(crop, measure="necessity").status == "infeasible"


def test_each_objective_may_have_its_own_measure(crop):
    result = fr.solve(crop, measure={crop.profit: "possibility", "time": "necessity"})
    assert 0.467676 < result.value < 0.569662
    for name, measure in [("profit", "possibility"), ("time", "necessity")]:
        assert fr.evaluate(crop, measure=measure).expectations[name] == approx(
            result.value
        )
