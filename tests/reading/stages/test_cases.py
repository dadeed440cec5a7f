"""Small invented models that mislead a guess at the stages. The answers are worked by hand."""

import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from tests.cases import necessity, profit, state

UNSURE = "does not show whether"


@pytest.fixture(params=[False, True], ids=["by the rule", "declared"])
def declare(request):
    """A function that returns the option ``first_stage``, or no option."""
    return lambda *variables: {"first_stage": list(variables)} if request.param else {}


def equally_likely(names):
    return pyo.ConcreteModel(), fr.Scenarios(dict.fromkeys(names, 1 / len(names)))


def cost(expr):
    return fr.FuzzyRandomObjective(expr=expr, goal=fr.Goal(worst=1500, best=0))


def backtest(m, plan, **options):
    return fr.backtest(m, plan, measure="necessity", **options)


def foreseen(m, column="mean", **options):
    return fr.compare(m, **options).loc["perfect information", (column, "f")]


def supply(demand, room=None, price=9):
    """Goods cost 4 ahead and ``price`` later. What finds no ``room`` is dumped for free."""
    m, days = equally_likely(demand)
    prices = price if isinstance(price, dict) else dict.fromkeys(demand, price)
    m.ahead, m.spot = pyo.Var(bounds=(0, 200)), pyo.Var(days, bounds=(0, None))
    m.meet = pyo.Constraint(days, rule=lambda m, k: m.ahead + m.spot[k] >= demand[k])
    if room is not None:
        m.dump = pyo.Var(days, bounds=(0, None))
        m.room = pyo.Constraint(days, rule=lambda m, k: m.ahead - m.dump[k] <= room)
    m.f = cost(4 * m.ahead + fr.per_scenario(days, lambda k: prices[k] * m.spot[k]))
    return m


@pytest.mark.parametrize("is_turned", [False, True])
def test_an_equation_in_either_direction(declare, is_turned):
    m, days = equally_likely(demand := {"d": 100, "e": 150, "f": 160})
    m.buy, m.left = pyo.Var(bounds=(0, 200)), pyo.Var(bounds=(0, 200))
    m.sell = pyo.Var(days, bounds=lambda m, k: (0, demand[k]))
    m.stock = pyo.Constraint(days, rule=lambda m, k: m.sell[k] <= m.buy)
    sold = sum(m.sell.values()) / 3
    m.total = pyo.Constraint(
        expr=m.buy == m.left + sold if is_turned else m.left == m.buy - sold
    )
    m.f = profit(fr.per_scenario(days, lambda k: 10 * m.sell[k]) - 6 * m.buy, 0, 1000)
    assert backtest(m, {"buy": 50, "left": 0}, **declare(m.buy)).value == approx(0.2)


def test_as_many_periods_as_numbered_scenarios():
    m, demand = pyo.ConcreteModel(), [10, 50, 90]
    m.size = pyo.Var(bounds=(0, 200))
    m.made = pyo.Var(range(3), bounds=lambda m, t: (demand[t], None))
    m.limit = pyo.Constraint(range(3), rule=lambda m, t: m.made[t] <= m.size)
    price = fr.FuzzyRandom(fr.Scenarios([1 / 3] * 3), center=[3, 3, 3], left=1, right=1)
    m.f = cost(price * m.size)
    with pytest.warns(UserWarning, match=UNSURE + r" 'made\[0\]'"):
        assert fr.compare(m)["mean", "f"].min() == approx(270)
    assert fr.compare(m, first_stage=[m.size, m.made])["mean", "f"].min() == approx(270)


def test_recourse_without_a_cost():
    plan = necessity(supply({"a": 50, "b": 80, "c": 60}, room=90))
    m = supply({"u": 55, "v": 70, "w": 90}, room=0)
    assert backtest(m, plan).value == approx(0.76)
    numbered = supply({0: 55, 1: 70, 2: 90}, room=0)
    assert backtest(numbered, plan, first_stage=[numbered.ahead]).value == approx(0.76)


def test_a_price_of_0_in_one_scenario(declare):
    prices = {0: 9, 1: 9, 2: 0}
    plan = necessity(supply({0: 50, 1: 80, 2: 60}, price=prices))
    m = supply({0: 55, 1: 70, 2: 90}, price=prices)
    assert backtest(m, plan, **declare(m.ahead)).value == approx(1 - 825 / 4500)


def test_copies_that_are_tied_to_their_mean(declare):
    def build(demand):
        m, days = equally_likely(demand)
        m.x, m.spot = pyo.Var(days, bounds=(0, 200)), pyo.Var(days, bounds=(0, None))
        mean = sum(m.x.values()) / len(days)
        m.same = pyo.Constraint(days, rule=lambda m, k: m.x[k] == mean)
        m.meet = pyo.Constraint(days, rule=lambda m, k: m.x[k] + m.spot[k] >= demand[k])
        m.f = cost(fr.per_scenario(days, lambda k: 4 * m.x[k] + 9 * m.spot[k]))
        return m

    plan = necessity(build({"a": 40, "b": 60, "c": 80}))
    m = build({"u": 120, "v": 130, "w": 140})
    assert backtest(m, plan, **declare(m.x)).value == approx(0.42)


def test_a_node_with_one_leaf(declare):
    def build(*amounts):
        leaves = [("low", 1), ("low", 2), ("low", 3), ("high", 1)]
        (m, paths), need = (
            equally_likely(leaves),
            dict(zip(leaves, amounts, strict=True)),
        )
        m.x, m.y = pyo.Var(bounds=(0, 200)), pyo.Var(["low", "high"], bounds=(0, None))
        m.z = pyo.Var(paths, bounds=(0, None))
        m.meet = pyo.Constraint(
            paths, rule=lambda m, *k: m.x + m.y[k[0]] + m.z[k] >= need[k]
        )
        m.f = cost(
            4 * m.x + fr.per_scenario(paths, lambda k: 5 * m.y[k[0]] + 9 * m.z[k])
        )
        return m

    plan, m = necessity(build(30, 50, 55, 100)), build(100, 100, 100, 100)
    assert backtest(m, plan, **declare(m.x)).value == approx(0.7)


