"""Answers computed without the package's arithmetic, and seeded problems to ask about."""

import itertools
from dataclasses import dataclass, field, replace

import numpy as np
import pyomo.environ as pyo

import pyomo_fuzzyrandom as fr

MEASURES = ["possibility", "necessity"]


class Smooth:
    """A user's own shape, with a support twice as wide as its spread."""

    def __call__(self, t):
        return np.maximum(0, 1 - t / 2) ** 2

    def inverse(self, h):
        return 2 * (1 - h**0.5)


def broken_line(*points):
    return fr.PiecewiseLinear(points), lambda t: np.interp(
        t, *zip(*points, strict=True)
    )


# Each shape, and its membership written out again.
SHAPES = {
    "linear": (fr.Linear(), lambda t: np.maximum(0, 1 - t)),
    "round": (fr.Power(2), lambda t: np.maximum(0, 1 - t**2)),
    "pointed": (fr.Power(0.5), lambda t: np.maximum(0, 1 - np.sqrt(t))),
    "broken": broken_line((0, 1), (0.2, 0.9), (0.5, 0.3), (1, 0)),
    "stepped": broken_line((0, 1), (0.1, 1), (0.3, 0.6), (0.6, 0.6), (1, 0)),
    "exponential": (
        fr.Exponential(2),
        lambda t: np.maximum(0, (np.exp(-2 * t) - np.exp(-2)) / (1 - np.exp(-2))),
    ),
    "own": (Smooth(), Smooth()),
}
GOAL_SHAPES = [name for name in SHAPES if name != "own"]


def by_definition(number, goal, measure, shapes=("linear", "linear", "linear")):
    """Take sup-min or inf-max over a grid of values, refined around its best cell."""
    core_low, core_high, left, right = number
    left_shape, right_shape, goal_shape = (SHAPES[name][1] for name in shapes)
    worst, best = goal
    low, high = core_low - 2.5 * left - 1e-3, core_high + 2.5 * right + 1e-3
    for _ in range(3):
        y = np.unique(np.r_[np.linspace(low, high, 20_001), core_low, core_high])
        below = left_shape(np.maximum(core_low - y, 0) / max(left, 1e-30))
        above = right_shape(np.maximum(y - core_high, 0) / max(right, 1e-30))
        mu = np.minimum(below, above)
        met = goal_shape(np.maximum((y - best) / (worst - best), 0))
        merit = (
            np.minimum(mu, met)
            if measure == "possibility"
            else -np.maximum(1 - mu, met)
        )
        i = merit.argmax()
        low, high = y[max(i - 1, 0)], y[min(i + 1, len(y) - 1)]
    return abs(merit[i])


def inverse(name, h):
    """Invert a shape's membership by bisection."""
    low, high = np.zeros_like(h), np.full_like(h, 2.0)
    for _ in range(45):
        middle = (low + high) / 2
        inside = SHAPES[name][1](middle) >= h
        low, high = np.where(inside, middle, low), np.where(inside, high, middle)
    return low


def score_by_definition(risk, degrees, probabilities):
    """Return a score for each row of degrees, with no sorting."""
    p = np.asarray(probabilities)
    h, p = np.asarray(degrees)[:, p > 0], p[p > 0]
    excess = h[:, :, None] - h[:, None, :]  # of each candidate level over each degree

    def tail(share):
        return (share * h - np.maximum(excess, 0) @ p).max(axis=1)

    match risk:
        case fr.WorstCase():
            return h.min(axis=1)
        case fr.CVaR(share, weight):
            return weight * tail(share) / share + (1 - weight) * h @ p
        case fr.Ambiguity(radius):
            return tail(1 - radius) + radius * h.min(axis=1)
        case fr.Fractile(confidence):
            return np.where((excess <= 0) @ p >= confidence - 1e-12, h, 0).max(axis=1)
        case fr.Chance(degree):
            return (h >= degree) @ p
        case fr.MeanVariance(weight):
            u = h
            for _ in range(200):  # the best u is h, capped where the gradient is 0
                u = np.minimum(h, (u @ p)[:, None] + 0.5 / max(weight, 1e-9))
            return u @ p - weight * ((u - (u @ p)[:, None]) ** 2 @ p)
    return h @ p


RISKS = [
    fr.WorstCase(),
    fr.CVaR(share=0.4),
    fr.CVaR(share=0.15, weight=0.6),
    fr.Ambiguity(radius=0.2),
    fr.MeanVariance(weight=2),
    fr.Fractile(confidence=0.7),
    fr.Chance(degree=0.4),
]


