"""Backtests, sensitivity and the reduction of history, with the coverage of the intervals."""

from __future__ import annotations

from argparse import Namespace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo

import pyomo_fuzzyrandom as fr
from benchmarks.mps import GOALS, MpsModel
from benchmarks.timing import Rows, in_new_process, peak_megabytes, timed
from benchmarks.tiny import ATTITUDES
from models import farmer, restaurant
from pyomo_fuzzyrandom.fuzzy.risk.intervals import confidence_interval

_SAMPLES = 400  # for each figure of coverage


def backtests(settings: Namespace) -> Rows:
    """Backtest the farmer on fresh years, with and without a market for corn."""
    plan = fr.solve(farmer.build_model(), measure="necessity")
    for count in (2000, 20_000):
        years = farmer.random_years(count)
        plain_seconds = _plain_seconds(years)
        for can_buy in (True, False):
            m = farmer.build_model(years)
            m.trade[:, "buy corn"].setub(None if can_buy else 0)
            seconds, result = timed(partial(fr.backtest, m, plan, measure="necessity"))
            yield {
                "scenarios": count,
                "unserved": len(result.unserved),
                "seconds": seconds,
                "plain solves": seconds / plain_seconds,
            }


def simulations(settings: Namespace) -> Rows:
    """Simulate the farmer, and a sum of 1,000 estimates that has no second stage."""
    plan = fr.solve(m := farmer.build_model(), measure="necessity")
    seconds, _ = timed(partial(fr.simulate, m, plan, draws=3000))
    plain = _plain_seconds(farmer.random_years(3000))
    yield {"case": "farmer, 3,000", "seconds": seconds, "plain solves": seconds / plain}
    for draws in (10_000, 100_000):
        yield {"case": f"1,000 estimates, {draws:,}"} | in_new_process(_long_sum, draws)


def _long_sum(draws: int) -> dict[str, float]:
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(1000))
    price = fr.FuzzyRandom(index=m.x, low=1, center=2, high=6)
    m.cost = fr.FuzzyRandomObjective(expr=price @ m.x)
    plan = {x.name: 1 for x in m.x.values()}
    seconds, _ = timed(partial(fr.simulate, m, plan, draws=draws))
    return {"seconds": seconds, "peak MB": peak_megabytes()}


def _plain_seconds(years: dict[int, Any]) -> float:
    m = farmer.plain_model(years)
    gain = sum(farmer.TRADES[t][1] * v for (_, t), v in m.trade.items())
    m.gain = pyo.Objective(expr=gain / len(years) - m.sowing, sense=pyo.maximize)
    return timed(partial(pyo.SolverFactory("highs").solve, m))[0]


def repeated(settings: Namespace) -> Rows:
    """Analyse the restaurant with a goal and whole crates of room, whose proof is long."""
    m = restaurant.build_model(restaurant.DEMANDS, groups=20)
    m.level, m.crates = 0.5, pyo.Var(within=pyo.NonNegativeIntegers, bounds=(0, 20))
    m.fridge = sum(m.stock.values()) <= 15 * m.crates
    m.profit.expr -= 5 * m.crates
    m.profit.expr *= fr.FuzzyRandom(low=0.9, center=1, high=1.05)
    m.profit.goal = fr.Goal(worst=200, best=700)
    one, result = timed(partial(fr.solve, m, measure="necessity"))
    yield {"call": "solve", "seconds": one, "solves": 1, "gap": result.gap}
    calls = {
        fr.sensitivity: {item: m.demand[item] for item in m.demand},
        fr.near_optimal: [m.stock],
    }
    for call, argument in calls.items():
        seconds, _ = timed(partial(call, m, argument, measure="necessity"))
        yield {"call": call.__name__, "seconds": seconds, "solves": seconds / one}


def coverage(settings: Namespace) -> Rows:
    """Count how often the 95% interval holds the true score, in samples of degrees."""
    spread = (np.arange(1000) + 0.5) / 1000
    populations = {
        "even": spread,
        "rare disaster": np.where(spread < 0.03, 0, 0.7 + 0.3 * spread),
    }
    rng = np.random.default_rng(0)
    for risk in [fr.Expectation(), *ATTITUDES]:
        row: dict[str, Any] = {"attitude": str(risk)}
        for name, degrees in populations.items():
            truth = risk.score(degrees, np.full(len(degrees), 1 / len(degrees)))
            for count in (20, 200):
                p = np.full(count, 1 / count)
                low, high = np.transpose(
                    [
                        confidence_interval(
                            risk, rng.choice(degrees, count), p, 0.95, seed
                        )
                        for seed in range(_SAMPLES)
                    ]
                )
                row[f"{name}, {count}"] = np.mean(
                    (low <= truth + 1e-9) & (truth <= high + 1e-9)
                )
        yield row


def sensitivities(settings: Namespace) -> Rows:
    """Replan perold of --mps for its eight largest costs, and keep a plan for 1,000 prices."""
    for path in (p for p in settings.mps_files if p.stem == "perold"):
        source = MpsModel(path)
        cases = {goal: (partial(source.model, goal), GOALS[goal][0]) for goal in GOALS}
        cases["varied, 30 scenarios, 2 objectives"] = (
            partial(source.varied, 30, 2),
            "necessity",
        )
        for name, (make, measure) in cases.items():
            m = make()
            one, result = timed(
                partial(fr.solve, m, measure=measure, load_solutions=False)
            )
            price = m.prices[0]
            costs = {
                j: abs(c * result.variables[f"x[{j}]"])
                for j, c in price.expected_center().items()
            }
            estimates = {j: price[j] for j in sorted(costs, key=costs.__getitem__)[-8:]}
            seconds, _ = timed(partial(fr.sensitivity, m, estimates, measure=measure))
            yield {
                "case": f"perold, {name}",
                "seconds": seconds,
                "solves": seconds / one,
            }
    m = pyo.ConcreteModel()
    centers = np.random.default_rng(0).uniform(1, 2, (100, 1000))
    price = fr.FuzzyRandom(
        fr.Scenarios([0.01] * 100),
        index=range(1000),
        center=centers,
        left=0.1,
        right=0.2,
    )
    m.x = pyo.Var(range(1000), bounds=(0, 1), initialize=1)
    m.cost = fr.FuzzyRandomObjective(
        expr=price @ m.x, goal=fr.Goal(worst=2000, best=1000)
    )
    rows = {j: price[j] for j in price}
    seconds, _ = timed(
        partial(fr.sensitivity, m, rows, measure="necessity", replan=False)
    )
    yield {"case": "1,000 rows of 100 scenarios, replan=False", "seconds": seconds}


def history(settings: Namespace) -> Rows:
    """Reduce rows of 24 columns to 12 scenarios with their triangles, each in a new process."""
    for count in (10_000, 100_000, 1_000_000):
        yield {"rows": count} | in_new_process(_reduce, count)


def _reduce(count: int) -> dict[str, float]:
    rows = pd.DataFrame(np.random.default_rng(0).gamma(2, 1, (count, 24)))
    grouping, days = timed(partial(fr.Scenarios.from_observations, rows, reduce_to=12))
    triangles, _ = timed(partial(fr.FuzzyRandom.from_observations, days, rows))
    return {"seconds": grouping + triangles, "MB": peak_megabytes()}
