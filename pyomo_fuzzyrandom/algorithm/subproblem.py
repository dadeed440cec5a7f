"""Step 3 for a fixed set of kept scenarios, linearised: a linear objective."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.algorithm.task import Point, Task
from pyomo_fuzzyrandom.fuzzy.checks import Array
from pyomo_fuzzyrandom.solvers.program import Program, Solution


def maximin_rows(task: Task) -> tuple[sparse.csr_array, Array, Array]:
    """Return the rows that tie the level and the floors to the degrees.

    The columns are the degrees, the level and the deficit. Also returns each
    row's upper limit and its criterion.
    """
    preference, count = task.preference, len(task.owners)
    expectations = sparse.csr_array(
        (task.probabilities, (task.owners, np.arange(count)))
    )
    counted = np.flatnonzero(preference.offsets < np.inf)
    floored = np.flatnonzero(preference.floors)
    criteria = np.r_[counted, floored]
    ends = np.repeat([[1.0, 0.0], [0.0, -1.0]], [len(counted), len(floored)], axis=0)
    rows = sparse.hstack([-expectations[criteria], sparse.csr_array(ends)], "csr")
    return (
        rows,
        np.r_[preference.offsets[counted], -preference.floors[floored]],
        criteria,
    )


def merit_cost(task: Task) -> Array:
    """Return the merit's coefficients on the columns of `maximin_rows`."""
    weights = task.preference.weights[task.owners] * task.probabilities
    return np.r_[
        weights, float((task.preference.offsets < np.inf).any()), -task.penalty
    ]


class Subproblem:
    """Maximise the merit when kept scenarios count min(1, tangent) and others 0.

    Changing the set only changes bounds, so an LP restarts from its last basis.
    """

    def __init__(self, task: Task, program: Program) -> None:
        self.task, self.program = task, program
        count = len(task.owners)
        rows, self._limits, self._criteria = maximin_rows(task)
        program.set_extra(
            sparse.vstack([sparse.eye_array(count, count + 2), rows], "csr")
        )
        program.extra_cost = merit_cost(task)
        self._anchor: Point | None = None
        # Finite bounds keep the basis dual feasible when the set changes, which
        # saves a quarter of the time. They are dropped if they ever bind.
        self._depth = np.inf if task.engine.nonlinear else 50.0

    def solve(
        self, kept: Array, at: Point, radius: float = np.inf, cutoff: float = -np.inf
    ) -> Solution:
        """Linearise at a plan, and move no degree by much more than ``radius`` a variable."""
        program, region = self.program, self.task.engine.region
        if at is not self._anchor:
            self._anchor, self._tangents = at, self.task.tangents(at)
            program.rows = np.zeros((len(kept) + len(self._limits), region.size))
            np.negative(self._tangents[:, :-1], out=program.rows[: len(kept)])
        program.lower, program.upper = region.lower, region.upper
        if radius < np.inf:
            with np.errstate(divide="ignore"):
                reach = radius / self.task.sensitivity
            program.lower = np.maximum(region.lower, at.x - reach)
            program.upper = np.minimum(region.upper, at.x + reach)
        constants = self._tangents[:, -1]
        program.limits = np.concatenate(
            [np.where(kept, constants, constants + self._depth), self._limits]
        )
        program.extra_lower = np.concatenate(
            [np.where(kept, -self._depth, 0.0), [-np.inf, 0.0]]
        )
        program.extra_upper = np.concatenate([kept, [np.inf, np.inf]])
        solution = program.maximize(at.x, cutoff)
        if self._depth < np.inf and solution.status != "cutoff":
            lowest = (
                -np.inf
                if solution.x is None
                else (self._tangents[:, :-1] @ solution.x + constants).min()
            )
            if lowest < -0.99 * self._depth:
                self._depth = np.inf
                return self.solve(kept, at, radius, cutoff)
        return solution

    def prices(self, solution: Solution, point: Point) -> Array:
        """Return what a unit of each criterion's expectation is worth."""
        preference = self.task.preference
        if solution.duals is None:
            slack = point.expectations - np.maximum(
                point.level - preference.offsets, preference.floors
            )
            return (slack < 1e-4) + preference.weights
        duals = np.abs(solution.duals[len(point.g) :])
        return (
            np.bincount(self._criteria, duals, len(preference.weights))
            + preference.weights
        )
