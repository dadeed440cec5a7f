"""Find the best second stage of every scenario.

If only one objective depends on it, each scenario simply takes its best degree or amount, under
any attitude to risk. Several objectives, nonlinear models, and constraints that link
scenarios and cut those plans off, take the search of `solve`.
"""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from pyomo_fuzzyrandom.affine import Affine, Array, nonzeros
from pyomo_fuzzyrandom.algorithm.incumbent import MaximinResult
from pyomo_fuzzyrandom.algorithm.run import Run
from pyomo_fuzzyrandom.fuzzy.amounts import AmountCriterion
from pyomo_fuzzyrandom.fuzzy.degrees import Criterion
from pyomo_fuzzyrandom.fuzzy.outcomes import Outcome
from pyomo_fuzzyrandom.fuzzy.scenarios import rows_within
from pyomo_fuzzyrandom.proof.recourse.subproblems import Subproblems
from pyomo_fuzzyrandom.search.parallel import run_all
from pyomo_fuzzyrandom.search.search import Tick
from pyomo_fuzzyrandom.search.task import Task
from pyomo_fuzzyrandom.solvers.feasibility import linear_plan
from pyomo_fuzzyrandom.solvers.programs.algebra import Expression
from pyomo_fuzzyrandom.solvers.programs.program import Program

_MOST_STEPS = 50
_SAME = 1e-9  # degrees that differ by less are equal
_MILP_SHARE = 0.01  # of the user's gap, for each MILP


def best_recourse(
    run: Run, task: Task, criteria: Sequence[Criterion], tick: Tick
) -> MaximinResult:
    """Return the best plan of a task that has no first stage left to decide.

    ``criteria`` are those of the task, with all their scenarios.
    """
    pairs = zip(run.prepared.outcomes, criteria, strict=True)
    affected = [pair for pair in pairs if nonzeros(pair[0].uses)]
    x: Array | None = run.prepared.starts[0]
    if affected:
        x = _each_scenario(run, task, *affected[0], tick)
    if x is not None and len(affected) <= 1:
        best = task.judge(x)
        return MaximinResult(best, best.achievement, solver=task.engine.solver_name)
    return run.search(task, [] if x is None else [x])


def _each_scenario(
    run: Run, task: Task, outcome: Outcome, criterion: Criterion, tick: Tick
) -> Array | None:
    """Return the plan with every degree at its highest, or ``None`` if this method fails."""
    stages, engine, x = run.prepared.stages, task.engine, run.prepared.starts[0].copy()
    if stages is None or engine.nonlinear or outcome.scenarios != stages.scenarios:
        return None
    if not (is_own := stages.sharing == 1)[outcome.uses.nonzero()[1]].all():
        return None
    rows = rows_within(outcome.scenarios, stages.scenarios)
    centers, jobs = (outcome.core_low + outcome.core_high) / 2, []
    for batch in Subproblems.in_batches(engine, stages, np.arange(stages.count)):
        own = rows[batch.scenarios].tolist()
        batch.with_criterion(criterion.in_scenarios(own))
        gap = _MILP_SHARE * run.options.gap
        jobs.append((batch, batch.on_copies(centers[own]), x[batch.originals], gap))
    executor = run.options.executor if engine.is_portable else None
    with contextlib.closing(run_all(_solve, jobs, executor, engine.clock)) as answers:
        for (batch, *_), found in zip(jobs, answers, strict=True):
            if found is None:
                return None
            x[batch.originals] = found
            tick(len(batch.scenarios) / stages.count)
    if (is_own.all() and not len(stages.linking)) or engine.admits(x):
        return x
    return linear_plan(task.with_fixed(is_own, x[is_own]).engine).x  # for the totals


def _solve(
    batch: Subproblems, centers: Affine, start: Array, gap: float
) -> Array | None:
    """Return the batch's best plan, or ``None`` if a solve has no optimum."""
    program, criterion = batch.engine.program(), batch.criterion
    plans: list[Any] = [start]

    def minimize_excess(h: Array) -> Array | None:
        total = criterion.weighted_excess(np.ones(len(h)), h)
        program.gap = max(gap / program.region.size_of(total), 1e-8)
        solution = program.minimize(total, plans[-1])
        batch.engine.clock.remaining()
        plans.append(solution.x)
        return solution.x if solution.status == "optimal" else None

    x = batch.highest_degrees(
        criterion.degrees(start),
        minimize_excess,
        lambda before, h: not criterion.spreads or (h <= before + _SAME).all(),
        _MOST_STEPS,
    )
    # An amount is never clipped.
    if x is None or isinstance(criterion, AmountCriterion):
        return x
    return _best_centers(batch, program, centers, x)


def _best_centers(
    batch: Subproblems, program: Program, centers: Affine, x: Array
) -> Array:
    """Minimise the centres where the degree is 0 or 1, and so cannot tell plans apart."""
    criterion, h = batch.criterion, batch.criterion.degrees(x)
    is_flat = (h <= _SAME) | (h >= 1 - _SAME)
    if not is_flat.any():
        return x
    is_held = ~is_flat[batch.block_of_column]
    program.confine(np.where(is_held, x, -np.inf), np.where(is_held, x, np.inf))
    if len(excess := criterion.excess(h)[h >= 1 - _SAME]):
        program.set_rows("met", Expression.of(excess) <= np.maximum(excess(x), 0.0))
    found = program.minimize((1.0 * is_flat) @ centers, x).x
    batch.engine.clock.remaining()
    return x if found is None or not batch.engine.admits(found) else found
