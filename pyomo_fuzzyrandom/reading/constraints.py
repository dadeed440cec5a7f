"""The crisp constraints of a model as a region, read once."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import identify_variables, replace_expressions
from pyomo.repn import generate_standard_repn

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.errors import InfeasibleError, listing
from pyomo_fuzzyrandom.modeling.chance.attainment import unmet
from pyomo_fuzzyrandom.reading.chance import at_values, bounds_with_parts, users_name
from pyomo_fuzzyrandom.reading.columns import Columns, Rows
from pyomo_fuzzyrandom.reading.sos import OrderedSet, with_ordered_sets
from pyomo_fuzzyrandom.reading.splits import Split
from pyomo_fuzzyrandom.solvers.checks import check_finite, evaluating, interval
from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.feasibility import is_empty
from pyomo_fuzzyrandom.solvers.highs.conflict import conflict
from pyomo_fuzzyrandom.solvers.nlp.domains import domain_conditions
from pyomo_fuzzyrandom.solvers.nlp.rows import NonlinearRow, NonlinearRows
from pyomo_fuzzyrandom.solvers.regions.big_m import tightened, with_indicators
from pyomo_fuzzyrandom.solvers.regions.region import Region

TOLERANCE = 1e-6
_NEARLY_AS_WIDE = 1e3


@dataclass(eq=False)
class Constraints:
    """The feasible set, and the components that its rows and columns came from.

    The columns of the variables come first. They are followed by the binaries of
    special ordered sets, and by the parts of factors that can take either sign. The
    region always has at least one column. ``chance`` holds the members of the chance
    constraints.
    """

    region: Region
    nonlinear: NonlinearRows | None
    columns: Columns
    owners: list[Any]
    ordered_sets: list[OrderedSet]
    chance: list[Any]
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

    def generated_columns(self) -> tuple[list[int], list[int]]:
        """Return the columns of the split factors' parts, and of the binaries that cap them.

        The binaries of special ordered sets are among the latter.
        """
        added = np.flatnonzero(self.region.integer[len(self.columns.variables) :])
        parts = [j for split in self.splits for j in (split.positive, split.negative)]
        binaries = (added + len(self.columns.variables)).tolist()
        for member in self.chance:
            for _, positive, negative, binary in member._record.splits:
                parts += self.columns.known([positive, negative])
                binaries += self.columns.known([binary])
        return parts, binaries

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
        if self.chance:
            with at_values(self.columns.variables, x):
                names += [member.name for member in unmet(self.chance)]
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

    def too_wide(self, region: Region) -> str:
        """Return a sentence on the bounds that make a big-M too large, or "" if none do.

        ``region`` is a rescaled copy of the region.
        """
        if not (region.indicators and region.wide_rows.any()):
            return ""
        rows = region.indicators.rows[region.wide_rows]
        columns = np.unique(region.matrix[rows].indices)
        is_users = np.zeros(region.size, dtype=bool)
        variables = self.columns.variables
        is_users[: len(variables)] = [users_name(v) == v.name for v in variables]
        # The parts of a split factor take their bounds from the factor's variables.
        sharing = abs(region.matrix[:, columns[~is_users[columns]]]).sum(axis=1) > 0
        columns = np.union1d(columns, region.matrix[sharing].indices)
        widths = (region.extent / region.units)[columns := columns[is_users[columns]]]
        wide = columns[widths >= widths.max(initial=0.0) / _NEARLY_AS_WIDE]
        owners = dict.fromkeys(users_name(self.owners[i]) for i in rows)
        return (
            f"The bounds of {listing(self._names(wide))} are so wide that the big-M "
            f"rows of {listing(owners)} are beyond a solver's precision. Give those "
            "variables realistic bounds."
        )

    def _names(self, columns: Iterable[int]) -> list[str]:
        variables = self.columns.variables
        return [users_name(variables[j]) for j in columns if j < len(variables)]


def read_constraints(
    rows: list[Any], sets: list[Any], chance: list[Any], columns: Columns
) -> Constraints:
    """Read ordinary and SOS constraints; ``columns`` has the objectives' variables.

    ``chance`` holds the members of the chance constraints, whose rows are among ``rows``.
    """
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
    region = with_indicators(
        region, lambda i, binary: _side_when_on(owners[i], variables[binary])
    )
    if region.indicators:
        region = tightened(region, bounds_with_parts(region, chance, columns))
        region = replace(region, scale=np.empty(0))  # the M had distorted it
    if nonlinear:
        # The scaling sees only the linear rows, so stay near the user's units.
        region = region.rescaled(np.clip(1.0, region.scale / 2**6, region.scale * 2**6))
    curved = NonlinearRows(nonlinear, variables) if nonlinear else None
    constraints = Constraints(region, curved, columns, owners, ordered_sets, chance)
    if ordered_sets:
        if is_empty(region.relaxed(), Clock()):
            raise constraints.infeasible(Clock())
        region, added = with_ordered_sets(region, ordered_sets)
        constraints.region = with_indicators(region)
        constraints.owners += added
    return constraints


def _side_when_on(row: Any, binary: Any) -> float | None:
    """Return a linear row's limit when a binary is 1, without subtracting its big M."""
    if row.ctype is not pyo.Constraint:
        return None
    lower, body, upper = row.to_bounded_expression(evaluate_bounds=True)
    rest = generate_standard_repn(replace_expressions(body, {id(binary): 1}))
    if not rest.is_linear():
        return None
    return float((lower if upper is None else upper) - rest.constant)


def _bounded(rows: list[Any], columns: Columns) -> Iterator[tuple[Any, Any, Any, Any]]:
    """Yield each row's component, lower limit, body and upper limit; the stand-ins' too."""
    for variable, term, owner in list(columns.stand_ins.values()):
        yield owner, 0.0, term - variable, 0.0
    for row in rows:
        with evaluating(row):
            bounded = row.to_bounded_expression(evaluate_bounds=True)
        yield row, *bounded
