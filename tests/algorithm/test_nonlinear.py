import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo import dae
from pytest import approx

import pyomo_fuzzyrandom as fr
from tests.cases import farm, necessity, price, values
from tests.oracles import MEASURES, plan_of, random_case


@pytest.mark.parametrize("seed", range(6))
def test_a_disc_is_never_beaten_by_a_grid(seed):
    case = random_case(seed, width=0.5, shape=["linear", "round"][seed // 4])
    measure = MEASURES[seed % 2]
    m = case.model()
    m.disc = pyo.Constraint(expr=(m.x[0] - 0.4) ** 2 + (m.x[1] - 0.4) ** 2 <= 0.09)
    result, plans = fr.solve(m, measure=measure, effort=0.3), case.grid(200)
    inside = plans[((plans - 0.4) ** 2).sum(axis=1) <= 0.09]
    assert ((plan_of(result) - 0.4) ** 2).sum() <= 0.09 + 1e-8
    assert result.value >= case.expectations(inside, measure).min(axis=1).max() - 1e-6
    assert (result.status, result.solver) == ("locally_optimal", "ipopt")


def disc(radius=1.0):
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], within=pyo.NonNegativeReals)
    m.disc = pyo.Constraint(expr=m.x[0] ** 2 + m.x[1] ** 2 <= radius**2)
    m.f = fr.FuzzyRandomObjective(
        [0, 1], rule=lambda m, i: 2 * m.x[i] + m.x[1 - i], sense=pyo.maximize
    )
    return m


@pytest.mark.parametrize("radius", [1e-3, 1, 1e4])
def test_step_1_respects_the_disc(radius):
    result = necessity(disc(radius))
    goal = result.goals["f[0]"]
    assert (goal.worst, goal.best) == approx(
        radius * np.array([4, 5]) / 5**0.5, rel=1e-5
    )
    assert plan_of(result) == approx([radius * 0.5**0.5] * 2, rel=1e-5)


def test_certify_covers_nonlinear_constraints():
    assert necessity(disc(), certify=True).status == "optimal"


def test_a_tie_beside_a_curve_is_broken():
    m = disc()
    m.x.setub(0.8)
    m.f[0].expr, m.f[1].expr = m.x[0], m.x[1]
    assert [goal.worst for goal in necessity(m).goals.values()] == approx(
        [0.6, 0.6], abs=1e-5
    )


@pytest.mark.parametrize(
    ("spoil", "options", "error", "message"),
    [
        (lambda m: m.x.setlb(0.9), {}, fr.InfeasibleError, "'disc'"),
        (
            lambda m: m.disc.set_value(m.x[0] ** 2 <= 1),
            {},
            fr.UnboundedError,
            r"'f\[0\]'",
        ),
        (
            lambda m: None,
            {"solver": "highs"},
            fr.FuzzyRandomError,
            "HiGHS cannot honour",
        ),
    ],
)
def test_refusals(spoil, options, error, message):
    spoil(m := disc())
    with pytest.raises(error, match=message):
        necessity(m, **options)
    assert set(values(m).values()) == {None}


def test_a_nonlinear_cost_through_a_variable_of_its_own():
    m = pyo.ConcreteModel()
    m.x, m.wear = pyo.Var(bounds=(0, 10)), pyo.Var()
    m.wearing = pyo.Constraint(expr=m.wear == pyo.exp(m.x))
    gain = price(center=10, left=0)["wheat"] * m.x - m.wear
    m.f = fr.FuzzyRandomObjective(
        expr=gain, sense=pyo.maximize, goal=fr.Goal(worst=0, best=20)
    )
    assert necessity(m).value == approx((10 * np.log(10) - 10) / 20, abs=1e-7)


def farm_with(*rules):
    m = farm()
    m.more = pyo.ConstraintList()
    for rule in rules:
        m.more.add(rule(*m.area.values()))
    return m


@pytest.mark.parametrize(
    "rules",
    [
        [lambda a, b: a - b >= 0.1, lambda a, b: pyo.log(a - b) >= -2],
        [lambda a, b: pyo.log(a - b - 0.9) >= -5],
        [lambda a, b: pyo.sqrt(a - 0.5) >= 0.1],
        [lambda a, b: (a - 0.99) ** 1.5 >= 1e-4],
        [lambda a, b: pyo.sqrt(a * a - 0.81) >= 0.1],
        [lambda a, b: pyo.sqrt(b) <= 0.5],
    ],
)
def test_rows_that_are_undefined_at_the_obvious_starts(rules):
    result = necessity(farm_with(*rules))
    assert (result.status, result.value) == ("locally_optimal", approx(0.48, abs=1e-6))


def test_the_users_start_comes_first():
    """The row holds only near 0.9, and is flat everywhere else."""
    m = farm_with(lambda a, b: pyo.exp(-1e5 * (a - 0.9) ** 2) >= 0.5)
    m.area["wheat"].value = 0.9
    assert necessity(m).variables["area[wheat]"] == approx(0.9026, abs=1e-4)


