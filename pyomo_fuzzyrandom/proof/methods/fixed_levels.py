"""Bound the value by MILPs at fixed degrees, if every attitude counts scenarios.

A plan whose value reaches a threshold brings enough scenarios of each criterion to a
known degree t. That is linear in x for any shapes, so the degrees need no variables:

    maximise  gain                                   0 <= gain <= reach

    reached   F(x, t) + gain <= (M + reach) (1 - z)  z is binary; M is an upper bound on F
    enough    p z >= the criterion's probability
    likelier  p z >= that probability + gain

The gain raises either t or the probability, whichever of them is the score. A solution
leads to a better plan and a higher threshold. If there is none, the threshold is an
upper bound. HiGHS solves this MILP about ten times faster than the tree's relaxation.
"""

from __future__ import annotations

import numpy as np

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.fuzzy.risk.counting import Counting, just_below
from pyomo_fuzzyrandom.proof.method import Method, Steps
from pyomo_fuzzyrandom.proof.relaxations.choices import edges, levels_at
from pyomo_fuzzyrandom.proof.relaxations.ranges import SAFETY
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.task import Task
from pyomo_fuzzyrandom.solvers.programs.algebra import Expression
from pyomo_fuzzyrandom.solvers.programs.program import Program
from pyomo_fuzzyrandom.solvers.programs.ranges import proved_minimum

_MARGIN = 1e-6  # by which a plan must be better: well above HiGHS's tolerances
_WORK = 20e6  # about 20 seconds
_REACH = 0.02  # the largest gain in achievement; more would weaken the big-M rows
_LARGEST_MISS = 1e4  # with a larger M, the integrality tolerance lets a scenario count


class FixedLevels(Method):
    """Solves the MILP for each new incumbent, until no better plan is found."""

    name = "fixed levels"

    def applies(self) -> bool:
        """Return whether fixed levels make every row linear, with scenarios to choose."""
        task = self.task
        is_linear = task.counting and not task.engine.nonlinear
        is_worthwhile = not (self.bound.is_hopeless or self.budget.certifies)
        return is_linear and bool(task.choosing.any()) and is_worthwhile

    def allowance(self) -> float:
        """Return the work for a MILP that decides, since its bound falls only late."""
        usual = self.budget.allowance(tuning.INTEGER_UNITS, tuning.PLAIN_SOLVES)
        return max(usual, self.budget.effort * _WORK)

    def tighten(self) -> Steps:
        """Look for a plan above the incumbent, for as long as there is one."""
        threshold = -np.inf
        while self.budget.left and threshold < self._threshold() <= self.bound.value:
            threshold = self._threshold()
            yield from self._look_above(threshold)
        self.bound.milp_is_hard |= not self.budget.left

    def _threshold(self) -> float:
        margin = min(self.bound.tolerance / 2, _MARGIN)
        return self.bound.attained + margin if self.bound.best.meets_floors else 0.0

    def _look_above(self, threshold: float) -> Steps:
        """Solve the MILP, take the bound that it proves, and yield its plan."""
        task = self.task
        edge = edges(task, threshold)
        matters = (edge > 0) & (task.preference.needs(threshold) > 0)[task.owners]
        excess = task.excess(levels_at(edge))
        misses = self._largest_misses(excess, matters & task.choosing)
        if misses is None:
            return

        sharp = ~np.isnan(task.sharp_levels)
        moves = _moving(task, threshold)[task.owners] & matters
        raises_level = 1.0 * (moves & ~sharp)
        reach = _REACH if raises_level.any() else 1.0
        program = task.engine.integer_program()
        program.allowance, program.gap = self.budget.left, reach / 2
        gain = program.variables("gain", lower=0.0, upper=reach)
        chosen = program.variables(
            "chosen", len(edge), lower=~task.choosing, upper=1.0, integer=True
        )
        release = (misses + raises_level * reach) * (1 - chosen)
        program.set_rows("reached", excess + raises_level * gain <= release)
        program.loosen("reached", np.where(matters, 0.0, np.inf))
        _ask_for_enough(program, task, threshold, chosen, gain)
        program.set_objective(gain)
        solution = program.maximize()

        most_gain = program.proved_bound(solution)
        # With linear shapes F rises at least as fast as the level.
        linear = np.array([criterion.linear for criterion in task.criteria])
        gain_is_a_bound = (linear[task.owners] | (raises_level == 0)).all()
        if most_gain == -np.inf:
            self.bound.lower_to(threshold)
        elif gain_is_a_bound and most_gain < reach - _MARGIN:
            self.bound.lower_to(threshold + max(most_gain, 0.0) + SAFETY)
        self.bound.milp_is_hard |= solution.status == "limit"
        if solution.x is not None:
            yield task.judge(solution.x)
        task.engine.clock.remaining()  # raise if the MILP used up the time

    def _largest_misses(self, excess: Affine, wanted: Array) -> Array | None:
        """Return M where it is wanted and 0 elsewhere, or ``None`` if one is too large."""
        program = self.task.engine.relaxation()
        misses = np.zeros(len(excess))
        for k in np.flatnonzero(wanted).tolist():
            misses[k] = max(SAFETY - proved_minimum(program, -excess[k]), 0.0)
            if misses[k] > _LARGEST_MISS:
                break
        return misses if misses.max() <= _LARGEST_MISS else None


def _moving(task: Task, threshold: float) -> Array:
    """Return a mask of the criteria whose needed score is set by the threshold.

    The needed scores of the others are set by their floors.
    """
    return task.preference.needs(threshold) == threshold - task.preference.offsets


def _ask_for_enough(
    program: Program, task: Task, threshold: float, chosen: Expression, gain: Expression
) -> None:
    """Add the rows "enough" and "likelier"."""
    needs, moving = task.preference.needs(threshold), _moving(task, threshold)
    for i in np.flatnonzero(needs > 0).tolist():
        attitude, p = task.criteria[i].attitude, task.criteria[i].probabilities
        assert isinstance(attitude, Counting)
        _, probability = attitude.demand(needs[i])
        counted = p @ chosen[task.spans[i]]
        program.set_rows(f"enough {i}", counted >= just_below(probability, p))
        if moving[i] and attitude.sharp_level is not None:
            program.set_rows(f"likelier {i}", counted >= probability + gain)
