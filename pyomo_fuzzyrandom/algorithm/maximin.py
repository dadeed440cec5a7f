"""Step 3: the plan, then its bound, then the finish."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.algorithm.engines import scip_nodes
from pyomo_fuzzyrandom.algorithm.finish import finish
from pyomo_fuzzyrandom.algorithm.options import Options
from pyomo_fuzzyrandom.algorithm.progress import Progress
from pyomo_fuzzyrandom.fuzzy.preference import Preference
from pyomo_fuzzyrandom.modeling.formulation import has_algebra
from pyomo_fuzzyrandom.proof.bound import Bound
from pyomo_fuzzyrandom.proof.certificate import certify
from pyomo_fuzzyrandom.proof.prover import Prover, Search
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.continuous import ContinuousSearch, Tick
from pyomo_fuzzyrandom.search.integers import IntegerSearch
from pyomo_fuzzyrandom.search.pool import Pool
from pyomo_fuzzyrandom.search.refinement import polish, refine
from pyomo_fuzzyrandom.search.task import Candidate, Task
from pyomo_fuzzyrandom.solvers.clock import STOPS, OutOfTimeError, Stop
from pyomo_fuzzyrandom.solvers.nlp.local import LocalSolver

_WORTH_TAKING = 1e-6  # a smaller gain would undo the finish for nothing
_BEFORE_FINISH = 0.9  # share of the time limit, after which the plan is finished


@dataclass
class Verdict:
    """What Step 3 ended with.

    ``stopped`` says what cut it short, and ``failure`` what a solver said that could
    not converge the plan. ``certified`` means that a proof was asked for, and holds.
    ``later`` holds the preference and the bound of each priority after the first.
    """

    best: Candidate
    bound: float = 1.0
    later: list[tuple[Preference, float]] = field(default_factory=list)
    solver: str = "highs"
    certified: bool = False
    stopped: Stop | None = None
    failure: str = ""
    notes: list[str] = field(default_factory=list)

    @property
    def gap(self) -> float:
        """How much higher the level might be; under priorities, that of any one of them."""
        later = (bound - own.level(self.best.scores) for own, bound in self.later)
        return float(max(0.0, self.bound - self.best.level, *later))


def maximin(
    task: Task,
    objectives: int,
    starts: Sequence[Array],
    options: Options,
    solver: LocalSolver | None = None,
    present: Array | None = None,
    quiet: bool = False,
    finishing: bool = True,
) -> Verdict:
    """Find the best plan, from feasible ``starts``.

    The first ``objectives`` criteria are objectives. ``present`` holds the variables' own
    values, if they are feasible. A ``quiet`` call shows no progress. A call that
    another pass will follow needs no ``finishing``.
    """
    pool, bound = Pool(task, starts), Bound(options.gap)
    task, rng = pool.task, np.random.default_rng(options.seed)
    verdict = Verdict(pool.best(), solver=task.engine.solver_name)
    early_clock = task.engine.clock.share(_BEFORE_FINISH)
    options.say(f"  route: {task.route}")

    def tick(share: float) -> None:
        level = pool.best().level
        progress.advance(share, level, bound.value - level)
        early_clock.remaining()

    def optimize(task: Task, bound: Bound) -> Prover:
        return _plan_and_bound(task, pool, bound, options, rng, tick)

    with Progress("Solving", wanted=not (quiet or options.tee)) as progress:
        try:
            try:
                task, prover = _with_floors(task, pool, bound, optimize)
                if _add_if_better(pool, present):
                    polish(task, pool, pool.best(task))
                _report(options, "search", pool, bound)
                if nodes := scip_nodes(task.engine, options):
                    verdict.certified, verdict.stopped, verdict.notes = certify(
                        prover, pool, bound, nodes, options.tee, tick
                    )
                    _report(options, "proof", pool, bound)
            except OutOfTimeError:
                verdict.stopped = Stop.TIME_LIMIT
            if pool.best(task).meets_floors and verdict.stopped is not Stop.INTERRUPT:
                if solver and not verdict.stopped:
                    _refine(task, pool, solver, options, verdict)
                if finishing:
                    verdict.best = _finished(task, pool, objectives, options, rng)
                    _report(options, "finish", pool, bound)
        except STOPS as stop:
            verdict.stopped = Stop.of(stop)
    _add_if_better(pool, present)
    margin = _WORTH_TAKING if finishing and not verdict.stopped else 0.0
    if pool.best(task).beats(task.ranked(verdict.best), margin):
        verdict.best = pool.best(task)
    bound.check(verdict.best)
    notes = verdict.notes + bound.notes(verdict.best)
    return replace(verdict, bound=bound.value, failure=pool.failure, notes=notes)


def _plan_and_bound(
    task: Task,
    pool: Pool,
    bound: Bound,
    options: Options,
    rng: np.random.Generator,
    tick: Tick,
) -> Prover:
    """Converge a plan and bound it. While a gap is left, search more widely."""
    search: Search
    if task.engine.is_milp:
        search = IntegerSearch(task, pool, options.effort, rng)
    else:
        search = ContinuousSearch(task, pool, options.effort, rng, options.executor)
    search.descend()
    tick(0.0)

    def prove() -> Prover:
        prover = Prover(search, pool, options.gap, options.effort, options.executor)
        bound.follow(prover.tree)
        prover.prove(tick)
        bound.check(pool.best(task))
        return prover

    prover, before = prove(), pool.best(task)
    goes_to_scip = task.engine.nonlinear and scip_nodes(task.engine, options)
    if before.reaches(bound.target) or (
        goes_to_scip and all(map(has_algebra, task.criteria))
    ):
        return prover
    search.widen(bound.target, tick)
    best = pool.best(task)
    is_near = bound.target - tuning.WIDE_GAP < best.level < bound.target
    return prove() if best.beats(before, tuning.ROUGH) and is_near else prover


def _with_floors(
    task: Task, pool: Pool, bound: Bound, optimize: Callable[[Task, Bound], Prover]
) -> tuple[Task, Prover]:
    """Optimise, and return the task whose penalty holds the floors, with its prover.

    The usual penalty trades floors against the level. If they are missed, forget the level
    to reach them, and then return to it with a penalty that gives nothing away.
    """
    prover = optimize(task, bound)
    if pool.best(task).meets_floors:
        return task, prover
    for_floors = replace(task, preference=task.preference.of_reaching_floors())
    optimize(for_floors, Bound(bound.gap))
    task = replace(task, preference=task.preference.strict())
    return task, optimize(task, bound) if pool.best(task).meets_floors else prover


def _add_if_better(pool: Pool, x: Array | None) -> bool:
    """Add the present values only if they matter, so that solving again gives the same plan."""
    if x is None or not pool.task.judge(x).beats(pool.best(), _WORTH_TAKING):
        return False
    pool.add(x)
    return True


def _refine(
    task: Task, pool: Pool, solver: LocalSolver, options: Options, verdict: Verdict
) -> None:
    """Let the NLP solver solve the block, and record how that went."""
    optional = options.solver == "auto"
    succeeded, note = refine(task, pool, solver, optional=optional, tee=options.tee)
    if succeeded and not task.engine.nonlinear:
        verdict.solver = solver.name
    if note and optional and not options.solver_options and not pool.failure:
        # Nobody asked for that solver, and the plan has converged.
        options.say(f"  {note}")
    elif note:
        verdict.notes.append(note)


def _finished(
    task: Task, pool: Pool, objectives: int, options: Options, rng: np.random.Generator
) -> Candidate:
    """Finish the best plan; and again if that brings back a scenario that raises the level."""
    for _ in range(3):
        before = pool.best(task)
        plan = finish(task, pool, objectives, options.effort, rng)
        best = pool.best(task)
        has_new_set = (plan.kept != before.kept).any() and not task.batched
        if has_new_set or best.level > before.level + _WORTH_TAKING:
            polish(task, pool, best if best.beats(plan, _WORTH_TAKING) else plan)
        if not pool.best(task).beats(plan, _WORTH_TAKING):
            break
    return plan


def _report(options: Options, stage: str, pool: Pool, bound: Bound) -> None:
    options.say(f"  {stage}: level {pool.best().level:.6f}, bound {bound.value:.6f}")
