"""Spatial branch and bound on the scenarios' degrees.

A node is closed when its relaxation cannot beat the incumbent by more than the gap.
Otherwise it branches, either on whether a scenario is kept or on the range of a degree.
Branching on the user's integer variables is left to the MILP solver.
"""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Callable

import numpy as np

from pyomo_fuzzyrandom.proof.bounding import Bounding
from pyomo_fuzzyrandom.proof.node import Node
from pyomo_fuzzyrandom.proof.ranges import Ranges
from pyomo_fuzzyrandom.search import tuning


class Tree:
    """Bounds a task's value, and finds better plans on the way.

    Attributes
    ----------
    root : Node
        Every plan that reaches the threshold of ``bounding`` lies within its ranges.
    """

    def __init__(self, bounding: Bounding) -> None:
        self.bounding, task = bounding, bounding.task
        self.root = Node(Ranges.from_bounds(task, bounding.parts), task.highest_value)
        self._order = itertools.count()
        self._open: list[tuple[float, int, Node]] = []
        self._settled = -np.inf  # the highest bound among the nodes that were removed
        self._push(self.root)

    @property
    def bound(self) -> float:
        """An upper bound on the value of every plan that meets the floors."""
        bounds = [self._settled, *(node.bound for *_, node in self._open)]
        return min(
            max(self.bounding.threshold, *bounds), self.bounding.task.highest_value
        )

    @property
    def gap(self) -> float:
        """The bound minus the incumbent's value."""
        return self.bound - self.bounding.value

    @property
    def exhausted(self) -> bool:
        """Whether more work would change nothing."""
        return not self._open or self.bounding.is_closed(self._open[0][2])

    def lower_to(self, bound: float) -> None:
        """Take a bound from elsewhere, before the tree grows."""
        self.root.bound = min(self.root.bound, bound)

    def bound_root(self, allowance: float, later: float) -> bool:
        """Bound the root cheaply, and return whether branching may close the gap.

        ``allowance`` is the work for this bound, and ``later`` the work available for
        branching. The answer is no if ``later`` does not cover one LP for each
        scenario. It is also no if the gap is wide and the scenarios can fall far below
        their goals, because many kept sets then compete.
        """
        before = self.root.ranges.least_numerator
        self.bounding.limit = self.bounding.work + allowance
        warm_lp = self.bounding.bound_cheaply(self.root) / 4
        if warm_lp * len(before) > later:
            return False
        depths = np.where(self.bounding.task.choosing, 0.0, self.root.ranges.depths)
        sample = depths[self.root.ranges.least_numerator > before]
        shallow = np.median(sample if len(sample) else depths) <= tuning.SHALLOW
        return bool(shallow or self.gap <= tuning.WIDE_GAP)

    def grow_while_it_closes(
        self,
        allowance: float,
        doublings: float,
        tick: Callable[[float], object],
        enough: float = 0.0,
    ) -> None:
        """Branch in stages of growing work, for as long as each stage halves the gap.

        At most ``doublings`` stages follow the first, and none once the gap is at most
        ``enough``.
        """
        for doubling in itertools.count():
            gap = self.gap
            self.grow(allowance * 2 ** max(0, doubling - 1), tick)
            if (
                self.exhausted
                or doubling >= doublings
                or not enough < self.gap <= gap / 2
            ):
                return

    def grow(
        self, allowance: float, tick: Callable[[float], object] = lambda share: None
    ) -> None:
        """Process nodes, best bound first, until all are closed or the work is spent.

        ``tick`` is called after each node with the share of the allowance that it used.
        """
        bounding = self.bounding
        bounding.limit = bounding.work + allowance
        while not self.exhausted and (before := bounding.work) < bounding.limit:
            # The node stays in the heap meanwhile, so that an interruption leaves a
            # valid bound.
            successors = self._process(self._open[0][2])
            heapq.heappop(self._open)
            for node in successors:
                self._push(node)
            tick((bounding.work - before) / allowance)

    def _process(self, node: Node) -> list[Node]:
        """Bound a node, and return the nodes that take its place."""
        bounding, before = self.bounding, self.bounding.value
        bounding.bound(node)
        if not bounding.is_closed(node):
            if (
                bounding.value > before + bounding.gap
                or bounding.work >= bounding.limit
            ):
                return [node]
            if not self._is_hopeless(node):
                if children := node.children(bounding.task, bounding.threshold):
                    return children
                if (
                    bounding.value > before + bounding.gap / 10
                    or bounding.widen_margin()
                ):
                    return [node]
        self._settled = max(self._settled, node.bound)
        return []

    def _is_hopeless(self, node: Node) -> bool:
        task = self.bounding.task
        if task.engine.nonlinear:
            return True  # the relaxation omits those rows, so branching cannot help
        many = (node.ranges.undecided & ~task.choosing).sum() > tuning.MANY_SCENARIOS
        return bool(many and node.bound - self.bounding.value > tuning.WIDE_GAP)

    def _push(self, node: Node) -> None:
        heapq.heappush(self._open, (-node.bound, next(self._order), node))
