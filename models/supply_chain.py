"""What to make and where to send it, when demands, yields and freight are vague.

The objective is an ordinary one, so HiGHS solves the model directly. All the data is invented.
"""

import pyomo.environ as pyo

import pyomo_fuzzyrandom as fr

MARKET = fr.Scenarios({"slow": 0.25, "normal": 0.65, "boom": 0.1})
CAPACITY = {"Aberdeen": 260, "Bristol": 300}
UNIT_COST = {"Aberdeen": 11, "Bristol": 13}
DEMAND = {
    "slow": {"Leeds": 80, "London": 150, "Glasgow": 60},
    "normal": {"Leeds": 100, "London": 180, "Glasgow": 70},
    "boom": {"Leeds": 115, "London": 230, "Glasgow": 75},
}
TOWNS = list(DEMAND["normal"])
FREIGHT = {
    (plant, town): rate
    for plant, rates in {"Aberdeen": [5, 9, 2], "Bristol": [4, 2, 7]}.items()
    for town, rate in zip(TOWNS, rates, strict=True)
}


def build_model(probability: float = 0.9) -> pyo.ConcreteModel:
    """Serve each town in markets that together have ``probability``."""
    m = pyo.ConcreteModel("supply chain")
    m.make = pyo.Var(list(CAPACITY), bounds=lambda m, plant: (0, CAPACITY[plant]))
    m.ship = pyo.Var(list(FREIGHT), within=pyo.NonNegativeReals)
    m.level = pyo.Param(initialize=0.8, mutable=True)

    # Demand is random and vague. The share of sound goods and the freight are only vague.
    demand = fr.FuzzyRandom(MARKET, index=TOWNS, center=DEMAND, left=10, right=20)
    sound = fr.FuzzyRandom(
        index=list(CAPACITY), low=[0.85, 0.93], center=0.95, high=0.98
    )
    freight = fr.FuzzyRandom(index=FREIGHT, center=FREIGHT, left=0.5, right=1.5)

    m.meet = fr.ChanceConstraint(
        TOWNS,
        rule=lambda m, town: sum(m.ship[:, town]) >= demand[town],
        measure="necessity",
        level=m.level,
        probability=probability,
    )
    m.output = fr.ChanceConstraint(
        list(CAPACITY),
        rule=lambda m, plant: sum(m.ship[plant, :]) <= sound[plant] * m.make[plant],
        measure="necessity",
        level=m.level,
    )
    making = sum(UNIT_COST[plant] * m.make[plant] for plant in CAPACITY)
    m.cost = pyo.Objective(expr=making + fr.expected_value(freight @ m.ship))
    return m


def main() -> None:
    """Show what safety costs, and how surely the last plan serves each town."""
    m, solver = build_model(), pyo.SolverFactory("appsi_highs")
    for level in (0.2, 0.5, 0.8):
        m.level = level
        solver.solve(m)
        print(f"level {level}: expected cost {pyo.value(m.cost):,.0f}")
    print(m.meet.to_frame())


if __name__ == "__main__":
    main()
