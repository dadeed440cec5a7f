from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from tests.oracles import GOAL_SHAPES, MEASURES, SHAPES, by_definition, random_case


def degrees(expr, m, sense, goal, measure):
    m.del_component("f")
    m.f = fr.FuzzyRandomObjective(expr=expr, sense=sense, goal=goal)
    return list(fr.evaluate(m, measure=measure).degrees["f"].values())


def one_variable(value):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=value)
    return m


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
@pytest.mark.parametrize("shape", SHAPES)
def test_degrees_agree_with_the_definitions(shape, sense, measure):
    rng = np.random.default_rng([list(SHAPES).index(shape), sense + 1])
    for goal_shape, other in [
        ("linear", shape),
        *zip(GOAL_SHAPES, rng.permutation(list(SHAPES)), strict=False),
    ]:
        low, x = rng.uniform(-2, 2, 6), rng.choice([-1.5, 0.7])
        width, left, right = rng.uniform(0, 2, (3, 6)) * (rng.random((3, 6)) < 0.8)
        coefficient = fr.FuzzyRandom(
            fr.Scenarios([1 / 6] * 6),
            core_low=low,
            core_high=low + width / 3,
            left=left,
            right=right,
            left_shape=SHAPES[shape][0],
            right_shape=SHAPES[other][0],
        )
        worst, best = sense * rng.uniform(0.2, 2), -sense * rng.uniform(0.2, 2)
        m = one_variable(x)
        goal = fr.Goal(worst=worst, best=best, shape=SHAPES[goal_shape][0])
        step = 1 if x > 0 else -1
        cores = x * np.array([low, low + width / 3])
        spreads = abs(x) * np.array([left, right])
        shapes = (*[shape, other][::step], goal_shape)
        numbers = np.vstack([cores[::step], spreads[::step]]).T
        expected = [
            by_definition(number, (worst, best), measure, shapes) for number in numbers
        ]
        assert degrees(coefficient * m.x, m, sense, goal, measure) == approx(
            expected, abs=1e-5
        )


@pytest.mark.parametrize("measure", MEASURES)
def test_a_mixture_of_shapes_follows_the_extension_principle(measure):
    first, second = np.meshgrid(np.linspace(2, 6, 2001), np.linspace(0, 2, 2001))
    mu = np.minimum(
        SHAPES["round"][1](np.abs(first - 4) / 2),
        SHAPES["pointed"][1](np.abs(second - 1)),
    )
    met = np.clip((4.5 - (first - second)) / 3, 0, 1)
    expected = (
        np.minimum(mu, met).max()
        if measure == "possibility"
        else np.maximum(1 - mu, met).min()
    )
    one = fr.Scenarios([1])
    a = fr.FuzzyRandom(one, center=4, left=2, right=2, shape=fr.Power(2))
    b = fr.FuzzyRandom(one, center=1, left=1, right=1, shape=fr.Power(0.5))
    m = one_variable(1)
    found = degrees(a * m.x - b, m, pyo.minimize, fr.Goal(worst=4.5, best=1.5), measure)
    assert found == approx([expected], abs=1e-3)


def at_random_plan(case, measure):
    m = case.model()
    m.x.set_values(dict(enumerate(np.random.default_rng(1).random(3))))
    return np.array(
        [list(d.values()) for d in fr.evaluate(m, measure=measure).degrees.values()]
    )


@pytest.mark.parametrize("seed", range(14))
def test_maximising_is_minimising_the_negative_and_necessity_is_the_lower(seed):
    case = random_case(seed, size=3, width=1, shape=list(SHAPES)[seed % 7])
    mirror = replace(
        case,
        center=-case.center,
        left=case.right,
        right=case.left,
        maximize=~case.maximize,
        worst=-case.worst,
        best=-case.best,
    )
    possible, necessary = (at_random_plan(case, measure) for measure in MEASURES)
    assert at_random_plan(mirror, "possibility") == approx(possible, abs=1e-10)
    assert at_random_plan(mirror, "necessity") == approx(necessary, abs=1e-10)
    assert (necessary <= possible + 1e-12).all()
