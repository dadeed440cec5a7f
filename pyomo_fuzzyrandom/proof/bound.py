"""The best valid upper bound, and the checks that discard a wrong one."""

from __future__ import annotations

import logging

from pyomo_fuzzyrandom.proof.tree import Tree
from pyomo_fuzzyrandom.search.task import Candidate

logger = logging.getLogger(__name__)

REFUTED = (
    "A feasible plan beat a solver's bound, so that bound was wrong and was discarded. "
    "Look for very large or very small coefficients in the model."
)
DOUBTED = (
    "A bound from HiGHS did not pass its check for numerical errors, so a weaker bound "
    "is reported. Look for very large or very small coefficients in the model."
)
UNSUPPORTED = (
    "The solver {} gave no duals or no bound that could be verified, "
    "so a weaker bound is reported."
)
_NOISE = 1e-6  # solver tolerances let a plan exceed a valid bound by this much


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
        """The level at which a plan is optimal within the gap."""
        return self.value - self.gap

    def follow(self, tree: Tree) -> None:
        """Use a new tree's bound as well, unless an earlier bound proved to be wrong."""
        if not self.refuted:
            self._other, self.tree = self.value, tree

    def lower_to(self, value: float) -> None:
        """Take another proved bound."""
        self._other = min(self._other, value)

    def check(self, plan: Candidate) -> None:
        """Discard the bound if a feasible plan contradicts it.

        That is so if the plan exceeds the bound, or is a better plan outside the root's
        ranges.
        """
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
