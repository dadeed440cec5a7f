"""Which sites to open in a supply network with returns, for a low cost and little CO2.

It is a study in the usual form: chance constraints after Jiménez and others, expected values
in the objectives, and Torabi and Hassini's compromise between them. All the data is invented.
"""

import itertools
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo

import pyomo_fuzzyrandom as fr

PLANTS = [f"plant {i}" for i in range(1, 5)]
DEPOTS = [f"depot {i}" for i in range(1, 6)]
SORTERS = [f"sorter {i}" for i in range(1, 4)]
TOWNS = [f"town {i}" for i in range(1, 15)]
SITES, QUARTERS = PLANTS + DEPOTS + SORTERS, [1, 2, 3, 4]
# Goods go out through the depots. Used ones come back through the sorters.
LOOP = PLANTS, DEPOTS, TOWNS, SORTERS, PLANTS
ROUTES = [
    route for pair in itertools.pairwise(LOOP) for route in itertools.product(*pair)
]
WEIGHTS = {"cost": 0.7, "co2": 0.3}
UNITS = {"cost": "euros", "co2": "kg", "ship": "pallets", "make": "pallets"}
JUDGED = {"measure": "expected value"}


def estimates(seed: int = 0) -> dict[str, fr.FuzzyRandom]:
    """Invent the figures. Each may be up to 25% lower or 35% higher than its centre."""
    rng = np.random.default_rng(seed)
    place = {name: rng.uniform(0, 300, 2) for name in SITES + TOWNS}
    km = pd.Series({(a, b): np.hypot(*(place[a] - place[b])) for a, b in ROUTES})
    markets = list(itertools.product(TOWNS, QUARTERS))
    size = np.repeat([2000, 1600, 600], [len(PLANTS), len(DEPOTS), len(SORTERS)])
    cleanliness = rng.uniform(0, 1, len(PLANTS))
    centers = {
        "demand": (markets, rng.uniform(120, 280, len(markets))),
        "returns": (markets, rng.uniform(30, 70, len(markets))),
        "capacity": (SITES, size * rng.uniform(0.8, 1.2, len(SITES))),
        "rent": (SITES, rng.uniform(20_000, 45_000, len(SITES))),
        "freight": (ROUTES, 0.04 * km.to_numpy() * rng.uniform(0.6, 1.4, len(km))),
        "exhaust": (ROUTES, 0.05 * km.to_numpy()),
        "making": (PLANTS, 18 + 14 * cleanliness),
        "smoke": (PLANTS, 30 - 22 * cleanliness),
    }
    return {
        name: fr.FuzzyRandom(
            index=index,
            center=center,
            left=center * rng.uniform(0.1, 0.25, len(index)),
            right=center * rng.uniform(0.1, 0.35, len(index)),
        )
        for name, (index, center) in centers.items()
    }


