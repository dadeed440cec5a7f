"""Each score against its definition, its limiting cases and its own rows."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx
from scipy import optimize

import pyomo_fuzzyrandom as fr
from tests.cases import profit
from tests.oracles import RISKS, score_by_definition


def draws(count=25):
    """Degrees with ties, zeros and ones; probabilities that are round, odd or zero."""
    rng = np.random.default_rng(0)
    for i in range(count):
        size = rng.integers(1, 8)
        p = (
            rng.dirichlet(np.ones(size))
            if i % 2
            else rng.multinomial(10, [1 / size] * size) / 10
        )
        yield rng.uniform(-0.2, 1.2, size).clip(0, 1).round(1 if i % 3 else 9), p


def fixed_at(h, p):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(1, 1), initialize=1)
    m.f = profit(fr.FuzzyRandom(fr.Scenarios(p), center=h, left=0, right=0) * m.x, 0, 1)
    return m


def score(risk, h, p):
    return fr.evaluate(fixed_at(h, p), measure="necessity", risk=risk).scores["f"]


@pytest.mark.parametrize("risk", RISKS, ids=str)
def test_a_score_is_its_definition_and_never_falls_when_a_degree_rises(risk):
    for h, p in draws():
        found = score(risk, h, p)
        assert found == approx(score_by_definition(risk, [h], p)[0], abs=1e-9)
        assert (
            score(risk, np.where(p == p.max(), np.minimum(h + 0.1, 1), h), p)
            >= found - 1e-12
        )


@pytest.mark.parametrize(
    ("risk", "same"),
    [
        (fr.CVaR(share=1), fr.Expectation()),
        (fr.CVaR(share=0.3, weight=0), fr.Expectation()),
        (fr.Ambiguity(radius=0), fr.Expectation()),
        (fr.MeanVariance(weight=0), fr.Expectation()),
        (fr.CVaR(share=1e-7), fr.WorstCase()),
        (fr.Ambiguity(radius=1), fr.WorstCase()),
        (fr.MeanVariance(weight=1e12), fr.WorstCase()),
        (fr.Fractile(confidence=1), fr.WorstCase()),
    ],
    ids=str,
)
def test_limiting_cases(risk, same, crop):
    for h, p in draws(12):
        assert score(risk, h, p) == approx(score(same, h, p), abs=1e-7)
    values = [fr.solve(crop, measure="necessity", risk=r).value for r in (risk, same)]
    assert values[0] == approx(values[1], abs=1e-6)


def test_fractile_and_chance_are_inverse():
    for h, p in draws():
        if level := score(fr.Fractile(confidence=0.7), h, p):
            assert score(fr.Chance(degree=level), h, p) >= 0.7 - 1e-9
        if level < 0.999:
            assert score(fr.Chance(degree=level + 1e-6), h, p) < 0.7 - 1e-9


def test_ambiguity_and_mean_variance_against_optimisers():
    for h, p in draws(8):
        h, p = h[p > 0], p[p > 0]
        moves = np.concatenate([h, -h])  # the probability added, and removed
        size = len(p)
        moved = optimize.linprog(
            moves,
            A_ub=[[1] * size + [0] * size],
            b_ub=[0.25],
            A_eq=[[1] * size + [-1] * size],
            b_eq=[0],
            bounds=[(0, None)] * size + [(0, share) for share in p],
        )
        assert score(fr.Ambiguity(radius=0.25), h, p) == approx(p @ h + moved.fun)
        best = optimize.minimize(
            lambda u, p=p: 3 * p @ (u - p @ u) ** 2 - p @ u,
            h,
            bounds=[(None, most) for most in h],
            tol=1e-14,
        )
        assert score(fr.MeanVariance(weight=3), h, p) == approx(-best.fun, abs=1e-7)


@pytest.mark.parametrize("risk", RISKS, ids=str)
def test_the_rows_start_at_the_score_and_allow_no_more(risk):
    for h, p in draws(6):
        m, expected = fixed_at(h, p), score(risk, h, p)
        m.block = fr.MaximinBlock()
        m.block.build(measure="necessity", risk=risk)
        assert pyo.value(m.block.score["f"]) == approx(expected)
        assert all(row.slack() >= -1e-9 for row in m.block.cuts.values())
        pyo.SolverFactory("fuzzyrandom.ipopt").solve(m)
        assert pyo.value(m.block.level) <= expected + 1e-6


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: fr.CVaR(share=0),
            "share of CVaR must be above 0 and at most 1, not 0",
        ),
        (lambda: fr.CVaR(share=20), "at most 1, not 20"),
        (lambda: fr.CVaR(share=0.2, weight=2), "weight of CVaR must be from 0 to 1"),
        (lambda: fr.Ambiguity(radius=-0.1), "from 0 to 1"),
        (lambda: fr.MeanVariance(weight=-1), "at least 0"),
        (lambda: fr.MeanVariance(weight=np.inf), "finite"),
        (lambda: fr.Fractile(confidence=95), "above 0 and at most 1"),
        (lambda: fr.Chance(degree="half"), "must be a number"),
        (lambda: score("cvar", [1], [1]), "such as WorstCase"),
        (lambda: score(fr.WorstCase, [1], [1]), "such as WorstCase"),
        (lambda: score({"g": fr.WorstCase()}, [1], [1]), "Unknown.*'g'"),
    ],
)
def test_a_bad_parameter_gets_its_range(make, message):
    with pytest.raises(fr.FuzzyRandomError, match=message):
        make()
