"""Local search by column generation, which only changes the objective of the model.

This is simplicial decomposition (von Hohenbalken, 1977). The *master problem* is the
maximin problem over the convex combinations of the known points, plus multiples of the
known rays. It is small however large the model is. Its duals combine the scenarios'
gradients into one linear objective. The *pricing problem* is the user's LP or MILP with
that objective, and its solution is the next column. The search ends when no column
improves the master problem.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.fuzzy.degrees import Criterion
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.ascent import Ascent
from pyomo_fuzzyrandom.search.pool import Pool
from pyomo_fuzzyrandom.search.routes import Route
from pyomo_fuzzyrandom.search.task import Candidate, Task
from pyomo_fuzzyrandom.solvers.engine import Engine
from pyomo_fuzzyrandom.solvers.pricing import Maximum
from pyomo_fuzzyrandom.solvers.programs import work
from pyomo_fuzzyrandom.solvers.regions.region import Region

_MOST_COLUMNS = 60  # beyond this, the column that has been unused longest is dropped
# The largest mean spread, in widths of the goal. Further along a ray, no degree gains
# more than about 1e-6.
_FARTHEST = 1e6
_LEAST_WEIGHT = 1e-3  # as a share of the weight that the expectation gives a scenario


def ascent_for(task: Task, pool: Pool) -> Ascent:
    """Return the local search of the task's route."""
    return (ColumnAscent if task.route.by_columns else Ascent)(task, pool)


class Master:
    """The master problem: the task in the weights of ``x`` and the known columns.

    Attributes
    ----------
    task : Task
    pool : Pool
    start : Candidate
        The weights that give ``x``.
    """

    def __init__(self, task: Task, x: Array) -> None:
        self._whole, self._pricing = task, task.pricing
        self._points = list(self._pricing.points)
        # Far along a ray the spreads are wide, so the degrees change slowly. Scale the
        # rays to match.
        reach = max(criterion.denominator(x).max() for criterion in task.criteria)
        rays = [reach * ray for ray in self._pricing.rays]
        self._columns = np.array([x, *self._points, *rays]).T
        criteria = [
            criterion.mapped(lambda f: Affine(f.matrix @ self._columns, f.constant))
            for criterion in task.criteria
        ]
        weights = _weights(criteria, len(self._points) + 1, len(rays))
        engine = Engine(weights, task.engine.clock)
        small = replace(
            task.on(engine), criteria=criteria, route=Route.DIRECT, stages=None
        )
        self.pool = Pool(small, [np.eye(weights.size)[0]])
        self.task, self.start = self.pool.task, self.pool.best()

    def plan(self, weights: Array) -> Array:
        """Return the plan for these weights. With integers it may be infeasible."""
        in_use = np.argsort(weights[1 : len(self._points) + 1] > 0, kind="stable")
        self._pricing.points = [self._points[i] for i in in_use]
        bounds = self._whole.engine.region.bounds
        return np.clip(self._columns @ weights, *bounds) + 0.0


def _weights(criteria: list[Criterion], points: int, rays: int) -> Region:
    """Return the feasible region of the weights; the first point is the current plan."""
    zeros = np.zeros(points + rays)
    rows, lower, upper = [np.repeat([1.0, 0.0], [points, rays])], [1.0], [1.0]
    for criterion in criteria if rays else []:
        widths = criterion.probabilities @ criterion.denominator.matrix / _FARTHEST
        rows, lower = [*rows, widths], [*lower, -np.inf]
        upper = [*upper, max(1.0, widths[0])]
    return Region(
        sparse.csr_array(np.array(rows)),
        row_lower=np.array(lower),
        row_upper=np.array(upper),
        lower=zeros,
        upper=zeros + np.inf,
        integer=zeros > 0,
        scale=zeros + 1,
    )


def keep_column(task: Task, found: Maximum) -> bool:
    """Store a solve's point or ray as a column, and return whether it is new."""
    pricing = task.pricing
    if found.ray is not None:
        reach = max(np.abs(c.numerator.matrix @ found.ray).max() for c in task.criteria)
        column, known = found.ray / (reach or 1.0), pricing.rays
    else:
        column, known = found.x, pricing.points
    if column is None or any(np.allclose(column, other, 1e-12, 0) for other in known):
        return False
    known.append(column)
    del known[:-_MOST_COLUMNS]
    return True


