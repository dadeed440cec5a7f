"""Estimate how large each variable is, so that solvers can work free of units.

Too small a unit hides a variable's cost below the tolerances, and too large a one
hides the variable itself. Models mislead both ways, with ``x >= 1e-8`` and with
``x <= 1e9``. So two estimates are made, from the right-hand sides and from the reach
that the constraints allow, and the size between them that is nearest to 1 is taken.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Array = NDArray[Any]
_ROUNDS = 8
_NOISE = 1e-11  # a smaller size is taken for rounding noise, as in 0.1 + 0.2 - 0.3


def power_of_two(sizes: Array) -> Array:
    """Round to powers of two, by which scaling adds no rounding error."""
    return 2.0 ** np.round(np.log2(sizes))


def typical_sizes(matrix: sparse.csr_array, sides: Array, bounds: Array) -> Array:
    """Return a size for each variable, or ``inf`` if nothing suggests one."""
    entries = matrix.tocoo()
    reach = np.abs(_implied_bounds(entries, sides, bounds)).max(axis=0)
    reach[reach < _NOISE] = np.inf
    suggested = _from_sides(entries, sides, reach)
    # With a reach alone, allow for its being a loose stand-in for infinity.
    alone = np.where(reach < np.inf, np.minimum(np.sqrt(reach), 1e4), np.inf)
    low = np.minimum(np.where(suggested < np.inf, suggested, alone), reach)
    return power_of_two(np.clip(1.0, low, np.where(reach < np.inf, reach, 1e3 * low)))


def _implied_bounds(entries: sparse.coo_array, sides: Array, bounds: Array) -> Array:
    """Tighten the bounds along the rows, roughly."""
    bounds = np.where(np.abs(bounds) < 1e15, bounds, np.copysign(np.inf, bounds))
    for _ in range(_ROUNDS):
        before = np.abs(bounds).max(axis=0)
        for direction, limits in ((1, sides[1]), (-1, -sides[0])):
            used = np.isfinite(limits)[entries.row]
            rows, columns = entries.row[used], entries.col[used]
            weights = direction * entries.data[used]
            least = weights * np.where(
                weights > 0, bounds[0, columns], bounds[1, columns]
            )
            endless = np.isinf(least)
            least[endless] = 0.0
            others = np.bincount(rows, least, len(limits))[rows] - least
            ends = (limits[rows] - others) / weights
            known = np.bincount(rows, endless, len(limits))[rows] == endless
            caps, floors = known & (weights > 0), known & (weights < 0)
            np.minimum.at(bounds[1], columns[caps], ends[caps])
            np.maximum.at(bounds[0], columns[floors], ends[floors])
        if (np.abs(bounds).max(axis=0) >= before / 2).all():
            break
    return bounds


def _from_sides(entries: sparse.coo_array, sides: Array, reach: Array) -> Array:
    """Return the median amount that would fill a row, passed on along balance rows."""
    rows, columns, weights = entries.row, entries.col, np.abs(entries.data)
    limits = np.where(np.isfinite(sides), np.abs(sides), 0.0).max(axis=0)
    sizes = _medians(columns, limits[rows] / weights, len(reach))
    sizes = np.where(sizes < np.inf, np.minimum(sizes, reach), np.inf)
    for _ in range(_ROUNDS):
        if np.isfinite(sizes).all():
            break
        terms = _medians(rows, weights * sizes[columns], len(limits))
        sizes = np.where(
            sizes < np.inf, sizes, _medians(columns, terms[rows] / weights, len(reach))
        )
    return sizes


def _medians(groups: Array, values: Array, count: int) -> Array:
    known = (values > _NOISE) & (values < np.inf)
    groups, exponents = groups[known], np.round(np.log2(values[known])).astype(np.int64)
    # One sort of packed integers is several times faster than a lexsort.
    packed = np.sort(groups.astype(np.int64) * 4096 + exponents + 2048)
    sizes = np.bincount(groups, minlength=count)
    middle = (np.cumsum(sizes) - sizes + (sizes - 1) // 2)[sizes > 0]
    medians = np.full(count, np.inf)
    medians[sizes > 0] = 2.0 ** (packed[middle] % 4096 - 2048)
    return medians
