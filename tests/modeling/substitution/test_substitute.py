import io

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.common.collections import ComponentMap
from pytest import approx

import pyomo_fuzzyrandom as fr
from tests.cases import CROPS, land, necessity, price, profit, weather


def priced():
    m = land()
    m.price = pyo.Param(CROPS, initialize=5, mutable=True)
    return m


def revenue(m):
    return sum(m.price[c] * m.area[c] for c in CROPS)


def in_an_objective(m):
    return revenue(m)


def in_named_expressions(m):
    m.each = pyo.Expression(CROPS, rule=lambda m, c: m.price[c] * m.area[c])
    m.total = pyo.Expression(expr=2 * sum(m.each.values()) / 2)
    return m.total


def in_a_chain_of_rows(m):
    m.total, m.first, m.second = (
        pyo.Var(),
        pyo.Var(),
        pyo.Var(within=pyo.NonNegativeReals),
    )
    m.adding = pyo.Constraint(expr=m.total == m.first + m.second)
    m.none = pyo.Constraint(expr=m.first == 0)
    m.selling = pyo.Constraint(expr=revenue(m) == m.second)
    return m.total


def in_a_row_with_all_on_one_side(m):
    m.loss = pyo.Var()
    m.balance = pyo.Constraint(expr=2 * m.loss + revenue(m) == 0)
    return -2 * m.loss


def in_indexed_rows_of_a_block(m):
    m.books = pyo.Block()
    m.books.sales = pyo.Var(CROPS)
    m.books.rows = pyo.Constraint(
        CROPS, rule=lambda b, c: b.sales[c] == m.price[c] * m.area[c]
    )
    return sum(m.books.sales.values())


def printed(model):
    model.pprint(stream := io.StringIO())
    return stream.getvalue()


@pytest.mark.parametrize("key", [lambda m: m.price, lambda m: "price"])
@pytest.mark.parametrize(
    "write",
    [
        in_an_objective,
        in_named_expressions,
        in_a_chain_of_rows,
        in_a_row_with_all_on_one_side,
        in_indexed_rows_of_a_block,
    ],
)
def test_it_finds_the_param_and_changes_nothing(write, key):
    m = priced()
    m.old = pyo.Objective(expr=write(m), sense=pyo.maximize)
    before = printed(m)
    expression = fr.substitute(m.old, {key(m): price()})
    assert printed(m) == before
    m.profit = profit(expression)
    result = necessity(m)
    assert (result.status, result.value) == ("optimal", approx(0.48))
    assert m.area["wheat"].value == approx(1)


def test_labels_are_matched_and_the_rest_stays_crisp_and_mutable():
    m = priced()
    backwards = price(index=CROPS[::-1], center=[[0, 10], [10, 0]])
    m.profit = profit(fr.substitute(revenue(m), {m.price: backwards}))
    assert necessity(m).variables["area[wheat]"] == approx(1)
    m.profit.expr = fr.substitute(
        revenue(m), {m.price: price(index=["wheat"], center=[[10], [0]])}
    )
    assert necessity(m).value == approx(0.48)
    m.price["millet"] = 9
    assert necessity(m).value == approx(0.75)


def test_scalars_entries_and_tuples():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=2, within=pyo.NonNegativeReals)
    m.toll = pyo.Param(initialize=1, mutable=True)
    m.fare = pyo.Param(["a"], [1, 2], initialize=3, mutable=True)
    cost = (m.toll + m.fare["a", 1] + m.fare["a", 2]) * m.x
    ten = fr.FuzzyRandom(weather(), center=10, left=0, right=0)
    fares = fr.FuzzyRandom(weather(), index=[("a", 2)], center=20, left=0, right=0)
    for given, total in [
        ({"toll": ten}, 32),
        (ComponentMap([(m.toll, ten), (m.fare["a", 1], ten)]), 46),
        ({"fare[a,1]": ten}, 28),
        ({m.fare: fares}, 48),
    ]:
        m.del_component("f")
        m.f = profit(fr.substitute(cost, given), 0, 100)
        assert fr.evaluate(m, measure="necessity").value == approx(total / 100)


