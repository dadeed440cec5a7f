"""No result depends on the units of the variables, the rows or the objectives."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from tests.cases import necessity, profit, weather
from tests.oracles import MEASURES, random_case, rescaled


def small_minimums(m, case, units, rng):
    for j in range(case.integers, len(units)):
        m.rows.add(m.x[j] >= 10 ** -rng.uniform(7, 12) * units[j])


def loose_caps(m, case, units, rng):
    for j in range(case.integers, len(units)):
        m.rows.add(m.x[j] <= m.x[j].ub)
        m.x[j].setub(10 ** rng.uniform(4, 12) * units[j])
    m.rows.add(sum(x / u for x, u in zip(m.x.values(), units, strict=True)) <= 1e9)


def a_total_of_no_cost(m, case, units, rng):
    m.total = pyo.Var(within=pyo.NonNegativeReals)
    m.rows.add(m.total == sum(m.x[j] * (units[-1] / u) for j, u in enumerate(units)))
    m.rows.add(m.total >= 1e-9 * units[-1])


ADDITIONS = [
    [],
    [small_minimums],
    [loose_caps],
    [small_minimums, loose_caps],
    [a_total_of_no_cost],
]


@pytest.mark.parametrize("seed", range(40))
def test_variables_rows_and_objectives_rescaled_apart(seed):
    rng, measure = np.random.default_rng(seed), MEASURES[seed % 2]
    size, objectives, scenarios = rng.integers([2, 2, 1], [7, 4, 4]).tolist()
    integers = size // 2 if seed % 4 == 3 else 0
    case = random_case(seed, size, objectives, scenarios, 1.5, 5.0, integers=integers)
    case.center[1], case.maximize[1] = case.center[0] + 0.1, not case.maximize[0]
    case = replace(case, worst=None, best=None)
    expected = fr.solve(case.model(), measure=measure, solver="highs")
    if seed % 3:
        ends = np.array([(g.worst, g.best) for g in expected.goals.values()])
        case = replace(case, worst=ends[:, 0], best=ends[:, 1])
    units, rows, goals = (10 ** rng.uniform(-6, 12, n) for n in (size, 2, objectives))
    units[:integers] = 1
    m = rescaled(case, units, rows, goals).model()
    for addition in ADDITIONS[seed % 5]:
        addition(m, case, units, rng)
    result = fr.solve(m, measure=measure)
    assert result.value == approx(expected.value, abs=2e-5)
    assert result.status == expected.status
    assert not [note for note in result.notes if "bound" in note or "proved" in note]
    for row in m.rows.values():
        assert row.lb is None or row() >= row.lb - 1e-6 * abs(row.lb or units[-1])
        assert row.ub is None or row() <= row.ub + 1e-6 * abs(row.ub or units[-1])


def budget(size, domain):
    m = pyo.ConcreteModel()
    m.a, m.b = pyo.Var(within=domain), pyo.Var(within=domain)
    m.budget = pyo.Constraint(expr=m.a + m.b <= size)
    m.profit = profit(0.05 * m.a + 0.06 * m.b, 0.02 * size, 0.1 * size)
    m.rows = pyo.ConstraintList()
    return m


@pytest.mark.parametrize("domain", [pyo.NonNegativeReals, pyo.NonNegativeIntegers])
@pytest.mark.parametrize("size", [1e7, 1e9, 5e9 + 1, 1e10, 1e12])
class TestBillions:
    @pytest.mark.parametrize("minimums", [False, True])
    @pytest.mark.parametrize("certify", [False, True])
    def test_a_budget(self, size, domain, minimums, certify):
        m = budget(size, domain)
        if minimums:
            m.rows.add(m.a >= 1)
            m.rows.add(m.b >= 1)
        result = necessity(m, certify=certify)
        assert (result.status, result.value) == ("optimal", approx(0.5, abs=1e-6))
        assert result.bound >= result.value
        assert m.a.value == approx(int(minimums), abs=1e-3)
        assert m.a.value + m.b.value <= size + 1e-3

    def test_small_rows_hold_beside_it(self, size, domain):
        m = budget(size, domain)
        m.c = pyo.Var(within=domain)
        m.rows.add(m.a + m.c >= 1)
        m.rows.add(m.c <= m.a)
        rates = [[0.05, 0.06], [0.07, 0.06]]
        rate = fr.FuzzyRandom(
            weather(), index=["a", "b"], center=rates, left=0.01, right=0
        )
        m.profit.expr = rate @ [m.a, m.b]
        assert necessity(m).value == approx(4 / 9, abs=1e-6)
        assert m.a.value + m.c.value >= 1 - 1e-6
        assert m.c.value <= m.a.value + 1e-6

    def test_a_demand_with_computed_goals(self, size, domain):
        m = budget(size, domain)
        m.budget.set_value(m.a + m.b >= size)
        m.profit.deactivate()
        m.cost = fr.FuzzyRandomObjective(expr=5 * m.a + 6 * m.b)
        m.smoke = fr.FuzzyRandomObjective(expr=3e-6 * m.a + 1e-6 * m.b)
        result = necessity(m)
        assert (result.status, result.value) == ("optimal", approx(0.5, abs=1e-6))
        assert result.goals["cost"].best == approx(5 * size, rel=1e-9)

    def test_a_narrow_goal(self, size, domain):
        m = budget(size, domain)
        m.profit.goal = fr.Goal(worst=0.05999 * size, best=0.06001 * size)
        assert necessity(m).value == approx(0.5, abs=1e-4)


def test_whole_numbers_in_the_billions_meet_an_equation_exactly():
    m = budget(1e10, pyo.NonNegativeIntegers)
    m.budget.set_value(7 * m.a + 3 * m.b == 3e10 + 1)
    assert necessity(m).value == approx(0.5, abs=1e-6)
    assert 7 * m.a.value + 3 * m.b.value == 3e10 + 1


def test_no_bound_limits_a_variable_of_tiny_effect():
    m = budget(1e12, pyo.NonNegativeReals)
    m.budget.set_value(m.a - m.b >= 1)
    assert necessity(m).value == approx(1)
