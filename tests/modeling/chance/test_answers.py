"""Chance constraints against the measures' definitions, and against enumeration."""

import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr import identify_variables
from pyomo.repn import generate_standard_repn
from pytest import approx
from scipy import stats

import pyomo_fuzzyrandom as fr
from tests.modeling.chance.oracle import FOUR, Knapsack, highs


def triangle(low, center, high):
    return fr.FuzzyRandom(low=low, center=center, high=high)


def market(**parts):
    scenarios = fr.Scenarios({"slow": 0.2, "fair": 0.7, "brisk": 0.1})
    return fr.FuzzyRandom(
        scenarios, **{"center": [80, 100, 130], "left": 10, "right": 20} | parts
    )


def supply(bounds=(0, None)):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=bounds)
    m.cost = pyo.Objective(expr=m.x)
    return m


def size(m):
    binaries = [v for v in m.component_data_objects(pyo.Var) if v.is_binary()]
    return len(list(m.component_data_objects(pyo.Constraint))), len(binaries)


@pytest.mark.parametrize("measure", FOUR)
@pytest.mark.parametrize("seed", range(12))
def test_the_optimum_is_that_of_enumeration(seed, measure):
    case, rng = Knapsack.draw(seed), np.random.default_rng([seed, len(measure)])
    mutable, joint = (rng.random(2) < 0.5).tolist()
    options = {"measure": measure, "joint": joint}
    m, solver = None, pyo.SolverFactory("appsi_highs")
    for probability in (0.55, 1):
        options |= {"level": rng.uniform(0.05, 1), "probability": probability}
        if not (mutable and m):
            m = case.build(**options, mutable=mutable)
        if mutable:
            m.level, m.probability = options["level"], probability
        assert highs(m, solver) == approx(case.optimum(**options), abs=2e-4)
        attained = m.fits.to_frame().to_numpy()
        x = [m.x[0].value, m.x[1].value]
        assert attained == approx(case.attained(x, measure), abs=1e-3)
        holds = attained >= options["level"]
        shares = (holds.all(axis=0) if joint else holds) @ case.shares
        assert np.min(shares) >= probability - 1e-9


@pytest.mark.parametrize(("level", "plan"), [(0.4, (28.51, 17.32)), (1, (31.04, 20.2))])
def test_the_example_after_jimenez(level, plan):
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1, 2], within=pyo.NonNegativeReals)
    cost = triangle(19, 20, 21) * m.x[1] + triangle(29, 30, 31) * m.x[2]
    m.cost = pyo.Objective(expr=fr.expected_value(cost))
    first = triangle(4.5, 5, 5.5) * m.x[1] + triangle(2.5, 3, 4) * m.x[2]
    second = triangle(3, 4, 5) * m.x[1] + triangle(6.5, 7, 7.5) * m.x[2]
    rows = {1: first >= triangle(194, 200, 206), 2: second >= triangle(230, 240, 250)}
    m.needs = fr.ChanceConstraint(
        [1, 2], expr=rows, measure="expected interval", level=level
    )
    highs(m)
    assert (m.x[1].value, m.x[2].value) == approx(plan, abs=0.005)


@pytest.mark.parametrize(
    ("probability", "needed"), [(1, 146), (0.95, 146), (0.9, 116), (0.2, 96)]
)
def test_a_random_constant_takes_one_row_and_no_binary(probability, needed):
    m = supply(bounds=(None, None))
    m.meet = fr.ChanceConstraint(
        expr=m.x >= market(), measure="necessity", level=0.8, probability=probability
    )
    assert size(m) == (1, 0)
    assert highs(m) == approx(needed)


def test_rows_that_differ_in_a_constant_are_found_in_per_scenario_and_in_groups():
    m, demand = supply(), market()
    stock = {"slow": 5, "fair": 50, "brisk": 60}
    left = fr.per_scenario(demand.scenarios, lambda s: 2 * (m.x + stock[s]) - demand)
    m.meet = fr.ChanceConstraint(expr=left >= 0, measure="necessity", level=1)
    assert (size(m), highs(m)) == ((1, 0), approx(45))
    del m.meet
    share = market(center=[1, 1, 2], left=0, right=0)
    m.meet = fr.ChanceConstraint(
        expr=share * m.x >= demand, measure="necessity", level=1
    )
    assert (size(m), highs(m)) == ((2, 0), approx(120))


def test_recourse_has_a_row_for_each_scenario():
    m, demand = supply(), market()
    m.rush = pyo.Var(demand.scenarios, bounds=(0, 30))
    delivered = fr.per_scenario(demand.scenarios, lambda s: m.x + m.rush[s])
    m.meet = fr.ChanceConstraint(
        expr=delivered >= demand, measure="possibility", level=0.5
    )
    assert (size(m), highs(m)) == ((3, 0), approx(95))


