"""Split a two-stage or multi-stage model into one problem for each scenario.

The model does not say which rows belong to a scenario, so that is inferred. A variable
belongs to the scenarios whose outcomes depend on it. A row takes the scenarios of those
of its variables that have the fewest, and passes them on to its variables that have
none yet. A non-anticipativity row, which ties one scenario's variable to another's,
then constrains nothing.

Leaving out a row only relaxes a scenario's problem, so a wrong assignment gives a weak
but valid bound.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.affine import Affine, Array, Matrix
from pyomo_fuzzyrandom.solvers.regions.region import Region

# The most nonzeros in all the copies. Beyond it, the rows that the most scenarios share
# are left out.
_MOST_ENTRIES = 20_000_000


class ScenarioCopies:
    """A copy of the relevant variables and rows of a region for each scenario.

    ``uses`` is a matrix of scenarios by variables that marks what each outcome depends
    on.

    Attributes
    ----------
    region : Region
        All the scenarios' problems side by side, each with copies of its variables.
    scenario_of_column : numpy.ndarray
    """

    def __init__(self, region: Region, uses: Matrix) -> None:
        uses, pattern = sparse.csr_array(uses).astype(float), abs(region.matrix).sign()
        rows = _rows_of_scenarios(pattern, uses)
        columns = sparse.csr_array(rows @ pattern + uses)
        columns.sum_duplicates()
        self._width, self._originals = region.size, columns.indices
        self.scenario_of_column = _row_numbers(columns)
        self._scenario_of_row = _row_numbers(rows)
        self._keys = self.scenario_of_column * region.size + columns.indices
        self.region = Region(
            self._on_copies(region.matrix[rows.indices], self._scenario_of_row),
            row_lower=region.row_lower[rows.indices],
            row_upper=region.row_upper[rows.indices],
            lower=region.lower[columns.indices],
            upper=region.upper[columns.indices],
            integer=region.branched[columns.indices],
            scale=region.units[columns.indices],
        )

    def separate(self, functions: Affine) -> Affine:
        """Rewrite each scenario's function in that scenario's copies of the variables."""
        matrix = sparse.csr_array(functions.matrix, copy=True)
        matrix.eliminate_zeros()
        scenarios = np.arange(len(functions))
        return Affine(self._on_copies(matrix, scenarios), functions.constant)

    def of_scenario(self, k: int) -> tuple[Region, slice]:
        """Return one scenario's problem, and its columns among all the copies."""
        rows, columns = (
            slice(*np.searchsorted(scenarios, [k, k + 1]))
            for scenarios in (self._scenario_of_row, self.scenario_of_column)
        )
        whole = self.region
        region = Region(
            whole.matrix[rows][:, columns],
            whole.row_lower[rows],
            whole.row_upper[rows],
            whole.lower[columns],
            whole.upper[columns],
            whole.integer[columns],
            whole.scale[columns],
        )
        return region, columns

    def _on_copies(
        self, matrix: sparse.csr_array, scenarios: Array
    ) -> sparse.csr_array:
        wanted = scenarios[_row_numbers(matrix)] * self._width + matrix.indices
        entries = matrix.data, np.searchsorted(self._keys, wanted), matrix.indptr
        return sparse.csr_array(entries, (len(scenarios), len(self._keys)))


def _rows_of_scenarios(
    pattern: sparse.csr_array, uses: sparse.csr_array
) -> sparse.csr_array:
    """Return a matrix of scenarios by rows that says which belong to which."""
    of_variables = sparse.csr_array(uses.T)
    of_rows = sparse.csr_array((pattern.shape[0], uses.shape[0]))
    lengths, by_variable = np.diff(pattern.indptr), sparse.csr_array(pattern.T)
    is_free, has_spread = lengths > 0, np.zeros(pattern.shape[1], dtype=bool)
    entries = 0
    while True:
        counts = np.where(has_spread, 0, np.diff(of_variables.indptr))
        if not counts.any():
            return sparse.csr_array(of_rows.T)
        # Counts within a factor of 2 go together, so that there are few rounds.
        sources = (counts > 0) & (counts < 2 * counts[counts > 0].min())
        has_spread |= sources
        new = _masked(pattern, is_free) @ _masked(of_variables, sources)
        reached = np.diff(new.indptr)
        entries += reached @ lengths
        if entries > _MOST_ENTRIES:
            return sparse.csr_array(of_rows.T)
        of_rows, is_free = of_rows + new, is_free & (reached == 0)
        is_unknown = np.diff(of_variables.indptr) == 0
        of_variables = (of_variables + _masked(by_variable, is_unknown) @ new).sign()


def _masked(matrix: sparse.csr_array, rows: Array) -> sparse.csr_array:
    """Return the matrix with zeros in all the rows outside the mask ``rows``."""
    chosen = np.flatnonzero(rows)
    shape = len(rows), len(rows)
    return sparse.csr_array((np.ones(len(chosen)), (chosen, chosen)), shape) @ matrix


def _row_numbers(matrix: sparse.csr_array) -> Array:
    """Return the row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
