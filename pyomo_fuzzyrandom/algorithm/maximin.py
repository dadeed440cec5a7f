"""Step 3: search, bound, refine, finish, and certify."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.algorithm.engines import scip_nodes
from pyomo_fuzzyrandom.algorithm.options import Options
from pyomo_fuzzyrandom.algorithm.progress import Progress
from pyomo_fuzzyrandom.algorithm.strategy import Strategy
from pyomo_fuzzyrandom.modeling.alpha_cuts import NoAlgebraError
from pyomo_fuzzyrandom.proof.bound import Bound
from pyomo_fuzzyrandom.proof.certificate import prove
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.ascent import polish
from pyomo_fuzzyrandom.search.finishing.centers import improve_centers
from pyomo_fuzzyrandom.search.finishing.pareto import LastPasses
from pyomo_fuzzyrandom.search.finishing.refinement import refine
from pyomo_fuzzyrandom.search.incumbent import Incumbent
from pyomo_fuzzyrandom.search.lines import retry
from pyomo_fuzzyrandom.search.task import Candidate, Task
from pyomo_fuzzyrandom.solvers.clock import STOPS, Stop
from pyomo_fuzzyrandom.solvers.nlp.local import LocalSolver
from pyomo_fuzzyrandom.solvers.scip import UnsupportedError

_WORTH_TAKING = 1e-6  # a smaller gain would undo the last passes for nothing
_SCIP_STOPS = {"timelimit": Stop.TIME_LIMIT, "userinterrupt": Stop.INTERRUPT}


@dataclass
class Verdict:
    """What Step 3 ended with.

    ``stopped`` says what cut it short, and ``failure`` what a solver said that could
    not converge the plan. ``certified`` means that a proof was asked for, and holds.
    """

    best: Candidate
    bound: float = 1.0
    solver: str = "highs"
    certified: bool = False
    stopped: Stop | None = None
    failure: str = ""
    notes: list[str] = field(default_factory=list)


def maximin(
    task: Task,
    objectives: int,
    starts: Sequence[Array],
    options: Options,
    solver: LocalSolver | None = None,
    quiet: bool = False,
) -> Verdict:
    """Find the best plan, from feasible ``starts``.

    The first ``objectives`` criteria are objectives. A ``quiet`` call shows no progress.
    """
    with Progress("Searching", wanted=not (quiet or options.tee)) as progress:
        run = _Run(task, objectives, starts, options, progress)
        try:
            run.search()
            run.refine(solver)
            run.finish()
            if run.bound.refuted:  # the search may have stopped at that bound
                run.search()
                run.finish()
            if nodes := scip_nodes(task.engine, options):
                run.certify(nodes)
        except STOPS as stop:
            run.verdict.stopped = Stop.of(stop)
    return run.conclude()


class _Run:
    """The state that the stages share.

    The incumbent belongs to the stages, which may give up a trace of merit for a better
    plan. The reserve keeps the highest merit that any solver has produced.
    """

    def __init__(
        self,
        task: Task,
        objectives: int,
        starts: Sequence[Array],
        options: Options,
        progress: Progress,
    ) -> None:
        self._objectives, self._options, self._progress = objectives, options, progress
        self._starts = sorted(
            map(task.judge, starts),
            key=lambda c: (c.meets_floors, c.merit),
            reverse=True,
        )
        self._reserve = Incumbent(task, self._starts[0].x)
        self._task = task.observed_by(self._reserve.consider)
        self._rng = np.random.default_rng(options.seed)
        self.incumbent = Incumbent(self._task, self._starts[0].x)
        self.bound = Bound(options.gap)
        self._strategy = Strategy(options, self._rng, self._tick)
        self._passes = LastPasses(
            self.incumbent,
            objectives,
            options.effort,
            self._rng,
            self._strategy.raise_sum,
        )
        self.verdict = Verdict(self.incumbent.best)
        if task.engine.nonlinear and task.engine.solver:
            self.verdict.solver = task.engine.solver.name

    def search(self) -> None:
        incumbent = self.incumbent
        self._strategy.improve(incumbent, self._starts, self.bound.follow)
        if self._take_reserve():
            polish(incumbent, incumbent.best.x)
        if not incumbent.best.meets_floors:
            self._reach_floors()
        self._options.say(
            f"  search: level {incumbent.best.level:.6f}, bound {self.bound.value:.6f}"
        )

    def refine(self, solver: LocalSolver | None) -> None:
        if not (solver and self.incumbent.best.meets_floors):
            return
        options = self._options
        optional = options.solver == "auto"
        if optional and (self._strategy.proved_by_costs or self._task.staged):
            return  # on such a model it would cost several plain solves, and gain nothing
        ran, note = refine(self.incumbent, solver, optional=optional, tee=options.tee)
        if ran and not self._task.engine.nonlinear:
            self.verdict.solver = solver.name
            options.say(f"  {solver.name}: level {self.incumbent.best.level:.6f}")
        if note:
            self.verdict.notes.append(note)

    def finish(self) -> None:
        incumbent, options = self.incumbent, self._options
        if not incumbent.best.meets_floors:
            return
        self._make_pareto_optimal()
        if self._take_reserve():
            polish(incumbent, incumbent.best.x)
            self._passes.remove_slack()
        before = incumbent.best
        self._break_ties()
        if incumbent.best.beats(before, _WORTH_TAKING):  # a scenario has come back
            polish(incumbent, incumbent.best.x)
            self._break_ties()
        self.bound.check(incumbent.best)
        total = incumbent.best.scores[: self._objectives].sum()
        options.say(f"  Pareto pass: sum {total:.6f}")

    def certify(self, nodes: int) -> None:
        incumbent, verdict, options = self.incumbent, self.verdict, self._options
        self._grow_while_it_closes()
        if incumbent.reached(self.bound.target):
            verdict.certified = True
            return
        try:
            proof, x = prove(
                incumbent, self.bound.tree, options.gap, options.tee, nodes
            )
        except (NoAlgebraError, UnsupportedError) as error:
            lead = (
                "certify=True does not apply"
                if options.certify
                else "There is no proof"
            )
            verdict.notes.append(f"{lead}. {error}.")
            return
        self._reserve.consider(x)
        verdict.stopped = _SCIP_STOPS.get(proof.status)
        if proof.bound >= incumbent.best.level - 1e-5:
            self.bound.lower_to(proof.bound)
            verdict.certified = True
        elif incumbent.best.meets_floors:
            verdict.notes.append(
                f"SCIP's verdict ({proof.status}) contradicts the plan, and was ignored."
            )
        options.say(f"  SCIP: {proof.status}, bound {self.bound.value:.6f}")
        before, found = incumbent.best, incumbent.task.judge(x)
        # Within its tolerance, SCIP's plan may just miss a level at which a score jumps.
        if found.merit > before.merit + _WORTH_TAKING or self._task.choosing.any():
            polish(incumbent, x)
        if incumbent.best is not before:
            self.finish()

    def conclude(self) -> Verdict:
        verdict = self.verdict
        self._take_reserve(margin=0.0 if verdict.stopped else _WORTH_TAKING)
        verdict.best, verdict.failure = self.incumbent.best, self.incumbent.failure
        self.bound.check(verdict.best)
        verdict.bound = self.bound.value
        verdict.notes += self.bound.notes(verdict.best)
        return verdict

    def _grow_while_it_closes(self) -> None:
        """Go on with our own proof, with no limit on its work."""
        tree, before = self.bound.tree, self.incumbent.best
        allowance = self._strategy.allowance(self._task) / min(
            self._options.effort, 1.0
        )
        if tree:
            tree.grow_while_it_closes(4 * allowance, math.inf, self._tick)
        if self.incumbent.best is not before:
            self.finish()

    def _tick(self, share: float) -> None:
        level = self.incumbent.best.level
        self._progress.advance(share, level, self.bound.value - level)

    def _reach_floors(self) -> None:
        # The penalty trades floors against the level. Forget the level to reach
        # them, then return to it with a penalty that gives nothing away.
        incumbent, task = self.incumbent, self._task
        for_floors = replace(task, preference=task.preference.of_reaching_floors())
        nearest = Incumbent(for_floors, incumbent.best.x)
        self._strategy.improve(nearest, [nearest.best])
        incumbent.task = replace(task, penalty=tuning.STRICT_PENALTY)
        incumbent.best = incumbent.task.judge(nearest.best.x)
        if incumbent.best.meets_floors:
            self._strategy.improve(incumbent, [incumbent.best], self.bound.follow)

    def _make_pareto_optimal(self) -> None:
        incumbent = self.incumbent
        for _ in range(3):
            before = incumbent.best
            self._passes.remove_slack()
            settled = incumbent.best
            if (settled.kept == before.kept).all() or incumbent.reached(
                self.bound.target
            ):
                return
            # With other scenarios kept, the slack may buy a higher level.
            retry(incumbent, self._options.effort)
            if incumbent.best.level < settled.level + tuning.SAME:
                incumbent.best = settled
                return
        self._passes.remove_slack()

    def _break_ties(self) -> None:
        self._passes.break_ties()
        self._passes.leave_spare()
        improve_centers(self.incumbent, self._objectives, self._options.effort)

    def _take_reserve(self, margin: float = _WORTH_TAKING) -> bool:
        """Take a better plan that some solver produced along the way, if there is one."""
        incumbent, spare = self.incumbent, self._reserve.best
        spare = incumbent.task.ranked(spare)
        if is_better := spare.beats(incumbent.best, margin):
            incumbent.best = spare
        return is_better
