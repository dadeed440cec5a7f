"""A substitution follows what happens to the model afterwards, or warns."""

import pickle

import pyomo.environ as pyo
import pytest
from pyomo import dae, gdp
from pytest import approx

import pyomo_fuzzyrandom as fr
from pyomo_fuzzyrandom.modeling.substitution import expansion
from pyomo_fuzzyrandom.modeling.substitution.scan import Scan
from tests.cases import necessity, price, profit, weather
from tests.modeling.substitution.test_substitute import (
    in_a_chain_of_rows,
    in_an_objective,
    in_named_expressions,
    priced,
    revenue,
)


def vague(center=1.0, left=0.1, right=0.2):
    certain = fr.Scenarios([1.0])
    return fr.FuzzyRandom(certain, center=center, left=left, right=right)


def controlled():
    m = pyo.ConcreteModel()
    m.t = dae.ContinuousSet(bounds=(0, 1))
    m.x, m.u = pyo.Var(m.t), pyo.Var(m.t, bounds=(0, 5))
    m.slope = dae.DerivativeVar(m.x)
    m.motion = pyo.Constraint(m.t, rule=lambda m, t: m.slope[t] == m.u[t] - m.x[t])
    m.x[0].fix(1)
    return m


def discretise(m):
    pyo.TransformationFactory("dae.finite_difference").apply_to(m, nfe=50)


@pytest.mark.parametrize("first", ["substitute", "discretise"])
def test_it_follows_a_discretisation(first):
    m = controlled()
    m.p = pyo.Param(initialize=1, mutable=True)
    m.effort = dae.Integral(m.t, wrt=m.t, rule=lambda m, t: m.p * m.u[t])
    m.old = pyo.Objective(rule=lambda m: m.effort - 3 * m.x[1])
    if first == "discretise":
        discretise(m)
    m.f = fr.FuzzyRandomObjective(
        expr=fr.substitute(m.old, {"p": vague()}), goal=fr.Goal(worst=0, best=-12)
    )
    if first == "substitute":
        discretise(m)
    assert necessity(m).value == approx(0.4305, abs=1e-4)


def test_entries_that_a_discretisation_adds_draw_a_warning():
    m = controlled()
    m.p = pyo.Param(m.t, default=1, mutable=True)
    m.effort = dae.Integral(m.t, wrt=m.t, rule=lambda m, t: m.p[t] * m.u[t])
    cost = fr.substitute(m.effort, {m.p: {0: vague(), 1: vague()}}) - 3 * m.x[1]
    m.f = fr.FuzzyRandomObjective(expr=cost, goal=fr.Goal(worst=0, best=-12))
    discretise(m)
    with pytest.warns(UserWarning, match=r"'p\[0.02\]'.*stay crisp"):
        necessity(m)


def halve(m, component):
    if component.ctype is pyo.Constraint:
        component.set_value(revenue(m) / 2 == m.second)
    else:
        component.expr = component.expr / 2


@pytest.mark.parametrize(
    ("write", "edited"),
    [
        (in_named_expressions, "total"),
        (in_named_expressions, "each[wheat]"),
        (in_an_objective, "old"),
        (in_a_chain_of_rows, "selling"),
    ],
)
@pytest.mark.parametrize(
    "copy",
    [lambda m: m, pyo.ConcreteModel.clone, lambda m: pickle.loads(pickle.dumps(m))],
)
def test_it_follows_an_edit(write, edited, copy):
    m = priced()
    m.old = pyo.Objective(expr=write(m))
    for component in m.component_objects(pyo.Expression):
        component._rule = None  # a lambda cannot be pickled
    gain = fr.substitute(m.old, {m.price: price()})
    m.profit = profit(fr.per_scenario(weather(), lambda _: 2 * gain - 1), 0, 40)
    m = copy(m)
    halve(m, m.find_component(edited))
    for variable in m.component_data_objects(pyo.Var):
        variable.value = float(variable.name == "area[wheat]")
    outcome = fr.evaluate(m, measure="necessity").outcomes["profit"]
    assert outcome["wet"] == approx((8, 9, 9, 10))


def test_what_is_added_later_draws_a_warning_at_the_solve():
    m = priced()
    m.profit = profit(fr.substitute(revenue(m), {m.price: price()}))
    m.cash = pyo.Constraint(expr=m.price["wheat"] * m.area["wheat"] <= 4.5)
    with pytest.warns(UserWarning, match="'cash', where they keep their crisp"):
        necessity(m)


@pytest.mark.parametrize("kind", ["gdp.bigm", "gdp.hull"])
@pytest.mark.parametrize("first", ["substitute", "transform"])
def test_a_param_in_a_disjunct_draws_a_warning(kind, first):
    m = priced()
    m.area.setub(1)
    cheap, dear = m.price["wheat"] * m.area["wheat"] <= 2, m.area["wheat"] >= 0.9
    m.either = gdp.Disjunction(expr=[[cheap], [dear]])

    def substitute():
        m.profit = profit(fr.substitute(revenue(m), {m.price: price()}))

    steps = [substitute, lambda: pyo.TransformationFactory(kind).apply_to(m)]

    def run():
        for step in steps if first == "substitute" else steps[::-1]:
            step()
        return necessity(m)

    with pytest.warns(UserWarning, match="keep their crisp values") as caught:
        assert run().value == approx(0.48)
    assert len(caught) == 1


def test_a_deactivated_constraint_draws_none():
    m = priced()
    m.cash = pyo.Constraint(expr=revenue(m) <= 1)
    m.cash.deactivate()
    m.profit = profit(fr.substitute(revenue(m), {m.price: price()}))
    assert necessity(m).value == approx(0.48)


def test_many_calls_share_their_scans(monkeypatch):
    count, scans = 1500, []
    monkeypatch.setattr(expansion, "Scan", lambda *m: scans.append(1) or Scan(*m))
    days = fr.Scenarios([1 / count] * count)
    m = pyo.ConcreteModel()
    m.price = pyo.Param(days, initialize=1, mutable=True)
    m.x, m.sales = pyo.Var(days, bounds=(0, 1)), pyo.Var(days)
    m.books = pyo.Constraint(days, rule=lambda m, k: m.sales[k] == m.price[k] * m.x[k])
    eight = fr.FuzzyRandom(days, index=days, center=8, left=0, right=0)
    with pytest.warns(UserWarning, match="'books"):  # the first calls know no others
        gain = fr.per_scenario(
            days, lambda k: fr.substitute(m.sales[k], {m.price: eight})
        )
    m.profit = profit(gain)
    assert necessity(m).value == approx(0.5)
    assert len(scans) < 10
