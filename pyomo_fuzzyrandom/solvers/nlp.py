"""Regions as scratch Pyomo models, and programs with nonlinear constraints."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import (
    LinearExpression,
    MonomialTermExpression,
    replace_expressions,
)
from scipy import sparse

from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.derivatives import Derivatives
from pyomo_fuzzyrandom.solvers.local import LocalSolver
from pyomo_fuzzyrandom.solvers.program import Program, Solution, Watcher
from pyomo_fuzzyrandom.solvers.region import Array, Region


@dataclass(frozen=True, eq=False)
class NonlinearRow:
    """``lower <= body <= upper``, in the user's own variables."""

    name: str
    lower: float
    body: Any
    upper: float


class NonlinearRows:
    """The constraints that a `Region` cannot hold. ``variables`` are its columns."""

    def __init__(self, rows: Sequence[NonlinearRow], variables: Sequence[Any]) -> None:
        self.rows, self.variables = rows, variables
        self._functions = Derivatives([(row, row.body) for row in rows])
        position = {id(variable): j for j, variable in enumerate(variables)}
        self.columns = np.array(
            [position[id(v)] for v in self._functions.variables], dtype=int
        )
        self._sides = np.array([(row.lower, row.upper) for row in rows]).T

    def violations(self, x: Array) -> Array:
        """Return by how much each row is broken, relative to the size of its terms."""
        values = self._functions.values(x[self.columns])
        excess = np.maximum(self._sides[0] - values, values - self._sides[1])
        relative = excess / np.maximum(
            np.abs(values) + self._sizes(x, np.abs(x)), 1e-12
        )
        return np.where(np.isnan(excess), np.inf, relative)

    def row_scale(self, region: Region) -> Array:
        """Return a typical size of each row: its limit if not 0, or else its terms."""
        limits = np.where(np.isfinite(self._sides), np.abs(self._sides), 0.0).max(
            axis=0
        )
        terms = self._sizes(
            np.clip(region.units / 2, region.lower, region.upper), region.units
        )
        sizes = np.where(limits > 0, limits, np.minimum(terms, 1.0))
        return np.where(sizes > 0, sizes, 1.0)

    def _sizes(self, x: Array, lengths: Array) -> Array:
        rows, columns = self._functions.jacobian_structure
        slopes = np.nan_to_num(
            self._functions.jacobian(x[self.columns]), posinf=0, neginf=0
        )
        return np.bincount(
            rows, np.abs(slopes) * lengths[self.columns[columns]], len(self.rows)
        )


def linear(coefficients: Array, variables: Sequence[Any], constant: float = 0.0) -> Any:
    """Return a Pyomo expression; zero coefficients are left out."""
    used = np.flatnonzero(coefficients)
    pairs = zip(coefficients[used].tolist(), used.tolist(), strict=True)
    terms = [MonomialTermExpression((c, variables[j])) for c, j in pairs]
    return LinearExpression([float(constant), *terms])


def finite(end: float) -> float | None:
    """Return a bound as Pyomo writes it."""
    return float(end) if np.isfinite(end) else None


def add_rows(
    rows: Any, matrix: sparse.csr_array, sides: Array, variables: Sequence[Any]
) -> None:
    """Add the rows of ``matrix`` that have a variable and a limit to a ConstraintList."""
    for i, (lower, upper) in enumerate(sides.T):
        cells = slice(*matrix.indptr[i : i + 2])
        if cells.start < cells.stop and np.isfinite([lower, upper]).any():
            body = linear(
                matrix.data[cells], [variables[j] for j in matrix.indices[cells]]
            )
            rows.add(
                body == float(lower)
                if lower == upper
                else (finite(lower), body, finite(upper))
            )