@dataclass
class Case:
    """Objectives by scenarios by variables, over ``A x <= b`` and ``0 <= x <= upper``."""

    center: np.ndarray
    left: np.ndarray
    right: np.ndarray
    probability: np.ndarray
    maximize: np.ndarray
    A: np.ndarray
    b: np.ndarray
    upper: np.ndarray
    worst: np.ndarray = None
    best: np.ndarray = None
    integers: int = 0
    shape: str = "linear"
    goal_shape: str = "linear"
    known: dict = field(default_factory=dict)

    def model(self):
        count, _, size = self.center.shape
        m = pyo.ConcreteModel()
        m.x = pyo.Var(
            range(size),
            within=lambda _, j: pyo.Integers if j < self.integers else pyo.Reals,
            bounds=lambda _, j: (0, self.upper[j]),
        )
        m.rows = pyo.ConstraintList()
        rng = np.random.default_rng(0)  # users write terms in any order
        for row, limit in zip(self.A, self.b, strict=True):
            m.rows.add(
                sum(row[j] * m.x[j] for j in rng.permutation(size).tolist()) <= limit
            )
        m.f = fr.FuzzyRandomObjective(range(count))
        for i in range(count):
            parts = {
                "center": self.center[i],
                "left": self.left[i],
                "right": self.right[i],
            }
            scenarios = fr.Scenarios(self.probability[i])
            m.f[i] = (
                fr.FuzzyRandom(
                    scenarios, index=range(size), shape=SHAPES[self.shape][0], **parts
                )
                @ m.x
            )
            m.f[i].sense = pyo.maximize if self.maximize[i] else pyo.minimize
            if self.worst is not None:
                m.f[i].goal = fr.Goal(
                    worst=self.worst[i],
                    best=self.best[i],
                    shape=SHAPES[self.goal_shape][0],
                )
        return m

    def expectations(self, plans, measure):
        return self.scores(plans, measure, [fr.Expectation()] * len(self.maximize))

    def scores(self, plans, measure, risks):
        """Return plans by objectives."""
        parts = zip(risks, self.degrees(plans, measure), self.probability, strict=True)
        return np.array([score_by_definition(*part) for part in parts]).T

    def degrees(self, plans, measure):
        """Return objectives by plans by scenarios. Curves come out up to 2.5e-4 too low."""
        columns = []
        for i, maximize in enumerate(self.maximize):
            sign = -1 if maximize else 1
            good, bad = (self.left[i], self.right[i])[::sign]
            d, beta, gamma = (
                plans @ part.T for part in (sign * self.center[i], good, bad)
            )
            worst, best = sign * self.worst[i], sign * self.best[i]
            if self.shape != "linear" or self.goal_shape != "linear":
                g = self._by_cuts(
                    d, beta if measure == "possibility" else gamma, worst, best, measure
                )
            elif measure == "possibility":
                g = (worst - d + beta) / (worst - best + beta)
            else:
                g = (worst - d) / (worst - best + gamma)
            columns.append(np.clip(g, 0, 1))
        return np.array(columns)

    def _by_cuts(self, d, spread, worst, best, measure):
        h = np.linspace(1e-9, 1 - 1e-9, 4097)
        limit = best + (worst - best) * inverse(self.goal_shape, h)
        weight = (
            -inverse(self.shape, h)
            if measure == "possibility"
            else inverse(self.shape, 1 - h)
        )
        reached = np.zeros(d.shape, dtype=int)
        for step in 2 ** np.arange(11, -1, -1):
            reached += step * (
                d + weight[reached + step] * spread <= limit[reached + step]
            )
        return h[reached] - 1e-9

    def grid(self, points=60):
        """Return every feasible integer assignment, with a grid over the other variables."""
        axes = [
            np.arange(top + 1) if j < self.integers else np.linspace(0, top, points)
            for j, top in enumerate(self.upper)
        ]
        plans = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(axes))
        return plans[(plans @ self.A.T <= self.b).all(axis=1)]

    def best_on_grid(self, measure, points=60):
        return self.expectations(self.grid(points), measure).min(axis=1).max()


def random_case(seed, size=2, objectives=2, scenarios=4, width=0.25, top=1.0, **more):
    """Invent a problem with mixed senses, wide spreads and goals of a given narrowness."""
    rng = np.random.default_rng(seed)
    center = rng.uniform(-5, 5, (objectives, scenarios, size))
    left, right = rng.uniform(0, 1.5, (2, *center.shape))
    matrix, upper = rng.uniform(0.2, 1, (2, size)), np.full(size, top)
    case = Case(
        *(center, left, right, rng.dirichlet(np.ones(scenarios) * 2, objectives)),
        *(rng.random(objectives) < 0.5, matrix, 0.6 * matrix @ upper, upper),
        **more,
    )
    values = np.einsum("lkj,pj->lkp", center, rng.random((200, size)) * upper).reshape(
        objectives, -1
    )
    sign = np.where(case.maximize, -1, 1)
    middle = values.mean(axis=1) - sign * rng.uniform(0, 0.6, objectives) * values.std(
        axis=1
    )
    half = sign * width * values.std(axis=1)
    return replace(case, worst=middle + half, best=middle - half)


def vertices(matrix, limits):
    """Return the vertices of ``matrix @ x <= limits`` by trying every basis."""
    found = []
    for rows in map(list, itertools.combinations(range(len(limits)), matrix.shape[1])):
        if abs(np.linalg.det(matrix[rows])) > 1e-9:
            x = np.linalg.solve(matrix[rows], limits[rows])
            found += [x] if (matrix @ x <= limits + 1e-7).all() else []
    return np.array(found)


def plan_of(result):
    return np.array(list(result.variables.values()))


def rescaled(case, units, rows, goals):
    """Return the same problem with each variable, row and objective times a factor."""
    factors = goals[:, None, None] / units
    ends = {} if case.worst is None else {"worst": case.worst, "best": case.best}
    return replace(
        case,
        A=case.A * rows[:, None] / units,
        b=case.b * rows,
        upper=case.upper * units,
        **{part: getattr(case, part) * factors for part in ("center", "left", "right")},
        **{name: end * goals for name, end in ends.items()},
    )
