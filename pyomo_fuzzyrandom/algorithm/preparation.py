"""Prepare a model for the maximin solve: find a feasible plan, goals and scaling."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyomo_fuzzyrandom.affine import Affine, Array, column_maxima
from pyomo_fuzzyrandom.algorithm.engines import engine_for, linear_solver
from pyomo_fuzzyrandom.algorithm.options import Options
from pyomo_fuzzyrandom.algorithm.payoff import Payoff
from pyomo_fuzzyrandom.errors import (
    FuzzyRandomError,
    InfeasibleError,
    SolverError,
    listing,
)
from pyomo_fuzzyrandom.fuzzy.amounts import criterion_of
from pyomo_fuzzyrandom.fuzzy.degrees import MeasureAndRisk
from pyomo_fuzzyrandom.fuzzy.goals import FixedGoal
from pyomo_fuzzyrandom.fuzzy.measures import NECESSITY
from pyomo_fuzzyrandom.fuzzy.outcomes import Outcome
from pyomo_fuzzyrandom.fuzzy.scenarios import Scenarios
from pyomo_fuzzyrandom.reading.problem import Problem
from pyomo_fuzzyrandom.reading.stages.membership import Marks
from pyomo_fuzzyrandom.reading.stages.structure import Stages, by_sparsity
from pyomo_fuzzyrandom.solvers.calibration import calibrated
from pyomo_fuzzyrandom.solvers.clock import STOPS, Clock, OutOfTimeError, Stop
from pyomo_fuzzyrandom.solvers.feasibility import linear_plan, nonlinear_plan

# Even under a shorter time limit, finding the goals and a first plan may take this
# long.
_GRACE_SECONDS = 1.0
# A computed goal gets a note if the outcomes span more than this multiple of its width.
_NARROW = 8.0


class Preparation:
    """Finds a feasible plan, computes the missing goals, and scales the variables.

    ``members`` holds the scenarios, and those of each variable. With ``from_present``, no
    other plan is sought if the variables hold a feasible one. With ``is_direct``, a linear
    model gets no first plan, and an LP no scaling that would take a solve.

    Attributes
    ----------
    outcomes, goals : list
        One for each member of the selection.
    stages : Stages or None
    starts : list of numpy.ndarray
        Feasible plans.
    present : numpy.ndarray or None
        The current values of the model's variables, if they are feasible.
    stopped : Stop or None
        What ended the preparation early, if anything did.
    notes : list of str
        What the user should know about the goals.
    """

    def __init__(
        self,
        problem: Problem,
        options: Options,
        clock: Clock,
        judgements: Sequence[MeasureAndRisk],
        members: tuple[Scenarios, Marks],
        from_present: bool,
        is_direct: bool = False,
    ) -> None:
        self._judgements, self._at_a_level = judgements, judgements[0].level is not None
        self.problem, self.options = problem, options
        self.count = problem.selection.count
        self.starts: list[Array] = []
        self.stopped: Stop | None = None
        self.notes: list[str] = []
        self.goals: list[FixedGoal] = []
        grace = Clock(max(clock.deadline, Clock.after(_GRACE_SECONDS).deadline))
        external = linear_solver(problem.constraints, options)
        try:
            self.outcomes = problem.outcomes(judgements, grace, external)
        except OutOfTimeError:
            raise self._out_of_time() from None
        self.stages = None
        if not (members[1].nnz or self._at_a_level):
            members = by_sparsity(self.outcomes[0], problem.constraints) or members
        if members[1].nnz:
            self.stages = Stages.of(problem.constraints, *members, self.outcomes)
        self.engine = replace(
            engine_for(problem.constraints, options, grace, external),
            watcher=self._keep,
            has_stages=bool(self.stages and self.stages.has_recourse),
        )
        self.present = self._present_plan()
        try:
            if self.present is not None and from_present:
                self.starts.append(self.present)
            elif not is_direct:
                self._find_a_plan()
            self.goals = self._goals()
            if self.engine.is_milp or not is_direct:
                self._calibrate_to_goals()
        except STOPS as stop:
            self.stopped = Stop.of(stop)
            self.engine = replace(self.engine, clock=Clock.stopped(self.stopped))
            self._finish_after_stop(stop)
            clock = self.engine.clock
        self.engine = replace(self.engine, clock=clock, watcher=None)

    def _present_plan(self) -> Array | None:
        values, region = self.problem.present_values(), self.engine.region
        if not np.isfinite(values).all():
            return None
        x = region.tidy(self.problem.constraints.completed(values))
        return x if self.engine.admits(x) else None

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
            raise constraints.infeasible(engine.clock)
        if engine.nonlinear and solution.x is not None:
            given = constraints.completed(self.problem.columns.values())
            solution = nonlinear_plan(engine, given)
            if solution.status == "infeasible":
                names = listing(row.name for row in engine.nonlinear.rows)
                raise InfeasibleError(
                    f"From several starts, the solver found no plan that satisfies the "
                    f"nonlinear constraints or terms {names} together with the linear "
                    "constraints. Relax one or, if they are not convex, set the variables to "
                    "a feasible start."
                )
        if solution.x is None:
            remedy = constraints.too_wide(engine.region) or (
                f"Check {self._settings()}, and look for redundant equations, undefined "
                "functions and coefficients of extreme sizes."
            )
            raise SolverError(
                f"The solver failed to find a first plan ({solution.message}), so the "
                f"model may or may not be feasible. {remedy}"
            )
        self.starts = self.starts or [solution.x]

    def _settings(self) -> str:
        given = self.options.solver_options
        return f"solver_options={dict(given)}" if given else "the initial values"

    def _goals(self) -> list[FixedGoal]:
        given, say = self.problem.given_goals, self.options.say
        wanted = [i for i, goal in enumerate(given) if goal is None]
        computed = {}
        if self._at_a_level and not wanted:
            return list(filter(None, given))
        what = "scores" if self._at_a_level else "expected centres"
        say(f"Step 1: the best {what}{'' if wanted else ' are not needed'}")
        if wanted and self.options.goal_rule == "werners":
            payoff = Payoff(
                self.outcomes, given, self._judgements, self.starts, self.options
            )
            computed = {i: payoff.goal_of_werners(self.engine, i) for i in wanted}
            self._explain(payoff)
        elif wanted:
            objectives = self.outcomes[: self.count]
            payoff = Payoff(
                objectives, given, self._judgements, self.starts, self.options
            )
            if not self.stopped:
                if not self.engine.nonlinear:
                    gains = np.array([-o.expected_center.gradient for o in objectives])
                    self.engine = calibrated(self.engine, gains)
                payoff.optimize(self.engine, wanted)
            computed = {i: payoff.goal(self.engine, i) for i in wanted}
            self._explain(payoff)
            for i, goal in computed.items():
                self._check_width(self.outcomes[i], goal, payoff.range(i))
        goals = [goal or computed[i] for i, goal in enumerate(given)]
        say("Step 2: the goals")
        for outcome, goal in zip(self.outcomes, goals, strict=True):
            say(
                f"  {outcome.name}: worst {goal.worst:.10g}, best {goal.best:.10g} ({goal.source})"
            )
        return goals

    def _explain(self, payoff: Payoff) -> None:
        """Add a note if the payoff table was not solved to optimality."""
        if self.stopped or payoff.out_of_time:
            self.stopped = self.stopped or Stop.TIME_LIMIT
            self.notes.append(
                "The goals come from the best plans found for the single objectives before "
                "the solve was stopped. Those plans may not be optimal."
            )
        elif payoff.unproved:
            external = self.engine.external
            options = dict(external.options) if external else self.engine.highs_options
            cause = f" under solver_options={options}" if options else ""
            self.notes.append(
                "The goals come from plans for the single objectives that were not proved "
                f"optimal{cause}. Give every objective a Goal to avoid depending on them."
            )

    def _check_width(
        self, outcome: Outcome, goal: FixedGoal, ends: tuple[float, float]
    ) -> None:
        """Add a note if a goal from the payoff table is far narrower than the outcomes."""
        low, high = sorted(outcome.sign * end for end in ends)
        is_narrow = high - low > _NARROW * abs(goal.worst - goal.best)
        if is_narrow and goal.source == "payoff" and not self._at_a_level:
            self.notes.append(
                f"The computed goal of {outcome.name!r}, from {goal.worst:g} to {goal.best:g}, "
                f"is much narrower than its outcomes, which run from {low:g} to {high:g}. So "
                "most scenarios either meet it fully or miss it entirely. Pass "
                'goal_rule="range" for a goal that spans the outcomes, or give your own Goal.'
            )

    def _calibrate_to_goals(self) -> None:
        cautious = [MeasureAndRisk(NECESSITY)] * len(self.goals)
        judgements = self._judgements if self._at_a_level else cautious
        criteria = list(map(criterion_of, self.outcomes, self.goals, judgements))
        margins = Affine.stack([criterion.numerator for criterion in criteria])
        region, count = self.engine.region, len(margins)
        # Push each variable in the direction that benefits some scenario.
        up, down = column_maxima(margins.matrix), -column_maxima(-margins.matrix)
        mean = (np.full(count, 1 / count) @ margins).gradient
        gain = np.where((down < 0) & (region.lower < 0), down, mean)
        gain = np.where((up > 0) & (region.upper > 0), up, gain)
        # The size at which a variable alone would meet or miss every goal.
        with np.errstate(divide="ignore"):
            spans = (np.abs(margins.constant).max() + 1) / margins.steepest()
        self.engine = calibrated(
            self.engine, gain[None], np.inf if self._at_a_level else spans
        )

    def _finish_after_stop(self, stop: BaseException) -> None:
        """Compute the goals from the known plans, without a solver, or raise an error."""
        if not self.starts and self.present is not None:
            self.starts.append(self.present)
        if self.starts:
            with contextlib.suppress(*STOPS, FuzzyRandomError):
                self.goals = self.goals or self._goals()
                return
        if isinstance(stop, KeyboardInterrupt):
            raise stop
        raise self._out_of_time() from None

    def _out_of_time(self) -> FuzzyRandomError:
        """Return the error for a time limit that left nothing to return."""
        if self.starts:
            return FuzzyRandomError(
                "The time limit passed before the missing goals were computed. Raise "
                "time_limit, or give every objective a Goal."
            )
        return FuzzyRandomError(
            "The time limit, which includes reading the model, passed before a first "
            "feasible plan was found. Raise time_limit, or set the variables to a "
            "feasible plan."
        )
