"""Duals and reduced costs: how the maximin value changes with each limit and bound.

A local optimum also solves the LP that linearises the problem there, and that LP has
the same multipliers. The goals, the integer variables and the kept set are held fixed.
"""

from __future__ import annotations

import contextlib
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap, ComponentSet

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.algorithm.amounts.program import AmountProgram
from pyomo_fuzzyrandom.algorithm.amounts.task import AmountTask
from pyomo_fuzzyrandom.reading.arrays.chance import duals_by_name, is_generated
from pyomo_fuzzyrandom.reading.arrays.constraints import Constraints
from pyomo_fuzzyrandom.reading.problem import Problem
from pyomo_fuzzyrandom.results.descriptions import of_constraints
from pyomo_fuzzyrandom.results.record import keys_by_name
from pyomo_fuzzyrandom.results.result import Result
from pyomo_fuzzyrandom.search.subproblem import Subproblem
from pyomo_fuzzyrandom.search.task import Candidate, Task
from pyomo_fuzzyrandom.solvers.checks import active
from pyomo_fuzzyrandom.solvers.clock import STOPS
from pyomo_fuzzyrandom.solvers.engine import Engine
from pyomo_fuzzyrandom.solvers.interface import Pairs
from pyomo_fuzzyrandom.solvers.regions.region import Region

Prices = tuple[Array, Array]

_RADIUS = 1e-3  # a trust region keeps the LP bounded; its duals are 0 at an optimum
_NOISE = 1e-10  # a smaller dual of a scaled row is rounding error
_AT_BOUND = 1e-6  # a scaled variable this near a bound is at it


def with_duals(
    result: Result, problem: Problem, task: Task, plan: Candidate
) -> tuple[Result, dict[str, Pairs]]:
    """Return the result with its duals, and the contents of the suffixes dual and rc."""
    found = None
    if result.status != "feasible":
        with contextlib.suppress(*STOPS):
            found = _shadow_prices(problem.constraints, task, plan)
    if found is None:
        note = (
            "There are no duals, because the solve did not converge or the solver "
            "returned none."
        )
        return replace(result, notes=(*result.notes, note)), {}
    prices, reduced_costs = found
    known = ComponentMap(prices)
    every = [
        (row, known.get(row, 0.0)) for row in active(problem.model, pyo.Constraint)
    ]
    suffixes = {"dual": every, "rc": problem.pairs(reduced_costs)}
    descriptions = result.descriptions | of_constraints(row for row, _ in prices)
    owners = (row.parent_block() if is_generated(row) else row for row, _ in prices)
    duals, keys = duals_by_name(prices), keys_by_name(owners)
    keys = result.keys_by_name | {name: keys[name] for name in duals}
    return replace(
        result, duals=duals, descriptions=descriptions, keys_by_name=keys
    ), suffixes


def _shadow_prices(
    constraints: Constraints, task: Task, plan: Candidate
) -> tuple[Pairs, Array] | None:
    """Return the nonzero duals and all the reduced costs, or ``None`` if the LP fails.

    Each dual comes with its constraint. They are sorted by the size of the dual times
    the right-hand side, largest first, since that product does not depend on units.
    """
    region = _without_implied_limits(constraints, task.engine.region, plan.x)
    owners, region = _linearised(constraints, region, plan.x)
    own = task.engine
    engine = Engine(region, own.clock, own.highs_options, external=own.external)
    unaugmented = task.preference.without_augmentation()
    held = replace(task.on(engine), preference=unaugmented.strict())
    if isinstance(held, AmountTask):
        found = _of_amounts(held, plan, is_exact=not own.nonlinear)
    else:
        found = _of_degrees(held, plan)
    if found is None:
        return None
    prices, reduced_costs = found
    # The trust region is no bound of the user's.
    bound = np.where(reduced_costs > 0, region.upper, region.lower)
    is_at_bound = np.abs(bound - plan.x) <= _AT_BOUND * region.units
    reduced_costs[~is_at_bound | (np.abs(reduced_costs) * region.units <= _NOISE)] = 0.0
    priced = np.flatnonzero(np.abs(prices) * region.row_scale > _NOISE)
    limits = np.where(prices > 0, region.row_upper, region.row_lower)
    ranked = sorted(priced.tolist(), key=lambda i: -abs(prices[i] * limits[i]))
    sign = held.amounts[0].goal.reported(1.0) if isinstance(held, AmountTask) else 1.0
    return [
        (owners[i], sign * float(prices[i]))
        for i in ranked
        if getattr(owners[i], "ctype", None) is pyo.Constraint
    ], sign * reduced_costs + 0.0


