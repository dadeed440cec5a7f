"""The decisions that scenarios share, as a small space of their own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.proof.recourse.subproblems import Subproblems
from pyomo_fuzzyrandom.search.task import Candidate, Task
from pyomo_fuzzyrandom.solvers.programs.algebra import Expression

_MOST_ROWS = 100  # feasibility cuts find any others that matter
_FAR = 1e3  # a bound this many times beyond the incumbent's size stands for "no limit"
_INSIDE = 1e-7  # the share of the way to the incumbent that a trial point moves


class FirstStage:
    """Maps between a task's plans and its shared decisions x.

    Attributes
    ----------
    places : numpy.ndarray
        For each of the task's variables, its place in x, or -1.
    rows : Affine
        The functions of x alone that the constraints keep at most 0.
    """

    def __init__(self, task: Task) -> None:
        assert task.stages
        self._task, self._region = task, task.engine.region.big_m_form
        self.places = task.stages.shared
        self._copies = copies = np.flatnonzero(self.places >= 0)
        self._first_copies = copies[
            np.unique(self.places[copies], return_index=True)[1]
        ]
        self._integer = (
            np.bincount(self.places[copies], self._region.branched[copies]) > 0
        )
        self.rows = self._own_rows()

    @property
    def has_integers(self) -> bool:
        """Whether some decision is integer."""
        return bool(self._integer.any())

    def of(self, plan: Array) -> Array:
        """Return a plan's first stage."""
        return plan[self._first_copies]

    def placed(self, x: Array, plan: Array) -> Array:
        """Return a plan with its first stage replaced."""
        return np.where(self.places >= 0, x[self.places], plan)

    def rounded(self, x: Array, towards: Array) -> Array:
        """Round the integers, and move the rest a little towards a feasible plan."""
        return np.where(
            self._integer, np.round(x), x + _INSIDE * (self.of(towards) - x)
        )

    def whole(self, ends: Array) -> Array:
        """Return a box with the ends of its integers rounded inwards."""
        inwards = np.ceil(ends[0] - 1e-6), np.floor(ends[1] + 1e-6)
        return np.where(self._integer, inwards, ends)

    def halves(self, ends: Array, j: int) -> list[Array]:
        """Return the two halves of a box across decision j."""
        low, high, middle = ends.copy(), ends.copy(), ends[:, j].mean()
        low[1, j] = np.floor(middle) if self._integer[j] else middle
        high[0, j] = low[1, j] + self._integer[j]
        return [low, high]

    def box(
        self, subproblems: Sequence[Subproblems], highest: Array, best: Candidate
    ) -> Array:
        """Return lower and upper bounds on the first stage of every better plan."""
        lower, upper = np.array([[-np.inf], [np.inf]]).repeat(len(self._integer), 1)
        implied = self._region.implied[:, self._copies]
        places = self.places[self._copies]
        np.maximum.at(lower, places, implied[0])
        np.minimum.at(upper, places, implied[1])
        ends = np.array([-lower, upper])
        size = np.abs(self.of(best.x)) + self.of(self._region.units)
        needs = self._task.preference.needs(self._task.value(best.scores))
        for part, span, need in zip(subproblems, self._task.spans, needs, strict=True):
            if need > 0 and (is_far := ends > _FAR * size).any():
                ends = np.minimum(ends, self._reach(part, highest[span] > 0, is_far))
        return self.whole(ends * [[-1.0], [1.0]])

    def _reach(self, part: Subproblems, is_possible: Array, wanted: Array) -> Array:
        """Return how far -x and x can go while some scenario keeps a positive degree."""
        engine, scenarios = part.pricing.engine, part.block_of_column
        program = replace(engine, watcher=None).relaxation()
        numerators = Expression.of(part.criterion.numerator[is_possible])
        program.set_rows("kept", numerators >= 0.0)
        counts = np.isin(scenarios, np.flatnonzero(is_possible))
        reach = np.full(wanted.shape, np.inf)
        for side, j in np.argwhere(wanted).tolist():
            copies = np.flatnonzero(counts & (self.places[part.originals] == j))
            copies = copies[np.unique(scenarios[copies], return_index=True)[1]]
            if len(copies) == is_possible.sum() > 0:
                cells = np.arange(len(copies)), copies
                entries = np.full(len(copies), 2.0 * side - 1), cells
                moves = sparse.csr_array(entries, (len(copies), len(scenarios)))
                total = Affine.linear(np.ones((1, len(copies))) @ moves)
                solution = program.minimize(-total)
                if solution.x is not None:
                    unit = program.region.size_of(total)
                    most = unit * program.proved_bound(solution)
                    shortfall = max(most - total(solution.x)[0], 0.0)
                    reach[side, j] = (moves @ solution.x).max() + shortfall
        return reach

    def _own_rows(self) -> Affine:
        region, copies = self._region, self._copies
        entries = np.ones(len(copies)), (copies, self.places[copies])
        merging = sparse.csr_array(entries, (region.size, len(self._integer)))
        is_own = abs(region.matrix) @ (self.places < 0) == 0
        matrix = (region.matrix[is_own] @ merging).toarray()
        lower, upper = region.sides[:, is_own]
        rows = np.block([[matrix, -upper[:, None]], [-matrix, lower[:, None]]])
        rows = rows[np.isfinite(rows[:, -1]) & rows[:, :-1].any(axis=1)]
        rows = np.unique(rows, axis=0)[:_MOST_ROWS]
        return Affine(rows[:, :-1], rows[:, -1])
