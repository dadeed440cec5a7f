"""The models that Pyomo's users already have."""

import io
import logging

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction
from pytest import approx

import pyomo_fuzzyrandom as fr
from pyomo_fuzzyrandom.reading.arrays import constraints
from tests.cases import CROPS, farm, land, necessity, price, profit, values


def snapshot(m):
    stream = io.StringIO()
    m.pprint(ostream=stream)
    return stream.getvalue()


def test_nested_and_indexed_blocks():
    m = land()

    @m.Block(CROPS)
    def field(b, crop):
        b.inner = pyo.Block()
        b.inner.size = profit(m.area[crop], 0, 1)

    assert necessity(m).expectations == approx(
        {f"field[{c}].inner.size": 0.5 for c in CROPS}
    )
    m.field["millet"].deactivate()
    assert necessity(m).value == approx(1)


def test_a_sub_block_has_only_its_own_constraints():
    m = land()
    m.part = pyo.Block()
    m.part.land = pyo.Constraint(expr=sum(m.area.values()) <= 0.8)
    m.part.profit = profit(price() @ m.area)
    assert necessity(m.part).expectations == approx({"part.profit": 0.6 * 2 / 4.8})
    assert m.area["wheat"].value == approx(0.8)


def test_references_and_named_expressions():
    m = pyo.ConcreteModel()
    m.field = pyo.Block(
        CROPS, rule=lambda b, crop: b.add_component("x", pyo.Var(bounds=(0, 2)))
    )
    m.area = pyo.Reference(m.field[:].x)
    m.half = pyo.Expression(CROPS, rule=lambda m, crop: m.area[crop] / 2)
    m.land = pyo.Constraint(expr=sum(m.half.values()) == 1)
    m.profit = profit(price() @ m.half)
    m.again = pyo.Reference(m.profit)
    result = necessity(m)
    assert result.expectations == approx({"profit": 0.48})
    assert result.variables == approx({"field[wheat].x": 2, "field[millet].x": 0})
    m.half["wheat"] = m.area["wheat"] / 4
    assert necessity(m).value == approx(0.32)


def test_mutable_params_are_read_at_each_solve():
    m = pyo.ConcreteModel()
    m.p = pyo.Param(
        ["land", "top", "times", "worst"],
        mutable=True,
        initialize={"land": 1, "top": 5, "times": 1, "worst": 6},
    )
    m.area = pyo.Var(CROPS, bounds=(0, m.p["top"]))
    m.land = pyo.Constraint(expr=sum(m.area.values()) == m.p["land"])
    m.profit = profit(m.p["times"] * (price(right=2) @ m.area), worst=m.p["worst"])
    for name, number, expected in [
        ("land", 1, 0.48),
        ("land", 0.9, 0.6 * 3 / 4.9),
        ("top", 0.8, 0.6 * 2 / 4.9),
        ("worst", np.float64(7), 0.6 / 3.9),
        ("worst", -10, 14.5 / 20.9 + 0.7 / 20.9),
        ("times", -1, (10 - 3.8) / 21.8),
    ]:
        m.p[name] = number
        assert necessity(m).value == approx(expected), name
    m.p["worst"] = 11
    with pytest.raises(fr.FuzzyRandomError, match="'profit' is maximised"):
        necessity(m)


def test_fix_solve_unfix_solve_and_unused_variables():
    m = farm()
    m.idle, m.unset = pyo.Var(initialize=7), pyo.Var()
    m.area["wheat"].fix(0)
    assert necessity(m).variables == approx({"area[wheat]": 0, "area[millet]": 1})
    m.area["wheat"].unfix()
    assert necessity(m).value == approx(0.48)
    assert (m.idle.value, m.unset.value, m.area["wheat"].stale) == (7, None, False)


def test_a_product_is_linear_only_while_a_factor_is_fixed():
    m = land()
    m.rate = pyo.Var(bounds=(0, 1.2))
    m.rate.fix(1)
    m.profit = profit((price() @ m.area) * m.rate)
    result = necessity(m)
    assert (result.status, result.value) == ("optimal", approx(0.48))
    m.rate.unfix()
    result = necessity(m)
    assert (result.status, result.value) == ("locally_optimal", approx(0.6))


