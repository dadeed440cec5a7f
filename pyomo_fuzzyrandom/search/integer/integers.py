"""Good plans for models with integer variables; the proof then finds the rest.

The search on the relaxed model gives a kept set and a linearisation, for which a MILP
gives a plan. A walk through its neighbours makes up for the linearisation's error.
"""

from __future__ import annotations

import itertools
from functools import cached_property

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.incumbent import Incumbent
from pyomo_fuzzyrandom.search.integer.walk import walk
from pyomo_fuzzyrandom.search.kept_sets import KeptSetSearch
from pyomo_fuzzyrandom.search.subproblem import Subproblem
from pyomo_fuzzyrandom.search.task import Candidate
from pyomo_fuzzyrandom.solvers.program import Program, Solution


class IntegerSearch:
    """Improves ``incumbent``."""

    def __init__(
        self, incumbent: Incumbent, effort: float, rng: np.random.Generator
    ) -> None:
        self.incumbent, self.task = incumbent, incumbent.task
        self._effort, self._rng = effort, rng
        self._visits = 0

    def follow_relaxation(self) -> float:
        """Solve the MILP that is linearised at the relaxed optimum; return its work."""
        relaxed = self.task.continuous()
        start = Incumbent(relaxed, self.incumbent.best.x)
        search = KeptSetSearch(
            relaxed, start, np.inf, self._effort * relaxed.allowance / 4
        )
        search.descend(np.ones(len(relaxed.owners), dtype=bool), start.best)
        if relaxed.choosing.sum() > tuning.MANY_SCENARIOS:
            search.narrow_down(start.best)
        search.explore(self._rng, self._effort / 2)
        guide = start.best
        engine, (solution, program) = self.task.engine, self.linearize_at(guide)
        search.ascent.step(guide.kept, guide)
        gradient = search.ascent.subproblem.gradient(search.ascent.last)
        if solution.status == "limit" and gradient is not None:
            # A hard model. HiGHS is best at it as the user wrote it, with only another cost.
            program = engine.program(self._effort * tuning.PLAIN_MILP)
            program.gap = tuning.ROUGH / engine.region.size_of(gradient)
            self._complete(program.minimize(-gradient).x)
        return program.work

    @cached_property
    def _subproblem(self) -> Subproblem:
        program = self.task.engine.program(self._effort * self.task.allowance)
        program.gap = tuning.ROUGH
        return Subproblem(self.task, program)

    def linearize_at(self, guide: Candidate) -> tuple[Solution, Program]:
        """Solve the MILP for the kept set and the tangents of a plan."""
        program = self._subproblem.program
        solution = self._subproblem.solve(guide.kept, guide)
        self._complete(solution.x)
        if solution.status == "failed":
            self.incumbent.failure = solution.message
        return solution, program

    def relinearize(self, allowance: float) -> None:
        """Linearise at the incumbent for as long as that improves it."""
        program = self._subproblem.program
        limit = program.work + allowance
        is_curved = any(c.attitude.is_curved for c in self.task.criteria)
        while program.work < limit:
            before = self.incumbent.best
            promised = self.linearize_at(before)[0].value
            # Even a worse plan adds a plane to a curved score, so the next may be better.
            may_learn = is_curved and promised > before.merit + tuning.ROUGH
            if not (may_learn or self.incumbent.best.beats(before, tuning.ROUGH / 10)):
                return

    def flip_signs(self, allowance: float) -> None:
        """Try the other sign for one factor after another, for as long as that pays.

        Wide bounds blind a MILP to the signs, but with those fixed the bounds do no harm.
        """
        signs, since = self.task.engine.signs, 0
        columns = [] if signs is None else signs.binary.tolist()
        for tried, column in enumerate(itertools.cycle(columns)):
            if allowance <= 0 or tried - since >= len(columns):
                return
            before = self.incumbent.best
            flipped = before.x.copy()
            flipped[column] = 1 - flipped[column]
            search = KeptSetSearch(
                self.task.continuous(integers_at=flipped),
                self.incumbent,
                np.inf,
                self.task.allowance / 10,
            )
            search.descend(np.ones(len(before.g), dtype=bool), before)
            search.descend(before.kept, before)
            allowance -= search.ascent.work
            if self.incumbent.best.beats(before, tuning.ROUGH):
                allowance -= self._complete(self.incumbent.best.x)
                since = tried + 1

    def improve(self, plan: Candidate) -> float:
        """Search around a MILP's plan, and return the work."""
        work = self._complete(plan.x)
        if not self.task.crisp:
            self._visits += 1
            steps = tuning.FIRST_WALK if self._visits == 2 else tuning.LATER_WALKS
            # A step's cost grows with the scenarios.
            share = min(1.0, 50 / len(self.task.owners))
            end = walk(
                self.task, plan.x, int(steps * self._effort * share) + 2, self._rng
            )
            if (end != plan.x).any():
                work += self._complete(end)
        return work

    def _complete(self, x: Array | None) -> float:
        """Judge a plan, and optimise the continuous variables beside its integers."""
        if x is None:
            return 0.0
        plan = self.task.judge(x)
        if self.task.engine.region.integer.all():
            self.incumbent.offer(plan)
            return 0.0
        # An LP also clears what a big-M row let through on the integrality tolerance.
        fixed = self.task.continuous(integers_at=x)
        search = KeptSetSearch(fixed, self.incumbent, np.inf, self.task.allowance / 10)
        search.descend(plan.kept, plan)
        for optimum in search.elite[:1]:
            if optimum.merit > self.incumbent.best.merit - tuning.FINALIST_LOSS:
                search.ascent.converge(optimum)
        if search.elite and search.elite[0].merit <= plan.merit - 1e-6:
            self.incumbent.offer(plan)
        return search.ascent.work
