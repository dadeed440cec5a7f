"""Stock for a restaurant, planned on its earlier days and tested on later ones.

The demands for seven ingredients on 765 days are real. They are from the restaurant YAZ in
Stuttgart, as the package ddop publishes them; see data/ddop.LICENSE. The prices, the costs
and the room in the fridge are invented. What is not sold on its day is thrown away.

This script needs data/yaz.csv beside it.
"""

import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo

import pyomo_fuzzyrandom as fr

DEMANDS = pd.read_csv(Path(__file__).parent / "data" / "yaz.csv")
ITEMS = list(DEMANDS)
# For one portion.
PRICE = pd.Series([13, 14, 15, 10, 10, 14, 18], ITEMS)
COST = pd.Series([5, 6, 6, 3, 3, 6, 9], ITEMS)
FRIDGE = 130  # portions; the mean demand is 124
TAIL = 0.1  # the cautious plans give half their weight to this share of worst days
LEVELS = (0.1, 0.25, 0.5)  # of necessity, among which the earlier days choose
SERVICE = 0.9  # the promised share of days on which an ingredient does not run out
TEST_DAYS = 28
UNITS = {"stock": "portions", "sell": "portions", "profit": "euros"}
# The days of history, and the number of groups that they are reduced to.
HISTORIES = {"short": (21, 4), "long": (364, 12)}

Plan = dict[str, float]
Planner = Callable[[pd.DataFrame, int], Plan]


def kitchen(days: Any) -> pyo.ConcreteModel:
    """Build what all the models share: today's stock, and each day's sales from it."""
    m = pyo.ConcreteModel("A day's stock for the restaurant")
    m.stock = pyo.Var(ITEMS, within=pyo.NonNegativeReals, doc="Stock")
    m.sell = pyo.Var(days, ITEMS, within=pyo.NonNegativeReals, doc="Sales")
    m.fridge = pyo.Constraint(
        expr=sum(m.stock.values()) <= FRIDGE, doc="Room in the fridge"
    )
    m.at_hand = pyo.Constraint(
        days, ITEMS, rule=lambda m, d, i: m.sell[d, i] <= m.stock[i]
    )
    m.gain = pyo.Expression(
        days,
        rule=lambda m, d: sum(
            PRICE[i] * m.sell[d, i] - COST[i] * m.stock[i] for i in ITEMS
        ),
    )
    return m


def known_demands(rows: pd.DataFrame) -> pyo.ConcreteModel:
    """Build the model in which each row is a day whose demands are exact."""
    m = kitchen(list(rows.index))
    for (day, item), demand in rows.stack().items():
        m.sell[day, item].setub(demand)
    return m


def add_profit(m: Any, days: fr.Scenarios) -> None:
    """Add the day's profit, which needs no goal."""
    m.profit = fr.FuzzyRandomObjective(
        expr=fr.per_scenario(days, m.gain), sense=pyo.maximize, doc="Profit for a day"
    )


def on_days(rows: pd.DataFrame) -> pyo.ConcreteModel:
    """Build the model on which a plan is tested."""
    add_profit(m := known_demands(rows), fr.Scenarios.from_observations(rows))
    return m


def build_model(rows: pd.DataFrame, groups: int = 12) -> pyo.ConcreteModel:
    """Build the model in which each group of similar days has vague demands."""
    days = fr.Scenarios.from_observations(rows, reduce_to=groups)
    m = kitchen(days)
    m.demand = fr.FuzzyRandom.from_observations(days, rows)
    m.level = pyo.Param(initialize=LEVELS[0], mutable=True)
    m.wanted = fr.ChanceConstraint(
        ITEMS,
        rule=lambda m, i: fr.per_scenario(days, lambda d: m.sell[d, i]) <= m.demand[i],
        measure="necessity",
        level=m.level,
        doc="Sales within the demand",
    )
    add_profit(m, days)
    return m


