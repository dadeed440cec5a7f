"""Bound a node of the tree by LP relaxations, bound tightening and a MILP."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from pyomo_fuzzyrandom.affine import Affine, Array
from pyomo_fuzzyrandom.proof.choices import edges, levels_at, open_choices
from pyomo_fuzzyrandom.proof.node import Node
from pyomo_fuzzyrandom.proof.parts import Parts
from pyomo_fuzzyrandom.proof.projection import OutcomeProgram, ProjectedProgram
from pyomo_fuzzyrandom.proof.ranges import SAFETY
from pyomo_fuzzyrandom.proof.relaxation import Relaxation
from pyomo_fuzzyrandom.proof.remote import RemotePricing
from pyomo_fuzzyrandom.proof.tightening import Tightening
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.pool import Pool
from pyomo_fuzzyrandom.search.routes import Route
from pyomo_fuzzyrandom.search.task import Candidate, Task
from pyomo_fuzzyrandom.solvers.pricing import Maximum, PricingProblem
from pyomo_fuzzyrandom.solvers.programs import work
from pyomo_fuzzyrandom.solvers.programs.program import Solution
from pyomo_fuzzyrandom.solvers.programs.ranges import minima

Improve = Callable[[Candidate], float]

_TOLERANCE = 1e-5  # a solver's bound that differs more from the verified one is doubted


class Bounding:
    """Solves the relaxations of nodes, and keeps the threshold and the work count.

    Parameters
    ----------
    task : Task
    pool : Pool
        The task's solvers report to it.
    gap : float
        A node is closed when its bound is within this of the best plan.
    improve : callable
        Searches from a promising plan, and returns its work.

    Attributes
    ----------
    limit : float
        The work at which no more solves begin.
    is_projected : bool
        Whether a `ProjectedProgram` takes the place of the LP with a row for each scenario.
    doubted : bool
        Whether a solver's bound has failed its check.
    """

    def __init__(self, task: Task, pool: Pool, gap: float, improve: Improve) -> None:
        self.task, self.gap, self.parts = task, gap, Parts(task)
        self.limit, self.threshold, self.doubted = 0.0, 0.0, False
        self._pool, self._improve = pool, improve
        self.is_projected = _suits_projection(task, self.parts)
        if self.is_projected:
            projected = ProjectedProgram(task.engine, self.best.x)
            projected.gap = gap / 10
            # Its duals become pricing objectives, which must never reward a worse
            # outcome.
            self._lp = Relaxation(task, self.parts, projected, without=["no higher"])
        else:
            self._lp = Relaxation(task, self.parts, task.engine.relaxation())
        self._milp = None
        if task.engine.region.integer.any() or task.choosing.any():
            self._milp = Relaxation(task, self.parts, task.engine.integer_program())
        # A small margin gives a tight bound, and finds plans that are barely better.
        self._margin = min(gap / 2, 1e-6 if self._milp else 1e-7)
        if self._milp and self.is_projected:
            self._margin = gap / 2  # a smaller margin would cost more MILP solves
        self._other_work, self._searched_from = 0.0, self.best

    @property
    def relaxations(self) -> list[Relaxation]:
        """The LP, and the MILP if there is one."""
        return [self._lp, self._milp] if self._milp else [self._lp]

    @property
    def work(self) -> float:
        """The work so far."""
        return sum(each.program.work for each in self.relaxations) + self._other_work

    @property
    def best(self) -> Candidate:
        """The incumbent."""
        return self._pool.best(self.task)

    @property
    def value(self) -> float:
        """The incumbent's value, or slightly below 0 while it misses a floor."""
        best = self.best
        return self.task.value(best.scores) if best.meets_floors else -self._margin

    def raise_threshold(self) -> float:
        """Raise the threshold to just above the incumbent's value, and return it."""
        self.threshold = max(self.threshold, self.value + self._margin)
        return self.threshold

    def count(self, work: float) -> None:
        """Count work that was done elsewhere."""
        self._other_work += work

    def maximum(
        self, pricing: PricingProblem, function: Affine, gap: float = 0.0
    ) -> Maximum:
        """Maximise a function over the user's own problem, and count the work."""
        before, found = pricing.work, pricing.maximize(function, gap)
        self.count(pricing.work - before)
        self.doubted |= found.doubted
        return found

    def maxima(
        self, functions: Iterable[Affine], remote: RemotePricing | None
    ) -> Iterator[Maximum]:
        """Yield the maximum of each function over the user's LP.

        Without ``remote``, the LPs are solved in turn until the work limit. With it,
        all of them are sent to the executor at once.
        """
        if remote is None:
            pricing = self.task.continuous().engine.pricing
            for function in itertools.takewhile(
                lambda _: self.work < self.limit, functions
            ):
                yield self.maximum(pricing, function)
            return
        before, maxima = remote.work, remote.maxima(list(functions))
        self.count(remote.work - before)
        for found in maxima:
            self.doubted |= found.doubted
            if found.x is not None:
                self._pool.add(found.x)
            yield found

    def lower_degrees(self, node: Node, levels: Array, most: Array) -> None:
        """Narrow a node, given that no margin -F(x, ``levels``) is above ``most``."""
        node.ranges, task = node.ranges.below(levels, most), self.task
        node.bound = min(node.bound, task.value(task.scores(node.ranges.highest)))

    def solve_relaxation(self, node: Node, relaxation: Relaxation) -> bool:
        """Bound a node by a relaxation in outcome space; return whether it stays open."""
        if self._confine(node, relaxation):
            node.bound = min(node.bound, self._maximize(relaxation)[1] + SAFETY)
        return not self.is_closed(node)

    def is_closed(self, node: Node) -> bool:
        """Return whether the node cannot improve on the incumbent by more than the gap."""
        return node.bound <= max(self.value + 0.99 * self.gap, self.threshold)

    def widen_margin(self) -> bool:
        """Move the threshold to almost a full gap above the incumbent's value.

        This closes nodes that only solver tolerances keep open. Return False if it was
        done before.
        """
        widened, self._margin = self._margin < 0.9 * self.gap, 0.9 * self.gap
        return widened

    def bound_cheaply(self, node: Node) -> float:
        """Bound a node by a single LP relaxation, and return the work of that LP.

        If the work limit allows, the numerators are first minimised over the user's
        constraints alone. That is several times cheaper than minimising them over the
        relaxation, and nearly as tight.
        """
        task, allowance = self.task, self.limit - self.work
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
        """Bound a node by its LP, then by tightening and a MILP where those are useful."""
        before = self.value
        self._solve_lp(node)
        # With few scenarios and an exact relaxation, branching is cheaper than bound
        # tightening. A MILP branches by itself, but needs tight ranges for its big-M
        # rows.
        few = self.parts.exact and len(self.task.owners) <= tuning.FEW_FUNCTIONS / 2
        splits_itself = few and (self.is_projected or not self._milp)
        if not splits_itself:
            self._tighten_while_it_pays(node)
        waits = node.plan and (
            node.ranges.undecided.any() if splits_itself else self._postpones_milp(node)
        )
        improved = self.value > before + self.gap
        if self._milp and not (self.is_closed(node) or waits or improved):
            self._solve_milp(node, self._milp)

    def _tighten_while_it_pays(self, node: Node) -> None:
        # Below the root and without a MILP, branching is about as cheap as tightening.
        thorough = bool(self._milp) or not node.depth
        while node.plan and not self.is_closed(node) and self.work < self.limit:
            gap, widths = node.bound - self.value, node.ranges.widths
            harmless = node.least_overestimated(self.task, self.gap / 2 / gap)
            chosen = (widths > tuning.SAME) & ~harmless
            if not thorough:
                errors = node.errors(self.task)
                chosen &= errors >= np.sort(errors)[-3:][0]
            self._tighten(node, chosen)
            self._solve_lp(node)
            narrower = node.ranges.widths.sum() < 0.9 * widths.sum()
            if node.bound - self.value > tuning.PAYS * gap and not (
                narrower and thorough
            ):
                return

    def _tighten(self, node: Node, chosen: Array) -> None:
        limit = self._lp.program.work + self.limit - self.work
        guess = (node.plan or self.best).degrees
        lps = Tightening(self._lp, self.task.unclipped, limit)
        was_undecided = node.ranges.undecided
        if self.task.choosing.any():  # for those scenarios, only one level matters
            edge = edges(self.task, self.threshold)
            unsettled = chosen & open_choices(node.ranges, edge)
            unbounded = np.isinf(node.ranges.most_spread[self.parts.places]).any(axis=0)
            node.ranges = lps.misses(node.ranges, levels_at(edge), unsettled)
            node.ranges = lps.spreads(node.ranges, unsettled & unbounded)
            chosen = chosen & ~self.task.at_one_level
        node.ranges = lps.from_below(node.ranges, guess, chosen)
        # The lowest numerators are the big-M values of the undecided scenarios, so
        # rebuild the rows with them before tightening further.
        if was_undecided.any():
            if self._postpones_milp(node) or not self._confine(node):
                return
            lps = Tightening(self._lp, self.task.unclipped, limit)
        node.ranges = lps.from_above(node.ranges, guess, chosen)
        node.ranges = lps.spreads(node.ranges, chosen)

    def _postpones_milp(self, node: Node) -> bool:
        """Return whether to branch first, because the MILP's big-M rows would be weak.

        Scenarios are correlated, so deciding one usually raises the lowest numerators
        of the others too.
        """
        undecided = node.ranges.undecided & ~self.task.choosing
        deep = (node.ranges.depths[undecided] > tuning.SHALLOW).any()
        few = undecided.sum() <= tuning.MANY_SCENARIOS
        return bool(self._milp and deep and few and self.work < self.limit / 2)

    def _confine(self, node: Node, relaxation: Relaxation | None = None) -> bool:
        """Set a relaxation to a node's ranges and the threshold.

        Return whether the node is still open.
        """
        task, relaxation = self.task, relaxation or self._lp
        most = task.scores(node.ranges.highest) if task.preference.compensates else None
        needs = task.preference.needs(self.raise_threshold(), most)
        ranges = node.ranges.reaching(task, needs)
        if ranges is None:
            node.bound = -np.inf
            return False
        node.ranges = ranges
        node.bound = min(node.bound, task.value(task.scores(ranges.highest)))
        if self.is_closed(node):
            return False
        relaxation.confine(ranges, self.threshold)
        relaxation.scores.touch(self.best.degrees, lasting=True)
        relaxation.program.allowance = max(self.limit - self.work, 0.0)
        if relaxation is not self._milp and not isinstance(
            relaxation.program, OutcomeProgram
        ):
            relaxation.start = self.best.x  # it seeds the working set
        return True

    def _solve_lp(self, node: Node) -> None:
        node.plan = node.relaxed = None
        if not self._confine(node):
            return
        self._take(node, self._lp, *self._maximize(self._lp))
        if self.best.beats(self._searched_from, self._margin / 2):
            self._search_from(self.best)

    def _maximize(self, relaxation: Relaxation) -> tuple[Solution, float]:
        """Maximise the LP's value, adding cutting planes for nonlinear scores.

        Return the solution and a proved bound.
        """
        # Pricing is expensive for a MILP, so stop at a looser bound. For an LP near the
        # optimum it takes only a few pivots.
        enough = self.value + self.gap * (0.9 if self._milp else 0.01)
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

    def _solve_roughly(self, node: Node) -> float:
        """Bound a node by a temporary LP with fewer rows, and return the work.

        On a large problem this takes about a third of the time of the full relaxation.
        """
        program = self.task.engine.relaxation()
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
            self.task.engine.clock.remaining()  # raise if the MILP used up the time

    def _improve_planes(self, relaxation: Relaxation, solution: Solution) -> bool:
        """Cut off a solution that overestimates a nonlinear score; return whether so."""
        if solution.x is None or not len(solution.own):
            return False
        degrees = solution.of(relaxation.degree)
        is_too_high = relaxation.scores.overestimate(solution, degrees) > self.gap / 10
        for each in {relaxation, *self.relaxations} if is_too_high else ():
            each.scores.touch(degrees)
        return is_too_high

    def _take(
        self, node: Node, relaxation: Relaxation, solution: Solution, bound: float
    ) -> None:
        claimed = -np.inf if solution.status == "infeasible" else solution.bound
        self.doubted |= bound > claimed + _TOLERANCE or solution.status == "failed"
        self.doubted |= bound == np.inf and solution.status == "optimal"
        node.bound = min(node.bound, bound + SAFETY)
        if solution.x is not None and solution.status != "failed":
            self._pool.add(solution.x)  # no solver has reported a convex combination
            node.plan = self.task.judge(solution.x)
            node.relaxed = solution.of(relaxation.degree)
            node.chosen = solution.of(relaxation.choices.chosen)

    def _search_from(self, plan: Candidate) -> None:
        self._other_work += self._improve(plan)
        self._searched_from = self.best


def _suits_projection(task: Task, parts: Parts) -> bool:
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
    return task.route is Route.COLUMN_GENERATION
