"""Models that frameworks build, given fuzzy objectives afterwards. All data is invented."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from oemof import solph

import pyomo_fuzzyrandom as fr


def solph_district(hours: int, invest: bool = True, scenarios: int = 5) -> Any:
    """Return an oemof.solph model with ``cost`` and ``co2``; its own objective is inactive."""
    rng, hour = np.random.default_rng(0), np.arange(hours)
    winter, noon = np.cos(2 * np.pi * hour / hours), -np.cos(2 * np.pi * hour / 24)
    tariff = 105 + 35 * noon + rng.normal(0, 10, hours)
    gas, power, heat = (solph.Bus(name) for name in ("gas", "power", "heat"))
    parts, flow = solph.components, solph.Flow

    def sized(annuity: float, installed: float) -> Any:
        if not invest:
            return installed
        return solph.Investment(ep_costs=annuity * hours / 8760, maximum=200)

    def given(profile: Any) -> Any:
        return flow(fix=profile + rng.random(hours), nominal_capacity=1)

    pipeline = parts.Source("pipeline", outputs={gas: flow(variable_costs=42)})
    grid = parts.Source("grid", outputs={power: flow(variable_costs=tariff)})
    system = solph.EnergySystem(
        timeindex=pd.date_range("2030-01-01", periods=hours + 1, freq="h"),
        infer_last_interval=False,
    )
    system.add(
        *(gas, power, heat, pipeline, grid),
        parts.Sink("homes", inputs={power: given(9 + 2.5 * noon)}),
        parts.Sink("radiators", inputs={heat: given(12 + 7 * winter)}),
        parts.Converter(
            "boiler",
            inputs={gas: flow()},
            outputs={heat: flow(nominal_capacity=24)},
            conversion_factors={heat: 0.9},
        ),
        parts.Converter(
            "turbine",
            inputs={gas: flow()},
            outputs={power: flow(nominal_capacity=sized(95_000, 8)), heat: flow()},
            conversion_factors={power: 0.36, heat: 0.48},
        ),
        parts.Converter(
            "heat pump",
            inputs={power: flow()},
            outputs={heat: flow(nominal_capacity=sized(55_000, 9))},
            conversion_factors={heat: 3},
        ),
        parts.GenericStorage(
            "heat store",
            inputs={heat: flow()},
            outputs={heat: flow()},
            nominal_capacity=sized(900, 60),
            loss_rate=0.01,
        ),
    )
    m = solph.Model(system)
    m.objective.deactivate()

    market = fr.Scenarios([1 / scenarios] * scenarios)
    burnt = pyo.quicksum(m.flow[pipeline, gas, t] for t in m.TIMESTEPS)
    bought = [m.flow[grid, power, t] for t in m.TIMESTEPS]

    def factor(low: float, high: float, crisp: float) -> Any:
        center = rng.permutation(np.linspace(low, high, scenarios))
        return fr.FuzzyRandom(
            market, center=center - crisp, left=0.1 * center, right=0.15 * center
        )

    surcharges = factor(0.7, 1.4, 1) * (42 * burnt)
    surcharges += factor(0.75, 1.35, 1) * pyo.quicksum(map(np.multiply, tariff, bought))
    m.cost = fr.FuzzyRandomObjective(
        expr=m.objective.expr + surcharges,
        goal=fr.Goal(worst=2200 * hours, best=900 * hours),
    )
    m.co2 = fr.FuzzyRandomObjective(
        expr=0.2 * burnt + factor(0.18, 0.34, 0) * pyo.quicksum(bought),
        goal=fr.Goal(worst=6.0 * hours, best=2.0 * hours),
    )
    return m


def three_stage_shop(
    demands: Sequence[Sequence[float]], within: Any = pyo.Reals
) -> pyo.ConcreteModel:
    """Return an extensive form as mpi-sppy writes it, with a block for each scenario.

    Stock is bought, topped up after a first demand, and sold after a second. ``demands`` has
    those two for each scenario. Equations tie the blocks' copies of the early decisions.
    """
    m, count = pyo.ConcreteModel("three-stage shop"), len(demands)
    weeks = fr.Scenarios([1 / count] * count)

    @m.Block(weeks)
    def week(b: Any, k: int) -> None:
        b.buy = pyo.Var([0, 1], within=within, bounds=(0, 500))
        b.sell = pyo.Var([0, 1], bounds=lambda _, t: (0, demands[k][t]))
        b.left = pyo.Var(within=pyo.NonNegativeReals)
        b.first = pyo.Constraint(expr=b.left == b.buy[0] - b.sell[0])
        b.second = pyo.Constraint(expr=b.sell[1] <= b.left + b.buy[1])

    m.tied, leaders = pyo.ConstraintList(), {}
    for k, (first_demand, _) in enumerate(demands):
        own, leader = m.week[k], m.week[leaders.setdefault(first_demand, k)]
        if k:
            m.tied.add(own.buy[0] == m.week[0].buy[0])
        if own is not leader:
            m.tied.add(own.buy[1] == leader.buy[1])
            m.tied.add(own.sell[0] == leader.sell[0])

    price = fr.FuzzyRandom(weeks, center=10, left=2, right=1)

    def gain(k: int) -> Any:
        own = m.week[k]
        return price * sum(own.sell.values()) - 5 * own.buy[0] - 7 * own.buy[1]

    m.profit = fr.FuzzyRandomObjective(
        expr=fr.per_scenario(weeks, gain),
        sense=pyo.maximize,
        goal=fr.Goal(worst=100, best=1400),
    )
    return m