def test_a_scenario_that_cannot_happen_asks_for_nothing():
    m = supply()
    m.p = pyo.Param([0, 1], initialize={0: 0.5, 1: 0.5}, mutable=True)
    scenarios = fr.Scenarios(m.p)
    share, demand = (
        fr.FuzzyRandom(scenarios, center=c, left=0, right=0) for c in ([1, 0.5], [7, 9])
    )
    m.meet = fr.ChanceConstraint(
        expr=share * m.x >= demand, measure="necessity", level=1
    )
    m.mean = pyo.Expression(expr=fr.expected_value(demand))
    assert (highs(m), pyo.value(m.mean)) == approx((18, 8))
    m.p[0], m.p[1] = 1, 0
    assert (highs(m), pyo.value(m.mean)) == approx((7, 7))
    m.p[1] = 0.5
    with pytest.raises(fr.FuzzyRandomError, match=r"sum to 1\.5"):
        pyo.value(m.mean)


def test_the_strictest_scenario_follows_a_mutable_level():
    m = supply()
    m.level = pyo.Param(initialize=0.1, mutable=True)
    demand = market(center=[80, 100, 90], right=[60, 0, 5])
    m.meet = fr.ChanceConstraint(expr=m.x >= demand, measure="necessity", level=m.level)
    solver = pyo.SolverFactory("appsi_highs")
    assert (size(m), highs(m, solver)) == ((1, 0), approx(100))
    m.level = 0.9
    assert highs(m, solver) == approx(134)
    m.level = 90
    with pytest.raises(fr.FuzzyRandomError, match="In 'meet': The level is 90"):
        highs(m)


@pytest.mark.parametrize("measure", ["possibility", "necessity"])
@pytest.mark.parametrize(
    "factor", [lambda m: m.p * m.x, lambda m: m.p * m.x + m.p, lambda m: m.p]
)
def test_a_mutable_multiplier_may_change_its_sign(factor, measure):
    m = supply(bounds=(2, 3))
    m.p, m.y = pyo.Param(initialize=1.0, mutable=True), pyo.Var()
    m.cost.expr = m.y + 100 * m.x
    used = triangle(4, 5, 8) * factor(m)
    m.limit = fr.ChanceConstraint(expr=used <= m.y, measure=measure, level=0.5)
    assert size(m)[1] == 0
    for m.p.value, is_high in [
        (1, measure == "necessity"),
        (-1, measure != "necessity"),
    ]:
        highs(m)
        assert m.y.value == approx((6.5 if is_high else 4.5) * pyo.value(factor(m)))


def test_a_factor_that_loses_its_one_sign_is_an_error_in_any_solver():
    m = supply()
    m.p = pyo.Param(initialize=1, mutable=True)
    used = triangle(4, 5, 8) * (m.x + m.p)
    m.limit = fr.ChanceConstraint(expr=used <= 50, measure="possibility", level=0.5)
    m.p = -1
    with pytest.raises(fr.FuzzyRandomError, match="can now take either"):
        highs(m)


@pytest.mark.parametrize(
    ("measure", "level", "ends"),
    [
        ("possibility", 0.5, (95, 110)),
        ("credibility", 0.25, (95, 110)),
        ("expected interval", 0.4, (98, 107)),
        ("expected interval", 0, (95, 110)),
    ],
)
def test_an_equation_is_two_inequalities(measure, level, ends):
    m = supply()
    m.meet = fr.ChanceConstraint(
        expr=m.x == triangle(90, 100, 120), measure=measure, level=level
    )
    for m.cost.sense, end in zip([pyo.minimize, pyo.maximize], ends, strict=True):
        assert highs(m) == approx(end)
        assert m.meet.to_frame().loc["meet", "certain"] == approx(level)


def test_both_sides_of_a_range_hold_in_the_same_scenarios():
    m = supply(bounds=(None, None))
    m.near = fr.ChanceConstraint(
        expr=(-20, m.x - market(), 20), measure="necessity", level=0.5, probability=0.7
    )
    assert highs(m) == approx(90)
    m.cost.sense = pyo.maximize
    assert highs(m) == approx(115)
    assert m.near.to_frame().iloc[0].tolist() == approx([0, 0.5, 0.25])


def test_a_big_m_is_the_rows_maximum():
    m = supply(bounds=(1, 10))
    use = market(center=[2, 3, 4], left=1, right=1)
    m.limit = fr.ChanceConstraint(
        expr=use * m.x - m.x <= 12, measure="necessity", level=1, probability=0.8
    )
    big_ms = [generate_standard_repn(r.body).constant for r in m.limit.rows.values()]
    assert big_ms == approx([-8, -18, -28])


def test_the_level_as_a_variable_trades_cost_against_safety():
    m = supply()
    m.level = pyo.Var(bounds=(0.5, 1))
    demand = market(center=[80, 100, 90], right=[60, 0, 5])
    m.meet = fr.ChanceConstraint(expr=m.x >= demand, measure="necessity", level=m.level)
    assert size(m) == (2, 0)
    for penalty, level in [(50, 0.5), (70, 1)]:
        m.cost.expr = m.x + penalty * (1 - m.level)
        highs(m)
        assert (m.level.value, m.x.value) == approx((level, 80 + 60 * level))


