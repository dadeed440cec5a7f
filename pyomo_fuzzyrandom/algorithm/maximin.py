"""Solve the maximin problem: find a plan, bound the optimum, then post-optimise."""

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

_WORTH_TAKING = 1e-6  # a smaller gain is not worth losing the post-optimised plan
_BEFORE_FINISH = 0.9  # share of the time limit; the rest is for post-optimisation


@dataclass
class Verdict:
    """The incumbent and the bound with which the maximin solve ended.

    ``stopped`` says what ended the solve early, if anything did. ``failure`` is the
    message of a solver that failed to converge. ``certified`` means that the bound was
    confirmed for all the constraints, nonlinear ones included. ``later`` holds the
    preference and the bound of each priority after the first.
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
        """The bound minus the incumbent's level; with priorities, the largest such gap."""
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
    """Search from the feasible ``starts``, and return the best plan with a bound.

    The first ``objectives`` criteria are objectives, and the others are soft limits.
    ``solver`` is an NLP solver that refines the incumbent. ``present`` holds the
    current values of the model's variables, if they are feasible. ``quiet`` hides the
    progress bar. ``finishing=False`` skips the post-optimisation, for a call that
    another will follow.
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
    """Find a local optimum and a bound. If a gap remains, restart the search."""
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
    """Optimise, and return the task with a sufficient penalty, and its prover.

    The default penalty may trade a floor for a higher level. If the incumbent misses a
    floor, first minimise the shortfall from the floors alone. If that reaches them,
    optimise the level again with a much larger penalty.
    """
    prover = optimize(task, bound)
    if pool.best(task).meets_floors:
        return task, prover
    for_floors = replace(task, preference=task.preference.of_reaching_floors())
    optimize(for_floors, Bound(bound.gap))
    task = replace(task, preference=task.preference.strict())
    return task, optimize(task, bound) if pool.best(task).meets_floors else prover


def _add_if_better(pool: Pool, x: Array | None) -> bool:
    """Add ``x`` to the pool if it clearly beats the incumbent; return whether it did.

    Ignoring it otherwise makes a repeated solve of a model give the same plan.
    """
    if x is None or not pool.task.judge(x).beats(pool.best(), _WORTH_TAKING):
        return False
    pool.add(x)
    return True


def _refine(
    task: Task, pool: Pool, solver: LocalSolver, options: Options, verdict: Verdict
) -> None:
    """Refine the incumbent with the NLP solver, and record the outcome in ``verdict``."""
    optional = options.solver == "auto"
    succeeded, note = refine(task, pool, solver, optional=optional, tee=options.tee)
    if succeeded and not task.engine.nonlinear:
        verdict.solver = solver.name
    if note and optional and not options.solver_options and not pool.failure:
        # The user did not ask for this solver and the search converged, so a log line
        # is enough.
        options.say(f"  {note}")
    elif note:
        verdict.notes.append(note)


def _finished(
    task: Task, pool: Pool, objectives: int, options: Options, rng: np.random.Generator
) -> Candidate:
    """Return the post-optimised incumbent.

    Post-optimisation may bring a scenario back above degree 0, which can lead to a
    higher level. It is then repeated, for at most three rounds in all.
    """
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
