"""A region as a new Pyomo model, and arrays as Pyomo expressions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import (
    LinearExpression,
    MonomialTermExpression,
    replace_expressions,
)
from scipy import sparse

from pyomo_fuzzyrandom.affine import Affine, Array, scaled_columns
from pyomo_fuzzyrandom.solvers.nlp.rows import NonlinearRows
from pyomo_fuzzyrandom.solvers.regions.region import Region


def linear(coefficients: Array, variables: Sequence[Any], constant: float = 0.0) -> Any:
    """Return a Pyomo expression; zero coefficients are left out."""
    used = np.flatnonzero(coefficients)
    pairs = zip(coefficients[used].tolist(), used.tolist(), strict=True)
    terms = [MonomialTermExpression((c, variables[j])) for c, j in pairs]
    return LinearExpression([float(constant), *terms])


def expressions(functions: Affine, variables: Sequence[Any]) -> list[Any]:
    """Return each function as a Pyomo expression."""
    matrix = sparse.csr_array(functions.matrix)
    spans = map(slice, matrix.indptr[:-1], matrix.indptr[1:])
    return [
        linear(
            matrix.data[span], [variables[j] for j in matrix.indices[span]], constant
        )
        for span, constant in zip(spans, functions.constant.tolist(), strict=True)
    ]


def finite(end: float) -> float | None:
    """Return a bound as Pyomo writes it."""
    return float(end) if np.isfinite(end) else None


def between(body: Any, lower: float, upper: float) -> Any:
    """Return a row as Pyomo writes it."""
    return body == lower if lower == upper else (finite(lower), body, finite(upper))


def add_rows(
    rows: Any, matrix: sparse.csr_array, sides: Array, variables: Sequence[Any]
) -> None:
    """Add the rows of ``matrix`` that have a variable and a limit to a ConstraintList."""
    used = (np.diff(matrix.indptr) > 0) & np.isfinite(sides).any(axis=0)
    bodies = expressions(Affine.linear(matrix[used]), variables)
    for body, (lower, upper) in zip(bodies, sides[:, used].T.tolist(), strict=True):
        rows.add(between(body, lower, upper))


class Scratch:
    """A region as a new Pyomo model, so that no solver modifies the user's model.

    ``model.x`` holds the scaled ``free`` columns. The other columns are constants, with
    their values in ``x``. Only the given ``rows`` are written. By default all
    the columns are free, and all the rows are written.
    """

    def __init__(
        self,
        region: Region,
        nonlinear: NonlinearRows | None,
        x: Array,
        free: Array | bool = True,
        rows: Array | slice = slice(None),
    ) -> None:
        free = np.broadcast_to(free, region.size)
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
        held = np.where(free, 0.0, x / region.units)
        sides = region.scaled_sides[:, rows] - matrix @ held
        model.rows = pyo.ConstraintList()
        add_rows(model.rows, matrix[:, self.free], sides, self.variables)
        if nonlinear:
            self._add_nonlinear(nonlinear)

    def place(self, x: Array, lower: Array, upper: Array) -> None:
        """Set the start and the bounds."""
        columns = np.array([np.clip(x, lower, upper), lower, upper])[:, self.free]
        scaled = (columns / self.units).T.tolist()
        for variable, (value, low, high) in zip(self.variables, scaled, strict=True):
            variable.set_value(value, skip_validation=True)
            variable.bounds = finite(low), finite(high)

    def expressions(self, functions: Affine) -> list[Any]:
        """Return functions of the region's columns as Pyomo expressions."""
        held = self._base.copy()
        held[self.free] = 0.0
        matrix = scaled_columns(functions.matrix[:, self.free], self.units)
        return expressions(Affine(matrix, functions(held)), self.variables)

    def plan(self) -> Array:
        """Return the model's present values as a point of the region."""
        x = self._base.copy()
        values = np.array([v.value for v in self.variables], dtype=float)
        x[self.free] = values * self.units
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
