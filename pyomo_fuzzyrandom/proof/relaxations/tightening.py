"""Optimisation-based bound tightening over the relaxation."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.proof.relaxations.ranges import Ranges
from pyomo_fuzzyrandom.proof.relaxations.relaxation import Relaxation
from pyomo_fuzzyrandom.solvers.programs.algebra import Expression

# A bound is not tightened if an earlier LP solution came within this share of the
# range's width of it.
_NEAR = 0.1


class Tightening:
    """One round of bound tightening, which stops when the work reaches ``limit``.

    ``unclipped`` returns a plan's unclipped degrees. Each method returns new ranges for
    the scenarios in the mask ``chosen``.
    """

    def __init__(
        self, relaxation: Relaxation, unclipped: Callable[[Array], Array], limit: float
    ) -> None:
        self._relaxation, self._unclipped, self._limit = relaxation, unclipped, limit
        self._g: list[Array] = []
        self._spreads: list[Array] = []

    def from_below(self, ranges: Ranges, guess: Array, chosen: Array) -> Ranges:
        """Raise the lowest degrees, by maximising the excesses near ``guess``."""
        anchor = np.where(
            ranges.kept, np.clip(guess, ranges.lowest, ranges.highest), 0.0
        )
        near = ranges.lowest + _NEAR * ranges.widths
        excess, least = self._relaxation.excess(anchor), np.full(len(guess), -np.inf)
        for k in np.flatnonzero(chosen).tolist():
            if ranges.undecided[k] or not any(g[k] <= near[k] for g in self._g):
                least[k] = -self._maximum(excess[k], ranges)
        return ranges.above(anchor, least)

    def misses(self, ranges: Ranges, levels: Array, chosen: Array) -> Ranges:
        """Bound the excesses at these levels from above, to get big-M values."""
        excess, least = self._relaxation.excess(levels), np.full(len(levels), -np.inf)
        for k in np.flatnonzero(chosen).tolist():
            least[k] = -self._maximum(excess[k], ranges)
        return ranges.above(levels, least)

    def from_above(self, ranges: Ranges, guess: Array, chosen: Array) -> Ranges:
        """Lower the highest degrees, by minimising the excesses near ``guess``."""
        anchor = np.clip(guess, ranges.lowest, ranges.highest)
        near = ranges.highest - _NEAR * ranges.widths
        excess, most = self._relaxation.excess(anchor), np.full(len(guess), np.inf)
        for k in np.flatnonzero(chosen).tolist():
            if not any(g[k] >= near[k] for g in self._g):
                most[k] = self._maximum(-excess[k], ranges)
        return ranges.below(anchor, most)

    def spreads(self, ranges: Ranges, chosen: Array) -> Ranges:
        """Narrow the ranges of the chosen scenarios' spreads."""
        least, most = ranges.least_spread.copy(), ranges.most_spread.copy()
        for j in np.unique(ranges.parts.places[:, chosen]).tolist():
            if most[j] - least[j] < 1e-7:
                continue
            spread, seen = self._relaxation.spread[j], [b[j] for b in self._spreads]
            width = min(most[j], 2 * max(seen, default=0.0)) - least[j]
            if min(seen, default=np.inf) > least[j] + _NEAR * width:
                least[j] = -self._maximum(-spread, ranges)
            if max(seen, default=0.0) < most[j] - _NEAR * width:
                most[j] = self._maximum(spread, ranges)
        return ranges.with_spreads(least, most)

    def _maximum(self, objective: Expression, ranges: Ranges) -> float:
        if self._relaxation.program.work >= self._limit:
            return np.inf
        solution, bound = self._relaxation.maximize(objective)
        if solution.x is None:
            return np.inf
        self._g.append(self._unclipped(solution.x))
        self._spreads.append(ranges.parts.spreads(solution.x))
        return bound
