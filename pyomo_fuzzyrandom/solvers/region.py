"""A feasible region as sparse arrays, with the scales that free it of units."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.solvers.scaling import Array, power_of_two, typical_sizes


@dataclass(frozen=True, eq=False)
class Region:
    """``row_lower <= matrix @ x <= row_upper`` and ``lower <= x <= upper``.

    ``scale`` is a typical size of each variable and ``row_scale`` of each row's
    terms. Solvers work in those units, since their tolerances are absolute. A
    variable of which the constraints give no size has the scale ``inf``.
    """

    matrix: sparse.csr_array
    row_lower: Array
    row_upper: Array
    lower: Array
    upper: Array
    integer: Array
    scale: Array = field(default_factory=lambda: np.empty(0))

    def __post_init__(self) -> None:
        # SciPy sorts a matrix in place at will, and `scaled_matrix` shares its indices.
        self.matrix.sum_duplicates()
        if len(self.scale) != len(self.lower):
            sides, bounds = [self.row_lower, self.row_upper], [self.lower, self.upper]
            sizes = typical_sizes(self.matrix, np.array(sides), np.array(bounds))
            object.__setattr__(self, "scale", np.where(self.integer, 1.0, sizes))

    @property
    def size(self) -> int:
        """The number of variables."""
        return len(self.lower)

    @cached_property
    def units(self) -> Array:
        """``scale``, with 1 where it is unknown."""
        return np.where(np.isfinite(self.scale), self.scale, 1.0)

    @cached_property
    def row_scale(self) -> Array:
        """The geometric mean of each row's terms, at typical sizes."""
        matrix = self.matrix
        counts = np.diff(matrix.indptr)
        logs = np.log2(np.abs(matrix.data) * self.units[matrix.indices])
        totals = np.bincount(
            np.repeat(np.arange(len(counts)), counts), logs, len(counts)
        )
        return 2.0 ** np.round(totals / np.maximum(counts, 1))

    @cached_property
    def scaled_matrix(self) -> sparse.csr_array:
        """The matrix in the units of the scales."""
        matrix = self.matrix
        factors = self.units[matrix.indices] / np.repeat(
            self.row_scale, np.diff(matrix.indptr)
        )
        return sparse.csr_array(
            (matrix.data * factors, matrix.indices, matrix.indptr), shape=matrix.shape
        )

    @cached_property
    def scaled_array(self) -> Array:
        """A dense `scaled_matrix`, for a matrix that is small or dense anyway."""
        return self.scaled_matrix.toarray()

    @cached_property
    def scaled_sides(self) -> Array:
        """The rows' lower and upper limits in the units of the scales."""
        return np.array([self.row_lower, self.row_upper]) / self.row_scale

    @cached_property
    def box(self) -> tuple[Array, Array]:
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
        return lower, upper

    def size_of(self, function: Array) -> float:
        """Return a middling term of an affine function at typical sizes, or 1.

        Dividing by the largest would let a penalty hide the real costs.
        """
        terms = np.abs(function[:-1] * self.units)
        if not terms.any():
            return 1.0
        most = terms.max()
        least = terms[terms > 1e-13 * most].min()  # below that it is cancellation
        return float(max(np.sqrt(least * most), most / 1e5))

    def relaxed(self, at: Array | None = None) -> Region:
        """Return a continuous region: the integers are free, or fixed as in ``at``."""
        lower, upper = self.lower, self.upper
        if at is not None:
            lower, upper = np.where(self.integer, at, [lower, upper])
        return replace(
            self, lower=lower, upper=upper, integer=np.zeros(self.size, dtype=bool)
        )

    def limited_to(self, sizes: Array) -> Region:
        """Return the region with no continuous variable's scale above ``sizes``."""
        scale = power_of_two(np.minimum(self.scale, sizes))
        scale[self.integer] = 1.0
        return self if (scale == self.scale).all() else replace(self, scale=scale)

    def tidy(self, x: Array) -> Array:
        """Remove a solver's noise: round the integers and respect the bounds."""
        return (
            np.clip(np.where(self.integer, np.round(x), x), self.lower, self.upper)
            + 0.0
        )

    def row_violations(self, x: Array) -> Array:
        """Return by how much each row is broken, relative to the size of its terms."""
        activity = self.matrix @ x
        excess = np.maximum(self.row_lower - activity, activity - self.row_upper)
        if not (excess > 0).any():
            return np.zeros(len(excess))
        sizes = abs(self.matrix) @ np.abs(x) + 1e-2 * self.row_scale
        return np.maximum(excess, 0.0) / sizes

    def column_violations(self, x: Array) -> Array:
        """Return by how much each variable is outside its bounds or domain."""
        outside = np.maximum(self.lower - x, x - self.upper) / self.units
        return np.maximum(outside, np.where(self.integer, np.abs(x - np.round(x)), 0.0))
