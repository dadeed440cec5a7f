"""A backtest against enumeration, and against a model that is fixed and solved anew."""

import io
import pickle
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import pyomo_fuzzyrandom as fr
from benchmarks.frameworks import three_stage_shop
from models import crop_planning, facility_location, farmer, portfolio
from pyomo_fuzzyrandom.analysis.recourse import optimum
from tests.cases import farm, necessity, profit, shop, state
from tests.oracles import MEASURES, RISKS, Smooth
from tests.two_stage import Shop

AREAS = {"area[wheat]": 170, "area[corn]": 80, "area[beets]": 250}


def backtest(model, plan, **options):
    before = state(model)
    result = fr.backtest(model, plan, **{"measure": "necessity"} | options)
    assert state(model) == before
    return result


def fixed_and_solved(model, plan, **options):
    for name, value in plan.items():
        model.find_component(name).fix(value)
    return fr.solve(model, **{"measure": "necessity"} | options)


def must_serve(demand, within=pyo.Reals, most=200):
    """A shop that has to meet every demand in full."""
    days = fr.Scenarios(dict.fromkeys(demand, 1 / len(demand)))
    m = shop(days, dict.fromkeys(demand, most), within)
    m.buy.setub(most)
    m.meet = pyo.Constraint(days, rule=lambda m, day: m.sell[day] == demand[day])
    price = fr.FuzzyRandom(center=10, left=2, right=1)
    sales = fr.per_scenario(days, lambda day: price * m.sell[day])
    m.profit = profit(sales - 6 * m.buy, -400, 800)
    m.days = days
    return m


