"""An objective's fuzzy value in each scenario, as a function of the plan."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyomo_fuzzyrandom.affine import Affine, Array, Matrix
from pyomo_fuzzyrandom.fuzzy.scenarios import CERTAIN, Scenarios
from pyomo_fuzzyrandom.fuzzy.shapes import Shape, support_end

Spreads = tuple[tuple[Shape, Affine], ...]

_REMOTE = 1e-7  # a smaller probability is lost in the solvers' tolerances


@dataclass(frozen=True, eq=False)
class Outcome:
    """The fuzzy value of an objective or soft limit, written as a quantity to minimise.

    The ends of the core and the spreads are affine functions of the plan, one for each
    scenario. ``left`` and ``right`` hold one spread for each shape that occurs on that
    side. Alpha-cuts add up, so a sum of coefficients with different shapes is exact.
    ``sign`` is -1 if the user maximises the quantity, which is then negated here.

    Under a budget of uncertainty, the spreads serve only the measure for which they were
    made. ``definition`` then returns the outcome that is exact at a plan.
    """

    name: str
    scenarios: Scenarios
    sign: int
    core_low: Affine
    core_high: Affine
    left: Spreads
    right: Spreads
    definition: Callable[[Array], Outcome] | None = None

    @cached_property
    def expected_center(self) -> Affine:
        """The expectation of the core's midpoint, which the payoff table optimises."""
        return self.scenarios.probabilities @ (self.core_low + self.core_high) / 2

    @cached_property
    def uses(self) -> Matrix:
        """Which variables each scenario's outcome depends on."""
        parts = [self.core_high, *(spread for _, spread in self.left + self.right)]
        return sum((part.matrix != 0 for part in parts), self.core_low.matrix != 0)

    @property
    def remote_center(self) -> Affine | None:
        """The `remote_mean` of the centres."""
        low, high = map(self.remote_mean, (self.core_low, self.core_high))
        return (low + high) / 2 if low and high else None

    def remote_mean(self, functions: Affine) -> Affine | None:
        """Return the mean over any scenarios that are too unlikely for a solver to notice."""
        remote = self.scenarios.probabilities < _REMOTE
        return (remote / remote.sum()) @ functions if remote.any() else None

    def averaged(self) -> Outcome:
        """Return the crisp, certain outcome that has the same expected centre."""
        core = self.expected_center
        return Outcome(self.name, CERTAIN, self.sign, core, core, (), ())

    def unfavourable_ends(self) -> Affine:
        """Return the upper ends of the supports in the scenarios that can happen."""
        ends = sum(
            (support_end(s) * spread for s, spread in self.right), self.core_high
        )
        return ends[self.scenarios.probabilities > 0]

    def support(self, x: Array) -> tuple[float, float]:
        """Return the lowest and the highest plausible value in the scenarios that can happen."""
        lows, highs = self.alpha_cuts(x, np.zeros(1))
        possible = self.scenarios.probabilities > 0
        return float(lows[possible].min()), float(highs[possible].max())

    def corners(self, x: Array) -> Array:
        """Return low, core_low, core_high and high for each scenario, in the user's sign."""
        lows, highs = self.alpha_cuts(x, np.array([0.0, 1.0]))
        corners = np.hstack([lows, highs[:, ::-1]])
        return (corners if self.sign > 0 else -corners[:, ::-1]) + 0.0

    def alpha_cuts(self, x: Array, alpha: Array) -> tuple[Array, Array]:
        """Return the lower and upper ends of the alpha-cuts at ``x``, by scenario and alpha."""
        if self.definition:
            return self.definition(x).alpha_cuts(x, alpha)

        def end(core: Affine, spreads: Spreads, direction: int) -> Array:
            radius = sum(np.outer(b(x), shape.inverse(alpha)) for shape, b in spreads)
            return np.outer(core(x), np.ones_like(alpha)) + direction * radius

        return end(self.core_low, self.left, -1), end(self.core_high, self.right, 1)
