"""Linear and integer programs on the user's own solver."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from pyomo_fuzzyrandom.affine import Array, scaled_columns
from pyomo_fuzzyrandom.errors import SolverError
from pyomo_fuzzyrandom.solvers import work
from pyomo_fuzzyrandom.solvers.clock import Clock, Stop
from pyomo_fuzzyrandom.solvers.external.choice import ExternalSolver
from pyomo_fuzzyrandom.solvers.external.session import Answer
from pyomo_fuzzyrandom.solvers.highs.repair import whole_plan
from pyomo_fuzzyrandom.solvers.nlp.scratch import finite, linear
from pyomo_fuzzyrandom.solvers.program import Program, Solution, Watcher
from pyomo_fuzzyrandom.solvers.regions.region import Region

_PRECISION = 1e-7  # of duals: some solvers write eight digits
# Default tolerances are about a thousand times looser than those set for HiGHS, so the
# objective is scaled up.
_COST_SCALE = 2.0**7


class ExternalProgram(Program):
    """A `Program` written as a scaled Pyomo model; without ``integral``, an LP.

    Only what has changed is written again, so a persistent solver keeps its basis. A
    MILP's ``allowance`` becomes a time limit, since Pyomo has no common option for a
    node limit.
    """

    def __init__(
        self,
        region: Region,
        clock: Clock,
        solver: ExternalSolver,
        watcher: Watcher | None = None,
        *,
        integral: bool,
    ) -> None:
        super().__init__(region, clock, watcher)
        self._solver, self._integral = solver, integral
        self._model = m = pyo.ConcreteModel()
        # Pyomo's writers refuse an empty row or objective, so this variable fills them.
        m.zero = pyo.Var(bounds=(0, 0), initialize=0)
        m.any_row = pyo.Constraint(expr=m.zero <= 1)
        m.cost = pyo.Objective(expr=m.zero)
        m.x, m.rows, m.own_rows = (
            pyo.VarList(),
            pyo.ConstraintList(),
            pyo.ConstraintList(),
        )
        self._session = solver.session(m)
        self._columns: list[Any] = []
        self._box = np.empty((2, 0))
        self._region_rows: dict[int, Any] | None = None
        self._written: dict[int, Any] = {}
        self._written_from: tuple[Any, Any] = None, None
        self._solves = 0

    def maximize(self, start: Array | None = None, cutoff: float = -np.inf) -> Solution:
        """Solve; "unbounded" presumes that the region is not empty."""
        self.clock.remaining()
        self._write_variables()
        self._write_rows()
        factor = _COST_SCALE * self._cost_scale()
        cost = -factor * np.concatenate(
            [self._cost * self.region.units, self._own_cost]
        )
        try:
            answer = self._minimize(cost, factor)
            if answer.status == "either":
                is_empty = not self._minimize(0 * cost, factor).has_point
                answer = answer._replace(
                    status="infeasible" if is_empty else "unbounded"
                )
        except SolverError as error:
            return Solution("failed", message=f"{self._solver.name} raised {error}")
        if answer.has_point:
            return self._solution(answer, cost, factor)
        self.clock.remaining()
        status: Any = answer.status
        return Solution(
            status, message=f"{self._solver.name} ended with {answer.condition}"
        )

    def proved_bound(self, solution: Solution) -> float:
        """Check an LP's bound by its duals; take a MILP's from the solver."""
        if solution.x is not None and solution.prices is not None:
            unscaled = replace(self._unscaled(), precision=_PRECISION)
            return self._offset + unscaled.dual_bound(solution.prices, solution.x)
        if not (self._is_milp or self._solver.is_for_milp):
            return np.inf
        return -np.inf if solution.status == "infeasible" else solution.bound

    def region_prices(self, solution: Solution) -> Array:
        """Return the duals of the region's rows, in the user's units."""
        assert solution.prices is not None
        return solution.prices[self._own_sides().shape[1] :]

    @property
    def _is_milp(self) -> bool:
        has_integers = self.region.branched.any() or self._own_integer.any()
        return self._integral and bool(has_integers)

    def _minimize(self, cost: Array, factor: float) -> Answer:
        m, is_milp = self._model, self._is_milp
        m.cost.set_value(linear(cost, self._columns) + m.zero)
        entries = self.region.matrix.nnz + self._own_sides().shape[1]
        is_warm = self._session.is_persistent and self._solves > 0
        self._solves += 1
        self.work += work.external(entries, is_milp=is_milp, is_warm=is_warm)
        return self._session.solve(
            self.clock,
            gap=factor * self.gap if is_milp else None,
            tee=self._solver.tee,
            seconds=work.seconds(self.allowance) if is_milp else math.inf,
        )

    def _solution(self, answer: Answer, cost: Array, factor: float) -> Solution:
        region = self.region
        values = np.clip([v.value or 0.0 for v in self._columns], *self._box)
        x, own = values[: region.size] * region.units, values[region.size :]
        value = self._offset - cost @ values / factor
        # A bound below the plan's own value is invalid, and is discarded.
        bound = self._offset - answer.bound / factor
        bound = (
            max(bound, value) if bound >= value - 1e-6 * (1 + abs(value)) else np.inf
        )
        plan = whole_plan(region, x, self.clock) if self._integral else x
        if plan is not None:
            self._report(plan)
        if answer.status == "optimal" and plan is not None:
            return Solution(
                "optimal", plan, value, bound, self._prices(answer, factor), own=own
            )
        is_late = self.clock.share(1).deadline <= Clock.after(0).deadline
        message = Stop.TIME_LIMIT if is_late else "a limit on its search"
        return Solution("limit", plan, value, bound, message=message, own=own)

    def _prices(self, answer: Answer, factor: float) -> Array | None:
        """Return the duals of the auxiliary rows, then of the region's unscaled rows."""
        if answer.duals is None:
            return None
        own, theirs = (
            np.zeros(self._own_sides().shape[1]),
            np.zeros(len(self.region.row_lower)),
        )
        for prices, rows in ((own, self._written), (theirs, self._region_rows or {})):
            prices[list(rows)] = [answer.duals.get(row) or 0.0 for row in rows.values()]
        return -np.concatenate([own, theirs / self.region.row_scale]) / factor

    def _write_variables(self) -> None:
        """Add the new variables, the plan's first, and renew the bounds that have changed."""
        box = np.hstack([self._bounds / self.region.units, self._own_bounds])
        integer = (
            np.concatenate([self.region.branched, self._own_integer]) & self._integral
        )
        known = len(self._columns)
        changed = np.flatnonzero((box[:, :known] != self._box).any(axis=0)).tolist()
        for j in range(known, box.shape[1]):
            self._columns.append(self._model.x.add())
            self._columns[j].domain = pyo.Integers if integer[j] else pyo.Reals
        for j in [*changed, *range(known, box.shape[1])]:
            self._columns[j].bounds = finite(box[0, j]), finite(box[1, j])
        self._box = box
        self._session.added(self._columns[known:], [])
        self._session.bounded(self._columns[j] for j in changed)

    def _write_rows(self) -> None:
        m, region = self._model, self.region
        if self._region_rows is None:
            self._region_rows = self._add(
                m.rows, region.scaled_matrix, region.scaled_sides
            )
        matrices, sides = self._own_rows(), self._own_sides()
        if matrices is self._written_from[0] and sides is self._written_from[1]:
            return
        self._session.removing(self._written.values())
        m.del_component(m.own_rows)
        m.own_rows = pyo.ConstraintList()
        on_plan = sparse.csr_array(scaled_columns(matrices[0], region.units))
        beside = matrices[1].matrix((on_plan.shape[0], len(self._own_cost)))
        self._written = self._add(
            m.own_rows, sparse.hstack([on_plan, beside], "csr"), sides
        )
        self._written_from = matrices, sides

    def _add(self, rows: Any, matrix: sparse.csr_array, sides: Array) -> dict[int, Any]:
        """Add the rows that have a limit, and return them by their numbers."""
        added = {}
        for i in np.flatnonzero(np.isfinite(sides).any(axis=0)).tolist():
            cells = slice(matrix.indptr[i], matrix.indptr[i + 1])
            variables = [self._columns[j] for j in matrix.indices[cells]]
            values, (lower, upper) = matrix.data[cells], sides[:, i].tolist()
            body = linear(values, variables) if values.any() else self._model.zero
            added[i] = rows.add(
                body == lower
                if lower == upper
                else (finite(lower), body, finite(upper))
            )
        self._session.added([], added.values())
        return added
