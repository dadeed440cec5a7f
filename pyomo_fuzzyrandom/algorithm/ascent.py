"""Climb from a plan to a local optimum by successive linearisation."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pyomo_fuzzyrandom.algorithm.subproblem import Subproblem
from pyomo_fuzzyrandom.algorithm.task import Best, Point, Task
from pyomo_fuzzyrandom.fuzzy.checks import Array
from pyomo_fuzzyrandom.fuzzy.preference import FLOOR_TOLERANCE
from pyomo_fuzzyrandom.solvers.program import Solution


class Ascent:
    """A trust-region method on the continuous variables.

    Each step keeps the scenarios whose degree is positive, so the subproblem is
    exact at the present plan. Every plan that it meets is offered to ``best``.
    """

    def __init__(self, task: Task, best: Best) -> None:
        self.task, self.best = task, best
        # `step` shows the reserve each plan once it is judged, which saves time.
        engine = task.engine if task.engine.nonlinear else task.watched_by(None).engine
        self.subproblem = Subproblem(task, engine.program())
        self.last = Solution("failed")

    @property
    def work(self) -> float:
        """The work done so far."""
        return self.subproblem.program.work

    def step(
        self, kept: Array, at: Point, radius: float = np.inf, cutoff: float = -np.inf
    ) -> Point | None:
        """Solve one subproblem and judge its plan; ``last`` is its solution."""
        self.last = self.subproblem.solve(kept, at, radius, cutoff)
        if self.last.x is None:
            return None
        point = self.task.judge(self.last.x)
        self.best.offer(point)
        if self.task.reserve:
            self.task.reserve.consider(point.x, point)
        return point

    def climb(
        self,
        point: Point,
        tolerance: float,
        steps: int,
        enough: Callable[[Point, Array, float], bool] | None = None,
    ) -> Point:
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
            radius = (
                length / 3 if ratio < 0.25 else radius * 2 if ratio > 0.75 else radius
            )
            if radius < 1e-9 or (enough and enough(point, kept, promised)):
                break
        return point

    def converge(self, point: Point) -> None:
        """Climb to the solver's precision."""
        nonlinear = self.task.engine.nonlinear
        end = self.climb(point, 1e-8 if nonlinear else 1e-11, steps=150)
        if end.merit >= self.best.point.merit - 1e-7:
            # Every subproblem holds the present plan, so any other verdict is a failure.
            failed = self.last.x is None if nonlinear else self.last.status == "failed"
            self.best.failure = self.last.message if failed else ""

    def _restore_floors(self, point: Point, trial: Point, length: float) -> Point:
        # A step along a curved floor ends just below it, and the penalty would
        # reject every long step. Short corrections bring it back first.
        for _ in range(3):
            if (
                trial.deficit <= FLOOR_TOLERANCE / 100
                or trial.deficit <= point.deficit / 2
            ):
                break
            length /= 5
            corrected = self.step(trial.kept, trial, max(length, 1e-9))
            if corrected is None or corrected.merit <= trial.merit:
                break
            trial = corrected
        return trial

    def _distance(self, first: Point, second: Point) -> float:
        return float((np.abs(first.x - second.x) * self.task.sensitivity).max())


def polish(best: Best, x: Array) -> None:
    """Converge from ``x``, which may be slightly infeasible, with its integers fixed."""
    ascent = Ascent(best.task.continuous(integers_at=x), best)
    start = best.task.judge(x)
    if not best.task.engine.admits(x):
        start = ascent.step(start.kept, start, radius=1e-3) or start
    best.offer(start)
    ascent.converge(start)