@pytest.mark.parametrize("seed", range(12))
def test_each_scenario_gets_its_best_degree(seed):
    data = Shop.draw(
        seed, count=15, copies=seed % 2 == 0, bound=[20, 1e9][seed % 5 == 1]
    )
    bought, measure = np.array([[2.0 + seed % 3, 1.5]]), MEASURES[seed // 2 % 2]
    prefix = "year[other]." if data.copies else ""
    plan = {f"{prefix}buy[{j}]": bought[0, j] for j in (0, 1)}
    risk = [None, *RISKS][seed % 8]
    result = backtest(data.model(), plan, measure=measure, risk=risk)
    assert list(result.degrees["profit"].values()) == approx(
        data.degrees(bought, measure)[0], abs=1e-7
    )
    assert result.value == approx(data.scores(bought, measure, risk)[0], abs=1e-7)
    assert result.unserved == tuple(np.flatnonzero(data.least > bought.sum()))


def test_the_book_s_plan_for_average_yields():
    plain = {"spread": 0, "goal": (0, 200_000)}
    average = necessity(farmer.build_model({"average": 1.0}, **plain))
    result = backtest(farmer.build_model(**plain), average)
    assert result.statistics().loc["profit", "mean"].tolist() == approx([107_240] * 4)
    assert (result.status, result.unserved, result.notes) == ("feasible", (), ())


@pytest.mark.parametrize("measure", MEASURES)
def test_scenarios_at_0_and_1_still_trade_well(measure):
    def fresh():
        return farmer.build_model(farmer.random_years(700), goal=(100_000, 110_000))

    result, oracle = (
        backtest(fresh(), AREAS, measure=measure),
        fixed_and_solved(fresh(), AREAS, measure=measure),
    )
    assert {0, 1} <= set(result.degrees["profit"].values())
    assert result.statistics().to_numpy() == approx(oracle.statistics().to_numpy())


@pytest.mark.parametrize("within", [pyo.Reals, pyo.Integers])
@pytest.mark.parametrize("most", [200, 1e9])
@pytest.mark.parametrize("solver", ["auto", "glpk"])
def test_an_unserved_scenario_is_named_and_left_out(within, most, solver):
    m = must_serve({"calm": 40, "usual": 80, "rush": 81, "fair": 150}, within, most)
    result = backtest(m, {"buy": 80}, solver=solver)
    assert result.unserved == ("rush", "fair")
    assert list(result.outcomes["profit"]) == ["calm", "usual"]
    assert "sell[rush]" not in result.variables
    assert result.value == approx((320 / 1280 + 720 / 1360) / 4)
    statistics = result.statistics()
    assert statistics.loc["profit", "mean"].tolist() == approx([0, 120, 120, 180])
    assert "2 unserved" in str(statistics)
    assert "2 of the 4" in result.notes[0]
    assert "where served" in str(result)
    assert fr.Result.from_json(result.to_json()) == result
    assert pickle.loads(pickle.dumps(result)) == result
    result.to_excel(io.BytesIO())


def test_no_scenario_is_served():
    result = backtest(must_serve({"a": 40, "b": 300}), {"buy": 10})
    assert (result.value, result.unserved) == (0, ("a", "b"))
    assert result.statistics().isna().all().all()
    assert "unserved" in str(result)
    assert fr.Result.from_json(result.to_json()) == result


@pytest.mark.parametrize("within", [pyo.Reals, pyo.Integers])
def test_rounding_in_the_first_stage_leaves_no_scenario_unserved(within):
    m = must_serve({"a": 40, "b": 120, "c": 121}, within)
    m.buy.domain = pyo.Reals
    assert backtest(m, {"buy": 120 - 1e-5}).unserved == ("c",)


def test_a_scenario_s_own_limit_on_the_first_stage():
    m = must_serve({"a": 40, "b": 50})
    m.room = pyo.Constraint(m.days, expr={"a": m.buy <= 100, "b": m.buy <= 60})
    result = backtest(m, {"buy": 80})
    assert (result.status, result.unserved) == ("feasible", ("b",))
    m.budget = pyo.Constraint(expr=m.buy <= 70)
    result = backtest(m, {"buy": 80})
    assert (result.status, result.notes[0]) == (
        "infeasible",
        "The plan violates 'budget'.",
    )


def test_a_second_stage_without_a_cost():
    m = must_serve({"a": 40, "b": 90})
    m.profit.expr = fr.FuzzyRandom(m.days, center=[1, 2], left=0, right=0) * m.buy
    assert backtest(m, {"buy": 80}, first_stage=[m.buy]).unserved == ("b",)
    assert backtest(m, {"buy": 80}).unserved == ("b",)


def test_one_fresh_scenario():
    plan = necessity(farmer.build_model())
    result = backtest(farmer.build_model({"bad": 0.7}, spread=0), plan)
    oracle = fixed_and_solved(
        farmer.build_model({"bad": 0.7}, spread=0),
        {n: plan.variables[n] for n in AREAS},
    )
    assert result.outcomes["profit"]["bad"] == approx(oracle.outcomes["profit"]["bad"])
    m = must_serve({"rush": 90})
    assert backtest(m, {"buy": 80}, first_stage=[m.buy]).unserved == ("rush",)


def lorries(demands):
    """Whole lorries are sent from a stock, so the LP relaxation serves more scenarios."""
    days = fr.Scenarios(dict.fromkeys(demands, 1 / len(demands)))
    m = pyo.ConcreteModel()
    m.buy = pyo.Var(bounds=(0, 1e9))
    m.send = pyo.Var(days, [7, 11], within=pyo.NonNegativeIntegers)
    m.used = pyo.Var(days, within=pyo.Binary)
    sent = {d: 7 * m.send[d, 7] + 11 * m.send[d, 11] for d in days}
    m.stock = pyo.Constraint(days, rule=lambda m, d: sent[d] <= m.buy)
    m.meet = pyo.Constraint(days, rule=lambda m, d: sent[d] >= d)
    m.hire = pyo.Constraint(days, rule=lambda m, d: m.send[d, 11] <= 1e9 * m.used[d])
    rate = fr.FuzzyRandom(index=[7, 11], center=[10, 12], left=1, right=[1, 4])
    cost = fr.per_scenario(
        days, lambda d: rate @ [m.send[d, 7], m.send[d, 11]] + 3 * m.used[d]
    )
    m.cost = fr.FuzzyRandomObjective(expr=cost, goal=fr.Goal(worst=60, best=0))
    return m


def test_integer_second_stages_on_an_executor():
    def best(demand):
        return max(
            (
                (60 - 10 * a - 12 * b - 3 * (b > 0)) / (60 + a + 4 * b)
                for a in range(5)
                for b in range(3)
                if demand <= 7 * a + 11 * b <= 27
            ),
            default=0,
        )

    demands = range(3, 30, 2)
    result = backtest(lorries(demands), {"buy": 27.5})
    assert result.unserved == (27, 29)
    assert result.degrees["cost"] == approx({d: best(d) for d in demands})
    with ProcessPoolExecutor(2) as executor:
        assert backtest(lorries(demands), {"buy": 27.5}, executor=executor) == result


def test_the_depots():
    plan = {"open[north]": 0, "open[centre]": 1, "open[south]": 0}
    oracle = fixed_and_solved(facility_location.build_model(), plan)
    assert backtest(facility_location.build_model(), plan).value == approx(oracle.value)


def test_two_objectives_are_balanced_as_in_a_solve():
    def fresh(demand):
        days = fr.Scenarios(dict.fromkeys(demand, 1 / len(demand)))
        m = shop(days, demand)
        m.least = pyo.Constraint(days, rule=lambda m, d: m.sell[d] >= demand[d] / 2)
        m.profit = profit(fr.per_scenario(days, lambda d: 10 * m.sell[d]), 0, 800)
        m.work = fr.FuzzyRandomObjective(
            expr=fr.per_scenario(days, m.sell), goal=fr.Goal(worst=100, best=0)
        )
        return m

    demand = {"a": 40, "b": 80, "c": 100}
    result = backtest(fresh(demand | {"d": 180}), {"buy": 80})
    oracle = fixed_and_solved(fresh(demand), {"buy": 80})
    assert result.unserved == ("d",)
    assert result.scores == approx(
        {n: 0.75 * score for n, score in oracle.scores.items()}
    )


def test_three_stages_and_copies_under_other_names():
    plan = necessity(three_stage_shop([(a, b) for a in (40, 100) for b in (30, 90)]))
    tree = [(a, b) for a in (30, 60, 120) for b in (20, 50, 110)]
    first = {"week[0].buy[0]": plan.variables["week[0].buy[0]"]}
    oracle = fixed_and_solved(three_stage_shop(tree), first)
    assert backtest(three_stage_shop(tree), plan).value == approx(
        oracle.value, abs=1e-6
    )


def test_a_constraint_across_the_scenarios():
    def fresh(limit):
        m = farmer.build_model()
        m.across = pyo.Constraint(expr=sum(m.trade[:, "sell wheat"]) >= limit)
        m.trade[:, "buy wheat"].setub(10)
        return m

    oracle = fixed_and_solved(fresh(690), AREAS)
    assert backtest(fresh(690), AREAS).value == approx(oracle.value, abs=1e-6)
    result = backtest(fresh(1000), AREAS)
    assert (result.status, result.unserved) == ("infeasible", ())
    assert "'across'" in result.notes[0]


@pytest.mark.parametrize("kind", ["nonlinear", "piecewise"])
def test_second_stages_that_are_no_plain_lp(kind):
    def fresh(demand):
        m = must_serve(demand)
        m.worth = pyo.Var(m.days, bounds=(0, 1000))
        if kind == "nonlinear":
            m.curve = pyo.Constraint(
                m.days, rule=lambda m, d: m.worth[d] <= pyo.sqrt(m.sell[d] * m.buy + 1)
            )
        else:
            m.curve = pyo.Piecewise(
                list(m.days),
                m.worth,
                m.sell,
                pw_pts=[0, 50, 100, 200],
                f_rule=[0, 10, 90, 100],
                pw_constr_type="EQ",
            )
        m.profit.expr = fr.per_scenario(m.days, m.worth) - m.buy
        return m

    result = backtest(fresh({"a": 40, "b": 70, "c": 90}), {"buy": 80})
    oracle = fixed_and_solved(fresh({"a": 40, "b": 70}), {"buy": 80})
    assert result.unserved == ("c",)
    assert result.value == approx(oracle.value * 2 / 3, abs=1e-6)


@pytest.mark.parametrize("joint", [False, True])
def test_chance_constraints_on_the_first_stage_are_counted(joint):
    def model(count, seed):
        rows = np.random.default_rng(seed).uniform(1, 2, (count, 2))
        m = farmer.build_model(farmer.random_years(count))
        need = fr.FuzzyRandom(
            fr.Scenarios([1 / count] * count),
            index=["wheat", "corn"],
            center=rows,
            left=0,
            right=0.1,
        )
        m.area[:].setub(500)
        m.water = fr.ChanceConstraint(
            ["wheat", "corn"],
            rule=lambda m, c: need[c] * m.area[c] <= 150,
            measure="necessity",
            level=0.5,
            probability=0.8,
            joint=joint,
        )
        return m, rows + 0.05

    plan, (fresh, needs) = necessity(model(5, 3)[0]), model(40, 1)
    result = backtest(fresh, plan)
    holds = needs * [plan.variables[f"area[{c}]"] for c in ("wheat", "corn")] <= 150
    expected = dict(
        zip(["water[wheat]", "water[corn]"], holds.mean(axis=0), strict=True)
    )
    assert result.reliabilities == approx(
        expected | ({"water": holds.all(axis=1).mean()} if joint else {})
    )
    assert min(result.reliabilities.values()) < 0.8
    assert (result.status, result.unserved) == ("feasible", ())
    assert "falls short" in result.notes[0]


def test_chance_constraints_on_the_second_stage_are_enforced():
    days = fr.Scenarios(["a", "b", "c"])
    m = shop(days, dict.fromkeys(days, 200))
    demand = fr.FuzzyRandom(days, center=[40, 70, 78], left=0, right=10)
    m.meet = fr.ChanceConstraint(
        expr=fr.per_scenario(days, m.sell) >= demand, measure="necessity", level=0.5
    )
    m.cost = fr.FuzzyRandomObjective(
        expr=fr.per_scenario(days, m.sell), goal=fr.Goal(worst=100, best=0)
    )
    result = backtest(m, {"buy": 80})
    assert result.unserved == ("c",)
    assert result.degrees["cost"] == approx({"a": 0.55, "b": 0.25, "c": 0})
    assert result.reliabilities == approx({"meet": 2 / 3})


@pytest.mark.parametrize("build", [crop_planning.build_model, portfolio.build_model])
def test_without_recourse_it_is_an_evaluation(build):
    plan = necessity(build())
    result = backtest(build(), plan)
    assert result.scores == approx(plan.scores)
    assert result.goals == plan.goals


@pytest.mark.parametrize("by_scenario", [False, True])
def test_coefficients_of_zero_make_no_recourse(by_scenario):
    m = farm(left=0, right=0)
    if by_scenario:
        gains = {"wet": 10 * m.area["wheat"], "dry": 10 * m.area["millet"]}
        m.profit.expr = fr.per_scenario(fr.Scenarios({"wet": 0.6, "dry": 0.4}), gains)
    # With its zeros left out, each area looks like the decision of one scenario.
    with (
        pytest.warns(UserWarning, match="each was kept")
        if by_scenario
        else nullcontext()
    ):
        result = backtest(m, {"area[wheat]": 0.2, "area[millet]": 0.8})
    assert result.value == approx(0.2)


@pytest.mark.parametrize("shape", [fr.Power(2), fr.PiecewiseLinear([(0.5, 0.8)])])
def test_a_missing_goal_comes_from_the_plan(shape):
    m = farmer.build_model()
    m.profit.goal = fr.Goal(worst=40_000, best=160_000, shape=shape)
    plan, fresh = necessity(m), farmer.build_model()
    fresh.profit.goal = None
    assert backtest(fresh, plan).value == approx(plan.value)


def test_a_goal_of_the_user_s_own_shape_must_be_given_again():
    class Own(Smooth):
        def __call__(self, t):
            return super().__call__(2 * t)

        def inverse(self, h):
            return super().inverse(h) / 2

    m = farm()
    m.profit.goal = fr.Goal(worst=6, best=10, shape=Own())
    plan, m.profit.goal = necessity(m), None
    with pytest.raises(fr.FuzzyRandomError, match="Give this model the same Goal"):
        backtest(m, plan)


@pytest.mark.parametrize(
    ("plan", "options", "message"),
    [
        ({"area[wheat]": 1, "area[beets]": 1}, {}, r"no value for 'area\[corn\]'"),
        (AREAS | {"area[rye]": 1}, {}, r"'area\[rye\]', which is not"),
        (AREAS | {"area[corn]": np.nan}, {}, "finite"),
        ([170, 80, 250], {}, "must be a Result"),
        (AREAS, {"confidence": 95}, "Give 95% as 0.95"),
        (AREAS, {"confidense": 0.9}, "Did you mean 'confidence'"),
        (AREAS, {"load_solutions": True}, "never changes the model"),
        (AREAS, {"solver": "gurobii"}, "gurobii"),
        (AREAS, {"time_limit": 0}, "time limit passed"),
    ],
)
def test_bad_input(plan, options, message):
    m = farmer.build_model()
    before = state(m)
    with pytest.raises(fr.FuzzyRandomError, match=message):
        backtest(m, plan, **options)
    assert state(m) == before


def test_ctrl_c_leaves_the_model_as_it_was(monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    m = must_serve({"a": 40, "b": 150})
    necessity(m)
    before = state(m)
    monkeypatch.setattr(optimum, "_solve", interrupt)
    with pytest.raises(KeyboardInterrupt):
        backtest(m, {"buy": 80})
    assert state(m) == before


def test_the_interval_of_a_chance_is_clopper_and_pearson_s():
    from scipy.stats import binomtest

    m = must_serve({day: 40 + day for day in range(50)})
    result = backtest(m, {"buy": 79}, risk=fr.Chance(degree=0.1), confidence=0.9)
    exact = binomtest(40, 50).proportion_ci(0.9)
    assert result.intervals["profit"] == approx(tuple(exact), abs=0.015)
    assert "90% confidence interval" in str(result)


def test_mpi_sppy_s_own_farmer_on_scenarios_with_other_names():
    from mpisppy.tests.examples.farmer import scenario_creator
    from mpisppy.utils import sputils

    def extensive_form(numbers):
        names = [f"scen{k}" for k in numbers]
        ef = sputils.create_EF(
            names, scenario_creator, scenario_creator_kwargs={"num_scens": len(names)}
        )
        parts = dict(sputils.ef_scenarios(ef))
        years = fr.Scenarios(dict.fromkeys(names, 1 / len(names)))
        loss = fr.per_scenario(years, lambda k: parts[k].Total_Cost_Objective.expr)
        ef.goal = fr.FuzzyRandomObjective(expr=loss, goal=fr.Goal(worst=0, best=-3e5))
        return ef

    old, fresh = extensive_form(range(3)), extensive_form(range(3, 9))
    result = backtest(fresh, necessity(old))
    for crop, area in old.scen0.DevotedAcreage.items():
        fresh.scen3.DevotedAcreage[crop].fix(area.value)
    fresh.goal.deactivate()
    pyo.SolverFactory("highs").solve(fresh)
    assert result.value == approx(pyo.value(fresh.EF_Obj) / -3e5)


@pytest.mark.parametrize("name", [0, 7, "next"])
def test_copies_of_the_first_stage_on_a_single_fresh_scenario(name):
    plan = necessity(Shop.draw(2, count=4, copies=True).model())
    fresh = Shop.draw(3, count=1, copies=True)
    m = replace(
        fresh, shares={name: 1.0}, least={name: 0}, most={name: fresh.most[0]}
    ).model()
    bought = np.array([[plan.variables[f"year[0].buy[{j}]"] for j in (0, 1)]])
    assert backtest(m, plan).value == approx(fresh.scores(bought, "necessity")[0])
