"""Complete a first stage: find the scenarios that it serves, and their best second stages.

The model is read again while its first-stage variables are fixed. So the scenarios no
longer share them, a product with one of them is linear, and no sign or big-M is inferred
from a scenario that the plan cannot serve.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.algorithm.ending.conclusion import checked_plan
from pyomo_fuzzyrandom.algorithm.engines import engine_for, linear_solver
from pyomo_fuzzyrandom.algorithm.maximin import MaximinResult
from pyomo_fuzzyrandom.algorithm.options import Options
from pyomo_fuzzyrandom.algorithm.preparation import prepare
from pyomo_fuzzyrandom.algorithm.progress import Progress
from pyomo_fuzzyrandom.analysis.recourse.feasibility import (
    feasible_plans,
    least_loosened,
)
from pyomo_fuzzyrandom.analysis.recourse.optimum import best_recourse
from pyomo_fuzzyrandom.analysis.recourse.remainder import Remainder
from pyomo_fuzzyrandom.analysis.recourse.separation import Separation
from pyomo_fuzzyrandom.errors import InfeasibleError
from pyomo_fuzzyrandom.fuzzy.degrees import MeasureAndRisk
from pyomo_fuzzyrandom.fuzzy.goals import FixedGoal
from pyomo_fuzzyrandom.fuzzy.preference import Preference
from pyomo_fuzzyrandom.reading.problem import Problem
from pyomo_fuzzyrandom.reading.values import at_values, fixed
from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.engine import Engine

_SHARE_OF_TEST = 0.3  # of the work, for finding the unserved scenarios


@dataclass
class Completion:
    """Completes the first stage of a `Remainder`, and leaves the model as it was.

    Attributes
    ----------
    found : MaximinResult or None
        How the search ended, if there was anything to decide.
    """

    remainder: Remainder
    goals: Sequence[FixedGoal]
    judgements: Sequence[MeasureAndRisk]
    preference: Preference
    options: Options
    clock: Clock
    found: MaximinResult | None = field(default=None, init=False)

    def run(self) -> Array:
        """Return the values of all the variables, with NaN for those of unserved scenarios."""
        remainder = self.remainder
        columns, values = remainder.whole.columns, remainder.values.copy()
        if not remainder.is_free.any():
            return values
        start = np.where(remainder.is_free, columns.values(), np.nan_to_num(values))
        with (
            Progress("Second stages", wanted=not self.options.tee) as self._progress,
            at_values(columns.variables, start),
            fixed(remainder.variables(~remainder.is_free)),
        ):
            problem = self._served()
            void = remainder.variables(remainder.is_void)
            with at_values(void, np.zeros(len(void))), fixed(void):
                try:
                    self._optimise(problem or remainder.read())
                except InfeasibleError:
                    if not remainder.give_up_links():
                        raise
                    self._optimise(remainder.read())
            values = np.array([v.value for v in columns.variables], dtype=float)
        return np.where(remainder.is_void, np.nan, values)

    def _served(self) -> Problem | None:
        """Find the unserved scenarios, and give the others' variables feasible values.

        Return the problem that was read, if it can be used further.
        """
        remainder, known = self.remainder, self.remainder.unserved.any()
        if not remainder.members.nnz:
            return None
        try:
            problem = remainder.read()
        except InfeasibleError:  # reading an SOS constraint needs a feasible model
            for k in np.flatnonzero(~remainder.unserved).tolist():
                try:
                    self._test(remainder.read(only=k))
                except InfeasibleError:
                    remainder.unserved[k] = True
            return None
        self._test(problem)
        return None if known or remainder.unserved.any() else problem

    def _test(self, problem: Problem) -> None:
        """Test each scenario as it stands, and then within the tolerance of the first stage."""
        remainder, constraints = self.remainder, problem.constraints
        engine, stages, x = (
            self._engine(problem),
            remainder.stages_of(problem),
            _present(problem),
        )
        wanted = np.flatnonzero(
            ~remainder.unserved
            & (np.diff(stages.rows.indptr) + np.diff(stages.members.indptr) > 0)
        )

        def infeasible(among: Array, share: float) -> Array:
            separation = Separation(replace(engine, region=constraints.region), stages)
            return feasible_plans(
                separation,
                among,
                x,
                self.options.executor,
                lambda part: self._progress.advance(share * part),
            )

        if len(short := infeasible(wanted, _SHARE_OF_TEST)):
            exact, constraints.region = (
                constraints.region,
                remainder.widened(problem, short),
            )
            remainder.unserved[infeasible(short, 0.0)] = True
            remainder.is_marginal[short] = ~remainder.unserved[short]
            constraints.region = exact
        _assign(problem, x)

    def _optimise(self, problem: Problem) -> None:
        """Give the variables of the served scenarios their best values."""
        remainder, options = self.remainder, replace(self.options, first_stage=None)
        if (marginal := np.flatnonzero(remainder.is_marginal)).size:
            problem.constraints.region = remainder.widened(problem, marginal)
        if not remainder.meets_links:
            problem.constraints.region = least_loosened(
                self._engine(problem), remainder.links_in(problem), _present(problem)
            )
        problem.given_goals = list(self.goals)
        prepared = prepare(
            problem, options, self.clock, self.judgements, from_present=True
        )
        prepared.engine.clock.remaining()
        voids = remainder.voids(prepared.outcomes)
        criteria = [
            criterion.missed_in(void)
            for criterion, void in zip(
                prepared.criteria(self.judgements), voids, strict=True
            )
        ]
        floors = np.where([void.all() for void in voids], 0.0, self.preference.floors)
        task = prepared.task(criteria, replace(self.preference, floors=floors))
        self.found = best_recourse(
            task,
            remainder.stages_of(problem),
            list(zip(prepared.outcomes, criteria, strict=True)),
            prepared.count,
            prepared.starts[0],
            options,
            lambda part: self._progress.advance((1 - _SHARE_OF_TEST) * part),
        )
        # A floor that is missed on fresh data is a finding, and no error.
        task = replace(task, preference=replace(task.preference, floors=0 * floors))
        found = replace(self.found, best=task.ranked(self.found.best))
        _assign(problem, checked_plan(prepared, task, found))

    def _engine(self, problem: Problem) -> Engine:
        external = linear_solver(problem.constraints, self.options)
        return engine_for(problem.constraints, self.options, self.clock, external)


def _present(problem: Problem) -> Array:
    """Return the variables' values as a point of the region, with 0 where there is none."""
    values = np.nan_to_num(problem.columns.values())
    return np.nan_to_num(problem.constraints.completed(values))


def _assign(problem: Problem, x: Array) -> None:
    """Set the variables' values. Loading them would mark all other variables as stale."""
    for variable, value in problem.pairs(x):
        variable.set_value(value, skip_validation=True)
