"""Duals against finite differences."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from models import farmer
from tests.cases import farm, necessity, price, profit, weather
from tests.oracles import MEASURES, RISKS, random_case


def with_suffix(m):
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def check(m, step=1e-4, rows=None, **options):
    """Each dual lies between the two one-sided differences. Return how many are not 0."""
    options = {"measure": "necessity"} | options
    result = fr.solve(with_suffix(m), **options)
    duals = dict(m.dual.items())
    assert len(duals) == len(
        list(m.component_data_objects(pyo.Constraint, active=True))
    )
    assert result.duals == {row.name: dual for row, dual in duals.items() if dual}
    m.del_component("dual")
    for variable in m.component_data_objects(pyo.Var):
        if variable.is_integer():
            variable.fix()
    for row in rows or duals:
        original, (lower, body, upper) = row.expr, row.to_bounded_expression()
        size, slopes = step * max(abs(row.lb or 0), abs(row.ub or 0)) or step, []
        for change in (size, -size):
            row.set_value((lower, body - change, upper))
            moved = fr.solve(m, **options, gap=0.1)  # only its plan matters
            slopes.append((moved.value - result.value) / change)
        row.set_value(original)
        room = 2e-3 * abs(duals[row]) + 1e-7 / size
        assert min(slopes) - room <= duals[row] <= max(slopes) + room, row.name
    return len(result.duals)


@pytest.mark.parametrize("measure", MEASURES)
def test_the_crop_plan(crop, measure):
    assert check(crop, measure=measure)


@pytest.mark.parametrize("risk", RISKS[:-1], ids=str)
def test_under_an_attitude(crop, risk):
    crop.cost.set_value(crop.cost.body <= 21_000)
    assert check(crop, rows=[crop.cost], risk=risk, effort=0.3)


@pytest.mark.parametrize(
    "kind", [{}, {"shape": "round"}, {"integers": 1, "top": 5.0}], ids=str
)
def test_a_seeded_problem_with_a_floor(kind):
    case = random_case(1, size=3, width=2, **kind)
    case.center = np.abs(case.center) * np.where(case.maximize, 1, -1)[:, None, None]
    case.b /= 3
    assert check(case.model(), at_least={"f[0]": 0.1})


@pytest.mark.parametrize("unit", [1e-5, 1, 1e9])
def test_an_equation_a_lower_limit_and_their_units(unit):
    m = farm()
    m.land.set_value(unit * sum(m.area.values()) == unit)
    m.millet = pyo.Constraint(expr=m.area["millet"] / unit >= 0.1 / unit)
    assert check(m) == 2


def test_nonlinear_rows_and_terms():
    m = pyo.ConcreteModel()
    m.area = pyo.Var(["wheat", "millet"], bounds=(0, None))
    m.disc = pyo.Constraint(expr=-sum(x**2 for x in m.area.values()) >= -4)
    m.root = pyo.Constraint(expr=pyo.sqrt(m.area["wheat"] + 1) <= 1.5)
    m.profit = profit(price() @ m.area - m.area["millet"] ** 2, -5, 25)
    assert check(m) == 2


def test_two_stages_and_a_chance_constraint():
    m = farmer.build_model(farmer.random_years(30))
    assert check(m, rows=[m.land, m.feed[0, "wheat"]]) > 30
    m = farm(center=[[10, 8], [7, 8]])
    m.risky = fr.FuzzyRandomConstraint(
        expr=price() @ m.area, goal=fr.Goal(worst=9, best=5), at_least=1
    )
    assert check(m, risk={m.risky: fr.Chance(degree=0.5)})


def test_nothing_is_worth_anything_where_the_value_is_flat():
    for m, risk in [(farm(center=50), None), (farm(), fr.WorstCase())]:
        assert necessity(with_suffix(m), risk=risk).duals == {}
        assert m.dual[m.land] == 0


def test_the_report_ranks_limits_whatever_their_units(crop):
    result = necessity(with_suffix(crop))
    crop.cost.set_value(1e-6 * crop.cost.body <= 1e-6 * crop.cost.upper)
    assert list(necessity(crop).duals) == list(result.duals)
    first, dual = next(iter(result.duals.items()))
    assert np.allclose(result.to_frame("duals").loc[first], dual)
    goal = result.goals["profit"]
    worth = f"{first} {dual * (goal.best - goal.worst):+.5g} in profit"
    assert (
        worth in " ".join(str(result).split()).partition("Limits that matter most")[2]
    )


def test_through_the_factory_and_after_a_stop():
    m, solver = with_suffix(farm()), pyo.SolverFactory("fuzzyrandom")
    results = solver.solve(m, measure="necessity", load_solutions=False)
    assert not m.dual
    m.solutions.load_from(results)
    assert m.dual[m.land] == approx(0.6 * 46 / 25)
    assert "no duals" in necessity(m, time_limit=0).notes[-1]
    assert not m.dual


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("sign", [1, -1])
def test_the_row_that_limits_a_factor_of_either_sign(measure, sign):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(-5, 5))
    m.cap = pyo.Constraint(expr=sign * m.x <= 2)
    gain = fr.FuzzyRandom(weather(), center=[3 * sign, 4 * sign], left=1, right=2)
    m.f = profit(gain * m.x, 0, 20)
    assert check(m, measure=measure) == 1


def test_the_row_that_limits_a_member_of_an_ordered_set():
    m = farm()
    m.land.set_value(m.land.body <= 1)
    m.one_crop = pyo.SOSConstraint(var=m.area, sos=1)
    assert check(m) == 1


@pytest.mark.parametrize("measure", MEASURES)
def test_reduced_costs_are_the_slopes_by_the_bounds(crop, measure):
    crop.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    crop.slack = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    crop.slack[crop.cost] = crop.rc[crop.cost] = 7  # from an earlier solve
    areas, step = list(crop.area.values()), 0.01
    areas[-1].setub(120)
    value = fr.solve(crop, measure=measure).value
    costs = [crop.rc[area] for area in areas]
    assert (len(crop.rc), len(crop.slack)) == (5, 0)
    assert min(costs) < 0 < costs[-1]
    for area, cost in zip(areas, costs, strict=True):
        area.bounds = area.lb + step, area.ub and area.ub + step
        moved = fr.solve(crop, measure=measure, load_solutions=False).value
        area.bounds = area.lb - step, area.ub and area.ub - step
        assert cost == approx((moved - value) / step, rel=2e-3, abs=1e-8)


def test_a_split_factor_leaves_the_reduced_cost_to_its_variable():
    m = pyo.ConcreteModel()
    m.x, m.rc = pyo.Var(bounds=(-5, 2)), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.profit = profit(fr.FuzzyRandom(center=3, left=1, right=1) * m.x, 0, 10)
    slope = 4 * 10 / (10 + 2) ** 2  # of 4 x / (10 + x)
    solver = pyo.SolverFactory("fuzzyrandom", measure="possibility")
    m.solutions.load_from(solver.solve(m, suffixes=["rc"], load_solutions=False))
    assert m.rc[m.x] == approx(slope)


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_ipopt_gives_reduced_costs(sense):
    m = pyo.ConcreteModel()
    m.x, m.rc = pyo.Var(bounds=(1, 2)), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.cost = pyo.Objective(expr=m.x**2, sense=sense)
    pyo.SolverFactory("fuzzyrandom.ipopt").solve(m)
    assert m.rc[m.x] == approx(2 * m.x.value, rel=1e-5)
