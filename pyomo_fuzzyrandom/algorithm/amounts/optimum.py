"""Find and prove the best plan at a level."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.algorithm.amounts.program import AmountProgram, Optimum
from pyomo_fuzzyrandom.algorithm.amounts.task import AmountTask
from pyomo_fuzzyrandom.algorithm.amounts.ties import TieBreaker
from pyomo_fuzzyrandom.algorithm.engines import on_scip, scip_nodes
from pyomo_fuzzyrandom.algorithm.incumbent import MaximinResult
from pyomo_fuzzyrandom.algorithm.options import Options
from pyomo_fuzzyrandom.errors import UnboundedError
from pyomo_fuzzyrandom.proof.bound import DOUBTED, UNSUPPORTED
from pyomo_fuzzyrandom.search.task import Candidate
from pyomo_fuzzyrandom.solvers.clock import STOPS, OutOfTimeError, Stop

_SHARE_OF_GAP = 0.9  # that a MILP may use; the rest is for rounding
_SPARE = 1e-7  # above a floor, where the solver's answer is only nearly exact
_ROUNDING = 5e-10  # of a floor in an objective's own units


class NoStartError(Exception):
    """The direct solve settled nothing, so a first plan and a better scaling are needed.

    Its arguments are any feasible plans that were found all the same.
    """


def best_amounts(
    task: AmountTask,
    objectives: int,
    starts: Sequence[Array],
    options: Options,
    finishing: bool = True,
) -> MaximinResult:
    """Return the best plan with its bound. The arguments are those of `maximin`.

    Without ``starts``, raise `NoStartError` unless the solve succeeds at once.
    """
    return _Solve(task, starts, options).run(objectives, finishing)


class _Solve:
    """Keeps the best plan and the bound, so that an interruption loses nothing."""

    def __init__(
        self, task: AmountTask, starts: Sequence[Array], options: Options
    ) -> None:
        self._reported: list[Array] = []
        self._task = replace(
            task, engine=replace(task.engine, watcher=self._reported.append)
        )
        self._options, self._has_starts = options, bool(len(starts))
        self._best: Candidate | None = None
        caps = np.array([criterion.cap for criterion in task.amounts])
        counted = task.preference.offsets < np.inf
        self._has_goals = bool(np.isfinite(caps[counted]).all())
        self._bound, self._failure = np.inf, ""
        if self._has_goals:
            self._bound = float(task.preference.achievement(caps))
        for x in starts:
            self._take(x)

    def run(self, objectives: int, finishing: bool) -> MaximinResult:
        task, stopped = self._task, None
        try:
            program = AmountProgram(task)
            ties = TieBreaker(task, program, objectives if finishing else 0)
            self._hold_floors(program, 0.0)
            ties.warm_up()
            is_solved = self._optimise(program)
            if task.engine.nonlinear and scip_nodes(task.engine, self._options):
                self._certify()
            if is_solved and self._best:
                for plan in ties.better_plans(self._best, self._options):
                    self._best = plan
        except STOPS as stop:
            stopped = Stop.of(stop)
            for x in self._reported[-2:]:
                self._take(x)
            if self._best is None:
                raise
        assert self._best
        self._options.say(f"  one solve: value {self._best.achievement:.6f}")
        return MaximinResult(
            self._best,
            max(self._bound, self._best.achievement),
            solver=task.engine.solver_name,
            certified=True,
            stopped=stopped,
            failure=self._failure,
            notes=self._unused_options() + ([] if stopped else self._doubts()),
            size=task.size_of(self._best.achievement),
        )

    def _unused_options(self) -> list[str]:
        """Return a note if the user's options were meant for an NLP solver, since none runs."""
        engine, given = self._task.engine, self._options.solver_options
        if not given or engine.nonlinear or engine.external or engine.highs_options:
            return []
        return [
            "solver_options had no effect. They are for the NLP solver, and HiGHS alone "
            "solves this model. To pass them to HiGHS, add solver='highs'."
        ]

    def _doubts(self) -> list[str]:
        """Return a note if an LP was solved, and yet its duals prove nothing."""
        engine = self._task.engine
        is_lp = not (engine.nonlinear or engine.is_milp or self._failure)
        is_plain = not any(
            c.attitude.chooses or c.attitude.is_curved for c in self._task.criteria
        )
        if not (is_lp and is_plain and self._gap > self._options.gap):
            return []
        return [UNSUPPORTED.format(engine.solver_name) if engine.external else DOUBTED]

    def _optimise(self, program: AmountProgram) -> bool:
        """Maximise the value; return whether the solver found a plan."""
        task = self._task
        is_inexact = task.engine.nonlinear or any(
            criterion.attitude.is_curved for criterion in task.criteria
        )
        for spare in [_SPARE, 0.0] if is_inexact else [0.0]:
            self._hold_floors(program, spare)
            found = self._maximise(program, is_capped=False)
            # Without the cap, the value may be unbounded.
            if found.x is None and self._has_goals:
                found = self._maximise(program, is_capped=True)
            if found.x is not None or not np.isfinite(task.preference.floors).any():
                break
        is_unproved_lp = not task.engine.is_milp and self._gap > self._options.gap
        if not self._has_starts and (self._best is None or is_unproved_lp):
            raise NoStartError(*([self._best.x] if self._best else []))
        if found.x is None:
            self._explain(found)
        return found.x is not None

    def _maximise(self, program: AmountProgram, is_capped: bool) -> Optimum:
        """Solve, and again if a MILP's gap was too wide for the value that it found."""
        value, size = program.value(is_capped), self._expected_size()
        while True:
            gap = _SHARE_OF_GAP * self._options.gap * size
            found = program.maximize(value, gap, self._best.x if self._best else None)
            if found.x is None:
                return found
            self._bound = min(self._bound, found.bound)
            self._take(found.x, is_preferred=True)
            if found.solution.message is Stop.TIME_LIMIT:
                raise OutOfTimeError
            if not self._best or self._gap <= self._options.gap:
                return found
            size, before = self._task.size_of(self._best.achievement), size
            if size >= before:
                return found

    @property
    def _gap(self) -> float:
        if self._best is None:
            return np.inf
        value = self._best.achievement
        return (self._bound - value) / self._task.size_of(value)

    def _expected_size(self) -> float:
        """Estimate what a MILP's gap is relative to, from its LP relaxation."""
        if not self._task.engine.is_milp or self._bound < np.inf:
            return self._task.size_of(self._best.achievement if self._best else 0.0)
        found = self._relaxed()
        if found.x is None:
            return 1.0
        return self._task.size_of(found.scale * found.solution.value)

    def _relaxed(self) -> Optimum:
        """Maximise the value without integers and floors, with every scenario counted."""
        task = self._task
        engine = replace(task.engine, region=task.engine.region.relaxed(), watcher=None)
        kept = np.ones(len(task.owners), dtype=bool)
        program = AmountProgram(replace(task, engine=engine), kept)
        return program.maximize(program.value(self._has_goals), 0.0)

    def _hold_floors(self, program: AmountProgram, spare: float) -> None:
        task = self._task
        for i in np.flatnonzero(np.isfinite(task.preference.floors)).tolist():
            floor = task.preference.floors[i]
            if not task.amounts[i].goal.exists:
                floor += _ROUNDING * abs(floor)
            is_probability = task.criteria[i].attitude.sharp_level is not None
            program.hold_score(i, floor if is_probability else floor + spare)

    def _explain(self, found: Optimum) -> None:
        """Find out why there is no optimum, although the constraints can be met."""
        task = self._task
        if np.isfinite(task.preference.floors).any():
            self._approach_floors()
        assert self._best
        if not self._best.meets_floors:
            return
        is_unbounded = found.solution.status == "unbounded"
        if task.engine.is_milp and not is_unbounded:  # HiGHS may call that infeasible
            is_unbounded = self._relaxed().solution.status == "unbounded"
        if is_unbounded:
            name = task.criteria[task.preference.offsets.argmin()].name
            raise UnboundedError(
                f"{name!r} is unbounded at this level. Bound its variables, or give it a Goal."
            )
        self._failure = found.solution.message or found.solution.status

    def _approach_floors(self) -> None:
        """Find the plan whose largest shortfall from a floor is least."""
        program, floors = AmountProgram(self._task), self._task.preference.floors
        shortfall = program.program.variables("shortfall", lower=0.0)
        for i in np.flatnonzero(np.isfinite(floors)).tolist():
            program.hold(str(i), program.scores[i] + shortfall, floors[i])
        if (x := program.maximize(-shortfall, 1e-9).x) is not None:
            plan = self._task.judge(x)
            if self._best and plan.deficit < self._best.deficit:
                self._best = plan

    def _certify(self) -> None:
        """Let SCIP prove the optimum of a nonlinear model, or find a better plan."""
        if self._gap <= self._options.gap:
            return
        program = AmountProgram(replace(self._task, engine=on_scip(self._task.engine)))
        self._hold_floors(program, 0.0)
        found = program.maximize(
            program.value(self._has_goals), 0.0, self._best.x if self._best else None
        )
        if found.x is None:
            return
        local = AmountProgram(self._task)  # SCIP's own tolerance is too loose
        self._hold_floors(local, _SPARE)
        polished = local.maximize(local.value(self._has_goals), 0.0, found.x).x
        self._take(found.x if polished is None else polished)
        noise = _SPARE * abs(found.bound)
        if self._best and found.bound >= self._best.achievement - noise:
            self._bound = min(self._bound, found.bound)

    def _take(self, x: Array, is_preferred: bool = False) -> None:
        """Keep a feasible plan if it is the best, or as good and ``is_preferred``."""
        task = self._task
        with np.errstate(all="ignore"):
            plan = task.judge(x)
            if not (np.isfinite(x).all() and task.engine.admits(plan.x)):
                return
        margin = -_SPARE * task.size_of(plan.achievement) if is_preferred else 0.0
        if self._best is None or plan.beats(self._best, margin):
            self._best = plan
