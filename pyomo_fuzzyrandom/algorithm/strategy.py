"""Choose, by the problem's shape, how to search and how to prove."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pyomo_fuzzyrandom.algorithm.options import Options
from pyomo_fuzzyrandom.modeling.formulation import has_algebra
from pyomo_fuzzyrandom.proof.bounding import Bounding, Improve
from pyomo_fuzzyrandom.proof.foresight import with_foresight
from pyomo_fuzzyrandom.proof.levels import FixedLevels, suits_levels
from pyomo_fuzzyrandom.proof.parts import Parts
from pyomo_fuzzyrandom.proof.projection import ProjectedProgram
from pyomo_fuzzyrandom.proof.tree import Tree
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.incumbent import Incumbent
from pyomo_fuzzyrandom.search.integer.integers import IntegerSearch
from pyomo_fuzzyrandom.search.lines import opening, restart
from pyomo_fuzzyrandom.search.mixtures import mix
from pyomo_fuzzyrandom.search.task import Candidate, Task


class Strategy:
    """Improves an incumbent until the gap is closed or the effort is spent.

    ``planted`` gets each tree before it grows, and ``tick`` each share of the work done.
    """

    def __init__(
        self,
        options: Options,
        rng: np.random.Generator,
        tick: Callable[[float], object],
    ) -> None:
        self._options, self._rng, self._tick = options, rng, tick
        self._plain_work = 0.0
        self.proved_by_costs = False

    def improve(
        self,
        incumbent: Incumbent,
        starts: list[Candidate],
        planted: Callable[[Tree], object] = lambda tree: None,
    ) -> None:
        """Search and prove."""
        task, self._planted = incumbent.task, planted
        is_integer = task.engine.is_milp
        if _suits_costs(task):
            tree = self._by_costs(incumbent, starts)
            self.proved_by_costs = tree.gap <= self._options.gap
            near = tree.gap <= max(self._options.gap, tuning.PROMISING)
            if near or (is_integer and not task.engine.signs):
                return
        if is_integer:
            self._with_integers(incumbent)
        else:
            self._continuous(incumbent, starts)

    def raise_sum(self, incumbent: Incumbent) -> None:
        """Serve the last passes, where there are integers or scenarios to choose."""
        task = incumbent.task
        integers = IntegerSearch(incumbent, self._options.effort / 2, self._rng)
        if task.staged or (task.entries > tuning.LARGE_LP and not task.crisp):
            if task.engine.is_milp:
                integers.linearize_at(incumbent.best)
            return  # a tree would cost as much as Step 3
        tree = Tree(Bounding(incumbent, tuning.PARETO_GAP, integers.improve))
        # Where tangents are exact, the first MILP settles it.
        tree.grow(
            self.allowance(task) * (1 if task.crisp else tuning.PARETO_PROOF_SHARE)
        )

    def allowance(self, task: Task) -> float:
        """Return the work that a proof may take."""
        effort, factor = self._options.effort, tuning.PROOF_FACTOR
        is_integer = task.engine.region.integer.any()
        if is_integer and task.crisp and len(task.owners) == len(task.criteria):
            return max(effort, 1.0) * tuning.PLAIN_MILP  # it is an ordinary MILP
        if is_integer or task.choosing.any():
            factor = tuning.INTEGER_FACTOR
        return effort * max(
            factor * task.allowance, tuning.PLAIN_SOLVES * self._plain_work
        )

    def _by_costs(self, incumbent: Incumbent, starts: list[Candidate]) -> Tree:
        """Solve the user's own LP or MILP with one cost after another."""
        task, options = incumbent.task, self._options
        program = ProjectedProgram(task.engine, [start.x for start in starts])
        program.gap = options.gap / 10
        program.allowance = max(options.effort, 1.0) * tuning.PLAIN_MILP
        for criterion in task.criteria:
            program.explore(-criterion.expected_center)
        self._plain_work = program.work / len(task.criteria)

        def best_mixture(plan: Candidate) -> float:
            return mix(incumbent, *program.mixtures(), plan)

        improve: Improve = best_mixture
        if task.engine.region.integer.any():
            improve = IntegerSearch(incumbent, options.effort, self._rng).improve
        tree = self._plant(incumbent, improve, program)
        tree.grow_while_it_closes(self.allowance(task), 1, self._tick)
        return tree

    def _with_integers(self, incumbent: Incumbent) -> None:
        integers = IntegerSearch(incumbent, self._options.effort, self._rng)
        self._plain_work = integers.follow_relaxation() / tuning.DENSE_ROWS_FACTOR
        task, effort = incumbent.task, self._options.effort
        if task.staged:
            integers.relinearize(tuning.PLAIN_SOLVES * effort * self._plain_work)
        tree = self._plant(incumbent, integers.improve)
        if task.counting or not task.staged:
            allowance = self._fix_levels(tree, incumbent, integers.improve)
            tree.grow(allowance, self._tick)
            if tree.gap > tuning.PROMISING:  # the tree has not done the search's job
                integers.flip_signs(effort * task.allowance)
                integers.relinearize(
                    max(self.allowance(task) - tree.bounding.work, 0.0)
                )

    def _continuous(self, incumbent: Incumbent, starts: list[Candidate]) -> None:
        task, options = incumbent.task, self._options
        search = opening(incumbent, starts, options.effort)

        def climb(plan: Candidate) -> float:
            before = search.ascent.work
            search.ascent.converge(plan)
            return search.ascent.work - before

        tree = self._plant(incumbent, climb)
        if self._may_close(tree):
            allowance = self._fix_levels(tree, incumbent, climb)
            tree.grow_while_it_closes(allowance, tuning.DOUBLINGS, self._tick)
        if task.engine.runs_on_scip and all(map(has_algebra, task.criteria)):
            return  # SCIP gets the whole block later
        target = tree.bound - options.gap
        restart(search, target, options.effort, options.executor, self._rng, self._tick)

    def _fix_levels(self, tree: Tree, incumbent: Incumbent, improve: Improve) -> float:
        """Bound by fixed levels if they suit, and return the work that the tree gets."""
        task, options = incumbent.task, self._options
        allowance = self.allowance(task)
        if tree.exhausted or not suits_levels(task):
            return allowance
        levels = FixedLevels(incumbent, improve, options.gap)
        generous = max(allowance, options.effort * tuning.LEVEL_MILPS)
        tree.lower_to(levels.bound(generous, self._tick))
        return options.effort * task.allowance if levels.is_too_hard else allowance

    def _may_close(self, tree: Tree) -> bool:
        task = tree.bounding.task
        one_lp_decides = task.counting and not task.choosing.any()
        if one_lp_decides or len(task.owners) <= tuning.MANY_SCENARIOS:
            return True
        if task.staged and not task.counting:
            return False
        glance = tuning.GLANCE_SHARE * self._options.effort * task.allowance
        return tree.glance(glance, self.allowance(task))

    def _plant(
        self,
        incumbent: Incumbent,
        improve: Improve,
        projected: ProjectedProgram | None = None,
    ) -> Tree:
        tree = Tree(Bounding(incumbent, self._options.gap, improve, projected))
        self._planted(tree)
        if incumbent.task.staged:
            guess = incumbent.best.degrees
            tree.narrow(with_foresight(incumbent.task, tree.root.ranges, guess))
        return tree


def _suits_costs(task: Task) -> bool:
    """Return whether dense rows would be slow, and the degrees have few dimensions."""
    if task.engine.nonlinear or len(task.owners) > tuning.FEW_FUNCTIONS:
        return False
    parts = Parts(task)
    if len(parts.cores) + len(parts.spreads) > tuning.FEW_FUNCTIONS:
        return False
    if task.engine.region.integer.any():
        # Between several objectives, mixtures of integer plans beat every real plan.
        return len(task.criteria) == 1 and parts.exact
    return task.entries > tuning.LARGE_LP