def stochastic(rows: pd.DataFrame, shares: Any = None, caution: float = 0.0) -> Plan:
    """Solve the plain stochastic program, with the weight ``caution`` on its CVaR."""
    m, days = known_demands(rows), list(rows.index)
    p = dict(
        zip(
            days, [1 / len(days)] * len(days) if shares is None else shares, strict=True
        )
    )
    objective = sum(p[d] * m.gain[d] for d in days)
    if caution:
        m.edge, m.short = pyo.Var(), pyo.Var(days, within=pyo.NonNegativeReals)
        m.tail = pyo.Constraint(
            days, rule=lambda m, d: m.short[d] >= m.edge - m.gain[d]
        )
        cvar = m.edge - sum(p[d] * m.short[d] for d in days) / TAIL
        objective = (1 - caution) * objective + caution * cvar
    m.objective = pyo.Objective(expr=objective, sense=pyo.maximize)
    pyo.SolverFactory("appsi_highs").solve(m)
    return {stock.name: stock.value for stock in m.stock.values()}


def on_means_of_groups(rows: pd.DataFrame, groups: int) -> Plan:
    """Solve the plain stochastic program after an ordinary scenario reduction."""
    days = fr.Scenarios.from_observations(rows, reduce_to=groups)
    return stochastic(days.values, days.probabilities)


def fuzzy_random(rows: pd.DataFrame, groups: int) -> Plan:
    """Plan at each of the `LEVELS`, and take the plan that does best on the same days."""
    m, past, plans = build_model(rows, groups), on_days(rows), []
    judged = {"measure": "expected value", "risk": fr.CVaR(share=TAIL, weight=0.5)}
    for m.level in LEVELS:
        plans.append(fr.solve(m, **judged))
    best = max(plans, key=lambda plan: fr.backtest(past, plan, **judged).value)
    return {stock.name: best.variables[stock.name] for stock in m.stock.values()}


PLANNERS: dict[str, Planner] = {
    "averages": lambda rows, _: stochastic(rows.mean().to_frame().T),
    "all days": lambda rows, _: stochastic(rows),
    "means of groups": on_means_of_groups,
    "CVaR on all days": lambda rows, _: stochastic(rows, caution=0.5),
    "fuzzy random": fuzzy_random,
}


def covering(demand: Any, probability: float) -> pyo.ConcreteModel:
    """Build the model of the least stock that surely covers each demand so often."""
    m = pyo.ConcreteModel()
    m.stock = pyo.Var(ITEMS, within=pyo.NonNegativeReals)
    m.cover = fr.ChanceConstraint(
        ITEMS,
        rule=lambda m, i: m.stock[i] >= demand[i],
        measure="necessity",
        level=1,
        probability=probability,
    )
    m.portions = fr.FuzzyRandomObjective(expr=sum(m.stock.values()))
    return m


def demands_of(
    rows: pd.DataFrame, groups: int | None, coverage: float
) -> fr.FuzzyRandom:
    """Return the demands on each day, or in each group of days."""
    days = fr.Scenarios.from_observations(rows, reduce_to=groups)
    return fr.FuzzyRandom.from_observations(days, rows, coverage)


def windows(history: str) -> list[tuple[pd.DataFrame, pd.DataFrame]]:
    """Return pairs of earlier days and test days. All histories have the same test days."""
    length, first = HISTORIES[history][0], max(days for days, _ in HISTORIES.values())
    starts = range(first, len(DEMANDS) - TEST_DAYS + 1, TEST_DAYS)
    return [(DEMANDS[i - length : i], DEMANDS[i : i + TEST_DAYS]) for i in starts]


