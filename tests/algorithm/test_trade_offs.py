"""Priorities, weights and the range rule. `test_combinations` has them against a grid."""

import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from models import heat_and_power
from tests.cases import DATA, necessity, profit, troubles, values
from tests.oracles import random_case, score_by_definition


def shares(within=pyo.Reals):
    """Ten units go to three uses. Each is met at 10, but the first already at 4."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(["a", "b", "c"], within=within, bounds=(0, 10))
    m.total = pyo.Constraint(expr=sum(m.x.values()) <= 10)
    for j, best in {"a": 4, "b": 10, "c": 10}.items():
        goal = fr.Goal(worst=0, best=best)
        m.add_component(
            j, fr.FuzzyRandomObjective(expr=m.x[j], sense=pyo.maximize, goal=goal)
        )
    return m


CASES = [
    ({"priorities": ["a", "b", "c"]}, [4, 6, 0]),
    ({"priorities": ["a", ["b", "c"]]}, [4, 3, 3]),
    ({"priorities": [["b", "c"], "a"]}, [0, 5, 5]),
    ({"priorities": ["c", "a", "b"], "at_least": {"b": 0.2}}, [0, 2, 8]),
    ({"weights": {"a": 1, "b": 2, "c": 1}}, [4, 6, 0]),
    ({"weights": {"a": 1, "b": 3, "c": 0}}, [0, 10, 0]),
    ({"compensation": 0.9}, [4, 3, 3]),
]


@pytest.mark.parametrize("within", [pyo.Reals, pyo.Integers])
@pytest.mark.parametrize(("options", "plan"), CASES)
def test_known_plans_are_found_and_proved(options, plan, within):
    result = necessity(shares(within), **options)
    assert list(result.variables.values()) == approx(plan, abs=1e-6)
    assert (result.status, result.gap) == ("optimal", approx(0, abs=1e-4))
    assert result.value == min(result.scores.values())
    assert result.at_least == options.get("at_least", {})
    assert fr.Result.from_json(result.to_json()) == result
    assert pickle.loads(pickle.dumps(result)) == result


@pytest.mark.parametrize(("options", "plan"), CASES)
def test_they_stand_wherever_reference_levels_do(options, plan):
    table = fr.compare(shares(), **options)
    assert table.loc["necessity", "plan"].tolist() == approx(plan, abs=1e-6)
    pyo.SolverFactory("fuzzyrandom").solve(
        m := shares(), measure="necessity", **options
    )
    transformed = pyo.TransformationFactory("fuzzyrandom.maximin").create_using(
        shares(), measure="necessity", **options
    )
    built = shares()
    built.block = fr.MaximinBlock()
    built.block.build(measure="necessity", **options)
    for each in (transformed, built):
        pyo.SolverFactory("fuzzyrandom.ipopt").solve(each)
    for each in (m, transformed, built):
        assert [x.value for x in each.x.values()] == approx(plan, abs=1e-3)


def test_the_result_and_its_report_record_them():
    m = shares()
    result = necessity(m, weights={m.a: 1, m.b: 2, m.c: 1})
    assert (result.weights, result.compensation) == (
        {"a": 0.25, "b": 0.5, "c": 0.25},
        1,
    )
    assert "weighted  0.550000 (compensation 1; gap" in str(result)
    result = necessity(m, priorities=[m.c, [m.a, m.b]])
    assert result.priorities == (("c",), ("a", "b"))
    assert result.to_frame("objectives")["priority"].tolist() == [2, 2, 1]
    assert "c, then a and b" in str(result)


def test_no_compensation_is_the_maximin(crop):
    result = necessity(crop, weights={"profit": 9, "time": 1}, compensation=0)
    assert result.value == approx(0.467676, abs=1e-6)


@pytest.mark.parametrize(
    "options", [{"priorities": ["cost", "co2"]}, {"weights": {"cost": 2, "co2": 1}}]
)
def test_a_sparse_model_is_proved_by_cuts(options):
    m = heat_and_power.build_model(300)
    result, alone = necessity(m, **options), necessity(m, objectives=["cost"])
    assert result.status == "optimal"
    if result.priorities:
        assert result.scores["cost"] == approx(alone.value, abs=1e-6)
    assert result.scores["cost"] <= alone.bound


def test_a_time_limit_gives_a_plan_and_no_proof():
    result = necessity(
        random_case(1, size=6).model(), priorities=["f[0]", "f[1]"], time_limit=0
    )
    assert result.status == "feasible"


def test_the_duals_price_the_first_priority():
    m = shares()
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.x["b"].setub(None)
    m.total.set_value(sum(m.x.values()) <= 8)
    assert necessity(m, priorities=["b", "a", "c"]).duals == approx({"total": 0.1})


ORDER, EQUAL = ["a", "b", "c"], {"a": 1, "b": 1, "c": 1}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"priorities": ORDER, "weights": EQUAL}, "cannot be combined"),
        ({"priorities": ORDER, "compensation": 0.5}, "cannot be combined"),
        ({"priorities": ORDER, "reference": EQUAL}, "cannot be combined"),
        ({"reference": EQUAL, "compensation": 0}, "cannot be combined"),
        ({"priorities": "a"}, "must be a list"),
        ({"priorities": ["a", "b"]}, "no entry for 'c'"),
        ({"priorities": [*ORDER, "a"]}, "'a' twice"),
        ({"priorities": [ORDER, []]}, "empty entry"),
        ({"priorities": [*ORDER, "limit"]}, "'limit', not among the objectives"),
        ({"priorities": ORDER, "objectives": ["a", "b"]}, "'c', not among"),
        ({"priorities": ["a", [["b"], "c"]]}, "Unknown"),
        ({"weights": {"a": 1}}, "no entry for 'b', 'c'"),
        ({"weights": EQUAL | {"a": -1}}, "weights of 'a'"),
        ({"weights": EQUAL | {"limit": 1}}, "not among the objectives"),
        ({"weights": dict.fromkeys(ORDER, 0)}, "All the weights are 0"),
        ({"weights": [1, 1, 1]}, "must be a dict"),
        ({"compensation": 1.5}, "compensation"),
        ({"goal_rule": "ranges"}, "Did you mean 'range'"),
    ],
)
def test_what_has_no_meaning_is_an_error(options, message):
    m = shares()
    m.limit = fr.FuzzyRandomConstraint(
        expr=m.x["a"], goal=fr.Goal(worst=20, best=9), at_least=1
    )
    with pytest.raises(fr.FuzzyRandomError, match=message):
        necessity(m, **options)
    assert set(values(m).values()) == {None}


def test_a_front_takes_none_of_them():
    with pytest.raises(fr.FuzzyRandomError, match="Unknown option 'weights'"):
        fr.pareto_front(shares(), measure="necessity", weights=EQUAL)


def narrow_conflict():
    """The cheap plan x = 0 emits 586 on average, and the clean one 579."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 1))
    years = fr.Scenarios({"windy": 0.5, "calm": 0.5, "never": 0})
    base = fr.FuzzyRandom(years, center=[516, 656, 9999], left=14, right=8)
    m.co2 = fr.FuzzyRandomObjective(expr=base - 7 * m.x)
    rent = fr.FuzzyRandom(center=20, left=2, right=1)
    m.gain = fr.FuzzyRandomObjective(expr=100 - rent * m.x, sense=pyo.maximize)
    return m


