"""One LP relaxation of a model with many scenarios, which shows whether to try for more."""

from __future__ import annotations

import numpy as np

from pyomo_fuzzyrandom.proof.method import Method, Steps
from pyomo_fuzzyrandom.proof.node_solver import NodeSolver
from pyomo_fuzzyrandom.search import tuning


class RootRelaxation(Method):
    """Bounds the root cheaply, and says whether branching is likely to close the gap.

    It is not if the tree's allowance does not cover one LP for each scenario. Nor is it
    if the gap is wide and the scenarios can fall far below their goals, because many
    kept sets then compete.
    """

    name = "LP relaxation"

    def applies(self) -> bool:
        """Return whether the scenarios are many, and their rows are cheap to add."""
        task = self.task
        is_decided_by_one_lp = task.counting and not task.choosing.any()
        if self.budget.certifies or is_decided_by_one_lp or task.engine.is_milp:
            return False
        has_cheap_rows = not task.route.by_columns and (
            task.counting or not task.batches_recourse
        )
        return has_cheap_rows and len(task.owners) > tuning.MANY_SCENARIOS

    def allowance(self) -> float:
        """Return the allowance of the tree, which the LP's work is compared with."""
        units = tuning.INTEGER_UNITS if self.task.choosing.any() else tuning.PROOF_UNITS
        return self.budget.allowance(units, tuning.PLAIN_SOLVES)

    def tighten(self) -> Steps:
        """Solve the LP, and set ``is_hopeless`` on the bound."""
        bound, root = self.bound, self.bound.root
        before, solver = root.ranges.least_numerator, NodeSolver(bound)
        cold_lp = yield from solver.bound_cheaply(root, self.budget.allowance(1 / 6))
        is_affordable = cold_lp / 4 * len(before) <= self.allowance()
        depths = np.where(self.task.choosing, 0.0, root.ranges.depths)
        sample = depths[root.ranges.least_numerator > before]
        is_shallow = np.median(sample if len(sample) else depths) <= tuning.SHALLOW
        is_near = bound.gap <= tuning.WIDE_GAP
        bound.is_hopeless = not (is_affordable and (is_shallow or is_near))
