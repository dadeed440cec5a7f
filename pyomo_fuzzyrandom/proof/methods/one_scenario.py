"""The highest degree of each scenario, from the whole LP with that scenario's objective.

It is the wait-and-see bound of a model without stages: see `wait_and_see`.
"""

from __future__ import annotations

import numpy as np

from pyomo_fuzzyrandom.proof.method import Method, Steps
from pyomo_fuzzyrandom.proof.methods.lagrangian import suits_cuts
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.search.columns import keep_column


class OneScenarioAtATime(Method):
    """Lowers the highest degrees, where the Lagrangian cuts have left a wide gap."""

    name = "one scenario at a time"

    def applies(self) -> bool:
        """Return whether the gap is wide, and a solve much cheaper than a relaxation."""
        task = self.task
        is_useful = task.route.by_columns or task.preference.compensates
        return is_useful and suits_cuts(self.bound) and self.bound.gap > tuning.WIDE_GAP

    def allowance(self) -> float:
        """Return a few solves, or one a scenario if the cuts are waiting for these ranges."""
        are_awaited = self.task.preference.compensates
        solves = len(self.task.owners) if are_awaited else tuning.PLAIN_SOLVES / 3
        return self.budget.allowance(4 * tuning.PROOF_UNITS, solves)

    def tighten(self) -> Steps:
        """Maximise each scenario's margin; along a ray, try a higher degree."""
        task, bound, levels = self.task, self.bound, self.bound.best.degrees
        pricing, bound.has_scenario_maxima = task.continuous().pricing, True
        unknown = bound.root.ranges.highest > levels + tuning.WIDE_GAP
        for _ in range(tuning.DINKELBACH_STEPS):
            margins, following = -task.excess(levels), levels.copy()
            for k in np.flatnonzero(unknown).tolist():
                if not self.budget.left:
                    return
                found = bound.maximum(pricing, margins[k])
                if pricing is task.pricing:  # it may lead to a distant optimum
                    keep_column(task, found)
                is_own = np.arange(len(levels)) == k
                bound.lower_degrees(levels, np.where(is_own, found.bound, np.inf))
                if found.ray is not None:  # estimate the degree's limit along the ray
                    length = 1e3 / (margins[k].gradient @ found.ray)
                    far = task.judge(bound.best.x + length * found.ray)
                    following[k] = far.degrees[k] + tuning.PROMISING
                yield None
            unknown &= (following > levels) & (following < 1)
            levels = np.minimum(following, 1.0)
