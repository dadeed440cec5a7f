"""Bounds that stand for "no limit" change no plan, whatever big-M they lead to."""

import itertools
import warnings

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx
from scipy.optimize import linprog

import pyomo_fuzzyrandom as fr
from pyomo_fuzzyrandom.reading.arrays import constraints
from pyomo_fuzzyrandom.solvers.programs import branching
from tests.cases import necessity, values

WIDE = [10, 1e7, 1e8, 1e10]
USE = np.array([[0.5, 3], [1, 2.5], [2, 1], [3, 0.7], [1.5, 1.5]])


def crisp_goal(expr, worst, best):
    sense = pyo.maximize if best > worst else pyo.minimize
    goal = fr.Goal(worst=worst, best=best)
    return fr.FuzzyRandomObjective(expr=expr, sense=sense, goal=goal)


def packing(bound, use=USE, goal=True, probability=0.8):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(use.shape[1]), bounds=(0, bound))
    years = fr.Scenarios([1 / len(use)] * len(use))
    a = fr.FuzzyRandom(years, index=m.x, center=use, left=0.1, right=0.1)
    total = sum(m.x.values())
    m.total = crisp_goal(total, 0, 2) if goal else pyo.Objective(expr=-total)
    m.fits = fr.ChanceConstraint(
        expr=a @ m.x <= 1, measure="necessity", level=0.5, probability=probability
    )
    return m


def most_packed(use, count):
    sets = itertools.combinations(use + 0.05, count)
    return max(-linprog(-np.ones(use.shape[1]), a, np.ones(count)).fun for a in sets)


@pytest.mark.parametrize("solver", ["auto", "appsi_highs", "scip"])
@pytest.mark.parametrize("bound", WIDE)
def test_a_packing_constraint_holds(bound, solver):
    m = packing(bound)
    result = necessity(m, solver=solver)
    assert (result.status, result.value) == ("optimal", approx(most_packed(USE, 4) / 2))
    assert (m.fits.to_frame().to_numpy() >= 0.5).sum() == 4


def test_many_scenarios_are_proved_as_with_narrow_bounds():
    use = np.random.default_rng(0).uniform(0.5, 3, (50, 4))
    narrow, wide = (necessity(packing(b, use, probability=0.9)) for b in (10, 1e9))
    assert (wide.status, wide.value) == ("optimal", approx(narrow.value, abs=1e-6))


@pytest.mark.parametrize("solver", ["auto", "appsi_highs"])
@pytest.mark.parametrize("bound", WIDE)
def test_the_sign_of_a_factor_holds(bound, solver):
    m = pyo.ConcreteModel()
    m.x, m.size = pyo.Var(bounds=(-bound, bound)), pyo.Var()
    m.absolute = pyo.Constraint([-1, 1], rule=lambda m, s: m.size >= s * m.x)
    m.cost = crisp_goal(m.size, 10, 0)
    a = fr.FuzzyRandom(center=2, left=1, right=1)
    m.need = fr.ChanceConstraint(expr=a * m.x >= 5, measure="possibility", level=0.5)
    assert (necessity(m, solver=solver).status, m.x.value) == ("optimal", approx(2))


def drawn(seed, bound):
    """Return a model with rows of mixed signs, and its optimum by enumeration."""
    rng = np.random.default_rng(seed)
    count, measure = 4, ["necessity", "possibility"][seed % 2]
    lower = np.where(rng.random(2) < 0.4, -bound, 0.0)
    center, limit = rng.uniform(-2, 3, (count, 2)), rng.uniform(-2, 4, count)
    target, weight = rng.uniform(-4, 6, 2), rng.uniform(0.5, 2, 2)
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], bounds=lambda m, j: (lower[j], bound))
    m.off = pyo.Var([0, 1])
    m.apart = pyo.Constraint(
        [0, 1], [-1, 1], rule=lambda m, j, s: m.off[j] >= s * (m.x[j] - target[j])
    )
    m.cost = crisp_goal(weight[0] * m.off[0] + weight[1] * m.off[1], 1000, -1)
    years = fr.Scenarios([1 / count] * count)
    a = fr.FuzzyRandom(years, index=[0, 1], center=center, left=0.4, right=0.4)
    b = fr.FuzzyRandom(years, center=limit, left=0, right=0)
    m.fits = fr.ChanceConstraint(
        expr=a @ m.x <= b, measure=measure, level=0.5, probability=0.75
    )
    costs, spread = [], 0.2 if measure == "necessity" else -0.2
    distances = np.block([[np.eye(2), -np.eye(2)], [-np.eye(2), -np.eye(2)]])
    for signs in itertools.product([-1, 1], repeat=2):
        box = [(0, bound) if s > 0 else (lower[j], 0) for j, s in enumerate(signs)]
        for held in map(list, itertools.combinations(range(count), 3)):
            rows = np.c_[center[held] + spread * np.array(signs), np.zeros((3, 2))]
            found = linprog(
                np.r_[0, 0, weight],
                np.r_[rows, distances],
                np.r_[limit[held], target, -target],
                bounds=[*box, (0, None), (0, None)],
            )
            costs += [found.fun] * (found.status == 0)
    return m, min(costs, default=None)


@pytest.mark.parametrize("seed", range(33))
def test_bounds_from_1_to_1e10_against_enumeration(seed):
    m, least = drawn(seed, bound=10.0 ** (seed % 11))
    if least is None:
        with pytest.raises(fr.InfeasibleError, match="'fits'"):
            necessity(m)
        return
    result = necessity(m)
    assert (result.status, result.value) == (
        "optimal",
        approx((1000 - least) / 1001, abs=1e-7),
    )


