"""Classify a problem once, into the route that Step 3 takes."""

from __future__ import annotations

import enum
from collections.abc import Sequence

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.fuzzy.degrees import Criterion
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.solvers.engine import Engine


class Route(enum.StrEnum):
    """How Step 3 finds its plan and its bound; docs/method.md has the table.

    A model with linear constraints may take any of the first three. The choice changes
    the time and the gap, never the validity of the answer.
    """

    DIRECT = "direct"
    COLUMN_GENERATION = "column generation"
    TWO_STAGE = "two-stage"
    NONLINEAR = "nonlinear"


def classify(engine: Engine, criteria: Sequence[Criterion]) -> Route:
    """Return the route that suits the problem."""
    if engine.nonlinear:
        return Route.NONLINEAR
    if any(map(has_recourse, criteria)):
        return Route.TWO_STAGE
    matrix = engine.region.matrix
    # Rows of ours slow a MILP down long before they slow an LP.
    entries = count_entries(engine, criteria) * (4 if engine.is_milp else 1)
    is_small = entries <= tuning.SMALL_MODEL
    is_dense = matrix.nnz >= tuning.DENSE_MODEL * np.prod(matrix.shape)
    # A choice of scenarios needs a row for each, so no single cost can stand for it.
    chooses = any(criterion.attitude.chooses for criterion in criteria)
    return Route.DIRECT if is_small or is_dense or chooses else Route.COLUMN_GENERATION


def has_recourse(criterion: Criterion) -> bool:
    """Return whether most scenarios depend on a variable on which no other one does."""
    uses = criterion.uses
    own_variables = np.flatnonzero(_count(uses, axis=0) == 1)
    owners = np.count_nonzero(_count(uses[:, own_variables], axis=1))
    return uses.shape[0] > 1 and owners > uses.shape[0] / 2


def count_entries(engine: Engine, criteria: Sequence[Criterion]) -> int:
    """Return the number of coefficients in the constraints and a row for each scenario."""
    return int(engine.region.matrix.nnz + sum(c.uses.sum() for c in criteria))


def _count(pattern: Array, axis: int) -> Array:
    return np.asarray(pattern.sum(axis=axis)).ravel()
