"""Seeded models with a budget of uncertainty, and their optima by enumerating the deviations."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo

import pyomo_fuzzyrandom as fr
from tests.levels import by_highs, hand_score


def deviations(count, budget):
    """Yield the vertices of the set of deviations, each from -1 to 1."""
    whole, part = min(int(budget), count), budget % 1 * (budget < count)
    sizes = [1.0] * whole + [part] * (part > 0)
    for places in itertools.permutations(range(count), len(sizes)):
        if list(places[:whole]) == sorted(places[:whole]):
            for signs in itertools.product((1, -1), repeat=len(sizes)):
                shares = np.zeros(count)
                shares[list(places)] = np.multiply(signs, sizes)
                yield shares


def suppliers(budget=2, goal=None):
    """Return 100 units from ten suppliers, each at (80, 100, 120)."""
    m = pyo.ConcreteModel()
    m.buy = pyo.Var(range(10), bounds=(0, None))
    m.need = pyo.Constraint(expr=sum(m.buy.values()) == 100)
    m.budget = pyo.Param(initialize=2, mutable=True)
    m.price = fr.FuzzyRandom(low=80, center=100, high=120, index=range(10))
    price = m.price.with_budget(m.budget if budget is None else budget)
    m.cost = fr.FuzzyRandomObjective(expr=price @ m.buy, goal=goal)
    return m


@dataclass
class Budgeted:
    """Four items, whose last factor can take either sign. Each scenario may adjust one."""

    seed: int
    budget: float
    sign: int = 1
    shapes: tuple = (fr.Linear(), fr.Linear())
    scenarios: int = 3
    is_integer: bool = False
    has_recourse: bool = False
    shares_spreads: bool = False

    def __post_init__(self):
        rng, shape = np.random.default_rng(self.seed), (self.scenarios, 4)
        self.center = self.sign * (rng.uniform(1, 2, shape) * [1, 1, 1, 0.1])
        spreads = rng.uniform(0.2, 2, (2, *shape)) * (rng.random(shape) < 0.85)
        self.left, self.right = (
            spreads[:, [0] * len(spreads[0])] if self.shares_spreads else spreads
        )
        self.p = rng.dirichlet(3 * np.ones(self.scenarios))
        self.demand = rng.uniform(5, 8, self.scenarios)
        self.days = fr.Scenarios(self.p)

    def constraints(self):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(range(4), bounds=lambda m, j: (-3, 3) if j == 3 else (0, 6))
        m.x[0].domain = pyo.Integers if self.is_integer else pyo.Reals
        m.y = pyo.Var(self.days, bounds=(0, 4 * self.has_recourse))
        total = m.x[0] + m.x[1] + m.x[2] - 0.5 * m.x[3]
        m.cover = pyo.Constraint(
            self.days, rule=lambda m, k: total + 0.8 * m.y[k] >= self.demand[k]
        )
        return m

    def price(self):
        return fr.FuzzyRandom(
            self.days,
            index=range(4),
            center=self.center,
            left=self.left,
            right=self.right,
            left_shape=self.shapes[0],
            right_shape=self.shapes[1],
        ).with_budget(self.budget)

    def expression(self, m):
        """The first item stands in two terms."""
        price = self.price()
        later = fr.per_scenario(self.days, lambda k: price[0] * m.y[k])
        return price @ m.x + (later if self.has_recourse else 0)

    def model(self, goal=None):
        m, sense = self.constraints(), pyo.minimize if self.sign > 0 else pyo.maximize
        m.f = fr.FuzzyRandomObjective(expr=self.expression(m), sense=sense, goal=goal)
        return m

    def costs(self, m, k, level):
        """Return the outcome, as a cost, at each vertex of the deviations."""
        left, right = (float(s.inverse(np.array(1.0 - level))) for s in self.shapes)
        factors = [m.x[0] + m.y[k], m.x[1], m.x[2], m.x[3]]
        for u in deviations(4, self.budget):
            off = np.where(u > 0, right * self.right[k], left * self.left[k]) * u
            prices = (self.sign * (self.center[k] + off)).tolist()
            yield sum(c * f for c, f in zip(prices, factors, strict=True))

    def worst_costs(self, m, level):
        return np.array(
            [max(map(pyo.value, self.costs(m, k, level))) for k in self.days]
        )

    def degrees(self, m, goal):
        """Return the necessity of a linear goal at the present plan, by bisection."""
        low, step = np.zeros(self.scenarios), 0.5
        while step > 1e-7:
            for k, h in enumerate(low + step):
                allowed = self.sign * (goal.worst + h * (goal.best - goal.worst))
                low[k] += step * (max(map(pyo.value, self.costs(m, k, h))) <= allowed)
            step /= 2
        return low

    def optimum(self, level, risk):
        m = self.constraints()
        m.extra, m.more, m.worst = (
            pyo.VarList(),
            pyo.ConstraintList(),
            pyo.Var(self.days),
        )
        for k in self.days:
            for cost in self.costs(m, k, level):
                m.more.add(m.worst[k] >= cost)
        gains = [-m.worst[k] for k in self.days]
        m.score = pyo.Objective(expr=-hand_score(m, gains, self.p, risk))
        return self.sign * by_highs(m)

    def gain(self, m):
        return m.x[0] + 1.1 * m.x[1] + 0.9 * m.x[2] + 0.3 * m.x[3]

    def most_within(self, limit, level, probability):
        """Return the most gain whose cost is surely within the limit, in enough scenarios."""
        found = [-math.inf]
        for chosen in itertools.product((False, True), repeat=self.scenarios):
            if self.p @ chosen >= probability - 1e-9:
                m = self.constraints()
                m.more = pyo.ConstraintList()
                for k in np.flatnonzero(chosen).tolist():
                    for cost in self.costs(m, k, level):
                        m.more.add(cost <= limit)
                m.gain = pyo.Objective(expr=self.gain(m), sense=pyo.maximize)
                found.append(by_highs(m) or -math.inf)
        return max(found)
