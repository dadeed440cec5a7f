"""A vague coefficient on a factor of either sign."""

import sys

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from tests.cases import profit, weather
from tests.oracles import MEASURES, by_definition, plan_of


def position(bounds=(-1, 1), **keywords):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=bounds, **keywords)
    gain = fr.FuzzyRandom(fr.Scenarios([0.5, 0.5]), center=[4, -1], left=1, right=1)
    m.f = profit(gain * m.x, 0, 10)
    return m


def test_trading_both_ways_does_not_pay():
    result = fr.solve(m := position(), measure="possibility")
    assert (result.status, result.value) == ("optimal", approx(0.227273, abs=1e-6))
    assert result.variables == {"x": 1.0}
    assert list(m.component_map()) == ["x", "f"]


class Portfolio:
    """Two positions of either sign, with unequal spreads and a mixed sense."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.center = rng.uniform(-4, 4, (2, 3, 2))
        self.left, self.right = (
            rng.uniform(0, 0.5, (2, 3, 2)),
            rng.uniform(1, 3, (2, 3, 2)),
        )
        self.probability = rng.dirichlet([3, 3, 3], 2)
        self.goals = [(-2, 3), (2, -3)]

    def model(self, domain=pyo.Reals):
        m = pyo.ConcreteModel()
        m.x = pyo.Var([0, 1], bounds=(-1, 2), within=domain)
        m.net = pyo.Constraint(expr=m.x[0] + m.x[1] <= 2)
        m.f = fr.FuzzyRandomObjective([0, 1])
        for i, (worst, best) in enumerate(self.goals):
            parts = {n: getattr(self, n)[i] for n in ("center", "left", "right")}
            c = fr.FuzzyRandom(fr.Scenarios(self.probability[i]), index=[0, 1], **parts)
            m.f[i] = c[0] * m.x[0] + c[1] * (m.x[1] - 0.5 * m.x[0])
            m.f[i].sense = pyo.maximize if best > worst else pyo.minimize
            m.f[i].goal = fr.Goal(worst=worst, best=best)
        return m

    def triangles(self, plans, i):
        """Interval arithmetic on each term's support."""
        factors = np.column_stack([plans[:, 0], plans[:, 1] - 0.5 * plans[:, 0]])[
            :, None
        ]
        ends = [(self.center[i] + s) * factors for s in (-self.left[i], self.right[i])]
        center = (self.center[i] * factors).sum(axis=2)
        return center, center - np.min(ends, 0).sum(2), np.max(ends, 0).sum(2) - center

    def value(self, plans, measure):
        levels = []
        for i, (worst, best) in enumerate(self.goals):
            center, left, right = self.triangles(plans, i)
            good, bad = (right, left) if best > worst else (left, right)
            margin, width = (center - worst) * np.sign(best - worst), abs(best - worst)
            if measure == "possibility":
                g = (margin + good) / (width + good)
            else:
                g = margin / (width + bad)
            levels.append(np.clip(g, 0, 1) @ self.probability[i])
        return np.min(levels, axis=0)

    def grid(self, points):
        axis = np.linspace(-1, 2, points)
        plans = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
        return plans[plans.sum(axis=1) <= 2]


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("seed", range(6))
def test_never_beaten_by_a_grid(seed, measure):
    case, whole = Portfolio(seed), seed == 5
    result = fr.solve(case.model(pyo.Integers if whole else pyo.Reals), measure=measure)
    best = case.value(case.grid(4 if whole else 301), measure).max()
    assert result.value == approx(
        case.value(plan_of(result)[None], measure)[0], abs=1e-9
    )
    assert result.value >= best - 1e-4
    assert result.bound >= best - 1e-7


@pytest.mark.parametrize("measure", MEASURES)
def test_a_short_position_has_the_degrees_of_the_definition(measure):
    case = Portfolio(0)
    m, plan = case.model(), np.array([[-0.4, 0.3]])
    m.x.set_values(dict(enumerate(plan[0])))
    degrees = fr.evaluate(m, measure=measure).degrees["f[0]"]
    for k, (c, left, right) in enumerate(np.array(case.triangles(plan, 0))[:, 0].T):
        expected = by_definition((c, c, left, right), case.goals[0], measure)
        assert degrees[k] == approx(expected, abs=1e-6)


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("seed", range(3))
def test_the_block_stays_exact(seed, measure):
    case = Portfolio(seed)
    maximin = pyo.TransformationFactory("fuzzyrandom.maximin")
    nlp = maximin.create_using(case.model(), measure=measure)
    assert all(v.is_continuous() for v in nlp.component_data_objects(pyo.Var))
    found = pyo.value(nlp.maximin.level)
    pyo.assert_optimal_termination(pyo.SolverFactory("fuzzyrandom.ipopt").solve(nlp))
    true = case.value(np.array([[nlp.x[0].value, nlp.x[1].value]]), measure)[0]
    assert pyo.value(nlp.maximin.level) <= true + 1e-4
    assert true <= found + 1e-4
    assert fr.evaluate(nlp, measure=measure).value == approx(true)


