"""Seeded two-stage models at a level, and the same written by hand from the definitions."""

from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo

import pyomo_fuzzyrandom as fr

WAYS = [
    ("necessity", 0.0),
    ("necessity", 0.7),
    ("possibility", 0.3),
    ("credibility", 0.2),
    ("credibility", 0.9),
    ("expected interval", 0.2),
    ("expected interval", 0.8),
    ("expected value", None),
]
LINEAR_RISKS = [
    fr.Expectation(),
    fr.WorstCase(),
    fr.CVaR(share=0.4, weight=0.7),
    fr.Ambiguity(radius=0.2),
    fr.Fractile(confidence=0.7),
]
_BIG = 500


def amount_of_cost(low, center, high, measure, level):
    """Return the amount of a triangular cost, as the literature states it."""
    if measure == "credibility":
        measure = "necessity" if level > 0.5 else "possibility"
        level = 2 * level - (level > 0.5)
    if measure == "necessity":
        return center + level * (high - center)
    if measure == "possibility":
        return low + level * (center - low)
    level = 0.5 if level is None else level
    return (1 - level) * (low + center) / 2 + level * (center + high) / 2


def by_highs(m):
    """Return the optimum, or None if there is no plan."""
    solver = pyo.SolverFactory("appsi_highs")
    results = solver.solve(m, load_solutions=False, options={"mip_rel_gap": 1e-9})
    if not pyo.check_optimal_termination(results):
        return None
    m.solutions.load_from(results)
    return pyo.value(next(m.component_data_objects(pyo.Objective, active=True)))


def hand_score(m, gains, p, risk):
    """Add the textbook rows of an attitude to risk, and return the score."""
    gains, p = zip(
        *((g, share) for g, share in zip(gains, p, strict=True) if share), strict=True
    )

    def mean(values):
        return sum(share * value for share, value in zip(p, values, strict=True))

    def new(**bounds):
        variable = m.extra.add()
        variable.domain = bounds.get("domain", pyo.Reals)
        return variable

    def below(sides):
        lowest = new()
        for side in sides:
            m.more.add(lowest <= side)
        return lowest

    def tail(share):
        edge, short = new(), [new(domain=pyo.NonNegativeReals) for _ in p]
        for gain, own in zip(gains, short, strict=True):
            m.more.add(own >= edge - gain)
        return share * edge - mean(short)

    counts = [new(domain=pyo.Binary) for _ in p if risk.chooses]
    eased = [g + _BIG * (1 - z) for g, z in zip(gains, counts, strict=False)]
    match risk:
        case fr.WorstCase():
            return below(gains)
        case fr.CVaR(share, weight):
            return weight * tail(share) / share + (1 - weight) * mean(gains)
        case fr.Ambiguity(radius):
            return tail(1 - radius) + radius * below(gains)
        case fr.Fractile(confidence):
            m.more.add(mean(counts) >= confidence)
            return below(eased)
        case fr.Chance(degree):
            m.more.add(below(eased) >= degree)
            return mean(counts)
    return mean(gains)


