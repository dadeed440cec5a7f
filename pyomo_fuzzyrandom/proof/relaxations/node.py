"""A node of the branch-and-bound tree, and the branching rule."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.proof.relaxations.choices import edges, open_choices
from pyomo_fuzzyrandom.proof.relaxations.ranges import Ranges
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.task import Candidate, Task

_SLACK_WEIGHT = 0.01  # weight of the errors in an objective that is not binding


@dataclass(eq=False)
class Node:
    """A node: no better plan within its ``ranges`` has a value above ``bound``.

    ``plan``, ``relaxed`` and ``chosen`` are the plan, the relaxed degrees and the
    binaries z at the optimum of its relaxation.
    """

    ranges: Ranges
    bound: float
    depth: int = 0
    plan: Candidate | None = None
    relaxed: Array | None = None
    chosen: Array = field(default_factory=lambda: np.empty(0))

    def errors(self, task: Task) -> Array:
        """Return each scenario's relaxation error, weighted by its effect on the value."""
        assert self.plan
        matters = self.plan.scores < task.preference.needs(self.bound)
        if task.counts_sum or task.preference.compensates:
            matters |= task.preference.augmentation + (task.preference.offsets == 0) > 0
        weights = np.where(matters, 1.0, _SLACK_WEIGHT)[task.owners]
        worth = np.concatenate(
            [a.weights(h, p) for a, h, p in task.split(self.plan.degrees)]
        )
        worth = np.maximum(worth, _SLACK_WEIGHT * task.probabilities)
        return (self.relaxed - self.plan.degrees) * worth * weights

    def least_overestimated(self, task: Task, share: float) -> Array:
        """Return the kept scenarios that together cause at most this share of the errors."""
        errors = np.maximum(self.errors(task), 0.0)
        order = np.argsort(errors)
        least = np.zeros(len(errors), dtype=bool)
        least[order] = np.cumsum(errors[order]) < share * errors.sum()
        return least & self.ranges.kept & ~task.choosing

    def children(self, task: Task, threshold: float) -> list[Node]:
        """Branch on the scenario with the largest error; return [] if none can help."""
        split = self.plan and (
            self._wrong_choice(task, threshold) or self._wrong_degree(task)
        )
        halves = self.ranges.split(*split) if split else ()
        return [Node(half, self.bound, self.depth + 1) for half in halves]

    def _wrong_choice(self, task: Task, threshold: float) -> tuple[int, float] | None:
        """Return a scenario that is chosen but does not count, and its split point."""
        assert self.plan
        if not task.choosing.any():
            return None
        edge = edges(task, threshold)
        wrong = (
            open_choices(self.ranges, edge)
            & (self.plan.g < edge)
            & (self.chosen > 1e-9)
        )
        k = int(
            np.where(
                wrong, self.chosen * task.probabilities * (edge - self.plan.g), -1
            ).argmax()
        )
        return (k, edge[k]) if wrong.any() else None

    def _wrong_degree(self, task: Task) -> tuple[int, float] | None:
        """Return the scenario with the largest error, and where to split it."""
        assert self.plan
        ranges, errors = self.ranges, self.errors(task)
        undecided = ranges.undecided & ~task.at_one_level
        wide = (ranges.widths > tuning.SAME) & ~task.at_one_level
        choices = undecided if ranges.parts.exact else wide & (errors > 1e-9)
        if (deep := undecided & (ranges.depths > tuning.SHALLOW)).any():
            choices = deep
        elif not choices.any():
            choices = undecided
        if not choices.any():
            return None
        k = int(np.where(choices, errors + 1e-3 * task.probabilities, -np.inf).argmax())
        # Splitting at the plan's degree makes both children exact at that plan, but the
        # split should stay away from the ends of the range.
        edge = ranges.widths[k] / 5
        degree = np.clip(
            self.plan.degrees[k], ranges.lowest[k] + edge, ranges.highest[k] - edge
        )
        return k, 0.0 if undecided[k] else degree
