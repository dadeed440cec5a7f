import itertools

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_fuzzyrandom as fr
from models import farmer
from tests.cases import state
from tests.levels import (
    LINEAR_RISKS,
    WAYS,
    Staged,
    best_of,
    capped,
    newsvendor,
    suppliers,
)
from tests.oracles import random_case, score_by_definition

CASES = [
    (seed, *way, risk)
    for seed, (way, risk) in enumerate(itertools.product(WAYS, LINEAR_RISKS))
]


def test_the_newsvendor_earns_the_best_mean():
    result = fr.solve(newsvendor(), measure="expected value")
    assert (result.value, result.bound, result.variables["buy"]) == pytest.approx(
        (440, 440, 120)
    )
    assert result.amounts["profit"] == pytest.approx({40: 40, 80: 440, 120: 840})
    assert result.status == "optimal"
    assert not any([result.goals, result.scores, result.degrees, result.notes])


def test_necessity_runs_from_the_stochastic_program_to_the_robust_one():
    """Birge and Louveaux's farmer earns 108,390."""
    m = farmer.build_model()
    m.profit.goal = None
    assert fr.solve(m, measure="necessity", level=0).value == pytest.approx(108_390)
    assert fr.solve(suppliers(), measure="necessity", level=1).value == pytest.approx(
        12_000
    )


@pytest.mark.parametrize(("seed", "measure", "level", "risk"), CASES)
def test_one_objective_matches_its_milp_by_hand(seed, measure, level, risk):
    case = Staged(seed, is_integer=seed % 3 == 0)
    result = fr.solve(case.model(), measure=measure, level=level, risk=risk, gap=1e-7)
    expected = case.optimum(measure, level, risk)
    assert result.status == "optimal"
    assert [result.value, result.bound, result.equivalents["f[0]"]] == pytest.approx(
        [expected] * 3, abs=1e-5
    )


@pytest.mark.parametrize("unit", [1e-4, 1e7])
@pytest.mark.parametrize("risk", LINEAR_RISKS)
def test_the_unit_of_money_changes_no_plan(unit, risk):
    result = fr.solve(
        Staged(5, unit=unit).model(),
        measure="necessity",
        level=0.6,
        risk=risk,
        gap=1e-9 / unit if unit < 1 else 1e-7,
    )
    assert result.status == "optimal"
    assert result.value / unit == pytest.approx(
        Staged(5).optimum("necessity", 0.6, risk), rel=1e-5
    )


@pytest.mark.parametrize(("seed", "measure", "level", "risk"), CASES[::3])
def test_several_objectives_match_under_every_preference(seed, measure, level, risk):
    goals = (-5, 8), (0, 25), (8, 12)
    case = Staged(seed, objectives=3, goals=goals, is_integer=seed % 2 == 0)
    hand, scores = case.by_hand(measure, level, risk)
    scores, (a, b, c) = capped(hand, scores), case.names

    def solve(**options):
        result = fr.solve(
            case.model(), measure=measure, level=level, risk=risk, gap=1e-6, **options
        )
        assert result.status == "optimal"
        return np.array(list(result.scores.values()))

    reference, weights = np.array([0.9, 0.2, 0.5]), np.array([0.5, 0.3, 0.2])
    found = solve(reference=dict(zip(case.names, reference, strict=True)))
    assert min(found - reference) == pytest.approx(
        best_of(hand, scores - reference), abs=1e-5
    )
    found = solve(weights=dict(zip(case.names, weights, strict=True)), compensation=0.6)
    terms = [0.4 * score + 0.6 * (weights @ scores) for score in scores]
    assert 0.4 * found.min() + 0.6 * weights @ found == pytest.approx(
        best_of(hand, terms), abs=1e-5
    )
    found = solve(priorities=[b, [a, c]])
    scores[1].setlb(best_of(hand, scores[1:2]) - 1e-9)
    assert [found[1], found[::2].min()] == pytest.approx(
        [scores[1].lb, best_of(hand, scores[::2])], abs=1e-4
    )
    scores[1].setlb(None)
    found = solve()
    assert found.min() == pytest.approx(best_of(hand, scores), abs=1e-5)
    for score, least in zip(scores, found, strict=True):
        score.setlb(least - 1e-9)
    assert found.sum() == pytest.approx(best_of(hand, [sum(scores)]), abs=1e-4), (
        "it is dominated"
    )


@pytest.mark.parametrize("seed", range(4))
def test_chance_counts_the_scenarios_that_reach_its_degree(seed):
    case, risk = Staged(seed, goals=((-5, 15),), scenarios=6), fr.Chance(degree=0.5)
    result = fr.solve(case.model(), measure="necessity", level=0.4, risk=risk)
    assert result.value == pytest.approx(best_of(*case.by_hand("necessity", 0.4, risk)))
    assert (result.status, result.equivalents["f[0]"]) == ("optimal", None)


@pytest.mark.parametrize("seed", range(4))
def test_no_plan_on_a_grid_beats_mean_variance(seed):
    case, risk = random_case(seed, objectives=1, width=2), fr.MeanVariance(weight=3)
    result = fr.solve(case.model(), measure="necessity", level=0, risk=risk)
    g = (case.grid(100) @ case.center[0].T - case.worst) / (case.best - case.worst)
    best = min(score_by_definition(risk, g, case.probability[0]).max(), 1)
    assert result.status == "optimal"
    assert best - 1e-6 <= result.value <= best + 0.01


