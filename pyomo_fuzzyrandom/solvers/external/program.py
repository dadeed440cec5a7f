"""Linear and integer programs on the user's own solver."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from pyomo_fuzzyrandom.affine import Affine, Array, row_numbers
from pyomo_fuzzyrandom.solvers.adapter.endings import Answer, Ended
from pyomo_fuzzyrandom.solvers.clock import Clock, OutOfTimeError, Stop
from pyomo_fuzzyrandom.solvers.external.choice import ExternalSolver
from pyomo_fuzzyrandom.solvers.highs.repair import whole_plan
from pyomo_fuzzyrandom.solvers.nlp.scratch import between, expressions, finite, linear
from pyomo_fuzzyrandom.solvers.programs import work
from pyomo_fuzzyrandom.solvers.programs.program import Program, Solution
from pyomo_fuzzyrandom.solvers.regions.region import Region

# Default tolerances are about a thousand times looser than those set for HiGHS, so the
# objective is scaled up.
_COST_SCALE = 2.0**7
_TOLERANCE = 1e-5  # the loosest that the solvers have by default, for rows and integers
_NOISE = 1e-14  # of the total size of a row
_SEARCH_LIMIT = "a limit on its search"


class ExternalProgram(Program):
    """A `Program` written as a scaled Pyomo model; without ``integral``, an LP.

    Only what has changed is written again, so a persistent solver keeps its basis. A
    MILP's ``allowance`` becomes a time limit, since Pyomo has no common option for a
    node limit.
    """

    _dual_precision = 1e-7  # some solvers write eight digits

    def __init__(
        self, region: Region, clock: Clock, solver: ExternalSolver, *, integral: bool
    ) -> None:
        super().__init__(region, clock)
        self._solver, self._integral = solver, integral
        self._model = m = pyo.ConcreteModel()
        # Pyomo's writers refuse an empty row or objective, so this variable fills them.
        m.zero = pyo.Var(bounds=(0, 0), initialize=0)
        m.any_row = pyo.Constraint(expr=m.zero <= 1)
        m.cost = pyo.Objective(expr=m.zero)
        m.x = pyo.VarList()
        m.rows = pyo.ConstraintList()
        m.own_rows = pyo.ConstraintList()
        self._session = solver.session(m)
        self._columns: list[Any] = []
        self._box = np.empty((2, 0))
        self._region_rows: dict[int, Any] | None = None
        self._written: dict[int, Any] = {}
        self._written_from: tuple[Any, Any] = None, None

    def maximize(self, start: Array | None = None, cutoff: float = -np.inf) -> Solution:
        """Solve; "unbounded" presumes that the region is not empty."""
        self.clock.remaining()
        self._write_variables()
        if (self._box[0] > self._box[1] + _TOLERANCE).any():
            return Solution("infeasible")  # some solvers take this for an input error
        self._write_rows()
        factor = _COST_SCALE * self._cost_scale()
        cost = -factor * self._scaled_cost()
        answer = self._minimize(cost, factor)
        if answer.ended is Ended.INFEASIBLE_OR_UNBOUNDED:
            answer = self._tell_apart(cost, factor)
        if answer.ended is Ended.INFEASIBLE:
            return Solution("infeasible")
        if answer.ended is Ended.UNBOUNDED:
            return Solution("unbounded")
        if answer.ended is Ended.OPTIMAL and answer.has_point:
            return self._solution(answer, cost, factor)
        if answer.ended.is_early:
            return self._stopped(answer, cost, factor)
        self.clock.remaining()
        message = f"{self._solver.name} ended with {answer.condition}"
        return Solution("failed", message=message)

    def proved_bound(self, solution: Solution) -> float:
        """Check an LP's bound by its duals; take a MILP's from the solver."""
        if terms := self.dual_terms(solution):
            return self._offset + terms.total
        if not (self._is_milp or self._solver.is_for_milp):
            return np.inf
        return -np.inf if solution.status == "infeasible" else solution.bound

    @property
    def _integer(self) -> Array:
        """Which of the model's variables are integer."""
        marked = np.concatenate([self.region.branched, self._own_integer])
        return marked & self._integral

    @property
    def _is_milp(self) -> bool:
        return bool(self._integer.any())

    def _minimize(self, cost: Array, factor: float) -> Answer:
        m, is_milp = self._model, self._is_milp
        m.cost.set_value(linear(cost, self._columns) + m.zero)
        entries = self.region.matrix.nnz + self._own_sides().shape[1]
        self.spend(
            work.external(entries, is_milp=is_milp, is_warm=self._session.is_warm)
        )
        left = self.clock.remaining()
        allowed = work.seconds(self.allowance) if is_milp else math.inf
        answer = self._session.solve(
            min(left, allowed),
            tee=self._solver.tee,
            gap=factor * self.gap if is_milp else None,
            wants_duals=not is_milp,
        )
        if answer.ended is Ended.TIME_LIMIT and allowed < left:
            return replace(answer, ended=Ended.LIMIT)  # it stood in for a node limit
        return answer

    def _tell_apart(self, cost: Array, factor: float) -> Answer:
        """Decide between infeasible and unbounded, by a solve without the objective."""
        answer = self._minimize(0 * cost, factor) if cost.any() else None
        if answer is None or answer.ended is Ended.INFEASIBLE_OR_UNBOUNDED:
            return Answer(Ended.INFEASIBLE, "infeasible")
        if answer.ended is Ended.OPTIMAL:
            return Answer(Ended.UNBOUNDED, "unbounded")
        return Answer(answer.ended, answer.condition)

    def _stopped(self, answer: Answer, cost: Array, factor: float) -> Solution:
        """Return what the solver had found when it was stopped."""
        found = Solution("limit")
        if answer.has_point and self._holds_a_plan():
            found = self._solution(answer, cost, factor)
        if answer.ended is Ended.INTERRUPTED:
            raise KeyboardInterrupt  # the solver has caught Ctrl-C
        is_of_use = self._is_milp and found.x is not None
        if answer.ended is Ended.TIME_LIMIT:
            if not is_of_use:
                raise OutOfTimeError
            return replace(found, status="limit", message=Stop.TIME_LIMIT)
        if is_of_use:
            return replace(found, status="limit", message=_SEARCH_LIMIT)
        self.clock.remaining()
        # The search relies on optimal LPs, so an unfinished one counts as a failure.
        message = f"{self._solver.name} reached a limit that its options set"
        return Solution("limit" if self._is_milp else "failed", message=message)

    def _values(self) -> Array:
        return np.clip([v.value or 0.0 for v in self._columns], *self._box)

    def _holds_a_plan(self) -> bool:
        """Return whether the model's values are feasible, and not merely an iterate."""
        values, region = self._values(), self.region
        (lower, upper), activity = self._own_sides(), self._scaled_rows() @ values
        violations = (
            np.abs(values - values.round())[self._integer],
            region.row_violations(values[: region.size] * region.units),
            np.maximum(lower - activity, activity - upper),
        )
        return all((amounts <= _TOLERANCE).all() for amounts in violations)

    def _solution(self, answer: Answer, cost: Array, factor: float) -> Solution:
        values, region = self._values(), self.region
        x, own = values[: region.size] * region.units, values[region.size :]
        value = self._offset - cost @ values / factor
        bound = self._offset - answer.bound / factor
        # A bound below the plan's own value is invalid, and is discarded.
        is_valid = bound >= value - 1e-6 * (1 + abs(value))
        bound = max(bound, value) if is_valid else np.inf
        plan = whole_plan(region, x, self.clock) if self._integral else x
        if plan is None:
            return Solution("limit", None, value, bound, message=_SEARCH_LIMIT, own=own)
        self._report(plan)
        prices = self._prices(answer, factor)
        return Solution("optimal", plan, value, bound, prices, own=own)

    def _prices(self, answer: Answer, factor: float) -> Array | None:
        """Return the duals of the auxiliary rows, then of the region's unscaled rows."""
        if answer.duals is None:
            return None
        own = np.zeros(self._own_sides().shape[1])
        theirs = np.zeros(len(self.region.row_lower))
        for prices, rows in ((own, self._written), (theirs, self._region_rows or {})):
            prices[list(rows)] = [answer.duals.get(row) or 0.0 for row in rows.values()]
        return -np.concatenate([own, theirs / self.region.row_scale]) / factor

    def _write_variables(self) -> None:
        """Add the new variables, the plan's first, and renew the bounds that have changed."""
        box = np.hstack([self._bounds / self.region.units, self._own_bounds])
        integer = self._integer
        # GLPK refuses an integer variable with a fractional bound.
        box[0, integer] = np.ceil(box[0, integer] - 1e-9)
        box[1, integer] = np.floor(box[1, integer] + 1e-9)
        known = len(self._columns)
        changed = np.flatnonzero((box[:, :known] != self._box).any(axis=0)).tolist()
        for j in range(known, box.shape[1]):
            self._columns.append(self._model.x.add())
            self._columns[j].domain = pyo.Integers if integer[j] else pyo.Reals
        for j in [*changed, *range(known, box.shape[1])]:
            self._columns[j].bounds = finite(box[0, j]), finite(box[1, j])
        self._box = box
        self._session.tell("add_var", self._columns[known:])
        self._session.tell("update_var", (self._columns[j] for j in changed))

    def _write_rows(self) -> None:
        m, region = self._model, self.region
        if self._region_rows is None:
            self._region_rows = self._add(
                m.rows, region.scaled_matrix, region.scaled_sides
            )
        matrices, sides = self._own_rows(), self._own_sides()
        if matrices is self._written_from[0] and sides is self._written_from[1]:
            return
        self._session.tell("remove_constraint", self._written.values())
        m.del_component(m.own_rows)
        m.own_rows = pyo.ConstraintList()
        matrix = _without_noise(self._scaled_rows())
        self._written = self._add(m.own_rows, matrix, sides)
        self._written_from = matrices, sides

    def _add(self, rows: Any, matrix: sparse.csr_array, sides: Array) -> dict[int, Any]:
        """Add the rows that have a limit, and return them by their numbers."""
        used, added = np.flatnonzero(np.isfinite(sides).any(axis=0)), {}
        bodies = expressions(Affine.linear(matrix[used]), self._columns)
        for i, body in zip(used.tolist(), bodies, strict=True):
            filled = body if body.linear_vars else self._model.zero
            added[i] = rows.add(between(filled, *sides[:, i].tolist()))
        self._session.tell("add_constraint", added.values())
        return added


def _without_noise(matrix: sparse.csr_array) -> sparse.csr_array:
    """Drop the entries that are only rounding error. GLPK can loop for ever on those."""
    sizes, rows = np.abs(matrix.data), row_numbers(matrix)
    matrix.data[sizes < _NOISE * np.bincount(rows, sizes)[rows]] = 0.0
    return matrix
