"""Parts of a region side by side, each with its own copies of the variables."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.affine import Affine, Array, Matrix, row_numbers
from pyomo_fuzzyrandom.solvers.regions.indicators import Indicators
from pyomo_fuzzyrandom.solvers.regions.region import Region


class Blocks:
    """A block-diagonal region. ``rows`` and ``columns`` mark those of each block.

    Attributes
    ----------
    region : Region
    originals, original_rows : numpy.ndarray
        For each copy of a variable or a row, its place in the whole region.
    block_of_column, block_of_row : numpy.ndarray
    """

    def __init__(
        self, whole: Region, rows: sparse.csr_array, columns: sparse.csr_array
    ) -> None:
        columns.sort_indices()
        self.originals, self.original_rows = columns.indices, rows.indices
        self.block_of_column = row_numbers(columns)
        self.block_of_row = row_numbers(rows)
        self._width = whole.size
        self._keys = self.block_of_column * whole.size + columns.indices
        self.region = Region(
            self._on_copies(whole.matrix[rows.indices], self.block_of_row),
            row_lower=whole.row_lower[rows.indices],
            row_upper=whole.row_upper[rows.indices],
            lower=whole.lower[columns.indices],
            upper=whole.upper[columns.indices],
            integer=whole.integer[columns.indices],
            scale=whole.scale[columns.indices],
            wide=whole.wide[columns.indices],
            indicators=self._indicators(whole.indicators),
        )

    def on_copies(self, functions: Affine) -> Affine:
        """Return the first function in the first block's copies, and so on."""
        blocks = np.arange(len(functions))
        return Affine(self._on_copies(functions.matrix, blocks), functions.constant)

    def _on_copies(self, matrix: Matrix, blocks: Array) -> sparse.csr_array:
        matrix = sparse.csr_array(matrix, copy=True)
        matrix.eliminate_zeros()
        wanted = blocks[row_numbers(matrix)] * self._width + matrix.indices
        entries = matrix.data, np.searchsorted(self._keys, wanted), matrix.indptr
        return sparse.csr_array(entries, (len(blocks), len(self._keys)))

    def _indicators(self, whole: Indicators | None) -> Indicators | None:
        if whole is None:
            return None
        rows = np.flatnonzero(np.isin(self.original_rows, whole.rows))
        if not len(rows):
            return None
        order = np.argsort(whole.rows)
        own = order[np.searchsorted(whole.rows, self.original_rows[rows], sorter=order)]
        big_m = self._on_copies(whole.big_m[own], self.block_of_row[rows])
        return Indicators(rows, whole.signs[own], whole.limits[own], big_m)