def test_the_range_rule_spans_the_supports_at_all_step_1_plans():
    m = narrow_conflict()
    result = necessity(m, goal_rule="range")
    ends = [(goal.worst, goal.best) for goal in result.goals.values()]
    assert np.array(ends) == approx(np.array([(664, 495), (79, 100)]))
    assert (result.goals["co2"].source, troubles(result)) == ("range", ())
    assert result.degrees["co2"]["calm"] > 0
    assert fr.evaluate(m, measure="necessity", goal_rule="range").goals == result.goals
    front = fr.pareto_front(m, measure="necessity", points=2, goal_rule="range")
    assert front[0].goals == result.goals
    assert necessity(m, goal_rule="range", objectives=["co2"]).goals[
        "co2"
    ].worst == approx(657)


def test_a_note_names_the_range_rule_where_the_papers_goal_is_narrow():
    (note,) = troubles(necessity(narrow_conflict()))
    assert "'co2', from 586 to 579" in note
    assert "from 495 to 664" in note
    assert 'goal_rule="range"' in note


def test_the_second_format_opens_without_them():
    result = fr.Result.from_json(DATA / "result_v2.json")
    assert (result.priorities, result.weights, result.compensation) == ((), {}, 0)


@pytest.mark.parametrize("seed", [*range(10), 244, 269, 309, 389, 459])
def test_an_objective_that_is_stuck_at_0_does_not_hold_the_other_back(seed):
    rng = np.random.default_rng(seed)
    size, count = 2 + seed % 2, rng.integers(2, 14)
    ends = np.array([-rng.uniform(0, 3, size), rng.uniform(0.5, 3, size)]).T
    row, shares = rng.uniform(-1, 1, size), rng.dirichlet(np.full(count, 3))
    center = rng.uniform(-4, 4, (2, count, size))
    spread, worst = rng.uniform(0, 1.5, center.shape), rng.uniform(0, 9)
    width = rng.uniform(1, 6)
    risk = fr.CVaR(share=0.6) if seed % 5 == 4 else fr.Chance(rng.uniform(0.2, 0.6))
    m, years = pyo.ConcreteModel(), fr.Scenarios(shares)
    m.x = pyo.Var(range(size), bounds=lambda m, j: tuple(ends[j]))
    m.row = pyo.Constraint(expr=pyo.sum_product(row.tolist(), m.x) <= 1)
    for name, c, s, low in zip("ab", center, spread, [worst, 100], strict=True):
        gain = fr.FuzzyRandom(years, index=m.x, center=c, left=s, right=s)
        m.add_component(name, profit(gain @ m.x, low, low + width))
    axes = np.meshgrid(*(np.linspace(*pair, 41) for pair in ends))
    plans = np.stack(axes, axis=-1).reshape(-1, size)
    plans = plans[plans @ row <= 1]
    g = (plans @ center[0].T - worst) / (width + np.abs(plans) @ spread[0].T)
    best = score_by_definition(risk, np.clip(g, 0, 1), shares).max()
    assert necessity(m, risk={"a": risk}).scores["a"] >= best - 1e-4
