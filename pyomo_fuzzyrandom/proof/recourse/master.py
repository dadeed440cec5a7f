"""The master problem of the L-shaped cuts: a tiny LP in the first stage x and the value.

It is solved thousands of times, so it bypasses `Program`. All its variables are bounded,
which makes the check of a bound by its duals a single line.
"""

from __future__ import annotations

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.highs.simplex import Simplex

_PENALTY = 1e3  # on a slack that keeps the LP feasible, and that the bound ignores


class Master:
    """Maximises over a box of (x, value), subject to ``rows @ (x, value, 1) <= 0``."""

    def __init__(self, clock: Clock) -> None:
        self._clock, self._simplex = clock, Simplex({"presolve": "off"})

    def load(self, rows: Array, box: Array) -> None:
        """Pose the LP in variables that run from 0 to 1 across the box."""
        self._corner, self._lengths = box[0], box[1] - box[0]
        matrix = rows[:, :-1] * self._lengths
        sizes = np.abs(matrix).max(axis=1)
        sizes = np.where(sizes > 1e-9, sizes, 1.0)
        self._matrix = matrix / sizes[:, None]
        count, limits = len(self._corner), -(rows @ np.append(box[0], 1.0)) / sizes
        self._limits = np.clip(limits, -count - 1, count + 1)  # beyond any row's reach
        self._bounds = np.array(
            [np.zeros(count + 1), np.append(np.ones(count), np.inf)]
        )
        self._sides = np.array([np.full(len(rows), -np.inf), self._limits])
        elastic = np.hstack([self._matrix, -np.ones((len(rows), 1))])
        self._simplex.load(elastic, np.zeros(count + 1), self._bounds, self._sides)

    def maximize(self, j: int, direction: float = 1.0) -> tuple[float, Array]:
        """Return a proved bound on ``direction`` times variable j, and the best point.

        The bound lies outside the box if the rows cannot hold within it.
        """
        gain = direction * (np.arange(len(self._corner)) == j)
        self._simplex.change(np.append(-gain, _PENALTY), self._bounds, self._sides)
        status, work = self._simplex.run(self._clock, np.inf)
        self._clock.meter.work += work
        point, duals = np.full(len(gain), 0.5), np.zeros(len(self._limits))
        if status == "optimal":
            solution = self._simplex.highs.getSolution()
            point = np.clip(solution.col_value[:-1], 0.0, 1.0)
            duals = np.maximum(-np.array(solution.row_dual), 0.0)
        most = duals @ self._limits + np.maximum(gain - duals @ self._matrix, 0.0).sum()
        bound = direction * self._corner[j] + self._lengths[j] * (most + 1e-9)
        return float(bound), self._corner + self._lengths * point
