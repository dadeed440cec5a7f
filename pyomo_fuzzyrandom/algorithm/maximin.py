"""Step 3: search, bound, refine, prove, and finish Pareto optimal."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pyomo_fuzzyrandom.algorithm.ascent import polish
from pyomo_fuzzyrandom.algorithm.bound import Reach, reaches, upper_bound
from pyomo_fuzzyrandom.algorithm.centers import improve_centers
from pyomo_fuzzyrandom.algorithm.continuous import retry, search_continuous
from pyomo_fuzzyrandom.algorithm.integers import IntegerSearch
from pyomo_fuzzyrandom.algorithm.options import Options, logger
from pyomo_fuzzyrandom.algorithm.pareto import remove_slack
from pyomo_fuzzyrandom.algorithm.progress import Progress
from pyomo_fuzzyrandom.algorithm.proof import prove
from pyomo_fuzzyrandom.algorithm.refinement import refine
from pyomo_fuzzyrandom.algorithm.task import Best, Point, Task
from pyomo_fuzzyrandom.fuzzy.checks import Array
from pyomo_fuzzyrandom.fuzzy.preference import Preference
from pyomo_fuzzyrandom.modeling.cuts import NoAlgebraError
from pyomo_fuzzyrandom.solvers.clock import STOPS, Stop
from pyomo_fuzzyrandom.solvers.local import LocalSolver
from pyomo_fuzzyrandom.solvers.scip import UnsupportedError

REFUTED = (
    "A feasible plan beat a solver's bound, so that bound was dropped. Look for "
    "coefficients of extreme sizes."
)
DOUBTED = (
    "A bound from HiGHS did not pass its check, so a weaker one stands. Look for "
    "coefficients of extreme sizes."
)


@dataclass
class Found:
    """What Step 3 found.

    ``stopped`` says what cut it short, and ``failure`` what a solver said that could
    not converge the plan.
    """

    point: Point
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
    known: list[Reach] | None = None,
) -> Found:
    """Find the best plan, from feasible ``starts``.

    The first ``objectives`` criteria are objectives. ``known`` holds ranges from
    another call on the same criteria; such a call shows no progress of its own.
    """
    with Progress("Searching", wanted=known is None and not options.tee) as progress:
        run = _Run(task, starts, options, known, progress)
        found, best = run.found, run.best
        try:
            run.search()
            if solver and best.point.rank[0]:
                run.refine(solver)
            run.finish(objectives)
            if run.refuted:  # the search may have stopped at that bound
                run.search()
                run.finish(objectives)
            if options.certify:
                run.certify(objectives)
        except STOPS as stop:
            found.stopped = Stop.of(stop)
    run.take_reserve(margin=0.0 if found.stopped else 1e-6)
    run.check_bound()
    if run.doubted and not best.reached(found.bound - options.gap):
        found.notes.append(DOUBTED)
    found.point, found.failure = best.point, best.failure
    return found


class _Run:
    def __init__(
        self,
        task: Task,
        starts: Sequence[Array],
        options: Options,
        known: list[Reach] | None,
        progress: Progress,
    ) -> None:
        self.options = options
        self._known = known
        self._progress = progress
        self._starts = sorted(
            map(task.judge, starts), key=lambda p: p.rank, reverse=True
        )
        self._reserve = Best(task, self._starts[0].x)
        self.task = task.watched_by(self._reserve)
        self.best = Best(self.task, self._starts[0].x)
        self.refuted = self.doubted = False
        self.found = Found(self.best.point)
        if task.engine.nonlinear and task.engine.solver:
            self.found.solver = task.engine.solver.name
        self._rng = np.random.default_rng(options.seed)
        self._bounded_at = -np.inf

    def take_reserve(self, margin: float = 1e-6) -> bool:
        """Take a better plan that some solver produced along the way, if there is one."""
        best, spare = self.best, self._reserve.point
        point = best.task.ranked(spare.x, spare.g, spare.expectations)
        if point.rank <= (best.point.rank[0], best.point.merit + margin):
            return False
        best.point = point
        return True

    def check_bound(self) -> None:
        """Drop the bound if a plan refutes it, or the ranges that it came from."""
        found, point = self.found, self.best.point
        beaten = point.rank[0] and point.level > found.bound + 1e-6
        if beaten or not all(reach.holds_at(point.x) for reach in self._known or []):
            logger.warning(REFUTED)
            found.bound, found.certified = 1.0, False
            found.notes += [] if self.refuted else [REFUTED]
            self.refuted, self._known = True, None

    def search(self) -> None:
        best, task = self.best, self.task
        self._improve(best, self._starts)
        if self.take_reserve():
            polish(best, best.point.x)
        if not best.point.rank[0]:
            # The penalty trades floors against the level. Forget the level to
            # reach them, then return to it with a penalty that gives nothing away.
            floors = task.preference.floors
            reach = Preference(
                np.where(floors > 0, floors.max() - floors, np.inf),
                0 * floors,
                0 * floors,
            )
            nearest = Best(replace(task, preference=reach), best.point.x)
            self._improve(nearest, [nearest.point], target=floors.max())
            best.task = replace(task, penalty=1e5)
            best.point = best.task.judge(nearest.point.x)
            if best.point.rank[0]:
                self._improve(best, [best.point])
        self.options.say(
            f"  search: level {best.point.level:.6f}, bound {self.found.bound:.6f}"
        )

    def refine(self, solver: LocalSolver) -> None:
        optional = self.options.solver == "auto"
        ran, note = refine(self.best, solver, optional=optional, tee=self.options.tee)
        if ran:
            self.found.solver = solver.name
            self.options.say(f"  {solver.name}: level {self.best.point.level:.6f}")
        if note:
            self.found.notes.append(note)

    def finish(self, objectives: int) -> None:
        best, options = self.best, self.options
        if not best.point.rank[0]:
            return
        for _ in range(3):
            before = best.point
            remove_slack(best, objectives, options.effort, self._rng)
            # With other scenarios kept, the slack may buy a higher level.
            if (best.point.kept == before.kept).all() or best.reached(self._target()):
                break
            settled = best.point
            retry(best, options.effort)
            if best.point.level < settled.level + 1e-7:
                best.point = settled
                break
        else:
            remove_slack(best, objectives, options.effort, self._rng)
        self._tighten()
        if self.take_reserve():
            polish(best, best.point.x)
            remove_slack(best, objectives, options.effort, self._rng)
            self._tighten()
        improve_centers(best, objectives, options.effort)
        self.check_bound()
        options.say(
            f"  Pareto pass: sum {best.point.expectations[:objectives].sum():.6f}"
        )

    def certify(self, objectives: int) -> None:
        best, found = self.best, self.found
        if best.reached(self._target()):
            found.certified = True
            return
        try:
            proof, x = prove(best, self.options.gap, self.options.tee)
        except (NoAlgebraError, UnsupportedError) as error:
            found.notes.append(f"certify=True does not apply. {error}.")
            return
        self._reserve.consider(x)
        stops = {"timelimit": Stop.TIME_LIMIT, "userinterrupt": Stop.INTERRUPT}
        found.stopped = stops.get(proof.status)
        if proof.bound >= best.point.level - 1e-5:
            found.bound, found.certified = min(found.bound, proof.bound), True
        elif best.point.rank[0]:
            found.notes.append(
                f"SCIP's verdict ({proof.status}) contradicts the plan, and was ignored."
            )
        self.options.say(f"  SCIP: {proof.status}, bound {found.bound:.6f}")
        theirs = best.task.judge(x)
        if theirs.merit > best.point.merit + 1e-6:
            polish(best, x)
            self.finish(objectives)

    def _target(self) -> float:
        return self.found.bound - self.options.gap

    def _tick(self, share: float) -> None:
        self._progress.advance(share, self.best.point.level)

    def _tighten(self) -> None:
        self.check_bound()
        point, options = self.best.point, self.options
        if (
            point.rank[0]
            and not self.refuted
            and point.level > self._bounded_at + 1e-9
            and point.level < self.found.bound - 1e-6
        ):
            self._known = self._known or reaches(self.task)
            self._bounded_at = point.level
            bound = upper_bound(
                self.task,
                self._known,
                point.level,
                options.gap,
                options.effort,
                self._doubt,
            )
            self.found.bound = min(self.found.bound, bound)
            self.check_bound()

    def _doubt(self) -> None:
        self.doubted = True

    def _improve(
        self, best: Best, starts: list[Point], target: float | None = None
    ) -> None:
        """Search until the effort is spent or the level reaches the bound, or ``target``."""

        def enough() -> float:
            self._tighten()
            return self._target() if target is None else target

        options = self.options
        if best.task.engine.region.integer.any():
            integers = IntegerSearch(best, options.effort, self._rng, self._tick)
            integers.follow_relaxation()
            integers.enumerate(enough())
            # A MILP that ran out of time with a plan in hand has not raised.
            best.task.engine.clock.remaining()
        else:
            search_continuous(best, starts, enough, options, self._rng, self._tick)
