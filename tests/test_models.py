import itertools

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from pytest import approx
from scipy.optimize import linprog

import pyomo_fuzzyrandom as fr
from benchmarks.__main__ import main as benchmark
from benchmarks.instances import planning, sparse_planning
from benchmarks.levels import torabi_hassini
from models import (
    bakery,
    crop_planning,
    facility_location,
    heat_and_power,
    portfolio,
    restaurant,
    supply_chain,
)
from tests.cases import necessity
from tests.levels import by_highs
from tests.oracles import plan_of


def test_the_demo(capsys):
    crop_planning.main()
    shown = capsys.readouterr().out
    for part in (
        "0.569259",
        "0.569662",
        "0.466777",
        "0.467676",
        "0.566267",
        "0.464315",
        "ipopt",
    ):
        assert part in shown


def test_the_supply_chain_against_its_milp_by_hand():
    m, goals = supply_chain.build_model(0.75), {"cost": (7e5, 5e5), "co2": (4e5, 2e5)}
    for name, (worst, best) in goals.items():
        m.component(name).goal = fr.Goal(worst=worst, best=best)
    plan = fr.solve(
        m, **supply_chain.JUDGED, weights=supply_chain.WEIGHTS, compensation=0.5
    )
    reached = 0.5 * plan.value + 0.5 * sum(
        w * plan.scores[n] for n, w in plan.weights.items()
    )
    assert reached == approx(by_highs(torabi_hassini(m.clone(), 0.5)), abs=1e-4)
    assert supply_chain.table({(0.75, 0.5): plan})["cost"].item() == round(
        plan.equivalents["cost"]
    )
    test = supply_chain.realisations(m, {"plan": plan}, draws=300)
    assert test["mean cost"].item() == approx(plan.equivalents["cost"], rel=0.02)


def test_the_bakery_s_budget_lies_between_the_means_and_all_the_spreads():
    rows = pd.DataFrame(bakery.trials("short", 2))
    margins = rows.groupby("method")["margin"].mean()
    order = ["groups, all spreads added", "groups, with the budget", "means of groups"]
    assert margins[order].is_monotonic_increasing
    assert bakery.table(rows).shape == (5, 3)


def test_the_portfolio_against_a_grid():
    shares = (
        np.array(
            [
                (*c, 100 - sum(c))
                for c in itertools.product(range(101), repeat=3)
                if sum(c) <= 100
            ]
        )
        / 100
    )
    correlation = np.array(
        [[1, 0, 0, 0.2], [0, 1, 0.6, 0], [0, 0.6, 1, -0.2], [0.2, 0, -0.2, 1]]
    )
    center = np.array([[1.5, 10, 19, -3], [3, 6, 8, 2], [5, -5, -14, 13]]).T
    low = np.array([[0, 6, 12, -8], [2, 3, 3, -2], [3.5, -11, -25, 6]]).T

    def volatility_and_value(x):
        swings = x * [0.03, 0.11, 0.18, 0.15]
        growth = np.clip(x @ center / (8 + x @ (center - low)), 0, 1) @ [
            0.25,
            0.55,
            0.2,
        ]
        income = (x @ [3, 4, 1.8, 0] - 1) / 2.5
        return np.sqrt((swings @ correlation * swings).sum(axis=-1)), np.minimum(
            growth, income
        )

    result = necessity(portfolio.build_model())
    volatility, value = volatility_and_value(shares)
    assert volatility_and_value(plan_of(result)) == approx(
        (0.07, result.value), abs=1e-7
    )
    assert value[volatility <= 0.07].max() <= result.value
    assert result.status == "locally_optimal"


def test_the_depots_against_enumeration():
    data, values = facility_location, {}
    rates = np.reshape(list(data.FREIGHT.values()), (3, 4))
    for opened in itertools.product([0, 1], repeat=3):
        limits = np.array(list(data.CAPACITY.values())) * opened
        rows = (
            np.kron(np.eye(3), np.ones(4)),
            limits,
            np.tile(np.eye(4), 3),
            list(data.DEMAND.values()),
        )
        routes = [
            linprog((rates * [[snow], [1], [1]]).ravel(), *rows) for snow in (1, 4)
        ]
        if routes[0].success:
            costs = np.array([r.fun for r in routes]) + np.dot(opened, [310, 520, 330])
            values[opened] = np.clip((1500 - costs) / (450 + 0.8 * 110), 0, 1) @ [
                0.6,
                0.4,
            ]
    result = necessity(m := data.build_model())
    assert (result.status, result.value) == ("optimal", approx(max(values.values())))
    assert tuple(v.value for v in m.open.values()) == max(values, key=values.get)


def test_heat_and_power_against_its_crisp_optimum():
    m = heat_and_power.build_model(48, invest=True, scenarios=1)
    result = necessity(m, objectives=["cost"])
    at_our_plan = pyo.value(m.mean_cost)
    for fuzzy in (m.cost, m.co2):
        m.del_component(fuzzy)
    m.mean_cost.activate()
    pyo.SolverFactory("appsi_highs").solve(m)
    assert result.status == "optimal"
    assert 1 - 1e-9 <= at_our_plan / pyo.value(m.mean_cost) < 1.02  # spreads shift it


def test_the_sparse_benchmark_model_against_an_lp():
    for instance in (planning(20), sparse_planning(4000, 1600)):
        result = necessity(instance.model(), effort=0.05, solver="highs")
        profits = instance.probability[0] @ instance.center[0]
        best = linprog(-profits, instance.A, instance.b, bounds=(0, 4))
        assert result.goals["objective[0]"].best == approx(-best.fun)
        assert (instance.A @ plan_of(result) <= instance.b + 1e-6).all()


def test_the_benchmark_runs(tmp_path, capsys):
    options = ["--race", "planning_10", "--starts", "2", "--scip-seconds", "1"]
    benchmark(["baselines", *options, "--output", str(tmp_path)])
    assert "Ipopt" in capsys.readouterr().out
    assert (tmp_path / "benchmark.png").stat().st_size > 0


def test_the_benchmark_reads_mps_files(tmp_path, capsys):
    facility_location.plain_model().write(str(tmp_path / "depots.mps"))
    benchmark(["mps", "varied", "--mps", str(tmp_path), "--output", str(tmp_path)])
    assert (pd.read_csv(tmp_path / "varied.csv")["gap"] < 0.01).all()
    table = pd.read_csv(tmp_path / "mps.csv")
    assert list(table["status"]) == ["optimal", "optimal"]
    assert list(table["value"]) == approx(list(table["SCIP value"]), abs=2e-4)


def test_the_restaurant_s_backtest_is_the_sum_by_hand():
    past, later = restaurant.windows("short")[0]
    assert past.index[-1] < later.index[0]
    rows = pd.DataFrame(restaurant.profit_tests("short", 1))
    stock = np.array(list(restaurant.fuzzy_random(past, 4).values()))
    profit = np.minimum(later, stock) @ restaurant.PRICE - stock @ restaurant.COST
    assert rows[rows["method"] == "fuzzy random"]["profit"].tolist() == approx(
        profit.tolist()
    )


def test_without_spreads_the_restaurant_gets_the_hand_written_cvar():
    past, _ = restaurant.windows("short")[0]
    options = {"measure": "expected value", "risk": fr.CVaR(share=0.1, weight=0.5)}
    by_hand = restaurant.stochastic(past, caution=0.5)
    assert fr.solve(restaurant.build_model(past, groups=21), **options).value == approx(
        fr.backtest(restaurant.on_days(past), by_hand, **options).value
    )
