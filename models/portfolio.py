"""A portfolio under three market scenarios, with a limit on its volatility.

All the data is invented.

This script needs data/returns.csv beside it.
"""

from pathlib import Path

import pyomo.environ as pyo

import pyomo_fuzzyrandom as fr

VOLATILITY = {"bonds": 0.03, "property": 0.11, "shares": 0.18, "gold": 0.15}
CORRELATION = {
    ("property", "shares"): 0.6,
    ("shares", "gold"): -0.2,
    ("bonds", "gold"): 0.2,
}
UNITS = dict.fromkeys(["share", "growth", "income"], "%")
INCOME = {"bonds": 0.030, "property": 0.040, "shares": 0.018, "gold": 0.0}


def build_model() -> pyo.ConcreteModel:
    """Build the model: a vague return, a certain income, and a nonlinear limit."""
    m = pyo.ConcreteModel("Next year's portfolio")
    m.share = pyo.Var(list(VOLATILITY), bounds=(0, 1), doc="The share of each asset")
    m.invested = pyo.Constraint(expr=sum(m.share.values()) == 1)

    swing = {asset: VOLATILITY[asset] * m.share[asset] for asset in VOLATILITY}
    variance = sum(s**2 for s in swing.values())
    variance += sum(2 * r * swing[a] * swing[b] for (a, b), r in CORRELATION.items())
    m.most_volatility = pyo.Param(initialize=0.07, mutable=True)
    m.risk = pyo.Constraint(
        expr=pyo.sqrt(variance) <= m.most_volatility, doc="Volatility"
    )

    returns = fr.read_table(Path(__file__).parent / "data" / "returns.csv")
    m.growth = fr.FuzzyRandomObjective(
        expr=returns @ m.share,
        sense=pyo.maximize,
        goal=fr.Goal(worst=0.0, best=0.08),
        doc="Return for the year",
    )
    m.income = fr.FuzzyRandomObjective(
        expr=sum(INCOME[asset] * m.share[asset] for asset in INCOME),
        sense=pyo.maximize,
        goal=fr.Goal(worst=0.01, best=0.035),
        doc="Income for the year",
    )
    return m


if __name__ == "__main__":
    print(fr.solve(build_model(), measure="necessity"))
