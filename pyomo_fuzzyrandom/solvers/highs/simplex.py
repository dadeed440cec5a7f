"""One HiGHS instance that keeps its basis while its LP changes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import highspy
import numpy as np

from pyomo_fuzzyrandom.affine import Array, Matrix
from pyomo_fuzzyrandom.solvers.clock import Clock, OutOfTimeError
from pyomo_fuzzyrandom.solvers.highs.calls import Ended, load, new_highs, packed, run
from pyomo_fuzzyrandom.solvers.highs.working_set import TOLERANCE
from pyomo_fuzzyrandom.solvers.programs import work
from pyomo_fuzzyrandom.solvers.programs.program import Status

_STATUS: dict[Any, Status] = {
    Ended.kOptimal: "optimal",
    Ended.kInfeasible: "infeasible",
    Ended.kUnbounded: "unbounded",
    Ended.kObjectiveBound: "cutoff",
}
_OK = highspy.HighsStatus.kOk  # after a failed run, HiGHS's counts are arbitrary
_DEFAULTS = {
    "primal_feasibility_tolerance": TOLERANCE,
    "dual_feasibility_tolerance": TOLERANCE,
    "simplex_strategy": 0,  # primal if only the costs have changed, else dual
    "small_matrix_value": 1e-12,  # the least that HiGHS allows
    "ipm_iteration_limit": 500,  # it can stall, and would then never end
}
# On a large LP the interior-point method is ten times faster than a longer simplex run.
_LONG_RUN, _ROWS_PER_PIVOT = 1000, 12
# After a large change of cost, the dual simplex method is up to six times faster.
_LONG_PRIMAL_RUN, _ROWS_PER_PRIMAL_PIVOT = 500, 25
_DUAL = 1


class Simplex:
    """A minimisation LP. ``bounds`` and ``sides`` have a lower and an upper row."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        self.highs, self._large = new_highs({**_DEFAULTS, **options}), False
        self._cost, self._bounds, self._sides = (np.empty((n, 0)) for n in (1, 2, 2))
        self._primal_limit = self._most_primal = 0

    def prefer_interior_point(self, rows: int) -> None:
        """Use the simplex method only for a short run from a basis."""
        self._large = True
        limit = max(_LONG_RUN, rows // _ROWS_PER_PIVOT)
        self.highs.setOptionValue("simplex_iteration_limit", limit)

    def limit_primal_runs(self, rows: int) -> None:
        """Limit the primal simplex pivots, and let the dual method finish longer runs."""
        self._most_primal = max(_LONG_PRIMAL_RUN, rows // _ROWS_PER_PRIMAL_PIVOT)
        self._primal_limit = self._most_primal

    def load(self, matrix: Matrix, cost: Array, bounds: Array, sides: Array) -> None:
        """Replace the LP, and keep the basis if it fits."""
        highs, basis = self.highs, self.highs.getBasis()
        fits = matrix.shape == (highs.getNumRow(), highs.getNumCol())
        load(highs, matrix, cost, bounds, sides)
        if fits and basis.valid:
            highs.setBasis(basis)
        self._cost, self._bounds, self._sides = cost[None], bounds, sides

    def change(self, cost: Array, bounds: Array, sides: Array) -> None:
        """Pass on the entries that differ, or are new."""
        for change, old, new in [
            (self.highs.changeColsCost, self._cost, cost[None]),
            (self.highs.changeColsBounds, self._bounds, bounds),
            (self.highs.changeRowsBounds, self._sides, sides),
        ]:
            differs = np.ones(new.shape[1], dtype=bool)
            differs[: old.shape[1]] = (new[:, : old.shape[1]] != old).any(axis=0)
            if len(where := np.flatnonzero(differs)):
                change(len(where), where.astype(np.int32), *new[:, where])
        self._cost, self._bounds, self._sides = cost[None], bounds, sides

    def add_columns(self, block: Array, bounds: Array) -> None:
        """Append columns; `change` gives them their costs."""
        count = block.shape[1]
        self.highs.addCols(count, np.zeros(count), *bounds, *packed(block.T))

    def add_rows(self, block: Array, first_column: int, sides: Array) -> None:
        """Append rows that are zero before ``first_column``."""
        count, starts, columns, values = packed(block)
        self.highs.addRows(
            len(block), *sides, count, starts, columns + first_column, values
        )

    def delete(self, rows: Array, columns: Array) -> None:
        """Remove rows and columns by their places."""
        self.highs.deleteCols(len(columns), columns.astype(np.int32))
        self.highs.deleteRows(len(rows), rows.astype(np.int32))
        self._cost = np.delete(self._cost, columns, axis=1)
        self._bounds = np.delete(self._bounds, columns, axis=1)
        self._sides = np.delete(self._sides, rows, axis=1)

    def basic(self) -> tuple[Array, Array] | None:
        """Return which rows and which columns are basic, if there is a basis."""
        basis, basic = self.highs.getBasis(), highspy.HighsBasisStatus.kBasic
        if not basis.valid:
            return None
        rows = np.array([status == basic for status in basis.row_status], dtype=bool)
        columns = np.array([status == basic for status in basis.col_status], dtype=bool)
        return rows, columns

    def run(self, clock: Clock, objective_bound: float) -> tuple[Status, float]:
        """Solve, stopping above ``objective_bound``; return the status and the work."""
        highs, ended = self.highs, Ended.kNotset
        if not highs.getNumCol():  # HiGHS calls this "empty" without reading the rows
            return "infeasible", 0.0
        highs.setOptionValue("objective_bound", objective_bound)
        size = work.lp_size(highs.getNumNz(), highs.getNumRow(), highs.getNumCol())
        spent, has_basis = 0.0, highs.getBasis().valid
        if has_basis or not self._large:
            limit = self._primal_limit if has_basis else 0
            options = {"simplex_iteration_limit": limit} if limit else {}
            ended = self._run_with(options, clock)
            if limit:  # long runs tend to recur, so each one halves the next limit
                factor = 1 / 2 if ended == Ended.kIterationLimit else 2
                most = self._most_primal
                self._primal_limit = int(np.clip(factor * limit, most / 8, most))
            spent += work.warm_lp(size, self._pivots(), sparse_primal=bool(limit))
        if ended == Ended.kIterationLimit and self._primal_limit:
            ended = self._run_with({"simplex_strategy": _DUAL}, clock)
            spent += work.warm_lp(size, self._pivots())
        if ended not in _STATUS and ended != Ended.kTimeLimit:
            ended = self._run_afresh(clock)
            spent += work.fresh_lp(size)
        if ended == Ended.kTimeLimit:
            raise OutOfTimeError
        return _STATUS.get(ended, "failed"), spent

    def _pivots(self) -> int:
        known, pivots = self.highs.getInfoValue("simplex_iteration_count")
        return max(0, pivots) if known == _OK else 0

    def _run_afresh(self, clock: Clock) -> Any:
        """Solve without the basis, which is missing, stale or too far away."""
        for method in ["ipm", "simplex"] if self._large else ["simplex", "ipm"]:
            self.highs.clearSolver()
            options = {"solver": method, "simplex_iteration_limit": highspy.kHighsIInf}
            ended = self._run_with(options, clock)
            if ended in _STATUS or ended == Ended.kTimeLimit:
                break
        return ended

    def _run_with(self, options: Mapping[str, Any], clock: Clock) -> Any:
        saved = {name: self.highs.getOptionValue(name)[1] for name in options}
        for name, value in options.items():
            self.highs.setOptionValue(name, value)
        try:
            return run(self.highs, clock)
        finally:
            for name, value in saved.items():
                self.highs.setOptionValue(name, value)
