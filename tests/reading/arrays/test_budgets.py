"""A budget of uncertainty in objectives, against its definition."""

import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from tests.budgets import Budgeted, suppliers
from tests.cases import necessity, state
from tests.levels import LINEAR_RISKS, by_highs

BUDGETS = [0, 0.5, 1, 2.3, 3, 7]
SHAPES = [(fr.Linear(),) * 2, (fr.Power(2),) * 2, (fr.Power(0.5), fr.Exponential(-3))]
GOAL = fr.Goal(worst=13_000, best=10_000)


def seeded(seed, **changes):
    options = {
        "budget": BUDGETS[(seed + seed // 6) % 6],
        "sign": 1 - 2 * (seed % 2),
        "shapes": SHAPES[seed // 2 % 3],
        "is_integer": seed % 5 == 0,
        "has_recourse": seed % 7 < 3,
        "shares_spreads": seed % 4 == 3,
    }
    return Budgeted(seed, **options | changes)


def test_ten_suppliers_share_the_order():
    result = necessity(m := suppliers(), level=1)
    assert (result.status, result.value) == ("optimal", approx(10_400))
    assert result.variables == approx({v.name: 10 for v in m.buy.values()})
    assert result.outcomes["cost"]["certain"] == approx((9600, 10_000, 10_000, 10_400))
    with_goal = necessity(suppliers(goal=GOAL))
    assert (with_goal.status, with_goal.value) == (
        "optimal",
        approx(0.882353, abs=1e-6),
    )


@pytest.mark.parametrize(
    ("budget", "value"),
    [(0, 1.2), (2.5, 1.17905), (5, 1.17089), (20, 1.147281), (150, 1.126685)],
)
def test_the_portfolio_of_bertsimas_and_sim(budget, value):
    """The values are those that RSOME 1.3.1 computes."""
    i, m = np.arange(1, 151), pyo.ConcreteModel()
    spread = 0.05 / 450 * np.sqrt(2 * i * 150 * 151)
    m.share = pyo.Var(range(150), bounds=(0, None))
    m.whole = pyo.Constraint(expr=sum(m.share.values()) == 1)
    gain = fr.FuzzyRandom(
        index=m.share, center=1.15 + 0.05 * i / 150, left=spread, right=spread
    )
    m.gain = fr.FuzzyRandomObjective(
        expr=gain.with_budget(budget) @ m.share, sense=pyo.maximize
    )
    assert necessity(m, level=1).value == approx(value, abs=5e-6)


@pytest.mark.parametrize("seed", range(30))
def test_a_level_agrees_with_the_enumerated_deviations(seed):
    case, risk, level = seeded(seed), LINEAR_RISKS[seed % 5], (0.6, 1, 0.3)[seed % 3]
    best, m = case.optimum(level, risk), case.model()
    result = necessity(m, level=level, risk=risk, gap=1e-7)
    assert (result.status, result.value) == ("optimal", approx(best, abs=1e-5))
    amounts = list(result.amounts["f"].values())
    assert amounts == approx(case.sign * case.worst_costs(m, level))
    ends = [own[-1 if case.sign > 0 else 0] for own in result.outcomes["f"].values()]
    assert ends == approx(case.sign * case.worst_costs(m, 1))
    same = fr.evaluate(m, measure="credibility", level=(1 + level) / 2, risk=risk)
    assert same.value == approx(result.value)
    pyo.TransformationFactory("fuzzyrandom.maximin").apply_to(
        m, measure="necessity", level=level, risk=risk
    )
    assert by_highs(m) == approx(best, abs=1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_a_goal_in_one_scenario_agrees_with_the_levels(seed):
    """The degree is the level at which the best amount just meets the goal."""
    case = seeded(seed, scenarios=1, shapes=SHAPES[seed % 2])
    best = case.optimum(0, fr.Expectation())
    goal = fr.Goal(worst=best + 6 * case.sign, best=best - case.sign)
    result = necessity(case.model(goal))
    assert result.status == "optimal"
    allowed = goal.worst + result.value * (goal.best - goal.worst)
    assert case.optimum(result.value, fr.Expectation()) == approx(allowed, abs=2e-3)


@pytest.mark.parametrize("seed", range(8))
def test_degrees_follow_the_definition_and_beat_the_plans_at_a_level(seed):
    case = seeded(seed, shapes=SHAPES[seed % 2], budget=(1, 1.5)[seed // 4])
    best = case.optimum(0, fr.Expectation())
    goal = fr.Goal(worst=best + 8 * case.sign, best=best - 2 * case.sign)
    result = necessity(m := case.model(goal))
    assert list(result.degrees["f"].values()) == approx(case.degrees(m, goal), abs=1e-6)
    for level in (0.2, 0.5, 0.8):
        necessity(m, level=level)
        assert fr.evaluate(m, measure="necessity").value <= result.value + 1e-4


def test_different_shapes_with_both_signs_are_judged_but_need_a_level():
    case = Budgeted(3, 1.5, shapes=SHAPES[2])
    m = case.model(goal := fr.Goal(worst=25, best=5))
    with pytest.raises(fr.FuzzyRandomError, match=r"In 'f'.*one shape, or pass level="):
        necessity(m)
    m.x.set_values(dict(enumerate([2, 3, 2, -3])))
    m.y[:] = 0
    degrees = fr.evaluate(m, measure="necessity").degrees["f"]
    assert list(degrees.values()) == approx(case.degrees(m, goal), abs=1e-6)
    levels = np.arange(0.005, 1, 0.01)
    mean = np.mean([case.worst_costs(m, h) for h in levels], axis=0)
    amounts = fr.evaluate(m, measure="expected interval", level=1).amounts["f"]
    assert list(amounts.values()) == approx(mean, rel=1e-3)


@pytest.mark.parametrize("measure", ["possibility", "necessity"])
def test_a_budget_of_all_the_items_changes_nothing(measure):
    m = suppliers(10, GOAL)
    with_all = fr.solve(m, measure=measure)
    m.cost.expr = m.price @ m.buy
    assert with_all.value == approx(fr.solve(m, measure=measure).value)
    assert with_all.status == "optimal"


@pytest.mark.parametrize(
    ("measure", "level", "amount"),
    [
        ("possibility", 0, 9600),
        ("credibility", 0.5, 1e4),
        ("expected interval", 0.75, 10_100),
    ],
)
def test_other_measures_are_judged_but_not_optimised(measure, level, amount):
    m = suppliers()
    before = state(m)
    with pytest.raises(fr.FuzzyRandomError, match=f"In 'cost'.*not under {measure}"):
        fr.solve(m, measure=measure, level=level)
    assert state(m) == before
    m.buy[:] = 10
    assert fr.evaluate(m, measure=measure, level=level).value == approx(amount)


def test_expected_values_ignore_it_and_say_so():
    m = suppliers()
    price = fr.FuzzyRandom(low=80, center=100, high=160, index=range(10)).with_budget(1)
    m.cost.expr = price @ m.buy
    result = fr.solve(m, measure="expected value")
    assert result.value == approx(11_000) == pyo.value(fr.expected_value(m.cost.expr))
    assert fr.evaluate(m, measure="expected value").value == approx(11_000)
    assert "ignores the budget" in " ".join(result.notes)
    with pytest.raises(fr.FuzzyRandomError, match="would lose the budget"):
        fr.expected_value(m.cost.expr, measure="necessity", level=1)


@pytest.mark.parametrize(
    "copied", [lambda m: m.clone(), lambda m: pickle.loads(pickle.dumps(m))]
)
def test_a_param_sweeps_a_copy(copied):
    original = suppliers(None)
    m = copied(original)
    for m.budget in (0, 1.5, 4, 10):
        assert necessity(m, level=1).value == approx(10_000 + 200 * m.budget.value)
    assert necessity(original, level=1).value == approx(10_400)
    m.budget = -1
    with pytest.raises(fr.FuzzyRandomError, match="The budget budget is -1"):
        necessity(m, level=1)


def test_scenarios_with_the_same_spreads_share_their_columns():
    sizes = []
    for style in ("whole", "by scenario"):
        case = Budgeted(0, 1, scenarios=20, shares_spreads=True)
        m, price = case.model(), case.price()
        if style == "by scenario":
            m.f.expr = fr.per_scenario(case.days, dict.fromkeys(case.days, price @ m.x))
        m.block = fr.MaximinBlock()
        m.block.build(measure="necessity", level=1)
        sizes.append(len(m.block.factor))
    assert sizes[0] == sizes[1] <= 2 + 1 + 4


def test_duals_have_only_the_names_of_the_user():
    m = suppliers()
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    assert necessity(m, level=1).duals == approx({"need": 104})


def test_a_soft_limit_and_a_second_objective():
    m = suppliers()
    m.cost.deactivate()
    m.first = fr.FuzzyRandomObjective(expr=m.buy[0], sense=pyo.maximize)
    m.limit = fr.FuzzyRandomConstraint(
        expr=m.price.with_budget(1) @ m.buy,
        goal=fr.Goal(worst=12_000, best=10_000),
        at_least=0.5,
    )
    assert necessity(m, level=1).value == approx(50)
    m.limit.deactivate()
    m.cost.activate()
    result = necessity(m, level=1)
    assert result.goals["cost"].best == approx(10_400)
    assert result.goals["cost"].worst == approx(12_000)
    assert result.value == approx(0.5)


def test_the_analyses_follow_the_definition():
    m = suppliers()
    result = necessity(m, level=1)
    kept = fr.sensitivity(
        m, {"first": m.price[0]}, measure="necessity", level=1, replan=False
    )
    assert kept.loc["first", ["low", "high"]].tolist() == approx([10_200, 10_600])
    anew = fr.sensitivity(m, {"first": m.price[0]}, measure="necessity", level=1)
    assert anew.loc["first", ["low", "high"]].tolist() == approx(
        [8000, 10_000 + 4000 / 9]
    )
    with pytest.warns(UserWarning, match="Possibility is left out"):
        table = fr.compare(
            m,
            level=1,
            plans={"one": dict.fromkeys(result.variables, 0) | {"buy[0]": 100}},
        )
    assert table["necessity", "cost"][["necessity", "one"]].tolist() == approx(
        [10_400, 12_000]
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_backtest_of_the_same_data_gives_the_same_value(seed):
    case = seeded(seed, has_recourse=True, budget=1.5)
    result = necessity(case.model(), level=0.7, first_stage=["x"])
    test = fr.backtest(case.model(), result, measure="necessity", level=0.7)
    assert test.value == approx(result.value)
    assert test.variables.keys() == result.variables.keys()


@pytest.mark.parametrize("solver", ["cbc", "scip"])
def test_another_solver_and_bounds_of_1e9(solver):
    m = suppliers()
    m.buy.setlb(-1e9)
    result = necessity(m, level=1, solver=solver)
    assert result.value == approx(10_400)
    assert (result.status == "optimal") != ("gave no duals" in "".join(result.notes))
