"""Backtests and perfect information where constraints span the scenarios. All by hand."""

import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from tests.analysis.test_backtest import backtest
from tests.cases import necessity, profit

SOLVERS = [{}, {"solver": "cbc"}]


def purchases(demands, most=None, names=None):
    """Buy x at about 3 now, and top it up by y at 5 once the demand is known."""
    days = fr.Scenarios(dict.fromkeys(names or range(len(demands)), 1 / len(demands)))
    m = pyo.ConcreteModel()
    m.days, m.demand = days, dict(zip(days, demands, strict=True))
    m.x, m.y = pyo.Var(bounds=(0, 100)), pyo.Var(days, bounds=(0, most))
    m.cost = fr.FuzzyRandomObjective(
        expr=fr.FuzzyRandom(center=3, left=1, right=1) * m.x
        + 5 * fr.per_scenario(days, m.y),
        goal=fr.Goal(worst=1000, best=0),
    )
    m.mean_top_up = pyo.Expression(expr=sum(m.y.values()) / len(days))
    return m


def always(m):
    m.meet = pyo.Constraint(m.days, rule=lambda m, k: m.x + m.y[k] >= m.demand[k])
    return m


def mostly(m, probability):
    demand = fr.FuzzyRandom(m.days, center=m.demand, left=0, right=0)
    m.meet = fr.ChanceConstraint(
        expr=m.x + fr.per_scenario(m.days, m.y) >= demand,
        measure="necessity",
        level=1,
        probability=probability,
    )
    return m


def mean_cost(result):
    return result.statistics().loc[("cost", "mean"), "core_low"]


def foreseen(m, **options):
    return fr.compare(m, **options).loc["perfect information", ("mean", "cost")]


def with_total(m, form):
    m.total = pyo.Var()
    if form == "inside":
        m.define = pyo.Constraint(expr=m.mean_top_up - m.total == 0)
    elif form == "with x":
        m.define = pyo.Constraint(expr=m.total == m.x + m.mean_top_up)
    else:
        m.define = pyo.Constraint(expr=m.total == m.mean_top_up)
    if form == "in steps":
        m.grand = pyo.Var()
        m.again = pyo.Constraint(expr=m.grand == m.x + 2 * m.total)
    if form == "deviations":
        m.above = pyo.Var(m.days, bounds=(0, None))
        m.deviate = pyo.Constraint(
            m.days, rule=lambda m, k: m.above[k] >= m.y[k] - m.total
        )
    return always(m)


@pytest.mark.parametrize("form", ["inside", "with x", "in steps", "deviations"])
@pytest.mark.parametrize(("fresh", "top_up"), [([10, 20], 5), ([100, 120], 100)])
def test_a_total_over_the_scenarios_follows_the_second_stage(form, fresh, top_up):
    plan = necessity(with_total(purchases([10, 50, 90]), form))
    result = backtest(with_total(purchases(fresh), form), plan)
    assert (result.status, result.variables["x"]) == ("feasible", approx(10))
    assert result.variables["total"] == approx(
        top_up + 10 * (form == "with x"), abs=1e-5
    )
    assert mean_cost(result) == approx(30 + 5 * top_up)


def test_a_total_in_an_objective_is_the_same_in_every_scenario():
    m = with_total(purchases([10, 50, 90]), "alone")
    m.x.setub(30)
    m.cost.set_value(m.cost.expr + 2 * m.total)
    assert foreseen(m) == approx(3 * 70 / 3 + 7 * 80 / 3)
    assert mean_cost(backtest(m, {"x": 20})) == approx(60 + 7 * 100 / 3)


@pytest.mark.parametrize("options", SOLVERS)
@pytest.mark.parametrize("too_high", [1, 2, 10])
def test_a_chance_constraint_out_of_reach_holds_as_often_as_it_can(too_high, options):
    m = mostly(purchases([25] * (10 - too_high) + [50] * too_high, most=10), 0.9)
    result = backtest(m, {"x": 20}, **options)
    assert result.status == ("feasible" if too_high == 1 else "infeasible")
    assert result.reliabilities == approx({"meet": 1 - too_high / 10})
    assert mean_cost(result) == approx(60 + 25 * (1 - too_high / 10))


