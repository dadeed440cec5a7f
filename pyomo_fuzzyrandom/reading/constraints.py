"""The crisp constraints of a model as a region, read once."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pyomo.core.expr import identify_variables
from pyomo.repn import generate_standard_repn

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.errors import InfeasibleError, listing
from pyomo_fuzzyrandom.reading.chance import users_name
from pyomo_fuzzyrandom.reading.columns import Columns, Rows
from pyomo_fuzzyrandom.reading.sos import OrderedSet, with_ordered_sets
from pyomo_fuzzyrandom.reading.splits import Split
from pyomo_fuzzyrandom.solvers.checks import check_finite, evaluating, interval
from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.feasibility import is_empty
from pyomo_fuzzyrandom.solvers.highs.conflict import conflict
from pyomo_fuzzyrandom.solvers.nlp.domains import domain_conditions
from pyomo_fuzzyrandom.solvers.nlp.rows import NonlinearRow, NonlinearRows
from pyomo_fuzzyrandom.solvers.regions.region import Region

TOLERANCE = 1e-6


@dataclass(eq=False)
class Constraints:
    """The feasible set, and the components that its rows and columns came from.

    The columns of the variables come first. They are followed by the binaries of
    special ordered sets, and by the parts of factors that can take either sign. The
    region always has at least one column.
    """

    region: Region
    nonlinear: NonlinearRows | None
    columns: Columns
    owners: list[Any]
    ordered_sets: list[OrderedSet]
    splits: list[Split] = field(default_factory=list)

    def completed(self, values: Array) -> Array:
        """Extend the variables' values to a point of the region, by filling the added columns."""
        x = np.zeros(self.region.size)
        x[: len(values)] = self.columns.with_terms(values)
        for ordered_set in self.ordered_sets:
            ordered_set.select(x, self.region.units)
        for split in self.splits:
            split.settle(x)
        return x

    def broken(self, x: Array, region: Region | None = None) -> list[str]:
        """Name the constraints, and the variables' bounds, that ``x`` violates.

        If ``region`` is given, it is a rescaled copy of the region, and is used instead.
        """
        region = region or self.region
        # The scaling is a heuristic, so a plan must pass a test without it too.
        violations = np.maximum(region.row_violations(x), region.gross_violations(x))
        rows = np.flatnonzero(violations > TOLERANCE)
        columns = np.flatnonzero(region.column_violations(x) > TOLERANCE)
        names = [users_name(self.owners[i]) for i in rows]
        if self.nonlinear:
            rows = np.flatnonzero(self.nonlinear.violations(x, region) > TOLERANCE)
            names += [users_name(self.nonlinear.rows[i].owner) for i in rows.tolist()]
        names += [f"the domain of {name}" for name in self._names(columns)]
        return list(dict.fromkeys(names))

    def infeasible(self, clock: Clock) -> InfeasibleError:
        """Return the error for an empty region, naming what conflicts."""
        crossed = np.flatnonzero(self.region.lower > self.region.upper)
        rows, columns = (
            ([], crossed.tolist()) if len(crossed) else conflict(self.region, clock)
        )
        names = list(dict.fromkeys(users_name(self.owners[i]) for i in rows))
        bounded = self._names(columns)
        parts = [f"the constraints {listing(names, most=20)}"] if names else []
        parts += [f"the bounds or domains of {listing(bounded)}"] if bounded else []
        return InfeasibleError(
            f"The model is infeasible. These cannot all hold: {', with '.join(parts)}. "
            "Relax or remove one of them."
        )

    def _names(self, columns: Iterable[int]) -> list[str]:
        variables = self.columns.variables
        return [users_name(variables[j]) for j in columns if j < len(variables)]


def read_constraints(rows: list[Any], sets: list[Any], columns: Columns) -> Constraints:
    """Read ordinary and SOS constraints; ``columns`` has the objectives' variables."""
    linear, sides, owners, nonlinear = Rows(), [], [], []
    for row, lower, body, upper in _bounded(rows, columns):
        with evaluating(row):
            repn = generate_standard_repn(body, quadratic=False)
            constant = float(repn.constant)
        lower, upper = interval(lower, upper, row)
        check_finite(constant, row)
        where = columns.of(repn.linear_vars)
        if repn.nonlinear_expr is not None:
            columns.of(list(identify_variables(body, include_fixed=False)))
            nonlinear.append(NonlinearRow(row, lower, body, upper))
            with evaluating(row):
                conditions = list(domain_conditions(repn.nonlinear_expr))
            for argument, low, high in conditions:
                linear.add(columns.of(argument.linear_vars), argument.linear_coefs, row)
                sides.append((low - argument.constant, high - argument.constant))
                owners.append(row)
        elif where or max(lower - constant, constant - upper) > TOLERANCE * max(
            abs(constant), 1e-3
        ):
            linear.add(where, repn.linear_coefs, row)
            sides.append((lower - constant, upper - constant))
            owners.append(row)
    ordered_sets = [OrderedSet(component, columns) for component in sets]
    variables = columns.variables
    # Solvers need a column even when every variable is fixed.
    domains = (
        columns.domains()
        if variables
        else (np.zeros(1), np.zeros(1), np.zeros(1, dtype=bool))
    )
    limits = np.array(sides).reshape(-1, 2).T
    region = Region(linear.matrix(len(domains[0])), limits[0], limits[1], *domains)
    if nonlinear:
        # The scaling sees only the linear rows, so stay near the user's units.
        region = region.rescaled(np.clip(1.0, region.scale / 2**6, region.scale * 2**6))
    curved = NonlinearRows(nonlinear, variables) if nonlinear else None
    constraints = Constraints(region, curved, columns, owners, ordered_sets)
    if ordered_sets:
        if is_empty(region.relaxed(), Clock()):
            raise constraints.infeasible(Clock())
        constraints.region, added = with_ordered_sets(region, ordered_sets)
        constraints.owners += added
    return constraints


def _bounded(rows: list[Any], columns: Columns) -> Iterator[tuple[Any, Any, Any, Any]]:
    """Yield each row's component, lower limit, body and upper limit; the stand-ins' too."""
    for variable, term, owner in list(columns.stand_ins.values()):
        yield owner, 0.0, term - variable, 0.0
    for row in rows:
        with evaluating(row):
            bounded = row.to_bounded_expression(evaluate_bounds=True)
        yield row, *bounded
