"""Complete a first stage: find the scenarios that it serves, and their best second stages.

The model is read again while its first-stage variables are fixed. So the scenarios no
longer share them, a product with one of them is linear, and no sign or big-M is inferred
from a scenario that the plan cannot serve.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.algorithm.engines import engine_for, linear_solver
from pyomo_fuzzyrandom.algorithm.incumbent import MaximinResult
from pyomo_fuzzyrandom.algorithm.progress import Progress
from pyomo_fuzzyrandom.algorithm.run import Run
from pyomo_fuzzyrandom.analysis.recourse.feasibility import (
    feasible_plans,
    least_loosened,
)
from pyomo_fuzzyrandom.analysis.recourse.optimum import best_recourse
from pyomo_fuzzyrandom.analysis.recourse.second_stage import SecondStage
from pyomo_fuzzyrandom.errors import InfeasibleError
from pyomo_fuzzyrandom.reading.problem import Problem
from pyomo_fuzzyrandom.reading.stages.structure import Stages
from pyomo_fuzzyrandom.reading.values import at_values, fixed
from pyomo_fuzzyrandom.solvers.engine import Engine

_SHARE_OF_TEST = 0.3  # of the work, for finding the unserved scenarios


@dataclass
class Completion:
    """Finds the values of a `SecondStage`, and leaves the model as it was.

    Attributes
    ----------
    found : MaximinResult or None
        How the search ended, if there was anything to decide.
    """

    run: Run
    second: SecondStage
    found: MaximinResult | None = field(default=None, init=False)

    def values(self) -> Array:
        """Return the values of all the variables, with NaN for those of unserved scenarios."""
        second, columns = self.second, self.run.problem.columns
        if not second.is_free.any():
            return second.values
        start = np.where(second.is_free, columns.values(), np.nan_to_num(second.values))
        with (
            Progress(
                "Second stages", wanted=not self.run.options.tee
            ) as self._progress,
            at_values(columns.variables, start),
            fixed(second.variables(~second.is_free)),
        ):
            problem = self._served() if second.stages.members.nnz else None
            lost = second.variables(second.only_in_unserved_scenarios)
            with at_values(lost, np.zeros(len(lost))), fixed(lost):
                try:
                    self._optimise(problem or second.read())
                except InfeasibleError:
                    if not second.rows.is_linking.any():
                        raise
                    second.meets_links = False
                    self._optimise(second.read())
            return np.array([v.value for v in columns.variables], dtype=float)

    def _served(self) -> Problem | None:
        """Find the unserved scenarios, and give the others' variables feasible values.

        Return the problem that was read, if it can be used further.
        """
        second = self.second
        try:
            problem = second.read()
            if second.give_up_constant_rows(problem):
                problem = second.read()
        except InfeasibleError:  # reading an SOS constraint needs a feasible model
            for k in np.flatnonzero(~second.unserved).tolist():
                try:
                    self._test(second.read(only=k))
                except InfeasibleError:
                    second.unserved[k] = True
            return None
        self._test(problem)
        return None if second.unserved.any() else problem

    def _test(self, problem: Problem) -> None:
        """Test each scenario as it stands, and then within the tolerance of the first stage."""
        second, engine, x = self.second, self._engine(problem), _present(problem)
        stages = Stages.of(problem.constraints, *second.members_in(problem))
        executor, served = self.run.options.executor, np.flatnonzero(~second.unserved)

        def tick(share: float) -> None:
            self._progress.advance(_SHARE_OF_TEST * share)

        if len(short := feasible_plans(engine, stages, served, x, executor, tick)):
            engine = replace(engine, region=second.widened(problem, short))
            lost = feasible_plans(engine, stages, short, x, executor, lambda _: None)
            second.unserved[lost] = True
            second.is_marginal[short] = ~second.unserved[short]
        _assign(problem, x)

    def _optimise(self, problem: Problem) -> None:
        """Give the variables of the served scenarios their best values."""
        second, constraints = self.second, problem.constraints
        if second.is_marginal.any():
            constraints.region = second.widened(
                problem, np.flatnonzero(second.is_marginal)
            )
        if not second.meets_links:
            constraints.region = least_loosened(
                self._engine(problem), second.links_in(problem), _present(problem)
            )
        run = self.run.on(problem, second.members_in(problem))
        run.prepared.engine.clock.remaining()
        missed = second.without_outcome()
        criteria = [
            c.missed_in(own) for c, own in zip(run.criteria(), missed, strict=True)
        ]
        has_no_outcome = np.array([own.all() for own in missed])
        task = run.task(criteria, run.preference.without_floors(has_no_outcome))
        self.found = best_recourse(
            run,
            task,
            criteria,
            lambda part: self._progress.advance((1 - _SHARE_OF_TEST) * part),
        )
        # A floor that is missed on fresh data is a finding, and no error.
        task = replace(task, preference=task.preference.without_floors())
        found = replace(self.found, best=task.ranked(self.found.best))
        _assign(problem, run.checked_plan(task, found))

    def _engine(self, problem: Problem) -> Engine:
        options = self.run.options
        external = linear_solver(problem.constraints, options)
        return engine_for(problem.constraints, options, self.run.clock, external)


def _present(problem: Problem) -> Array:
    """Return the variables' values as a point of the region, with 0 where there is none."""
    values = np.nan_to_num(problem.columns.values())
    return np.nan_to_num(problem.constraints.completed(values))


def _assign(problem: Problem, x: Array) -> None:
    for variable, value in problem.pairs(x):
        variable.set_value(value, skip_validation=True)
