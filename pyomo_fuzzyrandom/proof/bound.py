"""The best bound that stands, and the checks that can bring it down."""

from __future__ import annotations

import logging

from pyomo_fuzzyrandom.proof.tree import Tree
from pyomo_fuzzyrandom.search.task import Candidate

logger = logging.getLogger(__name__)

REFUTED = (
    "A feasible plan beat a solver's bound, so that bound was dropped. Look for "
    "coefficients of extreme sizes."
)
DOUBTED = (
    "A bound from HiGHS did not pass its check, so a weaker one stands. Look for "
    "coefficients of extreme sizes."
)
UNSUPPORTED = (
    "The solver {} gave no duals or no bound that passed the check, "
    "so a weaker bound stands."
)
_NOISE = 1e-6  # a plan may beat a bound by this much on the solvers' tolerances


class Bound:
    """No plan that meets the floors has a level above ``value``."""

    def __init__(self, gap: float) -> None:
        self.tree: Tree | None = None
        self.refuted = False
        self.gap, self._other = gap, 1.0

    @property
    def value(self) -> float:
        """The lower of the tree's bound and any other."""
        return min(self._other, self.tree.bound) if self.tree else self._other

    @property
    def target(self) -> float:
        """The level from which a plan is optimal."""
        return self.value - self.gap

    def follow(self, tree: Tree) -> None:
        """Take the bound from a new tree as well, unless one has been refuted."""
        if not self.refuted:
            self._other, self.tree = self.value, tree

    def lower_to(self, value: float) -> None:
        """Take another proved bound."""
        self._other = min(self._other, value)

    def check(self, plan: Candidate) -> None:
        """Drop the bound if a feasible plan refutes it, or the ranges that it came from."""
        if not plan.meets_floors:
            return
        tree = self.tree
        escaped = (
            tree
            and plan.level >= tree.bounding.threshold
            and not tree.root.ranges.contain(plan, _NOISE)
        )
        if escaped or plan.level > self.value + _NOISE:
            logger.warning(REFUTED)
            self.tree, self.refuted, self._other = None, True, 1.0

    def notes(self, best: Candidate) -> list[str]:
        """Return what the user should know about the bound."""
        if self.refuted:
            return [REFUTED]
        doubted = self.tree and self.tree.bounding.doubted and best.level < self.target
        if not (self.tree and doubted):
            return []
        external = self.tree.bounding.task.engine.external
        return [UNSUPPORTED.format(external.name) if external else DOUBTED]