def test_a_param_that_stands_twice_is_one_number():
    m = pyo.ConcreteModel()
    m.buy, m.sell = (pyo.Var(bounds=(0, 9), initialize=v) for v in (3, 5))
    m.price = pyo.Param(initialize=1, mutable=True)
    vague = fr.FuzzyRandom(weather(), center=10, left=1, right=3)
    gain = fr.substitute(m.price * m.sell - m.price * m.buy, {"price": vague})
    m.f = profit(gain, 0, 40)
    assert fr.evaluate(m, measure="necessity").value == approx(20 / 42)


def test_other_constraints_keep_the_crisp_value_with_a_warning():
    m = priced()
    m.cash = pyo.Constraint(expr=m.price["wheat"] * m.area["wheat"] <= 4.5)
    with pytest.warns(UserWarning, match="'cash', where they keep their crisp values"):
        m.profit = profit(fr.substitute(revenue(m), {m.price: price()}))
    assert necessity(m).variables["area[wheat]"] == approx(0.9)


def test_an_equation_that_is_a_budget_defines_nothing():
    m = priced()
    m.land.deactivate()
    m.price["wheat"] = 2
    m.budget = pyo.Constraint(expr=revenue(m) == 2)
    wheat_alone = price(index=["wheat"], center=[[10], [0]])
    with pytest.warns(UserWarning, match="'budget', where they keep their crisp"):
        m.profit = profit(fr.substitute(revenue(m), {m.price: wheat_alone}))
    result = necessity(m)
    assert result.value == approx(0.48)
    assert result.outcomes["profit"]["dry"] == approx((-1, 0, 0, 1))


@pytest.mark.parametrize(
    "row", [lambda m: m.sales == revenue(m), lambda m: m.sales - revenue(m) == 0]
)
def test_bounds_on_a_defined_variable_warn_unless_they_say_nothing(row):
    m = priced()
    m.sales = pyo.Var(within=pyo.NonNegativeReals)
    m.books = pyo.Constraint(rule=row)
    fr.substitute(m.sales, {m.price: price()})
    m.sales.setub(20)
    with pytest.warns(UserWarning, match="bounds of 'sales', where they keep"):
        m.profit = profit(fr.substitute(m.sales, {m.price: price()}))
    assert necessity(m).value == approx(0.48)


def test_a_total_that_cannot_be_negative_draws_no_warning():
    m = priced()
    total = in_a_chain_of_rows(m)
    total.domain = pyo.NonNegativeReals
    m.profit = profit(fr.substitute(total, {m.price: price()}))
    assert necessity(m).value == approx(0.48)


def test_a_param_may_get_its_value_after_the_substitution(caplog):
    m = land()
    m.price = pyo.Param(CROPS, mutable=True)
    m.profit = profit(fr.substitute(in_a_chain_of_rows(m), {m.price: price()}))
    assert not caplog.records
    m.price.store_values(5)
    assert necessity(m).value == approx(0.48)


def test_a_param_in_a_bound_warns():
    m = priced()
    m.area["wheat"].setub(4.5 / m.price["wheat"])
    with pytest.warns(UserWarning, match=r"bounds of 'area\[wheat\]'"):
        m.profit = profit(fr.substitute(revenue(m), {m.price: price()}))
    assert necessity(m).variables["area[wheat]"] == approx(0.9)


