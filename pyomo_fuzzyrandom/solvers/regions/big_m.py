"""Recognise a region's big-M rows as `Indicators`, and tighten each M.

It does not matter who wrote a row: the user, a chance constraint, a special ordered set
or the split of a factor by its sign.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.affine import Affine, Array, box_minima, scaled_rows
from pyomo_fuzzyrandom.solvers.regions.indicators import Indicators
from pyomo_fuzzyrandom.solvers.regions.region import Region
from pyomo_fuzzyrandom.solvers.regions.scaling import implied_bounds

# A binary's coefficient is an M if it is this many times the row's other coefficients,
# or this many times the limit that it switches on.
_BIG = 2.0**10
_ROOM = 2.0  # a tightened M is this multiple of what is needed, so that it never binds
_TOLERANCE, _ROUNDING = 1e-6, 1e-15


def with_indicators(
    region: Region, exact_side: Callable[[int, int], float | None] | None = None
) -> Region:
    """Return the region with its big-M rows as indicator constraints.

    ``exact_side`` takes a row and its binary, and returns the row's limit when the
    binary is 1, if it knows that more precisely than a subtraction of M gives it.
    """
    if (found := _big_m_rows(region)) is None:
        return region
    limits = found.limits.copy()
    for i, entry in enumerate(found.big_m.indptr[:-1].tolist()):
        if exact_side and found.big_m.data[entry] > 0:
            side = exact_side(int(found.rows[i]), int(found.big_m.indices[entry]))
            limits[i] = limits[i] if side is None else found.signs[i] * side
    matrix = region.matrix - found.entries(region.matrix.shape)
    matrix.eliminate_zeros()
    indicators = replace(found, limits=limits).joined(region.indicators)
    return replace(region, matrix=matrix).switched_by(indicators)


def with_small_coefficients(region: Region) -> Region:
    """Lower the big Ms of inequalities that have only integer variables, as in  5 <= M z.

    Such a row is exceeded by at most some amount, and a larger coefficient can be cut down
    to that without changing which integer points satisfy it.
    """
    if not region.integer.any():
        return region
    has_lower, has_upper = np.isfinite(region.sides)
    signs = np.where(has_upper, 1.0, -1.0)
    entries = scaled_rows(region.matrix, signs).tocoo()
    rows, columns, values = entries.row, entries.col, entries.data

    def totals(amounts: Array) -> Array:
        return np.bincount(rows, amounts, len(signs))

    is_count = (region.integer & (region.lower >= 0))[columns]
    is_fit = is_count & ((values < 0) | (region.upper[columns] <= 1))
    highest = totals(np.maximum(values, 0.0))
    excess = highest - np.where(has_upper, region.row_upper, -region.row_lower)
    # A smaller excess is the rounding error of a fixed variable, or of the M itself.
    applies = (excess > _TOLERANCE + _ROUNDING * highest) & (has_lower != has_upper)
    applies &= totals(~is_fit) == 0
    is_big = applies[rows] & (np.abs(values) >= _BIG * excess[rows])
    if not is_big.any():
        return region
    values = np.where(is_big, np.sign(values) * excess[rows], values)
    limits = signs * (totals(np.maximum(values, 0.0)) - excess)
    is_changed = totals(is_big) > 0
    return replace(
        region,
        matrix=sparse.csr_array((values * signs[rows], (rows, columns)), entries.shape),
        row_lower=np.where(is_changed & has_lower, limits, region.row_lower),
        row_upper=np.where(is_changed & has_upper, limits, region.row_upper),
        scale=np.empty(0),
    )


def tightened(region: Region, box: Array) -> Region:
    """Lower each M to what its row can need, given bounds that hold for every plan."""
    if (indicators := region.indicators) is None:
        return region
    box = implied_bounds(region.matrix, region.sides, box, safe=True)
    box = _probed(region, indicators, box)
    box = implied_bounds(region.matrix, region.sides, box, safe=True)
    highest = -box_minima(box, -region.indicator_excess)
    most = _ROOM * np.maximum(highest, 0.0)[indicators.owners]
    return region.switched_by(
        indicators.with_big_m(np.clip(indicators.big_m.data, -most, most))
    )


def _big_m_rows(region: Region) -> Indicators | None:
    """Return the inequalities in which binaries have far the largest coefficient."""
    is_binary = region.integer & (region.lower >= 0) & (region.upper <= 1)
    if not is_binary.any():
        return None
    has_lower, has_upper = np.isfinite(region.sides)
    signs = np.where(has_upper, 1.0, -1.0)
    entries = scaled_rows(region.matrix, signs).tocoo()
    rows, sizes, binary = entries.row, np.abs(entries.data), is_binary[entries.col]

    def largest(chosen: Array) -> Array:
        maxima = np.zeros(len(signs))
        np.maximum.at(maxima, rows[chosen], sizes[chosen])
        return maxima

    big_m = largest(binary)
    is_switch = binary & (sizes == big_m[rows])
    switches = np.bincount(rows, is_switch, len(signs))
    on_at_1 = np.bincount(rows, is_switch & (entries.data > 0), len(signs))
    sides = np.where(has_upper, region.row_upper, -region.row_lower)
    limits = sides - on_at_1 * big_m
    dwarfs_terms = big_m >= _BIG * largest(~is_switch)
    dwarfs_limit = (limits != 0) & (big_m >= _BIG * np.abs(limits))
    dwarfs_limit &= big_m >= _BIG * largest(binary & ~is_switch)
    chosen = (has_lower != has_upper) & (dwarfs_terms | dwarfs_limit)
    # Several binaries that are on at 1 share a budget, and switch nothing.
    chosen &= (largest(~binary) > 0) & ((switches == 1) | (on_at_1 == 0))
    if region.indicators:
        chosen[region.indicators.rows] = False
    if not chosen.any():
        return None
    cells = rows[is_switch], entries.col[is_switch]
    matrix = sparse.csr_array((entries.data[is_switch], cells), entries.shape)
    places = np.flatnonzero(chosen)
    return Indicators(places, signs[places], limits[places], matrix[places])


def _probed(region: Region, indicators: Indicators, box: Array) -> Array:
    """Tighten bounds by the rows which require that enough binaries are 1.

    Given such a row  w z >= q, take the bound that each z = 1 implies for a variable,
    the tightest first. Once their weights exceed the total less q, one of those
    binaries is 1, so the last of the bounds holds (Qiu, Ahmed, Dey and Wolsey, 2014).
    """
    import pandas as pd

    covers = _covering_rows(region)
    weights = sparse.coo_array(covers.matrix)
    table = pd.DataFrame(
        {"cover": weights.row, "binary": weights.col, "weight": weights.data}
    ).merge(pd.DataFrame(_implications(region, indicators, box)))
    table = table.sort_values("end").drop_duplicates(["cover", "binary", "target"])
    taken = table.groupby(["cover", "target"])["weight"].cumsum()
    spare = covers(np.ones(region.size)) + 1e-12 * covers.matrix.sum(axis=1)
    valid = table[taken > spare[table["cover"]]]
    ends = (box * [[-1.0], [1.0]]).ravel()
    np.minimum.at(ends, valid["target"].to_numpy(), valid["end"].to_numpy())
    return ends.reshape(2, -1) * [[-1.0], [1.0]]


def _covering_rows(region: Region) -> Affine:
    """Return  w z - q  for each distinct row  w z >= q > 0  with binary z and w > 0."""
    is_other = ~(region.integer & (region.lower >= 0) & (region.upper <= 1))
    rows = Affine.stack(
        [
            Affine(region.matrix, -region.row_lower),
            Affine(-region.matrix, region.row_upper),
        ]
    )
    unfit = abs(rows.matrix) @ is_other + (rows.matrix < 0).sum(axis=1)
    covers = rows[np.flatnonzero((rows.constant < 0) & (unfit == 0))]
    distinct = {key: i for i, key in enumerate(covers.fingerprints())}
    return covers[np.array(list(distinct.values()), dtype=int)]


def _implications(
    region: Region, indicators: Indicators, box: Array
) -> dict[str, Array]:
    """Return the bounds that each row implies when its binary is 1.

    A *target* is a place among the negated lower bounds followed by the upper bounds.
    """
    big_m, excess = indicators.big_m, region.indicator_excess
    on_at_1 = np.flatnonzero(big_m.data > 0)  # each is the only binary of its row
    excess = excess[indicators.owners[on_at_1]]
    matrix = excess.matrix
    # With a column for each entry, no row passes its bounds on to another.
    apart = sparse.csr_array(
        (matrix.data, np.arange(matrix.nnz), matrix.indptr), (len(excess), matrix.nnz)
    )
    sides = np.array([np.full(len(excess), -np.inf), -excess.constant])
    lower, upper = implied_bounds(apart, sides, box[:, matrix.indices], safe=True)
    return {
        "binary": np.repeat(big_m.indices[on_at_1], np.diff(matrix.indptr)),
        "target": matrix.indices + region.size * (matrix.data > 0),
        "end": np.where(matrix.data > 0, upper, -lower),
    }
