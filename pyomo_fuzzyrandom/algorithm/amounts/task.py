"""The problem at a level as arrays, and the evaluation of its plans."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.fuzzy.amounts import AmountCriterion
from pyomo_fuzzyrandom.fuzzy.degrees import Criterion
from pyomo_fuzzyrandom.fuzzy.preference import Preference
from pyomo_fuzzyrandom.reading.stages.structure import Stages
from pyomo_fuzzyrandom.search.routes import Route
from pyomo_fuzzyrandom.search.task import Candidate, Task
from pyomo_fuzzyrandom.solvers.engine import Engine
from pyomo_fuzzyrandom.solvers.pricing import PricingProblem


@dataclass(frozen=True, eq=False)
class AmountTask(Task):
    """A `Task` whose criteria are judged at a level. Its scores may lie below 0."""

    @classmethod
    def of(
        cls,
        engine: Engine,
        criteria: Sequence[Criterion],
        preference: Preference,
        stages: Stages | None,
    ) -> AmountTask:
        """Return the task for some instances of `AmountCriterion`."""
        criteria = [criterion.condensed() for criterion in criteria]
        pricing = PricingProblem(engine)
        return cls(pricing, engine, criteria, preference, Route.DIRECT, stages)

    @property
    def amounts(self) -> list[AmountCriterion]:
        """The criteria."""
        return cast(list[AmountCriterion], self.criteria)

    def scores(self, degrees: Array) -> Array:
        """Return each criterion's score, given the satisfactions of all the scenarios."""
        return np.minimum(super().scores(degrees), [c.cap for c in self.amounts])

    def judge(self, x: Array) -> Candidate:
        """Evaluate a plan exactly."""
        x = self.engine.signs.settled(x) if self.engine.signs else x
        g = self.unclipped(x)
        margins = np.concatenate([a.margins(part, p) for a, part, p in self.split(g)])
        return self.ranked(
            Candidate(x, g, margins, self.keep(margins), self.scores(g), 0.0, 0.0, 0.0)
        )

    def size_of(self, value: float) -> float:
        """Return what a gap is relative to: 1 with goals, and else the value itself."""
        pairs = zip(self.amounts, self.preference.offsets, strict=True)
        has_goals = all(c.goal.exists for c, offset in pairs if offset < np.inf)
        return 1.0 if has_goals else max(abs(value), 1.0)
