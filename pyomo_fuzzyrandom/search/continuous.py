"""The search for a model without integer variables: local search, then restarts."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.ascent import Optimum
from pyomo_fuzzyrandom.search.columns import add_initial_column
from pyomo_fuzzyrandom.search.kept_sets import KeptSetSearch
from pyomo_fuzzyrandom.search.parallel import run_all
from pyomo_fuzzyrandom.search.pool import Pool
from pyomo_fuzzyrandom.search.search import Search, Tick
from pyomo_fuzzyrandom.search.task import Candidate, Task
from pyomo_fuzzyrandom.solvers.clock import STOPS, Stop, raise_if_stopped

_MOST_RUNS = 16
# On models up to the paper's sizes, restarts beyond this share of a unit of work find
# nothing better.
_SMALL_ENTRIES, _SMALL_SHARE = 50_000, 0.4


class ContinuousSearch(Search):
    """Local searches over the kept set, for any subproblem. The routes refine it."""

    _DESCENTS = 2  # the first allowance covers this many, however expensive they are

    @cached_property
    def _search(self) -> KeptSetSearch:
        return KeptSetSearch(self.task, self._pool, np.inf)

    def descend(self) -> None:
        """Run local searches: with all scenarios kept, and from the best known plans."""
        task, search, starts = self.task, self._search, self._starts()
        first = search.settle(np.ones(len(task.owners), dtype=bool), search.best)
        descents = self._budget.effort * self._DESCENTS * search.ascent.work
        search.allowance = max(self._budget.allowance(1 / 4), descents)
        if task.choosing.sum() > tuning.MANY_SCENARIOS:
            search.narrow_down(search.best)
        search.improve(first)
        for start in starts:
            if search.ascent.work < search.allowance or not task.engine.nonlinear:
                search.descend(start.kept, start)
        if search.best.achievement <= 0 and not task.engine.nonlinear:
            add_initial_column(task)  # pricing does not suffer from badly scaled goals
        self.improve(search.best)

    def improve(self, plan: Candidate) -> None:
        """Ascend from a plan to a local optimum."""
        ascent = self._search.ascent
        end = ascent.converge(plan)
        if not self.optimum or end.beats(self.optimum.plan, tuning.SAME):
            self.optimum = Optimum(end, ascent.excess_weights(end))

    def restart(self, target: float, tick: Tick) -> None:
        """Search from other sets of scenarios, and converge from the best optima."""
        search = self._search
        search.target = target
        optima = sorted(self._explore(tick), key=lambda plan: -plan.merit)
        # The optima were computed to a loose tolerance, so converging may change their
        # order.
        for plan in optima[:3]:
            if plan.merit > search.best.merit - 10 * tuning.ROUGH:
                self.improve(plan)
        if optima:
            self.improve(search.best)

    def _starts(self) -> list[Candidate]:
        """Return the known plans that are worth a local search of their own."""
        return [self.task.judge(plan.x) for plan in self._pool.ranking()[:2]]

    def _explore(self, tick: Tick) -> list[Candidate]:
        """Restart from random sets for as long again as the descent took; return optima."""
        spent = self._budget.effort * self._search.ascent.work
        return self._explore_for(max(self._budget.allowance(), spent), tick)

    def _explore_for(self, allowance: float, tick: Tick) -> list[Candidate]:
        search = self._search
        search.allowance = search.ascent.work + allowance
        search.explore(self._rng, 2 * self._budget.effort, tick)
        return search.optima

    @property
    def _is_settled(self) -> bool:
        """Whether restarts are futile, since the scenarios are many and none is near 0."""
        return self._has_alike_sets and self._best.g.min() > tuning.WIDE_GAP

    @property
    def _has_alike_sets(self) -> bool:
        """Whether there are so many scenarios that all random sets are alike."""
        attitudes = [criterion.attitude for criterion in self.task.criteria]
        is_cautious = not any(a.is_neutral or a.chooses for a in attitudes)
        return self.task.batches_recourse or (self.task.batched and is_cautious)


class ColumnSearch(ContinuousSearch):
    """The search by column generation."""

    def _starts(self) -> list[Candidate]:
        return []  # the columns that would improve them are known already

    def _explore(self, tick: Tick) -> list[Candidate]:
        search, budget = self._search, self._budget
        if self._is_settled:
            return []
        spent = min(search.ascent.work, tuning.PLAIN_SOLVES / 3 * budget.plain_work)
        allowance = max(budget.allowance(), budget.effort * spent)
        search.allowance = search.ascent.work + allowance
        if self.task.pricing.has_rays:
            search.cross_over(search.best)
        search.explore(self._rng, 2 * budget.effort, tick)
        return search.optima


class TwoStageSearch(ColumnSearch):
    """Column generation on an extensive form, where each new column is expensive."""

    def descend(self) -> None:
        """Ascend from the optimum of the mean outcome, and toggle the scenarios near 0."""
        search, before = self._search, None
        add_initial_column(self.task)
        self.improve(self._best)
        search.allowance = search.ascent.work + self._budget.allowance(1 / 2, 1)
        while self._best.g.min() <= tuning.WIDE_GAP and (
            before is None or self._best.beats(before, tuning.ROUGH)
        ):
            # The known columns all provide for those scenarios, so they cannot show
            # what giving them up would save.
            search.cross_over(before := self._best)
            if self._best.beats(before, tuning.SAME):
                self.improve(self._best)

    def _explore(self, tick: Tick) -> list[Candidate]:
        allowance = self._budget.allowance(1 / 2)
        if self._has_alike_sets and (
            self._is_settled or self._budget.plain_work > allowance
        ):
            return []
        return self._explore_for(max(allowance, self._budget.allowance(0, 1)), tick)


class DirectSearch(ContinuousSearch):
    """The search with a row for each scenario, whose LPs are cheap."""

    _DESCENTS = 4

    def _starts(self) -> list[Candidate]:
        # In a large two-stage model, their recourse is not optimised.
        return [] if self.task.batches_recourse else super()._starts()

    def _explore(self, tick: Tick) -> list[Candidate]:
        budget, spent = self._budget, self._search.ascent.work
        allowance = budget.allowance()
        if self._is_settled:
            return []
        if self._has_alike_sets:
            allowance = min(allowance, budget.effort * spent)
        if budget.effort < 1 or spent >= allowance or self.task.stages:
            # Independent runs would each need a cold start, which is not worth its cost.
            return self._explore_for(max(allowance, budget.effort * spent), tick)
        share = _SMALL_SHARE if self.task.entries <= _SMALL_ENTRIES else 1.0
        return self._independent_runs(share * allowance, tick)

    def _independent_runs(self, allowance: float, tick: Tick) -> list[Candidate]:
        """Split the restarts into runs that an executor can take; return their optima."""
        search, effort = self._search, self._budget.effort
        count = min(round(2 * effort), _MOST_RUNS)
        shared = search.best.x, search.optima, search.target
        share = allowance / count, 2 * effort / count
        seeds = self._rng.integers(2**63, size=count)
        jobs = [(self.task.detached(), *shared, *share, seed) for seed in seeds]
        optima = []
        for run in run_all(_restart, jobs, self._executor, self.task.engine.clock):
            for x in run.plans:
                self._pool.add(x)
            raise_if_stopped(run.stopped)
            optima += run.optima
            tick(1 / count)
            if search.best.reaches(search.target):
                break
        return optima or [search.best]


class _Run(NamedTuple):
    plans: list[Array]
    optima: list[Candidate]
    stopped: Stop | None


def _restart(
    task: Task,
    start: Array,
    optima: list[Candidate],
    target: float,
    allowance: float,
    patience: float,
    seed: int,
) -> _Run:
    """Search with a pool of its own, so that it can run in any process."""
    pool, stopped = Pool(task, [start]), None
    search = KeptSetSearch(pool.task, pool, allowance, target)
    search.adopt(optima)
    try:
        search.explore(np.random.default_rng(seed), patience)
    except STOPS as stop:
        stopped = Stop.of(stop)
    return _Run([plan.x for plan in pool.ranking()[:3]], search.optima, stopped)
