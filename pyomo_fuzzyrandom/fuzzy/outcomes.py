"""An objective's fuzzy value in each scenario, as a function of the plan."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.fuzzy.scenarios import CERTAIN, Scenarios
from pyomo_fuzzyrandom.fuzzy.shapes import Shape, support_end

Spreads = tuple[tuple[Shape, Affine], ...]

_REMOTE = 1e-7  # a smaller probability is lost in the solvers' tolerances


@dataclass(frozen=True, eq=False)
class Outcome:
    """A fuzzy random quantity that is to be minimised.

    Each part holds one function a scenario. A side has one spread for each shape that
    occurs on it, and its cuts are the sums of theirs, so a mixture of shapes is exact.
    ``sign`` is -1 if the user's quantity was negated to make it one to minimise.
    """

    name: str
    scenarios: Scenarios
    sign: int
    core_low: Affine
    core_high: Affine
    left: Spreads
    right: Spreads

    @cached_property
    def expected_center(self) -> Affine:
        """The function that Step 1 minimises."""
        return self.scenarios.probabilities @ (self.core_low + self.core_high) / 2

    @property
    def remote_center(self) -> Affine | None:
        """The mean centre of the scenarios too unlikely to move an expectation, if any."""
        remote = self.scenarios.probabilities < _REMOTE
        if not remote.any():
            return None
        return (remote / remote.sum()) @ (self.core_low + self.core_high) / 2

    def averaged(self) -> Outcome:
        """Return the crisp, certain outcome that has the same expected centre."""
        core = self.expected_center
        return replace(
            self, scenarios=CERTAIN, core_low=core, core_high=core, left=(), right=()
        )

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
        """Return low, core_low, core_high and high in the user's own sense, a row a scenario."""
        lows, highs = self.alpha_cuts(x, np.array([0.0, 1.0]))
        corners = np.hstack([lows, highs[:, ::-1]])
        return (corners if self.sign > 0 else -corners[:, ::-1]) + 0.0

    def alpha_cuts(self, x: Array, alpha: Array) -> tuple[Array, Array]:
        """Return the lower and upper ends at ``x``, a row a scenario."""

        def end(core: Affine, spreads: Spreads, direction: int) -> Array:
            radius = sum(np.outer(b(x), shape.inverse(alpha)) for shape, b in spreads)
            return np.outer(core(x), np.ones_like(alpha)) + direction * radius

        return end(self.core_low, self.left, -1), end(self.core_high, self.right, 1)
