"""The four measures from their definitions, and chance constraints by enumeration."""

import itertools
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo
from scipy.optimize import linprog

import pyomo_fuzzyrandom as fr
from tests.oracles import SHAPES, inverse

FOUR = ["possibility", "necessity", "credibility", "expected interval"]
ALPHA = (np.arange(4000) + 0.5) / 4000


def highs(m, solver=None):
    """Solve an ordinary model through Pyomo, and return its objective or None."""
    solver = solver or pyo.SolverFactory("appsi_highs")
    results = solver.solve(m, load_solutions=False, options={"mip_rel_gap": 0})
    if not pyo.check_optimal_termination(results):
        return None
    m.solutions.load_from(results)
    return pyo.value(next(m.component_data_objects(pyo.Objective, active=True)))


def measure_of(lows, highs, measure):
    """Judge g <= 0 from the ends of its cuts at the levels ALPHA."""
    possibility, necessity = (lows <= 0).mean(), (highs <= 0).mean()
    first, second = lows.mean(), highs.mean()
    return {
        "possibility": possibility,
        "necessity": necessity,
        "credibility": (possibility + necessity) / 2,
        "expected interval": np.clip(first / (first - second), 0, 1),
    }[measure]


@dataclass
class Knapsack:
    """Rows  a x <= b  on a box. The data's axes are members, scenarios and columns.

    The last column is -b.
    """

    lower: np.ndarray
    gain: np.ndarray
    core_low: np.ndarray
    core_high: np.ndarray
    left: np.ndarray
    right: np.ndarray
    shares: np.ndarray
    shapes: tuple

    @classmethod
    def draw(cls, seed):
        rng = np.random.default_rng(seed)
        core_low, width, left, right = rng.uniform(0, 1, (4, 2, 3, 3))
        core_low = 4 * core_low - 1
        core_low[:, :, -1] = rng.uniform(-6, -3, (2, 3))
        parts = [core_low, core_low + width * (seed % 2), left, right]
        if seed % 3 == 0:  # only the constant is random
            for part in parts:
                part[:, :, :-1] = part[:, :1, :-1]
        return cls(
            rng.choice([0.0, -3.0], 2),
            rng.uniform(-1, 2, 2),
            *parts,
            rng.dirichlet([3, 3, 3]),
            tuple(rng.choice([s for s in SHAPES if s != "stepped"], 2)),
        )

    def build(self, **options):
        m = pyo.ConcreteModel()
        m.x = pyo.Var([0, 1], bounds=lambda m, j: (self.lower[j], 4))
        m.gain = pyo.Objective(expr=-pyo.sum_product(self.gain.tolist(), m.x))
        if options.pop("mutable", False):
            m.level = pyo.Param(initialize=0.3, mutable=True)
            m.probability = pyo.Param(initialize=0.5, mutable=True)
            options = options | {"level": m.level, "probability": m.probability}

        def rule(m, i):
            a = fr.FuzzyRandom(
                fr.Scenarios(self.shares),
                index=range(3),
                core_low=self.core_low[i],
                core_high=self.core_high[i],
                left=self.left[i],
                right=self.right[i],
                left_shape=SHAPES[self.shapes[0]][0],
                right_shape=SHAPES[self.shapes[1]][0],
            )
            used = a[0] * m.x[0] + a[1] * m.x[1]
            return used <= -a[2] if i else -a[2] >= used

        m.fits = fr.ChanceConstraint([0, 1], rule=rule, **options)
        return m

    def cuts(self, alpha):
        """Return the ends of the coefficients' cuts, with a last axis for the levels."""
        radii = [inverse(name, np.atleast_1d(alpha)) for name in self.shapes]
        return (
            self.core_low[..., None] - self.left[..., None] * radii[0],
            self.core_high[..., None] + self.right[..., None] * radii[1],
        )

    def attained(self, x, measure):
        ends = np.array(self.cuts(ALPHA)) * np.r_[x, 1][:, None]
        lows, highs = ends.min(axis=0).sum(axis=2), ends.max(axis=0).sum(axis=2)
        return np.array(
            [
                [measure_of(*pair, measure) for pair in zip(*member, strict=True)]
                for member in zip(lows, highs, strict=True)
            ]
        )

    def optimum(self, measure, level, probability, joint):
        """Solve an LP for each orthant and each choice of scenario sets."""
        if measure == "credibility":
            low = level <= 0.5
            measure, level = (
                ("possibility", 2 * level) if low else ("necessity", 2 * level - 1)
            )
        if measure == "expected interval":
            first, second = (end.mean(axis=-1) for end in self.cuts(ALPHA))
            positive = (1 - level) * first + level * second
            negative = (1 - level) * second + level * first
        elif measure == "possibility":
            positive, negative = (end[..., 0] for end in self.cuts(level))
        else:
            negative, positive = (end[..., 0] for end in self.cuts(1 - level))
        sets = [
            list(chosen)
            for size in (1, 2, 3)
            for chosen in itertools.combinations(range(3), size)
            if self.shares[list(chosen)].sum() >= probability - 1e-9
        ]
        sets = [s for s in sets if not any(set(t) < set(s) for t in sets)]
        choices = (
            [(s, s) for s in sets] if joint else list(itertools.product(sets, sets))
        )
        values = []
        for signs in itertools.product([False, True], repeat=2):
            rows = np.where([*signs, False], negative, positive)
            box = [
                (low, 0) if s else (0, 4)
                for s, low in zip(signs, self.lower, strict=True)
            ]
            for first, second in choices:
                a = np.vstack([rows[0, first], rows[1, second]])
                found = linprog(-self.gain, a[:, :2], -a[:, 2], bounds=box)
                values += [found.fun] * (found.status == 0)
        return min(values, default=None)
