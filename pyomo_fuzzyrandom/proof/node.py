"""A node of the tree, and how it is split."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.proof.ranges import Ranges
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.task import Candidate, Task


@dataclass(eq=False)
class Node:
    """No better plan within the ranges has a value above ``bound``.

    ``plan`` and ``relaxed`` are the plan and the degrees of its relaxation's optimum.
    """

    ranges: Ranges
    bound: float
    depth: int = 0
    plan: Candidate | None = None
    relaxed: Array | None = None

    def errors(self, task: Task) -> Array:
        """Return by how much each scenario's relaxed degree flatters what matters."""
        assert self.plan
        matters = self.plan.expectations < task.needs(self.bound)
        matters |= task.counts_sum & (task.preference.weights > 0)
        weights = np.where(matters, 1.0, tuning.SLACK_WEIGHT)[task.owners]
        return (self.relaxed - self.plan.degrees) * task.probabilities * weights

    def children(self, task: Task) -> list[Node]:
        """Split the range of the scenario that flatters most; none if that cannot help."""
        if self.plan is None:
            return []
        ranges, errors = self.ranges, self.errors(task)
        wide = ranges.widths > tuning.SAME
        choices = ranges.undecided if ranges.parts.exact else wide & (errors > 1e-9)
        if (deep := ranges.depths > tuning.SHALLOW).any():
            choices = deep
        elif not choices.any():
            choices = ranges.undecided
        if not choices.any():
            return []
        k = int(np.where(choices, errors + 1e-3 * task.probabilities, -np.inf).argmax())
        # At the plan's own degree both halves are exact for it, but neither should be thin.
        edge = tuning.THINNEST * ranges.widths[k]
        degree = np.clip(
            self.plan.degrees[k], ranges.lowest[k] + edge, ranges.highest[k] - edge
        )
        halves = ranges.split(k, 0.0 if ranges.undecided[k] else degree)
        return [Node(half, self.bound, self.depth + 1) for half in halves]
