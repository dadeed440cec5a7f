"""Bound a node of the tree by LP relaxations, bound tightening and a MILP."""

from __future__ import annotations

from collections.abc import Generator
from functools import cached_property

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.proof.bound import Bound
from pyomo_fuzzyrandom.proof.method import Steps
from pyomo_fuzzyrandom.proof.relaxations.choices import edges, levels_at, open_choices
from pyomo_fuzzyrandom.proof.relaxations.node import Node
from pyomo_fuzzyrandom.proof.relaxations.parts import Parts
from pyomo_fuzzyrandom.proof.relaxations.projection import (
    OutcomeProgram,
    ProjectedProgram,
)
from pyomo_fuzzyrandom.proof.relaxations.ranges import SAFETY
from pyomo_fuzzyrandom.proof.relaxations.relaxation import Relaxation
from pyomo_fuzzyrandom.proof.relaxations.tightening import Tightening
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.task import Candidate, Task
from pyomo_fuzzyrandom.solvers.highs.lp import LinearProgram
from pyomo_fuzzyrandom.solvers.programs import work
from pyomo_fuzzyrandom.solvers.programs.program import Program, Solution
from pyomo_fuzzyrandom.solvers.programs.ranges import minima

_TOLERANCE = 1e-5  # a solver's bound that differs more from the verified one is doubted


