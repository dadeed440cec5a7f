"""Linear programs in one persistent HiGHS instance, on a working set if that pays."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.affine import Array, Matrix, dense, nonzeros, scaled_columns
from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.highs.calls import failure
from pyomo_fuzzyrandom.solvers.highs.simplex import Simplex
from pyomo_fuzzyrandom.solvers.highs.working_set import WorkingSet
from pyomo_fuzzyrandom.solvers.programs import work
from pyomo_fuzzyrandom.solvers.programs.program import Program, Solution, Status
from pyomo_fuzzyrandom.solvers.regions.region import SMALL_ARRAY, Region

_CELLS_PER_ENTRY = 5  # a matrix with at most this many cells per nonzero is dense
_WIDE = 5  # an LP with this many columns per row is wide
_LARGE = 1500  # with more rows, added dense rows make the simplex method slow
_PRUNING_PERIOD = 25  # solves


class LinearProgram(Program):
    """A `Program` that ignores integrality and restarts from its last basis.

    HiGHS holds the auxiliary variables and rows first, and then the region's working
    set. The working set grows until the solution is optimal for the whole problem.

    With ``prefers_primal``, the primal simplex method may take any number of pivots
    after a change of cost. On an extensive form it is ten times as fast as the dual.
    """

    prefers_primal = False

    def __init__(
        self, region: Region, clock: Clock, options: Mapping[str, Any] | None = None
    ) -> None:
        super().__init__(region, clock)
        self._simplex = Simplex(options or {})
        self._dense, self._working = False, WorkingSet(region, dense=False)
        self._sides = region.scaled_sides
        self._factor = 1.0
        self._loaded = False

    def maximize(self, start: Array | None = None, cutoff: float = -np.inf) -> Solution:
        """Solve the LP.

        With a working set, the status "cutoff" may be premature, since missing columns
        could still raise the value.
        """
        self._begin(start)
        units, working, highs = self.region.units, self._working, self._simplex.highs
        while True:
            x = working.resting()
            self._update(x)
            offset = self._offset + self._cost @ (x * units)
            status, spent = self._simplex.run(
                self.clock, self._factor * (offset - cutoff)
            )
            self.spend(spent)
            if status == "optimal":
                solution = highs.getSolution()
                duals = np.array(solution.row_dual)
                values = np.array(solution.col_value)
                own, x[working.columns] = np.split(values, [len(self._own_cost)])
                if not (working.partial and self._price(x, duals)):
                    break
            elif status == "cutoff" or not self._widen(status):
                message = failure(highs) if status == "failed" else ""
                return Solution(status, message=message)
        plan = np.clip(x * units, *self._bounds)
        self._report(plan)
        value = offset - highs.getObjectiveValue() / self._factor
        return Solution(status, plan, value, value, -duals / self._factor, own=own)

    def proved_bound(self, solution: Solution) -> float:
        """Return the bound that HiGHS's duals or dual ray prove on the unscaled data."""
        self.spend(work.dual_check(self._simplex.highs.getNumNz()))
        if terms := self.dual_terms(solution):
            return self._offset + terms.total
        if solution.status == "infeasible" and self._simplex.highs.getDualRayExist()[1]:
            _, found, ray = self._simplex.highs.getDualRay()
            if found and self._unscaled().is_refuted(self._on_all_rows(-np.array(ray))):
                return -np.inf
        return np.inf

    @contextlib.contextmanager
    def optimal_face(self) -> Iterator[None]:
        """Fix the variables and rows with nonzero duals at their active limits."""
        saved = self._bounds, self._sides
        if not self._working.partial:
            solution = self._simplex.highs.getSolution()
            own_rows = self._own_rows()[0].shape[0]
            self._bounds = _held(self._bounds, solution.col_dual[len(self._own_cost) :])
            self._sides = _held(self._sides, solution.row_dual[own_rows:])
        try:
            yield
        finally:
            self._bounds, self._sides = saved

    def face(self, x: Array) -> Region:
        """Return the `optimal_face` as a region, widened so that it holds the plan ``x``."""
        region = self.region
        with self.optimal_face():
            bounds, sides = self._bounds, self._sides * region.row_scale
        activity = region.matrix @ x
        # Where x is not on the face, the region's own limits stand.
        bounds = np.where(
            np.ptp([*bounds, x], axis=0) <= 1e-9 * region.units, bounds, region.bounds
        )
        is_on = np.ptp([*sides, activity], axis=0) <= 1e-9 * region.row_scale
        row_lower, row_upper = np.where(is_on, sides, region.sides)
        lower, upper = bounds
        return replace(
            region, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper
        )

    def _matrix_changed(self) -> None:
        super()._matrix_changed()
        self._loaded = False

    @property
    def _matrix(self) -> Matrix:
        return self.region.scaled_array if self._dense else self.region.scaled_matrix

    def _choose_methods(self) -> None:
        """Decide, by the problem's shape, on a working set and on the LP method."""
        (count, size), on_plan = self.region.matrix.shape, self._own_rows()[0]
        entries, own_entries = self.region.matrix.nnz, nonzeros(on_plan)
        if size >= _WIDE * count:  # then few columns are in any plan
            entries += own_entries
        cells = max(_CELLS_PER_ENTRY * entries, SMALL_ARRAY)
        self._dense = count * size <= cells and not sparse.issparse(on_plan)
        self._working = WorkingSet(self.region, self._dense)
        if not (self._dense or on_plan.shape[0] or self.prefers_primal):
            self._simplex.limit_primal_runs(count)
        elif (
            on_plan.shape[0] and count > _LARGE and not (self._dense or self.is_one_off)
        ):
            self._simplex.prefer_interior_point(count)
        self._factor = self._cost_scale()

    def _begin(self, start: Array | None) -> None:
        """Prepare the working set for a new solve."""
        # A working set needs dense rows, but sparse ones may be added at any time.
        is_unfit = self._working.partial and sparse.issparse(self._own_rows()[0])
        if not self._working.solves or is_unfit:
            self._choose_methods()
        working, units = self._working, self.region.units
        working.solves += 1
        self._box = self._bounds / units
        if working.partial:
            if working.solves % _PRUNING_PERIOD == 0:
                self._prune()
            moved = None if start is None else start / units
            self._add_columns(working.needed(self._box, moved))

    def _update(self, resting: Array) -> None:
        """Pass HiGHS whatever changed."""
        columns = self._working.columns
        rows = self._working.rows
        units = self.region.units
        on_plan, _ = self._own_rows()
        own_sides, sides = self._own_sides(), self._sides[:, rows]
        if resting.any():
            own_sides = own_sides - on_plan @ (resting * units)
            sides = sides - self._matrix[rows] @ resting
        cost = np.concatenate([self._own_cost, (self._cost * units)[columns]])
        vectors = (
            -self._factor * cost,
            np.hstack([self._own_bounds, self._box[:, columns]]),
            np.hstack([own_sides, sides]),
        )
        if self._loaded:
            self._simplex.change(*vectors)
        else:
            self._simplex.load(self._working_matrix(), *vectors)
            self._loaded = True
            self.spend(work.loading(self._simplex.highs.getNumNz(), on_plan.size))

    def _working_matrix(self) -> Matrix:
        (on_plan, own), working = self._own_rows(), self._working
        shape, below = (on_plan.shape[0], len(self._own_cost)), self._matrix
        on_plan = dense(on_plan) if self._dense else on_plan
        if working.partial:
            on_plan = on_plan[:, working.columns]
            below = below[np.ix_(working.rows, working.columns)]
        top = scaled_columns(on_plan, self.region.units[working.columns])
        if self._dense and shape[0] * shape[1] <= 10 * SMALL_ARRAY:
            matrix = np.zeros(np.add(shape, below.shape))
            matrix[: shape[0]] = np.hstack([own.array(shape), top])
            matrix[shape[0] :, shape[1] :] = below
            return matrix
        blocks = (
            [own.matrix(shape), sparse.csr_array(top)],
            [None, sparse.csr_array(below)],
        )
        return sparse.block_array(blocks, format="csr")

    def _price(self, x: Array, duals: Array) -> bool:
        """Grow the working set if ``x`` is not optimal for the whole problem."""
        (on_plan, _), matrix = self._own_rows(), self._matrix
        own_duals, duals = duals[: len(on_plan)], duals[len(on_plan) :]
        activity = matrix @ x
        violations = np.maximum(self._sides[0] - activity, activity - self._sides[1])
        reduced = (self._factor * self._cost + own_duals @ on_plan) * self.region.units
        reduced += duals[duals != 0] @ matrix[self._working.rows[duals != 0]]
        can_move = np.where(reduced > 0, self._box[1] > x, self._box[0] < x)
        rows, columns = self._working.wanted(x, violations, np.abs(reduced) * can_move)
        self.spend(work.pricing(matrix.size + on_plan.size))
        self._add_rows(rows)
        self._add_columns(columns)
        return bool(len(rows) or len(columns))

    def _widen(self, status: Status) -> bool:
        """Grow a working set that has no optimum; return False if that cannot help."""
        if not self._working.partial:
            return False
        if status != "infeasible" and len(rows := self._working.next_rows()):
            self._add_rows(rows)
        elif status != "unbounded" and len(columns := self._working.next_columns()):
            self._add_columns(columns)
        else:
            return False
        return True

    def _add_columns(self, columns: Array) -> None:
        if not len(columns):
            return
        on_plan, highs = self._own_rows()[0], self._simplex.highs
        rows = self._working.rows
        # Even before a reload, so that the basis keeps its size.
        if highs.getNumCol() and highs.getNumRow() == len(on_plan) + len(rows):
            top = on_plan[:, columns] * self.region.units[columns]
            below = self._matrix[np.ix_(rows, columns)]
            self._simplex.add_columns(np.vstack([top, below]), self._box[:, columns])
        else:
            self._loaded = False
        self._working.add(columns=columns)

    def _add_rows(self, rows: Array) -> None:
        if len(rows):
            block = self._matrix[np.ix_(rows, self._working.columns)]
            self._simplex.add_rows(block, len(self._own_cost), self._sides[:, rows])
            self._working.add(rows=rows)

    def _prune(self) -> None:
        """Drop the basic rows and nonbasic columns that have long been unused."""
        if self._loaded and (basic := self._simplex.basic()):
            own_rows, own_columns = len(self._own_rows()[0]), len(self._own_cost)
            rows, columns = self._working.prune(
                basic[0][own_rows:], ~basic[1][own_columns:]
            )
            self._simplex.delete(own_rows + rows, own_columns + columns)

    def _on_all_rows(self, prices: Array) -> Array:
        """Convert duals of the rows in HiGHS into duals of all the unscaled rows."""
        count = self._own_rows()[0].shape[0]
        regions = np.zeros(len(self.region.row_lower))
        regions[self._working.rows] = prices[count:]
        return np.concatenate([prices[:count], regions / self.region.row_scale])


def _held(bounds: Array, prices: list[float]) -> Array:
    """Return the bounds, fixed at the side where a dual is nonzero; HiGHS minimises."""
    lower, upper = bounds
    at_lower = (np.array(prices) > 1e-7) & np.isfinite(lower)
    at_upper = (np.array(prices) < -1e-7) & np.isfinite(upper)
    return np.array(
        [np.where(at_upper, upper, lower), np.where(at_lower, lower, upper)]
    )