def test_only_the_values_change(caplog, capfd):
    m = farm()
    m.old = pyo.Objective(expr=m.area["wheat"])
    before = snapshot(m)
    with caplog.at_level(logging.INFO):
        assert necessity(m, load_solutions=False).value == approx(0.48)
    assert "'old' is set aside" in caplog.text
    with pytest.raises(fr.InfeasibleError):
        necessity(m, at_least={m.profit: 0.9})
    assert snapshot(m) == before
    necessity(m)
    assert m.old.active
    assert values(m) == approx({"area[wheat]": 1, "area[millet]": 0})
    assert capfd.readouterr() == ("", "")


def test_each_constraint_is_read_once(crop, monkeypatch):
    read, real = [], constraints.generate_standard_repn
    monkeypatch.setattr(
        constraints,
        "generate_standard_repn",
        lambda e, **k: read.append(e) or real(e, **k),
    )
    crop.profit.goal = None
    for call in (
        necessity,
        fr.compare,
        lambda m: fr.pareto_front(m, measure="necessity", points=3),
    ):
        read.clear()
        call(crop)
        assert len(read) == 4


def test_variables_of_another_model_or_deleted_ones_are_refused():
    m, other, replaced = farm(), farm(), farm()
    m.profit.expr = other.profit.expr
    replaced.del_component("area")
    replaced.area = pyo.Var(CROPS)
    for model in (m, replaced):
        with pytest.raises(fr.FuzzyRandomError, match="not a variable of this model"):
            necessity(model)
    assert set(values(other).values()) == {None}


@pytest.mark.parametrize("name", ["core.scale_model", "contrib.aggregate_vars"])
def test_a_transformation_that_substitutes_variables_is_pointed_out(name):
    m = farm()
    m.area.setub(1)
    m.twin = pyo.Var()
    m.same = pyo.Constraint(expr=m.twin == m.area["wheat"])
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    pyo.TransformationFactory(name).apply_to(m)
    with pytest.warns(UserWarning, match=f"{name} substitutes"):
        necessity(m)


def test_a_disjunction_is_refused_until_it_is_transformed():
    m = farm()
    m.area.setub(1)
    m.choice = Disjunction(expr=[[m.area["wheat"] <= 0.1], [m.area["wheat"] == 0.7]])
    with pytest.raises(fr.FuzzyRandomError, match=r"Disjunction 'choice'.*gdp.bigm"):
        necessity(m)
    pyo.TransformationFactory("gdp.bigm").apply_to(m)
    assert necessity(m).value == approx(0.32)
    assert m.choice.disjuncts[0].indicator_var.value is True


def test_a_logical_constraint_is_refused():
    m = farm()
    m.yes = pyo.BooleanVar()
    m.logic = pyo.LogicalConstraint(expr=m.yes)
    with pytest.raises(fr.FuzzyRandomError, match="LogicalConstraint 'logic'"):
        necessity(m)
    m.logic.deactivate()
    assert necessity(m).value == approx(0.48)


@pytest.mark.parametrize("form", ["SOS2", "INC", "DCC"])
def test_piecewise(form):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 3)), pyo.Var()
    m.curve = pyo.Piecewise(
        m.y,
        m.x,
        pw_pts=[0, 1, 2, 3],
        f_rule=[0, 0.5, 0.6, 3],
        pw_constr_type="EQ",
        pw_repn=form,
    )
    m.budget = pyo.Constraint(expr=m.x <= 2.1)
    m.profit = profit(price(center=10)["wheat"] * m.y)
    assert necessity(m).value == approx((8.4 - 6) / 4.84)
    assert fr.evaluate(m, measure="necessity").status == "feasible"


def test_sos1():
    m = land()
    m.profit = profit(price() @ m.area, worst=-10, best=5)
    m.one = pyo.SOSConstraint(var=m.area, sos=1)
    assert necessity(m).value == approx(0.6 + 0.4 * 10 / 16)
    m.area.set_values({"wheat": 0.5, "millet": 0.5})
    assert fr.evaluate(m, measure="necessity").notes == ("The plan violates 'one'.",)
    m.area["millet"].fix(1)
    assert necessity(m).value == approx(0.4 + 0.6 * 10 / 16)
    m.area.unfix()
    m.land.deactivate()
    with pytest.raises(fr.FuzzyRandomError, match="'one' needs bounded"):
        necessity(m)


