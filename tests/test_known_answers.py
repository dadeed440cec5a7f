"""Cases from the literature, each with its source."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from models.crop_planning import COST, DATA, PAPER_PLANS, build_model
from tests.cases import farm, instance, profit, troubles
from tests.oracles import MEASURES, plan_of


class TestCropPlan:
    """Katagiri, Kato and Uno (2017), section 8.1. SCIP proves the optima."""

    @pytest.mark.parametrize("solver", ["ipopt", "highs"])
    @pytest.mark.parametrize(
        ("paper_goals", "measure", "value", "plan"),
        [
            (True, "possibility", 0.569662, [0, 290.97, 0, 0, 209.03]),
            (True, "necessity", 0.467676, [0, 130.43, 0, 226.12, 143.45]),
            (False, "possibility", 0.566267, [0, 292.75, 0, 0, 207.25]),
            (False, "necessity", 0.464315, [0, 130.43, 0, 228.51, 141.06]),
        ],
    )
    def test_optimum(self, paper_goals, measure, value, plan, solver):
        m = build_model(paper_goals)
        result = fr.solve(m, measure=measure, solver=solver)
        assert result.expectations == approx({"profit": value, "time": value}, abs=1e-6)
        assert [m.area[crop].value for crop in COST] == approx(plan, abs=0.01)
        assert (result.solver, troubles(result)) == (solver, ())

    @pytest.mark.parametrize(
        ("measure", "expected"),
        [("possibility", [0.56926, 0.56927]), ("necessity", [0.46678, 0.46682])],
    )
    def test_the_papers_plans_are_feasible_but_not_optimal(
        self, crop, measure, expected
    ):
        crop.area.set_values(dict(zip(COST, PAPER_PLANS[measure], strict=True)))
        result = fr.evaluate(crop, measure=measure)
        assert list(result.expectations.values()) == approx(expected, abs=1e-5)
        assert result.status == "feasible"
        assert result.value < fr.solve(crop, measure=measure).value - 1e-4

    def test_goals_from_steps_1_and_2(self):
        goals = fr.solve(build_model(), measure="necessity").goals
        assert (goals["profit"].worst, goals["profit"].best) == approx(
            (19554.90, 57445.49), abs=0.005
        )
        assert (goals["time"].worst, goals["time"].best) == approx(
            (63438.03, 20447.14), abs=0.005
        )
        assert goals["profit"].source == "payoff"

    def test_the_printed_profit_goal_uses_the_working_times_probabilities(self):
        import pandas as pd

        table = pd.read_csv(DATA / "profit.csv")
        table["probability"] = np.repeat([0.5, 0.2, 0.16, 0.08, 0.06], 5)
        m = build_model()
        m.profit.expr = fr.read_table(table) @ m.area
        goal = fr.solve(m, measure="necessity").goals["profit"]
        assert (goal.worst, goal.best) == approx((19396.41, 57026.56), abs=0.005)


@pytest.mark.parametrize(
    ("measure", "wheat", "millet"),
    [("possibility", 0.6, 0.4), ("necessity", 0.48, 0.32)],
)
def test_giving_a_scenario_up(measure, wheat, millet):
    m = farm()
    result = fr.solve(m, measure=measure)
    assert (result.value, result.degrees["profit"]["dry"]) == approx((wheat, 0))
    assert result.variables == approx({"area[wheat]": 1, "area[millet]": 0})
    m.area.set_values({"wheat": 0, "millet": 1})
    assert fr.evaluate(m, measure=measure).value == approx(millet)
    m.area.set_values({"wheat": 0.5, "millet": 0.5})
    assert fr.evaluate(m, measure="necessity").value == 0


@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
@pytest.mark.parametrize("rho", [0, 1e-6])
def test_strong_pareto_optimality(domain, rho):
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1, 2], within=domain, bounds={1: (0, 1), 2: (0, 8)})
    m.first, m.second = profit(m.x[1], 0, 10), profit(m.x[2], 0, 10)
    result = fr.solve(m, measure="necessity", rho=rho)
    assert plan_of(result) == approx([1, 8])
    assert (result.value, result.status) == (approx(0.1), "optimal")


@pytest.mark.parametrize("measure", MEASURES)
def test_zimmermann_1978(measure):
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1, 2], within=pyo.NonNegativeReals)
    m.rows = pyo.ConstraintList()
    for a, b, limit in [(-1, 3, 21), (1, 3, 27), (4, 3, 45), (3, 1, 30)]:
        m.rows.add(a * m.x[1] + b * m.x[2] <= limit)
    m.trade = fr.FuzzyRandomObjective(expr=-m.x[1] + 2 * m.x[2], sense=pyo.maximize)
    m.profit = fr.FuzzyRandomObjective(expr=2 * m.x[1] + m.x[2], sense=pyo.maximize)
    result = fr.solve(m, measure=measure)
    assert [end for g in result.goals.values() for end in (g.worst, g.best)] == approx(
        [-3, 14, 7, 21]
    )
    assert (result.value, result.status) == (approx(23 / 31), "optimal")
    assert plan_of(result) == approx([156 / 31, 227 / 31])


@pytest.mark.parametrize("call", [fr.solve, fr.evaluate])
@pytest.mark.parametrize(
    ("sense", "worst", "best", "expected"),
    [
        (pyo.maximize, 0, 1.8, [0.7777778, 0.3846154]),
        (pyo.minimize, 2.2, 1.8, [1, 0.5454545]),
    ],
)
def test_tutorial_of_the_r_package_fuzzynumbers(call, sense, worst, best, expected):
    m = pyo.ConcreteModel()
    m.x = pyo.Var()
    m.x.fix(1)
    triangle = fr.FuzzyRandom(fr.Scenarios([1]), low=0.2, center=1, high=2.8)
    m.f = fr.FuzzyRandomObjective(
        expr=triangle * m.x, sense=sense, goal=fr.Goal(worst=worst, best=best)
    )
    assert [call(m, measure=measure).value for measure in MEASURES] == approx(
        expected, abs=1e-7
    )


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize(
    "name", ["random_10", "random_60", "planning_10", "planning_50"]
)
def test_best_known_values(name, measure):
    case = instance(name)
    result = fr.solve(case.model(), measure=measure)
    assert result.value == approx(case.known[measure], abs=1e-5)
    assert result.value == approx(
        case.expectations(plan_of(result)[None], measure).min(), abs=1e-12
    )
    assert result.bound >= case.known[measure]
    assert (result.solver, troubles(result)) == ("ipopt", ())
