"""Seeded models of two or three variables that combine the package's features."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

import pyomo_fuzzyrandom as fr

SHAPES = {
    "linear": fr.Linear(),
    "round": fr.Power(2),
    "pointed": fr.Power(0.5),
    "exponential": fr.Exponential(2),
}
ATTITUDES = [
    fr.WorstCase(),
    fr.CVaR(share=0.4),
    fr.Ambiguity(radius=0.2),
    fr.MeanVariance(weight=2),
    fr.Fractile(confidence=0.7),
    fr.Chance(degree=0.4),
]


@dataclass
class TinyModel:
    """Invented data. ``center``, ``left`` and ``right`` are objectives by scenarios by factors.

    The factors are the variables and, with ``product``, x[0] * x[1]. With ``disc``, the
    first two variables lie in a circle.
    """

    lower: Any
    upper: Any
    integers: int
    row: Any
    product: bool
    disc: bool
    center: Any
    left: Any
    right: Any
    probability: Any
    maximize: Any
    shape: str
    goal_shape: str
    measures: list[str]
    risks: list[Any]
    reference: Any
    worst: Any = None
    best: Any = None

    @classmethod
    def draw(cls, seed: int) -> TinyModel:
        """Switch each feature on or off at random."""
        rng = np.random.default_rng(seed)
        size, count, scenarios = rng.integers([2, 1, 1], [4, 4, 6]).tolist()
        product, disc = (rng.random(2) < 0.15).tolist()
        center = rng.uniform(-5, 5, (count, scenarios, size + product))
        shape, goal_shape = rng.choice(list(SHAPES), 2, p=[0.7, 0.1, 0.1, 0.1]).tolist()
        model = cls(
            np.where(rng.random(size) < 0.35, -2.0, 0.0),
            np.full(size, 3.0),
            int(rng.choice([0, 0, 0, 1, 2])),
            rng.uniform(0.2, 1, size),
            product,
            disc,
            center,
            *rng.uniform(0, 1.5, (2, *center.shape)),
            rng.dirichlet(np.full(scenarios, 2.0), count),
            rng.random(count) < 0.5,
            shape,
            goal_shape,
            rng.choice(["possibility", "necessity"], count).tolist(),
            [
                rng.choice(ATTITUDES) if rng.random() < 0.3 else fr.Expectation()
                for _ in range(count)
            ],
            rng.uniform(0.6, 1, count) if rng.random() < 0.2 else np.ones(count),
        )
        plans = rng.uniform(model.lower, model.upper, (200, size))
        outcomes = np.einsum("lkj,pj->lkp", center, model.factors(plans))
        outcomes = outcomes.reshape(count, -1)
        half = rng.choice([0.2, 0.6, 1.5]) * outcomes.std(axis=1)
        half = np.where(model.maximize, -half, half)
        model.worst = outcomes.mean(axis=1) + half
        model.best = outcomes.mean(axis=1) - half
        return model

    def factors(self, plans: Any) -> Any:
        """Return what the coefficients multiply, with a row for each plan."""
        products = [plans[:, 0] * plans[:, 1]] if self.product else []
        return np.column_stack([plans, *products])

    def slacks(self, x: Any) -> list[Any]:
        """Return the constraints, as numbers or expressions that must not be negative."""
        used = sum(a * x[j] for j, a in enumerate(self.row.tolist()))
        circle = [3.3 - (x[0] - 0.8) ** 2 - (x[1] - 0.9) ** 2] if self.disc else []
        return [1.8 * float(self.row.sum()) - used, *circle]

    def build(self) -> pyo.ConcreteModel:
        """Return the model, with the variables ``x`` and the objectives ``f``."""
        m = pyo.ConcreteModel()
        m.x = pyo.Var(
            range(len(self.lower)),
            within=lambda _, j: pyo.Integers if j < self.integers else pyo.Reals,
            bounds=lambda _, j: (self.lower[j], self.upper[j]),
        )
        m.rows = pyo.ConstraintList(rule=[s >= 0 for s in self.slacks(m.x)])
        factors = [*m.x.values(), *([m.x[0] * m.x[1]] if self.product else [])]
        m.f = fr.FuzzyRandomObjective(range(len(self.center)))
        for i, maximize in enumerate(self.maximize):
            coefficients = fr.FuzzyRandom(
                fr.Scenarios(self.probability[i]),
                index=range(len(factors)),
                center=self.center[i],
                left=self.left[i],
                right=self.right[i],
                shape=SHAPES[self.shape],
            )
            m.f[i] = coefficients @ factors
            m.f[i].sense = pyo.maximize if maximize else pyo.minimize
            m.f[i].goal = fr.Goal(
                worst=self.worst[i], best=self.best[i], shape=SHAPES[self.goal_shape]
            )
        return m

    def options(self) -> dict[str, Any]:
        """Return the arguments of `solve`."""
        names = [f"f[{i}]" for i in range(len(self.center))]
        lists = {
            "measure": self.measures,
            "risk": self.risks,
            "reference": self.reference.tolist(),
        }
        return {key: dict(zip(names, v, strict=True)) for key, v in lists.items()}