def test_a_yield_of_0_in_most_scenarios(declare):
    m, years = equally_likely(yields := {"a": (3, 2), "b": (2, 0), "c": (1, 0)})
    m.x, m.sell = (
        pyo.Var([0, 1], bounds=(0, None)),
        pyo.Var(years, [0, 1], bounds=(0, 150)),
    )
    m.land = pyo.Constraint(expr=m.x[0] + m.x[1] <= 100)
    m.grown = pyo.Constraint(
        years, [0, 1], rule=lambda m, k, j: m.sell[k, j] <= yields[k][j] * m.x[j]
    )
    m.f = profit(fr.per_scenario(years, lambda k: 5 * sum(m.sell[k, :])), 0, 1000)
    assert backtest(m, {"x[0]": 50, "x[1]": 0}, **declare(m.x)).value == approx(0.5)


def test_a_total_over_one_fresh_scenario(declare):
    def build(demand):
        m = supply(demand)
        m.mean = pyo.Var()
        m.report = pyo.Constraint(expr=m.mean == sum(m.spot.values()) / len(demand))
        return m

    plan, m = necessity(build({"a": 40, "b": 60, "c": 80})), build({"u": 90})
    assert backtest(m, plan, **declare(m.ahead)).value == approx(0.66)


def test_a_first_stage_cost_of_0_drops_no_constraint(declare):
    m, days = equally_likely("abc")
    m.x, m.sell = pyo.Var(bounds=(0, None)), pyo.Var(days, bounds=(0, 100))
    m.most = pyo.Constraint(expr=m.x <= 10)
    m.stock = pyo.Constraint(days, rule=lambda m, k: m.sell[k] <= m.x)
    price = fr.FuzzyRandom(days, center=[1.5, 1.5, 0], left=0, right=0)
    m.f = profit(fr.per_scenario(days, lambda k: 5 * m.sell[k]) - price * m.x, 0, 1000)
    assert foreseen(m, **declare(m.x)) == approx(40)


@pytest.mark.parametrize("big_m", [1e3, 1e4, 1e9])
def test_a_big_m_that_all_the_scenarios_would_tighten(declare, big_m):
    m, days = equally_likely(demand := {"a": 10, "b": 100})
    m.open, m.x = pyo.Var(within=pyo.Binary), pyo.Var(bounds=(0, None))
    m.sell = pyo.Var(days, bounds=lambda m, k: (0, demand[k]))
    m.waste = pyo.Var(days, bounds=(0, 1))
    m.needs_opening = pyo.Constraint(expr=m.x <= big_m * m.open)
    m.use = pyo.Constraint(days, rule=lambda m, k: m.sell[k] + m.waste[k] == m.x)
    sales = fr.per_scenario(days, lambda k: 5 * m.sell[k] - m.waste[k])
    m.f = profit(sales - m.x - 10 * m.open, 0, 1000)
    assert foreseen(m, **declare(m.open, m.x)) == approx(210)


def test_a_sign_that_only_all_the_scenarios_together_prove(declare):
    m, days = equally_likely(need := {"a": 3, "b": -8})
    m.x, m.y = pyo.Var(bounds=(-10, 10)), pyo.Var(days, bounds=(0, 1))
    m.meet = pyo.Constraint(days, rule=lambda m, k: m.x + m.y[k] >= need[k])
    m.f = fr.FuzzyRandomObjective(
        expr=fr.FuzzyRandom(center=5, left=3, right=3) * m.x
        + fr.per_scenario(days, lambda k: 20 * m.y[k]),
        goal=fr.Goal(worst=50, best=-50),
    )
    right = (35 / 109 + 90 / 124) / 2
    assert foreseen(m, "necessity", **declare(m.x)) == approx(right)


def test_a_backtest_says_what_it_kept(declare):
    m = supply({"u": 55, "v": 70})
    result = backtest(m, {"ahead": 60}, **declare(m.ahead))
    assert result.variables["ahead"] == 60
    assert "kept      'ahead'" in str(result)
    assert "It kept ahead as planned." in result.to_html()


def test_a_backtest_with_two_objectives_leaves_fixed_variables_alone():
    m = supply({"u": 55, "v": 70})
    m.fee = pyo.Var(initialize=3)
    m.fee.fix()
    m.g = cost(m.fee + 20 * m.ahead)
    before = state(m)
    backtest(m, {"ahead": 60})
    assert state(m) == before


def test_a_backtest_that_keeps_nothing_warns():
    m = supply({"u": 55, "v": 70})
    m.del_component(m.meet)
    m.meet = pyo.Constraint(["u", "v"], rule=lambda m, k: m.spot[k] >= 50)
    m.f.set_value(fr.per_scenario(equally_likely("uv")[1], lambda k: 9 * m.spot[k]))
    with pytest.warns(UserWarning, match="no variable is in the first stage"):
        result = backtest(m, {})
    assert any("was not tested" in note for note in result.notes)


def test_a_declared_first_stage_allows_a_constraint_across_the_scenarios():
    m = supply({"u": 50, "v": 70})
    m.fair = pyo.Constraint(expr=m.spot["u"] >= m.spot["v"])
    result = backtest(m, {"ahead": 60}, first_stage=[m.ahead])
    assert result.variables == approx({"ahead": 60, "spot[u]": 10, "spot[v]": 10})
