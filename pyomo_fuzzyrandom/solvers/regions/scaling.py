"""Estimate the size of each variable, so that results do not depend on its unit.

The matrix determines the relative scales of the variables in each connected group. That
leaves one factor for each group, which must come from the bounds and right-hand sides.
Those can mislead either way, as ``x >= 1e-8`` and ``x <= 1e12`` do. A scale that is too
large hides a variable below the tolerances, which goes unnoticed. One that is too small
shows in the first solution. So the estimate errs on the low side, and `calibration`
corrects it.
"""

from __future__ import annotations

import itertools

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator, cg

from pyomo_fuzzyrandom.affine import Array

_PROPAGATION_ROUNDS = 8
_INFINITY = 1e15  # models write larger limits for "none"
# The next four are exponents of 2.
_OUTLIER = 8  # an entry this far from balance is a penalty, a big M or noise
_DRIFT = 5  # accept this much imbalance to narrow the scales' range by as much
_ABOVE_DEMAND = 4  # a scale is at most this far above the limits that exclude 0
_BELOW_CAPS = 36  # and at most this far below the other limits, to keep them finite


def power_of_two(sizes: Array) -> Array:
    """Round to powers of two, so that scaling adds no rounding error."""
    return 2.0 ** np.round(np.log2(sizes))


def connected_groups(matrix: sparse.csr_array) -> Array:
    """Return, for each variable, the number of the group that rows connect it to."""
    count, size = matrix.shape
    starts = np.concatenate([np.zeros(size, dtype=matrix.indptr.dtype), matrix.indptr])
    graph = sparse.csr_array(
        (np.ones(matrix.nnz, dtype=np.int8), matrix.indices, starts),
        (size + count,) * 2,
    )
    labels = connected_components(graph, directed=False)[1][:size]
    return np.unique(labels, return_inverse=True)[1]


def typical_sizes(
    matrix: sparse.csr_array, sides: Array, bounds: Array, groups: Array
) -> Array:
    """Return a size for each variable; ``sides`` and ``bounds`` have the lower first."""
    rows, columns = _balanced(matrix)
    filled = np.diff(matrix.indptr) > 0
    row_groups = groups[matrix.indices[matrix.indptr[:-1][filled]]]
    lower, upper = np.hstack([sides[:, filled], bounds])
    limits = np.concatenate([lower, upper])
    owners = np.tile(np.concatenate([row_groups, groups]), 2)
    with np.errstate(divide="ignore"):
        exponents = np.concatenate([rows[filled], columns])
        sizes = np.log2(np.abs(limits)) - np.tile(exponents, 2)
    known = (limits != 0) & (np.abs(limits) < _INFINITY)
    demands = known & np.concatenate([lower > 0, upper < 0])
    caps = known & ~demands

    def quantiles(chosen: Array, share: float) -> Array:
        return group_quantiles(owners[chosen], sizes[chosen], share, groups.max() + 1)

    demand, least_cap = quantiles(demands, 0.5), quantiles(caps, 0.0)
    factor = np.fmin(least_cap, demand + _ABOVE_DEMAND)
    factor = np.fmax(factor, np.fmax(demand, quantiles(caps, 0.25) - _BELOW_CAPS))
    # With no limit at all, keep the middle of the user's own units.
    users = -group_quantiles(groups, columns, 0.5, len(factor))
    return power_of_two(
        2.0 ** (columns + np.where(np.isnan(factor), users, factor)[groups])
    )


def group_quantiles(
    groups: Array, values: Array, share: float, count: int, weights: Array | None = None
) -> Array:
    """Return each group's weighted quantile at ``share``, or NaN for an empty group."""
    weights = np.ones(len(values)) if weights is None else weights
    order = np.lexsort((values, groups))
    groups, values, weights = groups[order], values[order], weights[order]
    totals = np.bincount(groups, weights, count)
    # Each group then takes up one unit of the running sum.
    running = np.cumsum(weights / totals[groups])
    present = np.flatnonzero(totals)
    places = np.searchsorted(running, np.arange(len(present)) + share + 1e-9)
    quantiles = np.full(count, np.nan)
    quantiles[present] = values[places]
    return quantiles