def test_a_goal_caps_the_score_but_not_the_amount():
    m = newsvendor()
    m.profit.goal = fr.Goal(worst=0, best=100)
    result = fr.solve(m, measure="expected value")
    assert (result.value, result.equivalents["profit"]) == pytest.approx((1, 440))
    m.profit.goal = fr.Goal(worst=640, best=740)
    assert fr.solve(m, measure="expected value").value == pytest.approx(-2)


def test_a_soft_limit_holds_at_its_own_level():
    m = newsvendor()
    space = fr.FuzzyRandom(center=1, left=0, right=1)
    m.room = fr.FuzzyRandomConstraint(
        expr=space * m.buy, goal=fr.Goal(worst=200, best=100), at_least=0.5
    )
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    result = fr.solve(m, measure="necessity", level={"profit": 0, "room": 0.5})
    assert (result.variables["buy"], result.scores["room"]) == pytest.approx((100, 0.5))
    assert result.value == pytest.approx(2200 / 3 - 300)
    m.buy.setlb(110)
    with pytest.raises(fr.InfeasibleError, match=r"'room' is 0\.35"):
        fr.solve(m, measure="necessity", level=0.5)


def test_the_scenarios_outside_the_tail_get_their_best_second_stage():
    result = fr.solve(
        newsvendor(range(10, 110, 10)),
        measure="expected value",
        risk=fr.Fractile(confidence=0.5),
    )
    assert [result.variables[f"sell[{d}]"] for d in (10, 50, 100)] == pytest.approx(
        [10, 50, 60]
    )


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_duals_are_in_the_objectives_units(sense):
    m = suppliers()
    m.cost.expr, m.cost.sense = int(sense) * m.cost.expr, sense
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    result = fr.solve(m, measure="necessity", level=0.5)
    assert [m.dual[m.need], result.duals["need"]] == pytest.approx(
        [int(sense) * 110] * 2
    )


@pytest.mark.parametrize("solver", ["glpk", "cbc", "appsi_highs"])
@pytest.mark.parametrize("risk", LINEAR_RISKS[::2])
def test_the_users_solver_finds_the_same(solver, risk):
    case = Staged(3, is_integer=solver == "cbc")
    result = fr.solve(
        case.model(), measure="necessity", level=0.5, risk=risk, solver=solver
    )
    assert result.value == pytest.approx(case.optimum("necessity", 0.5, risk), rel=1e-4)
    assert (result.solver, result.status) == (solver, "optimal")


@pytest.mark.parametrize("certify", [False, True])
def test_a_nonlinear_model_is_optimal_only_with_a_proof(certify):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0.1, 100), initialize=1)
    price = fr.FuzzyRandom(center=12, left=4, right=1)
    m.profit = fr.FuzzyRandomObjective(
        expr=price * pyo.sqrt(m.x) - m.x, sense=pyo.maximize
    )
    result = fr.solve(m, measure="necessity", level=0.5, certify=certify)
    assert (result.value, m.x.value) == pytest.approx((25, 25), rel=1e-4)
    assert result.status == ("optimal" if certify else "locally_optimal")
    assert fr.Result.from_json(result.to_json()) == result


def test_bounds_of_a_billion_change_nothing():
    m = newsvendor(spread=2)
    m.buy.bounds = -1e9, 1e9
    for risk, value in [(fr.Expectation(), 360), (fr.Fractile(confidence=0.6), 480)]:
        result = fr.solve(m, measure="necessity", level=0.5, risk=risk)
        assert (result.status, result.value) == ("optimal", pytest.approx(value))


@pytest.mark.parametrize("domain", [pyo.NonNegativeReals, pyo.NonNegativeIntegers])
def test_an_unbounded_or_infeasible_model_is_named_and_left_alone(domain):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(within=domain)
    m.gain = fr.FuzzyRandomObjective(expr=2 * m.x, sense=pyo.maximize)
    before = state(m)
    with pytest.raises(fr.UnboundedError, match="'gain' is unbounded"):
        fr.solve(m, measure="expected value")
    assert state(m) == before
    m.never = pyo.Constraint(expr=m.x <= -1)
    with pytest.raises(fr.InfeasibleError, match="never"):
        fr.solve(m, measure="expected value")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"level": 80}, "Give 80% as 0.8"),
        ({"level": "high"}, "level"),
        ({"level": {"f[0]": 0.5}}, r"no level for 'f\[1\]'"),
        ({"measure": "credibility"}, "needs a level="),
        ({"measure": "expected value", "level": 0.3}, "has no level"),
        ({"level": 0.5, "risk": fr.MeanVariance(weight=1)}, "needs a Goal"),
        ({"level": 0.5, "risk": fr.Chance(degree=0.5)}, "needs a Goal"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(fr.FuzzyRandomError, match=message):
        fr.solve(Staged(0, objectives=2).model(), **{"measure": "necessity"} | options)


def test_the_factory_reports_a_costs_bounds():
    results = pyo.SolverFactory("fuzzyrandom").solve(
        suppliers(), measure="necessity", level=1
    )
    assert results.problem.sense == pyo.minimize
    assert [results.problem.lower_bound, results.problem.upper_bound] == pytest.approx(
        [12_000] * 2
    )


def test_options_that_reach_no_solver_get_a_note():
    given = {"measure": "expected value", "solver_options": {"presolve": "off"}}
    (note,) = fr.solve(newsvendor(), **given).notes
    assert "add solver='highs'" in note
    assert fr.solve(newsvendor(), solver="highs", **given).notes == ()