def _of_degrees(task: Task, plan: Candidate) -> Prices | None:
    """Return the duals of the region's rows and the reduced costs, on the degrees' tangents."""
    program, region = task.engine.relaxation(), task.engine.region
    subproblem = Subproblem(task, program, bare=True)
    solution = subproblem.solve(plan.kept, plan, _RADIUS)
    if solution.x is None or solution.prices is None:
        return None
    if solution.value < plan.achievement - 1e-6:
        # A score is 0 and stays 0 nearby, so all the duals are 0.
        return np.zeros(len(region.row_lower)), np.zeros(region.size)
    prices = program.region_prices(solution)
    gradient = subproblem.degree_prices(solution) @ task.tangents(plan).matrix
    return prices, gradient - prices @ region.matrix


def _of_amounts(task: AmountTask, plan: Candidate, is_exact: bool) -> Prices | None:
    """Return the same at a level. Unless the region ``is_exact``, it needs a trust region."""
    amounts, region = AmountProgram(task, plan.kept), task.engine.region
    if not is_exact:
        radius = _RADIUS * region.units
        amounts.program.confine(plan.x - radius, plan.x + radius)
    for i in np.flatnonzero(np.isfinite(task.preference.floors)).tolist():
        amounts.hold_score(i, min(task.preference.floors[i], plan.scores[i]))
    _, _, solution, scale = amounts.maximize(
        amounts.value(task.amounts[0].goal.exists), 0.0
    )
    if (terms := amounts.program.dual_terms(solution)) is None:
        return None
    prices = amounts.program.region_prices(solution)
    return scale * prices, scale * terms.reduced_costs[: region.size]


def _without_implied_limits(
    constraints: Constraints, region: Region, x: Array
) -> Region:
    """Fix the integers, and remove the limits that were derived from the user's.

    Those are the upper bounds on the columns of a split factor or a budget, and the generated
    big-M rows v <= M b whose binary is 1. They can bind together with the user's rows
    and bounds, and would then take their duals.
    """
    held, written = region.relaxed(x), region.with_big_m_rows(cap=np.inf)
    parts, binaries = constraints.generated_columns()
    upper = held.upper.copy()
    upper[parts] = np.inf
    on_binaries = written.matrix[:, binaries]
    room = written.row_upper - on_binaries @ x[binaries]
    is_on = (np.diff(on_binaries.indptr) > 0) & (room > 0)
    return replace(held, upper=upper, row_upper=np.where(is_on, np.inf, held.row_upper))


def _linearised(
    constraints: Constraints, region: Region, x: Array
) -> tuple[list[Any], Region]:
    """Return each row's component, and the region with the nonlinear rows' tangents."""
    if not (curved := constraints.nonlinear):
        return constraints.owners, region
    tangents = curved.tangents(x)
    # Rounding must not leave the plan outside its own tangents.
    lower = np.minimum(curved.sides[0], tangents(x))
    upper = np.maximum(curved.sides[1], tangents(x))
    larger = region.extended(
        tangents.matrix,
        row_lower=lower - tangents.constant,
        row_upper=upper - tangents.constant,
    )
    # A nonlinear constraint owns linear rows too, but only for its functions' domains.
    nonlinear = ComponentSet(row.owner for row in curved.rows)
    linear = [None if owner in nonlinear else owner for owner in constraints.owners]
    return [*linear, *(row.owner for row in curved.rows)], larger