def profit_tests(history: str, count: int | None = None) -> Iterator[dict[str, Any]]:
    """Yield what each method's plan does on each day of the first ``count`` windows."""
    for window, (past, later) in enumerate(windows(history)[:count]):
        test = on_days(later)
        for method, planner in PLANNERS.items():
            began = time.perf_counter()
            plan = planner(past, HISTORIES[history][1])
            seconds = time.perf_counter() - began
            result = fr.backtest(test, plan, measure="expected value")
            for day, (_, profit, _, _) in result.outcomes["profit"].items():
                yield {
                    "method": method,
                    "window": window,
                    "profit": profit,
                    "sold": sum(result.variables[f"sell[{day},{i}]"] for i in ITEMS),
                    "demand": later.loc[day].sum(),
                    "seconds": seconds,
                }


def service_tests(history: str, count: int | None = None) -> Iterator[dict[str, Any]]:
    """Yield how often a promise of `SERVICE` is kept in each window, and with what stock."""
    groups = HISTORIES[history][1]
    methods = {
        "all days": (None, 0),
        "means of groups": (groups, 0),
        "fuzzy random": (groups, 1),
    }
    for window, (past, later) in enumerate(windows(history)[:count]):
        test = covering(demands_of(later, None, 0), SERVICE)
        for method, reduction in methods.items():
            plan = fr.solve(
                covering(demands_of(past, *reduction), SERVICE),
                measure="expected value",
            )
            result = fr.backtest(test, plan, measure="expected value")
            yield {
                "method": method,
                "window": window,
                "in stock %": 100 * np.mean(list(result.reliabilities.values())),
                "portions": sum(plan.variables.values()),
            }


def resampled(rows: pd.DataFrame, method: str, column: str) -> Any:
    """Return a method's figures as observed, and then 2,000 bootstrap samples of them.

    Neighbouring days are alike, so whole windows are drawn, the same for every method.
    """
    count = rows["window"].nunique()
    draws = np.random.default_rng(0).integers(count, size=(2000, count))
    by_window = rows.loc[rows["method"] == method, column].to_numpy().reshape(count, -1)
    return by_window[np.vstack([np.arange(count), draws])].reshape(len(draws) + 1, -1)


def with_interval(values: Any, digits: int = 0) -> str:
    """Return the observed figure with the central 95% of the resampled ones."""
    low, high = np.quantile(values[1:], [0.025, 0.975])
    return f"{values[0]:.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"


def mean_and_tail(rows: pd.DataFrame, method: str) -> Any:
    """Return the resampled mean of the daily profit, and that of its worst `TAIL`."""
    profit = np.sort(resampled(rows, method, "profit"), axis=1)
    worst = profit[:, : round(TAIL * profit.shape[1])]
    return np.array([profit.mean(axis=1), worst.mean(axis=1)])


def profit_table(rows: pd.DataFrame) -> pd.DataFrame:
    """Sum up the `profit_tests`, with the lead of the fuzzy random plan over each other."""
    table = {}
    for method in PLANNERS:
        mean, tail = figures = mean_and_tail(rows, method)
        leads = mean_and_tail(rows, "fuzzy random") - figures
        sold, demand, seconds = (
            resampled(rows, method, name).mean(axis=1)
            for name in ("sold", "demand", "seconds")
        )
        table[method] = {
            "mean": with_interval(mean),
            "tail": with_interval(tail),
            "served %": with_interval(100 * sold / demand),
            "our lead in the mean": with_interval(leads[0]),
            "our lead in the tail": with_interval(leads[1]),
            "seconds": with_interval(seconds, 2),
        }
    return pd.DataFrame(table).T


def service_table(rows: pd.DataFrame) -> pd.DataFrame:
    """Sum up the `service_tests`."""
    table = {
        method: {
            name: with_interval(resampled(rows, method, name).mean(axis=1))
            for name in ("in stock %", "portions")
        }
        for method in rows["method"].unique()
    }
    return pd.DataFrame(table).T


if __name__ == "__main__":
    for name in HISTORIES:
        print(f"\nWith a {name} history:")
        print(profit_table(pd.DataFrame(profit_tests(name))).to_string())
        print(service_table(pd.DataFrame(service_tests(name))).to_string())