def implied_bounds(
    matrix: sparse.csr_array, sides: Array, bounds: Array, *, safe: bool
) -> Array:
    """Return the bounds after a few rounds of feasibility-based bound tightening.

    With ``safe``, each bound is widened by the possible rounding error. Otherwise a
    bound within rounding error of 0 becomes 0.
    """
    entries, bounds = matrix.tocoo(), bounds.astype(float)
    for _ in range(_PROPAGATION_ROUNDS):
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
            room = (limits - np.bincount(rows, least, len(limits)))[rows] + least
            error = 1e-13 * np.bincount(rows, np.abs(least), len(limits))[rows]
            room = room + error if safe else np.where(np.abs(room) > error, room, 0.0)
            ends = room / weights
            known = np.bincount(rows, endless, len(limits))[rows] == endless
            caps, floors = known & (weights > 0), known & (weights < 0)
            np.minimum.at(bounds[1], columns[caps], ends[caps])
            np.maximum.at(bounds[0], columns[floors], ends[floors])
        if (np.abs(bounds).max(axis=0) >= before / 2).all():
            break
    return bounds


def _balanced(matrix: sparse.csr_array) -> tuple[Array, Array]:
    """Return exponents r and c with ``log2 |a_ij| + c_j - r_i`` near 0.

    That is the least-squares scaling of Curtis and Reid (1972), repeated with less
    weight on outliers.
    """
    logs, weights = np.log2(np.abs(matrix.data)), np.ones(matrix.nnz)
    for _ in range(4):
        rows, columns = _least_squares(matrix, logs, weights)
        misses = _misses(matrix, logs, rows, columns)
        if misses.max(initial=0.0) <= _OUTLIER:
            break
        weights = np.maximum(1.0, 2 * misses / _OUTLIER) ** -3.0
    return rows, columns


def _least_squares(
    pattern: sparse.csr_array, logs: Array, weights: Array
) -> tuple[Array, Array]:
    """Solve the normal equations, with the rows' exponents eliminated."""

    def filled(values: Array) -> sparse.csr_array:
        return sparse.csr_array(
            (values, pattern.indices, pattern.indptr), pattern.shape
        )

    weight, weighted_logs = filled(weights), filled(weights * logs)
    transposed, size = weight.T, pattern.shape[1]
    in_row, in_column = (np.maximum(weight.sum(axis=a), 1e-300) for a in (1, 0))
    row_means = weighted_logs.sum(axis=1) / in_row
    right_side = transposed @ row_means - weighted_logs.sum(axis=0)

    def normal(c: Array) -> Array:
        return in_column * c - transposed @ (weight @ c / in_row)

    def with_rows(columns: Array) -> tuple[Array, Array]:
        return row_means + weight @ columns / in_row, columns

    iterates, counter = [np.zeros(size)], itertools.count(1)

    def keep_some(columns: Array) -> None:
        if next(counter).bit_count() == 1:  # after 1, 2, 4, ... iterations
            iterates.append(columns.copy())

    columns, _ = cg(
        LinearOperator((size, size), normal, dtype=float),
        right_side,
        M=LinearOperator((size, size), lambda r: r / in_column, dtype=float),
        rtol=0.0,
        atol=1e-3,
        maxiter=200,
        callback=keep_some,
    )
    # Along a chain such as x[t] = 0.9 x[t - 1] + u[t], a slight gain in balance at each
    # link adds up to extreme scales. An early iterate has only corrected local
    # imbalances, so prefer it if it is nearly as balanced.
    best = _misses(pattern, logs, *with_rows(columns)) * np.sqrt(weights)
    for early in iterates:
        if np.ptp(early) < np.ptp(columns) - _DRIFT:
            misses = _misses(pattern, logs, *with_rows(early)) * np.sqrt(weights)
            if (misses - best).max() <= _DRIFT:
                return with_rows(early)
    return with_rows(columns)


def _misses(
    pattern: sparse.csr_array, logs: Array, rows: Array, columns: Array
) -> Array:
    """Return how far each entry is from balance."""
    lengths = np.diff(pattern.indptr)
    return np.abs(logs + columns[pattern.indices] - np.repeat(rows, lengths))
