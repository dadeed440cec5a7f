"""Programs with nonlinear constraints."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from pyomo_fuzzyrandom.affine import Array, scaled_columns
from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.nlp.local import LocalSolver
from pyomo_fuzzyrandom.solvers.nlp.mixed import MixedSolver
from pyomo_fuzzyrandom.solvers.nlp.rows import NonlinearRows
from pyomo_fuzzyrandom.solvers.nlp.scratch import Scratch, add_rows, finite, linear
from pyomo_fuzzyrandom.solvers.programs import work
from pyomo_fuzzyrandom.solvers.programs.program import Program, Solution, Watcher
from pyomo_fuzzyrandom.solvers.regions.region import Region


class NonlinearProgram(Program):
    """A `Program` with nonlinear constraints. "optimal" means locally optimal."""

    def __init__(
        self,
        region: Region,
        clock: Clock,
        nonlinear: NonlinearRows,
        solver: LocalSolver | MixedSolver,
        watcher: Watcher | None = None,
    ) -> None:
        super().__init__(region, clock, watcher)
        self._nonlinear, self._solver = nonlinear, solver
        # Away from the bounds, where logarithms and roots are often undefined.
        width = np.minimum(region.upper - region.lower, region.units)
        self._inside = np.clip(0.0, region.lower, region.upper)
        self._inside += (
            np.where(self._inside + width / 4 <= region.upper, width, -width) / 4
        )
        self._last = self._inside
        everything = np.ones(region.size, dtype=bool)
        rows = np.arange(len(region.row_lower))
        self._scratch = Scratch(region, nonlinear, self._last, everything, rows)

    def maximize(self, start: Array | None = None, cutoff: float = -np.inf) -> Solution:
        """Solve from ``start`` or the last point; on failure, retry from other starts."""
        start = self._last if start is None else start
        first = self._solve(start)
        if first.status in ("optimal", "unbounded"):
            return first
        # A cold start moves off the bounds, perhaps to where a row is undefined.
        for again, warm in ((start, True), (self._inside, False)):
            if (solution := self._solve(again, warm=warm)).status == "optimal":
                return solution
        return first

    def nearest(self, start: Array) -> Solution:
        """Find a feasible point near ``start``; with no objective, Ipopt would drift."""
        scratch = self._scratch
        scratch.place(start, *self._bounds)
        scratch.model.del_component("changing")
        scratch.model.changing = block = pyo.Block()
        block.distance = pyo.Objective(
            expr=sum(
                ((v - v.value) / (1 + abs(v.value))) ** 2 for v in scratch.variables
            )
        )
        return self._run(warm=False)

    def _run(self, *, warm: bool) -> Solution:
        model = self._scratch.model
        try:
            status, *words = self._solver.solve(model, self.clock, warm=warm)
        finally:  # after Ctrl-C too, the model holds the solver's best point
            x = self._scratch.plan()
            self._report(x)
        self.clock.remaining()
        if status != "optimal":
            return Solution(status, message=": ".join(filter(None, words)))
        self._last = x
        return Solution(status, x)

    def _solve(self, start: Array, *, warm: bool = False) -> Solution:
        scratch, model = self._scratch, self._scratch.model
        scratch.place(start, *self._bounds)
        model.del_component("changing")
        model.changing = block = pyo.Block()
        ends = self._own_bounds.T.tolist()
        block.own = pyo.Var(
            range(len(ends)),
            bounds=lambda _, i: tuple(map(finite, ends[i])),
            initialize=lambda _, i: min(max(0.0, ends[i][0]), ends[i][1]),
        )
        variables = [*scratch.variables, *block.own.values()]
        on_plan, own = self._own_rows()
        top = sparse.csr_array(scaled_columns(on_plan, scratch.units))
        matrix = sparse.hstack([top, own.matrix((top.shape[0], len(ends)))], "csr")
        block.rows = pyo.ConstraintList()
        add_rows(block.rows, matrix, self._own_sides(), variables)
        cost = np.concatenate([self._cost * scratch.units, self._own_cost])
        block.objective = pyo.Objective(
            expr=linear(cost, variables), sense=pyo.maximize
        )
        entries = matrix.nnz + self.region.matrix.nnz
        self.spend(work.nlp(entries, bool(self.region.branched.any())))
        solution = self._run(warm=warm)
        if solution.x is None:
            return solution
        values = np.array([v.value for v in block.own.values()], dtype=float)
        value = self._offset + self._cost @ solution.x + self._own_cost @ values
        return replace(solution, value=float(value), own=values)
