"""Indicator constraints: rows that binary variables switch on, kept apart from their M.

In a big-M row, a binary that a solver leaves 1e-6 away from its value relaxes the row
by 1e-6 M, and the row's own limit is lost among the digits of M. So a `Region` holds
only the rest of such a row, and these arrays say when it applies:

    sign * (row @ x) <= limit + release,    release = sum of M over the binaries that are off
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.affine import Array, row_numbers


@dataclass(frozen=True, eq=False)
class Indicators:
    """The indicator constraints of a region.

    Attributes
    ----------
    rows : numpy.ndarray
        Their places among the region's rows.
    signs, limits : numpy.ndarray
        The sign is 1 for a row with an upper limit, and -1 for one with a lower limit.
    big_m : scipy.sparse.csr_array
        A row for each constraint, with an entry for each of its binaries. The entry is
        M if the binary is on at 1, and -M if it is on at 0.
    """

    rows: Array
    signs: Array
    limits: Array
    big_m: sparse.csr_array

    @property
    def owners(self) -> Array:
        """For each stored entry of ``big_m``, the index of its constraint."""
        return row_numbers(self.big_m)

    def release(self, lower: Array, upper: Array) -> Array:
        """Return the most by which binaries within these bounds relax each row."""
        big_m, binaries = self.big_m.data, self.big_m.indices
        amounts = np.where(big_m > 0, 1 - lower[binaries], -upper[binaries]) * big_m
        return np.bincount(self.owners, amounts, len(self.rows))

    def placed(self, sides: Array, release: Array | float) -> Array:
        """Return a region's ``sides`` with these rows relaxed by ``release``."""
        sides = sides.copy()
        sides[1 * (self.signs > 0), self.rows] = self.signs * (self.limits + release)
        return sides

    def with_big_m(self, values: Array) -> Indicators:
        """Return the constraints with other values for the entries of ``big_m``."""
        cells = self.big_m.indices.copy(), self.big_m.indptr.copy()
        return replace(self, big_m=sparse.csr_array((values, *cells), self.big_m.shape))

    def widened(self, size: int) -> Indicators:
        """Return the constraints for a region that has grown to ``size`` variables."""
        big_m = self.big_m.copy()
        big_m.resize(len(self.rows), size)
        return replace(self, big_m=big_m)

    def joined(self, other: Indicators | None) -> Indicators:
        """Return these constraints together with others of the same region."""
        if other is None:
            return self
        return Indicators(
            np.concatenate([self.rows, other.rows]),
            np.concatenate([self.signs, other.signs]),
            np.concatenate([self.limits, other.limits]),
            sparse.vstack([self.big_m, other.big_m], "csr"),
        )

    def entries(self, shape: tuple[int, int]) -> sparse.csr_array:
        """Return the binaries' coefficients in the big-M rows, as a region's matrix."""
        owners = self.owners
        cells = self.rows[owners], self.big_m.indices
        return sparse.csr_array((self.signs[owners] * self.big_m.data, cells), shape)