def test_in_the_rule_of_an_abstract_model():
    a = pyo.AbstractModel()
    a.price = pyo.Param(CROPS, initialize=5, mutable=True)
    a.area = pyo.Var(CROPS, within=pyo.NonNegativeReals)
    a.land = pyo.Constraint(rule=lambda a: sum(a.area.values()) == 1)
    a.old = pyo.Objective(rule=revenue)
    a.profit = profit(lambda a: fr.substitute(a.old, {a.price: price()}))
    assert necessity(a.create_instance()).value == approx(0.48)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda m: (m.area["wheat"] * 2, {m.price: price()}),
            "'price' appears nowhere",
        ),
        (
            lambda m: (m.price["wheat"] ** 2, {m.price: price()}),
            r"not linear in 'price\[wheat\]'",
        ),
        (
            lambda m: (m.price["wheat"] * m.price["millet"], {m.price: price()}),
            "not linear",
        ),
        (lambda m: (1 / m.price["wheat"], {m.price: price()}), "not linear"),
        (lambda m: (pyo.exp(revenue(m)), {m.price: price()}), "not linear"),
        (lambda m: (revenue(m), {m.fixed: price()}), "mutable=True"),
        (lambda m: (revenue(m), {"prize": price()}), "'prize' is not a mutable Param"),
        (lambda m: (revenue(m), {m.area: price()}), "'area' is not a mutable Param"),
        (lambda m: (revenue(m), {m.price: price()["wheat"]}), "with an index"),
        (lambda m: (revenue(m), {m.price: price(index=["wheat", "rye"])}), "'rye'"),
        (lambda m: (revenue(m), {m.price: price(), "price": price()}), "twice"),
        (lambda m: (revenue(m), {}), "needs a dict"),
        (lambda m: (m.area, {m.price: price()}), "one ordinary Objective"),
    ],
)
def test_bad_input(call, message):
    m = priced()
    m.fixed = pyo.Param(CROPS, initialize=1)
    with pytest.raises(fr.FuzzyRandomError, match=message):
        fr.substitute(*call(m))


def test_a_quadratic_cost_behind_a_row():
    m = pyo.ConcreteModel()
    m.p, m.cost = pyo.Var([0, 1], bounds=(0, 10)), pyo.Var()
    m.fuel = pyo.Param([0, 1], initialize=1, mutable=True)
    m.demand = pyo.Constraint(expr=m.p[0] + m.p[1] == 10)
    m.burn = pyo.Constraint(expr=m.cost == sum(m.fuel[g] * m.p[g] ** 2 for g in m.p))
    center, right = np.array([[1, 2], [3, 1.5]]), np.array([0.5, 0.1])
    fuel = fr.FuzzyRandom(weather(), index=[0, 1], center=center, left=0.2, right=right)
    m.f = fr.FuzzyRandomObjective(
        expr=fr.substitute(m.cost, {m.fuel: fuel}), goal=fr.Goal(worst=150, best=50)
    )
    first = np.linspace(0, 10, 10_001)
    squares = np.column_stack([first, 10 - first]) ** 2
    degrees = (150 - squares @ center.T) / (100 + squares @ right)[:, None]
    assert necessity(m).value == approx(
        (degrees.clip(0, 1) @ [0.6, 0.4]).max(), abs=1e-6
    )


def test_a_forgotten_sense_draws_a_warning():
    m = priced()
    m.old = pyo.Objective(expr=revenue(m), sense=pyo.maximize)
    with pytest.warns(UserWarning, match="'f' is minimised.*sense="):
        m.f = fr.FuzzyRandomObjective(expr=fr.substitute(m.old, {m.price: price()}))


def test_the_manuals_ways_round_plain_numbers_and_derived_params():
    m = priced()
    m.fixed = pyo.Param(CROPS, initialize=5)
    m.profit = profit(pyo.sum_product(m.fixed, m.area) + (price() - m.fixed) @ m.area)
    assert necessity(m).value == approx(0.48)
    halves = price(center=[[5, 0], [0, 5]], left=0.5, right=0.5)
    m.profit.expr = fr.substitute(
        revenue(m), {m.price: {c: 2 * halves[c] for c in CROPS}}
    )
    assert necessity(m).value == approx(0.48)
