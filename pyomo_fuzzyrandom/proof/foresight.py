"""How high each scenario's degree could be if the scenario were known in advance.

That is the wait-and-see bound of stochastic programming. Each scenario gets a copy of
the variables that all share, so the copies make one LP that falls into small pieces.
Leaving rows out only relaxes it, so a wrong guess at the structure is weak but valid.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.proof.ranges import Ranges
from pyomo_fuzzyrandom.search.task import Task
from pyomo_fuzzyrandom.solvers.regions.region import Region
from pyomo_fuzzyrandom.solvers.regions.scaling import connected_groups

_MOST_GROWTH = 8  # of the LP's entries by the copies


def with_foresight(task: Task, ranges: Ranges, guess: Array) -> Ranges:
    """Lower the highest degrees; the bound is tightest where they are near ``guess``."""
    margins, most = -task.excess(guess), np.full(len(guess), np.inf)
    for i in range(len(task.criteria)):
        own = task.owners == i
        most[own] = _separate_maxima(task, margins[own])
    return ranges.below(guess, most)


def _separate_maxima(task: Task, functions: Affine) -> Array | float:
    region, count = task.engine.region.relaxed(), len(functions)
    uses = sparse.csr_array(functions.matrix)
    if count < 2 or (pieces := _pieces(region, uses)) is None:
        return np.inf
    rows, columns = pieces
    # Copy c stands for the variable columns.indices[c] in the scenario of its row.
    keys = (
        np.repeat(np.arange(count), np.diff(columns.indptr)) * region.size
        + columns.indices
    )

    def on_copies(matrix: sparse.csr_array, scenarios: Array) -> sparse.csr_array:
        wanted = (
            np.repeat(scenarios, np.diff(matrix.indptr)) * region.size + matrix.indices
        )
        places = np.searchsorted(keys, wanted)
        return sparse.csr_array(
            (matrix.data, places, matrix.indptr), (len(scenarios), len(keys))
        )

    scenario_of_row = np.repeat(np.arange(count), np.diff(rows.indptr))
    copies = Region(
        on_copies(region.matrix[rows.indices], scenario_of_row),
        row_lower=region.row_lower[rows.indices],
        row_upper=region.row_upper[rows.indices],
        lower=region.lower[columns.indices],
        upper=region.upper[columns.indices],
        integer=np.zeros(len(keys), dtype=bool),
        scale=region.units[columns.indices],
    )
    separate = Affine(on_copies(uses, np.arange(count)), functions.constant)
    total = np.ones(count) @ separate
    program = replace(task.engine, region=copies, watcher=None).relaxation()
    solution = program.minimize(-total)
    if solution.x is None:
        return np.inf
    # No piece can be short of its maximum by more than all of them together are.
    shortfall = (program.proved_bound(solution) - solution.value) * copies.size_of(
        total
    )
    return separate(solution.x) + max(shortfall, 0.0)


def _pieces(
    region: Region, uses: sparse.csr_array
) -> tuple[sparse.csr_array, ...] | None:
    """Return which rows, and which variables, bear on each scenario's function."""
    count, pattern, uses = uses.shape[0], abs(region.matrix), abs(uses)
    in_rows, in_functions = (
        np.bincount(m.indices, minlength=region.size) for m in (pattern, uses)
    )
    private = (in_rows < count / 2) & (in_functions < count / 2)
    own = pattern[:, private]
    groups = connected_groups(own) if private.any() else np.empty(0, dtype=int)
    members = sparse.csr_array(
        (np.ones(len(groups)), (np.arange(len(groups)), groups)),
        (len(groups), groups.max(initial=0) + 1),
    )
    touched, holds = uses[:, private] @ members, own @ members
    common = np.diff(own.indptr) == 0
    # Count the copied entries first: without structure there would be scenarios times all.
    lengths = np.diff(pattern.indptr)
    copied = ((touched != 0) @ (lengths @ (holds != 0))).sum() + count * lengths[
        common
    ].sum()
    if copied > _MOST_GROWTH * pattern.nnz:
        return None
    rows = (
        touched @ holds.T
        + sparse.csr_array(common[None] * 1.0)[np.zeros(count, dtype=int)]
    )
    columns = sparse.csr_array(rows @ pattern + uses)
    columns.sum_duplicates()
    return sparse.csr_array(rows), columns
