"""The solution pool: the feasible plans found so far, including the incumbent."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.fuzzy.preference import Preference
from pyomo_fuzzyrandom.search.task import Candidate, Task

_CAPACITY = 40  # a full pool drops its worse half, so that memory stays bounded


class Pool:
    """Collects every feasible point that a solver reports.

    The incumbent is therefore available after a time limit or Ctrl-C. The first of the
    ``starts`` is assumed to be feasible.

    Attributes
    ----------
    task : Task
        A copy of the given task whose solvers report to this pool.
    plans : list of Candidate
    failure : str
        The solver's message, if it failed to converge from the incumbent.
    """

    def __init__(self, task: Task, starts: Iterable[Array]) -> None:
        self._outer_watcher = task.engine.watcher
        self.task = task.on(replace(task.engine, watcher=self.add))
        first, *others = starts
        self.plans, self.failure = [self.task.judge(first)], ""
        # For each preference that was asked about: its task, and its best plan.
        self._leaders: dict[Preference, tuple[Task, Candidate]] = {}
        self.best()
        for x in others:
            self.add(x)

    def add(self, x: Array) -> None:
        """Add a point if it is feasible, and update the incumbents."""
        engine = self.task.engine
        if self._outer_watcher:
            self._outer_watcher(x)
        if not np.isfinite(x).all():
            return
        with np.errstate(all="ignore"):  # a nonlinear row may be undefined there
            if not engine.admits(engine.signs.settled(x) if engine.signs else x):
                return
        plan = self.task.judge(x)
        self.plans.append(plan)
        for preference, (task, leader) in self._leaders.items():
            if (rival := self._as_seen_by(task, plan)).beats(leader):
                self._leaders[preference] = task, rival
        if len(self.plans) > _CAPACITY:
            self.plans = self.ranking()[: _CAPACITY // 2]

    def best(self, task: Task | None = None) -> Candidate:
        """Return the best plan, by the pool's own task or by another on the same region."""
        task = task or self.task
        if task.preference not in self._leaders:
            known = [*self.plans, *(leader for _, leader in self._leaders.values())]
            seen = (task.judge(plan.x) for plan in known)
            self._leaders[task.preference] = task, max(seen, key=_rank)
        return self._leaders[task.preference][1]

    def ranking(self) -> list[Candidate]:
        """Return the plans, the best first."""
        return sorted(self.plans, key=_rank, reverse=True)

    def _as_seen_by(self, task: Task, plan: Candidate) -> Candidate:
        if task is self.task:
            return plan
        is_same = task.criteria is self.task.criteria
        return task.ranked(plan) if is_same else task.judge(plan.x)


def _rank(plan: Candidate) -> tuple[bool, float]:
    return plan.meets_floors, plan.merit
