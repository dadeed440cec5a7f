"""Which depots to open: a plain Pyomo model, then the same with uncertain freight.

All the data is invented.
"""

import pyomo.environ as pyo

import pyomo_fuzzyrandom as fr

RENT = {"north": 310, "centre": 520, "south": 330}
CAPACITY = {"north": 70, "centre": 120, "south": 70}
DEMAND = {"A": 30, "B": 25, "C": 35, "D": 20}
FREIGHT = {
    (depot, town): rate
    for depot, rates in {
        "north": [2, 3, 9, 11],
        "centre": [8, 6, 5, 8],
        "south": [11, 9, 3, 2],
    }.items()
    for town, rate in zip(DEMAND, rates, strict=True)
}


def plain_model() -> pyo.ConcreteModel:
    """Build the model as it would be written without this package."""
    m = pyo.ConcreteModel("depots")
    m.open = pyo.Var(list(RENT), within=pyo.Binary)
    m.ship = pyo.Var(list(FREIGHT), within=pyo.NonNegativeReals)
    m.demand = pyo.Constraint(
        list(DEMAND), rule=lambda m, t: sum(m.ship[:, t]) == DEMAND[t]
    )
    m.capacity = pyo.Constraint(
        list(RENT), rule=lambda m, d: sum(m.ship[d, :]) <= CAPACITY[d] * m.open[d]
    )
    m.rent = pyo.Expression(expr=sum(RENT[d] * m.open[d] for d in RENT))
    m.cost = pyo.Objective(expr=m.rent + sum(FREIGHT[r] * m.ship[r] for r in FREIGHT))
    return m


def build_model() -> pyo.ConcreteModel:
    """Replace the cost by a fuzzy random one. Nothing else changes."""
    m = plain_model()
    roads = fr.Scenarios({"clear": 0.6, "snow in the north": 0.4})
    snowed = {
        (d, t): rate * (4 if d == "north" else 1) for (d, t), rate in FREIGHT.items()
    }
    rates = {"clear": FREIGHT, "snow in the north": snowed}
    freight = fr.FuzzyRandom(roads, index=FREIGHT, center=rates, left=0.3, right=0.8)
    m.cost.deactivate()
    m.vague_cost = fr.FuzzyRandomObjective(
        expr=m.rent + freight @ m.ship, goal=fr.Goal(worst=1500, best=1050)
    )
    return m


if __name__ == "__main__":
    plain = plain_model()
    pyo.SolverFactory("appsi_highs").solve(plain)
    print("With known freight, open:", *(d for d in RENT if plain.open[d].value > 0.5))
    print(fr.solve(build_model(), measure="necessity"))
