"""An ordinary Objective in the place of a fuzzy random one."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyomo_fuzzyrandom.errors import FuzzyRandomError
from pyomo_fuzzyrandom.fuzzy.numbers import FuzzyTable
from pyomo_fuzzyrandom.modeling.algebra.expressions import as_expression
from pyomo_fuzzyrandom.modeling.algebra.terms import Term
from pyomo_fuzzyrandom.modeling.chance.bounds import through_names
from pyomo_fuzzyrandom.reading.stages.membership import entries
from pyomo_fuzzyrandom.reading.stages.rule import StageAssignment


class OrdinaryObjective:
    """An Objective, with the attributes by which a `FuzzyRandomObjective` is read."""

    goal = None

    def __init__(self, objective: Any) -> None:
        self._objective, self.expr = objective, as_expression(objective.expr)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._objective, name)

    def by_scenario(self, stages: StageAssignment) -> list[Term]:
        """Return its terms, if it is a mean over the scenarios with their probabilities."""
        p, ones = stages.scenarios.probabilities, FuzzyTable.ones(stages.scenarios)
        terms = []
        for scale, piece in through_names(self._objective.expr, 1.0):
            own = np.arange(len(p))
            for j in stages.usage.places_in(piece):
                if len(marks := entries(stages.later_marks, j)):
                    own = np.intersect1d(own, marks)
            summand = scale if piece is None else scale * piece
            if not len(own):
                raise FuzzyRandomError(
                    f"The term {piece} of {self.name!r} joins several scenarios, so it has no "
                    "value in one draw. Declare a FuzzyRandomObjective with per_scenario."
                )
            if len(own) == len(p):
                terms.append(Term(None, 0, None, summand))
            elif share := p[own].sum():
                terms += [Term(ones, 0, None, summand / share, k) for k in own.tolist()]
        return terms
