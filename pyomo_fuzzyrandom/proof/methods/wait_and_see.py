"""The wait-and-see bound: the highest degree of each scenario if it is known in advance.

That degree is the level h at which  max over x of -F(x, h) = 0,  in the scenario's own
subproblem. Dinkelbach's method finds it: maximise at a level h, and take the degree of
the resulting plan as the next h.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyomo_fuzzyrandom.affine import Affine
from pyomo_fuzzyrandom.proof.method import Method, Steps
from pyomo_fuzzyrandom.proof.recourse.subproblems import Subproblems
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
            self._solve_relaxations(subproblems, span)
            yield None

    def _subproblems(self) -> Iterator[tuple[Subproblems, slice]]:
        self._has_run = True
        for criterion, span in zip(self.task.criteria, self.task.spans, strict=True):
            if subproblems := Subproblems.of(self.task, criterion):
                yield subproblems, span

    def _solve_relaxations(self, subproblems: Subproblems, span: slice) -> list[int]:
        """Lower the criterion's degrees, and return its scenarios with fractional plans."""
        bound, criterion = self.bound, subproblems.criterion
        levels = bound.best.degrees
        for _ in range(tuning.DINKELBACH_STEPS):
            most = np.full(len(levels), np.inf)
            most[span], x = subproblems.maxima(-criterion.excess(levels[span]))
            bound.lower_degrees(levels, most)
            if x is None:
                break
            levels[span] = criterion.degrees(x)
            if (bound.root.ranges.highest[span] <= levels[span] + tuning.SAME).all():
                break
        return [] if x is None else subproblems.fractional(x)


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
        for subproblems, span in self._subproblems():
            for k in self._solve_relaxations(subproblems, span):
                if not self.budget.left or self.bound.is_closed:
                    return
                self._solve_milp(subproblems, k, span.start + k)
                yield None

    def _solve_milp(self, subproblems: Subproblems, k: int, place: int) -> None:
        """Lower the degree of a criterion's scenario k, which has this place in the task."""
        bound, (region, columns) = self.bound, subproblems.of_scenario(k)
        own = subproblems.criterion.mapped(
            lambda f: Affine(f[k].matrix[:, columns], f[k].constant)
        )
        pricing = PricingProblem(replace(self.task.engine, region=region, watcher=None))
        pricing.program.allowance = self.task.unit_of_work
        levels = bound.root.ranges.highest.copy()
        for _ in range(tuning.DINKELBACH_STEPS):
            found = pricing.maximize(-own.excess(levels[[place]]))
            is_own = np.arange(len(levels)) == place
            bound.lower_degrees(levels, np.where(is_own, found.bound, np.inf))
            if found.x is None:
                return
            levels[place] = own.degrees(found.x)[0]
            if bound.root.ranges.highest[place] <= levels[place] + tuning.SAME:
                return
