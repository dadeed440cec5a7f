"""Climb from a plan to a local optimum by successive linearisation."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.fuzzy.preference import FLOOR_TOLERANCE
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.incumbent import Incumbent
from pyomo_fuzzyrandom.search.subproblem import Subproblem
from pyomo_fuzzyrandom.search.task import Candidate, Task
from pyomo_fuzzyrandom.solvers.program import Solution


class Ascent:
    """A trust-region method on the continuous variables.

    Each step keeps the scenarios that count at the present plan, so the subproblem is
    exact there. Every plan that it meets is offered to ``incumbent``.
    """

    def __init__(self, task: Task, incumbent: Incumbent) -> None:
        self.task, self.incumbent = task, incumbent
        # `step` shows the observer each plan once it is judged, which saves time.
        engine = task.engine if task.engine.nonlinear else task.observed_by(None).engine
        self.subproblem = Subproblem(task, engine.program())
        self.last = Solution("failed")

    @property
    def work(self) -> float:
        """The work done so far."""
        return self.subproblem.program.work

    def step(
        self,
        kept: Array,
        at: Candidate,
        radius: float = np.inf,
        cutoff: float = -np.inf,
    ) -> Candidate | None:
        """Solve one subproblem and judge its plan; ``last`` is its solution."""
        self.last = self.subproblem.solve(kept, at, radius, cutoff)
        if self.last.x is None:
            return None
        point = self.task.judge(self.last.x)
        self.incumbent.offer(point)
        if self.task.observer:
            self.task.observer(point.x, point)
        return point

    def climb(
        self,
        point: Candidate,
        tolerance: float,
        steps: int,
        enough: Callable[[Candidate, Array, float], bool] | None = None,
    ) -> Candidate:
        """Climb until a step promises less than ``tolerance``.

        After each step ``enough`` gets the plan, the set that the step kept and
        the merit that it promised, and may end the climb.
        """
        radius = np.inf
        for _ in range(steps):
            kept, trial = point.kept, self.step(point.kept, point, radius)
            promised = self.last.value
            if trial is None or promised - point.merit <= tolerance:
                break
            length = self._distance(point, trial)
            trial = self._restore_floors(point, trial, length)
            ratio = (trial.merit - point.merit) / (promised - point.merit)
            point = trial if ratio > 0 else point
            if ratio < tuning.POOR_STEP:
                radius = tuning.SHRINK * length
            elif ratio > tuning.GOOD_STEP:
                radius *= tuning.GROW
            if radius < tuning.SMALLEST_RADIUS or (
                enough and enough(point, kept, promised)
            ):
                break
        return point

    def converge(self, point: Candidate) -> Candidate:
        """Climb to the solver's precision, and return the end."""
        nonlinear = self.task.engine.nonlinear
        tolerance = tuning.CONVERGED_NLP if nonlinear else tuning.CONVERGED_LP
        if any(criterion.attitude.is_curved for criterion in self.task.criteria):
            tolerance = (
                tuning.CONVERGED_PLANES if self.task.batched else tuning.CONVERGED_NLP
            )
        elif self.task.staged:
            tolerance = tuning.CONVERGED_STAGED
        end = self.climb(point, tolerance, tuning.MOST_STEPS)
        if end.merit >= self.incumbent.best.merit - tuning.SAME:
            # Every subproblem holds the present plan, so any other verdict is a failure.
            failed = self.last.x is None if nonlinear else self.last.status == "failed"
            self.incumbent.failure = self.last.message if failed else ""
        return end

    def _restore_floors(
        self, point: Candidate, trial: Candidate, length: float
    ) -> Candidate:
        # A step along a curved floor ends just below it, and the penalty would
        # reject every long step. Short corrections bring it back first.
        for _ in range(tuning.CORRECTIONS):
            if (
                trial.deficit <= FLOOR_TOLERANCE / 100
                or trial.deficit <= point.deficit / 2
            ):
                break
            length /= 5
            corrected = self.step(
                trial.kept, trial, max(length, tuning.SMALLEST_RADIUS)
            )
            if corrected is None or corrected.merit <= trial.merit:
                break
            trial = corrected
        return trial

    def _distance(self, first: Candidate, second: Candidate) -> float:
        return float((np.abs(first.x - second.x) * self.task.sensitivity).max())


def polish(incumbent: Incumbent, x: Array) -> Candidate:
    """Converge from ``x``, which may be slightly infeasible, with its integers fixed."""
    ascent = Ascent(incumbent.task.continuous(integers_at=x), incumbent)
    start = incumbent.task.judge(x)
    if not incumbent.task.engine.admits(x):
        start = ascent.step(start.kept, start, radius=1e-3) or start
    incumbent.offer(start)
    return ascent.converge(start)
