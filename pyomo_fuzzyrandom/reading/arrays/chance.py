"""Checks, names and duals for the constraints that a `ChanceConstraint` generates."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.compare import compare_expressions
from pyomo.repn import generate_standard_repn

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.errors import FuzzyRandomError, listing, warn
from pyomo_fuzzyrandom.modeling.algebra.terms import Term
from pyomo_fuzzyrandom.modeling.chance.component import ChanceConstraintData
from pyomo_fuzzyrandom.modeling.chance.generation import check_values, expanded, naming
from pyomo_fuzzyrandom.modeling.chance.precision import warn_of_coarse_tails
from pyomo_fuzzyrandom.modeling.formulas import is_number
from pyomo_fuzzyrandom.reading.arrays.columns import Columns
from pyomo_fuzzyrandom.reading.values import at_values
from pyomo_fuzzyrandom.solvers.checks import active
from pyomo_fuzzyrandom.solvers.regions.region import Region
from pyomo_fuzzyrandom.solvers.regions.signs import sign_parts

# What the transformations that substitute variables leave on a model.
SUBSTITUTIONS = {
    "component_scaling_factor_map": "core.scale_model",
    "_var_aggregator_info": "contrib.aggregate_vars",
}
_TOLERANCE = 1e-6
_REMEDY = "Delete the constraint and declare it again."


def is_generated(component: Any) -> bool:
    """Return whether a variable or a constraint was written by a chance constraint."""
    block = component.parent_block() if hasattr(component, "parent_block") else None
    return isinstance(block, ChanceConstraintData)


def users_name(component: Any) -> str:
    """Return a component's name, or that of the chance constraint that generated it."""
    return str(
        (component.parent_block() if is_generated(component) else component).name
    )


def duals_by_name(prices: Sequence[tuple[Any, float]]) -> dict[str, float]:
    """Return the duals by the user's names.

    A chance constraint's right-hand side moves all its ``rows``, so it gets their sum.
    """
    duals: dict[str, float] = defaultdict(float)
    for row, price in prices:
        block = row.parent_block()
        if not is_generated(row) or row.parent_component() is block.component("rows"):
            duals[users_name(row)] += price
    return dict(duals)


def check_chance_constraints(model: Any) -> None:
    """Refuse chance constraints that later changes to the model have made invalid.

    Also warn if a constraint that was passed through `substitute` is still active.
    """
    substituted, originals = defaultdict(list), set()
    for member in _members(model):
        with naming(member):
            check_values(member._record)
            for assumption in member._record.assumptions:
                if not assumption.holds():
                    raise FuzzyRandomError(
                        f"{str(assumption.expression)[:200]} has a wider range than "
                        "when the chance constraint was declared, which took its sign "
                        f"or a big-M from the old bounds. {_REMEDY}"
                    )
        sides = member._record.inequality.sides
        if sources := [t.source for s in sides for t in s.difference.terms if t.source]:
            substituted[member.parent_component().name].append(member)
            originals |= {id(source.constraint) for source in sources}
    warn_of_coarse_tails([m for m in _members(model) if _can_change(m._record)])
    for members in substituted.values():
        _check_substitutions(members)
    rows = active(model, pyo.Constraint) if originals else []
    if names := [row.name for row in rows if id(row) in originals]:
        warn(
            f"The constraints {listing(names)} still hold with their crisp values "
            "(those of the ordinary Params), beside the chance constraints that were "
            "made from them. Deactivate them."
        )