def test_optimal_control():
    """Jacobson and Lele's problem, in which the cost is a free state."""
    m = pyo.ConcreteModel()
    m.t = dae.ContinuousSet(bounds=(0, 1))
    m.p, m.v, m.cost, m.u = (pyo.Var(m.t) for _ in range(4))
    m.dp, m.dv, m.rate = (dae.DerivativeVar(state) for state in (m.p, m.v, m.cost))
    m.moves = pyo.Constraint(m.t, rule=lambda m, t: m.dp[t] == m.v[t])
    m.speeds = pyo.Constraint(m.t, rule=lambda m, t: m.dv[t] == m.u[t] - m.v[t])
    m.costs = pyo.Constraint(
        m.t,
        rule=lambda m, t: m.rate[t] == m.p[t] ** 2 + m.v[t] ** 2 + 0.005 * m.u[t] ** 2,
    )
    m.limit = pyo.Constraint(m.t, rule=lambda m, t: m.v[t] <= 8 * (t - 0.5) ** 2 - 0.5)
    for state, start in [(m.p, 0), (m.v, -1), (m.cost, 0)]:
        state[0].fix(start)
    collocation = pyo.TransformationFactory("dae.collocation")
    collocation.apply_to(m, nfe=4, ncp=3)
    collocation.reduce_collocation_points(m, var=m.u, ncp=1, contset=m.t)
    plain = m.clone()
    plain.objective = pyo.Objective(expr=plain.cost[1])
    pyo.assert_optimal_termination(pyo.SolverFactory("fuzzyrandom.ipopt").solve(plain))
    m.f = fr.FuzzyRandomObjective(expr=m.cost[1], goal=fr.Goal(worst=1, best=0))
    assert necessity(m).value == approx(1 - plain.cost[1].value, abs=1e-6)


@pytest.mark.parametrize(
    ("rules", "options", "message"),
    [
        (
            [lambda a, b: a * b == 0.09, lambda a, b: a * a + b * b == 0.82],
            {},
            "too few degrees of freedom",
        ),
        ([lambda a, b: a * b == 0.09], {"max_iter": 1}, "number of iterations"),
        ([lambda a, b: pyo.log(-1 - a * b) >= 0], {}, "invalid number"),
    ],
)
def test_a_failure_is_not_infeasibility(rules, options, message):
    m = farm_with(*rules)
    with pytest.raises(fr.FuzzyRandomError, match=message) as error:
        necessity(m, solver_options=options)
    assert not isinstance(error.value, fr.InfeasibleError)
    factory = pyo.SolverFactory("fuzzyrandom")
    solver = factory.solve(m, measure="necessity", solver_options=options).solver
    assert solver.termination_condition == pyo.TerminationCondition.solverFailure
    assert message in solver.message


@pytest.mark.parametrize("goal", [(6, 10), (9.9, 10)])
def test_a_failure_after_the_first_plan_is_no_local_optimum(goal):
    m = farm_with(lambda a, b: a * a + b * b <= 0.82)
    m.profit.goal = fr.Goal(worst=goal[0], best=goal[1])
    m.area.set_values({"wheat": 0.5, "millet": 0.5})
    results = pyo.SolverFactory("fuzzyrandom").solve(
        m, measure="necessity", solver_options={"max_iter": 1}
    )
    assert results.result.status == "feasible"
    assert not pyo.check_optimal_termination(results)
    assert "number of iterations" in results.solver.message
    assert "out of reach" not in results.solver.message


# Each asks for 0.75 of wheat, and has a singularity at 0.5.
STEEP = [
    lambda a, b: pyo.log(4 * (a - 0.5)) >= 0,
    lambda a, b: (2 * (a - b)) ** 0.3 >= 1,
    lambda a, b: 1 / pyo.sqrt(a - b) <= 2**0.5,
]


@pytest.mark.parametrize("rule", STEEP)
@pytest.mark.parametrize("distance", [1e-3, 1e-8, 1e-14])
def test_a_singularity_excuses_no_broken_row(rule, distance):
    m = farm_with(rule)
    for wheat, status in [(0.5 + distance, "infeasible"), (0.75 - 1e-10, "feasible")]:
        m.area.set_values({"wheat": wheat, "millet": 1 - wheat})
        assert fr.evaluate(m, measure="necessity").status == status


@pytest.mark.parametrize("rule", STEEP)
def test_no_plan_ends_at_a_singularity(rule):
    m = farm_with(rule)
    m.profit.expr = price(center=[[0, 30], [0, 30]]) @ m.area
    assert necessity(m).variables["area[wheat]"] == approx(0.75, abs=1e-6)


@pytest.mark.parametrize("certify", [False, True])
@pytest.mark.parametrize("bounds", [(0, 200), (0, 800), (-800, 800)])
@pytest.mark.parametrize("curve", [pyo.tanh, lambda x: 2 / (1 + pyo.exp(-2 * x)) - 1])
def test_a_saturating_curve_on_a_wide_range(curve, bounds, certify):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=bounds), pyo.Var(bounds=(0, None))
    m.saturates = pyo.Constraint(expr=m.y <= 5 * curve(m.x))
    m.gain = fr.FuzzyRandomObjective(
        expr=m.y - 0.01 * m.x, sense=pyo.maximize, goal=fr.Goal(worst=0, best=10)
    )
    x = np.arccosh(500**0.5)
    result = fr.solve(m, measure="necessity", certify=certify, time_limit=20)
    assert result.value == approx((5 * np.tanh(x) - 0.01 * x) / 10, abs=1e-6)
    m.x.value, m.y.value = bounds[1], 5
    assert fr.evaluate(m, measure="necessity").status == "feasible"
