"""Orders for a bakery's oven, planned on its earlier days and tested on later ones.

The 105 series of demands, by store and product, on 1,215 days are real. They are as the package
ddop publishes them; see data/ddop.LICENSE. The margins and the size of the oven are invented.
The bakery accepts a share of each series, and promises that the day's total fits the oven.

This script needs data/bakery.csv beside it.
"""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from scipy import stats

import pyomo_fuzzyrandom as fr

DEMANDS = pd.read_csv(Path(__file__).parent / "data" / "bakery.csv")
SERIES = list(DEMANDS)
MARGIN = pd.Series(np.random.default_rng(0).uniform(0.5, 1.5, len(SERIES)), SERIES)
OVEN = 8000  # pieces a day; the mean demand is 10,500
PROMISE = 0.95  # the share of days on which the total fits
# Bertsimas and Sim's rule for that promise. No figure of the test days enters it.
BUDGET = 1 + stats.norm.ppf(PROMISE) * math.sqrt(len(SERIES))
UNITS = {"share": "%", "margin": "euros"}
TEST_DAYS, WINDOWS = 28, 30
# The days of history, and the number of groups that they are reduced to.
HISTORIES = {"short": (28, 4), "long": (112, 6)}


def build_model(
    rows: pd.DataFrame,
    groups: int | None = None,
    coverage: float = 1.0,
    budget: float | None = None,
    probability: float = PROMISE,
) -> pyo.ConcreteModel:
    """Build the model on each of the days, or on groups of them with vague demands."""
    days = fr.Scenarios.from_observations(rows, reduce_to=groups)
    demand = fr.FuzzyRandom.from_observations(days, rows, coverage)
    m = pyo.ConcreteModel("Orders for the bakery's oven")
    m.share = pyo.Var(SERIES, bounds=(0, 1), doc="Share of the demand that is accepted")
    m.fits = fr.ChanceConstraint(
        expr=(demand if budget is None else demand.with_budget(budget)) @ m.share
        <= OVEN,
        measure="necessity",
        level=1,
        probability=probability,
        doc="The day's total fits the oven",
    )
    earned = sum(MARGIN[s] * rows[s].mean() * m.share[s] for s in SERIES)
    m.margin = fr.FuzzyRandomObjective(
        expr=earned, sense=pyo.maximize, doc="Margin for a day"
    )
    return m


def methods(groups: int) -> dict[str, dict[str, Any]]:
    """Return the arguments of `build_model` for each way to plan."""
    return {
        "all days": {},
        "all days, none exempt": {"probability": 1},
        "means of groups": {"groups": groups, "coverage": 0},
        "groups, all spreads added": {"groups": groups},
        "groups, with the budget": {"groups": groups, "budget": BUDGET},
    }


def trials(history: str, count: int = WINDOWS) -> Iterator[dict[str, Any]]:
    """Yield what each method's plan does in each of the last ``count`` windows."""
    length, groups = HISTORIES[history]
    for start in len(DEMANDS) - TEST_DAYS * np.arange(count, 0, -1):
        past = DEMANDS[start - length : start]
        later = DEMANDS[start : start + TEST_DAYS]
        test = build_model(later)
        for method, settings in methods(groups).items():
            plan = fr.solve(build_model(past, **settings), measure="expected value")
            result = fr.backtest(test, plan, measure="expected value")
            fitted = 100 * result.reliabilities["fits"]
            yield {"method": method, "days that fit %": fitted, "margin": result.value}


def with_interval(values: Any) -> str:
    """Return the mean over the windows, with its 95% interval."""
    mean = np.mean(values)
    half = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    digits = 0 if abs(mean) > 100 or half > 10 else 1
    return f"{mean:,.{digits}f} ± {half:,.{digits}f}"


def table(rows: pd.DataFrame) -> pd.DataFrame:
    """Sum up the `trials`, with the lead of the budget's margin over each other."""
    groups = dict(list(rows.groupby("method", sort=False)))
    ours = groups["groups, with the budget"]["margin"].to_numpy()
    return pd.DataFrame(
        {
            method: {
                "days that fit %": with_interval(own["days that fit %"]),
                "margin": with_interval(own["margin"]),
                "the budget's lead": with_interval(ours - own["margin"].to_numpy()),
            }
            for method, own in groups.items()
        }
    ).T


if __name__ == "__main__":
    for name in HISTORIES:
        print(f"\nWith a {name} history:")
        print(table(pd.DataFrame(trials(name))).to_string())
