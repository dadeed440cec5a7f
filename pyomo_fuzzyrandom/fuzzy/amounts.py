"""An outcome's amount at a level of a measure, and how far its score satisfies a goal."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.fuzzy.degrees import Criterion, MeasureAndRisk
from pyomo_fuzzyrandom.fuzzy.goals import FixedGoal
from pyomo_fuzzyrandom.fuzzy.outcomes import Outcome


@dataclass(frozen=True, eq=False)
class AmountCriterion(Criterion):
    """An objective or soft limit that is judged at a ``level``.

    Its *amount* in a scenario is the least t for which the measure of  outcome <= t  reaches
    the level. That is affine in the plan, and so is the satisfaction

        g = (worst - amount) / (worst - best)

    The attitude to risk combines the g of all scenarios without clipping them, so nothing
    is ever given up. Only the score is capped at 1. Without a goal, g is the amount as a
    gain in its own units, and there is no cap.
    """

    level: float
    goal: FixedGoal

    @classmethod
    def of(
        cls, outcome: Outcome, goal: FixedGoal, judgement: MeasureAndRisk
    ) -> AmountCriterion:
        """Return the criterion that judges the amounts of ``outcome`` against ``goal``."""
        measure, attitude, level = judgement
        assert level is not None
        amounts, scenarios = measure.amount(outcome, level), outcome.scenarios
        core = (amounts - outcome.sign * goal.best) / abs(goal.worst - goal.best)
        return cls(
            outcome.name,
            scenarios.names,
            scenarios.probabilities,
            measure,
            core,
            spreads=(),
            goal_shape=goal.shape,
            expected_center=scenarios.probabilities @ core,
            remote_center=outcome.remote_mean(core),
            attitude=attitude,
            level=level,
            goal=goal,
        )

    @property
    def cap(self) -> float:
        """The highest score."""
        return self.goal.highest_score

    @cached_property
    def numerator(self) -> Affine:
        """The satisfaction g, an affine function for each scenario."""
        return -self.core + 1.0

    def unclipped(self, x: Array) -> Array:
        """Return the satisfaction g in each scenario."""
        return self.numerator(x)

    def uncapped(self, x: Array) -> float:
        """Return the score before its cap. It is NaN if no scenario has an outcome."""
        if not (possible := self.probabilities > 0).any():
            return np.nan
        g = self.unclipped(x)[possible]
        return float(self.attitude.score(g, self.probabilities[possible]))

    def score(self, x: Array) -> float:
        """Return the score, which may be below 0."""
        return min(self.uncapped(x), self.cap)

    def expectation(self, x: Array) -> float:
        """Return the satisfaction of the mean amount."""
        return min(float(self.probabilities @ self.unclipped(x)), self.cap)

    def in_units(self, g: Any) -> Any:
        """Return the amount that has the satisfaction ``g``, in the user's units and sign."""
        return self.goal.worst + (self.goal.best - self.goal.worst) * g + 0.0

    def equivalent(self, x: Array) -> float | None:
        """Return the score in the user's units. A probability has none."""
        score = self.uncapped(x)
        is_amount = self.attitude.sharp_level is None and np.isfinite(score)
        return self.in_units(score) if is_amount else None

    def missed_in(self, scenarios: Array) -> Criterion:
        """Return the criterion without the marked scenarios, which have no amount."""
        shares = self.probabilities * ~scenarios
        return replace(self, probabilities=shares / (shares.sum() or 1.0))

    def condensed(self) -> Criterion:
        """Return the criterion without the scenarios of probability 0."""
        if self.probabilities.all():
            return self
        if not self.probabilities.any():  # then nothing depends on the plan
            constant = self.in_scenarios([0]).mapped(lambda core: 0.0 * core)
            return replace(constant, probabilities=np.ones(1))
        return self.in_scenarios(np.flatnonzero(self.probabilities).tolist())


def criterion_of(
    outcome: Outcome, goal: FixedGoal, judgement: MeasureAndRisk
) -> Criterion:
    """Return the criterion for degrees, or for amounts if the judgement has a level."""
    kind = Criterion if judgement.level is None else AmountCriterion
    return kind.of(outcome, goal, judgement)
