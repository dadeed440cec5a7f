"""No bound is ever below a plan, and most small problems are proved."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx
from scipy.optimize import linprog

import pyomo_fuzzyrandom as fr
from pyomo_fuzzyrandom.proof.methods.branching import BranchAndBound
from pyomo_fuzzyrandom.proof.methods.scip import global_form
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.routes import Route
from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.nlp import scip
from pyomo_fuzzyrandom.solvers.pricing import PricingProblem
from tests.cases import necessity
from tests.oracles import GOAL_SHAPES, MEASURES, SHAPES, random_case, rescaled
from tests.proof.alone import bound_at, task_of, tighten


def varied(seed):
    """Return a problem, and plans for it that the bound must cover."""
    rng = np.random.default_rng(seed)
    objectives, scenarios = rng.integers(1, [4, 6]).tolist()
    integers = [0, 0, 0, 1, 2][seed % 5]
    case = random_case(
        seed,
        2,
        objectives,
        scenarios,
        rng.choice([0.05, 0.3, 1.5]),
        4.0,
        integers=integers,
    )
    if seed % 3 == 0:
        case.shape, case.goal_shape = rng.choice(list(SHAPES)), rng.choice(GOAL_SHAPES)
    if seed % 4 == 1:  # shared spreads
        case.left[:], case.right[:] = case.left[:, :1], case.right[:, :1]
    plans = case.grid(60)
    if seed % 7 < 2:  # unbounded directions
        case.A, case.upper = case.A * [1, -1], np.full(2, np.inf)
        plans = np.vstack([scale * plans for scale in (1, 3, 30, 1e4)])
        plans = plans[(plans @ case.A.T <= case.b).all(axis=1)]
    return case, plans


@pytest.mark.parametrize("seed", range(200))
def test_no_bound_is_below_a_plan(seed):
    rng, measure = np.random.default_rng([seed, 1]), MEASURES[seed // 2 % 2]
    case, plans = varied(seed)
    count = len(case.center)
    units, rows, goals = (
        10 ** rng.uniform(-6, 12, n) if seed % 2 else np.ones(n) for n in (2, 2, count)
    )
    units[: case.integers] = 1
    expectations = case.expectations(plans, measure)
    reference = rng.random(count) * (seed % 6 == 2)
    floor = 0.7 * expectations[:, 0].max() * (seed % 6 == 4)
    plans, expectations = (
        a[expectations[:, 0] >= floor] for a in (plans, expectations)
    )
    levels = (expectations + reference.max() - reference).min(axis=1)
    wishes = {
        "reference": {f"f[{i}]": r for i, r in enumerate(reference)},
        "at_least": {"f[0]": floor},
    }
    task, _ = task_of(rescaled(case, units, rows, goals).model(), measure, **wishes)
    start = (
        plans[np.abs(levels - rng.choice([0, 0.9, 0.99]) * levels.max()).argmin()]
        * units
    )
    route = Route.COLUMN_GENERATION if seed % 11 < 4 else Route.DIRECT
    bound = tighten(bound_at(replace(task, route=route), start), BranchAndBound, 60_000)
    assert bound.value >= levels.max() - 1e-8
    for plan in plans[levels > bound.threshold][::25]:
        assert bound.root.ranges.contain(task.judge(plan * units), 1e-7)


@pytest.mark.parametrize("seed", range(60))
def test_a_proof_is_never_beaten(seed, take_route):
    if seed % 2:
        take_route(Route.COLUMN_GENERATION)
    (case, plans), measure = varied(1000 + seed), MEASURES[seed // 2 % 2]
    result = fr.solve(case.model(), measure=measure, solver="highs", effort=0.5)
    best = case.expectations(plans, measure).min(axis=1).max()
    assert result.bound >= best - 1e-8
    assert result.value >= best - 1e-4 or result.status != "optimal"


def test_narrow_goals_are_proved_as_scip_proves_them():
    proved = giving_up = 0
    for seed in range(20):
        case, measure = random_case(seed, 3, 2, 5, width=0.1), MEASURES[seed % 2]
        result = fr.solve(case.model(), measure=measure, solver="highs")
        task, start = task_of(case.model(), measure)
        scratch = global_form(task, task.judge(start))
        proof, x = (
            scip.maximize(scratch.model, Clock(), gap=1e-5, tee=False),
            scratch.plan(),
        )
        giving_up += any(0 in degrees.values() for degrees in result.degrees.values())
        assert task.judge(x).achievement - 1e-5 <= result.bound
        assert result.value <= proof.bound + 1e-6
        proved += result.status == "optimal"
    assert proved >= 19
    assert giving_up >= 15


def test_floors_references_soft_limits_and_fronts_are_proved(crop):
    crop.soft = fr.FuzzyRandomConstraint(
        expr=crop.time.expr, goal=fr.Goal(worst=5e4, best=3e4), at_least=0.4
    )
    wishes = {"reference": {"profit": 0.8, "time": 0.5}, "at_least": {"time": 0.3}}
    results = [
        necessity(crop, **wishes),
        *fr.pareto_front(crop, measure="necessity", points=5),
    ]
    assert {result.status for result in results} == {"optimal"}


def network(seed, integer):
    """Invent a sparse covering problem with one cost, in scenarios that share their spreads."""
    rng, size = np.random.default_rng(seed), 60 if integer else 1200
    m, cost = pyo.ConcreteModel(), rng.uniform(1, 9, size)
    m.x = pyo.Var(
        range(size), within=pyo.NonNegativeIntegers if integer else pyo.NonNegativeReals
    )
    rows = np.zeros((size // 3, size))
    for row in rows:
        row[rng.choice(size, 5, replace=False)] = rng.uniform(1, 3, 5)
    m.rows = pyo.ConstraintList()
    for row in rows:
        m.rows.add(sum(row[j] * m.x[j] for j in np.flatnonzero(row).tolist()) >= 4)
    center = cost * (
        1 + np.linspace(-0.1, 0.1, 4)[:, None] + rng.uniform(-0.1, 0.1, (4, size))
    )
    price = fr.FuzzyRandom(
        fr.Scenarios([0.25] * 4),
        index=m.x,
        center=center,
        left=cost / 8,
        right=cost / 8,
    )
    plain = linprog(cost, -rows, np.full(len(rows), -4), integrality=integer).fun
    m.cost = fr.FuzzyRandomObjective(
        expr=price @ m.x, goal=fr.Goal(worst=1.05 * plain, best=0.85 * plain)
    )
    return m


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("integer", [False, True])
def test_changing_costs_proves_what_dense_rows_prove(
    integer, measure, monkeypatch, take_route
):
    take_route(Route.COLUMN_GENERATION)
    solve, solves = PricingProblem._solve, []
    monkeypatch.setattr(
        PricingProblem, "_solve", lambda *a: solves.append(1) or solve(*a)
    )
    by_costs = fr.solve(network(0, integer), measure=measure)
    assert 1 < len(solves) < 40
    take_route(Route.DIRECT)
    monkeypatch.setattr(tuning, "FEW_FUNCTIONS", 0)
    by_rows = fr.solve(network(0, integer), measure=measure)
    assert (by_costs.status, by_rows.status) == ("optimal", "optimal")
    assert by_costs.value == approx(by_rows.value, abs=1e-4)


@pytest.mark.parametrize("seed", [1, 2, 4, 5])
def test_variables_without_upper_bounds_do_not_lose_the_proof_by_costs(seed):
    result = necessity(network(seed, integer=False))
    assert (result.status, result.notes) == ("optimal", ())


def test_scip_goes_on_from_the_tightened_ranges(monkeypatch):
    monkeypatch.setattr(BranchAndBound, "allowance", lambda self: 1.0)
    case = random_case(4, 3, 2, 5, width=0.1)
    assert necessity(case.model()).status == "locally_optimal"
    result = necessity(case.model(), certify=True)
    assert (result.status, result.notes) == ("optimal", ())
    assert result.value >= case.best_on_grid("necessity") - 1e-9
