"""The search for a model with integer variables and linear constraints.

It first finds a *guide*: a local optimum over the LP relaxation or, by column
generation, over the convex hull of the integer plans. A MILP with the degrees
linearised at the guide then gives an integer plan near it. Column generation alone
would miss the unsupported plans, which are optimal for no weighted sum of the
objectives.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.ascent import Optimum
from pyomo_fuzzyrandom.search.budget import Budget
from pyomo_fuzzyrandom.search.columns import (
    ColumnAscent,
    add_initial_column,
    mean_gain,
    pricing_gain,
)
from pyomo_fuzzyrandom.search.continuous import DirectSearch, TwoStageSearch
from pyomo_fuzzyrandom.search.kept_sets import KeptSetSearch
from pyomo_fuzzyrandom.search.pool import Pool
from pyomo_fuzzyrandom.search.routes import is_one_expectation
from pyomo_fuzzyrandom.search.search import Search, Tick
from pyomo_fuzzyrandom.search.subproblem import Subproblem
from pyomo_fuzzyrandom.search.task import Candidate, Task
from pyomo_fuzzyrandom.solvers.clock import OutOfTimeError
from pyomo_fuzzyrandom.solvers.programs.program import Solution

_BEFORE_RECOURSE = 0.75  # the share of the time left that a two-stage MILP may take
_MOST_SOLVES = 3  # of a two-stage MILP, after the first
# Costs that move a share of the weight between scenarios gain about this part of that share.
_REGRET = 0.02


class IntegerSearch(Search):
    """The search with a row for each scenario, guided by the LP relaxation."""

    _last_guide: Candidate | None = None

    def descend(self) -> None:
        """Find the guide, and integer plans near it."""
        pricing, budget = self.task.pricing, self._budget
        self._limit_plain_solves()
        self.optimum = self._relaxed_optimum(DirectSearch)
        solution = self.linearize_at(self.optimum.plan)
        budget.plain_work = self._subproblem.program.work / 2
        if solution.status == "limit":
            # The MILP is hard. HiGHS does best on it without added rows, so change only
            # the objective.
            add_initial_column(self.task)
            self.improve(self._best)
            budget.plain_work = pricing.plain_work
        if self.task.stages:
            self._relinearize()

    def improve(self, plan: Candidate) -> None:
        """Optimise the continuous variables with the integers fixed."""
        task, integer = self.task, self.task.engine.region.integer
        key = plan.x[integer].tobytes() + plan.kept.tobytes()
        if integer.all() or key in self._completed:
            return
        self._completed.add(key)
        fixed = task.continuous(integers_at=plan.x)
        search = KeptSetSearch(fixed, self._pool, task.unit_of_work / 10)
        search.descend(plan.kept, plan)
        for optimum in search.optima[:1]:
            if optimum.merit > self._best.merit - 10 * tuning.ROUGH:
                search.ascent.converge(optimum)

    def restart(self, target: float, tick: Tick) -> None:
        """Try other linearisations."""
        self._relinearize()

    def linearize_at(self, guide: Candidate) -> Solution:
        """Solve the MILP with the kept set and the linearised degrees of ``guide``."""
        self._last_guide = guide
        solution = self._subproblem.solve(guide.kept, guide)
        if solution.x is not None:
            self.improve(self.task.judge(solution.x))
        if solution.status == "failed":
            self._pool.failure = solution.message
        return solution

    @cached_property
    def _completed(self) -> set[bytes]:
        """The integer values and kept sets whose continuous variables are optimised."""
        return set()

    @property
    def _allowance(self) -> float:
        return self._budget.allowance(plain_solves=4)

    @cached_property
    def _subproblem(self) -> Subproblem:
        program = self.task.engine.program(self._allowance)
        program.gap = tuning.ROUGH / 10
        program.wants_heuristics = self.task.route.by_columns
        return Subproblem(self.task, program)

    def _limit_plain_solves(self) -> None:
        allowance = max(self._budget.effort, 1.0) * tuning.PLAIN_MILP
        self.task.pricing.program.allowance = allowance

    def _relaxed_optimum(self, kind: type[Search]) -> Optimum:
        pool = Pool(self.task.continuous(), [self._best.x])
        budget = Budget(pool.task, self._budget.effort / 2)
        search = kind(pool.task, pool, budget, self._rng)
        search.descend()
        assert search.optimum
        return search.optimum

    def _relinearize(self) -> None:
        """Linearise at the best plan for as long as that improves it."""
        program = self._subproblem.program
        limit = program.work + self._allowance
        is_curved = any(c.attitude.is_curved for c in self.task.criteria)
        while program.work < limit and (
            is_curved or self._best is not self._last_guide
        ):
            before = self._best
            promised = self.linearize_at(before).value
            # Even a worse plan adds a cutting plane to a nonlinear score, so the next
            # plan may be better.
            may_learn = is_curved and promised > before.merit + tuning.ROUGH
            if not (may_learn or self._best.beats(before, tuning.ROUGH / 10)):
                return


class HullSearch(IntegerSearch):
    """The search by column generation, guided by the convex hull of the integer plans."""

    def descend(self) -> None:
        """Find the guide. If no column comes near it, solve MILPs with added rows."""
        self._limit_plain_solves()
        ascent = ColumnAscent(self.task, self._pool)
        first = ascent.step(np.ones(len(self.task.owners), dtype=bool), self._best)
        end = ascent.climb(first or self._best, tuning.ROUGH / 10, tuning.ROUGH_STEPS)
        self.optimum = Optimum(end, ascent.excess_weights(end))
        self._budget.plain_work = self.task.pricing.plain_work
        self.improve(self._best)
        if self._best.merit < end.merit - tuning.ROUGH:
            self.linearize_at(end)
            self._relinearize()


class TwoStageIntegerSearch(IntegerSearch):
    """The search on an extensive form, which mostly needs one or two solves of its MILP.

    For a single expectation, the first has the mean outcome as its cost, and each later
    one the gradient of the merit at the incumbent. Any other merit has kinks that a cost
    cannot express, so its MILPs get added rows.
    """

    _promise = 0.0  # what the last change of cost promised, and did not bring

    def descend(self) -> None:
        """Solve the user's MILP, and then the MILPs that follow the merit more closely."""
        task = self.task
        self._limit_plain_solves()
        is_smooth = is_one_expectation(task.criteria)
        if is_smooth or task.engine.clock.deadline < np.inf:  # it is the quickest plan
            self._solve(task, mean_gain(task))
        if is_smooth:
            self._change_costs(task.probabilities)
        else:
            self._add_rows()

    def improve(self, plan: Candidate) -> None:
        """Optimise the continuous variables with the integers fixed."""
        fixed = self.task.continuous(integers_at=plan.x)
        search = TwoStageSearch(fixed, self._pool, self._budget, self._rng)
        search.optimum = self.optimum
        search.improve(plan)
        self.optimum = search.optimum

    def restart(self, target: float, tick: Tick) -> None:
        """Add rows after all, if a kink has misled the costs, or for a tight gap if cheap."""
        is_affordable = self._is_cheap and self._gap <= tuning.LOOSE_GAP
        if self._last_guide is None and (
            is_affordable or self._promise > 2 * self._gain
        ):
            self._add_rows()

    @property
    def _gain(self) -> float:
        """The least gain that is worth a MILP's work."""
        return max(self._gap, tuning.ROUGH)

    def _change_costs(self, weights: Array) -> None:
        """Solve again for as long as the scenarios' weights have changed much."""
        for _ in range(_MOST_SOLVES):
            if not self.optimum or not self.optimum.weights.any():
                return
            earlier, (plan, weights) = weights / weights.sum(), self.optimum
            if np.abs(weights / weights.sum() - earlier).sum() * _REGRET < self._gain:
                return
            gain = pricing_gain(self.task, weights, plan)
            near = self.task if self._is_cheap else self._neighbourhood(gain, plan)
            x = self._solve(near, gain, plan.x)
            if not self._best.beats(plan, self._gain):
                self._promise = 0.0 if x is None else (gain(x) - gain(plan.x))[0]
                return

    def _add_rows(self) -> None:
        """Linearise at the optimum of the LP relaxation, and then at the incumbent."""
        self._subproblem.program.gap = self._gain / 2
        guide = self._relaxed_optimum(TwoStageSearch).plan
        before, budget = self._best, self._budget
        promised = self.linearize_at(guide).value
        budget.plain_work = budget.plain_work or self._subproblem.program.work / 2
        is_accurate = abs(promised - self._best.merit) < self._gain
        if not is_accurate and (self._is_cheap or self._best.beats(before, self._gain)):
            self._relinearize()

    @property
    def _allowance(self) -> float:
        return self._budget.allowance(plain_solves=2)

    @property
    def _is_cheap(self) -> bool:
        return self._budget.plain_work < self._budget.allowance(2)

    def _neighbourhood(self, gain: Affine, plan: Candidate) -> Task:
        """Fix the integers on which a plan and the LP relaxation agree (RINS)."""
        task, relaxed = self.task, self.task.continuous().pricing.maximize(gain).x
        if relaxed is None:
            return task
        agree = task.engine.region.integer & (np.abs(relaxed - plan.x) < 1e-6)
        return task.with_fixed(agree, plan.x[agree])

    def _solve(
        self, task: Task, gain: Affine, start: Array | None = None
    ) -> Array | None:
        """Maximise a function over a task's MILP, and optimise the recourse of its plan."""
        early = replace(task.engine, clock=task.engine.clock.share(_BEFORE_RECOURSE))
        try:
            x = task.on(early).pricing.maximize(gain, self._gain, start).x
        except OutOfTimeError:
            self.improve(self._best)
            raise
        task.on(task.engine)
        if x is not None and (start is None or (x != start).any()):
            self.improve(task.judge(x))
        return x
