"""Seeded two-stage shops, and their values by enumeration of the recourse's vertices."""

from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo

import pyomo_fuzzyrandom as fr
from tests.oracles import score_by_definition


@dataclass
class Shop:
    """Two goods are bought. In each scenario, from ``least`` to ``most`` are sold in all."""

    cost: np.ndarray
    cost_spread: np.ndarray
    price: np.ndarray
    spread: np.ndarray
    least: np.ndarray
    most: np.ndarray
    shares: np.ndarray
    goal: tuple
    integer: bool = False
    bound: float | None = 20
    copies: bool = False

    @classmethod
    def draw(cls, seed, count=12, **more):
        rng = np.random.default_rng(seed)
        most = rng.uniform(2, 18, count)
        worst = rng.uniform(0, 25)
        return cls(
            cost=rng.uniform(2, 5, 2),
            cost_spread=rng.uniform(0, 1, 2) * (seed % 3 == 0),
            price=rng.uniform(4, 10, (count, 2)),
            spread=rng.uniform(0, 3, (count, 2)),
            least=most * rng.uniform(0, 0.5, count) * (seed % 4 == 1),
            most=most,
            shares=rng.dirichlet(np.full(count, 5)),
            goal=(worst, worst + rng.choice([5, 20, 60])),
            **more,
        )

    def model(self):
        m, years = pyo.ConcreteModel(), fr.Scenarios(self.shares)
        kind = {"within": pyo.Integers if self.integer else pyo.Reals}
        kind["bounds"] = 0, self.bound
        m.year, m.tie = pyo.Block(years), pyo.ConstraintList()
        if not self.copies:
            m.buy = pyo.Var([0, 1], **kind)
        for k, year in m.year.items():
            if self.copies:
                year.buy = pyo.Var([0, 1], **kind)
                for j in [0, 1] if k != years[0] else []:
                    m.tie.add(year.buy[j] == m.year[k - 1].buy[j])
            buy = year.buy if self.copies else m.buy
            year.sell = pyo.Var([0, 1], bounds=(0, None))
            year.stock = pyo.Constraint(
                [0, 1], expr={j: year.sell[j] <= buy[j] for j in buy}
            )
            year.demand = pyo.Constraint(
                expr=(self.least[k], year.sell[0] + year.sell[1], self.most[k])
            )
        cost, price = (
            fr.FuzzyRandom(
                years, index=[0, 1], center=center, left=spread, right=spread
            )
            for center, spread in [
                (self.cost, self.cost_spread),
                (self.price, self.spread),
            ]
        )

        def earned(k):
            buy = m.year[k].buy if self.copies else m.buy
            return price @ m.year[k].sell - cost @ buy

        m.profit = fr.FuzzyRandomObjective(
            expr=fr.per_scenario(years, earned),
            sense=pyo.maximize,
            goal=fr.Goal(worst=self.goal[0], best=self.goal[1]),
        )
        return m

    def grid(self):
        axis = np.arange(21.0) if self.integer else np.linspace(0, 20, 81)
        points = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
        return points[points.sum(axis=1) >= self.least.max()]

    def degrees(self, bought, measure):
        """Return first stages by scenarios. A ratio is highest at a vertex."""
        x, y = bought.T[:, :, None] + 0 * self.most
        corners = [(a, b) for a in (0 * x, x) for b in (0 * y, y)]
        for total in (self.least, self.most):
            corners += [(a, total - a) for a in (0 * x, x)]
            corners += [(total - b, b) for b in (0 * y, y)]
        (worst, best), found = self.goal, np.zeros(x.shape)
        for a, b in corners:
            sold = np.stack([a, b], axis=-1)
            is_feasible = ((sold >= 0) & (sold <= bought[:, None])).all(axis=-1)
            is_feasible &= (a + b >= self.least - 1e-9) & (a + b <= self.most + 1e-9)
            center = (sold * self.price).sum(axis=-1) - (bought @ self.cost)[:, None]
            spread = (np.abs(sold) * self.spread).sum(axis=-1)
            spread += (bought @ self.cost_spread)[:, None]
            hope = spread * (measure == "possibility")
            g = (center - worst + hope) / (best - worst + spread)
            found = np.maximum(found, np.where(is_feasible, g, 0))
        return np.minimum(found, 1)

    def scores(self, bought, measure, risk=None):
        return score_by_definition(risk, self.degrees(bought, measure), self.shares)
