"""The degree to which an outcome meets its goal, by possibility or by necessity."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyomo_fuzzyrandom.fuzzy.checks import Array
from pyomo_fuzzyrandom.fuzzy.goals import FixedGoal
from pyomo_fuzzyrandom.fuzzy.outcomes import Outcome, Spreads, at
from pyomo_fuzzyrandom.fuzzy.shapes import Linear, Shape

MEASURES = ("possibility", "necessity")


@dataclass(frozen=True, eq=False)
class Criterion:
    """An outcome, its goal and a measure, free of units and of sense.

    The outcome is measured from the goal's ``best`` in widths of the goal. For
    0 < h <= 1, a scenario's degree is at least h exactly when its *excess*

        F(x, h) = core(x) + sum(weight(shape, h) * spread(x)) - goal_shape*(h)

    is at most 0. The weight is ``-L*(h)`` for possibility and ``R*(1 - h)`` for
    necessity, so F never falls as h rises. With linear shapes F is linear in h,
    and its root is the closed form N / D with N = -F(x, 0) and D = F(x, 1) + N.
    """

    name: str
    scenarios: tuple[Hashable, ...]
    probabilities: Array
    optimistic: bool
    core: Array
    spreads: Spreads
    goal_shape: Shape
    expected_center: Array

    @classmethod
    def of(cls, outcome: Outcome, goal: FixedGoal, measure: str) -> Criterion:
        """Judge ``outcome`` against ``goal`` under ``measure``."""
        optimistic = measure == "possibility"
        width = abs(goal.worst - goal.best)
        core = (outcome.core_low if optimistic else outcome.core_high).copy()
        core[:, -1] -= outcome.sign * goal.best
        side = outcome.left if optimistic else outcome.right
        return cls(
            outcome.name,
            outcome.scenarios.names,
            outcome.scenarios.probabilities,
            optimistic,
            core / width,
            tuple((shape, spread / width) for shape, spread in side),
            goal.shape,
            outcome.expected_center / width,
        )

    @property
    def shapes(self) -> list[Shape]:
        """The goal's shape and the spreads' shapes."""
        return [self.goal_shape, *(shape for shape, _ in self.spreads)]

    @cached_property
    def linear(self) -> bool:
        """Whether the closed form holds."""
        return all(isinstance(shape, Linear) for shape in self.shapes)

    @cached_property
    def numerator(self) -> Array:
        """N, an affine function for each scenario."""
        return -self.excess(np.zeros(len(self.core)))

    @cached_property
    def denominator(self) -> Array:
        """D, an affine function for each scenario."""
        return self.excess(np.ones(len(self.core))) + self.numerator

    def weight(self, shape: Shape, h: Array) -> Array:
        """Return the multiple of a spread that counts at level ``h``."""
        return -shape.inverse(h) if self.optimistic else shape.inverse(1.0 - h)

    def excess(self, h: Array) -> Array:
        """Return F(., h) as affine functions, given a level for each scenario."""
        rows = self.core.copy()
        for shape, spread in self.spreads:
            rows += self.weight(shape, h)[:, None] * spread
        rows[:, -1] -= self.goal_shape.inverse(h)
        return rows

    def unclipped(self, x: Array) -> Array:
        """Return g: the degrees, continued below 0 and above 1 by N / D."""
        g = at(self.numerator, x) / at(self.denominator, x)
        if not self.linear and (inside := (g >= 0) & (g < 1)).any():
            g[inside] = self._values(x, inside)._root()
        return g

    def degrees(self, x: Array) -> Array:
        """Return the degree in each scenario."""
        return np.clip(self.unclipped(x), 0.0, 1.0) + 0.0

    def expectation(self, x: Array) -> float:
        """Return the expected degree."""
        return min(1.0, float(self.probabilities @ self.degrees(x)))

    def expectations_after(self, x: Array, columns: Array, steps: Array) -> Array:
        """Return the expected degree after each row of steps in some of the variables."""

        def moved(functions: Array) -> Array:
            return (at(functions, x) + steps @ functions[:, columns].T).reshape(-1, 1)

        spreads = tuple((shape, moved(spread)) for shape, spread in self.spreads)
        degrees = replace(self, core=moved(self.core), spreads=spreads).degrees(
            np.empty(0)
        )
        return degrees.reshape(len(steps), len(self.core)) @ self.probabilities

    def tangent(self, x: Array, g: Array, chord: bool = False) -> Array:
        """Linearise `unclipped`, whose value at ``x`` is ``g``.

        Beyond 0 and 1 the direction is that at the nearer end, where a scenario
        starts or stops counting. With ``chord`` the slope is the mean from 0 to 1,
        which sees past the flat pieces of a shape.
        """
        h = np.clip(g, 0.0, 1.0)
        slope = at(self.denominator, x)
        if not (self.linear or chord) and (inside := (g > 1e-9) & (g < 1 - 1e-9)).any():
            # A secant, because power shapes have no finite slope at their ends.
            ends = np.clip(h[inside, None] + [-1e-5, 1e-5], 0.0, 1.0)
            rise = np.diff(self._values(x, inside)._excess_at(ends)) / np.diff(ends)
            slope[inside] = np.clip(
                rise[:, 0], 1e-3 * slope[inside], 1e4 * slope[inside]
            )
        rows = self.excess(h) / -slope[:, None]
        rows[:, -1] += g - at(rows, x)
        return rows

    def condensed(self) -> Criterion:
        """Drop scenarios that cannot happen and merge those that are alike."""
        first: dict[bytes, int] = {}
        shares = np.zeros(len(self.core))
        for k in np.flatnonzero(self.probabilities).tolist():
            key = b"".join(
                a[k].tobytes() for a in [self.core, *(b for _, b in self.spreads)]
            )
            shares[first.setdefault(key, k)] += self.probabilities[k]
        if len(first) == len(shares):
            return self
        rows = list(first.values())
        return replace(
            self,
            scenarios=tuple(self.scenarios[k] for k in rows),
            probabilities=shares[rows],
            core=self.core[rows],
            spreads=tuple((shape, b[rows]) for shape, b in self.spreads),
        )

    def _values(self, x: Array, rows: Array) -> Criterion:
        """Return some of the scenarios at one plan: each function is a constant."""
        spreads = tuple((s, at(b, x)[rows, None]) for s, b in self.spreads)
        return replace(self, core=at(self.core, x)[rows, None], spreads=spreads)

    def _excess_at(self, h: Array) -> Array:
        total = self.core - self.goal_shape.inverse(h)
        return sum((self.weight(shape, h) * b for shape, b in self.spreads), total)

    def _root(self) -> Array:
        # Bisection needs monotonicity only. Many cuts at a time save NumPy calls.
        parts = 2 ** int(np.clip(math.log2(2048 / len(self.core)), 1, 7))
        cuts = np.arange(1, parts)
        low, step = np.zeros((len(self.core), 1)), 1.0
        while step > 1e-12:
            step /= parts
            met = self._excess_at(low + step * cuts) <= 0
            low += step * met.sum(axis=1, keepdims=True)
        return low[:, 0]
