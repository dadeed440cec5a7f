"""A model that has been read and given its goals: what every call starts from."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyomo_fuzzyrandom.algorithm.diagnosis import (
    floors_missed,
    merely_vague,
    out_of_reach,
)
from pyomo_fuzzyrandom.algorithm.goals import Payoff
from pyomo_fuzzyrandom.algorithm.maximin import Found
from pyomo_fuzzyrandom.algorithm.options import Options
from pyomo_fuzzyrandom.algorithm.result import Result, figures
from pyomo_fuzzyrandom.algorithm.task import Task
from pyomo_fuzzyrandom.errors import (
    FuzzyRandomError,
    InfeasibleError,
    SolverError,
    listing,
)
from pyomo_fuzzyrandom.fuzzy.checks import Array
from pyomo_fuzzyrandom.fuzzy.degrees import Criterion
from pyomo_fuzzyrandom.fuzzy.goals import FixedGoal
from pyomo_fuzzyrandom.fuzzy.outcomes import Outcome
from pyomo_fuzzyrandom.fuzzy.preference import Preference
from pyomo_fuzzyrandom.modeling.problem import Problem
from pyomo_fuzzyrandom.solvers.calibration import calibrated, limited
from pyomo_fuzzyrandom.solvers.clock import STOPS, Clock, Stop
from pyomo_fuzzyrandom.solvers.engine import Engine
from pyomo_fuzzyrandom.solvers.feasibility import linear_plan, nonlinear_plan
from pyomo_fuzzyrandom.solvers.highs import check_options
from pyomo_fuzzyrandom.solvers.local import choose
from pyomo_fuzzyrandom.solvers.repair import is_exact, nearest_plan

# However short the time limit, there is this long to find the goals and one plan.
_GRACE_SECONDS = 1.0
_STEEPEST = 1024.0  # no variable's unit should move a degree by more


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
        self.starts: list[Array] = []
        self.stopped: Stop | None = None
        self._notes: list[str] = []
        grace = Clock(max(clock.deadline, Clock.after(_GRACE_SECONDS).deadline))
        self.engine = replace(self._engine(grace), watcher=self._keep)
        self.outcomes: list[Outcome] = []
        self.goals: list[FixedGoal] = []
        try:
            self._find_a_plan()
            self.outcomes = problem.outcomes(grace)
            self.goals = self._goals()
            self._calibrate_to_goals()
        except STOPS as stop:
            self.stopped = Stop.of(stop)
            self.engine = replace(self.engine, clock=Clock.stopped(self.stopped))
            self._make_do(stop)
            clock = self.engine.clock
        self.engine = replace(self.engine, clock=clock, watcher=None)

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
        with np.errstate(divide="ignore"):
            region = limited(self.engine.region, _STEEPEST / task.sensitivity)
        return replace(task, engine=replace(self.engine, region=region))

    def plan(self, task: Task, found: Found) -> Array:
        """Return the plan that was found, once it has passed every check."""
        if not found.point.rank[0]:
            raise floors_missed(task, found)
        x = found.point.x
        if not is_exact(task.engine.region, x):
            repaired = nearest_plan(task.engine.region, x, Clock())
            x = repaired if repaired is not None and task.engine.admits(repaired) else x
        if broken := self.problem.constraints.broken(x, task.engine.region):
            raise SolverError(
                f"The solvers' best plan violates {listing(broken)}, so it is not returned. "
                "Look there for coefficients of very different sizes, such as a big M."
            )
        found.point = task.judge(x)
        return x

    def result(self, task: Task, criteria: Sequence[Criterion], found: Found) -> Result:
        """Check the plan, and compute its figures from the uncondensed criteria."""
        x, notes = self.plan(task, found), list(found.notes)
        gap = max(0.0, found.bound - found.point.level)
        found.stopped = self.stopped or found.stopped
        provable = found.certified or not self.engine.nonlinear
        if found.stopped:
            status = "feasible"
            notes.append(
                f"Stopped by {found.stopped}: this is the best plan found so far."
            )
        elif provable and gap <= self.options.gap:
            status = "optimal"
        elif found.failure:
            status = "feasible"
            notes.append(
                f"The solver failed ({found.failure}), so this plan is feasible but may "
                "not be even locally optimal. Check solver_options, or give another start."
            )
        else:
            status = "locally_optimal"
        notes += self._notes
        if status != "feasible" and found.point.level < 1e-9:
            notes += out_of_reach(
                task, found.point, self.outcomes[: self.count], self.goals
            )
        notes += merely_vague(criteria, x)
        values = figures(criteria, self.goals, self.count, task.preference, x)
        return Result(
            status=status,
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
            highs_options = dict(options.solver_options) if highs else {}
            check_options(highs_options)
            return Engine(region, clock, highs_options)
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

    def _keep(self, x: Array) -> None:
        known = any((x == start).all() for start in self.starts)
        if not known and self.engine.admits(x):
            self.starts.append(x)

    def _find_a_plan(self) -> None:
        constraints, engine = self.problem.constraints, self.engine
        solution = linear_plan(
            replace(engine, watcher=None) if engine.nonlinear else engine
        )
        if solution.status == "infeasible":
            raise constraints.infeasible()
        if engine.nonlinear and solution.x is not None:
            solution = nonlinear_plan(engine, self.problem.columns.values())
            if solution.status == "infeasible":
                names = listing(row.name for row in engine.nonlinear.rows)
                raise InfeasibleError(
                    f"From several starts, the solver found no plan that satisfies the "
                    f"nonlinear {names} together with the linear constraints. Relax one or, "
                    "if they are not convex, set the variables to a feasible start."
                )
        if solution.x is None:
            raise SolverError(
                f"The solver failed to find a first plan ({solution.message}), so the model "
                f"may or may not be feasible. Check {self._settings()}, and look for "
                "redundant equations, undefined functions and coefficients of extreme sizes."
            )
        self.starts = self.starts or [solution.x]

    def _settings(self) -> str:
        given = self.options.solver_options
        return f"solver_options={dict(given)}" if given else "the start"

    def _goals(self) -> list[FixedGoal]:
        given, say = self.problem.given_goals, self.options.say
        wanted = [i for i, goal in enumerate(given) if goal is None]
        computed = {}
        say(f"Step 1: the best expected centres{'' if wanted else ' are not needed'}")
        if wanted:
            objectives = self.outcomes[: self.count]
            payoff = Payoff(objectives, self.starts, self.options)
            if not self.stopped:
                if not self.engine.nonlinear:
                    gains = np.array([-o.expected_center[:-1] for o in objectives])
                    self.engine = calibrated(self.engine, gains)
                payoff.optimize(self.engine, wanted)
            computed = {i: payoff.goal(self.engine, i) for i in wanted}
            self._explain(payoff)
        goals = [goal or computed[i] for i, goal in enumerate(given)]
        say("Step 2: the goals")
        for outcome, goal in zip(self.outcomes, goals, strict=True):
            say(
                f"  {outcome.name}: worst {goal.worst:.10g}, best {goal.best:.10g} ({goal.source})"
            )
        return goals

    def _explain(self, payoff: Payoff) -> None:
        """Say so if the goals do not come from Step 1's true optima."""
        if self.stopped or payoff.out_of_time:
            self.stopped = self.stopped or Stop.TIME_LIMIT
            self._notes.append(
                "The goals come from the best Step-1 plans found in the time."
            )
        elif payoff.unproved:
            options = self.engine.highs_options
            cause = f" under solver_options={options}" if options else ""
            self._notes.append(
                f"The goals come from Step-1 plans that were not proved optimal{cause}. "
                "Give every objective a Goal if they must not depend on that."
            )

    def _calibrate_to_goals(self) -> None:
        criteria = self.criteria(["necessity"] * len(self.goals))
        margins = np.vstack([criterion.numerator for criterion in criteria])
        slopes, region = margins[:, :-1], self.engine.region
        # As far as any scenario would like a variable to go.
        up, down = slopes.max(axis=0), slopes.min(axis=0)
        gain = np.where((down < 0) & (region.lower < 0), down, slopes.mean(axis=0))
        gain = np.where((up > 0) & (region.upper > 0), up, gain)
        # The size at which a variable alone would meet or miss every goal.
        with np.errstate(divide="ignore"):
            spans = (np.abs(margins[:, -1]).max() + 1) / np.maximum(up, -down)
        self.engine = calibrated(self.engine, gain[None], np.abs(spans))

    def _make_do(self, stop: BaseException) -> None:
        """Finish without a solver, from the plans at hand; failing that, stop."""
        if self.starts:
            with contextlib.suppress(*STOPS, FuzzyRandomError):
                self.outcomes = self.outcomes or self.problem.outcomes(
                    self.engine.clock
                )
                self.goals = self.goals or self._goals()
                return
        if isinstance(stop, KeyboardInterrupt):
            raise stop
        raise FuzzyRandomError(
            "The time limit passed before there were goals and a first plan. Raise "
            "time_limit, or give every objective a Goal, which saves Steps 1 and 2."
        ) from None
