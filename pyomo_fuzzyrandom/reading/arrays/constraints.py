"""The crisp constraints of a model as a region, read once."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import identify_variables, replace_expressions
from pyomo.repn import generate_standard_repn
from scipy import sparse

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.errors import InfeasibleError, listing
from pyomo_fuzzyrandom.modeling.chance.attainment import Reliability, reliabilities
from pyomo_fuzzyrandom.reading.arrays.budgets import BudgetColumns
from pyomo_fuzzyrandom.reading.arrays.chance import (
    bounds_with_parts,
    chance_members,
    is_generated,
    users_name,
)
from pyomo_fuzzyrandom.reading.arrays.columns import Columns, SparseRows, free_variables
from pyomo_fuzzyrandom.reading.arrays.sos import OrderedSet, with_ordered_sets
from pyomo_fuzzyrandom.reading.arrays.splits import Split
from pyomo_fuzzyrandom.reading.values import at_values
from pyomo_fuzzyrandom.solvers.checks import Evaluating, active, check_finite, interval
from pyomo_fuzzyrandom.solvers.clock import Clock
from pyomo_fuzzyrandom.solvers.feasibility import is_empty
from pyomo_fuzzyrandom.solvers.highs.conflict import conflict
from pyomo_fuzzyrandom.solvers.nlp.domains import domain_conditions
from pyomo_fuzzyrandom.solvers.nlp.rows import NonlinearRow, NonlinearRows
from pyomo_fuzzyrandom.solvers.regions.big_m import (
    tightened,
    with_indicators,
    with_small_coefficients,
)
from pyomo_fuzzyrandom.solvers.regions.region import Region

TOLERANCE = 1e-6
_NEARLY_AS_WIDE = 1e3


class Components(NamedTuple):
    """Ordinary constraints, special ordered sets, and members of chance constraints.

    The rows that those members have generated are among ``rows``.
    """

    rows: list[Any]
    sets: list[Any]
    chance: list[Any]

    @classmethod
    def of(cls, model: Any) -> Components:
        """Return those that are active in a model."""
        rows, sets = active(model, pyo.Constraint), active(model, pyo.SOSConstraint)
        return cls(rows, sets, chance_members(model))


@dataclass(eq=False)
class Constraints:
    """The feasible set, and the components that its rows and columns came from.

    The columns of the variables come first. They are followed by the binaries of
    special ordered sets, by the parts of factors that can take either sign, and by
    the columns of budgets. The region always has at least one column. ``chance`` holds the
    members of the chance constraints.
    """

    region: Region
    nonlinear: NonlinearRows | None
    columns: Columns
    owners: list[Any]
    ordered_sets: list[OrderedSet]
    chance: list[Any]
    splits: list[Split] = field(default_factory=list)
    budgets: list[BudgetColumns] = field(default_factory=list)
    # The last plan whose reliabilities were computed, since that is slow.
    _judged: tuple[bytes | None, list[Reliability]] = (None, [])

    def completed(self, values: Array) -> Array:
        """Extend the variables' values to a point of the region, by filling the added columns."""
        x = np.zeros(self.region.size)
        x[: len(values)] = self.columns.with_terms(values)
        for ordered_set in self.ordered_sets:
            ordered_set.select(x, self.region.units)
        for split in self.splits:
            split.settle(x)
        for budget in self.budgets:
            budget.settle(x)
        return x

    @property
    def of_budgets(self) -> Array:
        """Which columns are those of the objectives' budgets."""
        first = self.budgets[0].start if self.budgets else self.region.size
        return np.arange(self.region.size) >= first

    def generated_columns(self) -> tuple[list[int], list[int]]:
        """Return the columns of the split factors' parts, and of the binaries that cap them.

        The columns of budgets are among the former, and the binaries of special ordered
        sets among the latter.
        """
        added = np.flatnonzero(self.region.integer[len(self.columns.variables) :])
        parts = [j for split in self.splits for j in (split.positive, split.negative)]
        parts += np.flatnonzero(self.of_budgets).tolist()
        binaries = (added + len(self.columns.variables)).tolist()
        for member in self.chance:
            for _, positive, negative, binary in member._record.splits:
                parts += self.columns.known([positive, negative])
                binaries += self.columns.known([binary])
        return parts, binaries

    def pattern(self) -> sparse.csr_array:
        """Return a 1 for each variable of each linear row, and then of each nonlinear one."""
        linear = abs(self.region.with_big_m_rows(cap=np.inf).matrix).sign()
        curved = [self.nonlinear.pattern(self.region.size)] if self.nonlinear else []
        return sparse.vstack([linear, *curved], "csr")

    def violated(self, x: Array, region: Region | None = None) -> list[Any]:
        """Return the constraints that ``x`` violates, and the variables outside their domains.

        If ``region`` is given, it is a rescaled copy of the region, and is used instead.
        """
        region, variables = region or self.region, self.columns.variables
        # The scaling is a heuristic, so a plan must pass a test without it too.
        violations = np.maximum(region.row_violations(x), region.gross_violations(x))
        found = [self.owners[i] for i in np.flatnonzero(violations > TOLERANCE)]
        if self.nonlinear:
            rows = np.flatnonzero(self.nonlinear.violations(x, region) > TOLERANCE)
            found += [self.nonlinear.rows[i].owner for i in rows.tolist()]
        outside = region.column_violations(x)[: len(variables)] > TOLERANCE
        return found + list(itertools.compress(variables, outside))

    def reliabilities(self, x: Array) -> list[Reliability]:
        """Return how likely each chance constraint is to hold under the plan ``x``."""
        variables = self.columns.variables
        if self.chance and (key := x[: len(variables)].tobytes()) != self._judged[0]:
            with at_values(variables, x):
                self._judged = key, reliabilities(self.chance)
        return self._judged[1]

    def broken(self, x: Array, region: Region | None = None) -> list[str]:
        """Name all that is `violated`, and the chance constraints that hold too rarely."""
        names = violation_names(self.violated(x, region))
        names += [each.owner.name for each in self.reliabilities(x) if not each.is_met]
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
        is_users[: len(variables)] = [not is_generated(v) for v in variables]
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
        own = (variables[j] for j in columns if j < len(variables))
        return list(dict.fromkeys(v.name for v in own if not is_generated(v)))


