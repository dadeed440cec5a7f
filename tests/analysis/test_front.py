from dataclasses import replace

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pytest import approx
from scipy.optimize import LinearConstraint, milp

import pyomo_fuzzyrandom as fr
from models.crop_planning import CONTRACTS, COST, DATA
from tests.cases import farm, instance, necessity, troubles, values
from tests.oracles import MEASURES, Case, plan_of, random_case, vertices


def levels_of(front):
    levels = front.to_frame().to_numpy()
    at_least_as_good = (levels[:, None] >= levels - 1e-7).all(axis=2)
    assert (at_least_as_good == np.eye(len(levels))).all(), "dominated or repeated"
    assert list(levels[:, 0].round(8)) == sorted(levels[:, 0].round(8), reverse=True)
    return levels


def assert_undominated(levels, others):
    for point in levels:
        assert not (
            (others >= point - 1e-9).all(axis=1)
            & (others.sum(axis=1) > point.sum() + 1e-6)
        ).any()


def crop_as_arrays():
    tables = [pd.read_csv(DATA / name) for name in ("profit.csv", "working_time.csv")]
    parts = [
        np.array([t[n].to_numpy().reshape(5, 5) for t in tables])
        for n in ("center", "left", "right", "probability")
    ]
    contracts = [
        [-yields.get(crop, 0) for crop in COST] for yields, _ in CONTRACTS.values()
    ]
    matrix = np.array([list(COST.values()), [1] * 5, [-1] * 5, *contracts, *-np.eye(5)])
    limits = np.array([30000, 500, -300, -10500, -7000, 0, 0, 0, 0, 0])
    goals = [19396.41, 63438.03], [57026.56, 20447.14]
    return Case(
        *parts[:3], parts[3][:, :, 0], [True, False], matrix, limits, None, *goals
    )


@pytest.mark.parametrize("measure", MEASURES)
def test_the_crop_front_against_random_plans(crop, measure):
    front, case = fr.pareto_front(crop, measure=measure, points=20), crop_as_arrays()
    corners, levels = vertices(case.A, case.b), levels_of(front)
    plans = (
        np.random.default_rng(0).dirichlet(np.full(len(corners), 0.05), 100_000)
        @ corners
    )
    assert_undominated(levels, case.expectations(plans, measure))
    steps = np.abs(np.diff(levels, axis=0)).sum(axis=1)
    assert len(front) == 20
    assert steps.max() < 1.2 * steps.min()
    assert set(values(crop).values()) == {None}
    for end, name in [(front[0], "profit"), (front[-1], "time")]:
        assert end.expectations[name] == approx(
            fr.solve(crop, measure=measure, objectives=[name]).value
        )
    front[7].load(crop)
    assert fr.evaluate(crop, measure=measure).expectations == approx(
        front[7].expectations
    )


def test_a_crisp_front_lies_on_its_broken_line():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0.25, None))
    m.one, m.two = (
        pyo.Constraint(expr=m.x + m.y >= 1),
        pyo.Constraint(expr=0.5 * m.x + m.y >= 0.75),
    )
    m.f, m.g = (
        fr.FuzzyRandomObjective(expr=2 * m.x + m.y + 1),
        fr.FuzzyRandomObjective(expr=m.x + 3 * m.y),
    )
    front = fr.pareto_front(m, measure="possibility", points=11)
    f, g = (
        np.array([plan_of(result) for result in front]) @ [[2, 1], [1, 3]] + [1, 0]
    ).T
    assert g == approx(np.interp(f, [2, 2.5, 3.25], [3, 2, 1.75]), abs=1e-7)
    assert (len(f), f[0], f[-1]) == approx((11, 2, 3.25))
    assert {(result.status, troubles(result)) for result in front} == {("optimal", ())}


