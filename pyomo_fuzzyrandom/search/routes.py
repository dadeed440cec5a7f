"""Classify a problem once, to choose the algorithms that solve it."""

from __future__ import annotations

import enum
from collections.abc import Sequence

import numpy as np

from pyomo_fuzzyrandom.fuzzy.degrees import Criterion
from pyomo_fuzzyrandom.reading.stages.structure import Stages
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.solvers.engine import Engine


class Route(enum.StrEnum):
    """The family of algorithms that finds the plan; `algorithm.loop` lists their parts.

    ``DIRECT`` adds a row for each scenario to the user's model. ``COLUMN_GENERATION``
    only changes its objective, which suits large sparse models. ``TWO_STAGE`` does the
    same, and optimises the recourse of every scenario. ``NONLINEAR`` solves NLPs in
    place of LPs.

    A model with linear constraints may take any of the first three. The choice affects
    the time and the gap, but never the validity of the result.
    """

    DIRECT = "direct"
    COLUMN_GENERATION = "column generation"
    TWO_STAGE = "two-stage"
    NONLINEAR = "nonlinear"

    @property
    def by_columns(self) -> bool:
        """Whether the search leaves the user's rows as they are."""
        return self in (Route.COLUMN_GENERATION, Route.TWO_STAGE)


def classify(
    engine: Engine, criteria: Sequence[Criterion], stages: Stages | None
) -> Route:
    """Return the route that suits the problem."""
    if engine.nonlinear:
        return Route.NONLINEAR
    matrix = engine.region.matrix
    # Added rows slow a MILP down at a much smaller size than an LP.
    entries = count_entries(engine, criteria) * (4 if engine.is_milp else 1)
    # With recourse, a merit that has kinks takes many columns, so rows pay for longer.
    takes_many_columns = stages and not is_one_expectation(criteria)
    is_small = entries <= (
        tuning.MEDIUM_MODEL if takes_many_columns else tuning.SMALL_MODEL
    )
    is_dense = matrix.nnz >= tuning.DENSE_MODEL * np.prod(matrix.shape)
    # An attitude that chooses scenarios needs a row for each, which a change of
    # objective cannot replace.
    chooses = any(criterion.attitude.chooses for criterion in criteria)
    if is_small or is_dense or chooses:
        return Route.DIRECT
    return Route.TWO_STAGE if stages else Route.COLUMN_GENERATION


def is_one_expectation(criteria: Sequence[Criterion]) -> bool:
    """Return whether the merit is a plain sum of degrees, which one cost follows closely."""
    return len(criteria) == 1 and criteria[0].attitude.is_neutral


def count_entries(engine: Engine, criteria: Sequence[Criterion]) -> int:
    """Return the number of nonzeros in the constraints and the scenarios' rows."""
    return int(engine.region.matrix.nnz + sum(c.uses.sum() for c in criteria))