class TestSigns:
    @staticmethod
    def model(factor, worst, best, **keywords):
        m = pyo.ConcreteModel()
        m.x, m.y = pyo.Var(**keywords), pyo.Var(bounds=(0, 1))
        m.f = profit(
            price(center=10, left=1, right=3)["wheat"] * factor(m), worst, best
        )
        return m

    def test_a_negative_variable_swaps_the_spreads(self):
        m = self.model(lambda m: m.x, -20, 0, bounds=(-2, -1))
        assert necessity(m).value == approx(10 / 23)
        assert fr.solve(m, measure="possibility").value == approx(11 / 21)

    def test_a_factor_counts_as_a_whole(self):
        m = self.model(lambda m: 2 - m.x, 0, 20, bounds=(1, 2))
        assert necessity(m).value == approx(10 / 21)

    @pytest.mark.parametrize(
        ("domain", "least"), [(pyo.Reals, 0), (pyo.Integers, -0.5)]
    )
    def test_constraints_may_keep_the_sign(self, domain, least):
        m = self.model(lambda m: m.x, 0, 20, within=domain)
        m.between = pyo.Constraint(expr=(least, m.x - m.y, 0))
        assert necessity(m).value == approx(10 / 21)

    def test_a_crisp_coefficient_needs_no_sign_and_no_bound(self):
        m = self.model(lambda m: m.x, 0, 20, bounds=(None, 1))
        m.f.expr = price(center=10, left=0, right=0)["wheat"] * m.x
        assert fr.solve(m, measure="possibility").value == approx(0.5)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda m: m.area["wheat"].fix(), "Cannot evaluate 'profit'"),
        (lambda m: m.land.set_value(m.p * m.area["wheat"] <= 1), "'land'"),
        (lambda m: m.land.set_value(np.nan * m.area["wheat"] <= 1), "'land' holds NaN"),
        (lambda m: m.land.set_value(np.inf * m.area["wheat"] <= 1), "'land' holds NaN"),
        (lambda m: m.area["wheat"].setub(np.nan), r"'area\[wheat\]'"),
        (
            lambda m: setattr(m.profit, "goal", fr.Goal(worst=m.p, best=1)),
            "'profit'.*no value",
        ),
        (
            lambda m: setattr(m.area["wheat"], "domain", pyo.RangeSet(0, 4, 2)),
            r"domain of 'area\[wheat\]'",
        ),
    ],
)
def test_unusable_numbers_are_named(spoil, message):
    m = farm()
    m.p = pyo.Param(mutable=True)
    spoil(m)
    with pytest.raises(fr.FuzzyRandomError, match=message):
        necessity(m)


class TestInfeasible:
    @pytest.mark.parametrize("domain", [pyo.NonNegativeReals, pyo.NonNegativeIntegers])
    def test_only_the_conflict_is_named(self, crop, domain):
        crop.area.domain = domain
        crop.greedy = pyo.Constraint(expr=crop.area["tomato"] >= 600)
        crop.cost.deactivate()
        with pytest.raises(fr.InfeasibleError, match="'land', 'greedy'") as caught:
            necessity(crop)
        assert "contract" not in str(caught.value)

    def test_by_integrality_alone_with_an_unbounded_relaxation(self):
        m = pyo.ConcreteModel()
        m.n, m.x = pyo.Var(within=pyo.Integers), pyo.Var(within=pyo.NonNegativeReals)
        m.harmless = pyo.Constraint(expr=m.x >= m.n)
        m.odd = pyo.Constraint(expr=2 * m.n == 1)
        m.f = fr.FuzzyRandomObjective(expr=m.x, sense=pyo.maximize)
        with pytest.raises(fr.InfeasibleError, match="constraints 'odd', with"):
            necessity(m)

    def test_by_fixed_values(self):
        m = farm()
        m.area.fix(1)
        with pytest.raises(fr.InfeasibleError, match="'land'"):
            necessity(m)

    def test_by_crossed_bounds(self):
        m = farm()
        m.area["millet"].setub(-1)
        with pytest.raises(fr.InfeasibleError, match=r"'area\[millet\]'"):
            necessity(m)
