"""Bound one node against the incumbent: by LPs, by tightening, and by a MILP."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.proof.choices import edges, levels_at, open_choices
from pyomo_fuzzyrandom.proof.node import Node
from pyomo_fuzzyrandom.proof.parts import Parts
from pyomo_fuzzyrandom.proof.projection import ProjectedProgram
from pyomo_fuzzyrandom.proof.ranges import SAFETY
from pyomo_fuzzyrandom.proof.relaxation import Relaxation
from pyomo_fuzzyrandom.proof.tightening import Tightening
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.incumbent import Incumbent
from pyomo_fuzzyrandom.search.task import Candidate
from pyomo_fuzzyrandom.solvers import work
from pyomo_fuzzyrandom.solvers.program import Solution
from pyomo_fuzzyrandom.solvers.ranges import minima

Improve = Callable[[Candidate], float]

_TOLERANCE = 1e-5  # between a solver's bound and the checked one, before it is in doubt


class Bounding:
    """The relaxations, the threshold that a better plan must reach, and the work.

    Parameters
    ----------
    incumbent : Incumbent
        Is offered every plan that turns up.
    gap : float
        A node is closed when its bound is within this of the incumbent.
    improve : callable
        Searches from a promising plan, offers what it finds, and returns its work.
    projected : ProjectedProgram, optional
        Takes the place of the LP with dense rows.

    Attributes
    ----------
    limit : float
        The work at which no more solves begin.
    doubted : bool
        Whether a solver's bound has failed its check.
    """

    def __init__(
        self,
        incumbent: Incumbent,
        gap: float,
        improve: Improve,
        projected: ProjectedProgram | None = None,
    ) -> None:
        self.task = task = incumbent.task
        self.gap, self.parts = gap, Parts(task)
        self.limit, self.threshold, self.doubted = 0.0, 0.0, False
        self._incumbent, self._improve, self._projected = incumbent, improve, projected
        program = projected or task.observed_by(None).engine.relaxation()
        # The prices of a projection become costs, which must never favour a worse outcome.
        without = ["no higher"] if projected else []
        self._lp = Relaxation(task, self.parts, program, without)
        self._milp = None
        if task.engine.region.integer.any() or (task.choosing.any() and not projected):
            self._milp = Relaxation(task, self.parts, task.engine.integer_program())
        # A small margin gives a tight bound, and finds plans that are barely better.
        self._margin = min(gap / 2, 1e-6 if self._milp else 1e-7)
        if self._milp and projected:
            self._margin = gap / 2  # each digit of it costs plain solves
        self._other_work, self._searched_from = 0.0, incumbent.best

    @property
    def work(self) -> float:
        """The work so far."""
        milp = self._milp.program.work if self._milp else 0.0
        return self._lp.program.work + milp + self._other_work

    @property
    def value(self) -> float:
        """The incumbent's value; just below 0 while it misses a floor."""
        best = self._incumbent.best
        return self.task.value(best.scores) if best.meets_floors else -self._margin

    def is_closed(self, node: Node) -> bool:
        """Return whether the node holds no plan that is better by the gap."""
        return node.bound <= max(self.value + 0.99 * self.gap, self.threshold)

    def widen_margin(self) -> bool:
        """Ask more of a better plan, where tolerances keep a node open; False if done."""
        widened, self._margin = self._margin < 0.9 * self.gap, 0.9 * self.gap
        return widened

    def glance(self, node: Node) -> float:
        """Bound a node by one LP, after finding lowest numerators until the limit.

        Those are taken over the user's rows alone, which is several times cheaper and
        nearly as tight. Return the work of the one LP.
        """
        task, allowance = self.task.observed_by(None), self.limit - self.work
        if work.fresh_lp(task.entries) > 2 * allowance:
            return self._solve_roughly(node)
        plain, zeros = task.engine.relaxation(), np.zeros(len(task.owners))
        lowest = minima(plain, -task.excess(zeros), allowance)
        node.ranges = node.ranges.above(zeros, lowest)
        self._other_work += plain.work
        before = self._lp.program.work
        self._solve_lp(node)
        return self._lp.program.work - before

    def bound(self, node: Node) -> None:
        """Bound a node as well as is worth it before it is split."""
        before = self.value
        self._solve_lp(node)
        # With few scenarios and an exact relaxation, splitting is cheaper than ranges.
        # A MILP splits by itself, but needs ranges for that.
        few = self.parts.exact and len(self.task.owners) <= tuning.FEW_SCENARIOS
        splits_itself = few and (self._projected or not self._milp)
        if not splits_itself:
            self._tighten_while_it_pays(node)
        waits = node.plan and (
            node.ranges.undecided.any() if splits_itself else self._postpones_milp(node)
        )
        improved = self.value > before + self.gap
        if self._milp and not (self.is_closed(node) or waits or improved):
            self._solve_milp(node, self._milp)

    def _tighten_while_it_pays(self, node: Node) -> None:
        thorough = bool(self._milp) or not node.depth  # else a split is about as cheap
        while node.plan and not self.is_closed(node) and self.work < self.limit:
            gap, widths = node.bound - self.value, node.ranges.widths
            harmless = node.least_flattering(
                self.task, tuning.HARMLESS * self.gap / gap
            )
            chosen = (widths > tuning.SAME) & ~harmless
            if not thorough:
                errors = node.errors(self.task)
                chosen &= errors >= np.sort(errors)[-tuning.TIGHTENED :][0]
            self._tighten(node, chosen)
            self._solve_lp(node)
            narrower = node.ranges.widths.sum() < tuning.NARROWER * widths.sum()
            if node.bound - self.value > tuning.PAYS * gap and not (
                narrower and thorough
            ):
                return

    def _tighten(self, node: Node, chosen: Array) -> None:
        limit = self._lp.program.work + self.limit - self.work
        guess = (node.plan or self._incumbent.best).degrees
        lps = Tightening(self._lp, self._judged, limit)
        was_undecided = node.ranges.undecided
        if self.task.choosing.any():  # for those scenarios, only one level matters
            edge = edges(self.task, self.threshold)
            unsettled = chosen & open_choices(node.ranges, edge)
            unbounded = np.isinf(node.ranges.most_spread[self.parts.places]).any(axis=0)
            node.ranges = lps.misses(node.ranges, levels_at(edge), unsettled)
            node.ranges = lps.spreads(node.ranges, unsettled & unbounded)
            chosen = chosen & ~self.task.choosing
        node.ranges = lps.from_below(node.ranges, guess, chosen)
        # The lowest numerators are what makes the rows of undecided scenarios bite.
        if was_undecided.any():
            if self._postpones_milp(node) or not self._confine(node):
                return
            lps = Tightening(self._lp, self._judged, limit)
        node.ranges = lps.from_above(node.ranges, guess, chosen)
        node.ranges = lps.spreads(node.ranges, chosen)

    def _postpones_milp(self, node: Node) -> bool:
        """Return whether to split first, because a MILP would be weak with these ranges.

        Scenarios are correlated, so deciding one mostly lifts the others' lowest N too.
        """
        undecided = node.ranges.undecided & ~self.task.choosing
        deep = (node.ranges.depths[undecided] > tuning.SHALLOW).any()
        few = undecided.sum() <= tuning.MANY_SCENARIOS
        return bool(self._milp and deep and few and self.work < self.limit / 2)

    def _confine(self, node: Node, relaxation: Relaxation | None = None) -> bool:
        """Fit a relaxation to a node and to the incumbent; return whether it is open."""
        task, relaxation = self.task, relaxation or self._lp
        self.threshold = max(self.threshold, self.value + self._margin)
        ranges = node.ranges.reaching(task, task.needs(self.threshold))
        if ranges is None:
            node.bound = -np.inf
            return False
        node.ranges = ranges
        node.bound = min(node.bound, task.value(task.scores(ranges.highest)))
        if self.is_closed(node):
            return False
        relaxation.confine(ranges, self.threshold)
        relaxation.scores.touch(self._incumbent.best.degrees, lasting=True)
        relaxation.program.allowance = max(self.limit - self.work, 0.0)
        if relaxation is not self._milp and not self._projected:
            relaxation.start = self._incumbent.best.x  # it seeds the working set
        return True

    def _solve_lp(self, node: Node) -> None:
        node.plan = node.relaxed = None
        if not self._confine(node):
            return
        # A plain solve is dear for a MILP, but near the optimum it is a few pivots for an LP.
        enough = self.value + self.gap * (0.9 if self._milp else 0.01)
        for _ in range(tuning.PLANE_ROUNDS):
            solution, bound = self._lp.maximize(
                self._lp.value, enough if self._projected else -np.inf
            )
            if bound <= enough or not self._improve_planes(self._lp, solution):
                break
        if solution.status == "infeasible" and bound > -np.inf and self._lp.is_empty():
            bound = -np.inf
        self._take(node, self._lp, solution, bound)
        for x in self._projected.new_plans() if self._projected else []:
            self._judged(x)
        if self._incumbent.best.beats(self._searched_from, self._margin / 2):
            self._search_from(self._incumbent.best)

    def _solve_roughly(self, node: Node) -> float:
        """Bound a large problem in a third of the time, keep no LP, and return the work."""
        program = self.task.observed_by(None).engine.relaxation()
        rough = Relaxation(self.task, self.parts, program, ["at highest", "no higher"])
        if self._confine(node, rough):
            self._take(node, rough, *rough.maximize(rough.value))
        self._other_work += program.work
        return program.work

    def _solve_milp(self, node: Node, milp: Relaxation) -> None:
        if self._confine(node, milp):
            milp.program.gap = min(self.gap / 10, 1e-8 if self.task.crisp else 1.0)
            solution, bound = milp.maximize(milp.value)
            self._take(node, milp, solution, bound)
            self._improve_planes(milp, solution)
            if solution.x is not None and node.plan:
                self._search_from(node.plan)
            self.task.engine.clock.remaining()  # a MILP that ran out of time has not raised

    def _improve_planes(self, relaxation: Relaxation, solution: Solution) -> bool:
        """Cut off a solution whose curved scores are too high, and say whether it was."""
        if solution.x is None or not len(solution.own):
            return False
        degrees = solution.of(relaxation.degree)
        if flatters := relaxation.scores.flattery(solution, degrees) > self.gap / 10:
            for each in filter(None, (self._lp, self._milp)):
                each.scores.touch(degrees)
        return flatters

    def _take(
        self, node: Node, relaxation: Relaxation, solution: Solution, bound: float
    ) -> None:
        claimed = -np.inf if solution.status == "infeasible" else solution.bound
        self.doubted |= bound > claimed + _TOLERANCE or solution.status == "failed"
        node.bound = min(node.bound, bound + SAFETY)
        if solution.x is not None and solution.status != "failed":
            node.plan = self._judged(solution.x)
            node.relaxed = solution.of(relaxation.degree)
            node.chosen = solution.of(relaxation.choices.chosen)

    def _search_from(self, plan: Candidate) -> None:
        self._other_work += self._improve(plan)
        self._searched_from = self._incumbent.best

    def _judged(self, x: Array) -> Candidate:
        plan = self._incumbent.task.judge(x)
        self._incumbent.offer(plan)
        if self.task.observer:
            self.task.observer(x, plan)
        return plan
