"""The wait-and-see bound: the highest degree of each scenario if it is known in advance.

That degree is the level h at which  max over x of -F(x, h) = 0,  in the scenario's own
subproblem. `Subproblems.highest_degrees` finds it.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.proof.method import Method, Steps
from pyomo_fuzzyrandom.proof.recourse.subproblems import Subproblems, with_plain_rows
from pyomo_fuzzyrandom.search import tuning
from pyomo_fuzzyrandom.solvers.pricing import PricingProblem
from pyomo_fuzzyrandom.solvers.programs import work


class WaitAndSee(Method):
    """Lowers the highest degrees by one LP for all the subproblems, whatever that costs."""

    name = "wait-and-see"
    _has_run = False

    def applies(self) -> bool:
        """Return whether the model has stages. Another incumbent would change nothing."""
        return self.task.has_recourse and not self._has_run

    def allowance(self) -> float:
        """Return no limit."""
        return np.inf

    def tighten(self) -> Steps:
        """Solve the LP for each criterion."""
        for subproblems, span in self._subproblems():
            self._lower(subproblems, subproblems.pricing, span, self.bound.best.degrees)
            yield None

    def _subproblems(self) -> Iterator[tuple[Subproblems, slice]]:
        self._has_run = True
        for criterion, span in zip(self.task.criteria, self.task.spans, strict=True):
            if subproblems := Subproblems.of(self.task, criterion):
                yield subproblems, span

    def _lower(
        self,
        subproblems: Subproblems,
        pricing: PricingProblem,
        span: slice,
        levels: Array,
    ) -> Array | None:
        """Lower the highest degrees in a span, starting at ``levels``; return the copies."""
        bound = self.bound

        def minimize_excess(h: Array) -> Array | None:
            margins = -subproblems.criterion.excess(h)
            most = np.full(len(levels), np.inf)
            found = pricing.maximize(np.ones(len(h)) @ margins)
            levels[span], most[span] = h, found.bound
            if found.x is not None:
                # Each is at most as far from its maximum as the sum is from its bound.
                reached = margins(found.x)
                most[span] = reached + max(found.bound - reached.sum(), 0.0)
            bound.lower_degrees(levels, most)
            return found.x

        return subproblems.highest_degrees(
            levels[span].copy(),
            minimize_excess,
            lambda _, h: (bound.root.ranges.highest[span] <= h + tuning.SAME).all(),
        )


class IntegerWaitAndSee(WaitAndSee):
    """Solves the MILP of each subproblem whose LP has a fractional solution."""

    name = "wait-and-see with integers"

    def applies(self) -> bool:
        """Return whether there are stages and integers."""
        is_due = self.budget.certifies or not self._has_run
        return self.task.has_recourse and self.task.engine.is_milp and is_due

    def allowance(self) -> float:
        """Return a part of a plain solve for a tolerance that this bound may meet."""
        if self.bound.is_loose:
            is_near = self.bound.gap <= 2 * tuning.WIDE_GAP
            return self.budget.allowance(1 / 8, plain_solves=1 / (4 if is_near else 8))
        return self.budget.allowance(2) + self._work_of_calls

    @property
    def _work_of_calls(self) -> float:
        """What it costs merely to pass two MILPs a scenario to the user's own solver.

        Without it, even a few scenarios would be left half done, and branching on the
        weaker ranges costs far more.
        """
        task = self.task
        if not task.engine.external:
            return 0.0
        entries = task.engine.region.matrix.nnz // len(task.owners)
        calls = 2 * min(len(task.owners), tuning.MANY_SCENARIOS)
        return (
            self.budget.effort
            * calls
            * work.external(entries, is_milp=True, is_warm=False)
        )

    def tighten(self) -> Steps:
        """Solve the MILPs, as far as the budget goes."""
        task, bound, stages = self.task, self.bound, self.task.stages
        assert stages
        engine = with_plain_rows(task.engine)
        for every, span in self._subproblems():
            x = self._lower(every, every.pricing, span, bound.best.degrees)
            for k in _fractional(every, x):
                if not self.budget.left or bound.is_closed:
                    return
                criterion = task.criteria[task.owners[span.start]].in_scenarios([k])
                one = Subproblems(engine, stages, every.scenarios[[k]])
                pricing = PricingProblem(one.with_criterion(criterion).engine)
                pricing.program.allowance = task.unit_of_work
                own = slice(span.start + k, span.start + k + 1)
                self._lower(one, pricing, own, bound.root.ranges.highest.copy())
                yield None


def _fractional(subproblems: Subproblems, x: Array | None) -> list[int]:
    """Return the criterion's scenarios in which an integer variable is fractional."""
    if x is None:
        return []
    scenarios = subproblems.block_of_column[
        subproblems.region.column_violations(x) > 1e-6
    ]
    return list(
        np.unique(scenarios[scenarios < len(subproblems.criterion.core)]).tolist()
    )
