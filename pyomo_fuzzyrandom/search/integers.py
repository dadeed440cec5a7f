"""The search for a model with integer variables and linear constraints.

It first finds a *guide*: a local optimum over the LP relaxation or, by column
generation, over the convex hull of the integer plans. A MILP with the degrees
linearised at the guide then gives an integer plan near it. Column generation alone
would miss the unsupported plans, which are optimal for no weighted sum of the
objectives.
"""

from __future__ import annotations

import itertools
from functools import cached_property

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.ascent import Optimum
from pyomo_fuzzyrandom.search.columns import ColumnAscent, add_middling_column
from pyomo_fuzzyrandom.search.continuous import ContinuousSearch, Tick
from pyomo_fuzzyrandom.search.kept_sets import KeptSetSearch
from pyomo_fuzzyrandom.search.pool import Pool
from pyomo_fuzzyrandom.search.routes import Route
from pyomo_fuzzyrandom.search.subproblem import Subproblem
from pyomo_fuzzyrandom.search.task import Candidate, Task
from pyomo_fuzzyrandom.solvers.programs.program import Solution


class IntegerSearch:
    """Adds good plans to ``pool``. It has the interface of a `ContinuousSearch`.

    Attributes
    ----------
    optimum : Optimum or None
        The guide, which need not be feasible.
    plain_work : float
        The work of one solve of the user's own problem.
    """

    def __init__(
        self, task: Task, pool: Pool, effort: float, rng: np.random.Generator
    ) -> None:
        self.task, self._pool, self._effort, self._rng = task, pool, effort, rng
        self.optimum: Optimum | None = None
        self.plain_work = 0.0
        self._completed: set[bytes] = set()
        self._last_guide: Candidate | None = None

    def descend(self) -> None:
        """Find the guide, and integer plans near it."""
        task, pricing = self.task, self.task.engine.pricing
        pricing.program.allowance = max(self._effort, 1.0) * tuning.PLAIN_MILP
        if task.route is not Route.COLUMN_GENERATION:
            self.optimum = self._relaxed_optimum()
        else:
            self.optimum = self._hull_optimum()
            self.plain_work = pricing.plain_work
            self.improve(self._best)
            if self._best.merit >= self.optimum.plan.merit - tuning.ROUGH:
                return
        solution = self.linearize_at(self.optimum.plan)
        self.plain_work = self.plain_work or self._subproblem.program.work / 2
        if solution.status == "limit" and not pricing.plain_work:
            # The MILP is hard. HiGHS does best on it without added rows, so change only
            # the objective.
            add_middling_column(task)
            self.improve(self._best)
            self.plain_work = pricing.plain_work
        if task.route is not Route.DIRECT:
            self._relinearize()

    def improve(self, plan: Candidate) -> float:
        """Optimise the continuous variables with the integers fixed; return the work."""
        integer = self.task.engine.region.integer
        key = plan.x[integer].tobytes() + plan.kept.tobytes()
        if integer.all() or key in self._completed:
            return 0.0
        self._completed.add(key)
        search = self._with_integers_of(plan.x)
        search.descend(plan.kept, plan)
        for optimum in search.optima[:1]:
            if optimum.merit > self._best.merit - 10 * tuning.ROUGH:
                search.ascent.converge(optimum)
        return search.ascent.work

    def widen(self, target: float, tick: Tick) -> None:
        """Try other signs and other linearisations, until the level reaches ``target``."""
        if not self._best.reaches(target):
            self._flip_signs()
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

    @property
    def _best(self) -> Candidate:
        return self._pool.best(self.task)

    @property
    def _allowance(self) -> float:
        return self._effort * max(self.task.allowance, 4 * self.plain_work)

    @cached_property
    def _subproblem(self) -> Subproblem:
        program = self.task.engine.program(self._allowance)
        program.gap = tuning.ROUGH / 10
        program.wants_heuristics = self.task.route is Route.COLUMN_GENERATION
        return Subproblem(self.task, program)

    def _relaxed_optimum(self) -> Optimum:
        pool = Pool(self.task.continuous(), [self._best.x])
        search = ContinuousSearch(pool.task, pool, self._effort / 2, self._rng)
        search.descend()
        assert search.optimum
        return search.optimum

    def _hull_optimum(self) -> Optimum:
        ascent = ColumnAscent(self.task, self._pool)
        first = ascent.step(np.ones(len(self.task.owners), dtype=bool), self._best)
        end = ascent.climb(first or self._best, tuning.ROUGH / 10, tuning.ROUGH_STEPS)
        return Optimum(end, ascent.excess_weights(end))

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

    def _flip_signs(self) -> None:
        """Flip the sign binary of one split factor at a time, while that improves.

        With wide bounds the big-M rows are too weak for a MILP to choose the signs
        reliably. With the signs fixed, the bounds do not matter.
        """
        signs, since, allowance = self.task.engine.signs, 0, self._allowance
        columns = [] if signs is None else signs.binary.tolist()
        for tried, column in enumerate(itertools.cycle(columns)):
            if allowance <= 0 or tried - since >= len(columns):
                return
            before = self._best
            flipped = before.x.copy()
            flipped[column] = 1 - flipped[column]
            search = self._with_integers_of(flipped)
            search.descend(np.ones(len(before.g), dtype=bool), before)
            search.descend(before.kept, before)
            allowance -= search.ascent.work
            if self._best.beats(before, tuning.ROUGH):
                allowance -= self.improve(self._best)
                since = tried + 1

    def _with_integers_of(self, x: Array) -> KeptSetSearch:
        fixed = self.task.continuous(integers_at=x)
        return KeptSetSearch(fixed, self._pool, self.task.allowance / 10)
