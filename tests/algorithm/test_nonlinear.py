import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from tests.cases import necessity, price, values
from tests.oracles import MEASURES, plan_of, random_case


@pytest.mark.parametrize("seed", range(6))
def test_a_disc_is_never_beaten_by_a_grid(seed):
    case = random_case(seed, width=0.5, shape=["linear", "round"][seed // 4])
    measure = MEASURES[seed % 2]
    m = case.model()
    m.disc = pyo.Constraint(expr=(m.x[0] - 0.4) ** 2 + (m.x[1] - 0.4) ** 2 <= 0.09)
    result, plans = fr.solve(m, measure=measure), case.grid(200)
    inside = plans[((plans - 0.4) ** 2).sum(axis=1) <= 0.09]
    assert ((plan_of(result) - 0.4) ** 2).sum() <= 0.09 + 1e-8
    assert result.value >= case.expectations(inside, measure).min(axis=1).max() - 1e-6
    assert (result.status, result.solver) == ("locally_optimal", "ipopt")


def disc(radius=1.0):
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], within=pyo.NonNegativeReals)
    m.disc = pyo.Constraint(expr=m.x[0] ** 2 + m.x[1] ** 2 <= radius**2)
    m.f = fr.FuzzyRandomObjective(
        [0, 1], rule=lambda m, i: 2 * m.x[i] + m.x[1 - i], sense=pyo.maximize
    )
    return m


@pytest.mark.parametrize("radius", [1e-3, 1, 1e4])
def test_step_1_respects_the_disc(radius):
    result = necessity(disc(radius))
    goal = result.goals["f[0]"]
    assert (goal.worst, goal.best) == approx(
        radius * np.array([4, 5]) / 5**0.5, rel=1e-5
    )
    assert plan_of(result) == approx([radius * 0.5**0.5] * 2, rel=1e-5)


def test_certify_covers_nonlinear_constraints():
    assert necessity(disc(), certify=True).status == "optimal"


def test_a_tie_beside_a_curve_is_broken():
    m = disc()
    m.x.setub(0.8)
    m.f[0].expr, m.f[1].expr = m.x[0], m.x[1]
    assert [goal.worst for goal in necessity(m).goals.values()] == approx(
        [0.6, 0.6], abs=1e-5
    )


@pytest.mark.parametrize(
    ("spoil", "options", "error", "message"),
    [
        (lambda m: m.x.setlb(0.9), {}, fr.InfeasibleError, "'disc'"),
        (
            lambda m: m.disc.set_value(m.x[0] ** 2 <= 1),
            {},
            fr.UnboundedError,
            r"'f\[0\]'",
        ),
        (
            lambda m: None,
            {"solver": "highs"},
            fr.FuzzyRandomError,
            "HiGHS cannot honour",
        ),
        (
            lambda m: setattr(m.x[0], "domain", pyo.Binary),
            {},
            fr.FuzzyRandomError,
            "integer variables and",
        ),
    ],
)
def test_refusals(spoil, options, error, message):
    spoil(m := disc())
    with pytest.raises(error, match=message):
        necessity(m, **options)
    assert set(values(m).values()) == {None}


def test_a_nonlinear_cost_through_a_variable_of_its_own():
    m = pyo.ConcreteModel()
    m.x, m.wear = pyo.Var(bounds=(0, 10)), pyo.Var()
    m.wearing = pyo.Constraint(expr=m.wear == pyo.exp(m.x))
    gain = price(center=10, left=0)["wheat"] * m.x - m.wear
    m.f = fr.FuzzyRandomObjective(
        expr=gain, sense=pyo.maximize, goal=fr.Goal(worst=0, best=20)
    )
    assert necessity(m).value == approx((10 * np.log(10) - 10) / 20, abs=1e-7)
