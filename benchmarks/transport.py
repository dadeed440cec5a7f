"""A transport model with chance constraints, beside its crisp equivalent written by hand."""

from __future__ import annotations

import itertools
from argparse import Namespace
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo

import pyomo_fuzzyrandom as fr
from benchmarks.timing import Rows, timed

_LEVEL, _SPREAD = 0.8, 0.15
# Customers, plants, scenarios, probability, and whether the level is a mutable Param.
_CASES = [
    (2000, 5, 10, 1, False),
    (2000, 20, 10, 1, False),
    (2000, 5, 10, 0.9, False),
    (2000, 5, 100, 0.9, False),
    (2000, 5, 10, 0.9, True),
    (20000, 5, 10, 1, False),
]


def chance(settings: Namespace) -> Rows:
    """Build and solve transport models with chance constraints, and written by hand."""
    for case in _CASES:
        (by_hand, expected), (seconds, cost) = (
            timed(partial(least_cost, *case, by_hand=by_hand), 3)
            for by_hand in (True, False)
        )
        names = "customers", "plants", "scenarios", "probability", "mutable level"
        yield dict(zip(names, case, strict=True)) | {
            "difference in cost": cost / expected - 1,
            "seconds": seconds,
            "times by hand": seconds / by_hand,
        }


def least_cost(
    customers: int,
    plants: int,
    scenarios: int,
    probability: float,
    mutable: bool,
    *,
    by_hand: bool,
) -> float:
    """Build an invented model with equally likely scenarios, and solve it with HiGHS."""
    rng = np.random.default_rng(0)
    center = rng.uniform(50, 150, (scenarios, customers))
    freight = rng.uniform(1, 10, (plants, customers))
    m = pyo.ConcreteModel()
    m.plants, m.customers = pyo.RangeSet(0, plants - 1), pyo.RangeSet(0, customers - 1)
    m.ship = pyo.Var(m.plants, m.customers, within=pyo.NonNegativeReals)
    m.capacity = pyo.Constraint(
        m.plants,
        rule=lambda m, i: (
            sum(m.ship[i, j] for j in m.customers) <= 165 * customers / plants
        ),
    )
    routes = itertools.product(m.plants, m.customers)
    m.cost = pyo.Objective(expr=sum(float(freight[r]) * m.ship[r] for r in routes))

    def supply(j: int) -> Any:
        return sum(m.ship[i, j] for i in m.plants)

    if by_hand:
        cautious = center * (1 + _LEVEL * _SPREAD)
        needed = np.sort(cautious, axis=0)[round(probability * scenarios) - 1].tolist()
        m.meet = pyo.Constraint(m.customers, rule=lambda m, j: supply(j) >= needed[j])
    else:
        demand = fr.FuzzyRandom(
            fr.Scenarios([1 / scenarios] * scenarios),
            index=m.customers,
            center=center,
            left=_SPREAD * center,
            right=_SPREAD * center,
        )
        m.level = pyo.Param(initialize=_LEVEL, mutable=mutable)
        m.meet = fr.ChanceConstraint(
            m.customers,
            rule=lambda m, j: supply(j) >= demand[j],
            measure="necessity",
            level=m.level,
            probability=probability,
        )
    pyo.SolverFactory("appsi_highs").solve(m)
    return float(pyo.value(m.cost))
