"""Find the best second stage of every scenario.

If only one objective depends on it, each scenario simply takes its highest degree, under
any attitude to risk. Dinkelbach's method finds that: minimise the excess F(x, h), and take
the degree of the resulting plan as the next h. Several objectives, linked scenarios and
nonlinear models take the search of `solve`.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from pyomo_fuzzyrandom.affine import Affine, Array, nonzeros
from pyomo_fuzzyrandom.algorithm.engines import block_solver
from pyomo_fuzzyrandom.algorithm.maximin import MaximinResult
from pyomo_fuzzyrandom.algorithm.options import Options
from pyomo_fuzzyrandom.algorithm.priorities import solve_maximin
from pyomo_fuzzyrandom.analysis.recourse.separation import Batch, Separation
from pyomo_fuzzyrandom.fuzzy.degrees import Criterion
from pyomo_fuzzyrandom.fuzzy.outcomes import Outcome
from pyomo_fuzzyrandom.fuzzy.scenarios import rows_within
from pyomo_fuzzyrandom.reading.stages import Stages
from pyomo_fuzzyrandom.search.parallel import run_all
from pyomo_fuzzyrandom.search.task import Task
from pyomo_fuzzyrandom.solvers.programs.algebra import Expression
from pyomo_fuzzyrandom.solvers.programs.program import Program

_MOST_STEPS = 50
_SAME = 1e-9  # degrees that differ by less are equal
_MILP_SHARE = 0.01  # of the user's gap, for each MILP


def best_recourse(
    task: Task,
    stages: Stages,
    members: Sequence[tuple[Outcome, Criterion]],
    objectives: int,
    start: Array,
    options: Options,
    tick: Callable[[float], object],
) -> MaximinResult:
    """Return the best plan of a task that has no first stage left to decide.

    ``members`` holds the outcome and the criterion of each objective and soft limit,
    with all their scenarios. ``start`` is a feasible plan.
    """
    affected = [pair for pair in members if nonzeros(pair[0].uses)]
    separation, x = Separation(task.engine, stages), None
    if not affected:
        x = start
    elif separation.is_exact and not task.engine.nonlinear:
        x = _each_scenario(separation, *affected[0], start, options, tick)
    if x is not None and len(affected) <= 1:
        best = task.judge(x)
        return MaximinResult(best, best.level, solver=task.engine.solver_name)
    starts = [start] if x is None else [x, start]
    return solve_maximin(task, objectives, starts, options, block_solver(options), None)


def _each_scenario(
    separation: Separation,
    outcome: Outcome,
    criterion: Criterion,
    start: Array,
    options: Options,
    tick: Callable[[float], object],
) -> Array | None:
    """Return the plan with every degree at its highest, or ``None`` if this method fails."""
    stages, engine = separation.stages, separation.engine
    if outcome.scenarios != stages.scenarios:
        return None
    rows = rows_within(outcome.scenarios, stages.scenarios)
    if nonzeros(1.0 * sparse.csr_array(outcome.uses[rows]) > stages.members):
        return None  # an outcome depends on other scenarios' decisions
    centers, jobs = (outcome.core_low + outcome.core_high) / 2, []
    for batch in separation.batches(np.arange(stages.count)):

        def on_copies(functions: Affine, batch: Batch = batch) -> Affine:
            own = functions[rows[batch.scenarios]]
            return batch.blocks.functions(own, np.arange(len(own)))

        # The rest of the criterion is as large as the whole model, and is not needed.
        own = replace(
            criterion.mapped(on_copies),
            scenarios=(),
            probabilities=np.empty(0),
            expected_center=centers[:0],
            remote_center=None,
        )
        begin = start[batch.blocks.originals]
        jobs.append((batch, own, on_copies(centers), begin, _MILP_SHARE * options.gap))
    x, executor = start.copy(), options.executor if engine.is_portable else None
    with contextlib.closing(run_all(_solve, jobs, executor, engine.clock)) as answers:
        for (batch, *_), found in zip(jobs, answers, strict=True):
            if found is None:
                return None
            x[batch.blocks.originals] = found
            tick(len(batch.scenarios) / stages.count)
    return x


def _solve(
    batch: Batch, criterion: Criterion, centers: Affine, x: Array, gap: float
) -> Array | None:
    """Return the batch's best plan, or ``None`` if a solve has no optimum."""
    program, ones = batch.engine.program(), np.ones(len(centers))
    h = np.clip(criterion.unclipped(x), 0.0, 1.0)
    for _ in range(_MOST_STEPS):
        excess = criterion.weighted_excess(ones, h)
        program.gap = max(gap / program.region.size_of(excess), 1e-8)
        solution = program.minimize(excess, x)
        batch.engine.clock.remaining()
        if solution.status != "optimal" or solution.x is None:
            return None
        x, before, h = solution.x, h, np.clip(criterion.unclipped(solution.x), 0.0, 1.0)
        if not criterion.spreads or (h <= before + _SAME).all():
            return _best_centers(batch, program, criterion, centers, x, h)
    return None


def _best_centers(
    batch: Batch,
    program: Program,
    criterion: Criterion,
    centers: Affine,
    x: Array,
    h: Array,
) -> Array:
    """Minimise the centres where the degree is 0 or 1, and so cannot tell plans apart."""
    is_flat = (h <= _SAME) | (h >= 1 - _SAME)
    if not is_flat.any():
        return x
    is_held = ~is_flat[batch.blocks.block_of_column]
    program.confine(np.where(is_held, x, -np.inf), np.where(is_held, x, np.inf))
    if len(excess := criterion.excess(h)[h >= 1 - _SAME]):
        program.set_rows("met", Expression.of(excess) <= np.maximum(excess(x), 0.0))
    found = program.minimize((1.0 * is_flat) @ centers, x).x
    batch.engine.clock.remaining()
    return x if found is None or not batch.engine.admits(found) else found
