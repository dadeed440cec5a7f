"""Programs with nonlinear constraints."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.nlp.local import LocalSolver
from pyomo_fuzzyrandom.solvers.nlp.mixed import MixedSolver
from pyomo_fuzzyrandom.solvers.nlp.rows import NonlinearRows
from pyomo_fuzzyrandom.solvers.nlp.scratch import Scratch, add_rows, finite, linear
from pyomo_fuzzyrandom.solvers.programs import work
from pyomo_fuzzyrandom.solvers.programs.program import Program, Solution
from pyomo_fuzzyrandom.solvers.regions.region import Region
from pyomo_fuzzyrandom.solvers.regions.signs import SignColumns

_FLIPS = 5  # rounds of flips; the local search continues from the result anyway
_ZERO, _GAIN = 1e-6, 1e-7


class NonlinearProgram(Program):
    """A `Program` with nonlinear constraints. "optimal" means locally optimal."""

    def __init__(
        self,
        region: Region,
        clock: Clock,
        nonlinear: NonlinearRows,
        solver: LocalSolver | MixedSolver,
    ) -> None:
        super().__init__(region, clock)
        self._solver, self._is_global = solver, False
        # Away from the bounds, where logarithms and roots are often undefined.
        width = np.minimum(region.upper - region.lower, region.units)
        at_rest = np.clip(0.0, region.lower, region.upper)
        step = np.where(at_rest + width / 4 <= region.upper, width, -width) / 4
        self._inside = self._last = at_rest + step
        self._scratch = Scratch(region, nonlinear, self._last)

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

    def proved_bound(self, solution: Solution) -> float:
        """Return the optimum if a global solver proved it, to that solver's tolerance."""
        if solution.x is None or not self._is_global:
            return np.inf
        return solution.value + _GAIN * (1 + abs(solution.value))

    def nearest(self, start: Array) -> Solution:
        """Find a feasible point near ``start``; with no objective, Ipopt would drift."""
        block, variables = self._new_block(start), self._scratch.variables
        squares = (((v - v.value) / (1 + abs(v.value))) ** 2 for v in variables)
        block.distance = pyo.Objective(expr=sum(squares))
        return self._run(warm=False)

    def _new_block(self, start: Array) -> Any:
        """Set the start, and return an empty block for what changes between solves."""
        self._scratch.place(start, *self._bounds)
        self._scratch.model.del_component("changing")
        self._scratch.model.changing = block = pyo.Block()
        return block

    def _run(self, *, warm: bool) -> Solution:
        model = self._scratch.model
        try:
            status, *words, self._is_global = self._solver.solve(
                model, self.clock, warm=warm
            )
        finally:  # after Ctrl-C too, the model holds the solver's best point
            x = self._scratch.plan()
            self._report(x)
        self.clock.remaining()
        if status != "optimal":
            return Solution(status, message=": ".join(filter(None, words)))
        self._last = x
        return Solution(status, x)

    def _solve(self, start: Array, *, warm: bool = False) -> Solution:
        block = self._new_block(start)
        ends = self._own_bounds.T.tolist()
        block.own = pyo.Var(
            range(len(ends)),
            bounds=lambda _, i: tuple(map(finite, ends[i])),
            initialize=lambda _, i: min(max(0.0, ends[i][0]), ends[i][1]),
        )
        variables = [*self._scratch.variables, *block.own.values()]
        matrix = self._scaled_rows()
        block.rows = pyo.ConstraintList()
        add_rows(block.rows, matrix, self._own_sides(), variables)
        gain = linear(self._scaled_cost(), variables)
        block.objective = pyo.Objective(expr=gain, sense=pyo.maximize)
        entries = matrix.nnz + self.region.matrix.nnz
        self.spend(work.nlp(entries, bool(self.region.branched.any())))
        solution = self._run(warm=warm)
        if solution.x is None:
            return solution
        values = np.array([v.value for v in block.own.values()], dtype=float)
        value = self._offset + self._cost @ solution.x + self._own_cost @ values
        return replace(solution, value=float(value), own=values)


class SignedProgram(NonlinearProgram):
    """A nonlinear program whose only integers choose the signs of some functions.

    A local solver can handle it without branching. With the signs fixed, the problem is
    smooth, and it is solved with the signs of the start and of the relaxation. If a
    function is 0 at the optimum, the point is also feasible for the opposite sign, so
    that sign is tried next.
    """

    def __init__(
        self,
        region: Region,
        clock: Clock,
        nonlinear: NonlinearRows,
        solver: LocalSolver,
        signs: SignColumns,
    ) -> None:
        super().__init__(region.relaxed(), clock, nonlinear, solver)
        self._signs = signs

    def nearest(self, start: Array) -> Solution:
        """Find a feasible point near ``start``."""
        solution = super().nearest(start)
        if solution.x is None:
            return solution
        return replace(solution, x=self._signs.settled(solution.x))

    def maximize(self, start: Array | None = None, cutoff: float = -np.inf) -> Solution:
        """Solve to a point that no flip of the functions at 0 improves."""
        signs, relaxed = self._signs, super().maximize(start)
        starts = [signs.settled(x) for x in (start, relaxed.x) if x is not None]
        distinct = {x[signs.binary].tobytes(): x for x in starts}.values()
        best = max(
            map(self._with_signs_of, distinct), key=lambda s: s.value, default=relaxed
        )
        for _ in range(_FLIPS):
            if best.x is None or not (at_zero := self._at_zero(best.x)).any():
                break
            x = best.x.copy()
            x[signs.binary[at_zero]] = 1 - x[signs.binary[at_zero]]
            if (flipped := self._with_signs_of(x)).value <= best.value + _GAIN:
                break
            best = flipped
        return best

    def _at_zero(self, x: Array) -> Array:
        sizes = x / self.region.units
        return sizes[self._signs.positive] + sizes[self._signs.negative] < _ZERO

    def _with_signs_of(self, x: Array) -> Solution:
        signs, free = self._signs, self._bounds
        is_positive, self._bounds = x[signs.binary] > 0, free.copy()
        self._bounds[:, signs.binary] = is_positive
        # Fix the unused part by its bounds. Forcing it to 0 by a row would leave an
        # interior-point method no interior.
        self._bounds[:, np.where(is_positive, signs.negative, signs.positive)] = 0.0
        try:
            return super().maximize(x)
        finally:
            self._bounds = free