def pricing_gain(task: Task, weights: Array, at: Candidate) -> Affine:
    """Return the pricing objective, given the weights of the scenarios' excesses at a plan.

    With recourse, every scenario gets a little weight. Otherwise one whose degree is 0
    or 1 would get any second stage, and look far worse than it is.
    """
    if task.stages:
        weights = np.maximum(
            weights, _LEAST_WEIGHT * task.probabilities / task.slopes(at)
        )
    return -task.weighted_excess(weights, at.degrees)


def mean_gain(task: Task) -> Affine:
    """Return the mean margin at the degree 0.5, as a pricing objective without a plan."""
    halves = np.full(len(task.owners), 0.5)
    return -task.weighted_excess(task.probabilities / len(task.criteria), halves)


def add_initial_column(task: Task) -> None:
    """Add the optimum of the `mean_gain` as a column."""
    keep_column(task, task.pricing.maximize(mean_gain(task), tuning.ROUGH))


class ColumnAscent(Ascent):
    """An `Ascent` that alternates between the master problem and pricing.

    With integer variables it optimises over the convex hull of the feasible plans.
    """

    def __init__(self, task: Task, pool: Pool) -> None:
        self.task, self.pool = task, pool
        self._master_work, self._work_before = 0.0, task.pricing.work

    @property
    def work(self) -> float:
        """The work done so far."""
        pricing_work = self.task.pricing.work - self._work_before
        return self._master_work + pricing_work

    def step(
        self,
        kept: Array,
        at: Candidate,
        radius: float = np.inf,
        cutoff: float = -np.inf,
    ) -> Candidate | None:
        """Solve one subproblem approximately, since `climb` continues from its plan."""
        if not (pricing := self.task.pricing).points:
            add_initial_column(self.task)
            pricing.points = pricing.points or [at.x]  # rays need a point to start from
        for _ in range(tuning.ROUGH_STEPS):
            point = self._solve_master(at, lambda a, start: a.step(kept, start, radius))
            # Far below the cutoff, a new column would hardly make up the difference.
            if point is None or self.last.value < cutoff - tuning.PROMISING:
                break
            if point.beats(at, tuning.PROMISING):
                break  # linearising at the new plan gains more than another column
            promise = self._price(at, point, tuning.PROMISING)
            if promise <= max(tuning.PROMISING, cutoff - self.last.value):
                break
        return point if self.last.value >= cutoff - tuning.PROMISING else None

    def climb(
        self,
        point: Candidate,
        tolerance: float,
        steps: int,
        enough: Callable[[Candidate, Array, float], bool] | None = None,
    ) -> Candidate:
        """Add columns until the predicted gain is at most ``tolerance``."""
        precision = max(tolerance, tuning.SAME / 100)
        for count in range(steps):
            end = self._solve_master(
                point, lambda a, start: a.climb(start, precision, steps)
            )
            point = end or point
            promise = self._price(point, point, precision)
            # With recourse the gains tail off slowly, so ask less the longer it takes.
            tail = max(0, count - tuning.ROUGH_STEPS) if self.task.stages else 0
            if promise <= precision * 2 ** (tail / 2) or (
                enough and enough(point, point.kept, point.merit + promise)
            ):
                break
        return point

    def _solve_master(
        self, at: Candidate, solve: Callable[[Ascent, Candidate], Candidate | None]
    ) -> Candidate | None:
        master = Master(self.task, at.x)
        ascent = Ascent(master.task, master.pool)
        weights = solve(ascent, replace(master.start, chord=at.chord))
        self.subproblem, self.last = ascent.subproblem, ascent.last
        ascent.subproblem.program.spend(work.master(self.task.entries))
        self._master_work += ascent.work
        if weights is None:
            return None
        self.pool.add(x := master.plan(weights.x))
        return self.task.judge(x)

    def _price(self, at: Candidate, point: Candidate, tolerance: float) -> float:
        """Solve the pricing problem for the gradient at ``at``, and store the column.

        Return its linearised gain over ``point``: 0 for a known column, and ``inf`` for
        a new ray.
        """
        weights = self.excess_weights(at)
        if not weights.any():
            return 0.0
        found = self.task.pricing.maximize(
            pricing_gain(self.task, weights, at), tolerance
        )
        gain = -self.task.weighted_excess(weights, at.degrees)
        if found.doubted and found.x is None:
            self.last = replace(
                self.last,
                status="failed",
                message=f"{self.task.engine.solver_name} gave no plan",
            )
        if not keep_column(self.task, found):
            return 0.0
        return np.inf if found.x is None else float((gain(found.x) - gain(point.x))[0])