@pytest.mark.parametrize("bound", WIDE)
def test_computed_goals_do_not_leak(bound):
    m = packing(bound)
    m.total.goal = None
    m.first = fr.FuzzyRandomObjective(expr=m.x[0] + 2 * m.x[1])
    goal = necessity(m).goals["total"]
    assert (goal.worst, goal.best) == approx((0, most_packed(USE, 4)))


@pytest.mark.parametrize("bound", WIDE)
def test_evaluate_judges_by_the_definition(bound):
    m = packing(bound)
    for amount, status in [(0.277, "feasible"), (0.279, "infeasible")]:
        m.x[0].value = m.x[1].value = amount
        result = fr.evaluate(m, measure="necessity")
        assert result.status == status
    assert "'fits'" in result.notes[0]


def test_a_plan_that_leaks_is_never_returned(monkeypatch):
    monkeypatch.setattr(constraints, "with_indicators", lambda region, *_: region)
    m = packing(1e9)
    m.total.expr *= fr.FuzzyRandom(center=1, left=0.1, right=0.1)
    before = values(m)
    with pytest.raises(fr.FuzzyRandomError, match=r"violates 'fits'.*bounds of 'x\[0"):
        necessity(m)
    assert values(m) == before


def test_the_bounds_that_prevent_a_proof_are_named(monkeypatch):
    monkeypatch.setattr(branching, "_MOST_NODES", 3)
    rng, m = np.random.default_rng(0), pyo.ConcreteModel()
    m.x, m.narrow = pyo.Var(range(6), bounds=(0, 1e9)), pyo.Var(bounds=(0, 1))
    years = fr.Scenarios([1 / 12] * 12)
    center = rng.uniform(-1.5, 3, (12, 6))
    a = fr.FuzzyRandom(years, index=m.x, center=center, left=0, right=0)
    m.total = crisp_goal(sum(m.x.values()), 0, 5)
    m.fits = fr.ChanceConstraint(
        expr=a @ m.x + m.narrow <= 1, measure="necessity", level=1, probability=0.8
    )
    result = necessity(m, effort=0.2)
    assert result.status == "locally_optimal"
    assert "The bounds of 'x[" in result.notes[-1]
    assert "narrow" not in result.notes[-1]
    assert (m.fits.to_frame().to_numpy() >= 1).mean() >= 0.8


def test_another_solver_that_will_get_the_rows_draws_a_warning():
    with pytest.warns(UserWarning, match=r"bounds of 'x\[0\]', 'x\[1\]'.*of 'fits'"):
        packing(1e7, goal=False)
    with pytest.warns(UserWarning, match="realistic bounds"):
        pyo.TransformationFactory("fuzzyrandom.maximin").apply_to(
            packing(1e7), measure="necessity"
        )
    with warnings.catch_warnings(action="error"):
        packing(1e3, goal=False)


@pytest.mark.parametrize("big_m", [1e3, 1e6, 1e9, 1e12])
@pytest.mark.parametrize("form", ["opens", "lifts", "sos"])
def test_the_users_own_big_m_holds(big_m, form):
    m, sites = pyo.ConcreteModel(), range(8)
    m.ship = pyo.Var(sites, bounds=(0, big_m if form == "sos" else None))
    m.open = pyo.Var(sites, within=pyo.Binary)
    m.demand = pyo.Constraint(expr=sum(m.ship.values()) >= 10)
    m.link, m.apart = pyo.ConstraintList(), pyo.Block(sites)
    m.idle = pyo.Var(sites, bounds=(0, 1))
    for i in sites:
        if form == "opens":
            m.link.add(m.ship[i] <= big_m * m.open[i])
        elif form == "lifts":
            m.link.add(m.ship[i] - big_m * (1 - (1 - m.open[i])) <= 1e-3)
        else:
            m.link.add(m.idle[i] + m.open[i] >= 1)
            members = [m.ship[i], m.idle[i]]
            m.apart[i].sos = pyo.SOSConstraint(rule=lambda _, v=members: v, sos=1)
    cost = sum((20 + i) * m.open[i] + (3 - i / 4) * m.ship[i] for i in sites)
    m.cost = crisp_goal(cost, 100, 0)
    result = necessity(m)
    assert (result.status, result.value) == ("optimal", approx(0.605, abs=1e-5))


@pytest.mark.parametrize("bound", WIDE)
def test_a_nonlinear_model_keeps_its_chance_constraint(bound):
    m = packing(bound)
    m.disc = pyo.Constraint(expr=m.x[0] ** 2 + m.x[1] ** 2 <= 4)
    assert necessity(m).value == approx(most_packed(USE, 4) / 2, abs=1e-6)


@pytest.mark.parametrize("spread", [0, 0.1])
def test_a_variable_with_only_zeros_gets_a_value(spread):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(0, 5))
    a = fr.FuzzyRandom(index=[0, 1], center=[1, 0], left=0, right=[spread, 0])
    body = a[0] * m.x[0] + a[1] * m.x[1] + 0 * m.x[2]
    m.fits = fr.ChanceConstraint(expr=body <= 2, measure="necessity", level=1)
    m.total = crisp_goal(m.x[0], 0, 4)
    result = necessity(m)
    assert (result.value, result.reliabilities) == (
        approx(0.5 / (1 + spread)),
        {"fits": 1},
    )
    assert len(result.variables) == 3
