"""Step 3 for a fixed set of kept scenarios, linearised at a plan.

    maximise    level + weights @ S - penalty * deficit
    subject to  level <= S + offsets,    S + deficit >= floors,    S = score(degree)
                degree <= tangent(x),    degree <= 1      for a kept scenario
                degree = 0                                for any other

Where an attitude chooses scenarios, the kept ones are those chosen. If its score jumps at a
level, they must reach that with a little to spare. That may be impossible, so they can miss
it at a penalty, and the plan then shows which of them to give up.

Where scenarios have decisions of their own, a slight reward for the rest of each tangent
keeps those good while the degree is flat. Otherwise a scenario that is given up would
never show that it could be kept again.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.scores import Scores
from pyomo_fuzzyrandom.search.task import Candidate, Task
from pyomo_fuzzyrandom.solvers.algebra import Expression, Term
from pyomo_fuzzyrandom.solvers.program import Program, Solution


class Subproblem:
    """Changing the kept set only changes bounds, so an LP restarts from its last basis."""

    def __init__(self, task: Task, program: Program) -> None:
        self.task, self.program = task, program
        self._degree = program.variables("degree", len(task.owners))
        self._choosers: list[int] = []
        self._misses: Expression | float = 0.0
        self._below: Expression | float = 0.0
        self._scores = Scores(task, program, self._degree, self._reaching)
        merit = (
            task.add_merit(program, self._scores.score) - task.penalty * self._misses
        )
        self._rest: Expression | float = 0.0
        if task.staged:
            self._rest = program.variables("rest", len(task.owners))
            merit += tuning.REST_REWARD * (task.probabilities @ self._rest)
        self._merit = merit
        self.soften(0.0)
        self._anchor: Candidate | None = None
        self._last_degrees: Array | None = None
        self._spare = np.where(np.isnan(task.sharp_levels), 0.0, tuning.SPARE)
        self._depth = np.inf if task.engine.nonlinear else tuning.DEPTH

    def solve(
        self,
        kept: Array,
        at: Candidate,
        radius: float = np.inf,
        cutoff: float = -np.inf,
    ) -> Solution:
        """Linearise at a plan, and move no degree by much more than ``radius`` a variable."""
        program, depth = self.program, self._depth
        if self._last_degrees is not None:
            self._scores.touch(self._last_degrees)
        if at is not self._anchor:
            self._anchor, self._tangents = at, self.task.tangents(at) - self._spare
            program.set_rows("tangent", self._degree + self._rest <= self._tangents)
            self._scores.touch(at.degrees, lasting=True)
        for i in self._choosers:
            chosen = kept[self.task.spans[i]]
            program.variables(f"chosen {i}", lower=chosen, upper=chosen)
            program.loosen(f"reached {i}", np.where(chosen, 0.0, np.inf))
        if isinstance(self._rest, Expression):
            program.variables(
                "rest", lower=np.where(kept, 0.0, -depth), upper=tuning.DEPTH
            )
        else:
            program.loosen("tangent", np.where(kept, 0.0, depth))
        program.variables("degree", lower=np.where(kept, -depth, 0.0), upper=kept)
        with np.errstate(divide="ignore"):
            step = radius / self.task.sensitivity
        program.confine(at.x - step, at.x + step)
        solution = program.maximize(at.x, cutoff)
        if (
            depth < np.inf
            and solution.status != "cutoff"
            and self._depth_binds(solution)
        ):
            self._depth = np.inf
            return self.solve(kept, at, radius, cutoff)
        self._last_degrees = solution.of(self._degree) if len(solution.own) else None
        if isinstance(self._rest, Expression) and len(solution.own):
            reward = (
                tuning.REST_REWARD * self.task.probabilities @ solution.of(self._rest)
            )
            return replace(solution, value=solution.value - float(reward))
        return solution

    def soften(self, width: float) -> None:
        """Let chosen scenarios of about this probability lie below a level that varies."""
        self.program.set_objective(self._merit - self._below * (1 / (width or 1.0)))
        for i in self._choosers:
            if self.task.criteria[i].attitude.sharp_level is None:
                self.program.variables(
                    f"miss {i}", lower=0.0, upper=np.inf if width else 0.0
                )

    def prices(self, solution: Solution, at: Candidate) -> Array:
        """Return what a unit of each criterion's score is worth."""
        preference = self.task.preference
        lowest, floor = (self.program.prices(solution, n) for n in ("lowest", "floor"))
        if lowest is None or floor is None:  # then whatever binds is worth 1
            needed = np.maximum(at.level - preference.offsets, preference.floors)
            return (at.scores - needed < tuning.ROUGH) + preference.weights
        prices = preference.weights.copy()
        prices[preference.offsets < np.inf] += np.abs(lowest)
        prices[preference.floors > 0] += np.abs(floor)
        return prices

    def gradient(self, solution: Solution) -> Affine | None:
        """Return the function of the plan that the last LP, in effect, maximised."""
        prices = self.program.prices(solution, "tangent")
        return None if prices is None else prices @ self._tangents

    def _reaching(self, i: int, level: Term) -> Expression:
        program, criterion = self.program, self.task.criteria[i]
        degree, p = self._degree[self.task.spans[i]], criterion.probabilities
        miss = program.variables(f"miss {i}", len(p), lower=0.0)
        if criterion.attitude.sharp_level is None:
            self._below += p @ miss
        else:
            # The spare is given up for all at once, before any scenario misses the level.
            unspared = program.variables(f"unspared {i}", lower=0.0, upper=tuning.SPARE)
            self._misses += np.maximum(len(p) * p, 1.0) @ miss + 0.5 * unspared
            degree += unspared
        program.set_rows(f"reached {i}", degree + miss >= level)
        self._choosers.append(i)
        return program.variables(f"chosen {i}", len(p))

    def _depth_binds(self, solution: Solution) -> bool:
        return (
            solution.x is None or self._tangents(solution.x).min() < -0.99 * self._depth
        )
