"""Find a local optimum by successive linear programming with a trust region."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.fuzzy.preference import FLOOR_TOLERANCE
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.pool import Pool
from pyomo_fuzzyrandom.search.subproblem import Subproblem
from pyomo_fuzzyrandom.search.task import Candidate, Task
from pyomo_fuzzyrandom.solvers.highs.working_set import TOLERANCE
from pyomo_fuzzyrandom.solvers.programs.program import Solution


class Optimum(NamedTuple):
    """A local optimum, and the `Ascent.excess_weights` that give its gradient."""

    plan: Candidate
    weights: Array


class Ascent:
    """A trust-region method on the continuous variables.

    Each step uses the kept set of the current plan, so the subproblem is exact at that
    plan. The task's solvers report every plan that they find to ``pool``.
    """

    def __init__(self, task: Task, pool: Pool) -> None:
        self.task, self.pool = task, pool
        self.subproblem = Subproblem(task, task.engine.program())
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
        """Solve one subproblem and return its evaluated plan; ``last`` is its solution."""
        self.last = self.subproblem.solve(kept, at, radius, cutoff)
        return None if self.last.x is None else self.task.judge(self.last.x)

    def excess_weights(self, at: Candidate) -> Array:
        """Return the derivative of the merit by each scenario's excess, negated.

        The weights come from the last LP's duals. A criterion whose duals are only of
        the order of rho gets the weight 0, and is left to the post-optimisation.
        """
        prices, owners = self.subproblem.degree_prices(self.last), self.task.owners
        totals = np.bincount(owners, prices)
        is_binding = totals > tuning.ROUGH * totals.max()
        return np.where(is_binding[owners], prices, 0.0) / self.task.slopes(at)

    def climb(
        self,
        point: Candidate,
        tolerance: float,
        steps: int,
        enough: Callable[[Candidate, Array, float], bool] | None = None,
    ) -> Candidate:
        """Take steps until the predicted gain is at most ``tolerance``; return the plan.

        After each step, ``enough`` is called with the plan, the step's kept set and the
        predicted merit. If it returns true, the ascent ends.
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
            if ratio < 1 / 4:  # after Nocedal and Wright, algorithm 4.1
                radius = length / 3
            elif ratio > 3 / 4:
                radius *= 2
            if radius < TOLERANCE or (enough and enough(point, kept, promised)):
                break
        return point

    def converge(self, point: Candidate) -> Candidate:
        """Ascend to the solver's precision, and return the final plan."""
        task, nonlinear = self.task, self.task.engine.nonlinear
        is_curved = any(criterion.attitude.is_curved for criterion in task.criteria)
        if task.batches_recourse or (is_curved and task.batched):
            tolerance = tuning.SAME * (10 if is_curved else 1)  # steps are expensive
        else:
            tolerance = tuning.SAME / 10 if nonlinear or is_curved else tuning.CONVERGED
        end = self.climb(point, tolerance, tuning.MOST_STEPS)
        if end.merit >= self.pool.best(task).merit - tuning.SAME:
            # The current plan is feasible in every subproblem, so a subproblem without
            # a solution means that the solver failed.
            failed = self.last.x is None if nonlinear else self.last.status == "failed"
            self.pool.failure = self.last.message if failed else ""
        return end

    def _restore_floors(
        self, point: Candidate, trial: Candidate, length: float
    ) -> Candidate:
        # A step along a nonlinear floor ends just below it, so the penalty would reject
        # every long step (the Maratos effect). Short corrections restore the floor
        # first.
        for _ in range(3):
            if (
                trial.deficit <= FLOOR_TOLERANCE / 100
                or trial.deficit <= point.deficit / 2
            ):
                break
            length /= 5
            corrected = self.step(trial.kept, trial, max(length, TOLERANCE))
            if corrected is None or corrected.merit <= trial.merit:
                break
            trial = corrected
        return trial

    def _distance(self, first: Candidate, second: Candidate) -> float:
        return float((np.abs(first.x - second.x) * self.task.sensitivity).max())
