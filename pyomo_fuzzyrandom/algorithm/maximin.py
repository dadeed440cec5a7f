"""Solve the maximin problem: find a plan, bound the optimum, then post-optimise."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.algorithm.amounts.crisp import crisp_optimum
from pyomo_fuzzyrandom.algorithm.amounts.optimum import best_amounts
from pyomo_fuzzyrandom.algorithm.amounts.task import AmountTask
from pyomo_fuzzyrandom.algorithm.engines import scip_nodes
from pyomo_fuzzyrandom.algorithm.finish import finish
from pyomo_fuzzyrandom.algorithm.incumbent import MaximinResult
from pyomo_fuzzyrandom.algorithm.loop import Loop
from pyomo_fuzzyrandom.algorithm.options import Options
from pyomo_fuzzyrandom.algorithm.progress import Progress
from pyomo_fuzzyrandom.search.pool import Pool
from pyomo_fuzzyrandom.search.refinement import polish, refine
from pyomo_fuzzyrandom.search.task import Candidate, Task
from pyomo_fuzzyrandom.solvers.clock import STOPS, OutOfTimeError, Stop
from pyomo_fuzzyrandom.solvers.nlp.local import LocalSolver

_WORTH_TAKING = 1e-6  # a smaller gain is not worth losing the post-optimised plan
_BEFORE_FINISH = 0.9  # share of the time limit; the rest is for post-optimisation


def maximin(
    task: Task,
    objectives: int,
    starts: Sequence[Array],
    options: Options,
    solver: LocalSolver | None = None,
    present: Array | None = None,
    quiet: bool = False,
    finishing: bool = True,
) -> MaximinResult:
    """Search from the feasible ``starts``, and return the best plan with a bound.

    The first ``objectives`` criteria are objectives, and the others are soft limits.
    ``solver`` is an NLP solver that refines the incumbent. ``present`` holds the
    current values of the model's variables, if they are feasible. ``quiet`` hides the
    progress bar. ``finishing=False`` skips the post-optimisation, for a call that
    another will follow.
    """
    if isinstance(task, AmountTask):
        return best_amounts(task, objectives, starts, options, finishing)
    if found := crisp_optimum(task, objectives, starts, options, finishing):
        return found
    pool = Pool(task, starts)
    task, rng = pool.task, np.random.default_rng(options.seed)
    result = MaximinResult(pool.best(), solver=task.engine.solver_name)
    early_clock = task.engine.clock.share(_BEFORE_FINISH)
    loops: list[Loop] = []  # each has a valid bound, and the last has the final task
    options.say(f"  route: {task.route}")

    def tick(share: float) -> None:
        achievement = pool.best().achievement
        progress.advance(share, achievement, loops[-1].bound.value - achievement)
        early_clock.remaining()

    def run(task: Task) -> None:
        loops.append(Loop(task, pool, options, rng, tick))
        loops[-1].run()

    with Progress("Solving", wanted=not (quiet or options.tee)) as progress:
        try:
            try:
                run(task)
                if not pool.best().meets_floors:
                    # The default penalty may trade a floor for a higher achievement. So reach
                    # the floors alone, and then optimise with a much larger penalty.
                    preference = task.preference
                    floors = replace(task, preference=preference.of_reaching_floors())
                    Loop(floors, pool, options, rng, tick).run()
                    task = replace(task, preference=preference.strict())
                    if pool.best(task).meets_floors:
                        run(task)
                if _add_if_better(pool, present):
                    polish(task, pool, pool.best(task))
                if nodes := scip_nodes(task.engine, options):
                    result.certified = True
                    loops[-1].certify(nodes)
            except OutOfTimeError:
                result.stopped = Stop.TIME_LIMIT
            if pool.best(task).meets_floors:
                if solver and not result.stopped:
                    _refine(task, pool, solver, options, result)
                if finishing:
                    result.best = _finished(task, pool, objectives, options, rng)
                    options.say(f"  finish: achievement {pool.best().achievement:.6f}")
        except STOPS as stop:
            result.stopped = Stop.of(stop)
    _add_if_better(pool, present)
    margin = _WORTH_TAKING if finishing and not result.stopped else 0.0
    if pool.best(task).beats(task.ranked(result.best), margin):
        result.best = pool.best(task)
    for loop in loops:
        loop.bound.check(result.best)
        result.bound = min(result.bound, loop.bound.value)
        result.notes += [note for note in loop.notes() if note not in result.notes]
    return replace(result, failure=pool.failure)


def _add_if_better(pool: Pool, x: Array | None) -> bool:
    """Add ``x`` to the pool if it clearly beats the incumbent; return whether it did.

    Ignoring it otherwise makes a repeated solve of a model give the same plan.
    """
    if x is None or not pool.task.judge(x).beats(pool.best(), _WORTH_TAKING):
        return False
    pool.add(x)
    return True


def _refine(
    task: Task, pool: Pool, solver: LocalSolver, options: Options, result: MaximinResult
) -> None:
    """Refine the incumbent with the NLP solver, and record the outcome in ``result``."""
    optional = options.solver == "auto"
    succeeded, note = refine(task, pool, solver, optional=optional, tee=options.tee)
    if succeeded and not task.engine.nonlinear:
        result.solver = solver.name
    if note and optional and not options.solver_options and not pool.failure:
        # The user did not ask for this solver and the search converged, so a log line
        # is enough.
        options.say(f"  {note}")
    elif note:
        result.notes.append(note)


def _finished(
    task: Task, pool: Pool, objectives: int, options: Options, rng: np.random.Generator
) -> Candidate:
    """Return the post-optimised incumbent.

    Post-optimisation may bring a scenario back above degree 0, which can lead to a
    higher achievement. It is then repeated, for at most three rounds in all.
    """
    for _ in range(3):
        before = pool.best(task)
        plan = finish(task, pool, objectives, options.effort, rng)
        best = pool.best(task)
        has_new_set = (plan.kept != before.kept).any() and not task.batched
        if has_new_set or best.achievement > before.achievement + _WORTH_TAKING:
            polish(task, pool, best if best.beats(plan, _WORTH_TAKING) else plan)
        if not pool.best(task).beats(plan, _WORTH_TAKING):
            break
    return plan