def test_a_variable_level_with_a_vague_yield_and_a_probability():
    m = supply(bounds=(0, 50))
    m.level = pyo.Var(bounds=(0, 1), initialize=0.5)
    m.cost.expr = -m.level
    m.meet = fr.ChanceConstraint(
        expr=triangle(2, 3, 4) * m.x >= 110, measure="necessity", level=m.level
    )
    pyo.SolverFactory("fuzzyrandom.ipopt").solve(m)
    assert m.level.value == approx(0.8, abs=1e-6)
    del m.meet
    m.meet = fr.ChanceConstraint(
        expr=2.1 * m.x >= market(), measure="necessity", level=m.level, probability=0.9
    )
    assert highs(m) == approx(-0.25)


def test_a_nonlinear_factor_follows_its_params():
    m = supply(bounds=(0, 10))
    m.cost.expr, m.p = -m.x, pyo.Param(initialize=2, mutable=True)
    used = triangle(0.5, 1, 2) * (m.x + m.p) ** 2
    m.limit = fr.ChanceConstraint(expr=used <= 50, measure="necessity", level=1)
    for m.p.value in (2, 1):
        pyo.SolverFactory("fuzzyrandom.ipopt").solve(m)
        assert m.x.value == approx(5 - m.p.value, abs=1e-6)


def test_the_expected_value_is_the_mean_of_all_the_cuts():
    case = Knapsack.draw(1)
    m = case.build(measure="necessity", level=1)
    m.x[0], m.x[1] = 0, 2
    difference = m.fits[1]._record.inequality.sides[0].difference
    means = np.mean(case.cuts((np.arange(4000) + 0.5) / 4000), axis=(0, -1))[1]
    expected = case.shares @ means @ [0, 2, 1]
    assert pyo.value(fr.expected_value(difference)) == approx(expected, abs=1e-5)
    assert fr.expected_value(triangle(1, 2, 7)) == approx(3)


@pytest.mark.parametrize("probability", [1, 0.6])
@pytest.mark.parametrize("limit", [10, -1])
def test_a_coefficient_that_is_zero_in_one_scenario(limit, probability):
    m = supply(bounds=(-100, 100))
    m.cost.sense = pyo.maximize
    years = fr.Scenarios([0.3, 0.7])
    y = fr.FuzzyRandom(years, center=[0, 1], left=[0, 0.1], right=[0, 0.1])
    m.limit = fr.ChanceConstraint(
        expr=y * m.x <= limit, measure="necessity", level=0.5, probability=probability
    )
    m.gain = fr.FuzzyRandomObjective(
        expr=m.x, sense=pyo.maximize, goal=fr.Goal(worst=-50, best=50)
    )
    if limit < 0 and probability == 1:
        with pytest.raises(fr.InfeasibleError, match="'limit'"):
            fr.solve(m, measure="necessity")
        return
    most = 10 / 1.05 if limit > 0 else -1 / 0.95
    assert fr.solve(m, measure="necessity").variables["x"] == approx(most)
    m.gain.deactivate()
    assert highs(m) == approx(most)


def test_a_joint_constraint_keeps_its_binaries_without_its_first_member():
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1, 2], bounds=(0, None))
    m.cost = pyo.Objective(expr=sum(m.x.values()))
    demands = [market(), market(center=[130, 100, 80]), market(center=[80, 90, 99])]
    m.meet = fr.ChanceConstraint(
        [0, 1, 2],
        rule=lambda m, i: m.x[i] >= demands[i],
        measure="necessity",
        level=1,
        probability=0.8,
        joint=True,
    )
    m.meet[0].deactivate()
    # Pyomo's direct interfaces take their variables from the active blocks.
    found = [id(v) for v in m.component_data_objects(pyo.Var, active=True)]
    rows = m.component_data_objects(pyo.Constraint, active=True)
    assert sorted(found) == sorted(
        {id(v) for row in rows for v in identify_variables(row.body)} | {id(m.x[0])}
    )
    assert highs(m) == highs(pickle.loads(pickle.dumps(m))) == approx(120 + 119)


@pytest.mark.parametrize("sign", [1, -1])
def test_too_few_points_for_a_tail_draw_a_warning(sign):
    def stock(distribution, points):
        m, days = (
            supply((None, None)),
            fr.Scenarios.from_distribution(distribution, points),
        )
        demand = fr.FuzzyRandom(days, center=sign * days.values, left=0, right=0)
        m.meet = fr.ChanceConstraint(
            expr=m.x >= demand, measure="necessity", level=1, probability=0.95
        )
        return highs(m)

    with pytest.warns(UserWarning, match=r"20 points.*only 0.925.*points=100"):
        stock(stats.norm(100, 10), 20)
    assert stock(stats.norm(100, 10), 1000) == approx(sign * 100 + 16.45, abs=0.05)
    assert stock(stats.bernoulli(0.5), 20) == max(sign, 0)
