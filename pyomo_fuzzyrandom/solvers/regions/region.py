"""A feasible region as sparse arrays, with scale factors for its rows and columns."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.affine import Affine, Array, Matrix, row_numbers
from pyomo_fuzzyrandom.solvers.regions.indicators import Indicators
from pyomo_fuzzyrandom.solvers.regions.scaling import (
    connected_groups,
    implied_bounds,
    power_of_two,
    typical_sizes,
)

# An integer of this size is too large for HiGHS to branch on, and is treated as
# continuous.
WIDE = 2.0**20
_WIDE_BIG_M = 2.0**20  # in typical sizes of its row; no solver is trusted beyond it
_NONE = np.empty(0)
SMALL_ARRAY = 10_000  # cells, up to which NumPy beats SciPy's sparse matrices


@dataclass(frozen=True, eq=False)
class Region:
    """``row_lower <= matrix @ x <= row_upper`` and ``lower <= x <= upper``.

    ``scale`` is a typical size of each variable and ``row_scale`` of each row's
    terms. Solvers work in those units, since their tolerances are absolute. ``wide``
    marks the integers that take values in the millions.

    A row among the ``indicators`` has the loosest limit that its binaries allow, so a
    solver that ignores them solves a relaxation.
    """

    matrix: sparse.csr_array
    row_lower: Array
    row_upper: Array
    lower: Array
    upper: Array
    integer: Array
    scale: Array = field(default_factory=lambda: np.empty(0))
    wide: Array = field(default_factory=lambda: np.empty(0, dtype=bool))
    indicators: Indicators | None = None

    def __post_init__(self) -> None:
        # SciPy sorts a matrix in place at will, and `scaled_matrix` shares its indices.
        self.matrix.sum_duplicates()
        if len(self.wide) != self.size:
            object.__setattr__(self, "wide", np.zeros(self.size, dtype=bool))
        if len(self.scale) != self.size:
            sides = self.sides
            if indicators := self.indicators:
                # An M says something about a size only if its row has no other limit.
                release = indicators.release(*self.bounds) * (indicators.limits == 0)
                sides = indicators.placed(sides, release)
            sizes = typical_sizes(self.matrix, sides, self.bounds, self.groups)
            object.__setattr__(self, "scale", self._within_extent(sizes))

    @property
    def size(self) -> int:
        """The number of variables."""
        return len(self.lower)

    @property
    def sides(self) -> Array:
        """The rows' lower and upper limits."""
        return np.array([self.row_lower, self.row_upper])

    @property
    def bounds(self) -> Array:
        """The variables' lower and upper bounds."""
        return np.array([self.lower, self.upper])

    @cached_property
    def groups(self) -> Array:
        """For each variable, its connected component in the constraint matrix."""
        return connected_groups(self.matrix)

    @cached_property
    def extent(self) -> Array:
        """An estimate of the largest absolute value that each variable can take."""
        ends = implied_bounds(self.matrix, self.sides, self.bounds, safe=False)
        return np.abs(ends).max(axis=0)

    @cached_property
    def implied(self) -> Array:
        """Lower and upper bounds that follow from the rows."""
        return implied_bounds(self.matrix, self.sides, self.bounds, safe=True)

    @cached_property
    def branched(self) -> Array:
        """The integers that a solver branches on. The wide ones are rounded later."""
        return self.integer & ~self.wide

    @cached_property
    def units(self) -> Array:
        """The scale that solvers use: ``scale``, but 1 for the `branched` integers."""
        return np.where(self.branched, 1.0, self.scale)

    @cached_property
    def row_scale(self) -> Array:
        """The geometric mean of each row's terms, at typical sizes."""
        matrix = self.matrix
        counts = np.diff(matrix.indptr)
        logs = np.log2(np.abs(matrix.data) * self.units[matrix.indices])
        totals = np.bincount(row_numbers(matrix), logs, len(counts))
        return 2.0 ** np.round(totals / np.maximum(counts, 1))

    @cached_property
    def scaled_matrix(self) -> sparse.csr_array:
        """The matrix with its rows and columns scaled."""
        matrix = self.matrix
        row_scales = np.repeat(self.row_scale, np.diff(matrix.indptr))
        factors = self.units[matrix.indices] / row_scales
        return sparse.csr_array(
            (matrix.data * factors, matrix.indices, matrix.indptr), shape=matrix.shape
        )

    @cached_property
    def scaled_array(self) -> Array:
        """A dense `scaled_matrix`, for a matrix that is small or dense anyway."""
        return self.scaled_matrix.toarray()

    @cached_property
    def scaled_sides(self) -> Array:
        """The scaled lower and upper limits of the rows."""
        return self.sides / self.row_scale

    @cached_property
    def box(self) -> Array:
        """The bounds, tightened by the rows that have one variable."""
        rows = np.flatnonzero(np.diff(self.matrix.indptr) == 1)
        cells = self.matrix.indptr[rows]
        ends = (
            np.array([self.row_lower[rows], self.row_upper[rows]])
            / self.matrix.data[cells]
        )
        lower, upper = self.lower.copy(), self.upper.copy()
        np.maximum.at(lower, self.matrix.indices[cells], ends.min(axis=0))
        np.minimum.at(upper, self.matrix.indices[cells], ends.max(axis=0))
        return np.array([lower, upper])

    @cached_property
    def transposed(self) -> tuple[Matrix, Matrix]:
        """The transposes of the matrix and of its absolute values."""
        return self.matrix.T, self._magnitudes.T

    @cached_property
    def _magnitudes(self) -> sparse.csr_array:
        matrix = self.matrix
        entries = np.abs(matrix.data), matrix.indices, matrix.indptr
        return sparse.csr_array(entries, shape=matrix.shape)

    def size_of(self, function: Affine) -> float:
        """Return a scale factor for an affine function, or 1 if it is constant.

        It is the geometric mean of the smallest and the largest scaled coefficient, but
        at least 1e-5 of the largest. Dividing by the largest would let a penalty push
        the real costs below the tolerances.
        """
        terms = np.abs(function.gradient * self.units)
        if not terms.any():
            return 1.0
        most = terms.max()
        least = terms[terms > 1e-13 * most].min()  # below that it is cancellation
        return float(max(np.sqrt(least * most), most / 1e5))

    def relaxed(self, at: Array | None = None) -> Region:
        """Return a continuous region: the integers are free, or fixed as in ``at``."""
        region = self
        if at is not None:
            region = self.with_binaries(self.integer, at[self.integer])
        none = np.zeros(self.size, dtype=bool)
        return region.big_m_form._with(integer=none, wide=none, scale=self.units)

    def with_binaries(self, columns: Array, values: Array | float) -> Region:
        """Return the region with some of its integer variables fixed."""
        lower, upper = bounds = self.bounds
        bounds[:, columns] = values
        return self.within(lower, upper)

    def within(self, lower: Array, upper: Array) -> Region:
        """Return the region with tighter bounds."""
        return self._with(lower=lower, upper=upper, **self._released(lower, upper))

    def loosened(self, amounts: Array) -> Region:
        """Return the region with each row's limits moved outwards by its amount."""
        lower, upper = self.row_lower - amounts, self.row_upper + amounts
        if indicators := self.indicators:
            limits = indicators.limits + amounts[indicators.rows]
            indicators = replace(indicators, limits=limits)
        return replace(self, row_lower=lower, row_upper=upper, indicators=indicators)

    def switched_by(self, indicators: Indicators) -> Region:
        """Return the region with other indicator constraints."""
        lower, upper = indicators.placed(self.sides, indicators.release(*self.bounds))
        return replace(self, row_lower=lower, row_upper=upper, indicators=indicators)

    @cached_property
    def indicator_excess(self) -> Affine:
        """By how much a plan exceeds each indicator constraint's limit."""
        assert self.indicators
        rows = Affine.linear(self.matrix[self.indicators.rows])
        return self.indicators.signs * rows - self.indicators.limits

    @cached_property
    def indicator_sizes(self) -> Array:
        """A typical size of each indicator constraint: of its terms, or of its limit."""
        excess = self.indicator_excess
        return np.maximum(abs(excess.matrix) @ self.units, np.abs(excess.constant))

    @cached_property
    def wide_rows(self) -> Array:
        """Which indicator constraints have a free binary whose M no solver can handle."""
        if not (indicators := self.indicators):
            return np.zeros(0, dtype=bool)
        largest = (abs(indicators.big_m) * (self.lower < self.upper)).max(axis=1)
        return largest.toarray().ravel() > _WIDE_BIG_M * self.indicator_sizes

    @cached_property
    def big_m_form(self) -> Region:
        """A relaxation without indicators: they are big-M rows, except the wide ones."""
        return self.with_big_m_rows(cap=None)

    def with_big_m_rows(self, cap: float | None) -> Region:
        """Return the region with big-M rows in place of its indicator constraints.

        In the `wide_rows`, M is at most ``cap`` times the row's size. With ``None``,
        those rows keep their loosest limits instead.
        """
        if not (indicators := self.indicators):
            return self
        owners, big_m = indicators.owners, indicators.big_m
        is_wide = self.wide_rows[owners]
        is_written = (self.lower < self.upper)[big_m.indices]
        if cap is None:
            is_written &= ~is_wide
        else:
            most = np.where(is_wide, cap * self.indicator_sizes[owners], np.inf)
            indicators = indicators.with_big_m(np.clip(big_m.data, -most, most))
        written = indicators.with_big_m(indicators.big_m.data * is_written)
        # A written binary that is on at 0 now brings its M along by itself.
        release = indicators.with_big_m(
            np.where(is_written & (big_m.data < 0), 0.0, indicators.big_m.data)
        ).release(*self.bounds)
        row_lower, row_upper = indicators.placed(self.sides, release)
        matrix = self.matrix + written.entries(self.matrix.shape)
        matrix.eliminate_zeros()
        return replace(
            self,
            matrix=matrix,
            row_lower=row_lower,
            row_upper=row_upper,
            indicators=None,
        )

    def recession_cone(self) -> Region:
        """Return the recession cone, with each scaled variable limited to [-1, 1]."""
        sides = np.where(np.isfinite(self.sides), 0.0, self.sides)
        lower, upper = np.isinf(self.implied) * [[-1.0], [1.0]] * self.units
        none = np.zeros(self.size, dtype=bool)
        return Region(self.matrix, sides[0], sides[1], lower, upper, none, self.units)

    def extended(
        self,
        rows: sparse.csr_array,
        *,
        row_lower: Array,
        row_upper: Array,
        upper: Array = _NONE,
        integer: Array = _NONE > 0,
        scale: Array = _NONE,
    ) -> Region:
        """Return the region with more rows, and perhaps more variables, each at least 0."""
        matrix = self.matrix.copy()
        matrix.resize(matrix.shape[0], rows.shape[1])
        matrix = sparse.vstack([matrix, rows], "csr")
        matrix.eliminate_zeros()
        return Region(
            matrix,
            np.concatenate([self.row_lower, row_lower]),
            np.concatenate([self.row_upper, row_upper]),
            np.concatenate([self.lower, np.zeros(len(upper))]),
            np.concatenate([self.upper, upper]),
            np.concatenate([self.integer, integer]),
            np.concatenate([self.scale, power_of_two(scale)]),
            indicators=self.indicators and self.indicators.widened(rows.shape[1]),
        )

    def rescaled(self, sizes: Array, wide: Array | None = None) -> Region:
        """Return the region with the scales ``sizes``, capped by each variable's extent."""
        scale = self._within_extent(sizes)
        wide = self.wide if wide is None else wide
        if (scale == self.scale).all() and (wide == self.wide).all():
            return self
        return self._with(scale=scale, wide=wide)

    def _within_extent(self, sizes: Array) -> Array:
        return power_of_two(
            np.where(self.extent > 0, np.minimum(sizes, self.extent), sizes)
        )

    def _with(self, **changes: Any) -> Region:
        """Return a copy with the same rows, which keeps what was derived from them."""
        copy = replace(self, **changes)
        for name in vars(self).keys() & {"groups", "extent", "implied", "_magnitudes"}:
            vars(copy)[name] = vars(self)[name]
        return copy

    def _released(self, lower: Array, upper: Array) -> dict[str, Array]:
        """Return the rows' limits, given bounds on the binaries of the indicators."""
        sides = self.sides
        if self.indicators:
            sides = self.indicators.placed(sides, self.indicators.release(lower, upper))
        return {"row_lower": sides[0], "row_upper": sides[1]}

    def _excess(self, x: Array) -> Array:
        """Return by how much each row is beyond its limits, with the binaries rounded."""
        activity, (lower, upper) = self.matrix @ x, (self.row_lower, self.row_upper)
        if self.indicators:
            lower, upper = self._released(np.round(x), np.round(x)).values()
        return np.maximum(lower - activity, activity - upper)

    def tidy(self, x: Array) -> Array:
        """Remove a solver's noise: round the integers and respect the bounds."""
        rounded = np.where(self.integer, np.round(x), x)
        return np.clip(rounded, self.lower, self.upper) + 0.0

    def row_violations(self, x: Array, noise: float = 1e-2) -> Array:
        """Return each row's violation, relative to the size of its terms.

        The share ``noise`` of the row's scale is added to that size, so that rounding
        error does not count in a row whose terms are all zero.
        """
        excess = self._excess(x)
        if not (excess > 0).any():
            return np.zeros(len(excess))
        sizes = self._magnitudes @ np.abs(x) + noise * self.row_scale
        return np.maximum(excess, 0.0) / sizes

    def gross_violations(self, x: Array) -> Array:
        """Return each row's violation relative to the largest value in ``x``.

        Unlike `row_violations`, this does not depend on the scales.
        """
        excess = self._excess(x)
        sizes = self._magnitudes @ np.full(self.size, np.abs(x).max(initial=1.0))
        return np.maximum(excess, 0.0) / np.where(sizes > 0, sizes, 1.0)

    def column_violations(self, x: Array) -> Array:
        """Return by how much each variable is outside its bounds or domain."""
        outside = np.maximum(self.lower - x, x - self.upper) / self.units
        return np.maximum(outside, np.where(self.integer, np.abs(x - np.round(x)), 0.0))
