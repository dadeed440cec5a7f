"""Verify an LP's bound by weak duality, on the unscaled data.

For any multipliers y on the rows ``lower <= A z <= upper``, with r = c - A'y,

    c z  =  y A z + r z  <=  max of y s for lower <= s <= upper  +  max of r z over the bounds.

This holds whatever HiGHS dropped or tolerated in its scaled copy. Optimal duals make
the bound tight, and inaccurate ones only make it weaker.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pyomo_fuzzyrandom.affine import Array, Matrix
from pyomo_fuzzyrandom.solvers.programs.algebra import Entries
from pyomo_fuzzyrandom.solvers.regions.region import Region

# Each dual may also have an error of this share of the largest dual.
_PRICE_NOISE = 1e-12


class DualTerms(NamedTuple):
    """The terms of a dual bound by row and by column, and the reduced costs r."""

    rows: Array
    columns: Array
    reduced_costs: Array

    @property
    def total(self) -> float:
        """The bound."""
        return float(self.rows.sum() + self.columns.sum())


@dataclass(frozen=True, eq=False)
class Unscaled:
    """A program's LP in the user's units.

    The auxiliary rows come before the region's rows, and the plan's columns come before
    the auxiliary ones. A reduced cost counts as rounding error if it is below the share
    ``precision`` of the terms from which it is computed.
    """

    region: Region
    on_plan: Matrix
    own: Entries
    own_sides: Array
    cost: Array
    bounds: Array
    precision: float

    def dual_terms(self, prices: Array, x: Array) -> DualTerms:
        """Return the terms of the upper bound that the duals ``prices`` prove.

        A variable whose reduced cost is rounding error is taken at its value in ``x``,
        or at 0 if it is auxiliary.
        """
        region, cost, own = self.region, self.cost, self.own
        own_count = self.own_sides.shape[1]
        lower, upper = np.hstack([self.own_sides, region.sides])
        pressed = np.where(prices > 0, upper, lower)
        row_scale = np.concatenate([np.ones(own_count), region.row_scale])
        noise = _PRICE_NOISE * np.abs(prices * row_scale).max(initial=0.0) / row_scale
        prices = np.where(np.isfinite(pressed), prices, 0.0)
        errors = np.where(prices == 0, 0.0, self.precision * np.abs(prices) + noise)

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
        of_rows = prices * np.where(prices == 0, 0.0, pressed)
        return DualTerms(of_rows, reduced * ends, reduced)

    def is_refuted(self, prices: Array) -> bool:
        """Return whether ``prices`` is a Farkas certificate of infeasibility."""
        without_cost = replace(self, cost=0 * self.cost)
        terms = without_cost.dual_terms(prices, np.zeros(self.region.size))
        size = np.abs(terms.rows).sum() + np.abs(terms.columns).sum()
        return bool(terms.total < -1e-13 * size)
