"""One call on one model: what was asked, and the steps of the method on demand."""

from __future__ import annotations

import copy
import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.algorithm.amounts.optimum import NoStartError
from pyomo_fuzzyrandom.algorithm.amounts.task import AmountTask
from pyomo_fuzzyrandom.algorithm.ending.conclusion import checked_plan, verdict
from pyomo_fuzzyrandom.algorithm.engines import block_solver
from pyomo_fuzzyrandom.algorithm.incumbent import MaximinResult
from pyomo_fuzzyrandom.algorithm.maximin import maximin
from pyomo_fuzzyrandom.algorithm.options import Options, logger
from pyomo_fuzzyrandom.algorithm.preparation import Preparation
from pyomo_fuzzyrandom.algorithm.priorities import by_priorities
from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing
from pyomo_fuzzyrandom.fuzzy.amounts import criterion_of
from pyomo_fuzzyrandom.fuzzy.degrees import Criterion, MeasureAndRisk
from pyomo_fuzzyrandom.fuzzy.goals import FixedGoal
from pyomo_fuzzyrandom.fuzzy.measures import EXPECTED_VALUE
from pyomo_fuzzyrandom.fuzzy.outcomes import Outcome
from pyomo_fuzzyrandom.fuzzy.preference import Preference
from pyomo_fuzzyrandom.fuzzy.scenarios import Scenarios
from pyomo_fuzzyrandom.reading.arguments.levels import check_goals
from pyomo_fuzzyrandom.reading.arguments.selection import Selection, check_untransformed
from pyomo_fuzzyrandom.reading.problem import Problem
from pyomo_fuzzyrandom.reading.stages.membership import Marks
from pyomo_fuzzyrandom.reading.stages.rule import StageAssignment, read_stages
from pyomo_fuzzyrandom.results.record import figures, plan_fields
from pyomo_fuzzyrandom.results.result import Result
from pyomo_fuzzyrandom.results.wording import computed_goals
from pyomo_fuzzyrandom.search.routes import classify
from pyomo_fuzzyrandom.search.task import Task
from pyomo_fuzzyrandom.solvers.calibration import limited
from pyomo_fuzzyrandom.solvers.checks import active
from pyomo_fuzzyrandom.solvers.clock import Clock, raise_if_stopped
from pyomo_fuzzyrandom.solvers.pricing import PricingProblem

_STEEPEST = 1024.0  # the most that one unit of a scaled variable may change a degree


