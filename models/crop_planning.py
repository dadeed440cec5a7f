"""The crop plan of Katagiri, Kato and Uno (2017, section 8.1), with the paper's data.

A farm divides its land (in 1,000 m²) among five crops. It wants a high profit
(in 10,000 yen) and a short working time (in 8 h), each under five scenarios.

This script needs data/profit.csv and data/working_time.csv beside it.
"""

from pathlib import Path

import pyomo.environ as pyo

import pyomo_fuzzyrandom as fr

DATA = Path(__file__).parent / "data"
COST = {
    "bell pepper": 53.2,
    "cucumber": 58.8,
    "eggplant": 57.7,
    "tomato": 63.7,
    "watermelon": 33.0,
}
CONTRACTS = {
    1: ({"bell pepper": 53.9, "cucumber": 80.5, "eggplant": 75.3}, 10500),
    2: ({"tomato": 75.0, "watermelon": 48.4}, 7000),
}
UNITS = {
    "area": "\u00d7 1,000 m²",
    "land": "1,000 m²",
    "cost": "10,000 yen",
    "profit": "\u00d7 10,000 yen",
    "time": "days",
}
PAPER_PLANS = {
    "possibility": [65.74, 240.25, 0.0, 4.87, 189.10],
    "necessity": [0.13, 163.08, 50.35, 114.48, 134.89],
}


def build_model(paper_goals: bool = False) -> pyo.ConcreteModel:
    """Build the model, with the goals that the paper prints or with none."""
    m = pyo.ConcreteModel("Next season's crops")
    m.area = pyo.Var(list(COST), within=pyo.NonNegativeReals, doc="Area to plant")
    m.cost = pyo.Constraint(
        expr=sum(COST[c] * m.area[c] for c in COST) <= 30000, doc="Outlay"
    )
    m.land = pyo.Constraint(expr=(300, sum(m.area.values()), 500), doc="Land")
    m.contract = pyo.Constraint(list(CONTRACTS), doc="Contract")
    for number, (yields, amount) in CONTRACTS.items():
        m.contract[number] = sum(yields[c] * m.area[c] for c in yields) >= amount

    profit = fr.read_table(DATA / "profit.csv")
    time = fr.read_table(DATA / "working_time.csv")
    m.profit = fr.FuzzyRandomObjective(
        expr=profit @ m.area, sense=pyo.maximize, doc="Profit for the season"
    )
    m.time = fr.FuzzyRandomObjective(
        expr=time @ m.area, sense=pyo.minimize, doc="Working time for the season"
    )
    if paper_goals:
        m.profit.goal = fr.Goal(worst=19396.41, best=57026.56)
        m.time.goal = fr.Goal(worst=63438.03, best=20447.14)
    return m


def main() -> None:
    """Print the paper's plans beside ours."""
    for paper_goals in (True, False):
        m = build_model(paper_goals)
        print("The paper's goals" if paper_goals else "Computed goals")
        print(f"{'':20}{'value':>9}", *(f"{crop:>11}" for crop in COST))
        for measure, plan in PAPER_PLANS.items():
            m.area.set_values(dict(zip(COST, plan, strict=True)))
            theirs, ours = fr.evaluate(m, measure=measure), fr.solve(m, measure=measure)
            for whose, result in [("paper", theirs), ("ours", ours)]:
                areas = (f"{area:11.2f}" for area in result.variables.values())
                print(f"{measure:13}{whose:7}{result.value:9.6f}", *areas)
        print()
    print(f"The last plan in full:\n\n{ours}")


if __name__ == "__main__":
    main()
