"""Nonlinear terms in objectives, for which the reader makes variables of its own."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from tests.cases import necessity, profit, weather
from tests.oracles import MEASURES

CENTER, LEFT, RIGHT = np.array([3.0, 1.0]), 0.2, 0.9
# The factor of the vague coefficient, and the crisp term.
TERMS = {
    "a crisp square": (lambda x, f: x, lambda x, f: -0.8 * x**2),
    "a vague square": (lambda x, f: -(x**2) / 4, lambda x, f: 2 * x),
    "a vague root": (lambda x, f: f.sqrt(x + 1), lambda x, f: -x),
    "a vague quotient": (lambda x, f: x / (1 + x), lambda x, f: -f.exp(x / 3) + 1),
    "a curve of either sign": (lambda x, f: f.log(x + 0.5), lambda x, f: -x / 2),
}


def model(name):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 4))
    factor, crisp = (term(m.x, pyo) for term in TERMS[name])
    vague = fr.FuzzyRandom(weather(), center=CENTER, left=LEFT, right=RIGHT)
    m.f = profit(vague * factor + crisp, -1, 4)
    return m


def by_formula(name, x, measure):
    factor, crisp = (term(x[:, None], np) for term in TERMS[name])
    margin = CENTER * factor + crisp + 1
    above = np.maximum(RIGHT * factor, -LEFT * factor)
    below = np.maximum(LEFT * factor, -RIGHT * factor)
    g = (
        (margin + above) / (5 + above)
        if measure == "possibility"
        else margin / (5 + below)
    )
    return g.clip(0, 1) @ [0.6, 0.4]


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("name", TERMS)
def test_against_a_grid(name, measure):
    result = fr.solve(m := model(name), measure=measure)
    best = by_formula(name, np.linspace(0, 4, 4001), measure).max()
    assert result.value == approx(by_formula(name, np.array([m.x.value]), measure)[0])
    assert result.value == approx(best, abs=1e-4)
    assert result.bound >= best - 1e-6
    assert list(result.variables) == ["x"]
    assert fr.evaluate(m, measure=measure).value == approx(result.value)


@pytest.mark.parametrize("name", ["a vague square", "a curve of either sign"])
def test_the_block_and_the_plot(name):
    m = model(name)
    result = necessity(m)
    assert fr.plot_outcome(m.f, result).get_title().endswith(f"{result.value:.3f}")
    m.x.value = 1
    m.step3 = fr.MaximinBlock()
    m.step3.build(measure="necessity")
    pyo.SolverFactory("fuzzyrandom.ipopt").solve(m)
    assert pyo.value(m.step3.level) == approx(result.value, abs=1e-5)


def test_computed_goals_and_a_plan_without_values():
    m = model("a crisp square")
    m.f.goal = None
    m.g = fr.FuzzyRandomObjective(expr=m.x)
    with pytest.raises(fr.FuzzyRandomError, match="no value for 'x'\\."):
        fr.evaluate(m, measure="necessity")
    goal = necessity(m).goals["f"]
    assert (goal.worst, goal.best) == approx((0, 2.2**2 / 3.2), abs=1e-4)
