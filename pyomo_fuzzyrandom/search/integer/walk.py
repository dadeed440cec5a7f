"""A tabu walk over integer plans, each judged exactly.

A MILP sees only a linearisation, which misleads when spreads are wide beside the
goals. Changing one or two variables by 1 needs no solver and no linearisation.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.incumbent import Incumbent
from pyomo_fuzzyrandom.search.task import Task


def walk(task: Task, x: Array, steps: int, rng: np.random.Generator) -> Array:
    """Return the best plan met within ``steps`` of ``x``; continuous variables stay."""
    incumbent, visited = Incumbent(task, x), set()
    neighbourhood = _Neighbourhood(task, rng)
    for step in range(steps):
        task.engine.clock.remaining()
        if step % tuning.STEPS_PER_LEG == 0:
            x = incumbent.best.x if step % (2 * tuning.STEPS_PER_LEG) == 0 else x
            neighbourhood = neighbourhood.resampled()
        visited.add(hash(x.tobytes()))
        feasible = neighbourhood.feasible(x)
        shaking = (
            step >= tuning.STEPS_PER_LEG and step % tuning.STEPS_PER_LEG < tuning.SHAKES
        )
        merits = (
            rng.random(len(feasible)) if shaking else neighbourhood.merits(x, feasible)
        )
        plans = (
            neighbourhood.after(x, move)
            for move in feasible[np.argsort(-merits, kind="stable")]
        )
        following = next(
            (plan for plan in plans if hash(plan.tobytes()) not in visited), None
        )
        if following is None:
            break
        incumbent.offer(point := task.judge(x := following))
        if task.observer:
            task.observer(x, point)
    return incumbent.best.x


class _Neighbourhood:
    """Every step of 1 in one or two of a sample of the integer variables."""

    def __init__(self, task: Task, rng: np.random.Generator) -> None:
        self._task, self._rng, region = task, rng, task.engine.region
        movable = np.flatnonzero(region.integer & (region.lower < region.upper))
        self._complete = len(movable) <= tuning.MOST_MOVABLE
        self._columns = np.sort(rng.permutation(movable)[: tuning.MOST_MOVABLE])
        singles = np.vstack([np.eye(len(self._columns)), -np.eye(len(self._columns))])
        first, second = np.triu_indices(len(singles), 1)
        moves = np.vstack([singles, singles[first] + singles[second]])
        self._moves = moves[moves.any(axis=1)]
        self._row_changes = sparse.coo_array(
            sparse.csr_array(self._moves) @ region.scaled_matrix[:, self._columns].T
        )

    def resampled(self) -> _Neighbourhood:
        return self if self._complete else _Neighbourhood(self._task, self._rng)

    def after(self, x: Array, move: int) -> Array:
        moved = x.copy()
        moved[self._columns] += self._moves[move]
        return moved

    def feasible(self, x: Array) -> Array:
        region, changes = self._task.engine.region, self._row_changes
        values = x[self._columns] + self._moves
        allowed = (
            (values >= region.lower[self._columns])
            & (values <= region.upper[self._columns])
        ).all(axis=1)
        activity = (region.scaled_matrix @ (x / region.units))[
            changes.col
        ] + changes.data
        lower, upper = region.scaled_sides[:, changes.col]
        allowed[changes.row[(activity < lower - 1e-9) | (activity > upper + 1e-9)]] = (
            False
        )
        return np.flatnonzero(allowed)

    def merits(self, x: Array, moves: Array) -> Array:
        criteria, steps = self._task.criteria, self._moves[moves]
        scores = [c.scores_after(x, self._columns, steps) for c in criteria]
        return self._task.merits(np.transpose(scores))
