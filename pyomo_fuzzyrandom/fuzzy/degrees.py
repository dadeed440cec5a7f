"""The degree to which an outcome meets its goal, by possibility or by necessity."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyomo_fuzzyrandom.affine import Affine, Array, Matrix, scaled_rows
from pyomo_fuzzyrandom.fuzzy.goals import FixedGoal
from pyomo_fuzzyrandom.fuzzy.outcomes import Outcome, Spreads
from pyomo_fuzzyrandom.fuzzy.risk.attitude import ROUNDING, Attitude
from pyomo_fuzzyrandom.fuzzy.risk.weighing import Expectation
from pyomo_fuzzyrandom.fuzzy.shapes import Linear, Shape

MEASURES = ("possibility", "necessity")
_PRECISION = 1e-12  # of a degree that has no closed form
_SECANT = 1e-5  # half the step of a slope; power shapes have no finite one at an end


class View(NamedTuple):
    """How an outcome is judged: in each scenario, and over all of them."""

    measure: str
    attitude: Attitude = Expectation()


@dataclass(frozen=True, eq=False)
class Criterion:
    """An outcome, its goal, a measure and an attitude, free of units and of sense.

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
    core: Affine
    spreads: Spreads
    goal_shape: Shape
    expected_center: Affine
    remote_center: Affine | None
    attitude: Attitude

    @classmethod
    def of(cls, outcome: Outcome, goal: FixedGoal, view: View) -> Criterion:
        """Judge ``outcome`` against ``goal``."""
        optimistic = view.measure == "possibility"
        width = abs(goal.worst - goal.best)
        core = outcome.core_low if optimistic else outcome.core_high
        side = outcome.left if optimistic else outcome.right
        return cls(
            outcome.name,
            outcome.scenarios.names,
            outcome.scenarios.probabilities,
            optimistic,
            (core - outcome.sign * goal.best) / width,
            tuple((shape, spread / width) for shape, spread in side),
            goal.shape,
            outcome.expected_center / width,
            (remote := outcome.remote_center) and remote / width,
            view.attitude,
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
    def numerator(self) -> Affine:
        """N, an affine function for each scenario."""
        return -self.excess(np.zeros(len(self.core)))

    @cached_property
    def denominator(self) -> Affine:
        """D, an affine function for each scenario."""
        return self.excess(np.ones(len(self.core))) + self.numerator

    @cached_property
    def uses(self) -> Matrix:
        """Which variables each scenario's degree depends on."""
        spreads = (spread.matrix != 0 for _, spread in self.spreads)
        return sum(spreads, self.core.matrix != 0)

    def weight(self, shape: Shape, h: Array) -> Array:
        """Return the multiple of a spread that counts at level ``h``."""
        return -shape.inverse(h) if self.optimistic else shape.inverse(1.0 - h)

    def excess(self, h: Array) -> Affine:
        """Return F(., h), given a level for each scenario."""
        spreads = (self.weight(shape, h) * spread for shape, spread in self.spreads)
        return sum(spreads, self.core) - self.goal_shape.inverse(h)

    def weighted_excess(self, weights: Array, h: Array) -> Affine:
        """Return ``weights @ excess(h)``, without a table of scenarios by variables."""
        spreads = ((weights * self.weight(shape, h)) @ b for shape, b in self.spreads)
        total = sum(spreads, weights @ self.core)
        return total - float(weights @ self.goal_shape.inverse(h))

    def unclipped(self, x: Array) -> Array:
        """Return g: the degrees, continued below 0 and above 1 by N / D."""
        g = self.numerator(x) / self.denominator(x)
        if not self.linear and (inside := (g >= 0) & (g < 1)).any():
            g[inside] = self._root(self._parts(x)[:, inside])
        return g

    def degrees(self, x: Array) -> Array:
        """Return the degree in each scenario, as it is reported."""
        degrees = np.clip(self.unclipped(x), 0.0, 1.0) + 0.0
        if (level := self.attitude.sharp_level) is not None:  # it counts, so it shows
            just_below = (degrees >= level - ROUNDING) & (degrees < level)
            degrees[just_below & (degrees > 0)] = level
        return degrees

    def expectation(self, x: Array) -> float:
        """Return the expected degree."""
        return min(1.0, float(self.probabilities @ self.degrees(x)))

    def score(self, x: Array) -> float:
        """Return the degrees as the attitude sums them up."""
        if self.attitude.is_neutral:
            return self.expectation(x)  # to the last digit
        possible = self.probabilities > 0
        score = self.attitude.score(
            self.degrees(x)[possible], self.probabilities[possible]
        )
        return float(np.clip(score, 0.0, 1.0))

    def slopes(self, x: Array, g: Array, chord: bool = False) -> Array:
        """Return how fast each excess rises with the level, where the degrees are ``g``.

        With ``chord`` it is the mean from 0 to 1, which sees past the flat pieces of a shape.
        """
        slope, inside = self.denominator(x), (g > 1e-9) & (g < 1 - 1e-9)
        if self.linear or chord or self.attitude.sharp_level or not inside.any():
            return slope
        ends = np.clip(g[inside, None] + [-_SECANT, _SECANT], 0.0, 1.0)
        rise = np.diff(self._excess_at(self._parts(x)[:, inside], ends))
        mean = slope[inside]
        slope[inside] = np.clip((rise / np.diff(ends))[:, 0], 1e-3 * mean, 1e4 * mean)
        return slope

    def tangent(self, x: Array, g: Array, chord: bool = False) -> Affine:
        """Linearise `unclipped`, whose value at ``x`` is ``g``.

        Beyond 0 and 1 the direction is that at the nearer end, where a scenario
        starts or stops counting. If the score jumps at some level, the function is
        exact there instead.
        """
        slope = self.slopes(x, g, chord)
        if (level := self.attitude.sharp_level) is not None:
            return self.excess(np.full(len(g), level)) / -slope + level
        gradients = scaled_rows(self.excess(np.clip(g, 0.0, 1.0)).matrix, -1 / slope)
        return Affine(gradients, g - gradients @ x)

    def mapped(self, change: Callable[[Affine], Affine]) -> Criterion:
        """Return the criterion with the cores and spreads as functions of other variables."""
        spreads = tuple((shape, change(spread)) for shape, spread in self.spreads)
        return replace(self, core=change(self.core), spreads=spreads)

    def condensed(self) -> Criterion:
        """Drop scenarios that cannot happen and merge those that are alike."""
        parts = [self.core, *(spread for _, spread in self.spreads)]
        keys = list(zip(*(part.fingerprints() for part in parts), strict=True))
        first: dict[tuple[bytes, ...], int] = {}
        shares = np.zeros(len(self.core))
        for k in np.flatnonzero(self.probabilities).tolist():
            shares[first.setdefault(keys[k], k)] += self.probabilities[k]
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

    def _parts(self, x: Array) -> Array:
        """Return the core and then each spread at a plan, a column a scenario."""
        return np.array([self.core(x), *(spread(x) for _, spread in self.spreads)])

    def _excess_at(self, parts: Array, h: Array) -> Array:
        """Return F for a row of levels a scenario."""
        core, *spreads = parts[:, :, None]
        total = core - self.goal_shape.inverse(h)
        for (shape, _), spread in zip(self.spreads, spreads, strict=True):
            total = total + self.weight(shape, h) * spread
        return total

    def _root(self, parts: Array) -> Array:
        # Bisection needs monotonicity only. Many cuts at a time save NumPy calls.
        count = parts.shape[1]
        pieces = 2 ** int(np.clip(math.log2(2048 / count), 1, 7))
        cuts = np.arange(1, pieces)
        low, step = np.zeros((count, 1)), 1.0
        while step > _PRECISION:
            step /= pieces
            met = self._excess_at(parts, low + step * cuts) <= 0
            low += step * met.sum(axis=1, keepdims=True)
        return low[:, 0]