class NodeSolver:
    """Solves the relaxations of nodes. Its generators yield the plans worth improving."""

    def __init__(self, bound: Bound) -> None:
        self._bound, self._task, self._budget = bound, bound.task, bound.budget
        self._parts = bound.root.ranges.parts
        self._is_projected = suits_projection(bound.task, self._parts)
        self._searched_from, self._relaxations = bound.best, list[Relaxation]()

    def relaxation(self, program: Program, *without: str) -> Relaxation:
        """Return a relaxation on a program, with what is known about the least loss."""
        relaxation = Relaxation(self._task, self._parts, program, without)
        if self._bound.least_loss:
            weights, degrees, least = self._bound.least_loss
            program.set_rows(
                "least loss", weights @ relaxation.excess(degrees) >= least
            )
        self._relaxations.append(relaxation)
        return relaxation

    @cached_property
    def _lp(self) -> Relaxation:
        task, bound = self._task, self._bound
        if not self._is_projected:
            return self.relaxation(task.engine.relaxation())
        if task.has_binaries:
            # A smaller margin would cost more MILP solves.
            bound.margin = max(bound.margin, bound.tolerance / 2)
        projected = ProjectedProgram(task.pricing, bound.best.x)
        projected.gap = bound.tolerance / 10
        # Its duals become pricing objectives, which must never reward a worse outcome.
        return self.relaxation(projected, "no higher")

    @cached_property
    def _milp(self) -> Relaxation:
        return self.relaxation(self._task.engine.integer_program())

    def solve_relaxation(self, node: Node, relaxation: Relaxation) -> bool:
        """Bound a node by a relaxation in outcome space; return whether it stays open."""
        if self._confine(node, relaxation):
            node.bound = min(node.bound, self._maximize(relaxation)[1] + SAFETY)
        return not self._bound.closes(node.bound)

    def bound_cheaply(
        self, node: Node, allowance: float
    ) -> Generator[Candidate | None, None, float]:
        """Bound a node by a single LP relaxation, and return the work of that LP.

        If the allowance permits, the numerators are first minimised over the user's
        constraints alone. That is several times cheaper than minimising them over the
        relaxation, and nearly as tight.
        """
        task = self._task
        if work.fresh_lp(task.entries) > 2 * allowance:
            # Without these rows, a large LP takes about a third of the time.
            rough = self.relaxation(task.engine.relaxation(), "at highest", "no higher")
            if self._confine(node, rough):
                self._take(node, rough, *rough.maximize(rough.value))
            return rough.program.work
        zeros = np.zeros(len(task.owners))
        lowest = minima(task.engine.relaxation(), -task.excess(zeros), allowance)
        node.ranges = node.ranges.above(zeros, lowest)
        yield from self._solve_lp(node)
        return self._lp.program.work

    def bound(self, node: Node) -> Steps:
        """Bound a node by its LP, then by tightening and a MILP where those are useful."""
        task, bound, before = self._task, self._bound, self._bound.attained
        yield from self._solve_lp(node)
        # With few scenarios and an exact relaxation, branching is cheaper than bound
        # tightening. A MILP branches by itself, but needs tight ranges for its big-M
        # rows.
        few = self._parts.exact and len(task.owners) <= tuning.FEW_FUNCTIONS / 2
        splits_itself = few and (self._is_projected or not task.has_binaries)
        if not splits_itself:
            yield from self._tighten_while_it_pays(node)
        waits = node.plan and (
            node.ranges.undecided.any() if splits_itself else self._postpones_milp(node)
        )
        improved = bound.attained > before + bound.tolerance
        if task.has_binaries and not (bound.closes(node.bound) or waits or improved):
            yield from self._solve_milp(node)

    def _tighten_while_it_pays(self, node: Node) -> Steps:
        # Below the root and without a MILP, branching is about as cheap as tightening.
        thorough = self._task.has_binaries or not node.depth
        while node.plan and not self._bound.closes(node.bound) and self._budget.left:
            gap, widths = node.bound - self._bound.attained, node.ranges.widths
            harmless = node.least_overestimated(
                self._task, self._bound.tolerance / 2 / gap
            )
            chosen = (widths > tuning.SAME) & ~harmless
            if not thorough:
                errors = node.errors(self._task)
                chosen &= errors >= np.sort(errors)[-3:][0]
            self._tighten(node, chosen)
            yield from self._solve_lp(node)
            narrower = node.ranges.widths.sum() < 0.9 * widths.sum()
            if node.bound - self._bound.attained > tuning.PAYS * gap and not (
                narrower and thorough
            ):
                return

    def _tighten(self, node: Node, chosen: Array) -> None:
        limit = self._lp.program.work + self._budget.left
        guess = (node.plan or self._bound.best).degrees
        lps = Tightening(self._lp, self._task.unclipped, limit)
        was_undecided = node.ranges.undecided
        if self._task.choosing.any():  # for those scenarios, only one level matters
            edge = edges(self._task, self._bound.threshold)
            unsettled = chosen & open_choices(node.ranges, edge)
            unbounded = np.isinf(node.ranges.most_spread[self._parts.places]).any(
                axis=0
            )
            node.ranges = lps.misses(node.ranges, levels_at(edge), unsettled)
            node.ranges = lps.spreads(node.ranges, unsettled & unbounded)
            chosen = chosen & ~self._task.at_one_level
        node.ranges = lps.from_below(node.ranges, guess, chosen)
        # The lowest numerators are the big-M values of the undecided scenarios, so
        # rebuild the rows with them before tightening further.
        if was_undecided.any():
            if self._postpones_milp(node) or not self._confine(node):
                return
            lps = Tightening(self._lp, self._task.unclipped, limit)
        node.ranges = lps.from_above(node.ranges, guess, chosen)
        node.ranges = lps.spreads(node.ranges, chosen)

    def _postpones_milp(self, node: Node) -> bool:
        """Return whether to branch first, because the MILP's big-M rows would be weak.

        Scenarios are correlated, so deciding one usually raises the lowest numerators
        of the others too.
        """
        undecided = node.ranges.undecided & ~self._task.choosing
        deep = (node.ranges.depths[undecided] > tuning.SHALLOW).any()
        few = undecided.sum() <= tuning.MANY_SCENARIOS
        is_early = self._budget.left > self._budget.granted / 2
        return bool(self._task.has_binaries and deep and few and is_early)

    def _confine(self, node: Node, relaxation: Relaxation | None = None) -> bool:
        """Set a relaxation to a node's ranges and the threshold.

        Return whether the node is still open.
        """
        task, relaxation = self._task, relaxation or self._lp
        most = task.scores(node.ranges.highest) if task.preference.compensates else None
        needs = task.preference.needs(self._bound.raise_threshold(), most)
        ranges = node.ranges.reaching(task, needs)
        if ranges is None:
            node.bound = -np.inf
            return False
        node.ranges = ranges
        node.bound = min(node.bound, task.value(task.scores(ranges.highest)))
        if self._bound.closes(node.bound):
            return False
        relaxation.confine(ranges, self._bound.threshold)
        relaxation.scores.touch(self._bound.best.degrees, lasting=True)
        program = relaxation.program
        program.allowance = self._budget.left
        if isinstance(program, LinearProgram) and not isinstance(
            program, OutcomeProgram
        ):
            relaxation.start = self._bound.best.x  # it seeds the working set
        return True

    def _solve_lp(self, node: Node) -> Steps:
        node.plan = node.relaxed = None
        if not self._confine(node):
            return
        self._take(node, self._lp, *self._maximize(self._lp))
        if self._bound.best.beats(self._searched_from, self._bound.margin / 2):
            yield self._bound.best
            self._searched_from = self._bound.best

    def _maximize(self, relaxation: Relaxation) -> tuple[Solution, float]:
        """Maximise the LP's value, adding cutting planes for nonlinear scores.

        Return the solution and a proved bound.
        """
        # Pricing is expensive for a MILP, so stop at a looser bound. For an LP near the
        # optimum it takes only a few pivots.
        enough = self._bound.attained + self._bound.tolerance * (
            0.9 if self._task.has_binaries else 0.01
        )
        cutoff = enough if isinstance(relaxation.program, ProjectedProgram) else -np.inf
        for _ in range(tuning.ROUGH_STEPS):
            solution, bound = relaxation.maximize(relaxation.value, cutoff)
            if bound <= enough or not self._improve_planes(relaxation, solution):
                break
        if (
            solution.status == "infeasible"
            and bound > -np.inf
            and relaxation.is_empty()
        ):
            bound = -np.inf
        return solution, bound

    def _solve_milp(self, node: Node) -> Steps:
        if self._confine(node, milp := self._milp):
            exact = 1e-8 if self._task.crisp else 1.0
            milp.program.gap = min(self._bound.tolerance / 10, exact)
            solution, bound = milp.maximize(milp.value)
            self._take(node, milp, solution, bound)
            self._improve_planes(milp, solution)
            if solution.x is not None and node.plan:
                yield node.plan
                self._searched_from = self._bound.best
            self._task.engine.clock.remaining()  # raise if the MILP used up the time

    def _improve_planes(self, relaxation: Relaxation, solution: Solution) -> bool:
        """Cut off a solution that overestimates a nonlinear score; return whether so."""
        if solution.x is None or not len(solution.own):
            return False
        degrees = solution.of(relaxation.degree)
        is_too_high = (
            relaxation.scores.overestimate(solution, degrees)
            > self._bound.tolerance / 10
        )
        for each in self._relaxations if is_too_high else ():
            each.scores.touch(degrees)
        return is_too_high

    def _take(
        self, node: Node, relaxation: Relaxation, solution: Solution, bound: float
    ) -> None:
        claimed = -np.inf if solution.status == "infeasible" else solution.bound
        self._bound.doubted |= (
            bound > claimed + _TOLERANCE or solution.status == "failed"
        )
        self._bound.doubted |= bound == np.inf and solution.status == "optimal"
        node.bound = min(node.bound, bound + SAFETY)
        if solution.x is not None and solution.status != "failed":
            # No solver has reported a convex combination.
            self._bound.pool.add(solution.x)
            node.plan = self._task.judge(solution.x)
            node.relaxed = solution.of(relaxation.degree)
            node.chosen = solution.of(relaxation.choices.chosen)


def suits_projection(task: Task, parts: Parts) -> bool:
    """Return whether to bound in outcome space with a `ProjectedProgram`.

    That suits a model that added rows would slow down, if its degrees depend on few
    functions.
    """
    functions = len(parts.cores) + len(parts.spreads)
    if task.choosing.any() or task.engine.nonlinear or functions > tuning.FEW_FUNCTIONS:
        return False
    if task.engine.region.integer.any():
        # With several objectives, convex combinations of integer plans can beat every
        # integer plan, so the bound would not close.
        return len(task.criteria) == 1 and parts.exact
    return task.route.by_columns
