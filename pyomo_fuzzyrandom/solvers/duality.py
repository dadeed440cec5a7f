"""An LP's bound from its duals, computed from the data as it was given.

For any prices y on the rows ``lower <= A z <= upper``, with r = c - A'y,

    c z  =  y A z + r z  <=  max of y s over the sides + max of r z over the bounds.

That holds whatever HiGHS dropped or let pass in its scaled copy. Prices that are right
make it tight, and wrong ones only make it weak.
"""

from __future__ import annotations

import numpy as np

from pyomo_fuzzyrandom.solvers.program import Program
from pyomo_fuzzyrandom.solvers.region import Array

# A reduced cost is rounding error below this share of its terms,
_CANCELLATION = 1e-9
# or if an error of this share of the largest price, in each price, would explain it.
_PRICE_NOISE = 1e-12


def dual_bound(program: Program, own: Array, regions: Array, x: Array) -> float:
    """Bound the objective by prices on the program's ``own`` rows and the region's.

    Where a reduced cost is rounding error, the variable counts at its value in ``x``.
    """
    costs = np.concatenate([program.cost, program.extra_cost])
    return float(_terms(program, costs, own, regions, x).sum())


def proves_infeasibility(program: Program, own: Array, regions: Array) -> bool:
    """Return whether the prices bound the objective 0 below 0 (Farkas's lemma)."""
    costs = np.zeros(program.region.size + len(program.extra_cost))
    terms = _terms(program, costs, own, regions, np.zeros(program.region.size))
    return bool(terms.sum() < -1e-13 * np.abs(terms).sum())


def _terms(
    program: Program, costs: Array, own: Array, regions: Array, x: Array
) -> Array:
    region = program.region
    own_sides = np.array([np.full(len(own), -np.inf), program.limits])
    sides = np.hstack([own_sides, region.sides])
    prices = np.concatenate([own, regions])
    row_scale = np.concatenate([np.ones(len(own)), region.row_scale])
    pressed = np.where(prices > 0, sides[1], sides[0])
    noise = _PRICE_NOISE * np.abs(prices * row_scale).max(initial=0.0) / row_scale
    prices = np.where(np.isfinite(pressed), prices, 0.0)

    priced = np.flatnonzero(prices)
    own_priced = priced[priced < len(own)]
    rows, extra_rows = program.rows[own_priced], program.extra_rows[own_priced]
    matrix = region.matrix[priced[len(own_priced) :] - len(own)]
    y, region_y = np.split(prices[priced], [len(own_priced)])
    reduced = costs - np.concatenate([y @ rows + region_y @ matrix, y @ extra_rows])
    errors = (_CANCELLATION * np.abs(prices) + noise)[priced]
    e, region_e = np.split(errors, [len(own_priced)])
    explained = np.concatenate(
        [e @ np.abs(rows) + region_e @ abs(matrix), e @ abs(extra_rows)]
    )

    is_noise = np.abs(reduced) <= explained
    point = np.concatenate([x, np.zeros(len(program.extra_cost))])
    lower = np.concatenate([program.lower, program.extra_lower])
    upper = np.concatenate([program.upper, program.extra_upper])
    ends = np.where(is_noise, point, np.where(reduced > 0, upper, lower))
    if (ends[: region.size] != x).any():
        ends[: region.size] = np.clip(ends[: region.size], *region.implied)
    return np.concatenate([prices[priced] * pressed[priced], reduced * ends])
