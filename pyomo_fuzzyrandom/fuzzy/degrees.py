"""The degree to which an outcome meets its goal, by possibility or by necessity."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from pyomo_fuzzyrandom.affine import Affine, Array, Matrix, scaled_rows
from pyomo_fuzzyrandom.fuzzy.goals import FixedGoal
from pyomo_fuzzyrandom.fuzzy.measures import Measure, excess, highest_level
from pyomo_fuzzyrandom.fuzzy.outcomes import Outcome, Spreads
from pyomo_fuzzyrandom.fuzzy.risk.attitude import ROUNDING, Attitude
from pyomo_fuzzyrandom.fuzzy.risk.weighing import Expectation
from pyomo_fuzzyrandom.fuzzy.shapes import Linear, Shape

MEASURES = ("possibility", "necessity")
_SECANT = 1e-5  # half the step of a slope; power shapes have no finite one at an end


class MeasureAndRisk(NamedTuple):
    """How an outcome is judged: by a measure in each scenario, and an attitude across them.

    With a ``level``, the measure gives an amount in place of a degree.
    """

    measure: Measure
    attitude: Attitude = Expectation()
    level: float | None = None

    @property
    def is_optimistic(self) -> bool:
        """Whether a spread that widens on both sides helps."""
        if self.level is None:
            return self.measure.is_optimistic
        return bool(self.measure.caution(self.level) < 0.5)


@dataclass(frozen=True, eq=False)
class Criterion:
    """An objective or soft limit, normalised so that its degrees can be computed at any plan.

    It joins an outcome, its goal, a measure and an attitude to risk. The outcome is
    minimised, and rescaled so that the goal's ``best`` is 0 and its ``worst`` is 1. For
    0 < h <= 1, a scenario's degree is at least h exactly when its *excess*

        F(x, h) = core(x) + sum(weight(shape, h) * spread(x)) - goal_shape*(h)

    is at most 0. A star marks the inverse of a shape, and L and R are the shapes of the
    left and right spreads. The weight is ``-L*(h)`` for possibility and
    ``R*(1 - h)`` for necessity, so F never falls as h rises. With linear shapes F is
    linear in h, and the degree is N / D clipped to [0, 1], with N = -F(x, 0) and
    D = F(x, 1) + N.
    """

    name: str
    scenarios: tuple[Hashable, ...]
    probabilities: Array
    measure: Measure
    core: Affine
    spreads: Spreads
    goal_shape: Shape
    expected_center: Affine
    remote_center: Affine | None
    attitude: Attitude

    @classmethod
    def of(
        cls, outcome: Outcome, goal: FixedGoal, judgement: MeasureAndRisk
    ) -> Criterion:
        """Return the criterion that judges ``outcome`` against ``goal``."""
        optimistic = judgement.measure.is_optimistic
        width = abs(goal.worst - goal.best)
        core = outcome.core_low if optimistic else outcome.core_high
        side = outcome.left if optimistic else outcome.right
        return cls(
            outcome.name,
            outcome.scenarios.names,
            outcome.scenarios.probabilities,
            judgement.measure,
            (core - outcome.sign * goal.best) / width,
            tuple((shape, spread / width) for shape, spread in side),
            goal.shape,
            outcome.expected_center / width,
            (remote := outcome.remote_center) and remote / width,
            judgement.attitude,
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
        radius = self.measure.radius(shape, h)
        return -radius if self.measure.is_optimistic else radius

    def excess(self, h: Array) -> Affine:
        """Return F(., h), given a level for each scenario."""
        return self._excess(self.core, [spread for _, spread in self.spreads], h)

    def weighted_excess(self, weights: Array, h: Array) -> Affine:
        """Return ``weights @ excess(h)``, without building a matrix of scenarios by variables."""
        spreads = ((weights * self.weight(shape, h)) @ b for shape, b in self.spreads)
        total = sum(spreads, weights @ self.core)
        return total - float(weights @ self.goal_shape.inverse(h))

    def unclipped(self, x: Array) -> Array:
        """Return g, the degrees before clipping. Below 0 and above 1 they continue as N / D."""
        g = self.numerator(x) / self.denominator(x)
        if not self.linear and (inside := (g >= 0) & (g < 1)).any():
            g[inside] = highest_level(self._excess_at(x, inside), inside.sum())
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
        rise = np.diff(self._excess_at(x, inside)(ends))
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
        return replace(self.in_scenarios(rows), probabilities=shares[rows])

    def in_scenarios(self, rows: list[int]) -> Criterion:
        """Return the criterion with only some of its scenarios."""
        return replace(
            self.mapped(lambda functions: functions[rows]),
            scenarios=tuple(self.scenarios[k] for k in rows),
            probabilities=self.probabilities[rows],
        )

    def _excess(self, core: Any, spreads: Sequence[Any], h: Array) -> Any:
        weights = (self.weight(shape, h) for shape, _ in self.spreads)
        weighted = zip(weights, spreads, strict=True)
        return excess(core, weighted) - self.goal_shape.inverse(h)

    def _excess_at(self, x: Array, chosen: Array) -> Callable[[Array], Array]:
        """Return F(x, .) of the chosen scenarios. It takes a row of levels for each."""
        spreads = [spread(x)[chosen, None] for _, spread in self.spreads]
        return partial(self._excess, self.core(x)[chosen, None], spreads)
