"""The working set of a dense LP: the rows and columns that HiGHS is given.

An optimum of a dense problem has few nonzero variables and few active rows. The other
variables are fixed at their feasible value nearest zero, and enter the set when their
reduced cost is attractive (sifting). The other rows enter when they are violated. All
values here are scaled.
"""

from __future__ import annotations

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.solvers.regions.region import Region

TOLERANCE = 1e-9
_BATCH = 10  # the fewest that join at a time
_IDLE_SOLVES = 20  # after this many solves without use, a member may leave


class WorkingSet:
    """The ``columns`` and ``rows`` of a region that HiGHS holds, in its order."""

    def __init__(self, region: Region, dense: bool) -> None:
        count, size = region.matrix.shape
        self.partial = dense and size > 4 * _BATCH
        self.columns = np.arange(0 if self.partial else size)
        self.rows = np.arange(0 if self.partial else count)
        self.solves = 0
        self._rest = np.clip(0.0, region.lower, region.upper) / region.units
        self._column_used, self._row_used = np.zeros(size), np.zeros(count)

    def resting(self) -> Array:
        """Return the values of the variables outside, with 0 for those inside."""
        resting = self._rest.copy()
        resting[self.columns] = 0.0
        return resting

    def needed(self, box: Array, start: Array | None) -> Array:
        """Return the columns outside that must enter for the bounds ``box`` or a start."""
        needed = (self._rest < box[0]) | (self._rest > box[1])
        if start is not None:
            needed |= start != self._rest
        needed[self.columns] = False
        return np.flatnonzero(needed)

    def wanted(self, x: Array, violations: Array, gains: Array) -> tuple[Array, Array]:
        """Return the most violated rows and the most attractive columns outside."""
        self._column_used[x != self._rest] = self.solves
        self._row_used[violations > -1e-7] = self.solves
        return _largest(violations, self.rows), _largest(gains, self.columns)

    def next_rows(self) -> Array:
        """Return about as many rows from outside as there are inside."""
        return _next(self.rows, len(self._row_used))

    def next_columns(self) -> Array:
        """Return about as many columns from outside as there are inside."""
        return _next(self.columns, len(self._column_used))

    def add(self, rows: Array | None = None, columns: Array | None = None) -> None:
        """Add rows or columns to the set."""
        if rows is not None:
            self.rows = np.concatenate([self.rows, rows])
            self._row_used[rows] = self.solves
        if columns is not None:
            self.columns = np.concatenate([self.columns, columns])
            self._column_used[columns] = self.solves

    def prune(self, slack_rows: Array, nonbasic_columns: Array) -> tuple[Array, Array]:
        """Drop the given candidates that have long been unused; return their positions."""
        long_ago = self.solves - _IDLE_SOLVES
        rows = slack_rows & (self._row_used[self.rows] < long_ago)
        columns = nonbasic_columns & (self._column_used[self.columns] < long_ago)
        self.rows, self.columns = self.rows[~rows], self.columns[~columns]
        return np.flatnonzero(rows), np.flatnonzero(columns)


def _largest(amounts: Array, inside: Array) -> Array:
    amounts[inside] = 0.0
    candidates = np.flatnonzero(amounts > TOLERANCE)
    order = np.argsort(-amounts[candidates], kind="stable")
    return candidates[order[: max(_BATCH, len(inside) // 4)]]


def _next(inside: Array, count: int) -> Array:
    return np.setdiff1d(np.arange(count), inside)[: max(_BATCH, len(inside))]
