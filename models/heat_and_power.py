"""Run a town's heat and power plants hour by hour, and perhaps choose their sizes.

Gas and electricity prices, and the grid's emissions, are random and vague. It is a large,
sparse LP of the kind that energy frameworks build. All data is invented.
"""

from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

import pyomo_fuzzyrandom as fr

YEAR = 8760


class Plant(NamedTuple):
    """What a unit of size costs a year, and the size that is installed today."""

    annuity: float
    installed: float


# Sizes are in MW, and for the two stores in MWh.
PLANTS = {
    "turbine": Plant(95_000, 8),
    "boiler": Plant(9_000, 24),
    "heat pump": Plant(55_000, 9),
    "wind": Plant(120_000, 7),
    "battery": Plant(20_000, 12),
    "heat store": Plant(900, 60),
}
UNITS = {"cost": "euros", "co2": "t", "size[battery]": "MWh", "size[heat store]": "MWh"}
UNITS |= {"size": "MW"} | dict.fromkeys(
    ["level", "bought", "charge", "discharge"], "MWh"
)
# What a MWh of gas makes in the turbine and in the boiler, and what it emits in tonnes.
TURBINE_POWER, TURBINE_HEAT, BOILER_HEAT, GAS_CO2 = 0.36, 0.48, 0.9, 0.2


def plain_model(hours: int = 730, invest: bool = False) -> pyo.ConcreteModel:
    """Build the constraints, for a year that is shrunk to so many hours."""
    rng, hour = np.random.default_rng(1), np.arange(hours)
    winter, noon = np.cos(2 * np.pi * hour / hours), -np.cos(2 * np.pi * hour / 24)
    gusts = np.convolve(rng.normal(size=hours + 11), np.ones(12) / 12, "valid")
    breeze = np.clip(0.35 + 0.1 * winter + gusts, 0, 1).tolist()
    power_demand = (9 + winter + 2.5 * noon + rng.random(hours)).tolist()
    heat_demand = (12 + 7 * winter - 1.5 * noon + rng.random(hours)).tolist()
    heat_per_power = (3.2 - 0.6 * winter).tolist()

    m = pyo.ConcreteModel(f"Heat and power for {hours:,} hours")
    m.hours = pyo.RangeSet(0, hours - 1)
    m.size = pyo.Var(list(PLANTS), bounds=(0, 150), doc="The size of each plant")
    m.level = pyo.Var(
        list(PLANTS),
        m.hours,
        within=pyo.NonNegativeReals,
        doc="Hourly output, or the level of a store",
    )
    m.bought = pyo.Var(m.hours, bounds=(0, 25), doc="Power bought")
    m.charge = pyo.Var(m.hours, bounds=(0, 6), doc="Charging of the battery")
    m.discharge = pyo.Var(m.hours, bounds=(0, 6), doc="Discharging of the battery")
    if not invest:
        for name, plant in PLANTS.items():
            m.size[name].fix(plant.installed)

    @m.Constraint(list(PLANTS), m.hours, doc="The size of a plant")
    def within_size(m: Any, name: str, t: int) -> Any:
        available = breeze[t] if name == "wind" else 1
        return m.level[name, t] <= available * m.size[name]

    @m.Constraint(m.hours, doc="The demand for power")
    def power_balance(m: Any, t: int) -> Any:
        supply = m.level["turbine", t] + m.level["wind", t] + m.bought[t]
        pumping = m.level["heat pump", t] / heat_per_power[t]
        return supply + m.discharge[t] == power_demand[t] + pumping + m.charge[t]

    @m.Constraint(m.hours, doc="The balance of the battery")
    def battery_balance(m: Any, t: int) -> Any:
        change = m.level["battery", t] - m.level["battery", m.hours.prevw(t)]
        return change == 0.88 * m.charge[t] - m.discharge[t]

    @m.Constraint(m.hours, doc="The demand for heat")
    def heat_balance(m: Any, t: int) -> Any:
        supply = m.level["boiler", t] + m.level["heat pump", t]
        supply += TURBINE_HEAT / TURBINE_POWER * m.level["turbine", t]
        left = 0.99 * m.level["heat store", m.hours.prevw(t)]
        return supply + left == heat_demand[t] + m.level["heat store", t]

    m.gas = pyo.Expression(
        expr=pyo.quicksum(
            m.level["turbine", t] / TURBINE_POWER + m.level["boiler", t] / BOILER_HEAT
            for t in m.hours
        )
    )
    annuities = sum(plant.annuity * m.size[name] for name, plant in PLANTS.items())
    m.capital = pyo.Expression(expr=annuities * hours / YEAR)
    return m


def build_model(
    hours: int = 730, invest: bool = False, scenarios: int = 5, shape: Any = None
) -> pyo.ConcreteModel:
    """Add the objectives ``cost`` and ``co2``, and the inactive crisp ``mean_cost``."""
    m, rng = plain_model(hours, invest), np.random.default_rng(2)
    noon = -np.cos(2 * np.pi * np.arange(hours) / 24)
    market = fr.Scenarios([1 / scenarios] * scenarios)
    trend = np.linspace(0.75, 1.35, scenarios)
    gas = 42 * trend * rng.uniform(0.85, 1.15, scenarios)
    power = trend[:, None] * (105 + 35 * noon + rng.normal(0, 18, (scenarios, hours)))
    grid_co2 = rng.uniform(0.18, 0.34, (scenarios, 1)) - 0.04 * noon

    def vague(center: Any, below: float, above: float, index: Any = None) -> Any:
        left, right = below * np.abs(center), above * np.abs(center)
        return fr.FuzzyRandom(
            market, index=index, center=center, left=left, right=right, shape=shape
        )

    gas_bill = vague(gas, 0.08, 0.2) * m.gas
    power_bill = vague(power, 0.1, 0.12, m.hours) @ m.bought
    m.cost = fr.FuzzyRandomObjective(
        expr=m.capital + gas_bill + power_bill,
        goal=fr.Goal(worst=2000 * hours, best=700 * hours),
        doc="Cost for all the hours",
    )
    worst, best = (2.5, 0.5) if invest else (5.0, 1.8)
    m.co2 = fr.FuzzyRandomObjective(
        expr=GAS_CO2 * m.gas + vague(grid_co2, 0.1, 0.2, m.hours) @ m.bought,
        goal=fr.Goal(worst=worst * hours, best=best * hours),
        doc="CO2 for all the hours",
    )
    mean_bill = pyo.sum_product(power.mean(axis=0).tolist(), m.bought)
    m.mean_cost = pyo.Objective(expr=m.capital + float(gas.mean()) * m.gas + mean_bill)
    m.mean_cost.deactivate()
    return m


if __name__ == "__main__":
    model = build_model(invest=True)
    print(fr.solve(model, measure="necessity").expectations)
    print({name: round(size.value, 1) for name, size in model.size.items()})
