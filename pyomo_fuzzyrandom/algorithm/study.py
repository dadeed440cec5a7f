"""A model that has been read and given its goals: what every call starts from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyomo_fuzzyrandom.algorithm.diagnosis import floors_missed, out_of_reach
from pyomo_fuzzyrandom.algorithm.goals import Payoff
from pyomo_fuzzyrandom.algorithm.maximin import TIME_LIMIT, Found
from pyomo_fuzzyrandom.algorithm.options import Options
from pyomo_fuzzyrandom.algorithm.result import Result, figures
from pyomo_fuzzyrandom.algorithm.task import Task
from pyomo_fuzzyrandom.errors import FuzzyRandomError, InfeasibleError, listing
from pyomo_fuzzyrandom.fuzzy.checks import Array
from pyomo_fuzzyrandom.fuzzy.degrees import Criterion
from pyomo_fuzzyrandom.fuzzy.goals import FixedGoal
from pyomo_fuzzyrandom.fuzzy.outcomes import Outcome
from pyomo_fuzzyrandom.fuzzy.preference import Preference
from pyomo_fuzzyrandom.modeling.problem import Problem
from pyomo_fuzzyrandom.solvers.clock import Clock, OutOfTimeError
from pyomo_fuzzyrandom.solvers.engine import Engine
from pyomo_fuzzyrandom.solvers.local import choose

# However short the time limit, there is this long to find the goals and one plan.
_GRACE_SECONDS = 1.0


class Study:
    """Finds a feasible plan, does Steps 1 and 2, and turns plans into results.

    Attributes
    ----------
    outcomes, goals : list
        One for each member of the selection.
    starts : list of numpy.ndarray
        Feasible plans.
    """

    def __init__(self, problem: Problem, options: Options, clock: Clock) -> None:
        self.problem = problem
        self.options = options
        self.count = problem.selection.count
        self.engine = self._engine(clock)
        grace = Clock(max(clock.deadline, Clock.after(_GRACE_SECONDS).deadline))
        engine = replace(self.engine, clock=grace)
        self._rough_goals = False
        try:
            self.starts = [self._feasible_plan(engine)]
            self.outcomes = problem.outcomes(grace)
            self.goals = self._goals(engine)
        except OutOfTimeError:
            raise FuzzyRandomError(
                "The time limit passed before there were goals and a first plan. Raise "
                "time_limit, or give every objective a Goal, which saves Steps 1 and 2."
            ) from None

    def criteria(
        self, measures: Sequence[str], outcomes: Sequence[Outcome] | None = None
    ) -> list[Criterion]:
        """Judge the outcomes, or others in their place, against the goals."""
        parts = zip(outcomes or self.outcomes, self.goals, measures, strict=True)
        return [Criterion.of(*part) for part in parts]

    def task(self, criteria: Sequence[Criterion], preference: Preference) -> Task:
        """Return Step 3 for these criteria."""
        task = Task(
            self.engine, [criterion.condensed() for criterion in criteria], preference
        )
        # A variable's unit should not move a degree by thousands, nor stay unknown.
        region = self.engine.region
        with np.errstate(divide="ignore"):
            sizes = np.where(np.isfinite(region.scale), 1024.0, 1.0) / task.sensitivity
        return replace(
            task, engine=replace(self.engine, region=region.limited_to(sizes))
        )

    def plan(self, task: Task, found: Found) -> Array:
        """Return the plan that was found, once it has passed every check."""
        if not found.point.rank[0]:
            raise floors_missed(task, found.point, found.stopped)
        if broken := self.problem.constraints.broken(found.point.x):
            raise FuzzyRandomError(
                f"The solvers' best plan violates {listing(broken)}, so it is not returned. "
                "Look there for coefficients of very different sizes, such as a big M."
            )
        return found.point.x

    def result(self, task: Task, criteria: Sequence[Criterion], found: Found) -> Result:
        """Check the plan, and compute its figures from the uncondensed criteria."""
        x, notes = self.plan(task, found), list(found.notes)
        gap = max(0.0, found.bound - found.point.level)
        stopped = found.stopped or (TIME_LIMIT if self._rough_goals else None)
        provable = found.certified or not self.engine.nonlinear
        proved = provable and gap <= self.options.gap
        status = "optimal" if proved else "locally_optimal"
        if stopped:
            notes.append(f"Stopped by {stopped}: this is the best plan found so far.")
        if self._rough_goals:
            notes.append("The goals come from the best Step-1 plans found in the time.")
        if not stopped and found.point.level < 1e-9:
            notes += out_of_reach(
                task, found.point, self.outcomes[: self.count], self.goals
            )
        values = figures(criteria, self.goals, self.count, task.preference, x)
        return Result(
            status="feasible" if stopped else status,
            variables=self.problem.plan(x),
            bound=max(float(found.bound), values["value"]),
            gap=float(gap),
            solver=found.solver,
            notes=tuple(notes),
            **values,
        )

    def _engine(self, clock: Clock) -> Engine:
        constraints, options = self.problem.constraints, self.options
        region, nonlinear = constraints.region, constraints.nonlinear
        if nonlinear is None:
            highs = options.solver != "auto" and not choose(options.solver, {})
            return Engine(region, clock, dict(options.solver_options) if highs else {})
        names = listing(row.name for row in nonlinear.rows)
        if region.integer.any():
            raise FuzzyRandomError(
                f"The model has integer variables and the nonlinear constraints {names}. Fix "
                "the integers, linearise the constraints, or build a MaximinBlock and give "
                "the model to a MINLP solver."
            )
        solver = choose(
            "ipopt" if options.solver == "auto" else options.solver,
            options.solver_options,
        )
        if solver is None:
            raise FuzzyRandomError(
                f"HiGHS cannot honour the nonlinear {names}: use solver='ipopt'."
            )
        return Engine(region, clock, {}, nonlinear, solver)

    def _feasible_plan(self, engine: Engine) -> Array:
        constraints, region = self.problem.constraints, engine.region
        if (region.lower > region.upper).any():
            raise constraints.infeasible()
        solution = engine.linear_program().maximize()
        if solution.status == "infeasible":
            raise constraints.infeasible()
        if engine.nonlinear:
            present = constraints.completed(self.problem.columns.values())
            solution = engine.program().maximize(
                None if np.isnan(present).any() else present
            )
            if solution.x is None or not engine.admits(solution.x):
                names = listing(row.name for row in engine.nonlinear.rows)
                raise InfeasibleError(
                    f"The solver found no plan that satisfies the nonlinear {names} together "
                    "with the linear constraints. Relax one or, if they are not convex, set "
                    "the variables to a feasible start."
                )
        if solution.x is None:
            raise FuzzyRandomError(
                "HiGHS could not decide whether the model is feasible. Look for "
                "coefficients of very different sizes, and check solver_options."
            )
        return solution.x

    def _goals(self, engine: Engine) -> list[FixedGoal]:
        given, say = self.problem.given_goals, self.options.say
        wanted = [i for i, goal in enumerate(given) if goal is None]
        computed = {}
        say(f"Step 1: the best expected centres{'' if wanted else ' are not needed'}")
        if wanted:
            payoff = Payoff(
                engine,
                self.outcomes[: self.count],
                wanted,
                self.starts[0],
                self.options,
            )
            computed = {i: payoff.goal(i) for i in wanted}
            self.starts += [x for x in payoff.plans if engine.admits(x)]
            self._rough_goals = not payoff.exact
        goals = [goal or computed[i] for i, goal in enumerate(given)]
        say("Step 2: the goals")
        for outcome, goal in zip(self.outcomes, goals, strict=True):
            say(
                f"  {outcome.name}: worst {goal.worst:.10g}, best {goal.best:.10g} ({goal.source})"
            )
        return goals