@pytest.mark.parametrize("options", SOLVERS)
def test_a_limit_on_the_mean_shortage_is_missed_by_the_least_amount(options):
    m = purchases([25, 50], most=10)
    m.short = pyo.Var(m.days, bounds=(0, None))
    m.meet = pyo.Constraint(
        m.days, rule=lambda m, k: m.x + m.y[k] + m.short[k] >= m.demand[k]
    )
    m.service = pyo.Constraint(expr=sum(m.short.values()) / 2 <= 4)
    result = backtest(m, {"x": 20}, **options)
    assert result.notes == ("The plan violates 'service'.",)
    assert mean_cost(result) == approx(60 + 5 * (5 + 10) / 2, abs=1e-3)
    assert foreseen(m, **options) == approx(3 * (75 - 8) / 2)


def test_a_nonlinear_link_is_reported_and_holds_under_perfect_information():
    m = always(purchases([25, 50]))
    m.smooth = pyo.Constraint(expr=m.y[0] ** 2 + m.y[1] ** 2 <= 100)
    result = backtest(m, {"x": 20})
    assert result.notes[0] == "The plan violates 'smooth'."
    assert mean_cost(result) == approx(60 + 5 * 35 / 2, abs=1e-3)
    assert foreseen(m) == approx(3 * 75 / 2, abs=1e-3)


@pytest.mark.parametrize(("probability", "served"), [(1, 100), (0.75, 60), (0.5, 30)])
def test_perfect_information_keeps_a_chance_constraint(probability, served):
    m = mostly(purchases([10, 20, 30, 40], most=10), probability)
    assert foreseen(m) == approx(3 * served / 4)


def test_a_scenario_s_constraint_on_the_first_stage_is_foreseen_too():
    m = always(purchases([10, 50, 90]))
    m.y[1].fix(0)
    assert foreseen(m) == approx(150)
    m = always(purchases([10, 50, 90], names="abc"))
    m.room = pyo.Constraint(m.days, rule=lambda m, k: m.x <= (30 if k == "b" else 60))
    assert foreseen(m) == approx((30 + 190 + 330) / 3)


def test_an_index_that_only_looks_like_the_scenarios_holds_in_all():
    m = always(purchases([10, 50, 90]))
    m.resource = pyo.Constraint(range(3), rule=lambda m, i: (i + 1) * m.x <= 90)
    with pytest.warns(UserWarning, match=r"'resource\[0\]'.* hold in every scenario"):
        assert foreseen(m) == approx((30 + 190 + 390) / 3)
    m = always(purchases([10, 50, 90], names="abc"))
    m.resource = pyo.Constraint(range(3), rule=lambda m, i: (i + 1) * m.x <= 90)
    assert foreseen(m) == approx((30 + 190 + 390) / 3)


def reserve(demands, probability=None, has_scenarios=True):
    """Buy a reserve now, and split it between two towns at no cost later."""
    m, days = pyo.ConcreteModel(), fr.Scenarios([1 / len(demands)] * len(demands))
    m.x, m.send = pyo.Var(bounds=(0, 200)), pyo.Var(days, ["a", "b"], bounds=(0, 200))
    m.split = pyo.Constraint(days, rule=lambda m, k: sum(m.send[k, :]) <= m.x)
    demand = fr.FuzzyRandom(days, index=["a", "b"], center=demands, left=0, right=0)
    m.meet = fr.ChanceConstraint(
        ["a", "b"],
        rule=lambda m, town: (
            fr.per_scenario(days, lambda k: m.send[k, town]) >= demand[town]
        ),
        measure="necessity",
        level=1,
        probability=probability or 1,
        joint=True,
    )
    price = fr.FuzzyRandom(*[days] * has_scenarios, center=3, left=1, right=1)
    m.cost = fr.FuzzyRandomObjective(expr=price * m.x, goal=fr.Goal(worst=1000, best=0))
    return m


