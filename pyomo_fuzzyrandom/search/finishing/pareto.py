"""The last passes: raise the scores, and then the expectations, while no score falls."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.fuzzy.degrees import Criterion
from pyomo_fuzzyrandom.fuzzy.preference import Preference
from pyomo_fuzzyrandom.fuzzy.risk.weighing import Expectation
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.ascent import Ascent, polish
from pyomo_fuzzyrandom.search.incumbent import Incumbent
from pyomo_fuzzyrandom.search.kept_sets import KeptSetSearch
from pyomo_fuzzyrandom.search.task import Candidate


@dataclass
class LastPasses:
    """Improves ``incumbent``, whose first ``objectives`` criteria are objectives.

    ``branch`` improves an incumbent by branching, on integers or on chosen scenarios.
    """

    incumbent: Incumbent
    objectives: int
    effort: float
    rng: np.random.Generator
    branch: Callable[[Incumbent], object]

    def remove_slack(self) -> None:
        """Make the plan strongly Pareto optimal in its scores.

        The term rho * sum(S) does this in theory, but is lost in the solvers' tolerances.
        """
        criteria, scores = self.incumbent.task.criteria, self.incumbent.best.scores
        if self.objectives > 1 and (scores[: self.objectives] < 1).any():
            self._raise(criteria, np.arange(len(criteria)) < self.objectives)

    def break_ties(self) -> None:
        """Raise the expectations, which an attitude may ignore in all but a few scenarios."""
        criteria = self.incumbent.task.criteria
        is_objective = np.arange(len(criteria)) < self.objectives
        is_neutral = np.array([criterion.attitude.is_neutral for criterion in criteria])
        twins = [
            replace(criteria[i], attitude=Expectation())
            for i in np.flatnonzero(is_objective & ~is_neutral)
        ]
        if twins:
            summed = np.append(is_objective & is_neutral, [True] * len(twins))
            self._raise([*criteria, *twins], summed)

    def leave_spare(self) -> None:
        """Move off the levels at which a score jumps, so that rounding cannot cost it."""
        task, start = self.incumbent.task, self.incumbent.best
        if not (np.abs(start.g - task.sharp_levels) < tuning.SPARE / 2).any():
            return
        ascent = Ascent(task.continuous(integers_at=start.x), Incumbent(task, start.x))
        moved = ascent.step(start.kept, start, radius=100 * tuning.SPARE)
        if (
            moved
            and moved.meets_floors
            and moved.level > start.level - 100 * tuning.SPARE
            and task.engine.admits(moved.x)
        ):
            self.incumbent.best = moved

    def _raise(self, criteria: list[Criterion], summed: Array) -> None:
        """Raise the sum of some scores. The task's own criteria come first, and are held."""
        task, start = self.incumbent.task, self.incumbent.best
        floors = np.zeros(len(criteria))
        floors[: len(start.scores)] = np.minimum(task.preference.floors, start.scores)
        floors[: self.objectives] = start.scores[: self.objectives]
        preference = Preference(
            np.full(len(criteria), np.inf), summed.astype(float), floors
        )
        raising = replace(task, criteria=criteria, preference=preference)
        if (observer := task.observer) and criteria is not task.criteria:
            # It has fewer criteria, so it must judge each plan for itself.
            raising = raising.observed_by(lambda x, *_: observer(x))

        def take(point: Candidate) -> None:
            if point.merit > first.merit + tuning.SAME:
                self.incumbent.best = task.judge(point.x)

        raised = Incumbent(raising, start.x, take)
        first = raised.best
        top = self._climb(raised)
        if not top.meets_floors and top.merit > raised.best.merit + tuning.ROUGH / 10:
            # Breaking a floor gains more than its penalty costs.
            raised.task = replace(raising, penalty=tuning.STRICT_PENALTY)
            self._climb(raised)
        if task.engine.is_milp or (task.choosing.any() and not task.engine.nonlinear):
            self.branch(raised)

    def _climb(self, raised: Incumbent) -> Candidate:
        """Search with any integers fixed, and return the plan of the highest merit."""
        task, start = self.incumbent.task, raised.best
        if task.engine.is_milp:
            return polish(raised, start.x)
        allowance = self.effort * tuning.PARETO_SHARE * task.allowance
        search = KeptSetSearch(raised.task, raised, np.inf, allowance)
        search.descend(start.kept, start)
        search.explore(self.rng, self.effort / 2)
        top = max([raised.best, *search.elite[:1]], key=lambda point: point.merit)
        # Where ties show no gain by now, converging would only creep along the floors.
        is_for_ties = raised.task.criteria is not task.criteria
        if is_for_ties and top.merit < start.merit + tuning.ROUGH / 10:
            return start
        return search.ascent.converge(top)
