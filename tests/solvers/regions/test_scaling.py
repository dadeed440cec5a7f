"""Numbers of very different sizes that users really write must change nothing."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx
from scipy.optimize import linprog

import pyomo_fuzzyrandom as fr
from tests.cases import necessity
from tests.oracles import random_case


def rounding_noise(m):
    m.total = pyo.Var()
    m.rows.add(m.x[0] + m.x[1] - m.total == 0.1 + 0.2 - 0.3)


def epsilon(m):
    m.rows.add(m.x[0] >= 1e-9)


def loose_bounds(m):
    m.x.setub(1e9)


def loose_row(m):
    m.rows.add(m.x[0] + m.x[1] <= 1e12)


def penalty(m):
    m.slack = pyo.Var(within=pyo.NonNegativeReals)
    m.rows.add(m.x[0] + m.x[1] - m.slack <= 100)
    for objective in m.f.values():
        objective.expr -= 1e7 * m.slack


def model(integer):
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], bounds=(0, 10))
    m.open = pyo.Var(bounds=(0, 1))
    if integer:
        m.x[1].domain = m.open.domain = pyo.Integers
    m.rows = pyo.ConstraintList()
    m.rows.add(m.x[0] + m.x[1] <= 10 * m.open)
    m.rows.add(m.x[0] <= 3 * m.x[1])

    @m.FuzzyRandomObjective([0, 1], sense=pyo.maximize)
    def f(m, i):
        center = [[2, 1], [1, 2]][i]
        return (
            fr.FuzzyRandom(
                fr.Scenarios([1]), index=m.x, center=center, left=0.1, right=0.1
            )
            @ m.x
            - m.open
        )

    return m


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize(
    "addition", [rounding_noise, epsilon, loose_bounds, loose_row, penalty]
)
def test_harmless_additions(addition, integer):
    addition(m := model(integer))
    result = necessity(m)
    ends = np.array([(goal.worst, goal.best) for goal in result.goals.values()])
    assert ends == approx(
        np.array([(9, 16), (12, 19)] if integer else [(9, 16.5), (11.5, 19)]), abs=1e-5
    )
    assert (result.status, result.value) == (
        "optimal",
        approx(3 / 8 if integer else 3.75 / 8.5, abs=1e-5),
    )


@pytest.mark.parametrize("seed", range(4))
def test_expected_centres_that_cancel_to_almost_zero(seed):
    rng = np.random.default_rng(seed)
    case = replace(random_case(seed, size=50, scenarios=3), worst=None, best=None)
    case.center, case.probability[:] = rng.integers(-5, 6, case.center.shape), 1 / 3
    case.A = rng.integers(-3, 6, (14, 50))
    case.b = case.A.sum(axis=1) / 2
    costs = np.where(case.maximize, -1, 1)[:, None] * case.center.mean(axis=1)
    expected = [abs(linprog(cost, case.A, case.b, bounds=(0, 1)).fun) for cost in costs]
    goals = necessity(case.model(), effort=0.1).goals
    assert [abs(goal.best) for goal in goals.values()] == approx(expected)
