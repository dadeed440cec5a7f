"""Integer variables together with nonlinear rows."""

import sys
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo import gdp
from pyomo.contrib.mindtpy.tests.eight_process_problem import EightProcessFlowsheet
from pytest import approx

import pyomo_fuzzyrandom as fr
from pyomo_fuzzyrandom.solvers.nlp import scip
from tests.cases import land, necessity, price, profit, shop, values, weather
from tests.oracles import MEASURES, plan_of, random_case


def within_a_disc(seed):
    case = random_case(seed, width=0.6, top=4.0, integers=1)
    m = case.model()
    m.disc = pyo.Constraint(expr=(m.x[0] - 1.5) ** 2 + (m.x[1] - 1.5) ** 2 <= 2)
    plans = case.grid(2001)
    return m, case, plans[((plans - 1.5) ** 2).sum(axis=1) <= 2]


@pytest.mark.parametrize("seed", range(4))
def test_against_enumeration(seed):
    (m, case, plans), measure = within_a_disc(seed), MEASURES[seed % 2]
    result = fr.solve(m, measure=measure)
    best = case.expectations(plans, measure).min(axis=1).max()
    assert (result.status, result.solver) == ("optimal", "scip")
    assert result.value >= best - 1e-4
    assert result.bound >= best - 1e-6
    assert m.x[0].value % 1 == 0
    assert ((plan_of(result) - 1.5) ** 2).sum() <= 2 + 1e-6


def test_pyomos_eight_processes():
    """Duran's example 3, whose known optimum is 68.0097."""
    m = EightProcessFlowsheet(convex=True)
    m.cost = fr.FuzzyRandomObjective(
        expr=m.objective.expr, goal=fr.Goal(worst=100, best=0)
    )
    result = necessity(m)
    assert (result.status, result.value) == ("optimal", approx(0.319903, abs=1e-4))


def test_a_disjunction_after_big_m():
    m = pyo.ConcreteModel()
    m.feed, m.made, m.rent = (pyo.Var(bounds=(0, 3)) for _ in range(3))
    m.unit = gdp.Disjunction(
        expr=[
            [pyo.exp(m.made) - 1 <= m.feed, m.rent == 1],
            [pyo.exp(m.made / 1.5) - 1 <= m.feed, m.rent == 3],
        ]
    )
    pyo.TransformationFactory("gdp.bigm").apply_to(m)
    price = fr.FuzzyRandom(weather(), center=[4, 3], left=0.5, right=0.5)
    m.f = profit(price * m.made - m.feed - m.rent, 0, 5)
    feed = np.linspace(0, 3, 3001)[:, None]
    made, rent = np.log1p(feed) * [1, 1.5], np.array([1, 3])
    best = sum(
        p * ((c * made - feed - rent) / (5 + 0.5 * made)).clip(0, 1)
        for p, c in [(0.6, 4), (0.4, 3)]
    ).max()
    result = necessity(m)
    assert (result.status, result.value) == ("optimal", approx(best, abs=1e-4))


def test_the_users_own_solver_proves_nothing():
    class Enumeration:
        """A MINLP solver, made of Ipopt."""

        def solve(self, model, **keywords):
            ipopt, found = pyo.SolverFactory("fuzzyrandom.ipopt"), []
            (whole,) = (
                v for v in model.component_data_objects(pyo.Var) if v.is_integer()
            )
            (objective,) = model.component_data_objects(pyo.Objective, active=True)
            for value in range(3):
                whole.fix(value)
                if pyo.check_optimal_termination(ipopt.solve(model)):
                    found.append((objective.sense * pyo.value(objective), value))
            whole.fix(min(found)[1])
            results = ipopt.solve(model, load_solutions=False)
            whole.unfix()
            return results

    m, case, plans = within_a_disc(1)
    result = necessity(m, solver=Enumeration(), effort=0.2)
    assert (result.status, result.solver) == ("locally_optimal", "Enumeration")
    assert (
        result.value >= case.expectations(plans, "necessity").min(axis=1).max() - 1e-4
    )


def test_without_scip_the_error_gives_the_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    m, *_ = within_a_disc(0)
    with pytest.raises(fr.FuzzyRandomError, match=r"'disc'.*pip install.*\[global\]"):
        necessity(m)
    assert set(values(m).values()) == {None}


def test_no_whole_point_is_infeasible():
    m, *_ = within_a_disc(0)
    m.disc.set_value((m.x[0] - 1.5) ** 2 + (m.x[1] - 1.5) ** 2 <= 0.1)
    with pytest.raises(fr.InfeasibleError, match="'disc'"):
        necessity(m)


def test_ctrl_c_keeps_the_plan_that_scip_holds(monkeypatch):
    m, maximize, calls = land(), scip.maximize, []
    m.area.domain = pyo.Binary
    m.area.set_values({"wheat": 0, "millet": 1})
    m.curve = pyo.Constraint(expr=pyo.exp(m.area["wheat"]) <= 3)
    m.profit = profit(price(center=[[9, 7], [9, 7]], left=0, right=0) @ m.area)

    def interrupted_after_a_first_plan(*arguments, **keywords):
        calls.append(proof := maximize(*arguments, **keywords))
        return replace(proof, status="userinterrupt") if len(calls) > 1 else proof

    monkeypatch.setattr(scip, "maximize", interrupted_after_a_first_plan)
    result = necessity(m)
    assert result.value == approx(0.75)
    assert "Ctrl-C" in result.notes[0]


def test_rounding_in_a_term_that_is_zero_breaks_no_row():
    demand = [40, 80, 120]
    days = fr.Scenarios([1 / 3] * 3)
    m = shop(days, demand, pyo.Integers)
    ten = fr.FuzzyRandom(days, center=10, left=2, right=1)
    sales = fr.per_scenario(days, lambda k: ten * m.sell[k] - m.sell[k] ** 2 / 1000)
    m.f = profit(sales - 6 * m.buy, 100, 400)
    buy = np.arange(201)[:, None]
    sold = np.minimum(buy, demand)
    degrees = (10 * sold - sold**2 / 1000 - 6 * buy - 100) / (300 + 2 * sold)
    assert necessity(m).value == approx(degrees.clip(0, 1).mean(axis=1).max())
