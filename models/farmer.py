"""The farmer who sows now, and trades once the yields are known.

The data is from Birge and Louveaux, Introduction to Stochastic Programming, section
1.1. The spreads on the prices, and the goal, are invented.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo

import pyomo_fuzzyrandom as fr

SOWING = {"wheat": 150, "corn": 230, "beets": 260}  # for an acre
YIELD = {"wheat": 2.5, "corn": 3.0, "beets": 20.0}  # tons an acre, in an average year
FEED = {"wheat": 200, "corn": 240, "beets": 0}
# Each trade's crop, and what a ton of it brings in.
TRADES = {
    "sell wheat": ("wheat", 170),
    "sell corn": ("corn", 150),
    "sell beets": ("beets", 36),
    "sell beets over quota": ("beets", 10),
    "buy wheat": ("wheat", -238),
    "buy corn": ("corn", -210),
}
ACRES, QUOTA = 500, 6000
UNITS = {
    "area": "acres",
    "land": "acre",
    "trade": "t",
    "feed": "t",
    "profit": "dollars",
}
YEARS = {"good": 1.2, "average": 1.0, "bad": 0.8}


def random_years(count: int, seed: int = 0) -> dict[int, dict[str, float]]:
    """Invent years in which each crop's yield is within a fifth of its average."""
    factors = np.random.default_rng(seed).uniform(0.8, 1.2, (count, len(YIELD)))
    return {
        k: dict(zip(YIELD, row, strict=True)) for k, row in enumerate(factors.tolist())
    }


def plain_model(years: Mapping[Any, Any] = YEARS) -> pyo.ConcreteModel:
    """Build the extensive form, given each year's factor on the yields, or one a crop."""
    m = pyo.ConcreteModel("Next year's sowing")
    m.area = pyo.Var(list(YIELD), within=pyo.NonNegativeReals, doc="Area to sow")
    m.trade = pyo.Var(
        list(years),
        list(TRADES),
        within=pyo.NonNegativeReals,
        doc="Trade after the harvest",
    )
    m.trade[:, "sell beets"].setub(QUOTA)
    m.land = pyo.Constraint(expr=sum(m.area.values()) <= ACRES, doc="Land")

    @m.Constraint(list(years), list(YIELD), doc="Feed for the cattle")
    def feed(m: Any, year: Any, crop: str) -> Any:
        factor = years[year][crop] if isinstance(years[year], dict) else years[year]
        sold = sum(
            (1 if price > 0 else -1) * m.trade[year, name]
            for name, (traded, price) in TRADES.items()
            if traded == crop
        )
        return factor * YIELD[crop] * m.area[crop] - sold >= FEED[crop]

    m.sowing = pyo.Expression(expr=sum(SOWING[c] * m.area[c] for c in SOWING))
    return m


def build_model(
    years: Mapping[Any, Any] = YEARS,
    spread: float = 0.1,
    goal: tuple[float, float] = (40_000, 160_000),
) -> pyo.ConcreteModel:
    """Add the profit, with equally likely years and prices that are vague by a share."""
    m = plain_model(years)
    weather = fr.Scenarios(dict.fromkeys(years, 1 / len(years)))
    centers = np.array([price for _, price in TRADES.values()])
    spreads = spread * np.abs(centers)
    m.price = price = fr.FuzzyRandom(
        weather, index=TRADES, center=centers, left=spreads, right=spreads
    )
    trading = fr.per_scenario(
        weather, lambda year: sum(price[t] * m.trade[year, t] for t in TRADES)
    )
    m.profit = fr.FuzzyRandomObjective(
        expr=trading - m.sowing,
        sense=pyo.maximize,
        goal=fr.Goal(worst=goal[0], best=goal[1]),
        doc="Profit for the year",
    )
    return m


if __name__ == "__main__":
    print(fr.solve(build_model(), measure="necessity"))
