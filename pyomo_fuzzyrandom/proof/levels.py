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

from collections.abc import Callable

import numpy as np

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.fuzzy.risk.counting import Counting, just_below
from pyomo_fuzzyrandom.proof.bounding import Bounding, Improve
from pyomo_fuzzyrandom.proof.choices import edges, levels_at
from pyomo_fuzzyrandom.proof.ranges import SAFETY
from pyomo_fuzzyrandom.search.task import Task
from pyomo_fuzzyrandom.solvers.programs.algebra import Expression
from pyomo_fuzzyrandom.solvers.programs.program import Program
from pyomo_fuzzyrandom.solvers.programs.ranges import proved_minimum

_MARGIN = 1e-6  # by which a plan must be better: well above HiGHS's tolerances
_REACH = 0.02  # the largest gain in level; more would weaken the big-M rows
_LARGEST_MISS = 1e4  # with a larger M, the integrality tolerance lets a scenario count


def suits_levels(task: Task) -> bool:
    """Return whether fixed levels make every row linear, with scenarios to choose."""
    return task.counting and bool(task.choosing.any()) and not task.engine.nonlinear


class FixedLevels:
    """Solves the MILP for each new incumbent, until no better plan is found.

    ``improve`` runs a local search from each plan that the MILP gives.

    Attributes
    ----------
    work : float
        The work so far.
    is_too_hard : bool
        Whether the work ran out. If not, any remaining gap is left to the tree.
    """

    def __init__(self, bounding: Bounding, improve: Improve) -> None:
        self._bounding, self._improve, self._task = bounding, improve, bounding.task
        self._margin = min(bounding.gap / 2, _MARGIN)
        self.work, self.is_too_hard = 0.0, False

    def bound(self, allowance: float, tick: Callable[[float], object]) -> float:
        """Return an upper bound of the value of plans that meet the floors."""
        bound = np.inf
        while self.work < allowance:
            threshold, before = self._threshold(), self.work
            if threshold > min(bound, self._task.highest_value):
                return bound
            bound = min(bound, self._look_above(threshold, allowance - self.work))
            tick((self.work - before) / allowance)
            if self._threshold() <= threshold:
                return bound
        self.is_too_hard = True
        return bound

    def _threshold(self) -> float:
        best = self._bounding.best
        return (
            self._task.value(best.scores) + self._margin if best.meets_floors else 0.0
        )

    def _look_above(self, threshold: float, allowance: float) -> float:
        """Solve the MILP, search from its plan, and return the bound that it proves."""
        task = self._task
        edge = edges(task, threshold)
        matters = (edge > 0) & (task.preference.needs(threshold) > 0)[task.owners]
        excess = task.excess(levels_at(edge))
        misses = self._largest_misses(excess, matters & task.choosing)
        if misses is None:
            return np.inf

        sharp = ~np.isnan(task.sharp_levels)
        moves = _moving(task, threshold)[task.owners] & matters
        raises_level = 1.0 * (moves & ~sharp)
        reach = _REACH if raises_level.any() else 1.0
        program = task.engine.integer_program()
        program.allowance, program.gap = allowance, reach / 2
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

        self.work += program.work
        self.is_too_hard = solution.status == "limit"
        most_gain = program.proved_bound(solution)
        if solution.x is not None:
            self.work += self._improve(task.judge(solution.x))
        task.engine.clock.remaining()  # raise if the MILP used up the time
        if most_gain == -np.inf:
            return threshold
        # With linear shapes F rises at least as fast as the level.
        linear = np.array([criterion.linear for criterion in task.criteria])
        gain_is_a_bound = (linear[task.owners] | (raises_level == 0)).all()
        if gain_is_a_bound and most_gain < reach - _MARGIN:
            return threshold + max(most_gain, 0.0) + SAFETY
        return np.inf

    def _largest_misses(self, excess: Affine, wanted: Array) -> Array | None:
        """Return M where it is wanted and 0 elsewhere, or ``None`` if one is too large."""
        program = self._task.engine.relaxation()
        misses = np.zeros(len(excess))
        for k in np.flatnonzero(wanted).tolist():
            misses[k] = max(SAFETY - proved_minimum(program, -excess[k]), 0.0)
            if misses[k] > _LARGEST_MISS:
                break
        self.work += program.work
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
