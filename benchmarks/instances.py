"""Seeded generators of invented instances, and their Pyomo models."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

import pyomo_fuzzyrandom as fr

PAPER_SIZES = (10, 30, 60, 100, 150, 200, 250)


@dataclass
class Instance:
    """Triangular objectives over ``A x <= b`` and ``0 <= x <= upper``.

    ``center``, ``left`` and ``right`` are objectives by scenarios by variables.
    Without ``worst`` and ``best`` the goals are computed.
    """

    name: str
    center: Any
    left: Any
    right: Any
    probability: Any
    maximize: Any
    A: Any
    b: Any
    upper: Any
    worst: Any = None
    best: Any = None
    known: dict[str, float] = field(default_factory=dict)

    def model(self) -> pyo.ConcreteModel:
        """Build the model as a user would."""
        count, _, size = self.center.shape
        matrix = sparse.csr_array(self.A)
        m = pyo.ConcreteModel(self.name)
        m.x = pyo.Var(range(size), bounds=lambda _, j: (0, float(self.upper[j])))
        x = list(m.x.values())

        @m.Constraint(range(len(self.b)))
        def rows(_: Any, i: int) -> Any:
            cells = slice(*matrix.indptr[i : i + 2])
            terms = zip(matrix.data[cells].tolist(), matrix.indices[cells], strict=True)
            body = pyo.quicksum(a * x[j] for a, j in terms)
            return (
                body <= float(self.b[i])
                if cells.stop > cells.start
                else pyo.Constraint.Skip
            )

        m.objective = fr.FuzzyRandomObjective(range(count))
        for i in range(count):
            coefficients = fr.FuzzyRandom(
                fr.Scenarios(self.probability[i]),
                index=range(size),
                center=self.center[i],
                left=self.left[i],
                right=self.right[i],
            )
            m.objective[i] = coefficients @ m.x
            m.objective[i].sense = pyo.maximize if self.maximize[i] else pyo.minimize
            if self.worst is not None:
                m.objective[i].goal = fr.Goal(worst=self.worst[i], best=self.best[i])
        return m


def random_dense(size: int, scenarios: int = 10, seed: int = 0) -> Instance:
    """Follow the paper's section 8.2, with unequal probabilities (it gives none)."""
    rng = np.random.default_rng([seed, size, scenarios])
    center = rng.integers(-5, 6, (5, scenarios, size)).astype(float)
    left, right = np.abs(center) * rng.uniform(0.1, 0.2, (2, *center.shape))
    matrix = rng.integers(1, 11, (size // 2, size)).astype(float)
    return Instance(
        f"dense_{size}" + (f"x{scenarios}" if scenarios != 10 else ""),
        *(center, left, right, rng.dirichlet(np.full(scenarios, 4.0), 5)),
        *(np.zeros(5, dtype=bool), matrix, matrix.sum(axis=1), np.full(size, np.inf)),
    )


def planning(size: int, seed: int = 0) -> Instance:
    """Make one profit and two costs in 8 correlated scenarios, two of them disasters."""
    rng = np.random.default_rng([seed, size])
    rows = max(2, size // 4)
    matrix = rng.uniform(1, 10, (rows, size)) * (rng.random((rows, size)) < 0.4)
    return _planning(f"correlated_{size}", matrix, rng)


def sparse_planning(size: int = 25_000, rows: int = 10_000, seed: int = 0) -> Instance:
    """Make a planning model in which each activity uses four resources near its own."""
    rng = np.random.default_rng([seed, size, rows])
    columns = np.repeat(np.arange(size), 4)
    used = (columns * rows // size + rng.integers(-25, 26, len(columns))) % rows
    entries = rng.uniform(1, 10, len(columns)), (used, columns)
    return _planning(
        f"sparse_{size}", sparse.csr_array(entries, shape=(rows, size)), rng
    )


def _planning(name: str, matrix: Any, rng: np.random.Generator) -> Instance:
    size, maximize = matrix.shape[1], np.array([True, False, False])
    base = rng.uniform(50, 150, (3, 1, size))
    swings = 0.06 * rng.normal(size=(3, 8, 1)) + 0.04 * rng.normal(size=(3, 8, size))
    harm = rng.uniform(0.3, 0.6, (3, 2, size)) * (rng.random((3, 2, size)) < 0.4)
    swings[:, -2:] += np.where(maximize, -1, 1)[:, None, None] * harm
    center = base * (1 + swings)
    left, right = center * rng.uniform(0.05, 0.15, (2, *center.shape))
    probability = rng.dirichlet([6, 6, 6, 6, 6, 6, 2, 2], 3)
    # The last row asks for some activity, or the costs' best plan would be to do nothing.
    demand = sparse.csr_array(-np.ones((1, size)))
    return Instance(
        *(name, center, left, right, probability, maximize),
        sparse.vstack([sparse.csr_array(matrix), demand], "csr"),
        np.append(matrix.sum(axis=1), -0.25 * size),
        np.full(size, 4.0),
    )


def portfolio(scenarios: int, size: int = 50, seed: int = 0) -> Instance:
    """Make one return from correlated assets, in many equally likely scenarios."""
    rng = np.random.default_rng([seed, size, scenarios])
    exposure = rng.uniform(0.3, 1.5, size)
    swings = rng.standard_t(4, (scenarios, 1)) + 1.5 * rng.normal(
        size=(scenarios, size)
    )
    center = (4 + 4 * exposure + 4 * exposure * swings)[None]
    left, right = rng.uniform(0.5, 3, (2, *center.shape))
    whole = np.array([np.ones(size), -np.ones(size)]), np.array([1.0, -1.0])
    return Instance(
        f"portfolio_{scenarios}",
        *(
            center,
            left,
            right,
            np.full((1, scenarios), 1 / scenarios),
            np.array([True]),
        ),
        *(*whole, np.full(size, 0.15), np.array([-25.0]), np.array([20.0])),
    )


def read_folder(folder: Path) -> list[Instance]:
    """Read every ``.npz`` file; docs/performance.md gives the layout."""
    instances = []
    for path in folder.glob("*.npz"):
        with np.load(path) as arrays:
            data = {name: arrays[name] for name in arrays.files}
        known = {
            n.removeprefix("value_"): float(v)
            for n, v in data.items()
            if n.startswith("value_")
        }
        used = {n: v for n, v in data.items() if not n.startswith(("value_", "x_"))}
        instances.append(Instance(path.stem, **used, known=known))
    if not instances:
        raise SystemExit(f"There is no .npz file in {folder}.")
    return sorted(instances, key=lambda i: (i.name.split("_")[0], i.center.shape[2]))


def depots(sites: int = 25, towns: int = 60, seed: int = 0) -> pyo.ConcreteModel:
    """Choose depots for a low cost and a short delivery time, in 8 scenarios of traffic."""
    rng = np.random.default_rng(seed)
    distance = np.linalg.norm(
        rng.random((sites, 1, 2)) - rng.random((towns, 2)), axis=2
    )
    demand = rng.uniform(5, 35, towns)
    capacity = rng.uniform(2, 5, sites) * demand.sum() / sites
    rent = rng.uniform(300, 700, sites)
    m = pyo.ConcreteModel(f"depots_{sites}")
    m.open = pyo.Var(range(sites), within=pyo.Binary)
    m.ship = pyo.Var(range(sites), range(towns), within=pyo.NonNegativeReals)
    m.demand = pyo.Constraint(
        range(towns), rule=lambda m, t: sum(m.ship[:, t]) == demand[t]
    )
    m.capacity = pyo.Constraint(
        range(sites), rule=lambda m, s: sum(m.ship[s, :]) <= capacity[s] * m.open[s]
    )
    traffic = fr.Scenarios(rng.dirichlet(np.full(8, 5.0)))

    def uncertain(rates: Any) -> Any:
        swings = rng.uniform(0.8, 1.5, (8, sites, 1)) * rng.uniform(
            0.9, 1.1, (8, sites, towns)
        )
        center = (rates * swings).reshape(8, -1)
        return fr.FuzzyRandom(
            traffic, index=m.ship, center=center, left=0.1 * center, right=0.15 * center
        )

    rents = pyo.sum_product(rent, m.open)
    m.cost = fr.FuzzyRandomObjective(expr=rents + uncertain(10 * distance) @ m.ship)
    hours = distance * (10 * distance + rng.uniform(0, 3, distance.shape))
    m.time = fr.FuzzyRandomObjective(expr=uncertain(hours) @ m.ship)
    return m


def two_stage_depots(
    sites: int = 20, towns: int = 30, count: int = 50, seed: int = 0
) -> pyo.ConcreteModel:
    """Open depots now, and route once the demand is known; ``plain`` is the mean cost."""
    rng = np.random.default_rng(seed)
    rates = 10 * np.linalg.norm(
        rng.random((sites, 1, 2)) - rng.random((towns, 2)), axis=2
    )
    demand = rng.uniform(5, 35, towns) * rng.uniform(0.7, 1.3, (count, 1))
    demand *= rng.uniform(0.8, 1.2, demand.shape)
    capacity = rng.uniform(3, 6, sites) * demand.mean(axis=0).sum() / sites
    years = fr.Scenarios(np.full(count, 1 / count))
    routes = list(np.ndindex(rates.shape))
    m = pyo.ConcreteModel(f"two_stage_depots_{count}")
    m.open = pyo.Var(range(sites), within=pyo.Binary)
    m.ship = pyo.Var(years, routes, within=pyo.NonNegativeReals)

    @m.Constraint(years, range(towns))
    def served(m: Any, k: int, t: int) -> Any:
        return sum(m.ship[k, s, t] for s in range(sites)) == demand[k, t]

    @m.Constraint(years, range(sites))
    def room(m: Any, k: int, s: int) -> Any:
        return sum(m.ship[k, s, t] for t in range(towns)) <= capacity[s] * m.open[s]

    rents = pyo.sum_product(rng.uniform(150, 350, sites), m.open)
    freight = fr.FuzzyRandom(
        years,
        index=routes,
        center=rates.ravel(),
        left=0.1 * rates.ravel(),
        right=0.1 * rates.ravel(),
    )
    routing = fr.per_scenario(years, lambda k: freight @ [m.ship[k, r] for r in routes])
    m.cost = fr.FuzzyRandomObjective(
        expr=rents + routing, goal=fr.Goal(worst=3800, best=2200)
    )
    m.plain = pyo.Objective(
        expr=rents + sum(rates[s, t] * x for (_, s, t), x in m.ship.items()) / count
    )
    m.plain.deactivate()
    return m
