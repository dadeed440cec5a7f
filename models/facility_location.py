"""Which depots to open: a plain Pyomo model, then one that routes after the snow.

All the data is invented.
"""

from typing import Any

import pyomo.environ as pyo

import pyomo_fuzzyrandom as fr

RENT = {"north": 310, "centre": 520, "south": 330}
CAPACITY = {"north": 70, "centre": 120, "south": 70}
DEMAND = {"A": 30, "B": 25, "C": 35, "D": 20}
UNITS = {"cost": "euros", "when.ship": "loads"}
FREIGHT = {
    (depot, town): rate
    for depot, rates in {
        "north": [2, 3, 9, 11],
        "centre": [8, 6, 5, 8],
        "south": [11, 9, 3, 2],
    }.items()
    for town, rate in zip(DEMAND, rates, strict=True)
}


def add_routing(block: Any, opened: Any) -> None:
    """Give a block its shipments, and the rows that tie them to the open depots."""
    block.ship = pyo.Var(
        list(FREIGHT), within=pyo.NonNegativeReals, doc="Shipments in a week"
    )
    block.demand = pyo.Constraint(
        list(DEMAND), rule=lambda b, t: sum(b.ship[:, t]) == DEMAND[t]
    )
    block.capacity = pyo.Constraint(
        list(RENT), rule=lambda b, d: sum(b.ship[d, :]) <= CAPACITY[d] * opened[d]
    )


def depots() -> pyo.ConcreteModel:
    """Start a model with the decision that cannot wait."""
    m = pyo.ConcreteModel("Depots for the coming winter")
    m.open = pyo.Var(list(RENT), within=pyo.Binary, doc="Depots to open (1 for yes)")
    m.rent = pyo.Expression(expr=sum(RENT[d] * m.open[d] for d in RENT))
    return m


def plain_model() -> pyo.ConcreteModel:
    """Build the model as it would be written without this package."""
    m = depots()
    add_routing(m, m.open)
    m.cost = pyo.Objective(expr=m.rent + sum(FREIGHT[r] * m.ship[r] for r in FREIGHT))
    return m


def build_model() -> pyo.ConcreteModel:
    """Make the freight fuzzy random, and route the lorries once the roads are known."""
    m = depots()
    roads = fr.Scenarios({"clear": 0.6, "snow in the north": 0.4})
    m.when = pyo.Block(roads, rule=lambda block, _: add_routing(block, m.open))
    snowed = {
        (d, t): rate * (4 if d == "north" else 1) for (d, t), rate in FREIGHT.items()
    }
    rates = {"clear": FREIGHT, "snow in the north": snowed}
    freight = fr.FuzzyRandom(roads, index=FREIGHT, center=rates, left=0.3, right=0.8)
    routing = fr.per_scenario(roads, lambda state: freight @ m.when[state].ship)
    m.cost = fr.FuzzyRandomObjective(
        expr=m.rent + routing,
        goal=fr.Goal(worst=1500, best=1050),
        doc="Cost for a week",
    )
    return m


if __name__ == "__main__":
    plain = plain_model()
    pyo.SolverFactory("appsi_highs").solve(plain)
    print("With known freight, open:", *(d for d in RENT if plain.open[d].value > 0.5))
    print(fr.solve(build_model(), measure="necessity"))
