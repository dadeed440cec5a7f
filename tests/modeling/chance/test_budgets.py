"""A budget of uncertainty in chance constraints, against the enumerated deviations."""

import pickle

import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from tests.budgets import Budgeted, suppliers
from tests.cases import necessity
from tests.levels import by_highs
from tests.reading.arrays.test_budgets import seeded


def limited(case, level, probability, limit=30):
    m = case.constraints()
    total = case.expression(m)
    m.fits = fr.ChanceConstraint(
        expr=total <= limit if case.sign > 0 else total >= -limit,
        measure="necessity",
        level=level,
        probability=probability,
    )
    return m


@pytest.mark.parametrize("probability", [1, 0.55])
@pytest.mark.parametrize("seed", range(14))
def test_the_rows_agree_with_the_enumerated_deviations(seed, probability):
    case, level = seeded(seed), (0.4, 1)[seed % 2]
    best, m = (
        case.most_within(30, level, probability),
        limited(case, level, probability),
    )
    m.gain = pyo.Objective(expr=case.gain(m), sense=pyo.maximize)
    assert by_highs(m) == approx(best, abs=1e-5)
    holds = case.worst_costs(m, level) <= 30 + 1e-5
    assert (m.fits.to_frame().iloc[0] >= level).tolist() == holds.tolist()
    m.del_component(m.gain)
    m.gain = fr.FuzzyRandomObjective(expr=case.gain(m), sense=pyo.maximize)
    result = fr.solve(m, measure="expected value", gap=1e-7)
    assert (result.status, result.value) == ("optimal", approx(best, abs=1e-5))
    assert not [name for name in result.variables if "budget" in name]
    result.load(fresh := m.clone())
    for variable in fresh.fits.component_data_objects(pyo.Var):
        variable.value = None
    assert fr.evaluate(fresh, measure="expected value").status == "feasible"


def capped(budget, **settings):
    m = suppliers()
    m.del_component(m.cost)
    m.cap = pyo.Var()
    price = m.price.with_budget(m.budget if budget is None else budget)
    settings = {"measure": "necessity", "level": 1} | settings
    m.fits = fr.ChanceConstraint(expr=price @ m.buy <= m.cap, **settings)
    m.lowest = fr.FuzzyRandomObjective(expr=m.cap)
    return m


@pytest.mark.parametrize(
    "copied", [lambda m: m.clone(), lambda m: pickle.loads(pickle.dumps(m))]
)
def test_a_param_sweeps_the_rows_of_a_copy(copied):
    m = copied(capped(None))
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    for m.budget in (0, 1.5, 12):
        result = fr.solve(m, measure="expected value")
        assert result.value == approx(10_000 + 200 * min(m.budget.value, 10))
        assert result.duals.keys() == {"need", "fits"}
    m.budget = -1
    with pytest.raises(fr.FuzzyRandomError, match=r"In 'fits'.*is -1"):
        fr.solve(m, measure="expected value")


@pytest.mark.parametrize("measure", ["possibility", "credibility", "expected interval"])
def test_a_measure_that_rewards_a_spread_is_refused(measure):
    with pytest.raises(fr.FuzzyRandomError, match=f"In 'fits'.*not under {measure}"):
        capped(2, measure=measure, level=0.5)
    assert capped(10, measure=measure, level=0.5).fits.component("budget") is None


def test_credibility_is_checked_when_its_level_changes():
    m = suppliers()
    m.level, m.cap = pyo.Param(initialize=0.75, mutable=True), pyo.Var()
    m.fits = fr.ChanceConstraint(
        expr=m.cost.expr <= m.cap, measure="credibility", level=m.level
    )
    m.cost.expr = m.cap
    assert necessity(m, level=0).value == approx(10_200)
    m.level = 0.4
    with pytest.raises(fr.FuzzyRandomError, match=r"not under credibility at 0\.4"):
        necessity(m, level=0)


def test_vague_constants_need_no_variables_and_keep_the_quantile():
    m, days = pyo.ConcreteModel(), fr.Scenarios([0.5, 0.3, 0.2])
    centers = [[10] * 3, [20] * 3, [30] * 3]
    demand = fr.FuzzyRandom(
        days, index=["a", "b", "c"], center=centers, left=1, right=[[1, 2, 4]] * 3
    )
    m.supply, demand = pyo.Var(), demand.with_budget(1.5)
    m.covers = fr.ChanceConstraint(
        expr=m.supply >= sum(demand[i] for i in demand),
        measure="necessity",
        level=1,
        probability=0.8,
    )
    assert [row.lb for row in m.covers.component_data_objects(pyo.Constraint)] == [65]


def test_scenarios_with_the_same_spreads_share_their_variables():
    m = limited(Budgeted(0, 1, scenarios=20, shares_spreads=True), 1, 0.9)
    assert len(m.fits.budget) <= 5


def test_a_backtest_counts_it_by_the_definition():
    m = capped(2)
    plan = {v.name: 10 for v in m.buy.values()}
    for cap, share in [(10_400, 1), (10_390, 0)]:
        test = fr.backtest(m, plan | {"cap": cap}, measure="expected value")
        assert test.reliabilities == {"fits": share}


def test_its_variables_reach_no_table_and_no_error():
    m = capped(2)
    table = fr.near_optimal(m, [m.cap, m.fits], measure="expected value")
    assert list(table.index) == ["cap"]
    m.cap.setub(10_100)
    with pytest.raises(fr.InfeasibleError, match="bounds or domains of") as error:
        fr.solve(m, measure="expected value")
    assert "fits" not in str(error.value).partition("bounds or domains")[2]
