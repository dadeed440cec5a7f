"""Pass scenarios on from variables to their constraints, and from those to other variables.

A *pattern* has a row for each constraint, with a 1 for each of its variables. *Marks* have
a row for each variable or constraint, with a 1 for each scenario to which it belongs. One
without marks belongs to all the scenarios alike.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.affine import Array, row_numbers, scaled_rows

Marks: TypeAlias = sparse.csr_array


def marked(rows: Sequence[int] | Array, columns: Any, shape: tuple[int, int]) -> Marks:
    """Return a matrix with a 1 in each of the given cells."""
    cells = np.asarray(rows, dtype=int), np.asarray(columns, dtype=int)
    return sparse.csr_array((np.ones(len(rows)), cells), shape).sign()


def masked(marks: Marks, rows: Array) -> Marks:
    """Return the marks of only those rows that the mask ``rows`` selects."""
    kept = scaled_rows(marks, 1.0 * rows)
    kept.eliminate_zeros()
    return kept


def counts(marks: Marks) -> Array:
    """Return the number of marks in each row."""
    return np.diff(marks.indptr)


def entries(marks: Marks, row: int) -> Array:
    """Return the columns that are marked in a row."""
    return marks.indices[marks.indptr[row] : marks.indptr[row + 1]]


def is_partial(marks: Marks) -> Array:
    """Return which rows belong to some scenarios but not to all, or to the only one."""
    return (counts(marks) > 0) & (counts(marks) < max(marks.shape[1], 2))


def scenarios_of_rows(pattern: Marks, marks: Marks) -> tuple[Marks, Array]:
    """Return the marks of the constraints, and which of them link scenarios.

    A constraint belongs to the scenarios of its variable that has the fewest. It links
    scenarios if another of its variables is missing from one of those, and then has no marks.
    """
    sources = is_partial(marks)
    entries = sparse.coo_array(pattern)
    is_source = sources[entries.col]
    fewest = np.full(pattern.shape[0], np.inf)
    np.minimum.at(fewest, entries.row[is_source], counts(marks)[entries.col[is_source]])
    common = sparse.csr_array(pattern @ masked(marks, sources))
    common.data = 1.0 * (common.data == (pattern @ sources)[row_numbers(common)])
    common.eliminate_zeros()
    is_linking = np.isfinite(fewest) & (counts(common) < fewest)
    return masked(common, ~is_linking), is_linking


def passed_on(pattern: Marks, marks: Marks) -> Marks:
    """Return, for each variable, the scenarios of the constraints in which it stands."""
    return sparse.csr_array(pattern.T @ scenarios_of_rows(pattern, marks)[0]).sign()


def spread(pattern: Marks, marks: Marks, is_open: Array) -> Marks:
    """Give the open variables the scenarios of their constraints, until none gains any."""
    while True:
        more = (marks + masked(passed_on(pattern, marks), is_open)).sign()
        if more.nnz == marks.nnz:
            return more
        marks = more


def by_group(marks: Marks, groups: Array) -> Marks:
    """Return a row for each group, with the marks of all its rows."""
    shape = groups.max(initial=0) + 1, len(groups)
    return sparse.csr_array(
        marked(groups, np.arange(len(groups)), shape) @ marks
    ).sign()


def are_copies(groups: Array, marks: Marks) -> Array:
    """Mark the variables whose group has a member in each of several scenarios."""
    return counts(by_group(marks, groups))[groups] == max(marks.shape[1], 2)