def with_auxiliaries(model: Any, variables: Sequence[Any], values: Array) -> Array:
    """Return the values, with the chance constraints' auxiliary variables made consistent.

    A plan from the user has no values for those variables, or stale ones.
    """
    records = [m._record for m in _members(model)]
    records = [r for r in records if r.splits or r.switches or r.budgets or r.products]
    if not records:
        return values
    known = set(map(id, variables))

    def assign(variable: Any, value: float) -> None:
        if id(variable) in known:  # any other would not be restored
            variable.set_value(value, skip_validation=True)

    with at_values(variables, values):
        for factor, *parts in (split for record in records for split in record.splits):
            found = sign_parts(pyo.value(factor, exception=False) or 0.0)
            for part, value in zip(parts, found.tolist(), strict=True):
                assign(part, value)
        for record in records:
            for product, binary in record.products:
                assign(product, (record.level.value or 0.0) * (binary.value or 0.0))
        for rows in (rows for record in records for rows in record.budgets):
            for variable, value in zip(rows.variables, rows.best_values(), strict=True):
                assign(variable, value)
        for binary in (binary for record in records for binary in record.binaries):
            assign(binary, 1.0)
        switches = [switch for record in records for switch in record.switches]
        for binary in [binary for row, binary in switches if _is_violated(row)]:
            assign(binary, 0.0)
        return np.array([variable.value for variable in variables], dtype=float)


def chance_members(model: Any) -> list[Any]:
    """Return the members that stand as they were declared, and so can be judged.

    A transformation may have rescaled the variables, moved the rows or relaxed the
    binaries. The rows then say what the model means.
    """
    if any(hasattr(model, trace) for trace in SUBSTITUTIONS):
        return []
    return [member for member in _members(model) if _is_intact(member)]


def constraint_of(member: Any) -> Any:
    """Return what must hold with a probability: the member, or all of a joint constraint."""
    component = member.parent_component()
    return component if component._joint else member


def bounds_with_parts(region: Region, members: list[Any], columns: Columns) -> Array:
    """Return the implied bounds, with the parts of each split factor within its range.

    The rows allow both parts to be large at once, but no plan needs that.
    """
    box = region.implied.copy()
    for factor, positive, negative, _ in (s for m in members for s in m._record.splits):
        repn = generate_standard_repn(factor, quadratic=False)
        if repn.is_linear() and not (positive.fixed or negative.fixed):
            coefficients = np.array(repn.linear_coefs)
            terms = coefficients * region.implied[:, columns.of(repn.linear_vars)]
            lowest, highest = np.sort(terms, axis=0).sum(axis=1) + repn.constant
            parts = columns.of([positive, negative])
            box[1, parts] = np.clip([highest, -lowest], 0.0, box[1, parts])
    return box


def _members(model: Any) -> Iterator[Any]:
    for block in model.block_data_objects(active=True):
        if isinstance(block, ChanceConstraintData) and block._record:
            yield block


def _can_change(record: Any) -> bool:
    return not is_number(record.probability)


def _is_intact(member: Any) -> bool:
    record = member._record
    binaries = [*record.binaries[:1], *(split[-1] for split in record.splits)]
    binaries += [binary for _, binary in record.products]
    rows = member.component_data_objects(pyo.Constraint, descend_into=False)
    return all(row.active for row in rows) and all(
        binary is None or binary.is_binary() for binary in binaries
    )


def _check_substitutions(active_members: list[Any]) -> None:
    members = [m for m in active_members[0].parent_component().values() if m._record]
    records = [member._record for member in members]
    for member, sides in zip(members, expanded(records), strict=True):
        if member.active and not all(map(_are_alike, sides, member._record.terms)):
            raise FuzzyRandomError(
                f"The constraint or expression that {member.name!r} was substituted "
                f"from has changed since the chance constraint was declared. {_REMEDY}"
            )


def _are_alike(now: list[Term], then: list[Term]) -> bool:
    return len(now) == len(then) and all(
        (new.column, new.row) == (old.column, old.row)
        and compare_expressions(new.factor, old.factor)
        for new, old in zip(now, then, strict=True)
    )


def _is_violated(row: Any) -> bool:
    body = pyo.value(row.body, exception=False)
    limit = row.ub if row.lb is None else row.lb
    excess = (body or 0.0) - limit if row.lb is None else limit - (body or 0.0)
    return bool(excess > _TOLERANCE * max(1.0, abs(limit)))
