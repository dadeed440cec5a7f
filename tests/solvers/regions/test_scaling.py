"""Numbers of very different sizes that users really write must change nothing."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx
from scipy.optimize import linprog

import pyomo_fuzzyrandom as fr
from pyomo_fuzzyrandom.solvers.regions import scaling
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


def chain(kind, periods, unit=1.0):
    """A stock x, in some unit, is fed by u. It is worth 3 at the end, and u costs 1."""
    m, step = pyo.ConcreteModel(), 1 / periods
    m.x, m.slope = pyo.Var(range(periods + 1)), pyo.Var(range(periods + 1))
    m.u = pyo.Var(range(1, periods + 1), bounds=(0, 5))
    m.x[0].fix(unit)
    m.rows = pyo.ConstraintList()
    for t in m.u:
        if kind == "slopes":
            m.rows.add(m.slope[t] == unit * m.u[t] - m.x[t])
            m.rows.add(m.slope[t] == (m.x[t] - m.x[t - 1]) / step)
        else:
            m.rows.add(m.x[t] == kind * m.x[t - 1] + unit * step * m.u[t])
    m.f = fr.FuzzyRandomObjective(
        expr=step * sum(m.u.values()) - 3 / unit * m.x[periods],
        goal=fr.Goal(worst=0, best=-15),
    )
    kept = 1 / (1 + step) if kind == "slopes" else kind
    worth = 3 * kept ** (np.arange(periods) + (kind == "slopes"))
    return m, (3 * kept**periods + 5 * step * np.maximum(worth - 1, 0).sum()) / 15


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
@pytest.mark.parametrize("periods", [50, 1000])
@pytest.mark.parametrize("kind", ["slopes", 0.5, 0.9, 0.999])
def test_units_do_not_drift_along_a_chain(kind, periods, unit):
    m, value = chain(kind, periods, unit)
    result = necessity(m, solver="highs")
    assert (result.status, result.value) == ("optimal", approx(value, abs=1e-6))


def test_a_plan_that_only_absurd_units_let_pass_is_refused(monkeypatch):
    monkeypatch.setattr(scaling, "_DRIFT", np.inf)
    with pytest.raises(fr.FuzzyRandomError, match="violates 'rows"):
        necessity(chain("slopes", 50)[0], solver="highs")
