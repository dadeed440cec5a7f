"""An LP's bound from its duals, computed from the data as it was given.

For any prices y on the rows ``lower <= A z <= upper``, with r = c - A'y,

    c z  =  y A z + r z  <=  max of y s over the sides + max of r z over the bounds.

That holds whatever HiGHS dropped or let pass in its scaled copy. Prices that are right
make it tight, and wrong ones only make it weak.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pyomo_fuzzyrandom.affine import Array, Matrix
from pyomo_fuzzyrandom.solvers.algebra import Entries
from pyomo_fuzzyrandom.solvers.regions.region import Region

# Each price may also be off by this share of the largest.
_PRICE_NOISE = 1e-12


@dataclass(frozen=True, eq=False)
class Unscaled:
    """A program's LP. Its own rows come before the region's, and the plan comes first.

    A reduced cost is rounding error below the share ``precision`` of its terms.
    """

    region: Region
    on_plan: Matrix
    own: Entries
    own_sides: Array
    cost: Array
    bounds: Array
    precision: float = 1e-9

    def dual_bound(self, prices: Array, x: Array) -> float:
        """Bound the objective. Where r is rounding error, a variable counts as in ``x``."""
        return float(self._terms(self.cost, prices, x).sum())

    def is_refuted(self, prices: Array) -> bool:
        """Return whether the prices bound the objective 0 below 0 (Farkas's lemma)."""
        terms = self._terms(0 * self.cost, prices, np.zeros(self.region.size))
        return bool(terms.sum() < -1e-13 * np.abs(terms).sum())

    def _terms(self, cost: Array, prices: Array, x: Array) -> Array:
        region, own_count = self.region, self.own_sides.shape[1]
        lower, upper = np.hstack([self.own_sides, region.sides])
        pressed = np.where(prices > 0, upper, lower)
        row_scale = np.concatenate([np.ones(own_count), region.row_scale])
        noise = _PRICE_NOISE * np.abs(prices * row_scale).max(initial=0.0) / row_scale
        prices = np.where(np.isfinite(pressed), prices, 0.0)
        errors = np.where(prices == 0, 0.0, self.precision * np.abs(prices) + noise)

        own = self.own

        def totals(y: Array, on_plan: Matrix, values: Array, columns: Matrix) -> Array:
            plan = y[:own_count] @ on_plan + columns @ y[own_count:]
            others = np.bincount(own.columns, y[own.rows] * values, len(cost) - len(x))
            return np.concatenate([plan, others])

        columns, magnitudes = region.transposed
        reduced = cost - totals(prices, self.on_plan, own.values, columns)
        explained = totals(errors, abs(self.on_plan), np.abs(own.values), magnitudes)
        point = np.concatenate([x, np.zeros(len(cost) - len(x))])
        ends = np.where(reduced > 0, self.bounds[1], self.bounds[0])
        ends = np.where(np.abs(reduced) <= explained, point, ends)
        if (ends[: len(x)] != x).any():
            ends[: len(x)] = np.clip(ends[: len(x)], *region.implied)
        return np.concatenate(
            [(prices * np.where(prices == 0, 0.0, pressed)), reduced * ends]
        )
