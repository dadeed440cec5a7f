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
    """How an outcome is judged: by a measure in each scenario, and an attitude across them."""

    measure: str
    attitude: Attitude = Expectation()


@dataclass(frozen=True, eq=False)
class Criterion:
    """An objective or soft limit, normalised so that its degrees can be computed at any plan.

    It joins an outcome, its goal, a measure and an attitude to risk. The outcome is
    minimised, and rescaled so that the goal's ``best`` is 0 and its ``worst`` is 1. For
    0 < h <= 1, a scenario's degree is at least h exactly when its *excess*

        F(x, h) = core(x) + sum(weight(shape, h) * spread(x)) - goal_shape*(h)

    is at most 0. A star marks the inverse of a shape, and L and R are the shapes of the
    left and right spreads. The weight is ``-L*(h)`` for possibility (``optimistic``)
    and ``R*(1 - h)`` for necessity, so F never falls as h rises. With linear shapes F
    is linear in h, and the degree is N / D clipped to [0, 1], with N = -F(x, 0) and D =
    F(x, 1) + N.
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
        """Return the criterion that judges ``outcome`` against ``goal``."""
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
        """Whether all the shapes are linear, so that the degree is N / D."""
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
        """Return ``weights @ excess(h)``, without building a matrix of scenarios by variables."""
        spreads = ((weights * self.weight(shape, h)) @ b for shape, b in self.spreads)
        total = sum(spreads, weights @ self.core)
        return total - float(weights @ self.goal_shape.inverse(h))

    def unclipped(self, x: Array) -> Array:
        """Return g, the degrees before clipping. Below 0 and above 1 they continue as N / D."""
        g = self.numerator(x) / self.denominator(x)
        if not self.linear and (inside := (g >= 0) & (g < 1)).any():
            g[inside] = self._root(self._parts(x)[:, inside])
        return g

    def degrees(self, x: Array) -> Array:
        """Return the degree in each scenario, as it is reported."""
        degrees = np.clip(self.unclipped(x), 0.0, 1.0) + 0.0
        # A degree within rounding of the level counts as reaching it, so report that.
        if (level := self.attitude.sharp_level) is not None:
            just_below = (degrees >= level - ROUNDING) & (degrees < level)
            degrees[just_below & (degrees > 0)] = level
        return degrees

    def expectation(self, x: Array) -> float:
        """Return the expected degree."""
        return min(1.0, float(self.probabilities @ self.degrees(x)))

    def score(self, x: Array) -> float:
        """Return the score, which combines the degrees according to the attitude to risk."""
        if self.attitude.is_neutral:
            return self.expectation(x)  # so that the two agree to the last digit
        possible = self.probabilities > 0
        score = self.attitude.score(
            self.degrees(x)[possible], self.probabilities[possible]
        )
        return float(np.clip(score, 0.0, 1.0))

    def slopes(self, x: Array, g: Array, chord: bool = False) -> Array:
        """Return the derivative of each excess by the level h, at the unclipped degrees ``g``.

        With ``chord``, return the mean slope from h = 0 to 1 instead, which the flat
        pieces of a shape do not distort.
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
        """Return the linearisation of `unclipped` at ``x``, where its value is ``g``.

        For a degree below 0 or above 1, the gradient is taken at 0 or 1, where the
        scenario starts or stops affecting the score. If the score jumps at some level,
        the function is instead chosen to reach that level exactly where the degree
        does.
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

    def missed_in(self, scenarios: Array) -> Criterion:
        """Return the criterion with the degree 0 in the marked scenarios, whatever the plan."""
        if not scenarios.any():
            return self
        rest = self.mapped(lambda functions: (1.0 * ~scenarios) * functions)
        return replace(rest, core=rest.core + 2.0 * scenarios)

    def condensed(self) -> Criterion:
        """Return the criterion with equal scenarios merged, and those of probability 0 dropped."""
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
        """Return the core and then each spread at a plan, with a column for each scenario."""
        return np.array([self.core(x), *(spread(x) for _, spread in self.spreads)])

    def _excess_at(self, parts: Array, h: Array) -> Array:
        """Return F at the levels ``h``, which has a row of levels for each scenario."""
        core, *spreads = parts[:, :, None]
        total = core - self.goal_shape.inverse(h)
        for (shape, _), spread in zip(self.spreads, spreads, strict=True):
            total = total + self.weight(shape, h) * spread
        return total

    def _root(self, parts: Array) -> Array:
        # Bisection needs only that F is monotone. Many points a round save NumPy calls.
        count = parts.shape[1]
        pieces = 2 ** int(np.clip(math.log2(2048 / count), 1, 7))
        cuts = np.arange(1, pieces)
        low, step = np.zeros((count, 1)), 1.0
        while step > _PRECISION:
            step /= pieces
            met = self._excess_at(parts, low + step * cuts) <= 0
            low += step * met.sum(axis=1, keepdims=True)
        return low[:, 0]
