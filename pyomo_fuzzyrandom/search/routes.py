"""Classify a problem once, to choose the algorithms that solve it."""

from __future__ import annotations

import enum
from collections.abc import Sequence

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.fuzzy.degrees import Criterion
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.solvers.engine import Engine


class Route(enum.StrEnum):
    """The family of algorithms that finds the plan and the bound.

    ``DIRECT`` adds a row for each scenario to the user's model. ``COLUMN_GENERATION``
    only changes its objective, which suits large sparse models. ``TWO_STAGE`` adds rows
    as well, and bounds each scenario separately. ``NONLINEAR`` solves NLPs in place of
    LPs.

    A model with linear constraints may take any of the first three. The choice affects
    the time and the gap, but never the validity of the result.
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
    # Added rows slow a MILP down at a much smaller size than an LP.
    entries = count_entries(engine, criteria) * (4 if engine.is_milp else 1)
    is_small = entries <= tuning.SMALL_MODEL
    is_dense = matrix.nnz >= tuning.DENSE_MODEL * np.prod(matrix.shape)
    # An attitude that chooses scenarios needs a row for each, which a change of
    # objective cannot replace.
    chooses = any(criterion.attitude.chooses for criterion in criteria)
    return Route.DIRECT if is_small or is_dense or chooses else Route.COLUMN_GENERATION


def has_recourse(criterion: Criterion) -> bool:
    """Return whether most scenarios have a variable that no other scenario uses."""
    uses = criterion.uses
    own_variables = np.flatnonzero(_count(uses, axis=0) == 1)
    owners = np.count_nonzero(_count(uses[:, own_variables], axis=1))
    return uses.shape[0] > 1 and owners > uses.shape[0] / 2


def count_entries(engine: Engine, criteria: Sequence[Criterion]) -> int:
    """Return the number of nonzeros in the constraints and the scenarios' rows."""
    return int(engine.region.matrix.nnz + sum(c.uses.sum() for c in criteria))


def _count(pattern: Array, axis: int) -> Array:
    return np.asarray(pattern.sum(axis=axis)).ravel()