def violation_names(violated: Iterable[Any]) -> list[str]:
    """Name violated constraints, and the domains of variables, once each."""
    names = (
        f"the domain of {users_name(each)}"
        if getattr(each, "ctype", None) is pyo.Var
        else users_name(each)
        for each in violated
    )
    return list(dict.fromkeys(names))


def read_constraints(components: Components, columns: Columns) -> Constraints:
    """Read the constraints; ``columns`` has the objectives' variables."""
    rows, sets, chance = components
    linear, sides, owners, nonlinear = SparseRows(), [], [], []
    for row, lower, body, upper in _bounded(rows, columns):
        with Evaluating(row):
            repn = generate_standard_repn(body, quadratic=False)
            constant = float(repn.constant)
        lower, upper = interval(lower, upper, row)
        check_finite(constant, row)
        where = columns.of(repn.linear_vars)
        if repn.nonlinear_expr is not None:
            columns.of(list(identify_variables(body, include_fixed=False)))
            nonlinear.append(NonlinearRow(row, lower, body, upper))
            with Evaluating(row):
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
    # A variable needs a value even if its coefficients are 0, and so it is in no row.
    for side in (side for member in chance for side in member._record.terms):
        columns.of([v for term in side for v in free_variables(term.factor)])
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
        with_small_coefficients(region),
        lambda i, binary: _side_when_on(owners[i], variables[binary]),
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
        with Evaluating(row):
            bounded = row.to_bounded_expression(evaluate_bounds=True)
        yield row, *bounded