@pytest.mark.parametrize("seed", range(6))
def test_fronts_that_are_not_convex(seed):
    case = random_case(seed, objectives=2 + seed // 4, width=0.3)
    front = fr.pareto_front(case.model(), measure="necessity", points=8, effort=0.3)
    levels, grid = levels_of(front), case.expectations(case.grid(200), "necessity")
    assert_undominated(levels, grid)
    assert (levels.max(axis=0) >= grid.max(axis=0) - 1e-6).all()


def test_a_small_integer_front_is_complete():
    case = random_case(1, size=6, integers=6, width=1.5)
    grid = case.expectations(case.grid(), "necessity")
    expected = [
        p for p in grid if not ((grid >= p).all(axis=1) & (grid > p).any(axis=1)).any()
    ]
    front = fr.pareto_front(case.model(), measure="necessity", points=12, effort=0.1)
    assert 2 < len(expected) < 12
    assert levels_of(front)[::-1] == approx(np.unique(expected, axis=0))


def test_three_objectives_and_a_floor():
    m = instance("planning_10").model()
    levels = levels_of(
        fr.pareto_front(m, measure="necessity", points=12, at_least={"f[0]": 0.3})
    )
    assert len(levels) == 12
    assert levels[:, 0].min() == approx(0.3, abs=1e-7)


def test_a_time_limit_leaves_a_shorter_front(crop):
    with pytest.warns(UserWarning, match="stopped by the time limit, with 1 of 20"):
        (only,) = fr.pareto_front(crop, measure="necessity", time_limit=0)
    assert only.status == "feasible"
    assert only.bound >= necessity(crop).value


def test_refusals(crop):
    for model, options, message in [
        (farm(), {}, "two or more"),
        (crop, {"points": 1}, "points"),
        (crop, {"reference": {}}, "Unknown option"),
        (crop, {"at_least": {"time": 1}}, "best score found for 'time'"),
    ]:
        with pytest.raises(fr.FuzzyRandomError, match=message):
            fr.pareto_front(model, measure="necessity", **options)


def knapsack(seed, items, objectives):
    rng = np.random.default_rng(seed)
    profits = rng.integers(10, 101, (objectives, 1, items)).astype(float)
    weights = rng.integers(10, 101, (2, items)).astype(float)
    return Case(
        *(profits, 0 * profits, 0 * profits, np.ones((objectives, 1))),
        *(np.ones(objectives, dtype=bool), weights, weights.sum(axis=1) // 2),
        *(np.ones(items), np.zeros(objectives), profits.sum(axis=(1, 2))),
        integers=items,
    )


def efficient(levels):
    levels = np.unique(levels.round(12), axis=0)
    return np.array([p for p in levels if (levels >= p).all(axis=1).sum() == 1])


def test_no_point_of_a_large_knapsack_is_dominated():
    case = replace(knapsack(0, 60, 2), worst=None, best=None)
    profits = case.center[:, 0]
    for result in fr.pareto_front(case.model(), measure="necessity", points=6):
        ours = profits @ plan_of(result)
        rows = [LinearConstraint(case.A, ub=case.b), LinearConstraint(profits, lb=ours)]
        best = milp(
            -profits.sum(axis=0),
            constraints=rows,
            integrality=1,
            bounds=(0, 1),
            options={"mip_rel_gap": 0},
        )
        assert (result.status, ours.sum()) == ("optimal", approx(-best.fun))


@pytest.mark.parametrize(("items", "objectives"), [(12, 2), (13, 3), (8, 4)])
def test_all_the_efficient_points_are_returned(items, objectives):
    case = knapsack(3, items, objectives)
    expected = efficient(case.expectations(case.grid(), "necessity"))
    front = fr.pareto_front(case.model(), measure="necessity", points=100)
    assert len(expected) > 3
    assert efficient(levels_of(front)) == approx(expected)
    assert {result.notes for result in front} == {()}


@pytest.mark.parametrize("seed", range(3))
def test_a_vague_integer_front_is_complete_or_says_so(seed):
    case = random_case(seed, 5, 2 + seed % 2, scenarios=2, integers=5, width=1.5)
    expected = efficient(case.expectations(case.grid(), "necessity"))
    front = fr.pareto_front(case.model(), measure="necessity", points=40, effort=0.3)
    assert_undominated(levels_of(front), expected)
    assert len(front) == len(expected) or "may be missing" in front[0].notes[-1]