@dataclass(eq=False)
class Run:
    """A model that is being solved or judged. `solve` and every analysis work through one.

    Attributes
    ----------
    judgements : list of MeasureAndRisk
        One for each objective and soft limit.
    members : tuple, optional
        The scenarios, and those of each variable, if the problem is derived from another
        whose stages are known. Its variables then hold the plan to start from.
    is_direct : bool
        Whether to solve at once, without first finding a plan: see `solved`.
    """

    problem: Problem
    options: Options
    judgements: Sequence[MeasureAndRisk]
    preference: Preference
    clock: Clock
    members: tuple[Scenarios, Marks] | None = None
    is_direct: bool = False

    @classmethod
    def of(
        cls,
        model: Any,
        measure: Any,
        options: Options,
        also: Sequence[Any] = (),
        fate: str = "set aside for this solve",
    ) -> Run:
        """Check the model and the arguments, start the clock, and read the model.

        ``also`` is as for `Problem`. ``fate`` says what becomes of an ordinary objective.
        """
        clock = Clock.after(options.time_limit)
        check_untransformed(model)
        selection = Selection.of(model, options.objectives)
        for objective in active(model, pyo.Objective):
            logger.warning("The ordinary Objective %r is %s.", objective.name, fate)
        # Bad arguments are refused before the time is spent on reading the model.
        selection.judgements(measure, options.risk, options.level)
        block_solver(options)
        return cls.for_problem(
            Problem(model, selection, also=also), measure, options, clock
        )

    @classmethod
    def for_problem(
        cls, problem: Problem, measure: Any, options: Options, clock: Clock
    ) -> Run:
        """Return the run for a model that has been read."""
        selection = problem.selection
        judgements = selection.judgements(measure, options.risk, options.level)
        at_a_level = judgements[0].level is not None
        preference = options.preference(selection, at_a_level)
        check_goals(selection.names, problem.given_goals, judgements)
        if at_a_level and selection.count == 1 and problem.given_goals[0] is None:
            problem.given_goals[0] = FixedGoal.absent(int(selection.members[0].sense))
            preference = _for_one_amount(preference, selection.names[0])
        return cls(problem, options, judgements, preference, clock)

    def on(
        self, problem: Problem, members: tuple[Scenarios, Marks] | None = None
    ) -> Run:
        """Return the run for a problem that is derived from this one, with the same goals."""
        problem.given_goals = list(self.goals)
        return replace(self, problem=problem, members=members)

    def under(self, measure: str) -> Run:
        """Return the run for another measure, with all that has been computed and still holds."""
        other, selection = copy.copy(self), self.problem.selection
        other.judgements = selection.judgements(
            measure, self.options.risk, self.options.level
        )
        if self.at_a_level and other.judgements != self.judgements:
            # Its region gains the split factors.
            other.problem = copy.copy(self.problem)
            for name in ("prepared", "goals"):  # computed goals depend on the measure
                vars(other).pop(name, None)
        return other

    @property
    def count(self) -> int:
        """The number of objectives. The other members are soft limits."""
        return self.problem.selection.count

    @property
    def at_a_level(self) -> bool:
        """Whether amounts are optimised, and not degrees."""
        return self.judgements[0].level is not None

    @cached_property
    def stages(self) -> StageAssignment:
        """When each variable is decided."""
        with PauseGC():
            stages = read_stages(self.problem, self.options.first_stage)
        if self.options.tee or logger.isEnabledFor(logging.INFO):  # naming takes time
            self.options.say(stages.describe())
        return stages

    @cached_property
    def prepared(self) -> Preparation:
        """The outcomes, first plans and goals, from Steps 1 and 2."""
        members = self.members or (self.stages.scenarios, self.stages.members)
        # Under a time limit, finding another feasible plan might use up the time.
        from_present = bool(self.members) or self.options.time_limit is not None
        is_direct = self.is_direct and not (
            from_present or self.problem.constraints.nonlinear
        )
        return Preparation(
            self.problem,
            self.options,
            self.clock,
            self.judgements,
            members,
            from_present,
            is_direct,
        )

    @cached_property
    def goals(self) -> list[FixedGoal]:
        """Each member's goal. The model is solved only if one is missing."""
        if "prepared" in vars(self):
            return self.prepared.goals
        if all(self.problem.given_goals):
            return list(filter(None, self.problem.given_goals))
        # Without a level, any measure gives the same goals, and necessity needs no bounds.
        other = copy.copy(self) if self.at_a_level else self.under("necessity")
        other.problem = copy.copy(self.problem)  # its region gains the split factors
        raise_if_stopped(other.prepared.stopped)  # the goals would be inexact
        return other.prepared.goals

    def criteria(self, outcomes: Sequence[Outcome] | None = None) -> list[Criterion]:
        """Return a criterion for each goal, for the model's outcomes or those given."""
        outcomes = outcomes or self.prepared.outcomes
        return list(map(criterion_of, outcomes, self.goals, self.judgements))

    def task(
        self,
        criteria: Sequence[Criterion] = (),
        preference: Preference | None = None,
        after: Task | None = None,
    ) -> Task:
        """Return the maximin problem with its route, by default for the run's own criteria.

        It goes on from the basis and the columns of the task ``after``, if one is given.
        """
        engine, preference = self.prepared.engine, preference or self.preference
        stages = self.prepared.stages if engine.has_stages else None
        if self.at_a_level:
            return AmountTask.of(
                engine, criteria or self.criteria(), preference, stages
            )
        criteria = [criterion.condensed() for criterion in criteria or self.criteria()]
        route = classify(engine, criteria, stages)
        if after:
            return replace(after, criteria=criteria, preference=preference, route=route)
        task = Task(PricingProblem(engine), engine, criteria, preference, route, stages)
        with np.errstate(divide="ignore"):
            region = limited(engine.region, _STEEPEST / task.sensitivity)
        return task.on(replace(engine, region=region))

    def search(
        self,
        task: Task,
        starts: Sequence[Array] = (),
        *,
        refine: bool = True,
        value_only: bool = False,
    ) -> MaximinResult:
        """Run Step 3, from these plans and the first ones. ``refine`` allows an NLP solver.

        With ``value_only``, it shows no progress, and leaves out post-optimisation that
        cannot change the value.
        """
        prepared, options, preference = self.prepared, self.options, task.preference
        starts = [*starts, *prepared.starts]
        solve = partial(
            maximin,
            objectives=self.count,
            options=options,
            solver=block_solver(options) if refine else None,
            present=prepared.present,
            quiet=value_only,
        )
        if len(preference.priorities) > 1:
            found = by_priorities(solve, task, starts, options)
        else:
            is_plain = not (preference.reference or preference.compensates)
            found = solve(task, starts=starts, finishing=not (value_only and is_plain))
        found.stopped = prepared.stopped or found.stopped
        return found

    def solved(self) -> tuple[Task, MaximinResult]:
        """Run all three steps. At a level with no goal to compute, one solve usually does."""
        self.is_direct = self.at_a_level and all(self.problem.given_goals)
        try:
            task = self.task()
            self.options.say("Step 3: the best plan")
            return task, self.search(task)
        except NoStartError as error:
            self.is_direct = False
            del self.prepared
            return (task := self.task()), self.search(task, error.args)

    def checked_plan(self, task: Task, found: MaximinResult) -> Array:
        """Return the final plan, or raise an error if it is infeasible."""
        return checked_plan(self.problem.constraints, task, found)

    def figures(
        self, outcomes: Sequence[Outcome], criteria: Sequence[Criterion], x: Array
    ) -> dict[str, Any]:
        """Return the fields of a result that are computed from the plan ``x``."""
        return figures(outcomes, criteria, self.goals, self.count, self.preference, x)

    def value_of(self, scores: Array) -> float:
        """Return the value that a result has for these scores."""
        goal, lowest = self.goals[0], scores[: self.count].min()
        return goal.reported(
            np.clip(lowest, self.preference.no_floor, goal.highest_score)
        )

    def notes(self) -> list[str]:
        """Return a note if some goals were computed, and one if a budget does not count."""
        goals = dict(zip(self.problem.selection.names, self.goals, strict=True))
        notes = computed_goals(goals, self.at_a_level)
        pairs = zip(self.problem.terms, self.judgements, strict=True)
        names = [t.name for t, j in pairs if t.budgets and j.measure == EXPECTED_VALUE]
        if names:
            notes.append(
                f"The expected value ignores the budget of uncertainty in {listing(names)}, "
                "which only narrows its range."
            )
        return notes

    def result(self, task: Task, found: MaximinResult) -> Result:
        """Check the plan that the search found, and return it as a result."""
        x, prepared = self.checked_plan(task, found), self.prepared
        criteria = self.criteria()  # those of the task have equal scenarios merged
        status, notes = verdict(prepared, task, criteria, found)
        values = figures(
            prepared.outcomes, criteria, self.goals, self.count, task.preference, x
        )
        lowest = min(criterion.score(x) for criterion in criteria[: self.count])
        return Result(
            status=status,
            bound=self.goals[0].reported(max(float(found.bound), lowest)),
            gap=found.gap,
            solver=found.solver,
            notes=(*notes, *self.notes()),
            **plan_fields(self.stages, x),
            **values,
        )


def _for_one_amount(preference: Preference, name: str) -> Preference:
    """Return the preference for one objective without a goal, which has nothing to trade."""
    if np.isfinite(preference.floors[0]):
        raise FuzzyRandomError(
            f"at_least of {name!r} is a score from 0 to 1, so it needs a Goal. Give it one, "
            "or leave at_least out."
        )
    return replace(
        preference, reference=(), weights=None, compensation=0.0, priorities=()
    )