@pytest.mark.parametrize("has_scenarios", [True, False])
@pytest.mark.parametrize("options", [{}, {"first_stage": ["x"]}])
@pytest.mark.parametrize("probability", [None, 0.9])
def test_a_second_stage_without_a_cost(probability, options, has_scenarios):
    m = reserve([[80, 20], [20, 80], [50, 30]], probability, has_scenarios)
    plan = necessity(m, **options)
    assert (plan.status, plan.variables["x"]) == ("optimal", approx(100))
    assert foreseen(m, **options) == approx(280)
    fresh = reserve(
        [[20, 70], [70, 20], [10, 60], [150, 60]], probability, has_scenarios
    )
    result = backtest(fresh, plan, **options)
    assert result.reliabilities["meet"] == approx(0.75)
    assert result.unserved == (() if probability else (3,))
    assert (result.notes[0] == "The plan violates 'meet'.") == bool(probability)


def test_a_switch_for_each_item_is_no_second_stage():
    m = pyo.ConcreteModel()
    m.x, m.on = pyo.Var([0, 1], bounds=(0, 1)), pyo.Var([0, 1], within=pyo.Binary)
    m.needs = pyo.Constraint([0, 1], rule=lambda m, j: m.x[j] <= m.on[j])
    price = fr.FuzzyRandom(fr.Scenarios([0.5, 0.5]), center=[3, 4], left=1, right=1)
    m.gain = profit(price * sum(m.x.values()), 0, 10)
    with pytest.warns(UserWarning, match=r"'on\[0\]', 'on\[1\]'.*first_stage="):
        assert "perfect information" not in fr.compare(m).index
    assert "perfect information" not in fr.compare(m, first_stage=[m.x, m.on]).index


def test_each_set_of_scenarios_gets_its_second_stage():
    def with_waste(demands, outlets):
        m, weeks = (
            always(purchases(demands)),
            fr.Scenarios([1 / len(outlets)] * len(outlets)),
        )
        m.waste = pyo.Var(weeks, bounds=(0, None))
        m.left = pyo.Constraint(weeks, rule=lambda m, k: m.waste[k] >= m.x - outlets[k])
        m.wasted = fr.FuzzyRandomObjective(
            expr=fr.per_scenario(weeks, m.waste), goal=fr.Goal(worst=100, best=0)
        )
        return m

    x = (plan := necessity(with_waste([10, 50, 90], [5, 30]))).variables["x"]
    result = backtest(with_waste([20, 60], [0, 2, 200]), plan)
    assert result.status == "feasible"
    assert result.scores["wasted"] == approx(1 - (2 * x - 2) / 300, abs=1e-5)


@pytest.mark.parametrize("options", SOLVERS)
@pytest.mark.parametrize("big_m", [1e3, 1e6, 1e9])
@pytest.mark.parametrize("excess", [0.005, 5])
def test_a_big_m_row_that_the_first_stage_leaves_only_binaries(big_m, excess, options):
    m = purchases([20, 70, 70 + excess, 70 + excess])
    m.y.domain = pyo.Binary
    m.ok = pyo.Var(m.days, within=pyo.Binary)
    m.flag = pyo.Constraint(
        m.days,
        rule=lambda m, k: (
            m.demand[k] - m.x <= big_m * (m.y[k] if k < 3 else 1 - m.ok[k])
        ),
    )
    m.either = pyo.Constraint(m.days, rule=lambda m, k: m.y[k] + m.ok[k] == 1)
    assert mean_cost(backtest(m, {"x": 70}, **options)) == approx(210 + 2.5)
    m.x.fix(70)
    assert mean_cost(necessity(m, **options)) == approx(210 + 2.5)
