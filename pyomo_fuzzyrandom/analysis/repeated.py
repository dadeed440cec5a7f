"""Solve a problem once in full, and then many of its variants for little more."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.algorithm.incumbent import MaximinResult
from pyomo_fuzzyrandom.algorithm.loop import Loop
from pyomo_fuzzyrandom.algorithm.run import Run
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.pool import Pool
from pyomo_fuzzyrandom.search.task import Candidate, Task
from pyomo_fuzzyrandom.solvers.clock import STOPS, raise_if_stopped


class RepeatedSearch:
    """Finds the best plan of a task, and of tasks that differ a little from it.

    Most of a long solve goes into the proof. If that only confirmed the first local search,
    the variants get just the local search, unless the user asked for proofs.

    Attributes
    ----------
    found : MaximinResult
        How the solve of the task itself ended.
    """

    def __init__(self, run: Run, task: Task, value_only: bool) -> None:
        preference, meter = task.preference, run.clock.meter
        is_plain = not (
            preference.priorities or preference.reference or preference.compensates
        )
        local = None
        if is_plain and not (
            run.at_a_level or run.options.certify or run.prepared.stopped
        ):
            with contextlib.suppress(*STOPS):
                local = _descend(run, task, [])
        before = meter.work
        starts = [local.x] if local else []
        self.found = run.search(
            task, starts, refine=not value_only, value_only=value_only
        )
        is_long = task.route.by_columns or meter.work - before > tuning.LONG_PROOF
        self._is_descent_enough = (
            is_long
            and local is not None
            and not (
                self.found.best.beats(local, run.options.gap) or task.pricing.has_rays
            )
        )

    def best_plan(self, run: Run, task: Task, starts: Sequence[Array]) -> Candidate:
        """Return the best plan of a variant, once it has been checked."""
        found = None
        if self._is_descent_enough:
            found = MaximinResult(_descend(run, task, starts))
        if found is None or not found.best.meets_floors:
            found = run.search(task, starts, refine=False, value_only=True)
        raise_if_stopped(found.stopped)  # the value would be too low
        run.checked_plan(task, found)
        return found.best


def _descend(run: Run, task: Task, starts: Sequence[Array]) -> Candidate:
    pool = Pool(task, [*starts, *run.prepared.starts])
    rng = np.random.default_rng(run.options.seed)
    Loop(pool.task, pool, run.options, rng, methods=[]).descend()
    return pool.best()
