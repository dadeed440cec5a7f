"""Attitudes to risk in every call, against grids and enumeration."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx
from scipy import stats

import pyomo_fuzzyrandom as fr
from benchmarks.instances import portfolio
from models import farmer
from tests.cases import farm, land, necessity, price, profit, weather
from tests.oracles import MEASURES, RISKS, plan_of, random_case, score_by_definition

# Under the paper's goals, from SCIP on a separate formulation: possibility, necessity.
CROP = {
    fr.WorstCase(): (0.420126, 0.319692),
    fr.CVaR(share=0.2): (0.492154, 0.393844),
    fr.Fractile(confidence=0.9): (0.567324, 0.464299),
    fr.Chance(degree=0.5): (0.94, 0.25),
    fr.MeanVariance(weight=5): (0.555808, 0.449232),
    fr.Ambiguity(radius=0.1): (0.549570, 0.447335),
}
KINDS = {
    "plain": {},
    "integer": {"top": 5.0, "integers": 1},
    "curved": {"shape": "round", "goal_shape": "broken"},
    "shared": {},
    "floor": {},
    "reference": {},
}


def as_defined(result):
    return {
        name: score_by_definition(
            result.risks[name],
            [[*degrees.values()]],
            [*result.probabilities[name].values()],
        )[0]
        for name, degrees in result.degrees.items()
    }


@pytest.mark.parametrize("side", [0, 1], ids=MEASURES)
@pytest.mark.parametrize("risk", CROP, ids=str)
def test_the_crop_plan(crop, risk, side):
    options = {"measure": MEASURES[side], "risk": risk}
    pyo.TransformationFactory("fuzzyrandom.maximin").apply_to(
        nlp := crop.clone(), **options
    )
    result = fr.solve(crop, **options)
    assert (result.status, result.value) == (
        "optimal",
        approx(CROP[risk][side], abs=1e-5),
    )
    assert result.scores == approx(as_defined(result))
    assert fr.evaluate(crop, **options).scores == result.scores
    solved = pyo.SolverFactory("fuzzyrandom.ipopt").solve(nlp)
    pyo.assert_optimal_termination(solved)
    assert pyo.value(nlp.maximin.level) == approx(result.value, abs=1e-5)
    assert fr.evaluate(nlp, **options).value == approx(result.value, abs=1e-5)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("first", range(len(RISKS)), ids=[str(r) for r in RISKS])
def test_never_beaten_by_a_grid(first, kind):
    seed = 10 * first + list(KINDS).index(kind)
    case, measure = (
        random_case(seed, width=1.5, **KINDS[kind]),
        MEASURES[(first + seed) % 2],
    )
    risks, offsets, floor = [RISKS[first]] * 2, np.zeros(2), 0.0
    if kind == "shared":
        case.left[:], case.right[:] = case.left[:, :1], case.right[:, :1]
    if kind in ("floor", "reference"):
        risks[1], offsets = [fr.Expectation(), *RISKS][first], np.array([0.3, 0.0])
    plans = case.grid(40 if kind == "curved" else 100)
    scores = case.scores(plans, measure, risks)
    if kind == "floor":
        floor = 0.9 * scores[:, 0].max()
    result = fr.solve(
        case.model(),
        measure=measure,
        risk={"f[0]": risks[0], "f[1]": risks[1]},
        at_least={"f[0]": floor},
        reference={"f[0]": 1 - offsets[0], "f[1]": 1},
    )
    own = np.array([*result.scores.values()])
    best = (scores + offsets).min(axis=1)[scores[:, 0] >= floor].max()
    assert result.status == "optimal"
    assert (own + offsets).min() >= best - 1e-6
    assert own[0] >= floor - 1e-8
    if kind != "curved":
        assert own == approx(case.scores(plan_of(result)[None], measure, risks)[0])
    rivals = plans[(scores >= own).all(axis=1)]
    assert (case.scores(rivals, measure, risks).sum(axis=1) <= own.sum() + 1e-3).all()
    total = sum(result.expectations.values())
    assert (case.expectations(rivals, measure).sum(axis=1) <= total + 1e-3).all()


@pytest.mark.parametrize("risk", RISKS, ids=str)
def test_with_a_nonlinear_row_and_with_scip(risk):
    case = random_case(3, width=2)
    m, plans = case.model(), case.grid(150)
    m.disc = pyo.Constraint(expr=(m.x[0] - 0.4) ** 2 + (m.x[1] - 0.4) ** 2 <= 0.09)
    inside = plans[((plans - 0.4) ** 2).sum(axis=1) <= 0.09]
    best = case.scores(inside, "necessity", [risk] * 2).min(axis=1).max()
    result = necessity(m, risk=risk, certify=True, effort=0.3)
    assert result.status == "optimal"
    assert best - 1e-6 <= result.value <= best + 0.02


@pytest.mark.parametrize(
    "risk", [fr.WorstCase(), fr.Fractile(0.6), fr.Chance(0.3)], ids=str
)
def test_counting_is_proved_without_bounds_on_the_outcomes(risk):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(within=pyo.NonNegativeReals)
    slopes, levels = np.array([1, 2, -1, -0.5, -3]), np.array([0, -0.5, 1.2, 0.8, 2])
    both = [
        fr.FuzzyRandom(fr.Scenarios([0.2] * 5), center=c, left=0, right=0)
        for c in (slopes, levels)
    ]
    m.f = profit(both[0] * m.x + both[1], 0, 1)
    degrees = (np.linspace(0, 3, 30_001)[:, None] * slopes + levels).clip(0, 1)
    best = score_by_definition(risk, degrees, [0.2] * 5).max()
    result = necessity(m, risk=risk)
    assert (result.status, result.value) == ("optimal", approx(best, abs=2e-4))


@pytest.mark.parametrize(
    "risk", [fr.WorstCase(), fr.Fractile(0.9), fr.Chance(0.7)], ids=str
)
def test_counting_is_proved_for_thirty_scenarios(risk):
    result = necessity(portfolio(30, size=12).model(), risk=risk, solver="highs")
    assert result.status == "optimal"
    assert result.scores == approx(as_defined(result))


@pytest.mark.parametrize(
    "risk", [fr.WorstCase(), fr.CVaR(0.4), fr.Fractile(0.9), fr.Chance(0.2)], ids=str
)
def test_ties_go_to_the_expectation(risk):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(["safe", "vague"], bounds=(0, 1))
    m.cap = pyo.Constraint(expr=sum(m.x.values()) <= 1)
    # By its centre the vague option is the better one, and by its degree it is not.
    gain = price(index=m.x, center=[[4, 5], [0, 0]], left=[[0, 20], [0, 0]], right=0)
    m.f = profit(3 + gain @ m.x, 0, 10)
    result = necessity(m, risk=risk)
    assert result.variables == approx({"x[safe]": 1, "x[vague]": 0}, abs=1e-5)
    assert result.expectations["f"] == approx(0.54, abs=1e-5)


@pytest.mark.parametrize("unit", [1e-4, 1 / 3, 7e8])
def test_a_plan_at_a_threshold_meets_it_after_rounding(unit):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 10 * unit))
    m.f = profit(m.x / unit, 0, 10)
    use = fr.FuzzyRandom(
        weather(), center=[1 / unit, 3 / unit], left=0, right=0.1 / unit
    )
    m.water = fr.FuzzyRandomConstraint(
        expr=use * m.x, goal=fr.Goal(worst=7, best=3), at_least=0.6
    )
    result = necessity(m, risk={m.water: fr.Chance(degree=0.7)})
    x = m.x.value / unit
    assert (7 - x) / (4 + 0.1 * x) >= 0.7
    assert (result.status, result.scores["water"]) == ("optimal", 0.6)
    assert result.value == approx(0.42 / 1.07, abs=1e-6)


@pytest.mark.parametrize("degree", [0.5, 1])
def test_a_threshold_that_leaves_no_room(degree):
    m = land()
    m.f = profit(price(left=0) @ m.area, 0, 5 / degree)
    result = necessity(m, risk=fr.Chance(degree=degree))
    assert (result.status, result.value) == ("optimal", 1)
    assert as_defined(result) == {"f": 1}


def test_an_impossible_scenario_never_counts():
    m = land()
    years = fr.Scenarios({"wet": 1, "flood": 0})
    m.f = profit(
        fr.FuzzyRandom(years, center=[8, -99], left=0, right=0) * m.area["wheat"]
    )
    assert [necessity(m, risk=risk).value for risk in RISKS] == approx([0.5] * 6 + [1])


@pytest.mark.parametrize(
    ("count", "risk"),
    [(3, fr.WorstCase()), (60, fr.WorstCase()), (60, fr.CVaR(0.25))],
    ids=str,
)
def test_two_stages_against_the_plain_extensive_form(count, risk):
    m = farmer.build_model(farmer.random_years(count), spread=0, goal=(0, 200_000))
    result = necessity(m, risk=risk)
    years = list(result.degrees["profit"])

    def profit_in(year):
        return (
            sum(p * m.trade[year, t] for t, (_, p) in farmer.TRADES.items()) - m.sowing
        )

    for variable in m.area.values():
        variable.fix()
    m.profit.deactivate()
    own = sum(pyo.value(profit_in(year)) for year in years)
    m.plain = pyo.Objective(expr=sum(map(profit_in, years)), sense=pyo.maximize)
    pyo.SolverFactory("appsi_highs").solve(m)
    assert own == approx(pyo.value(m.plain)), "each year makes the best of the areas"
    m.area.unfix()
    m.edge, m.short = pyo.Var(), pyo.Var(years, within=pyo.NonNegativeReals)
    m.tail = pyo.Constraint(
        years, rule=lambda m, y: m.short[y] >= m.edge - profit_in(y)
    )
    m.plain.expr = m.edge - sum(m.short.values()) / (
        count * getattr(risk, "share", 1 / count)
    )
    pyo.SolverFactory("appsi_highs").solve(m)
    assert result.value == approx(pyo.value(m.plain) / 200_000, abs=1e-6)


def test_fronts_comparisons_and_the_factory(crop):
    risk = fr.CVaR(share=0.2)
    with ThreadPoolExecutor(2) as pool:
        front = fr.pareto_front(
            crop, measure="necessity", risk=risk, points=3, executor=pool
        )
    assert front.to_frame().loc[1].to_dict() == front[1].scores
    assert "CVaR(share=0.2" in fr.plot_front(front).get_xlabel()
    assert front[0].scores["profit"] == approx(
        necessity(crop, risk=risk, objectives="profit").value, abs=1e-4
    )
    row = fr.compare(crop, risk=risk).loc["necessity", "necessity"]
    assert row["min score"] == approx(CROP[risk][1], abs=1e-5)
    assert row["min E"] == min(row["profit"], row["time"]) > row["profit score"]
    results = pyo.SolverFactory("fuzzyrandom").solve(
        crop, measure="necessity", risk=risk
    )
    assert results.result.value == approx(CROP[risk][1], abs=1e-5)


def test_the_result_shows_the_attitude_beside_the_expectation(crop):
    result = necessity(crop, risk={crop.profit: fr.WorstCase()})
    score, expectation = result.scores["profit"], result.expectations["profit"]
    assert f"WorstCase() of necessity {score:.6f}; expected {expectation:.6f}" in str(
        result
    )
    assert "\n  expected necessity" in str(result)
    table = result.to_frame("objectives").loc["profit"]
    assert table[["expectation", "risk", "score"]].tolist() == [
        expectation,
        "WorstCase()",
        score,
    ]
    assert (
        fr.Result.from_json(result.to_json())
        == result
        == pickle.loads(pickle.dumps(result))
    )
    (rings,) = (
        line
        for line in fr.plot_outcome(crop.profit, result).lines
        if line.get_markersize() > 10
    )
    worst = [d for d in result.degrees["profit"].values() if d < score + 1e-6]
    assert list(rings.get_ydata()) == worst


def test_notes_point_from_a_lost_scenario_to_risk_and_back():
    assert "risk=CVaR" in str(necessity(farm()))
    assert "risk=CVaR" not in str(necessity(farm(center=8)))
    result = necessity(farm(), risk=fr.WorstCase())
    assert (result.status, result.value) == ("optimal", 0)
    assert result.expectations["profit"] == approx(0.48)
    assert "as many scenarios as WorstCase()" in result.notes[0]


def test_scenarios_beyond_the_cap_of_mean_variance_still_sell_all_they_can():
    m, years = pyo.ConcreteModel(), fr.Scenarios([0.2] * 5)
    m.buy = pyo.Var(bounds=(0, 100))
    m.sell = pyo.Var(years, bounds=lambda _, k: (0, [40, 42, 44, 46, 100][k]))
    m.stock = pyo.Constraint(years, rule=lambda m, k: m.sell[k] <= m.buy)
    gain = fr.FuzzyRandom(years, center=[10, 10, 10, 10, 18], left=1, right=1)
    m.f = profit(fr.per_scenario(years, lambda k: gain * m.sell[k]) - 3 * m.buy, 0, 800)
    necessity(m, risk=fr.MeanVariance(weight=20))
    assert m.sell[4].value == approx(m.buy.value)


def test_a_fractile_beyond_the_points_of_a_distribution_gets_a_note():
    m, days = pyo.ConcreteModel(), fr.Scenarios.from_distribution(stats.norm(10, 2))
    m.x = pyo.Var(bounds=(0, 1))
    price = fr.FuzzyRandom(days, center=days.values, left=1, right=1)
    m.profit = profit(price * m.x, 0, 20)
    assert not necessity(m, risk=fr.Fractile(confidence=0.5)).notes
    (note,) = necessity(m, risk=fr.Fractile(confidence=0.95)).notes
    assert "20 points of from_distribution cannot place" in note


def test_a_fractile_at_0_hides_no_gain_of_another_objective():
    """The data are invented. No plan has both scores above 0, and one has (2/7, 0)."""
    m, years = pyo.ConcreteModel(), fr.Scenarios(np.array([3, 5, 4, 2]) / 14)
    m.x, m.y = pyo.Var(bounds=(-3, 3)), pyo.Var(bounds=(-2, 4))
    m.room = pyo.Constraint(expr=m.x + m.y <= 5.25)
    m.mix = pyo.Constraint(expr=2 * m.y - m.x <= 2.2)

    def total(*terms):
        return sum(
            fr.FuzzyRandom(years, center=center, left=left, right=right) * factor
            for factor, center, left, right in terms
        )

    m.a = profit(
        total(
            (m.x, [0.6, -0.5, 3.5, 0.5], [0.9, 1.8, 1.2, 0.6], [1.1, 0.6, 0.9, 1.9]),
            (m.y, [4, 3.7, 3.9, 3.9], 0.4, [0.3, 1.2, 0.8, 0.6]),
            (
                m.x - m.y,
                [-2.8, -1.7, -1.9, -1.4],
                [1.1, 1, 1.7, 1.1],
                [1.1, 1.9, 0.1, 1.3],
            ),
        ),
        worst=-9.5,
        best=5.7,
    )
    m.b = fr.FuzzyRandomObjective(
        expr=total(
            (m.x, [-4.5, -4.2, -5.9, -5.1], 1.7, 1.6),
            (m.y, [6.3, 4.7, 3.6, 5.2], 0.5, 0),
        ),
        sense=pyo.maximize,
    )
    m.limit = fr.FuzzyRandomConstraint(
        expr=total(
            (m.x, [4.1, 1.6, -1.3, 3.7], 1.7, 1.6),
            (m.y, [-2.2, -1.9, -2.3, -1], 0.2, 0.9),
        ),
        sense=pyo.maximize,
        goal=fr.Goal(worst=-1.6, best=6.8),
        at_least=0.44,
    )
    risk = {"a": fr.Chance(0.5), "b": fr.Fractile(0.3), "limit": fr.WorstCase()}
    result = fr.solve(m, measure="possibility", risk=risk)
    assert (result.scores["a"], result.scores["b"]) == approx((2 / 7, 0))
    # This also computes the goal of b, although the factors have both signs.
    assert fr.evaluate(m, measure="possibility", risk=risk).scores == approx(
        result.scores
    )
