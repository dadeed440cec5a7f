"""The maximin problem for a fixed kept set, linearised at a plan.

S holds the scores, blended as `Preference` describes. The rows are named on the left:

    maximise  achievement + augmentation @ S - penalty * deficit

    lowest    achievement <= S + offsets
    floor     S + deficit >= floors
    tangent   degree <= tangent(x)          for a kept scenario, with degree <= 1
              degree = 0                    for any other
              x within the trust region, a box around the plan

Two kinds of task have further variables:

    tangent   degree + rest <= tangent(x)   if scenarios have recourse variables
    reached   degree + miss >= its level    if an attitude chooses the kept scenarios

The slack ``rest`` has a small reward, so that the recourse variables are optimised even
where the degree is constant. Otherwise a scenario that is given up would never show
that it could be kept again. The slack ``miss`` has a penalty. If the kept set is
infeasible, the solution then shows which scenarios to give up.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.scores import Scores
from pyomo_fuzzyrandom.search.task import Candidate, Task
from pyomo_fuzzyrandom.solvers.programs.algebra import Expression, Term
from pyomo_fuzzyrandom.solvers.programs.program import Program, Solution

_REST_REWARD = 1e-4  # well above the dual tolerance, and too small to move the optimum
# A degree's lower bound keeps the basis dual feasible when the kept set changes, which
# saves a quarter of the time. It is dropped if it ever binds.
_DEPTH = 50.0


class Subproblem:
    """The subproblem as a program that is solved again for each plan and kept set.

    A new kept set only changes bounds, so an LP restarts from its last basis. With
    ``bare``, there is no reward for ``rest`` and no safety margin above a level at
    which a score jumps, so the duals are those of the maximin problem itself.
    """

    def __init__(self, task: Task, program: Program, bare: bool = False) -> None:
        self.task, self.program = task, program
        self._degree = program.variables("degree", len(task.owners))
        self._choices = _FixedChoices(task, program, self._degree)
        self._scores = Scores(task, program, self._degree, self._choices.reaching)
        self._merit = task.add_merit(program, self._scores.score)
        self._rest: Expression | float = 0.0
        if _neglects_recourse(task) and not bare:
            self._rest = program.variables("rest", len(task.owners))
            self._merit += _REST_REWARD * (task.probabilities @ self._rest)
        self.soften(0.0)
        self._spare = np.where(np.isnan(task.sharp_levels) | bare, 0.0, tuning.SPARE)
        self._anchor: Candidate | None = None
        self._last_degrees: Array | None = None
        # In a sparse MILP, leaving the degrees unbounded lets presolve aggregate their
        # dense rows.
        self._aggregates = task.engine.is_milp and task.route.by_columns
        self._depth = np.inf if task.engine.nonlinear or self._aggregates else _DEPTH

    def solve(
        self,
        kept: Array,
        at: Candidate,
        radius: float = np.inf,
        cutoff: float = -np.inf,
    ) -> Solution:
        """Linearise at the plan ``at``, and solve for the ``kept`` scenarios.

        In the trust region, no single variable changes a degree by much more than
        ``radius``. The solver may stop once the optimum is known to be below
        ``cutoff``.
        """
        if self._last_degrees is not None:
            self._scores.touch(self._last_degrees)
        if at is not self._anchor:
            self._anchor, self._tangents = at, self.task.tangents(at) - self._spare
            self.program.set_rows(
                "tangent", self._degree + self._rest <= self._tangents
            )
            self._scores.touch(at.degrees, lasting=True)
        self._keep(kept, at)
        with np.errstate(divide="ignore"):
            step = radius / self.task.sensitivity
        self.program.confine(at.x - step, at.x + step)
        solution = self.program.maximize(at.x, cutoff)
        if self._depth_binds(solution):
            self._depth = np.inf
            return self.solve(kept, at, radius, cutoff)
        self._last_degrees = solution.of(self._degree) if len(solution.own) else None
        if isinstance(self._rest, Expression) and len(solution.own):
            reward = _REST_REWARD * self.task.probabilities @ solution.of(self._rest)
            return replace(solution, value=solution.value - float(reward))
        return solution

    def soften(self, width: float) -> None:
        """Let chosen scenarios fall short of a variable level, as in a fractile.

        The penalty on a shortfall is the scenario's probability divided by ``width``. A
        width of 0 forbids any shortfall.
        """
        self.program.set_objective(self._merit - self._choices.cost(width))

    def prices(self, solution: Solution, at: Candidate) -> Array:
        """Return the marginal value of each criterion's score."""
        preference = self.task.preference
        lowest, floor = (self.program.prices(solution, n) for n in ("lowest", "floor"))
        of_minimum, of_floors = np.zeros((2, len(at.scores)))
        if lowest is None or floor is None:  # without duals, use 1 for each binding row
            terms = preference.blended(at.scores) + preference.offsets
            of_minimum[terms - at.achievement < tuning.ROUGH] = 1.0
            of_floors[at.scores - preference.floors < tuning.ROUGH] = 1.0
        else:
            of_minimum[preference.offsets < np.inf] = np.abs(lowest)
            of_floors[preference.floors > 0] = np.abs(floor)
        return preference.augmentation + preference.score_prices(of_minimum) + of_floors

    def degree_prices(self, solution: Solution) -> Array:
        """Return the dual of each scenario's tangent row, or zeros if there are none."""
        prices = self.program.prices(solution, "tangent")
        return (
            np.zeros(len(self._degree)) if prices is None else np.maximum(prices, 0.0)
        )

    def _keep(self, kept: Array, at: Candidate) -> None:
        """Set the bounds for a kept set. No tangent may fall below ``-depth``."""
        program, depth = self.program, self._depth
        is_free = kept & self._aggregates & (at.g < 1 - tuning.WIDE_GAP)
        program.variables(
            "degree",
            lower=np.where(kept, -depth, 0.0),
            upper=np.where(is_free, np.inf, kept),
        )
        if isinstance(self._rest, Expression):
            # Its upper bound keeps the reward finite.
            program.variables("rest", lower=np.where(kept, 0.0, -depth), upper=_DEPTH)
        else:
            program.loosen("tangent", np.where(kept, 0.0, depth))
        self._choices.fix(kept)

    def _depth_binds(self, solution: Solution) -> bool:
        if self._depth == np.inf or solution.status == "cutoff":
            return False
        return (
            solution.x is None or self._tangents(solution.x).min() < 0.5 - self._depth
        )


