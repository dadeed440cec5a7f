"""Find a feasible second stage in each scenario, or show that there is none.

LPs are tested many at a time, by minimising the sum of slacks that relax their rows. The
scenarios share no variable, so each needs slack exactly if it is infeasible.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.errors import SolverError
from pyomo_fuzzyrandom.proof.recourse.subproblems import Subproblems
from pyomo_fuzzyrandom.reading.stages.structure import Stages
from pyomo_fuzzyrandom.search.parallel import run_all
from pyomo_fuzzyrandom.solvers.engine import Engine
from pyomo_fuzzyrandom.solvers.feasibility import linear_plan, nonlinear_plan
from pyomo_fuzzyrandom.solvers.programs.program import Solution
from pyomo_fuzzyrandom.solvers.regions.region import Region

_NOISE = 1e-9  # of a slack, in typical sizes of its row
_MARGIN = 1e-6  # in the same sizes, for the solver's tolerance


def feasible_plans(
    engine: Engine,
    stages: Stages,
    scenarios: Array,
    x: Array,
    executor: Executor | None,
    tick: Callable[[float], object],
) -> Array:
    """Return the infeasible ones among ``scenarios``, and put the others' plans into ``x``.

    A nonlinear solver starts from the values that ``x`` holds. ``tick`` gets the share
    of the scenarios that each step has covered.
    """
    batches = Subproblems.in_batches(engine, stages, scenarios)
    infeasible = [scenarios[:0]]
    jobs = [(batch, x[batch.originals]) for batch in batches]
    executor = executor if engine.is_portable else None
    with contextlib.closing(run_all(_test, jobs, executor, engine.clock)) as answers:
        for (batch, _), (found, fails) in zip(jobs, answers, strict=True):
            x[batch.originals] = found
            infeasible.append(batch.scenarios[fails])
            tick(len(fails) / len(scenarios))
    return np.concatenate(infeasible)


def least_loosened(engine: Engine, marked: Array, start: Array) -> Region:
    """Return the region with the marked rows loosened just enough to leave a plan.

    The region stays as it is if loosening them does not help.
    """
    region = engine.region
    elastic, rows, cost = _with_slacks(region, marked)
    program = replace(engine, region=elastic).program()
    program.gap = _MARGIN
    begin = np.append(start, np.zeros(len(rows))) if engine.nonlinear else None
    x = program.minimize(Affine.linear(cost[None]), begin).x
    engine.clock.remaining()
    if x is None:
        return region
    slacks = np.bincount(rows, x[region.size :], len(marked))
    return region.loosened(slacks + _MARGIN * region.row_scale * (slacks > 0))


def _test(batch: Subproblems, start: Array) -> tuple[Array, Array]:
    """Return a plan for the batch, and which of its scenarios are infeasible."""
    engine, region = batch.engine, batch.region
    fails = np.zeros(len(batch.scenarios), dtype=bool)
    if engine.nonlinear or region.integer.any():
        solution = linear_plan(engine)
        if engine.nonlinear and solution.x is not None:
            solution = nonlinear_plan(engine, start)
        if solution.status == "infeasible":
            return start, ~fails
        return _plan_of(solution, batch), fails
    fails[batch.block_of_column[region.lower > region.upper]] = True
    uncrossed = replace(region, upper=region.bounds.max(axis=0))
    elastic, rows, cost = _with_slacks(
        uncrossed, np.ones(len(region.row_lower), dtype=bool)
    )
    program = replace(engine, region=elastic).relaxation()
    x = _plan_of(program.minimize(Affine.linear(cost[None])), batch)
    fails[batch.block_of_row[rows[(cost * x)[region.size :] > _NOISE]]] = True
    return x[: region.size], fails


def _with_slacks(region: Region, marked: Array) -> tuple[Region, Array, Array]:
    """Give each limit of the marked rows a slack.

    Return the new region, the row of each slack, and the cost that sums the scaled slacks.
    """
    sides, rows = np.nonzero(np.isfinite(region.sides) & marked)
    count, shape = len(rows), (len(region.row_lower), len(rows))
    slacks = sparse.csr_array((1.0 - 2 * sides, (rows, np.arange(count))), shape)
    elastic = Region(
        sparse.hstack([region.matrix, slacks], "csr"),
        region.row_lower,
        region.row_upper,
        lower=np.append(region.lower, np.zeros(count)),
        upper=np.append(region.upper, np.full(count, np.inf)),
        integer=np.append(region.integer, np.zeros(count, dtype=bool)),
        scale=np.append(region.scale, region.row_scale[rows]),
        indicators=region.indicators and region.indicators.widened(region.size + count),
    )
    return elastic, rows, np.append(np.zeros(region.size), 1 / region.row_scale[rows])


def _plan_of(solution: Solution, batch: Subproblems) -> Array:
    if solution.x is None:
        batch.engine.clock.remaining()
        raise SolverError(
            f"The solver failed to find a second stage ({solution.message or solution.status}), "
            "so the plan may or may not serve every scenario. Check solver_options, and look "
            "for coefficients of extreme sizes."
        )
    return solution.x