@pytest.mark.parametrize(
    ("bounds", "missing"),
    [((-1, None), "an upper bound on x"), ((None, 1), "a lower bound on x")],
)
def test_possibility_names_the_missing_bound(bounds, missing):
    with pytest.raises(fr.FuzzyRandomError, match=f"In 'f'.*{missing}"):
        fr.solve(position(bounds), measure="possibility")


def test_necessity_needs_no_bound_and_rows_may_give_one():
    m = position((None, 1))
    assert fr.solve(m, measure="necessity").value == approx(0.5)  # as short as can be
    m.y = pyo.Var(bounds=(0, 1))
    m.cover = pyo.Constraint(expr=m.x + m.y >= 0)
    assert fr.solve(m, measure="possibility").value == approx(0.227273, abs=1e-6)


def test_compare_and_fronts_show_only_the_users_variables():
    m = Portfolio(1).model()
    assert list(fr.compare(m)["plan"]) == ["x[0]", "x[1]"]
    for result in fr.pareto_front(m, measure="necessity", points=3):
        assert list(result.variables) == ["x[0]", "x[1]"]


def markowitz(size, seed=0):
    rng, m = np.random.default_rng(seed), pyo.ConcreteModel()
    m.x = pyo.Var(range(size), bounds=(-1, 1))
    m.budget = pyo.Constraint(expr=sum(m.x.values()) == 0.5)
    center, right = rng.normal(0, 1, (2, size)), rng.uniform(0.2, 1, size)
    gain = fr.FuzzyRandom(weather(), index=m.x, center=center, left=0.1, right=right)
    m.f = profit(gain @ m.x - 1.5 * sum(x**2 for x in m.x.values()), -3, 6)

    def value(plans):
        margin = plans @ center.T - 1.5 * (plans**2).sum(axis=1, keepdims=True) + 3
        above = np.maximum(right * plans, -0.1 * plans).sum(axis=1, keepdims=True)
        return ((margin + above) / (9 + above)).clip(0, 1) @ [0.6, 0.4]

    return m, value


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("with_scip", [True, False])
def test_signs_in_a_nonlinear_model(with_scip, seed, monkeypatch):
    if not with_scip:
        monkeypatch.setitem(sys.modules, "pyscipopt", None)
    m, value = markowitz(3, seed)
    pairs = np.stack(np.meshgrid(*[np.linspace(-1, 1, 201)] * 2), axis=-1).reshape(
        -1, 2
    )
    plans = np.column_stack([pairs, 0.5 - pairs.sum(axis=1)])
    best = value(plans[np.abs(plans[:, 2]) <= 1]).max()
    result = fr.solve(m, measure="possibility")
    assert result.status == ("optimal" if with_scip else "locally_optimal")
    assert result.value == approx(value(plan_of(result)[None])[0])
    assert result.value >= best - 1e-4


def test_a_stop_keeps_the_users_own_start():
    m, _ = markowitz(12)
    best = fr.solve(m, measure="possibility").value
    assert fr.solve(m, measure="possibility", time_limit=0).value == approx(
        best, abs=1e-4
    )


def test_a_scaled_square_has_one_sign():
    m = position((None, None))
    cost = fr.FuzzyRandom(weather(), center=2, left=1, right=1)
    m.f.expr = 4 * m.x - 0.5 * cost * m.x * m.x
    x = np.linspace(0, 8, 8001)
    best = ((4 * x - 0.5 * x**2) / (10 + 0.5 * x**2)).max()
    assert fr.solve(m, measure="possibility").value == approx(best, abs=1e-6)
    m.f.expr = cost * m.x**3
    with pytest.raises(
        fr.FuzzyRandomError, match=r"add bounds on the variables in x\*\*3"
    ):
        fr.solve(m, measure="possibility")


@pytest.mark.parametrize("bound", [1e3, 1e9])
def test_wide_bounds_do_not_let_both_parts_grow(bound):
    m = position((-bound, bound))
    m.f.expr = -m.x + 12
    swing = fr.FuzzyRandom(fr.Scenarios([0.5, 0.5]), center=[2, -2], left=1, right=1)
    m.limit = fr.FuzzyRandomConstraint(
        expr=swing * m.x, goal=fr.Goal(worst=-2, best=-10), at_least=0.6
    )
    with pytest.raises(fr.InfeasibleError):  # one of the scenarios always has degree 0
        fr.solve(m, measure="possibility")
    m.limit.at_least, m.g = 0.25, profit(m.x, -40, 0)
    result = fr.solve(m, measure="possibility")
    assert result.scores["limit"] >= 0.25 - 1e-8
    assert result.value == approx(0.96, abs=1e-6)  # at x = 2.4
