"""Spatial branch and bound on the scenarios' degrees.

A node is closed when its relaxation cannot beat the incumbent by more than the tolerance.
Otherwise it branches, either on whether a scenario is kept or on the range of a degree.
Branching on the user's integer variables is left to the MILP solver.
"""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Generator

import numpy as np

from pyomo_fuzzyrandom.proof.bound import Bound
from pyomo_fuzzyrandom.proof.method import Method, Steps
from pyomo_fuzzyrandom.proof.node_solver import NodeSolver, suits_projection
from pyomo_fuzzyrandom.proof.relaxations.node import Node
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.task import Candidate


class BranchAndBound(Method):
    """Bounds any task by its relaxation, and finds better plans on the way."""

    name = "branch and bound"

    def __init__(self, bound: Bound) -> None:
        super().__init__(bound)
        self._order = itertools.count()
        self._open: list[tuple[float, int, Node]] = []
        self._settled = -np.inf  # the highest bound among the nodes that were removed
        self._planted_at = -np.inf  # the incumbent's value when the tree was begun

    def applies(self) -> bool:
        """Return whether the relaxation's rows are affordable in the user's model."""
        task = self.task
        if self.budget.certifies or (task.counting and not task.choosing.any()):
            return True  # in the second case, one LP decides
        if self.bound.is_hopeless:
            return False
        if self._is_projected and not self.bound.root.ranges.parts.exact:
            return self.bound.gap <= tuning.WIDE_GAP  # each node takes many solves
        if task.route.by_columns and not (self._is_projected or task.has_recourse):
            # The scenarios' rows make each solve more expensive, and bound tightening
            # takes many solves.
            density = task.entries / task.engine.region.matrix.nnz
            solves = 2 if task.engine.is_milp else len(task.owners) / 2
            is_affordable = solves * density * self.budget.plain_work < self.allowance()
            return is_affordable or (
                task.engine.is_milp and self.bound.gap > tuning.WIDE_GAP
            )
        if task.has_recourse and task.engine.is_milp and self.bound.is_loose:
            # Each node costs more than the whole solve that such a gap asks for.
            return (
                not task.batches_recourse
                and self.budget.plain_work < self.budget.allowance(1 / 8)
            )
        return task.counting or not task.batches_recourse

    def allowance(self) -> float:
        """Return more work where the relaxation is a MILP, unless its rows are dense."""
        task, budget, units = self.task, self.budget, float(tuning.PROOF_UNITS)
        is_integer = task.engine.region.integer.any()
        if is_integer and task.crisp and len(task.owners) == len(task.criteria):
            return max(budget.effort, 1.0) * tuning.PLAIN_MILP  # it is an ordinary MILP
        if self.bound.milp_is_hard:
            return budget.allowance()
        if self._has_dense_milp:
            units = 1 / 2
        elif task.choosing.any() or (is_integer and self._is_projected):
            units = tuning.INTEGER_UNITS
        is_finite = self._is_projected and self.bound.root.ranges.parts.exact
        # A finite tree is worth finishing, but its bound falls only late.
        return budget.allowance(units, tuning.PLAIN_SOLVES) * (3 if is_finite else 1)

    def tighten(self) -> Steps:
        """Process nodes, best bound first, until all are closed or the work is spent."""
        bound, budget = self.bound, self.budget
        first_end = budget.spent + budget.left
        # A small gap is not worth a second allowance of a costly MILP with dense rows.
        is_costly = budget.allowance(0, tuning.PLAIN_SOLVES) > budget.allowance(1 / 2)
        is_slow = is_costly and self._has_dense_milp and not budget.certifies
        if bound.attained > self._planted_at + tuning.ROUGH or not self._open:
            # A better incumbent tightens the root more than the old tree is worth.
            self._solver, self._planted_at = NodeSolver(bound), bound.attained
            self._open, self._settled = [], -np.inf
            self._push(bound.root)
        while self._open and not bound.closes(self._open[0][2].bound):
            if not budget.left:
                return
            successors = yield from self._process(self._open[0][2])
            heapq.heappop(self._open)
            for node in successors:
                self._push(node)
            bound.lower_to(max([self._settled, *(n.bound for *_, n in self._open[:1])]))
            is_narrow = bound.gap <= tuning.WIDE_GAP / 2
            if is_slow and is_narrow and budget.spent >= first_end:
                return
            yield None

    @property
    def _is_projected(self) -> bool:
        return suits_projection(self.task, self.bound.root.ranges.parts)

    @property
    def _has_dense_milp(self) -> bool:
        """Whether the relaxation adds dense rows to a sparse MILP, which is slow."""
        task = self.task
        is_sparse_milp = task.route.by_columns and task.engine.is_milp
        return is_sparse_milp and not (self._is_projected or task.has_recourse)

    def _process(self, node: Node) -> Generator[Candidate | None, None, list[Node]]:
        """Bound a node, and return the nodes that take its place."""
        bound, before = self.bound, self.bound.attained
        yield from self._solver.bound(node)
        if not bound.closes(node.bound):
            if bound.attained > before + bound.tolerance or not self.budget.left:
                return [node]
            if not self._is_hopeless(node):
                if children := node.children(self.task, bound.threshold):
                    return children
                if bound.attained > before + bound.tolerance / 10:
                    return [node]
                if bound.margin < 0.9 * bound.tolerance:
                    # Only the solver's tolerances keep it open, so ask for more.
                    bound.margin = 0.9 * bound.tolerance
                    return [node]
        self._settled = max(self._settled, node.bound)
        return []

    def _is_hopeless(self, node: Node) -> bool:
        task = self.task
        if task.engine.nonlinear:
            return True  # the relaxation omits those rows, so branching cannot help
        many = (node.ranges.undecided & ~task.choosing).sum() > tuning.MANY_SCENARIOS
        return bool(many and node.bound - self.bound.attained > tuning.WIDE_GAP)

    def _push(self, node: Node) -> None:
        heapq.heappush(self._open, (-node.bound, next(self._order), node))
