"""What SCIP is given, and what becomes of its failures."""

import numpy as np
import pyomo.environ as pyo
import pyscipopt
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from pyomo_fuzzyrandom.solvers.clock import Clock, OutOfTimeError
from pyomo_fuzzyrandom.solvers.nlp import scip
from tests.cases import instance, necessity, profit


def mixed(lower, upper):
    m = pyo.ConcreteModel()
    m.x, m.n = (
        pyo.Var(bounds=(lower, upper)),
        pyo.Var(within=pyo.Integers, bounds=(0, 3)),
    )
    return m


@pytest.mark.parametrize(
    "power", [lambda s: s**4, lambda s: s * s * s * s, lambda s: (s**2) ** 2]
)
def test_a_power_of_a_long_sum_is_not_multiplied_out(power):
    m = pyo.ConcreteModel()
    m.x, m.open = pyo.Var(range(60), bounds=(0, 1)), pyo.Var(within=pyo.Binary)
    m.room = pyo.Constraint(expr=power(sum(m.x.values())) <= 1 + 80 * m.open)
    m.f = profit(sum(m.x.values()) - m.open, 0, 4)
    assert necessity(m, time_limit=60).value == approx(0.5, abs=1e-5)


def test_a_power_far_from_zero_keeps_its_digits():
    m = mixed(0, 4000)
    m.near = pyo.Constraint(expr=(m.x - 2000) ** 4 + m.n <= 16)
    m.f = profit(m.x + 0.1 * m.n, 2000, 2004)
    result = necessity(m, certify=True, time_limit=60)
    assert result.status == "optimal"
    assert (m.x.value, m.n.value) == approx((2000 + 13**0.25, 3), abs=1e-4)


@pytest.mark.parametrize("name", ["log10", "tan", "sinh", "cosh", "tanh"])
def test_functions_that_scip_lacks(name):
    m, grid = mixed(0.1, 1.5), np.linspace(0.1, 1.5, 20_001)
    limit = float(getattr(np, name)(0.9)) + 0.2
    m.limit = pyo.Constraint(expr=getattr(pyo, name)(m.x) + 0.1 * m.n <= limit)
    m.f = profit(m.x + 0.3 * m.n, 0, 4)
    best = max(
        grid[getattr(np, name)(grid) + 0.1 * n <= limit].max() + 0.3 * n
        for n in range(4)
    )
    assert necessity(m).value == approx(best / 4, abs=1e-4)


def test_a_varying_power_of_a_negative_number_is_not_called_infeasible():
    m = mixed(-3, -1)
    m.odd = pyo.Constraint(expr=m.x**m.n <= -2)
    m.f = profit(m.x + m.n, -3, 3)
    with pytest.raises(fr.FuzzyRandomError, match="positive base") as caught:
        necessity(m)
    assert not isinstance(caught.value, fr.InfeasibleError)


@pytest.fixture
def failing_scip(monkeypatch):
    class Failing(pyscipopt.Model):
        def optimize(self):
            raise Exception("SCIP: error in LP solver!")

    monkeypatch.setattr(pyscipopt, "Model", Failing)


@pytest.mark.usefixtures("failing_scip")
def test_its_exception_is_a_note_beside_the_plan():
    case = instance("random_10")
    result = necessity(case.model(), certify=True, effort=0.2)
    assert result.status == "locally_optimal"
    assert (
        "SCIP failed (SCIP: error in LP solver!), so there is no proof"
        in result.notes[0]
    )


@pytest.mark.usefixtures("failing_scip")
def test_or_our_error_if_there_is_none():
    m = mixed(0, 9)
    m.ring = pyo.Constraint(expr=m.x**2 + m.n == 7.3)
    m.f = profit(m.x, 0, 4)
    with pytest.raises(
        fr.FuzzyRandomError, match=r"SCIP failed.*may or may not be feasible"
    ):
        necessity(m)


def test_the_time_limit_holds_while_a_model_is_passed(monkeypatch):
    m, rows = mixed(0, 1), []
    m.rows = pyo.Constraint(range(9), rule=lambda m, i: m.x**2 <= i)
    m.f = pyo.Objective(expr=m.x)
    monkeypatch.setattr(scip._Translation, "function", lambda _, row: rows.append(row))
    with pytest.raises(OutOfTimeError):
        scip.maximize(m, Clock.after(0), gap=0, tee=False)
    assert not rows
