"""What equations say about the stages: which variables are equal, and which are defined."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.reading.stages.membership import Marks, counts
from pyomo_fuzzyrandom.solvers.regions.region import Region
from pyomo_fuzzyrandom.solvers.regions.scaling import connected_groups

_ROUNDING = 1e-9  # of the sum of a row's coefficients, relative to their sizes


def equal_variables(region: Region, members: Marks) -> Array:
    """Return a number for each variable, which those share that equations make equal.

    An equation of two variables says so directly. Longer ones, such as x[k] = mean(x), say
    so together, if they leave just one degree of freedom. Each variable in those must
    belong to a different scenario, according to ``members``.
    """
    matrix = region.matrix
    is_zero = (region.row_lower == 0) & (region.row_upper == 0)
    is_balanced = np.abs(matrix.sum(axis=1)) <= _ROUNDING * abs(matrix).sum(axis=1)
    is_tie = is_zero & is_balanced & (counts(matrix) == 2)
    pattern = abs(matrix).sign()
    has_shared = pattern @ (counts(members) == 0) > 0
    has_two_of_a_scenario = (pattern @ members > 1).sum(axis=1) > 0
    rows = np.flatnonzero(is_zero & is_balanced & ~has_shared & ~has_two_of_a_scenario)
    groups = connected_groups(matrix[rows])
    rows = rows[counts(matrix)[rows] > 0]
    group_of_row = groups[matrix.indices[matrix.indptr[rows]]]
    sizes, lengths = np.bincount(groups), np.bincount(group_of_row)
    for group in np.unique(group_of_row[counts(matrix)[rows] > 2]):
        if lengths[group] >= sizes[group] - 1:
            own = rows[group_of_row == group]
            equations = matrix[own][:, groups == group].toarray()
            rank = np.linalg.matrix_rank(equations, _ROUNDING * abs(equations).max())
            is_tie[own] |= rank == sizes[group] - 1
    return connected_groups(matrix[np.flatnonzero(is_tie)])


def defined_variables(
    equations: Marks, is_later: Array, decided: Sequence[Array]
) -> tuple[Array, Array]:
    """Return the variables that equations define, and those of them that follow later ones.

    An equation defines its only variable that is not known yet, on whichever side that
    stands. At first the later variables are known. Whenever no equation defines another,
    the next of the masks in ``decided`` becomes known.
    """
    is_known, follows = is_later.copy(), is_later.copy()
    is_defined, by_variable = np.zeros_like(is_later), sparse.csr_array(equations.T)
    for decisions in decided:
        is_known |= decisions
        while (is_definition := equations @ ~is_known == 1).any():
            new = (by_variable @ is_definition > 0) & ~is_known
            has_later = is_definition & (equations @ follows > 0)
            follows |= new & (by_variable @ has_later > 0)
            is_defined |= new
            is_known |= new
    return is_defined, follows & ~is_later