def build_model(level: float = 0.5, seed: int = 0) -> pyo.ConcreteModel:
    """Build the model. The Param ``level`` is the feasibility degree of its vague constraints."""
    m, vague = pyo.ConcreteModel("The supply network for next year"), estimates(seed)
    m.vague, m.level = vague, pyo.Param(initialize=level, mutable=True)
    m.open = pyo.Var(SITES, within=pyo.Binary, doc="Sites to open (1 for yes)")
    m.make = pyo.Var(PLANTS, QUARTERS, bounds=(0, None), doc="New goods, by quarter")
    m.ship = pyo.Var(ROUTES, QUARTERS, bounds=(0, None), doc="Shipments, by quarter")

    def inflow(node: str, t: int) -> Any:
        return pyo.quicksum(m.ship[a, b, t] for a, b in ROUTES if b == node)

    def outflow(node: str, t: int) -> Any:
        return pyo.quicksum(m.ship[a, b, t] for a, b in ROUTES if a == node)

    @m.Constraint(SITES, QUARTERS)
    def balance(m: Any, site: str, t: int) -> Any:
        reused = 0.6 if site in SORTERS else 1
        new = m.make[site, t] if site in PLANTS else 0
        return outflow(site, t) == reused * inflow(site, t) + new

    def chance(nodes: list[str], rule: Any, doc: str) -> fr.ChanceConstraint:
        return fr.ChanceConstraint(
            nodes,
            QUARTERS,
            rule=rule,
            measure="expected interval",
            level=m.level,
            doc=doc,
        )

    def fits(m: Any, site: str, t: int) -> Any:
        handled = outflow(site, t) if site in PLANTS else inflow(site, t)
        return handled <= vague["capacity"][site] * m.open[site]

    m.meet = chance(
        TOWNS, lambda m, c, t: inflow(c, t) >= vague["demand"][c, t], "Demand"
    )
    m.collect = chance(
        TOWNS, lambda m, c, t: outflow(c, t) >= vague["returns"][c, t], "Returns"
    )
    m.fits = chance(SITES, fits, "Capacity")

    shipped = {route: sum(m.ship[*route, t] for t in QUARTERS) for route in ROUTES}
    made = {plant: sum(m.make[plant, t] for t in QUARTERS) for plant in PLANTS}
    m.cost = fr.FuzzyRandomObjective(
        expr=vague["rent"] @ m.open
        + vague["freight"] @ shipped
        + vague["making"] @ made,
        doc="Cost for the year",
    )
    m.co2 = fr.FuzzyRandomObjective(
        expr=vague["exhaust"] @ shipped + vague["smoke"] @ made, doc="CO2 for the year"
    )
    return m


def compromises(
    m: Any, levels: Any, gammas: Any
) -> dict[tuple[float, float], fr.Result]:
    """Return Torabi and Hassini's plan for each level and gamma, with that level's goals."""
    plans = {}
    for m.level in levels:
        m.cost.goal = m.co2.goal = None
        for gamma in gammas:
            plan = fr.solve(m, **JUDGED, weights=WEIGHTS, compensation=1 - gamma)
            for name, goal in plan.goals.items():  # they need not be computed again
                m.component(name).goal = fr.Goal(worst=goal.worst, best=goal.best)
            plans[m.level.value, gamma] = plan
    m.cost.goal = m.co2.goal = None
    return plans


def table(plans: dict[tuple[float, float], fr.Result]) -> pd.DataFrame:
    """Return the expected amounts, the scores and the number of sites of each plan."""
    rows = {
        key: {name: round(amount) for name, amount in plan.equivalents.items()}
        | {f"{name} score": round(score, 3) for name, score in plan.scores.items()}
        | {"sites": round(plan.to_frame("open")["value"].sum())}
        for key, plan in plans.items()
    }
    return pd.DataFrame.from_dict(rows, "index").rename_axis(["level", "gamma"])


def realisations(
    m: Any, plans: dict[Any, fr.Result], draws: int = 1000
) -> pd.DataFrame:
    """Try each plan on the same draws, with its sites and its shipments kept."""
    rows = {}
    for key, plan in plans.items():
        test = fr.simulate(m, plan, draws=draws)
        costs, short = pd.Series(test.amounts["cost"]), test.to_frame("violations")
        rows[key] = {
            "mean cost": costs.mean(),
            "its deviation": costs.std(),
            "unmet demand": short["meet"].mean(),
            "overload": short["fits"].mean(),
        }
    return pd.DataFrame.from_dict(rows, "index").round().astype(int)


def main() -> None:
    """Print the three tables of the study."""
    m = build_model()
    plans = compromises(m, levels=(0.5, 0.75, 1), gammas=(0.1, 0.5, 0.9))
    print(table(plans), end="\n\n")
    m.level = 0.75
    front = fr.pareto_front(m, **JUDGED, points=6)
    print(
        front.to_frame("objectives").xs("equivalent", axis=1, level=1).round(),
        end="\n\n",
    )
    chosen = {level: plan for (level, gamma), plan in plans.items() if gamma == 0.5}
    print(realisations(m, chosen).rename_axis("level"))


if __name__ == "__main__":
    main()
