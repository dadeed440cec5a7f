"""The search for a model without integer variables: local search, then restarts."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.ascent import Optimum
from pyomo_fuzzyrandom.search.columns import add_middling_column
from pyomo_fuzzyrandom.search.kept_sets import KeptSetSearch
from pyomo_fuzzyrandom.search.parallel import run_all
from pyomo_fuzzyrandom.search.pool import Pool
from pyomo_fuzzyrandom.search.routes import Route
from pyomo_fuzzyrandom.search.task import Candidate, Task
from pyomo_fuzzyrandom.solvers.clock import STOPS, Clock, Stop

Tick = Callable[[float], object]

_EXPENSIVE_ROUTES = (Route.COLUMN_GENERATION, Route.NONLINEAR)
_MOST_RUNS = 16
# On models up to the paper's sizes, restarts beyond this share of the allowance found
# nothing better.
_SMALL_ENTRIES, _SMALL_SHARE = 50_000, 0.4


class ContinuousSearch:
    """Adds good plans to ``pool``. The work that it may do grows with ``effort``.

    Attributes
    ----------
    optimum : Optimum or None
        The best local optimum so far, with its multipliers.
    """

    def __init__(
        self,
        task: Task,
        pool: Pool,
        effort: float,
        rng: np.random.Generator,
        executor: Executor | None = None,
    ) -> None:
        self.task, self._pool, self._effort, self._rng = task, pool, effort, rng
        self._executor = executor if task.engine.is_portable else None
        self._search = KeptSetSearch(task, pool, np.inf)
        self.optimum: Optimum | None = None

    @property
    def plain_work(self) -> float:
        """The work of one solve of the user's model, or 0 if there has been none."""
        return self.task.engine.pricing.plain_work

    def descend(self) -> None:
        """Run local searches: with all scenarios kept, and from the best known plans."""
        task, search = self.task, self._search
        starts = [task.judge(plan.x) for plan in self._pool.ranking()[:2]]
        first = search.settle(np.ones(len(task.owners), dtype=bool), search.best)
        # The allowance must cover a few local searches, however expensive they are.
        descents = 2 if task.route in _EXPENSIVE_ROUTES else 4
        search.allowance = self._effort * max(
            task.allowance / 4, descents * search.ascent.work
        )
        if task.choosing.sum() > tuning.MANY_SCENARIOS:
            search.narrow_down(search.best)
        search.improve(first)
        # Skip the starts under column generation, which already has the columns that
        # improve them, and in a large two-stage model, where their recourse is not
        # optimised.
        if task.route is not Route.COLUMN_GENERATION and not task.batches_recourse:
            for start in starts:
                if search.ascent.work < search.allowance or not task.engine.nonlinear:
                    search.descend(start.kept, start)
        if search.best.level <= 0 and not task.engine.nonlinear:
            add_middling_column(task)  # pricing does not suffer from badly scaled goals
        self.improve(search.best)

    def improve(self, plan: Candidate) -> float:
        """Ascend from a plan to a local optimum, and return the work that took."""
        ascent = self._search.ascent
        before, end = ascent.work, ascent.converge(plan)
        if not self.optimum or end.beats(self.optimum.plan, tuning.SAME):
            self.optimum = Optimum(end, ascent.excess_weights(end))
        return ascent.work - before

    def widen(self, target: float, tick: Tick) -> None:
        """Restart from random sets of scenarios, until the level reaches ``target``."""
        task, search, effort = self.task, self._search, self._effort
        spent = search.ascent.work
        search.target, allowance = target, effort * task.allowance
        is_cautious = not any(
            c.attitude.is_neutral or c.attitude.chooses for c in task.criteria
        )
        if task.batches_recourse or (task.batched and is_cautious):
            # With so many scenarios, random sets are all alike and each LP is
            # expensive.
            if search.best.g.min() > tuning.WIDE_GAP:
                return
            allowance = min(allowance, effort * spent)
        if task.route is Route.COLUMN_GENERATION:
            spent = min(spent, tuning.PLAIN_SOLVES / 3 * self.plain_work)
            if task.engine.pricing.has_rays:
                search.allowance = search.ascent.work + max(allowance, effort * spent)
                search.cross_over(search.best)
        if task.route is Route.DIRECT and effort >= 1 and spent < allowance:
            share = _SMALL_SHARE if task.entries <= _SMALL_ENTRIES else 1.0
            optima = self._independent_runs(share * allowance, tick)
        else:
            # Independent runs would each need a cold start, which is not worth its
            # cost.
            search.allowance = search.ascent.work + max(allowance, effort * spent)
            search.explore(self._rng, 2 * effort, tick)
            optima = search.optima
        # The optima were computed to a loose tolerance, so converging may change their
        # order.
        for plan in sorted(optima, key=lambda plan: -plan.merit)[:3]:
            if plan.merit > search.best.merit - 10 * tuning.ROUGH:
                self.improve(plan)
        self.improve(search.best)

    def _independent_runs(self, allowance: float, tick: Tick) -> list[Candidate]:
        """Split the restarts into runs that an executor can take; return their optima."""
        search, engine = self._search, self.task.engine
        count = min(round(2 * self._effort), _MOST_RUNS)
        task = replace(self.task, engine=replace(engine, watcher=None))
        shared = task, search.best.x, search.optima, search.target
        share = allowance / count, 2 * self._effort / count
        jobs = [(*shared, *share, s) for s in self._rng.integers(2**63, size=count)]
        optima = []
        for run in run_all(_restart, jobs, self._executor, engine.clock):
            for x in run.plans:
                self._pool.add(x)
            if run.stopped:
                Clock.stopped(run.stopped).remaining()
            optima += run.optima
            tick(1 / count)
            if search.best.reaches(search.target):
                break
        return optima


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