class Scratch:
    """A region as a new Pyomo model, so that no solver touches the user's own.

    ``model.x`` holds the ``free`` columns, in the region's units; the others are
    constants at their values in ``x``. Only the given ``rows`` are written.
    """

    def __init__(
        self,
        region: Region,
        nonlinear: NonlinearRows | None,
        x: Array,
        free: Array,
        rows: Array,
    ) -> None:
        self._region, self._base, self.free = region, x, np.flatnonzero(free)
        self.units = region.units[self.free]
        self.model = model = pyo.ConcreteModel()
        model.x = pyo.Var(range(len(self.free)))
        self.variables = list(model.x.values())
        for variable, j in zip(self.variables, self.free, strict=True):
            if region.branched[j]:
                variable.domain = pyo.Integers
        self.place(x, region.lower, region.upper)
        matrix = region.scaled_matrix[rows]
        sides = region.scaled_sides[:, rows] - matrix @ np.where(
            free, 0.0, x / region.units
        )
        model.rows = pyo.ConstraintList()
        add_rows(model.rows, matrix[:, self.free], sides, self.variables)
        if nonlinear:
            self._add_nonlinear(nonlinear)

    def place(self, x: Array, lower: Array, upper: Array) -> None:
        """Set the start and the bounds."""
        scaled = (
            np.array([np.clip(x, lower, upper), lower, upper])[:, self.free]
            / self.units
        )
        for variable, (value, low, high) in zip(
            self.variables, scaled.T.tolist(), strict=True
        ):
            variable.set_value(value, skip_validation=True)
            variable.bounds = finite(low), finite(high)

    def affine(self, function: Array) -> Any:
        """Return an affine function of the region's columns as a Pyomo expression."""
        held = self._base.copy()
        held[self.free] = 0.0
        constant = function[:-1] @ held + function[-1]
        return linear(function[self.free] * self.units, self.variables, constant)

    def plan(self) -> Array:
        """Return the model's present values as a point of the region."""
        x = self._base.copy()
        x[self.free] = (
            np.array([v.value for v in self.variables], dtype=float) * self.units
        )
        return self._region.tidy(x)

    def _add_nonlinear(self, nonlinear: NonlinearRows) -> None:
        stand_ins: list[Any] = self._base.tolist()
        for j, unit, variable in zip(
            self.free, self.units.tolist(), self.variables, strict=True
        ):
            stand_ins[j] = unit * variable
        substitutes = {
            id(v): s for v, s in zip(nonlinear.variables, stand_ins, strict=False)
        }
        for row, size in zip(
            nonlinear.rows, nonlinear.row_scale(self._region).tolist(), strict=True
        ):
            body = replace_expressions(row.body, substitutes) / size
            if not pyo.is_fixed(body):
                self.model.rows.add(
                    (finite(row.lower / size), body, finite(row.upper / size))
                )


class NonlinearProgram(Program):
    """A `Program` with nonlinear constraints too; its "optimal" is local."""

    def __init__(
        self,
        region: Region,
        clock: Clock,
        nonlinear: NonlinearRows,
        solver: LocalSolver,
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
        """Solve from ``start`` or the last point; failing that, from a neutral one."""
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
        scratch.place(start, self.lower, self.upper)
        scratch.model.del_component("changing")
        scratch.model.changing = block = pyo.Block()
        block.distance = pyo.Objective(
            expr=sum(
                ((v - v.value) / (1 + abs(v.value))) ** 2 for v in scratch.variables
            )
        )
        return self._run(warm=False)

    def _run(self, *, warm: bool) -> Solution:
        status, *words = self._solver.solve(self._scratch.model, self.clock, warm=warm)
        x = self._scratch.plan()
        self._report(x)
        self.clock.remaining()
        if status != "optimal":
            return Solution(status, message=": ".join(filter(None, words)))
        self._last = x
        return Solution(status, x)

    def _solve(self, start: Array, *, warm: bool = False) -> Solution:
        scratch, model = self._scratch, self._scratch.model
        scratch.place(start, self.lower, self.upper)
        model.del_component("changing")
        model.changing = block = pyo.Block()
        ends = list(zip(self.extra_lower, self.extra_upper, strict=True))
        block.extra = pyo.Var(
            range(len(ends)),
            bounds=lambda _, i: tuple(map(finite, ends[i])),
            initialize=lambda _, i: float(np.clip(0.0, *ends[i])),
        )
        variables = [*scratch.variables, *block.extra.values()]
        matrix = sparse.hstack(
            [sparse.csr_array(self.rows * scratch.units), self.extra_rows], "csr"
        )
        block.rows = pyo.ConstraintList()
        sides = np.array([np.full(len(self.limits), -np.inf), self.limits])
        add_rows(block.rows, matrix, sides, variables)
        cost = np.concatenate([self.cost * scratch.units, self.extra_cost])
        block.objective = pyo.Objective(
            expr=linear(cost, variables), sense=pyo.maximize
        )
        self.work += 2000 + 2 * (matrix.nnz + self.region.matrix.nnz)
        solution = self._run(warm=warm)
        if solution.x is None:
            return solution
        extra = np.array([v.value for v in block.extra.values()], dtype=float)
        value = float(self.cost @ solution.x + self.extra_cost @ extra)
        return replace(solution, value=value)
