"""Models in mpi-sppy's form, with fuzzy objectives. The spreads and goals are invented.

Run as a module, also under mpiexec, it solves a farmer and prints each rank's figures.
"""

from __future__ import annotations

import contextlib
import io
import json
import sys
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo

import pyomo_fuzzyrandom as fr
from benchmarks.timing import peak_megabytes, timed
from models import farmer


def farmer_scenario(
    year: int, years: dict[int, Any], goal: tuple[float, float] = (40_000, 160_000)
) -> pyo.ConcreteModel:
    """Return one year of `models.farmer`."""
    from mpisppy.utils import sputils

    m = farmer.plain_model({year: years[year]})
    centers = np.array([price for _, price in farmer.TRADES.values()])
    spreads = 0.1 * np.abs(centers)
    price = fr.FuzzyRandom(
        index=farmer.TRADES, center=centers, left=spreads, right=spreads
    )
    m.profit = fr.FuzzyRandomObjective(
        expr=sum(price[t] * m.trade[year, t] for t in farmer.TRADES) - m.sowing,
        sense=pyo.maximize,
        goal=fr.Goal(worst=goal[0], best=goal[1]),
    )
    sputils.attach_root_node(m, m.sowing, [m.area])
    return m


def server_scenario(k: int, sites: int = 5, clients: int = 25) -> pyo.ConcreteModel:
    """Open servers before it is known which clients call, after Ntaimo and Sen's SSLP (2005)."""
    from mpisppy.utils import sputils

    rng = np.random.default_rng(0)
    rent, revenue = rng.integers(40, 81, sites), rng.integers(0, 26, (clients, sites))
    calls = (np.random.default_rng([1, k]).random(clients) < 0.5).tolist()
    m = pyo.ConcreteModel()
    m.open = pyo.Var(range(sites), within=pyo.Binary)
    m.serve = pyo.Var(range(clients), range(sites), within=pyo.Binary)
    m.overflow = pyo.Var(range(sites), within=pyo.NonNegativeReals)
    m.once = pyo.Constraint(
        range(clients), rule=lambda m, i: sum(m.serve[i, :]) == int(calls[i])
    )

    @m.Constraint(range(sites))
    def capacity(m: Any, j: int) -> Any:
        load = sum(int(revenue[i, j] + 1) * m.serve[i, j] for i in range(clients))
        return load <= 110 * m.open[j] + m.overflow[j]

    rents = pyo.sum_product(rent.tolist(), m.open)
    income = sum(int(revenue[cell]) * m.serve[cell] for cell in m.serve)
    share = fr.FuzzyRandom(center=1, left=0.1, right=0.1)
    m.cost = fr.FuzzyRandomObjective(
        expr=rents + 1000 * sum(m.overflow.values()) - share * income,
        goal=fr.Goal(worst=50, best=-250),
    )
    sputils.attach_root_node(m, rents, [m.open])
    return m


def aircond_scenario(name: str, branches: list[int]) -> pyo.ConcreteModel:
    """Return a scenario of mpi-sppy's multi-stage example, with its cost vague by a tenth."""
    from mpisppy.tests.examples import aircond

    m = aircond.scenario_creator(
        name, branching_factors=branches, start_seed=0, mu_dev=0, sigma_dev=40
    )
    (crisp,) = m.component_data_objects(pyo.Objective, active=True)
    crisp.deactivate()
    share = fr.FuzzyRandom(center=1, left=0.1, right=0.1)
    m.cost = fr.FuzzyRandomObjective(
        expr=share * crisp.expr, goal=fr.Goal(worst=1500, best=200)
    )
    return m


def extensive_form(creator: Any, names: list[Any]) -> pyo.ConcreteModel:
    """Join equally likely scenarios as mpi-sppy does, for `solve`."""
    m = pyo.ConcreteModel()
    labels = {name: f"scenario {i}" for i, name in enumerate(names)}
    m.tied, shared, parts = pyo.ConstraintList(), {}, {}
    for name in names:
        m.add_component(labels[name], block := creator(name))
        (parts[name],) = block.component_data_objects(fr.FuzzyRandomObjective)
        parts[name].deactivate()
        for node in block._mpisppy_node_list:
            first = shared.setdefault(node.name, node.nonant_vardata_list)
            for theirs, own in zip(first, node.nonant_vardata_list, strict=True):
                if own is not theirs:
                    m.tied.add(own == theirs)
    scenarios = fr.Scenarios(dict.fromkeys(names, 1 / len(names)))
    m.joined = fr.FuzzyRandomObjective(
        expr=fr.per_scenario(scenarios, lambda name: parts[name].expr),
        sense=parts[names[0]].sense,
        goal=parts[names[0]].goal,
    )
    return m


def plain_hedging(years: dict[int, Any], level: float) -> float:
    """Run mpi-sppy alone on the farmer's LPs at a level of necessity; return the profit."""
    from mpisppy.opt.ph import PH
    from mpisppy.utils import sputils

    def creator(name: str) -> pyo.ConcreteModel:
        year = sputils.extract_num(name)
        m = farmer.plain_model({year: years[year]})
        prices = {t: p - 0.1 * level * abs(p) for t, (_, p) in farmer.TRADES.items()}
        income = sum(price * m.trade[year, t] for t, price in prices.items())
        m.loss = pyo.Objective(expr=m.sowing - income)
        m._mpisppy_probability = "uniform"
        sputils.attach_root_node(m, m.sowing, [m.area])
        return m

    settings = {
        "solver_name": "appsi_highs",
        "linearize_proximal_terms": True,  # HiGHS takes no QP through this interface
        "defaultPHrho": 1.0,
        "PHIterLimit": 100,
        "convthresh": 0.1,  # acres, which is about where solve_by_scenario stops
        "verbose": False,
        "display_progress": False,
    }
    with contextlib.redirect_stdout(io.StringIO()):
        return -PH(settings, [f"scen{k}" for k in years], creator).ph_main()[1]


def main(count: int) -> None:
    """Print a line of JSON."""
    years = farmer.random_years(count)
    creator = partial(farmer_scenario, years=years)
    seconds, result = timed(
        partial(fr.solve_by_scenario, creator, years, measure="necessity")
    )
    row = {"value": result.value, "gap": result.gap, "seconds": seconds}
    # In one write, so that the ranks' lines stay apart.
    sys.stdout.write(json.dumps(row | {"peak MB": peak_megabytes()}) + "\n")


if __name__ == "__main__":
    main(int(sys.argv[1]))