@dataclass
class Staged:
    """Three first-stage variables, of which the last may be negative, and two later ones."""

    seed: int
    objectives: int = 1
    scenarios: int = 4
    is_integer: bool = False
    goals: tuple = ()
    unit: float = 1.0

    def __post_init__(self):
        rng = np.random.default_rng(self.seed)
        shape = self.objectives, self.scenarios, 5
        self.center = self.unit * (
            rng.uniform(-3, 3, (self.objectives, 1, 5)) + rng.uniform(-2, 2, shape)
        )
        self.left, self.right = (
            self.unit * rng.uniform(0, 2, (2, *shape)) * (rng.random(shape) < 0.8)
        )
        self.p = rng.dirichlet(3 * np.ones(self.scenarios))
        self.demand = rng.uniform(1, 4, self.scenarios)
        self.signs = rng.choice([1, -1], self.objectives).tolist()
        self.names = [f"f[{i}]" for i in range(self.objectives)]

    def constraints(self):
        m, days = pyo.ConcreteModel(), range(self.scenarios)
        m.x = pyo.Var(range(3), bounds=lambda m, j: (-2, 3) if j == 2 else (0, 4))
        m.x[0].domain = pyo.Integers if self.is_integer else pyo.Reals
        m.y = pyo.Var(days, range(2), bounds=(0, 6))
        m.room = pyo.Constraint(expr=1.3 * m.x[0] + m.x[1] + 0.5 * m.x[2] <= 4.5)
        m.cover = pyo.Constraint(
            days, rule=lambda m, k: m.x[0] + m.y[k, 0] >= self.demand[k]
        )
        m.stock = pyo.Constraint(
            days, rule=lambda m, k: m.y[k, 1] <= m.x[1] + 0.5 * m.y[k, 0]
        )
        return m

    def model(self):
        m, days = self.constraints(), fr.Scenarios(self.p)
        m.f, m.prices = fr.FuzzyRandomObjective(range(self.objectives)), []
        for i, sign in enumerate(self.signs):
            price = fr.FuzzyRandom(
                days,
                index=range(5),
                center=self.center[i],
                left=self.left[i],
                right=self.right[i],
            )
            m.f[i] = fr.per_scenario(
                days, lambda k, c=price: c @ [*m.x.values(), m.y[k, 0], m.y[k, 1]]
            )
            m.f[i].sense = pyo.minimize if sign > 0 else pyo.maximize
            m.prices.append(price)
            if self.goals:
                worst, best = (-sign * end for end in self.goals[i])
                m.f[i].goal = fr.Goal(worst=worst, best=best)
        return m

    def by_hand(self, measure, level, risk):
        """Return a model, and each objective's score: as a gain, or by its goal before the cap."""
        m = self.constraints()
        m.extra, m.more = pyo.VarList(), pyo.ConstraintList()
        m.up, m.down, m.is_up = (
            pyo.Var(bounds=(0, 3)),
            pyo.Var(bounds=(0, 2)),
            pyo.Var(within=pyo.Binary),
        )
        for row in (
            m.x[2] == m.up - m.down,
            m.up <= 3 * m.is_up,
            m.down <= 2 * (1 - m.is_up),
        ):
            m.more.add(row)
        scores = []
        for i, sign in enumerate(self.signs):
            ends = np.array(
                [
                    self.center[i] - self.left[i],
                    self.center[i],
                    self.center[i] + self.right[i],
                ]
            )
            plus, minus = (
                amount_of_cost(*np.sort(s * ends, axis=0), measure, level)
                for s in (sign, -sign)
            )
            gains = [
                -sum(
                    c * v
                    for c, v in zip(
                        plus[k],
                        [m.x[0], m.x[1], m.up, m.y[k, 0], m.y[k, 1]],
                        strict=True,
                    )
                )
                - minus[k, 2] * m.down
                for k in range(self.scenarios)
            ]
            if self.goals:
                worst, best = self.goals[i]
                gains = [(gain - worst) / (best - worst) for gain in gains]
            scores.append(hand_score(m, gains, self.p, risk))
        return m, scores

    def optimum(self, measure, level, risk=LINEAR_RISKS[0], first=None):
        """Return the first objective's best amount, perhaps for a given first stage."""
        m, scores = self.by_hand(measure, level, risk)
        for j, value in (first or {}).items():
            m.x[j].fix(value)
        m.objective = pyo.Objective(expr=scores[0], sense=pyo.maximize)
        return -self.signs[0] * by_highs(m)


def best_of(m, terms):
    """Return the highest minimum of some expressions."""
    for name in ("objective", "lowest", "under"):
        m.del_component(name)
    m.lowest = pyo.Var()
    m.under = pyo.Constraint(range(len(terms)), rule=lambda m, i: m.lowest <= terms[i])
    m.objective = pyo.Objective(expr=m.lowest, sense=pyo.maximize)
    return by_highs(m)


def capped(m, scores):
    """Return variables that are at most the scores and 1."""
    m.capped = pyo.Var(range(len(scores)), bounds=(None, 1))
    for i, score in enumerate(scores):
        m.more.add(m.capped[i] <= score)
    return list(m.capped.values())


def newsvendor(demands=(40, 80, 120), spread=0.0):
    """Buy at 3 and sell at 10, with no goal."""
    days = fr.Scenarios(dict.fromkeys(demands, 1 / len(demands)))
    m = pyo.ConcreteModel()
    m.buy = pyo.Var(bounds=(0, 200))
    m.sell = pyo.Var(days, bounds=lambda m, demand: (0, demand))
    m.stock = pyo.Constraint(days, rule=lambda m, day: m.sell[day] <= m.buy)
    m.price = fr.FuzzyRandom(center=10, left=spread, right=spread / 2)
    sales = fr.per_scenario(days, lambda day: m.price * m.sell[day])
    m.profit = fr.FuzzyRandomObjective(expr=sales - 3 * m.buy, sense=pyo.maximize)
    return m


def suppliers(price=None, goal=None):
    """Buy 100 units from ten suppliers, each at (80, 100, 120)."""
    m = pyo.ConcreteModel()
    m.buy = pyo.Var(range(10), within=pyo.NonNegativeReals)
    m.need = pyo.Constraint(expr=sum(m.buy.values()) == 100)
    m.price = fr.FuzzyRandom(index=range(10), center=100, left=20, right=20)
    m.cost = fr.FuzzyRandomObjective(
        expr=(price(m.price) if price else m.price) @ m.buy, goal=goal
    )
    return m
