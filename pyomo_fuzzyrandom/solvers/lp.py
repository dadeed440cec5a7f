"""Linear programs in one persistent HiGHS instance, on a working set if that pays."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.solvers.clock import Clock, OutOfTimeError
from pyomo_fuzzyrandom.solvers.duality import dual_bound, proves_infeasibility
from pyomo_fuzzyrandom.solvers.highs import (
    Ended,
    Entries,
    entries_of,
    load,
    new_highs,
    run,
)
from pyomo_fuzzyrandom.solvers.program import Program, Solution, Status, Watcher
from pyomo_fuzzyrandom.solvers.region import Array, Region

TOLERANCE = 1e-9
_STATUS: dict[Any, Status] = {
    Ended.kOptimal: "optimal",
    Ended.kInfeasible: "infeasible",
    Ended.kUnbounded: "unbounded",
    Ended.kObjectiveBound: "cutoff",
}
_BATCH = 10
_IDLE_SOLVES = 20


class LinearProgram(Program):
    """A `Program` that ignores integrality and restarts from its last basis.

    Plans of dense problems use few of the variables and meet few of the rows. So
    HiGHS sees only a working set: other variables rest at the value nearest zero,
    and join when their reduced cost says so; other rows join when they are broken.
    The answer is that of the whole problem.
    """

    def __init__(
        self,
        region: Region,
        clock: Clock,
        options: Mapping[str, Any] | None = None,
        watcher: Watcher | None = None,
    ) -> None:
        super().__init__(region, clock, watcher)
        self._highs = new_highs(
            {
                "primal_feasibility_tolerance": TOLERANCE,
                "dual_feasibility_tolerance": TOLERANCE,
                "small_matrix_value": 1e-12,  # the least that HiGHS allows
                **(options or {}),
            }
        )
        self._units, self._sides = region.units, region.scaled_sides
        self._matrix: Any = region.scaled_matrix
        self._rest = np.clip(0.0, region.lower, region.upper) / self._units
        count, size = self._matrix.shape
        self._dense = count * size <= max(5 * self._matrix.nnz, 10_000)
        self._partial = self._dense and size > 4 * _BATCH
        if self._dense:
            self._matrix = region.scaled_array
        # There the interior-point method is ten times faster than a long simplex run.
        self._large = not self._dense and count > 1500
        if self._large:
            self._highs.setOptionValue("simplex_iteration_limit", 1000)
        self._columns = np.arange(0 if self._partial else size)
        self._active_rows = np.arange(0 if self._partial else count)
        self._last_used = np.zeros(size), np.zeros(count)
        self._solves, self._factor = 0, 1.0
        self._loaded: dict[str, Array] = {}

    def maximize(self, start: Array | None = None, cutoff: float = -np.inf) -> Solution:
        """Solve the LP. With a working set, ``cutoff`` may cut a little early."""
        if not self._solves:
            self._factor = self._cost_scale()
        self._solves += 1
        if self._solves % 25 == 0:
            self._prune()
        self._box = np.array([self.lower, self.upper]) / self._units
        if self._partial:
            needed = (self._rest < self._box[0]) | (self._rest > self._box[1])
            if start is not None:
                needed |= start / self._units != self._rest
            needed[self._columns] = False
            self._add_columns(np.flatnonzero(needed))
        while True:
            self._synchronise()
            resting = self._resting()
            offset = self.cost @ (resting * self._units)
            status = self._run(self._factor * (offset - cutoff))
            if status == "optimal":
                solution = self._highs.getSolution()
                values = np.array(solution.col_value)
                duals = np.array(solution.row_dual)
                count, extras = len(self.rows), len(self.extra_cost)
                resting[self._columns] = values[extras:]
                if not self._partial or not self._price(resting, duals):
                    x = np.clip(resting * self._units, self.lower, self.upper)
                    value = offset - self._highs.getObjectiveValue() / self._factor
                    self._report(x)
                    prices = -duals[:count] / self._factor
                    return Solution(status, x, value, value, prices)
            elif status == "failed" and not self._widen(status):
                ended = self._highs.modelStatusToString(self._highs.getModelStatus())
                return Solution(status, message=f"HiGHS ended with {ended!r}")
            elif status == "cutoff" or (status != "failed" and not self._widen(status)):
                return Solution(status)

    def proved_bound(self, solution: Solution) -> float:
        """Check HiGHS's verdict by its duals, on the unscaled data."""
        if solution.x is not None:
            duals = np.array(self._highs.getSolution().row_dual) / self._factor
            return dual_bound(self, *self._prices(duals), solution.x)
        if solution.status == "infeasible" and self._highs.getNumCol():
            _, found, ray = self._highs.getDualRay()
            if found and proves_infeasibility(self, *self._prices(np.array(ray))):
                return -np.inf
        return np.inf

    def _prices(self, duals: Array) -> tuple[Array, Array]:
        """Return HiGHS's duals as prices of the own rows and of the region's."""
        count, regions = len(self.rows), np.zeros(len(self.region.row_lower))
        regions[self._active_rows] = -duals[count:]
        return -duals[:count], regions / self.region.row_scale

    @contextlib.contextmanager
    def optimal_face(self) -> Iterator[None]:
        """Hold whatever has a price in the last solution where it is."""
        saved = self.lower, self.upper, self._sides
        if not self._partial:
            solution, highs = self._highs.getSolution(), self._highs
            columns = slice(highs.getNumCol() - self.region.size, None)
            self.lower, self.upper = _held(
                [self.lower, self.upper], solution.col_dual[columns]
            )
            self._sides = _held(self._sides, solution.row_dual[len(self.rows) :])
        try:
            yield
        finally:
            self.lower, self.upper, self._sides = saved

    def _run(self, objective_bound: float) -> Status:
        highs = self._highs
        if not highs.getNumCol():  # HiGHS calls this "empty" without reading the rows
            return "infeasible"
        highs.setOptionValue("objective_bound", objective_bound)
        entries = highs.getNumNz() + 5 * (highs.getNumRow() + highs.getNumCol())
        ended = Ended.kNotset
        if not self._large or highs.getBasis().valid:
            ended = run(highs, self.clock)
            steps = max(0, highs.getInfoValue("simplex_iteration_count")[1])
            self.work += 300 + entries * (0.04 + 0.003 * steps)
        if ended not in _STATUS and ended != Ended.kTimeLimit:
            ended = self._run_afresh()
            self.work += 4 * entries
        if ended == Ended.kTimeLimit:
            raise OutOfTimeError
        return _STATUS.get(ended, "failed")

    def _run_afresh(self) -> Any:
        """Solve without the basis, which is missing, stale or too far away."""
        highs, ended = self._highs, Ended.kNotset
        saved = {
            n: highs.getOptionValue(n)[1] for n in ("solver", "simplex_iteration_limit")
        }
        highs.setOptionValue("simplex_iteration_limit", highspy.kHighsIInf)
        for solver in ("ipm", "simplex")[:: 1 if self._large else -1]:
            highs.clearSolver()
            highs.setOptionValue("solver", solver)
            if (ended := run(highs, self.clock)) in (*_STATUS, Ended.kTimeLimit):
                break
        for name, value in saved.items():
            highs.setOptionValue(name, value)
        return ended

    def _resting(self) -> Array:
        resting = self._rest.copy()
        resting[self._columns] = 0.0
        return resting

    def _synchronise(self) -> None:
        """Pass HiGHS whatever changed. Extra rows and variables come first."""
        columns, rows, resting = self._columns, self._active_rows, self._resting()
        limits, sides = self.limits, self._sides[:, rows]
        if resting.any():
            limits = limits - self.rows @ (resting * self._units)
            sides = sides - self._matrix[rows] @ resting
        state = {
            "cost": -self._factor
            * np.concatenate([self.extra_cost, (self.cost * self._units)[columns]]),
            "bounds": np.hstack(
                [[self.extra_lower, self.extra_upper], self._box[:, columns]]
            ),
            "sides": np.hstack([[np.full(len(limits), -np.inf), limits], sides]),
            "rows": self.rows,
            "extra_rows": self.extra_rows,
        }
        old, highs = self._loaded, self._highs
        self._loaded = state
        if not self._holds(old):
            self._reload(
                keep_basis=bool(old)
                and old["extra_rows"].shape == self.extra_rows.shape
            )
            return
        for name, change in [
            ("cost", highs.changeColsCost),
            ("bounds", highs.changeColsBounds),
            ("sides", highs.changeRowsBounds),
        ]:
            new, before = np.atleast_2d(state[name], old[name])
            differs = np.ones(new.shape[1], dtype=bool)
            differs[: before.shape[1]] = (new[:, : before.shape[1]] != before).any(
                axis=0
            )
            if len(where := np.flatnonzero(differs)):
                change(len(where), where.astype(np.int32), *new[:, where])

    def _holds(self, state: Mapping[str, Any]) -> bool:
        return state.get("rows") is self.rows and state["extra_rows"] is self.extra_rows

    def _reload(self, keep_basis: bool) -> None:
        state, columns = self._loaded, self._columns
        top = self.rows[:, columns] * self._units[columns]
        count, extras = self.extra_rows.shape
        shape = count + len(self._active_rows), extras + len(columns)
        if self._dense and count * extras <= 100_000:
            block = np.zeros(shape)
            block[:count] = np.hstack([self.extra_rows.toarray(), top])
            block[count:, extras:] = self._matrix[np.ix_(self._active_rows, columns)]
            entries = _packed(block)
        else:
            below = (
                self._matrix[self._active_rows][:, columns]
                if self._dense
                else self._matrix
            )
            blocks = [
                [self.extra_rows, sparse.csr_array(top)],
                [None, sparse.csr_array(below)],
            ]
            entries = entries_of(sparse.block_array(blocks, format="csr"))
        basis = self._highs.getBasis()
        load(self._highs, entries, state["cost"], state["bounds"], state["sides"])
        if keep_basis and basis.valid:
            self._highs.setBasis(basis)
        self.work += 500 + 0.04 * entries[0] + 0.01 * self.rows.size

    def _price(self, x: Array, duals: Array) -> bool:
        """Grow the working set if ``x`` is not optimal for the whole problem."""
        count = len(self.rows)
        activity = self._matrix @ x
        broken = np.maximum(self._sides[0] - activity, activity - self._sides[1])
        self._last_used[0][x != self._rest] = self._solves
        self._last_used[1][broken > -1e-7] = self._solves
        broken[self._active_rows] = 0.0
        gain = (self._factor * self.cost + duals[:count] @ self.rows) * self._units
        binding = duals[count:] != 0
        gain += duals[count:][binding] @ self._matrix[self._active_rows[binding]]
        gain = np.abs(gain) * np.where(gain > 0, self._box[1] > x, self._box[0] < x)
        gain[self._columns] = 0.0
        self.work += 60 + 0.0004 * (self._matrix.size + self.rows.size)
        rows = _largest(broken, max(_BATCH, len(self._active_rows) // 4))
        columns = _largest(gain, max(_BATCH, len(self._columns) // 4))
        self._add_rows(rows)
        self._add_columns(columns)
        return bool(len(rows) or len(columns))

    def _widen(self, status: Status) -> bool:
        """Grow a working set that has no optimum; return False if that cannot help."""
        rows = np.setdiff1d(np.arange(self._matrix.shape[0]), self._active_rows)
        columns = np.setdiff1d(np.arange(self.region.size), self._columns)
        if status != "infeasible" and len(rows):
            self._add_rows(rows[: max(_BATCH, len(self._active_rows))])
        elif status != "unbounded" and len(columns):
            self._add_columns(columns[: max(_BATCH, len(self._columns))])
        else:
            return False
        return True

    def _add_columns(self, columns: Array) -> None:
        if not len(columns):
            return
        if self._loaded:
            top = self._loaded["rows"][:, columns] * self._units[columns]
            block = np.vstack([top, self._matrix[np.ix_(self._active_rows, columns)]])
            zeros = np.zeros(len(columns))
            self._highs.addCols(
                len(columns), zeros, *self._box[:, columns], *_packed(block.T)
            )
        self._columns = np.concatenate([self._columns, columns])
        self._last_used[0][columns] = self._solves

    def _add_rows(self, rows: Array) -> None:
        if not len(rows):
            return
        count, starts, places, values = _packed(
            self._matrix[np.ix_(rows, self._columns)]
        )
        places += self._loaded["extra_rows"].shape[1]
        self._highs.addRows(
            len(rows), *self._sides[:, rows], count, starts, places, values
        )
        self._active_rows = np.concatenate([self._active_rows, rows])
        self._last_used[1][rows] = self._solves

    def _prune(self) -> None:
        """Drop what has long been idle and does not hold up the basis."""
        if not (self._partial and self._holds(self._loaded)):
            return
        basis = self._highs.getBasis()
        if not basis.valid:
            return
        extra_rows, extras = self.extra_rows.shape
        basic = highspy.HighsBasisStatus.kBasic
        idle = [used < self._solves - _IDLE_SOLVES for used in self._last_used]
        columns = idle[0][self._columns] & [
            s != basic for s in basis.col_status[extras:]
        ]
        rows = idle[1][self._active_rows] & np.array(
            [s == basic for s in basis.row_status[extra_rows:]], dtype=bool
        )
        for gone, first, delete, names in [
            (columns, extras, self._highs.deleteCols, ["cost", "bounds"]),
            (rows, extra_rows, self._highs.deleteRows, ["sides"]),
        ]:
            places = (first + np.flatnonzero(gone)).astype(np.int32)
            delete(len(places), places)
            for name in names:
                self._loaded[name] = np.delete(self._loaded[name], places, axis=-1)
        self._columns = self._columns[~columns]
        self._active_rows = self._active_rows[~rows]


def _held(bounds: Any, prices: Any) -> Array:
    """Close bounds on the side that a price pushes against; HiGHS minimises."""
    (lower, upper), prices = bounds, np.array(prices)
    at_lower = (prices > 1e-7) & np.isfinite(lower)
    at_upper = (prices < -1e-7) & np.isfinite(upper)
    return np.array(
        [np.where(at_upper, upper, lower), np.where(at_lower, lower, upper)]
    )


def _packed(block: Array) -> Entries:
    rows, places = np.nonzero(block)
    starts = np.searchsorted(rows, np.arange(len(block)))
    return (
        len(rows),
        starts.astype(np.int32),
        places.astype(np.int32),
        block[rows, places],
    )


def _largest(amounts: Array, most: int) -> Array:
    candidates = np.flatnonzero(amounts > TOLERANCE)
    return candidates[np.argsort(-amounts[candidates], kind="stable")[:most]]