def _neglects_recourse(task: Task) -> bool:
    """Return whether the merit can ignore decisions that belong to a single scenario."""
    is_cautious = not all(c.attitude.is_neutral for c in task.criteria)
    return task.batches_recourse or (task.stages is not None and is_cautious)


class _FixedChoices:
    """The rows "reached", for the attitudes that choose which scenarios count."""

    def __init__(self, task: Task, program: Program, degree: Expression) -> None:
        self._task, self._program, self._degree = task, program, degree
        self._misses: dict[int, Expression] = {}
        self._unspared: dict[int, Expression] = {}

    def reaching(self, i: int, level: Term) -> Expression:
        program, degree = self._program, self._degree[self._task.spans[i]]
        self._misses[i] = program.variables(f"miss {i}", len(degree), lower=0.0)
        if self._task.criteria[i].attitude.sharp_level is not None:
            self._unspared[i] = program.variables(
                f"unspared {i}", lower=0.0, upper=tuning.SPARE
            )
        program.set_rows(
            f"reached {i}",
            degree + self._misses[i] + self._unspared.get(i, 0.0) >= level,
        )
        return program.variables(f"chosen {i}", len(degree))

    def fix(self, kept: Array) -> None:
        for i in self._misses:
            chosen = kept[self._task.spans[i]]
            self._program.variables(f"chosen {i}", lower=chosen, upper=chosen)
            self._program.loosen(f"reached {i}", np.where(chosen, 0.0, np.inf))

    def cost(self, width: float) -> Expression | float:
        """Return the penalty on the misses; see `Subproblem.soften` for ``width``."""
        total: Expression | float = 0.0
        for i, miss in self._misses.items():
            p = self._task.criteria[i].probabilities
            if i in self._unspared:
                # Every miss costs at least the full penalty. Dropping the safety margin
                # of all the scenarios costs half as much, so the LP does that first.
                likelihood = np.maximum(p / p.mean(), 1.0)
                total += self._task.preference.penalty * (
                    likelihood @ miss + 0.5 * self._unspared[i]
                )
            else:
                self._program.variables(
                    f"miss {i}", lower=0.0, upper=np.inf if width else 0.0
                )
                total += (p / width) @ miss if width else 0.0
        return total
